"""The method `line_sampling` (Koutsourelakis, Pradlwarter and Schuëller, 2004).

Write u = y + c·α, where α is a unit vector towards failure and y is perpendicular to it. Then

    Pf = E[p(y)],   p(y) = Σ Φ(exit) − Φ(entry) over the stretches of c in which the line through y fails,

and the estimate is the mean of p over random y. We depart from the paper in these ways.

- There is a direction for each failure region. Space is cut into cells, a point belonging to the tangent
  plane that it is farthest past, and each cell is crossed in its own direction. So none counts twice.
- Where the surface bends towards the origin, remote lines carry the probability. So some u are drawn with a
  wider spread, and weighted by w = φ(u)/q(u). The term is p₀ + w·(p − p₀), with p₀ the pilot run's estimate.
  Its mean is still Pf, since that of w is 1, and a flat surface still gives it no scatter.
- A grid can step over a thin stretch, so one more point of each line is tried at random, to keep p unbiased.
  More than 5 sd past its plane, or as far on the other side, a line is taken to stay as it is.
- Importance sampling checks the answer, and may widen its limits or refuse it (estimators/cross_check.py).
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from psacalc.core.interval import Bounds, Floats, Indices, Mask
from psacalc.core.normal import normal_mass
from psacalc.reliability.estimators.cross_check import cross_checked
from psacalc.reliability.estimators.design_points import design_points
from psacalc.reliability.estimators.fitting import Cloud
from psacalc.reliability.estimators.limit_state import LimitState
from psacalc.reliability.estimators.mixture import Mixture, centred
from psacalc.reliability.estimators.pilot import PilotRun
from psacalc.reliability.estimators.sample_mean import SampleMean
from psacalc.reliability.estimators.stopping import sample_until
from psacalc.reliability.estimators.tally import Probability
from psacalc.reliability.levels import level_by_level
from psacalc.reliability.outer_loop.double_loop import double_loop
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import Estimate

_GRID = 16  # points on each line, between which roots are sought
_HALVINGS = 13
_PAST = 1e-3  # how far past its plane one point of each line lies
_BEYOND = 5.0  # how far past its plane a line is followed; it is taken to stay as it is from there on
_LEAST_LINES, _MOST_LINES = 500, 200_000  # fewer can all miss a bend, and agree with each other
_FEWEST_LINES = 20  # that give an estimate at all
_LINES_AT_ONCE = 4096
_WIDE_SHARE = 0.25
_SAME_DIRECTION = 0.999  # a cosine
_NEAR_PLANE = 0.5  # a failure this near a plane is met by that plane's lines
_WORTH_A_DIRECTION = 0.01  # the share of the failures that a direction with no design point must add


class Plane(NamedTuple):
    """Failure lies about where direction·u ≥ distance."""

    direction: Floats
    distance: float


@level_by_level
def line_sampling(problem: Problem) -> Estimate:
    return double_loop(problem, "line_sampling", by_line_sampling)


def by_line_sampling(g: LimitState, pilot: PilotRun) -> Probability:
    return cross_checked(g, pilot, "line sampling", partial(_mean_of_lines, g, pilot))


def _mean_of_lines(g: LimitState, pilot: PilotRun) -> Probability | None:
    options, generator, lines = g.problem.options, g.generator("lines"), SampleMean()
    planes, uncovered = _planes(g, pilot)

    # The wide samples lie as far out as ordinary ones would that were moved by β: |u|² = n + β².
    width = np.sqrt(1 + max(-ndtri(pilot.tally.pf), 2) ** 2 / (size := g.problem.dimension))
    density = Mixture(size, [(1 - _WIDE_SHARE, centred(size, 1.0)), (_WIDE_SHARE, centred(size, width))])

    def add(count: int) -> None:
        for start in range(0, count, _LINES_AT_ONCE):
            u = density.draw(generator, min(_LINES_AT_ONCE, count - start))
            p = np.sum([line_probabilities(g, planes, plane, u, generator) for plane in planes], axis=0)
            lines.add(pilot.tally.pf + density.weights(u) * (p - pilot.tally.pf))

    affordable = g.problem.affordable / ((_GRID + 2 * _HALVINGS) * len(planes))
    most = min(options.samples or _MOST_LINES, affordable)
    sample_until(options.cov, lines, add, most if options.samples else min(_LEAST_LINES, most), most)
    if lines.samples < _FEWEST_LINES:
        return None
    # An error δ in a root at β changes its tail by (β + 1)·δ; and n lines may miss a share 3/n that differ.
    beta = max(abs(plane.distance) for plane in planes)
    delta = (beta + _BEYOND) / (_GRID - 2) / 2**_HALVINGS
    slack = (beta + 1) * delta + 3 / lines.samples
    low, high = lines.probability_limits(options.confidence)
    limits = Bounds(low * (1 - slack), min(1.0, high * (1 + slack + uncovered)))
    cov = lines.cov if lines.samples >= _LEAST_LINES else max(lines.cov, lines.samples**-0.5)
    how = f"line sampling, {lines.samples:,} lines in {len(planes)} direction{'s' * (len(planes) > 1)}"
    return Probability(float(np.clip(lines.mean, 0, 1)), cov, limits, how)


def line_probabilities(
    g: LimitState, planes: list[Plane], plane: Plane, u: Floats, generator: Generator
) -> Floats:
    """p(y) within one plane's cell, for the line in that plane's direction through each point u."""
    alpha, reach = plane.direction, abs(plane.distance) + _BEYOND
    y = u - np.outer(alpha, alpha @ u)
    start = _cell_start(planes, plane, y)
    met = start < reach
    y, start = y[:, met], start[met]

    def fails(lines: Indices, c: Floats) -> Mask:
        return g(y[:, lines] + np.outer(alpha, c)) <= 0

    # One point of the grid is just past the plane, where even a thin region is known to lie.
    first, every = np.maximum(start, -reach), np.arange(len(start))
    past = np.maximum(plane.distance + _PAST, first)
    grid = np.sort(np.column_stack([np.linspace(first, reach, _GRID - 1, axis=1), past]), axis=1)
    failed = fails(every.repeat(_GRID), grid.ravel()).reshape(grid.shape)

    # Halve each step of the grid whose ends differ. Only signs are used, so a jump is a root like any other.
    lines, steps = np.nonzero(failed[:, :-1] != failed[:, 1:])
    left, right = grid[lines, steps], grid[lines, steps + 1]
    for _ in range(_HALVINGS):
        middle = (left + right) / 2
        like_left = fails(lines, middle) == failed[lines, steps]
        left, right = np.where(like_left, middle, left), np.where(like_left, right, middle)
    roots = grid[:, 1:].copy()
    roots[lines, steps] = (left + right) / 2

    # Each step fails from its entry to its exit, which are the same point if it does not fail at all.
    ends = np.column_stack([start, grid[:, 1:-1], np.full(len(start), np.inf)])
    entries, exits = (
        np.where(failed[:, :-1], ends[:, :-1], roots),
        np.where(failed[:, 1:], ends[:, 1:], roots),
    )
    masses = normal_mass(entries, exits)

    # The mean of (what is there − what the roots say)·φ(c)·length is the probability that the grid missed.
    c = generator.uniform(first, reach)
    residual = 1.0 * fails(every, c) - ((entries <= c[:, None]) & (c[:, None] < exits)).any(axis=1)
    probabilities, density = np.zeros(len(met)), np.exp(-(c**2) / 2) / np.sqrt(2 * np.pi)
    probabilities[met] = masses.sum(axis=1) + residual * density * (reach - first)
    return probabilities


def _cell_start(planes: list[Plane], plane: Plane, y: Floats) -> Floats:
    """The c from which y + c·α is farthest past its own plane: c − β ≥ αᵢ·(y + c·α) − βᵢ for every i."""
    start = np.full(y.shape[1], -np.inf)
    for other in planes:
        if other is not plane:
            lead = other.direction @ y + plane.distance - other.distance
            start = np.maximum(start, lead / (1 - other.direction @ plane.direction))
    return start


def _planes(g: LimitState, pilot: PilotRun) -> tuple[list[Plane], float]:
    """A plane for each design point that matters, and for each other region that the pilot run found.

    Also the share of the pilot run's failures that lie near none of them.
    """
    assert pilot.failures
    points, uncovered, _ = pilot.failures
    planes: list[Plane] = []

    def consider(toward: Floats, distance: float, least_gain: float) -> None:
        nonlocal uncovered
        plane = Plane(toward / np.linalg.norm(toward), distance)
        met = plane.direction @ points >= distance - _NEAR_PLANE
        new = all(plane.direction @ other.direction < _SAME_DIRECTION for other in planes)
        if new and (uncovered @ met >= least_gain or not planes):
            planes.append(plane)
            uncovered = uncovered * ~met

    for design in pilot.designs or design_points(g.share(1 / 2)):
        if design.reachable and design.moving.any() and ndtr(-design.index) > 1e-5 * pilot.tally.pf:
            consider(design.multipliers @ design.normals, design.index, 0.0)
    for centre in _centres(pilot, pilot.failures):
        distance = float(np.linalg.norm(centre))
        consider(centre, distance - 1 / (1 + distance), _WORTH_A_DIRECTION)  # a tail's mean lies 1/β past it
    return planes, float(uncovered.sum())


def _centres(pilot: PilotRun, failures: Cloud) -> list[Floats]:
    """Those of the importance density; or if it is plain, the mean of the failures."""
    return pilot.density.centres() or [failures.points @ failures.weights]
