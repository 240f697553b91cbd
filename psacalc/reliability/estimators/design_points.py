"""Design points: for each failure mode, the points of failure that are locally nearest to the origin.

Each is the solution of min |u|²/2 subject to the mode's margins being 0 or less. A margin is used only
through its value over the length of its gradient, so its units cannot matter.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from psacalc.core.interval import Floats, Mask
from psacalc.reliability.budget import OutOfCalls
from psacalc.reliability.estimators.limit_state import LimitState
from psacalc.reliability.estimators.linearisation import UNREACHABLE, Linearisation
from psacalc.reliability.estimators.polyhedron import FAR

STEERING, EXACT = 0.05, 1e-3  # tolerances on a design point's place, in standard deviations
_DIFFERENCE = 1e-4  # the step of finite differences
_LONGEST_STEP = 8.0
_STEP_LENGTHS = 0.5 ** np.arange(3), 0.5 ** np.arange(3, 9)  # the second are tried if the first fail
_ASIDE = 0.3  # sd
_SAME = 0.25  # design points this near, as a share of their distance from the origin, are one
_PROBING_SHARE = 0.2  # of the calls, for regions that a search from the origin does not find
_USUAL_STEPS = 10
_MANY_MODES = 4  # with more, it pays to learn which inputs each margin uses


def design_points(g: LimitState) -> list[Linearisation]:
    """Every design point that can be found, nearest first; and for a mode with none, its last iterate."""
    modes, origin = list(range(len(g.cut_sets))), np.zeros(g.problem.dimension)
    search = _PointSearch(g, STEERING, _inputs_used(g))
    found = search.run(modes, [origin] * len(modes))
    found += _restarted(search, found)
    return _with_other_regions(replace(search, g=g.share(_PROBING_SHARE)), _distinct(found))


def refined(g: LimitState, designs: Sequence[Linearisation]) -> list[Linearisation]:
    """The design points to full accuracy, from a step aside, which leads off any that is only a saddle."""
    aside = g.problem.generator("restart").standard_normal(g.problem.dimension)
    starts = [design.point + _ASIDE * aside / np.linalg.norm(aside) for design in designs]
    return _distinct(_PointSearch(g, EXACT, _every_input(g)).run([design.mode for design in designs], starts))


def inside_any(designs: Sequence[Linearisation], u: Floats, slack: float = 0.0) -> Mask:
    """Whether the tangent planes of some design point account for each point."""
    inside = np.zeros(u.shape[1], bool)
    for design in designs:
        if design.reachable:
            inside |= design.polyhedron.contains(u, slack)
    return inside


def _every_input(g: LimitState) -> Mask:
    return np.ones((len(g.cut_sets), g.problem.dimension), bool)


def _inputs_used(g: LimitState) -> Mask:
    """Whether each mode (row) has a slope in each input at any of three points; if not, it is skipped."""
    uses, modes = _every_input(g), list(range(len(g.cut_sets)))
    if len(modes) > _MANY_MODES and not g.problem.free:
        search = _PointSearch(g, STEERING, _every_input(g))
        places = g.problem.generator("inputs used").standard_normal((2, g.problem.dimension))
        found = [search.linearise(modes, [place] * len(modes)) for place in (*places, -2 * places[0])]
        for mode, designs in enumerate(zip(*found, strict=True)):
            if all(designs):
                uses[mode] = np.vstack([design.gradients for design in designs if design]).any(axis=0)
    return uses


def _restarted(search: "_PointSearch", found: Sequence[Linearisation]) -> list[Linearisation]:
    """The origin may be a stationary point, as it is of x·y, or a place where a margin is undefined."""
    started, problem = {design.mode for design in found if design.moving.all()}, search.g.problem
    stuck = [mode for mode in range(len(search.uses)) if mode not in started]
    aside = problem.generator("restart").standard_normal(problem.dimension)
    return search.run(stuck * 2, [aside] * len(stuck) + [-aside] * len(stuck))


def _with_other_regions(search: "_PointSearch", found: list[Linearisation]) -> list[Linearisation]:
    """One margin may fail in several regions. Search again from probes that fail where no plane says so."""
    g, problem = search.g, search.g.problem
    reach = max(min((design.index for design in found if design.reachable), default=5.0), 1.5)
    generator, axes = problem.generator("probes"), (reach + 2) * np.eye(problem.dimension)
    scattered = generator.standard_normal((len(axes), 64 + 8 * len(axes)))
    scattered *= reach * generator.uniform(0.3, 1.2, scattered.shape[1])
    count = int(problem.affordable / 2 / (len(g.cut_sets) if problem.free else 1))
    probes = np.clip(np.hstack([axes, -axes, scattered])[:, :count], -FAR, FAR)
    probes = probes[:, np.argsort(np.linalg.norm(probes, axis=0), kind="stable")]
    with suppress(OutOfCalls):
        waiting = g.occurring(probes) if count else np.empty((0, 0), bool)
        for each in (2, 4, 8, 16, 32):  # starts for each mode; more follow for as long as they find something
            starts = []
            for mode, row in enumerate(waiting):
                row &= ~inside_any([one for one in found if one.mode == mode], probes, slack=0.02 * reach)
                starts += [(probe, mode) for probe in np.flatnonzero(row)[:each]]
            affordable = problem.affordable / _USUAL_STEPS / (search.uses.sum(1).mean() + 4)
            starts = sorted(starts)[: int(affordable)]
            for probe, mode in starts:
                waiting[mode, probe] = False
            new = search.run([mode for _, mode in starts], [probes[:, probe] for probe, _ in starts])
            before = sum(design.reachable for design in found)
            found = _distinct([*found, *(one for one in new if one.reachable and one.moving.any())])
            if sum(design.reachable for design in found) <= before:
                break
    return found


def _distinct(designs: Sequence[Linearisation]) -> list[Linearisation]:
    chosen: list[Linearisation] = []
    for design in sorted(designs, key=lambda d: (not d.reachable, not d.moving.all(), d.index)):
        same_mode = [other for other in chosen if other.mode == design.mode]
        near = _SAME * max(abs(design.index), 1)
        if not same_mode or (
            design.reachable
            and all(np.linalg.norm(design.nearest - other.nearest) > near for other in same_mode)
        ):
            chosen.append(design)
    return sorted(chosen, key=lambda design: design.index)


@dataclass(frozen=True)
class _PointSearch:
    """The improved Hasofer–Lind–Rackwitz–Fiessler iteration (Zhang and Der Kiureghian, 1997).

    Each step goes towards the nearest point of the tangent planes, as far as lowers a merit function. We take
    several planes for a cut set, and run many searches side by side, so that they share calls of the model.
    """

    g: LimitState
    tolerance: float
    uses: Mask  # whether each mode depends on each input

    def run(self, modes: Sequence[int], starts: Sequence[Floats]) -> list[Linearisation]:
        designs = [design for design in self.linearise(modes, starts) if design]
        active = list(range(len(designs)))
        for _ in range(15 if self.tolerance > EXACT else 100):
            if not (active := [i for i in active if not self._has_ended(designs[i])]):
                break
            steps = zip(active, self._steps([designs[i] for i in active]), strict=True)
            points = {i: point for i, point in steps if point is not None}
            after = self.linearise([designs[i].mode for i in points], list(points.values()))
            moved = {i: design for i, design in zip(points, after, strict=True) if design}
            designs, active = [moved.get(i, design) for i, design in enumerate(designs)], list(moved)
        return [replace(design, converged=self._has_converged(design)) for design in designs]

    def _has_ended(self, design: Linearisation) -> bool:
        beyond_reach = design.index > FAR and np.linalg.norm(design.point) > UNREACHABLE
        return not design.moving.any() or _distance_left(design) < self.tolerance or bool(beyond_reach)

    def _has_converged(self, design: Linearisation) -> bool:
        """The index errs by the square of a sideways error, so a search that has stalled nearby will do."""
        return not design.moving.any() or _distance_left(design) < max(6 * self.tolerance, 0.03)

    def linearise(self, modes: Sequence[int], points: Sequence[Floats]) -> list[Linearisation | None]:
        """By forward differences; None where a margin is undefined."""
        if not modes:
            return []
        steps = _DIFFERENCE * np.eye(len(points[0]), 1 + len(points[0]), k=1)
        columns = [np.append(True, self.uses[mode]) for mode in modes]
        cut_sets = [self.g.cut_sets[mode] for mode in modes]
        if len(modes) > 1 and all(point is points[0] for point in points):  # one set of calls serves them all
            (rows,) = self.g.margins([points[0][:, None] + steps], [np.concatenate(cut_sets).tolist()])
            blocks = np.split(rows, np.cumsum([len(cut_set) for cut_set in cut_sets])[:-1])
            values = [block[:, used] for block, used in zip(blocks, columns, strict=True)]
        else:
            stencils = [point[:, None] + steps[:, used] for point, used in zip(points, columns, strict=True)]
            values = self.g.margins(stencils, cut_sets)
        designs: list[Linearisation | None] = []
        for mode, point, rows in zip(modes, points, values, strict=True):
            if not (abs(rows) < 1e290).all():
                designs.append(None)
                continue
            gradients = np.zeros((len(rows), len(point)))
            gradients[:, self.uses[mode]] = (rows[:, 1:] - rows[:, :1]) / _DIFFERENCE
            designs.append(Linearisation(mode, point, rows[:, 0], gradients))
        return designs

    def _steps(self, designs: Sequence[Linearisation]) -> list[Floats | None]:
        """The next point of each search; None if no step lowers its merit."""
        points: list[Floats | None] = [None] * len(designs)
        for lengths in _STEP_LENGTHS:
            if not (waiting := [i for i, point in enumerate(points) if point is None]):
                break
            trials = []
            for design in (designs[i] for i in waiting):
                step = (design.nearest - design.point) * min(1, _LONGEST_STEP / _distance_left(design))
                trials.append(np.clip(design.point[:, None] + np.outer(step, lengths), -FAR, FAR))
            values = self.g.margins(trials, [self.g.cut_sets[designs[i].mode] for i in waiting])
            for i, u, margins in zip(waiting, trials, values, strict=True):
                design = designs[i]
                merits = _merit(design, u, margins)
                if merits.min() < _merit(design, design.point[:, None], design.margins[:, None])[0]:
                    points[i] = u[:, merits.argmin()]
        return points


def _distance_left(design: Linearisation) -> float:
    return float(np.linalg.norm(design.nearest - design.point))


@np.errstate(over="ignore")
def _merit(design: Linearisation, u: Floats, margins: Floats) -> Floats:
    """|u|²/2 plus a penalty on the distance from the surface, so heavy that a short step lowers it."""
    distances = margins[design.moving] / design.slopes[design.moving, None]
    missed = abs(distances) if len(distances) == 1 else np.maximum(distances, 0)
    pull = abs(design.multipliers @ design.offsets) * design.multipliers.max()
    return (u**2).sum(axis=0) / 2 + 1.5 * max(pull, np.linalg.norm(design.point), 1) * missed.sum(axis=0)
