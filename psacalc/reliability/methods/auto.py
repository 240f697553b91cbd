"""The default method, which assumes the least about the model that its calls can pay for.

It samples the model itself. Only where the calls are too few for that does it fit a Kriging surrogate; and if
that cannot vouch for its answer, it samples with the calls that are left.
"""

from collections.abc import Callable
from dataclasses import replace

from psacalc.reliability.estimators.importance import by_importance_sampling
from psacalc.reliability.levels import Levels, level_by_level
from psacalc.reliability.methods.kriging.design import Unsuited
from psacalc.reliability.methods.kriging.method import DISTRUST, kriging, kriging_mean
from psacalc.reliability.outer_loop.double_loop import double_loop
from psacalc.reliability.outer_loop.mean import sampled_mean
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import Estimate

_TOO_FEW = 2000  # calls, with which sampling would give limits too wide to use
_TOO_FEW_FREE = 10_000  # each sample of free inputs takes several

Estimates = Callable[[], list[Estimate]]


def auto(problem: Problem, levels: Levels) -> list[Estimate]:
    if not _too_few_calls(problem) or _may_hide_a_mode(problem):
        return _sampled(problem, levels)
    return _fitted_or_sampled(
        problem, lambda: kriging(problem, levels, by_auto=True), lambda: _sampled(problem, levels)
    )


def auto_mean(problem: Problem) -> Estimate:
    if not _too_few_calls(problem):
        return sampled_mean(problem)
    return _fitted_or_sampled(
        problem, lambda: [kriging_mean(problem, by_auto=True)], lambda: [sampled_mean(problem)]
    )[0]


@level_by_level
def _sampled(problem: Problem) -> Estimate:
    """Plain sampling where failure is common, and adaptive importance sampling where it is rare."""
    return double_loop(problem, "auto", by_importance_sampling)


def _too_few_calls(problem: Problem) -> bool:
    return bool(problem.dimension) and problem.remaining < (_TOO_FEW_FREE if problem.free else _TOO_FEW)


def _may_hide_a_mode(problem: Problem) -> bool:
    """A mode may govern only in a small part of some bare intervals, which a few hundred runs do not meet.

    So a cheap model with both is sampled however few its calls. The limits may then be wide, but they hold.
    """
    bare = any(not problem.inputs[parameter.input].random for parameter in problem.parameters)
    return bare and not problem.model.expensive and len(problem.failure_modes.margins) > 1


def _fitted_or_sampled(problem: Problem, fit: Estimates, sample: Estimates) -> list[Estimate]:
    def noted(estimate: Estimate, distrust: object) -> Estimate:
        chosen = f"auto chose kriging, since max_calls={problem.options.max_calls} is too small for sampling."
        turned = f"With so few calls auto tried kriging, and then turned to sampling: {distrust}."
        return replace(estimate, notes=(turned if distrust else chosen, *estimate.notes))

    try:
        fitted = fit()
    except Unsuited as reason:
        return [noted(estimate, reason) for estimate in sample()]
    reasons = [estimate.details.get(DISTRUST) for estimate in fitted]
    sampled = sample() if any(reasons) else fitted
    return [
        noted(other if reason else one, reason)
        for one, other, reason in zip(fitted, sampled, reasons, strict=True)
    ]
