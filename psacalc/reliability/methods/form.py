"""The method `form`: the first-order reliability method (Hasofer and Lind, 1974).

At a design point the limit state is replaced by its tangent plane, so Pf ≈ Φ(−β), where β is the point's
distance from the origin. A mode with several margins has several planes, and the probability of their
polyhedron. The regions of all the design points are then combined (Hohenbichler and Rackwitz, 1983).

Nothing bounds the error of that, so each bound is checked by a few thousand samples.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from psacalc.core.errors import NumberError
from psacalc.core.interval import Bounds
from psacalc.reliability.assembly import BoundEstimate, assemble, unknown
from psacalc.reliability.budget import OutOfCalls
from psacalc.reliability.estimators.importance import by_importance_sampling
from psacalc.reliability.estimators.limit_state import LimitState
from psacalc.reliability.estimators.linearisation import Linearisation
from psacalc.reliability.estimators.pilot import pilot_run
from psacalc.reliability.estimators.tally import Probability
from psacalc.reliability.fixed import without_randomness
from psacalc.reliability.levels import level_by_level
from psacalc.reliability.outer_loop.first_order import FirstOrder, first_order_extremes, improved
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import UNDEFINED_SAMPLES, Estimate, UndefinedModel

# A factor on the probability of one design point's polyhedron.
Correction = Callable[[LimitState, Linearisation], float]

_CHECK_SAMPLES, _FEWEST_CHECK_SAMPLES = 12_000, 500
_UNION_SAMPLES = 40_000  # of the polyhedra, which cost no calls
_MATTERS = 1.5  # a design point matters if its index is within this of the least: a share of about 1e-3
_CERTAIN = -8.0  # an index at which failure is certain, to rounding
_INSTEAD = "use auto, which does not need the limit state to be smooth or flat"


@level_by_level
def form(problem: Problem) -> Estimate:
    return approximate_bounds(problem, "form", lambda g, design: 1.0, "flat")


def approximate_bounds(problem: Problem, method: str, correction: Correction, shape: str) -> Estimate:
    """FORM's bounds, with each design point corrected for a limit state of that shape."""
    if not problem.dimension:
        return without_randomness(problem, method)
    try:
        return _bounds(problem, method, correction, shape)
    except OutOfCalls:
        return unknown(problem, method)


def _bounds(problem: Problem, method: str, correction: Correction, shape: str) -> Estimate:
    # All the searches come first, so that the checks never spend calls that a search needs.
    solutions = {"the probability" if problem.precise else "the upper bound": extreme_index(problem, True)}
    if not problem.precise:
        lowest = extreme_index(problem.at_threshold(problem.thresholds.lower), False)
        solutions = {"the lower bound": lowest, **solutions}
    title, notes = method.upper(), []
    designs = [_usable(first, f"{title} did not converge for {name}") for name, first in solutions.items()]
    values = [
        union_probability(used, [correction(first.g, design) for design in used], problem.generator("union"))
        if used
        else float(first.g.upper)
        for first, used in zip(solutions.values(), designs, strict=True)
    ]
    ends = []
    for done, ((name, first), used, value) in enumerate(zip(solutions.items(), designs, values, strict=True)):
        check = _check(first, 1 / (len(solutions) - done)) if used else None
        if not used:
            notes.append(
                f"{title} found no design point for {name}, and gives {value:g}, which cannot be wrong."
            )
        else:
            notes += _verdict(title, name, value, check)
        if (count := _count(used)) > 1:
            notes.append(f"{title} found {count} design points for {name}, and combined their regions.")
        ends.append(BoundEstimate(value, check.limits if check else Bounds(value, value), first.g.theta))
    details: dict[str, str | float] = {}
    for name, end in ("lower", 0), ("upper", -1):
        if 0 < values[end] < 1:
            details[f"reliability index at the {name} bound"] = float(-ndtri(values[end]))
        details[f"design points at the {name} bound"] = _count(designs[end])
    if problem.undefined:  # too remote to matter, or the check would have raised an error
        details[UNDEFINED_SAMPLES] = problem.undefined
    notes += problem.failure_modes.notes
    notes.append(
        f"{title} is approximate: it takes the limit state to be {shape} at each design point, "
        "so these bounds may be too narrow. Confirm them with auto."
    )
    return assemble(problem, method, "approximate", ends[0], ends[-1], notes, details)


def extreme_index(problem: Problem, upper: bool) -> FirstOrder:
    """The design points, to full accuracy, at the parameters where their index is least or greatest."""
    if not problem.parameters:
        return FirstOrder.at(LimitState(problem, problem.middle, upper), exact=True)
    theta = first_order_extremes(problem.share(1 / 2 if upper else 2 / 3), upper)[0].g.theta
    return improved(FirstOrder.at(LimitState(problem, theta, upper), exact=True), exact=True)


def union_probability(
    designs: Sequence[Linearisation], factors: Sequence[float], generator: Generator
) -> float:
    """P(in any polyhedron) = Σⱼ P(in polyhedron j) · E[1 / the number of polyhedra that hold u | in j]."""
    total = 0.0
    for design, factor in zip(designs, factors, strict=True):
        u, mass = design.polyhedron.sample(generator, max(_UNION_SAMPLES // len(designs), 1000))
        others = sum(other.polyhedron.contains(u) for other in designs if other is not design)
        total += factor * float(np.mean(mass / (1 + others)))
    return min(total, 1.0)


def _usable(first: FirstOrder, failed: str) -> list[Linearisation]:
    """The design points that matter. There may be none only where a bound of 0 or 1 is then safe."""
    g, designs = first.g, sorted(first.designs, key=lambda design: design.index)
    failed += g.problem.describe_parameters(g.theta)
    if g.upper and designs and designs[0].index < _CERTAIN:
        return []
    found = [design for design in designs if design.reachable and design.moving.any()]
    if not found and not g.upper and not (designs and designs[0].index < 0):
        return []
    if not found:
        raise NumberError(f"{failed}: it found no point at which the model changes sign smoothly; {_INSTEAD}")
    if any(design.index < found[0].index + _MATTERS and design not in found for design in designs):
        raise NumberError(f"{failed}: the nearest failures lie at a jump or a sharp corner; {_INSTEAD}")
    return [design for design in found if design.index < max(found[0].index, 2) + 2 * _MATTERS]


def _count(designs: Sequence[Linearisation]) -> int:
    return sum(design.index < designs[0].index + _MATTERS for design in designs)


def _check(first: FirstOrder, share: float) -> Probability | None:
    """Importance sampling, whose pilot run looks for regions that FORM has missed. None without calls."""
    problem = first.g.problem
    samples = min(_CHECK_SAMPLES, share * problem.affordable)
    with suppress(OutOfCalls):
        if samples >= _FEWEST_CHECK_SAMPLES:
            g = replace(first.g, problem=problem.share(samples / problem.affordable))
            return by_importance_sampling(g, pilot_run(g.share(0.6), designs=first.designs))
    return None


def _verdict(title: str, name: str, value: float, check: Probability | None) -> list[str]:
    if check is None:
        return [f"{title}'s value for {name} was not checked by sampling, for lack of calls."]
    if check.undefined > 0.01 * check.value:
        raise UndefinedModel(
            f"{title} did not converge for {name}: likely failures lie where the model is not defined; "
            f"{_INSTEAD}"
        )
    error = check.value * check.cov if check.value else check.limits.upper
    if abs(value - check.value) <= max(3 * error, 0.05 * value):
        return []
    verdict = (
        f"{title} does not suit this model: it gives {value:.3g} for {name}, where a check by sampling "
        f"gives about {check.value:.2g}"
    )
    if not 0.1 * value <= check.value <= 10 * value:
        raise NumberError(f"{verdict}; {_INSTEAD}")
    return [f"{verdict}."]
