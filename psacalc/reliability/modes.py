"""Bounds on the probability of each failure mode by itself."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from psacalc.core.interval import Bounds, Floats
from psacalc.models.model import FailureMode, FailureModes, Model
from psacalc.reliability.estimators.limit_state import LimitState
from psacalc.reliability.outer_loop.first_order import FirstOrder, worst_for_each_mode
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import Estimate, ModeEstimates, weakest_kind

_MOST_SAMPLED = 40  # modes; each takes a run of its own, so any others get a first-order estimate
_WORK_SHARE = 0.25  # of one study's usual work, for all the modes together
_NAMED = 3  # modes, in a note that they share


def each_mode(problem: Problem, pf: Callable[[Problem], Estimate]) -> ModeEstimates:
    """A run of `pf` for each mode, as if it were the only way to fail."""
    modes, options = problem.failure_modes.modes, problem.options
    runs = _screened(problem) if len(modes) > _MOST_SAMPLED and problem.dimension else {}
    waiting = [index for index in range(len(modes)) if index not in runs]
    for done, index in enumerate(waiting):
        calls = options.max_calls and max(int(problem.remaining) // (len(waiting) - done), 1)
        alone = problem.with_model(_OneMode(problem, modes[index]), replace(options, max_calls=calls))
        alone = alone.at_threshold(0.0).share(1 if calls else _WORK_SHARE / len(waiting))
        runs[index] = pf(alone if len(modes) > 1 else problem)
    estimates = [runs[index] for index in range(len(modes))]
    bounds = np.array([estimate.bounds for estimate in estimates]).T
    limits = np.array([estimate.limits for estimate in estimates]).T
    unseen = np.array([estimate.no_failure_seen for estimate in estimates])
    if not unseen.all():  # no mode is likelier than failure itself
        for ends in bounds, limits:
            ends[1, unseen] = np.minimum(ends[1, unseen], ends[1, ~unseen].sum())
    return ModeEstimates(
        Bounds(*bounds),
        Bounds(*limits),
        weakest_kind(runs[index] for index in waiting),
        runs[waiting[0]].method,
        problem.calls,
        notes=(*_notes(modes, estimates), *problem.failure_modes.notes),
        modes=modes,
        order=np.lexsort((-bounds[1], unseen)).tolist(),
        screened=len(waiting) < len(modes),
    )


def _screened(problem: Problem) -> dict[int, Estimate]:
    """First-order estimates for the least likely modes, each at its own worst parameters."""
    first = FirstOrder.at(LimitState(problem.share(1 / 2), problem.middle, upper=True))
    indices = worst_for_each_mode(first)[1] if problem.parameters else [d.index for d in first.designs]
    chances = np.zeros(len(first.g.cut_sets))
    np.add.at(chances, [design.mode for design in first.designs], ndtr(-np.array(indices)))
    chances = np.clip(chances[: len(problem.failure_modes.modes)], 1e-300, 1)
    note = (
        f"Only the {_MOST_SAMPLED} likeliest modes were sampled. This upper bound is a first-order estimate, "
        "which may be too low."
    )
    return {
        int(index): Estimate(
            ends := Bounds(0.0, chances[index]), ends, "approximate", "form", 0, notes=(note,)
        )
        for index in np.argsort(-chances, kind="stable")[_MOST_SAMPLED:]
    }


def _notes(modes: Sequence[FailureMode], estimates: Sequence[Estimate]) -> list[str]:
    """Each note once, with the modes that it is about."""
    notes = []
    for note in dict.fromkeys(note for estimate in estimates for note in estimate.notes):
        terms = [mode.term for mode, estimate in zip(modes, estimates, strict=True) if note in estimate.notes]
        more = f" and {len(terms) - _NAMED} more" if len(terms) > _NAMED else ""
        notes.append(note if len(terms) == len(modes) else f"For {'; '.join(terms[:_NAMED])}{more}: {note}")
    return notes


class _OneMode(Model):
    """It fails where one mode occurs and the whole model fails too. Its calls count in the whole problem."""

    def __init__(self, problem: Problem, mode: FailureMode) -> None:
        self.problem, self.mode = problem, mode
        self.names, self.expensive = problem.model.names, problem.model.expensive
        self.label = "a single failure mode"

    def __call__(self, x: Sequence[Floats]) -> Floats:
        return self._with_margins(x)[0]

    def failure_modes(
        self,
        threshold: float = 0.0,
        at: Sequence[Floats] | None = None,
        ranges: Sequence[Bounds] | None = None,
    ) -> FailureModes:
        whole = self.problem.failure_modes
        mode = self.mode._replace(margins=tuple(range(len(self.mode.margins))))
        return FailureModes(
            [mode], [whole.margins[i] for i in self.mode.margins], whole.exact, self._with_margins
        )

    def _with_margins(self, x: Sequence[Floats]) -> tuple[Floats, Floats]:
        values, margins = self.problem.evaluate_modes(x)
        values, margins = values - self.problem.threshold, margins[list(self.mode.margins)]
        # A margin with no value does not hold; but if the model has none either, nothing is known.
        greatest = np.where(np.isnan(margins) & ~np.isnan(values), np.inf, margins).max(axis=0)
        return np.where((greatest <= 0) & (values > 0), values, greatest), margins
