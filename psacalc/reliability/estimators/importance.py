"""Importance sampling, of which plain Monte Carlo is the case q = φ.

    Pf = ∫ 1[g(u) ≤ 0] φ(u) du ≈ (1/n) Σ 1[g(uᵢ) ≤ 0] φ(uᵢ)/q(uᵢ),   with each uᵢ drawn from q.

It is unbiased for any q that is positive wherever the model fails (Melchers, 1989). The pilot run chooses q.
"""

import numpy as np
from numpy.random import Generator

from psacalc.core.interval import Bounds, Floats
from psacalc.reliability.estimators.limit_state import LimitState
from psacalc.reliability.estimators.mixture import Ellipsoid, Mixture
from psacalc.reliability.estimators.pilot import PilotRun
from psacalc.reliability.estimators.stopping import sample_until
from psacalc.reliability.estimators.tally import FEWEST_FAILURES, Probability, Tally

_LEAST_SAMPLES = 50_000  # so that the defensive parts of q meet a region that the pilot run missed
_LEAST_BOXES = 10_000  # of free inputs, which are slow
_COLLAPSED = 20  # times the pilot run's estimate, that subset simulation may find without discrediting q
_MOST_UNSAMPLED = 0.6  # of Pf: our own cap, which was enough for the bent bands of the tests
_MOST_WITHOUT_FAILURE = 2**22  # unless the user has said how many calls to make


def by_monte_carlo(g: LimitState, pilot: PilotRun | None = None) -> Probability:
    """The share of plain samples that fail, with Clopper–Pearson limits."""
    return _probability(g, _sample(g, Mixture(g.problem.dimension)))


def by_importance_sampling(g: LimitState, pilot: PilotRun) -> Probability:
    """Sampling from the pilot run's density.

    Monte Carlo answers instead if failure is common; if q has met, or would meet, too few failures to give
    limits; or if q covers only part of a region, as a much greater estimate by subset simulation shows.
    """
    if not pilot.tally.effective_failures and not g.upper and not g.problem.precise:
        return _probability(g, Tally(plain=True))  # no sample could lower a bound of 0
    efficiency = pilot.tally.effective_failures / max(pilot.tally.samples, 1)
    if pilot.density.plain or efficiency * min(_most_samples(g), g.problem.affordable) < 2 * FEWEST_FAILURES:
        return by_monte_carlo(g)
    if pilot.tally.pf < pilot.explored / _COLLAPSED:
        return by_monte_carlo(g)
    tally = _sample(g.share(0.9), pilot.density)
    if tally.effective_failures < FEWEST_FAILURES:
        return by_monte_carlo(g)
    found = _probability(g, tally)
    low, high = found.limits
    return found._replace(limits=Bounds(low, min(high + _unsampled(pilot, tally), 1)))


def _unsampled(pilot: PilotRun, tally: Tally) -> float:
    """The probability that may lie where a thin region bends away from the ellipsoids fitted to it.

    Only the other parts of q reach there. By the rule of three, samples may have missed three such weights.
    """
    if not (pilot.thin and pilot.failures):
        return 0.0
    parts = [item for item in pilot.density.parts if not isinstance(item[1], Ellipsoid)]
    weights = Mixture(pilot.density.dimension, parts).weights(pilot.failures.points)
    weight = float(weights @ pilot.failures.weights) / sum(share for share, _ in parts)
    return min(3 * weight / tally.samples, _MOST_UNSAMPLED * tally.pf)


def _sample(g: LimitState, density: Mixture) -> Tally:
    problem, options = g.problem, g.problem.options
    tally, generator = Tally(density.plain), g.generator("final samples")

    def sample(chunk: tuple[int, Generator]) -> tuple[int, Floats, float]:
        size, stream = chunk
        u = density.draw(stream, size)
        values = g(u)
        weights = density.weights(u[:, values <= 0])
        return size, weights, float(weights[values[values <= 0] == -np.inf].sum())

    def add(count: int) -> None:
        if not (tally.effective_failures or options.samples or options.max_calls):
            count = min(count, _MOST_WITHOUT_FAILURE - tally.samples)
        # Each chunk has a stream of its own, so that the result is the same on any number of cores.
        chunks = ((size, generator.spawn(1)[0]) for size in problem.chunks(count))
        for size, weights, undefined in problem.each_chunk(sample, chunks):
            tally.add(size, weights)
            tally.undefined += undefined

    most = _most_samples(g)
    least = min(_LEAST_BOXES if problem.free else _LEAST_SAMPLES, problem.affordable / 2)
    sample_until(options.cov, tally, add, most if options.samples else least, most)
    return tally


def _most_samples(g: LimitState) -> float:
    problem, options = g.problem, g.problem.options
    allowed = problem.remaining if options.max_calls else problem.affordable
    return min(options.samples or allowed, problem.remaining)


def _probability(g: LimitState, tally: Tally) -> Probability:
    how = f"{'Monte Carlo' if tally.plain else 'adaptive importance sampling'}, {tally.samples:,} samples"
    limits = tally.limits(g.problem.options.confidence)
    return Probability(tally.pf, tally.cov, limits, how, tally.undefined / max(tally.samples, 1))
