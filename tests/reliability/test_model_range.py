import math

import numpy as np
import pytest

import psacalc as psa


@pytest.mark.parametrize(
    ("model", "inputs", "exact"),
    [
        ("=x*(1-x)", {"x": (0, 1)}, (0, 0.25)),
        ("=x/(x+y)", {"x": (1, 2), "y": "[3, 5]"}, (1 / 6, 0.4)),
        ("=SIN(x)+COS(x)", {"x": (-20, 20)}, (-(2**0.5), 2**0.5)),
        ("=1/(x*x-x+1)", {"x": (-3, 3)}, (1 / 13, 4 / 3)),
        ("=SQRT(1-x^2)*y", {"x": (-1, 1), "y": 2}, (0, 2)),
        ("=IF(x>0,SQRT(x),x-1)", {"x": (-1, 4)}, (-2, 2)),
        ("=x*EXP(-x)", {"x": (0, 500)}, (0, 1 / math.e)),
        ("=100*(y-x^2)^2+(1-x)^2", {"x": (-2, 2), "y": (-1, 3)}, (0, 2509)),
        ("=x+y", {"x": 1, "y": 2}, (3, 3)),
    ],
)
def test_it_is_tight(model, inputs, exact):
    found = psa.range(model, inputs)
    assert found.lower <= exact[0] and exact[1] <= found.upper
    assert tuple(found) == pytest.approx(exact, rel=1e-8, abs=1e-8)
    assert not any("too wide" in note for note in found.notes)


@pytest.mark.parametrize("seed", range(6))
def test_random_polynomials_against_their_stationary_points(seed):
    polynomial = np.polynomial.Polynomial(np.random.default_rng(seed).normal(size=7))
    values = polynomial(np.append(np.clip(polynomial.deriv().roots().real, -1, 1.5), [-1, 1.5]))
    text = f"={polynomial.coef[0]}" + "".join(f"+({c})*x^{n}" for n, c in enumerate(polynomial.coef[1:], 1))
    found = psa.range(text, {"x": (-1, 1.5)})
    assert found.lower <= values.min() and values.max() <= found.upper
    assert tuple(found) == pytest.approx((values.min(), values.max()), abs=1e-7)


def test_a_range_that_is_not_tight_says_so():
    found = psa.range("=IF(x>y,x-y,0)*1E6+IF(x>y,0,1)-IF(y>=x,1,0)", {"x": (0, 1e-6), "y": (0, 1e-6)})
    assert found.lower <= 0 and found.upper >= 1 and "too wide" in found.notes[0]


@pytest.mark.parametrize(
    ("model", "inputs", "message"),
    [
        ("=1/(x-0.3)", {"x": (0, 1)}, "x=0.3"),
        ("=1/(x*x+y*y-2)", {"x": (0, 1.7), "y": (0, 1.9)}, "pole|undefined"),
        ("=TAN(x)", {"x": (1, 2)}, "pole.*x=1.5708"),
        ("=SQRT(ABS(x-0.37)-1E-9)", {"x": (0, 1)}, "undefined at x=0.37"),
        ("=x", {"x": "normal(mean=0, sd=1)"}, "x has a distribution"),
        ("=GAMMALN(x)", {"x": (1, 2)}, "GAMMALN"),
        (lambda x: x, {"x": (1, 2)}, "cannot be enclosed"),
    ],
)
def test_refusals(model, inputs, message):
    with pytest.raises(psa.InputError, match=message):
        psa.range(model, inputs)
