"""From a probability under the proposal h to the most that it can be under any member f of the p-boxes.

All that is known of the set where the predictor is wrong is that h gives it ε at most. By Neyman and
Pearson's lemma, the worst such set is where w = f/h is greatest, and for every λ > 0

    P_f(set) ≤ λ·ε + E_f[max(1 - λ/w, 0)].
"""

from dataclasses import dataclass

import numpy as np

from psacalc.core.interval import Floats
from psacalc.distributions.copula import copula_log_density
from psacalc.reliability.methods.ipm.proposal import Proposal
from psacalc.reliability.outer_loop.box_search import maximise
from psacalc.reliability.outer_loop.common_points import CommonPoints
from psacalc.reliability.problem import Problem

_SEARCH_SAMPLES, _SAMPLES = 4096, 2**17
_SEARCH_MARGIN = 1.03  # for what the search among members may leave
_STARTS = 6  # of that search under a copula, which ties the inputs together and so makes several peaks


@dataclass(frozen=True)
class Conversion:
    ratios: Floats | None = None  # h/f on a sample of the worst member, rising; None where f is h

    def __call__(self, eps: float) -> float:
        if self.ratios is None or not eps:
            return eps
        value, error = _worst_set(self.ratios, eps)
        return min(1.0, _SEARCH_MARGIN * value + 4 * error)

    def inverse(self, probability: float) -> float:
        """About the ε that converts to this probability."""
        if self.ratios is None:
            return probability
        share = probability / _SEARCH_MARGIN
        return share * float(self.ratios[: 1 + int(share * len(self.ratios))].mean())


def worst_member(problem: Problem, proposal: Proposal, eps: float) -> Conversion:
    if not proposal.covers and proposal.factor is problem.copula.factor:
        return Conversion()
    generator, size = problem.generator("worst member"), len(problem.parameters)
    few, many = (
        CommonPoints(problem, generator.standard_normal((problem.dimension, count)))
        for count in (_SEARCH_SAMPLES, _SAMPLES)
    )

    @np.errstate(all="ignore")
    def ratios(points: CommonPoints, theta: Floats) -> Floats:
        """h/f on a member's own samples, rising. It is 0 where the member has an atom."""
        x = np.transpose([side.lower for side in points.box(theta[None])])
        return np.sort(np.nan_to_num(1 / weights(problem, proposal, x, theta), posinf=1e130))

    def score(thetas: Floats) -> Floats:
        return np.log([_worst_set(ratios(few, theta), eps)[0] for theta in thetas])

    starts = generator.random((2 if problem.copula.independent else _STARTS, 1, size)).round()
    peaks = np.unique([maximise(score, start, 0, generator, 0.005)[0] for start in starts], axis=0)
    return Conversion(max((ratios(many, theta) for theta in peaks), key=lambda r: _worst_set(r, eps)[0]))


def weights(problem: Problem, proposal: Proposal, x: Floats, theta: Floats) -> Floats:
    """f/h at the rows of x: the ratio of the marginal densities, times that of the copulas."""
    log_weight, under_f, under_h = np.zeros(len(x)), [], []
    copulas = not problem.copula.independent and (proposal.covers or proposal.factor is None)
    for (name, pbox), column in zip(problem.inputs.items(), x.T, strict=True):
        member = problem.member(name, theta)
        if cover := proposal.covers.get(name):
            log_weight += pbox.log_density(column, member) - cover.log_density(column)
        if pbox.random and copulas:
            under_f.append(pbox.to_score(column, member).clip(-30, 30))
            under_h.append(cover.to_score(column) if cover else under_f[-1])
    if copulas:
        log_weight += copula_log_density(problem.copula.factor, np.array(under_f))
        log_weight -= copula_log_density(proposal.factor, np.array(under_h))
    return np.exp(log_weight)


def _worst_set(ratios: Floats, eps: float) -> tuple[float, float]:
    """The bound at the best λ, where the points with w > λ have the probability ε under h; and its error."""
    count = len(ratios)
    edge = ratios[min(int(np.searchsorted(np.cumsum(ratios), eps * count)), count - 1)]  # 1/λ
    if not edge > 0:
        return 1.0, 0.0
    excess = np.maximum(1 - ratios / edge, 0)
    return eps / float(edge) + float(excess.mean()), (float(excess.std()) + count**-0.5 / 2) / count**0.5
