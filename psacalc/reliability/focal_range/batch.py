"""A batch of boxes, with the least value seen in each so far."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from psacalc.core.interval import Bounds, Floats, Indices, Mask

Evaluate = Callable[[Sequence[Floats]], Floats]

_FEW = 1024  # with fewer boxes, calling a model costs more than its points do, so moves share a call
_FAR = 1e18  # an infinite end is searched out to this multiple of the finite one


@dataclass
class BoxBatch:
    """Arrays have a row for each input and a column for each box.

    A place in a box is given by t, from 0 at an input's lower end to 1 at its upper end.
    """

    function: Evaluate
    lower: Floats
    upper: Floats
    best: Floats  # the least value seen
    at: Floats  # the place where it was seen
    undefined: Mask  # a point with no value was seen

    def __post_init__(self) -> None:
        self.has_width = self.upper > self.lower
        self.wide = [i for i, row in enumerate(self.has_width) if row.any()]
        self._bounded = [np.isfinite(row).all() for row in self.upper - self.lower]

    @classmethod
    def of(cls, evaluate: Evaluate, box: Sequence[Bounds], sign: float) -> "BoxBatch":
        """For the least of sign·model."""
        ends = np.array(np.broadcast_arrays(*(np.atleast_1d(end) for side in box for end in side)), float)
        lower, upper, count = ends[0::2], ends[1::2], ends.shape[1]
        nothing_seen = np.full(count, np.inf), np.zeros(lower.shape), np.zeros(count, bool)
        return cls(lambda x: sign * evaluate(x), lower, upper, *nothing_seen)

    def take(self, rows: Indices) -> "BoxBatch":
        lower, upper, at = (a.take(rows, axis=1) for a in (self.lower, self.upper, self.at))
        return BoxBatch(self.function, lower, upper, self.best[rows], at, self.undefined[rows])

    @contextmanager
    def only(self, chosen: Mask) -> Iterator["BoxBatch"]:
        """Work on some of the boxes, and keep what is found."""
        rows = np.flatnonzero(chosen)
        part = self.take(rows)
        yield part
        self.best[rows], self.at[:, rows], self.undefined[rows] = part.best, part.at, part.undefined

    def coordinate(self, i: int, t: Floats | float) -> Floats:
        lower, upper = self.lower[i], self.upper[i]
        x = np.minimum(np.maximum(lower * (1 - t) + upper * t, lower), upper)
        if self._bounded[i]:
            return x
        # An unbounded side is searched on a logarithmic scale, to see both the near and the far.
        size = np.fmax(1, np.where(np.isfinite(lower), abs(lower), np.where(np.isinf(upper), 1, abs(upper))))
        start, end = (np.arcsinh(np.clip(a / size, -_FAR, _FAR)) for a in (lower, upper))
        far = np.clip(size * np.sinh(start * (1 - t) + end * t), lower, upper)
        return np.where(np.isfinite(lower) & np.isfinite(upper), x, far)

    def point(self, t: Floats) -> list[Floats]:
        x = list(self.lower)
        for i in self.wide:
            x[i] = self.coordinate(i, t[i])
        return x

    def value(self, x: Sequence[Floats]) -> Floats:
        """The function, with +inf where it is undefined, so that such a point is never the least."""
        if not self.best.size:
            return np.empty(0)
        values = self.function(x)
        missing = np.isnan(values)
        if missing.any():
            self.undefined |= missing
            return np.where(missing, np.inf, values)
        return values

    def beside(self, x: Sequence[Floats], moves: Sequence[tuple[int, Floats | float]]) -> list[Floats]:
        """The values at x with one input moved, for each of some moves."""
        points = [[*x[:i], self.coordinate(i, t), *x[i + 1 :]] for i, t in moves]
        if not (0 < len(self.best) < _FEW and points):
            return [self.value(point) for point in points]
        values = self.function(list(np.concatenate(points, axis=1))).reshape(len(points), -1)
        self.undefined |= np.isnan(values).any(axis=0)
        return list(np.where(np.isnan(values), np.inf, values))

    def keep(self, t: Floats, values: Floats) -> None:
        np.copyto(self.at, t, where=values <= self.best)
        np.minimum(self.best, values, out=self.best)

    def visit(self, t: Floats) -> Floats:
        values = self.value(self.point(t))
        self.keep(t, values)
        return values
