"""A table of runs made elsewhere. It earns limits only if its points are those of PSA_DESIGN.

No test of a table's statistics could show that it is a random sample, but drawing the design again does.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from psacalc.core.errors import InputError
from psacalc.core.interval import Bounds, Floats
from psacalc.models.table import RunTable
from psacalc.reliability.methods.ipm.proposal import Proposal
from psacalc.reliability.methods.ipm.reweight import from_design, from_points, without_density
from psacalc.reliability.methods.ipm.training import TrainedIpm
from psacalc.reliability.problem import Problem
from psacalc.text.digits import without_last_digits

_COARSEST = 0.1  # the most by which rounding may move a point, in standard deviations


def from_table(problem: Problem, table: RunTable, levels: Sequence[float], strict: bool) -> TrainedIpm:
    """With `strict`, a table that earns no limits is an error."""
    proposal, design, places = _recognise(problem, table)
    doubt = _not_the_design(problem, table, places) or without_density(problem, proposal)
    if doubt and strict:
        raise InputError(f'{doubt}. For an approximate answer from this table, use the method "ipm_reweight"')
    if _not_the_design(problem, table, places):
        return from_points(problem, table.x, table.y, levels, None, doubt)
    # The design up to its last run. A gap before that may hide a failure, so it is a run with no result.
    y = np.full((2, places.max() + 1), np.nan)
    y[:, places] = table.y
    ipm = from_design(problem, proposal, design[: y.shape[1]], Bounds(*y), levels)
    if gaps := y.shape[1] - len(places):
        note = (
            f"Of the design's first {y.shape[1]:,} points, {gaps:,} are blank or missing in the table. "
            "Finish those runs to narrow the result."
        )
        return replace(ipm, notes=(note,))
    return ipm


def _recognise(problem: Problem, table: RunTable) -> tuple[Proposal, Floats, NDArray[np.intp]]:
    """A design that was drawn without the correlation is a sample too, of another proposal."""
    found = []
    for factor in [None] if problem.copula.factor is None else [problem.copula.factor, None]:
        proposal = Proposal(problem.inputs, factor)
        design = proposal.draw(2 * len(table.x) + table.unfinished + 1000, problem.options.seed)
        found.append((proposal, design, _places(table.x, design)))
    return min(found, key=lambda match: (np.count_nonzero(match[2] < 0), match[2].max()))


def _places(x: Floats, design: Floats) -> NDArray[np.intp]:
    """For each row, the first unclaimed point of the design that rounds to it, or -1."""
    from scipy.spatial import KDTree

    centre, unit = np.median(design, axis=0), design.std(axis=0)
    rounding = np.column_stack([_rounding(column) for column in x.T])
    tolerance = np.minimum(rounding, _COARSEST * (unit + abs(x - centre) / 10)) + 1e-9 * unit + 1e-14 * abs(x)
    near = KDTree((design - centre) / unit).query_ball_point(
        (x - centre) / unit, 1.001 * (tolerance / unit).max(axis=1), p=np.inf, return_sorted=True
    )
    places, free = np.full(len(x), -1), np.ones(len(design), bool)
    for row, candidates in enumerate(near):
        fits = free[candidates] & (abs(design[candidates] - x[row]) <= tolerance[row]).all(axis=1)
        if fits.any():
            places[row] = candidates[fits.argmax()]
            free[places[row]] = False
    return places


def _rounding(column: Floats) -> Floats:
    """Half a unit in the last place, whether the column was cut to so many decimals or so many figures."""
    written = [f"{without_last_digits(abs(value)):.14e}".split("e") for value in column]
    figures = np.array([len(digits.replace(".", "").rstrip("0")) for digits, _ in written])
    powers = np.array([int(power) for _, power in written])
    last = np.maximum(powers - figures.max(), (powers - figures).min()) + 1
    return np.maximum(0.5 * 10.0**last, 1e-7 * abs(column))  # or it was held in single precision


def _not_the_design(problem: Problem, table: RunTable, places: NDArray[np.intp]) -> str:
    strangers = np.flatnonzero(places < 0)
    if 0 < len(strangers) <= len(places) / 5:
        more = f" (and {len(strangers) - 1:,} more)" if len(strangers) > 1 else ""
        return (
            f"row {table.numbers[strangers[0]]} of the table{more} is not a point of PSA_DESIGN, or repeats "
            "one, so the runs are not a random sample; remove such rows, or paste the points with more digits"
        )
    if len(strangers):
        return (
            "the table's points are not those of PSA_DESIGN for these inputs and "
            f"seed={problem.options.seed}, "
            "so they are not known to be a random sample; give the inputs, seed and correlation that the "
            "design was made with, paste its points with more digits, or run a new design"
        )
    if len(places) <= places.max() / 2:
        return (
            f"the table has results for only {len(places):,} of the design's first {places.max() + 1:,} "
            "points, so they may be a selection; finish the runs in the design's order"
        )
    return ""
