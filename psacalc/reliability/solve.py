"""The entry to every method: a failure probability, a response CDF, a mean, and why a model fails."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from psacalc.core.basis import MethodBasis
from psacalc.core.errors import InputError, NumberError, about
from psacalc.core.interval import Bounds
from psacalc.models.table import RunTable
from psacalc.reliability import bases
from psacalc.reliability.design_point import governing_design_point
from psacalc.reliability.levels import AtLevels, join_levels
from psacalc.reliability.methods.auto import auto, auto_mean
from psacalc.reliability.methods.form import form
from psacalc.reliability.methods.guaranteed.method import guaranteed
from psacalc.reliability.methods.importance import importance
from psacalc.reliability.methods.ipm.means import ipm_mean
from psacalc.reliability.methods.ipm.method import ipm_probabilities
from psacalc.reliability.methods.kriging.method import kriging, kriging_mean
from psacalc.reliability.methods.line_sampling import line_sampling
from psacalc.reliability.methods.monte_carlo import monte_carlo
from psacalc.reliability.methods.sorm import sorm
from psacalc.reliability.methods.subset import subset
from psacalc.reliability.modes import each_mode
from psacalc.reliability.outer_loop.mean import monte_carlo_mean
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import UNDEFINED_SAMPLES, DesignPoint, Estimate, ModeEstimates, UndefinedModel
from psacalc.text.words import read_word


class Method(NamedTuple):
    """What a method that a user can name is able to do."""

    basis: MethodBasis
    probabilities: AtLevels
    mean: Callable[[Problem], Estimate] | None = None
    reads_limit: bool = False

    def pf(self, problem: Problem) -> Estimate:
        return self.probabilities(problem, [problem.thresholds])[0]


def _ipm(name: str) -> Method:
    return Method(bases.PREDICTOR, partial(ipm_probabilities, name), partial(ipm_mean, name))


METHODS = {
    "auto": Method(bases.AUTO, auto, auto_mean),
    "monte_carlo": Method(bases.MONTE_CARLO, monte_carlo, monte_carlo_mean),
    "importance": Method(bases.IMPORTANCE, importance),
    "subset": Method(bases.SUBSET, subset),
    "form": Method(bases.FORM, form),
    "sorm": Method(bases.SORM, sorm),
    "line_sampling": Method(bases.LINE_SAMPLING, line_sampling),
    "guaranteed": Method(bases.GUARANTEED, guaranteed, reads_limit=True),
    "kriging": Method(bases.KRIGING, kriging, kriging_mean),
    "ipm_independent": _ipm("ipm_independent"),
    "ipm_focal": _ipm("ipm_focal"),
    "ipm_reweight": _ipm("ipm_reweight"),
}
# A table of finished runs cannot be called, so only a predictor can read it.
_METHODS_FOR_RUNS = METHODS | {"auto": _ipm("auto")}


def pf(problem: Problem, method: str) -> Estimate:
    """Bounds on P(model ≤ threshold)."""
    chosen = _choose(problem, method)
    return _annotated(problem, chosen, chosen.pf(problem))


def response_cdf(problem: Problem, method: str, values: ArrayLike) -> Estimate:
    """Bounds on P(model ≤ value), for each value. The values share max_calls."""
    chosen = _choose(problem, method)
    levels, order = np.unique(np.asarray(values, float).ravel(), return_inverse=True)
    if not len(levels) or not np.isfinite(levels).all():
        raise NumberError("values must be one or more finite numbers")
    if problem.options.threshold:
        raise InputError("threshold is an option of PSA_PF; here the values are the thresholds")
    if chosen.reads_limit and problem.options.limit is not None:
        raise InputError("limit is an option of PSA_PF; a CDF has none")
    runs = chosen.probabilities(problem, [Bounds(level, level) for level in levels.tolist()])
    cdf = _annotated(problem, chosen, join_levels(levels, runs))
    bounds, limits = (Bounds(ends.lower[order], ends.upper[order]) for ends in (cdf.bounds, cdf.limits))
    return replace(cdf, bounds=bounds, limits=limits)


def mean(problem: Problem, method: str) -> Estimate:
    """Bounds on E[model]."""
    if not (solver := _choose(problem, method).mean):
        able = " or ".join(name for name, other in METHODS.items() if other.mean)
        name = read_word(method, METHODS)
        raise InputError(f"method: {name} finds a probability of failure, not a mean; use {able}")
    if problem.options.threshold:
        raise InputError("threshold is an option of PSA_PF; a mean has none")
    if not problem.dimension:
        raise InputError(
            "no input that the model uses is random, so it has a range, not a mean; use PSA_RANGE"
        )
    return solver(problem)


def modes(problem: Problem, method: str) -> ModeEstimates:
    """Bounds on the probability of each failure mode by itself."""
    problem.require_one_threshold()
    return each_mode(_callable(problem), _choose(problem, method).pf)


def design_point(problem: Problem, method: str) -> DesignPoint:
    """The design point of the mode that governs the upper bound. There is only one method."""
    return governing_design_point(_callable(problem))


def _callable(problem: Problem) -> Problem:
    if isinstance(problem.model, RunTable):
        raise InputError("model: a table of runs cannot be run at new points; give a formula or a function")
    return problem


def _choose(problem: Problem, name: str) -> Method:
    with about("method"):
        methods = _METHODS_FOR_RUNS if isinstance(problem.model, RunTable) else METHODS
        return methods[read_word(name, METHODS)]


def _annotated(problem: Problem, method: Method, estimate: Estimate) -> Estimate:
    """What any method's result must also say."""
    if problem.undefined and problem.undefined == problem.budget.totals["samples"]:
        raise UndefinedModel("the model is undefined at every sample; check it over the inputs' ranges")
    notes, details = list(estimate.notes), dict(estimate.details)
    if problem.undefined and UNDEFINED_SAMPLES not in details:
        estimate = replace(estimate, undefined_matters=True)
        notes.append(
            f"The model is undefined at {problem.undefined:,} samples; the upper bound counts them as failed."
        )
    if problem.options.limit is not None and not method.reads_limit:
        notes.append("Only the method guaranteed gives a verdict against limit, so that option was not used.")
    if unused := [name for name in problem.given if name not in problem.inputs]:
        details["unused inputs"] = ", ".join(unused)
    return replace(estimate, calls=max(estimate.calls, problem.calls), notes=tuple(notes), details=details)
