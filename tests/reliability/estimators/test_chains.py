import numpy as np
import pytest
from scipy.special import ndtr

from psacalc.reliability.estimators.chains import LENGTH, Chains, subset_simulation


def test_a_level_is_unbiased_even_with_three_chains():
    """At the last value kept, the one level would make the mean half as great again."""
    generator, runs = np.random.default_rng(1), []
    for _ in range(3000):
        first = generator.standard_normal((1, 3 * LENGTH))
        last = subset_simulation(Chains(lambda u: 9 - u[0], generator), first, 3, smallest=0.5)
        runs.append(last.probability * np.mean(last.points >= 2.5))
    assert np.mean(runs) == pytest.approx(ndtr(-2.5), rel=0.2)
