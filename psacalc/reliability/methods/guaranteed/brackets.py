"""What has been proved of the exact lower and upper probabilities, and whether that is enough."""

import numpy as np

from psacalc.core.interval import Bounds, Floats
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import UNKNOWN

_NEGLIGIBLE = 1e-30  # a bound below this is not refined


class Brackets:
    """Each list has the lower bound's item and then the upper's, so a flag `upper` indexes it."""

    def __init__(self, problem: Problem) -> None:
        self.options, self.levels = problem.options, problem.thresholds
        self.exact = [UNKNOWN] * 2  # ends that hold each exact bound
        self.thetas = [problem.middle] * 2  # the parameters that come nearest to it
        self._ranges = np.reshape([parameter.range for parameter in problem.parameters], (-1, 2)).T

    @property
    def bounds(self) -> Bounds:
        return Bounds(self.exact[0].lower, self.exact[1].upper)

    def narrow(self, upper: bool, found: Bounds, parameters: Floats) -> None:
        """Take in further ends for one bound. The inner one was found at `parameters`."""
        low, high = self.exact[upper]
        if found.lower >= low if upper else found.upper <= high:
            self.thetas[upper] = (parameters - self._ranges[0]) / np.ptp(self._ranges, axis=0)
        self.exact[upper] = Bounds(float(max(low, found.lower)), float(min(high, found.upper)))

    def goal(self, upper: bool) -> float:
        """What a bound has to reach."""
        if self.options.limit is not None:
            return self.options.limit
        low, high = self.exact[upper]
        return low * (1 + self.options.tolerance) if upper else high * (1 - self.options.tolerance)

    @property
    def unfinished(self) -> list[bool]:
        """The bounds that more work could usefully narrow."""
        (lower, upper), limit = self.bounds, self.options.limit
        if limit is None:
            wide = [lower < self.goal(False), upper > self.goal(True)]
            return [side for side in (False, True) if wide[side] and self.exact[side].upper > _NEGLIGIBLE]
        if upper <= limit or lower > limit:
            return []
        return [side for side in (False, True) if self.exact[side].lower <= limit < self.exact[side].upper]

    def verdict(self, limit: float) -> tuple[str, str]:
        """With its reason."""
        if self.bounds.upper <= limit:
            return "safe", "the upper bound does not exceed it"
        if self.bounds.lower > limit:
            return "unsafe", "the lower bound exceeds it"
        if not self.unfinished:
            return "undecided", "the exact bounds lie on both sides of it, so more calls would not help"
        return "undecided", "the bounds hold, but lie on both sides of it; a greater max_calls may decide"
