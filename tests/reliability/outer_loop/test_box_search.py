import numpy as np
import pytest

from psacalc.reliability.outer_loop.box_search import maximise, sweep


def test_parameters_that_interact_reach_a_peak_inside_the_box():
    def score(thetas):
        offsets = thetas - [0.3, 0.6, 2.0]
        return -(offsets**2).sum(axis=1) - 1.5 * offsets[:, 0] * offsets[:, 1]

    theta, _ = maximise(score, np.full((1, 3), 0.5), 2000, np.random.default_rng(1), 1e-8)
    assert theta == pytest.approx([0.3, 0.6, 1], abs=0.005)


def test_evolution_follows_a_ridge_on_which_sweeps_stall(monkeypatch):
    def score(thetas):
        return thetas[:, 0] - 20 * abs(np.diff(thetas, axis=1) + 0.05).sum(axis=1)

    def best():
        return maximise(score, np.array([[0.3, 0.25, 0.2]]), 4000, np.random.default_rng(1), 1e-4)[1]

    assert best() > 0.97
    monkeypatch.setattr("psacalc.reliability.outer_loop.box_search._GENERATIONS", 0)
    assert best() < 0.9


def test_a_peak_just_inside_an_end_is_found():
    theta, _ = sweep(lambda thetas: -((thetas[:, 0] - 0.08) ** 2), np.ones(1), 3, 1e-6)
    assert theta == pytest.approx([0.08], abs=0.002)


def test_points_on_faces_meet_a_narrow_peak_that_needs_other_parameters_at_their_ends(monkeypatch):
    def score(thetas):
        return 1.0 * ((abs(thetas[:, 0] - 0.4) < 0.05) & (thetas[:, 1] < 0.01) & (thetas[:, 2] > 0.99))

    def found():
        return maximise(score, np.full((1, 3), 0.5), 8000, np.random.default_rng(1), 0.1)[1]

    assert found()
    monkeypatch.setattr("psacalc.reliability.outer_loop.box_search._ON_FACES", 0)
    assert not found()
