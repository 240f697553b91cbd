"""Problems made to defeat a sampling method or a search, each with an answer derived by hand."""

import math

import numpy as np
from scipy import optimize, stats
from scipy.special import ndtr

from psacalc.distributions.notation import read_distribution
from psacalc.models.formula import formula_model
from psacalc.models.model import Model
from psacalc.reliability.options import Options
from psacalc.reliability.problem import Problem
from psacalc.reliability.solve import pf

STANDARD = "normal(mean=0, sd=1)"


class BlackBox(Model):
    """A formula of which only the value can be seen."""

    def __init__(self, model):
        self.model, self.names = model, model.names

    def __call__(self, x):
        return self.model(x)


def make(problem, hidden=False, **options):
    inputs = {name: read_distribution(text) for name, text in problem["inputs"].items()}
    model = formula_model(problem["model"], list(inputs))
    model = BlackBox(model) if hidden else model
    return Problem(model, inputs, problem.get("correlation"), Options(**options))


def solve(problem, method="auto", hidden=False, **options):
    return pf(make(problem, hidden, **options), method)


def several(count, distribution=STANDARD):
    return {f"x{i}": distribution for i in range(1, count + 1)}


def each(count, term, between="+"):
    return between.join(term.replace("#", f"x{i}") for i in range(1, count + 1))


def either(*probabilities):
    return -math.expm1(sum(math.log1p(-p) for p in probabilities))


def problem(model, inputs, lower, upper=None, **more):
    return {
        "model": model,
        "inputs": inputs,
        "parametric": (lower, lower if upper is None else upper),
        **more,
    }


def _ripples(a):
    return 4 + np.sin(17 * a) * (0.5 + a)


def _lognormal_tail(sd):
    variance = math.log1p(sd**2)
    return ndtr(-(math.log(3) + variance / 2) / math.sqrt(variance))


_GRID = np.linspace(0, 1, 200_001)
_PEAK_SD = optimize.minimize_scalar(lambda sd: -_lognormal_tail(sd), bounds=(0.5, 20)).x
_TWO, _X = several(2), {"x1": STANDARD}
_UNIT = "[0, 1]"

HARD = {
    "slope leads away": problem("=MIN(0.01*(6-x1),100*(4.5-x2))", _TWO, either(ndtr(-6), ndtr(-4.5))),
    "cliff behind a slope": problem(
        f"=IF({each(10, '#')}<-15,-1,6-x1)", several(10), ndtr(-15 / math.sqrt(10)) + ndtr(-6)
    ),
    "plateau": problem("=MIN(1,5-x1)+0*x2", _TWO, ndtr(-5)),
    "pass or fail": problem(
        f"=IF({each(5, '#')}>11,-1,1)",
        several(5, "normal(mean=[-0.3,0.3], sd=1)"),
        ndtr(-12.5 / math.sqrt(5)),
        ndtr(-9.5 / math.sqrt(5)),
    ),
    "forty modes": problem(f"=5-MAX({each(20, 'ABS(#)', ',')})", several(20), either(*[2 * ndtr(-5)] * 20)),
    "six in parallel": problem(f"=1.5-MIN({each(6, '#', ',')})", several(6), ndtr(-1.5) ** 6),
    "outside a sphere": problem(f"=75-({each(20, '#^2')})", several(20), stats.chi2.sf(75, 20)),
    "island": problem("=(x1-3)^2+x2^2-0.0025", _TWO, stats.ncx2.cdf(0.0025, 2, 9)),
    "thin band": problem(
        "=ABS(x1+x2-3)-0.001", _TWO, ndtr(-2.999 / math.sqrt(2)) - ndtr(-3.001 / math.sqrt(2))
    ),
    "a hundred inputs": problem(f"=50-({each(100, '#')})", several(100), ndtr(-5)),
    "heavy tail": problem(
        "=1e6-x1*x2",
        several(2, "lognormal(median=1, beta=[1.8,3])"),
        ndtr(-math.log(1e6) / (1.8 * math.sqrt(2))),
        ndtr(-math.log(1e6) / (3 * math.sqrt(2))),
    ),
    "peak in the spread": problem(
        "=3-x1", {"x1": "lognormal(mean=1, sd=[0.5,20])"}, _lognormal_tail(0.5), _lognormal_tail(_PEAK_SD)
    ),
    "needle up": problem("=5-x1-2*EXP(-(((a-0.371)/0.002)^2))", _X | {"a": _UNIT}, ndtr(-5), ndtr(-3)),
    "needle down": problem("=2-x1+2*EXP(-(((a-0.371)/0.002)^2))", _X | {"a": _UNIT}, ndtr(-4), ndtr(-2)),
    "needle beside a slope": problem(
        "=4-x1-0.5*a-IF((a-0.3)^2+(b-0.6)^2<0.0009,1.5+0.5*(0.3-a),0)",
        _X | {"a": _UNIT, "b": _UNIT},
        ndtr(-4),
        ndtr(-2.35),
    ),
    "ripples": problem(
        "=4+SIN(17*a)*(0.5+a)-x1",
        _X | {"a": _UNIT},
        ndtr(-_ripples(_GRID).max()),
        ndtr(-_ripples(_GRID).min()),
    ),
    "ridge": problem("=4-x1+MIN(1,20*ABS(a-b-0.1))-a", _X | {"a": _UNIT, "b": _UNIT}, ndtr(-5), ndtr(-3)),
    "modes trade places": problem(
        "=MIN(3+4*a-x1,7-4.2*a-x2)",
        _TWO | {"a": _UNIT},
        np.min(ndtr(-3 - 4 * _GRID) + ndtr(4.2 * _GRID - 7)),
        either(ndtr(-7), ndtr(-2.8)),
    ),
    "mode in one corner": problem(
        f"=MIN(3-y,6.5-({each(20, '#')})/SQRT(20))",
        several(20, "normal(mean=[-1,1], sd=1)") | {"y": STANDARD},
        ndtr(-3),
        either(ndtr(-3), ndtr(math.sqrt(20) - 6.5)),
    ),
    "least in the middle": problem(
        f"=40-({each(10, '#^2')})",
        several(10, "normal(mean=[-0.4,1], sd=[1,1.2])"),
        stats.chi2.sf(40, 10),
        stats.ncx2.sf(40 / 1.44, 10, 10 / 1.44),
    ),
    "sum of six": problem(
        f"=10-({each(6, '#')})",
        several(6, "normal(mean=[-1,1], sd=1)"),
        ndtr(-16 / math.sqrt(6)),
        ndtr(-4 / math.sqrt(6)),
        free=(ndtr(-16 / math.sqrt(6)), ndtr(-4 / math.sqrt(6))),
    ),
    "moving support": problem(
        "=19-x1-x2", several(2, "uniform(lower=0, upper=[9,10])"), 0.0, 0.5 / 100, free=(0.0, 0.5 / 100)
    ),
    "safe but for a corner": problem(
        f"=39.5-({each(4, '#')})", several(4, "uniform(lower=0, upper=[5,10])"), 0.0, 0.5**4 / 24 / 1e4
    ),
    "certain at one end": problem(
        "=a-x1", {"x1": "uniform(lower=0, upper=1)", "a": "[-1, 0.999]"}, 0.001, 1.0
    ),
    "narrow inputs, wide means": problem(
        "=ABS(x1-3)-0.01", {"x1": "normal(mean=[0,10], sd=0.01)"}, 0.0, ndtr(1) - ndtr(-1)
    ),
    "correlated": problem(
        "=7-x1-x2",
        several(2, "normal(mean=[0,0.5], sd=[0.8,1])"),
        ndtr(-7 / (0.8 * math.sqrt(3.2))),
        ndtr(-6 / math.sqrt(3.2)),
        correlation=[[1, 0.6], [0.6, 1]],
    ),
    "gamma sum": problem(
        f"=30-({each(3, '#')})",
        several(3, "gamma(shape=[2,3], scale=[0.9,1.1])"),
        stats.gamma.sf(30, 6, scale=0.9),
        stats.gamma.sf(30, 9, scale=1.1),
    ),
    "undefined at times": problem(
        "=SQRT(x1+3)*0+3.5-x2", _TWO, ndtr(3) * ndtr(-3.5), either(ndtr(-3), ndtr(-3.5))
    ),
    "spread down to nothing": problem(
        "=4-x1-x2", several(2, "normal(mean=0, sd=[0,1])"), 0.0, ndtr(-4 / math.sqrt(2))
    ),
    "vanishing lower bound": problem(
        f"=6-({each(4, '#')})", several(4, "normal(mean=[-1,0], sd=[0.4,1])"), ndtr(-12.5), ndtr(-3)
    ),
    "worst in the middle": problem(
        f"=3+({each(12, '(#-0.3)^2')})/2-y",
        several(12, "[-1, 1]") | {"y": STANDARD},
        ndtr(-3 - 6 * 1.3**2),
        ndtr(-3),
    ),
    "two-sided": problem(
        "=4-ABS(x1)",
        {"x1": "normal(mean=[-0.3,0.6], sd=1)"},
        2 * ndtr(-4),
        ndtr(-3.4) + ndtr(-4.6),
        free=(ndtr(-4.3) + ndtr(-4.6), ndtr(-3.4) + ndtr(-3.7)),
    ),
}
