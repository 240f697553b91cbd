"""Whole formulas: random ones, the benchmark problems, edges, and how fast the width shrinks."""

from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from pytest import approx

from psacalc.core.interval import Bounds
from psacalc.enclosure.outcome import NoIntervalForm
from tests.cases import read_cases
from tests.enclosure.checks import check, enclose, model_of, points_in, random_boxes

INF = np.inf


def real(value):
    if not isinstance(value, mp.mpf) or not mp.isfinite(value):
        raise ArithmeticError
    return value


# Each formula with its exact value, from functions that give those of its parts.
CONTINUOUS = {
    "({}+{})": lambda a, b: a() + b(),
    "({}-{})": lambda a, b: a() - b(),
    "({}*{})": lambda a, b: a() * b(),
    "({}/{})": lambda a, b: a() / b(),
    "({}^2)": lambda a: a() ** 2,
    "({}^3)": lambda a: a() ** 3,
    "SIN({})": lambda a: mp.sin(a()),
    "COS({})": lambda a: mp.cos(a()),
    "TAN({})": lambda a: mp.tan(a()),
    "ATAN({})": lambda a: mp.atan(a()),
    "EXP(TANH({}))": lambda a: mp.exp(mp.tanh(a())),
    "SQRT({})": lambda a: real(mp.sqrt(a())),
    "LN({})": lambda a: real(mp.log(a())),
    "ABS({})": lambda a: abs(a()),
    "MIN({},{})": lambda a, b: min(a(), b()),
    "MAX({},{})": lambda a, b: max(a(), b()),
}
JUMPING = [
    "IF({}>{},{},{})",
    "IF({}<=1,{},{})",
    "IF(AND({}>=0,{}<2),{},NA())",
    "IFERROR({},{})",
    "IFNA({},{})",
    "INT({})",
    "ROUND({},1)",
    "MOD({},{})",
    "({}^{})",
    "ATAN2({},{})",
    "(0*{})",
    "({}={})*1",
    "CHOOSE({},{},{})",
    "MEDIAN({},{},{})",
    "ASIN({})",
    "EXP({})",
    "NORM.S.INV({})",
    "LOOKUP({},{{-1;0;2}},VSTACK({},3,{}))",
    'IF(IF({}>0,"a",{})>1,{},2)',
    'LEN(IF({}>0,"a","bc"))',
    'ISTEXT(IF({}>0,"a",1))*1',
]


def random_formula(rng, patterns, depth):
    if depth == 0 or rng.random() < 0.1:
        leaf = str(rng.choice(["x", "x", "y", "y", "z", "0.3", "2"]))
        return leaf, lambda at: at[leaf] if leaf in "xyz" else mp.mpf(float(leaf))
    pattern = str(rng.choice(patterns))
    parts = [random_formula(rng, patterns, depth - 1) for _ in range(pattern.count("{}"))]
    if not any(name in text for text, _ in parts for name in "xyz"):
        parts[0] = (
            "x",
            lambda at: at["x"],
        )  # a part with no input is the evaluator's float, not an exact value
    text = pattern.format(*(text for text, _ in parts))
    return text, lambda at: CONTINUOUS[pattern](*(lambda f=f: f(at) for _, f in parts))


@pytest.mark.parametrize("seed", range(60))
def test_a_random_continuous_formula_holds_its_exact_values(seed):
    rng = np.random.default_rng(seed)
    text, exact = random_formula(rng, list(CONTINUOUS), 4)
    model = model_of(f"x*({text})")

    box = random_boxes(rng, [(-3, 3)] * len(model.names), 60)
    check(model, box, rng, lambda **at: at["x"] * exact(at))


@pytest.mark.parametrize("seed", range(80))
def test_a_random_formula_with_jumps_holds_the_evaluators_values(seed):
    rng = np.random.default_rng(seed)
    model = model_of(random_formula(rng, [*CONTINUOUS, *JUMPING], 3)[0] + "-x")
    box = random_boxes(rng, [(-3, 3)] * len(model.names), 200)
    check(model, box, rng)
    # An infinite end holds all that the finite one did.
    opened = np.where(rng.random(box.shape) < 0.3, np.reshape([-INF, INF], (2, 1, 1)), box)
    found = model.interval_form().enclose([Bounds(*ends) for ends in zip(*opened, strict=True)])
    for x in points_in(rng, box, 4):
        values = model(list(x))
        slack = 1e-9 * (1 + np.abs(values))
        held = (found.lower <= values + slack) & (values - slack <= found.upper)
        assert np.where(np.isnan(values), found.undefined, held).all()


def test_every_benchmark_problem_is_enclosed():
    rng = np.random.default_rng(0)
    for problem in read_cases("reliability"):
        model = model_of(problem["model"], list(problem["inputs"]))
        found = check(model, random_boxes(rng, [(-4, 6)] * len(model.names), 100), rng)
        assert np.isfinite(found.upper - found.lower).any()
        whole = model.interval_form().enclose([Bounds(-INF, INF)] * len(model.names))
        assert whole.lower <= 0 < whole.upper


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("x*(1-x)+y*(y-1)", lambda x, y: x * (1 - x) + y * (y - 1)),
        ("SIN(x*y)/(x+y)-x*EXP(-y)", lambda x, y: np.sin(x * y) / (x + y) - x * np.exp(-y)),
        ("x/y+y/x", lambda x, y: x / y + y / x),
    ],
)
def test_the_excess_width_shrinks_quadratically(text, exact):
    excess = []
    for radius in (1e-2, 1e-3, 1e-4, 1e-5):
        grid = np.linspace(0.5 - radius, 0.5 + radius, 41)
        lower, upper, _ = enclose(text, x=grid[[0, -1]], y=grid[[0, -1]])
        excess.append(upper - lower - np.ptp(exact(grid, grid[:, None])))
    assert all(0 <= after < max(before / 80, 1e-12) for before, after in pairwise(excess))


@pytest.mark.parametrize(
    ("text", "x", "expected"),
    [
        ("x^2-x", (1, 3), (0, 6, False)),
        ("x^2-x", (5, INF), (20, INF, False)),
        ("5+x^2", (-INF, INF), (5, INF, False)),
        ("x-x", (-1, 1), (0, 0, False)),
        ("0*x", (-INF, INF), (0, 0, False)),
        ("1/x", (0, 2), (0.5, INF, True)),
        ("1/x", (-2, 0), (-INF, -0.5, True)),
        ("1/x-x", (-1, 2), (-INF, INF, True)),
        ("TAN(x)", (1, 2), (-INF, INF, False)),
        ("SQRT(x)", (-1, 4), (0, 2, True)),
        ("SQRT(x)", (-2, -1), (-INF, INF, True)),
        ("SQRT(25-x^2)", (0, 5), (0, 5, False)),
        ("LN(x)", (0, 1), (-INF, 0, True)),
        ("x^(1/3)", (-8, 8), (-2, 2, False)),
        ("x*1E300*1E300", (0, 1), (0, INF, True)),
        ("IF(x>0,SQRT(x),0)", (-4, 4), (0, 2, False)),
        ("IF(x<0,1,SQRT(x))", (-4, 4), (0, 2, False)),
        ("IF(AND(x>1,x<5),SQRT(x-1),0)", (-4, 9), (0, 2, False)),
        ("IF(x>5,LN(-x),x)", (1, 2), (1, 2, False)),
        ("IFERROR(SQRT(x),7)", (-2, -1), (7, 7, False)),
        ("IFNA(SQRT(x),7)", (-1, 4), (0, 2, True)),
        ('IF(x>0,"none",x)', (-1, 1), (-1, 0, True)),
        ("IF(x+0.2=0.3,1,2)", (0.1, 0.1), (1, 1, False)),
        ("IF(INT(x)+1=3,1,2)", (2.1, 2.9), (1, 1, False)),
    ],
)
def test_edges_poles_and_branches(text, x, expected):
    lower, upper, undefined = enclose(text, x=x)
    assert (lower, upper) == approx(expected[:2], abs=1e-7)
    assert lower <= expected[0] and upper >= expected[1] and undefined == expected[2]


def test_a_last_difference_may_cancel_to_zero():
    assert enclose("x-1", x=(1 + 2**-51, 2))[0] == 0


def test_the_evaluators_own_rounding_is_held():
    rng = np.random.default_rng(0)
    check(model_of("((x+0.1)-x)*1"), np.array([[[-1e9]], [[1e9]]]), rng, points=200)


def test_only_boxes_that_straddle_the_threshold_are_tightened():
    assert enclose("x^2-x", -5, x=(1, 3))[:2] == approx((-2, 8))
    assert enclose("x^2-x", -1, x=(1, 3))[:2] == approx((0, 6), abs=1e-12)


def test_slopes_and_shares():
    form = model_of("3*x+ABS(y)+IF(z>0,1,0)").interval_form()
    boxes = [Bounds(0, 1), Bounds([1, -1], [2, 1]), Bounds([1, -1], [2, 1])]
    slopes = form.slopes(boxes)
    assert slopes.lower == approx(np.array([[3, 3], [1, -1], [0, -INF]]))
    assert slopes.upper == approx(np.array([[3, 3], [1, 1], [0, INF]]))
    assert form.shares(boxes) == approx(np.array([[0.75, 0], [0.25, 0], [0, 1]]))


def test_a_box_does_not_depend_on_its_neighbours():
    model = model_of("IF(x>y,x*y-x,SQRT(y)/x)-y*x")
    box = random_boxes(np.random.default_rng(0), [(-2, 2)] * 2, 40)
    together = np.array(model.interval_form().enclose([Bounds(*ends) for ends in zip(*box, strict=True)]))
    for i in range(40):
        alone = model.interval_form().enclose([Bounds(*ends) for ends in box[..., i].T])
        assert np.ravel(alone).tolist() == together[:, i].tolist()


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("BESSELJ(x,1)", "BESSELJ"),
        ("IFERROR(GAMMA(x),0)", "GAMMA"),
        ('LEN(x&"")', "operator &"),
        ("COUNT(x,1)", "COUNT"),
        ("ROUND(1.5,x)", "ROUND"),
        ("MATCH(1,VSTACK(x,2))", "MATCH"),
        ('PSA_LOWER(PSA_FAILURE("power_law(k1=1E-5, kh=2)",1,x))', "PSA_FAILURE"),
    ],
)
def test_a_function_with_no_interval_form_is_named(text, named):
    with pytest.raises(NoIntervalForm, match=named):
        enclose(text, x=(1, 2))


def test_any_function_may_be_given_constants_or_a_choice_of_them():
    found = enclose("x*GAMMA(4)+GAMMA(IF(x>1,3,5))", x=(2, 3))
    assert found == approx((14, 20, False))
