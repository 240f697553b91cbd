"""The mean of a stream of samples, its error, and whether its tails allow either to be trusted."""

import numpy as np
from scipy.special import stdtrit

from psacalc.core.interval import Bounds, Floats
from psacalc.reliability.result import UNKNOWN

_TAIL = 200  # the largest deviations that are stored
NEAR_ZERO = 0.1  # a mean below this many standard deviations is held to cov times that much


class SampleMean:
    """Sums are taken about the first batch's median and in units of its range, so that no digit is lost."""

    def __init__(self) -> None:
        self.samples = 0
        self.least, self.greatest = np.inf, -np.inf
        self._centre, self._unit = 0.0, 0.0
        self._sum = self._squares = 0.0
        self._largest = np.empty(0)

    def add(self, values: Floats) -> None:
        if not self.samples:
            self._centre = float(np.median(values))
        self._unit = self._unit or float(abs(values - self._centre).max())
        deviations = (values - self._centre) / (self._unit or 1)
        self.samples += len(values)
        self.least, self.greatest = min(self.least, values.min()), max(self.greatest, values.max())
        self._sum += float(deviations.sum())
        self._squares += float((deviations**2).sum())
        self._largest = np.sort(np.append(self._largest, abs(deviations)))[-_TAIL - 1 :]

    @property
    def mean(self) -> float:
        return self._centre + self._unit * self._sum / self.samples

    @property
    def sd(self) -> float:
        variance = (self._squares - self._sum**2 / self.samples) / max(self.samples - 1, 1)
        return self._unit * float(np.sqrt(max(variance, 0)))

    @property
    def error(self) -> float:
        """The standard error. A skewed sample's is mostly too small, so we add (largest deviation)/2n."""
        return float(self.sd / np.sqrt(self.samples) + 0.5 * self._unit * self._largest[-1] / self.samples)

    @property
    def size(self) -> float:
        """What cov is relative to. Values of both signs can cancel to 0, which no run could find to 2%."""
        return max(abs(self.mean), NEAR_ZERO * self.sd if self.least < 0 < self.greatest else 0.0)

    @property
    def cov(self) -> float:
        return self.error / self.size if self.samples > 1 and self.size else np.inf

    def limits(self, confidence: float) -> Bounds:
        """Student's limits."""
        margin = float(stdtrit(self.samples - 1, (1 + confidence) / 2)) * self.error
        return Bounds(self.mean - margin, self.mean + margin)

    def probability_limits(self, confidence: float) -> Bounds:
        """The same on a logarithmic scale, which suits the skewed terms of a small probability."""
        if self.mean <= 0:
            return UNKNOWN
        factor = float(np.exp(min(self.limits(confidence).upper / self.mean - 1, 700)))
        return Bounds(min(self.mean, 1.0) / factor, min(self.mean * factor, 1.0))

    @property
    def heavy_tailed(self) -> bool:
        """Whether a few samples outweigh the rest, so that the variance or the mean may be infinite."""
        index, error = self.tail_index()
        return index - 2 * error > 0.5 or index > 1

    def tail_index(self) -> tuple[float, float]:
        """Hill's estimate of ξ, where P(|X| > x) falls as x^(-1/ξ), and its standard error.

        The variance is finite only for ξ < 1/2, and the mean only for ξ < 1.
        """
        tail = self._largest[-int(np.sqrt(self.samples)) - 1 :]
        tail = tail[tail > 0]
        if len(tail) < 2:
            return 0.0, 0.0
        index = float(np.log(tail[1:] / tail[0]).mean())
        return index, index / float(np.sqrt(len(tail) - 1))
