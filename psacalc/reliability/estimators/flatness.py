"""A design point's importance density, and a test of how well its tangent planes describe the mode."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from psacalc.core.interval import Floats
from psacalc.reliability.estimators.fitting import Cloud, ellipsoid
from psacalc.reliability.estimators.limit_state import MODEL, LimitState
from psacalc.reliability.estimators.linearisation import Linearisation
from psacalc.reliability.estimators.mixture import Parts, Spheres
from psacalc.reliability.estimators.polyhedron import FAR, Polyhedron

_SAMPLES = 16  # of the model, for each design point
_FIT_SAMPLES = 2000  # of a polyhedron, which cost no calls
_OPPOSED = -0.9  # the cosine between the normals of a band's two faces
_ALLOWANCE = 2.0  # times the greatest departure from a plane that so few samples show
_STRAIGHT = 1e-6  # a smaller departure is rounding
_LEAST_HITS = 0.25  # the share of a flat mode's polyhedron that must really fail
_MOST_BENDING = 1.5  # the scatter of ln φ that a flat mode's departure from its planes may cause


class Flatness(NamedTuple):
    design: Linearisation
    flat: bool
    probability: float  # the polyhedron's, times the share of it in which the mode occurs and the model fails
    greatest: float  # the most that the mode's probability is likely to be
    parts: Parts


def tested(g: LimitState, designs: Sequence[Linearisation], generator: Generator) -> list[Flatness]:
    if not designs:
        return []
    samples = [design.polyhedron.sample(generator, _SAMPLES) for design in designs]
    values = g.margins([u for u, _ in samples], [[*g.cut_sets[design.mode], MODEL] for design in designs])
    tests = []
    for design, (u, mass), margins in zip(designs, samples, values, strict=True):
        # How much nearer to the origin each margin's surface (row) is than its plane, at each sample.
        departures = design.offsets[:, None] - design.normals @ u - margins[:-1] / design.slopes[:, None]
        departures = np.clip(departures, -FAR, FAR)
        hits, nearer = float((margins <= 0).all(axis=0).mean()), design.multipliers @ departures
        flat = hits >= _LEAST_HITS and max(design.index, 1) * nearer.std() < _MOST_BENDING
        greatest = float(ndtr(_ALLOWANCE * nearer.max(initial=0) - design.index))
        parts = _parts(design, abs(departures[design.moving]).max(axis=1), generator)
        tests.append(Flatness(design, flat, hits * float(mass.mean()), greatest, parts))
    return tests


def _parts(design: Linearisation, departures: Floats, generator: Generator) -> Parts:
    """The polyhedron, and for failures outside it a unit normal density about the design point.

    That would seldom meet a band or a sharp corner. So if their margins are curved, a band is widened, and a
    corner gets the ellipsoid that fits it.
    """
    centre = Spheres(design.nearest[None] * (design.index > 0), np.ones(1))
    if len(departures) < 2 or departures.max() < _STRAIGHT:
        return [(0.5, design.polyhedron), (0.5, centre)]
    normals = design.normals[design.moving]
    slack = np.where((normals @ normals.T).min(axis=1) < _OPPOSED, _ALLOWANCE * departures, 0)
    polyhedron = Polyhedron(normals, design.offsets[design.moving] - slack)
    u, mass = polyhedron.sample(generator, _FIT_SAMPLES)
    return [
        (0.4, polyhedron),
        (0.2, centre),
        (0.4, ellipsoid(Cloud.of(u, mass / (mass.max() or 1) + 1e-100))),
    ]
