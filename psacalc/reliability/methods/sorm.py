"""The method `sorm`: the second-order reliability method, by Breitung's formula (1984).

    Pf ≈ Φ(−β) · Π (1 + β·κᵢ)^(−1/2)

The κᵢ are the principal curvatures of the limit state at the design point, positive where it bends away from
the origin. The design points and the parameters are FORM's, and their regions are combined as in FORM.
"""

import numpy as np
from scipy.special import ndtr

from psacalc.core.errors import NumberError
from psacalc.core.interval import Floats
from psacalc.core.notes import note
from psacalc.reliability.estimators.limit_state import LimitState
from psacalc.reliability.estimators.linearisation import Linearisation
from psacalc.reliability.levels import level_by_level
from psacalc.reliability.methods.form import approximate_bounds
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import Estimate

_STEP = 0.02  # of second differences, in standard deviations
_LEAST_FACTOR = 0.01  # of 1 + β·κ; nearer to 0, the surface hugs the sphere and the formula blows up


@level_by_level
def sorm(problem: Problem) -> Estimate:
    return approximate_bounds(problem, "sorm", breitung_factor, "a paraboloid")


def breitung_factor(g: LimitState, design: Linearisation) -> float:
    """The second-order probability over the first-order one."""
    if np.count_nonzero(design.multipliers) > 1:
        note(
            "A design point lies where several margins meet. It has no curvature, so it is left first-order."
        )
        return 1.0
    beta = design.index
    factors = 1 + beta * curvatures(g, design)
    if not (factors > _LEAST_FACTOR).all():
        raise NumberError(
            "SORM does not suit this model: at a design point the limit state bends towards the origin as "
            "much as a sphere about it does; use auto"
        )
    tail = ndtr(-abs(beta)) / np.sqrt(factors).prod()
    # If the origin fails, the formula gives the probability of the safe side.
    return float((tail if beta >= 0 else max(1 - tail, 0)) / ndtr(-beta))


def curvatures(g: LimitState, design: Linearisation) -> Floats:
    """The eigenvalues of the margin's Hessian within the tangent plane, over the length of its gradient."""
    active = int(design.multipliers.argmax())
    tangents = np.linalg.svd(design.normals[[active]])[2][1:].T
    size = tangents.shape[1]
    first, second = np.triu_indices(size)
    steps = _STEP * (tangents[:, first] + tangents[:, second])  # along tᵢ + tⱼ, which is 2tᵢ on the diagonal
    points = design.point[:, None] + np.hstack([steps, -steps])
    if not size:
        return np.empty(0)
    ahead, behind = np.split(g.margins([points], [[g.cut_sets[design.mode][active]]])[0][0], 2)
    sums = np.empty((size, size))  # (tᵢ + tⱼ)ᵀ·H·(tᵢ + tⱼ) = Hᵢᵢ + 2Hᵢⱼ + Hⱼⱼ
    sums[first, second] = sums[second, first] = (ahead + behind - 2 * design.margins[active]) / _STEP**2
    if not np.isfinite(sums).all():
        raise NumberError("SORM did not converge: the model is undefined beside a design point; use auto")
    diagonal = sums.diagonal() / 4
    return np.linalg.eigvalsh((sums - diagonal - diagonal[:, None]) / 2) / design.slopes[active]
