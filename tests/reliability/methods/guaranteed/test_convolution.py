"""Many inputs: the distributions of independent parts are combined, and only shared ones are cut."""

import math

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr

import psacalc as psa
from psacalc.distributions.notation import read_distribution
from psacalc.enclosure.convolution.structure import Structure
from psacalc.models.formula import formula_model
from psacalc.reliability.methods.guaranteed.convolution import Convolution
from psacalc.reliability.problem import Problem
from tests.cases import read_cases
from tests.models.sheets import result
from tests.reliability.problems import HARD, STANDARD, each, either, several

CHALLENGE = {case["name"]: case for case in read_cases("challenge")}
SUM = each(10, "#")


def within(model, inputs, truth, share=0.2, correlation=None, **options):
    found = psa.pf(model, inputs, "guaranteed", correlation, tolerance=share, **options)
    lower, upper = np.broadcast_to(truth, 2)
    assert (1 - share) * lower <= found.lower <= lower and upper <= found.upper <= (1 + share) * upper
    return found


def over_normal(function):
    return integrate.quad(lambda z: stats.norm.pdf(z) * function(z), -10, 10, epsabs=0)[0]


@pytest.mark.parametrize("name", ["RP8", "RP14", "RP54", "RP107"])
def test_challenge_problems(name):
    case = CHALLENGE[name]
    assert not within(case["model"], case["inputs"], case["true"]).notes


@pytest.mark.parametrize("pbox", ["parametric", "free"])
def test_ten_normals_with_interval_means(pbox):
    truth = ndtr(np.array([-14, -10]) / math.sqrt(10))
    found = within(f"=12-({SUM})", several(10, "normal(mean=[-0.2,0.2], sd=1)"), truth, pbox=pbox)
    assert not found.notes and (pbox == "free" or set(found.at_upper.values()) == {0.2})


def test_a_far_tail_is_not_lost_in_round_off():
    within(f"=32-({SUM})", several(10), ndtr(-32 / math.sqrt(10)), 0.5)


def test_heavy_tails():
    truth = ndtr(-math.log(1e6) / (2 * math.sqrt(3)))
    within("=1e6-x1*x2*x3", several(3, "lognormal(median=1, beta=2)"), truth)
    cauchy = several(4, "student(location=0, scale=1, df=1)")
    within(f"=1000-({each(4, '#')})", cauchy, stats.cauchy.sf(1000, scale=4))


@pytest.mark.parametrize(
    "name", ["forty modes", "six in parallel", "outside a sphere", "cliff behind a slope"]
)
def test_systems(name):
    case = HARD[name]
    found = psa.pf(case["model"], case["inputs"], "guaranteed", tolerance=0.3)
    assert (
        0.69 < found.lower / case["parametric"][0] <= 1 + 1e-3
        and 1 <= found.upper / case["parametric"][1] < 1.31
    )


def test_a_count_that_is_exactly_at_the_threshold_fails():
    within(f"=3-({each(8, 'IF(#>2,1,0)')})", several(8), stats.binom.sf(2, 8, ndtr(-2)))


def test_a_load_that_every_member_shares():
    truth = over_normal(lambda z: either(*[ndtr(z - 6)] * 8))
    within(f"=MIN({each(8, '6+#-s', ',')})", several(8) | {"s": STANDARD}, truth, 0.4)


def test_a_subtotal_that_two_modes_share_is_one_variable():
    text, inputs = f"=LET(t,{SUM},MIN(12+a-t,13+2*b-t))", several(10) | {"a": STANDARD, "b": STANDARD}
    form = formula_model(text, list(inputs)).interval_form()
    assert len(Structure(form.result, range(12), []).shared) == 1
    t = math.sqrt(10)
    within(text, inputs, over_normal(lambda z: 1 - ndtr(12 - t * z) * ndtr((13 - t * z) / 2)), 0.4)


@pytest.mark.parametrize("rho", [-0.7, 1])
def test_a_correlated_pair_among_independent_inputs(rho):
    matrix = np.eye(10)
    matrix[2, 6] = matrix[6, 2] = rho
    within(f"=9-({SUM})", several(10), ndtr(-9 / math.sqrt(10 + 2 * rho)), 0.6, matrix)


def test_an_undefined_part_is_never_safe():
    inputs, failed = several(10) | {"a": STANDARD, "b": STANDARD}, ndtr(-9 / math.sqrt(10))
    undefined = ndtr(-3 / math.sqrt(2))
    text = f"9+0*SQRT(3+a+b)-({SUM})"
    found = psa.pf(f"={text}", inputs, "guaranteed", max_calls=8000)
    assert 0.7 * failed < found.lower <= failed * (1 - undefined) and "undefined" in found.notes[0]
    assert 1 <= found.upper / either(failed, undefined) < 1.3


def test_interval_spreads_give_outer_bounds():
    found = psa.pf(f"=9-({SUM})", several(10, "normal(mean=0, sd=[0.9,1])"), "guaranteed", max_calls=9000)
    assert 0 < found.lower <= ndtr(-10 / math.sqrt(10)) and 1 <= found.upper / ndtr(-9 / math.sqrt(10)) < 2


def test_cells(tmp_path):
    rows = range(2, 10)
    cells = {f"A{r}": f"x{r}" for r in rows} | {f"B{r}": 0 for r in rows} | {f"C{r}": STANDARD for r in rows}
    cells |= {"E2": "=SUM(B2:B5)", "E3": "=E2+SUM(B6:B9)", "E1": "=1-E3/10"}
    lower, upper = result(tmp_path, cells | {"Y1": '=PSA_PF(E1,A1:C9,"guaranteed","tolerance=0.2")'}).value[0]
    assert 0.8 <= lower / ndtr(-10 / math.sqrt(8)) <= 1 <= upper / ndtr(-10 / math.sqrt(8)) <= 1.2


FORMS = ["({}+{})", "({}-{})", "({}*{})", "({}/(3+{}))", "MIN({},{})", "MAX({},{})", "(ABS({})-{})"]
FORMS += ["(SQRT(4+{})+{})", "(SIN({})+{})", "IF({}>0.5,1,{})", "IFERROR(LN(2+{}),{})", "SUM({},-{},0.3)"]
PEERS = {
    "normal(mean=[0,0.2], sd=[0.9,1])": lambda g: stats.norm(g.uniform(0, 0.2), g.uniform(0.9, 1)),
    "uniform(lower=-1, upper=2)": lambda g: stats.uniform(-1, 3),
    "exponential(rate=[1,1.1])": lambda g: stats.expon(scale=1 / g.uniform(1, 1.1)),
    "lognormal(median=1, beta=1.5)": lambda g: stats.lognorm(1.5),
    STANDARD: lambda g: stats.norm(),
}


@pytest.mark.parametrize("seed", range(20))
def test_random_formulas_hold_a_plain_simulation(seed):
    generator = np.random.default_rng(seed)
    inputs = {f"x{i}": str(generator.choice(list(PEERS))) for i in range(6)}
    parts = [*inputs, *generator.choice(list(inputs), seed % 2)]
    while len(parts) > 1:
        generator.shuffle(parts)
        parts = [generator.choice(FORMS).format(*parts[:2]), *parts[2:]]
        parts += parts[:1] * (
            seed % 5 == 0 and len(parts) == 4 and parts.count(parts[0]) < 2 and generator.random() < 0.5
        )
    model, count = formula_model(f"={parts[0]}", list(inputs)), 40_000
    with np.errstate(all="ignore"):
        values = model([PEERS[inputs[name]](generator).rvs(count, generator) for name in model.names])
    problem = Problem(model, {name: read_distribution(text) for name, text in inputs.items()})
    assert Convolution(model.interval_form(), problem).worthwhile
    level = float(np.nanquantile(values, generator.uniform(0.02, 0.9)))
    pbox = ("parametric", "free")[seed // 10]
    found = psa.pf(f"={parts[0]}", inputs, "guaranteed", threshold=level, pbox=pbox, max_calls=4000)
    noise = 4 * 0.5 / math.sqrt(count)
    assert (
        found.lower - noise <= np.mean(values <= level) and np.mean(~(values > level)) <= found.upper + noise
    )
    assert found.calls <= 4000
