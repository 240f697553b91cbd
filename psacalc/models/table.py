"""A model that is known only by a table of runs, made elsewhere."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from psacalc.core.errors import InputError
from psacalc.core.interval import Bounds, Floats
from psacalc.enclosure.outcome import NoIntervalForm
from psacalc.models.model import Model


@dataclass(frozen=True, eq=False)
class RunTable(Model):
    names: Sequence[str]
    x: Floats  # a row for each run that has ended, and a column for each name
    y: Bounds  # NaN where the run failed
    numbers: Sequence[int]  # the rows' places in the user's table
    unfinished: int  # further rows, whose result is blank

    @property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(np.column_stack([self.x, *self.y, self.numbers]).tobytes()).hexdigest()
        return f"runs {list(self.names)} {self.unfinished} {digest}"

    def __call__(self, x: Sequence[Floats]) -> Floats:
        raise InputError(
            'a table of runs has no values at new points; use the method "auto" or "ipm_reweight"'
        )

    def interval_form(self) -> NoReturn:
        raise NoIntervalForm("a table of runs cannot be evaluated on intervals")
