"""The options of the black-box methods, each declared once."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, NamedTuple

from psacalc.core.domains import FINITE, OPEN_PROBABILITY, Domain
from psacalc.core.errors import InputError, NumberError, about
from psacalc.core.interval import Bounds
from psacalc.surrogates.ipm import BASES, OBJECTIVES, WIDTHS
from psacalc.text.directions import read_directions
from psacalc.text.words import read_word


class Option(NamedTuple):
    """What an option accepts: a `float`, an `int` or `Bounds` in a domain, or a `str` from some words."""

    type: type
    meaning: str
    domain: Domain | None = None
    words: tuple[str, ...] = ()

    def check(self, value: object) -> Any:
        """The value as the option's own type: 1e6 is a whole number, and "Free" is "free"."""
        if self.type is dict:
            return read_directions(value)
        if self.domain is None:
            return read_word(str(value), self.words)
        if isinstance(value, Bounds) and self.type is Bounds:
            return self.domain.check(value)
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InputError(f"{value!r} is not a number; it must be {self.domain.words}")
        self.domain.check(Bounds(value, value))
        if self.type is int and value % 1:
            raise NumberError(f"{value:.15g} is not a whole number")
        return Bounds(value, value) if self.type is Bounds else self.type(value)


def _option(default: object, *declaration: Any, **words: Any) -> Any:
    return field(default=default, metadata={"option": Option(*declaration, **words)})


_COUNT = Domain(0, 1e15, "a whole number, 1 or more")
_SAMPLES = Domain(0, 1e9 + 1, "a whole number from 1 to the limit of 1,000,000,000")
_SEED = Domain(-1, 2**64, "a whole number, 0 or more")
_DEGREE = Domain(-1, 21, "a whole number from 0 to 20")
_DISCARD = Domain(-1, 1001, "a whole number from 0 to 1000")
_NEURONS = Domain(0, 257, "a whole number from 1 to 256")
_LAYERS = Domain(0, 5, "a whole number from 1 to 4")
_STEPS = Domain(99, 100_001, "a whole number from 100 to 100,000")
_CONFIDENCE = Domain(0.5, 1, "above 0.5 and below 1, such as 0.95")


@dataclass(frozen=True)
class Options:
    """Checked when made. None leaves the choice to the method."""

    pbox: str = _option("parametric", str, "what a p-box holds", words=("parametric", "free"))
    cov: float = _option(0.02, float, "the standard error of each bound, relative to it", OPEN_PROBABILITY)
    confidence: float = _option(0.95, float, "the chance that the limits hold both bounds", _CONFIDENCE)
    seed: int = _option(1, int, "the seed of the random numbers", _SEED)
    max_calls: int | None = _option(None, int, "the most points at which to run the model", _COUNT)
    samples: int | None = _option(None, int, "a fixed number of samples for each bound", _SAMPLES)
    threshold: Bounds | None = _option(None, Bounds, "failure is at or below this, in place of 0", FINITE)
    correlation_kind: str = _option(
        "copula", str, "whether correlations are the scores' or the inputs' own", words=("copula", "pearson")
    )
    # Guaranteed bounds
    monotone: Mapping[str, int] | None = _option(None, dict, "true, or the model's direction in each input")
    limit: float | None = _option(None, float, "stop once Pf is shown to be above or below", OPEN_PROBABILITY)
    tolerance: float = _option(0.05, float, "how near each bound must be to the exact one", OPEN_PROBABILITY)
    # Interval predictor models
    basis: str = _option("polynomial", str, "the predictor's form", words=(*BASES, "network"))
    degree: int | None = _option(None, int, "the total degree of the polynomial", _DEGREE)
    centres: int | None = _option(None, int, "the bumps of a radial basis", _COUNT)
    terms: int | None = _option(None, int, "the terms to which the basis is pruned", _COUNT)
    objective: str = _option("plain", str, "where the predictor is made narrow", words=OBJECTIVES)
    width: str = _option("varying", str, "whether its width depends on the inputs", words=WIDTHS)
    coordinates: str | None = _option(
        None, str, "scores, or their probabilities", words=("normal", "uniform")
    )
    discard: int = _option(0, int, "the outliers that it may leave outside", _DISCARD)
    neurons: int | None = _option(None, int, "the size of each hidden layer of a network", _NEURONS)
    layers: int | None = _option(None, int, "its hidden layers", _LAYERS)
    minibatch: int | None = _option(None, int, "the rows over which it takes the largest error", _COUNT)
    steps: int | None = _option(None, int, "the steps of its training", _STEPS)
    holdout: float | None = _option(None, float, "the share of rows kept to test it", OPEN_PROBABILITY)
    parameter_samples: int | None = _option(None, int, "runs for each focal element, with no search", _COUNT)
    batch: int = _option(1, int, "the runs that kriging proposes at once, for parallel workers", _COUNT)

    def __post_init__(self) -> None:
        for declared in fields(self):
            value = getattr(self, declared.name)
            if value is not None or declared.default is not None:
                with about(declared.name):
                    object.__setattr__(self, declared.name, OPTIONS[declared.name].check(value))


OPTIONS: Mapping[str, Option] = {declared.name: declared.metadata["option"] for declared in fields(Options)}
