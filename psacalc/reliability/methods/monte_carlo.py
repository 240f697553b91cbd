"""The method `monte_carlo`: the share of plain samples that fail, at the parameters of each bound.

The parameters are searched as for `auto`, since plain samples of a rare event could not rank them.
"""

from psacalc.reliability.estimators.importance import by_monte_carlo
from psacalc.reliability.estimators.mixture import Mixture
from psacalc.reliability.estimators.pilot import PilotRun
from psacalc.reliability.estimators.tally import Tally
from psacalc.reliability.levels import level_by_level
from psacalc.reliability.outer_loop.double_loop import double_loop
from psacalc.reliability.outer_loop.extreme import Extreme, find_extreme
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import Estimate


@level_by_level
def monte_carlo(problem: Problem) -> Estimate:
    return double_loop(
        problem, "monte_carlo", by_monte_carlo, find_extreme if problem.parameters else _no_search
    )


def _no_search(problem: Problem, upper: bool) -> Extreme:
    """With no parameters, plain sampling has nothing to learn from a pilot run."""
    return Extreme(PilotRun(problem.middle, Mixture(problem.dimension), Tally(plain=True)))
