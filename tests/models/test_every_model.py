"""Properties that every registered model must have. A new model is tested here without any edit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from hazdur.models.registry import MODELS

RANGES = {
    "intensity": (3, 10),
    "magnitude": (4.9, 7.6),
    "hypocentral_distance": (1, 200),
    "rupture_distance": (0, 200),
    "vs30": (200, 1000),
    "sediment_depth": (0, 6),
}


def scenario(model, shares):
    return {
        name: np.interp(shares, (0, 1), span)
        for name, span in RANGES.items()
        if name in model.inputs and (name != "magnitude" or name in model.needs)
    }


ALL = [cls() for cls in MODELS.values()]
SCATTERED = [model for model in ALL if model.predict(**scenario(model, 0.5)).has_scatter]
every = pytest.mark.parametrize("model", SCATTERED, ids=lambda model: model.name)


@every
@settings(max_examples=20)
@given(share=st.floats(0, 1), q=st.floats(1e-6, 1 - 1e-6))
def test_ppf_inverts_cdf_and_sf_falls(model, share, q):
    p = model.predict(**scenario(model, share))
    x = p.ppf(q)
    np.testing.assert_allclose(p.cdf(x), np.maximum(q, p.cdf(0)), rtol=1e-6)
    sf = p.sf(np.geomspace(0.01, 3000, 40)).values
    assert np.all(np.diff(sf, axis=0) <= 0)
    assert 0 <= sf.min() < sf.max() <= 1


@every
def test_pdf_is_the_slope_of_cdf(model):
    p = model.predict(**scenario(model, 0.5))
    x = p.ppf(0.8)
    np.testing.assert_allclose(p.pdf(x), (p.cdf(x * 1.0001) - p.cdf(x * 0.9999)) / (2e-4 * x), rtol=1e-5)


@pytest.mark.parametrize("model", ALL, ids=lambda model: model.name)
def test_scalars_equal_arrays(model):
    shares = np.array([0.1, 0.5, 0.9])
    together = model.predict(**scenario(model, shares)).to_dataset()
    for k, share in enumerate(shares):
        alone = model.predict(**scenario(model, share)).to_dataset()
        for name in {"estimate", "mean", "percentile"} & set(alone):
            np.testing.assert_allclose(together[name].isel(scenario=k), alone[name], rtol=1e-12)


@every
@pytest.mark.filterwarnings("ignore:the correlation between channels")
@pytest.mark.parametrize("method", ["monte-carlo", "latin-hypercube", "sobol"])
def test_draws_follow_the_cdf_and_the_correlation(model, method):
    p = model.predict(**scenario(model, 0.5))
    draws = p.sample(4096, seed=1, method=method)
    u = p.cdf(draws).values.reshape(4096, -1)
    zero = draws.values.reshape(4096, -1) == 0
    u = np.where(zero, u * np.random.default_rng(0).random(u.shape), u)  # spread an atom over its probability
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 0.001
    assert np.allclose(draws.mean("sample"), p.mean, rtol=0.06)
    if model.axis:
        logs = np.log(draws[model.axis].values)
        shared, length = (0.23, 0.94) if model.name == "DurationSpectrum2026" else (0.39, 0.85)
        expected = shared + (1 - shared) * np.exp(-np.abs(logs[:, None] - logs) / length)
        np.testing.assert_allclose(np.corrcoef(special.ndtri(u).T), expected, atol=0.05)
