"""The method `importance`: adaptive importance sampling, with its samples reweighted across the parameters.

The estimator is in estimators/importance.py, and estimators/pilot.py finds its density. In the search of
the parameters it reweights one sample wherever that is valid, in place of running the model again. `auto` has
the same estimator, but reweights only when it must, and may turn to Kriging.
"""

from functools import partial

from psacalc.reliability.estimators.importance import by_importance_sampling
from psacalc.reliability.levels import level_by_level
from psacalc.reliability.outer_loop.double_loop import double_loop
from psacalc.reliability.outer_loop.extreme import find_extreme
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import Estimate


@level_by_level
def importance(problem: Problem) -> Estimate:
    return double_loop(problem, "importance", by_importance_sampling, partial(find_extreme, reweight=True))
