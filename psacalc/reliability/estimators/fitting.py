"""Fitting an importance density to weighted failure points.

The best density is φ cut to the failure region. A mixture is fitted to samples of that by maximum likelihood,
which is the cross-entropy method with a Gaussian mixture (Kurtz and Song, 2013).
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from psacalc.core.interval import Floats
from psacalc.reliability.estimators.mixture import Ellipsoid, Mixture, Parts, Spheres, centred, log_sum_exp

_MOST_CENTRES = 128
_MOST_ELLIPSOIDS = 6
_POINTS_PER_DIMENSION = 150  # more would only slow the fit
# Defensive parts about the origin (Hesterberg, 1995): shares, by standard deviation. The first bounds every
# weight, and the others keep a watch on regions that the fit does not know.
_DEFENCE = {1.0: 0.04, 2.0: 0.08, 3.0: 0.04}
_ELLIPSOID_SHARE = 0.4
_POOLING = 1.2  # times the scatter that chance gives to the variances of a sample
_WIDENING = 1.5  # of an ellipsoid's variances, since a density that is too narrow gives heavy weights


class Cloud(NamedTuple):
    """Points (columns) with weights that sum to 1, worth `effective` independent points."""

    points: Floats
    weights: Floats
    effective: float

    @classmethod
    def of(cls, points: Floats, weights: Floats) -> "Cloud":
        weights = weights / weights.sum()
        return cls(points, weights, float(1 / (weights @ weights)))

    def pick(self, generator: Generator, count: int) -> Floats:
        """Points of equal weight, by systematic resampling."""
        marks = (np.arange(count) + generator.random()) / count
        return self.points[:, np.searchsorted(np.cumsum(self.weights)[:-1], marks)]


def merge(*clouds: tuple[float, Cloud]) -> Cloud:
    total = sum(share for share, _ in clouds)
    return Cloud(
        np.hstack([cloud.points for _, cloud in clouds]),
        np.concatenate([share / total * cloud.weights for share, cloud in clouds]),
        total**2 / sum(share**2 / cloud.effective for share, cloud in clouds),
    )


def fit(cloud: Cloud, generator: Generator) -> Mixture:
    return defended(len(cloud.points), fit_parts(cloud, generator))


def defended(dimension: int, parts: Parts) -> Mixture:
    scale = (1 - sum(_DEFENCE.values())) / sum(share for share, _ in parts)
    defence = [(share, centred(dimension, sigma)) for sigma, share in _DEFENCE.items()]
    return Mixture(dimension, [*((scale * share, part) for share, part in parts), *defence])


def fit_parts(cloud: Cloud, generator: Generator) -> Parts:
    """Unit spheres, whose weights have light tails, and ellipsoids, for small, thin or wide regions."""
    if len(cloud.weights) > (most := _POINTS_PER_DIMENSION * int(np.clip(len(cloud.points), 7, 24))):
        cloud = Cloud(cloud.pick(generator, most), np.full(most, 1 / most), min(cloud.effective, most))
    ellipsoids = [(_ELLIPSOID_SHARE * share, part) for share, part in _ellipsoids(cloud, generator)]
    return [(1 - _ELLIPSOID_SHARE, _spheres(cloud, generator)), *ellipsoids]


def reshared(parts: Parts, cloud: Cloud) -> Parts:
    """The shares that fit the points best, by expectation–maximisation (Cappé and others, 2008).

    Every part keeps a quarter of its old share, since its region may only have been unlucky in the sample.
    """
    old = np.array([share for share, _ in parts]) / sum(share for share, _ in parts)
    ratios = np.array([part.log_ratio(cloud.points) for _, part in parts])
    ratios, shares = np.exp(ratios - ratios.max(axis=0)), old
    for _ in range(5):
        shares = shares * (ratios @ (cloud.weights / (shares @ ratios + 1e-300)))
    return [(float(share), part) for share, (_, part) in zip(0.75 * shares + 0.25 * old, parts, strict=True)]


def _spheres(cloud: Cloud, generator: Generator) -> Spheres:
    """Add centres where the weights φ/q would be largest, until they no longer pay for their noise."""
    points, weights, effective = cloud
    spheres = Spheres((points @ weights)[None], np.ones(1))
    log_ratio = log_sum_exp(spheres.log_terms(points))
    for _ in range(7):
        count = len(spheres.shares)
        added = min(max(3, count), _MOST_CENTRES - count, int(effective / len(points)) - count)
        if added < 1:
            break
        neglected = Cloud.of(points, weights * np.exp(log_ratio.min() - log_ratio) + 1e-300)
        centres = np.vstack([spheres.centres, neglected.pick(generator, added).T])
        shares = np.concatenate([spheres.shares * count, np.ones(added)]) / (count + added)
        spheres = _expectation_maximisation(Spheres(centres, shares), cloud)
        before, log_ratio = log_ratio, log_sum_exp(spheres.log_terms(points))
        if weights @ (log_ratio - before) < 0.02 + 0.5 * added * len(points) / effective:
            break
    counts = spheres.shares * effective
    shrunk = [_shrunk(centre, 1 / count) for centre, count in zip(spheres.centres, counts, strict=True)]
    return Spheres(np.array(shrunk), spheres.shares)


def _expectation_maximisation(spheres: Spheres, cloud: Cloud) -> Spheres:
    for _ in range(4):
        terms = spheres.log_terms(cloud.points)
        claims = np.exp(np.maximum(terms - terms.max(axis=0), -50))
        claims *= cloud.weights / claims.sum(axis=0)
        mass = claims.sum(axis=1)
        used = mass > 1e-9
        shares = mass[used] + 0.1 / used.sum()  # a region's share is uncertain, so none is starved
        spheres = Spheres(claims[used] @ cloud.points.T / mass[used, None], shares / shares.sum())
    return spheres


def _ellipsoids(cloud: Cloud, generator: Generator) -> list[tuple[float, Ellipsoid]]:
    """One for each k-means cluster."""
    points, weights, effective = cloud
    count = int(np.clip(effective / (10 * len(points) ** 2), 1, _MOST_ELLIPSOIDS))
    centres = cloud.pick(generator, 1).T
    for _ in range(count - 1):
        distance = np.min([np.sum((points.T - centre) ** 2, axis=1) for centre in centres], axis=0)
        centres = np.vstack([centres, Cloud.of(points, weights * distance + 1e-300).pick(generator, 1).T])
    for _ in range(4):
        nearest = np.argmax(centres @ points - 0.5 * np.sum(centres**2, axis=1)[:, None], axis=0)
        claims = (nearest == np.arange(len(centres))[:, None]) * weights
        claims = claims[claims.sum(axis=1) > 1e-9]
        centres = claims @ points.T / claims.sum(axis=1)[:, None]
    return [
        (share, ellipsoid(Cloud(points[:, claim > 0], claim[claim > 0] / share, effective * share)))
        for claim, share in zip(claims, claims.sum(axis=1), strict=True)
    ]


def ellipsoid(cloud: Cloud) -> Ellipsoid:
    """Variances that differ by no more than chance would (the Marchenko-Pastur law) are pooled."""
    points, weights, effective = cloud
    centre = points @ weights
    offsets = points - centre[:, None]
    variances, axes = np.linalg.eigh((offsets * weights) @ offsets.T)
    chance = _POOLING * np.sqrt(len(points) / effective)
    typical = np.sort(variances)[len(variances) // 2]
    pooled = (variances >= typical * (1 - chance) ** 2) & (variances <= typical * (1 + chance) ** 2)
    if chance >= 1 or not pooled.any():
        pooled[:] = True
    variance = max(variances[pooled].mean() * (1 + 0.5 / len(points)), 1e-18)
    axes, scales = axes[:, ~pooled], np.sqrt(np.maximum(_WIDENING * variances[~pooled], 1e-18))
    change = _shrunk(centre, variance / effective) - centre
    return Ellipsoid(centre + change - axes @ (axes.T @ change), axes, scales, float(np.sqrt(variance)))


def _shrunk(centre: Floats, variance: float) -> Floats:
    """A centre whose coordinates each have this sampling variance, drawn towards their common value.

    In many dimensions their errors would add up to a useless density. Coordinates that clearly stand out are
    left alone, and the rest get the James–Stein estimate (Efron and Morris, 1973).
    """
    ordinary = abs(centre - np.median(centre)) < 3 * np.sqrt(variance)
    if ordinary.sum() < 8:
        return centre
    deviations = np.where(ordinary, centre - centre[ordinary].mean(), 0)
    return centre - deviations * min(1, (ordinary.sum() - 3) * variance / (deviations @ deviations + 1e-300))
