"""A study that is resumed from a run log of the release uses every run in it."""

import json
import shutil

import pytest
from scipy import integrate, stats

import psacalc as psa
from psacalc.models.expensive.log import RunLog
from psacalc.models.expensive.runs import Runs
from tests.release import FOLDER, RELEASE, describe


def records(folder):
    return [
        json.loads(line) for path in folder.glob("*/log/*.jsonl") for line in path.read_bytes().splitlines()
    ]


def resume(folder, monkeypatch, log, **changes):
    """The result; the logged points that the study did not ask for; and the number of new runs."""
    shutil.copy(FOLDER / "logs/models.py", folder)
    shutil.copytree(FOLDER / "logs" / log, folder / "models.runs")
    old, asked, values = records(folder / "models.runs"), [], Runs.values

    def watch(runs, columns):
        asked.extend(zip(columns["strength"], columns["load"], strict=True))
        return values(runs, columns)

    monkeypatch.setattr(Runs, "values", watch)
    study = RELEASE["studies"][log]
    options = {"method": log, **study["options"], **changes}
    result = psa.pf("margin", study["inputs"], models=folder / "models.py", **options)
    points = [(record["point"]["strength"], record["point"]["load"]) for record in old]
    unused = [point for point in points if pytest.approx(point, rel=1e-12) not in asked]
    return result, unused, len(records(folder / "models.runs")) - len(old)


def true_pf(mean):
    return integrate.quad(
        lambda s: stats.norm.pdf(s, 2.5, 0.5) * stats.norm.cdf(s + 0.1 * s**2, mean, 0.6), -2, 7
    )[0]


@pytest.mark.parametrize("method", RELEASE["studies"])
def test_a_log_opens_whole(method):
    [folder] = (FOLDER / "logs" / method).glob("*/log")
    old = records(FOLDER / "logs" / method)
    log = RunLog(folder, old[0]["model"])
    log.refresh()
    assert len(old) == len(log.finished()) == RELEASE["studies"][method]["calls"]
    assert [log.find(record["point"]).value for record in old] == [record["value"] for record in old]


@pytest.mark.parametrize("method", RELEASE["studies"])
def test_the_same_study_uses_every_run(tmp_path, monkeypatch, method):
    result, unused, new = resume(tmp_path, monkeypatch, method)
    assert not unused and new < RELEASE["studies"][method]["calls"] / 2
    assert result.limits.lower <= true_pf(5.3) and true_pf(5) <= result.limits.upper


def test_kriging_uses_the_runs_at_points_that_it_would_not_have_chosen(tmp_path, monkeypatch):
    result, unused, _ = resume(tmp_path, monkeypatch, "kriging", seed=2)
    assert not unused
    assert result.limits.lower <= true_pf(5.3) and true_pf(5) <= result.limits.upper


def test_guaranteed_bounds_use_the_runs_of_another_method(tmp_path, monkeypatch):
    options = {"method": "guaranteed", "monotone": "+strength -load", "max_calls": 40}
    result, unused, new = resume(tmp_path, monkeypatch, "kriging", **options)
    assert not unused and new <= 40
    assert 0 < result.lower <= true_pf(5.3) and true_pf(5) <= result.upper < 2 * true_pf(5)


def test_ipm_focal_asks_for_the_points_that_the_release_ran():
    assert describe.focal_points() == pytest.approx(RELEASE["points"]["ipm_focal"], rel=1e-9)


def test_a_study_that_began_from_a_log_gives_the_same_answer_again(tmp_path, monkeypatch):
    first, _, _ = resume(tmp_path, monkeypatch, "kriging", seed=2, threshold=-2)
    logged, study = len(records(tmp_path / "models.runs")), RELEASE["studies"]["kriging"]
    options = study["options"] | {"seed": 2, "threshold": -2}
    again = psa.pf("margin", study["inputs"], "kriging", models=tmp_path / "models.py", **options)
    assert again == first and len(records(tmp_path / "models.runs")) == logged > study["calls"]


def test_a_study_that_is_cut_short_and_resumed_ends_as_if_it_had_not_been(tmp_path):
    def run(folder, **options):
        folder.mkdir(exist_ok=True)
        shutil.copy(FOLDER / "logs/models.py", folder)
        inputs = RELEASE["studies"]["kriging"]["inputs"]
        return psa.pf("margin", inputs, "kriging", models=folder / "models.py", **options)

    run(tmp_path / "cut", max_calls=9)
    resumed = run(tmp_path / "cut")
    assert resumed == run(tmp_path / "whole") and len(records(tmp_path / "cut/models.runs")) == resumed.calls
