"""P(model ≤ level) at several levels, and the response CDF that those estimates make."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from psacalc.core.interval import Bounds, Floats
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import Estimate, weakest_kind

Levels = Sequence[Bounds]  # each is a threshold, which may be an interval
AtLevels = Callable[[Problem, Levels], list[Estimate]]


def level_by_level(pf: Callable[[Problem], Estimate]) -> AtLevels:
    """A run for each level. With max_calls, each has an even share of the calls that are left."""

    def at_levels(problem: Problem, levels: Levels) -> list[Estimate]:
        limited = problem.options.max_calls is not None
        return [
            pf(problem.at_threshold(*level).share(1 / (len(levels) - done) if limited else 1))
            for done, level in enumerate(levels)
        ]

    return at_levels


def join_levels(levels: Floats, runs: Sequence[Estimate]) -> Estimate:
    """One result whose ends are arrays, from a result at each of some increasing levels."""
    bounds, limits = _monotone([run.bounds for run in runs]), _monotone([run.limits for run in runs])
    notes = dict.fromkeys(note for run in runs for note in run.notes)
    return replace(
        runs[-1],
        bounds=bounds,
        limits=Bounds(np.minimum(limits.lower, bounds.lower), np.maximum(limits.upper, bounds.upper)),
        kind=weakest_kind(runs),
        at_lower={},
        at_upper={},
        notes=tuple(_placed(note, levels, runs) for note in notes),
        undefined_matters=any(run.undefined_matters for run in runs),
    )


def _monotone(bounds: list[Bounds]) -> Bounds:
    """A CDF rises, so a lower bound holds at every greater value, and an upper bound at every lesser."""
    lower, upper = np.transpose(bounds)
    lower, upper = np.maximum.accumulate(lower), np.minimum.accumulate(upper[::-1])[::-1]
    return Bounds(np.minimum(lower, upper), np.maximum(lower, upper))  # noise can cross them


def _placed(note: str, levels: Floats, runs: Sequence[Estimate]) -> str:
    at = [f"{level:g}" for level, run in zip(levels, runs, strict=True) if note in run.notes]
    return note if len(at) == len(levels) else f"At {', '.join(at)}: {note}"
