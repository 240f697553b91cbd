"""Further starts in the parameter box, for what the design points at its middle cannot show.

Each is searched from the best point so far, and stays there unless it finds a reason to move.
"""

import numpy as np

from psacalc.core.interval import Floats
from psacalc.reliability.estimators.limit_state import LimitState
from psacalc.reliability.outer_loop.box_search import maximise, search_each
from psacalc.reliability.outer_loop.common_points import CommonPoints
from psacalc.reliability.problem import Problem

_SIGMAS = (1.5, 2.0, 3.0, 4.0, 6.0)
_SHARE_FAILING = 0.2  # at which a few hundred samples best tell parameters apart
_MOST_SAMPLES = 384


def nominal_start(problem: Problem, upper: bool, best: Floats) -> Floats:
    """Where the model is least, or greatest, with every random input at its median.

    A narrow band of failure is likeliest when it lies across the median, which no tangent plane predicts.
    """
    points = CommonPoints(problem, np.zeros((problem.dimension, 1)))

    def score(thetas: Floats) -> Floats:
        return (-1 if upper else 1) * np.clip(points.limit_states(thetas, upper)[:, 0], -1e100, 1e100)

    trials, generator = min(problem.affordable / 2, 2000), problem.generator("nominal start", upper)
    return maximise(score, best[None], trials, generator, np.inf)[0]


def inflated_start(problem: Problem, upper: bool, best: Floats) -> Floats:
    """Where most samples fail, or fewest, when the inputs' spread is inflated until failure is common.

    It uses only the sign of g, so it sees a jump, or a mode that is hidden in the model's one number.
    """
    generator, size = problem.generator("inflated start", upper), len(problem.parameters)
    count = int(np.clip(problem.affordable / (40 + 12 * size), 8, _MOST_SAMPLES))
    u = generator.standard_normal((problem.dimension, count))
    shares = [np.mean(LimitState(problem, problem.middle, upper)(sigma * u) <= 0) for sigma in _SIGMAS]
    u *= _SIGMAS[int(np.argmin(abs(np.array(shares) - _SHARE_FAILING)))]
    starts = best[None]
    if upper:
        starts = np.vstack([starts, _worst_corners(problem, u, generator.random((count, size)).round())])
    points = CommonPoints(problem, u)

    def score(thetas: Floats) -> Floats:
        return (1 if upper else -1) * np.mean(points.limit_states(thetas, upper) <= 0, axis=1)

    trials = min(problem.affordable / count / 2, 200 + 10 * size)
    return maximise(score, starts, trials, generator, 0.01)[0]


def _worst_corners(problem: Problem, u: Floats, corners: Floats) -> Floats:
    """The corner that is worst for whichever mode governs at each remote point; the 12 that lower g most.

    A mode that matters only in one corner of many parameters is met by no scan of the box.
    """

    def score(thetas: Floats) -> Floats:
        g = LimitState(problem, np.hstack(list(thetas)), upper=True)(u.repeat(thetas.shape[2], axis=1))
        return -np.clip(g, -1e100, 1e100).reshape(len(thetas), -1)

    thetas, scores = search_each(score, corners, [1.0])
    return thetas[np.argsort(score(corners[:, :, None])[:, 0] - scores, kind="stable")[:12]]
