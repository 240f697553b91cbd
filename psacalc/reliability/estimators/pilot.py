"""The pilot run: find the failure regions at one point of the parameter box, and a density that samples them.

1. Plain samples. If failure is common, there is nothing more to find.
2. Each mode's design points. Where the mode is nearly flat there, its tangent planes give its density.
3. Subset simulation of each other mode, on that mode's own margins.
4. Samples of a wider or narrower spread, and on the diagonal, for failures that no mode accounts for.
5. The cross-entropy method (Rubinstein and Kroese, 2004) gives each part its share, and fits further parts.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from psacalc.core.interval import Floats
from psacalc.reliability.estimators.chains import LENGTH, Chains, spread_out, subset_simulation, temper
from psacalc.reliability.estimators.design_points import design_points, inside_any
from psacalc.reliability.estimators.fitting import Cloud, defended, fit_parts, merge, reshared
from psacalc.reliability.estimators.flatness import tested
from psacalc.reliability.estimators.limit_state import LimitState
from psacalc.reliability.estimators.linearisation import Linearisation
from psacalc.reliability.estimators.mixture import Mixture, Parts, Spheres
from psacalc.reliability.estimators.tally import Tally

_COMMON = 0.1  # above this probability, plain Monte Carlo is as good as anything
_NEGLIGIBLE = 1e-3  # a mode's probability, as a share of the others'
_DEEPEST = 1e-20  # the least probability that subset simulation goes down to
_NUDGE, _THIN = 0.03, 0.4  # a region is thin if a move of so many sd leaves less than this share in it
_MOST_BLIND_MODES = 8  # with no design point, that are each explored; the last step covers any others
_DIAGONAL = np.array([0.5, 0.75, 1, 1.5, 2, 3, 4])  # scores that are given to all the inputs at once
_AMPLE, _MANY_INPUTS = 100_000, 12  # samples, and inputs, from which hidden regions are sought harder
_MOST_NUMBERS = 2**22  # in one array of samples
_MOST_FITS = 4  # of the cross-entropy method
_EFFICIENT = 0.1  # effective failures for each sample, at which a density needs no more fitting


class PilotRun(NamedTuple):
    """A rough estimate at one point of the parameter box, and the importance density fitted there."""

    theta: Floats
    density: Mixture
    tally: Tally
    failures: Cloud | None = None
    designs: tuple[Linearisation, ...] = ()
    curved: Mapping[int, float] = MappingProxyType({})  # the probability of each mode that is not flat
    explored: float = 0.0  # the probability of the likeliest region, as its planes or its chains measured it
    thin: bool = False  # the failure region is a narrow band or a small island


class _Region(NamedTuple):
    """Part of the failure region."""

    parts: Parts  # a density for it
    probability: float  # roughly; 0 if it is not known


def pilot_run(g: LimitState, thorough: bool = True, designs: list[Linearisation] | None = None) -> PilotRun:
    """It raises OutOfCalls if the calls do not pay for a look at every mode."""
    problem, generator = g.problem, g.generator("pilot run")
    size = int(np.clip(problem.affordable / 12, 16, 4096 if thorough else 2048))
    plain = trial_run(g, Mixture(problem.dimension), size // 4, generator)
    if plain.tally.pf > _COMMON and plain.tally.effective_failures >= 4:
        return trial_run(g, plain.density, size, generator)
    designs = design_points(g) if designs is None else designs
    regions, flat, curved = _regions_of_modes(g, designs, thorough, generator)
    regions += _regions_on_axes(g, designs)
    regions += _hidden_regions(g, flat, regions, thorough, generator)
    pilot = _adapted(g, regions, size, generator) if regions else plain
    explored, thin = max((region.probability for region in regions), default=0.0), False
    if pilot.failures:
        nudged = pilot.failures.pick(generator, 32) + _NUDGE * generator.standard_normal(
            (problem.dimension, 32)
        )
        thin = bool(np.mean(g(nudged) <= 0) < _THIN)
    pilot = pilot if pilot.failures else plain
    return pilot._replace(designs=tuple(designs), curved=curved, explored=explored, thin=thin)


def _regions_of_modes(
    g: LimitState, designs: list[Linearisation], thorough: bool, generator: Generator
) -> tuple[list[_Region], list[Linearisation], dict[int, float]]:
    """A region for each design point and each curved mode; the flat design points; the curved modes' Pf."""
    regions, flat, known = [], [], 0.0
    curved: dict[int, float] = {}  # by mode, its probability; until that is measured, the most that is likely
    for test in tested(g, [design for design in designs if design.reachable], generator):
        regions.append(_Region(test.parts, test.probability))
        if test.flat:
            flat.append(test.design)
            known += test.probability
        else:
            curved[test.design.mode] = max(curved.get(test.design.mode, 0), test.greatest)
    waiting = sorted(curved.items(), key=lambda item: -item[1])
    if thorough or not known:
        # A margin with no slope may be a staircase, such as a count, and not a constant that bars its mode.
        located = {one.mode for one in designs if one.reachable or (one.converged and one.moving.all())}
        nearest_first = dict.fromkeys([*(design.mode for design in designs), *range(len(g.cut_sets))])
        waiting += [(mode, 1.0) for mode in nearest_first if mode not in located][:_MOST_BLIND_MODES]

    while waiting := [(mode, most) for mode, most in waiting if most > _NEGLIGIBLE * known]:
        count = _chain_count(g.problem.affordable / 2 / len(waiting), thorough)
        mode, _ = waiting.pop(0)
        chains = Chains(g.of_mode(g.cut_sets[mode]), generator)
        first = generator.standard_normal((g.problem.dimension, count * LENGTH))
        subset = subset_simulation(chains, first, count, max(_NEGLIGIBLE * known, _DEEPEST))
        curved[mode] = subset.pf or subset.probability / LENGTH
        if subset.failures.size:
            cloud = spread_out(chains, subset.failures, 2 * count, LENGTH)
            probability = subset.pf * float(np.mean(g(cloud.pick(generator, count)) <= 0))
            regions.append(_Region(fit_parts(cloud, generator), probability))
            known += probability
    return regions, flat, curved


def _regions_on_axes(g: LimitState, designs: list[Linearisation]) -> list[_Region]:
    """Where one input alone causes failure, as in a sum of heavy tails, and no design point says so.

    If one mode has several design points, calls may have been too few to find them all. A search along each
    axis is much cheaper, since it needs no gradients.
    """
    found = [design for design in designs if design.reachable]
    if g.problem.affordable > _AMPLE or len(found) == len({design.mode for design in found}):
        return []
    axes = (max(found[0].index, 0) + 2) * np.eye(g.problem.dimension)
    ends = np.hstack([axes, -axes])
    ends = ends[:, ~inside_any(found, ends)]
    if not ends.size or not (ends := ends[:, g(ends) <= 0]).size:
        return []
    shares = np.ones(ends.shape[1])  # of the way to each end, at which the model is known to fail
    for step in 0.5 ** np.arange(1, 6):
        shares -= step * (g(ends * (shares - step)) <= 0)
    tails = ndtr(-shares * axes[0, 0])
    return [_Region([(1.0, Spheres((ends * shares).T, tails / tails.sum()))], float(tails.sum()))]


def _hidden_regions(
    g: LimitState, flat: list[Linearisation], known: list[_Region], thorough: bool, generator: Generator
) -> list[_Region]:
    """Failures beyond no flat mode's planes. The sign of g finds them, so its scale cannot hide them."""
    problem, dimension = g.problem, g.problem.dimension

    def elsewhere(u: Floats) -> Floats:
        values, outside = np.full(u.shape[1], np.inf), ~inside_any(flat, u, slack=1e-3)
        values[outside] = g(u[:, outside])
        return values

    sigmas, most = [3.0], 2048
    if thorough and g.upper and problem.affordable > _AMPLE:  # a missed region only widens a lower bound
        # With many inputs and one number for all its modes, a model can hide more: even about the origin.
        opaque = dimension >= _MANY_INPUTS and len(problem.failure_modes.margins) == 1
        sigmas, most = ([0.4, 2.0, 4.0], 131_072) if opaque else ([2.0, 4.0], 16_384)
    count = _chain_count(problem.affordable / 3 / len(sigmas), thorough)
    clouds = []
    # Redundant members fail when all are weak together, which a wider spread makes no likelier.
    seeds = np.tile([*_DIAGONAL, *-_DIAGONAL], (dimension, 1))
    if (seeds := seeds[:, elsewhere(seeds) <= 0]).size:
        clouds.append(spread_out(Chains(elsewhere, generator), seeds, count, 3 * LENGTH))
    for sigma in sigmas:
        chains = Chains(elsewhere, generator, sigma)
        samples = int(np.clip(problem.affordable / 16, count, min(most, _MOST_NUMBERS / dimension)))
        first = sigma * generator.standard_normal((dimension, samples))
        # Beside known regions the slope leads to their edges, so it is not followed far.
        subset = subset_simulation(chains, first, count, 1e-3 if known else 1e-12)
        if subset.failures.size:
            clouds.append(temper(chains, subset.failures, 2 * count))
    return [_Region(fit_parts(cloud, generator), 0.0) for cloud in clouds]


def _chain_count(calls: float, thorough: bool) -> int:
    """The chains that these calls would carry through a dozen levels."""
    return int(np.clip(calls / (12 * LENGTH), 5, 200 if thorough else 50))


def _adapted(g: LimitState, regions: list[_Region], size: int, generator: Generator) -> PilotRun:
    """Sample, share out the density by the weighted failures, and if it is inefficient fit to them too."""
    total = sum(region.probability for region in regions) or 1.0
    found: Parts = [
        ((0.7 * region.probability / total + 0.3 / len(regions)) * share, part)
        for region in regions
        for share, part in region.parts
    ]
    pilot = best = trial_run(g, defended(g.problem.dimension, found), size, generator)
    clouds: list[Cloud] = []
    while pilot.failures and len(clouds) < _MOST_FITS and g.problem.affordable > 1.5 * size:
        if clouds and pilot.tally.effective_failures > _EFFICIENT * size:
            break
        clouds.append(pilot.failures)
        cloud = merge(*((cloud.effective, cloud) for cloud in clouds))
        fitted = [] if pilot.tally.effective_failures > _EFFICIENT * size else fit_parts(cloud, generator)
        density = defended(g.problem.dimension, reshared([*found, *fitted], cloud))
        pilot = trial_run(g, density, size, generator)
        best = pilot if pilot.failures else best
    return best


def trial_run(g: LimitState, density: Mixture, count: int, generator: Generator) -> PilotRun:
    u = density.draw(generator, count)
    failures = u[:, g(u) <= 0]
    weights = density.weights(failures)
    tally = Tally(density.plain).add(count, weights)
    return PilotRun(
        g.theta, density, tally, Cloud.of(failures, weights) if tally.effective_failures else None
    )
