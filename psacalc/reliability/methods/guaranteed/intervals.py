"""Classifying boxes by interval arithmetic. Each box that is enclosed counts as a call."""

from typing import Any

import numpy as np

from psacalc.core.interval import Floats
from psacalc.core.progress import progress
from psacalc.enclosure.form import IntervalForm
from psacalc.enclosure.subdivision import halves, sides
from psacalc.reliability.methods.guaranteed.boxes import FAILED, MIXED, SAFE, UNDECIDED
from psacalc.reliability.methods.guaranteed.inputs import InputBoxes
from psacalc.reliability.problem import Problem

UNDEFINED = "The model may be undefined for some inputs; the upper bound counts them as failed."
_DEPTH = 16  # of cuts in the free inputs of one box


class IntervalClassifier:
    """It stops when the problem's calls are spent, or when the form has done so much more `work`."""

    def __init__(self, problem: Problem, form: IntervalForm, work: float) -> None:
        self.budget, self.form, self._most_work = problem.budget, form, form.work + work
        self.notes: list[str] = []

    @property
    def affordable(self) -> int:
        """The boxes that may still be classified."""
        return int(self.budget.remaining) if self.form.work < self._most_work else 0

    def classify(self, x: InputBoxes, level: float, upper: bool, free: Any) -> Any:
        state = self._classes(x.hull, level)
        if free.any():
            undecided = state == UNDECIDED
            state[undecided] = self._over_free_inputs(x.take(undecided), level, upper, free)
        return state

    def shares(self, x: Floats) -> Floats:
        """Each input's share of the model's width over each box."""
        return self.form.shares(sides(x))

    def _classes(self, x: Floats, level: float) -> Any:
        state, count = np.full(x.shape[2], UNDECIDED), min(x.shape[2], self.affordable)
        if count <= 0:
            return state
        self.budget.record("calls", count)
        progress(f"{self.budget.totals['calls']:,} boxes")
        lower, upper, undefined = self.form.enclose(sides(x[..., :count]), level)
        classes = [UNDECIDED, FAILED, SAFE]
        state[:count] = np.select([undefined, upper <= level, lower > level], classes, UNDECIDED)
        if (blank := np.flatnonzero(undefined & np.isinf(lower) & np.isinf(upper))).size:
            state[blank[self.form.nowhere_defined(sides(x[..., blank]))]] = MIXED
            if (state == MIXED).any():
                self.notes = [UNDEFINED]
        return state

    def _over_free_inputs(self, whole: InputBoxes, level: float, upper: bool, free: Any) -> Any:
        """Cut the free inputs' intervals into parts, since finer scores would not narrow them.

        The upper bound leaves a box out if all its parts are safe. It never can, if a part that is not safe
        meets the free intervals at every score in the box. For the lower bound, read failed for safe.
        """
        wanted = SAFE if upper else FAILED
        x, scatter = whole.hull, whole.scatter
        state, owner = np.full(x.shape[2], wanted), np.arange(x.shape[2])
        for _ in range(_DEPTH):
            width = x[1] - x[0]
            wide = free[:, None] & np.isfinite(x).any(axis=0) & (width > 2 * scatter[:, owner])
            last = ~wide.any(axis=0) | (np.bincount(owner)[owner] > 2 * _DEPTH)
            state[owner[last]] = np.where(state[owner[last]] == MIXED, MIXED, UNDECIDED)
            going = ~last & (state[owner] != MIXED)
            x, owner, wide = x[..., going], owner[going], wide[:, going]
            if not owner.size:
                break
            axis = np.where(wide, self.shares(x), -1).argmax(0)
            x, owner = halves(x, axis), np.tile(owner, 2)
            found = self._classes(x, level)
            meets = ((x[0] <= whole.first[1][:, owner]) & (x[1] >= whole.last[0][:, owner]))[free].all(axis=0)
            against = (found != wanted) & (found != UNDECIDED)
            state[owner[against & (state[owner] != MIXED)]] = UNDECIDED
            state[owner[against & meets]] = MIXED
            going = (found == UNDECIDED) & (state[owner] != MIXED)
            x, owner = x[..., going], owner[going]
        state[owner] = UNDECIDED
        return state
