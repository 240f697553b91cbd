"""What the methods need of a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from psacalc.core.interval import Bounds, Floats
from psacalc.enclosure.outcome import NoIntervalForm

if TYPE_CHECKING:  # importing it loads the formula parser
    from psacalc.enclosure.form import IntervalForm

EXPENSIVE_CALLS = 300  # the limit for an expensive model, if nobody sets one
RANGE_SCORE = 8.0  # of the ends of an input's range, for failure_modes: each leaves out 6e-16
MARGIN = "give a margin that is 0 or less at failure, such as strength minus load"


class FailureMode(NamedTuple):
    """One way to fail, as a cut set: it occurs where all of its margins are 0 or less."""

    term: str  # its cell, or its part of a formula
    label: str  # the words beside that cell, or a margin's name; it may be empty
    margins: tuple[int, ...]


@dataclass(frozen=True)
class FailureModes:
    """The event `model ≤ threshold`, as a union of modes. There is always at least one.

    Each margin has its own scale, and has the threshold in it already. Modes may share a margin.
    """

    modes: Sequence[FailureMode]
    margins: Sequence[str]  # the term of each
    # True if the union is the failure event, wherever the model and the margins are defined, but for points
    # exactly on a limit. Otherwise the modes are only a guide to where the model fails.
    exact: bool
    evaluate: Callable[[Sequence[Floats]], tuple[Floats, Floats]]
    notes: tuple[str, ...] = ()  # for the user, on what was left out

    def __call__(self, x: Sequence[Floats]) -> tuple[Floats, Floats]:
        """The model's value (n,) and the margins (k, n), from one evaluation; NaN where undefined."""
        return self.evaluate(x)


class Model(ABC):
    """g(x). It fails where g ≤ 0, or where g is at or below a threshold if one is given."""

    names: Sequence[str]  # the inputs that it uses, in the order in which it takes them
    label = "the model"  # for messages
    expensive = False  # whether each call is dear
    max_calls: int | None = None  # its own limit, for a study that sets none
    extra_calls = 0  # those that it has made to check itself

    @property
    def fingerprint(self) -> str | None:
        """Equal for equal models, so that results can be reused; None if that cannot be known."""
        return None

    @property
    def failures(self) -> str:
        """A note on the runs that gave no value."""
        return ""

    @property
    def trouble(self) -> str:
        """A sentence on one point at which it was found undefined."""
        return ""

    @property
    def runs_in_threads(self) -> bool:
        """Whether it may be called from several threads at once. A user's own code never is."""
        return False

    @property
    def looks_like_ratio(self) -> bool:
        """Whether it seems to be a factor of safety, which fails below 1 and not below 0."""
        return False

    @property
    def modes_known(self) -> bool:
        """False for a function that has yet to be called, since it names its margins only by giving them."""
        return True

    @abstractmethod
    def __call__(self, x: Sequence[Floats]) -> Floats:
        """The value at n points, from an array of n for each input; NaN where it is undefined."""

    def earlier_runs(self, study: Sequence[float]) -> dict[str, Floats]:
        """The inputs of the runs that were logged before a study first began, whose values now cost nothing.

        `study` is numbers that tell it from other studies. An input that the log does not hold is left out.
        """
        return {}

    def interval_form(self) -> "IntervalForm":
        """Interval arithmetic on the model. Raises NoIntervalForm for one that has none."""
        raise NoIntervalForm(f"{self.label} cannot be evaluated on intervals")

    def failure_modes(
        self,
        threshold: float = 0.0,
        at: Sequence[Floats] | None = None,
        ranges: Sequence[Bounds] | None = None,
    ) -> FailureModes:
        """A model that cannot be seen into has one mode.

        `at` is one typical point, and `ranges` hold the inputs' values but for a negligible probability. They
        give a formula the signs of its factors, and so fewer and simpler modes, which outside the ranges are
        only a guide.
        """
        return self.one_mode(threshold)

    def one_mode(self, threshold: float, label: str = "") -> FailureModes:
        """Its margin is the model's value less the threshold."""
        mode = FailureMode(self.label, label, (0,))
        return FailureModes([mode], [self.label], True, partial(_one_margin, self, threshold))


def _one_margin(model: Model, threshold: float, x: Sequence[Floats]) -> tuple[Floats, Floats]:
    values = model(x)
    return values, values[None] - threshold
