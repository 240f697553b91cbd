"""Classifying boxes from runs of a model that is taken to be monotone in each input.

With each input signed so that the model rises with it, a safe run makes everything above it safe, and a
failed run makes everything below it fail. So one run serves every box that it dominates, where Tonon (2004)
runs the corners of each box.
"""

from typing import Any

import numpy as np

from psacalc.core.errors import InputError, NumberError
from psacalc.core.interval import Floats
from psacalc.reliability.logged_runs import logged_runs
from psacalc.reliability.methods.guaranteed.boxes import FAILED, SAFE, UNDECIDED
from psacalc.reliability.methods.guaranteed.inputs import InputBoxes
from psacalc.reliability.methods.guaranteed.next_runs import at_or_below, most_deciding, towards_failure
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import UndefinedModel

_NOISE = 1e-9  # relative; a smaller fall contradicts nothing, unless it crosses the threshold
_SIDES = 3_000_000  # of the boxes that are classified by default: they cost time, though no calls
_BISECTION = 3 / 2 ** np.arange(6)  # its steps, in scores
_BATCH = 96  # runs at once
_CHUNK = 2048  # boxes at once, which bounds the memory
_MOST_INHERITED = 4000  # runs, each of which is compared with every other
_EXAMPLE = "monotone=strength:increasing, load:decreasing"


class MonotoneRuns:
    """The runs that have been made, as columns. `levels` are the thresholds that they are compared with."""

    def __init__(self, directions: Floats, levels: Floats) -> None:
        self.directions, self.levels = directions.copy(), levels
        self.points, self.values = np.empty((len(directions), 0)), np.empty(0)

    @property
    def signed(self) -> Floats:
        return self.directions[:, None] * self.points

    def inherit(self, problem: Problem) -> None:
        """Take in the runs of earlier studies. They do not count, since they may decide nothing here."""
        study = [*corner(problem, np.ones(len(self.directions)), 3), *self.directions, *self.levels]
        if (points := logged_runs(problem, study)[:, :_MOST_INHERITED]).size:
            values = problem.model(list(points))
            self.points, self.values = points[:, ~np.isnan(values)], values[~np.isnan(values)]

    def find_directions(self, problem: Problem) -> None:
        """Move each input alone between corners. A flat one is tried from other corners, then wider ones."""
        count, given = len(self.directions), self.directions != 0
        others = problem.generator("monotone corners").integers(2, size=(4, count))
        for score in (3.0, 6.0):
            ends = np.array([corner(problem, np.full(count, side), score) for side in (-1, 1)])
            self.directions[(ends[0] == ends[1]) & (self.directions == 0) & (score > 3)] = 1
            for start in [np.zeros(count, int), np.ones(count, int), *others]:
                unknown = np.flatnonzero((self.directions == 0) & (ends[0] < ends[1]))
                if not unknown.size:
                    break
                corners = np.column_stack([start, start[:, None] ^ np.eye(count, dtype=int)[:, unknown]])
                values = self._evaluate(problem, np.take_along_axis(ends.T, corners, axis=1))
                rise = np.where(values[1:] > values[0], 1, np.where(values[1:] < values[0], -1, 0))
                self.directions[unknown] = rise * (1 - 2 * start[unknown])
        if flat := [name for name, way in zip(problem.inputs, self.directions, strict=True) if not way]:
            raise InputError(
                f"the model does not change with {', '.join(flat)} between the corners that were tried, so "
                f"the direction is not known; if the model is monotone, give it, as in {_EXAMPLE}"
            )
        # Later runs keep to the limit state, and might never show that a direction is wrong. So the medians
        # are run, for a peak between the corners; and from there each input whose direction was given.
        middle, better = corner(problem, -self.directions, 0), corner(problem, self.directions, 1)
        moved = np.where(np.eye(count, dtype=bool)[:, given], better[:, None], middle[:, None])
        self._evaluate(problem, np.unique(np.column_stack([middle, moved]), axis=1))
        self._check(problem, 0)

    def add(self, problem: Problem, points: Floats) -> None:
        before = len(self.values)
        self._evaluate(problem, points)
        self._check(problem, before)

    def describe(self, problem: Problem) -> str:
        named = list(zip(problem.inputs, self.directions, strict=True))
        groups = {
            word: ", ".join(name for name, direction in named if direction == way)
            for word, way in (("increasing", 1), ("decreasing", -1))
        }
        return "; ".join(f"{word} in {names}" for word, names in groups.items() if names)

    def _evaluate(self, problem: Problem, points: Floats) -> Floats:
        """No point is run twice."""

        def same() -> Any:
            return at_or_below(points, self.points) & at_or_below(self.points, points).T

        if (new := points[:, ~same().any(axis=1)]).size:
            values = problem.evaluate(list(new))
            if np.isnan(values).any():
                raise UndefinedModel(
                    f"the model is undefined at {problem.describe(new[:, np.isnan(values).argmax()])}, so it "
                    "is not monotone there; give it a value, or limit the inputs with min= and max="
                )
            self.points, self.values = np.hstack([self.points, new]), np.append(self.values, values)
        return self.values[same().argmax(axis=1)]

    def _check(self, problem: Problem, first: int) -> None:
        """Every run from `first` on is compared with every run that is at or below it, or at or above it."""
        signed, values = self.signed, self.values
        size, band = np.abs(np.nan_to_num(values, posinf=0, neginf=0)), np.searchsorted(self.levels, values)
        everything, new = np.arange(len(values)), np.arange(first, len(values))
        for low, high in ((everything, new), (new, everything)):
            i, j = np.nonzero(
                at_or_below(signed[:, low], signed[:, high]) & (values[low, None] > values[high])
            )
            i, j = low[i], high[j]
            wrong = (values[i] - values[j] > _NOISE * (size[i] + np.median(size))) | (band[i] > band[j])
            if wrong.any():
                a, b = i[wrong][0], j[wrong][0]
                raise NumberError(
                    f"the runs contradict monotone ({self.describe(problem)}): the model is {values[a]:.10g} "
                    f"at {problem.describe(self.points[:, a])}, so it should be no less at "
                    f"{problem.describe(self.points[:, b])}, but it is {values[b]:.10g}; "
                    "check the directions, or use a formula or another method"
                )


class MonotoneClassifier:
    """It makes further runs with the problem's calls. `effort` scales the boxes that it will classify."""

    def __init__(self, problem: Problem, runs: MonotoneRuns, effort: float) -> None:
        self.problem, self.runs = problem, runs
        self.affordable = int(_SIDES * effort / len(problem.inputs))

    def bisect(self, level: float, upper: bool) -> None:
        """Find the limit state on the diagonal, so that a rare failure is met within a few runs."""
        problem, directions = self.problem, self.runs.directions

        def fails(score: float) -> bool:
            point = on_envelopes(problem, directions * score, directions * (-1 if upper else 1))[:, None]
            if self._undecided(point, level)[0] and problem.remaining and np.isfinite(point).all():
                self.runs.add(problem, point)
            return bool(self.classes(np.array([point, point]), level)[0] == FAILED)

        score = 0.0
        for step in _BISECTION:
            score += step if fails(score) else -step
        if abs(score) == _BISECTION.sum():  # not found; for bounded inputs, the last corner may decide all
            fails(score * np.inf)

    def classify(self, x: InputBoxes, level: float, upper: bool, free: Any) -> Any:
        self.affordable -= x.first.shape[2]
        return self.classes(x.hull, level)

    def shares(self, x: Floats) -> Floats:
        """Nothing is known of the slopes."""
        return np.full(x.shape[1:], 1 / x.shape[1])

    def run_some(self, candidates: Floats, level: float, mostly_safe: bool) -> bool:
        """Run the model at the best of these points; False if none can help, or there are no calls."""
        problem, runs = self.problem, self.runs
        candidates = candidates[:, np.isfinite(candidates).all(axis=0)]
        candidates = candidates[:, self._undecided(candidates, level)]
        count = int(min(1 + len(runs.values) // 16, problem.remaining, _BATCH))
        points = candidates[:, most_deciding(runs.directions[:, None] * candidates, count)]
        if not points.size:
            return False
        if mostly_safe:
            worst = corner(problem, -runs.directions, 6)
            moved = np.transpose(
                [towards_failure(x, worst, runs.points, runs.values - level) for x in points.T]
            )
            points = np.where(self._undecided(moved, level), moved, points)
        self.runs.add(problem, points)
        return True

    def classes(self, x: Floats, level: float, first: int = 0) -> Any:
        """Those that the runs from `first` on give to these boxes."""
        runs, failed = self.runs.signed[:, first:], self.runs.values[first:] <= level
        signed, state = self.runs.directions[:, None] * x, np.full(x.shape[2], UNDECIDED)
        for start in range(0, len(state), _CHUNK):
            part = slice(start, start + _CHUNK)
            state[part][at_or_below(-runs[:, failed], -signed[..., part].max(axis=0)).any(axis=0)] = FAILED
            state[part][at_or_below(runs[:, ~failed], signed[..., part].min(axis=0)).any(axis=0)] = SAFE
        return state

    def _undecided(self, points: Floats, level: float) -> Any:
        return self.classes(np.array([points, points]), level) == UNDECIDED


def corner(problem: Problem, signs: Floats, score: float) -> Floats:
    return on_envelopes(problem, signs * score, signs)


def on_envelopes(problem: Problem, scores: Floats, signs: Floats) -> Floats:
    """Each input at its score, on its lower or upper envelope; where that is infinite, on the other."""
    pairs = zip(problem.inputs.values(), scores, strict=True)
    low, high = np.hstack([pbox.quantile_range(np.array([score])) for pbox, score in pairs])
    return np.where(np.isinf(low) | (signs > 0) & np.isfinite(high), high, low)
