"""The bounds hold answers that are known by another route, whatever the budget."""

import itertools

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr

import psacalc as psa
from psacalc.core.interval import Bounds
from psacalc.core.normal import normal_mass
from psacalc.reliability.methods.guaranteed import boxes
from psacalc.reliability.methods.guaranteed.reweighting import mass_range
from tests.cases import read_cases
from tests.reliability.problems import HARD, STANDARD

BUDGETS = [1, 2, 7, 60, 500, 4000]


def guaranteed(model, inputs, correlation=None, **options):
    return psa.pf(model, inputs, "guaranteed", correlation, **options)


def holds(result, lower, upper, accuracy=1e-9):
    return result.lower <= lower * (1 + accuracy) and upper * (1 - accuracy) <= result.upper <= 1


def near(result, lower, upper, share=0.06):
    return holds(result, lower, upper) and lower * (1 - share) <= result.lower <= result.upper <= upper * (
        1 + share
    )


def test_reference_problems():
    for case in read_cases("reliability"):
        small = len(case["inputs"]) == 2
        for pbox in {"parametric", "free"} & case.keys():
            budget = None if small else 80
            found = guaranteed(
                case["model"], case["inputs"], case.get("correlation"), pbox=pbox, max_calls=budget
            )
            lower, upper = case[pbox]
            assert holds(found, lower, upper, 0.005), case["name"]
            assert not small or (found.lower >= 0.8 * lower and found.upper <= 1.2 * upper), case["name"]


@pytest.mark.parametrize("name", [name for name, case in HARD.items() if len(case["inputs"]) <= 3])
def test_problems_made_to_defeat_a_search(name):
    case = HARD[name]
    found = guaranteed(case["model"], case["inputs"], case.get("correlation"), max_calls=1500)
    assert holds(found, *case["parametric"], 1e-6)


def test_a_run_that_is_out_of_work_still_holds(monkeypatch):
    monkeypatch.setattr("psacalc.reliability.methods.guaranteed.method.WORK", 300)
    found = guaranteed("=3-x-y", {"x": STANDARD, "y": STANDARD})
    assert holds(found, *[ndtr(-3 / 2**0.5)] * 2) and "a greater max_calls" in found.notes[0]


def random_plane(seed):
    """A linear model of correlated normals, whose extremes are at corners as the variance is convex."""
    generator = np.random.default_rng(seed)
    count = int(generator.integers(1, 4))
    slopes, means = (
        generator.uniform(0.3, 2, count) * generator.choice([-1, 1], count),
        generator.normal(size=count),
    )
    spread, sds = generator.choice([0, 0.3], count), generator.uniform(0.5, 2, count)
    root = generator.normal(size=(count, count))
    matrix = np.corrcoef(np.hstack([root, -root])) if seed % 2 and count > 1 else np.eye(count)
    sd = np.sqrt((slopes * sds) @ matrix @ (slopes * sds))
    margin, play = generator.uniform(-2, 5) * sd, np.abs(slopes) @ spread
    constant = margin - slopes @ means
    inputs = {
        f"x{i}": f"normal(mean=[{means[i] - spread[i]}, {means[i] + spread[i]}], sd={sds[i]})"
        for i in range(count)
    }
    return constant, slopes, inputs, matrix, (ndtr(-(margin + play) / sd), ndtr(-(margin - play) / sd))


@pytest.mark.parametrize("seed", range(24))
def test_random_planes_at_any_budget(seed):
    constant, slopes, inputs, matrix, exact = random_plane(seed)
    text = f"={constant}" + "".join(f"+({slope})*{name}" for slope, name in zip(slopes, inputs, strict=True))
    budget, pbox = BUDGETS[seed // 2 % 6], ("parametric", "free")[seed // 12]
    found = guaranteed(text, inputs, matrix, max_calls=budget, pbox=pbox)
    assert holds(found, *exact) and found.calls <= budget

    def opaque(**x):
        return constant + sum(slope * x[name] for slope, name in zip(slopes, inputs, strict=True))

    budget, ways = min(budget, 90), dict(zip(inputs, np.sign(slopes), strict=True))
    found = guaranteed(opaque, inputs, matrix, max_calls=budget, pbox=pbox, monotone=budget > 7 or ways)
    assert holds(found, *exact) and found.calls <= budget


FAMILIES = {
    "normal(mean=[1,2], cov=[0.2,0.4])": (lambda m, c: stats.norm(m, c * m), (1, 2), (0.2, 0.4)),
    "normal(mean=[1,2], sd=[0.5,1], min=0, max=3)": (
        lambda m, s: stats.truncnorm(-m / s, (3 - m) / s, m, s), (1, 2), (0.5, 1),
    ),
    "lognormal(mean=[1,2], sd=[0.3,3])": (
        lambda m, s: stats.lognorm(np.sqrt(np.log1p((s / m) ** 2)), scale=m / np.hypot(1, s / m)),
        (1, 2), (0.3, 3),
    ),
    "weibull(shape=[1,4], scale=[1,2])": (lambda k, s: stats.weibull_min(k, scale=s), (1, 4), (1, 2)),
    "gamma(shape=[2,4], scale=[0.3,0.6])": (lambda k, s: stats.gamma(k, scale=s), (2, 4), (0.3, 0.6)),
    "uniform(lower=[0,1], upper=[2,3])": (lambda a, b: stats.uniform(a, b - a), (0, 1), (2, 3)),
    "triangular(lower=0, mode=[0.5,2], upper=[2.5,3])": (
        lambda c, b: stats.triang(c / b, 0, b), (0.5, 2), (2.5, 3),
    ),
}  # fmt: skip


@pytest.mark.parametrize("text", FAMILIES)
def test_a_band_whose_extremes_are_inside_the_parameter_box(text):
    make, *ranges = FAMILIES[text]
    members = make(*np.meshgrid(*(np.linspace(*ends, 41) for ends in ranges)))
    exact = members.cdf(1.9) - members.cdf(0.9)
    assert holds(guaranteed("=ABS(x-1.4)-0.5", {"x": text}, max_calls=150), exact.min(), exact.max())
    assert near(guaranteed("=ABS(x-1.4)-0.5", {"x": text}, tolerance=0.1), exact.min(), exact.max(), 0.11)


def test_parametric_and_free_converge_to_their_own_bounds():
    case = HARD["two-sided"]
    for pbox in ("parametric", "free"):
        assert near(guaranteed(case["model"], case["inputs"], pbox=pbox, tolerance=0.01), *case[pbox], 0.011)


def test_a_free_interval_that_holds_the_whole_failure_region():
    found = guaranteed("=ABS(x)-0.1", {"x": "normal(mean=[-1,1], sd=1)"}, pbox="free")
    assert near(found, 0, ndtr(1.1) - ndtr(-1.1))


def test_moments_give_cantellis_bound_and_a_bare_interval_its_worst_place():
    assert near(guaranteed("=3-x", {"x": "moments(mean=0, sd=1)"}, max_calls=500), 0, 0.1)
    assert near(guaranteed("=3-ABS(x)", {"x": "moments(mean=0, sd=1)"}, max_calls=2000), 0, 0.2)
    found = guaranteed("=3+(a-0.3)^2-x", {"x": STANDARD, "a": "[-1, 1]"})
    assert near(found, ndtr(-4.69), ndtr(-3))
    assert found.at_upper["a"] == pytest.approx(0.3, abs=0.2)


def test_evidence_gives_belief_and_plausibility():
    evidence = psa.dist_from_evidence([(0, 2), (1, 5), (2.8, 3.2)], [0.7, 0.2, 0.1])
    assert near(guaranteed("=2.5-ABS(x)", {"x": evidence}), 0.1, 0.3)
    assert near(guaranteed(lambda x: 2.5 - x, {"x": evidence}, monotone=True), 0.1, 0.3)


def test_a_confidence_band_has_mass_at_infinity():
    band = psa.dist_from_data(np.linspace(-1, 1, 200))
    assert near(guaranteed("=3-ABS(x)", {"x": band}), 0, 2 * stats.kstwo.isf(0.05, 200))


@pytest.mark.parametrize("rho", [-1, -0.8, 0.6, 1])
def test_a_copula_of_lognormals(rho):
    inputs = {"r": "lognormal(median=3, beta=0.2)", "s": "lognormal(median=1, beta=0.5)"}
    exact = ndtr(-np.log(3) / np.sqrt(0.29 - 0.2 * rho))
    assert near(guaranteed("=r-s", inputs, [[1, rho], [rho, 1]]), exact, exact)


def test_far_tails_and_near_certainty():
    assert near(guaranteed("=10-x", {"x": STANDARD}), ndtr(-10), ndtr(-10))
    assert 0 < guaranteed("=50-x", {"x": STANDARD}).upper < 1e-30
    assert guaranteed("=x-9", {"x": STANDARD}).lower < 1
    assert tuple(guaranteed("=2-x", {"x": "uniform(lower=0, upper=1)"})) == (0, 0)


def test_where_the_model_is_undefined_it_is_never_safe():
    found = guaranteed("=SQRT(x+2)+3-y", {"x": STANDARD, "y": STANDARD})
    failed = integrate.quad(lambda x: stats.norm.pdf(x) * ndtr(-3 - np.sqrt(x + 2)), -2, 9)[0]
    assert near(found, failed, failed + ndtr(-2))
    assert "undefined" in found.notes[0]


@pytest.mark.parametrize(
    ("model", "expected"), [("=a-2", (1, 1)), ("=a*a-a+0.3", (0, 0)), ("=(a-0.3)^2-0.01", (0, 1))]
)
def test_no_random_input(model, expected):
    assert tuple(guaranteed(model, {"a": "[0, 1]"})) == expected


def test_the_whole_cdf():
    inputs, values = {"x": "normal(mean=[0,1], sd=1)", "y": STANDARD}, np.array([2.0, -4, 0, 2])
    for model in ("=x+y", lambda x, y: x + y):
        found = psa.response_cdf(model, inputs, values, "guaranteed", monotone=True, tolerance=0.2)
        for index, value in enumerate(values):
            ends = psa.Interval(found.lower[index], found.upper[index])
            assert near(ends, ndtr((value - 1) / 2**0.5), ndtr(value / 2**0.5), 0.21)


def test_an_interval_threshold():
    assert near(guaranteed("=x", {"x": STANDARD}, threshold=(-3, -2)), ndtr(-3), ndtr(-2))


@pytest.mark.parametrize(("limit", "verdict"), [(1e-2, "safe"), (1e-6, "unsafe"), (3e-4, "undecided")])
def test_a_limit_stops_the_run_early(limit, verdict):
    problem = "=5-x-y", {"x": "normal(mean=[0,0.5], sd=1)", "y": STANDARD}
    found = guaranteed(*problem, limit=limit)
    assert f"verdict is {verdict}:" in found.notes[0] and "may decide" not in found.notes[0]
    assert holds(found, ndtr(-5 / 2**0.5), ndtr(-4.5 / 2**0.5)) and found.calls < guaranteed(*problem).calls
    assert ("Verdict", verdict, "") in psa.pf_report(*problem, "guaranteed", limit=limit)


def test_a_spent_budget_is_said():
    problem = "=5-x-y", {"x": STANDARD, "y": STANDARD}
    assert "max_calls" in guaranteed(*problem, max_calls=20).notes[0]
    assert "undecided" in guaranteed(*problem, max_calls=20, limit=2e-4).notes[0]


def test_a_function_with_no_interval_form_is_named():
    with pytest.raises(psa.InputError, match="GAMMALN.*monotone=true"):
        guaranteed("=5-GAMMALN(x)", {"x": "uniform(lower=2, upper=9)"})


def test_masses_of_the_narrowest_sides_are_within_their_allowance():
    starts = np.array([-37, -20.5, -3, -1e-7, 0, 0.7, 6, 30])
    for start, width in itertools.product(starts, [boxes.NARROWEST / 2, 1e-3, 1]):
        with mpmath.workdps(400):
            exact = mpmath.ncdf(start + width) - mpmath.ncdf(start)
        lower, upper = boxes.outward(boxes.mass(np.reshape([start, start + width], (2, 1, 1)))[0], 1)
        assert float(lower) <= exact <= upper


def test_the_range_of_a_normal_mass_against_a_grid():
    start = np.append(np.random.default_rng(1).uniform(-5, 5, 60), [-np.inf, -np.inf, 0.1, 3])
    stop = np.append(start[:60] + np.geomspace(1e-3, 4, 60), [-2, np.inf, np.inf, np.inf])
    mean, sd = (
        part.reshape(-1, 1) for part in np.meshgrid(np.linspace(-0.5, 1, 151), np.linspace(0.6, 3, 151))
    )
    grid = normal_mass((start - mean) / sd, (stop - mean) / sd)
    with np.errstate(all="ignore"):
        least, most = (mass_range(start, stop, Bounds(-0.5, 1), Bounds(0.6, 3), end) for end in (False, True))
    np.testing.assert_allclose(least, grid.min(axis=0), rtol=1e-9)
    assert (grid.max(axis=0) <= most * (1 + 1e-11)).all() and (most <= grid.max(axis=0) * 1.001).all()
