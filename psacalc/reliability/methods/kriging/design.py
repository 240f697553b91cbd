"""The surrogate's coordinates, and the designs of runs that do not depend on its fit. Points are rows."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from psacalc.core.errors import InputError
from psacalc.core.interval import Bounds, Floats
from psacalc.reliability.logged_runs import EDGE
from psacalc.reliability.problem import Problem

_SCORES = np.array([-EDGE, -2.5, 0, 2.5, EDGE])
_SKEWED = 8  # a positive input whose upper quantile is this many medians is taken by its logarithm
_CANDIDATES = 1024


class Unsuited(InputError):
    """The problem is one that a surrogate cannot answer."""


class TooFewCalls(Unsuited):
    """There are not enough for a first design."""


class Coordinates:
    """The inputs that vary, each scaled so that ±1 is its range between the scores ±2.5.

    With `logarithms`, a very skewed input is replaced by its logarithm. That would flatten a mean's tail.
    """

    def __init__(self, problem: Problem, logarithms: bool) -> None:
        self.problem = problem
        with np.errstate(all="ignore"):
            ranges = [
                np.broadcast_arrays(*pbox.quantile_range(_SCORES), _SCORES)
                for pbox in problem.inputs.values()
            ]
        lower, upper, _ = np.transpose(ranges, (1, 2, 0))  # a row for each score
        for name, ends in zip(problem.inputs, np.vstack([lower, upper]).T, strict=True):
            if not np.isfinite(ends).all():
                raise Unsuited(
                    f"kriging cannot follow {name} to infinity, where its p-box leaves some probability; "
                    "give it a least and a greatest value, or use a sampling method"
                )
        self._least, self._greatest = lower[0], upper[-1]
        self._varies = self._least < self._greatest
        self._logged = logarithms & (lower[0] > 0) & (upper[3] > _SKEWED * upper[2])
        low, high = self._warped(lower[1]), self._warped(upper[3])
        high = np.where(high > low, high, self._warped(upper[-1]))
        low = np.where(high > low, low, self._warped(lower[0]))
        self._centre, self._scale = ((low + high) / 2)[self._varies], ((high - low) / 2)[self._varies]
        self.size = len(self._centre)
        # An input whose median's range is twice its scatter is hardly more than a bare interval.
        scatter = np.maximum(lower[3] - lower[1], upper[3] - upper[1])
        self.intervals = int(np.count_nonzero(upper[2] - lower[2] > 2 * scatter))

    def box(self, u: Floats, theta: Floats) -> Bounds:
        """The lower and upper corners of each sample. They are one array unless an input is free."""
        box = self.problem.box(u, theta)
        lower = self.scaled([side.lower for side in box])
        return Bounds(lower, self.scaled([side.upper for side in box]) if self.problem.free else lower)

    def physical(self, points: Floats) -> list[Floats]:
        """A column for each input, in its own units."""
        x = np.tile(self._least, (len(points), 1))
        x[:, self._varies] = self._centre + self._scale * points
        x[:, self._logged] = np.exp(x[:, self._logged])
        return list(np.clip(x, self._least, self._greatest).T.copy())

    def first_design(self, radius: float, count: int) -> Floats:
        """The middle, and points far out all round it, where a rare failure or a second mode would show."""
        problem = self.problem
        middle = np.mean(self.box(np.zeros((problem.dimension, 1)), problem.middle), axis=0)
        shell = self.shell(problem.generator("kriging design"), radius)
        return np.vstack([middle, farthest(shell, middle, count - 1)])

    def at_random(self, u: Floats, generator: Generator) -> Floats:
        """A point for each sample, with the parameters from a Latin hypercube."""
        shape = len(self.problem.parameters), u.shape[1]
        strata = generator.permuted(np.indices(shape)[1], axis=1)
        lower, upper = self.box(u, (strata + generator.random(shape)) / shape[1])
        return lower + (upper - lower) * generator.random(lower.shape)

    def shell(self, generator: Generator, radius: float) -> Floats:
        """Points this far out in normal space, in all directions and for all parameters."""
        u = generator.standard_normal((self.problem.dimension, _CANDIDATES))
        u *= max(radius, np.sqrt(len(u))) / np.linalg.norm(u, axis=0)
        u[:, : _CANDIDATES // 4] *= generator.random(_CANDIDATES // 4)  # for when the shell is full
        shares = np.clip(generator.uniform(-0.5, 1.5, (len(self.problem.parameters), _CANDIDATES)), 0, 1)
        lower, upper = self.box(u, shares)
        return lower + (upper - lower) * generator.integers(0, 2, lower.shape)

    def corners(self, radius: float) -> Floats:
        """Each input at the outer edge of its p-box at the score ±radius, in a few patterns of signs.

        The patterns are the n rows h of a Hadamard matrix, and their opposites. For any unit vector v the
        sum of (h·v)² is n, so some ±h·v ≥ 1: every half-space within the radius holds one of these points.
        That is for independent inputs. Under a copula, only the nearer half-spaces are sure to.
        """
        from scipy.linalg import hadamard

        signs = hadamard(1 << (self.size - 1).bit_length())[:, : self.size]
        ranges = [pbox.quantile_range(np.array([-radius, radius])) for pbox in self.problem.inputs.values()]
        lower, upper = (self.scaled([ends[end] for ends in ranges])[end] for end in (0, 1))
        return np.where(np.unique(np.vstack([signs, -signs]), axis=0) > 0, upper, lower)

    def scaled(self, columns: Sequence[Floats]) -> Floats:
        x = np.clip(np.column_stack(np.broadcast_arrays(*columns)), self._least, self._greatest)
        return (self._warped(x)[:, self._varies] - self._centre) / self._scale

    def _warped(self, x: Floats) -> Floats:
        x = x.copy()
        x[..., self._logged] = np.log(x[..., self._logged])
        return x


def nearest(points: Floats, others: Floats) -> Floats:
    """The squared distance from each point to the nearest of the others."""
    squares = np.sum(others**2, axis=1) - 2 * points @ others.T
    return np.maximum(squares.min(axis=1) + np.sum(points**2, axis=1), 0)


def farthest(candidates: Floats, taken: Floats, count: int) -> Floats:
    return candidates[farthest_rows(candidates, taken, count)]


def farthest_rows(candidates: Floats, taken: Floats, count: int) -> list[int]:
    """The candidates that fill the largest gaps among the points taken, one after another (maximin)."""
    gaps, chosen = nearest(candidates, taken), []
    for _ in range(count):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, nearest(candidates, candidates[chosen[-1:]]))
    return chosen
