"""The double loop: search the parameter box for each bound, then estimate the probability afresh there.

The greatest of many noisy estimates is too great, so no sample used in the search counts in the answer.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from psacalc.core.interval import Bounds
from psacalc.reliability.assembly import BoundEstimate, assemble
from psacalc.reliability.budget import OutOfCalls
from psacalc.reliability.estimators.importance import by_importance_sampling, by_monte_carlo
from psacalc.reliability.estimators.limit_state import LimitState
from psacalc.reliability.estimators.pilot import PilotRun
from psacalc.reliability.estimators.tally import Probability
from psacalc.reliability.fixed import without_randomness
from psacalc.reliability.outer_loop.extreme import Extreme, find_extreme
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import UNDEFINED_SAMPLES, UNKNOWN, Estimate

Estimator = Callable[[LimitState, PilotRun], Probability]
Search = Callable[[Problem, bool], Extreme]

OUTER_BOUNDS = (
    "The parameters could not be searched with these calls, so the result has the wider bounds of free "
    "p-boxes; raise max_calls to narrow them."
)
_BRIEF = (
    "To save calls the parameters were searched briefly, which can miss a narrow peak, or a hidden failure "
    "mode that matters only in one corner of their intervals."
)
_SEARCH_SHARE = 0.7  # of the calls that are left, at most
_LOWER_SHARE = 0.4  # the same, for the estimate of the lower bound
_LOST = 2.0  # a shortfall at which a search has not converged
_NEGLIGIBLE = 1e-6  # the share of a bound below which undefined samples need no note


class _End(NamedTuple):
    bound: BoundEstimate
    probability: Probability
    extreme: Extreme | None  # None if there was no search


def double_loop(
    problem: Problem, method: str, estimator: Estimator, search: Search = find_extreme
) -> Estimate:
    if not problem.dimension:
        return without_randomness(problem, method)
    # The upper bound is the one that safety rests on. It is searched for first, and estimated last with
    # whatever calls are left.
    highest = _searched(problem.share(_SEARCH_SHARE), True, search)
    lower = None if problem.precise else _lower_end(problem, estimator, search)
    upper = _end(problem, True, estimator, highest)
    undefined = upper.probability.undefined > _NEGLIGIBLE * upper.bound.value
    lower = lower or (_lower_end(problem, estimator, search) if undefined else upper)

    notes = []
    details: dict[str, str | float] = {
        "lower bound by": lower.probability.how,
        "upper bound by": upper.probability.how,
    }
    searched = bool(upper.extreme and lower.extreme)
    if problem.parameters and not searched:
        notes.append(OUTER_BOUNDS)
    if not upper.bound.value:
        where = " at the worst parameters found" if problem.parameters and upper.extreme else ""
        notes.append(f"No failure was seen{where}, so the upper bound is a confidence limit.")
    elif not lower.bound.value:
        notes.append("No failure was seen for the lower bound, so it is 0.")
    if undefined:
        notes.append(
            f"The model is undefined at {problem.undefined:,} samples, with a probability of about "
            f"{upper.probability.undefined:.2g}. They count as failures in the upper bound, and not in "
            "the lower."
        )
    if problem.parameters and upper.extreme:
        depth = "brief" if upper.extreme.brief else "full"
        details["parameter search"] = f"{depth}, by {upper.extreme.how}; then fresh samples"
        if upper.extreme.brief:
            notes.append(_BRIEF)
    notes += problem.failure_modes.notes if upper.extreme and upper.extreme.pilot.designs else ()
    if problem.undefined:
        details[UNDEFINED_SAMPLES] = problem.undefined
    estimate = assemble(
        problem, method, "statistical", lower.bound, upper.bound, notes, details, not upper.bound.value
    )
    estimate = replace(estimate, no_failure_seen=not upper.bound.value, undefined_matters=undefined)
    return estimate if searched else replace(estimate, at_lower={}, at_upper={})


def extreme_probability(problem: Problem, upper: bool) -> BoundEstimate:
    """The least or the greatest failure probability over the parameter box, as `auto` samples it."""
    extreme = _searched(problem.share(_SEARCH_SHARE), upper, find_extreme)
    return _end(problem, upper, by_importance_sampling, extreme).bound


def _searched(problem: Problem, upper: bool, search: Search) -> Extreme | None:
    with suppress(OutOfCalls):
        if (extreme := search(problem, upper)).shortfall < _LOST:
            return extreme
    return None


def _lower_end(problem: Problem, estimator: Estimator, search: Search) -> _End:
    problem = problem.at_threshold(problem.thresholds.lower)
    lowest = _searched(problem.share(_SEARCH_SHARE), False, search)
    return _end(problem.share(_LOWER_SHARE), False, estimator, lowest)


def _end(problem: Problem, upper: bool, estimator: Estimator, extreme: Extreme | None) -> _End:
    if extreme:
        theta, shortfall = extreme.pilot.theta, extreme.shortfall
        probability = estimator(LimitState(problem, theta, upper), extreme.pilot)
    else:
        theta, shortfall = problem.middle, 0.0
        probability = _without_search(problem, upper)
    low, high = probability.limits
    limits = (
        Bounds(low, min(1.0, high * math.exp(shortfall)))
        if upper
        else Bounds(low / math.exp(shortfall), high)
    )
    name, shortcoming = "upper" if upper else "lower", ""
    if probability.value and probability.cov > problem.options.cov:
        shortcoming = f"the {name} bound has an error of {probability.cov:.1%}"
    elif probability.value and shortfall > 5 * problem.options.cov:
        shortcoming = f"the parameters of the {name} bound are uncertain"
    return _End(BoundEstimate(probability.value, limits, theta, shortcoming), probability, extreme)


def _without_search(problem: Problem, upper: bool) -> Probability:
    """Plain samples, each at its own worst parameters. They need no search, and hold for every theta."""
    if problem.copula.varies:  # a box of parameters has no one copula
        return Probability(0.0, math.inf, UNKNOWN, "no samples")
    free = problem.all_free()
    return by_monte_carlo(LimitState(free, free.middle, upper))
