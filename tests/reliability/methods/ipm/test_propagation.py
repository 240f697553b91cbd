import re

import numpy as np
import pytest
from scipy.stats import norm

import psacalc as psa
from psacalc.distributions.copula import Copula
from psacalc.functions.distributions import read_pbox
from psacalc.reliability.methods.ipm.conversion import weights, worst_member
from psacalc.reliability.methods.ipm.proposal import Proposal
from psacalc.reliability.problem import Problem
from tests.reliability.methods.ipm.paper import BEAM, OSCILLATOR, PRINTED

SIX = "=10-(a+b+c+d+e+f)", dict.fromkeys("abcdef", "normal(mean=[-1,1], sd=1)")
PAIR = {
    "r": "normal(mean=[4,4.5], sd=1)",
    "s": "normal(mean=[2,2.5], sd=1)",
}  # r - s has a mean of 1.5 to 2.5
SAFE = ["ipm_focal", "ipm_reweight"]


def pair_cdf(value, sd=2**0.5):
    return norm.cdf(value, 2.5, sd), norm.cdf(value, 1.5, sd)


def assert_holds(result, truth):
    assert result.kind == "statistical"
    assert np.all(result.limits.lower <= truth[0]) and np.all(truth[1] <= result.limits.upper)


@pytest.mark.parametrize(
    ("problem", "method", "options", "printed"),
    [row for row in PRINTED if row[1] != "ipm_reweight"],
)
def test_sampled_parameters_give_the_papers_figures_and_are_approximate(problem, method, options, printed):
    results = [psa.pf(*problem, method, seed=seed, **options) for seed in range(10)]
    ends = np.array([tuple(result) for result in results])
    assert (abs(ends.mean(axis=0) - printed) < 3 * ends.std(axis=0, ddof=1)).all()
    assert all(result.kind == "approximate" and "approximate" in result.notes[0] for result in results)


@pytest.mark.parametrize("method", SAFE)
@pytest.mark.parametrize(
    ("problem", "truth"),
    [(BEAM, (0.40005, 0.81349)), (OSCILLATOR, (0.013654, 0.072709)), (SIX, norm.sf([16, 4], 0, 6**0.5))],
    ids=["beam", "oscillator", "six"],
)
def test_the_limits_hold_the_true_bounds(problem, truth, method):
    result = psa.pf(*problem, method)
    assert_holds(result, truth)
    assert tuple(result) == pytest.approx(truth, rel=0.12, abs=1e-6)


def test_an_expensive_model_is_not_spent_on_too_few_focal_elements():
    runs = []

    def margin(r, s):
        runs.append(r)
        return r - s

    margin.expensive = True
    result = psa.pf(margin, PAIR, "ipm_focal")
    assert tuple(result) == (0, 1) and "calls for each row" in result.notes[1] and len(runs) < 150


def test_ten_runs_give_the_beams_bounds_but_no_useful_limits():
    result = psa.pf(*BEAM, "ipm_reweight", max_calls=10)
    assert tuple(result) == pytest.approx((0.40, 0.81), abs=0.03)
    assert (result.calls, tuple(result.limits)) == (10, (0, 1))


def test_a_cliff_that_only_the_worst_parameters_reach():
    def cliff(a, b, c, d):
        return np.where(a + b + c + d > 6.5, -1.0, 1.0)

    inputs = dict.fromkeys("abcd", "normal(mean=[-1,1], sd=0.7)")
    assert_holds(psa.pf(cliff, inputs, "ipm_reweight", samples=200, degree=0), norm.sf([10.5, 2.5], 0, 1.4))


@pytest.mark.parametrize("method", ["ipm_independent", "ipm_reweight"])
def test_one_batch_serves_every_value(method):
    batches = []

    def model(r, s):
        batches.append(len(r))
        return r - s

    values = np.array([2, 0, 1, 2])
    result = psa.response_cdf(model, PAIR, values, method, max_calls=600, coordinates="normal")
    assert batches == [600] == [result.calls]
    assert np.array(tuple(result)) == pytest.approx(np.array(pair_cdf(values)), abs=0.08)


@pytest.mark.parametrize("method", [*SAFE, "monte_carlo"])
def test_an_interval_threshold(method):
    truth = pair_cdf(0)[0], pair_cdf(1)[1]
    result = psa.pf("=r-s", PAIR, method, options="threshold=[0, 1]")
    assert tuple(result) == pytest.approx(truth, rel=0.08)
    with pytest.raises(psa.InputError, match="threshold"):
        psa.mean("=r-s", PAIR, method, threshold=(0, 1))


def test_a_noisy_model():
    noise = np.random.default_rng(1)
    result = psa.pf(lambda r, s: r - s + noise.normal(0, 0.2, len(r)), PAIR, "ipm_reweight")
    assert_holds(result, pair_cdf(0, 2.04**0.5))
    assert result.limits.upper < 0.4


@pytest.mark.parametrize("method", SAFE)
def test_correlated_inputs(method):
    result = psa.response_cdf("=r-s", PAIR, 1.5, method, [[1, 0.7], [0.7, 1]])
    assert tuple(result) == pytest.approx(pair_cdf(1.5, 0.6**0.5), rel=0.08)
    assert_holds(result, pair_cdf(1.5, 0.6**0.5))


@pytest.mark.parametrize("method", ["ipm_independent", *SAFE])
def test_a_failed_run_is_never_safe(method):
    result = psa.pf("=5+SQRT(x+1)", {"x": "normal(mean=0, sd=1)"}, method)
    assert_holds(result, (0, norm.cdf(-1)))
    assert result.lower == 0 and norm.cdf(-1) < result.upper < 0.25
    assert any("undefined" in note for note in result.notes)


def test_no_failure_is_not_a_bound_of_zero():
    result = psa.pf("=50-x", {"x": "normal(mean=0, sd=1)"}, "ipm_independent")
    assert result.upper == result.limits.upper > 1e-3


def test_the_runs_that_the_report_asks_for_do_mend_it():
    note = psa.pf("=r-s+1", PAIR, "ipm_reweight", samples=200).notes[0]
    runs, goal = re.search(r"swamps.*About ([\d,]+) runs would bring it down to (\S+)\.", note).groups()
    rows = psa.pf_report("=r-s+1", PAIR, "ipm_reweight", samples=int(runs.replace(",", "")))
    assert float(goal) / 3 < {row[0]: row[1] for row in rows}["Violation probability"] < 1.2 * float(goal)


@pytest.mark.parametrize(
    ("load", "options"),
    [((2, 3), {}), ("moments(mean=2, sd=1)", {}), (PAIR["s"], {"correlation": np.ones((2, 2))})],
)
def test_reweighting_is_approximate_without_densities(load, options):
    assert psa.pf("=r-2*s", {**PAIR, "s": load}, "ipm_reweight", **options).kind == "approximate"


def test_focal_elements_serve_a_bare_interval_within_max_calls():
    result = psa.pf("=r-s", {"r": "normal(mean=4, sd=1)", "s": (2, 3)}, "ipm_focal", max_calls=2000)
    assert_holds(result, norm.cdf([-2, -1]))
    assert result.calls <= 2000


@pytest.mark.parametrize("method", ["ipm_independent", *SAFE])
def test_a_mean_is_approximate(method):
    result = psa.mean("=r-s", PAIR, method)
    assert tuple(result) == pytest.approx((1.5, 2.5), abs=0.3)
    assert result.kind == "approximate"


class Sum:
    names = ["x", "y"]


@pytest.mark.parametrize(
    ("distribution", "correlation"),
    [
        ("normal(mean=[-1,1], sd=[0.5,1])", 0),
        ("normal(mean=[-1,1], sd=1)", -0.6),
        ("uniform(lower=[0,1], upper=[2,3])", 0),
        ("weibull(shape=[0.8,2], scale=[1,2])", 0.5),
    ],
)
def test_the_conversion_covers_the_worst_set_of_each_member(distribution, correlation):
    inputs, matrix = dict.fromkeys("xy", read_pbox(distribution)), [[1, correlation], [correlation, 1]]
    problem, proposal = (
        Problem(Sum(), inputs, matrix),
        Proposal(inputs, Copula(matrix, inputs, "xy").factor),
    )
    converted = worst_member(problem, proposal, 0.01)(0.01)
    design, generator, found = proposal.draw(400000, 3), np.random.default_rng(1), []
    for theta in np.array([[0, 0, 0, 0], [1, 0, 1, 0], [1, 1, 0, 0], [0, 1, 0.4, 1]])[
        :, : len(problem.parameters)
    ]:
        # Count a member's own samples in a set that holds 1% of the design.
        own = np.array([x for x, _ in problem.box(generator.standard_normal((2, 100000)), theta)]).T
        level = np.quantile(weights(problem, proposal, design, theta), 0.99)
        found.append(np.mean(weights(problem, proposal, own, theta) > level * (1 + 1e-9)))
    assert max(found) < 1.05 * converted  # the count's own error is about 2%
    assert converted < 1.5 * max(found) or "uniform" in distribution  # whose ratios tie
