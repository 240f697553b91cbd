"""One bound: the search for its parameters on the surrogate, and the error that the surrogate leaves in it.

As in efficient global optimisation (Jones, Schonlau and Welch, 1998), both the best parameters and a rival,
which could be best given the surrogate's error, must be known well. The one surrogate gives both.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from psacalc.core.interval import Bounds, Floats
from psacalc.reliability.assembly import BoundEstimate
from psacalc.reliability.estimators.fitting import Cloud
from psacalc.reliability.estimators.sample_mean import SampleMean
from psacalc.reliability.estimators.stopping import sample_until
from psacalc.reliability.methods.kriging.design import Coordinates, Unsuited
from psacalc.reliability.methods.kriging.learning import MarginError
from psacalc.reliability.methods.kriging.quantities import (
    LEAST_PROBABILITY,
    FailureProbability,
    MeanResponse,
    Prediction,
    WeightedSample,
)
from psacalc.reliability.methods.kriging.surrogate import CutSets, Margin, SystemSurrogate
from psacalc.reliability.outer_loop.box_search import maximise, scatter

_SAMPLES, _SEARCH_SAMPLES = 2400, 400  # at each turn
_FINAL_SEARCHES = 6  # at most: where modes trade places, each overshoots the last
_CANDIDATES = 240  # points that stand for the doubt in one margin
# These two are our own. tests/reliability/test_heuristics.py has a jump whose limits need each.
_UNCANCELLED = 0.2  # the share of the surrogate's errors that is never trusted to cancel
_CAUTION = 1.25  # on the errors of a study that has not converged, none of which is then trusted to cancel
_APART = 0.2  # parameters closer than this, in the unit cube, are one candidate for the extreme
_TOLERANCE = 0.25  # of cov, for the search and for the sampling, which cost no runs
_BATCH, _MOST_SAMPLES = 8192, 2**18  # of the final estimate


class Assessment(NamedTuple):
    """The surrogate's answer at one theta."""

    theta: Floats
    value: float
    reference: float  # what errors are relative to
    errors: list[MarginError]
    cov: float  # the standard deviation that the surrogate's error gives the value, over the reference
    resolved: bool  # that meets the option cov
    outward: float  # how much further out the value may be, at the confidence asked for
    cautious: float  # the same, if none of the errors cancels


class Bound:
    def __init__(
        self, coordinates: Coordinates, quantity: FailureProbability | MeanResponse, upper: bool
    ) -> None:
        self.coordinates, self.quantity, self.upper = coordinates, quantity, upper
        self.sign = 1 if upper else -1
        self.options = coordinates.problem.options
        self.assessments: list[Assessment] = []  # the best first
        self._thetas = [coordinates.problem.middle]
        self._greatest = upper == quantity.rises_with_margins  # whether high margins move this bound outward
        self._predict = partial(Prediction, coordinates, self._greatest)
        self._cut_sets: CutSets = []
        self._deviate = float(ndtri((1 + self.options.confidence) / 2))

    def update(self, surrogate: SystemSurrogate, generator: Generator, search: bool, final: bool) -> None:
        """Assess the bound on a new fit. A final update also tries each mode's worst theta."""
        self._cut_sets = surrogate.cut_sets(self.upper, self.quantity.level)
        sample, searching = self._draw(generator), bool(self.coordinates.problem.parameters)
        if searching and final and self.upper and len(self._cut_sets) > 1:
            worst = [self._worst_for(mode, sample, generator) for mode in self._cut_sets]
            self._thetas = _distinct([*self._thetas, *worst])
            sample = self._draw(generator)
        searches = _FINAL_SEARCHES if final else 1 if search else 0
        for _ in range(searches if searching else 0):
            found, gain = self._search(sample.part(_SEARCH_SAMPLES), generator)
            self._thetas = list(np.unique(found, axis=0))
            # Samples suit the thetas that they were drawn for, and mislead at others. So a gain is confirmed.
            sample = self._draw(generator)
            self._thetas.sort(key=lambda theta: -self._scores(sample, 0.0, theta[None])[0])
            if gain < self.options.cov:
                break
        self._thetas = _distinct(self._thetas)
        self.assessments = [self._assess(sample, theta, generator) for theta in self._thetas]

    def unresolved(self) -> list[MarginError]:
        """The errors of each assessment that is less accurate than cov, and that may hold the extreme."""
        best = self.assessments[0]
        if not self.upper and best.reference <= LEAST_PROBABILITY:
            return []  # the bound is given as 0
        return [
            error
            for each in self.assessments
            if not each.resolved and self.sign * (each.value - best.value) + each.outward >= 0
            for error in each.errors
        ]

    def estimate(self, generator: Generator, cautious: bool) -> BoundEstimate:
        """From fresh samples. The outer limit is the furthest that any assessment allows."""
        found: list[BoundEstimate] = []
        for each in self.assessments:
            outward = each.cautious if cautious else each.outward
            if not found or self.sign * (each.value - found[0].value) + outward > -0.1 * each.reference:
                found.append(self._sampled(each, outward, generator))
        ends = [end for each in found for end in each.limits]
        best = max(found, key=lambda each: self.sign * each.value)
        return best._replace(
            limits=Bounds(best.value, max(ends)) if self.upper else Bounds(min(ends), best.value)
        )

    def _sampled(self, assessment: Assessment, outward: float, generator: Generator) -> BoundEstimate:
        mean, theta = SampleMean(), assessment.theta

        def add(count: int) -> None:
            for _ in range(-(-count // _BATCH)):
                u, weights = self.quantity.draw(generator, _BATCH)
                terms = self.quantity.terms(self._predict(self._cut_sets, u, theta))
                mean.add(self.quantity.independent(terms, weights))

        # Sampling is cheap, so its error is made small beside the surrogate's.
        most = _MOST_SAMPLES if assessment.value else 1
        sample_until(max(_TOLERANCE * self.options.cov, assessment.cov / 8), mean, add, 1, most)
        if self.quantity.rises_with_margins and mean.heavy_tailed:
            raise Unsuited("the mean does not converge: a few samples outweigh the rest; truncate an input")
        outward *= mean.size / assessment.reference if assessment.value and mean.size else 1
        if len(theta):  # the search does not pursue a smaller gain
            outward += _TOLERANCE * self.options.cov * mean.size
        limit = mean.mean + self.sign * (outward + self._deviate * mean.error)
        value, limit = np.clip([mean.mean, limit], *self.quantity.range).tolist()
        short = mean.sd and mean.cov > self.options.cov
        shortcoming = f"sampling the surrogate left an error of {mean.cov:.0%}" if short else ""
        return BoundEstimate(value, Bounds(*sorted([value, limit])), theta, shortcoming)

    def _draw(self, generator: Generator) -> WeightedSample:
        self.quantity.adapt(self._predict, self._cut_sets, self._thetas, generator)
        return self.quantity.draw(generator, _SAMPLES)

    def _scores(self, sample: WeightedSample, optimism: float, thetas: Floats) -> Floats:
        """How far out the value is at each theta, with the surrogate moved outward by `optimism` sd."""
        scores = []
        for theta in thetas:
            prediction = self._predict(self._cut_sets, sample.u, theta)
            shifts = self._outward(optimism * prediction.sd()) if optimism else 0.0
            scores.append(self.sign * self.quantity.smooth(prediction, sample.weights, shifts))
        return np.array(scores)

    def _outward(self, shifts: Floats) -> Floats:
        return shifts if self._greatest else -shifts

    def _worst_for(self, mode: Sequence[Margin], sample: WeightedSample, generator: Generator) -> Floats:
        """Where one mode's margins are least. It may govern there, yet be too remote to sample here."""
        u, scales = sample.part(64).u, np.array([[margin.scale] for margin in mode])

        def score(thetas: Floats) -> Floats:
            margins = (self._predict([mode], u, theta).mean / scales for theta in thetas)
            return np.array([-each.max(axis=0).mean() for each in margins])

        return maximise(score, np.array(self._thetas[:1]), 0, generator, 1e-3)[0]

    def _search(self, sample: WeightedSample, generator: Generator) -> tuple[list[Floats], float]:
        """The best theta, its rival, and the last best; and how much the first has gained on the last."""
        last, size = self._thetas[0], len(self._thetas[0])
        score = partial(self._scores, sample, 0.0)
        best, value = maximise(
            score, np.array(self._thetas), 10 * size + 30, generator, _TOLERANCE * self.options.cov
        )
        flipped = np.where(np.eye(size, dtype=bool), best < 0.5, best)  # each parameter at its farther end
        others = np.vstack([flipped, self._thetas, scatter(generator, size, 4)])
        others = others[abs(others - best).max(axis=1) > _APART]
        rival = others[self._scores(sample, self._deviate, others).argmax()]
        return [best, rival, last], value - float(score(last[None])[0])

    def _assess(self, sample: WeightedSample, theta: Floats, generator: Generator) -> Assessment:
        """If one sd at sample i moves the value by sᵢ, its variance is Σᵢⱼ sᵢ·sⱼ·ρᵢⱼ = (Σ s)²·mean(ρ).

        The mean correlation is that of points drawn in proportion to s. Margins are not trusted to cancel.
        """
        prediction, weights = self._predict(self._cut_sets, sample.u, theta), sample.weights
        terms, sd = self.quantity.terms(prediction), prediction.sd()
        reference = self.quantity.reference(terms, weights)
        effects = weights * self.quantity.sensitivities(prediction, sd) / reference
        errors, uncancelled, cov, relaxed = [], np.ones((len(sd), 1)), 0.0, 0.0
        for j in np.flatnonzero(effects.sum(axis=1) >= 0.01 * effects.sum(axis=1).max()):
            margin, effect = prediction.margins[j], float(effects[j].sum())
            candidates = Cloud.of(prediction.places[j].T, effects[j] + 1e-300).pick(generator, _CANDIDATES).T
            errors.append(MarginError(candidates, margin.correlation(candidates), effect / margin.leeway))
            uncancelled[j] = a = min(math.sqrt(max(errors[-1].correlation.mean(), 0) + _UNCANCELLED**2), 1)
            cov, relaxed = cov + a * effect, relaxed + a * effect / margin.leeway

        def change(shifts: Floats, spread: Floats | float = 0.0) -> float:
            return self.sign * self.quantity.change(prediction, weights, self._outward(shifts), spread)

        # Errors that cancel still spread the limit state, which adds to a small probability.
        shifts = self._deviate * sd * [[margin.roughness] for margin in prediction.margins]
        outward = max(change(uncancelled * shifts), change(uncancelled * shifts, sd))
        resolved, cautious = relaxed <= self.options.cov, max(change(_CAUTION * shifts), outward)
        return Assessment(theta, float(weights @ terms), reference, errors, cov, resolved, outward, cautious)


def _distinct(thetas: Sequence[Floats]) -> list[Floats]:
    """Passing over any that is near an earlier one."""
    chosen: list[Floats] = []
    for theta in thetas:
        if all(abs(theta - other).max() > _APART for other in chosen):
            chosen.append(theta)
    return chosen
