"""Models that are cells. The inputs are B2 and B3."""

import numpy as np
import pytest

from psacalc.core.interval import Bounds
from psacalc.enclosure.outcome import NoIntervalForm
from tests.enclosure.checks import check, random_boxes
from tests.models.sheets import traced

CURVE = {"G1": "key", "H1": "value"} | {
    f"{column}{row}": value
    for row, pair in enumerate([(0, 5), (2, 9), (5, 3), (9, 4), (20, 8)], 2)
    for column, value in zip("GH", pair, strict=True)
}
SHEETS = {
    "mixed range": {
        "F1": "=B2*2",
        "F2": "note",
        "F3": 4,
        "F5": "=-B3*B2",
        "E1": "=SUM(F:F)-MAX(F1:F5)+AVERAGE(F1:F5)",
    },
    "text branch": {"F1": '=IF(B2>B3,"ok","weak")', "F2": '=IF(UPPER(F1)="OK",B2,B3)', "E1": "=F2*LEN(F1)"},
    "logical cell": {"F1": "=B2>5", "F2": "=B3<4", "E1": "=IF(AND(F1:F3),B2,-B3)+SUM(F1:F2)+F1"},
    "blank branch": {
        "F1": '=IF(B2>5,B2,"")',
        "F2": "=B3",
        "E1": "=MIN(F1:F2)+AVERAGE(F1:F2)+SUMPRODUCT(F1:F2,H2:H3)",
    },
    "whole columns": {"E1": "=VLOOKUP(B2,G:H,2)-B3"},
    "offset": {
        "F1": "=MATCH(B2,G2:G6)",
        "E1": "=FORECAST(B2,OFFSET(H2:H6,F1-1,0,2),OFFSET(G2:G6,F1-1,0,2))-B3",
    },
    "index range": {
        "F1": "=MATCH(B2,G2:G6)",
        "E1": "=FORECAST(B2,INDEX(H2:H6,F1):INDEX(H2:H6,F1+1),INDEX(G2:G6,F1):INDEX(G2:G6,F1+1))",
    },
    "in cells": {
        "F1": "=MATCH(B2,G2:G6)",
        "F2": "=INDEX(G2:G6,F1)",
        "F3": "=INDEX(H2:H6,F1)",
        "F4": "=(INDEX(H2:H6,F1+1)-F3)/(INDEX(G2:G6,F1+1)-F2)",
        "E1": "=F3+F4*(B2-F2)-B3",
    },
    "uncertain results": {"I2": "=B3", "I3": "=B3^2", "I4": 1, "E1": "=XLOOKUP(B2,G2:G4,I2:I4,0,-1)"},
    "array": {"E1": "=SUMPRODUCT((G2:G6<B2)*H2:H6*B3)"},
    "criteria": {"E1": '=SUMIF(G2:G6,IF(B2>4,">3","<3"),H2:H6)*B3'},
    "whole number": {"E1": "=INDEX(H2:H6,INT(B2/3)+1)-B3"},
}


@pytest.mark.parametrize("cells", SHEETS.values(), ids=SHEETS)
def test_a_sheet_is_enclosed(tmp_path, cells):
    rng, model = np.random.default_rng(0), traced(tmp_path, CURVE | cells)
    check(model, random_boxes(rng, [(-1, 12)] * len(model.names), 300), rng)
    found = model.interval_form().enclose([Bounds(6.5, 6.5 + 1e-6), Bounds(3, 3 + 1e-6)][: len(model.names)])
    assert not found.undefined and found.upper - found.lower < 1e-4


@pytest.mark.parametrize("name", ["offset", "in cells"])
def test_interpolation_has_no_gap_at_a_knot(tmp_path, name):
    found = (
        traced(tmp_path, CURVE | SHEETS[name])
        .interval_form()
        .enclose([Bounds(2 - 1e-6, 2 + 1e-6), Bounds(0, 0)])
    )
    assert 9 - 3e-6 < found.lower < 9 <= found.upper < 9 + 3e-6


@pytest.mark.parametrize(
    ("formula", "named"),
    [('=COUNTIF(B2:B3,">5")', "COUNTIF"), ("=SUBTOTAL(9,B2:B3)", "SUBTOTAL"), ("=GAMMA(B2)", "GAMMA")],
)
def test_a_refusal_names_the_cell_and_the_function(tmp_path, formula, named):
    model = traced(tmp_path, {"F7": formula, "E1": "=F7-B3"})
    with pytest.raises(NoIntervalForm, match=f"F7.*{named}"):
        model.interval_form().enclose([Bounds(1, 2)] * 2)
