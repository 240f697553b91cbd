"""First-order and total Sobol indices, by the estimators of Saltelli and others (2010), from SciPy.

The function is run on two matrices of points, A and B, and for each input on A with that input taken from B.
With V the variance, Sᵢ = mean(f(B)·(f(ABᵢ) - f(A)))/V, and the total index is mean((f(A) - f(ABᵢ))²)/2V.
A replicate is those rows of values, from its own scrambling of a Sobol sequence.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from psacalc.core.errors import NumberError
from psacalc.core.interval import Bounds, Floats
from psacalc.core.notes import note
from psacalc.reliability.estimators.limit_state import LimitState
from psacalc.reliability.estimators.mixture import Mixture, blend
from psacalc.reliability.estimators.pilot import pilot_run
from psacalc.reliability.outer_loop.common_points import CommonPoints
from psacalc.reliability.problem import CHUNK, Problem
from psacalc.reliability.result import UndefinedModel
from psacalc.reliability.sensitivity.replicates import BLANK, FEWEST, Shares, replicate

_POINTS = 4096  # of a replicate, for the output
_PF_POINTS, _PF_SAMPLES = 256, 2048  # for Pf; and the samples behind each value of it
_PF_WORK = 2e8  # calls, after which no replicates are added
_PILOT_RUNS = 16  # points of the parameter box at which the failure region is sought
_MOST_SAMPLES = 10_000_000  # a replicate is held whole


def of_output(problem: Problem, names: Sequence[str]) -> Shares:
    """Every input is precise."""
    count, most = _design(problem, _POINTS, len(names) + 2)

    def draw(index: int) -> Floats:
        a, b = (problem.box(ndtri(p), problem.middle) for p in _points(problem, len(names), count, index))
        values = _rows(problem, a, b, names)
        if not np.isfinite(values).all():
            raise UndefinedModel(
                "the model is undefined at some samples, so it has no variance; truncate the inputs"
            )
        return values

    shares, drawn = replicate(draw, _indices, problem.options, most)
    if np.ptp(drawn) <= 1e-13 * np.abs(drawn).max():
        note("The output does not vary at the middle parameters, so its Sobol indices are left blank.")
        return BLANK
    squares = np.square((drawn[:, :2] - drawn.mean()) / np.ptp(drawn))
    if squares.max() > max(0.05, 50 / squares.size) * squares.sum():
        note(
            "A few samples carry much of the output's variance, which may be infinite. Distrust the indices."
        )
    return shares


def of_pf(problem: Problem, names: Sequence[str]) -> Shares:
    """Each parameter is uniform over its interval. One importance sample serves all of a replicate."""
    density = _density(problem)
    cost = (len(names) + 2) * _PF_SAMPLES
    count, most = _design(problem, _PF_POINTS, cost)
    block = 4 * CHUNK // _PF_SAMPLES

    def draw(index: int) -> Floats:
        generator = problem.generator("sobol samples", index)
        u = generator.permutation(density.draw(generator, _PF_SAMPLES), axis=1)
        weights, points = density.weights(u) / _PF_SAMPLES, CommonPoints(problem, u)
        # With alternate signs, the sum has the same noise as Pf, and nothing else.
        both = np.column_stack([weights, weights * (-1) ** np.arange(_PF_SAMPLES)])
        thetas, parts = _points(problem, len(problem.parameters), count, index), []
        for start in range(0, count, block):
            a, b = (points.box(theta.T[start : start + block]) for theta in thetas)
            g = _rows(problem, a, b, names).reshape(len(names) + 2, -1, _PF_SAMPLES)
            parts.append(~(g > problem.threshold) @ both)
            if (np.isnan(g) @ weights).sum() > 0.01 * parts[-1][..., 0].sum():
                raise UndefinedModel(
                    "the model is undefined at many samples, so Pf is not one number; mend it"
                )
        return np.moveaxis(np.concatenate(parts, axis=1), 2, 0)

    most = min(most, _PF_WORK / (cost * count))
    shares, drawn = replicate(draw, lambda stack: _indices(stack[:, 0]), problem.options, most)
    pf, noise = np.moveaxis(drawn, 1, 0) / (drawn[:, 0].max() or 1)
    variance, stray = pf[:, :2].var(), np.mean(noise[:, :2] ** 2)
    if variance <= 2 * stray + 1e-24:
        note("Pf varies too little over the parameters to tell from noise, so its indices are left blank.")
        return BLANK
    # Noise adds to the variance, and to each input's part of it, in a way that replicates do not show.
    own = np.mean((noise[:, :1] - noise[:, 2:]) ** 2, axis=(0, 2)) / 2
    return Shares(
        shares.value, shares.error + np.maximum(own, np.abs(shares.value) * stray) / (variance - stray)
    )


def _indices(drawn: Floats) -> Floats:
    from scipy.stats import sobol_indices

    rows = np.concatenate(drawn, axis=1)
    a, b, *mixed = rows[:, None] / (np.abs(rows).max() or 1)
    # SciPy needs two inputs or more, so one that does nothing is added.
    result = sobol_indices(func={"f_A": a, "f_B": b, "f_AB": np.array([*mixed, a])}, n=a.size)
    return np.array([result.first_order, result.total_order])[:, :-1]


def _design(problem: Problem, usual: int, cost: int) -> tuple[int, float]:
    """The points of a replicate, a power of 2; and the replicates that the calls allow."""
    samples = problem.options.samples
    if samples and samples > _MOST_SAMPLES:
        raise NumberError(f"samples is past the limit of {_MOST_SAMPLES:,} for Sobol indices; ask for fewer")
    wanted = 2 ** int(np.ceil(np.log2(max(samples / FEWEST, 4)))) if samples else usual
    problem.budget.require(4 * FEWEST * cost)
    while wanted * FEWEST * cost > problem.remaining:
        wanted //= 2
    return wanted, FEWEST if samples else problem.remaining / (wanted * cost)


def _points(problem: Problem, dimension: int, count: int, index: int) -> Floats:
    """A and B, each with a point in each column, strictly inside the unit cube."""
    from scipy.stats import qmc

    points = qmc.Sobol(2 * dimension, bits=30, rng=problem.generator("sobol points", index)).random(count)
    return (points + 2.0**-31).T.reshape(2, dimension, count)


def _rows(problem: Problem, a: Sequence[Bounds], b: Sequence[Bounds], names: Sequence[str]) -> Floats:
    """The model on A, on B, and on A with each named input from B."""
    mixed = ([*a[:i], b[i], *a[i + 1 :]] for i in map(list(problem.inputs).index, names))
    return np.array([problem.evaluate([side.lower for side in box]) for box in (a, b, *mixed)])


def _density(problem: Problem) -> Mixture:
    """One that covers the failure regions across the box, and most of all where Pf is greatest."""
    thetas = _points(problem, len(problem.parameters), _PILOT_RUNS, 2**20)[0].T
    pilots = [
        pilot_run(LimitState(problem.share(1 / (3 * _PILOT_RUNS)), theta, upper=True), thorough=False)
        for theta in [problem.middle, *thetas]
    ]
    greatest = max(pilot.tally.pf for pilot in pilots) or 1
    return blend(*((0.02 + pilot.tally.pf / greatest, pilot.density.broadened()) for pilot in pilots))
