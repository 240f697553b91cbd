"""The Nataf model: the Gaussian copula that gives the inputs stated Pearson correlations.

Liu and Der Kiureghian (1986) define it by a double integral for each pair. We expand each standardised input
in orthonormal Hermite polynomials of its score, X = Σ aₖ·hₖ(Z). By Mehler's formula, scores with correlation
r then give the inputs the Pearson correlation Σ aₖ·bₖ·rᵏ, which rises with r and is solved by bisection.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np

from psacalc.core.errors import NumberError
from psacalc.core.interval import Floats
from psacalc.distributions.pbox import PBox, Theta

_SCORES = np.linspace(-12, 12, 481)  # the nodes of the trapezoid rule
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_ORDERS = np.arange(1, 61)
_FAR = np.abs(_SCORES) > 10
_MOST_FAR_VARIANCE = 1e-4  # as a share; with more than this out there, the rule has not converged
_ROUNDING = 1e-9


@cache
def _hermite() -> Floats:
    """hₖ at the nodes, times the weights: a column for each order."""
    rows = [np.ones_like(_SCORES), _SCORES]
    for k in _ORDERS[:-1]:
        rows.append((_SCORES * rows[-1] - np.sqrt(k) * rows[-2]) / np.sqrt(k + 1))
    return np.transpose(rows[1:] * _WEIGHTS)


@np.errstate(all="ignore")
def hermite_coefficients(name: str, pbox: PBox, member: Theta) -> Floats:
    """The aₖ, on the last axis. They depend on the member's shape, and not on its location or scale."""
    x = pbox.from_score(_SCORES, {key: np.asarray(value)[..., None] for key, value in member.items()})
    x = x - (x @ _WEIGHTS)[..., None]
    variance = x**2 * _WEIGHTS
    if not np.all(variance[..., _FAR].sum(axis=-1) < _MOST_FAR_VARIANCE * variance.sum(axis=-1)):
        raise NumberError(
            f"{name} has no Pearson correlation, since its variance may be 0, infinite, or all in its far "
            "tail; give the copula's correlation, with correlation_kind=copula"
        )
    coefficients = x @ _hermite()
    return coefficients / np.linalg.norm(coefficients, axis=-1, keepdims=True)


def score_correlation(pearson: float, pair: Mapping[str, Floats]) -> Floats:
    """The r for two inputs, from their Hermite coefficients by name."""
    first, second = pair.values()
    products = first * second

    def pearson_at(r: Floats) -> Floats:
        return np.sum(products * r[..., None] ** _ORDERS, axis=-1)

    low, high = -np.ones(products.shape[:-1]), np.ones(products.shape[:-1])
    least, most = np.max(pearson_at(low)), np.min(pearson_at(high))
    if not least - _ROUNDING <= pearson <= most + _ROUNDING:
        raise NumberError(
            f"the distributions of {' and '.join(pair)} cannot have a Pearson correlation of {pearson:.15g}; "
            f"they allow only {least:.4g} to {most:.4g}"
        )
    for _ in range(50):
        middle = (low + high) / 2
        below = pearson_at(middle) < pearson
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2
