"""An estimate and its error from independent replicates of a sample."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from psacalc.core.interval import Floats
from psacalc.reliability.estimators.stopping import sample_until
from psacalc.reliability.options import Options

FEWEST = 8
_MOST = 32


class Shares(NamedTuple):
    """Each error is the half-width of a confidence interval. NaN is a share that has no meaning."""

    value: Floats
    error: Floats


BLANK = Shares(np.array(np.nan), np.array(np.nan))


class _Replicates:
    """The error is the statistic's scatter over balanced halves of them (McCarthy, 1969)."""

    def __init__(
        self, draw: Callable[[int], Floats], statistic: Callable[[Floats], Floats], options: Options
    ) -> None:
        self._draw, self._statistic, self._options = draw, statistic, options
        self.drawn: list[Floats] = []
        self.samples, self.cov = 0, np.inf

    @np.errstate(all="ignore")
    def add(self, count: int) -> None:
        from scipy.linalg import hadamard

        self.drawn += [self._draw(self.samples + index) for index in range(count)]
        stack, self.samples = np.array(self.drawn), len(self.drawn)
        value = self._statistic(stack)
        halves = np.array([self._statistic(stack[signs > 0]) for signs in hadamard(self.samples)[1:]])
        spread = np.sqrt(np.mean((halves - value) ** 2, axis=0))
        self.shares = Shares(value, stdtrit(self.samples - 1, (1 + self._options.confidence) / 2) * spread)
        # An infinite cov doubles the count, and SciPy's estimator takes only a power of 2.
        self.cov = 0.0 if (self.shares.error <= self._options.cov).all() else np.inf


def replicate(
    draw: Callable[[int], Floats], statistic: Callable[[Floats], Floats], options: Options, most: float
) -> tuple[Shares, Floats]:
    """Draw replicates until every error is within `cov`, or there are `most`. Also returns them.

    The statistic takes them all, stacked on the first axis.
    """
    replicates = _Replicates(draw, statistic, options)
    replicates.add(FEWEST)
    sample_until(options.cov, replicates, replicates.add, FEWEST, 2 ** int(np.log2(np.clip(most, 1, _MOST))))
    return replicates.shares, np.array(replicates.drawn)
