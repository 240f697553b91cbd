"""The least value of a model in each of many boxes, by branch and bound (Skelboe, 1974; Moore, 1976).

A value at any point is a ceiling on the least, and interval arithmetic gives each part of a box a floor.
The parts with the lowest floors are halved until none is below the goal. Boxes are arrays (2, inputs, n).
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from psacalc.core.interval import Bounds, Floats, Mask

if TYPE_CHECKING:  # importing it loads the formula parser
    from psacalc.enclosure.form import IntervalForm

_ROUNDS = 400
_FEW = 32  # open parts of a box, which are all halved at once
_TURNS = 0.8  # each cut makes an input less worth cutting, so that those with a jump take turns
_JUMP_WORTH = 0.2  # of cutting an input with a jump, where that of the steepest other is 1


class Subdivision(NamedTuple):
    """What was proved of each box."""

    best: Floats  # the least value seen; NaN if a point had no value
    floor: Floats  # no value is below it
    doubtful: Mask  # the model may be undefined in a part that is still open
    suspect: Floats  # the middle of the worst such part, among all the boxes
    enclosed: int  # parts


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

    def examined(parts: Floats, owner: Any, cuts: Floats, known: Floats) -> list[Any]:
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
        return [parts, owner, cuts, floors, doubtful, _next_axis(parts, steepest, cuts)]

    state = examined(boxes, np.arange(count), np.zeros(boxes.shape[1:]), np.full(count, -np.inf))
    for _ in range(_ROUNDS):
        _, owner, _, floors, doubtful, _ = state
        aim = goal(best)
        still_open = (best > aim)[owner] & ((floors <= aim[owner]) | doubtful)
        np.minimum.at(floor, owner[~still_open], floors[~still_open])
        parts, owner, cuts, floors, doubtful, axis = state = [field[..., still_open] for field in state]
        lowest = np.full(count, np.inf)
        np.minimum.at(lowest, owner, floors)
        urgent = doubtful | (floors <= (lowest + aim)[owner] / 2) | (np.bincount(owner)[owner] <= _FEW)
        cut = urgent & (axis >= 0) & (made[owner] < most_parts)
        if not cut.any() or form.work > most_work:
            break
        counted = cuts[:, cut] + (np.arange(len(cuts))[:, None] == axis[cut])
        inherited = (np.tile(field, 2) for field in (owner[cut], counted, floors[cut]))
        new = examined(halves(parts[..., cut], axis[cut]), *inherited)
        state = [np.concatenate([old[..., ~cut], added], -1) for old, added in zip(state, new, strict=True)]
    parts, owner, _, floors, doubtful, _ = state
    np.minimum.at(floor, owner, floors)
    worst = parts[..., [np.where(doubtful, -np.inf, floors).argmin()]] if owner.size else boxes
    unsure = np.bincount(owner, doubtful, count) > 0
    return Subdivision(best, np.fmin(floor, best), unsure, middle(worst)[:, 0], int(made.sum()))


def _next_axis(parts: Floats, steepest: Floats, cuts: Floats) -> Any:
    """The input whose width times its steepest slope is greatest; -1 if none can be halved."""
    effects = np.fmax(steepest * (parts[1] - parts[0]), 0.0)
    smooth = np.where(np.isinf(effects), 0.0, effects)
    worth = (
        np.where(np.isinf(effects), _JUMP_WORTH, np.fmax(smooth / smooth.max(axis=0), 1e-4)) * _TURNS**cuts
    )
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
