"""Intervals: `Bounds` for the kernels, `Interval` and `MedianBeta` for users."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from psacalc.core.errors import InputError, NumberError
from psacalc.core.rounding import write_bounds

_DIGITS, _MOST_ITEMS = 6, 20  # that str gives; repr gives all

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


class Bounds(NamedTuple):
    """Lower and upper ends: floats, or arrays of one shape. Nothing is checked."""

    lower: Any
    upper: Any


@dataclass(frozen=True, eq=False)
class Interval:
    """A number known only to lie between two ends; with arrays as ends, one interval for each item."""

    lower: Any
    upper: Any
    notes: tuple[str, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        try:
            lower, upper = np.broadcast_arrays(np.asarray(self.lower, float), np.asarray(self.upper, float))
        except (TypeError, ValueError):
            raise InputError(
                f"the ends of an Interval are numbers, or arrays of one length; "
                f"got {self.lower!r} and {self.upper!r}"
            ) from None
        reversed_ends = lower > upper
        if reversed_ends.any():
            raise NumberError(
                f"the lower end {lower[reversed_ends][0]:.15g} is above the upper end "
                f"{upper[reversed_ends][0]:.15g}; give the lower end first"
            )
        object.__setattr__(self, "lower", lower if lower.ndim else float(lower))
        object.__setattr__(self, "upper", upper if upper.ndim else float(upper))

    def __iter__(self) -> Iterator[Any]:
        return iter((self.lower, self.upper))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Interval):
            return NotImplemented
        return all(np.array_equal(a, b, equal_nan=True) for a, b in zip(self, other, strict=True))

    def __hash__(self) -> int:
        return hash(tuple(np.ravel([self.lower, self.upper]).tolist()))

    def __repr__(self) -> str:
        notes = f", notes={self.notes!r}" if self.notes else ""
        return f"Interval({self.lower!r}, {self.upper!r}{notes})"

    def __str__(self) -> str:
        """Rounded outward, with a line for each item and each note."""
        ends = list(zip(np.ravel(self.lower).tolist(), np.ravel(self.upper).tolist(), strict=True))
        long = len(ends) > _MOST_ITEMS
        lines = [write_bounds(*pair, _DIGITS) for pair in (ends[:3] + ends[-3:] if long else ends)]
        lines[3:3] = [f"... {len(ends) - 6:,} more"] * long
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])


@dataclass(frozen=True)
class MedianBeta:
    """The two parameters of a lognormal, each an interval."""

    median: Interval
    beta: Interval
    notes: tuple[str, ...] = field(default=(), kw_only=True, compare=False)

    def __str__(self) -> str:
        return "\n".join([f"median {self.median}", f"beta {self.beta}", *(f"Note: {n}" for n in self.notes)])
