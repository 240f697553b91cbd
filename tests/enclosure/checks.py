"""Models from text, random boxes, and the check that an enclosure holds the values in them."""

import mpmath as mp
import numpy as np

from psacalc.core.interval import Bounds
from psacalc.formula.context import Cell, Site
from psacalc.functions.registry import FUNCTIONS
from psacalc.models.formula import formula_model
from psacalc.models.snapshot import Snapshot

NAMES = ["x", "y", "z"]


def model_of(text, names=NAMES):
    return formula_model(text, names, Site(Snapshot(), Cell("", 1, 1), FUNCTIONS))


def enclose(text, threshold=None, **box):
    """The lower end, the upper end and the flag of one box."""
    model = model_of(text, list(box))
    found = model.interval_form().enclose([Bounds(*box[name]) for name in model.names], threshold)
    return tuple(part.item() for part in found)


def random_boxes(rng, spans, count):
    """As (2, inputs, count): from points to the whole span, some with ends at round numbers."""
    low, high = np.array(spans, float).T[..., None]
    lower = rng.uniform(low, high, (len(spans), count))
    width = (high - low) * 10 ** rng.uniform(-4, 0, lower.shape) * rng.choice([0, 1e-9, 1, 1, 1], lower.shape)
    box = np.array([lower, lower + width])
    return np.clip(np.where(rng.random(count) < 0.2, np.round(box * 2) / 2, box), low, high)


def points_in(rng, box, count):
    """As (count, inputs, boxes), with many on faces and at corners."""
    share = np.clip(rng.uniform(-0.4, 1.4, (count, *box.shape[1:])), 0, 1)
    return np.clip(box[0] * (1 - share) + box[1] * share, *box)


def check(model, box, rng, exact=None, points=12):
    """The evaluator's values, and those of `exact` at 40 digits, lie in the enclosure, which is returned."""
    found = model.interval_form().enclose([Bounds(*ends) for ends in zip(*box, strict=True)])
    assert (found.lower <= found.upper).all()
    x = points_in(rng, box, points)
    values = model(list(x.transpose(1, 0, 2).reshape(box.shape[1], -1))).reshape(points, -1)
    held = np.where(np.isnan(values), found.undefined, (found.lower <= values) & (values <= found.upper))
    for i, j in np.argwhere(~held)[:1]:
        raise AssertionError(
            f"{values[i, j]!r} at {x[i, :, j].tolist()} in {box[..., j].T.tolist()}: {[p[j] for p in found]}"
        )
    if exact:
        with mp.workdps(40):
            for j in np.flatnonzero(~np.isnan(values[0])):
                value = exact(**{name: mp.mpf(v) for name, v in zip(model.names, x[0, :, j], strict=True)})
                assert mp.mpf(found.lower[j]) <= value <= mp.mpf(found.upper[j]), (x[0, :, j].tolist(), value)
    return found
