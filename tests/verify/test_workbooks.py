import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import psacalc as psa
from psacalc.cli.main import cli
from psacalc.core.interval import Bounds
from psacalc.functions.registry import FUNCTIONS
from psacalc.reliability import solve
from psacalc.reliability.levels import level_by_level
from psacalc.verify.independent import components, systems
from tests.workbook.books import build, by_cell, pack, parts, raw, row

ROOT = Path(__file__).parents[2]
SHIPPED = sorted([*ROOT.glob("workbooks/*.xlsx"), *ROOT.glob("templates/*.xlsx")])
SHIPPED.remove(ROOT / "workbooks" / "floor_beam.xlsx")  # it has no PSA cell
CELLS = {
    "A1": 0.625,
    "A2": "=A1*2",
    "C1:D1": '=PSA_FRAGILITY(0.5,A2,"[0.3,0.4]")',
    "C2": '=2*PSA_UPPER(PSA_NOT(PSA_FRAGILITY(0.7,0.9,"[0.3,0.4]")))',
    "C3:D3": '=PSA_SYSTEM_FAILURE({0.01,0.1;1,0.0001;9,0},{1,1.1;1.2,1.3},{0.3,0.4},2,"independent")',
}
MARGIN = '"=r-s",{"r","normal(mean=[%s,10], sd=1)";"s","normal(mean=6, sd=1)"}'


def saved(folder, cells=CELLS):
    path = build(folder / "book.xlsx", cells)
    psa.evaluate(path, in_place=True)
    return path


def edited(path, old, new):
    content, part = parts(path), "xl/worksheets/sheet1.xml"
    assert content[part].count(old.encode()) == 1
    return pack(
        path.with_name("edited.xlsx"), content | {part: content[part].replace(old.encode(), new.encode())}
    )


def failed(path):
    return {cell.cell: cell.reason for cell in psa.verify(path).cells if cell.status == "failed"}


def plant(monkeypatch, name, spoil):
    function = FUNCTIONS[name]
    monkeypatch.setitem(
        FUNCTIONS, name, replace(function, kernel=lambda *a, **k: spoil(function.kernel(*a, **k)))
    )


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_shipped_workbooks_pass_with_no_note_of_a_trap(path):
    result = psa.verify(path)
    others = [cell for cell in result.cells if cell.status != "passed"]
    assert result.ok and result.counts["passed"], others
    excuses = "approximate", "finished runs", "another installation"
    assert all(any(excuse in cell.reason for excuse in excuses) for cell in others)
    assert not [n for c in result.cells for n in c.notes if "on show" in n or "same hazard" in n]


@pytest.mark.parametrize("cell", ["C1", "C2", "C3"])
def test_a_change_in_the_sixth_digit_fails(tmp_path, cell):
    path = saved(tmp_path)
    for value in by_cell(psa.evaluate(path).cells)[cell].value[0]:
        for factor in (1 - 1e-6, 1 + 1e-6):
            assert list(failed(edited(path, f">{value!r}<", f">{value * factor!r}<"))) == [cell]


def test_saved_values_are_held_to_their_tolerance_but_not_to_their_rounding(tmp_path):
    path = saved(tmp_path)
    upper = psa.evaluate(path).cells[0].value[0][1]
    assert not failed(edited(path, f">{upper!r}<", f">{upper:.15g}<"))
    assert "too narrow" in failed(edited(path, f">{upper!r}<", f">{upper * (1 - 1e-10)!r}<"))["C1"]


def test_an_input_changed_without_recalculation_fails(tmp_path):
    found = failed(edited(saved(tmp_path), ">0.625<", ">0.626<"))
    assert list(found) == ["C1", "A2"] and "saved as 1.25, but a recalculation gives 1.252" in found["A2"]


def test_missing_values_and_errors_fail(tmp_path):
    assert "no saved value" in failed(build(tmp_path / "new.xlsx", CELLS))["C1"]
    assert "out of range" in failed(saved(tmp_path, {"A1": "=PSA_NOT(2)"}))["A1"]


def test_a_fault_planted_in_a_nested_call_fails(tmp_path, monkeypatch):
    plant(monkeypatch, "PSA_FRAGILITY", lambda b: Bounds(b.lower, b.upper * (1 - 1e-8)))
    found = failed(saved(tmp_path))
    assert list(found) == ["C1", "C2"] and all("too narrow" in reason for reason in found.values())


@pytest.mark.parametrize("name", [name for name, f in FUNCTIONS.items() if f.has_independent_check])
def test_each_check_passes_its_example_and_catches_a_planted_fault(tmp_path, monkeypatch, name):
    # Importance measures are enclosures, which a slight change need not make wrong.
    factor = 2 if name == "PSA_TREE_IMPORTANCE" else 1.0001

    def spoil(result):
        if isinstance(result, tuple):
            return (
                Bounds(result[0], result[1] * factor)
                if isinstance(result, Bounds)
                else tuple(map(spoil, result))
            )
        if isinstance(result, list):
            return list(map(spoil, result))
        return result.replace("2", "7").replace("3", "8") if isinstance(result, str) else result * factor

    cells = {"A1": f"={name}({FUNCTIONS[name].example})"}
    assert psa.verify(saved(tmp_path, cells)).counts == {"passed": 1, "not checkable": 0, "failed": 0}
    plant(monkeypatch, name, spoil)
    assert list(failed(saved(tmp_path, cells))) == ["A1"]


def test_a_check_that_does_not_run_is_no_pass(tmp_path, monkeypatch):
    monkeypatch.delattr(components, "complement")
    monkeypatch.setattr(systems, "system_failure", lambda *arguments: 1 / 0)
    statuses = [cell.status for cell in psa.verify(saved(tmp_path)).cells]
    assert statuses == ["passed", "not checkable", "not checkable"]


def test_what_cannot_be_recalculated_is_not_verified(tmp_path):
    result = psa.verify(raw(tmp_path / "b.xlsx", row(1, A=("MYSTERY(1)", 0.25), B=("PSA_UPPER(A1)", 0.25))))
    assert [cell.status for cell in result.cells] == ["not checkable"] * 2 and not result.ok


def test_identical_calls_are_checked_once(tmp_path, monkeypatch):
    calls, check = [], components.complement
    monkeypatch.setattr(components, "complement", lambda p: calls.append(p) or check(p))
    result = psa.verify(saved(tmp_path, {f"A{n}": "=PSA_NOT(0.25)" for n in range(1, 21)}))
    assert (result.counts["passed"], len(calls)) == (20, 1)


def test_a_biased_method_is_caught_by_another(tmp_path, monkeypatch):
    def biased(problem, method=solve.METHODS["line_sampling"].pf):
        found = method(problem)
        return replace(
            found, **{end: Bounds(*np.divide(getattr(found, end), 2)) for end in ("bounds", "limits")}
        )

    assert not failed(saved(tmp_path, {"A1": f'=PSA_PF({MARGIN % 9.1},"line_sampling")'}))
    monkeypatch.setitem(
        solve.METHODS,
        "line_sampling",
        solve.METHODS["line_sampling"]._replace(probabilities=level_by_level(biased)),
    )
    assert (
        "beyond the limits"
        in failed(saved(tmp_path, {"A1": f'=PSA_PF({MARGIN % 9.2},"line_sampling")'}))["A1"]
    )


def test_a_range_and_a_design_are_checked_at_points(tmp_path, monkeypatch):
    cells = {"A1": '=PSA_RANGE("=x*(1-x)",{"x","[0,0.9]"})', "D1": f"=PSA_DESIGN({MARGIN[7:] % 9},200)"}
    assert psa.verify(saved(tmp_path, cells)).counts["passed"] == 2
    plant(monkeypatch, "PSA_RANGE", lambda b: Bounds(b.lower, 0.2499))
    plant(monkeypatch, "PSA_DESIGN", lambda c: (c[0], [c[1][0], *(x + 1 for x in c[1][1:])]))
    assert list(failed(saved(tmp_path, cells))) == ["A1", "D1"]


def test_the_command(tmp_path):
    good = saved(tmp_path, CELLS | {"F1": '=PSA_TEXT(0.5)&"<script>"'})
    bad, report, before = edited(good, ">0.625<", ">0.7<"), tmp_path / "r.html", good.read_bytes()

    def run(*arguments):
        return CliRunner().invoke(cli, ["verify", *map(str, arguments)])

    assert run(good).exit_code == 0
    result = run(tmp_path)
    assert result.exit_code == 1 and "Failed: S!C1, S!A2." in result.stdout
    result = run(tmp_path / "absent.xlsx", bad, good, "--json", "--report", report)
    books = json.loads(result.stdout)["workbooks"]
    assert result.exit_code == 2 and [book["ok"] for book in books] == [False, False, True]
    assert books[1]["cells"][0]["status"] == "failed" and books[0]["error"]
    page = report.read_text(encoding="utf-8")
    assert books[2]["sha256"] in page and "S!A2" in page and "<script" not in page
    assert good.read_bytes() == before


def test_verify_stays_a_function_and_costs_nothing_to_import():
    code = (
        "import sys, psacalc; assert 'mpmath' not in sys.modules;"
        "from psacalc.verify.workbook import verify_workbook; assert callable(psacalc.verify)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
