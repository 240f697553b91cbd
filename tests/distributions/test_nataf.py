"""Pearson correlations, against the closed forms of Liu and Der Kiureghian (1986)."""

import numpy as np
import pytest
from scipy.special import ndtr

import psacalc as psa
from psacalc.distributions.copula import Copula
from psacalc.distributions.notation import read_distribution


def copula(first, second, rho, free=False):
    inputs = {"a": read_distribution(first), "b": read_distribution(second)}
    return Copula([[1, rho], [rho, 1]], inputs, list(inputs), pearson=True, free=free)


def lognormal_r(rho, first, second):
    return np.log1p(rho * first * second) / np.sqrt(np.log1p(first**2) * np.log1p(second**2))


@pytest.mark.parametrize(
    ("first", "second", "rho", "r"),
    [
        ("normal(mean=[1, 2], sd=[1, 3])", "normal(mean=0, sd=1)", -0.7, -0.7),
        ("lognormal(mean=[1, 2], cov=0.8)", "lognormal(mean=5, cov=1.5)", 0.6, lognormal_r(0.6, 0.8, 1.5)),
        ("uniform(lower=0, upper=1)", "uniform(lower=2, upper=[3, 4])", 0.8, 2 * np.sin(np.pi * 0.8 / 6)),
        ("normal(mean=0, sd=1)", "uniform(lower=0, upper=1)", 0.5, 0.5 * np.sqrt(np.pi / 3)),
    ],
)
def test_the_scores_correlation(first, second, rho, r):
    factor = copula(first, second, rho).factor
    assert (factor @ factor.T)[0, 1] == pytest.approx(r, abs=1e-9)


def test_a_shape_that_varies_has_a_copula_at_each_point():
    covs = np.array([0.2, 0.5, 1])
    varying = copula("lognormal(mean=1, cov=[0.2, 1])", "lognormal(mean=1, cov=0.7)", -0.4)
    factor = varying.factor_at(lambda name: {"cov": covs} if name == "a" else {})
    assert factor[:, 1, 0] == pytest.approx(lognormal_r(-0.4, covs, 0.7), abs=1e-8)
    with pytest.raises(psa.InputError, match="needs one copula"):
        _ = varying.factor


@pytest.mark.parametrize(
    ("first", "rho", "options", "words"),
    [
        ("exponential(rate=1)", -0.9, {}, "only -0.6449 to 1"),  # 1 - pi^2/6
        ("student(location=0, scale=1, df=2)", 0.5, {}, "a has no Pearson"),
        ("normal(mean=[0, 1], sd=1)", 0.5, {"free": True}, "a is a free p-box"),
    ],
)
def test_correlations_that_cannot_be(first, rho, options, words):
    with pytest.raises(psa.InputError, match=words):
        copula(first, "exponential(rate=2)", rho, **options)


@pytest.mark.parametrize("method", ["auto", "form"])
@pytest.mark.parametrize("covs", [(0.6, 0.6), (0.3, 0.6)])
def test_a_lognormal_margin(method, covs):
    cov = np.linspace(*covs, 301)
    r, s = np.log1p(cov**2), np.log1p(0.8**2)
    true = ndtr(-(np.log(9) - r / 2 + s / 2) / np.sqrt(r + s - 2 * np.log1p(0.5 * cov * 0.8)))
    inputs = {"r": f"lognormal(mean=9, cov={list(covs)})", "s": "lognormal(mean=1, cov=0.8)"}
    result = psa.pf("=r-s", inputs, method, [[1, 0.5], [0.5, 1]], correlation_kind="pearson")
    assert (result.lower, result.upper) == pytest.approx((true.min(), true.max()), rel=0.07)
