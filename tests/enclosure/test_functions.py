"""Every function with an interval form, against mpmath and against the evaluator."""

import re
from statistics import median

import mpmath as mp
import numpy as np
import pytest

from psacalc.core.interval import Bounds
from psacalc.enclosure.aggregates import AGGREGATES
from psacalc.enclosure.choices import CHOICES
from psacalc.enclosure.elementary import ELEMENTARY
from psacalc.enclosure.translate import MOVING
from psacalc.functions.registry import FUNCTIONS
from tests.enclosure.checks import check, model_of, random_boxes

WIDE, NEAR_UNIT, CHANCE, POSITIVE = (-8, 8), (-1.5, 1.5), (-0.2, 1.2), (0.25, 4)


def namesake(name):
    return lambda x: getattr(mp, name.lower())(x)


def probit(p):
    return mp.sqrt(2) * mp.erfinv(2 * p - 1)


def rounded(whole, step):
    """The multiple is a float, like any constant of the sheet."""
    return lambda x: mp.mpf(float(whole(x / step) * step))


def away(x):
    return mp.sign(x) * mp.ceil(abs(x))


def towards(x):
    return mp.sign(x) * mp.floor(abs(x))


def nearest(x):
    return mp.sign(x) * mp.floor(abs(x) + 0.5)


def variance(lost, *values):
    return sum((v - sum(values) / len(values)) ** 2 for v in values) / (len(values) - lost)


def row(x):
    return 0 if x < 0 else 1 if x < 2.5 else 2


def interpolated(x):
    return 10 + (x + 9) * 10 / 9 if x < 0 else 20 + x * 8 if x < 2.5 else 40 - (x - 2.5) * 2


NAMESAKES = (
    "SIN COS TAN COT SEC CSC ATAN SINH COSH TANH COTH SECH CSCH ASINH ACOSH ACOTH SQRT LN LOG10 SIGN "
    "DEGREES RADIANS"
)
KEYS, TABLE = "{-9;0;2.5;12.5}", "{-9,10;0,20;2.5,40;12.5,20}"

# Names, the formula with # for the name, the span of the inputs, and the exact value.
GROUPS = [
    ("ABS", "#(x)", WIDE, lambda x: abs(x)),
    *((name, "#(x)", WIDE, namesake(name)) for name in NAMESAKES.split()),
    *((name, "#(x)", NEAR_UNIT, namesake(name)) for name in ("ASIN", "ACOS", "ATANH")),
    ("EXP SINH COSH", "#(x)", (-800, 800), None),
    ("EXP", "#(x)", (-800, 700), lambda x: mp.exp(x)),
    ("SIN", "#(x)", (-1e9, 1e9), lambda x: mp.sin(x)),
    ("ACOT", "#(x)", WIDE, lambda x: mp.atan2(1, x)),
    ("ATAN2", "#(x,y)", NEAR_UNIT, lambda x, y: mp.atan2(y, x)),
    ("SQRTPI", "#(x)", WIDE, lambda x: mp.sqrt(mp.pi * x)),
    ("LOG", "#(x,y)+#(x)", (-1, 12), lambda x, y: mp.log(x, y) + mp.log10(x)),
    ("POWER", "#(x,y)", (-3, 3), lambda x, y: x**y),
    *(("POWER", f"x^{c}", (-3, 3), lambda x, c=c: x**c) for c in (-3, -2, -0.5, 0, 0.3, 1, 2, 3, 4, 2.5)),
    ("MOD", "#(x,y)", WIDE, lambda x, y: x - y * mp.floor(x / y)),
    ("QUOTIENT", "#(x,y)", WIDE, lambda x, y: towards(x / y)),
    ("INT", "#(x)", WIDE, lambda x: mp.floor(x)),
    ("EVEN", "#(x)", WIDE, rounded(away, 2)),
    ("ODD", "#(x)", WIDE, lambda x: (mp.sign(x) or 1) * (2 * mp.ceil((abs(x) + 1) / 2) - 1)),
    ("ROUND", "#(x,1)", WIDE, lambda x: mp.mpf(float(nearest(x * 10) / 10))),
    ("ROUNDUP", "#(x,-1)", (-80, 80), rounded(away, 10)),
    ("ROUNDDOWN TRUNC", "#(x,0)", WIDE, towards),
    ("MROUND", "#(x,0.5)", WIDE, rounded(nearest, 0.5)),
    ("CEILING CEILING.MATH CEILING.PRECISE ISO.CEILING", "#(x,0.5)", WIDE, rounded(mp.ceil, 0.5)),
    ("FLOOR FLOOR.MATH FLOOR.PRECISE", "#(x,0.5)", WIDE, rounded(mp.floor, 0.5)),
    ("FLOOR.MATH", "#(x,2,1)", WIDE, rounded(towards, 2)),
    ("ERF ERF.PRECISE", "#(x)", WIDE, lambda x: mp.erf(x)),
    ("ERF", "#(x,y)", WIDE, lambda x, y: mp.erfc(x) - mp.erfc(y)),
    ("ERFC ERFC.PRECISE", "#(x)", (-5, 30), lambda x: mp.erfc(x)),
    ("PHI", "#(x)", (-40, 40), lambda x: mp.npdf(x)),
    ("NORMSDIST", "#(x)", (-40, 10), lambda x: mp.ncdf(x)),
    ("NORM.S.DIST", "#(x,y>0)", WIDE, lambda x, y: mp.ncdf(x) if y > 0 else mp.npdf(x)),
    ("NORMSINV NORM.S.INV", "#(x)", CHANCE, lambda x: probit(x)),
    ("STANDARDIZE", "#(x,y,z)", WIDE, lambda x, y, z: (x - y) / z),
    ("NORM.DIST NORMDIST", "#(x,y,z,TRUE)", (-1, 4), lambda x, y, z: mp.ncdf(x, y, z)),
    ("NORM.DIST", "#(x,y,z,FALSE)", POSITIVE, lambda x, y, z: mp.npdf(x, y, z)),
    ("NORM.INV NORMINV", "#(x,y,z)", CHANCE, lambda x, y, z: y + z * probit(x)),
    ("LOGNORMDIST", "#(x,y,z)", (-1, 4), lambda x, y, z: mp.ncdf(mp.log(x), y, z)),
    ("LOGNORM.DIST", "#(x,y,z,0)", POSITIVE, lambda x, y, z: mp.npdf(mp.log(x), y, z) / x),
    ("LOGNORM.INV LOGINV", "#(x,y,z)", CHANCE, lambda x, y, z: mp.exp(y + z * probit(x))),
    ("EXPON.DIST EXPONDIST", "#(x,y,1)+#(x,y,0)", (-1, 4), lambda x, y: 1 + (y - 1) * mp.exp(-x * y)),
    ("WEIBULL.DIST WEIBULL", "#(x,y,z,1)", (-1, 4), lambda x, y, z: -mp.expm1(-((x / z) ** y))),
    ("WEIBULL", "#(x,2,y,0)", POSITIVE, lambda x, y: 2 * x / y**2 * mp.exp(-((x / y) ** 2))),
    ("SUM", '#(x,{1,"a",TRUE},y,-x*z)', WIDE, lambda x, y, z: x + 1 + y - x * z),
    ("SUMSQ", "#(x,y,x-y)", WIDE, lambda x, y: x**2 + y**2 + (x - y) ** 2),
    ("PRODUCT", "#(x,y,3,x)", WIDE, lambda x, y: 3 * x * x * y),
    ("MIN", "#(x,y,1)-x/2", WIDE, lambda x, y: min(x, y, 1) - x / 2),
    ("MAX", "#(x,y,-x)", WIDE, lambda x, y: max(x, y, -x)),
    ("MIN", "#(IF(VSTACK(x,y)>0,VSTACK(x,y)))", WIDE, lambda x, y: min([v for v in (x, y) if v > 0] or [0])),
    (
        "AVERAGE",
        "#(IF(VSTACK(x,y,1)>0,VSTACK(x,y,1)))",
        WIDE,
        lambda x, y: (max(x, 0) + max(y, 0) + 1) / mp.mpf((x > 0) + (y > 0) + 1),
    ),
    ("MEDIAN", "#(x,y,z)-#(x,y,z,1)", WIDE, lambda x, y, z: median([x, y, z]) - median([x, y, z, 1])),
    ("SMALL", "#(HSTACK(x,y,z,1),2)-x", WIDE, lambda x, y, z: sorted([x, y, z, 1])[1] - x),
    ("LARGE", "#(HSTACK(x,y,z,1),2)", WIDE, lambda x, y, z: sorted([x, y, z, 1])[2]),
    ("GEOMEAN", "#(x,y)", (-1, 4), lambda x, y: mp.sqrt(x * y)),
    ("HARMEAN", "#(x,y)", (-1, 4), lambda x, y: 2 / (1 / x + 1 / y)),
    ("VAR VAR.S", "#(x,y,z)", WIDE, lambda x, y, z: variance(1, x, y, z)),
    ("VARP VAR.P", "#(x,y,z)", WIDE, lambda x, y, z: variance(0, x, y, z)),
    ("STDEV STDEV.S", "#(x,y,z)", WIDE, lambda x, y, z: mp.sqrt(variance(1, x, y, z))),
    ("STDEVP STDEV.P", "#(x,y,z)", WIDE, lambda x, y, z: mp.sqrt(variance(0, x, y, z))),
    ("SUMPRODUCT", "#(HSTACK(x,y)*{2,3},HSTACK(z,x))", WIDE, lambda x, y, z: 2 * x * z + 3 * x * y),
    (
        "MMULT TRANSPOSE",
        "SUM(MMULT(HSTACK(x,y),MMULT({2,1;1,3},TRANSPOSE(HSTACK(x,y)))))",
        WIDE,
        lambda x, y: 2 * x * x + 2 * x * y + 3 * y * y,
    ),
    ("FORECAST FORECAST.LINEAR", "#(x,VSTACK(y,z),{1;3})", WIDE, lambda x, y, z: y + (z - y) * (x - 1) / 2),
    (
        "IF",
        "#(x>y,SQRT(x-y),#(x<=0,z,LN(x)))",
        WIDE,
        lambda x, y, z: mp.sqrt(x - y) if x > y else z if x <= 0 else mp.log(x),
    ),
    ("IF", '#(#(x>0,"up","down")="UP",y,#(z,1,2))', WIDE, lambda x, y, z: y if x > 0 else 1 if z else 2),
    ("AND", "IF(#(x>0,y<=1,z<>0),x,y)", WIDE, lambda x, y, z: x if x > 0 and y <= 1 and z else y),
    ("OR NOT", "IF(OR(x=1,NOT(y>=1)),x,y)", WIDE, lambda x, y: x if x == 1 or y < 1 else y),
    ("IFS", "#(x<0,y,x<3,x*y)", WIDE, lambda x, y: y if x < 0 else x * y),
    ("SWITCH", "#(INT(x),0,y,1,-y,x)", (-2, 3), lambda x, y: {0: y, 1: -y}.get(int(mp.floor(x)), x)),
    ("CHOOSE", "#(x,y,2*y,x)", (0, 5), lambda x, y: [y, 2 * y, x][int(x) - 1]),
    ("IFERROR", "#(SQRT(x)+1/y,z)", WIDE, lambda x, y, z: mp.sqrt(x) + 1 / y if x >= 0 and y else z),
    ("IFNA", "#(IF(x>0,NA(),LN(y)),z)", WIDE, lambda x, y, z: z if x > 0 else mp.log(y)),
    ("ISERROR", "y*#(LN(x))", WIDE, lambda x, y: y * (x <= 0)),
    ("ISNA", "y*#(IF(x>0,NA(),LN(y)))", WIDE, lambda x, y: y * (x > 0)),
    ("ISNUMBER", 'y*#(IF(x>0,"a",LN(y)))', WIDE, lambda x, y: y * (x <= 0 < y)),
    ("VLOOKUP", f"#(x,{TABLE},2)*y", (-10, 8), lambda x, y: [10, 20, 40][row(x)] * y),
    ("VLOOKUP", f"IFERROR(#(INT(x),{TABLE},2,FALSE),y)", WIDE, lambda x, y: 20 if 0 <= x < 1 else y),
    (
        "VLOOKUP",
        '#(IF(x>0,"b","a"),HSTACK({"a";"b"},VSTACK(y,z)),2,FALSE)',
        WIDE,
        lambda x, y, z: z if x > 0 else y,
    ),
    ("HLOOKUP", f"#(x,TRANSPOSE({TABLE}),2)", WIDE, lambda x: [10, 20, 40][row(x)]),
    ("LOOKUP", f"#(x,{KEYS},VSTACK(y,z,x,0))", WIDE, lambda x, y, z: [y, z, x][row(x)]),
    ("XLOOKUP", "#(x,{4;0},VSTACK(y,2),-1,1)", WIDE, lambda x, y: 2 if x <= 0 else y if x <= 4 else -1),
    ("MATCH", "#(x,{9;2;-1},-1)", WIDE, lambda x: 1 + (x <= 2) + (x <= -1)),
    ("XMATCH", f"#(x,{KEYS},-1)", WIDE, lambda x: row(x) + 1),
    ("INDEX", "#(VSTACK(y,5,z),INT(x)+1)", (0, 4), lambda x, y, z: [y, 5, z][int(x)]),
    (
        "LET",
        f"#(i,MATCH(x,{KEYS}),t,{TABLE},INDEX(t,i,2)+(x-INDEX(t,i,1))"
        "*(INDEX(t,i+1,2)-INDEX(t,i,2))/(INDEX(t,i+1,1)-INDEX(t,i,1)))",
        WIDE,
        None,
    ),
    ("TAKE DROP CHOOSECOLS", "SUM(CHOOSECOLS(TAKE(DROP(VSTACK(x,y,z),1),1),1))", WIDE, lambda x, y, z: y),
    ("LAMBDA MAP", "SUM(MAP(HSTACK(x,y),LAMBDA(v,v*z)))", WIDE, lambda x, y, z: (x + y) * z),
    ("REDUCE", "#(0,{1,2,3},LAMBDA(a,v,a*x+v))", WIDE, lambda x: x * x + 2 * x + 3),
    ("SCAN", "MAX(#(0,HSTACK(x,y),LAMBDA(a,v,a+v)))", WIDE, lambda x, y: max(x, x + y)),
    ("BYROW BYCOL", "SUM(#(HSTACK(x,y),LAMBDA(v,SUMSQ(v))))", WIDE, lambda x, y: x * x + y * y),
    ("MAKEARRAY", "SUM(#(2,1,LAMBDA(i,j,x^i)))", WIDE, lambda x: x + x * x),
    ("VSTACK HSTACK ROWS COLUMNS", "ROWS(VSTACK(x,y))*x+COLUMNS(HSTACK(x,y))", WIDE, lambda x, y: 2 * x + 2),
    ("CHOOSEROWS SINGLE", "_xlfn.SINGLE(CHOOSEROWS(VSTACK(x,y),2))", WIDE, lambda x, y: y),
    ("PSA_INTERVAL PSA_LOWER", "PSA_LOWER(PSA_INTERVAL(HSTACK(x,y)))", WIDE, lambda x, y: x),
    ("PSA_UPPER", "#(HSTACK(x,x+y))", WIDE, lambda x, y: x + y),
    (
        "PSA_FRAGILITY",
        "PSA_UPPER(#(x,y,z))",
        (-0.5, 4),
        lambda x, y, z: mp.ncdf(mp.log(x / y) / z) if x > 0 and z else int(x >= y),
    ),
    (
        "PSA_FRAGILITY",
        "PSA_LOWER(#(x,y,{0.2,0.5}))",
        POSITIVE,
        lambda x, y: min(mp.ncdf(mp.log(x / y) / b) for b in (0.2, 0.5)),
    ),
    ("PSA_FORM", "INDEX(#(x,y,2,z),2)", POSITIVE, lambda x, y, z: mp.ncdf((2 - x) / mp.hypot(y, z))),
]

# Each column of these is checked against the function itself, which has its own independent tests.
HAZARD = '"power_law(k1=[1E-5,2E-5], kh=2.5)"'
PSA_CALLS = [
    ("PSA_POISSON(2,100*x,y)", 2),
    ("PSA_BINOMIAL(2,50,x)", 2),
    ('PSA_CDF("normal(mean=[0,1], sd=[1,2])",x)', 2),
    ('PSA_QUANTILE("normal(mean=[0,1], sd=[1,2])",x)', 2),
    ("PSA_FRAGILITY(HSTACK(x,x+0.1),HSTACK(y,2*y),HSTACK(z,z+x))", 2),
    ("PSA_FRAGILITY_AT(x,{0.4,0.5},y,HSTACK(z,1),y)", 2),
    ("PSA_CAPACITY(x,y,HSTACK(z,1))", 2),
    ("PSA_COMPOSITE(VSTACK(x,y),HSTACK(z,1))", 2),
    ("PSA_HCLPF(x,y,HSTACK(z,1))", 2),
    ("PSA_PRODUCT(VSTACK(x,y),VSTACK(z,0.2),{1;-2})", 4),
    ("PSA_MEDIAN_BETA(HSTACK(x,1),HSTACK(y,y+z))", 4),
    ("PSA_RELIABILITY_INDEX(x,HSTACK(y,1),{0.4,0.5},z)", 2),
    ("PSA_LOAD_RATIO(VSTACK(x-0.5,0.1),VSTACK(y,z))", 2),
    (f"PSA_HAZARD({HAZARD},x)", 2),
    (f"PSA_HAZARD_LOAD({HAZARD},x)", 2),
    ("PSA_RATE(HSTACK(x/2,x),y)", 2),
    ("PSA_PROBABILITY(x,y)", 2),
    ("PSA_NOT(PSA_SERIES(VSTACK(x,y,z)/3))", 2),
    ('PSA_PARALLEL(VSTACK(x,y,z),"positive")', 2),
    ('PSA_AT_LEAST(2,VSTACK(x,y,z),"independent")', 2),
    (f"PSA_FAILURE({HAZARD},x,{{0.3,0.4}})", 2),
    ('PSA_SYSTEM_FRAGILITY(x,VSTACK(y,z),{0.3;0.4},"series")', 2),
    (f'PSA_SYSTEM_FAILURE({HAZARD},VSTACK(x,0.5),{{0.3;0.4}},"series","perfect")', 2),
]
CASES = [(text.replace("#", name), *rest) for names, text, *rest in GROUPS for name in names.split()]
CASES = list({(text, span): (text, span, exact) for text, span, exact in CASES}.values())


def test_every_function_has_a_case():
    texts = [case[0] for case in (*CASES, *PSA_CALLS)]
    called = set(re.findall(r"([A-Z][A-Z0-9._]*)\(", " ".join(texts)))
    add_ins = [name for name, function in FUNCTIONS.items() if function.interval_form]
    assert {*ELEMENTARY, *AGGREGATES, *CHOICES, *MOVING, *add_ins} - called == set()


@pytest.mark.parametrize(("text", "span", "exact"), CASES, ids=[case[0][:40] for case in CASES])
def test_a_function_is_enclosed(text, span, exact):
    rng, model = np.random.default_rng(1), model_of(text)
    spans = [span] * len(model.names)
    check(
        model, random_boxes(rng, spans, 40 if "PSA" in text else 150), rng, exact, 4 if "PSA" in text else 12
    )
    # Ends that held everything by being infinite would be of no use.
    x = rng.uniform(*span, (len(spans), 50))
    values, found = model(list(x)), model.interval_form().enclose([Bounds(v, v) for v in x])
    assert (found.undefined == np.isnan(values)).all()
    assert (found.upper - found.lower <= 1e-8 * (1 + np.abs(values)))[~found.undefined].all()


@pytest.mark.parametrize(("call", "columns"), PSA_CALLS, ids=[call[:20] for call, _ in PSA_CALLS])
def test_each_column_of_a_psa_function_is_enclosed_and_shrinks(call, columns):
    rng = np.random.default_rng(2)
    for column in range(1, columns + 1):
        model = model_of(f"INDEX({call},1,{column})")
        box = random_boxes(rng, [(0.1, 0.9)] * len(model.names), 2 if "SYSTEM_FAILURE" in call else 25)
        check(model, box, rng, points=4)
        found = model.interval_form().enclose([Bounds(0.6, 0.6 + 1e-7)] * len(model.names))
        assert not found.undefined and found.upper - found.lower < 1e-4 * abs(found.upper) + 1e-12


@pytest.mark.parametrize("text", [text for text, _, _ in CASES if TABLE in text and "LET" in text])
def test_interpolation_is_tight_across_a_knot(text):
    model = model_of(text)
    for knot in (0, 2.5):
        found = model.interval_form().enclose([Bounds(knot - 1e-6, knot + 1e-6)])
        assert interpolated(knot) - 2e-5 < found.lower < interpolated(knot - 1e-6)
        assert interpolated(knot) <= found.upper < interpolated(knot) + 2e-5
