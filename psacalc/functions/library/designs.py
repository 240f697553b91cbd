"""Designs for runs made elsewhere, and the scenario bound that says how many to make."""

from typing import Any

from psacalc.core.basis import CAMPI_DISCARDING, MethodBasis
from psacalc.core.domains import CONFIDENCE, OPEN_PROBABILITY
from psacalc.core.interval import Floats
from psacalc.core.notes import note
from psacalc.core.values import OMITTED
from psacalc.distributions.copula import Copula
from psacalc.functions.function import Function, Role
from psacalc.functions.inputs import Inputs, correlation_of, read_correlation, read_inputs, refuse_goals
from psacalc.functions.kinds import Kind
from psacalc.functions.options import read_options
from psacalc.functions.parameter import Parameter
from psacalc.functions.runs import fixed_value
from psacalc.functions.scalars import one_number, whole_number
from psacalc.reliability.methods.ipm.proposal import Proposal
from psacalc.reliability.options import Options
from psacalc.surrogates import scenario

read_samples = whole_number(1, 1_000_000)


def design(
    inputs: Inputs, samples: int, options: Options | None, correlation: Floats | None
) -> tuple[list[Any], ...]:
    """A column for each input, under its name. Fixed inputs have one too, so that a change to them shows."""
    refuse_goals(inputs)
    options, pboxes = options or Options(), inputs.pboxes
    random = [name for name, pbox in pboxes.items() if pbox.random]
    pearson, free = options.correlation_kind == "pearson", options.pbox == "free"
    factor = Copula(correlation_of(inputs, correlation), pboxes, random, pearson, free).factor
    points = dict(zip(pboxes, Proposal(pboxes, factor).draw(samples, options.seed).T.tolist(), strict=True))
    for name, pbox in pboxes.items():
        if pbox.always_free or (pbox.imprecise and (not pbox.random or options.pbox == "free")):
            note(f"As {name} is a bare interval or a free p-box, the result can be only approximate.")
    return tuple([row.name, *(points.get(row.name) or [fixed_value(row)] * samples)] for row in inputs.rows)


def _reliability(samples: int, variables: int, confidence: float, discarded: int) -> float:
    return 1 - scenario.a_priori(samples, variables, 1 - confidence, discarded)


def _samples(reliability: float, variables: int, confidence: float) -> float:
    return float(scenario.samples_needed(min(1 - reliability, 1 - 1e-16), variables, 1 - confidence))


_VARIABLES = Parameter(
    "variables", "The variables of the fit: two for each term of the basis", whole_number(1, 100_000)
)
_CONFIDENCE = Parameter(
    "confidence", "The chance that the bound holds; 0.95 if omitted", one_number(CONFIDENCE), 0.95
)

_OF_SCENARIOS = MethodBasis(
    "C(k + d − 1, k) Σ_{i < k + d} C(N, i) ε^{i} (1 − ε)^{N − i} = 1 − confidence",
    CAMPI_DISCARDING,
    "The reliability is 1 − ε, for N samples, d variables and k discarded.",
)

FUNCTIONS = [
    Function(
        "PSA_DESIGN",
        design,
        "A table of points at which to run a model elsewhere.",
        [
            Parameter("inputs", "The table of inputs, as for PSA_PF", read_inputs, reference=True),
            Parameter("samples", "The number of points", read_samples),
            Parameter("options", 'Text such as "seed=7"; give PSA_PF the same seed', read_options, OMITTED),
            Parameter(
                "correlation", "The matrix of a Gaussian copula, as for PSA_PF", read_correlation, OMITTED
            ),
        ],
        '{"strength","normal(mean=[9,10], sd=1)";"load","normal(mean=6, sd=1)"},3',
        ("a header and the points", "a column for each input"),
        "Paste the model's values beside the points, and give PSA_PF the whole table as its model. "
        "A longer design begins with the same points.",
        kind=Kind.EXACT,
        check="points.design",
        role=Role.INPUT,
    ),
    Function(
        "PSA_SCENARIO_RELIABILITY",
        _reliability,
        "The least probability that a new sample lies inside an interval predictor fitted to random samples.",
        [
            Parameter("samples", "The number of independent samples", whole_number(1, scenario.MOST_SAMPLES)),
            _VARIABLES,
            _CONFIDENCE,
            Parameter("discarded", "The samples left outside; 0 if omitted", whole_number(0, 100_000), 0.0),
        ],
        "1000,8,0.999",
        ("reliability",),
        "This is the a-priori bound of scenario theory. It needs a convex fit whose basis was chosen before "
        "the samples were seen.",
        kind=Kind.CONFIDENCE,
        check="independent.scenario.reliability",
        basis=_OF_SCENARIOS,
    ),
    Function(
        "PSA_SCENARIO_SAMPLES",
        _samples,
        "The fewest samples for which PSA_SCENARIO_RELIABILITY reaches a given reliability.",
        [
            Parameter("reliability", "The reliability wanted", one_number(OPEN_PROBABILITY)),
            _VARIABLES,
            _CONFIDENCE,
        ],
        "0.999,8,0.999",
        ("samples",),
        kind=Kind.CONFIDENCE,
        check="independent.scenario.samples",
        basis=_OF_SCENARIOS,
    ),
]
