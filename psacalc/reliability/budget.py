"""Counting model calls, and sharing out max_calls. Effort depends on counts alone, never on the clock."""

import math
import threading
from collections import Counter
from typing import Literal

from psacalc.core.errors import NumberError

# Without max_calls, steps are sized to end within this much work: some seconds for a formula.
USUAL_WORK = 6e7
_ENCLOSURE_WORK = 20  # the calls that take as long as one box of interval arithmetic
_BOX_COST_RESERVE = 1.3  # boxes near failure cost more than the average, and a batch cut short is lost
_COUNTING = threading.Lock()  # chunks of samples may be run in several threads

# With free inputs a sample is a box, which takes several calls. An enclosure is work, but is not a call.
Count = Literal["calls", "samples", "undefined samples", "boxes", "calls for boxes", "enclosures"]


class OutOfCalls(NumberError):
    """Raised in place of a call beyond the budget. A method catches it, and answers with what it has."""


class Budget:
    """What one step of a study may spend, and what it has spent. A share's spending counts in its parent.

    `limit` is never exceeded. `work` only guides the size of steps when the user has set no limit.
    """

    def __init__(self, limit: int | None, work: float = USUAL_WORK, parent: "Budget | None" = None) -> None:
        self.limit, self.work, self.counts = limit, work, Counter[Count]()
        self._lineage: list[Budget] = [self, *(parent._lineage if parent else ())]
        self.totals = self._lineage[-1].counts  # of the whole study

    def share(self, fraction: float) -> "Budget":
        """A budget of this fraction of what is left. Whatever it does not spend stays with this one."""
        limit = None if self.limit is None else int(fraction * self.remaining)
        return Budget(limit, fraction * self._work_left, self)

    @property
    def remaining(self) -> float:
        """The calls that may still be made."""
        return min(
            math.inf if part.limit is None else part.limit - part.counts["calls"] for part in self._lineage
        )

    def affordable(self, box_cost: float = 0) -> float:
        """The points that what is left would pay for; or the boxes, given a first guess at their cost."""
        limited = self.limit is not None
        left = self.remaining if limited else self._work_left
        if not box_cost:
            return left
        spent = self.totals["calls for boxes"] + (
            0 if limited else _ENCLOSURE_WORK * self.totals["enclosures"]
        )
        return left / (_BOX_COST_RESERVE * (spent + box_cost) / (self.totals["boxes"] + 1))

    def require(self, calls: int) -> None:
        if calls > self.remaining:
            raise OutOfCalls(
                f"max_calls={self._lineage[-1].limit} ran out before there was an answer; raise it"
            )

    def record(self, count: Count, number: int) -> None:
        with _COUNTING:
            for part in self._lineage:
                part.counts[count] += number

    @property
    def _work_left(self) -> float:
        """Never less than a twentieth, so that one step that overruns cannot starve the next."""
        return max(
            self.work - self.counts["calls"] - _ENCLOSURE_WORK * self.counts["enclosures"], self.work / 20
        )
