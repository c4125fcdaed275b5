"""DurationSpectrum2026: its equation written out, its ranges and draws, and real records."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special

import hazdur
from hazdur import HazdurError, RangeWarning
from hazdur.models.duration_spectrum_2026 import ESTIMATE

MODEL = hazdur.DurationSpectrum2026()
GIVEN = {"magnitude": 7.4, "rupture_distance": 20, "vs30": 400}


@pytest.mark.parametrize(
    ("rake", "b1", "vs30", "frequency"), [(0, 3.467, 400, 1.1), (90, 4.536, 1400, 9), (None, 3.628, 180, 0.21)]
)
def test_the_estimate_follows_its_equation(rake, b1, vs30, frequency):
    c = pd.read_csv(ESTIMATE.path, index_col="name")["value"]
    source = (10 ** (1.5 * 7.4 + 16.05) / np.exp(b1 + 0.9443 * 1.4)) ** (1 / 3) / (4.9e6 * 3.2)
    path = 0.3165 * 10 + 0.2539 * 10
    k, s, p = (np.exp(np.polyval(c.filter(regex=f"^{term}")[::-1], np.log(frequency / 2))) for term in "ksp")
    expected = (k + s * source + p * path) * (min(vs30, 1000) / 370) ** c["v"]
    found = MODEL.predict(**GIVEN | {"vs30": vs30}, rake=rake, frequency=frequency).estimate
    assert found.item() == pytest.approx(expected)


def test_it_grows_with_size_and_distance_and_stays_sane_beyond_its_data():
    magnitudes, distances = np.arange(5.3, 9.05, 0.1)[:, None], np.array([0, 10, 100, 400])
    medians = MODEL.predict(magnitude=magnitudes, rupture_distance=distances, vs30=400).median.values
    assert np.all(np.diff(medians, axis=0) > 0) and np.all(np.diff(medians, axis=1) > 0)
    assert medians.min() > 1 and medians.max() < 300


def test_it_offers_only_what_its_data_support():
    with pytest.raises(HazdurError, match=r"covers 0\.21-21 Hz"):
        MODEL.predict(**GIVEN, frequency=0.12)
    with pytest.warns(RangeWarning, match=r"magnitude 5\.3-7\.6"):
        MODEL.predict(**GIVEN | {"magnitude": 7.9})
    assert "not peer reviewed" in MODEL.citation


def test_the_sites_of_one_earthquake_share_the_event_term():
    p = MODEL.predict(**GIVEN | {"vs30": [300, 700]}, frequency=4.2)
    scores = special.ndtri(p.cdf(hazdur.sampling.sample(p, 4000, seed=1, one_event=True)).values)
    tau, phi = MODEL.tau_phi(GIVEN, 4.2)
    assert np.corrcoef(scores.T)[0, 1] == pytest.approx(tau**2 / (tau**2 + phi**2), abs=0.04)
    assert np.log(p.sample(4000, seed=1)).std("sample").values == pytest.approx(np.hypot(tau, phi), rel=0.05)


def test_coefficient_draws_spread_most_where_the_data_are_fewest():
    scenarios = {"magnitude": np.array([6.7, 8.0]), "rupture_distance": 30, "vs30": 400}
    generator = np.random.default_rng(0)
    drawn = np.log([MODEL.perturbed(generator).evaluate(scenarios, 1.1)[0] for _ in range(300)])
    assert drawn.mean(0) == pytest.approx(np.log(MODEL.evaluate(scenarios, 1.1)[0]), abs=0.05)
    amid, beyond = drawn.std(0)
    # About the standard error of the mean of 22 event terms of 0.16.
    assert 0.5 < amid / (0.16 / np.sqrt(22)) < 2 and beyond > 2 * amid


def test_it_fits_the_records_of_a_large_earthquake(data):
    folder = data / "records" / "california"
    rows = pd.read_csv(folder / "index.csv").query("mw >= 7")
    measured = [hazdur.measure(np.loadtxt(folder / row.file), row.dt)["duration"] for row in rows[::3].itertuples()]
    inputs = {"magnitude": "mw", "rupture_distance": "rrup_km", "vs30": "vs30"}
    p = MODEL.predict(**{name: rows[column][::3].values for name, column in inputs.items()}, frequency=[2.5, 4.2, 7.2])
    observed = xr.concat(measured, "scenario").sel(frequency=[2.5, 4.2, 7.2])
    assert abs(np.log(observed / p.median).mean()) < 0.2  # the 1994 model is 0.4 too short here
