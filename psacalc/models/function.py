"""A model that is a Python function, called with a keyword array for each input."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from typing import Any, NoReturn, TypeVar, cast

import numpy as np

from psacalc.core.errors import InputError
from psacalc.core.interval import Floats
from psacalc.core.notes import note
from psacalc.core.progress import progress
from psacalc.enclosure.outcome import NoIntervalForm
from psacalc.models.black_box import BlackBox, Outputs, least_of, require_same_margins
from psacalc.models.model import MARGIN
from psacalc.workers.choice import current_executor
from psacalc.workers.executor import Serial

_CHEAP = 100  # a model that is asked for so many points at once can spare two or three more
_PIECES = 64  # of a batch, for workers, however many they are

_Values = TypeVar("_Values", Outputs, Outputs | None)


class FunctionModel(BlackBox):
    """It gives a margin, or a dict of named ones. One that cannot take arrays is called point by point."""

    def __init__(
        self,
        function: Callable[..., Any],
        names: Sequence[str],
        fixed: Mapping[str, Any] | None = None,
        fingerprint: str | None = None,
        check: bool = True,
    ) -> None:
        """`check` spends a few calls, counted in `extra_calls`, to see that the points do not mix."""
        self._function, self._check = function, check
        self.label = f"the model {getattr(function, '__name__', type(function).__name__)}"
        self._keywords = _keywords(function, self.label, [*names, *(fixed or {})])
        self.fixed = {name: value for name, value in (fixed or {}).items() if name in self._keywords}
        self._takes_arrays = True
        self.names = [name for name in names if name in self._keywords]
        self._fingerprint = fingerprint and f"{fingerprint} {self._keywords} {self.fixed}"

    @property
    def fingerprint(self) -> str | None:
        return self._fingerprint

    def outputs(self, x: Sequence[Floats]) -> Outputs:
        if self._takes_arrays:
            if (values := self._spread(self._on_arrays, x, 2)) is not None:
                if self._check and len(x[0]) >= _CHEAP:
                    self._check = False
                    self._check_points_apart(x, values)
                return values
            self._takes_arrays = False
            values = self._spread(self.by_points, x, 1)
            note(f"As {self.label} does not take arrays, it was called point by point.")
            return values
        return self._spread(self.by_points, x, 1)

    def interval_form(self) -> NoReturn:
        raise NoIntervalForm(f"{self.label} is a Python function, which cannot be evaluated on intervals")

    def _on_arrays(self, x: Sequence[Floats]) -> Outputs | None:
        count = len(x[0])
        fixed = [np.full(count, value) for value in self.fixed.values()]
        try:
            result = self._call([*map(np.array, x), *fixed])  # copies, which the function may change
        except (TypeError, ValueError):  # as from math.sin(x) and `if x > 0`
            return None
        except (Exception, SystemExit) as error:
            raise self._raised(error, "") from error
        parts = self._parts(result)
        if any(values.size != count or count not in (1, *values.shape) for values in parts.values()):
            return None
        return _outputs({name: values.ravel() for name, values in parts.items()})

    def by_points(self, x: Sequence[Floats]) -> Outputs:
        count = len(x[0])
        columns = {"": np.empty(count)}
        for index, point in enumerate(np.transpose(x).tolist()):
            try:
                result = self._call([*point, *self.fixed.values()])
            except (Exception, SystemExit) as error:
                where = ", ".join(
                    f"{name}={value:.6g}" for name, value in zip(self.names, point, strict=True)
                )
                raise self._raised(error, f" at {where}") from error
            parts = {"": result} if type(result) is float else self._at_one_point(result)
            if not index:
                columns = {name: np.empty(count) for name in parts}
            elif parts.keys() != columns.keys():
                require_same_margins(self.label, list(columns), list(parts))
            for name, value in parts.items():
                columns[name][index] = value
            if not index % 64:
                progress(f"point {index + 1:,} of {count:,} in this batch")
        return _outputs(columns)

    def _at_one_point(self, result: Any) -> dict[str, float]:
        parts = self._parts(result)
        if sizes := [values.size for values in parts.values() if values.size != 1]:
            raise InputError(
                f"{self.label} gives {sizes[0]} values for one point; it must give one, or a dict"
            )
        return {name: values.item() for name, values in parts.items()}

    def _check_points_apart(self, x: Sequence[Floats], outputs: Outputs) -> None:
        """`r - np.max([a, b])` has the right shape, but takes the greatest over all the samples."""
        names = list(outputs.named)

        def rows(found: Outputs) -> Floats:
            return np.array([found.named.get(name, found.value) for name in names] or [found.value])

        def alone(index: int) -> Floats | None:
            self.extra_calls += 1
            found = self._on_arrays([column[[index]] for column in x])
            return None if found is None else rows(found)[:, 0]

        among = rows(outputs)
        finite = [np.abs(row[np.isfinite(row)]) for row in among]
        tolerance = [1e-4 * np.median(row) if row.size else 0.0 for row in finite]  # for an iterative solver
        for index in (0, len(x[0]) - 1):
            value = alone(index)
            if (
                value is None
                or (same := np.isclose(value, among[:, index], 1e-4, np.array(tolerance), True)).all()
            ):
                continue
            if np.array_equal(value, np.asarray(alone(index)), equal_nan=True):  # or else the model is noisy
                raise InputError(
                    f"{self.label} gives {value[same.argmin()]:.6g} for a point alone and "
                    f"{among[same.argmin(), index]:.6g} for that point among others; it must work element by "
                    "element (np.maximum, not np.max)"
                )
            return

    def _call(self, values: Sequence[Any]) -> Any:
        names = [*self.names, *self.fixed]
        return self._function(**{self._keywords[n]: value for n, value in zip(names, values, strict=True)})

    def _parts(self, result: Any) -> dict[str, Floats]:
        """By the margins' names. One that has no name is under ""."""
        if not isinstance(result, Mapping):
            return {"": self._numbers(result)}
        if not result or not all(isinstance(name, str) and name for name in result):
            raise InputError(
                f'{self.label} gives a dict that does not name margins; write, say, {{"bending": r - s}}'
            )
        return {name: self._numbers(values) for name, values in result.items()}

    def _numbers(self, result: Any) -> Floats:
        try:
            values = np.asarray(result)
        except ValueError:
            values = np.array(None)
        if values.dtype.kind not in "fiuc":
            kind = "True or False" if values.dtype == bool else "None" if result is None else "no numbers"
            raise InputError(f"{self.label} gives {kind}; {MARGIN}")
        if values.dtype.kind == "c":  # as from (-1.0) ** 0.5
            values = np.where(values.imag == 0, values.real, np.nan)
        if np.ma.isMaskedArray(result):
            values = np.where(np.ma.getmaskarray(result), np.nan, values)
        return values.astype(float)

    def _raised(self, error: BaseException, where: str) -> InputError:
        return InputError(f"{self.label} raised {type(error).__name__}{where}: {error}")

    def _spread(
        self, work: Callable[[Sequence[Floats]], _Values], x: Sequence[Floats], least: int
    ) -> _Values:
        """`work(x)`, by the workers if there are any, in pieces of at least so many points."""
        if isinstance(executor := current_executor(), Serial):
            return work(x)
        pieces = np.array_split(np.array(x), min(max(len(x[0]) // least, 1), _PIECES), axis=1)
        with closing(executor.run(work, pieces)) as running:
            outcomes = sorted(running, key=lambda outcome: outcome.position)
        for _, values, error in outcomes:
            if error:
                raise (
                    error
                    if isinstance(error, InputError)
                    else InputError(f"the model could not be run: {error}")
                )
            if values is None:
                return cast(_Values, None)
        found = [outcome.value for outcome in outcomes]
        for other in found:
            require_same_margins(self.label, list(found[0].named), list(other.named))
        named = {name: np.concatenate([piece.named[name] for piece in found]) for name in found[0].named}
        return Outputs(np.concatenate([piece.value for piece in found]), named)


def _outputs(parts: Mapping[str, Floats]) -> Outputs:
    return Outputs(parts[""], {}) if "" in parts else least_of(parts)


def _keywords(function: Callable[..., Any], label: str, names: Sequence[str]) -> dict[str, str]:
    """The function's own spelling of each input that it takes."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        raise InputError(f"{label} does not name its arguments; wrap it in a function that does") from None
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    spelling = {p.name.casefold(): p.name for p in named}
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters)
    keywords = {
        name: name if any(p.name == name for p in named) else spelling.get(name.casefold(), name)
        for name in names
        if takes_any or name.casefold() in spelling
    }
    for p in parameters:
        needed = p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        if needed and p not in named:
            raise InputError(f"{label} does not take {p.name} by keyword; wrap it in a function that does")
        if needed and p.name not in keywords.values():
            raise InputError(f"{label} needs {p.name}, which is not among the inputs: {', '.join(names)}")
    return keywords
