"""Adaptive Kriging, on problems with exact answers."""

import math

import numpy as np
import pytest
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

import psacalc as psa
from psacalc.core.errors import InputError
from psacalc.reliability.methods.kriging.surrogate import MarginFit
from psacalc.reliability.solve import mean, response_cdf
from tests.cases import read_cases
from tests.reliability.problems import HARD, STANDARD, either, make, problem, several, solve

SHIFTED = several(2, "normal(mean=[0,0.5], sd=1)")
WAVY = problem("=3+SIN(2*x2)-x1", SHIFTED, 0)


def holds(result, truth):
    return result.limits.lower <= truth[0] and truth[1] <= result.limits.upper


def recorded(**options):
    """The result, and the points of each call of the model."""
    calls = []

    def model(x1, x2):
        calls.append(np.column_stack([x1, x2]))
        return 3 + np.sin(2 * x2) - x1

    return psa.pf(model, SHIFTED, "kriging", cov=0.1, **options), calls


@pytest.mark.parametrize(
    ("name", "pbox", "calls"),
    [
        ("parabola", "parametric", 16),  # the calls of Schöbi and Sudret; half of them for the oscillator
        ("parabola", "free", 14),
        ("oscillator, two-sided force", "parametric", 98),
        ("oscillator, two-sided force", "free", 66),
        ("FourBranch", "parametric", 100),
    ],
)
def test_published_problems(name, pbox, calls):
    cases = read_cases("reliability")
    case = next(case for case in cases if case["name"] == name)
    result = solve(case, "kriging", pbox=pbox)
    assert result.bounds == pytest.approx(case[pbox], rel=0.05)
    assert holds(result, case[pbox]) and result.calls <= calls and result.kind == "surrogate"
    assert "no feature that the runs did not meet" in result.notes[-1]


@pytest.mark.parametrize("name", ["correlated", "moving support", "certain at one end"])
def test_exact_problems(name):
    result = solve(HARD[name], "kriging")
    assert result.bounds == pytest.approx(HARD[name]["parametric"], rel=0.05)
    assert holds(result, HARD[name]["parametric"])


def test_the_worst_value_of_an_interval_may_be_inside_it():
    result = solve(problem("=3+4*(a-0.3)^2-x1", {"x1": STANDARD, "a": "[0, 1]"}, 0), "kriging")
    assert result.bounds == pytest.approx((ndtr(-4.96), ndtr(-3)), rel=0.05)
    assert result.at_upper["a"] == pytest.approx(0.3, abs=0.03)


def test_a_narrow_dip_in_an_interval_is_not_vouched_for():
    result = solve(HARD["ridge"], hidden=True, max_calls=100)
    assert holds(result, HARD["ridge"]["parametric"]) and "turned to sampling" in result.notes[0]


def test_six_digits_of_output_are_enough():
    inputs = several(3, "lognormal(median=[1,1.1], beta=0.2)")
    result = solve(problem("=100.6-ROUND(100+x1*x2/x3/10,3)", inputs, 0), "kriging")
    truth = [ndtr((math.log(median) - math.log(5.995)) / (0.2 * math.sqrt(3))) for median in (1 / 1.1, 1.21)]
    assert result.bounds == pytest.approx(truth, rel=0.05)


def test_the_limits_mostly_hold_across_a_hidden_jump():
    """They hold for about nine seeds in ten. The first is one that misses."""
    case = problem("=IF(x2>1,2.5,3.5)-x1", several(2), ndtr(-1) * ndtr(-2.5) + ndtr(1) * ndtr(-3.5))
    results = [solve(case, "kriging", hidden=True, cov=0.05, seed=seed) for seed in (1, 2, 3)]
    assert sum(holds(result, case["parametric"]) for result in results) >= 2


@pytest.mark.parametrize("jump", [0, 1])
def test_only_a_jump_is_rough(jump):
    x = np.linspace(-1, 1, 60)[:, None]
    y = np.sin(2 * x[:, 0]) + jump * (x[:, 0] > 0.1)
    fit = MarginFit(np.empty(0))
    fit.fit(x, y, afresh=True)
    assert (fit.roughness >= 2) == jump


def test_a_pass_or_fail_model_is_approximate():
    result = solve(problem("=IF(x1+x2>3,-1,1)", several(2), 0), "kriging", hidden=True, max_calls=40)
    assert result.kind == "approximate" and "plateau or a jump" in result.notes[-1]


def test_running_out_of_calls_shows_the_limits():
    result = solve(HARD["two-sided"], "kriging", hidden=True, max_calls=8)
    assert result.calls == 8 and result.bounds == result.limits and "raise max_calls" in result.notes[-2]
    assert holds(result, HARD["two-sided"]["parametric"])


def test_no_failure_is_not_a_probability_of_zero():
    result = solve(problem("=2-x1", {"x1": "uniform(lower=0, upper=1)"}, 0), "kriging")
    assert result.bounds.lower == 0 < result.bounds.upper and result.kind == "approximate"


def test_a_run_with_no_value_is_not_safe():
    result = solve(HARD["undefined at times"], "kriging", max_calls=40)
    assert holds(result, HARD["undefined at times"]["parametric"]) and result.bounds == result.limits
    assert any("gave no value" in note for note in result.notes)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("=1+0*x1", {}, "gave 1 at all"),
        ("=SQRT(-1-x1^2)", {}, "undefined"),
    ],
)
def test_what_cannot_be_fitted_is_an_error(model, options, message):
    with pytest.raises(InputError, match=message):
        solve(problem(model, several(1), 0), "kriging", **options)


def test_too_few_calls_for_a_design_give_all_that_is_sure():
    result = solve(problem("=3-x1", several(1), 0), "kriging", max_calls=3)
    assert result.bounds == (0, 1) and "needs 4 runs" in result.notes[0]


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_each_mode_is_fitted_on_its_own_scale(scale):
    truth = either(ndtr(-4), ndtr(-3.8))
    result = solve(problem(f"=MIN(4-x1,{scale}*(3.8-x2))", several(2), 0), "kriging")
    assert result.bounds == pytest.approx([truth] * 2, rel=0.03) and result.calls < 20


def test_a_function_may_name_its_margins():
    result = psa.pf(lambda x1, x2: {"sag": 4 - x1, "stress": 1e6 * (3.8 - x2)}, several(2), "kriging")
    assert holds(result, [either(ndtr(-4), ndtr(-3.8))] * 2) and result.calls < 20


@pytest.mark.parametrize("name", ["units-bundle-10", "units-clearance"])
def test_modes_in_other_units(name):
    case = next(case for case in read_cases("hard-reliability") if case["name"] == name)
    assert solve(case, "kriging").bounds == pytest.approx(case["true"], rel=0.05)


def test_too_many_margins_share_one_fit_which_is_approximate():
    text = "=MIN(" + ",".join(f"{4 + i}-x1-x2/{i + 1}" for i in range(13)) + ")"
    result = solve(problem(text, several(2), 0), "kriging", max_calls=12)
    assert result.kind == "approximate" and "13 margins" in result.notes[-1]


def test_a_study_cut_short_made_the_first_runs_of_the_whole():
    with threadpool_limits(2):
        _, whole = recorded(batch=4)
    _, part = recorded(batch=4, max_calls=14)
    assert len(whole) > 3 and all(len(call) % 4 == 0 for call in whole[2:])
    assert np.array_equal(np.vstack(part), np.vstack(whole)[:14])
    assert len(np.unique(np.vstack(whole), axis=0)) == len(np.vstack(whole))


@pytest.mark.parametrize("method", ["kriging", "auto"])
def test_the_values_of_a_cdf_share_their_runs(method):
    values = np.array([1.0, -4.0, 3.0])
    result = response_cdf(make(problem("=x1+x2", SHIFTED, 0), max_calls=30), method, values)
    assert result.bounds.lower == pytest.approx(ndtr((values - 1) / math.sqrt(2)), rel=0.05)
    assert result.bounds.upper == pytest.approx(ndtr(values / math.sqrt(2)), rel=0.05)
    assert result.calls < 20 and result.method == "kriging"


@pytest.mark.parametrize(
    ("model", "inputs", "pbox", "truth"),
    [
        ("=x1^2+EXP(x2/2)", SHIFTED, "parametric", (1 + math.exp(0.125), 1.25 + math.exp(0.375))),
        ("=5+x1-x2", SHIFTED, "free", (4.5, 5.5)),
        ("=x1", several(1, "lognormal(median=[1,2], beta=2)"), "parametric", (math.e**2, 2 * math.e**2)),
    ],
)
def test_means(model, inputs, pbox, truth):
    result = mean(make(problem(model, inputs, 0), pbox=pbox, max_calls=50), "auto")
    assert result.bounds == pytest.approx(truth, rel=0.05)
    assert holds(result, truth) and result.method == "kriging"


def test_auto_says_that_it_chose_kriging():
    result = solve(HARD["correlated"], max_calls=100)
    assert (result.method, result.kind) == ("kriging", "surrogate") and "max_calls=100" in result.notes[0]


def test_auto_samples_when_kriging_does_not_suit():
    result = solve(problem("=IF(x1+x2>2,-1,1)", several(2), 0), hidden=True, max_calls=1000)
    assert result.kind == "statistical" and "turned to sampling" in result.notes[0] and result.calls <= 1000
    assert holds(result, [ndtr(-math.sqrt(2))] * 2)


def test_auto_claims_nothing_for_an_untested_surrogate():
    result = solve(WAVY, max_calls=7)
    assert result.bounds == (0, 1) and result.kind == "statistical" and "too few runs" in result.notes[0]


def test_a_mean_that_is_infinite_is_refused():
    with pytest.raises(InputError, match="does not converge"):
        psa.mean("=x1+1", {"x1": "frechet(shape=0.9, scale=1)"}, "kriging", max_calls=30)


def test_parameters_that_could_be_the_worst_are_resolved_too():
    """Without a rival, the study converges on the wrong ripple."""
    result = solve(HARD["ripples"], "kriging", hidden=True)
    assert result.bounds == pytest.approx(HARD["ripples"]["parametric"], rel=0.05)


def test_a_fit_that_runs_have_surprised_widens_its_errors():
    x, new = np.linspace(-1, 1, 9)[:, None], np.array([[0.1], [0.6]])
    fit = MarginFit(np.empty(0))
    fit.fit(x, x[:, 0], afresh=True)
    before = fit.sd(new)
    fit.standardised_errors += [5.0] * 12
    assert fit.sd(new) == pytest.approx(2.5 * before)
