"""The parameters at which the first-order reliability index is least or greatest.

At other parameters a design point's index changes, to first order, by the change in its margins over the
length of their gradient. That takes one call for each design point, so thousands of points of the box can be
tried. We search that prediction, find the design points there, and repeat within a trust region. This is the
sequential single loop of Du (2007), with every mode taken together and a global search of the box.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from psacalc.core.interval import Floats
from psacalc.reliability.budget import OutOfCalls
from psacalc.reliability.estimators.design_points import design_points, refined
from psacalc.reliability.estimators.limit_state import LimitState
from psacalc.reliability.estimators.linearisation import Linearisation, union_index
from psacalc.reliability.outer_loop.box_search import maximise, search_each
from psacalc.reliability.outer_loop.starts import inflated_start, nominal_start
from psacalc.reliability.problem import Problem

_NO_FAILURE = 1e3  # the index where no mode has even a tangent plane
_MOST_TRIALS, _LATER_TRIALS = 8000, 600  # of the prediction: in the first round, and in each after it
_MOST_MARGINS = 1e7  # worked out in one round, which bounds its memory
_MOST_PASSES = 10  # of the search for a mode's own worst parameters, each with half the step of the last
_ROUNDS = 2
_TELLING = 0.2  # a difference between indices that is worth acting on
_SAME_PLACE = 0.02  # as a share of each parameter's interval


class FirstOrder(NamedTuple):
    """The design points at one point of the parameter box."""

    g: LimitState
    designs: list[Linearisation]
    corrections: Floats | float = 0.0  # added to each design point's index (a column)

    @classmethod
    def at(cls, g: LimitState, exact: bool = False) -> "FirstOrder":
        designs = design_points(g)
        if exact:
            others = [design for design in designs if not (design.reachable and design.moving.any())]
            designs = [*refined(g, [design for design in designs if design not in others]), *others]
        return cls(g, designs)

    @property
    def score(self) -> float:
        """The index for the lower bound, and minus it for the upper, so that more is always better."""
        return float(self._score(np.array([[design.index] for design in self.designs]).reshape(-1, 1))[0])

    def predicted_indices(self, thetas: Sequence[Floats]) -> Floats:
        """For each design point (row), its index at each of its own columns of parameters."""
        points = [np.repeat(design.point[:, None], thetas[0].shape[1], axis=1) for design in self.designs]
        margins = self.g.margins(points, [self.g.cut_sets[design.mode] for design in self.designs], thetas)
        return np.array([design.index_with(rows) for design, rows in zip(self.designs, margins, strict=True)])

    def predicted_score(self, thetas: Floats) -> Floats:
        return self._score(self.predicted_indices([thetas.T] * len(self.designs)))

    def _score(self, indices: Floats) -> Floats:
        index = union_index(np.vstack([indices + self.corrections, np.full(indices.shape[1], _NO_FAILURE)]))
        return -index if self.g.upper else index


def first_order_extremes(problem: Problem, upper: bool) -> list[FirstOrder]:
    """The extreme, and its rivals from other starts; the best first. It may raise OutOfCalls."""
    middle = FirstOrder.at(LimitState(problem, problem.middle, upper))
    best = improved(middle, worst_for_each_mode(middle)[0], scan=True)
    # A model with one margin may hide other modes, which only these starts can show.
    found, spare = [best], problem.share(1 / 2 if len(problem.failure_modes.margins) == 1 else 1 / 4)
    with suppress(OutOfCalls):
        for start in inflated_start, nominal_start:
            theta = start(spare.share(1 / 2), upper, best.g.theta)
            if all(abs(theta - other.g.theta).max() > _SAME_PLACE for other in found):
                found.append(FirstOrder.at(LimitState(spare, theta, upper)))
    return sorted(found, key=lambda one: -one.score)


def improved(
    start: FirstOrder, hints: Iterable[Floats] = (), scan: bool = False, exact: bool = False
) -> FirstOrder:
    """Go to the best predicted point of the trust region. If it is no better, shrink the region."""
    problem, upper = start.g.problem, start.g.upper
    tolerance, rounds = (1e-5, 20) if exact else (0.004, _ROUNDS)
    best, reach = start, 1.0
    for done in range(rounds):
        if not best.designs:
            break
        theta = best.g.theta
        trials = min(
            problem.affordable / 4 / len(best.designs),
            _MOST_MARGINS / len(best.designs) / len(problem.failure_modes.margins),
            _MOST_TRIALS if scan and not done else _LATER_TRIALS,
        )
        starts = np.array([theta, *(hint for hint in hints if abs(hint - theta).max() <= reach)])
        place, promised = _best_predicted(best, starts, reach, trials, tolerance)
        if promised < best.score + tolerance:
            break
        trial = FirstOrder.at(LimitState(problem, place, upper), exact)
        if trial.score < best.score + min(promised - best.score, 1) / 4:
            reach = max(abs(trial.g.theta - theta).max(), 1e-6) / 3
        best = max(best, trial, key=lambda one: one.score)
    return best


def corrected_extreme(first: FirstOrder, probabilities: Mapping[int, float]) -> Floats | None:
    """The best parameters once each curved mode's index is moved to match its measured probability.

    First-order theory can overrate a mode ten thousand times, and then serve it at another's expense. None if
    that changes nothing.
    """
    corrections = np.zeros((len(first.designs), 1))
    modes, indices = np.array([(design.mode, design.index) for design in first.designs]).reshape(-1, 2).T
    for mode, probability in probabilities.items():
        if (own := modes == mode).any() and 0 < probability < 1:
            corrections[own] = -ndtri(probability) - union_index(indices[own, None])
    if not corrections.size or np.ptp(corrections) < _TELLING:
        return None
    corrected = first._replace(corrections=corrections)
    starts = np.array([first.g.theta, *worst_for_each_mode(first)[0]])
    trials = min(first.g.problem.affordable / 4 / len(first.designs), _LATER_TRIALS)
    theta, promised = _best_predicted(corrected, starts, 1.0, trials, _TELLING / 10)
    return theta if promised > corrected.score + _TELLING / 10 else None


def _best_predicted(
    first: FirstOrder, starts: Floats, reach: float, trials: float, tolerance: float
) -> tuple[Floats, float]:
    """The best point within this reach of the present one, and its predicted score."""
    low = np.maximum(first.g.theta - reach, 0)
    width = np.minimum(first.g.theta + reach, 1) - low

    def score(places: Floats) -> Floats:
        return first.predicted_score(low + places * width)

    place, value = maximise(score, (starts - low) / width, trials, first.g.generator("box scan"), tolerance)
    return low + place * width, value


def worst_for_each_mode(first: FirstOrder) -> tuple[Floats, Floats]:
    """Each design point's own worst parameters (a row), and its predicted index there.

    A mode that is remote here may govern there. There are none for the lower bound, or for a lone point.
    """
    size, count = len(first.g.theta), len(first.designs)
    if not first.g.upper or count < 2:
        return np.empty((0, size)), np.empty(0)
    passes = int(np.clip(first.g.problem.affordable / 8 / (2 * size * count), 1, _MOST_PASSES))
    thetas, scores = search_each(
        lambda thetas: -first.predicted_indices(list(thetas)),
        np.tile(first.g.theta, (count, 1)),
        0.5 ** np.arange(1, passes + 1),
    )
    return thetas, -scores
