"""The least value of a model in each of many boxes, by branch and bound (Skelboe, 1974; Moore, 1976).

A value at any point is a ceiling on the least, and interval arithmetic gives each part of a box a floor.
The parts with the lowest floors are halved until none is below the goal. Boxes are arrays (2, inputs, n).
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from psacalc.core.interval import Bounds, Floats, Indices, Mask

if TYPE_CHECKING:  # importing it loads the formula parser
    from psacalc.enclosure.form import IntervalForm

_ROUNDS = 400
_FEW = 32  # open parts of a box, which are all halved at once
_TURNS = 0.8  # each cut makes an input less worth cutting, so that those with a jump take turns
_JUMP_WORTH, _LEAST_WORTH = 0.2, 1e-4  # of cutting an input with a jump, or with no slope; the steepest has 1


class Subdivision(NamedTuple):
    """What was proved of each box."""

    best: Floats  # the least value seen; NaN if a point had no value
    floor: Floats  # no value is below it
    doubtful: Mask  # the model may be undefined in a part that is still open
    suspect: Floats  # the middle of the worst open part, if there is one
    enclosed: int  # parts


class _OpenParts(NamedTuple):
    """The last axis of each array counts the parts."""

    ends: Floats
    owner: Indices  # the box that each belongs to
    cuts: Floats  # that have been made on each input
    floor: Floats
    doubtful: Mask
    axis: Indices  # to cut next

    def take(self, chosen: Mask) -> "_OpenParts":
        return _OpenParts._make(field[..., chosen] for field in self)


def subdivide(
    form: "IntervalForm",
    evaluate: Callable[[Sequence[Floats]], Floats],
    boxes: Floats,
    signs: Floats,
    best: Floats,
    goal: Callable[[Floats], Floats],
    most_parts: int,
    most_work: float = np.inf,
) -> Subdivision:
    """For sign·model. A box is finished when a value is at or below goal(best), or no floor is."""
    count, best, most_work = len(best), best.copy(), form.work + most_work
    floor, made = np.full(count, np.inf), np.zeros(count, int)

    def examined(parts: Floats, owner: Indices, cuts: Floats, known: Floats) -> _OpenParts:
        """Run each part at two likely points, enclose it, and choose the input on which it would be cut."""
        least, most = form.slopes(sides(parts))
        downhill = np.where(signs[owner] * (least + most) > 0, parts[0], parts[1])
        corner = np.where(np.isfinite(downhill), downhill, middle(parts))
        monotone = ((least >= 0) | (most <= 0)) & np.isfinite(most - least)
        values = evaluate(list(np.hstack([corner, np.where(monotone, corner, middle(parts))])))
        np.minimum.at(best, owner, (signs[owner] * values.reshape(2, -1)).min(axis=0))
        np.add.at(made, owner, 1)
        lower, upper, doubtful = form.enclose(sides(parts))
        floors = np.fmax(np.where(signs[owner] > 0, lower, -upper), known)
        # The enclosure itself goes to the lower face of a monotone input, so cutting that gains little.
        steepest = np.where(monotone, 0.0, np.fmax(-least, most))
        return _OpenParts(parts, owner, cuts, floors, doubtful, _next_axis(parts, steepest, cuts))

    parts = examined(boxes, np.arange(count), np.zeros(boxes.shape[1:]), np.full(count, -np.inf))
    for _ in range(_ROUNDS):
        aim = goal(best)
        closed = ~(best > aim)[parts.owner] | ((parts.floor > aim[parts.owner]) & ~parts.doubtful)
        np.minimum.at(floor, parts.owner[closed], parts.floor[closed])
        parts, lowest = parts.take(~closed), np.full(count, np.inf)
        np.minimum.at(lowest, parts.owner, parts.floor)
        low = parts.floor <= (lowest + aim)[parts.owner] / 2
        urgent = low | parts.doubtful | (np.bincount(parts.owner)[parts.owner] <= _FEW)
        chosen = urgent & (parts.axis >= 0) & (made[parts.owner] < most_parts)
        if not chosen.any() or form.work > most_work:
            break
        old = parts.take(chosen)
        cuts = old.cuts + (np.arange(len(old.cuts))[:, None] == old.axis)
        new = examined(
            halves(old.ends, old.axis), *(np.tile(each, 2) for each in (old.owner, cuts, old.floor))
        )
        parts = _OpenParts._make(
            np.concatenate(pair, -1) for pair in zip(parts.take(~chosen), new, strict=True)
        )
    np.minimum.at(floor, parts.owner, parts.floor)
    worst = np.argsort(np.where(parts.doubtful, -np.inf, parts.floor))[:1]
    doubtful = np.bincount(parts.owner, parts.doubtful, count) > 0
    return Subdivision(
        best, np.fmin(floor, best), doubtful, middle(parts.ends[..., worst]).ravel(), int(made.sum())
    )


def _next_axis(parts: Floats, steepest: Floats, cuts: Floats) -> Any:
    """The input whose width times its steepest slope is greatest; -1 if none can be halved."""
    effects = np.fmax(steepest * (parts[1] - parts[0]), 0.0)
    smooth = np.where(np.isinf(effects), 0.0, effects)
    worth = np.where(np.isinf(effects), _JUMP_WORTH, np.fmax(smooth / smooth.max(axis=0), _LEAST_WORTH))
    worth *= _TURNS**cuts
    possible = (parts[0] < middle(parts)) & (middle(parts) < parts[1])
    return np.where(possible.any(axis=0), np.where(possible, worth, -1).argmax(axis=0), -1)


def sides(boxes: Floats) -> list[Bounds]:
    return [Bounds(*ends) for ends in zip(*boxes, strict=True)]


@np.errstate(invalid="ignore", over="ignore")
def middle(ends: Floats) -> Floats:
    """Of an unbounded interval, a point some way from its finite end."""
    start, stop = ends
    centre = np.where(np.isinf(stop), start + 1 + abs(start), np.clip(start / 2 + stop / 2, start, stop))
    return np.where(np.isinf(start), np.where(np.isinf(stop), 0.0, stop - 1 - abs(stop)), centre)


def halves(boxes: Floats, axis: Any, cut: Floats | None = None) -> Floats:
    """Each box is cut on its own axis, by default in the middle. All the first parts, then all the second."""
    first, second, each = boxes.copy(), boxes.copy(), np.arange(boxes.shape[2])
    first[1, axis, each] = second[0, axis, each] = middle(boxes[:, axis, each]) if cut is None else cut
    return np.concatenate([first, second], axis=2)
