"""The parameters at which the failure probability is least or greatest.

First-order theory proposes a few points of the box, and a pilot run at each says which are really best. From
there the box is swept on a fixed sample, and again on fresh ones, until a sweep gains no more than its noise.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from psacalc.reliability.budget import OutOfCalls
from psacalc.reliability.estimators.limit_state import LimitState
from psacalc.reliability.estimators.mixture import Mixture, blend
from psacalc.reliability.estimators.pilot import PilotRun, pilot_run, trial_run
from psacalc.reliability.estimators.tally import Tally
from psacalc.reliability.outer_loop.box_search import sweep
from psacalc.reliability.outer_loop.comparisons import (
    CommonRandomNumbers,
    Comparison,
    Reweighting,
    SeparateRuns,
    can_reweight,
)
from psacalc.reliability.outer_loop.first_order import corrected_extreme, first_order_extremes
from psacalc.reliability.problem import Problem

_AMPLE = 500_000  # samples that pay for a full search
_PILOT_SAMPLES = 5000  # that each further pilot run needs
_TOO_NOISY = 0.12  # a cov at which samples cannot rank the parameters
_ROUNDS = 10
_HALVING_TRIALS = 20  # that a sweep takes to close in on a peak
_SELDOM = 0.02  # effective failures for each sample
_MOST_NUMBERS = 2**22  # in one fixed sample


class Extreme(NamedTuple):
    pilot: PilotRun
    shortfall: float = 0.0  # how far ln Pf may still be from its extreme
    how: str = ""  # for the report
    brief: bool = False  # calls were too few for a full search


def find_extreme(problem: Problem, upper: bool, reweight: bool = False) -> Extreme:
    """It raises OutOfCalls if the calls do not pay for a search that limits can rest on."""
    if not problem.parameters:
        return Extreme(pilot_run(LimitState(problem, problem.middle, upper)))
    ample = problem.affordable >= _AMPLE or problem.options.max_calls is None
    starts = first_order_extremes(problem.share(2 / 3), upper)
    pilots = [pilot_run(replace(starts[0].g, problem=problem.share(0.6)), designs=starts[0].designs)]
    first = starts[0]._replace(g=replace(starts[0].g, problem=problem))
    if (theta := corrected_extreme(first, pilots[0].curved)) is not None:
        pilots.append(pilot_run(LimitState(problem.share(2 / 3), theta, upper)))
    rivals = starts[1 : 1 + int(problem.affordable / 2 / _PILOT_SAMPLES)]
    for done, (g, designs, _) in enumerate(rivals):
        with suppress(OutOfCalls):
            part = problem.share(1 / (2 * len(rivals) - done))
            pilots.append(pilot_run(replace(g, problem=part), designs=designs))
    best = max(pilots, key=lambda pilot: _score(pilot.tally, upper))
    return _climb(problem, upper, best, reweight)._replace(brief=not ample)


def _climb(problem: Problem, upper: bool, pilot: PilotRun, reweight: bool) -> Extreme:
    """Sweep fresh samples until one gains no more than its noise. That last gain is the shortfall."""
    density, size, cov = pilot.density, len(pilot.theta), problem.options.cov
    shortfall, how = math.inf, ""
    with suppress(OutOfCalls):
        for done in range(_ROUNDS):
            if (
                not pilot.tally.effective_failures
            ):  # there is no slope to follow; and no lower bound is below 0
                return Extreme(pilot, 0.0, how or "design points")
            nodes = 3 if size > 8 or problem.affordable < _AMPLE / 2 else 5 if size > 2 else 9
            g = LimitState(problem, pilot.theta, upper)
            trials = (nodes + 1) * size + _HALVING_TRIALS
            sample = _comparison(g, pilot, density, trials, reweight)
            if not (before := sample.tally(pilot.theta)).effective_failures:
                break
            noise = max(cov, min(before.cov, 0.5))
            theta, _ = sweep(sample.score, pilot.theta, nodes, noise, trials=1.25 * trials)
            gain = max(_score(sample.tally(theta), upper) - _score(before, upper), 0)
            # A line is halved no further than the noise, and n samples may miss a change of 3/n.
            shortfall, how = gain + noise / 4 + 3 / before.effective_failures, sample.name
            if gain > cov / 4:
                moved = pilot_run(LimitState(problem.share(1 / 3), theta, upper))
                pilot, density = _better_of(pilot, moved, density, upper)
            if gain <= noise * (1.5 + done / 2):
                break
    return Extreme(pilot, shortfall, how)


def _better_of(old: PilotRun, new: PilotRun, density: Mixture, upper: bool) -> tuple[PilotRun, Mixture]:
    """The pilot run to go on from, and the density for the next sweep."""
    if _clearly_better(new.tally, old.tally, upper):
        return new, new.density
    # The gain came from a region that the density misses, or the two are twin peaks. Both must be seen.
    return old if _clearly_better(old.tally, new.tally, upper) else new, blend((1, density), (1, new.density))


def _comparison(g: LimitState, pilot: PilotRun, density: Mixture, trials: int, reweight: bool) -> Comparison:
    """Common random numbers, from a density broad enough to serve other parameters.

    Reweighting takes over if it is asked for, if calls are short, or if broad samples seldom fail. Where that
    is not valid, a region so thin that it would move away from any fixed points is found again at each theta.
    """
    problem, cov = g.problem, g.problem.options.cov
    most = _MOST_NUMBERS / (problem.dimension + len(g.theta))
    affordable = min(problem.affordable / 2 / trials, most)
    broad = density.broadened()
    test = trial_run(g, broad, int(np.clip(affordable, 16, 1024)), g.generator("efficiency")).tally
    seldom, needed = test.effective_failures < _SELDOM * test.samples, test.needed(cov)
    if can_reweight(problem) and (reweight or seldom or affordable < test.needed(_TOO_NOISY)):
        count = min(pilot.tally.needed(cov / 3), problem.affordable / 4, most)
        return Reweighting(g, density, int(max(count, 32)))
    if seldom and pilot.thin:
        return SeparateRuns(g, 1.25 * affordable)
    if seldom:
        broad, needed = blend((1, broad), (1, density)), 2 * pilot.tally.needed(cov)
    return CommonRandomNumbers(g, broad, int(max(min(max(needed, 1024), affordable), 32)))


def _score(tally: Tally, upper: bool) -> float:
    return (1 if upper else -1) * math.log(tally.pf + 1e-300)


def _clearly_better(tally: Tally, other: Tally, upper: bool) -> bool:
    noise = math.hypot(min(tally.cov, 1), min(other.cov, 1))
    return _score(tally, upper) - _score(other, upper) > 2 * noise
