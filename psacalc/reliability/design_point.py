"""The design point of the mode that governs the upper bound, in the inputs' own units."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.special import ndtr

from psacalc.core.errors import InputError, NumberError
from psacalc.core.interval import Bounds, Floats
from psacalc.reliability.budget import OutOfCalls
from psacalc.reliability.estimators.limit_state import LimitState
from psacalc.reliability.estimators.linearisation import Linearisation
from psacalc.reliability.estimators.pilot import PilotRun
from psacalc.reliability.focal_range.batch import BoxBatch
from psacalc.reliability.focal_range.search import search
from psacalc.reliability.methods.form import extreme_index
from psacalc.reliability.outer_loop.extreme import find_extreme
from psacalc.reliability.outer_loop.first_order import FirstOrder
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import DesignPoint

_SAMPLES_TO_RANK = 10_000  # with fewer, the modes are ranked by their first-order indices
_UNTYPICAL = 3  # sampling that finds this many times the design point's probability deserves a note


def governing_design_point(problem: Problem) -> DesignPoint:
    """Alpha is −z*/β for the input's own score z, so x* = F⁻¹(Φ(−alpha·β)) even with correlation."""
    if not problem.dimension:
        raise InputError("no input that the model uses is random, so there is no design point; use PSA_RANGE")
    pilot = _pilot(problem)
    if pilot and pilot.failures:
        first = FirstOrder.at(LimitState(problem, pilot.theta, upper=True), exact=True)
        shares = first.g.occurring(pilot.failures.pick(problem.generator("governing mode"), 256)).mean(axis=1)
        designs = [design for design in first.designs if shares[design.mode] == shares.max()]
        sampled = shares.max() * pilot.tally.pf
    else:
        first, sampled = extreme_index(problem, upper=True), 0.0
        designs = first.designs
    g, design = first.g, min(designs, key=lambda design: design.index, default=None)
    if not (design and design.reachable and design.moving.any()):
        raise NumberError(
            "the search for a design point did not converge: the model may never fail, or its likeliest "
            "failures may lie at a jump or a sharp corner; PSA_PF does not need one"
        )
    direction = design.multipliers @ design.normals
    scores = problem.input_scores(direction[:, None] / np.linalg.norm(direction), g.theta)
    modes, probability = problem.failure_modes.modes, float(ndtr(-design.index))
    mode = modes[design.mode] if design.mode < len(modes) else None
    notes = []
    if mode and len(modes) > 1:
        name = f"{mode.term} ({mode.label})" if mode.label else mode.term
        notes.append(f"The governing mode is {name}, with a reliability index of {design.index:.3f}.")
    if design.index < 0:
        notes.append("The model fails at the inputs' medians, so the reliability index is negative.")
    if sampled > _UNTYPICAL * probability:
        notes.append(
            f"This point accounts for a probability of about {probability:.2g}, where sampling gives "
            f"{sampled:.2g}, so many failures are unlike it."
        )
    if not problem.copula.independent:
        notes.append("The inputs are correlated, so the squares of their alphas do not add up to 1.")
    ends = Bounds(probability, probability)
    return DesignPoint(
        ends,
        ends,
        "approximate",
        "form",
        problem.calls,
        at_upper=problem.named(g.theta),
        notes=tuple(notes),
        mode=mode,
        index=design.index,
        values=dict(zip(problem.inputs, _values(g, design).tolist(), strict=True)),
        alphas={name: 0.0 - float(z[0]) for name, z in scores.items()},
    )


def _pilot(problem: Problem) -> PilotRun | None:
    """Sampling says which parameters and mode govern, since first-order theory can overrate a curved one."""
    with suppress(OutOfCalls):
        if problem.affordable >= _SAMPLES_TO_RANK:
            return find_extreme(problem.share(2 / 3), upper=True).pilot
    return None


@np.errstate(all="ignore")
def _values(g: LimitState, design: Linearisation) -> Floats:
    """The inputs there. A free input takes the worst value of its interval."""
    problem, rows = g.problem, list(g.cut_sets[design.mode])
    box = problem.box(design.nearest[:, None], g.theta)
    if not problem.free:
        return np.array([side.lower[0] for side in box])

    def margin(x: Sequence[Floats]) -> Floats:
        return (g.all_margins(x)[rows] / design.slopes[:, None]).max(axis=0)

    search(batch := BoxBatch.of(margin, box, 1.0), None)
    return np.array(batch.point(batch.at))[:, 0]
