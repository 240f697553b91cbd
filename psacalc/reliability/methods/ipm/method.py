"""The methods `ipm_independent`, `ipm_focal` and `ipm_reweight` (Sadeghi, de Angelis and Patelli, 2020).

An interval predictor model (IPM) is the narrowest band that holds every run of one random design. Scenario
theory bounds the probability ε that a new run would lie outside it. So for the model g,

    P(upper edge ≤ t) - ε  ≤  P(g ≤ t)  ≤  P(lower edge ≤ t) + ε,

and the edges are cheap to sample. The methods are the paper's three approaches (`focal.py`, `reweight.py`).
We depart from the paper in three ways.

- It leaves ε out, though ε is often larger than Pf. Our limits include it.
- ε speaks of points drawn as the design was, and not of the worst parameters. For `ipm_reweight` it is
  converted to those (`conversion.py`). Where it cannot be, the result is `approximate`.
- ε is the wait-and-judge bound, which is smaller than the paper's a-priori one (`surrogates/scenario.py`).

The theory needs independent runs of one distribution, so a solver's other logged runs are not used.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from psacalc.core.errors import InputError
from psacalc.core.interval import Bounds
from psacalc.models.model import Model
from psacalc.models.table import RunTable
from psacalc.reliability.assembly import BoundEstimate, assemble, unknown
from psacalc.reliability.budget import OutOfCalls
from psacalc.reliability.levels import Levels
from psacalc.reliability.methods.ipm.focal import focal, independent
from psacalc.reliability.methods.ipm.pasted import from_table
from psacalc.reliability.methods.ipm.reweight import reweight
from psacalc.reliability.methods.ipm.training import TrainedIpm, check_basis, risk
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import UNDEFINED_SAMPLES, Estimate, Kind
from psacalc.surrogates import scenario
from psacalc.surrogates.network.fitting import NetworkFit
from psacalc.surrogates.predictor import TooFewRows

_TRAINERS = {"ipm_independent": independent, "ipm_focal": focal, "ipm_reweight": reweight}


def uses_ipm(model: Model, method: str) -> bool:
    return method in _TRAINERS or (method == "auto" and isinstance(model, RunTable))


def ipm_probabilities(method: str, problem: Problem, levels: Levels) -> list[Estimate]:
    """One design serves all the levels."""
    try:
        ipm = trained(problem, method, np.unique(levels).tolist())
    except (OutOfCalls, TooFewRows) as reason:
        if not problem.options.max_calls or problem.options.samples or isinstance(problem.model, RunTable):
            raise
        nothing = unknown(problem, method)
        return [replace(nothing, notes=(*nothing.notes, f"The cause: {reason}."))] * len(levels)
    found = [[ipm.edges.probability(level[upper], upper) for upper in (False, True)] for level in levels]
    highest, rows = np.array([upper.value for _, upper in found]), len(ipm.y.lower)
    # Where the predictor fails more rarely than one run in the design could show, it is an extrapolation.
    unseen, notes = highest * rows < 1, []
    if ipm.unknown:
        notes.append(f"{ipm.without_result} They count as failures in the upper bound, and not in the lower.")
    if ipm.violation > highest.min():
        notes.append(_swamped(problem, ipm, float(highest[highest < ipm.violation].max())))
    notes += _loose(ipm, [level.upper for level in levels])
    if unseen.any():
        notes.append(
            "The runs are too few to show so rare an event, so the limits are shown; "
            f"the predictor alone gives an upper bound of {highest[unseen].max():.2g}."
        )
    undefined = min(ipm.conversion(ipm.unknown / rows), ipm.violation)

    def widened(end: BoundEstimate, upper: bool) -> BoundEstimate:
        sign = 1 if upper else -1
        value, limit = np.clip([end.value + sign * undefined, end.limits[upper] + sign * ipm.violation], 0, 1)
        return BoundEstimate(float(value), Bounds(*sorted([float(value), float(limit)])), end.theta)

    runs = [
        report(problem, method, ipm, [widened(low, False), widened(high, True)], notes) for low, high in found
    ]
    return [
        replace(run, bounds=run.limits, no_failure_seen=True) if rare else run
        for run, rare in zip(runs, unseen, strict=True)
    ]


def trained(problem: Problem, method: str, levels: Sequence[float]) -> TrainedIpm:
    if not problem.dimension:
        raise InputError(f"no input that the model uses is random, and {method} needs one; use PSA_RANGE")
    check_basis(problem.options)
    if not isinstance(problem.model, RunTable):
        return _TRAINERS[method](problem, levels)
    ipm = from_table(problem, problem.model, levels, strict=method == "auto")
    if method in ("auto", "ipm_reweight"):
        return ipm
    note = f"{method} chooses its own points, so the table was read by ipm_reweight."
    return replace(ipm, notes=(*ipm.notes, note))


def report(
    problem: Problem, method: str, ipm: TrainedIpm, ends: Sequence[BoundEstimate], notes: Sequence[str]
) -> Estimate:
    fit, table = ipm.fit, problem.model if isinstance(problem.model, RunTable) else None
    rows_used = "held-out rows with {} outside" if isinstance(fit, NetworkFit) else "rows with {} of support"
    bound = f"{fit.violation:.3g} by the {fit.bound} bound, on {fit.rows:,} {rows_used.format(fit.support)}"
    details: dict[str, str | float] = {
        "predictor": fit.form + (f"; {len(fit.discarded)} rows discarded" if fit.discarded else ""),
        "violation under the design": bound + (f"; {fit.a_priori:.3g} a priori" if fit.a_priori else ""),
        "violation probability": ipm.violation,
    }
    if ipm.unknown:
        details[UNDEFINED_SAMPLES] = ipm.unknown
    caveat = [f"The result is approximate, and its limits may be too narrow: {ipm.doubt}."] * bool(ipm.doubt)
    kind: Kind = "approximate" if ipm.doubt else "statistical"
    name = "ipm_reweight" if table else method
    # A predictor over the scores has no parameters to report, just as free inputs have none.
    named = problem if len(ends[0].theta) else problem.all_free()
    estimate = assemble(named, name, kind, ends[0], ends[1], [*ipm.notes, *caveat, *notes], details)
    calls = len(table.x) if table else estimate.calls
    return replace(estimate, calls=calls, undefined_matters=bool(ipm.unknown))


def _loose(ipm: TrainedIpm, levels: Sequence[float]) -> list[str]:
    """A note if the band reaches a level at over twice as many rows as the model does, and not by chance."""
    known = np.isfinite(ipm.y.lower)
    for level in levels if ipm.lower_edge is not None else ():
        reached, below = (int((y[known] <= level).sum()) for y in (np.asarray(ipm.lower_edge), ipm.y.lower))
        if reached > 2 * below + 10:
            linear = "A higher degree, basis=radial or objective=weighted"
            mend = "More steps, neurons or layers" if isinstance(ipm.fit, NetworkFit) else linear
            return [
                f"The predictor is loose: it reaches {level:g} at {reached:,} rows, and the model at "
                f"{below:,}. {mend} may narrow the bounds."
            ]
    return []


def _swamped(problem: Problem, ipm: TrainedIpm, answer: float) -> str:
    """A note on the runs that would bring the violation probability down to a quarter of the answer."""
    fit, rows = ipm.fit, len(ipm.y.lower)
    said = f"The violation probability, {ipm.violation:.2g}, swamps the answer: see the limits."
    goal = answer / 4 or ipm.violation / 10
    eps = ipm.conversion.inverse(goal)
    if ipm.unknown / rows > eps / 2:
        return f"{said} More runs will not mend that while so many have no result."
    if eps < 1e-9:
        return f"{said} No practical number of runs would mend that; use another method."
    needed = scenario.samples_needed(eps, max(fit.variables, fit.support), risk(problem))
    runs = needed * (fit.violation / scenario.a_priori(fit.rows, fit.support + 1, risk(problem)))
    runs *= max(problem.calls, rows) / fit.rows  # a row may take many calls, and a pilot earns nothing
    return (
        f"{said} About {round(runs, 1 - int(math.log10(runs))):,.0f} runs would bring it down to {goal:.2g}."
    )
