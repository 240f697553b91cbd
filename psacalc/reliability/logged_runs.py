"""The runs in a solver's log that were made before a study began. Their values now cost nothing."""

from collections.abc import Sequence

import numpy as np

from psacalc.core.interval import Floats
from psacalc.reliability.problem import Problem

EDGE = 12.0  # the scores ± this are taken for the ends of an input's support


@np.errstate(all="ignore")
def logged_runs(problem: Problem, study: Sequence[float]) -> Floats:
    """Those that the inputs could have given, as columns. `study` is numbers that tell it from others."""
    logged, generator = problem.model.earlier_runs(study), problem.generator("logged runs")
    count = max(map(len, logged.values()), default=0)
    x, possible = np.empty((len(problem.inputs), count)), np.ones(count, bool)
    for row, (name, pbox) in zip(x, problem.inputs.items(), strict=True):
        # An input that only a solver's margin uses is not in the log, and any value of it will do.
        low, high = pbox.quantile_range(np.append(1.5 * generator.standard_normal(count), [-EDGE, EDGE]))
        row[:] = logged.get(name, (low + generator.random(count + 2) * (high - low))[:count])
        possible &= (low[-2] <= row + 1e-12 * abs(row)) & (row - 1e-12 * abs(row) <= high[-1])
    return x[:, possible]
