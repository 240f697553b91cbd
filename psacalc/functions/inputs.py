"""Reading the table of a model's inputs, and their correlation."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from psacalc.core.domains import FINITE
from psacalc.core.errors import InputError, about
from psacalc.core.interval import Floats
from psacalc.core.notes import note
from psacalc.core.values import Scalar
from psacalc.distributions.copula import checked_matrix
from psacalc.distributions.forms import FAMILIES
from psacalc.distributions.pbox import PBox
from psacalc.formula.areas import used_part
from psacalc.formula.context import Cell
from psacalc.functions.distributions import read_pbox
from psacalc.functions.parameter import RangeArgument
from psacalc.functions.scalars import as_grid, describe, is_blank, one_number, one_text, one_value, show
from psacalc.functions.tables import (
    IntervalColumn,
    TableRows,
    interval_places,
    looks_like_data,
    read_table,
    required,
)
from psacalc.text.headings.columns import ColumnName, is_number, rank
from psacalc.text.headings.heading import Heading
from psacalc.text.intervals import write_interval
from psacalc.text.numbers import plain, quote, read_number

_FAMILY = re.compile(rf"({'|'.join(FAMILIES)}|goal_seek)\s*(\(|$)", re.IGNORECASE)
_GOAL = re.compile(r"goal_seek\s*\((.+)\)", re.IGNORECASE)  # as PSA_GOAL_SEEK writes it


class InputRow(NamedTuple):
    name: str
    pbox: PBox | None  # None keeps the nominal value
    nominal: Scalar = None
    cell: Cell | None = None  # of the nominal value
    position: int = 0  # among the rows below any header, spare ones included
    goal: str = ""  # for an input that is solved for, and so has no p-box: "Beam!B9 = 0"


class Inputs(NamedTuple):
    rows: list[InputRow]
    height: int  # the rows below any header

    @property
    def pboxes(self) -> dict[str, PBox]:
        return {row.name: row.pbox for row in self.rows if row.pbox is not None}

    @property
    def fixed(self) -> list[InputRow]:
        return [row for row in self.rows if row.pbox is None and not row.goal]

    @property
    def goals(self) -> dict[str, str]:
        return {row.name: row.goal for row in self.rows if row.goal}


def read_inputs(argument: Any) -> Inputs:
    """A table of name, nominal value and distribution, or of name and distribution."""
    area = None
    if isinstance(argument, RangeArgument):
        area = used_part(argument.site.cells, argument.area)
        argument = argument.site.cells.read(area)
    grid = as_grid(argument)
    if grid.shape[1] not in (2, 3):
        if grid.size == 1:
            one_value(grid)  # which tells of an error or a blank
        raise InputError(
            f"it has {describe(grid)}; give columns of name, nominal value and distribution, "
            "or of name and distribution"
        )
    table = read_table(grid, _is_data)
    start, ends = table.header_end, _interval_column(table)
    rows = []
    for number, cells in table.rows:
        cell = Cell(area.sheet, area.top + number - 1, area.left + 1) if area and len(cells) == 3 else None
        with about(f"row {number}, name"):
            name = plain(one_text(cells[0]))
        with about(f"row {number} ({name})"):
            if ends and not any(map(_is_distribution, cells[1:])):
                row = InputRow(
                    name, read_pbox(write_interval(required(ends, cells, FINITE, "interval"))), cells[1]
                )
            else:
                row = _read_row(name, cells)
                _check_nothing_lost(row, cells, table.headings)
            rows.append(row._replace(cell=cell, position=number - start - 1))
    return checked_inputs(rows, len(grid) - start)


def checked_inputs(rows: list[InputRow], height: int) -> Inputs:
    names: set[str] = set()
    for row in rows:
        if row.name.casefold() in names:
            raise InputError(f"{row.name} is given twice; names must differ in more than letter case")
        names.add(row.name.casefold())
    if all(row.pbox is None for row in rows):
        raise InputError("no input has a distribution; give one, such as normal(mean=[9, 11], sd=2)")
    return Inputs(rows, height)


def _is_data(value: Scalar) -> bool:
    return looks_like_data(value) or _is_distribution(value)


def _is_distribution(value: Scalar) -> bool:
    return isinstance(value, str) and not isinstance(value, ColumnName) and bool(_FAMILY.match(plain(value)))


def _interval_column(table: TableRows) -> IntervalColumn | None:
    """The last two columns, if they are headed as a lower and an upper end."""
    if table.width == 3 and all(rank(heading) is not None for heading in table.headings[1:]):
        note("The inputs' two columns are read as the ends of an interval: a fixed but unknown value.")
        return IntervalColumn(interval_places(table, [1, 2]))
    return None


def _check_nothing_lost(row: InputRow, cells: list[Scalar], headings: list[Heading]) -> None:
    """A plain number in place of a distribution may be an upper end or a spread, whose other half is lost."""
    last, heading = _plain_number(cells[-1]), headings[-1]
    if last is None or heading.says("distribution"):
        return
    nominal = _plain_number(row.nominal)
    if len(cells) == 3 and nominal not in (None, last) and not heading.text and nominal > last:
        note(
            f"The input {row.name} is fixed at {show(last)}; its nominal value, {show(nominal)}, is not used."
        )
    elif nominal not in (None, last):
        under = f", headed {quote(heading.text)}," if heading.text else ""
        raise InputError(
            f"the third column{under} holds the distribution, so {show(last)} would replace {show(nominal)}; "
            'write an interval or a distribution there as text, such as "[1, 2]", '
            'or head the columns "Lower" and "Upper". To fix the input, head the column "Distribution"'
        )
    elif heading.says("spread", "beta") or "±" in heading.text:
        raise InputError(
            f"the heading {quote(heading.text)} is that of a spread, and the column holds the distribution; "
            'write it as text, such as "normal(mean=1, sd=0.1)"'
        )


def _plain_number(value: Scalar) -> float | None:
    if isinstance(value, str):
        return read_number(value) if is_number(value) else None
    return value if isinstance(value, float) else None


def _read_row(name: str, cells: list[Scalar]) -> InputRow:
    nominal = cells[1] if len(cells) == 3 else None
    if not is_blank(nominal):
        with about("nominal value"):
            one_value(nominal)
    if _is_distribution(nominal) and not _is_distribution(cells[-1]):
        raise InputError("its distribution stands in the column of nominal values; move it to the third")
    if isinstance(cells[-1], str) and (goal := _GOAL.fullmatch(cells[-1].strip())):
        return InputRow(name, None, nominal, goal=goal[1])
    if not is_blank(cells[-1]):
        return InputRow(name, read_pbox(cells[-1]), nominal)
    if is_blank(nominal):
        raise InputError("it has neither a distribution nor a nominal value; give one")
    return InputRow(name, None, nominal)


def refuse_goals(inputs: Inputs) -> None:
    for name in inputs.goals:
        raise InputError(
            f"{name} is found by PSA_GOAL_SEEK, which needs the model to be a reference to a cell"
        )


def read_correlation(argument: Any) -> Floats | None:
    """Numbers, with NaN for a blank. One triangle stands for both."""
    grid = as_grid(argument)
    matrix: Floats = np.full(grid.shape, np.nan)
    for (row, column), value in np.ndenumerate(grid.astype(object)):
        if not is_blank(value):
            with about(f"row {row + 1}, column {column + 1}"):
                matrix[row, column] = one_number(FINITE)(value)
    if np.isnan(matrix).all():
        return None
    return np.where(np.isnan(matrix), matrix.T, matrix) if matrix.shape == matrix.T.shape else matrix


def correlation_of(inputs: Inputs, matrix: Floats | None) -> Floats | None:
    """The checked matrix, for the inputs that have a distribution. It may have the table's spare rows."""
    if matrix is None:
        return None
    rows = inputs.rows
    if matrix.shape != (len(rows),) * 2:
        blank = np.isnan(matrix)
        filled = matrix[np.ix_(~blank.all(axis=1), ~blank.all(axis=0))]
        if filled.shape == (len(rows),) * 2:
            matrix = filled
        elif matrix.shape == (inputs.height,) * 2:
            places = [row.position for row in rows]
            spare = np.nan_to_num(matrix) * (1 - np.eye(inputs.height))
            spare[np.ix_(places, places)] = 0
            if spare.any():
                raise InputError("correlation: it has a value for a spare row of the inputs; clear it")
            matrix = matrix[np.ix_(places, places)]
    if matrix.shape == (len(rows),) * 2:
        fixed = np.array([row.pbox is None or not row.pbox.random for row in rows])
        matrix = np.where(np.isnan(matrix) & (fixed | fixed[:, None]), np.eye(len(rows)), matrix)
        for i, j in np.argwhere(np.isnan(matrix)):
            raise InputError(
                f"correlation: that of {rows[i].name} with {rows[j].name} is blank; give a number"
            )
    pboxes: Mapping[str, PBox] = {row.name: row.pbox or read_pbox(0.0) for row in rows}
    checked_matrix(matrix, pboxes)
    random = [row.pbox is not None for row in rows]
    return matrix[np.ix_(random, random)]
