"""ipm_independent and ipm_focal: a predictor over the normal scores, whose width holds the imprecision.

They are approaches 1 and 2 of Sadeghi, de Angelis and Patelli (2020). In the first, each run has its own
parameters. In the second, each row is the model's range over a focal element.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.special import ndtr

from psacalc.core.interval import Bounds, Floats
from psacalc.inference.counts import clopper_pearson
from psacalc.reliability.assembly import BoundEstimate
from psacalc.reliability.budget import OutOfCalls
from psacalc.reliability.estimators.sample_mean import SampleMean
from psacalc.reliability.focal_range.extremes import TOLERANCE, FocalRange
from psacalc.reliability.methods.ipm.proposal import between
from psacalc.reliability.methods.ipm.training import REFERENCE, TrainedIpm, design_size, risk, train
from psacalc.reliability.problem import Problem
from psacalc.surrogates.predictor import Predictor, TooFewRows

# The streams of the design. Logged runs are found by their points, so these must never change.
_SCORES, _PILOT_SCORES, _PARAMETERS = 50, 51, 52
_SAMPLES = 2**18  # of the predictor
_PILOT, _FEWEST_ROWS = 4, 3
_SAMPLED = (
    "the parameters were sampled, so the violation probability speaks of parameters drawn at random, and "
    "not of the worst; for safe limits use ipm_reweight, or ipm_focal without parameter_samples"
)


def independent(problem: Problem, levels: Sequence[float]) -> TrainedIpm:
    """Each run has its own scores and its own parameters."""
    return _sampled(problem, levels, 1)


def focal(problem: Problem, levels: Sequence[float]) -> TrainedIpm:
    """Each row is a focal element: the model's range over all that the inputs can be at one set of scores."""
    if problem.precise_inputs or problem.options.parameter_samples:
        return _sampled(
            problem, levels, 1 if problem.precise_inputs else problem.options.parameter_samples or 1
        )
    calls_each = 1.0
    if problem.options.max_calls and not problem.options.samples:
        calls_each = _calls_each(problem)
    u = problem.generator(_SCORES).standard_normal((design_size(problem, calls_each), problem.dimension))
    if not problem.options.max_calls or problem.options.samples:
        return _trained(problem, u, _ranges(problem, u), levels, "")
    # A search's cost is not known ahead. If the calls run out, the rows left have no result.
    y = np.full((2, len(u)), np.nan)
    with suppress(OutOfCalls):
        for part in filter(len, np.array_split(np.arange(len(u)), 8)):
            y[:, part] = _ranges(problem, u[part])
    return _trained(problem, u, Bounds(*y), levels, "")


def _calls_each(problem: Problem) -> float:
    """What a row costs. If too few can be paid for, that is said before the calls are spent."""
    rows = problem.generator(_PILOT_SCORES).standard_normal((_PILOT, 1, problem.dimension))
    for done, u in enumerate(rows, 1):
        _ranges(problem, u)
        each = 1.25 * problem.calls / done
        if problem.remaining < each * (_PILOT - done + _FEWEST_ROWS):
            raise TooFewRows(
                f"ipm_focal takes about {each:.0f} calls for each row, and needs hundreds of rows, so "
                f"max_calls={problem.options.max_calls} is too few; raise it, or use ipm_reweight or kriging"
            )
    return each


def _ranges(problem: Problem, u: Floats) -> Bounds:
    box = [problem.inputs[name].quantile_range(z) for name, z in problem.input_scores(u.T).items()]
    least, greatest = (
        FocalRange(problem.model, problem.evaluate, end, problem.budget).extremes(box, None)
        for end in (False, True)
    )
    with np.errstate(invalid="ignore"):
        slack = TOLERANCE * abs(greatest - least)
        return Bounds(np.minimum(least, greatest) - slack, np.maximum(least, greatest) + slack)


def _sampled(problem: Problem, levels: Sequence[float], each: int) -> TrainedIpm:
    u = problem.generator(_SCORES).standard_normal((design_size(problem, each), problem.dimension))
    generator, count = problem.generator(_PARAMETERS), len(u) * each
    box = problem.box(u.T.repeat(each, axis=1), generator.random((len(problem.parameters), count)))
    x = [between(name, ends, generator.random(count)) for name, ends in zip(problem.inputs, box, strict=True)]
    y = problem.evaluate(x).reshape(len(u), each)
    return _trained(
        problem, u, Bounds(y.min(axis=1), y.max(axis=1)), levels, "" if problem.precise_inputs else _SAMPLED
    )


def _trained(problem: Problem, u: Floats, y: Bounds, levels: Sequence[float], doubt: str) -> TrainedIpm:
    if len(u) < _FEWEST_ROWS:
        raise TooFewRows("too few rows can be run to fit a predictor; raise max_calls or samples")
    half = problem.generator("ipm reference").standard_normal((REFERENCE // 2, problem.dimension))
    # The paper's probabilities give a looser band than scores do, which offsets sampled parameters a little.
    uniform = (problem.options.coordinates or ("uniform" if doubt and len(levels) else "normal")) == "uniform"
    place = ndtr if uniform else np.asarray
    fit = train(problem, place(u), y, levels, place(np.vstack([half, -half])), centred=not uniform)
    edge = None if doubt else fit.predict(place(u)).lower
    return TrainedIpm(fit, _OverScores(problem, lambda x: fit.predict(place(x))), y, edge, doubt=doubt)


class _OverScores:
    """Plain sampling of the predictor's two edges. No parameter is left to search."""

    def __init__(self, problem: Problem, predict: Predictor) -> None:
        generator = problem.generator("ipm edges")
        parts = [predict(generator.standard_normal((_SAMPLES // 16, problem.dimension))) for _ in range(16)]
        self._edges, self._confidence = Bounds(*np.hstack(parts)), 1 - risk(problem)

    def probability(self, level: float, upper: bool) -> BoundEstimate:
        """The lower edge gives the upper bound."""
        count = np.count_nonzero(self._edges[not upper] <= level)
        limits = clopper_pearson(count, _SAMPLES, self._confidence)
        return BoundEstimate(count / _SAMPLES, Bounds(*map(float, limits)), np.empty(0))

    def mean(self, upper: bool) -> BoundEstimate:
        mean = SampleMean()
        mean.add(self._edges[upper])
        return BoundEstimate(mean.mean, mean.limits(self._confidence), np.empty(0))
