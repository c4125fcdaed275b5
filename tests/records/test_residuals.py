import numpy as np
import pytest
import xarray as xr
from records.samples import DT, quake
from scipy import stats

import hazdur
from hazdur import HazdurError

MODEL = hazdur.NovikovaTrifunac1994()
SCENARIO = {"intensity": 7, "hypocentral_distance": 30}
# Eq. 3.2 at 1.1 Hz, from the report's Tables 3.1 and 3.13a.
HORIZONTAL, VERTICAL = (a1 - 0.44 * 7 + 0.089 * 30 + 0.016 * 7 * 30 for a1 in (10.0, 12.8))
RHO = np.linspace(0, 40, 400_001)
CDF = np.cumsum(RHO**1.1 / (3.5 + RHO**7.1))
CDF /= CDF[-1]


def over_records(values, frequencies=(1.1,)):
    return xr.DataArray(
        np.reshape(values, (-1, len(frequencies))), {"frequency": list(frequencies)}, ("record", "frequency")
    )


def test_statistics_match_quadrature_and_scipy():
    observed = np.random.default_rng(1).lognormal(2.6, 0.6, 200)
    result = hazdur.residuals(over_records([*observed, np.nan]), MODEL, **SCENARIO).isel(frequency=0)
    probability = np.interp(observed / HORIZONTAL, RHO, CDF)
    assert result["count"] == 200
    assert result.bias == pytest.approx(observed.mean() / HORIZONTAL)
    assert result.coverage == pytest.approx(np.mean((probability > 0.05) & (probability < 0.95)))
    assert result.ks_distance == pytest.approx(stats.kstest(probability, "uniform").statistic, abs=1e-4)
    assert result.score.values == pytest.approx([*stats.norm.ppf(probability), np.nan], abs=2e-3, nan_ok=True)
    assert result.mean_score == pytest.approx(stats.norm.ppf(probability).mean(), abs=1e-3)


def test_the_correlation_between_channels_is_recovered():
    scores = np.random.default_rng(2).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 4000)
    observed = MODEL.predict(**SCENARIO, frequency=[1.1, 7.2]).ppf(over_records(stats.norm.cdf(scores), (1.1, 7.2)))
    result = hazdur.residuals(observed, MODEL, **SCENARIO)
    assert result.correlation.sel(frequency=1.1, other_frequency=7.2) == pytest.approx(np.corrcoef(scores.T)[0, 1])


def test_each_record_has_its_own_component_and_equation():
    inputs = {"component": ["vertical", "horizontal", "horizontal"], "hypocentral_distance": [30, 30, np.nan]}
    result = hazdur.residuals(over_records([10, 10, 10]), MODEL, intensity="VII", **inputs)
    assert result.estimate.values.ravel() == pytest.approx([VERTICAL, HORIZONTAL, 27.7 - 2.05 * 7])
    assert result.equation.values.tolist() == ["3.2", "3.2", "3.3"]


def test_a_true_model_with_an_atom_at_zero_is_found_calibrated():
    generator = np.random.default_rng(3)
    magnitude, distance = generator.uniform(4.5, 7, 5000), generator.uniform(5, 150, 5000)
    shakes = generator.random(5000) < 1 / (1 + np.exp(9.47 - 2.28 * magnitude + 0.042 * distance))
    observed = shakes * np.expm1(generator.normal(2.67 + 0.75 * (magnitude - 6) - 0.0058 * distance, 0.67)).clip(0)
    inputs = {"magnitude": magnitude, "rupture_distance": distance, "vs30": 760}
    result = hazdur.residuals(xr.DataArray(observed, dims="record"), hazdur.LeeGreenBracketed(), **inputs)
    assert np.mean(observed == 0) > 0.3
    assert result.ks_distance < 0.02
    assert result.coverage == pytest.approx(0.9, abs=0.015)


def test_a_list_of_measures_against_a_model_with_other_bands():
    measures = [hazdur.measure(quake(seed), DT) for seed in range(2)]
    with pytest.warns(hazdur.HazdurWarning, match="other bands"):
        result = hazdur.residuals(measures, hazdur.TrifunacWestermo1976(), intensity=[6, 7])
    assert result.frequency.values[[0, -1]].tolist() == [0.21, 13]
    assert result.estimate.sel(frequency=1.1).values == pytest.approx([37.6 - 3.21 * 6, 37.6 - 3.21 * 7])
    assert result.observed.sel(frequency=1.1)[1] == measures[1].duration.sel(frequency=1.1)


def test_unlike_things_are_not_compared():
    measures = hazdur.measure(quake(), DT, threshold=0.1)
    for model, inputs, message in [
        (hazdur.LeeGreenBracketed(), {}, "threshold 0.05"),
        (hazdur.TrifunacWestermo1976(motion="velocity"), {}, "motion velocity"),
        (hazdur.TrifunacWestermo1976(quantity="log10_energy"), {}, "cannot measure"),
        (hazdur.TrifunacLee1979(), {}, "cannot measure"),
        (MODEL, {"intensity": [6, 7]}, "one for each of 1 records"),
        (MODEL, {"intensty": 7}, "did you mean 'intensity'"),
        (MODEL, {"intensity": np.nan}, "needs intensity"),
    ]:
        with pytest.raises(HazdurError, match=message):
            hazdur.residuals(measures, model, **inputs)
