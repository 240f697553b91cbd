"""Extremes over boxes, against their closed forms."""

import numpy as np
import pytest
from scipy.optimize import linprog

from psacalc.core.interval import Bounds
from psacalc.core.notes import collect_notes
from psacalc.models.formula import formula_model
from psacalc.models.model import Model
from psacalc.reliability.budget import Budget
from psacalc.reliability.focal_range.extremes import FocalRange


class Function(Model):
    def __init__(self, function):
        self.function = function

    def __call__(self, x):
        return self.function(x)


def extreme(model, box, greatest, threshold):
    model = model if isinstance(model, Model) else Function(model)
    return FocalRange(model, model, greatest, Budget(None)).extremes(box, threshold)


def boxes(inputs, n=300, width=1.0):
    centres = np.random.default_rng(1).normal(size=(inputs, n))
    return [Bounds(centre - width / 2, centre + width / 2) for centre in centres]


def nearest(side, to=0.0):
    return abs(np.clip(to, *side) - to)


def farthest(side):
    return np.maximum(abs(side.lower), abs(side.upper))


def bowl(x):
    return sum(a**2 for a in x)


SPIKE = formula_model("=1+0.1*y-5*EXP(-((x-0.3)^2)*1E6)", ["x", "y"])


@pytest.mark.parametrize("inputs", [1, 3, 12])
def test_extremes_inside_and_at_corners(inputs):
    box = boxes(inputs)
    assert extreme(bowl, box, False, None) == pytest.approx(bowl(map(nearest, box)), abs=1e-8)
    assert extreme(bowl, box, True, None) == pytest.approx(bowl(map(farthest, box)))


def test_the_greatest_of_two_modes_lies_on_their_ridge(monkeypatch):
    slopes = np.random.default_rng(2).normal(size=(2, 6))
    box = boxes(6, n=40, width=2)

    def found():
        return extreme(lambda x: (slopes @ np.array(x)).min(axis=0), box, True, None)

    rows = np.c_[-slopes, np.ones(2)]
    exact = [
        -linprog([0] * 6 + [-1], rows, [0, 0], bounds=[*sides, (None, None)]).fun
        for sides in np.array(box).transpose(2, 0, 1)
    ]
    assert found() == pytest.approx(exact, abs=0.02)  # the modes vary by about 10 in a box
    monkeypatch.setattr("psacalc.reliability.focal_range.search._follow_valley", lambda *_: None)
    assert found() != pytest.approx(exact, abs=0.1)


def test_a_restart_finds_the_deeper_of_several_dips(monkeypatch):
    def waves(x):
        return np.sin(5 * x[0]) * np.sin(4 * x[1] + x[0])

    box = boxes(2, n=100, width=1.2)
    grid = np.reshape(np.meshgrid(*[np.linspace(0, 1.2, 101)] * 2), (2, -1, 1))
    exact = waves([side.lower + step for side, step in zip(box, grid, strict=True)]).min(axis=0)
    with_restart = (extreme(waves, box, False, None) > exact + 0.01).sum()
    monkeypatch.setattr("psacalc.reliability.focal_range.search._restart", lambda _: None)
    assert 3 * with_restart < (extreme(waves, box, False, None) > exact + 0.01).sum()


def test_a_plateau_is_probed_further_for_a_cliff(monkeypatch):
    def missed():
        box = boxes(3, width=2)
        found = extreme(
            lambda x: np.where((x[0] > 0.5) & (x[1] < -0.5) & (x[2] > 0.5), -1.0, 1.0), box, False, 0.0
        )
        return ((found > 0) & (box[0].upper > 0.5) & (box[1].lower < -0.5) & (box[2].upper > 0.5)).sum()

    with_it = missed()
    monkeypatch.setattr("psacalc.reliability.focal_range.search._SCATTERED", 8)
    assert with_it < 0.75 * missed()


@pytest.mark.parametrize("greatest", [False, True])
def test_a_formula_is_never_given_a_narrower_range_than_it_has(greatest):
    model, box = formula_model("=SIN(5*x)*SIN(4*y+x)", ["x", "y"]), boxes(2, n=60)
    grid = np.reshape(np.meshgrid(*[np.linspace(0, 1, 201)] * 2), (2, -1, 1))
    x, y = (side.lower + step for side, step in zip(box, grid, strict=True))
    sign = -1 if greatest else 1
    beyond = (sign * np.sin(5 * x) * np.sin(4 * y + x)).min(axis=0) - sign * extreme(
        model, box, greatest, None
    )
    assert (beyond >= 0).all() and beyond.max() < 0.05


def test_inputs_that_act_only_together():
    box = [Bounds(np.array([-1.0]), np.array([1.0]))] * 2
    assert extreme(lambda x: 0.5 + x[0] * x[1], box, False, 0.0) <= 0


def test_a_threshold_saves_calls_and_keeps_the_side():
    box, calls = boxes(4, n=3000, width=0.4), []

    def counted(x):
        calls.append(len(x[0]))
        return bowl(x)

    found = extreme(counted, box, True, 12.0)
    assert np.array_equal(found <= 12, bowl(map(farthest, box)) <= 12)
    assert sum(calls) < 40 * 3000


@pytest.mark.parametrize("greatest", [False, True])
def test_a_value_at_the_threshold_counts_as_below_it(greatest):
    assert (extreme(lambda x: 0 * x[0], boxes(1), greatest, 0.0) == 0).all()


@pytest.mark.parametrize("threshold", [0.0, None])
def test_an_enclosure_finds_a_spike_that_no_search_would(threshold):
    box = boxes(2)
    with collect_notes() as notes:
        found = extreme(SPIKE, box, False, threshold)
    assert np.array_equal(
        found <= 0, 1 + 0.1 * box[1].lower <= 5 * np.exp(-(nearest(box[0], 0.3) ** 2) * 1e6)
    )
    assert (found <= 0).sum() > 50
    assert not notes


def test_a_search_alone_is_noted_with_its_cause():
    with collect_notes() as notes:
        extreme(formula_model("=GAMMALN(9+x)", ["x"]), boxes(1), False, 0.0)
    assert "not proved" in notes[0] and "GAMMALN" in notes[0]


@pytest.mark.parametrize("model", [SPIKE, Function(SPIKE)])
def test_a_box_gives_the_same_alone_as_in_a_batch(model):
    box = boxes(2, n=12)
    box[1].upper[::2] = box[1].lower[::2]
    alone = [
        extreme(model, [Bounds(s.lower[[j]], s.upper[[j]]) for s in box], False, 0.9)[0] for j in range(12)
    ]
    assert extreme(model, box, False, 0.9).tolist() == alone


def test_infinite_ends():
    box = [Bounds(np.array([-np.inf, 5, -np.inf]), np.array([1, np.inf, np.inf]))]
    assert extreme(lambda x: (x[0] - 3) ** 2, box, False, None) == pytest.approx([4, 4, 0], abs=1e-5)
    assert (extreme(lambda x: (x[0] - 3) ** 2, box, True, 1e9) > 1e9).all()
    assert (extreme(lambda x: np.log1p(abs(x[0])), box, True, None) == np.inf).all()
    assert extreme(lambda x: 1 / (1 + abs(x[0])), box, False, None) == pytest.approx([0, 0, 0])


def test_undefined_points_matter_unless_the_box_is_settled_anyway():
    box = [Bounds(np.array([-1.0, -1, 1]), np.array([1.0, 9, 2]))]
    found = extreme(lambda x: 2 - np.sqrt(x[0]), box, False, 0.0)
    assert np.isnan(found[0]) and found[1] <= 0 < found[2]
    assert np.isnan(extreme(lambda x: 2 - np.sqrt(x[0]), box, False, None)[:2]).all()


def test_a_formula_too_loose_to_prove_is_never_wrongly_called_safe():
    text = "=IF(AND(a>0.4,b>0.4),c*c-2*c*d+d*d+e*e-2*e*f+f*f-0.01,1)"
    model = formula_model(text, list("abcdef"))
    box = boxes(6, n=80, width=2)
    gaps = [nearest(Bounds(p.lower - q.upper, p.upper - q.lower)) for p, q in (box[2:4], box[4:6])]
    fails = (box[0].upper > 0.4) & (box[1].upper > 0.4) & (bowl(gaps) <= 0.01)
    assert fails.sum() > 10
    with collect_notes() as notes:
        found = extreme(model, box, False, 0.0) <= 0
    assert found[fails].all() and found.sum() < 1.2 * fails.sum()
    assert "wider than they need be" in notes[0]
