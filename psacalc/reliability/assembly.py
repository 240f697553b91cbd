"""Putting the estimates of two bounds together as a result. Every sampled or fitted result is made here."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from psacalc.core.interval import Bounds, Floats
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import UNKNOWN, Estimate, Kind


class BoundEstimate(NamedTuple):
    """The least or the greatest value of a quantity over the parameter box."""

    value: float
    limits: Bounds  # confidence limits on it, widened by what the search of the box may have left
    theta: Floats  # where it was found
    shortcoming: str = ""  # why it lacks the accuracy asked for, such as "the upper bound has an error of 9%"


def assemble(
    problem: Problem,
    method: str,
    kind: Kind,
    lower: BoundEstimate,
    upper: BoundEstimate,
    notes: Sequence[str] = (),
    details: Mapping[str, str | float] | None = None,
    show_limits: bool = False,
    remedy: str = "",
) -> Estimate:
    """The bounds are the two values; or the limits, with a note, if either value has a shortcoming.

    `show_limits` shows the limits for a reason that the caller's notes give.
    """
    least, greatest = sorted((lower, upper), key=lambda end: end.value)  # noise can cross nearly equal bounds
    bounds = Bounds(least.value, greatest.value)
    limits = Bounds(
        min(lower.limits.lower, least.limits.lower, bounds.lower),
        max(upper.limits.upper, greatest.limits.upper, bounds.upper),
    )
    if reason := upper.shortcoming or lower.shortcoming:
        remedy = remedy or f"raise {'samples' if problem.options.samples else 'max_calls'}"
        short = (
            f"The run ended short of cov={problem.options.cov:g}: {reason}. The confidence limits are shown; "
            f"{remedy} to narrow them."
        )
        notes = (*notes, short)
    return Estimate(
        limits if reason or show_limits else bounds,
        limits,
        kind,
        method,
        problem.budget.totals["calls"],
        problem.named(lower.theta),
        problem.named(upper.theta),
        details or {},
        tuple(dict.fromkeys(notes)),
    )


def unknown(problem: Problem, method: str) -> Estimate:
    """All that can be said of a probability when the calls have run out before there was any estimate."""
    note = f"max_calls={problem.options.max_calls} ran out before {method} had an answer; raise it."
    return Estimate(UNKNOWN, UNKNOWN, "statistical", method, problem.budget.totals["calls"], notes=(note,))
