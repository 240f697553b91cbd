"""Bounds on the mean of a model: search the parameter box on fixed samples, then estimate from fresh ones."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from psacalc.core.errors import NumberError
from psacalc.core.interval import Bounds, Floats
from psacalc.reliability.assembly import BoundEstimate, assemble
from psacalc.reliability.budget import OutOfCalls
from psacalc.reliability.estimators.sample_mean import SampleMean
from psacalc.reliability.estimators.stopping import sample_until
from psacalc.reliability.outer_loop.box_search import Score, maximise, sweep
from psacalc.reliability.outer_loop.common_points import CommonPoints
from psacalc.reliability.outer_loop.double_loop import OUTER_BOUNDS
from psacalc.reliability.problem import CHUNK, Problem
from psacalc.reliability.result import Estimate, UndefinedModel

_CALLS_TO_SEARCH = 10_000  # for each parameter; with fewer, a rare loss in one corner is often missed
_SCAN_SAMPLES, _SWEEP_SAMPLES = 16, 4096
_ROUNDS = 4
_INFLATION = 3.0
_FEWEST, _LEAST, _MOST = 30, 4 * CHUNK, 256 * CHUNK  # samples: for any limits, before stopping, and in all
_LEAST_BOXES = CHUNK // 2
_THIN_SEARCH = "max_calls is too small to search the parameters well, so the bounds may be too narrow."


def sampled_mean(problem: Problem) -> Estimate:
    """What `auto` does with enough calls to sample. If they are too few to search, it gives outer bounds."""
    if _can_search(problem):
        return monte_carlo_mean(problem)
    estimate = monte_carlo_mean(problem.all_free())
    return replace(estimate, notes=(OUTER_BOUNDS, *estimate.notes))


def monte_carlo_mean(problem: Problem) -> Estimate:
    searched = _can_search(problem)
    upper, high = extreme_mean(problem.share(1 if problem.precise else 1 / 2), upper=True)
    lower, low = (upper, high) if problem.precise else extreme_mean(problem.share(1), upper=False)
    if not low.sd and not high.sd:
        raise NumberError(
            f"the model did not vary in {high.samples:,} samples, so any rare event that moves its "
            "mean was missed; raise samples, or find that event's probability with PSA_PF"
        )
    notes = [] if searched else [_THIN_SEARCH]
    if not (lower.shortcoming or upper.shortcoming) and any(end.size > abs(end.mean) for end in (low, high)):
        notes.append(
            "A bound on the mean is near 0 beside the model's scatter, so its relative error may exceed cov; "
            "see the limits."
        )
    details = {"samples at the lower bound": low.samples, "samples at the upper bound": high.samples}
    return assemble(
        problem, "monte_carlo", "statistical" if searched else "approximate", lower, upper, notes, details
    )


def _can_search(problem: Problem) -> bool:
    return problem.remaining >= _CALLS_TO_SEARCH * len(problem.parameters)


def extreme_mean(problem: Problem, upper: bool) -> tuple[BoundEstimate, SampleMean]:
    """The least or the greatest mean over the parameter box, and the samples behind it."""
    theta, shortfall, options = problem.middle, 0.0, problem.options
    if problem.free:  # learn what a sample costs
        _response(
            problem,
            upper,
            problem.box(problem.generator("cost").standard_normal((problem.dimension, 16)), theta),
        )
    if problem.parameters:
        theta, shortfall = _search(problem.share(1 / 2), upper)
    samples = _sample(problem, upper, theta)
    low, high = samples.limits(options.confidence)
    limits = Bounds(low, high + shortfall) if upper else Bounds(low - shortfall, high)
    name, shortcoming = "upper" if upper else "lower", ""
    if samples.cov > options.cov:
        shortcoming = f"the {name} bound is not yet steady"
    elif shortfall > 2 * options.cov * samples.size:
        shortcoming = f"the parameters of the {name} bound are uncertain"
    return BoundEstimate(samples.mean, limits, theta, shortcoming), samples


def _sample(problem: Problem, upper: bool, theta: Floats) -> SampleMean:
    """Fresh samples, the same for both bounds: those that chose the parameters would flatter them."""
    options, generator, samples = problem.options, problem.generator("mean"), _MeanOfResponse()

    def add(count: int) -> None:
        for size in problem.chunks(count):
            u = generator.standard_normal((size, problem.dimension)).T
            samples.add(_response(problem, upper, problem.box(u, theta)))

    most = min(options.samples, problem.remaining) if options.samples else problem.affordable
    most = most if options.samples or options.max_calls else min(most, _MOST)
    least = most if options.samples else min(_LEAST_BOXES if problem.free else _LEAST, most)
    sample_until(options.cov, samples, add, least, most)
    if samples.samples < _FEWEST:
        raise NumberError(f"limits on a mean need {_FEWEST} samples or more; raise samples or max_calls")
    if samples.heavy_tailed:
        raise NumberError(
            f"the mean does not converge{problem.describe_parameters(theta)}: a few of {samples.samples:,} "
            f"samples, as large as {max(samples.least, samples.greatest, key=abs):.3g}, outweigh the rest, "
            "so it or the variance may be infinite; look for a division by a value near 0, or truncate "
            "an input"
        )
    return samples


class _MeanOfResponse(SampleMean):
    @property
    def cov(self) -> float:
        """Unknown while the tail looks too heavy for a variance, or no sample has differed from the rest."""
        # A little over 1/2, since that is the index of the envelope of `moments`, whose mean does converge.
        steady = self.samples and self.sd and self.tail_index()[0] < 0.55
        return super().cov if steady else 0.0 if self.samples >= _MOST and not self.sd else np.inf


def _search(problem: Problem, upper: bool) -> tuple[Floats, float]:
    """The parameters, and what the last sweep gained: how much further out better ones may put the mean."""
    generator, size = problem.generator("mean search", upper), len(problem.parameters)

    def on_sample(count: float, sigma: float = 1.0) -> tuple[CommonPoints, Score]:
        """Opposite pairs of points, which cancel the linear part of the noise, and the mean over them."""
        half = sigma * generator.standard_normal((problem.dimension, max(int(count) // 2, 4)))
        points = CommonPoints(problem, np.hstack([half, -half]))

        def respond(box: Sequence[Bounds]) -> Floats:
            if sigma == 1:
                return _response(problem, upper, box)
            # Far out, the model may be undefined.
            return np.nan_to_num(problem.response(box, upper), posinf=0, neginf=0)

        return points, lambda thetas: (1 if upper else -1) * points.rows(respond, thetas).mean(axis=1)

    # A few samples pay for a scan of the whole box. Inflated ones show a loss that is rare but in one corner.
    few, scan = on_sample(_SCAN_SAMPLES)
    _, remote = on_sample(min(problem.affordable / (60 * size), 2048), _INFLATION)
    scatter = np.ptp(_response(problem, upper, problem.box(few.u, problem.middle)))
    trials = min(problem.affordable / 4 / _SCAN_SAMPLES, 8000)
    starts = [
        maximise(scan, problem.middle[None], trials, generator, 1e-4 * scatter)[0],
        sweep(remote, problem.middle, 3, np.inf)[0],
    ]
    theta, gain = starts[0], np.inf
    for done in range(_ROUNDS):
        points, score = on_sample(min(_SWEEP_SAMPLES * 3**done, problem.affordable / (20 * size + 10)))
        with suppress(OutOfCalls):
            scores, pilot = score(np.array(starts)), SampleMean()
            pilot.add(_response(problem, upper, problem.box(points.u, starts[scores.argmax()])))
            tolerance = problem.options.cov * pilot.size / 4
            theta, value = sweep(score, starts[scores.argmax()], 5, tolerance / size, float(scores.max()))
            starts, gain = [theta], max(value - float(scores.max()), 0)
            if pilot.sd and gain <= tolerance and done:
                break
    return theta, gain


def _response(problem: Problem, upper: bool, box: Sequence[Bounds]) -> Floats:
    values = problem.response(box, upper)
    if np.isfinite(values).all():
        return values
    fault, bad = ("undefined", np.isnan(values)) if np.isnan(values).any() else ("infinite", np.isinf(values))
    example = ", ".join(
        f"{name}={low:.6g}" if low == high else f"{name} in [{low:.6g}, {high:.6g}]"
        for name, (low, high) in zip(problem.inputs, np.array(box)[..., bad.argmax()], strict=True)
    )
    raise UndefinedModel(
        f"the model is {fault} at {bad.sum():,} of {len(bad):,} samples, such as {example}, so its mean "
        "cannot be bounded; limit the inputs with min= and max=, or give the model a value there"
    )
