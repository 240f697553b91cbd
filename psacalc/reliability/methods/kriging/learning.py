"""Choosing the next runs: those that should remove the most variance from the bounds.

This is stepwise uncertainty reduction (Bect and others, 2012), to first order. The U function of AK-MCS would
choose the sample whose sign is least sure, however little it weighs.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from psacalc.core.interval import Floats


class MarginError(NamedTuple):
    """What the error of one margin does to one estimate."""

    candidates: Floats  # points, drawn in proportion to their effect on it
    correlation: Floats  # of the margin's errors at those points
    effect: float  # the relative change in the estimate if all of them were one sd, over the margin's leeway


def next_runs(errors: Sequence[MarginError], count: int) -> Floats:
    """A run at c removes (effect · mean over i of ρ(i, c))² from the relative variance of the estimate.

    That does not depend on what the run gives, so several can be chosen before any is made.
    """
    covariances = [error.correlation for error in errors]
    chosen = []
    for _ in range(count):
        scaled = [each / np.sqrt(np.maximum(each.diagonal(), 0) + 1e-3) for each in covariances]
        gains = np.array([each.mean(axis=0) ** 2 for each in scaled])
        gains *= np.array([[min(error.effect, 1.0) + 1e-9] for error in errors]) ** 2
        which, point = divmod(int(gains.argmax()), gains.shape[1])
        chosen.append(errors[which].candidates[point])
        covariances[which] = covariances[which] - np.outer(*[scaled[which][:, point]] * 2)
    return np.unique(chosen, axis=0)
