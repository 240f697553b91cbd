"""One partition for all the parameters, for independent normal and lognormal inputs.

Where the limit state winds, a partition for each region of parameters costs too much. Here the boxes keep
their values, and only their masses depend on the parameters. On the scores of the middle distribution, any
other is a normal with some mean and sd, so the range of a side's mass has a closed form.
"""

from itertools import product
from typing import Any

import numpy as np

from psacalc.core.interval import Bounds, Floats
from psacalc.core.normal import normal_mass
from psacalc.enclosure.subdivision import halves
from psacalc.reliability.methods.guaranteed import boxes
from psacalc.reliability.methods.guaranteed.boxes import FAILED, SAFE, UNDECIDED
from psacalc.reliability.methods.guaranteed.inputs import InputMap
from psacalc.reliability.methods.guaranteed.intervals import IntervalClassifier
from psacalc.reliability.methods.guaranteed.partition import next_axis
from psacalc.reliability.problem import Problem

_MOST_AXES = 4
_MOST_BOXES = 16_000
_MOST_REGIONS = 4000
_BATCH = 256  # of regions
_ERROR = 1e-9  # allowed to a mean and an sd, in scores


def can_reweight(problem: Problem) -> bool:
    def suits(pbox: Any) -> bool:
        given = pbox.parameters
        collapses = "cov" in given and given["mean"].lower <= 0 <= given["mean"].upper
        return (
            pbox.family in ("normal", "lognormal")
            and pbox.reweightable
            and not (pbox.box.truncated or collapses or "location" in given)
        )

    plain = problem.copula.factor is None and not problem.free and problem.dimension <= _MOST_AXES
    return (
        plain and bool(problem.parameters) and all(suits(problem.inputs[p.input]) for p in problem.parameters)
    )


def mass_range(start: Floats, stop: Floats, mean: Bounds, sd: Bounds, greatest: bool) -> Floats:
    """The least or greatest normal mass between two values.

    It has one peak in the mean and one in the sd, so it is least at a corner. It is greatest with the mean
    nearest the middle, and the sd nearest √((b² - a²)/(2 ln(b/a))) for ends a and b on one side of the mean.
    """
    if not greatest:
        return np.min([normal_mass((start - m) / s, (stop - m) / s) for m, s in product(mean, sd)], axis=0)
    middle = np.clip(np.nan_to_num((start + stop) / 2), *mean)
    a, b = start - middle, stop - middle
    peak = np.sqrt((b - a) * (b + a) / (2 * np.log1p((b - a) / a)))
    best = np.clip(np.where(a * b > 0, np.nan_to_num(peak, nan=np.inf), 0.0), *sd)
    return normal_mass(a / best, b / best)


class CommonPartition:
    def __init__(self, problem: Problem, classifier: IntervalClassifier, level: float) -> None:
        self.inputs = inputs = InputMap(problem)
        self.owners = inputs.factor.argmax(axis=0)  # of each axis
        self.middle = inputs.region.mean(axis=0)
        widest = [self.normal(axis, inputs.region[..., None]) for axis in range(problem.dimension)]
        point = np.array([self.middle, self.middle])[..., None]
        new = boxes.whole_space(len(widest))
        present: list[Any] = [new[..., :0], np.empty(0, int), np.empty(0, int), np.empty(0)]
        stop = problem.calls + min(_MOST_BOXES, classifier.affordable // 2)
        while new.size:
            x = inputs.boxes(new, point, np.zeros(new.shape[2], int))
            found = classifier.classify(x, level, True, inputs.free)
            weight = np.prod(
                [mass_range(new[0, i], new[1, i], *ends, True) for i, ends in enumerate(widest)], axis=0
            )
            weight *= (found == UNDECIDED) & (new[1] - new[0] > boxes.NARROWEST).any(axis=0)
            added = new, found, next_axis(new, x, classifier.shares(x.hull) + 0.01, inputs.factor), weight
            u, state, axis, priority = (np.concatenate(pair, -1) for pair in zip(present, added, strict=True))
            cut = boxes.heaviest(priority, max(stop - problem.calls, 0) // 2) if priority.any() else []
            new = boxes.split(u[..., cut], axis[cut])
            present = [np.delete(part, cut, axis=-1) for part in (u, state, axis, priority)]
        self.u, self.state = present[:2]

    def bracket(self, upper: bool, tolerance: float) -> tuple[Bounds, Floats]:
        """Ends that hold the exact bound, by branch and bound over the parameters, and its likely place."""
        sign, u = (1 if upper else -1), self.u[..., self.state != SAFE if upper else self.state == FAILED]
        total = _MassSum(self, u)
        regions = self.inputs.region[..., None]
        outer, place = sign * total(regions, upper), self.middle
        best = -np.inf
        while len(outer) < _MOST_REGIONS:
            chosen = np.argsort(-outer, kind="stable")[:_BATCH]
            if np.isfinite(best):
                goal = best + tolerance / 2 * abs(best)
                chosen = chosen[outer[chosen] > max(goal, (goal + outer.max()) / 2)]
            if not chosen.size:
                break
            parents = regions[..., chosen]
            middle = parents.mean(axis=0)
            values = sign * total(np.array([middle, middle])[..., :8], False)
            if values.max() > best:
                best, place = values.max(), middle[:, values.argmax()]
            new = halves(parents, self._widest(parents))
            regions = np.dstack([np.delete(regions, chosen, axis=2), new])
            outer = np.append(np.delete(outer, chosen), sign * total(new, upper))
        other = _MassSum(self, self.u[..., self.state == FAILED if upper else self.state != SAFE])
        inner = other(np.array([place, place])[..., None], not upper)[0]
        low, high = (inner, outer.max()) if upper else (-outer.max(), inner)
        axes = len(self.owners)
        return Bounds(float(boxes.outward(low, axes).lower), min(boxes.outward(high, axes).upper, 1.0)), place

    def _widest(self, regions: Floats) -> Any:
        """The parameter that moves the scores most."""
        moves = []
        for j, i in enumerate(self.inputs.owners):
            alone = regions.mean(axis=0, keepdims=True).repeat(2, axis=0)
            alone[:, j] = regions[:, j]
            mean, sd = self.normal(list(self.owners).index(i), alone)
            moves.append((mean.upper - mean.lower + 1.5 * (sd.upper - sd.lower)) / sd.lower)
        return np.argmax(moves, axis=0)

    def normal(self, axis: int, regions: Floats) -> tuple[Bounds, Bounds]:
        """The ranges of an axis's mean and sd. Each is monotone in each parameter, so corners suffice."""
        i = self.owners[axis]
        pbox, ends = self.inputs.pboxes[i], self.inputs.theta(i, regions.swapaxes(0, 1))
        if not ends:
            return Bounds(*np.zeros((2, regions.shape[2]))), Bounds(*np.ones((2, regions.shape[2])))
        reference = pbox.member(self.inputs.theta(i, self.middle))
        corners = [pbox.member(dict(zip(ends, corner, strict=True))) for corner in product(*ends.values())]
        each = np.ones(regions.shape[2])
        means = [reference.to_score(member[0] * each) for member in corners]
        sds = [member[1] / reference[1] * each for member in corners]
        return (
            Bounds(np.min(means, axis=0) - _ERROR, np.max(means, axis=0) + _ERROR),
            Bounds(np.min(sds, axis=0) * (1 - _ERROR), np.max(sds, axis=0) * (1 + _ERROR)),
        )


class _MassSum:
    """The least or greatest mass of some boxes in each region. Boxes share sides, and regions intervals."""

    def __init__(self, owner: CommonPartition, u: Floats) -> None:
        from scipy.sparse import csr_array

        self.normal, self.count = owner.normal, u.shape[2]
        found = [np.unique(ends, axis=1, return_inverse=True) for ends in u.swapaxes(0, 1)]
        self.sides, index = [ends for ends, _ in found], np.array([back.ravel() for _, back in found])
        # Boxes that differ only on the first axis are summed along it first.
        self.rest, row = np.unique(np.vstack([0 * index[:1], index[1:]]), axis=1, return_inverse=True)
        shape = self.rest.shape[1], self.sides[0].shape[1]
        self.rows = csr_array((np.ones(self.count), (row.ravel(), index[0])), shape=shape)
        self._known: dict[tuple[Any, ...], Floats] = {}

    def __call__(self, regions: Floats, greatest: bool) -> Floats:
        masses = [self._masses(axis, regions, greatest) for axis in range(len(self.sides))]
        total = self.rows @ masses[0]
        for table, index in zip(masses[1:], self.rest[1:], strict=True):
            total *= table[index]
        return total.sum(axis=0) + 1e-280 * (greatest and self.count > 0)

    def _masses(self, axis: int, regions: Floats, greatest: bool) -> Floats:
        start, stop = self.sides[axis]
        keys = [(axis, greatest, *ends) for ends in np.vstack(self.normal(axis, regions)).T.tolist()]
        for key in set(keys) - self._known.keys():
            masses = mass_range(start, stop, Bounds(*key[2:4]), Bounds(*key[4:]), greatest)
            # Under a much wider sd, a narrow side's mass is lost to cancellation.
            error = 1e-13 * (key[5] + abs(key[2]) + abs(key[3])) / (stop - start) * masses
            self._known[key] = masses + error if greatest else np.maximum(masses - error, 0)
        return np.column_stack([self._known[key] for key in keys])
