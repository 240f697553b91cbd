"""The standard normal density inside a polyhedron, which is what a failure mode is to first order."""

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtri_exp

from psacalc.core.interval import Floats, Mask

FAR = 37.0  # a score beyond which probabilities underflow
_DEPENDENT = 1e-3  # a unit normal this near the span of earlier ones adds no axis


class Polyhedron:
    """The points with normals·u ≥ offsets, sampled by separation of variables (Genz, 1992).

    Axes are chosen so that each plane bounds one coordinate, given those before it. Each coordinate is drawn
    from the normal density cut to its interval, so a point has the density φ(u)/m(u), where m is the product
    of the intervals' probabilities. The mean of m is the polyhedron's probability.
    """

    def __init__(self, normals: Floats, offsets: Floats) -> None:
        order = np.argsort(-offsets, kind="stable")  # the tightest first, which keeps m steady
        self.normals, self.offsets = normals[order], offsets[order]
        self._axes = np.empty((0, normals.shape[1]))
        for normal in self.normals:  # Gram and Schmidt
            rest = normal - self._axes.T @ (self._axes @ normal)
            if (length := np.linalg.norm(rest)) > _DEPENDENT:
                self._axes = np.vstack([self._axes, rest / length])
        self._slopes = self.normals @ self._axes.T
        self._last_axis = np.array([np.flatnonzero(abs(row) > _DEPENDENT / 100)[-1] for row in self._slopes])

    def contains(self, u: Floats, slack: float = 0.0) -> Mask:
        return np.all(self.normals @ u >= self.offsets[:, None] - slack, axis=0)

    def draw(self, generator: Generator, count: int) -> Floats:
        return self.sample(generator, count)[0]

    def sample(self, generator: Generator, count: int) -> tuple[Floats, Floats]:
        """Points, and m for each. It is 0 for a point that an empty interval has left outside."""
        y, log_mass = np.empty((len(self._axes), count)), np.zeros(count)
        for axis in range(len(y)):
            lower, upper, empty = self._interval(axis, y)
            side, log_below, log_within = _left_tail(lower, upper)
            share = np.log1p(-generator.random(count)) + log_within
            y[axis] = np.clip(side * ndtri_exp(np.minimum(np.logaddexp(log_below, share), 0)), -FAR, FAR)
            log_mass += np.where(empty, -np.inf, log_within)
        u = generator.standard_normal((self._axes.shape[1], count))
        return u + self._axes.T @ (y - self._axes @ u), np.exp(log_mass)

    def log_ratio(self, u: Floats) -> Floats:
        """ln(q/φ), where q is the density of `draw`."""
        y, total = self._axes @ u, np.zeros(u.shape[1])
        for axis in range(len(y)):
            lower, upper, _ = self._interval(axis, y)
            inside = (lower <= y[axis]) & (y[axis] <= upper)
            total[inside] -= _left_tail(lower[inside], upper[inside])[2]
            total[~inside] = -np.inf
        return total

    def _interval(self, axis: int, y: Floats) -> tuple[Floats, Floats, Mask]:
        """The limits on one coordinate, given those before. An empty interval is left unlimited."""
        planes = self._last_axis == axis
        slopes = self._slopes[planes, axis]
        ends = (self.offsets[planes, None] - self._slopes[planes, :axis] @ y[:axis]) / slopes[:, None]
        lower, upper = ends[slopes > 0].max(axis=0, initial=-FAR), ends[slopes < 0].min(axis=0, initial=FAR)
        empty = upper - lower < 1e-12
        return np.where(empty, -FAR, lower), np.where(empty, FAR, upper), empty


def _left_tail(lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
    """The sign that turns an interval towards the left tail, where Φ is exact; then ln P below and in it."""
    turned = lower > -upper
    below, up_to = log_ndtr(np.where(turned, -upper, lower)), log_ndtr(np.where(turned, -lower, upper))
    return np.where(turned, -1.0, 1.0), below, up_to + np.log(-np.expm1(below - up_to))
