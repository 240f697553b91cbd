"""A model with its inputs and options, and the runs that have been made of such studies."""

import sys
from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar, cast

import numpy as np

from psacalc.core.errors import InputError
from psacalc.core.interval import Floats
from psacalc.core.notes import collect_notes, note
from psacalc.formula.context import AddInFunction, Cell, Site
from psacalc.functions.inputs import Inputs, correlation_of
from psacalc.functions.models import read_model
from psacalc.models.model import EXPENSIVE_CALLS, Model
from psacalc.models.snapshot import Snapshot
from psacalc.reliability.options import Options
from psacalc.reliability.result import DesignPoint, Estimate, ModeEstimates, UndefinedModel

Found = TypeVar("Found", bound=Estimate)

MOST_RUNS = 1024
_RATIO = (
    "The model looks like a ratio, but failure was taken to be a value of 0 or less. For a factor of "
    "safety, which fails below 1, give the option threshold=1. For a utilisation, which fails above 1, give "
    "1 minus it. If 0 is meant, threshold=0 removes this note."
)

# Failures are kept too: a spreadsheet would otherwise repeat a long, hopeless run for every PSA_WHY.
_runs: OrderedDict[str, Estimate | tuple[type[InputError], str]] = OrderedDict()


@dataclass(frozen=True)
class Study:
    model: Model
    inputs: Inputs
    method: str
    options: Options
    correlation: Floats | None
    notes: tuple[str, ...]  # made in reading the model
    reuse: bool  # an earlier run of the same study may answer

    def pf(self) -> Estimate:
        from psacalc.reliability.solve import pf

        return self._of_failure()._estimate(pf)

    def modes(self) -> ModeEstimates:
        from psacalc.reliability.solve import modes

        return self._of_failure()._estimate(modes)

    def design_point(self) -> DesignPoint:
        from psacalc.reliability.solve import design_point

        return self._of_failure()._estimate(design_point)

    def mean(self) -> Estimate:
        from psacalc.reliability.solve import mean

        return self._estimate(mean)

    def response_cdf(self, values: Floats) -> Estimate:
        from psacalc.reliability.solve import response_cdf

        return self._estimate(response_cdf, values.tolist())

    def sensitivity(self, of: str) -> Estimate:
        from psacalc.reliability.sensitivity.analysis import sensitivity

        return self._of_failure()._estimate(sensitivity, of)

    def range(self) -> Estimate:
        from psacalc.reliability.model_range import model_range

        return self._estimate(model_range)

    def _of_failure(self) -> "Study":
        """With the note that matters only where the model is compared with a threshold."""
        if self.options.threshold is None and self.model.looks_like_ratio:
            return replace(self, notes=(*self.notes, _RATIO))
        return self

    def _estimate(self, solver: Callable[..., Found], *more: Any) -> Found:
        if self.reuse and self.model.fingerprint:
            matrix = None if self.correlation is None else self.correlation.tolist()
            asked = self.inputs.pboxes, more, matrix, self.method, self.options
            with np.printoptions(threshold=sys.maxsize, floatmode="unique"):  # nothing rounded or left out
                key = repr((solver.__name__, self.model.fingerprint, asked))
            estimate = cast(Found, _remembered(key, lambda: self._run(solver, more)))
        else:
            estimate = self._run(solver, more)
        estimate = replace(estimate, notes=(*estimate.notes, *self.notes))
        for text in estimate.notes:
            note(text)
        return estimate

    def _run(self, solver: Callable[..., Found], more: tuple[Any, ...]) -> Found:
        from psacalc.reliability.problem import Problem

        try:
            with collect_notes() as notes:
                problem = Problem(self.model, self.inputs.pboxes, self.correlation, self.options)
                estimate = solver(problem, self.method, *more)
        except InputError as error:
            if trouble := self._trouble(isinstance(error, UndefinedModel)):
                error.args = (f"{error}. {trouble}",)
            raise
        notes = [*estimate.notes, self._trouble(estimate.undefined_matters), *notes]
        calls = estimate.calls + self.model.extra_calls
        return replace(estimate, calls=calls, notes=tuple(dict.fromkeys(filter(None, notes))))

    def _trouble(self, undefined_matters: bool) -> str:
        """The runs that failed; or the cell at fault, if the model was undefined where that matters."""
        if failures := self.model.failures:
            return failures
        return self.model.trouble if undefined_matters else ""


def make_study(
    site: Site | None,
    model: Any,
    inputs: Inputs,
    method: str,
    options: Options | None,
    correlation: Floats | None,
    reuse: bool = True,
) -> Study:
    options, correlation = options or Options(), correlation_of(inputs, correlation)
    with collect_notes() as notes:
        model = read_model(model, inputs, options, site or without_workbook({}))
        options = _limited(options, model)
        if not any(pbox.random or pbox.imprecise for pbox in map(inputs.pboxes.__getitem__, model.names)):
            note("Every input is a precise number. Check that the inputs' range includes the distributions.")
    return Study(model, inputs, method, options, correlation, tuple(notes), reuse)


def study_of_call(site: Site | None, arguments: Mapping[str, Any]) -> Study:
    """From a function's arguments as read, by name. One that takes no method uses `auto`."""
    model, inputs, options, correlation = (
        arguments[n] for n in ("model", "inputs", "options", "correlation")
    )
    return make_study(site, model, inputs, arguments.get("method", "auto"), options, correlation)


def _limited(options: Options, model: Model) -> Options:
    """No method starts a million solver runs unasked."""
    limit = model.max_calls or (model.expensive and EXPENSIVE_CALLS)
    if options.max_calls or not limit:
        return options
    note(f"The model is expensive, so it was allowed {limit:,} calls; the option max_calls changes that.")
    return replace(options, max_calls=limit)


def without_workbook(add_in: Mapping[str, AddInFunction]) -> Site:
    """Where a call from a program stands. Its formula text may use these functions."""
    return Site(Snapshot(), Cell("", 1, 1), add_in)


def _remembered(key: str, run: Callable[[], Estimate]) -> Estimate:
    if key not in _runs:
        try:
            _runs[key] = run()
        except InputError as error:
            _runs[key] = type(error), str(error)
    _runs.move_to_end(key)
    found = _runs[key]
    while len(_runs) > MOST_RUNS:
        _runs.popitem(last=False)
    if isinstance(found, Estimate):
        return found
    raise found[0](found[1])
