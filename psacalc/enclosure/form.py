"""A model's interval form: the natural extension, tightened by derivatives where that can help."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from psacalc.core.interval import Bounds, Floats
from psacalc.enclosure import arithmetic as ia
from psacalc.enclosure import rules
from psacalc.enclosure.outcome import Enclosure
from psacalc.enclosure.slopes import Gradient, differentiate
from psacalc.enclosure.sweep import ALWAYS, Range, step, taken
from psacalc.enclosure.terms import CONSTANT, PICK, Term, ancestry

_CHUNK = 8192  # boxes at a time, so that the arrays stay in the cache
_ROUNDS = 3  # of reduction to a face, each with the derivatives on the last
_OVERHEAD = 1500  # boxes that cost as much as starting an operation does
WORK = 350_000  # as IntervalForm.work counts it: some ten seconds, the default limit for a long formula
_SKIPPED = Range(ia.ENTIRE), Gradient({})


class IntervalForm:
    """Boxes are given as one Bounds of n for each input. No box's result depends on the others."""

    def __init__(self, result: Term) -> None:
        self.result = result
        self._terms = list(ancestry(result))
        last_use = {argument: term for term in self._terms for argument in term.arguments}
        self._spent = {term: {a for a in term.arguments if last_use[a] is term} for term in self._terms}
        uses, needed = Counter[Term](), {result}
        for term in reversed(self._terms):
            # The other arguments of these two only bound a rounding error.
            arguments = term.arguments[:1] if term.rule in (rules.CANCEL, rules.BLUR) else term.arguments
            if term in needed:
                needed.update(arguments)
                uses.update(arguments)
        # If nothing is used twice, the natural extension is the exact range (Moore).
        self._repeats = any(count > 1 and term.inputs for term, count in uses.items())
        self._serves = _sole_options(self._terms)
        self.work = 0.0  # done so far, in operations on a few boxes: a measure of time that needs no clock

    def enclose(self, boxes: Sequence[Bounds], threshold: float | None = None) -> Enclosure:
        """With a threshold, a box that lies wholly above it, or wholly at or below it, is not tightened."""
        box = _stacked(boxes)
        count = box.shape[2]
        result = Enclosure(np.empty(count), np.empty(count), np.empty(count, bool))
        with np.errstate(all="ignore"):
            for part in _chunks(count):
                for whole, found in zip(result, self._enclose(box[..., part], threshold), strict=True):
                    whole[part] = found
        return result

    def nowhere_defined(self, boxes: Sequence[Bounds]) -> Any:
        """For each box, whether the model is sure to have no value anywhere in it."""
        with np.errstate(all="ignore"):
            return self._natural(_stacked(boxes))[2] & ALWAYS != 0

    def slopes(self, boxes: Sequence[Bounds]) -> Bounds:
        """Ends, of shape (inputs, n), that hold each partial derivative. A jump makes both infinite."""
        box = _stacked(boxes)
        slopes = np.empty(box.shape)
        with np.errstate(all="ignore"):
            for part in _chunks(box.shape[2]):
                slopes[..., part] = self._gradient(box[..., part])[0]
        return Bounds(*slopes)

    def shares(self, boxes: Sequence[Bounds]) -> Floats:
        """Each input's share of the width, as (inputs, n): its own width times its steepest slope.

        Those for which that is infinite share the whole equally, so the caller must take turns among them.
        """
        lower, upper = _stacked(boxes)
        with np.errstate(all="ignore"):
            spread = np.fmax(ia.magnitude(self.slopes(boxes)) * (upper - lower), 0.0)
            spread = np.where(np.isinf(spread).any(axis=0), np.isinf(spread), spread)
            spread = np.fmax(spread / spread.max(axis=0), 0.0)
            return np.fmax(spread / spread.sum(axis=0), 0.0)

    def _enclose(self, box: Floats, threshold: float | None) -> Enclosure:
        lower, upper, errors = self._natural(box)
        if (doubtful := (errors != 0) & (errors & ALWAYS == 0)).any():
            # Outward rounding alone can cross a domain's edge, as in SQRT(1-x^2) up to x = 1.
            errors[doubtful] = self._natural(box[..., doubtful], rounded=False)[2] & ~ALWAYS
        empty = errors & ALWAYS != 0
        lower[empty], upper[empty] = ia.ENTIRE
        loose = self._repeats & ~empty & (box[0] < box[1]).any(axis=0)
        if threshold is not None:
            loose &= (lower <= threshold) & (upper > threshold)
        if loose.any():
            box = box[..., loose]
            slopes, noise = self._gradient(box)
            # Rounding has no bound in an unbounded box, where the ends are those of the exact values.
            noise = np.where(np.isfinite(box).all(axis=(0, 1)), noise, 0.0)
            lower[loose] = np.fmax(lower[loose], self._floor(box, slopes, 1) - noise)
            upper[loose] = np.fmin(upper[loose], noise - self._floor(box, slopes, -1))
        return Enclosure(lower, upper, errors != 0)

    def _floor(self, box: Floats, slopes: Floats, sign: int, rounds: int = _ROUNDS) -> Floats:
        """A value that sign·g is never below."""
        least, most = slopes if sign > 0 else -slopes[::-1]
        # Along an input in which it only rises or only falls, the least value lies on a face.
        flat = (least == 0) & (most == 0)
        start = np.where(flat, np.clip(0.0, *box), np.where(least >= 0, box[0], box[1]))
        fixed = ((least >= 0) | (most <= 0)) & np.isfinite(start)
        face = np.where(fixed, start, box)
        # The mean-value form g(c) + Σ gᵢ·(xᵢ - cᵢ), at the centre that makes its floor highest (Baumann).
        centre = np.clip((most * face[0] - least * face[1]) / (most - least), *face)
        centre = np.where(np.isfinite(centre), centre, np.clip(0.0, *face))
        falls = np.fmax(np.fmax(most * (centre - face[0]), -least * (face[1] - centre)), 0.0)
        fall = sum(falls) * (1 + (len(falls) + 4) * ia.EPSILON)
        floor = self._end(np.array([centre, centre]), sign) - fall
        floor = np.fmax(floor - np.abs(floor) * ia.EPSILON, -np.inf)
        smaller = (fixed & (box[0] < box[1])).any(axis=0) & (face[0] < face[1]).any(axis=0)
        if smaller.any():
            face = face[..., smaller]
            found = self._end(face, sign)
            if rounds > 1:
                found = np.fmax(found, self._floor(face, self._gradient(face)[0], sign, rounds - 1))
            floor[smaller] = np.fmax(floor[smaller], found)
        return floor

    def _end(self, box: Floats, sign: int) -> Floats:
        lower, upper, errors = self._natural(box)
        return np.where(errors & ALWAYS, -np.inf, lower if sign > 0 else -upper)

    def _natural(self, box: Floats, rounded: bool = True) -> list[Any]:
        result = self._sweep(box, rounded, False)[0]
        return [np.array(np.broadcast_to(part, box.shape[2])) for part in (*result.ends, result.errors)]

    def _gradient(self, box: Floats) -> tuple[Floats, Any]:
        gradient, slopes = self._sweep(box, True, True)[1], np.zeros(box.shape)
        for position, slope in gradient.slopes.items():
            slopes[0, position], slopes[1, position] = slope
        return slopes, 2 * gradient.noise  # doubled for the rounding of the bound itself

    def _sweep(self, box: Floats, rounded: bool, derivatives: bool) -> tuple[Range, Gradient]:
        boxes = [Bounds(*ends) for ends in zip(*box, strict=True)]
        ranges: dict[Term, Range] = {}
        gradients: dict[Term, Gradient] = {}
        wanted: dict[tuple[Term, int] | None, bool] = {None: True}
        for term in self._terms:
            if (option := self._serves[term]) and option not in wanted:
                position = ranges[option[0]]
                wanted[option] = position is not _SKIPPED[0] and taken(position, option[1]).any()
            result, gradient = _SKIPPED
            if wanted[option]:
                given = [ranges[argument] for argument in term.arguments]
                result = step(term, given, boxes, rounded)
                if derivatives:
                    gradient = differentiate(term, result, given, [gradients[a] for a in term.arguments])
                if term.rule != CONSTANT:
                    size = max(len(given) / 2, 1) * (1 + derivatives + len(gradient.slopes))
                    self.work += size * (1 + box.shape[2] / _OVERHEAD)
            ranges[term], gradients[term] = result, gradient
            for argument in self._spent[term]:
                del ranges[argument], gradients[argument]
        return result, gradient


def _sole_options(terms: Sequence[Term]) -> dict[Term, tuple[Term, int] | None]:
    """The position and the option that alone need a term, if any: a row that no box takes is skipped."""
    serves: dict[Term, tuple[Term, int] | None] = {terms[-1]: None}
    for term in reversed(terms):
        for place, argument in enumerate(term.arguments):
            option = (term.arguments[0], place - 1) if term.rule == PICK and place else serves[term]
            if option and option[0].number >= argument.number:  # the position is not known in time
                option = None
            serves[argument] = option if serves.get(argument, option) == option else None
    return serves


def _stacked(boxes: Sequence[Bounds]) -> Floats:
    """As (2, inputs, n)."""
    ends = (np.atleast_1d(np.asarray(box[side], float)) for side in (0, 1) for box in boxes)
    stacked = np.array(np.broadcast_arrays(*ends))
    stacked = stacked.reshape(2, len(boxes), stacked.shape[1])
    return stacked if (stacked[0] <= stacked[1]).all() else np.where(stacked[0] <= stacked[1], stacked, _ALL)


_ALL = np.reshape(ia.ENTIRE, (2, 1, 1))  # in place of a side that is NaN or reversed


def _chunks(count: int) -> list[slice]:
    return [slice(first, first + _CHUNK) for first in range(0, count, _CHUNK)]
