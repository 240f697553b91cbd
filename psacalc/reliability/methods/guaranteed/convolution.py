"""Bounds on a failure probability from ever finer grids, and ever more boxes of the shared variables.

    Pf ≤ Σ over the boxes of the shared variables of  mass(box) · P(the result may be ≤ level | box),

and likewise from below. An input with interval parameters enters as its envelope, which holds each of its
members. That gives the exact parametric bound where the model is monotone and the parameter only shifts its
input, and otherwise an outer one.
"""

from contextlib import suppress
from functools import partial

import numpy as np
from scipy.special import ndtri

from psacalc.core.interval import Bounds, Floats
from psacalc.core.progress import progress
from psacalc.enclosure.convolution.grid import Grid
from psacalc.enclosure.convolution.propagation import Propagation
from psacalc.enclosure.convolution.structure import MOST_SHARED, Structure
from psacalc.enclosure.form import IntervalForm
from psacalc.enclosure.terms import INPUT
from psacalc.reliability.budget import Budget, OutOfCalls
from psacalc.reliability.methods.guaranteed import boxes
from psacalc.reliability.methods.guaranteed.brackets import Brackets
from psacalc.reliability.methods.guaranteed.inputs import InputMap
from psacalc.reliability.methods.guaranteed.intervals import UNDEFINED
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import UNKNOWN
from psacalc.surrogates.threads import one_thread

_SIZES = [2**power for power in range(5, 17)]  # of the grid; the last bounds the memory
_RESOLVED = 1024  # a coarser grid may give the same bounds twice by chance
_REACH = Bounds(4.0, 13.0)  # of the grid, in scores; Φ(-13) is 6e-39
_LOST_TAILS = 1e-3  # of the probability: the mass that may lie beyond the reach
_OPERATIONS_PER_CALL = 300  # on focal elements: they take about as long as enclosing one box does
_MOST_VALUES = 2**21  # in the terms of one batch of boxes, which bounds the memory


class Convolution:
    def __init__(self, form: IntervalForm, problem: Problem) -> None:
        self.form, factor = form, InputMap(problem).factor
        used = factor != 0
        random, correlated = used.any(axis=1), used[:, used.sum(axis=0) > 1].any(axis=1)
        self.structure = Structure(form.result, *(np.flatnonzero(x).tolist() for x in (random, correlated)))
        # The shared variables' scores are factor·u. Those that are not correlated each have their own axis.
        shared = self.structure.shared
        rows = [term.value for term in shared if term.rule == INPUT and correlated[term.value]]
        copula = factor[np.ix_(rows, used[correlated].any(axis=0))]
        self.factor = np.zeros((len(shared), copula.shape[1] + len(shared) - len(rows)))
        self.factor[: len(rows), : copula.shape[1]] = copula
        self.factor[len(rows) :, copula.shape[1] :] = np.eye(len(shared) - len(rows))
        self.axes_saved = problem.dimension - self.factor.shape[1]
        # Boxes alone do well in two dimensions.
        self.worthwhile = len(shared) <= MOST_SHARED and problem.dimension > 2 and self.axes_saved >= 2
        self.notes: list[str] = []

    def narrow(self, problem: Problem, directions: Floats, brackets: Brackets) -> None:
        """Double the grid until the brackets are narrow enough, or stop narrowing, or the calls are spent."""
        inputs, found = [InputMap(problem, sign * directions) for sign in (1, -1)], [UNKNOWN] * 2
        with suppress(OutOfCalls), one_thread():
            for size in _SIZES:
                sides, last, before = brackets.unfinished, list(found), problem.calls
                for upper in sides:
                    grid, level = _grid(size, last[upper], len(directions)), brackets.levels[upper]
                    known = problem.precise and upper != sides[0]
                    found[upper] = found[0] if known else self._bounds(problem, inputs[upper], grid, level)
                    brackets.narrow(upper, found[upper], inputs[upper].region.mean(axis=0))
                steady = size >= _RESOLVED and np.allclose(found, last, problem.options.tolerance / 8, 0)
                if steady or 2 * (problem.calls - before) > problem.remaining:
                    break

    def _bounds(self, problem: Problem, inputs: InputMap, grid: Grid, level: float) -> Bounds:
        """Ends that hold P(model ≤ level). Boxes in doubt are cut about as finely as the grid."""
        elements = inputs.focal_elements(grid.scores)
        propagation = Propagation(self.structure, grid, elements, partial(_charge, problem.budget))
        axes = self.factor.shape[1]
        most = 8 * (grid.size / 16) ** ((axes + 1) / 2) if axes else 1
        u = boxes.whole_space(axes)
        classes = self._conditional(propagation, u, level)
        while u.shape[2] < most:
            width = u[1] - u[0]
            doubt = boxes.mass(u) * classes[1] * (width.max(axis=0) > boxes.NARROWEST)
            if not doubt.any():
                break
            cut = boxes.heaviest(doubt, np.ceil(most - u.shape[2]))
            new = boxes.split(u[..., cut], width[:, cut].argmax(axis=0))
            classes = np.hstack([np.delete(classes, cut, axis=1), self._conditional(propagation, new, level)])
            u = np.dstack([np.delete(u, cut, axis=2), new])
        failed, doubtful, safe, undefined = classes @ boxes.mass(u)
        # A pole makes a sliver undefined, but that shrinks with the grid, and is not worth a note.
        self.notes = [UNDEFINED] * int(undefined > (failed + doubtful) / 10)
        return Bounds(
            float(boxes.probability(failed, doubtful + safe, axes).lower),
            float(boxes.probability(failed + doubtful, safe, axes).upper),
        )

    def _conditional(self, propagation: Propagation, u: Floats, level: float) -> Floats:
        batch = max(_MOST_VALUES // (propagation.grid.size * (len(self.structure.conditional) + 1)), 1)
        found = []
        for first in range(0, u.shape[2], batch):
            part = u[..., first : first + batch]
            scores = [boxes.scores(row, part) for row in self.factor]
            found.append(np.broadcast_to(propagation.probabilities(scores, level), (4, part.shape[2])))
        return np.hstack(found)


def _charge(budget: Budget, operations: float) -> None:
    calls = round(operations / _OPERATIONS_PER_CALL)
    budget.require(calls)
    budget.record("calls", calls)
    progress(f"{budget.totals['calls']:,} calls")


def _grid(size: int, expected: Bounds, inputs: int) -> Grid:
    """It reaches so far that the inputs' tails beyond it are a small part of the probability."""
    tail = _LOST_TAILS * max(expected.lower, expected.upper * _LOST_TAILS) / inputs
    return Grid(size, float(np.clip(-ndtri(tail), *_REACH)) if expected.upper < 1 else _REACH.upper)
