"""A model with no random input, which either fails or does not."""

import numpy as np

from psacalc.core.errors import InputError
from psacalc.core.interval import Bounds
from psacalc.core.notes import collect_notes
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import Estimate, UndefinedModel


def without_randomness(problem: Problem, method: str) -> Estimate:
    """[0, 1] if the inputs' intervals hold both outcomes. That they hold only one has to be proved."""
    free, (low, high) = problem.all_free(), problem.thresholds
    box = free.box(np.zeros((0, 1)), free.middle)
    with collect_notes() as unproved:
        (greatest,), (least,) = free.response(box, True, low), free.response(box, False, high)
    if np.isnan(least) or np.isnan(greatest):
        raise UndefinedModel("no input is random, and the model is undefined at values that they may take")
    bounds = Bounds(float(greatest <= low), float(least <= high))
    if unproved and bounds.lower == bounds.upper:
        raise InputError(
            "no input is random, and a search cannot prove that the model keeps one sign over their "
            "intervals; give an input a distribution"
        )
    note = "No input is random, so the model either fails or does not."
    return Estimate(bounds, bounds, "exact", method, problem.budget.totals["calls"], notes=(note,))
