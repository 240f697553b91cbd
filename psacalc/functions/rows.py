"""Reading an argument whose rows are items, and pairing the rows of several."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from psacalc.core.domains import Domain
from psacalc.core.errors import InputError, about
from psacalc.core.interval import Bounds, Floats, Mask
from psacalc.core.notes import note
from psacalc.core.values import Grid
from psacalc.functions.scalars import as_grid, is_blank, precise, row_interval
from psacalc.text.intervals import is_percentage, ordered
from psacalc.text.numbers import quote, write_number

EACH = "each"  # the group of rows that each have their own result


class Items(NamedTuple):
    """A column of intervals. A blank row is NaN at both ends."""

    lower: Floats
    upper: Floats
    blank: Mask | None = None


@dataclass(frozen=True)
class Rows:
    """How to read an argument of n rows and one or two columns."""

    domain: Domain
    group: str = EACH  # rows are paired within a group; any group but EACH is combined into one result
    precise: bool = False  # numbers, not intervals
    refuses_lone_pair: bool = False  # one row of two unequal numbers may mean two items
    in_units: bool = False  # a spread in the units of its mean, so that "10%" is likely to be a slip

    def read(self, name: str, argument: Any) -> Items:
        items = argument if isinstance(argument, Items) else self._from_cells(name, argument)
        good = self.accepts(Bounds(items.lower, items.upper))
        if items.blank is not None:
            good |= items.blank
        if not good.all():
            row = int(np.argmin(good))
            with about(_place(name, row, len(good))):
                interval = self.domain.check(Bounds(items.lower[row], items.upper[row]))
                precise(ordered(*interval))
        if self.domain.usual and (unusual := self.domain.unusual(Bounds(items.lower, items.upper))).any():
            row = int(np.argmax(unusual))
            self.domain.check(Bounds(items.lower[row], items.upper[row]))  # for its note
        return items

    def accepts(self, ends: Bounds) -> Any:
        in_order = ends.lower == ends.upper if self.precise else ends.lower <= ends.upper
        return self.domain.holds(ends) & in_order

    def _from_cells(self, name: str, argument: Any) -> Items:
        grid = as_grid(argument)
        count, columns = grid.shape
        if columns > 2:
            mend = "use TRANSPOSE for a row of items"
            if columns == 4:
                mend += ", or INDEX to take two columns of a four-column result"
            raise InputError(f"{name}: it has {columns} columns, and an interval has one or two; {mend}")
        if grid.dtype != object:
            items = Items(grid[:, 0], grid[:, -1])
        else:
            ends = np.full((count, 2), np.nan)
            blank = np.zeros(count, bool)
            for row, cells in enumerate(grid.tolist()):
                with about(_place(name, row, count)):
                    if (interval := row_interval(cells)) is None:
                        blank[row] = True
                    else:
                        ends[row] = interval
            items = Items(ends[:, 0], ends[:, 1], blank if blank.any() else None)
        if self.refuses_lone_pair and is_two_cells(grid) and items.lower[0] != items.upper[0]:
            first, second = (
                cell if isinstance(cell, str) else write_number(cell) for cell in grid[0].tolist()
            )
            raise InputError(
                f"{name}: one row holding {first} and {second} may be one interval or two events; "
                f'put events in a column (TRANSPOSE), or write an interval as text, "[{first}, {second}]"'
            )
        if self.in_units and grid.dtype == object and (typed := next(filter(is_percentage, grid.flat), None)):
            note(f"{name} is {quote(typed)}, which is read as a plain number, not as a share of the mean.")
        return items


def is_two_cells(grid: Grid) -> bool:
    """Whether it is just one row, with both its cells filled."""
    return grid.shape == (1, 2) and not any(map(is_blank, grid[0].tolist()))


def pair(arguments: Mapping[str, Items]) -> tuple[dict[str, Bounds], Mask | None]:
    """Line up the rows of several arguments, and drop those that are blank in all.

    A single row goes with every row, so it has no say in which are blank. The mask marks the dropped rows.
    """
    longest = max(arguments, key=lambda name: len(arguments[name].lower))
    count = len(arguments[longest].lower)
    blank = None
    for name, items in arguments.items():
        if len(items.lower) not in (1, count):
            raise InputError(
                f"{name} has {len(items.lower)} rows and {longest} has {count}; "
                "give them the same number of rows, or one row to go with all"
            )
    if any(items.blank is not None for items in arguments.values()):
        blank = _blank_rows(arguments, count)
    filled = slice(None) if blank is None else ~blank
    return {
        name: Bounds(*(_stretched(end, count)[filled] for end in items[:2]))
        for name, items in arguments.items()
    }, blank


def _blank_rows(arguments: Mapping[str, Items], count: int) -> Mask:
    blank = np.ones(count, bool)
    for items in arguments.values():
        if len(items.lower) == count:
            blank &= False if items.blank is None else items.blank
    for name, items in arguments.items():
        if items.blank is not None and (missing := items.blank & ~blank).any():
            place = _place(name, int(np.argmax(missing)), len(items.lower))
            raise InputError(f"{place}: it is blank, and a blank is not zero; give a number or an interval")
    return blank


def _stretched(end: Floats, count: int) -> Floats:
    return end if len(end) == count else np.broadcast_to(end, count)


def _place(name: str, row: int, count: int) -> str:
    return name if count == 1 else f"{name}, row {row + 1}"
