"""The range of a model over plain intervals, by branch and bound."""

from collections.abc import Sequence

import numpy as np

from psacalc.core.errors import InputError, NumberError
from psacalc.core.interval import Bounds, Floats
from psacalc.enclosure.form import WORK
from psacalc.enclosure.outcome import NoIntervalForm
from psacalc.enclosure.subdivision import subdivide
from psacalc.reliability.problem import Problem
from psacalc.reliability.result import Estimate, UndefinedModel

_TOLERANCE = 1e-9  # of each end, relative to it
_NEAR_ZERO = 1e-3  # an end smaller than this share of the width is held to the tolerance times that much
_LOOSE = 1e3  # a result that misses the tolerance by more than this factor gets a note
_MOST_PARTS = 100_000  # for each end


@np.errstate(all="ignore")
def model_range(problem: Problem, method: str) -> Estimate:
    """Ends that hold every value of the model. There is only one method."""
    if random := [name for name, pbox in problem.inputs.items() if pbox.random or pbox.always_free]:
        raise InputError(
            f"{random[0]} has a distribution, and a range needs plain intervals such as [1, 2]; for random "
            "inputs use PSA_RESPONSE_CDF"
        )
    try:
        form = problem.model.interval_form()
    except NoIntervalForm as reason:
        raise InputError(f"the model cannot be enclosed: {reason}") from None

    def evaluate(x: Sequence[Floats]) -> Floats:
        if not np.isfinite(values := problem.evaluate(x)).all():
            place = problem.describe(np.array(x)[:, np.isfinite(values).argmin()])
            raise UndefinedModel(
                f"the model is undefined at {place}, so it has no range; narrow the inputs, or give the "
                "model a value there"
            )
        return values

    def slack(best: Floats) -> Floats:
        return _TOLERANCE * np.maximum(abs(best), _NEAR_ZERO * -best.sum()) + 1e-300

    # The box is given twice: for the least of the model, and for the least of its negative.
    box = np.stack([pbox.quantile_range(np.zeros(2)) for pbox in problem.inputs.values()], axis=1)
    best, floor, doubtful, suspect, _ = subdivide(
        form,
        evaluate,
        box,
        np.array([1.0, -1.0]),
        np.full(2, np.inf),
        lambda b: b - slack(b),
        _MOST_PARTS,
        WORK,
    )
    if doubtful.any() or np.isinf(floor).any():
        raise NumberError(
            f"the model may have a pole or no value near {problem.describe(suspect)}, so no finite range can "
            "be proved; narrow the inputs, or guard that place with IF"
        )
    loose = (
        "The range holds every value of the model, but may be too wide: the values that were found run "
        f"from {best[0]:.9g} to {-best[1]:.9g}."
    )
    notes = (loose,) if (best - floor > _LOOSE * slack(best)).any() else ()
    bounds = Bounds(float(floor[0]) + 0.0, 0.0 - float(floor[1]))
    return Estimate(bounds, bounds, "guaranteed", "guaranteed", problem.calls, notes=notes)
