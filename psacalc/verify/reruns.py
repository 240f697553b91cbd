"""Checking a black-box result by running it again, with another seed and by another method.

Each check takes the site, the arguments as read, and the result. The registry names it.
"""

from collections.abc import Callable
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np

from psacalc.core.errors import InputError
from psacalc.core.notes import collect_notes
from psacalc.core.rounding import write_bounds
from psacalc.core.values import Grid
from psacalc.formula.context import Site
from psacalc.functions.library.modes import study_of
from psacalc.functions.study import Study, make_study
from psacalc.reliability.methods.ipm.method import uses_ipm
from psacalc.reliability.options import Options
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import Estimate
from psacalc.verify.results import Finding

ERRORS = 4.5  # standard errors that each run is allowed
_SAMPLING = {"auto", "monte_carlo", "importance", "subset", "line_sampling"}
_DEEPEST = 1e-12  # subset simulation takes too many levels to reach a smaller probability
_SECOND_COV = 0.05  # a second method looks for a gross fault, and need not be as fine as the first
_ON_SURFACE, _SAME_INDEX = 0.005, 0.05  # the errors allowed in a design point
_NEAR_MEDIANS = 0.2  # an index so small that the way from the medians is no measure


def pf(site: Site | None, arguments: tuple[Any, ...], shown: Grid) -> Finding:
    return rerun(make_study(site, *arguments), Study.pf, shown)


def pf_report(site: Site | None, arguments: tuple[Any, ...], shown: Grid) -> Finding:
    return pf(site, arguments, shown[:1, 1:])


def mean(site: Site | None, arguments: tuple[Any, ...], shown: Grid) -> Finding:
    return rerun(make_study(site, *arguments), Study.mean, shown, probability=False)


def response_cdf(site: Site | None, arguments: tuple[Any, ...], shown: Grid) -> Finding:
    model, inputs, values, *settings = arguments
    study = make_study(site, model, inputs, *settings)
    return rerun(study, lambda study: study.response_cdf(values), shown[shown[:, 0] != ""])


def sensitivity(site: Site | None, arguments: tuple[Any, ...], shown: Grid) -> Finding:
    model, inputs, (of, options) = arguments
    study = make_study(site, model, inputs, "auto", _reseeded(options), None)
    again = study.sensitivity(of)
    table = np.where(shown[1:, 1:] == "", np.nan, shown[1:, 1:]).astype(float).T
    value, other = table[::2].ravel(), np.ravel(again.bounds.upper)
    errors = table[1::2].ravel() + np.ravel(again.limits.upper) - other
    # The table has four digits.
    if (abs(value - other) > errors * _widening(study) + 1e-3).any():
        return Finding(
            "failed", f"a run with seed {study.options.seed} differs by more than the errors allow"
        )
    return Finding("passed", f"a run with seed {study.options.seed} agrees within the errors")


def modes(site: Site | None, arguments: tuple[Any, ...], shown: Grid) -> Finding:
    study = study_of(site, *arguments)
    with collect_notes():
        rows = np.argsort(study.modes().order) + 1  # from the order shown to the model's own
    return rerun(study, Study.modes, shown[rows, 2:])


def design_point(site: Site | None, arguments: tuple[Any, ...], shown: Grid) -> Finding:
    """The values shown must lie on the mode's limit state, and another search must find none nearer."""
    study = study_of(site, *arguments)
    with collect_notes():
        found, again = study.design_point(), replace(study, options=_reseeded(study.options)).design_point()
    values = dict(shown[1:, :2].tolist())
    medians = [np.mean(study.inputs.pboxes[name].quantile_range(np.zeros(1))) for name in study.model.names]
    x = [np.array([values[name], median]) for name, median in zip(study.model.names, medians, strict=True)]
    level = study.options.threshold.upper if study.options.threshold else 0.0
    problem = Problem(study.model, study.inputs.pboxes).at_threshold(level)
    with np.errstate(all="ignore"):
        value, margins = problem.evaluate_modes(x)
        there, at_medians = (margins[list(found.mode.margins)] if found.mode else value[None] - level).T
        # How far each margin still is from 0, as a share of the way from the medians.
        left = there / np.maximum(abs(at_medians - there), 1e-300)
    if found.index > _NEAR_MEDIANS and not abs(left.max()) < _ON_SURFACE:
        return Finding("failed", "the design values are not on the limit state of the governing mode")
    seed = _reseeded(study.options).seed
    if again.mode == found.mode and abs(again.index - found.index) > _SAME_INDEX:
        return Finding("failed", f"seed {seed} gives an index of {again.index:.3f}, not {found.index:.3f}")
    if found.index <= _NEAR_MEDIANS:
        return Finding("passed", f"a search with seed {seed} finds an index of {again.index:.3f}")
    return Finding(
        "passed", f"it lies on the limit state, and seed {seed} finds an index of {again.index:.3f}"
    )


def rerun(study: Study, solve: Callable[[Study], Estimate], shown: Grid, probability: bool = True) -> Finding:
    with collect_notes():
        first = solve(study)
        if not np.allclose(shown.astype(float), np.column_stack(first.bounds), rtol=1e-9, atol=0):
            return Finding("failed", f"it does not show the bounds of its own run, {_shown(first)}")
        if uses_ipm(study.model, "auto"):
            reason = "it equals a recalculation, but a table of finished runs cannot be run with another seed"
            return Finding("not checkable", reason)
        agreed, refused = [], []
        for other in _others(study, first, probability):
            title = f"{other.method} with seed {other.options.seed}"
            try:
                second = solve(other)
            except InputError as error:
                refused.append(f"{title} could not be run ({error})")
                continue
            if second.kind == "approximate":
                refused.append(f"{title} is approximate, and has no limits to compare")
            elif _agree(
                _possible_bounds(study, first, probability), _possible_bounds(other, second, probability)
            ):
                agreed.append(f"{title} gives {_shown(second)}")
            elif first.kind == "approximate":
                reason = f"an approximate result has no limits, and {title} differs: {_shown(second)}"
                return Finding("not checkable", reason)
            else:
                reason = f"{title} gives {_shown(second)}, which is beyond the limits of {_shown(first)}"
                return Finding("failed", reason)
    if not agreed:
        return Finding("not checkable", "; ".join(refused))
    return Finding("passed", "; ".join([f"within the limits, {' and '.join(agreed)}", *refused]))


def _reseeded(options: Options) -> Options:
    return replace(options, seed=(options.seed + 1_000_003) % 2**53)


def _widening(study: Study) -> float:
    """From the limits at a study's confidence to ERRORS standard errors."""
    return max(ERRORS / NormalDist().inv_cdf((1 + study.options.confidence) / 2), 1)


def _others(study: Study, first: Estimate, probability: bool) -> list[Study]:
    options = _reseeded(study.options)
    others = [replace(study, options=options)] if first.kind in ("statistical", "exact") else []
    if study.method not in _SAMPLING:
        others.append(replace(study, method="auto", options=replace(options, seed=options.seed + 1)))
    elif probability and first.kind != "exact":
        # `auto` samples plainly where failure is common, and by importance where it is rare.
        rare = np.min(first.bounds.lower) > _DEEPEST and np.min(first.bounds.upper) < 1e-3
        method = "auto" if study.method != "auto" else "subset" if rare else "importance"
        coarse = replace(options, seed=options.seed + 1, cov=max(options.cov, _SECOND_COV))
        others.append(replace(study, method=method, options=coarse))
    return others


def _possible_bounds(study: Study, estimate: Estimate, probability: bool) -> tuple[Any, Any]:
    """The least and the most that the true bounds can be by this run, each as (lower, upper) by rows."""
    bounds, limits = (np.array(ends, float).reshape(2, -1) for ends in (estimate.bounds, estimate.limits))
    errors = _widening(study)
    reach = abs(limits - bounds) * errors + 1e-6 * abs(bounds)
    least, most = bounds - reach, bounds + reach
    if estimate.kind in ("exact", "approximate"):
        return least, most
    # Some runs only enclose the truth: by their method, or because they show their limits instead.
    loose = (limits == bounds) | (probability & ((limits <= 0) | (limits >= 1)))
    loose |= estimate.kind == "guaranteed" or study.method not in _SAMPLING
    if estimate.kind == "statistical":
        slack = np.where(limits == bounds, (bounds[1] - bounds[0]) * (errors - 1) / 2, 0)
        if probability:  # the error of a probability is in proportion to it
            slack = np.minimum(slack, bounds * (errors - 1))
        least, most = least - slack, most + slack
    return np.where(loose, least[0], least), np.where(loose, most[1], most)


def _agree(first: tuple[Any, Any], second: tuple[Any, Any]) -> bool:
    return bool(((first[0] <= second[1]) & (second[0] <= first[1])).all())


def _shown(estimate: Estimate) -> str:
    rows = [write_bounds(lower, upper, 4) for lower, upper in np.column_stack(estimate.bounds)]
    return ", ".join(rows if len(rows) <= 3 else [rows[0], "...", rows[-1]])
