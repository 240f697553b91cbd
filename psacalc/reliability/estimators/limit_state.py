"""The limit state of one bound at one point of the parameter box, and the margins of its failure modes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from psacalc.core.interval import Bounds, Floats, Indices, Mask
from psacalc.reliability.focal_range.search import first_look
from psacalc.reliability.problem import Problem

PointFunction = Callable[[Floats], Floats]  # of points in standard normal space, which are columns
CutSet = Sequence[int]  # margins that are all 0 or less when a mode occurs

MODEL = -1  # the index of the margin that is the model's own value, less the threshold
_SCALE_SAMPLES = 32


@dataclass(frozen=True)
class LimitState:
    """g(u), which alone decides what counts as a failure. The margins only steer the searches."""

    problem: Problem
    theta: Floats
    upper: bool

    def __call__(self, u: Floats) -> Floats:
        return self.problem.limit_state(self.problem.box(u, self.theta), self.upper)

    def share(self, fraction: float) -> "LimitState":
        return replace(self, problem=self.problem.share(fraction))

    def generator(self, name: str) -> Generator:
        """A stream that no earlier step has used, since it is numbered by the calls made so far."""
        return self.problem.generator(name, self.upper, self.problem.budget.totals["calls"])

    @cached_property
    def cut_sets(self) -> list[CutSet]:
        """One for each mode. Where the modes may not cover all failures, the whole model is one more."""
        modes = self.problem.failure_modes
        return [*(mode.margins for mode in modes.modes), *([] if modes.exact else [(MODEL,)])]

    def margins(
        self, points: Sequence[Floats], cut_sets: Sequence[CutSet], thetas: Sequence[Floats] = ()
    ) -> list[Floats]:
        """For each block of points, the margins of its own cut set as rows; +inf where they are undefined.

        All the blocks are run together. `thetas` gives each point a column of parameters of its own.
        """
        box = self.problem.box(np.hstack(points), np.hstack(thetas) if thetas else self.theta)
        edges = np.cumsum([0, *(block.shape[1] for block in points)])
        wanted = [
            np.broadcast_arrays(np.array(cut_set)[:, None], np.arange(start, end))
            for cut_set, start, end in zip(cut_sets, edges, edges[1:], strict=False)
        ]
        rows, columns = (np.concatenate([pair[i].ravel() for pair in wanted]) for i in (0, 1))
        if self.problem.free:
            values = self._over_boxes(box, rows, columns)
        else:
            values = self.all_margins([side.lower for side in box])[rows, columns]
        values[np.isnan(values)] = np.inf
        blocks = np.split(values, np.cumsum([pair[0].size for pair in wanted])[:-1])
        return [block.reshape(pair[0].shape) for block, pair in zip(blocks, wanted, strict=True)]

    def occurring(self, u: Floats) -> Mask:
        """Whether each mode (row) occurs at each point."""
        used = sorted({margin for cut_set in self.cut_sets for margin in cut_set})
        failed = self.margins([u], [used])[0] <= 0
        return np.array([failed[np.searchsorted(used, cut_set)].all(axis=0) for cut_set in self.cut_sets])

    def of_mode(self, cut_set: CutSet) -> PointFunction:
        """A limit state for one mode: its greatest margin, each in units of its own scatter."""
        scales = np.ones((len(cut_set), 1))
        if len(cut_set) > 1:
            u = self.generator("scales").standard_normal((self.problem.dimension, _SCALE_SAMPLES))
            for scale, row in zip(scales, self.margins([u], [cut_set])[0], strict=True):
                if np.isfinite(row).any():
                    scale[0] = np.ptp(row[np.isfinite(row)]) or 1.0
        return lambda u: (self.margins([u], [cut_set])[0] / scales).max(axis=0)

    def all_margins(self, x: Sequence[Floats]) -> Floats:
        """At points in the inputs' own units. The last row is the margin MODEL."""
        value, margins = self.problem.evaluate_modes(x)
        return np.vstack([margins, value - self.problem.threshold])

    def _over_boxes(self, box: Sequence[Bounds], rows: Indices, columns: Indices) -> Floats:
        """Each margin's own extreme over the free inputs. Its index rides along as a side of no width."""

        def margin(x: Sequence[Floats]) -> Floats:
            return self.all_margins(x[:-1])[x[-1].astype(int), np.arange(len(x[-1]))]

        sides = [Bounds(side.lower[columns], side.upper[columns]) for side in box]
        return first_look(margin, [*sides, Bounds(1.0 * rows, 1.0 * rows)], greatest=not self.upper)
