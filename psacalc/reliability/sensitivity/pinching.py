"""The share of the Pf interval's width that goes when one input is fixed at its middle.

This is pinching (Ferson and Tucker, 2006): 1 - (the width with that input pinched)/(the whole width).
Each bound is searched for as in PSA_PF. Then all are measured on the same fresh samples, so that an input
with no effect differs by nothing, where separate runs would differ by their noise.
"""

import math
from collections.abc import Sequence

import numpy as np

from psacalc.core.errors import NumberError
from psacalc.core.interval import Floats
from psacalc.core.notes import note
from psacalc.reliability.estimators.limit_state import LimitState
from psacalc.reliability.estimators.mixture import blend
from psacalc.reliability.fixed import without_randomness
from psacalc.reliability.outer_loop.extreme import Extreme, find_extreme
from psacalc.reliability.problem import Problem
from psacalc.reliability.sensitivity.replicates import BLANK, FEWEST, Shares, replicate

_SIZE, _FREE_SIZE = 16384, 2048  # samples in a replicate


def width_shares(problems: Sequence[Problem]) -> Shares:
    """1 - width/whole width, for each problem after the first, which is the whole."""
    whole = problems[0]
    if not whole.dimension:
        ends = np.array([[without_randomness(problem, "auto").bounds for problem in problems]])
        if np.ptp(ends[0, 0]):
            return Shares(_shares(ends), np.zeros(len(problems) - 1))
        return _no_width()
    found = [_extremes(problem) for problem in problems]
    density = blend(*((1.0, bound.pilot.density) for pair in found for bound in pair))
    limited = whole.options.max_calls is not None
    affordable = min(problem.affordable for problem in problems) / 2 if limited else np.inf  # at both bounds
    size = int(max(min(_FREE_SIZE if whole.free else _SIZE, affordable / FEWEST), 1))

    def draw(index: int) -> Floats:
        u = density.draw(whole.generator("pinching", index), size)
        failed = np.array(
            [
                [LimitState(problem, pair[end].pilot.theta, bool(end))(u) <= 0 for end in (0, 1)]
                for problem, pair in zip(problems, found, strict=True)
            ]
        )
        some = failed.any(axis=(0, 1))
        weights = density.weights(u[:, some])
        return np.hstack([failed[..., some] @ weights / size, failed.sum(axis=2)])

    shares, drawn = replicate(draw, _shares, whole.options, affordable / size)
    bounds, failures = drawn[..., :2].mean(axis=0), drawn[..., 2:].sum(axis=0)
    between = failures[0, 1] - failures[0, 0]  # the samples that show the width
    if between < 30 or not bounds[0, 1] > bounds[0, 0]:
        return _no_width()
    if whole.undefined:
        note("The model is undefined at some samples. They widen the Pf interval, whichever input is fixed.")
    # What each search may have left of its width.
    left = (bounds * [[math.expm1(min(f.shortfall, 1)) for f in pair] for pair in found]).sum(axis=1)
    widths = bounds[:, 1] - bounds[:, 0]
    searching = (left[1:] + left[0] * np.abs(widths[1:]) / widths[0]) / widths[0]
    # An effect that no sample showed may still be 3 in so many.
    return Shares(shares.value, shares.error + searching + 3 / between)


def _shares(drawn: Floats) -> Floats:
    widths = (drawn[..., 1] - drawn[..., 0]).mean(axis=0)
    return 1 - widths[1:] / widths[0]


def _extremes(problem: Problem) -> tuple[Extreme, Extreme]:
    upper = find_extreme(problem.share(1 / 3), upper=True)
    if upper.shortfall == math.inf:
        raise NumberError("the search for the upper bound did not converge; narrow the parameters' intervals")
    if upper.brief:
        note("The parameters were searched briefly to save calls, which the shares' errors may miss.")
    return upper if problem.precise else find_extreme(problem.share(1 / 2), upper=False), upper


def _no_width() -> Shares:
    note("The width of the Pf interval cannot be told from 0, so its shares are left blank.")
    return BLANK
