"""A load distribution as a hazard: H(a) is the probability of a load of a or more."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from psacalc.analytic.fragility import composite, fragility, log_ratio, standard_score
from psacalc.analytic.pbox_load import PBoxLoad, check_probability
from psacalc.analytic.search import CLOSED_FORM, LOWER, UPPER, Effort, extreme
from psacalc.core.interval import Bounds, Floats
from psacalc.core.normal import normal_mass
from psacalc.distributions.families import Distribution
from psacalc.distributions.pbox import PBox

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(6)


@dataclass(frozen=True)
class FixedLoad:
    """A load that is certain to occur, whose value lies in an interval."""

    value: Bounds

    def exceedance(self, load: Bounds) -> Bounds:
        return Bounds(1.0 * (self.value.lower >= load.upper), 1.0 * (self.value.upper >= load.lower))

    def load_at(self, frequency: Bounds) -> Bounds:
        check_probability(frequency)
        return Bounds(*(np.full(np.shape(frequency.lower), end, float) for end in self.value))

    def between(self, start: Floats, stop: Floats) -> Bounds:
        least, greatest = self.value
        return Bounds(
            1.0 * ((start <= least) & (greatest < stop)), 1.0 * ((start <= greatest) & (least < stop))
        )

    def failure(self, median: Bounds, beta: Bounds) -> Bounds:
        return fragility(self.value, median, beta)


@dataclass(frozen=True)
class LognormalLoad:
    """The lognormals of a box of parameters, as an interval of medians for each sigma (the load's beta).

    At one sigma the extremes over the median are known, which leaves a search in one dimension.
    """

    sigma: Bounds
    medians: Callable[[Floats], Bounds]
    corners: tuple[float, ...] | None = None  # where `medians` has kinks; None if it is constant

    def search(self, function: Callable[[Floats], Floats], end: int, effort: Effort = CLOSED_FORM) -> Floats:
        """The extreme of a function of sigma, taken on each smooth piece."""
        knots = sorted({*self.sigma, *np.clip(self.corners or (), *self.sigma)})
        found = [extreme(function, a, b, end, effort) for a, b in list(pairwise(knots)) or [self.sigma]]
        return np.max(found, axis=0) if end == UPPER else np.min(found, axis=0)

    def _range(self, function: Callable[[Floats], Bounds], shape: Any, monotone: bool = True) -> Bounds:
        """`monotone` says that, at a fixed median, the function is monotone in sigma."""
        if monotone and self.corners is None:
            ends = function(np.array([self.sigma], float))
            lower, upper = ends.lower.min(axis=1), ends.upper.max(axis=1)
        else:
            lower = self.search(lambda sigma: function(sigma).lower, LOWER)
            upper = self.search(lambda sigma: function(sigma).upper, UPPER)
        return Bounds(np.minimum(lower, upper).reshape(shape), upper.reshape(shape))

    def exceedance(self, load: Bounds) -> Bounds:
        """The failure of a capacity that has no spread."""
        zero = np.zeros(np.shape(load.lower))
        return self.failure(Bounds(*(np.maximum(end, 0.0) for end in load)), Bounds(zero, zero))

    def load_at(self, frequency: Bounds) -> Bounds:
        """median·exp(-sigma·Φ⁻¹(frequency))."""
        check_probability(frequency)
        z = [-ndtri(end) for end in _columns(frequency)][::-1]

        def quantile(sigma: Floats) -> Bounds:
            ends = zip(self.medians(sigma), z, strict=True)
            return Bounds(*(median * np.exp(np.where(sigma > 0, sigma * z, 0)) for median, z in ends))

        return self._range(quantile, np.shape(frequency.lower))

    def between(self, start: Floats, stop: Floats) -> Bounds:
        """At one sigma, a bin holds most when the median is nearest its middle, and least at an end."""
        a, b = np.maximum(start, 0.0)[:, None], np.maximum(stop, 0.0)[:, None]

        def mass(median: Any, sigma: Floats) -> Floats:
            # A load at an edge is in the bin above it.
            low, high = (np.fmax(-log_ratio(median, edge) / sigma, -np.inf) for edge in (a, b))
            return _normal_mass(low, high, log_ratio(b, a) / sigma)

        def masses(sigma: Floats) -> Bounds:
            least, greatest = self.medians(sigma)
            return Bounds(
                np.minimum(mass(least, sigma), mass(greatest, sigma)),
                mass(np.clip(np.sqrt(a) * np.sqrt(b), least, greatest), sigma),
            )

        return self._range(masses, start.shape, monotone=False)

    def failure(self, median: Bounds, beta: Bounds) -> Bounds:
        """Φ(ln(load's median/median)/√(sigma² + beta²)). The margin's sign picks the worst beta."""
        capacity, spread = _columns(median), _columns(beta)

        def score(sigma: Floats) -> Bounds:
            load = self.medians(sigma)
            excess = Bounds(log_ratio(load.lower, capacity.upper), log_ratio(load.upper, capacity.lower))
            return standard_score(excess, composite(Bounds(sigma, sigma), spread))

        return Bounds(*map(ndtr, self._range(score, np.shape(median.lower))))


Load = FixedLoad | LognormalLoad | PBoxLoad


def as_load(distribution: PBox) -> Load:
    """Fixed and whole lognormal loads have closed forms."""
    if not isinstance(distribution, Distribution) or distribution.always_free:
        return PBoxLoad(distribution, None)
    given = distribution.parameters
    if distribution.family == "constant":
        return FixedLoad(given["value"])
    if distribution.family != "lognormal" or distribution.box.truncated or "location" in given:
        return PBoxLoad(distribution, distribution.box)
    if "mu" in given:
        given = {"median": Bounds(*np.exp(given["mu"])), "beta": given["sigma"]}
    if "median" in given:
        return LognormalLoad(Bounds(*map(abs, given["beta"])), lambda sigma: given["median"])
    mean = given["mean"]
    if "cov" in given:
        return LognormalLoad(Bounds(*map(_sigma, given["cov"])), lambda sigma: _medians(mean, sigma), ())
    sd = given["sd"]

    def medians(sigma: Floats) -> Bounds:
        """Sigma fixes cov = sd/mean, so the mean must also lie in sd/cov. At cov 0, any mean will do."""
        cov = np.sqrt(np.expm1(sigma**2))
        least = np.fmin(np.fmax(sd.lower / cov, mean.lower), mean.upper)
        greatest = np.fmax(np.fmin(sd.upper / cov, mean.upper), mean.lower)
        return _medians(Bounds(least, greatest), sigma)

    sigma = Bounds(_sigma(sd.lower / mean.upper), _sigma(sd.upper / mean.lower))
    return LognormalLoad(sigma, medians, (_sigma(sd.lower / mean.lower), _sigma(sd.upper / mean.upper)))


def _sigma(cov: float) -> float:
    return float(np.sqrt(np.log1p(np.square(cov))))


def _medians(mean: Bounds, sigma: Floats) -> Bounds:
    return Bounds(*(end * np.exp(-(sigma**2) / 2) for end in mean))


def _columns(x: Bounds) -> Bounds:
    return Bounds(*(np.reshape(end, (-1, 1)) for end in x))


def _normal_mass(low: Floats, high: Floats, width: Floats) -> Floats:
    """Φ(high) - Φ(low), from the smaller tails; by a Gauss rule where even those would cancel."""
    tails = normal_mass(low, high)
    z = low[..., None] + width[..., None] * (_GAUSS_NODES + 1) / 2
    narrow = width * (np.exp(-z * z / 2) @ _GAUSS_WEIGHTS) / np.sqrt(8 * np.pi)
    return np.where(width * (1 + np.abs(low)) < 0.2, narrow, tails)
