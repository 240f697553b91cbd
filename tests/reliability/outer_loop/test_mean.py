"""Bounds on a mean, against moments derived by hand."""

import math

import pytest
from scipy.special import ndtr

import psacalc as psa
from psacalc.core.errors import InputError, NumberError
from psacalc.reliability.solve import mean
from tests.reliability.problems import STANDARD, each, make, several

UNIFORM = "uniform(lower=0, upper=1)"
HALF_NORMAL = math.sqrt(2 / math.pi)  # E|z|


def run(model, inputs, correlation=None, method="auto", **options):
    return mean(make({"model": model, "inputs": inputs, "correlation": correlation}, **options), method)


@pytest.mark.parametrize(
    ("model", "inputs", "truth"),
    [
        ("=x+2*y", {"x": "normal(mean=[1,2], sd=[0.5,1])", "y": "lognormal(mean=[3,4], sd=1)"}, (7, 10)),
        ("=x^2", {"x": "normal(mean=[-1,2], sd=[1,1.5])"}, (1, 6.25)),
        ("=x", {"x": "lognormal(median=1, beta=[1,2])"}, (math.exp(0.5), math.exp(2))),
        ("=IF(x>2,1000,0)", {"x": "normal(mean=[0,0.5], sd=1)"}, (1000 * ndtr(-2), 1000 * ndtr(-1.5))),
        ("=5+x+IF(ABS(a-0.371)<0.002,3,0)", {"x": STANDARD, "a": "[0,1]"}, (5, 8)),
        ("=" + each(6, "(#-0.3)^2"), several(6, "normal(mean=[-1,1], sd=[1,1.2])"), (6, 6 * (1.69 + 1.44))),
    ],
)
def test_parametric_bounds(model, inputs, truth):
    result = run(model, inputs)
    assert result.bounds == pytest.approx(truth, rel=0.05)
    assert result.limits.lower < result.bounds.lower < result.bounds.upper < result.limits.upper
    assert result.kind == "statistical" and not result.notes


def test_an_extreme_inside_the_box_is_reported():
    result = run("=x^2", {"x": "normal(mean=[-1,2], sd=[1,1.5])"})
    assert result.at_lower == pytest.approx({"x.mean": 0, "x.sd": 1}, abs=0.02)


def test_free_bounds():
    result = run("=ABS(x)", {"x": "normal(mean=[-1,1], sd=1)"}, pbox="free")
    beyond_one = 2 * (math.exp(-0.5) / math.sqrt(2 * math.pi) - ndtr(-1))  # E max(|z| - 1, 0)
    assert result.bounds == pytest.approx((beyond_one, 1 + HALF_NORMAL), rel=0.04)


def test_correlation():
    result = run("=x1*x2", several(2), [[1, 0.6], [0.6, 1]])
    assert result.bounds == pytest.approx((0.6, 0.6), rel=0.04)


def test_a_mean_of_zero_ends_with_a_note():
    result = run("=x", {"x": STANDARD})
    assert result.bounds == pytest.approx((0, 0), abs=0.008)
    assert "near 0" in result.notes[0]


def test_a_large_offset_loses_no_digits():
    limits = run("=1E12+x", {"x": STANDARD}, samples=10_000).limits
    assert limits.upper - limits.lower == pytest.approx(2 * 1.96 / 100, rel=0.05)


def test_the_limits_hold_a_skewed_mean_over_seeds():
    inputs = {"x": "lognormal(mean=3, sd=6)"}
    limits = [run("=x", inputs, samples=5000, seed=seed).limits for seed in range(100)]
    assert sum(lower <= 3 <= upper for lower, upper in limits) >= 90


def test_a_run_short_of_its_accuracy_shows_the_limits():
    result = run("=x", {"x": "exponential(rate=1)"}, method="monte_carlo", max_calls=200)
    assert result.bounds == result.limits and result.calls == 200
    assert "short of cov" in result.notes[0]


@pytest.mark.parametrize(
    ("model", "distribution", "cause"),
    [
        ("=1/x", STANDARD, "does not converge"),
        ("=1/x", UNIFORM, "does not converge"),
        ("=SQRT(x)", "normal(mean=[2,9], sd=1)", "undefined.*x=-"),
        ("=IF(x>7,1E15,0)", STANDARD, "did not vary"),
    ],
)
def test_a_mean_that_cannot_be_found_is_an_error(model, distribution, cause):
    with pytest.raises(NumberError, match=cause):
        run(model, {"x": distribution}, max_calls=500_000)


def test_what_has_no_meaning_is_refused():
    with pytest.raises(InputError, match="subset finds a probability"):
        run("=x", {"x": STANDARD}, method="Subset")
    with pytest.raises(InputError, match="PSA_RANGE"):
        run("=x", {"x": "[1,2]"})


@pytest.mark.parametrize("options", [{}, {"max_calls": 200_000}, {"pbox": "free", "samples": 200}])
def test_a_loss_that_is_rare_but_in_one_corner_of_the_parameters(options):
    inputs = {f"x{i}": "normal(mean=[-1,1], sd=1)" for i in range(16)} | {"y": "normal(mean=0, sd=1)"}
    total = "".join(f"{sign}x{i}" for i, sign in enumerate("+--+++-+--+-++-+"))
    result = psa.mean(f"=1+0.1*y+IF(({total})/4>5,10,0)", inputs, **options)
    assert result.limits.lower <= 1 < 1 + 10 * ndtr(-1) <= result.limits.upper < 4
