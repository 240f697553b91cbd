"""A failure mode with its margins replaced by their tangent planes at one point."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from psacalc.core.interval import Floats, Mask
from psacalc.reliability.estimators.polyhedron import FAR, Polyhedron

UNREACHABLE = 26.0  # an index whose probability, 1e-149, would underflow when squared
_CONSTANT = 1000.0  # the distance, on one side or the other, of a margin that no random input moves
_TIE_BREAK = 1e-3
_SOFTNESS = 1e-3  # of the planes, so that an empty polyhedron has a large index that falls as it opens


@dataclass(frozen=True, eq=False)
class Linearisation:
    """To first order, the mode occurs where normals·u ≥ offsets. If `converged`, this is a design point."""

    mode: int
    point: Floats
    margins: Floats  # their values at the point
    gradients: Floats  # a row for each margin
    converged: bool = False

    @cached_property
    def moving(self) -> Mask:
        """The margins that have a gradient. The others hold or fail whatever the random inputs are."""
        return np.any(self.gradients != 0, axis=1)

    @cached_property
    def slopes(self) -> Floats:
        constant = np.where(self.margins == 0, 1, abs(self.margins)) / _CONSTANT
        return np.where(self.moving, np.hypot.reduce(abs(self.gradients), axis=1), constant)

    @cached_property
    def normals(self) -> Floats:
        return -self.gradients / self.slopes[:, None]

    @cached_property
    def offsets(self) -> Floats:
        return np.clip(self.margins / self.slopes + self.normals @ self.point, -1e100, 1e100)

    @cached_property
    def multipliers(self) -> Floats:
        """Lagrange's multipliers for the polyhedron's nearest point, scaled to combine the planes into one.

        This is least-distance programming, solved by non-negative least squares (Lawson and Hanson, 1974).
        """
        multipliers, normals = np.zeros(len(self.margins)), self.normals[self.moving]
        if not len(normals):
            return multipliers
        offsets = np.clip(self.offsets[self.moving], -_CONSTANT, _CONSTANT)
        if len(normals) == 1 or offsets.max() <= 1e-9:  # one plane; or the origin is inside, nearest to one
            multipliers[np.flatnonzero(self.moving)[offsets.argmax()]] = 1
            return multipliers
        from scipy.optimize import nnls

        columns = np.vstack([normals.T, _SOFTNESS * np.eye(len(normals))])
        found = nnls(np.vstack([columns, offsets]), np.append(np.zeros(len(columns)), 1.0))[0]
        multipliers[self.moving] = found / np.linalg.norm(columns @ found)
        return multipliers

    @cached_property
    def index(self) -> float:
        """β, the distance from the origin to the polyhedron; negative if the origin is inside."""
        return float(self.index_with(self.margins[:, None])[0])

    def index_with(self, margins: Floats) -> Floats:
        """β if the margins at the point had these values (a column for each case), and the same gradients."""
        with np.errstate(over="ignore"):
            moved = self.offsets[:, None] + (margins - self.margins[:, None]) / self.slopes[:, None]
        offsets = np.clip(moved, -1e100, 1e100)
        index = np.full(offsets.shape[1], -_CONSTANT)
        if self.moving.any():
            index = np.maximum(self.multipliers @ offsets, offsets[self.moving].max(axis=0))
            if len(offsets) > 1:  # where margins tie, a search must see some gain in moving only one of them
                index += _TIE_BREAK * (offsets - self.offsets[:, None])[self.moving].mean(axis=0)
        # A margin that no input moves can bar the mode. The sum leads a search to where none does.
        barred = np.maximum(offsets[~self.moving], 0).sum(axis=0)
        return np.where(barred > 0, np.maximum(index, FAR) + barred, index)

    @cached_property
    def nearest(self) -> Floats:
        """The point of the polyhedron's surface that is nearest to the origin."""
        distance = self.multipliers @ self.offsets
        if distance < 0 and self.moving.sum() > 1:
            return 0 * self.point  # inside a corner, the origin itself is the likeliest failure
        return distance * (self.multipliers @ self.normals)

    @property
    def reachable(self) -> bool:
        return self.converged and self.index < UNREACHABLE

    @cached_property
    def polyhedron(self) -> Polyhedron:
        return Polyhedron(self.normals[self.moving], self.offsets[self.moving])


def union_index(indices: Floats) -> Floats:
    """The index of a union of modes (rows), taken as independent: smooth, and near enough to steer by."""
    least = indices.min(axis=0)
    return np.where(abs(least) > FAR - 2, least, ndtri_exp(log_ndtr(np.clip(indices, -FAR, FAR)).sum(axis=0)))
