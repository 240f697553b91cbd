"""A model made of formulas, from cells or from text."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np

from psacalc.core.errors import InputError
from psacalc.core.interval import Bounds, Floats
from psacalc.core.values import CellError
from psacalc.enclosure.form import IntervalForm
from psacalc.enclosure.outcome import NoIntervalForm
from psacalc.enclosure.translate import Translation
from psacalc.formula.areas import address
from psacalc.formula.batch import LOGICAL, NUMBER, Batch
from psacalc.formula.context import Cell, Unsupported
from psacalc.formula.names import parts
from psacalc.formula.nodes import Call
from psacalc.models.calculation import Calculation
from psacalc.models.model import MARGIN, FailureModes, Model
from psacalc.models.modes.finding import Margins, ModeFinder
from psacalc.models.ratios import looks_like_ratio
from psacalc.models.step import fitted
from psacalc.text.numbers import quote
from psacalc.workers.threads import in_threads


class StepModel(Model):
    """`label_of` gives the words beside a cell. `cell` is the model's own, unless it is formula text."""

    def __init__(
        self, calculation: Calculation, label_of: Callable[[Cell], str], cell: Cell | None = None
    ) -> None:
        self.calculation, self._label_of, self.cell = calculation, label_of, cell
        self.inputs, self.steps, self.snapshot = calculation.inputs, calculation.steps, calculation.snapshot
        self.names, self.label = list(self.inputs), self.steps[-1].label
        self._finder: tuple[object, ModeFinder] | None = None  # for the last ranges
        self._undefined: list[tuple[float, ...]] = []  # a point from each run that met any

    @property
    def fingerprint(self) -> str:
        return self.calculation.fingerprint

    @property
    def trouble(self) -> str:
        """The point is a middling one, and so does not depend on the order in which threads came."""
        points = sorted(self._undefined)
        return self._explain([np.array([x]) for x in points[len(points) // 2]]) if points else ""

    @cached_property
    def runs_in_threads(self) -> bool:
        """Unless it calls an add-in function, which may be the user's own."""
        formulas = {id(step.node): step for step in self.steps}.values()
        found = (part for step in formulas for part in parts(step.node, self.calculation.site(step)))
        calls = {part.name for part in found if isinstance(part, Call)}
        return calls.isdisjoint(self.calculation.add_in) and not any(step.compound for step in self.steps)

    @property
    def looks_like_ratio(self) -> bool:
        return looks_like_ratio(self.calculation, self._own_label())

    def __call__(self, x: Sequence[Floats]) -> Floats:
        def run(columns: list[Floats]) -> Floats:
            return self._numbers(self.calculation.run(columns)[0], columns)

        return self._by_chunks(run, x, self.calculation.chunk(), ())

    def failure_modes(
        self,
        threshold: float = 0.0,
        at: Sequence[Floats] | None = None,
        ranges: Sequence[Bounds] | None = None,
    ) -> FailureModes:
        whole = self.one_mode(threshold, self._own_label())
        try:
            key = [np.ravel(one).tolist() for one in (*(at or ()), *chain(*ranges or ()))]
            if not self._finder or self._finder[0] != key:
                self._finder = key, ModeFinder(self.calculation, at, ranges)
            return self._finder[1].modes(threshold, self._label_of, self._with_margins) or whole
        except (InputError, Unsupported, RecursionError):  # as from an OFFSET that leaves its table far out
            doubt = f"The modes of {self.label} could not be told apart, so a rare one could be missed."
            return replace(whole, notes=(doubt,))

    def interval_form(self) -> IntervalForm:
        if isinstance(self._translated, str):
            raise NoIntervalForm(self._translated)
        return self._translated

    @cached_property
    def _translated(self) -> IntervalForm | str:
        """The interval form, or why there is none."""
        translation = Translation()
        values = {
            cell: translation.input(i) for i, cells in enumerate(self.inputs.values()) for cell in cells
        }
        try:
            for step in (formula for rows in self.steps for formula in rows.formulas()):
                if step.compound:
                    raise NoIntervalForm(
                        f"{step.label} is in {step.compound.kind}, which has no interval form"
                    )
                site, read = self.calculation.site(step), self.calculation.reads(step)
                result = translation.formula(
                    step.label, step.node, site, step.array, {cell: values[cell] for cell in read}, step.shape
                )
                result = fitted(result, step)
                for cell in self.calculation.fills(step):
                    down, across = cell.row - step.area.top, cell.column - step.area.left
                    values[cell] = result[:, down : down + 1, across : across + 1].tidied()
            return translation.form(result)
        except NoIntervalForm as reason:
            return str(reason)

    def _own_label(self) -> str:
        return self._label_of(self.cell) if self.cell else ""

    def _with_margins(self, x: Sequence[Floats], margins: Margins) -> tuple[Floats, Floats]:
        def run(columns: list[Floats]) -> Floats:
            result, samples = self.calculation.run(columns, margins.blocks)
            return np.vstack([self._numbers(result, columns), margins(samples)])

        rows = self._by_chunks(run, x, margins.chunk, (1 + len(margins.margins),))
        return rows[0], rows[1:]

    def _by_chunks(
        self, run: Callable[[list[Floats]], Floats], x: Sequence[Floats], size: int, rows: tuple[int, ...]
    ) -> Floats:
        """The samples are on the last axis of what `run` gives."""
        values = np.empty((*rows, len(x[0])))
        places = [slice(start, start + size) for start in range(0, len(x[0]), size)]
        chunks = ([column[part] for column in x] for part in places)
        for part, found in zip(
            places, (in_threads if self.runs_in_threads else map)(run, chunks), strict=True
        ):
            values[..., part] = found
        return values

    def _numbers(self, result: Batch, x: Sequence[Floats]) -> Floats:
        if result.all_are(NUMBER):
            return result.data[:, 0, 0]
        if (result.kinds == LOGICAL).any():
            raise InputError(f"{self.label} gives TRUE or FALSE; {MARGIN}")
        values = result.floats()[:, 0, 0]
        if (undefined := np.isnan(values)).any():
            self._undefined.append(tuple(float(column[undefined.argmax()]) for column in x))
        return values

    def _explain(self, point: Sequence[Floats]) -> str:
        """Follow the model's error back to the first step that has it."""
        result, samples = self.calculation.run(point, self.calculation.blocks_of(self.calculation.owners))
        value = result.first()
        cells = (cell for step in self.steps for cell in self.calculation.fills(step))
        label = next((address(cell) for cell in cells if samples.cell(cell).first() == value), self.label)
        shown = f"{value.code} {value.message}".strip() if isinstance(value, CellError) else quote(str(value))
        where = ", ".join(f"{name}={x[0]:.4g}" for name, x in zip(self.names[:8], point, strict=False))
        return f"For example, {label} gives {shown} at {where}{', ...' * (len(point) > 8)}."
