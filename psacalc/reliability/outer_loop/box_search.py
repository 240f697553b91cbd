"""The one search of the parameter box, which is the unit cube.

A score takes points as rows, and gives a value for each; more is better. It must be repeatable, so
a sampled score holds its random numbers fixed. It need not be smooth.
"""

from collections.abc import Callable, Iterable
from itertools import product

import numpy as np
from numpy.random import Generator

from psacalc.core.interval import Floats

Score = Callable[[Floats], Floats]

_MOST_SCATTERED = 4096  # enough to meet a peak that fills a thousandth of the box
_ON_FACES = 0.25  # of the scattered points
_MEMBERS, _GENERATIONS = 32, 40  # of differential evolution
_HALVINGS = 14
_JUST_INSIDE = 1 / 8  # of the way from an end to the next node
_SWEEPS = 6
_COMBINATIONS = 5  # of the best one move, the best quarter of the moves, and so on up to all


def maximise(
    score: Score, starts: Floats, trials: float, generator: Generator, tolerance: float
) -> tuple[Floats, float]:
    """The best point found in about so many trials, and its score. Gains below `tolerance` are not pursued.

    A scan of the whole box finds narrow peaks, differential evolution follows ridges, and sweeps along each
    parameter finish. With few trials there are only the sweeps, which suffice for a monotone score.
    """
    size = starts.shape[1]
    nodes = 3 if trials < 50 * size else 5 if trials < 100 * size else 9
    spare = trials - len(starts) - 2 * (nodes + 2) * size
    points = np.vstack([starts, np.zeros(size), np.ones(size)])
    if (count := int(min(spare / 2, _MOST_SCATTERED))) >= 8:
        points = np.vstack([points, scatter(generator, size, count)])
    generations = int(min(spare / 3 / _MEMBERS, _GENERATIONS)) if size > 1 else 0
    best, value = _evolve(score, points, score(points), generator, generations)
    for _ in range(_SWEEPS):
        before = value
        best, value = sweep(score, best, nodes, tolerance, value, trials)
        if value - before <= tolerance:
            break
    return best, value


def scatter(generator: Generator, size: int, count: int) -> Floats:
    """Corners, a Latin hypercube, and points of the faces between them."""
    inside = (generator.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T + 0.5) / count
    if 2**size <= count // 4:
        corners = np.array(list(product((0.0, 1.0), repeat=size)))
    else:
        corners = generator.integers(0, 2, (count // 4, size)).astype(float)
    if size > 1:  # a narrow peak in one parameter often needs another at its end
        faces = inside[: int(_ON_FACES * count)]
        faces[:] = np.where(generator.random(faces.shape) < 0.5, faces.round(), faces)
    return np.vstack([corners, inside])


def sweep(
    score: Score,
    start: Floats,
    nodes: int,
    tolerance: float,
    value: float | None = None,
    trials: float = np.inf,
) -> tuple[Floats, float]:
    """Search the whole range of each parameter, all from the start; then combine the moves that gain most.

    Halving stops early, rather than take many more than `trials`.
    """
    value = float(score(start[None])[0]) if value is None else value
    lines = [_Line(start, value, axis, nodes, tolerance) for axis in range(len(start))]
    while waiting := [line for line in lines if len(line.wanted)]:  # they share calls of the score
        found = score(np.vstack([line.points(line.wanted) for line in waiting]))
        edges = np.cumsum([len(line.wanted) for line in waiting])[:-1]
        for line, part in zip(waiting, np.split(found, edges), strict=True):
            line.record(part)
        if (trials := trials - len(found)) < sum(len(line.wanted) for line in lines):
            break
    points = np.vstack([line.points(line.places[[line.best]]) for line in lines])
    values = np.array([line.values[line.best] for line in lines])
    order = [line for line in np.argsort(-values, kind="stable") if (points[line] != start).any()]
    if not order:
        return start, value
    combined = np.clip(start + np.cumsum(points[order] - start, axis=0), 0, 1)
    combined = combined[np.unique(np.linspace(0, len(order) - 1, _COMBINATIONS).round().astype(int))]
    values = np.append(values[order[0]], score(combined[1:]) if len(order) > 1 else [])
    last = len(values) - 1 - int(values[::-1].argmax())  # of equals, the one with most moves
    return combined[last], float(values[last])


def search_each(scores: Score, starts: Floats, steps: Iterable[float]) -> tuple[Floats, Floats]:
    """Many compass searches side by side, each with its own score: a step each way along each parameter.

    `scores` takes an array of (search, parameter, trial), and gives one of (search, trial).
    """
    best, every = starts.copy(), np.arange(len(starts))
    values = scores(best[:, :, None])[:, 0]
    for step, parameter in product(steps, range(best.shape[1])):
        trials = np.repeat(best[:, :, None], 2, axis=2)
        trials[:, parameter] = np.clip(trials[:, parameter] + [-step, step], 0, 1)
        found = scores(trials)
        better = found.max(axis=1) > values
        best[better] = trials[every, :, found.argmax(axis=1)][better]
        values = np.maximum(values, found.max(axis=1))
    return best, values


def _evolve(
    score: Score, points: Floats, values: Floats, generator: Generator, generations: int
) -> tuple[Floats, float]:
    """Differential evolution (Storn and Price, 1997) from the best points, each drawn towards a leader."""
    fittest = np.argsort(-values, kind="stable")[:_MEMBERS]
    points, values = points[fittest], values[fittest]
    count = len(points)
    for _ in range(generations):
        if np.ptp(points, axis=0).max() < 1e-3:  # its steps are differences, so it can go no further
            break
        leaders = np.argsort(-values, kind="stable")[generator.integers(0, max(2, count // 6), count)]
        difference = points[generator.permutation(count)] - points[generator.permutation(count)]
        stride = generator.uniform(0.4, 1.0, (count, 1))
        trials = np.clip(points + stride * (points[leaders] - points + difference), 0, 1)
        found = score(trials)
        better = found > values
        points[better], values[better] = trials[better], found[better]
    return points[np.argmax(values)], float(values.max())


class _Line:
    """A search along one parameter: an even grid over its range, then halving about the best node.

    A tie goes to the start. Halving ends when the neighbours are within the tolerance of the best.
    """

    def __init__(self, start: Floats, value: float, axis: int, nodes: int, tolerance: float) -> None:
        self.start, self.axis, self.tolerance = start, axis, tolerance
        self.places, self.values, self.best = start[[axis]], np.array([value]), 0
        grid = np.linspace(0, 1, nodes)
        self.wanted = grid[abs(grid - start[axis]) > 1e-12]  # the places at which it needs the score next
        self._halvings, self._looked_inside = 0, False

    def points(self, places: Floats) -> Floats:
        return np.where(np.arange(len(self.start)) == self.axis, places[:, None], self.start)

    def record(self, values: Floats) -> None:
        self.places, self.values = np.append(self.places, self.wanted), np.append(self.values, values)
        self.best = int(self.values.argmax())
        self.wanted = self._next_places()

    def _next_places(self) -> Floats:
        place, value, order = self.places[self.best], self.values[self.best], np.argsort(self.places)
        rank = int(np.flatnonzero(order == self.best)[0])
        sides = order[[i for i in (rank - 1, rank + 1) if 0 <= i < len(order)]]
        fall, self._halvings = value - self.values[sides].min(), self._halvings + 1
        if len(sides) == 1:  # one look just inside an end shows whether the score still rises there
            looked, self._looked_inside = self._looked_inside, True
            return np.empty(0) if looked or not fall else place + _JUST_INSIDE * (self.places[sides] - place)
        going_on = fall > self.tolerance and self._halvings < _HALVINGS
        return (place + self.places[sides]) / 2 if going_on else np.empty(0)
