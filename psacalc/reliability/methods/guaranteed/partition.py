"""Branch and bound for one bound: the parameter box is cut into regions, and each region's scores into boxes.

A box is failed or safe only if it is so for every parameter in its region. So the greatest mass that is not
safe in any region is an upper bound, and the least failed mass is a lower bound, wherever the extremes lie.
"""

from typing import Any, NamedTuple

import numpy as np

from psacalc.core.interval import Bounds, Floats
from psacalc.enclosure.subdivision import halves
from psacalc.reliability.methods.guaranteed import boxes
from psacalc.reliability.methods.guaranteed.boxes import FAILED, UNDECIDED
from psacalc.reliability.methods.guaranteed.inputs import InputBoxes, InputMap
from psacalc.reliability.methods.guaranteed.intervals import IntervalClassifier
from psacalc.reliability.methods.guaranteed.monotone import MonotoneClassifier

_MOST_VALUES = 30_000_000  # in the undecided boxes, which bounds the memory
_BATCH = 20_000  # boxes cut at once
_CUT_REGION_ABOVE = 0.6  # the share of a region's undecided mass that its parameters must account for
_LEAST_SHARE = 0.02  # of the width, among all inputs, so that one with no slope here is still cut at last
_WIDTH_POWER = 0.3  # favours the wider sides, so that unbounded ones go first and equal shares take turns
_MOSTLY_SAFE = 0.2  # while the failed mass is below this share of the undecided, most of that is safe


class UndecidedBoxes(NamedTuple):
    """The last axis of each array counts the boxes."""

    u: Floats
    region: Any
    mass: Floats
    x: Floats
    axis: Any  # to cut next
    parameter_shares: Floats  # of the model's width over the box

    def take(self, chosen: Any) -> "UndecidedBoxes":
        return UndecidedBoxes(*(field[..., chosen] for field in self))


class Partition:
    def __init__(
        self, inputs: InputMap, classifier: IntervalClassifier | MonotoneClassifier, level: float, upper: bool
    ) -> None:
        self.inputs, self.classifier, self.level, self.upper = inputs, classifier, level, upper
        self.axes = inputs.factor.shape[1]
        self.regions = inputs.region[..., None].copy()
        self.masses = np.zeros((4, 1))  # of each class in each region; UNDECIDED is for boxes given up
        self.undecided = self._classified(boxes.whole_space(self.axes), np.zeros(1, int))
        self.exhausted = False  # nothing more can be done for the bound
        self.effort = 0  # steps and boxes so far

    def bracket(self, upper: bool) -> tuple[Bounds, Floats]:
        """Ends that hold the exact bound, and the middle of the region that gives the inner one."""
        low, high = self._region_brackets(upper)
        ends = Bounds(low.max(), high.max()) if upper else Bounds(low.min(), high.min())
        return ends, self.regions[..., low.argmax() if upper else high.argmin()].mean(axis=0)

    def refine(self, goal: float) -> None:
        """Work on the regions that are furthest from showing that the bound is no worse than `goal`."""
        low, high = self._region_brackets(self.upper)
        outer, inner = (high, low) if self.upper else (-low, -high)
        self._retire(outer[self.undecided.region] < inner.max(), UNDECIDED)  # these cannot hold the extreme
        live = np.bincount(self.undecided.region, minlength=len(outer)) > 0
        if not live.any() or outer[live].max() < outer.max() or self.undecided.x.size > _MOST_VALUES:
            self.exhausted = True
            return
        chosen = live & (outer >= min((outer.max() + (goal if self.upper else -goal)) / 2, outer.max()))
        before = self.classifier.affordable
        if not (isinstance(self.classifier, MonotoneClassifier) and self._run_model(self.classifier, chosen)):
            self._cut(chosen)
        self.effort += 1 + before - self.classifier.affordable

    def _region_brackets(self, upper: bool) -> Bounds:
        """For each region, ends that hold the upper or the lower probability at any parameters in it."""
        failed, safe, mixed, doubt = self.masses
        doubt = doubt + np.bincount(self.undecided.region, self.undecided.mass, len(doubt))
        counted, rest = (failed + mixed, safe) if upper else (failed, safe + mixed)
        return Bounds(
            boxes.probability(counted, rest + doubt, self.axes).lower,
            boxes.probability(counted + doubt, rest, self.axes).upper,
        )

    def _run_model(self, classifier: MonotoneClassifier, chosen: Any) -> bool:
        """Once there are many undecided boxes for each run, only more runs can help. False if boxes can."""
        undecided = self.undecided.take(chosen[self.undecided.region])
        runs, count = len(classifier.runs.values), len(undecided.mass)
        if count < min(200 + 20 * runs, 10_000) and self.axes and classifier.affordable > 1:
            return False
        # The candidates stand for equal shares of the undecided mass.
        size, total = min(400 + 4 * runs, 1500), undecided.mass.cumsum()
        sample = undecided.take(np.searchsorted(total, (np.arange(size) + 0.5) / size * total[-1]))
        middle = boxes.centre(sample.u)
        low, high = self.inputs.boxes(np.array([middle, middle]), self.regions, sample.region).hull
        candidates = np.where(self.inputs.ends[:, None] > 0, high, low)
        mostly_safe = self.masses[FAILED, chosen].sum() < _MOSTLY_SAFE * total[-1]
        if classifier.run_some(candidates, self.level, mostly_safe):
            state = classifier.classes(self.undecided.x, self.level, first=runs)
            self._retire(state != UNDECIDED, state[state != UNDECIDED])
            return True
        self.exhausted = count > 2000 + 300 * runs  # until then, finer boxes still get more from the runs
        return self.exhausted

    def _cut(self, chosen: Any) -> None:
        """Cut the regions whose parameters cause most of their undecided mass, and the others' boxes."""
        old, count, affordable = self.undecided, len(chosen), self.classifier.affordable // 2
        most = min(affordable, _BATCH)
        doubt = np.bincount(old.region, old.mass, count)
        shares = np.reshape(
            [np.bincount(old.region, old.mass * row, count) for row in old.parameter_shares], (-1, count)
        )
        due = chosen & (shares.sum(axis=0) > _CUT_REGION_ABOVE * doubt)
        # All of a region's boxes are classified again in each half. One region is cut even if over the batch.
        sizes = np.cumsum(np.bincount(old.region, minlength=count) * due)
        cut = due & (sizes <= max(most, sizes[due].min(initial=affordable)))
        moved = cut[old.region]
        splits = np.flatnonzero((chosen & ~(due & cut.any()))[old.region])
        if splits.size:
            priority = old.mass / doubt[old.region] * np.maximum(1 - old.parameter_shares.sum(axis=0), 1e-9)
            splits = splits[boxes.heaviest(priority[splits], max(most - moved.sum(), 0))]
        if not (cut.any() or (splits.size and self.axes)):
            self.exhausted = True
            return
        if cut.any():
            self._halve_regions(cut, shares[:, cut].argmax(axis=0))
        twin = count + np.cumsum(cut) - 1
        u, region = [old.u[..., moved]] * 2, [old.region[moved], twin[old.region[moved]]]
        if self.axes:
            u.append(boxes.split(old.u[..., splits], old.axis[splits]))
            region.append(np.tile(old.region[splits], 2))
            moved[splits] = True
        new = self._classified(np.concatenate(u, axis=2), np.concatenate(region))
        pairs = zip(old.take(~moved), new, strict=True)
        self.undecided = UndecidedBoxes(*(np.concatenate(pair, axis=-1) for pair in pairs))

    def _halve_regions(self, cut: Any, parameter: Any) -> None:
        """The first halves stay in place, and the second go at the end. Both inherit the decided masses."""
        self.regions[..., cut], second = np.split(halves(self.regions[..., cut], parameter), 2, axis=2)
        self.regions = np.dstack([self.regions, second])
        self.masses = np.hstack([self.masses, self.masses[:, cut]])

    def _retire(self, done: Any, state: Any) -> None:
        """Move some undecided boxes into the masses of their classes."""
        if done.any():
            np.add.at(self.masses, (state, self.undecided.region[done]), self.undecided.mass[done])
            self.undecided = self.undecided.take(~done)

    def _classified(self, u: Floats, region: Any) -> UndecidedBoxes:
        """Add the boxes that can be decided to the masses, and give back the others."""
        x, mass = self.inputs.boxes(u, self.regions, region), boxes.mass(u)
        state = self.classifier.classify(x, self.level, self.upper, self.inputs.free)
        left = state == UNDECIDED
        if self.axes:
            left &= (u[1] - u[0] > boxes.NARROWEST).any(axis=0) & (mass > 1e-290)
        np.add.at(self.masses, (state[~left], region[~left]), mass[~left])
        u, region, x = u[..., left], region[left], x.take(left)
        shares = self.classifier.shares(x.hull) + _LEAST_SHARE / len(x.first[0])
        shares /= shares.sum(axis=0)
        axis = next_axis(u, x, shares, self.inputs.factor)
        return UndecidedBoxes(
            u, region, mass[left], x.hull, axis, self._parameter_shares(u, region, x, shares)
        )

    def _parameter_shares(self, u: Floats, region: Any, x: InputBoxes, shares: Floats) -> Floats:
        """An input's share, times the part of its width that is imprecision, shared among its parameters."""
        owners, regions = self.inputs.owners, self.regions[..., region]
        # A parameter can be felt at one end of a box and not at the other.
        effects = sum(self.inputs.parameter_effects(np.clip(end, -38, 38), regions) for end in u)
        effects *= regions[1] - regions[0] > 1e-13 * np.abs(regions).max(axis=0)
        width = x.last[1] - x.first[0]
        imprecise = np.fmax(1 - x.scatter / width, 0.0) * np.isfinite(u).all(axis=(0, 1))
        weights = shares * (width > 0)
        of_input = (weights / weights.sum(axis=0) * imprecise)[owners]
        return np.fmax(of_input * effects / ((owners[:, None] == owners) @ effects), 0.0)


def next_axis(u: Floats, x: InputBoxes, shares: Floats, factor: Floats) -> Any:
    """An unbounded axis if there is one; otherwise the one that adds most to the model's width."""
    if not u.shape[1]:
        return np.zeros(u.shape[2], int)
    width, weight = u[1] - u[0], np.abs(factor)
    hull = x.last[1] - x.first[0]
    scattered = np.where(np.isinf(hull), x.scatter > 0, np.fmin(x.scatter / hull, 1.0))
    score = width * (weight.T @ np.nan_to_num(shares * scattered / (weight @ width), posinf=0.0))
    score = np.fmax(score, 1e-12) * width**_WIDTH_POWER
    return np.where(width > boxes.NARROWEST, score, -1).argmax(axis=0)
