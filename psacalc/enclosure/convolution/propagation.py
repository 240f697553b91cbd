"""The inputs' focal elements, carried through a formula to the probability of failure.

A function of one variable is interval arithmetic on each of that variable's elements. A combination of
independent variables is found by `operations`, and rounded outward to the grid again. Every variable has one
element more than the grid, which holds the probability that the term may have no value.

Arrays are (boxes, elements), with a row for each box of the shared variables; either size may be 1.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from psacalc.core.interval import Bounds, Floats
from psacalc.enclosure import arithmetic as ia
from psacalc.enclosure import rules
from psacalc.enclosure.convolution import operations
from psacalc.enclosure.convolution.grid import Grid, StepCdf
from psacalc.enclosure.convolution.operations import PointMasses
from psacalc.enclosure.convolution.structure import Structure, is_extreme, is_sum
from psacalc.enclosure.rules import Rule
from psacalc.enclosure.sweep import ANY_ERROR, MAY_FAIL, Range, step
from psacalc.enclosure.terms import INPUT, Term

_LATTICE_POINTS = 4  # for each element of the grid
_TUPLES = 64  # of elements in a general combination, for each element of the grid
_SUM_ULPS = 16  # for each operation so far: a sum may be added in any order, and Excel may cancel it to 0
_NEAR_OVERFLOW = 1e300

# What things cost, in interval operations on one element.
_START, _GATHER, _SORT, _MULTIPLICATION = 2000, 0.5, 8, 0.006


class RandomSet(NamedTuple):
    """One variable in one box: the terms that are functions of it, with a value for each of its elements."""

    terms: list[Range]
    masses: Floats


class Rounded(NamedTuple):
    """A combination on the grid, given that it has a value, and the probabilities that it has and has not."""

    elements: Bounds
    defined: float
    undefined: float

    @property
    def range(self) -> Range:
        ends = Bounds(np.append(self.elements.lower, -np.inf), np.append(self.elements.upper, np.inf))
        return Range(ends, np.append(np.zeros(len(ends.lower) - 1, np.int8), np.int8(ANY_ERROR)))


class Propagation:
    """`inputs` has each input's elements, or its one interval. `charge` is told of all the work."""

    def __init__(
        self, structure: Structure, grid: Grid, inputs: Sequence[Bounds], charge: Callable[[float], None]
    ) -> None:
        self.structure, self.grid, self._inputs, self._charge = structure, grid, inputs, charge
        self._ranges: dict[Term, Range] = {}
        self._masses: dict[Term | None, Floats] = {None: np.ones((1, 1))}
        for term in structure.operands:
            if term not in structure.conditional:
                self._calculate(term)
        self._shared = {term: self._ranges[term] for term in structure.shared}

    def probabilities(self, scores: Sequence[Bounds], level: float) -> Floats:
        """For each box of the shared variables' scores: P(surely failed), P(in doubt), P(surely safe), and
        the part of the doubt in which the model may have no value."""
        defined, undefined = 1.0, 0.0
        for term, sides in zip(self.structure.shared, scores, strict=True):
            low, high = self.grid.hull(Bounds(*(end[0] for end in self._shared[term].ends)), sides)
            self._ranges[term] = Range(Bounds(low[:, None], high[:, None]))
            masses = self._masses[term][0]
            defined, undefined = defined * masses[:-1].sum(), undefined + defined * masses[-1]
        for term in self.structure.operands:
            if term in self.structure.conditional:
                self._calculate(term)
        result = self.structure.result
        (lower, upper), errors, _ = self._ranges[result]
        failed, safe = (errors == 0) & (upper <= level), (errors == 0) & (lower > level)
        masses = defined * self._masses[self.structure.variable[result]]
        sums = [(masses * chosen).sum(axis=1) for chosen in (failed, ~(failed | safe), safe, errors != 0)]
        return np.array([sums[0], sums[1] + undefined, sums[2], sums[3] + undefined])

    def _calculate(self, term: Term) -> None:
        operands = self.structure.operands[term]
        given = [self._ranges[operand.term] for operand in operands]
        variables = [self.structure.variable[operand.term] for operand in operands]
        if is_sum(term) or is_extreme(term):
            self._charge(len(given) * (_START + _GATHER * math.prod(_shape(given))))
        if is_sum(term):
            signed = [_negated(r) if o.subtracted else r for r, o in zip(given, operands, strict=True)]
            if not (term.stepped and _whole_numbers(signed)):  # counts are added exactly
                signed = [_widened(part, _SUM_ULPS * term.number) for part in signed]
            given, variables = _by_variable(ia.add, signed, variables)
        elif is_extreme(term):
            given, variables = _by_variable(term.rule.ends, given, variables)  # type: ignore[union-attr]
        if term in self.structure.combines:
            self._combine(term, given, variables)
        elif is_sum(term) or is_extreme(term):
            self._ranges[term] = given[0]
        elif term.rule != INPUT:
            self._ranges[term] = self._step(term, given)
        elif len((ends := self._inputs[term.value]).lower) == 1:
            self._ranges[term] = Range(Bounds(ends.lower[None], ends.upper[None]))
        else:  # an input always has a value, so its further element is a copy with no mass
            self._ranges[term] = Range(Bounds(*(np.append(end, end[-1])[None] for end in ends)))
            self._masses[term] = np.append(self.grid.masses, 0.0)[None]

    def _step(self, term: Term, given: Sequence[Range]) -> Range:
        """Interval arithmetic on arrays that broadcast."""
        shape = _shape(given)
        self._charge(_START + math.prod(shape) * (term.rule.cost if isinstance(term.rule, Rule) else 1))
        flat = [_changed(part, lambda x: np.broadcast_to(x, shape).ravel()) for part in given]
        return _changed(step(term, flat, ()), lambda x: np.broadcast_to(x, math.prod(shape)).reshape(shape))

    def _combine(self, term: Term, given: Sequence[Range], variables: Sequence[Term | None]) -> None:
        distinct = list(dict.fromkeys(variables))
        arrays = [*(part.ends.lower for part in given), *(self._masses[v] for v in distinct)]
        given, rows = [_changed(part, np.asarray) for part in given], []
        for box in range(max(map(len, arrays))):
            sets = {v: RandomSet([], _row(self._masses[v], box)) for v in distinct}
            for part, variable in zip(given, variables, strict=True):
                sets[variable].terms.append(
                    Range(Bounds(*(_row(end, box) for end in part.ends)), _row(part.errors, box))
                )
            if is_sum(term):
                rows.append(self._sum(term, list(sets.values())))
            elif is_extreme(term):
                rows.append(self._extreme(list(sets.values()), greatest=term.rule is rules.ranked(-1)))
            else:
                rows.append(self._general(term, list(sets.values()), [distinct.index(v) for v in variables]))
        ends = np.array([row.range.ends for row in rows]).swapaxes(0, 1)
        self._ranges[term] = Range(Bounds(*ends), rows[0].range.errors[None])
        self._masses[term] = np.array([self._element_masses(row) for row in rows])

    def _element_masses(self, rounded: Rounded) -> Floats:
        return np.append(rounded.defined * self.grid.masses, rounded.undefined)

    def _sum(self, term: Term, sets: Sequence[RandomSet]) -> Rounded:
        lower, upper, defined, undefined = self._defined_parts(sets)
        if not defined:
            return self._never_defined()
        spacing, sd = operations.lattice_step(
            [*lower, *upper], int(2**0.5 * _LATTICE_POINTS * self.grid.size)
        )
        if not spacing <= sd * 2 * self.grid.reach / np.sqrt(_TUPLES * self.grid.size):
            return self._sum_in_pairs(term, sets)  # a heavy tail would make the lattice too coarse
        found = []
        for parts in lower, [part.negated() for part in upper]:
            steps, multiplications = operations.sum_rounded_down(parts, spacing, self.grid.masses[0])
            self._charge(multiplications * _MULTIPLICATION)
            found.append(steps)
        return Rounded(self.grid.enclosing(found[0], found[1].negated()), defined, undefined)

    def _sum_in_pairs(self, term: Term, sets: Sequence[RandomSet]) -> Rounded:
        addition, pending = term.graph.make(rules.ADD, [term, term]), list(sets)
        while True:
            total = self._general(addition, pending[:2], [0, 1])
            if len(pending) == 2:
                return total
            pending = [*pending[2:], RandomSet([total.range], self._element_masses(total))]

    def _extreme(self, sets: Sequence[RandomSet], greatest: bool) -> Rounded:
        *ends, defined, undefined = self._defined_parts(sets)
        if not defined:
            return self._never_defined()
        if greatest:
            found = [operations.least_of([part.negated() for part in parts]).negated() for parts in ends]
        else:
            found = [operations.least_of(parts) for parts in ends]
        return Rounded(self.grid.enclosing(*found), defined, undefined)

    def _general(self, term: Term, sets: Sequence[RandomSet], owners: Sequence[int]) -> Rounded:
        """Interval arithmetic on every tuple of elements. Argument i is a term of `sets[owners[i]]`."""
        random = sum(len(each.masses) > 1 for each in sets)
        count = int(min((_TUPLES * self.grid.size) ** (1 / random), self.grid.size))
        groups = np.append(np.arange(count) * self.grid.size // count, self.grid.size)
        masses, terms = np.ones(1), []
        for axis, each in enumerate(sets):
            shape = [-1 if other == axis else 1 for other in range(len(sets))]
            starts = groups[groups < (len(each.masses) if each.masses[-1] else self.grid.size)]
            masses = masses * np.add.reduceat(each.masses, starts).reshape(shape)
            terms.append([_merged(part, starts, shape) for part in each.terms])
        result = self._step(term, [terms[owner].pop(0) for owner in owners])
        (lower,), (upper,), defined, undefined = self._defined_parts(
            [RandomSet([_changed(result, np.ravel)], masses.ravel())]
        )
        if not defined:
            return self._never_defined()
        return Rounded(self.grid.enclosing(StepCdf.of(*lower), StepCdf.of(*upper)), defined, undefined)

    def _defined_parts(
        self, sets: Sequence[RandomSet]
    ) -> tuple[list[PointMasses], list[PointMasses], float, float]:
        """The lower and the upper ends where there is a value, P(all have one), and P(some may have none)."""
        self._charge(sum(_START + _SORT * len(each.masses) for each in sets))
        lower, upper, defined, undefined = [], [], 1.0, 0.0
        for (part,), masses in sets:
            valued = part.errors == 0
            share, present = masses[valued].sum(), valued & (masses > 0)
            defined, undefined = defined * share, undefined + defined * masses[~valued].sum()
            lower.append(PointMasses(part.ends.lower[present], masses[present] / share))
            upper.append(PointMasses(part.ends.upper[present], masses[present] / share))
        return lower, upper, defined, undefined

    def _never_defined(self) -> Rounded:
        return Rounded(Bounds(*np.zeros((2, self.grid.size))), 0.0, 1.0)


def _shape(parts: Sequence[Range]) -> tuple[int, ...]:
    return np.broadcast_shapes((1, 1), *(np.shape(part.ends.lower) for part in parts))


def _changed(part: Range, change: Callable[[Any], Any]) -> Range:
    """The same change of shape, made to the ends and to the errors."""
    *ends, errors = np.broadcast_arrays(*part.ends, part.errors)
    return Range(Bounds(*map(change, ends)), change(errors))


def _row(array: Any, box: int) -> Any:
    return array[box if len(array) > 1 else 0]


def _negated(part: Range) -> Range:
    return Range(ia.negative(part.ends), part.errors)


def _merged(part: Range, starts: Any, shape: Sequence[int]) -> Range:
    """Fewer elements, each the hull of some neighbours."""
    lower, upper = np.minimum.reduceat(part.ends.lower, starts), np.maximum.reduceat(part.ends.upper, starts)
    errors = np.bitwise_or.reduceat(part.errors & ANY_ERROR, starts)
    return Range(Bounds(lower.reshape(shape), upper.reshape(shape)), errors.reshape(shape))


def _whole_numbers(parts: Sequence[Range]) -> bool:
    ends = (np.where(part.errors, 0, end) for part in parts for end in part.ends)
    return all(((end % 1 == 0) & (abs(end) < 2.0**40)).all() for end in ends)


def _widened(part: Range, ulps: int) -> Range:
    """Such that the exact sum of the parts holds the calculated one, or has a flag for overflow."""
    huge = [np.isfinite(end) & (abs(end) > _NEAR_OVERFLOW) for end in part.ends]
    return Range(
        ia.mended(ia.outward(part.ends, ulps)), part.errors | (huge[0] | huge[1]) * np.int8(MAY_FAIL)
    )


def _by_variable(
    operation: Callable[[Bounds, Bounds], Bounds], parts: Sequence[Range], variables: Sequence[Term | None]
) -> tuple[list[Range], list[Term | None]]:
    """The parts of a sum, a MIN or a MAX, gathered into one for each variable. Intervals join the first."""
    first = next((variable for variable in variables if variable), None)
    groups: dict[Term | None, list[Range]] = {}
    for part, variable in zip(parts, variables, strict=True):
        groups.setdefault(variable or first, []).append(part)

    def both(a: Range, b: Range) -> Range:
        return Range(ia.mended(operation(a.ends, b.ends)), a.errors | b.errors)

    return [reduce(both, group) for group in groups.values()], list(groups)
