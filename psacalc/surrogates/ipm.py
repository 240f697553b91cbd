"""Fitting an interval predictor model, and the bound on its violation probability that the fit earns.

The scenario theorems need a programme that was fixed before the rows were seen. So whatever is chosen by
looking at data (scaling, centres, pruning, weights) looks only at a pilot, a random quarter of the rows.
Those rows are enclosed like the rest, but are part of the fixed programme, and earn nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from psacalc.core.interval import Bounds, Floats, Mask
from psacalc.surrogates import scenario
from psacalc.surrogates.bases import Basis, polynomial, polynomial_terms, radial
from psacalc.surrogates.predictor import Fit, TooFewRows
from psacalc.surrogates.programme import LinearBand, Optimum, narrowest

BASES = ("polynomial", "radial")
OBJECTIVES = ("plain", "weighted", "tanh")
WIDTHS = ("varying", "constant")
_TANH_STEPS = 4
_CHUNK = 4096


@dataclass(frozen=True)
class LinearSettings:
    basis: str = "polynomial"
    degree: int | None = None  # None: 2 for a polynomial that has ten rows for each term, or else 1
    centred: bool = True  # a polynomial's band is narrowest at the inputs' mean, and not at 0
    centres: int | None = None  # of a radial basis
    terms: int | None = None  # prune the basis to so many
    objective: str = "plain"
    width: str = "varying"
    discard: int = 0
    levels: Sequence[float] = (0.0,)  # the outputs near which the weighted and tanh objectives work hardest
    risk: float = 0.05  # the chance that the bound on the violation is wrong
    seed: int = 1


class LinearPredictor(NamedTuple):
    basis: Basis
    band: LinearBand

    def __call__(self, x: Floats) -> Bounds:
        parts = [self.band.at(self.basis(x[start : start + _CHUNK])) for start in range(0, len(x), _CHUNK)]
        return Bounds(*np.hstack(parts))


def fit(x: Floats, y: Bounds, settings: LinearSettings, reference: Floats | None = None) -> Fit:
    """Rows of x, with an interval y for each. A row whose y is not finite counts against the bound.

    `reference` is a sample of x that is independent of the rows, on which to scale and to average the width.
    """
    known = np.isfinite(y.lower) & np.isfinite(y.upper)
    pilot = np.zeros(len(x), bool)
    if reference is None or settings.terms or settings.objective != "plain":
        pilot[np.random.default_rng([settings.seed, 5]).permutation(len(x))[: len(x) // 4]] = True
        if (pilot & known).sum() < 2:
            raise TooFewRows(f"{known.sum()} rows with a result are too few to fit; give more")
    earning, missing = int((~pilot).sum()), int((~pilot & ~known).sum())
    points = x[pilot] if reference is None else reference
    x, y, pilot = x[known], _rows(y, known), pilot[known]

    basis = _basis(points, len(known), settings)
    if settings.terms:
        basis = _pruned(basis, x[pilot], _rows(y, pilot), settings)
    if len(x) <= len(basis) + settings.discard:
        task = f"fit {len(basis)} terms" + (f" and discard {settings.discard}" if settings.discard else "")
        raise TooFewRows(f"{len(x)} rows with a result are too few to {task}; give more, or lower the degree")
    search = _Programmes(basis(x), y, 1 if settings.width == "constant" else len(basis))
    band = search.run(basis(points), pilot, settings)

    variables = len(basis) + search.radii
    # By Helly's theorem, however many rows touch an optimum, as few as there are variables reproduce it.
    support = min(int((search.used & ~pilot).sum()), search.solves * variables + settings.discard)
    convex = search.solves == 1
    if convex and _is_exact(band, search.terms, y):
        support = min(support, len(basis))
    theorem = scenario.wait_and_judge if convex else scenario.non_convex
    earned = convex and not missing and not pilot.any()
    return Fit(
        LinearPredictor(basis, band),
        f"{settings.basis} of {len(basis)} terms, degree {max(map(len, basis.monomials))}",
        theorem(earning, support + missing, settings.risk),
        "wait-and-judge" if convex else "non-convex",
        earning,
        variables,
        support,
        scenario.a_priori(earning, variables, settings.risk) if earned else None,
        tuple(np.flatnonzero(known)[band.excess(search.terms, y) > 0].tolist()),
    )


class _Programmes:
    """A sequence of linear programmes. The rows that any of them used are enough to repeat it."""

    def __init__(self, terms: Floats, y: Bounds, radii: int) -> None:
        self.terms, self.y, self.radii = terms, y, radii
        self.retained, self.used = np.ones(len(terms), bool), np.zeros(len(terms), bool)
        self.solves = 0

    def run(self, reference: Floats, pilot: Mask, settings: LinearSettings) -> LinearBand:
        if settings.objective == "plain":
            cost = abs(reference[:, : self.radii]).mean(axis=0)
        else:
            loss = _Tanh(self.terms[pilot], _rows(self.y, pilot), self.radii, settings.levels)
            cost = loss.weighted_cost()
        solution = self._solve(cost)
        for _ in range(settings.discard):
            # The row that costs most: its price is the width saved for each unit that it comes in.
            worst = np.flatnonzero(self.retained)[
                (solution.prices * self._misses(pilot)[self.retained]).argmax()
            ]
            self.retained[worst], self.used[worst] = False, True
            solution = self._solve(cost)
        band = solution.band
        for _ in range(_TANH_STEPS if settings.objective == "tanh" else 0):
            # Frank and Wolfe's method: a blend of two bands that hold every row does so too.
            target = self._solve(*loss.slope(band)).band
            steps = [
                LinearBand(*(a + t * (b - a) for a, b in zip(band, target, strict=True))) for t in _SHARES
            ]
            if (best := min(steps, key=loss)) is steps[0]:
                break
            band = best
        return band

    def _misses(self, pilot: Mask) -> Floats:
        """How far each row is from a rough fit to the pilot, by least absolute errors. With no pilot, 1."""
        if not pilot.any():
            return np.ones(len(pilot))
        terms, middle = self.terms[:, : max(pilot.sum() // 3, 1)], (self.y.lower + self.y.upper) / 2
        weights, floor = np.ones(pilot.sum()), 1e-6 * np.ptp(middle[pilot]) or 1.0
        for _ in range(10):
            curve = terms @ np.linalg.lstsq(terms[pilot] * weights[:, None], middle[pilot] * weights)[0]
            weights = (abs(middle - curve)[pilot] + floor) ** -0.5
        return np.maximum(self.y.upper - curve, curve - self.y.lower)

    def _solve(self, cost: Floats, tilt: Floats | None = None) -> Optimum:
        solution = narrowest(self.terms[self.retained], _rows(self.y, self.retained), cost, tilt)
        self.used[self.retained] |= solution.touching
        self.solves += 1
        return solution


_SHARES = (0.0, 0.125, 0.25, 0.5, 1.0)


class _Tanh:
    """The mean of tanh(upper) - tanh(lower), measured from the nearest level: a smooth count of doubt."""

    def __init__(self, terms: Floats, y: Bounds, radii: int, levels: Sequence[float]) -> None:
        middle, choices = (y.lower + y.upper) / 2, np.asarray(levels)
        self.terms, self.spread = terms, abs(terms[:, :radii])
        self.level = choices[abs(middle[:, None] - choices).argmin(axis=1)]
        self.unit = float(middle.std()) / 2 or 1.0
        self.distance = np.maximum(abs(middle - self.level) / self.unit, 1e-9)

    def __call__(self, band: LinearBand) -> float:
        lower, upper = self._squashed(band)
        return float((upper - lower).mean())

    def weighted_cost(self) -> Floats:
        """The convex stand-in: each row's width is weighted by tanh(y)/y."""
        return np.tanh(self.distance) / self.distance @ self.spread

    def slope(self, band: LinearBand) -> tuple[Floats, Floats]:
        """With respect to the radii, and to the centre."""
        lower, upper = (1 - end**2 + 1e-6 for end in self._squashed(band))
        return (upper + lower) @ self.spread, (upper - lower) @ self.terms

    def _squashed(self, band: LinearBand) -> list[Floats]:
        return [np.tanh((end - self.level) / self.unit) for end in band.at(self.terms)]


def _is_exact(band: LinearBand, terms: Floats, y: Bounds) -> bool:
    """A band of no width is a curve through the rows, which one row for each term is enough to fix."""
    lower, upper = band.at(terms)
    return (upper - lower).max() <= 1e-8 * np.ptp(y.upper) and np.linalg.matrix_rank(terms) == terms.shape[1]


def _basis(points: Floats, rows: int, settings: LinearSettings) -> Basis:
    if settings.basis == "radial":
        centres = settings.centres or min(max(rows // 25, 2), 40)
        return radial(points, 1 if settings.degree is None else settings.degree, centres)
    default = 2 if polynomial_terms(points.shape[1], 2) <= min(rows / 10, 250) else 1
    return polynomial(points, default if settings.degree is None else settings.degree, settings.centred)


def _pruned(basis: Basis, x: Floats, y: Bounds, settings: LinearSettings) -> Basis:
    """Fit, drop the terms that add least to the band, and fit again. The constant stays."""
    while (spare := len(basis) - (settings.terms or 1)) > 0:
        terms = basis(x)
        size = abs(terms).mean(axis=0)
        band = narrowest(terms, y, size[: 1 if settings.width == "constant" else None]).band
        share = size * (abs(band.centre) + np.pad(band.radius, (0, len(basis) - len(band.radius))))
        basis = basis.only([0, *sorted(1 + np.argsort(share[1:])[(spare + 2) // 3 :])])
    return basis


def _rows(y: Bounds, chosen: Mask) -> Bounds:
    return Bounds(y.lower[chosen], y.upper[chosen])
