"""Ways to compare the failure probability at one theta with that at others.

With one fixed sample, a difference between two thetas is far less noisy than either estimate.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import lru_cache

import numpy as np

from psacalc.core.interval import Floats
from psacalc.distributions.copula import copula_log_density
from psacalc.reliability.estimators.limit_state import LimitState
from psacalc.reliability.estimators.mixture import Mixture, squared_length
from psacalc.reliability.estimators.pilot import pilot_run
from psacalc.reliability.estimators.tally import Tally
from psacalc.reliability.outer_loop.common_points import CommonPoints
from psacalc.reliability.problem import CHUNK, Problem

_TINY = 1e-300
_UNTRUSTED = -1e3  # below the logarithm of any probability, and its negative
_TRUSTED_SHARE = 1 / 20  # of the effective failures, that must be left after reweighting
_CLEAR_OF_NOISE = 2.5  # the standard errors by which reweighting must show a gain


class Comparison(ABC):
    name: str  # for the report

    @abstractmethod
    def tally(self, theta: Floats) -> Tally:
        """The estimate at one theta."""

    @abstractmethod
    def score(self, thetas: Floats) -> Floats:
        """ln Pf for the upper bound, and minus it for the lower, so that more is always better."""


class SeparateRuns(Comparison):
    """The plain double loop: a pilot run of its own at each theta."""

    name = "a pilot run at each point"

    def __init__(self, g: LimitState, samples: float) -> None:
        self.g, self.samples = g, samples
        self._tallies: dict[bytes, Tally] = {}

    def tally(self, theta: Floats) -> Tally:
        if theta.tobytes() not in self._tallies:
            part = self.g.share(self.samples / max(self.g.problem.affordable, self.samples))
            self._tallies[theta.tobytes()] = pilot_run(replace(part, theta=theta), thorough=False).tally
        return self._tallies[theta.tobytes()]

    def score(self, thetas: Floats) -> Floats:
        return (1 if self.g.upper else -1) * np.log([self.tally(theta).pf + _TINY for theta in thetas])


class FixedSample(Comparison):
    """An importance sample, drawn for the parameters of g."""

    def __init__(self, g: LimitState, density: Mixture, count: int) -> None:
        self.g, self.count = g, count
        self.u = density.draw(g.generator("fixed sample"), count)
        self.weights = density.weights(self.u)

    @abstractmethod
    def terms(self, thetas: Floats) -> Floats:
        """Each sample's weight where it fails, and 0 where not; a row for each theta."""

    def tally(self, theta: Floats) -> Tally:
        return Tally(plain=False).add(self.count, self.terms(theta[None])[0])

    def score(self, thetas: Floats) -> Floats:
        step = max(1, 4 * CHUNK // max(self.u.shape[1], 1))
        return np.concatenate(
            [self._score(self.terms(part)) for part in np.split(thetas, range(step, len(thetas), step))]
        )

    def _score(self, terms: Floats) -> Floats:
        return (1 if self.g.upper else -1) * np.log(terms.sum(axis=1) / self.count + _TINY)


class CommonRandomNumbers(FixedSample):
    """The model is run again at the same u for each theta."""

    name = "common random numbers"

    def __init__(self, g: LimitState, density: Mixture, count: int) -> None:
        super().__init__(g, density, count)
        self._points = CommonPoints(g.problem, self.u)

    def terms(self, thetas: Floats) -> Floats:
        return (self._points.limit_states(thetas, self.g.upper) <= 0) * self.weights


class Reweighting(FixedSample):
    """The inputs keep their values x, and each weight is multiplied by f(x; theta)/f(x; the first theta).

    It needs no new calls (Zhang and Shields, 2018, use it for imprecise probabilities).
    """

    name = "reweighting"

    def __init__(self, g: LimitState, density: Mixture, count: int) -> None:
        super().__init__(g, density, count)
        failed = g(self.u) <= 0
        self.u, self.weights = self.u[:, failed], self.weights[failed]
        box = dict(zip(g.problem.inputs, g.problem.box(self.u, g.theta), strict=True))
        self._values = {p.input: box[p.input].lower for p in g.problem.parameters}
        self._scores = g.problem.input_scores(self.u, g.theta)
        self._marginal = lru_cache(2 * len(box))(  # a sweep moves one input at a time
            lambda name, *member: g.problem.inputs[name].log_density(self._values[name], dict(member))
        )
        self._at_start = self._log_density(g.theta)

    def terms(self, thetas: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            change = np.array([self._log_density(theta) for theta in thetas]) - self._at_start
        return self.weights * np.exp(np.minimum(np.nan_to_num(change, nan=-np.inf), 100))

    def _score(self, terms: Floats) -> Floats:
        """Less its noise: every parameter changes the weights, even one that has no effect on Pf."""
        shares, first = terms / (terms.sum(axis=1, keepdims=True) + _TINY), self.weights / self.weights.sum()
        noise = np.sqrt(squared_length((shares - first).T))
        trusted = (squared_length(shares.T) < first @ first / _TRUSTED_SHARE) & terms.any(axis=1)
        return np.where(trusted, super()._score(terms) - _CLEAR_OF_NOISE * noise, _UNTRUSTED)

    @np.errstate(all="ignore")
    def _log_density(self, theta: Floats) -> Floats:
        """Of the inputs: the marginal densities times the copula's."""
        problem = self.g.problem
        members = {name: problem.member(name, theta) for name in self._values}
        total = np.sum([self._marginal(name, *member.items()) for name, member in members.items()], axis=0)
        if (factor := problem.factor_at(theta)) is None:
            return total
        z = self._scores | {
            name: problem.inputs[name].to_score(x, members[name]) for name, x in self._values.items()
        }
        return total + copula_log_density(factor, np.array([z[name] for name in problem.random]))


def can_reweight(problem: Problem) -> bool:
    """Whether the inputs have a density at every theta, on one support."""
    varied = {parameter.input for parameter in problem.parameters}
    full_rank = problem.dimension == len(problem.random)
    return full_rank and all(problem.inputs[name].reweightable for name in varied)
