"""The search for the least value in each of many boxes, from values at points alone.

A solver's logged runs are found by their points, so `ipm_focal` can resume a study only if these stay.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from psacalc.core.interval import Bounds, Floats, Mask
from psacalc.enclosure.subdivision import sides
from psacalc.reliability.focal_range.batch import BoxBatch, Evaluate

_GRID = (0.0, 1.0, 0.5, 0.25, 0.75)
_SCATTERED, _FIRST_SCATTERED = 32, 6  # places that are tried: on a plateau, and in every box
_MOST_HINTS = 8
_NUDGE = 1e-4  # of a box's width


@np.errstate(all="ignore")
def first_look(evaluate: Evaluate, box: Sequence[Bounds], greatest: bool) -> Floats:
    """The extreme from a few points of each box: exact for a monotone model, and good enough to steer by."""
    batch = BoxBatch.of(evaluate, box, sign := -1.0 if greatest else 1.0)
    probe(batch)
    return np.where(batch.best == np.inf, np.nan, sign * batch.best)


def probe(batch: BoxBatch, scattered: int = 0) -> Floats:
    """Move each input from the centre to its two ends, and then all to their best places at once.

    Scattered places show inputs that act only together. Returns how much the model varies in each box.
    """
    t = np.full((len(batch.lower), 1), 0.5)
    x, centre = batch.point(t), batch.visit(t)
    chosen, spread = np.zeros(batch.at.shape), np.zeros(centre.shape)
    for i in batch.wide:
        low, high = batch.beside(x, [(i, 0.0), (i, 1.0)])
        least, vertex = np.minimum(low, high), 0.5 + (low - high) / (4 * (low + high - 2 * centre))
        chosen[i] = np.where(centre < least, np.nan_to_num(vertex, nan=0.5), high < low)
        spread += np.maximum(np.maximum(low, high), centre) - np.minimum(least, centre)
        if (better := least < batch.best).any():
            np.copyto(batch.at, 0.5, where=better)
            np.copyto(batch.at[i], high < low, where=better)
            np.minimum(batch.best, least, out=batch.best)
    batch.visit(chosen)
    for place in _places(len(t))[:scattered]:
        spread = np.maximum(spread, abs(batch.visit(place) - centre))
    return np.where(np.isnan(spread), np.inf, np.maximum(spread, centre - batch.best))


def search(batch: BoxBatch, level: float | None) -> None:
    """With a level, a box is left once it has reached it, or is further off than the model varies."""
    spread = probe(batch, _FIRST_SCATTERED)
    with batch.only(flat := spread == 0) as part:  # a plateau says nothing of a cliff in one corner
        spread[flat] = probe(part, _SCATTERED) if flat.any() else 0
    for improve in _descend, _restart:
        doubt = ~batch.undefined if level is None else (batch.best > level) & (batch.best - level <= spread)
        if doubt.any():
            with batch.only(doubt) as part:
                improve(part)
    if level is None:
        batch.best[_bottomless(batch)] = -np.inf


def best_places(batch: BoxBatch) -> list[Floats]:
    """The best places of some boxes that beat the first look in others.

    Where one mode of failure governs at a box's centre, nothing there points to another mode's corner.
    """
    probe(batch)
    places = [place[:, None] for place in np.unique(batch.at.T, axis=0)]
    values = np.array([batch.value(batch.point(place)) for place in places])
    hints: list[Floats] = []
    best = batch.best
    while len(hints) < _MOST_HINTS and (wins := (values < best).sum(axis=1)).any():
        hints.append(places[wins.argmax()])
        best = np.minimum(best, values[wins.argmax()])
    return hints


def _bottomless(batch: BoxBatch) -> Mask:
    """The boxes whose best place is at an infinite end, with the function not levelling off on the way."""
    far = (np.isinf(batch.lower) & (batch.at < 0.01)) | (np.isinf(batch.upper) & (batch.at > 0.99))
    unbounded = far.sum(axis=0) > 0
    with batch.only(unbounded) as part:
        inward = far[:, unbounded] * np.copysign(0.1, 0.5 - part.at)
        near, nearer = (part.value(part.point(part.at + steps * inward)) for steps in (1, 2))
        unbounded[unbounded] = near - part.best > np.maximum(0.5 * (nearer - near), 1e-12 * abs(part.best))
    return unbounded


@cache
def _places(inputs: int) -> Floats:
    """Fixed places: corners in opposite pairs, alternating with a Latin hypercube."""
    random, places = np.random.default_rng(0), np.empty((32, inputs, 1))
    places[0::4] = random.integers(2, size=(8, inputs, 1))
    places[0] = 0
    places[2::4] = 1 - places[0::4]
    places[1::2] = (random.random((16, inputs, 1)).argsort(axis=0) + 0.5) / 16
    return places


def _descend(batch: BoxBatch) -> None:
    """Go down from the best place seen to a local minimum, at a corner or inside."""
    moving = np.ones(batch.best.shape, bool)
    for _ in range(4):
        with batch.only(moving) as part:
            moving[moving] = _sweep(part)
    if (inside := ((batch.at > 0) & (batch.at < 1) & batch.has_width).sum(axis=0) > 0).any():
        with batch.only(inside) as part:
            with part.only(part.has_width.sum(axis=0) > 1) as several:
                _follow_valley(several, 0.6)
                _follow_valley(several, 0.25)
            _close_in(part)


def _restart(batch: BoxBatch) -> None:
    """Descend again from elsewhere: the mode of failure that is worst at the centre may not be the worst."""
    places = _places(len(batch.lower))
    for group in (places[0::2], places[1::2]):
        fresh = BoxBatch.of(batch.function, sides(np.array([batch.lower, batch.upper])), 1.0)
        for place in group:
            fresh.visit(place)
        _sweep(fresh)
        with fresh.only((fresh.best != batch.best) & np.isfinite(fresh.best)) as part:
            _descend(part)
        batch.keep(fresh.at, fresh.best)
        batch.undefined |= fresh.undefined


def _move(batch: BoxBatch, x: list[Floats], i: int, trials: list[Floats | float]) -> None:
    """Put one input at the best of some places."""
    for t, values in zip(trials, batch.beside(x, [(i, t) for t in trials]), strict=True):
        np.copyto(batch.at[i], t, where=values < batch.best)
        np.minimum(batch.best, values, out=batch.best)
    x[i] = batch.coordinate(i, batch.at[i])


def _sweep(batch: BoxBatch) -> Mask:
    """Try each input across its whole width, and just inside its present place. Returns which improved."""
    before, x = batch.best.copy(), batch.point(batch.at)
    for i in batch.wide:
        _move(batch, x, i, [*_GRID, batch.at[i] + np.copysign(_NUDGE, 0.5 - batch.at[i])])
    return batch.best < before


def _follow_valley(batch: BoxBatch, first_step: float) -> None:
    """Projected subgradient steps, which follow a kink along which no single input can improve.

    Steps zigzag across a kink. The jump in the slope shows which way is across, and steps are shortened
    that way and not along it, as in Shor's method of space dilation.
    """
    t, across, previous = batch.at.copy(), np.zeros(batch.at.shape), None
    for step in first_step * 0.85 ** np.arange(20):
        x = batch.point(t)
        here = batch.value(x)
        batch.keep(t, here)
        slope, nudge = np.zeros(t.shape), np.copysign(_NUDGE, 0.5 - t)
        nudged = batch.beside(x, [(i, t[i] + nudge[i]) for i in batch.wide])
        for i, there in zip(batch.wide, nudged, strict=True):
            slope[i] = (there - here) / nudge[i]
        slope[~np.isfinite(slope)] = 0
        if previous is not None:
            jump = slope - previous
            across = np.where(abs(jump).max(axis=0) > 0.05 * abs(slope).max(axis=0), jump, across)
        previous, along = slope, slope
        for _ in range(3):  # inputs held at an end take no part
            free = _unblocked(t, along)
            normal = across * free
            along = slope - across * sum(slope * normal) / np.maximum(sum(normal * normal), 1e-300)
        t = np.clip(t - step * (_scaled(along, t) + 0.5 * _scaled(slope, t)), 0, 1)


def _unblocked(t: Floats, slope: Floats) -> Mask:
    return ~(((t == 0) & (slope > 0)) | ((t == 1) & (slope < 0)))


def _scaled(slope: Floats, t: Floats) -> Floats:
    slope = slope * _unblocked(t, slope)
    return slope / np.maximum(abs(slope).max(axis=0), 1e-300)


def _close_in(batch: BoxBatch) -> None:
    x = batch.point(batch.at)
    for step in 0.5 ** np.arange(3, 19):
        for i in batch.wide:
            _move(batch, x, i, [np.maximum(batch.at[i] - step, 0), np.minimum(batch.at[i] + step, 1)])
