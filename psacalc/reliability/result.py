"""What a method finds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

from psacalc.core.errors import NumberError
from psacalc.core.interval import Bounds
from psacalc.models.model import FailureMode

# From the strongest claim to the weakest.
Kind = Literal["exact", "guaranteed", "statistical", "surrogate", "approximate"]

UNKNOWN = Bounds(0.0, 1.0)  # all that is sure of any probability

# The row of `details` with which a method shows that it has itself accounted for undefined samples.
UNDEFINED_SAMPLES = "undefined samples"


class UndefinedModel(NumberError):
    """There is no answer because the model has no value at some points. The model may be able to say why."""


@dataclass(frozen=True)
class Estimate:
    """Bounds on one quantity. For a CDF the ends are arrays, with an element for each value."""

    bounds: Bounds
    limits: Bounds  # the bounds, widened by sampling and surrogate error
    kind: Kind
    method: str
    calls: int  # points evaluated
    at_lower: Mapping[str, float] = field(default_factory=dict)  # the parameters there, as "force.mean"
    at_upper: Mapping[str, float] = field(default_factory=dict)
    details: Mapping[str, str | float] = field(default_factory=dict)  # further rows of the report
    notes: tuple[str, ...] = ()
    no_failure_seen: bool = False  # so the upper bound is only a confidence limit
    undefined_matters: bool = False  # a note speaks of samples at which the model had no value


def weakest_kind(estimates: Iterable[Estimate]) -> Kind:
    return max((estimate.kind for estimate in estimates), key=get_args(Kind).index)


@dataclass(frozen=True)
class ModeEstimates(Estimate):
    """The ends are arrays, with an element for each of the model's modes."""

    modes: Sequence[FailureMode] = ()
    order: Sequence[int] = ()  # likeliest first
    screened: bool = False  # the least likely modes have first-order estimates; `kind` is that of the others


@dataclass(frozen=True)
class DesignPoint(Estimate):
    """Its bounds are both Φ(−β)."""

    mode: FailureMode | None = None  # None if the model's modes do not account for it
    index: float = 0.0
    values: Mapping[str, float] = field(default_factory=dict)
    alphas: Mapping[str, float] = field(default_factory=dict)
