"""Bounds on a mean: those of the means of the predictor's two edges.

A violation probability says how often the model leaves the band, but not how far. So they are approximate,
unless the runs themselves give limits.
"""

from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from psacalc.core.errors import NumberError
from psacalc.core.interval import Bounds
from psacalc.reliability.assembly import BoundEstimate
from psacalc.reliability.estimators.sample_mean import SampleMean
from psacalc.reliability.methods.ipm.conversion import weights
from psacalc.reliability.methods.ipm.method import report, trained
from psacalc.reliability.methods.ipm.training import TrainedIpm
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import Estimate

_FEWEST = 30  # effective samples
_NO_BOUND = "the violation probability says how often the model leaves the predictor's band, but not how far"
_INSTEAD = 'For an approximate mean from this table, use the method "ipm_reweight"'


def ipm_mean(method: str, problem: Problem) -> Estimate:
    """`auto`, on a table, adds the limits of the runs' own mean, as sampling would."""
    ipm, notes = trained(problem, method, []), []
    ends = [ipm.edges.mean(upper)._replace(shortcoming="") for upper in (False, True)]
    if method == "auto":
        ends = [_with_limits_of_runs(problem, ipm, ends[upper], upper) for upper in (False, True)]
        notes.append(
            "The limits of a mean are those of the runs' weighted average. As with any sampling, they miss "
            "a large effect that is too rare to appear among the runs."
        )
    else:
        ipm = replace(ipm, doubt="; and ".join(filter(None, [_NO_BOUND, ipm.doubt])))
    if ipm.unknown:
        notes.append(f"{ipm.without_result} The mean takes the predictor's values there.")
    return report(problem, method, ipm, ends, notes)


def _with_limits_of_runs(problem: Problem, ipm: TrainedIpm, end: BoundEstimate, upper: bool) -> BoundEstimate:
    """Student's limits on Σ w·y/Σ w, where w takes the runs from the proposal to the bound's parameters."""
    if ipm.unknown:
        raise NumberError(
            f"{ipm.unknown:,} runs failed or are missing, and may have any value, so the mean cannot "
            f"be bounded; finish them. {_INSTEAD}"
        )
    assert ipm.design is not None
    w, y = weights(problem, *ipm.design, end.theta), ipm.y[upper]
    effective = w.sum() ** 2 / (w**2).sum()
    if not effective >= _FEWEST:
        raise NumberError(
            f"at the parameters of a bound the runs are worth {np.nan_to_num(effective):.0f} samples, and "
            f"limits on a mean need {_FEWEST}; make more runs. {_INSTEAD}"
        )
    mean, deviations = float(np.average(y, weights=w)), SampleMean()
    deviations.add(w / w.mean() * (y - mean))
    if not deviations.sd or deviations.heavy_tailed:
        fault = "a few runs outweigh the rest" if deviations.sd else "the results do not vary"
        raise NumberError(f"{fault}, so the error of their mean is unknown; make more runs. {_INSTEAD}")
    margin = float(stdtrit(effective - 1, (3 + problem.options.confidence) / 4)) * deviations.error
    return end._replace(
        limits=Bounds(min(end.limits.lower, mean - margin), max(end.limits.upper, mean + margin))
    )
