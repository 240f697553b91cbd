"""The method `kriging`: bounds from a Gaussian-process surrogate that is refined where they are in doubt.

This is AK-MCS (Echard, Gayton and Lemaire, 2011), as Schöbi and Sudret (2017) apply it to p-boxes. Each
margin j has a Kriging fit with mean μⱼ(x) and standard deviation σⱼ(x). The estimate at parameters θ is

    Pf(θ) = Σᵢ wᵢ · 1[in some mode, every μⱼ(x(uᵢ, θ)) ≤ 0],

over importance samples uᵢ with weights wᵢ. The bounds are its extremes over θ. We depart from Schöbi and
Sudret in these ways.

- They have a second level of surrogates, in θ or in the scores. Our one level, in the inputs' own space,
  is searched directly, so each run serves both bounds and all parameters (`bounds.py`).
- Each margin has its own fit, as in AK-SYS (Fauriat and Gayton, 2014), since the least of several has
  kinks, and hides those with the larger numbers (`surrogate.py`).
- They sample plainly, and stop when the sign at every sample is sure. We use importance sampling, choose the
  runs that remove most of the bound's variance (`learning.py`), and stop when that is small (`study.py`).
- Their limits move μ by 1.96σ everywhere, as if all its errors had one sign. Ours move it by 1.96·a·σ, where
  a, from 0.2 to 1, allows for errors that cancel in the sum (`bounds.py`). If the study has not converged, a
  is 1.25. The sampling error is added.
- σ is not taken on trust. Each margin's is multiplied by one factor, which grows if runs have missed their
  predictions. Far corners are run, to screen for hidden modes, but not for a mean. Random runs audit the fit
  if an input is a bare interval, if `auto` chose the method, or if no run has failed. Even so the kind is
  only `surrogate`.
"""

from dataclasses import replace

import numpy as np

from psacalc.core.interval import Bounds
from psacalc.reliability.assembly import BoundEstimate, assemble, unknown
from psacalc.reliability.fixed import without_randomness
from psacalc.reliability.levels import Levels
from psacalc.reliability.methods.kriging.bounds import Bound
from psacalc.reliability.methods.kriging.design import Coordinates, TooFewCalls
from psacalc.reliability.methods.kriging.quantities import LEAST_PROBABILITY, FailureProbability, MeanResponse
from psacalc.reliability.methods.kriging.runs import MOST_RUNS
from psacalc.reliability.methods.kriging.study import KrigingStudy
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import UNDEFINED_SAMPLES, Estimate, Kind

DISTRUST = "approximate because"  # a row of the report
_ASSUMED = (
    "The limits rest on a fit, and hold only if the model has no feature that the runs did not meet, "
    "such as a narrow or hidden failure region."
)
_JUMP = 2.0  # so much roughness is taken for a jump


def kriging(problem: Problem, levels: Levels, by_auto: bool = False) -> list[Estimate]:
    """P(model ≤ level) for each level, from one set of runs. A study that `auto` chose is tested harder."""
    if not problem.dimension:
        return [without_randomness(problem.at_threshold(*level), "kriging") for level in levels]
    coordinates = Coordinates(problem.at_threshold(*levels[0]), logarithms=True)
    try:
        study = KrigingStudy(coordinates, np.unique(levels), by_auto)
    except TooFewCalls as reason:
        if by_auto:
            raise
        return [replace(unknown(problem, "kriging"), notes=(f"{reason}.",))] * len(levels)
    shift = study.runs.shift
    ends = study.run(
        [
            Bound(coordinates, FailureProbability(problem.dimension, level[upper] - shift), upper)
            for level in levels
            for upper in (False, True)
        ]
    )
    return [_probability(study, level, *ends[2 * i : 2 * i + 2]) for i, level in enumerate(levels)]


def kriging_mean(problem: Problem, by_auto: bool = False) -> Estimate:
    coordinates = Coordinates(problem, logarithms=False)
    study = KrigingStudy(coordinates, np.empty(0), by_auto)
    lower, upper = study.run(
        [Bound(coordinates, MeanResponse(problem.dimension), end) for end in (False, True)]
    )
    return _estimate(study, lower, upper, [], study.distrust())


def _probability(study: KrigingStudy, level: Bounds, lower: BoundEstimate, upper: BoundEstimate) -> Estimate:
    values, notes, distrust = study.runs.values, list(study.runs.notes), study.distrust()
    undefined, no_failure = int(np.isnan(values).sum()), not study.runs.reached(level.upper)
    if no_failure:
        distrust = distrust or f"no run gave {level.upper:g} or less, so the upper bound is an extrapolation"
    elif lower.value < LEAST_PROBABILITY:
        notes.append(f"The lower bound is 0, or below {LEAST_PROBABILITY:g}.")
    if not study.runs.reached(level.lower) or lower.value < LEAST_PROBABILITY:
        lower = lower._replace(value=0.0, limits=Bounds(0.0, 0.0), shortcoming="")
    upper = upper._replace(limits=Bounds(upper.limits.lower, max(upper.limits.upper, LEAST_PROBABILITY)))
    if not study.screened_radius:
        notes.append("The calls ran out before the check for a second, hidden failure mode.")
    if undefined:
        notes.append(
            f"The model gave no value at {undefined} of {len(values)} runs. The points near them count as "
            "failures in the upper bound, and not in the lower. The limits are shown."
        )
    show_limits = bool(undefined) or no_failure or upper.value < LEAST_PROBABILITY
    return replace(_estimate(study, lower, upper, notes, distrust, show_limits), no_failure_seen=no_failure)


def _estimate(
    study: KrigingStudy,
    lower: BoundEstimate,
    upper: BoundEstimate,
    notes: list[str],
    distrust: str,
    show_limits: bool = False,
) -> Estimate:
    problem, runs, fits = study.problem, study.runs, study.surrogate.fits
    details: dict[str, str | float] = {
        "margins fitted": len(fits),
        "surrogate error": f"{study.error:.1%}",
        "surrogate error enlarged by": f"{max(fit.inflation * fit.roughness for fit in fits):.2f}",
    }
    counts = {"runs of earlier studies": runs.inherited, UNDEFINED_SAMPLES: int(np.isnan(runs.values).sum())}
    details |= {name: count for name, count in counts.items() if count}
    if problem.precise and not counts[UNDEFINED_SAMPLES] and lower.value:
        lower, upper = (end._replace(value=(lower.value + upper.value) / 2) for end in (lower, upper))
    if not study.converged:
        upper = upper._replace(shortcoming=f"the surrogate was still in doubt after {len(runs.values)} runs")
    elif max(fit.roughness for fit in fits) >= _JUMP:
        notes.append("The runs suggest a jump or a sharp kink, so the limits are widened, and are shown.")
        show_limits = True
    if study.coordinates.intervals and not (distrust or study.audited):
        notes.append("The calls ran out before the check for a narrow dip inside an interval.")
    if distrust:
        details[DISTRUST] = distrust
    kind: Kind = "approximate" if distrust else "surrogate"
    more_would_help = not (study.converged or study.refuted or len(runs.values) >= MOST_RUNS)
    remedy = "raise max_calls" if more_would_help else "use a sampling method"
    estimate = assemble(problem, "kriging", kind, lower, upper, notes, details, show_limits, remedy)
    caveat = f"The result is approximate, and may be too narrow: {distrust}." if distrust else _ASSUMED
    calls, notes = max(estimate.calls, len(runs.values)), [*estimate.notes, caveat]
    return replace(estimate, calls=calls, notes=tuple(notes), undefined_matters=UNDEFINED_SAMPLES in details)
