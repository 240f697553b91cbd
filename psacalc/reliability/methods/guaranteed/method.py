"""The method `guaranteed`: bounds on P(model ≤ threshold) with no sampling error.

The inputs' space is cut into boxes, each of which is shown to be failed or safe, or is left undecided. Then

    Σ mass(failed boxes)  ≤  Pf  ≤  Σ mass(boxes that are not safe),

and the undecided boxes with most mass are cut again (Tonon, 2004). We depart from Tonon in three ways.

- His model is monotone and is run at corners. So is ours if it is a black box (`monotone.py`), but a formula
  is enclosed by interval arithmetic (`intervals.py`), and need not be monotone.
- Interval parameters are covered by branch and bound (`partition.py`, `reweighting.py`). The search that the
  sampled methods use would not do, since it cannot prove that it has found the extreme.
- The boxes needed grow exponentially with the number of inputs. So the independent parts of a formula are
  first combined as distributions (`convolution.py`; Williamson and Downs, 1990).

Each of these gives ends that hold the exact bounds, and the result is their intersection.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from psacalc.core.errors import InputError
from psacalc.core.interval import Bounds, Floats
from psacalc.enclosure.form import WORK
from psacalc.enclosure.outcome import NoIntervalForm
from psacalc.models.table import RunTable
from psacalc.reliability.assembly import BoundEstimate, assemble
from psacalc.reliability.budget import OutOfCalls
from psacalc.reliability.levels import Levels, level_by_level
from psacalc.reliability.methods.guaranteed.brackets import Brackets
from psacalc.reliability.methods.guaranteed.convolution import Convolution
from psacalc.reliability.methods.guaranteed.inputs import InputMap, searched_envelopes
from psacalc.reliability.methods.guaranteed.intervals import UNDEFINED, IntervalClassifier
from psacalc.reliability.methods.guaranteed.monotone import MonotoneClassifier, MonotoneRuns
from psacalc.reliability.methods.guaranteed.partition import Partition
from psacalc.reliability.methods.guaranteed.reweighting import CommonPartition, can_reweight
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import Estimate

# The default budgets: a few seconds for a formula.
_BOXES = 400_000
_RUNS = 2000  # of a monotone model. Up to here, runs at points decide more than as many boxes do
_CDF_BUDGETS = 4  # the values of a CDF share up to so many of those
_REWEIGHT_AFTER = 1 / 8  # of the boxes: a simple limit state needs fewer, and a winding one far more than all
_HOPELESS_AXES = 6  # with so many more axes than convolution has, boxes would add nothing to its bounds
_NOT_ASSUMED = "The model was enclosed by interval arithmetic, so monotone was not assumed."

# Narrows the brackets with the calls of a problem, and gives any notes.
Prover = Callable[[Problem, Brackets], list[str]]


@np.errstate(all="ignore")  # infinite sides are ordinary here
def guaranteed(problem: Problem, levels: Levels) -> list[Estimate]:
    """The levels share the budget, and every run of a monotone model."""
    problem, prove = _choose_prover(problem, np.unique(levels), len(levels))
    return level_by_level(partial(_estimate, prove))(problem, levels)


def _estimate(prove: Prover, problem: Problem) -> Estimate:
    brackets = Brackets(problem)
    notes, details, limit = prove(problem, brackets) + searched_envelopes(problem), {}, problem.options.limit
    if limit is not None:
        details["verdict"], reason = brackets.verdict(limit)
        notes.insert(0, f"Against the limit {limit:g} the verdict is {details['verdict']}: {reason}.")
    elif brackets.unfinished:
        notes.append(
            f"The bounds hold, but they are not shown to be within tolerance={problem.options.tolerance:g} "
            "of the exact ones; a greater max_calls may narrow them."
        )
    ends = (
        BoundEstimate(x, Bounds(x, x), at) for x, at in zip(brackets.bounds, brackets.thetas, strict=True)
    )
    estimate = assemble(problem, "guaranteed", "guaranteed", next(ends), next(ends), notes, details)
    estimate = replace(estimate, undefined_matters=UNDEFINED in notes)
    located = limit is None and not brackets.unfinished  # otherwise the extremes may be anywhere
    return estimate if located else replace(estimate, at_lower={}, at_upper={})


def _choose_prover(problem: Problem, levels: Floats, count: int) -> tuple[Problem, Prover]:
    """For `count` probabilities. The problem comes back with a budget, if it had none."""
    if isinstance(problem.model, RunTable):
        raise InputError("guaranteed chooses its own points, so it cannot use a table of runs")
    options, budgets = problem.options, min(count, _CDF_BUDGETS)

    def limited(calls: int) -> Problem:
        if options.max_calls:
            return problem
        return problem.with_model(problem.model, replace(options, max_calls=calls * budgets))

    given = _given_directions(problem)
    try:
        form = problem.model.interval_form()
    except NoIntervalForm as reason:
        if given is None:
            raise InputError(
                f"guaranteed cannot enclose the model: {reason}. If the model only rises or only falls with "
                "each input, give the option monotone=true"
            ) from None
        problem, runs = limited(_RUNS), MonotoneRuns(given, levels)
        runs.inherit(problem)
        try:
            runs.find_directions(problem)
        except OutOfCalls:
            note = "max_calls ran out before the model's directions were found and checked."
            return problem, lambda *_: [note]
        note = (
            f"The bounds assume that the model is monotone: {runs.describe(problem)}. No run contradicted it."
        )
        return problem, partial(_by_runs, runs, budgets / count, note)
    proved = InputMap(problem).proved_directions(form)
    if given is not None and proved.all() and (options.max_calls or np.inf) <= _RUNS:
        runs = MonotoneRuns(proved, levels)
        note = f"The model is proved to be monotone: {runs.describe(problem)}."
        return problem, partial(_by_runs, runs, budgets / count, note)
    notes = [] if given is None else [_NOT_ASSUMED]
    work = np.inf if options.max_calls else WORK * min(count, 1.5) / count
    return limited(_BOXES), partial(_by_intervals, proved, work, notes)


def _by_runs(runs: MonotoneRuns, effort: float, note: str, problem: Problem, brackets: Brackets) -> list[str]:
    classifier = MonotoneClassifier(problem, runs, effort * max(1, problem.remaining / _RUNS / 4))
    for upper in True, False:
        classifier.bisect(brackets.levels[upper], upper)
    _refine(_partitions(problem, classifier, runs.directions), brackets)
    return [note]


def _by_intervals(
    directions: Floats, work: float, notes: list[str], problem: Problem, brackets: Brackets
) -> list[str]:
    form = problem.model.interval_form()
    convolution = Convolution(form, problem)
    if convolution.worthwhile:
        alone = convolution.axes_saved >= _HOPELESS_AXES
        convolution.narrow(problem.share(1 if alone else 1 / 2), directions, brackets)
        if not brackets.unfinished or (alone and brackets.bounds.upper < 1):
            return notes + convolution.notes
    classifier = IntervalClassifier(problem, form, work)
    partitions = _partitions(problem, classifier, directions)
    if can_reweight(problem):
        pause = (1 - _REWEIGHT_AFTER) * problem.remaining
        _refine(partitions, brackets, lambda: problem.remaining < pause)
        levels = {upper: brackets.levels[upper] for upper in brackets.unfinished}
        common = {level: CommonPartition(problem, classifier, level) for level in set(levels.values())}
        for upper, level in levels.items():
            brackets.narrow(upper, *common[level].bracket(upper, problem.options.tolerance))
    _refine(partitions, brackets)
    return notes + convolution.notes + classifier.notes


def _partitions(
    problem: Problem, classifier: IntervalClassifier | MonotoneClassifier, directions: Floats
) -> list[Partition]:
    """For the lower and the upper bound. One serves both if they are the same number."""
    upper = Partition(InputMap(problem, -directions), classifier, problem.thresholds.upper, True)
    if problem.precise:
        return [upper, upper]
    return [Partition(InputMap(problem, directions), classifier, problem.thresholds.lower, False), upper]


def _refine(partitions: list[Partition], brackets: Brackets, pause: Callable[[], bool] = bool) -> None:
    """The unfinished bounds take turns, so that each has about as many boxes."""
    while True:
        for upper in (False, True):
            brackets.narrow(upper, *partitions[upper].bracket(upper))
        waiting = [upper for upper in brackets.unfinished if not partitions[upper].exhausted]
        if not waiting or pause():
            return
        upper = min(waiting, key=lambda upper: partitions[upper].effort)
        partitions[upper].refine(brackets.goal(upper))


def _given_directions(problem: Problem) -> Floats | None:
    """From the option monotone; 0 for a direction that is still to be found."""
    if (given := problem.options.monotone) is None:
        return None
    known = list(problem.given)
    for name in given:
        if name.casefold() not in map(str.casefold, known):
            raise InputError(f"monotone: {name} is not among the uncertain inputs ({', '.join(known)})")
    folded = {name.casefold(): way for name, way in given.items()}
    return np.array([folded.get(name.casefold(), 0) for name in problem.inputs], float)
