"""A model and its inputs, as a limit state g(u, theta) in independent standard normal space.

Points are columns: `u` has shape (dimension, n). `theta` lies in the unit cube, with a coordinate for each
imprecise parameter and bare interval. Its shape is (k,), or (k, n) for a value at each point.
"""

import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from psacalc.core.errors import InputError
from psacalc.core.interval import Bounds, Floats
from psacalc.core.progress import progress
from psacalc.distributions.copula import Copula
from psacalc.distributions.pbox import PBox, Theta
from psacalc.models.model import RANGE_SCORE, FailureModes, Model
from psacalc.reliability.budget import USUAL_WORK, Budget
from psacalc.reliability.focal_range.extremes import FocalRange
from psacalc.reliability.options import Options
from psacalc.workers.threads import Item, Result, in_threads

CHUNK = 16384  # points at a time: a model's intermediate arrays then stay in the processor's cache
_FEW_INPUTS_CHUNKS = 4  # taken together where each point is so cheap that the overhead of a call would tell
_USUAL_INPUTS = 10  # a call with more inputs counts as more work


class IntervalParameter(NamedTuple):
    """One coordinate of theta."""

    input: str
    name: str
    range: Bounds

    def at(self, share: Any) -> Any:
        lower, upper = self.range
        return np.minimum(np.maximum((1 - share) * lower + share * upper, lower), upper)


class Problem:
    """What every method is given. Failure is model ≤ `threshold`.

    If the threshold is an interval, the lower bound is at its lower end, and the upper at its upper.
    Nothing in it changes but its budget's counts. `share`, `at_threshold` and the like give a new problem.
    """

    def __init__(
        self,
        model: Model,
        inputs: Mapping[str, PBox],
        correlation: ArrayLike | None = None,
        options: Options | None = None,
        budget: Budget | None = None,  # a share of another problem's, in place of one of its own
    ) -> None:
        if not model.names:
            raise InputError(f"the model uses none of the inputs ({', '.join(inputs)})")
        for name in model.names:
            if name not in inputs:
                raise InputError(
                    f"the model uses {name}, which is not among the inputs ({', '.join(inputs)})"
                )
        self.model = model
        self.options = options or Options()
        self.thresholds = self.options.threshold or Bounds(0.0, 0.0)
        self.inputs = {name: inputs[name] for name in model.names}
        self.given = inputs  # with any that the model does not use
        self.random = [name for name, pbox in self.inputs.items() if pbox.random]  # the rows of the scores
        pearson, free = self.options.correlation_kind == "pearson", self.options.pbox == "free"
        self.copula = Copula(correlation, inputs, self.random, pearson, free)
        factor = None if self.copula.varies else self.copula.factor
        self.dimension = len(self.random) if factor is None else factor.shape[1]
        self._chunk = CHUNK * (_FEW_INPUTS_CHUNKS if len(self.inputs) <= _USUAL_INPUTS else 1)
        self.budget = budget or self._new_budget()
        self._modes: dict[float, FailureModes] = {}  # by threshold
        self._split_inputs(lambda pbox: free and pbox.random)

    def share(self, fraction: float) -> "Problem":
        """The same problem, with this fraction of the calls that are left. Its `calls` start from 0."""
        part = copy(self)
        part.budget = self.budget.share(fraction)
        return part

    def at_threshold(self, lower: float, upper: float | None = None) -> "Problem":
        other = copy(self)
        other.thresholds = Bounds(float(lower), float(lower if upper is None else upper))
        return other

    def all_free(self) -> "Problem":
        """Each sample takes its own worst parameters, which gives outer bounds with no theta to search."""
        other = copy(self)
        other._split_inputs(lambda pbox: True)
        return other

    def with_model(self, model: Model, options: Options) -> "Problem":
        """A stand-in for the model, such as a surrogate, on the same inputs and with a budget of its own."""
        other = copy(self)
        other.model, other.options, other._modes = model, options, {}
        other.budget = other._new_budget()
        other._split_inputs(lambda pbox: any(pbox is self.inputs[name] for name in self.free))
        return other

    def _new_budget(self) -> Budget:
        return Budget(self.options.max_calls, USUAL_WORK / max(1, len(self.inputs) / _USUAL_INPUTS))

    def _split_inputs(self, chosen: Callable[[PBox], bool]) -> None:
        """The chosen imprecise inputs give each sample a box. The others' intervals make up theta."""
        self.free = [
            name
            for name, pbox in self.inputs.items()
            if pbox.always_free or (pbox.imprecise and chosen(pbox))
        ]
        self.parameters = [
            IntervalParameter(name, parameter, bounds)
            for name, pbox in self.inputs.items()
            if name not in self.free
            for parameter, bounds in pbox.imprecise.items()
        ]
        self._coordinates = {
            name: [i for i, p in enumerate(self.parameters) if p.input == name] for name in self.inputs
        }
        self._hints: dict[bool, list[Floats]] = {}

    @property
    def threshold(self) -> float:
        return self.thresholds.upper

    def require_one_threshold(self) -> None:
        if self.thresholds.lower != self.threshold:
            raise InputError("threshold: give a number, or make the threshold an input with an interval")

    @property
    def middle(self) -> Floats:
        return np.full(len(self.parameters), 0.5)

    @property
    def precise(self) -> bool:
        """Whether the two bounds are one number, provided that no sample is undefined."""
        return self.precise_inputs and self.thresholds.lower == self.threshold

    @property
    def precise_inputs(self) -> bool:
        return not self.parameters and not self.free

    @property
    def calls(self) -> int:
        return self.budget.counts["calls"]

    @property
    def undefined(self) -> int:
        """The samples of the whole study at which the model had no value."""
        return self.budget.totals["undefined samples"]

    @property
    def remaining(self) -> float:
        """The calls that max_calls still allows."""
        return self.budget.remaining

    @property
    def affordable(self) -> float:
        """The samples that the budget would pay for. It is finite even without max_calls."""
        return self.budget.affordable(box_cost=10 * len(self.free))

    def chunks(self, count: int) -> Iterator[int]:
        """Sizes that add up to the count, so that memory does not grow with it.

        Chunks of boxes start small: their cost is not known ahead, and one that runs out of calls is lost.
        """
        while count > 0:
            boxes = min(self.affordable / 3, 16 + 8 * self.budget.totals["boxes"], CHUNK)
            yield (size := int(max(min(count, boxes if self.free else self._chunk), 1)))
            count -= size

    def each_chunk(self, work: Callable[[Item], Result], chunks: Iterable[Item]) -> Iterator[Result]:
        """As `map`, but on all the cores where that is safe. Boxes are not, as their cost steers the run."""
        if self.free or not self.model.runs_in_threads:
            yield from map(work, chunks)
            return
        for result in in_threads(work, chunks):
            progress(f"{self.budget.totals['calls']:,} model calls")
            yield result

    @property
    def failure_modes(self) -> FailureModes:
        if self.threshold not in self._modes:
            median = self.box(np.zeros((self.dimension, 1)), self.middle)
            at = [np.nan_to_num(np.clip(0.0, *ends)) for ends in median]
            if not self.model.modes_known:
                self.evaluate(at)
            with np.errstate(all="ignore"):
                scores = np.array([-RANGE_SCORE, RANGE_SCORE])
                ranges = [pbox.quantile_range(scores) for pbox in self.inputs.values()]
            self._modes[self.threshold] = self.model.failure_modes(self.threshold, at, ranges)
        return self._modes[self.threshold]

    def generator(self, *stream: str | int) -> np.random.Generator:
        """Random numbers that depend on the seed and the stream alone: its name, then any counters."""
        keys = [zlib.crc32(key.encode()) if isinstance(key, str) else int(key) for key in stream]
        return np.random.Generator(np.random.SFC64([self.options.seed, len(keys), *keys]))

    def describe(self, point: Floats) -> str:
        """A point in the inputs' own units, for a message."""
        return ", ".join(f"{name}={value:.6g}" for name, value in zip(self.inputs, point, strict=True))

    def named(self, theta: Floats) -> dict[str, float]:
        """The parameters' values for the report: "force.mean", or "gap" for a bare interval."""
        return {
            p.input if p.name == "value" else f"{p.input}.{p.name}": float(p.at(share))
            for p, share in zip(self.parameters, theta, strict=True)
        }

    def describe_parameters(self, theta: Floats) -> str:
        """For a message, as " at force.mean=1.2"; empty if there are none."""
        place = ", ".join(f"{name}={value:.6g}" for name, value in self.named(theta).items())
        return place and f" at {place}"

    def member(self, name: str, theta: Floats) -> Theta:
        """One input's share of theta, as its p-box takes it. A value that does not vary is a scalar."""
        member = {}
        for i in self._coordinates[name]:
            share = theta[i]
            if share.ndim and share.size and (share == share.flat[0]).all():
                share = share.flat[0]
            member[self.parameters[i].name] = self.parameters[i].at(share)
        return member

    def factor_at(self, theta: Floats) -> Floats | None:
        """L, where the scores are L·u; None for independent inputs. Every sample gets its copula here.

        Where it depends on a theta that varies from point to point, it has a first axis for the points.
        """
        if not self.copula.varies or set(self.free) & set(self.copula.varies):
            return self.copula.factor
        return self.copula.factor_at(lambda name: self.member(name, theta))

    def input_scores(self, u: Floats, theta: Floats | None = None) -> dict[str, Floats]:
        """The correlated normal scores L·u by name, with zeros for an input that is not random."""
        factor = self.copula.factor if theta is None else self.factor_at(theta)
        z = u if factor is None else factor @ u if factor.ndim == 2 else np.einsum("nij,jn->in", factor, u)
        return dict.fromkeys(self.inputs, np.zeros(u.shape[1])) | dict(zip(self.random, z, strict=True))

    @np.errstate(all="ignore")  # far out in a tail, a quantile may overflow
    def values(self, name: str, z: Floats, member: Theta) -> Bounds:
        """An input's values at these scores. The two ends are one array unless the input is free."""
        if name in self.free:
            return self.inputs[name].quantile_range(z)
        x = self.inputs[name].from_score(z, member)
        return Bounds(x, x)

    def box(self, u: Floats, theta: Floats) -> list[Bounds]:
        scores = self.input_scores(u, theta)
        return [self.values(name, z, self.member(name, theta)) for name, z in scores.items()]

    def evaluate(self, x: Sequence[Floats]) -> Floats:
        """The model at points given in the inputs' own units, counted; NaN where it is undefined."""
        return self._counted(self.model, x)

    def evaluate_modes(self, x: Sequence[Floats]) -> tuple[Floats, Floats]:
        """The same, and from the same calls the margins of `failure_modes`, a row for each."""
        modes = self.failure_modes
        rows = self._counted(lambda part: np.vstack(modes(part)), x, (1 + len(modes.margins),))
        return rows[0], rows[1:]

    def _counted(
        self, function: Callable[[Sequence[Floats]], Floats], x: Sequence[Floats], rows: tuple[int, ...] = ()
    ) -> Floats:
        count = len(x[0])
        self.budget.require(count)
        values = np.empty((*rows, count))
        for start in range(0, count, self._chunk):
            part = slice(start, start + self._chunk)
            with np.errstate(all="ignore"):
                values[..., part] = function([column[part] for column in x])
            self.budget.record("calls", min(self._chunk, count - start))
            progress(f"{self.budget.totals['calls']:,} model calls")
        return values

    def response(self, box: Sequence[Bounds], greatest: bool, threshold: float | None = None) -> Floats:
        """The model's value, or its greatest or least over the free inputs' box; NaN where undefined.

        With a threshold, only the side of it on which an extreme lies is sure.
        """
        if self.free:
            focal = FocalRange(self.model, self.evaluate, greatest, self.budget)
            if greatest not in self._hints:
                self._hints[greatest] = focal.learn_hints(self._remote_boxes, len(self.free))
            values = focal.extremes(box, threshold, self._hints[greatest])
        else:
            values = self.evaluate([ends.lower for ends in box])
        self.budget.record("samples", len(values))
        self.budget.record("undefined samples", int(np.count_nonzero(np.isnan(values))))
        return values

    def limit_state(self, box: Sequence[Bounds], upper: bool) -> Floats:
        """g for the upper or the lower bound on P(g ≤ 0). An undefined sample fails only for the upper."""
        values = self.response(box, not upper, self.threshold) - self.threshold
        values[np.isnan(values)] = -np.inf if upper else np.inf
        return values

    def _remote_boxes(self, count: int) -> list[Bounds]:
        return self.box(3 * self.generator("hints").standard_normal((self.dimension, count)), self.middle)
