"""A distribution, rounded outward to a finite list of intervals with fixed masses (focal elements).

This is the discretisation of Williamson and Downs (1990): element k holds every quantile between two
probabilities. Theirs are equally spaced. Ours are Φ of equally spaced scores, so that a tail of 1e-12 is
resolved as finely as the middle. The first and last elements reach to the ends of the support.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from psacalc.core.interval import Bounds, Floats
from psacalc.core.normal import normal_mass

# Tail probabilities are only ever added and multiplied, so their relative error is far below this.
_ROUNDING = 1e-7


class StepCdf(NamedTuple):
    """A discrete distribution: its values in rising order, with P(X ≤ value) and P(X > value) for each.

    Both are kept, since 1 - p has no digits left in a far tail.
    """

    values: Floats
    at_most: Floats
    above: Floats

    @classmethod
    def of(cls, values: Floats, masses: Floats) -> "StepCdf":
        order = np.argsort(values)
        masses = masses[order] / masses.sum()
        return cls(values[order], masses.cumsum(), np.append(masses[:0:-1].cumsum()[::-1], 0.0))

    def negated(self) -> "StepCdf":
        return StepCdf(
            -self.values[::-1], np.append(self.above[-2::-1], 1.0), np.append(self.at_most[-2::-1], 0.0)
        )


class Grid:
    """An even `size` of elements, of which all but the two outermost lie between the scores ±`reach`."""

    def __init__(self, size: int, reach: float) -> None:
        self.size, self.reach = size, reach
        inner = np.linspace(0, reach, size // 2)
        self.scores = np.concatenate([[-np.inf], -inner[:0:-1], inner, [np.inf]])
        self.masses = normal_mass(self.scores[:-1], self.scores[1:])
        self._tails = ndtr(self.scores[: size // 2 + 1])  # rising from 0 to 1/2

    def floor(self, steps: StepCdf) -> Floats:
        """For each element, a value that none of its quantiles is below."""
        first_half = np.searchsorted(steps.at_most, self._tails[:-1] * (1 - _ROUNDING))
        second_half = np.searchsorted(-steps.above, -self._tails[:0:-1] * (1 + _ROUNDING))
        return steps.values[np.concatenate([first_half, second_half])]

    def enclosing(self, least: StepCdf, greatest: StepCdf) -> Bounds:
        """The elements of the p-box between the distributions of some intervals' lower and upper ends."""
        return Bounds(self.floor(least), -self.floor(greatest.negated())[::-1])

    def hull(self, elements: Bounds, scores: Bounds) -> Bounds:
        """Ends that hold the quantiles between each pair of scores."""
        first = np.searchsorted(self.scores, scores.lower, "right") - 1
        last = np.searchsorted(self.scores, scores.upper, "left") - 1
        return Bounds(elements.lower[first], elements.upper[last])
