"""From a box of scores and a region of parameters to the inputs' own values, rounded outward."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from psacalc.core.interval import Bounds, Floats
from psacalc.distributions.box import Box
from psacalc.distributions.families import Distribution
from psacalc.distributions.forms import TRUNCATION
from psacalc.enclosure.form import IntervalForm
from psacalc.enclosure.subdivision import sides
from psacalc.reliability.methods.guaranteed.boxes import SCORE_ERROR, scores, whole_space
from psacalc.reliability.problem import Problem

_VALUE_ERROR = 1e-14  # relative, for the last few operations of a quantile function


class InputBoxes(NamedTuple):
    """The envelopes of the quantiles at each box's least and greatest scores, as arrays (2, inputs, n)."""

    first: Floats
    last: Floats

    @property
    def hull(self) -> Floats:
        return np.array([self.first[0], self.last[1]])

    @property
    def scatter(self) -> Floats:
        """The part of the hull's width that the scores cause; the rest is imprecision."""
        rises = self.last - self.first
        return np.nan_to_num(np.fmax(*np.where(rises < 1e300, rises, np.nan)), nan=np.inf)

    def take(self, chosen: Any) -> "InputBoxes":
        return InputBoxes(self.first[..., chosen], self.last[..., chosen])


class InputMap:
    """The inputs as one bound sees them. A region is an interval for each parameter, as (2, parameters).

    `ends` has, for each input, 1 if that bound is known to need its highest values, -1 for its lowest, or 0.
    A free input is then its one envelope, and a parameter that only shifts an input is fixed at its end.
    """

    def __init__(self, problem: Problem, ends: Floats | None = None) -> None:
        self.problem = problem
        self.ends = ends = np.zeros(len(problem.inputs)) if ends is None else ends
        self.pboxes: list[Any] = list(problem.inputs.values())
        names = list(problem.inputs)
        self.owners = np.array([names.index(p.input) for p in problem.parameters], int)
        self.enveloped = np.array([name in problem.free for name in names])
        self.free = self.enveloped & (ends == 0)
        self.factor = np.zeros((len(names), problem.dimension))
        rows = [names.index(name) for name in problem.random]
        self.factor[rows] = np.eye(len(rows)) if problem.copula.factor is None else problem.copula.factor
        self.region = np.array([p.range for p in problem.parameters], float).reshape(-1, 2).T
        for j, (parameter, i) in enumerate(zip(problem.parameters, self.owners, strict=True)):
            box = self.pboxes[i].box
            if ends[i] and parameter.name not in box.unordered:
                self.region[:, j] = parameter.range[
                    int((ends[i] > 0) != (parameter.name in box.form.falling))
                ]
        self._support = [_support(pbox) for pbox in self.pboxes]

    def proved_directions(self, form: IntervalForm) -> Floats:
        """For each input, 1 if the model never falls with it, -1 if it never rises, and otherwise 0."""
        support = sides(
            self.boxes(whole_space(self.factor.shape[1]), self.region[..., None], np.zeros(1, int)).hull
        )
        least, most = (end[:, 0] for end in form.slopes(support))
        return np.where(least >= 0, 1.0, np.where(most <= 0, -1.0, 0.0)) * ~form.enclose(support).undefined

    def boxes(self, u: Floats, regions: Floats, region: Any) -> InputBoxes:
        """For box j of `u`, with its parameters anywhere in `regions[..., region[j]]`."""
        x = [self._values(i, np.array(scores(row, u)), regions, region) for i, row in enumerate(self.factor)]
        return InputBoxes(*np.stack(x, axis=2))

    def focal_elements(self, edges: Floats) -> list[Bounds]:
        """Each input's values between successive scores, for all parameters; one interval if not random."""
        widened = np.array([edges[:-1] - SCORE_ERROR, edges[1:] + SCORE_ERROR])
        found = []
        for i, row in enumerate(self.factor):
            z = widened if row.any() else np.zeros((2, 1))
            first, last = self._values(i, z, self.region[..., None], np.zeros(z.shape[1], int))
            found.append(Bounds(first[0], last[1]))
        return found

    def _values(self, i: int, z: Floats, regions: Floats, region: Any) -> Floats:
        """The envelope of input i at the least and at the greatest scores, as (2 scores, 2 ends, n)."""
        low, high = self._quantiles(i, z, regions, region)
        if self.enveloped[i] and self.ends[i]:
            low = high = high if self.ends[i] > 0 else low
        ends, pbox = np.array([low, high]).swapaxes(0, 1), self.pboxes[i]
        if isinstance(pbox, Distribution) and pbox.random:
            ends *= 1 + np.sign(ends) * np.reshape([-_VALUE_ERROR, _VALUE_ERROR], (2, 1, 1))
        least, most = self._support[i]
        ends[0] = np.minimum(np.fmax(ends[0], least), min(most, np.finfo(float).max))
        ends[1] = np.maximum(np.fmin(ends[1], most), max(least, np.finfo(float).min))
        return ends

    def parameter_effects(self, u: Floats, regions: Floats) -> Floats:
        """How far each parameter's interval moves its input, at a point and in a region for each box."""
        z, middle = self.factor @ u, regions.mean(axis=0)
        effects = np.empty(middle.shape)
        for j, i in enumerate(self.owners):
            theta, name = self.theta(i, middle), self.problem.parameters[j].name
            low, high = (self.pboxes[i].from_score(z[i], theta | {name: end}) for end in regions[:, j])
            effects[j] = np.abs(high - low)
        return np.nan_to_num(effects, posinf=0.0)

    def theta(self, i: int, values: Any) -> dict[str, Any]:
        """The rows of `values` that are the parameters of input i."""
        return {self.problem.parameters[j].name: values[j] for j in np.flatnonzero(self.owners == i)}

    def _quantiles(self, i: int, z: Floats, regions: Floats, region: Any) -> Any:
        pbox, own = self.pboxes[i], self.owners == i
        if not own.any():
            distinct, back = np.unique(z, return_inverse=True)
            return np.array(pbox.quantile_range(distinct))[:, back.reshape(z.shape)]
        _, firsts, kinds = np.unique(
            np.vstack([*regions[:, own]]), axis=1, return_index=True, return_inverse=True
        )
        kind = kinds.ravel()[region]
        order, x = np.argsort(kind, kind="stable"), np.empty((2, *z.shape))
        for group in np.split(order, np.flatnonzero(np.diff(kind[order])) + 1):
            intervals = [Bounds(*ends) for ends in regions[..., firsts[kind[group[0]]]].T]
            x[..., group] = _envelope(pbox.box, self.theta(i, intervals), z[:, group])
        return x


def searched_envelopes(problem: Problem) -> list[str]:
    """Notes on the inputs whose quantiles are not proved. A parametric truncation needs no search."""
    return [
        f"The envelope of {name} comes from a numerical search over its parameters."
        for name, pbox in problem.inputs.items()
        if isinstance(pbox, Distribution)
        and not pbox.always_free
        and (pbox.box if name in problem.free else _uncut(pbox.box)).searched
    ]


def _uncut(box: Box) -> Box:
    return Box(box.form, {name: ends for name, ends in box.parameters.items() if name not in TRUNCATION})


def _support(pbox: Any) -> Bounds:
    low, high = pbox.quantile_range(np.array([-np.inf, np.inf]))
    return Bounds(np.fmax(low[0], -np.inf), np.fmin(high[1], np.inf))


def _envelope(whole: Box, narrowed: Mapping[str, Bounds], z: Floats) -> list[Floats]:
    box = Box(whole.form, {**whole.parameters, **narrowed})
    if box.truncated and box.unordered:
        return [_cut_quantile(box, z, end) for end in (0, 1)]
    return [box.quantile(z, end) for end in (0, 1)]


def _cut_quantile(box: Box, z: Floats, end: int) -> Floats:
    """A bound that needs no search: the cut p-quantile is the uncut one at (1-p)·F(min) + p·F(max).

    It rises with both cuts and with both values of F, so each is taken at its own extreme.
    """
    uncut = _uncut(box)
    least = box.parameters.get("min", (-np.inf, -np.inf))[end]
    most = box.parameters.get("max", (np.inf, np.inf))[end]
    first, last = uncut.score(np.array([least, most]), 1 - end, strict=not end)
    below, above = (
        np.logaddexp(log_ndtr(-z) + log_ndtr(side * first), log_ndtr(z) + log_ndtr(side * last))
        for side in (1, -1)
    )
    score = np.where(below < above, 1, -1) * ndtri_exp(np.minimum(below, above))
    return np.clip(uncut.quantile(score + (2 * end - 1) * SCORE_ERROR, end), least, most)
