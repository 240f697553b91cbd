"""The two quantities that are estimated from the surrogate at fixed parameters: a probability and a mean.

Each is an average over weighted samples, Σ wᵢ·tᵢ. `terms` gives the tᵢ; `smooth` is a form of the
sum for the search of the parameters; and `sensitivities` is how far one sd of each margin moves each tᵢ.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtr

from psacalc.core.interval import Bounds, Floats
from psacalc.reliability.estimators.fitting import Cloud, fit, merge
from psacalc.reliability.estimators.mixture import Mixture, blend, centred, log_sum_exp
from psacalc.reliability.estimators.sample_mean import NEAR_ZERO
from psacalc.reliability.methods.kriging.design import Coordinates
from psacalc.reliability.methods.kriging.surrogate import CutSets, Margin

LEAST_PROBABILITY = 1e-15  # smaller ones are not resolved: their runs would lie over 8 sd out
_BLUR = 0.06  # scores: the limit state is smoothed over so much, which moves a probability a few per cent
_ADAPTING, _ELITE, _MOST_STEPS = 1200, 0.04, 12  # of the cross-entropy method
_WIDENING = 1.5  # of σ in the density, so that its samples also serve where the fit may be wrong
_LEAST_SHARE = 0.01  # a mode with less has 1e-4 of the mass, and is left to the defensive parts of the rest

Shifts = Floats | float  # for each margin (row) and sample


class WeightedSample(NamedTuple):
    u: Floats
    weights: Floats  # they sum to about 1

    def part(self, count: int) -> "WeightedSample":
        step = max(1, len(self.weights) // count)
        return WeightedSample(self.u[:, ::step], self.weights[::step] * step)


class Prediction:
    """Each margin at some samples; for free inputs, at its worst or its best place in each sample's box.

    A cut set's margins may then be taken at different places, which can only widen the bounds.
    """

    def __init__(
        self, coordinates: Coordinates, greatest: bool, cut_sets: CutSets, u: Floats, theta: Floats
    ) -> None:
        self.margins = list(dict.fromkeys(margin for mode in cut_sets for margin in mode))
        self.cut_sets = [[self.margins.index(margin) for margin in mode] for mode in cut_sets]
        box = coordinates.box(u, theta)
        self.places, means = zip(*(m.extreme(box, greatest) for m in self.margins), strict=True)
        self.mean = np.array(means)

    def sd(self) -> Floats:
        return np.array([margin.sd(x) for margin, x in zip(self.margins, self.places, strict=True)])

    def system(self, margins: Floats) -> Floats:
        """The least over the modes of the greatest of their margins: 0 or less where the model fails."""
        return np.min([margins[mode].max(axis=0) for mode in self.cut_sets], axis=0)


Predict = Callable[[CutSets, Floats, Floats], Prediction]  # from cut sets, u and theta


class FailureProbability:
    """P(failure at a level), with an importance density for each mode."""

    rises_with_margins = False
    range = Bounds(0.0, 1.0)

    def __init__(self, dimension: int, level: float) -> None:
        self.level, self._dimension = level, dimension
        self._densities: dict[int, Mixture] = {}
        self._mixture = Mixture(dimension)
        self._blurs: dict[Margin, float] = {}  # for each margin, its change over _BLUR near its limit state

    def adapt(
        self, predict: Predict, cut_sets: CutSets, thetas: Sequence[Floats], generator: Generator
    ) -> None:
        """Each mode's density is found on that mode's own scale, and has a share by the root of its mass."""
        masses = [self._adapt(predict, i, mode, thetas, generator) for i, mode in enumerate(cut_sets)]
        shares = np.sqrt(np.array(masses) / max(masses))
        self._mixture = blend(
            *((share, self._densities[i]) for i, share in enumerate(shares) if share > _LEAST_SHARE)
        )

    def draw(self, generator: Generator, count: int) -> WeightedSample:
        u = self._mixture.draw(generator, count)
        return WeightedSample(u, self._mixture.weights(u) / count)

    def terms(self, prediction: Prediction) -> Floats:
        return (prediction.system(prediction.mean) <= self.level).astype(float)

    def smooth(
        self, prediction: Prediction, weights: Floats, shifts: Shifts = 0.0, sd: Shifts = 0.0
    ) -> float:
        """ln Σ w·Φ(-margin/blur), with the margins shifted. It has a slope even where no sample fails."""
        width = np.hypot(self._blur(prediction), sd)
        distance = prediction.system((prediction.mean + shifts - self.level) / width)
        terms = np.log(weights + 1e-300) + log_ndtr(-distance.clip(-1e4, 1e4))
        return float(log_sum_exp(terms[:, None])[0])

    def change(self, prediction: Prediction, weights: Floats, shifts: Floats, sd: Shifts) -> float:
        """In the probability, when the margins are shifted, and get independent errors with this sd."""
        moved, unmoved = self.smooth(prediction, weights, shifts, sd), self.smooth(prediction, weights)
        return math.exp(moved) - math.exp(unmoved)

    def sensitivities(self, prediction: Prediction, sd: Floats) -> Floats:
        """φ(U)·σ/width, where U = (μ - level)/width, for the margin that decides a sample; else 0."""
        width = np.hypot(sd, self._blur(prediction))
        each = (prediction.mean - self.level) / width
        deciding = prediction.system(each)
        return (each == deciding) * np.exp(-(deciding**2) / 2) / np.sqrt(2 * np.pi) * sd / width

    def reference(self, terms: Floats, weights: Floats) -> float:
        """What errors are relative to."""
        return max(float(weights @ terms), LEAST_PROBABILITY)

    def independent(self, terms: Floats, weights: Floats) -> Floats:
        """Independent numbers whose mean is Σ w·t."""
        return len(terms) * weights * terms

    def _blur(self, prediction: Prediction) -> Floats:
        return np.array([[self._blurs[margin]] for margin in prediction.margins])

    def _adapt(
        self,
        predict: Predict,
        index: int,
        mode: Sequence[Margin],
        thetas: Sequence[Floats],
        generator: Generator,
    ) -> float:
        """The cross-entropy method, towards φ(u)·P(the mode fails at u) (Dubourg, Sudret and Deheeger, 2013).

        Each step aims at the elite samples, until those fail. Gives the mass at the last step.
        """
        density, last = self._densities.get(index, Mixture(self._dimension)), np.inf
        for _ in range(_MOST_STEPS):
            u = density.draw(generator, _ADAPTING)
            weights, clouds, levels, masses = density.weights(u) / _ADAPTING, [], [], []
            for theta in thetas:
                prediction = predict([mode], u, theta)
                if theta is thetas[0]:
                    self._measure_blurs(prediction, predict, u, theta, generator)
                width = np.hypot(prediction.sd(), self._blur(prediction))
                distance = prediction.system((prediction.mean - self.level) / width)
                level = max(float(np.quantile(distance, _ELITE)), 0.0)
                elite = weights * ndtr((level - distance) / _WIDENING) + 1e-300
                masses.append(float(elite.sum()))
                levels.append(level if masses[-1] > LEAST_PROBABILITY / 100 else 0.0)
                clouds.append((1.0, Cloud.of(u, elite)))
            density = self._densities[index] = fit(merge(*clouds), generator)
            if max(levels) < 1 or last <= max(levels):
                break
            last = max(levels)
        return max(masses)

    def _measure_blurs(
        self, prediction: Prediction, predict: Predict, u: Floats, theta: Floats, generator: Generator
    ) -> None:
        for margin, mean in zip(prediction.margins, prediction.mean, strict=True):
            near = np.argsort(abs(mean - self.level))[:32]
            moved = predict([[margin]], u[:, near] + _BLUR * generator.standard_normal((len(u), 32)), theta)
            self._blurs[margin] = max(float((moved.mean[0] - mean[near]).std()), 1e-5 * margin.scale)


class MeanResponse:
    """The mean of the one margin, which is the model's value."""

    rises_with_margins = True
    range = Bounds(-np.inf, np.inf)
    level = 0.0

    def __init__(self, dimension: int) -> None:
        # Some wide samples reach a heavy tail.
        self._mixture = Mixture(dimension, [(0.75, centred(dimension, 1.0)), (0.25, centred(dimension, 2.0))])

    def adapt(self, *_: object) -> None:
        """One density suits every surrogate."""

    def draw(self, generator: Generator, count: int) -> WeightedSample:
        """Opposite pairs cancel the linear part of the noise."""
        half = self._mixture.draw(generator, count // 2)
        weights = np.tile(self._mixture.weights(half), 2)
        return WeightedSample(np.hstack([half, -half]), weights / weights.sum())

    def terms(self, prediction: Prediction) -> Floats:
        return prediction.mean[0]

    def smooth(self, prediction: Prediction, weights: Floats, shifts: Shifts = 0.0) -> float:
        mean = np.average((prediction.mean + shifts)[0], weights=weights)
        return float(mean) / (NEAR_ZERO * prediction.margins[0].scale)

    def change(self, prediction: Prediction, weights: Floats, shifts: Floats, sd: Shifts) -> float:
        return float(weights @ shifts[0])

    def sensitivities(self, prediction: Prediction, sd: Floats) -> Floats:
        return sd

    def independent(self, terms: Floats, weights: Floats) -> Floats:
        mean = weights @ terms
        return mean + len(terms) * (weights * (terms - mean)).reshape(2, -1).mean(axis=0)

    def reference(self, terms: Floats, weights: Floats) -> float:
        mean = float(weights @ terms)
        sd = float(np.sqrt(weights @ (terms - mean) ** 2))
        return max(abs(mean), NEAR_ZERO * sd * (terms.min() < 0 < terms.max()), 1e-300)
