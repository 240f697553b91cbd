"""Running sums over samples, and the confidence limits that follow from them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from psacalc.core.interval import Bounds, Floats
from psacalc.inference.counts import clopper_pearson
from psacalc.reliability.result import UNKNOWN

FEWEST_FAILURES = 10  # effective ones; fewer say nothing of the spread of their weights
_EXTRA_ERRORS = 0.5  # standard errors, since a sample of skewed weights tends to understate their spread
_HEAVY_WEIGHTS = 10  # times cov², for those that a small sample has not met: 0.4% at cov=0.02, and 49% at 0.2


class Probability(NamedTuple):
    """What an estimator finds at one point of the parameter box."""

    value: float
    cov: float
    limits: Bounds
    how: str  # for the report
    undefined: float = 0.0  # the part of it that comes from points where the model is undefined


@dataclass
class Tally:
    """Sums over the failed samples of their weights φ/q, where q is the density that they were drawn from."""

    plain: bool  # q is φ, so every weight is 1
    samples: int = 0
    total: float = 0.0
    squares: float = 0.0
    undefined: float = 0.0  # the part of the total that comes from points where the model is undefined

    def add(self, samples: int, weights: Floats) -> "Tally":
        self.samples += samples
        self.total += float(weights.sum())
        self.squares += float(weights @ weights)
        return self

    @property
    def pf(self) -> float:
        return min(1.0, self.total / self.samples) if self.effective_failures else 0.0

    @property
    def effective_failures(self) -> float:
        """So many failures of equal weight would say as much (Kish, 1965)."""
        return self.total**2 / self.squares if self.squares > 1e-305 else 0.0

    @property
    def cov(self) -> float:
        return (
            math.sqrt(max(1 / self.effective_failures - 1 / self.samples, 0))
            if self.effective_failures
            else math.inf
        )

    def needed(self, cov: float) -> float:
        """The samples that would give this coefficient of variation."""
        return self.samples * (self.cov / cov) ** 2

    def limits(self, confidence: float) -> Bounds:
        """Clopper–Pearson limits. Weighted samples count as the binomial trial with the same cov.

        That trial has n·Pf/w̄ failures, where w̄ = Σw²/Σw, so its limits are multiplied by w̄.
        The two further factors are our own, and were set by benchmarks/coverage.py and hard_reliability.py.
        """
        if not self.samples or (not self.plain and self.effective_failures < FEWEST_FAILURES):
            return UNKNOWN
        lower, upper = clopper_pearson(min(self.effective_failures, self.samples), self.samples, confidence)
        if self.plain:
            return Bounds(float(lower), float(upper))
        weight, extra = self.squares / self.total, math.exp(_EXTRA_ERRORS * self.cov)
        heavy = math.exp(_HEAVY_WEIGHTS * self.cov**2)
        return Bounds(
            min(self.pf, float(lower) * weight / extra), min(1.0, float(upper) * weight * extra * heavy)
        )
