import numpy as np
import pytest

from psacalc.reliability.estimators.tally import Tally


def missed_above(spread, runs=2000, samples=200):
    """Half the samples fail, with lognormal weights. The share of upper limits below the truth."""
    generator, truth = np.random.default_rng(1), 0.5e-6 * np.exp(spread**2 / 2)
    counts = generator.binomial(samples, 0.5, runs)
    tallies = [Tally(False).add(samples, 1e-6 * generator.lognormal(0, spread, count)) for count in counts]
    return np.mean([tally.limits(0.95).upper < truth for tally in tallies])


@pytest.mark.parametrize("factor", ["_EXTRA_ERRORS", "_HEAVY_WEIGHTS"])
def test_skewed_weights_need_both_allowances_to_keep_the_confidence(monkeypatch, factor):
    assert missed_above(spread=2) < 0.025
    monkeypatch.setattr(f"psacalc.reliability.estimators.tally.{factor}", 0)
    assert missed_above(spread=2) > 0.025
