"""What the runs so far say of the model: a Kriging fit of each margin, in that margin's own units."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from psacalc.core.interval import Bounds, Floats
from psacalc.reliability.methods.kriging.design import Unsuited, nearest
from psacalc.reliability.methods.kriging.runs import TrainingRuns
from psacalc.reliability.result import UndefinedModel
from psacalc.surrogates.kriging import Kernel, Kriging
from psacalc.surrogates.kriging_fit import fit_kernel

_RECENT = 12  # the predictions by which a fit's own estimate of its error is tested
_FIRST_ERROR, _MOST_ERROR = 2.0, 6.0  # in sd: what is assumed before any test, and the most that counts
_SMOOTH, _MOST_ROUGHNESS = 3.5, 3.0  # each sd of leave-one-out error beyond _SMOOTH adds 1 to roughness
_RULED_OUT, _MATERIAL = 4.0, 0.25  # a miss by so many sd, and by this share of the distance to the level
_BOX_STEPS = 7  # of the search in a box; each halves the stride
_UNDEFINED_VOLUME = 3.0  # at 2 sd, a run with no value claims this many times its share of space


class MarginFit:
    """`levels` are the values of the margin that matter; none for a mean."""

    leeway = 1.0

    def __init__(self, levels: Floats) -> None:
        self.levels = levels
        self.left_out: list[int] = []  # runs
        self.standardised_errors = [_FIRST_ERROR] * 2  # of predictions made before the runs
        self._kernel: Kernel | None = None

    @property
    def inflation(self) -> float:
        """The factor on the process's own sd: the root mean square of recent standardised errors."""
        return max(1.0, float(np.sqrt(np.mean(np.square(self.standardised_errors[-_RECENT:])))))

    def fit(self, x: Floats, y: Floats, afresh: bool) -> None:
        """A margin that has no value at a run does not hold there, but that says nothing of its shape."""
        if np.isfinite(y).sum() < 3:
            y = np.where(y <= 0, -1.0, 1.0)
        x, y = x[~np.isnan(y)], y[~np.isnan(y)]
        finite = y[np.isfinite(y)]
        known = np.concatenate([finite, self.levels])
        y = np.clip(y, known.min() - finite.std(), known.max() + finite.std())  # an infinity keeps its side
        self._centre, self.scale = float(np.median(y)), float(y.std() or 1e-3 * (abs(y[0]) or 1))
        self._distances, y = self._distance(y), (y - self._centre) / self.scale
        self._kernel = fit_kernel(x, y, self._kernel, afresh)
        self._process, self._noise = Kriging(self._kernel, x, y), self.scale * np.sqrt(self._kernel.nugget)
        # One variance serves the whole space. It is too small at a jump, where leave-one-out errors are
        # large. More runs there would only shorten all the lengths, so this widens just the limits.
        self.roughness = float(
            np.clip(1 + abs(self._process.left_out_errors()).max() - _SMOOTH, 1, _MOST_ROUGHNESS)
        )

    def cross_validate(self) -> None:
        """Take the leave-one-out errors of the runs that are nearest to a level as the recent errors."""
        errors = abs(self._process.left_out_errors())[np.argsort(-self._distances)]
        self.standardised_errors += np.minimum(errors, _MOST_ERROR).tolist()

    def sd(self, x: Floats) -> Floats:
        return self.inflation * self.scale * self._process.predict(x)[1]

    def correlation(self, x: Floats) -> Floats:
        """Of the fit's errors at these points."""
        covariance = self._process.covariance(x)
        np.fill_diagonal(covariance, np.maximum(covariance.diagonal(), 1e-12))
        sd = np.sqrt(covariance.diagonal())
        return np.clip(covariance / np.outer(sd, sd), -1, 1)

    def extreme(self, box: Bounds, greatest: bool) -> tuple[Floats, Floats]:
        """Where in each box the mean is greatest or least, and the mean there."""
        (lower, upper), sign = box, 1 if greatest else -1
        if lower is upper:
            return lower, self._centre + self.scale * self._process.mean(lower)
        x, value = self._climb((lower + upper) / 2, box, sign)
        for start in _far_sides(x, box):
            if (better := sign * self._process.mean(start) > sign * value).any():
                x[better], value[better] = self._climb(
                    start[better], Bounds(lower[better], upper[better]), sign
                )
        return x, self._centre + self.scale * value

    def errors(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """For runs that the fit has not seen: its errors, their sd before inflation, and the predictions."""
        mean, sd = self._process.predict(x)
        mean = self._centre + self.scale * mean
        return abs(y - mean), np.hypot(self.scale * sd, self._noise), mean

    def ruled_out(self, x: Floats, y: Floats) -> Any:
        """The runs that miss the prediction by more than its error allows, and by enough to matter."""
        errors, sd, mean = self.errors(x, y)
        material = _MATERIAL * self._distance(mean) + 0.02 * self.scale
        return errors > np.maximum(_RULED_OUT * self.inflation * sd, material)

    def _distance(self, y: Floats) -> Floats:
        return abs(y[:, None] - self.levels).min(axis=1) if len(self.levels) else np.zeros(len(y))

    def _climb(self, start: Floats, box: Bounds, sign: int) -> tuple[Floats, Floats]:
        """Each coordinate steps uphill, and halves its stride once it has overshot."""
        (lower, upper), best, (value, gradient) = box, start.copy(), self._process.slope(start)
        rows, x, stride, heading = np.arange(len(start)), start, upper - lower, np.sign(sign * gradient)
        for _ in range(_BOX_STEPS):
            moved = np.clip(x + stride * heading, lower[rows], upper[rows])
            going = (moved != x).any(axis=1)
            rows, x, stride, heading = rows[going], moved[going], stride[going], heading[going]
            if not len(rows):
                break
            found, slope = self._process.slope(x)
            better = sign * found > sign * value[rows]
            best[rows[better]], value[rows[better]] = x[better], found[better]
            turned = np.sign(sign * slope) != heading
            stride = np.where(turned | (stride < (upper - lower)[rows]), stride / 2, stride)
            heading = np.sign(sign * slope)
        return best, value


def _far_sides(peak: Floats, box: Bounds) -> list[Floats]:
    """Where another peak is likeliest: opposite the first, and at the lowest and the highest corner."""
    return [box.lower + box.upper - peak, *box]


@dataclass(frozen=True, eq=False)
class UndefinedRegion:
    """The points that are nearer to a run with no value than to any other, as one more margin.

    It is the difference of the two distances; times `sign`, so that -1 gives the rest of the space.
    """

    undefined: Floats
    defined: Floats
    sign: int
    level: float
    scale: float = 1.0
    roughness: float = 1.0
    leeway: float = 5.0  # cov is relaxed so much for this edge, which has no slope and is slow to learn

    def sd(self, x: Floats) -> Floats:
        return (_UNDEFINED_VOLUME ** (1 / x.shape[1]) - 1) / 2 * np.minimum(*self._distances(x))

    def correlation(self, x: Floats) -> Floats:
        """A run speaks for the points about as near to it as the other runs are."""
        reach = np.minimum(*self._distances(x)).mean() + 1e-9
        return np.exp(-np.linalg.norm(x[:, None] - x, axis=2) / reach)

    def extreme(self, box: Bounds, greatest: bool) -> tuple[Floats, Floats]:
        places = np.array([box.lower] if box.lower is box.upper else [*box, (box.lower + box.upper) / 2])
        values = self.level + self.sign * np.array([np.subtract(*self._distances(x)) for x in places])
        best = (values.argmax(axis=0) if greatest else values.argmin(axis=0)), np.arange(len(box.lower))
        return places[best], values[best]

    def _distances(self, x: Floats) -> tuple[Floats, Floats]:
        return np.sqrt(nearest(x, self.undefined)), np.sqrt(nearest(x, self.defined))


Margin = MarginFit | UndefinedRegion
CutSets = Sequence[Sequence[Margin]]


class SystemSurrogate:
    def __init__(self, runs: TrainingRuns) -> None:
        self.runs, finite = runs, runs.values[np.isfinite(runs.values)]
        if len(finite) < 3:
            raise UndefinedModel(
                f"the model is undefined or infinite at {len(runs.values) - len(finite)} of "
                f"{len(runs.values)} runs; check it over the inputs' ranges"
            )
        if not np.ma.masked_invalid(runs.margins).std(axis=1).any():
            raise Unsuited(
                f"the model gave {finite[0]:g} at all {len(finite)} runs, so kriging has nothing to follow; "
                "give it a margin that varies smoothly, or use a sampling method"
            )
        self.fits = [MarginFit(runs.levels) for _ in runs.margins]
        self.refit(afresh=True)

    def refit(self, afresh: bool) -> None:
        undefined = np.isnan(self.runs.values)
        self._undefined, self._defined = self.runs.points[undefined], self.runs.points[~undefined]
        for fit, margin in zip(self.fits, self.runs.margins.copy(), strict=True):
            margin[fit.left_out] = np.nan
            fit.fit(self._defined, margin[~undefined], afresh)

    def cut_sets(self, upper: bool, level: float) -> CutSets:
        """Where the model is undefined, it fails for the upper bound, and does not for the lower."""
        modes: list[list[Margin]] = [[self.fits[j] for j in mode] for mode in self.runs.cut_sets]
        if not len(self._undefined):
            return modes
        region = UndefinedRegion(self._undefined, self._defined, 1 if upper else -1, level)
        return [*modes, [region]] if upper else [[*mode, region] for mode in modes]

    def record_errors(self, first: int) -> None:
        for fit, x, y in self._unseen(first):
            errors, sd, _ = fit.errors(x, y)
            fit.standardised_errors += np.minimum(errors / sd, _MOST_ERROR)[~np.isnan(y)].tolist()

    def record_screening(self, first: int) -> None:
        """A fit takes in a corner only if it failed where the fit predicted safety.

        The others are too improbable to matter, and the model may be wild there, which would blur the fit.
        """
        for fit, x, y in self._unseen(first):
            unforeseen = (y[:, None] <= fit.levels) & (fit.errors(x, y)[2][:, None] > fit.levels)
            fit.left_out += (first + np.flatnonzero(~unforeseen.any(axis=1))).tolist()

    def ruled_out(self, first: int) -> Any:
        """For new runs, whether any fit had ruled each out. The first one with no value was ruled out too."""
        missed = np.any([fit.ruled_out(x, y) for fit, x, y in self._unseen(first)], axis=0)
        return missed | (np.isnan(self.runs.values[first:]) & (not len(self._undefined)))

    def _unseen(self, first: int) -> list[tuple[MarginFit, Floats, Floats]]:
        """Each fit, with the points and margins of the runs from `first` on, which it has not seen."""
        pairs = zip(self.fits, self.runs.margins[:, first:], strict=True)
        return [(fit, self.runs.points[first:], margin) for fit, margin in pairs]
