"""Markov chains in standard normal space: subset simulation, and tempering from another spread."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from psacalc.core.interval import Floats
from psacalc.reliability.estimators.fitting import Cloud
from psacalc.reliability.estimators.limit_state import PointFunction
from psacalc.reliability.estimators.mixture import squared_length

LENGTH = 10  # of each chain, so that each level of subset simulation keeps a tenth of the probability
_ACCEPTANCE = 0.35  # the share of moves that the step is tuned to accept; Papaioannou has 0.44
_MOST_LEVELS = 160  # a plateau's level can be much less than a tenfold step
_MOVES = 4  # after each resampling, to part the copies


class Chains:
    """Chains whose stationary density is normal(0, sigma), cut to the region g ≤ some level.

    A move is u → √(1 − s²)·u + s·sigma·ξ with ξ standard normal. That leaves the normal density unchanged in
    any dimension, so it is accepted whenever it stays in the region. The step s is tuned as the chains run
    (the adaptive conditional sampling of Papaioannou, Betz, Zwirglmaier and Straub, 2015).
    """

    def __init__(self, g: PointFunction, generator: Generator, sigma: float = 1.0) -> None:
        self.g, self.generator, self.sigma = g, generator, sigma
        self.step = 0.6

    def run(self, points: Floats, values: Floats, level: float, moves: int) -> tuple[Floats, Floats]:
        """Start a chain at each point. Returns every state after the start, in order of time, and g there."""
        states = []
        for _ in range(moves):
            noise = self.sigma * self.generator.standard_normal(points.shape)
            trial = np.sqrt(1 - self.step**2) * points + self.step * noise
            found = self.g(trial)
            accepted = found <= level
            self.step = min(1.0, self.step * np.exp(1.5 * (accepted.mean() - _ACCEPTANCE)))
            points, values = np.where(accepted, trial, points), np.where(accepted, found, values)
            states.append((points, values))
        return np.hstack([state[0] for state in states]), np.hstack([state[1] for state in states])


class Subset(NamedTuple):
    """Samples of the region g ≤ some level, and that region's probability."""

    points: Floats
    values: Floats
    probability: float

    @property
    def failures(self) -> Floats:
        return self.points[:, self.values <= 0]

    @property
    def pf(self) -> float:
        return self.probability * float(np.mean(self.values <= 0))


def subset_simulation(chains: Chains, first: Floats, count: int, smallest: float) -> Subset:
    """The last of the nested regions g ≤ b₁, g ≤ b₂, … of subset simulation (Au and Beck, 2001).

    Pf = P(g ≤ b₁) · P(g ≤ b₂ | g ≤ b₁) ··· P(g ≤ 0 | g ≤ bₘ), and each factor is a share of samples.
    `first` are independent samples. Each level b keeps the `count` lowest, and is just below the next.
    With independent samples that makes the product unbiased (Bréhier and others, 2016). Correlation in the
    chains leaves it too great by about levels/(2·count). `count` chains from those samples fill the region.
    It ends when they all fail; or with no failure, if g is flat or the probability is below `smallest`.
    """
    subset = Subset(first, chains.g(first), 1.0)
    for _ in range(_MOST_LEVELS):
        points, values, probability = subset
        last = np.partition(values, count - 1)[count - 1]
        # If none is higher, the last is on a plateau, and the level steps off it.
        level = np.nextafter(values[values > last].min(initial=values.max()), -np.inf)
        inside = np.flatnonzero(values <= level)
        if last <= 0 or not inside.size or probability <= smallest:
            break
        seeds = np.resize(chains.generator.permutation(inside), count)
        samples = chains.run(points[:, seeds], values[seeds], level, LENGTH)
        subset = Subset(*samples, probability * len(inside) / len(values))
    return subset


def spread_out(chains: Chains, failures: Floats, count: int, moves: int) -> Cloud:
    """Samples of the failure region about some points in it: the later half of `count` chains."""
    seeds = failures[:, np.resize(chains.generator.permutation(failures.shape[1]), count)]
    points = chains.run(seeds, np.zeros(count), 0.0, moves)[0][:, moves // 2 * count :]
    return Cloud(points, np.full(points.shape[1], 1 / points.shape[1]), effective=count)


def temper(chains: Chains, failures: Floats, count: int) -> Cloud:
    """Failures under another sigma, brought to failures under 1 by a sequential Monte Carlo sampler.

    Each stage takes sigma towards 1, reweights the points, resamples and moves them (Del Moral, Doucet and
    Jasra, 2006). Only the sign of g is used, so no slope, scale or plateau can mislead it.
    """
    cloud = Cloud.of(failures, np.ones(failures.shape[1]))
    while chains.sigma != 1:
        points = chains.run(cloud.pick(chains.generator, count), np.zeros(count), 0.0, _MOVES)[0][:, -count:]
        radii = squared_length(points)
        for sigma in np.linspace(1, chains.sigma, 13)[:-1]:  # as far as leaves half of the points effective
            log_weights = 0.5 * radii * (chains.sigma**-2 - sigma**-2)
            cloud = Cloud.of(points, np.exp(log_weights - log_weights.max()))
            if cloud.effective > count / 2:
                break
        chains.sigma = float(sigma) if abs(sigma - 1) > 0.05 else 1.0
    return spread_out(chains, cloud.pick(chains.generator, count), count, _MOVES)
