"""The Gaussian copula: scores z = L·u from independent standard normals u, where L·Lᵀ is the matrix."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations, product

import numpy as np
from numpy.typing import ArrayLike

from psacalc.core.errors import InputError, NumberError
from psacalc.core.interval import Floats
from psacalc.distributions.nataf import hermite_coefficients, score_correlation
from psacalc.distributions.pbox import PBox, Theta

_ROUNDING = 1e-9


class Copula:
    """The dependence between the wanted inputs.

    The matrix is that of the scores; or with `pearson`, that of the inputs themselves. Then the scores'
    matrix depends on the inputs' shapes, and `varies` lists those whose interval parameters change them.
    """

    def __init__(
        self,
        correlation: ArrayLike | None,
        inputs: Mapping[str, PBox],
        wanted: Sequence[str],
        pearson: bool = False,
        free: bool = False,  # every imprecise input is taken as a free p-box
    ) -> None:
        self._inputs = {name: inputs[name] for name in wanted}
        self._matrix = np.eye(len(wanted))
        if correlation is not None:
            rows = [list(inputs).index(name) for name in wanted]
            self._matrix = checked_matrix(correlation, inputs)[np.ix_(rows, rows)]
        correlated = [
            name for name, row in zip(wanted, self._matrix, strict=True) if np.count_nonzero(row) > 1
        ]
        self.independent = not correlated
        self._pearson = correlated if pearson else []
        for name in self._pearson:
            if inputs[name].always_free or (free and inputs[name].imprecise):
                raise InputError(
                    f"{name} is a free p-box, so it has no one shape, and a Pearson correlation does not fix "
                    "its copula; give the copula's correlation, with correlation_kind=copula"
                )
        self.varies = [name for name in self._pearson if _changes_shape(name, inputs[name])]
        self._factor = None
        if correlated and not self.varies:
            self._factor = _cholesky(self._score_matrix(lambda name: next(_corners(inputs[name]))))

    @property
    def factor(self) -> Floats | None:
        """The one L, or None for independent inputs. Perfect correlation drops a column."""
        if self.varies:
            raise InputError(
                "with Pearson correlations, the copula changes with the interval parameters, and this "
                "calculation needs one copula; use the method auto, or give correlation_kind=copula"
            )
        return self._factor

    def factor_at(self, member: Callable[[str], Theta]) -> Floats | None:
        """L for these members of the inputs. It has a first axis if their parameters are arrays."""
        if not self.varies:
            return self._factor
        matrix = self._score_matrix(member)
        return np.linalg.cholesky(matrix + _ROUNDING * np.eye(len(self._matrix))) / np.sqrt(1 + _ROUNDING)

    def _score_matrix(self, member: Callable[[str], Theta]) -> Floats:
        shapes = {
            name: hermite_coefficients(name, self._inputs[name], member(name)) for name in self._pearson
        }
        points = np.broadcast_shapes(*(shape.shape[:-1] for shape in shapes.values()))
        matrix = np.tile(self._matrix, (*points, 1, 1))
        for pair in combinations(shapes, 2):
            i, j = map(list(self._inputs).index, pair)
            if self._matrix[i, j]:
                r = score_correlation(self._matrix[i, j], {name: shapes[name] for name in pair})
                matrix[..., i, j] = matrix[..., j, i] = r
        if shapes and np.min(np.linalg.eigvalsh(matrix)) <= -_ROUNDING:
            raise NumberError(
                f"no Gaussian copula gives {', '.join(shapes)} these Pearson correlations all at once; "
                "weaken them, or give the copula's own, with correlation_kind=copula"
            )
        return matrix


def copula_log_density(factor: Floats | None, z: Floats) -> Floats:
    """ln c at the scores z (columns), where c = exp((|z|² − |L⁻¹z|²)/2)/|L|."""
    if factor is None:
        return np.zeros(z.shape[1])
    u = np.linalg.inv(factor) @ z
    return ((z**2).sum(axis=0) - (u**2).sum(axis=0)) / 2 - np.linalg.slogdet(factor)[1]


def _corners(pbox: PBox) -> Iterator[Theta]:
    return (dict(zip(pbox.imprecise, ends, strict=True)) for ends in product(*pbox.imprecise.values()))


def _changes_shape(name: str, pbox: PBox) -> bool:
    shapes = [hermite_coefficients(name, pbox, corner) for corner in _corners(pbox)]
    return bool(np.ptp(shapes, axis=0).max() > _ROUNDING)


def _cholesky(matrix: Floats) -> Floats:
    # Cholesky's method, passing over an input that those before it determine.
    columns = []
    for i in range(len(matrix)):
        if matrix[i, i] > _ROUNDING:
            columns.append(matrix[:, i] / np.sqrt(matrix[i, i]))
            matrix = matrix - np.outer(columns[-1], columns[-1])
    factor = np.column_stack(columns)
    return factor / np.linalg.norm(factor, axis=1, keepdims=True)


def checked_matrix(correlation: ArrayLike, inputs: Mapping[str, PBox]) -> Floats:
    names, size = list(inputs), len(inputs)
    try:
        matrix = np.atleast_2d(np.asarray(correlation, float))
    except (TypeError, ValueError):
        raise InputError("correlation must be a square table of numbers") from None
    if matrix.shape != (size, size):
        raise InputError(
            f"correlation is {' by '.join(map(str, matrix.shape))}; it needs a row and a column for each "
            f"of the {size} inputs, in their order ({', '.join(names)})"
        )
    for (i, j), value in np.ndenumerate(matrix):
        entry = f"the correlation of {names[i]} with {'itself' if i == j else names[j]} is {value:.15g}"
        if i == j and not abs(value - 1) <= _ROUNDING:
            raise NumberError(f"{entry}; the diagonal must be 1")
        if not abs(value) <= 1 + _ROUNDING:
            raise NumberError(f"{entry}; it must be from -1 to 1")
        if abs(value - matrix[j, i]) > _ROUNDING:
            raise NumberError(f"{entry} one way and {matrix[j, i]:.15g} the other; it must be symmetric")
        if i != j and value != 0 and not inputs[names[i]].random:
            raise NumberError(f"{entry}, but {names[i]} is not random; it must be 0")
    for count in range(3, size + 1):
        values, vectors = np.linalg.eigh(matrix[:count, :count])
        if values[0] < -_ROUNDING:
            involved = [name for name, part in zip(names, vectors[:, 0], strict=False) if abs(part) > 1e-6]
            raise NumberError(
                f"the correlations among {', '.join(involved)} contradict one another; "
                "the correlation matrix must be positive semi-definite"
            )
    return (matrix + matrix.T) / 2
