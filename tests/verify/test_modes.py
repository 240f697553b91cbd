"""The checks of PSA_MODES and PSA_DESIGN_POINT, on a model in cells."""

from dataclasses import replace

import pytest

import psacalc as psa
from psacalc.core.interval import Bounds
from psacalc.reliability import solve
from psacalc.reliability.levels import level_by_level
from tests.workbook.books import build

CELLS = {
    "A1": "r",
    "B1": 10,
    "C1": "normal(mean=9, sd=1)",
    "A2": "s",
    "B2": 5,
    "C2": "normal(mean=5, sd=1)",
    "A4": "Sag",
    "B4": "=0.01*(8.5-B2)",
    "A5": "Bending",
    "B5": "=B1-B2",
    "B6": "=MIN(B4:B5)",
}


def checked(folder, formula):
    path = build(folder / "book.xlsx", CELLS | {"E1:H3": formula})
    (cell,) = psa.evaluate(path, in_place=True).cells
    return cell.value, psa.verify(path).cells[0].status


def test_the_modes_of_cells_are_labelled_and_pass(tmp_path):
    rows, status = checked(tmp_path, '=PSA_MODES(B6,A1:C2,"cov=0.05")')
    assert [(row[0][-2:], row[1]) for row in rows[1:]] == [("B5", "Bending"), ("B4", "Sag")]
    assert status == "passed"


def test_a_fault_in_one_method_is_caught(tmp_path, monkeypatch):
    def biased(problem, method=solve.METHODS["auto"].pf):
        found = method(problem)
        halved = {name: Bounds(*(end / 2 for end in getattr(found, name))) for name in ("bounds", "limits")}
        return replace(found, **halved)

    monkeypatch.setitem(
        solve.METHODS, "auto", solve.METHODS["auto"]._replace(probabilities=level_by_level(biased))
    )
    assert checked(tmp_path, '=PSA_MODES(B6,A1:C2,"cov=0.04")')[1] == "failed"


def test_a_design_point_passes(tmp_path):
    rows, status = checked(tmp_path, "=PSA_DESIGN_POINT(B6,A1:C2)")
    assert rows[1][1:] == pytest.approx([7, 0.5**0.5, 0.7], rel=1e-3)
    assert status == "passed"


def test_a_design_point_off_the_limit_state_is_caught(tmp_path, monkeypatch):
    def moved(problem, search=solve.governing_design_point):
        found = search(problem)
        return replace(found, values={**found.values, "r": 7.2})

    monkeypatch.setattr(solve, "governing_design_point", moved)
    assert checked(tmp_path, '=PSA_DESIGN_POINT(B6,A1:C2,"seed=3")')[1] == "failed"
