import numpy as np
import oracle
import pytest
import xarray as xr
from scipy import integrate, special, stats

import hazdur
from hazdur import HazdurError
from hazdur.models.correlation import spatial
from hazdur.models.prediction import draws as draws_module
from hazdur.sampling import sample, summarise

MODEL = hazdur.NovikovaTrifunac1994()
ONE = MODEL.predict(intensity=7, hypocentral_distance=30)


def test_dimensions_and_seeds():
    draws = ONE.sample(50, seed=1)
    assert (draws.dims, draws.units) == (("sample", "frequency"), "s")
    xr.testing.assert_identical(draws, ONE.sample(50, seed=1))
    assert not np.any(draws == ONE.sample(50, seed=2))
    unseeded = ONE.sample(5)
    xr.testing.assert_equal(unseeded, ONE.sample(5, seed=unseeded.attrs["seed"]))


@pytest.mark.parametrize("method", ["monte-carlo", "latin-hypercube", "sobol"])
def test_chunking_does_not_change_the_draws(method, monkeypatch):
    p = MODEL.predict(intensity=stats.uniform(6, 2), hypocentral_distance=[10, 30, 90])
    whole = p.sample(100, seed=3, method=method)
    piece = sample(
        MODEL.predict(intensity=stats.uniform(6, 2), hypocentral_distance=[90]), 100, 3, method=method, streams=[2]
    )
    np.testing.assert_allclose(piece[:, 0], whole[:, 2], rtol=1e-13)
    monkeypatch.setattr(draws_module, "_BLOCK", 7)
    np.testing.assert_allclose(p.sample(100, seed=3, method=method), whole, rtol=1e-13)


def test_latin_hypercube_fills_every_stratum():
    strata = np.sort(np.floor(200 * ONE.cdf(ONE.sample(200, seed=1, method="latin-hypercube")).values), axis=0)
    assert np.mean(strata == np.arange(200)[:, None]) > 0.995  # the table of draws may move one across an edge


@pytest.mark.parametrize("method", ["monte-carlo", "latin-hypercube", "sobol"])
def test_scenarios_are_independent(method):
    draws = MODEL.predict(intensity=[7] * 6, frequency=1.1).sample(1024, seed=1, method=method)
    assert np.abs(stats.spearmanr(draws).statistic - np.eye(6)).max() < 0.11


def test_truncation():
    u = ONE.cdf(ONE.sample(5000, seed=1, truncation_level=1)).values[:, 5]
    assert stats.kstest(u, stats.uniform(special.ndtr(-1), 1 - 2 * special.ndtr(-1)).cdf).pvalue > 0.01
    assert special.ndtr(-1) - 1e-4 < u.min() < u.max() < special.ndtr(1) + 1e-4
    np.testing.assert_allclose(ONE.sample(3, seed=1, truncation_level=0), np.tile(ONE.median, (3, 1)), rtol=1e-9)


@pytest.mark.parametrize(("correlation", "expected"), [("independent", 0), ("full", 1), ([[1, -0.6], [-0.6, 1]], -0.6)])
def test_choice_of_correlation(correlation, expected):
    p = MODEL.predict(intensity=7, frequency=[1.1, 1.7])
    scores = p.score(p.sample(10_000, seed=1, correlation=correlation))
    assert np.corrcoef(scores.T)[0, 1] == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"correlation": np.eye(3)}, "12 by 12"),
        ({"correlation": 1.5 * np.eye(12) - 0.5}, "negative eigenvalue"),
        ({"method": "sobel"}, "did you mean 'sobol'"),
        ({"count": 10**10}, "over the limit"),
        ({"count": 0}, "at least 1"),
        ({"seed": -1}, "seed"),
        ({"site_range": 10}, "lon and lat"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(HazdurError, match=words):
        sample(ONE, **{"count": 5, **options})


def test_sites_have_the_stated_correlation(monkeypatch):
    monkeypatch.setattr(spatial, "_BLOCK", 2)  # so that the factor has several blocks
    lat = np.array([0, 0.05, 0.1, 0.3, 0.3])
    p = MODEL.predict(
        intensity=xr.DataArray([7] * 5, {"lon": ("site", [0] * 5), "lat": ("site", lat)}, "site"), frequency=1.1
    )
    scores = p.score(sample(p, 20_000, 1, site_range=40))
    np.testing.assert_allclose(
        np.corrcoef(scores.T), np.exp(-3 * oracle.km(1) * np.abs(lat[:, None] - lat) / 40), atol=0.025
    )
    np.testing.assert_allclose(scores.std("sample"), 1, atol=0.02)


def test_uncertain_inputs():
    p = MODEL.predict(magnitude=6, epicentral_distance=10, depth=stats.uniform(2, 28), frequency=7.2)
    expected = integrate.quad(lambda depth: oracle.duration_sf(8, 7.2, 6, 10, depth), 2, 30)[0] / 28
    assert p.sf(8) == pytest.approx(expected, rel=1e-4)
    assert (p.sample(40_000, seed=1) > 8).mean() == pytest.approx(expected, abs=0.007)
    with pytest.raises(HazdurError, match="bounded distribution"):
        MODEL.predict(intensity=7, hypocentral_distance=stats.norm(5, 10))


def test_an_uncertain_class_changes_the_equation_from_draw_to_draw():
    site = {"intensity": 7, "soil_class": 2, "frequency": 1.1}
    draws = MODEL.predict(geology_class=stats.randint(0, 3), **site).sample(20_000, seed=1)
    each = MODEL.predict(geology_class=[0, 1, 2], **site)
    assert stats.kstest(draws, lambda x: each.cdf(x).mean("scenario").values).pvalue > 0.01


def test_below_the_floor_a_whole_spectrum_is_zero():
    zero = MODEL.predict(intensity=stats.uniform(4, 4)).sample(8000, seed=1, min_intensity=5).values == 0
    assert np.array_equal(zero.any(1), zero.all(1))
    assert zero.mean() == pytest.approx(0.25, abs=0.02)


def test_mixture_draws():
    both = hazdur.mixture(
        [m.predict(intensity=5, frequency=[1.1, 7]) for m in (MODEL, hazdur.TrifunacWestermo1976())], [0.7, 0.3]
    )
    assert stats.kstest(both.cdf(both.sample(5000, seed=1))[:, 1], "uniform").pvalue > 0.01


def test_coefficient_draws_have_the_spread_of_a_regression():
    p = MODEL.predict(intensity=6.2, hypocentral_distance=38, frequency=1.1)
    medians = sample(p, 1, 1, epistemic=300, truncation_level=0)
    estimates = medians / float(p.median / p.estimate)
    assert medians.dims == ("epistemic", "sample")
    assert 1 / 2.5 < estimates.std() / (7.0 / 2636**0.5) < 2.5
    assert estimates.mean() == pytest.approx(float(p.estimate), abs=0.04)


def test_variance_split_adds_up():
    inputs = {"intensity": stats.uniform(4, 4), "frequency": 0.21}
    first, second = MODEL.predict(**inputs), hazdur.TrifunacWestermo1976().predict(**inputs)
    both = hazdur.mixture([first, second], [0.75, 0.25])
    draws = sample(both, 8192, 1, epistemic=40, method="sobol", truncation_level=3)
    result = summarise(both, draws)
    assert (draws["model"] == "TrifunacWestermo1976").sum() == 10
    assert result["variance"].sum() == pytest.approx(float(draws.var()), rel=0.02)
    # Untruncated, and alone, the model's mean is linear in intensity, whose variance is 16 / 12.
    alone = summarise(first, sample(first, 100, 1, epistemic=3))["variance"]
    slope = 4.74 * hazdur.RatioResidual(0.4, 2.7, 6.9).mean()
    np.testing.assert_allclose(alone.sel(cause=["inputs", "model"]), [slope**2 * 16 / 12, 0], rtol=1e-4)
    expected = np.quantile(np.quantile(draws, 0.84, axis=1), 0.95)
    assert result["fractiles"].sel(quantile=0.84, fractile=0.95) == pytest.approx(expected)
