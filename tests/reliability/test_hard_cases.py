"""No failure mode is missed, whatever its scale, and any budget buys an honest answer.

These are the quick cases. benchmarks/hard_reliability.py runs them all.
"""

from itertools import pairwise

import numpy as np
import pytest

from tests.cases import read_cases
from tests.reliability.problems import STANDARD, each, several, solve

SLOW = ("degrading-40-years", "series-30", "modes-2-3x16", "hidden-mode-12-params", "free-step-window")
QUICK = [
    case
    for case in read_cases("hard-reliability")
    if case["name"] not in SLOW
    and case["method"] in ("auto", "line_sampling")
    and case["options"].get("max_calls", 10_000) >= 10_000
]


@pytest.mark.parametrize("case", QUICK, ids=lambda case: f"{case['name']} {case['options']}")
def test_the_limits_hold_the_truth(case):
    result = solve(case, case["method"], confidence=0.999, **case["options"])
    lower, upper = case["true"]
    assert result.limits.lower <= lower and upper <= result.limits.upper < 2 * upper
    assert result.kind == "statistical"


@pytest.mark.parametrize("case", read_cases("challenge"), ids=lambda case: case["name"])
def test_the_challenge_with_few_calls(case):
    result = solve(case, max_calls=20_000, confidence=0.999)
    assert result.limits.lower <= case["true"][0] <= result.limits.upper < 1.5 * case["true"][0]
    assert result.calls <= 20_000


# A convex mode, a flat one with an interval, a parallel system, a band and a saddle: each near 1e-6.
MODES = [f"{each(8, '#')}-0.7", "0.05-d", "MAX(y+2,z+2.6,w+2.6)", "ABS(y-4)-0.003", "12-z*w"]
INPUTS = several(8, "exponential(rate=1)") | dict.fromkeys("yzw", STANDARD)
INPUTS["d"] = "normal(mean=[0,0.002], sd=0.01)"


def upper_bound(terms, method, seed):
    """Limits on the upper bound alone."""
    case = {"model": f"=MIN({','.join(terms)})", "inputs": INPUTS}
    result = solve(case, method, seed=seed, cov=0.05, max_calls=3_000_000, confidence=0.999)
    assert result.bounds != result.limits  # it is an estimate, so the limits are as far below it as above
    return result.bounds.upper**2 / result.limits.upper, result.limits.upper


@pytest.mark.parametrize(("seed", "method"), list(enumerate(["auto", "auto", "importance", "line_sampling"])))
def test_scaling_a_mode_moves_no_result_beyond_its_limits(seed, method):
    generator = np.random.default_rng(seed)
    terms = generator.permutation(MODES)[:3]
    scaled = [f"{10 ** generator.uniform(-8, 8):.3E}*({term})" for term in terms]
    (low, high), (other_low, other_high) = upper_bound(terms, method, seed), upper_bound(scaled, method, 9)
    assert low <= other_high and other_low <= high


@pytest.mark.parametrize("seed", range(2))
def test_adding_a_mode_lowers_no_result_beyond_its_limits(seed):
    generator = np.random.default_rng(seed + 20)
    terms = [f"{10 ** generator.uniform(-6, 6):.3E}*({term})" for term in generator.permutation(MODES)]
    runs = [upper_bound(terms[:count], "auto", seed) for count in (1, 2, 5)]
    for (low, _), (_, high) in pairwise(runs):
        assert high >= low


def test_a_model_that_never_fails_has_an_answer():
    case = {"model": "=MIN(x1,2-x2)", "inputs": several(2, "uniform(lower=[0.1,0.2], upper=1)")}
    result = solve(case, max_calls=50_000)
    assert result.bounds.lower == 0 < result.bounds.upper < 1e-3
