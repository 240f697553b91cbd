"""ipm_reweight: a predictor over the inputs themselves, trained on the proposal, and valid for any member.

This is approach 3 of Sadeghi, de Angelis and Patelli (2020). They re-weight one sample of the predictor for
each set of parameters. We give its edges to the sampling methods, which also reach rare failures.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from psacalc.core.interval import Bounds, Floats
from psacalc.core.notes import collect_notes
from psacalc.core.progress import watch_progress
from psacalc.models.model import Model
from psacalc.reliability.assembly import BoundEstimate
from psacalc.reliability.methods.ipm.conversion import worst_member
from psacalc.reliability.methods.ipm.proposal import Proposal
from psacalc.reliability.methods.ipm.training import REFERENCE, TrainedIpm, design_size, risk, train
from psacalc.reliability.options import Options
from psacalc.reliability.outer_loop.double_loop import extreme_probability
from psacalc.reliability.outer_loop.mean import extreme_mean
from psacalc.reliability.problem import Problem
from psacalc.surrogates.predictor import Predictor


def reweight(problem: Problem, levels: Sequence[float]) -> TrainedIpm:
    proposal = Proposal(problem.inputs, problem.copula.factor)
    x = proposal.draw(design_size(problem), problem.options.seed)
    y = problem.evaluate(list(np.ascontiguousarray(x.T)))
    return from_design(problem, proposal, x, Bounds(y, y), levels)


def from_design(
    problem: Problem, proposal: Proposal, x: Floats, y: Bounds, levels: Sequence[float]
) -> TrainedIpm:
    """From runs at points that were drawn from the proposal."""
    reference = proposal.draw(REFERENCE, problem.options.seed, stream=1)
    ipm = from_points(problem, x, y, levels, reference, without_density(problem, proposal))
    if ipm.doubt:
        return ipm
    conversion = worst_member(problem, proposal, ipm.fit.violation)
    return replace(ipm, conversion=conversion, design=(proposal, x))


def from_points(
    problem: Problem, x: Floats, y: Bounds, levels: Sequence[float], reference: Floats | None, doubt: str
) -> TrainedIpm:
    pboxes = problem.inputs.values()
    varying = np.flatnonzero([pbox.random or bool(pbox.imprecise) for pbox in pboxes]).tolist()
    fit = train(problem, x[:, varying], y, levels, None if reference is None else reference[:, varying])
    return TrainedIpm(
        fit, _OverMembers(problem, fit.predict, varying), y, fit.predict(x[:, varying]).lower, doubt=doubt
    )


def without_density(problem: Problem, proposal: Proposal) -> str:
    """Why a member could put all its probability on a set that the proposal never samples, if one could."""
    fixed = [name for name, pbox in problem.inputs.items() if pbox.imprecise and not pbox.random]
    if fixed:
        cause = f"{fixed[0]} is a bare interval"
    elif problem.free:
        cause = f"{problem.free[0]} is a free p-box"
    elif problem.dimension < len(problem.random) and proposal.factor is None:
        cause = "some inputs are perfectly correlated"
    else:
        return ""
    return (
        f"{cause}, so the worst case may lie just where no run was made; for safe limits use ipm_focal, "
        "on a model that psacalc can run"
    )


@dataclass(frozen=True)
class _Edge(Model):
    """One edge of the predictor, as a model."""

    names: Sequence[str]
    predict: Predictor
    varying: list[int]
    upper: bool

    def __call__(self, x: Sequence[Floats]) -> Floats:
        return self.predict(np.array([x[i] for i in self.varying]).T)[self.upper]


@contextmanager
def _quietly() -> Iterator[None]:
    """Notes and progress would speak of the predictor as if it were the model."""
    with collect_notes(), watch_progress(lambda status: None):
        yield


class _OverMembers:
    """The predictor is cheap, so the sampling methods search the parameters on it as on any model."""

    def __init__(self, problem: Problem, predict: Predictor, varying: list[int]) -> None:
        self._problem, self._predict, self._varying = problem, predict, varying

    def probability(self, level: float, upper: bool) -> BoundEstimate:
        """One half of the double loop: the lower edge gives the upper bound."""
        with _quietly():
            return extreme_probability(self._on_edge(not upper).at_threshold(level), upper)

    def mean(self, upper: bool) -> BoundEstimate:
        with _quietly():
            return extreme_mean(self._on_edge(upper), upper)[0]

    def _on_edge(self, upper: bool) -> Problem:
        problem, given = self._problem, self._problem.options
        options = Options(pbox=given.pbox, cov=given.cov, confidence=1 - risk(problem), seed=given.seed)
        return problem.with_model(_Edge(list(problem.inputs), self._predict, self._varying, upper), options)
