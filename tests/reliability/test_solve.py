"""What holds whatever the method: options, the copula, undefined samples, and the CDF."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

import psacalc as psa
from psacalc.core.errors import InputError, NumberError
from psacalc.core.interval import Bounds
from psacalc.core.progress import watch_progress
from psacalc.distributions.notation import read_distribution
from psacalc.models.formula import formula_model
from psacalc.reliability.options import Options
from psacalc.reliability.problem import Problem
from psacalc.reliability.solve import METHODS, response_cdf
from tests.reliability.problems import HARD, STANDARD, problem, several, solve

SUM = problem("=3-x1-x2", several(2), ndtr(-3 / math.sqrt(2)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pbox": "fre"}, 'pbox.*did you mean "free"'),
        ({"cov": 0}, "cov.*above 0"),
        ({"confidence": 95}, "confidence.*below 1"),
        ({"seed": 1.5}, "seed.*whole"),
        ({"samples": "many"}, "samples.*not a number"),
        ({"max_calls": math.nan}, "max_calls"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        Options(**options)


def test_options_take_their_own_types():
    assert Options(pbox=" Free ", max_calls=1e6) == Options(pbox="free", max_calls=1_000_000)


def test_an_unknown_method_suggests_the_nearest():
    with pytest.raises(InputError, match='did you mean "subset"'):
        solve(SUM, "subsets")


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.eye(3), "each of the 4 inputs"),
        (np.diag([1, 0.9, 1, 1]), "x2 with itself is 0.9"),
        ([[1, 0.5, 0, 0], [0.4, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]], "symmetric"),
        ([[1, 2, 0, 0], [2, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]], "from -1 to 1"),
        ([[1, 0.9, 0.9, 0], [0.9, 1, -0.9, 0], [0.9, -0.9, 1, 0], [0, 0, 0, 1]], "x1, x2, x3 contradict"),
        ([[1, 0, 0, 0.5], [0, 1, 0, 0], [0, 0, 1, 0], [0.5, 0, 0, 1]], "gap is not random"),
    ],
)
def test_a_bad_correlation_matrix_is_refused(matrix, message):
    with pytest.raises(InputError, match=message):
        solve(problem("=3-x1-x2-x3-gap", several(3) | {"gap": "[0, 1]"}, 0, correlation=matrix))


def test_perfect_correlation_and_an_unused_input():
    matrix = [[1, 0.3, 1], [0.3, 1, 0.3], [1, 0.3, 1]]
    result = solve(problem("=6-x1-x3", several(3), 0, correlation=matrix))
    assert tuple(result.bounds) == pytest.approx([ndtr(-3)] * 2, rel=0.05)
    assert result.details["unused inputs"] == "x2"


def test_free_and_parametric_inputs_mix():
    # Cantelli's inequality bounds P(x1 ≥ 3) by 1/10; the bare interval is searched beside it.
    result = solve(problem("=a-x1", {"x1": "moments(mean=0, sd=1)", "a": "[3, 4]"}, 0), max_calls=2_000_000)
    assert tuple(result.bounds) == pytest.approx((0, 0.1), rel=0.08)


@pytest.mark.parametrize("method", ["auto", "monte_carlo", "importance", "subset"])
def test_no_failure_is_not_an_upper_bound_of_zero(method):
    result = solve(problem("=2-x1", {"x1": "uniform(lower=0, upper=1)"}, 0), method, samples=10_000)
    assert tuple(result.bounds) == pytest.approx((0, 1 - 0.025 ** (1 / 10_000)))
    assert "No failure was seen" in result.notes[0]


def test_undefined_samples_widen_the_bounds_and_are_shown():
    result = solve(problem("=1-SQRT(x1)", {"x1": STANDARD}, 0))
    assert tuple(result.bounds) == pytest.approx((ndtr(-1), ndtr(-1) + 0.5), rel=0.05)
    assert "undefined" in result.notes[0]
    assert result.details["undefined samples"] > 0


def test_a_model_that_is_never_defined_is_an_error():
    with pytest.raises(NumberError, match="undefined at every sample"):
        solve(problem("=LN(-1-x1^2*0)", {"x1": STANDARD}, 0))


@pytest.mark.parametrize(("value", "bounds"), [("2", (0, 0)), ("-1", (1, 1)), ("[-1, 2]", (0, 1))])
def test_no_random_input(value, bounds):
    result = solve(problem("=a", {"a": value}, 0))
    assert result.bounds == bounds
    assert result.kind == "exact"


@pytest.mark.parametrize("max_calls", [1, 5, 60])
@pytest.mark.parametrize("method", ["monte_carlo", "importance", "subset", "line_sampling", "form", "sorm"])
def test_too_few_calls_give_wide_limits(method, max_calls):
    lower, upper = HARD["sum of six"]["parametric"]
    result = solve(HARD["sum of six"], method, max_calls=max_calls)
    assert result.bounds.lower <= lower and upper <= result.bounds.upper
    assert result.calls <= max_calls
    assert "max_calls" in " ".join(result.notes)


def test_progress_counts_the_calls():
    seen = []
    with watch_progress(seen.append):
        result = solve(SUM)
    assert seen[-1] == f"{result.calls:,} model calls"


def test_the_cdf_follows_the_values_and_never_falls():
    values = np.array([1, -4, 0, 1e-4, 2e-4, 1])
    inputs = {"x1": read_distribution("normal(mean=[0,0.5], sd=1)")}
    result = response_cdf(
        Problem(formula_model("=x1", ["x1"]), inputs, None, Options(max_calls=1_000_000)), "auto", values
    )
    np.testing.assert_allclose(result.bounds, [ndtr(values - 0.5), ndtr(values)], rtol=0.08)
    assert result.calls <= 1_000_000
    for ends in (*result.bounds, *result.limits):
        assert (np.diff(ends[np.argsort(values)]) >= 0).all()


@pytest.mark.parametrize("method", METHODS)
def test_an_interval_threshold_gives_each_bound_its_own_end(method):
    samples = {"samples": 3000} if method.startswith("ipm") else {}
    result = solve(SUM, method, threshold=Bounds(0, 1), **samples)
    assert result.bounds == pytest.approx(ndtr(np.array([-3, -2]) / math.sqrt(2)), rel=0.06)
    assert result.kind != "approximate" or method in ("form", "sorm")


@pytest.mark.parametrize("inputs", [{"x1": "[-2, -1]"}, {"x1": "normal(mean=[-101,-100], sd=1)"}])
def test_a_box_in_which_the_model_has_no_value_is_not_taken_for_a_failure(inputs):
    with pytest.raises(NumberError, match="undefined"):
        solve(problem("=SQRT(x1)+1", inputs, 0), "monte_carlo", pbox="free", max_calls=50_000)


def test_a_cdf_counts_the_calls_of_both_kriging_and_sampling():
    calls = []
    result = psa.response_cdf(
        lambda x1, x2: calls.append(len(x1)) or x1**2 + x2**2 + 1, several(2), [0, 3], max_calls=1500
    )
    assert result.calls == sum(calls) > 1000
