"""Which parts of a formula are independent, and which random quantities are shared between parts.

A *variable* is a random input, or a term that combines several variables. Every other term is a function of
one variable, or of none. Combining two variables as independent is right only if neither goes into another
combination as well. A variable that does is *shared*: it is held in a narrow interval, where it is no longer
random, and the results are added up over its intervals. A total load that feeds two margins is one shared
variable, however many inputs make it up.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from copy import copy
from typing import NamedTuple

from psacalc.enclosure import rules
from psacalc.enclosure.terms import INPUT, Term, ancestry

MOST_SHARED = 4  # the boxes of more shared variables are too many to be narrow


class SignedTerm(NamedTuple):
    term: Term
    subtracted: bool = False


class Structure:
    """`random` and `correlated` are positions of inputs. Correlated inputs are shared from the start."""

    def __init__(self, result: Term, random: Collection[int], correlated: Collection[int]) -> None:
        self.result = result
        self.operands = _operands(result)  # of each term that is needed, in the order of calculation
        self._random = {term for term in self.operands if term.rule == INPUT and term.value in random}
        self.shared = [term for term in self.operands if term.rule == INPUT and term.value in correlated]
        while (variable := self._next_shared()) and len(self.shared) <= MOST_SHARED:
            self.shared.append(variable)
        self.operands = {new: parts for term in self.operands for new, parts in self._regrouped(term)}
        self._next_shared()

    def _regrouped(self, term: Term) -> list[tuple[Term, Sequence[SignedTerm]]]:
        """The parts of a sum, a MIN or a MAX that are the same in every box are combined once, beforehand."""
        operands = self.operands[term]
        if term not in self.conditional or not (is_sum(term) or is_extreme(term)):
            return [(term, operands)]
        varying = {None} | {self.variable[o.term] for o in operands if o.term in self.conditional}
        fixed = [o for o in operands if self.variable[o.term] not in varying]
        if len(fixed) < 2:
            return [(term, operands)]
        subtotal = copy(term)
        return [(subtotal, fixed), (term, [SignedTerm(subtotal), *(o for o in operands if o not in fixed)])]

    def _next_shared(self) -> Term | None:
        """The earliest variable that is still shared. Those that it is made from are then not."""
        self.variable: dict[Term, Term | None] = {}  # that each term is a function of
        self.combines: dict[Term, list[Term]] = {}  # the variables of each term that has several
        self.conditional: set[Term] = set()  # the terms that depend on a shared variable
        feeds = defaultdict(list)
        for term, operands in self.operands.items():
            variables = list(dict.fromkeys(v for o in operands if (v := self.variable[o.term])))
            if len(variables) > 1:
                self.combines[term] = variables
                for variable in variables:
                    feeds[variable].append(term)
            own = term if len(variables) > 1 or term in self._random else next(iter(variables), None)
            self.variable[term] = None if term in self.shared else own
            if any(o.term in self.conditional or o.term in self.shared for o in operands):
                self.conditional.add(term)
        first = min((v for v in feeds if len(feeds[v]) > 1), key=lambda term: term.number, default=None)
        while first in self.conditional:  # its distribution differs from box to box, so hold a part of it
            first = self.combines[first][0]
        return first


def is_sum(term: Term) -> bool:
    if term.rule in (rules.CANCEL, rules.BLUR):  # these only allow for the rounding of a sum
        return term.arguments[0].rule in (rules.ADD, rules.SUBTRACT)
    return term.rule in (rules.ADD, rules.SUBTRACT)


def is_extreme(term: Term) -> bool:
    return term.rule is rules.ranked(0) or term.rule is rules.ranked(-1)


def _direct_operands(term: Term) -> list[SignedTerm]:
    if term.rule is rules.SUBTRACT:
        return [SignedTerm(term.arguments[0]), SignedTerm(term.arguments[1], subtracted=True)]
    passes_on = is_sum(term) and term.rule is not rules.ADD
    return [SignedTerm(argument) for argument in term.arguments[: 1 if passes_on else None]]


def _operands(result: Term) -> dict[Term, Sequence[SignedTerm]]:
    """A chain of additions and subtractions becomes one sum, but for a subtotal that is used twice."""
    uses = Counter({result: 1})
    for term in reversed(list(ancestry(result))):
        if uses[term]:
            uses.update(operand.term for operand in _direct_operands(term))
    found: dict[Term, Sequence[SignedTerm]] = {}
    for term in sorted(uses, key=lambda term: term.number):
        operands: list[SignedTerm] = []
        for part, subtracted in _direct_operands(term):
            if is_sum(term) and is_sum(part) and uses[part] == 1:
                operands += [
                    SignedTerm(inner.term, inner.subtracted != subtracted) for inner in found.pop(part)
                ]
            else:
                operands.append(SignedTerm(part, subtracted))
        found[term] = operands
    return found
