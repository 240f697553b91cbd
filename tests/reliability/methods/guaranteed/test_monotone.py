import numpy as np
import pytest
from scipy.special import ndtr

import psacalc as psa
from tests.reliability.problems import STANDARD

# Tonon (2004), section 5
BEAM = {"point": "normal(mean=10, sd=1)", "spread": "normal(mean=1, sd=0.3)"}
EXACT = ndtr(-27.5 / np.sqrt(25 + 3.75**2 + 5 * 3.75))
TWO = {"x": STANDARD, "y": STANDARD}


def beam(**options):
    points = []

    def margin(point, spread):
        points.extend(zip(point, spread, strict=True))
        return 90 - 5 * point - 12.5 * spread

    result = psa.pf(margin, BEAM, "guaranteed", [[1, 0.5], [0.5, 1]], **options)
    assert result.calls == len(points) == len(set(points))
    assert result.lower <= EXACT <= result.upper
    return result


def test_tonons_beam():
    verdict = beam(monotone=True, limit=1e-5)
    assert verdict.calls <= 40 and verdict.lower > 1e-5 and "verdict is unsafe" in verdict.notes[0]
    bracket = beam(monotone=True, max_calls=106)
    assert bracket.calls <= 106 and bracket.lower >= 1e-4 and bracket.upper <= 2.2e-4
    assert "assume that the model is monotone: decreasing in point, spread" in bracket.notes[0]


def test_too_few_calls_to_find_the_directions():
    assert tuple(beam(monotone=True, max_calls=2)) == (0, 1)


@pytest.mark.parametrize("wrong", [{"x": 1, "y": -1}, {"x": -1, "y": 1}, {"y": 1}])
def test_a_direction_that_is_given_wrongly_is_an_error(wrong):
    with pytest.raises(psa.InputError, match="contradict"):
        psa.pf(lambda x, y: 4 - x - y, TWO, "guaranteed", monotone=wrong, limit=1e-3)


def test_bounded_inputs_are_settled_by_their_worst_corner():
    inputs = dict.fromkeys("xy", "uniform(lower=0, upper=1)")
    found = psa.pf(lambda x, y: 3 - x - y, inputs, "guaranteed", monotone=True)
    assert found.upper == 0 and found.calls <= 10


def test_negative_correlation():
    found = psa.pf(
        lambda x, y: 4 - x - y, TWO, "guaranteed", [[1, -0.5], [-0.5, 1]], monotone=True, max_calls=106
    )
    assert 0.5 * ndtr(-4) <= found.lower <= ndtr(-4) <= found.upper <= 2 * ndtr(-4)


@pytest.mark.parametrize(
    "given",
    [
        {"monotone": {"point": "decreasing", "Spread": -1}},
        {"monotone": "-point -spread"},
        {"options": "monotone=point: Decreasing, spread:-; seed=1"},
        {"options": [["monotone", "point:down"], ["seed", 1]]},
        {"options": "monotone=TRUE"},
    ],
)
def test_ways_to_give_directions(given):
    assert beam(limit=1e-5, **given).lower > 1e-5


@pytest.mark.parametrize(
    ("monotone", "message"),
    [
        (None, "monotone=true"),
        (False, "monotone=true"),
        ("+point, +spread", "contradict"),
        ("-pont", "pont is not among"),
        ("point:sideways", "increasing or decreasing"),
        ("perhaps", "not understood"),
        ("-point +Point", "twice"),
    ],
)
def test_refusals(monotone, message):
    with pytest.raises(psa.InputError, match=message):
        beam(monotone=monotone)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda x, y: 3 - x * y, "contradict"),
        (lambda x, y: 3 - x - (y - 0.5) ** 2, "contradict"),
        (lambda x, y: 3 - x + np.sin(3 * y), "contradict"),
        (lambda x, y: 3 - x - y**2, "does not change with y"),
        (lambda x, y: np.sqrt(x + 1) - y, "undefined at x=-3"),
    ],
)
def test_a_model_that_is_not_monotone_is_an_error(model, message):
    with pytest.raises(psa.InputError, match=message):
        psa.pf(model, TWO, "guaranteed", monotone=True)


@pytest.mark.parametrize(
    ("model", "exact"),
    [
        (lambda x, y: np.minimum(3 - x, 3 + y), 1 - ndtr(3) ** 2),
        (lambda x, y: np.maximum(2 - x, 2 + y), ndtr(-2) ** 2),
        (lambda x, y: np.where(x - y > 4, -1.0, 1.0), ndtr(-4 / 2**0.5)),
    ],
)
def test_kinks_and_jumps(model, exact):
    found = psa.pf(model, TWO, "guaranteed", monotone=True, max_calls=200)
    assert 0.7 * exact <= found.lower <= exact <= found.upper <= 1.3 * exact


def test_an_interval_sd_converges_to_the_parametric_bounds():
    inputs = {"x": "normal(mean=[0,0.2], sd=[1,1.5])", "y": STANDARD}
    found = psa.pf(lambda x, y: 1 - x - y, inputs, "guaranteed", monotone=True, max_calls=400)
    lower, upper = ndtr(-1 / 2**0.5), ndtr(-0.8 / 3.25**0.5)
    assert 0.9 * lower <= found.lower <= lower and upper <= found.upper <= 1.1 * upper


def test_a_formula_is_never_assumed_to_be_monotone():
    found = psa.pf("=3-ABS(x)+0*y", TWO, "guaranteed", monotone="-x +y")
    assert found.lower <= 2 * ndtr(-3) <= found.upper and "not assumed" in found.notes[0]
