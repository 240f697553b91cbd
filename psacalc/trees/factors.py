"""Integrating over the normal factor that a group shares, and searching the interval of its correlation."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.polynomial.legendre import leggauss

from psacalc.analytic.search import UPPER
from psacalc.core.interval import Bounds, Floats
from psacalc.core.normal import normal_mass


class FactorAccuracy(NamedTuple):
    step: float  # of the trapezoidal rule, in the integrand's least width: the error is 2·exp(-2π²/step²)
    reach: float  # the standard deviations that the rule covers, past the integrand's furthest peak
    furthest: float  # and at most these; the probability beyond is lost
    correlations: int  # the points at which an interval of correlation is evaluated


FULL = FactorAccuracy(1.1, 5.7, 38.5, 9)  # about 1e-7
FOR_SAMPLES = FactorAccuracy(1.6, 3.6, 7.0, 3)  # about 1e-3, which is below the sampling error

_LAST_SCORE = 38.5  # beyond which a normal tail is 0
_SHARP = 0.1  # own/shared, below which panels around each member's step take fewer points than an even rule
_AROUND_A_STEP = np.array([-6, -3, -1.5, 0, 1.5, 3, 6])
_NODES, _WEIGHTS = leggauss(6)
_NARROW = 1.3  # the ratio of √(1 - ρ) at the two ends, below which five points are as good as nine
_LEVELLING = 0.15  # of the next rise: a parabola that turns before the second point rises by under 0.1


def factor_rule(
    scores: Floats, members: int, shared: float, own: float, coherent: bool, accuracy: FactorAccuracy
) -> tuple[Floats, Floats]:
    """Points u and weights for ∫ φ(u)·G(u) du, where G is multilinear in each Φ((score + shared·u)/own).

    `scores` has a column for each case; the results have a row for each case, or one row for all.
    The integrand is no narrower than a normal curve with the precision 1 + members·(shared/own)², and on such
    curves the trapezoidal rule converges exponentially (Trefethen and Weideman, 2014).
    """
    if shared == 0:
        return np.zeros((1, 1)), np.ones((1, 1))
    if own < _SHARP * shared:
        return _around_steps(-scores.T / shared, own / shared)
    step = accuracy.step / np.sqrt(1 + members * (shared / own) ** 2)
    finite = scores[np.abs(scores) < _LAST_SCORE]

    def steps_out(score: float) -> int:
        """Far enough for every member to act against this score."""
        peak = score * members * shared / (own**2 + members * shared**2)
        return int(
            min(peak + accuracy.reach, np.hypot(score / shared, accuracy.reach), accuracy.furthest) / step
        )

    below, above = steps_out(0 if coherent else finite.max(initial=0)), steps_out(-finite.min(initial=0))
    u = step * np.arange(-below - 1, above + 2)[None]
    weights = np.exp(-u * u / 2)
    return u, weights / weights.sum()


def _around_steps(steps: Floats, width: float) -> tuple[Floats, Floats]:
    """G is level between the steps, so panels with their exact probabilities need no more points there."""
    edges = np.sort((steps[..., None] + width * (_AROUND_A_STEP if width else 0)).reshape(len(steps), -1))
    edges = np.pad(edges, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf)).clip(-40, 40)[..., None]
    start, stop = edges[:, :-1], edges[:, 1:]
    probability = normal_mass(start, stop)
    nodes, weights = (_NODES, _WEIGHTS) if width else (np.zeros(1), np.ones(1))
    u = start + (stop - start) * (nodes + 1) / 2
    density = weights * np.exp(((u * u).min(axis=-1, keepdims=True) - u * u) / 2)
    density *= probability / density.sum(axis=-1, keepdims=True)
    return u.reshape(len(steps), -1), density.reshape(len(steps), -1)


def over_correlations(
    function: Callable[[float], Floats], correlation: Bounds, end: int, accuracy: FactorAccuracy
) -> Floats:
    """The least or greatest of each probability that the function gives.

    It is evaluated at Chebyshev points in √(1 - ρ), in which it is smooth. Where the extreme may lie between
    them, it is that of the polynomial through their logarithms.
    """
    if correlation.lower == correlation.upper:
        return function(correlation.lower)
    first, last = np.sqrt(1 - np.array(correlation))
    narrow = first < _NARROW * last
    shares, to_dense = _chebyshev(min(accuracy.correlations, 5) if narrow else accuracy.correlations)
    inside = 1 - (first + (last - first) * shares[1:-1]) ** 2
    values = np.array([function(rho) for rho in np.clip([correlation.lower, *inside, 1], *correlation)])
    sign = 1 if end == UPPER else -1
    logs = sign * np.log(values.clip(1e-300))
    third, second, best = np.sort(logs, axis=0)[-3:]
    turns = (best > np.maximum(logs[0], logs[-1])) | (best - second < _LEVELLING * (second - third))
    turns &= best - third > 1e-9
    result = sign * (sign * values).max(axis=0)
    # Where the values level off towards ρ = 1 the polynomial overshoots, by more than any true peak could.
    gain = np.minimum((to_dense @ logs[:, turns]).max(axis=0) - best[turns], (best - third)[turns] / 4)
    result[turns] *= np.exp(sign * gain.clip(0, 1))
    return result


@cache
def _chebyshev(count: int) -> tuple[Floats, Floats]:
    """The points on [0, 1], and the matrix that interpolates from them to many."""
    nodes, dense = (-np.cos(np.linspace(0, np.pi, n)) for n in (count, 3 * count**2))
    return (nodes + 1) / 2, chebvander(dense, count - 1) @ np.linalg.inv(chebvander(nodes, count - 1))
