"""A check by importance sampling, on an estimator that can go astray without showing it.

Both start from one pilot run. So a region that the pilot run missed is seen only if the check happens on it.
"""

import math
from collections.abc import Callable

from psacalc.core.errors import NumberError
from psacalc.core.interval import Bounds
from psacalc.reliability.estimators.importance import by_importance_sampling
from psacalc.reliability.estimators.limit_state import LimitState
from psacalc.reliability.estimators.pilot import PilotRun
from psacalc.reliability.estimators.tally import Probability

_CHECK_SHARE = 0.25  # of the calls
_DOUBT, _REFUSAL = 2, 5  # standard errors between the two estimates
_HOPELESS = 0.5  # a cov at which a mean is too skewed to give limits


def cross_checked(
    g: LimitState, pilot: PilotRun, name: str, estimator: Callable[[], Probability | None]
) -> Probability:
    """The estimator's answer. If the check differs, the limits hold both; if it differs widely, an error.

    Importance sampling answers instead if the estimator gives None, for lack of calls, or cannot be checked.
    """
    if not pilot.tally.effective_failures:
        return by_importance_sampling(g, pilot)
    check = by_importance_sampling(g.share(_CHECK_SHARE), pilot)
    found = estimator()
    if found is None or not check.value:
        return min(check, by_importance_sampling(g, pilot), key=lambda probability: probability.cov)
    gap = abs(math.log((found.value + 1e-300) / check.value))
    error = math.hypot(min(found.cov, _HOPELESS), check.cov)
    if gap > _REFUSAL * error + g.problem.options.cov:
        raise NumberError(
            f"{name} did not converge: it gives {found.value:.2g} where importance sampling gives "
            f"{check.value:.2g}, so it does not suit this model; use the method auto"
        )
    low, high = found.limits
    if gap > _DOUBT * error or found.cov > g.problem.options.cov:
        low, high = min(low, check.limits.lower), max(high, check.limits.upper)
    return found._replace(limits=Bounds(low, high), undefined=found.value * check.undefined / check.value)
