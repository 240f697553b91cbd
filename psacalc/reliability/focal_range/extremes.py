"""The least or greatest value of a model in each of many boxes: the samples of free p-boxes.

A formula's is proved by branch and bound. A black box's is searched for, and a note says so.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from psacalc.core.interval import Bounds, Floats
from psacalc.core.notes import note
from psacalc.enclosure.outcome import NoIntervalForm
from psacalc.enclosure.subdivision import sides, subdivide
from psacalc.models.model import Model
from psacalc.reliability.budget import Budget
from psacalc.reliability.focal_range.batch import BoxBatch, Evaluate
from psacalc.reliability.focal_range.search import best_places, probe, search

TOLERANCE = 0.01  # of the model's variation in a box, to which an extreme is proved
_CHUNK = 2048  # boxes at a time, which bounds the memory that their parts take
_MOST_PARTS = 512  # of one box
_HINT_SHARE = 1 / 40  # of the calls
_SEARCHED = (
    "The model's extremes over {} were found by search, not proved, because {}. "
    "A narrow dip or peak could be missed, which would make the bounds too narrow."
)
_UNDECIDED = (
    "Interval arithmetic could not pin down the model's extremes over some samples' boxes. "
    "They are counted on the side of wider bounds, which may therefore be wider than they need be."
)


class FocalRange:
    """One end of the range. The greatest of g is found as minus the least of −g."""

    def __init__(self, model: Model, evaluate: Evaluate, greatest: bool, budget: Budget) -> None:
        self.evaluate, self.budget, self.sign = evaluate, budget, -1.0 if greatest else 1.0
        try:
            self.form, self.unprovable = model.interval_form(), ""
        except NoIntervalForm as reason:
            self.unprovable = str(reason).rstrip(".")

    @np.errstate(all="ignore")
    def learn_hints(self, remote_boxes: Callable[[int], Sequence[Bounds]], wide: int) -> list[Floats]:
        """Places for a search to try in every box: the best of remote boxes, where each mode has its turn."""
        spare = _HINT_SHARE * self.budget.remaining  # each box is probed, then tried at every other's best
        count = int(min(spare / (2 * wide + 2), math.sqrt(spare), 96))
        if not self.unprovable or count < 4 or wide < 2:
            return []
        return best_places(BoxBatch.of(self.evaluate, remote_boxes(count), self.sign))

    @np.errstate(all="ignore")
    def extremes(
        self, box: Sequence[Bounds], threshold: float | None, hints: Sequence[Floats] = ()
    ) -> Floats:
        """The extreme in each box; NaN where the model is undefined in it and that could change the answer.

        With a threshold, only whether the extreme is ≤ threshold is decided; values far from it are rough.
        A box's result does not depend on the other boxes.
        """
        # g > threshold is −g ≤ the float just below −threshold.
        level = threshold if threshold is None or self.sign > 0 else float(np.nextafter(-threshold, -np.inf))
        whole, before = BoxBatch.of(self.evaluate, box, self.sign), self.budget.totals["calls"]
        chunks = np.split(np.arange(len(whole.best)), range(_CHUNK, len(whole.best), _CHUNK))
        least = np.concatenate([self._least(whole.take(rows), level, hints) for rows in chunks])
        self.budget.record("boxes", len(least))
        self.budget.record("calls for boxes", self.budget.totals["calls"] - before)
        return self.sign * least

    def _least(self, batch: BoxBatch, level: float | None, hints: Sequence[Floats]) -> Floats:
        if not batch.wide:
            return batch.function(list(batch.lower))
        if self.unprovable:
            note(_SEARCHED.format("each sample's box", self.unprovable))
            for place in hints:
                batch.visit(place)
            search(batch, level)
        else:
            self._prove(batch, level)
        decided = np.zeros_like(batch.undefined) if level is None else batch.best <= level
        return np.where(batch.undefined & ~decided, np.nan, batch.best)

    def _prove(self, batch: BoxBatch, level: float | None) -> None:
        """A first look finishes most boxes. Any doubt that subdivision leaves widens the bounds."""
        slack = TOLERANCE * np.nan_to_num(probe(batch), posinf=0.0) + 1e-12 * abs(batch.best)

        def goal(slack: Floats, best: Floats) -> Floats:
            """What no value may reach: the level, or without one, a value clearly below the best."""
            return np.nextafter(best - slack, -np.inf) if level is None else np.full(best.shape, level)

        boxes, aim = np.array([batch.lower, batch.upper]), goal(slack, batch.best)
        lower, upper, doubtful = self.form.enclose(sides(boxes), None if level is None else self.sign * level)
        floor = lower if self.sign > 0 else -upper
        self.budget.record("enclosures", len(floor))
        if (left := (batch.best > aim) & ((floor <= aim) | doubtful) & ~batch.undefined).any():
            signs, aims = np.full(left.sum(), self.sign), partial(goal, slack[left])
            found = subdivide(
                self.form, self.evaluate, boxes[..., left], signs, batch.best[left], aims, _MOST_PARTS
            )
            batch.best[left], floor[left] = found.best, found.floor
            batch.undefined |= np.isnan(batch.best)
            self.budget.record("enclosures", 2 * found.enclosed)  # and as many of their slopes
        if level is not None:
            rests_on_floor = (floor <= level) & (batch.best > level) & ~batch.undefined
            floor = np.maximum(floor, level - 3 * slack)  # a value near the level is better to steer by
        elif not (rests_on_floor := np.isfinite(floor) | np.isinf(batch.best) | batch.undefined).all():
            note(_SEARCHED.format("some samples' boxes", "interval arithmetic gave no limit there"))
            with batch.only(~rests_on_floor) as rest:
                search(rest, None)
        if (rests_on_floor & (batch.best - floor > 2 * slack + 1e-9 * abs(floor))).any():
            note(_UNDECIDED)
        np.copyto(batch.best, floor, where=rests_on_floor)
