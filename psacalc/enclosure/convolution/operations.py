"""The distribution of a sum, a least value or any other function of independent random intervals.

Each result is that of the intervals' lower ends or of their upper ends, moved outward where it is rounded.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from psacalc.core.interval import Floats
from psacalc.enclosure.convolution.grid import StepCdf


class PointMasses(NamedTuple):
    """A discrete distribution, in any order. The masses sum to 1."""

    values: Floats
    masses: Floats

    def negated(self) -> "PointMasses":
        return PointMasses(-self.values, self.masses)

    @property
    def finite(self) -> "PointMasses":
        chosen = np.isfinite(self.values)
        return PointMasses(self.values[chosen], self.masses[chosen])


def least_of(parts: Sequence[PointMasses]) -> StepCdf:
    """P(min > v) = Π P(Xᵢ > v). Each atom, as v passes it, lowers the logarithm of that by its own step."""
    values, falls = [], []
    for part in parts:
        steps = StepCdf.of(*part)
        logs = np.where(steps.at_most < 0.5, np.log1p(-steps.at_most), np.log(steps.above))
        values.append(steps.values)
        falls.append(np.fmin(np.diff(logs, prepend=0.0), 0.0))
    merged = np.concatenate(values)
    order = np.argsort(merged, kind="stable")
    log_above = np.concatenate(falls)[order].cumsum()
    return StepCdf(merged[order], -np.expm1(log_above), np.exp(log_above))


def lattice_step(parts: Sequence[PointMasses], points: int) -> tuple[float, float]:
    """A step with which about so many points cover the sum of these parts, and that sum's standard deviation.

    It is a power of 2, so that rounding to the lattice is exact, and whole numbers stay where they are.
    """
    finite = [part.finite for part in parts if np.isfinite(part.values).any()]
    span = np.linalg.norm([np.ptp(part.values) for part in finite])
    size = sum(np.abs(part.values).max() for part in finite)
    variance = sum(masses @ (values - masses @ values / masses.sum()) ** 2 for values, masses in finite)
    step = 2.0 ** np.ceil(np.log2(max(span / points, size * 2.0**-45, 1e-290)))
    return float(step), float(np.sqrt(variance))


def sum_rounded_down(parts: Sequence[PointMasses], step: float, tail: float) -> tuple[StepCdf, float]:
    """A distribution that lies at or below that of the sum, and the multiplications that it took.

    Each part is rounded down to a lattice, where the sum's masses are the convolution of theirs. That is
    done term by term and not by FFT, whose round-off of 1e-16 would swamp a far tail. To keep the arrays
    short, each tail of mass `tail` is cut off: the upper one is moved down to the last point that is kept,
    and the lower one to the least value that the sum can have.
    """
    total, origin, bottom, work = np.ones(1), 0.0, 0.0, 0.0
    for part in parts:
        values, masses = part.finite
        if not values.size:
            return StepCdf.of(np.array([-np.inf]), np.ones(1)), work
        places = np.floor(np.minimum(part.values, values.max()) / step)
        first, present = np.floor(values.min() / step), np.isfinite(places)
        lattice = np.bincount((places[present] - first).astype(int), part.masses[present])
        bottom += total.sum() * part.masses[~present].sum()
        work += len(total) * len(lattice)
        total = np.convolve(total, lattice)
        start = min(int(np.searchsorted(total.cumsum(), tail)), len(total) - 1)
        stop = max(len(total) - int(np.searchsorted(total[::-1].cumsum(), tail)), start + 1)
        bottom += total[:start].sum()
        total[stop - 1] += total[stop:].sum()
        total, origin = total[start:stop], origin + first + start
    least = step * sum(np.floor(min(part.values.min(), part.finite.values.max()) / step) for part in parts)
    values = np.append(least, step * (origin + np.arange(len(total))))
    return StepCdf.of(values, np.append(bottom, total)), work
