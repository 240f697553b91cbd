"""The three measures of sensitivity for every input of a model."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from psacalc.core.errors import InputError
from psacalc.core.interval import Bounds
from psacalc.core.notes import note
from psacalc.distributions.middle import middle_member
from psacalc.distributions.pbox import PBox
from psacalc.reliability.budget import OutOfCalls
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import Estimate
from psacalc.reliability.sensitivity import sobol
from psacalc.reliability.sensitivity.pinching import width_shares
from psacalc.reliability.sensitivity.replicates import BLANK, Shares

_FEWEST_CALLS = 20_000  # for one Pf interval
_ROUGH = 0.1  # an error that deserves a note


def sensitivity(whole: Problem, method: str, of: str) -> Estimate:
    """The ends have a row each for the width share, the first-order and the total index; inputs are columns.

    The bounds are the estimates, and the limits add their errors.
    """
    if not whole.copula.independent:
        raise InputError("correlation: Sobol indices have no one meaning for correlated inputs; omit it")
    whole.require_one_threshold()
    inputs, options = whole.given, whole.options
    wide = [name for name, pbox in whole.inputs.items() if pbox.imprecise or pbox.always_free]
    middles = {**inputs, **{name: middle_member(inputs[name]) for name in wide}}
    free = ", ".join(name for name in wide if inputs[name].always_free)

    def part(pboxes: Mapping[str, PBox], share: float, pbox: str = options.pbox) -> Problem:
        budget = whole.budget.share(share if options.max_calls else 1)
        return Problem(whole.model, pboxes, None, replace(options, pbox=pbox), budget)

    value, error = np.zeros((2, 3, len(inputs)))

    def enter(rows: slice, names: list[str], shares: Shares) -> None:
        columns = [list(inputs).index(name) for name in names]
        value[rows, columns], error[rows, columns] = shares

    if of == "pf" and (free or not wide or not whole.dimension):
        raise InputError(
            f"of=pf varies the inputs' parameters, and {free} has no family with parameters; omit of=pf"
            if free
            else "of=pf needs a random input, and an input with an interval; omit it for the output's indices"
        )
    shares = 2 * (len(wide) + 1)  # the Pf intervals may have half of the calls
    enter(slice(1), wide, BLANK)
    if not wide:
        note("No input has an interval, so the Pf interval has no width to share.")
    elif whole.remaining < (needed := _FEWEST_CALLS * shares):
        note(f"The shares of the width are left blank: they need max_calls={needed} or more.")
    else:
        pinched = [inputs, *({**inputs, name: middles[name]} for name in wide)]
        with _blank_without_calls("shares of the width"):
            enter(slice(1), wide, width_shares([part(pboxes, 1 / shares) for pboxes in pinched]))
    problem = part(inputs, 1, "parametric") if of == "pf" else part(middles, 1)
    if names := wide if of == "pf" else problem.random:
        enter(slice(1, 3), names, BLANK)
        with _blank_without_calls("Sobol indices"):
            enter(slice(1, 3), names, (sobol.of_pf if of == "pf" else sobol.of_output)(problem, names))
    else:
        note("No input is random, so the output has no Sobol indices.")
        value[1:] = np.nan
    if free:
        note(f"Having no middle parameters, {free} is fixed at one distribution from the middle of its set.")
    return _estimate(value, error, method, whole.calls)


@contextmanager
def _blank_without_calls(measure: str) -> Iterator[None]:
    try:
        yield
    except OutOfCalls:
        note(f"The {measure} are left blank, since max_calls ran out; raise it.")


def _estimate(value: np.ndarray, error: np.ndarray, method: str, calls: int) -> Estimate:
    """What cannot be told from 0 is 0, and its error then reaches as high as before."""
    noise = value <= error
    error = np.where(noise, error + np.maximum(value, 0), error).clip(max=1)
    value = np.where(noise, 0, value).clip(max=1)
    if (error > _ROUGH).any():
        note(
            f"Errors reach {np.nanmax(error):.2g}, so the ranking is rough, and a 0 with a large error is "
            "unresolved, not small. The options samples and max_calls buy more accuracy."
        )
    return Estimate(Bounds(value, value), Bounds(value - error, value + error), "statistical", method, calls)
