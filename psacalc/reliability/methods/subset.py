"""The method `subset`: subset simulation (Au and Beck, 2001), whose levels are in estimators/chains.py.

We depart from the paper in these ways.

- Chains follow the slope of one function, and so find only the mode whose margin has the smallest numbers.
  Each run therefore takes one mode m, chosen with probability pₘ, and descends on that mode's own margins:

      Pf = Σₘ P(Fₘ) · E[1(g ≤ 0)/N | Fₘ] = the mean over runs of P(Fₘ) · E[1(g ≤ 0)/N | Fₘ] / pₘ,

  where Fₘ is the mode's region, and N counts the modes that occur at a point, so that none counts twice.
  pₘ is the mode's share of the pilot run's failures. A mode with none is left out, as negligible.
  A run that reaches no failure counts as 0, since leaving it out would raise the mean.
- The paper's formula for the error ignores correlation between levels. We measure it, from independent runs.
- Importance sampling checks the answer, and may widen its limits or refuse it (estimators/cross_check.py).
  It answers instead where the calls are too few for chains, and Monte Carlo does where failure is common.
"""

from functools import partial

import numpy as np
from numpy.random import Generator

from psacalc.core.interval import Floats
from psacalc.reliability.estimators.chains import LENGTH, Chains, subset_simulation
from psacalc.reliability.estimators.cross_check import cross_checked
from psacalc.reliability.estimators.importance import by_monte_carlo
from psacalc.reliability.estimators.limit_state import LimitState
from psacalc.reliability.estimators.pilot import PilotRun
from psacalc.reliability.estimators.sample_mean import SampleMean
from psacalc.reliability.estimators.stopping import sample_until
from psacalc.reliability.estimators.tally import Probability
from psacalc.reliability.levels import level_by_level
from psacalc.reliability.outer_loop.double_loop import double_loop
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import Estimate

_LEAST_RUNS, _MOST_RUNS = 10, 300
_LEAST_CHAINS, _MOST_CHAINS = 30, 1000  # with fewer, the bias of a run would pass its limits
_CHAIN_WORK = 4  # the calls that take as long as one step of a chain, in its small batches
_SPARE_LEVELS = 6  # beyond those that the pilot run's estimate calls for


@level_by_level
def subset(problem: Problem) -> Estimate:
    return double_loop(problem, "subset", by_subset_simulation)


def by_subset_simulation(g: LimitState, pilot: PilotRun) -> Probability:
    if pilot.density.plain and pilot.tally.effective_failures:  # the first level would be the last
        return by_monte_carlo(g)
    return cross_checked(g, pilot, "subset simulation", partial(_mean_of_runs, g, pilot))


def _mean_of_runs(g: LimitState, pilot: PilotRun) -> Probability | None:
    options, generator = g.problem.options, g.generator("subset simulation")
    cost = 1 if options.max_calls else _CHAIN_WORK
    if g.problem.free:  # a step takes a first look at its box: the centre, each input's ends, and a corner
        cost = 2 * len(g.problem.free) + 2
    affordable = g.problem.budget.affordable() / cost
    samples = min(options.samples or np.inf, affordable)
    stages = 2 - np.log10(
        pilot.tally.pf
    )  # a level for each power of ten, the first samples, and one to spare
    chains = int(min(samples / (2 * _LEAST_RUNS * stages * LENGTH), _MOST_CHAINS))
    if chains < _LEAST_CHAINS or not pilot.failures:
        return None
    points = pilot.failures.pick(generator, int(min(samples / 20, 2048)))
    chances = _shares(g, points).mean(axis=1)  # pₘ
    runs = SampleMean()

    def add(count: int) -> None:
        for mode in generator.choice(len(chances), count, p=chances):
            runs.add(np.array([_one_run(g, mode, chains, stages, generator) / chances[mode]]))

    most = samples / (stages * chains * LENGTH)
    least = most if options.samples else 2 * _LEAST_RUNS  # fewer can agree with one another by luck
    sample_until(options.cov, runs, add, least, most if options.samples else min(most, _MOST_RUNS))
    if runs.samples < _LEAST_RUNS:
        return None
    how = f"subset simulation, {runs.samples} runs of {chains * LENGTH:,} samples a level"
    return Probability(min(runs.mean, 1), runs.cov, runs.probability_limits(options.confidence), how)


def _one_run(g: LimitState, mode: int, chains: int, stages: float, generator: Generator) -> float:
    """P(Fₘ) · E[1(g ≤ 0)/N | Fₘ]."""
    margin = g.of_mode(g.cut_sets[mode]) if mode < len(g.cut_sets) else g
    first = generator.standard_normal((g.problem.dimension, chains * LENGTH))
    last = subset_simulation(Chains(margin, generator), first, chains, 0.1 ** (stages + _SPARE_LEVELS))
    if not last.failures.size:
        return 0.0
    u = last.failures[:, generator.permutation(last.failures.shape[1])[: 2 * chains]]
    return last.pf * float(np.mean((g(u) <= 0) * _shares(g, u)[mode]))


def _shares(g: LimitState, u: Floats) -> Floats:
    """1/N for each mode (row) that occurs at a point. A last row takes failures that are in no mode."""
    occurs = g.occurring(u)
    occurs = np.vstack([occurs, ~occurs.any(axis=0)])
    return occurs / occurs.sum(axis=0)
