"""The runs that the surrogate is fitted to, and the margins that it fits."""

from collections.abc import Sequence

import numpy as np

from psacalc.core.interval import Floats
from psacalc.reliability.logged_runs import logged_runs
from psacalc.reliability.methods.kriging.design import Coordinates, farthest_rows, nearest
from psacalc.reliability.result import UndefinedModel

MOST_RUNS = 600  # the work of a fit grows with the cube of this
# The margins that may each have a fit, for a cheap and for an expensive model: the work is in proportion.
_MOST_MARGINS = {False: 12, True: 40}


class TrainingRuns:
    """`points` are rows of coordinates; `values` are the model's; `margins` has a row for each fit.

    The model fails at one of `levels` where every margin in one of `cut_sets` is at or below it. For a mean,
    for several levels, or where the modes are only a guide, the one margin is the model's value.
    """

    def __init__(self, coordinates: Coordinates, levels: Floats, design: Floats, calls: int) -> None:
        self.coordinates, self.problem, self.levels = coordinates, coordinates.problem, levels
        self.shift = 0.0  # a level of the model, less the same level of its margins
        self.calls_left = calls
        self.cut_sets: list[Sequence[int]] = [(0,)]
        self.notes: list[str] = []
        self._by_modes = self._merged = False
        self._forget(1)
        earlier = logged_runs(self.problem, [*np.ravel(coordinates.physical(design)), *levels]).T
        if len(earlier) > MOST_RUNS:
            earlier = earlier[farthest_rows(coordinates.scaled(list(earlier.T)), design[:1], MOST_RUNS)]
        self.inherited = len(earlier)
        if len(levels) == 1:
            self._find_modes(design)
        if self.inherited:
            # They cost nothing now. They count, so that a resumed study does not begin its budget anew; but
            # only up to half of it, since they may have been made for another question.
            self.problem.budget.record("calls", (counted := min(self.inherited, self.calls_left // 2)))
            self.calls_left -= counted
            self._record(coordinates.scaled(list(earlier.T)), list(earlier.T), counted=False)
        if self.inherited < len(design):
            self.add(self.new_among(design))
        if self._by_modes and len(self._outputs) > _MOST_MARGINS[self.problem.model.expensive]:
            self._scales = np.ma.masked_invalid(self._outputs).std(axis=1).filled(0)[:, None] + 1e-300
            self._merged, self._modes, self.cut_sets = True, self.cut_sets, [(0,)]

    @property
    def margins(self) -> Floats:
        if not self._merged:
            return self._outputs
        # On a common scale, so that none hides behind another's units. One with no value does not hold.
        scaled = np.where(np.isnan(self._outputs), np.inf, self._outputs / self._scales)
        least = np.min([scaled[list(mode)].max(axis=0) for mode in self._modes], axis=0)
        return np.where(np.isnan(self.values), np.nan, least)[None]

    def add(self, points: Floats) -> None:
        """Run the model at as many of these points as the calls allow."""
        if len(points := points[: self.calls_left]):
            self._record(points, self.coordinates.physical(points), counted=True)
            self.calls_left -= len(points)

    def new_among(self, points: Floats, apart: float = 1e-6) -> Floats:
        return points[nearest(points, self.points) > apart**2] if len(self.points) else points

    def reached(self, level: float) -> bool:
        """Whether there is a mode of which every margin has been at or below the level in some run.

        They need not have been so together: each has its own fit, which then interpolates.
        """
        seen = np.count_nonzero(self.margins <= level - self.shift, axis=1)
        return any(seen[list(mode)].all() for mode in self.cut_sets)

    def obstacle(self) -> str:
        """Why no fit of these runs could be trusted, if there is a reason."""
        if self._merged:
            return f"the model has {len(self._outputs)} margins, which are too many for a fit of each"
        for margin in self.margins:
            groups = np.unique(margin, return_inverse=True)[1]
            same = groups == np.bincount(groups, np.isfinite(margin)).argmax()
            # Runs that share a coordinate, as corners do, may well share a margin that depends on it alone.
            distinct = min(len(np.unique(column)) for column in self.points[same].T.round(9))
            if distinct >= max(4, len(margin) / 5):
                return (
                    f"{same.sum()} runs gave one value, and a surrogate cannot see past a plateau or a jump"
                )
        return ""

    def _find_modes(self, design: Floats) -> None:
        """A function shows its margins only when it is called. An expensive one remembers its runs."""
        model = self.problem.model
        if not model.modes_known:
            self.add(design if model.expensive else design[:1])
        modes = self.problem.failure_modes
        self.notes += modes.notes
        if modes.exact and (len(modes.margins) > 1 or not len(self.values)):
            self._by_modes, self.shift, self.levels = True, self.problem.threshold, np.zeros(1)
            self.cut_sets = [mode.margins for mode in modes.modes]
            points = self.points
            self._forget(len(modes.margins))
            if model.expensive and len(points):
                self._record(points, self.coordinates.physical(points), counted=False)

    def _forget(self, margins: int) -> None:
        self.points, self.values = np.empty((0, self.coordinates.size)), np.empty(0)
        self._outputs = np.empty((margins, 0))

    def _record(self, points: Floats, x: Sequence[Floats], counted: bool) -> None:
        problem = self.problem
        if self._by_modes:
            values, outputs = (problem.evaluate_modes if counted else problem.failure_modes)(x)
        else:
            outputs = (values := (problem.evaluate if counted else problem.model)(x))[None]
        if not len(self.levels) and not np.isfinite(values).all():
            place = problem.describe(np.array(x)[:, np.isfinite(values).argmin()])
            raise UndefinedModel(
                f"the model is undefined or infinite at {place}, so its mean cannot be bounded; "
                "limit the inputs with min= and max=, or give the model a value there"
            )
        self.points, self.values = np.vstack([self.points, points]), np.append(self.values, values)
        self._outputs = np.hstack([self._outputs, np.where(np.isnan(values), np.nan, outputs)])
