"""Each heuristic earns its place: its problem is solved with it, and is not solved with it switched off."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from psacalc.core.errors import NumberError
from psacalc.core.notes import collect_notes
from psacalc.reliability.estimators.fitting import Cloud
from psacalc.reliability.estimators.limit_state import LimitState
from psacalc.reliability.estimators.pilot import pilot_run
from psacalc.reliability.solve import mean
from tests.cases import read_cases
from tests.reliability.problems import HARD, STANDARD, each, either, make, problem, several, solve
from tests.reliability.variants import VARIANTS

CAUCHY, SHIFTED = "student(location=0, scale=1, df=1)", "normal(mean=[-0.3,0.3], sd=1)"
Z = np.linspace(-9, 9, 3601)


def over_z(values):
    return float(np.trapezoid(values * stats.norm.pdf(Z), Z))


def signed_sum(signs):
    return "".join(f"{sign}x{i}" for i, sign in enumerate(signs, 1))


CASES = HARD | VARIANTS | {case["name"]: case for case in read_cases("reliability")}
CASES |= {case["name"]: case | {"parametric": case["true"]} for case in read_cases("hard-reliability")}
CASES |= {
    "Cauchy sum": problem(f"=1e6-({each(20, '#')})", several(20, CAUCHY), stats.cauchy.sf(1e6 / 20)),
    "thin shell": problem(
        "=ABS(SQRT(x1^2+x2^2+x3^2)-4)-0.001", several(3), stats.chi.cdf(4.001, 3) - stats.chi.cdf(3.999, 3)
    ),
    "nine switches of twenty": problem(
        f"=IF({each(20, '(#>1.5)')}>=9,-1,5.7-y)",
        several(20) | {"y": STANDARD},
        either(stats.binom.sf(8, 20, ndtr(-1.5)), ndtr(-5.7)),
    ),
    "six windows of ten, and sag": problem(
        "=MIN(0.001*(6-y),5.5-" + "-".join(f"(ABS(x{i}{'+-'[i % 2]}1.15)<0.1)" for i in range(1, 11)) + ")",
        several(10) | {"y": STANDARD},
        either(ndtr(-6), stats.binom.sf(5, 10, ndtr(1.25) - ndtr(1.05))),
    ),
    "logarithm": problem(
        "=LN(x1)+5-x2", {"x1": "lognormal(median=1, beta=1.2)", "x2": STANDARD}, ndtr(-5 / 2.44**0.5)
    ),
    "wavy": problem("=3+SIN(2*x2)-x1", several(2), over_z(ndtr(-3 - np.sin(2 * Z)))),
    "jump": problem("=IF(x2>1,2.5,3.5)-x1", several(2), ndtr(-1) * ndtr(-2.5) + ndtr(1) * ndtr(-3.5)),
    "jump with intervals": problem(
        "=IF(x2>1,2.5,3.5)-x1",
        several(2, "normal(mean=[0,0.2], sd=1)"),
        *(ndtr(mean - 1) * ndtr(mean - 2.5) + ndtr(1 - mean) * ndtr(mean - 3.5) for mean in (0, 0.2)),
    ),
    "six digits": problem(
        "=100.6-ROUND(100+x1*x2/x3/10,3)",
        several(3, "lognormal(median=[1,1.1], beta=0.2)"),
        *(ndtr(math.log(median / 5.995) / 0.2 / 3**0.5) for median in (1 / 1.1, 1.21)),
    ),
    "one mode behind another": problem("=MIN(4-x1,10*(3.8-x2))", several(2), either(ndtr(-4), ndtr(-3.8))),
    "level at the origin": problem("=3-x1*x2", several(2), 1, over_z(ndtr(-3 / abs(Z + 1e-9)))),
    "rare, two inputs": problem("=9-x1-x2", several(2), ndtr(-9 / 2**0.5)),
    "sum of three": problem(f"={27**0.5}-x1-x2-x3", several(3), ndtr(-3)),
    # These are solved as free p-boxes.
    "free window": problem("=ABS(x1-3)-0.01", several(1, SHIFTED), 0, ndtr(3.31) - ndtr(2.69)),
    "free cliff": problem("=IF(AND(x1>1,x2<-1,x3>1,x4<-1),-1,1)", several(4, SHIFTED), 0, ndtr(-0.7) ** 4),
    "free valley": problem(
        "=MAX(3-x1-x2,3-x1+x2)",
        several(2, SHIFTED),
        over_z(ndtr(-3.6 - abs(Z))),
        over_z(ndtr(-2.7 - np.maximum(abs(Z) - 0.3, 0))),
    ),
    "free cubic": problem(
        "=3-x1^3+2*x1+x2",
        {"x1": "normal(mean=[-2,1.6], sd=0.1)", "x2": "normal(mean=0, sd=0.5)"},
        0,
        over_z(ndtr(2 * np.maximum((1.6 + Z / 10) ** 3 - 2 * (1.6 + Z / 10), (32 / 27) ** 0.5) - 6)),
    ),
    "free corner": problem(
        f"=MIN(3-y,5.5-({signed_sum('+--+++-+-')})/3)",
        several(9, "normal(mean=[-1,1], sd=1)") | {"y": STANDARD},
        ndtr(-3),
        either(ndtr(-3), ndtr(-2.5)),
    ),
}


class Need(NamedTuple):
    """With so many calls, the limits hold the truth, and the upper is within `width` times it."""

    target: str  # in psacalc.reliability
    off: object
    case: str
    calls: int
    width: float
    flags: str = ""
    seeds: Sequence[int] = (1,)
    method: str = "auto"

    def met(self, seed):
        lower, upper = CASES[self.case]["parametric"]
        options = {"pbox": "free"} if self.case.startswith("free") else {}
        options |= {"monotone": True} if "monotone" in self.flags else {}
        options |= {"cov": 0.05} if "coarse" in self.flags else {}
        try:
            with collect_notes():
                hidden = "hidden" in self.flags
                found = solve(
                    CASES[self.case], self.method, hidden, max_calls=self.calls, seed=seed, **options
                )
        except NumberError:
            return False
        low, high = found.limits
        near = "both" not in self.flags or low >= lower / self.width
        return near and low <= lower and upper <= high < self.width * upper


def nothing(*_):
    return None


def unmoved(problem, upper, best):
    return best


def untempered(chains, failures, count):
    return Cloud.of(failures, np.ones(failures.shape[1]))


def within(folder, method, *needs):
    return [need._replace(target=f"{folder}.{need.target}", method=method or need.method) for need in needs]


FOUR, SIX, MANY = range(1, 5), range(1, 7), range(1, 17)
# The flags: "hidden" takes the model as a black box; "both" holds the lower limit to the width too; "coarse"
# asks for cov=0.05; "alone" turns off the further starts, which can find the same peak by luck.
NEEDS = [
    *within(
        "estimators",
        "",
        Need("design_points._PROBING_SHARE", 0, "two-sided", 50_000, 1.1, "hidden both", method="form"),
        Need("design_points._STEP_LENGTHS", [0.5 ** np.arange(3)], "RP53", 50_000, 5, method="form"),
        Need("design_points._restarted", lambda *_: [], "level at the origin", 300, 2, method="form"),
        Need("design_points._MANY_MODES", 999, "degrading-40-years", 20_000, 3),
        Need("linearisation._TIE_BREAK", 0, "weakest of sixteen intervals", 100_000, np.inf, "alone"),
        Need("flatness._ALLOWANCE", 0, "band bent by 0.001", 20_000, 1.6),
        Need("flatness._STRAIGHT", np.inf, "band bent by 0.001", 20_000, 1.6, seeds=SIX),
        Need("pilot._MOST_BLIND_MODES", 0, "six windows of ten, and sag", 200_000, np.inf, seeds=(1, 2)),
        Need("pilot._regions_on_axes", lambda *_: [], "Cauchy sum", 40_000, 2, seeds=(2, 3)),
        Need("pilot._hidden_regions", lambda *_: [], "cliff behind a slope", 50_000, 1.1, "hidden"),
        Need("pilot._DIAGONAL", np.zeros(1), "units-parallel-16", 300_000, 2, "hidden"),
        Need("pilot._MANY_INPUTS", 999, "ball about the origin", 1_000_000, 1.5, "hidden"),
        Need("pilot.temper", untempered, "eight curved members in parallel", 300_000, 2.5, "hidden", SIX),
        Need("pilot._THIN", 0, "window at an unknown place", 300_000, 1.25, seeds=[2]),
        Need("pilot._MOST_FITS", 0, "units-parallel-16", 100_000, 2, "hidden", FOUR),
        Need("pilot.reshared", lambda parts, _: parts, "units-standby-30", 10_000, 1.25, seeds=SIX),
        Need("fitting._shrunk", lambda centre, _: centre, "RP63", 10_000, 1.25),
        Need("fitting._POOLING", 0, "RP63", 10_000, 1.5),
        Need("fitting._MOST_CENTRES", 1, "thin ring", 100_000, 1.4, "hidden", SIX),
        Need("fitting._MOST_ELLIPSOIDS", 1, "two islands", 20_000, 2, "hidden"),
        Need("fitting._DEFENCE", {1.0: 0.1}, "thin shell", 300_000, 4, "hidden", range(1, 9)),
        Need(
            "mixture.Mixture.broadened", lambda self: self, "step with a window", 100_000, 1.08, "hidden", SIX
        ),
        Need("importance._MOST_UNSAMPLED", 0, "band bent by 0.05", 20_000, np.inf, "hidden", MANY),
        Need("importance._COLLAPSED", np.inf, "thin shell", 2000, np.inf, seeds=range(12)),
    ),
    *within(
        "outer_loop",
        "",
        Need("first_order._MOST_PASSES", 0, "mode inside the box", 50_000, 1.5, seeds=[2]),
        Need("first_order.nominal_start", unmoved, "narrow inputs, wide means", 100_000, 1.2, "hidden"),
        Need("first_order.inflated_start", unmoved, "hidden-mode-12-params", 300_000, 1.2, "hidden"),
        Need("starts._worst_corners", lambda *a: a[2][:1], "hidden-mode-12-params", 300_000, 1.2, "hidden"),
        Need("extreme.corrected_extreme", nothing, "FORM favours the wrong mode", 30_000, 5, seeds=(1, 3)),
        Need(
            "extreme._better_of",
            lambda _, new, *__: (new, new.density),
            "modes trade places",
            20_000,
            2,
            seeds=MANY,
        ),
        Need("extreme._SELDOM", 0, "safe but for a corner", 100_000, 1.45, seeds=FOUR),
        Need("comparisons._CLEAR_OF_NOISE", 0, "mode in one corner", 20_000, 1.25, "both"),
    ),
    *within(
        "focal_range",
        "",
        Need("extremes._HINT_SHARE", 0, "free corner", 300_000, 1.3, "hidden"),
        Need("search._close_in", nothing, "free window", 100_000, 1.25, "hidden"),
    ),
    *within(
        "methods.line_sampling",
        "line_sampling",
        Need("_WIDE_SHARE", 1e-9, "outside a sphere", 300_000, 10, "both"),
        Need("_WORTH_A_DIRECTION", 2, "cliff behind a slope", 600_000, 1.1, "hidden"),
    ),
    *within(
        "methods.kriging",
        "kriging",
        Need("design._SKEWED", 1e9, "logarithm", 40, 1.1, "hidden both"),
        Need(
            "study.KrigingStudy._alone_at_extremes",
            lambda _, corners, __: corners[:0],
            "one mode behind another",
            80,
            1.2,
            "hidden",
            [13],
        ),
        Need("surrogate._far_sides", lambda *_: [], "free cubic", 40, 1.1),
        Need("study._FOR_A_FAILURE", 0, "parabola", 40, 1.1, "both", [2]),
        Need("bounds._CAUTION", 0, "jump with intervals", 25, np.inf, "hidden", [5]),
        Need("bounds._UNCANCELLED", 0, "jump", 100, 1.5, "hidden coarse", [6]),
        Need("surrogate.SystemSurrogate.record_screening", nothing, "six digits", 300, 1.07, seeds=[2]),
        Need("bounds._FINAL_SEARCHES", 1, "modes trade places", 90, 1.1),
        Need("bounds.Bound._worst_for", lambda self, *_: self._thetas[0], "hidden-mode-12-params", 130, 1.1),
    ),
    *within(
        "methods.guaranteed",
        "guaranteed",
        Need("method.can_reweight", lambda _: False, "skewed window", 20_000, 1.1),
        Need("method._HOPELESS_AXES", 99, "Cauchy sum", 100_000, 1.5),
        Need("method._RUNS", 0, "correlated", 100, 1.5, "monotone"),
        Need("intervals._DEPTH", 0, "free valley", 20_000, 1.2),
        Need("partition._WIDTH_POWER", 0, "correlated beam", 5000, 1.1),
        Need(
            "monotone.MonotoneClassifier.bisect", nothing, "rare, two inputs", 40, 100, "hidden monotone both"
        ),
        Need("monotone.towards_failure", lambda point, *_: point, "sum of three", 150, 4, "hidden monotone"),
    ),
]


@pytest.mark.parametrize("need", NEEDS, ids=lambda need: need.target)
def test_a_heuristic_is_needed(monkeypatch, need):
    if "alone" in need.flags:
        for start in "inflated_start", "nominal_start":
            monkeypatch.setattr(f"psacalc.reliability.outer_loop.first_order.{start}", unmoved)
    missed = sum(not need.met(seed) for seed in need.seeds)
    assert missed < len(need.seeds) / 2
    monkeypatch.setattr(f"psacalc.reliability.{need.target}", need.off)
    assert any(count > missed for count in accumulate(not need.met(seed) for seed in need.seeds))


def test_a_mode_that_bends_inward_is_measured_and_not_taken_for_flat(monkeypatch):
    """Its planes put it 1e10 times too low, which would hide it from the search of the parameters."""
    case = HARD["outside a sphere"]
    whole = make(case)

    def measured():
        return pilot_run(LimitState(whole.share(0.002), whole.middle, upper=True)).curved.get(0, 0)

    assert 0.1 < measured() / case["parametric"][0] < 10
    monkeypatch.setattr("psacalc.reliability.estimators.flatness._MOST_BENDING", np.inf)
    assert measured() == 0


def test_inflated_samples_show_a_loss_that_is_rare_even_in_its_own_corner(monkeypatch):
    inputs = several(16, "normal(mean=[-1,1], sd=1)") | {"y": STANDARD}
    case = problem(f"=1+0.1*y+IF(({signed_sum('+--+++-+--+-++-+')})/4>6.5,100,0)", inputs, 0)
    assert mean(make(case), "auto").limits.upper > 1 + 100 * ndtr(-2.5)
    monkeypatch.setattr("psacalc.reliability.outer_loop.mean._INFLATION", 1.001)
    assert mean(make(case), "auto").limits.upper < 1.1


RIPPLES = "3.3-x1+0.15*SIN(9*x2)"


@pytest.mark.parametrize(
    ("guard", "case", "calls", "seed"),
    [
        ("_ERRATIC", CASES["jump"], 22, 2),
        ("_STALLED", problem(f"=IF(MAX(x1,x2,x3)<-1,-20,0)+{RIPPLES}*COS(7*x3)", several(3), 0), 60, 2),
        ("_AMPLE", problem(f"={RIPPLES}*COS(7*a)", several(2) | {"a": "[0, 1]"}, 0), 65, 1),
    ],
)
def test_a_guard_keeps_kriging_from_vouching_for_a_poor_fit(monkeypatch, guard, case, calls, seed):
    def vouches():
        found = solve(case, "kriging", True, max_calls=calls, seed=seed)
        return found.kind == "surrogate" and (guard != "_STALLED" or found.limits.upper < ndtr(-1) ** 3)

    assert not vouches()
    monkeypatch.setattr(f"psacalc.reliability.methods.kriging.study.{guard}", np.inf)
    assert vouches()


def test_a_count_of_switches_is_added_exactly(monkeypatch):
    need = Need("", None, "nine switches of twenty", 100_000, 1.25, "both", method="guaranteed")
    assert need.met(1)
    monkeypatch.setattr("psacalc.enclosure.convolution.propagation._whole_numbers", lambda _: False)
    assert not need.met(1)


def test_a_step_aside_leads_form_off_a_saddle(monkeypatch):
    """The search from the origin ends at (4, 0). The nearest failures are at (2.5, ±√7.5)."""

    def upper():
        return solve(problem("=4-x1-0.2*x2^2", several(2), 0), "form", max_calls=300).bounds.upper

    assert upper() == pytest.approx(ndtr(-(13.75**0.5)), rel=0.01)
    monkeypatch.setattr("psacalc.reliability.estimators.design_points._ASIDE", 0)
    assert upper() == pytest.approx(ndtr(-4), rel=0.01)
