"""A model whose values come from logged runs."""

from collections.abc import Callable, Mapping, Sequence
from typing import NoReturn

import numpy as np

from psacalc.core.interval import Floats
from psacalc.enclosure.outcome import NoIntervalForm
from psacalc.models.black_box import BlackBox, Outputs
from psacalc.models.expensive.log import Point, digest
from psacalc.models.expensive.runs import Runs
from psacalc.text.digits import same_number


class LoggedModel(BlackBox):
    def __init__(
        self,
        names: Sequence[str],
        fingerprint: str | None,
        runs: Runs,
        margin: Callable[[Mapping[str, Floats]], Outputs],  # from the inputs, by way of `runs`
        expensive: bool,
        max_calls: int | None,
        margin_names: Sequence[str] | None,
        fixed: Point | None = None,  # the values that every point in the log also has, if it is of this model
    ) -> None:
        self.margin_names, self._fixed = margin_names, fixed or {}
        self.names, self._fingerprint, self.runs, self.margin = names, fingerprint, runs, margin
        self.label, self.expensive, self.max_calls = runs.label, expensive, max_calls

    @property
    def fingerprint(self) -> str | None:
        return self._fingerprint

    @property
    def failures(self) -> str:
        return self.runs.failures()

    def outputs(self, x: Sequence[Floats]) -> Outputs:
        return self.margin(dict(zip(self.names, x, strict=True)))

    def earlier_runs(self, study: Sequence[float]) -> dict[str, Floats]:
        key = digest([list(self.names), [f"{number:.8g}" for number in (*study, *self._fixed.values())]])
        points = [
            point
            for point in self.runs.logged_before(key[:16])
            if all(same_number(point[name], value) for name, value in self._fixed.items())
        ]
        logged = [name for name in self.names if points and name.casefold() in points[0]]
        return {name: np.array([point[name.casefold()] for point in points]) for name in logged}

    def interval_form(self) -> NoReturn:
        raise NoIntervalForm(f"{self.label} is run at single points, and cannot be evaluated on intervals")
