"""Each heuristic earns its place: its problem is solved with it, and is not solved with it switched off."""

import math
from collections.abc import Sequence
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
    "logarithm": problem(
        "=LN(x1)+5-x2", {"x1": "lognormal(median=1, beta=1.2)", "x2": STANDARD}, ndtr(-5 / 2.44**0.5)
    ),
    "wavy": problem("=3+SIN(2*x2)-x1", several(2), over_z(ndtr(-3 - np.sin(2 * Z)))),
    "jump": problem("=IF(x2>1,2.5,3.5)-x1", several(2), ndtr(-1) * ndtr(-2.5) + ndtr(1) * ndtr(-3.5)),
    "product of five": problem(
        "=6-x1*x2*x3/(x4*x5)", several(5, "lognormal(median=1, beta=0.2)"), ndtr(-math.log(6) / 0.2 / 5**0.5)
    ),
    "six digits": problem(
        "=100.6-ROUND(100+x1*x2/x3/10,3)",
        several(3, "lognormal(median=[1,1.1], beta=0.2)"),
        *(ndtr(math.log(median / 5.995) / 0.2 / 3**0.5) for median in (1 / 1.1, 1.21)),
    ),
    "one mode behind another": problem("=MIN(4-x1,10*(3.8-x2))", several(2), either(ndtr(-4), ndtr(-3.8))),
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
        slack = 1.15 if "roughly" in self.flags else 1
        return near and low <= slack * lower and upper / slack <= high < self.width * upper


def nothing(*_):
    return None


def unmoved(problem, upper, best):
    return best


def untempered(chains, failures, count):
    return Cloud.of(failures, np.ones(failures.shape[1]))


def within(folder, method, *needs):
    return [need._replace(target=f"{folder}.{need.target}", method=method or need.method) for need in needs]


FOUR, SIX = range(1, 5), range(1, 7)
# The flags: "hidden" takes the model as a black box; "both" holds the lower limit to the width too; "roughly"
# lets a limit miss by 15%; "alone" turns off the further starts, which can find the same peak by luck.
NEEDS = [
    *within(
        "estimators",
        "",
        Need("design_points._PROBING_SHARE", 0, "two-sided", 50_000, 1.1, "hidden both", method="form"),
        Need("design_points._STEP_LENGTHS", [0.5 ** np.arange(3)], "RP53", 50_000, 5, method="form"),
        Need("design_points._MANY_MODES", 999, "degrading-40-years", 20_000, 3),
        Need("linearisation._TIE_BREAK", 0, "weakest of sixteen intervals", 100_000, np.inf, "alone"),
        Need("flatness._ALLOWANCE", 0, "band bent by 0.001", 20_000, 1.6),
        Need("flatness._STRAIGHT", np.inf, "band bent by 0.05", 20_000, 5, seeds=range(1, 11)),
        Need("pilot._MOST_BLIND_MODES", 0, "twelve of sixteen, and sag", 300_000, 2),
        Need("pilot._regions_on_axes", lambda *_: [], "Cauchy sum", 40_000, 2, "roughly", (1, 2)),
        Need("pilot._hidden_regions", lambda *_: [], "cliff behind a slope", 50_000, 1.1, "hidden"),
        Need("pilot._DIAGONAL", np.zeros(1), "units-parallel-16", 300_000, 2, "hidden"),
        Need("pilot._MANY_INPUTS", 999, "ball about the origin", 1_000_000, 1.5, "hidden"),
        Need("pilot.temper", untempered, "eight curved members in parallel", 300_000, 4, "hidden", FOUR),
        Need(
            "pilot._capped",
            lambda cloud: cloud,
            "eight curved members in parallel",
            300_000,
            4,
            "hidden",
            SIX,
        ),
        Need("pilot._THIN", 0, "window at an unknown place", 300_000, 1.25),
        Need("pilot._MOST_FITS", 0, "units-parallel-16", 100_000, 2, "hidden", FOUR),
        Need("pilot.reshared", lambda parts, _: parts, "units-standby-30", 10_000, 1.25),
        Need("fitting._shrunk", lambda centre, _: centre, "RP63", 10_000, 1.25),
        Need("fitting._POOLING", 0, "RP63", 10_000, 1.5),
        Need("fitting._MOST_CENTRES", 1, "thin shell", 300_000, 3, "hidden both", SIX),
        Need("fitting._MOST_ELLIPSOIDS", 1, "two islands", 20_000, 2, "hidden"),
        Need("fitting._DEFENCE", {1.0: 0.1}, "units-clearance", 50_000, np.inf, "hidden", SIX),
        Need("fitting._SOFT_START", 1, "units-clearance", 50_000, 3, "hidden", (1, 2, 3)),
        Need(
            "mixture.Mixture.broadened",
            lambda self: self,
            "step with a window",
            100_000,
            1.12,
            "hidden",
            FOUR,
        ),
        Need("importance._MOST_UNMET", 0, "band bent by 0.05", 20_000, 5, "hidden", SIX),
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
        Need("extreme._better_of", lambda _, new, *__: (new, new.density), "modes trade places", 20_000, 2),
        Need("extreme._SELDOM", 0, "safe but for a corner", 100_000, 1.5),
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
        Need("_WIDE_SHARE", 1e-9, "outside a sphere", 300_000, 10),
        Need("_WORTH_A_DIRECTION", 2, "cliff behind a slope", 600_000, 1.1, "hidden"),
    ),
    *within(
        "methods.kriging",
        "kriging",
        Need("design._SKEWED", 1e9, "logarithm", 40, 1.1, "hidden"),
        Need(
            "study.KrigingStudy._alone_at_extremes",
            lambda _, corners, __: corners[:0],
            "one mode behind another",
            80,
            1.2,
            "hidden",
            [13],
        ),
        Need("bounds._CAUTION", 0.3, "wavy", 12, np.inf, "hidden", FOUR),
        Need("bounds._UNCANCELLED", 0, "jump", 100, 1.5, "hidden coarse", (1, 2)),
        Need("surrogate.SystemSurrogate.record_screening", nothing, "six digits", 300, 1.07, seeds=(1, 2)),
        Need("bounds._FINAL_SEARCHES", 1, "modes trade places", 90, 1.1),
        Need("bounds.Bound._worst_for", lambda self, *_: self._thetas[0], "hidden-mode-12-params", 130, 1.1),
        Need("quantities._FEWEST_EFFECTIVE", 0, "product of five", 40, 5, "hidden", [3]),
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
    with_it = sum(map(need.met, need.seeds))
    monkeypatch.setattr(f"psacalc.reliability.{need.target}", need.off)
    assert with_it > max(len(need.seeds) / 2, sum(map(need.met, need.seeds)))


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


def test_runs_far_from_their_predictions_make_a_surrogate_approximate(monkeypatch):
    def kinds():
        return {solve(CASES["jump"], "kriging", True, max_calls=22, seed=seed).kind for seed in (7, 8)}

    assert "approximate" in kinds()
    monkeypatch.setattr("psacalc.reliability.methods.kriging.study._ERRATIC", np.inf)
    assert kinds() == {"surrogate"}


def test_a_count_of_switches_is_added_exactly(monkeypatch):
    need = Need("", None, "nine switches of twenty", 100_000, 1.25, "both", method="guaranteed")
    assert need.met(1)
    monkeypatch.setattr("psacalc.enclosure.convolution.propagation._whole_numbers", lambda _: False)
    assert not need.met(1)
