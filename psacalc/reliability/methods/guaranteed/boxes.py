"""Boxes of independent standard normal scores, as arrays (2, axes, n): their masses and their halves.

The first box is the whole space, so the tails are boxes like any other, and no mass is left out.
"""

from typing import Any

import numpy as np

from psacalc.core.interval import Bounds, Floats
from psacalc.core.normal import normal_mass
from psacalc.enclosure.subdivision import halves

# The classes of a box. A mixed one is neither failed nor safe, and cutting it would not change that.
FAILED, SAFE, MIXED, UNDECIDED = range(4)

NARROWEST = 2.0**-22  # no side this narrow is cut, so cancellation costs a mass less than 1e-7 for each axis
_ROUNDING = 1e-6  # relative, for each axis and for the sums
_UNDERFLOW = 1e-300  # every box is given this much mass at least
_TAIL = 6.0  # scores: the width that is cut from an unbounded side
SCORE_ERROR = 1e-9  # allowed to the copula's factor, and to a quantile function in terms of its score


def whole_space(axes: int) -> Floats:
    return np.array([-np.inf, np.inf])[:, None, None].repeat(axes, axis=1)


def mass(u: Floats) -> Floats:
    return np.maximum(normal_mass(*u).prod(axis=0), _UNDERFLOW)


def scores(row: Floats, u: Floats) -> Bounds:
    """The range of the correlated score row·u over each box."""
    terms = row[row != 0, None] * u[:, row != 0]
    return Bounds(terms.min(axis=0).sum(axis=0) - SCORE_ERROR, terms.max(axis=0).sum(axis=0) + SCORE_ERROR)


def outward(total: Any, axes: int) -> Bounds:
    """Ends that hold the exact sum of some masses."""
    slack = _ROUNDING * (axes + 1)
    return Bounds(np.where(total > 1e-280, total * (1 - slack), 0.0), total * (1 + slack))


def probability(inside: Any, outside: Any, axes: int) -> Bounds:
    """The same for a set whose complement has been summed too, which matters close to 1."""
    direct, rest = outward(inside, axes), outward(outside, axes)
    lower = np.where(outside > 0, np.nextafter(1 - rest.upper, 0), 1.0)
    return Bounds(
        np.maximum(direct.lower, lower), np.minimum(direct.upper, np.minimum(1 + 1e-15 - rest.lower, 1))
    )


@np.errstate(invalid="ignore")
def centre(u: Floats) -> Floats:
    """The middle, or for an unbounded side the point nearest to 0."""
    middle = (u[0] + u[1]) / 2
    return np.where(np.isfinite(middle), middle, np.clip(0.0, *u))


@np.errstate(invalid="ignore")
def split(u: Floats, axis: Any) -> Floats:
    """A bounded side is halved. An unbounded one loses its tail."""
    start, stop = u[:, axis, np.arange(u.shape[2])]
    cut = np.where(np.isinf(stop), np.maximum(start, 0) + _TAIL, (start + stop) / 2)
    return halves(u, axis, np.where(np.isinf(start), np.minimum(stop, 0) - _TAIL, cut))


def heaviest(priority: Floats, most: float) -> Any:
    """The positions of the boxes that hold the bulk of the priority: those above half its weighted mean."""
    share = priority / priority.max()
    chosen = np.flatnonzero(share >= 0.5 * (share @ share) / share.sum())
    return chosen if len(chosen) <= most else chosen[np.argsort(-share[chosen], kind="stable")[: int(most)]]
