import math

import numpy as np
import pytest
from oracle import area
from scipy import integrate, special, stats

from hazdur import HazdurError, RatioResidual
from hazdur.distributions.composite import truncated
from hazdur.distributions.families import Normal, PoweredWeibull, ZeroOrLognormal

SHAPES = [(3.5, 1.1, 7.1), (2.3, 3.5, 12.0), (0.4, 3.1, 7.4), (2.0, 0.3, 4.1)]


@pytest.mark.parametrize("shape", SHAPES)
def test_ratio_matches_quadrature_far_into_both_tails(shape):
    q = RatioResidual(*shape)
    total = area(-math.inf, 0, *shape) + area(0, math.inf, *shape)
    assert q.eta == pytest.approx(total, rel=1e-9)
    for rho in (1e-25, 1e-6, 0.01, 0.5, 1, 2, 30, 1e5, 1e25):
        side, limits = (q.cdf, (-math.inf, math.log(rho))) if rho < 1 else (q.sf, (math.log(rho), math.inf))
        assert side(rho) == pytest.approx(area(*limits, *shape) / total, rel=1e-8, abs=0)
        assert q.cdf(rho) + q.sf(rho) == pytest.approx(1, abs=1e-14)
    assert q.pdf(1.7) == pytest.approx(1.7 ** shape[1] / (shape[0] + 1.7 ** shape[2]) / total)
    for order in (1, 2):
        expected = (area(-math.inf, 0, *shape, order) + area(0, math.inf, *shape, order)) / total
        assert q.moment(order) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("shape", SHAPES)
def test_ratio_inverses_hold_down_to_1e_300(shape):
    q, p = RatioResidual(*shape), np.geomspace(1e-300, 0.999, 200)
    np.testing.assert_allclose(q.cdf(q.ppf(p)), p, rtol=1e-9)
    np.testing.assert_allclose(q.sf(q.isf(p)), p, rtol=1e-9)


def test_ratio_at_its_ends():
    q = RatioResidual(3.5, 1.1, 7.1)
    assert q.cdf([-1, 0, np.inf]).tolist() == [0, 0, 1]
    assert q.pdf([-1, 0, np.inf]).tolist() == [0, 0, 0]
    assert q.ppf([0, 1]).tolist() == [0, np.inf]
    assert np.isnan([q.sf(np.nan), q.ppf(np.nan)]).all()
    assert q.moment(5) == math.inf
    with pytest.raises(HazdurError, match="between 0 and 1"):
        q.ppf(84)
    with pytest.raises(HazdurError, match="b \\+ 1 < c"):
        RatioResidual(1, 5, 6)


@pytest.mark.parametrize("shape", SHAPES)
def test_ratio_draws(shape):
    q, z = RatioResidual(*shape), np.linspace(-11, 11, 4001)
    exact = np.where(z < 0, q.ppf(special.ndtr(z)), q.isf(special.ndtr(-z)))
    np.testing.assert_allclose(q.from_score(z), exact, rtol=2e-5)
    assert stats.kstest(q.rvs(4000, random_state=1), q.cdf).pvalue > 0.01


def test_cut_normal_is_scipys():
    x, p = np.array([0.0, 0.3, 4, 25, 60]), np.array([0.001, 0.3, 0.99])
    for mu in (-20.0, 3.0, 40.0):
        ours, theirs = Normal(mu, 8.0, 0.0), stats.truncnorm(-mu / 8, np.inf, mu, 8)
        np.testing.assert_allclose([ours.sf(x), ours.pdf(x)], [theirs.sf(x), theirs.pdf(x)], rtol=1e-9)
        np.testing.assert_allclose(ours.ppf(p), theirs.ppf(p), rtol=1e-8)
        np.testing.assert_allclose(ours.moments(), theirs.stats("mv"), rtol=1e-8)


def test_powered_weibull_is_scipys():
    ours = PoweredWeibull(2.67, 0.185, 2)
    theirs = stats.exponweib(2, 2.67 / math.log(10), scale=10 ** (-0.185 / 2.67))
    x = np.array([0.01, 0.7, 3, 12])
    np.testing.assert_allclose(
        [ours.cdf(x), ours.sf(x), ours.pdf(x)], [theirs.cdf(x), theirs.sf(x), theirs.pdf(x)], rtol=1e-8
    )
    assert ours.mean() == pytest.approx(theirs.mean(), rel=1e-6)


def test_zero_inflated_moments_are_integrals_of_its_survival():
    distribution = ZeroOrLognormal(0.4, 0.67, 0.3)
    mean, second = (
        integrate.quad(distribution.sf, 0, np.inf)[0],
        integrate.quad(lambda x: 2 * x * distribution.sf(x), 0, np.inf)[0],
    )
    np.testing.assert_allclose(distribution.moments(), (mean, second - mean**2), rtol=1e-6)


def test_truncation_cuts_at_normal_probabilities():
    x = np.linspace(-3, 3, 13)
    np.testing.assert_allclose(truncated(Normal(0.0, 1.0), 2).sf(x), stats.truncnorm(-2, 2).sf(x), atol=1e-14)
    q = RatioResidual(3.5, 1.1, 7.1)
    np.testing.assert_allclose(truncated(q, 0).ppf([0.01, 0.99]), q.median())
    assert truncated(q, 0).sf(q.median() * np.array([0.999, 1.001])).tolist() == [1, 0]
