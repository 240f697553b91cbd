"""A cell model with inputs that Goal Seek would find: each is solved for again at every sample."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, NoReturn

import numpy as np

from psacalc.core.errors import InputError
from psacalc.core.interval import Bounds, Floats
from psacalc.enclosure.outcome import NoIntervalForm
from psacalc.models.model import FailureModes, Model
from psacalc.models.roots import follow_roots, known_root
from psacalc.models.steps import StepModel

_PROBES = 64  # points in the inputs' ranges, to see whether a root keeps its sign


class GoalEquation(NamedTuple):
    text: str  # such as "Beam!B9 = 0"
    residual: StepModel  # the cell less its target


class GoalSeekModel(Model):
    """`goals` are by the name of the input that each is solved for. `nominal` has every input's value."""

    def __init__(
        self, model: StepModel, goals: Mapping[str, GoalEquation], nominal: Mapping[str, float]
    ) -> None:
        self.model, self.goals, self.label = model, goals, model.label
        used = {*model.names, *(name for goal in goals.values() for name in goal.residual.names)}
        self.names = [name for name in nominal if name in used and name not in goals]
        self._nominal = np.array([nominal[name] for name in self.names]).reshape(-1, 1)
        self._root = self._nominal_root(np.array([nominal[name] for name in goals]))
        self._start = known_root(
            lambda t, y, _: self._residuals(self._nominal.repeat(len(t), 1), y), self._root
        )
        self._no_root = ""

    @property
    def fingerprint(self) -> str:
        """The nominal values choose among the roots, so they are part of it."""
        residuals = [(name, goal.residual.fingerprint) for name, goal in self.goals.items()]
        return f"{self.model.fingerprint} {residuals} {self._nominal.tolist()} {self._root.tolist()}"

    @property
    def trouble(self) -> str:
        return self._no_root or self.model.trouble

    @property
    def looks_like_ratio(self) -> bool:
        return self.model.looks_like_ratio

    def __call__(self, x: Sequence[Floats]) -> Floats:
        solved, columns = self._solved(x)
        values = np.full(len(solved), np.nan)
        values[solved] = self.model(columns)
        return values

    def interval_form(self) -> NoReturn:
        raise NoIntervalForm("a value that is found by PSA_GOAL_SEEK has no interval form")

    def failure_modes(
        self,
        threshold: float = 0.0,
        at: Sequence[Floats] | None = None,
        ranges: Sequence[Bounds] | None = None,
    ) -> FailureModes:
        typical = self._nominal if at is None else np.array(at)
        roots = self._roots(typical)
        point = self._named(typical, np.where(np.isnan(roots), self._root[:, None], roots))
        ends = None
        if ranges is not None:
            known = dict(zip(self.names, ranges, strict=True)) | self._signs(ranges)
            ends = [known[name] for name in self.model.names]
        modes = self.model.failure_modes(threshold, [point[name] for name in self.model.names], ends)

        def evaluate(x: Sequence[Floats]) -> tuple[Floats, Floats]:
            solved, columns = self._solved(x)
            values, margins = np.full(len(solved), np.nan), np.full((len(modes.margins), len(solved)), np.nan)
            values[solved], margins[:, solved] = modes(columns)
            return values, margins

        return replace(modes, evaluate=evaluate)

    def _named(self, x: Floats, y: Floats) -> dict[str, Floats]:
        return dict(zip([*self.names, *self.goals], [*x, *y], strict=True))

    def _residuals(self, x: Floats, y: Floats) -> Floats:
        values = self._named(x, y)
        return np.array(
            [g.residual([values[name] for name in g.residual.names]) for g in self.goals.values()]
        )

    def _nominal_root(self, typed: Floats) -> Floats:
        """The sheet's own value may be rough, or out of date. Its residual is taken away by degrees."""
        left = self._residuals(self._nominal, typed[:, None])

        def residuals(t: Floats, y: Floats, _: Any) -> Floats:
            return self._residuals(self._nominal.repeat(len(t), 1), y) - (1 - t) * left

        if np.isnan(root := follow_roots(residuals, known_root(residuals, typed), 1)[:, 0]).any():
            raise InputError(
                f"at the nominal values, no value of {' and '.join(self.goals)} gives {self._wanted()}; "
                "run Goal Seek in the sheet, so that each starts from its root"
            )
        return root

    def _roots(self, x: Floats) -> Floats:
        """Each is followed along the straight line from the nominal values."""

        def residuals(t: Floats, y: Floats, samples: Any) -> Floats:
            ends = x.take(samples, axis=1)
            return self._residuals(ends if (t == 1).all() else (1 - t) * self._nominal + t * ends, y)

        return follow_roots(residuals, self._start, x.shape[1]) if x.size else np.empty((len(self.goals), 0))

    def _solved(self, x: Sequence[Floats]) -> tuple[Any, list[Floats]]:
        """Which samples have roots, and the inner model's inputs at those."""
        points = np.array(x, float)
        roots = self._roots(points)
        solved = ~np.isnan(roots).any(axis=0)
        if not self._no_root and not solved.all():
            where = ", ".join(
                f"{n}={v:.4g}" for n, v in zip(self.names[:8], points[:, solved.argmin()], strict=False)
            )
            self._no_root = (
                f"For example, no value of {' and '.join(self.goals)} gives {self._wanted()} at {where}."
            )
        values = self._named(points[:, solved], roots[:, solved])
        return solved, [values[name] for name in self.model.names]

    def _signs(self, ranges: Sequence[Bounds]) -> dict[str, Bounds]:
        """A range for each root: the half-line in which it is seen to stay, if any."""
        ends = np.array([(np.min(lower), np.max(upper)) for lower, upper in ranges])
        ends = np.where(np.isfinite(ends), ends, self._nominal)
        share = np.random.default_rng(0).uniform(size=(len(ends), _PROBES))
        roots = np.column_stack([self._root, self._roots(ends[:, :1] + share * np.diff(ends))])
        return {
            name: Bounds(0.0 if np.nanmin(row) > 0 else -np.inf, 0.0 if np.nanmax(row) < 0 else np.inf)
            for name, row in zip(self.goals, roots, strict=True)
        }

    def _wanted(self) -> str:
        return " and ".join(goal.text for goal in self.goals.values())
