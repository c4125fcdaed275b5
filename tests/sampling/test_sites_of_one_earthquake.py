"""Between- and within-event residuals over sites."""

import re

import numpy as np
import oracle
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import hazdur
from hazdur import HazdurError, HazdurWarning
from hazdur.models.correlation import spatial
from hazdur.models.correlation.channels import SIGNIFICANT

SEPARATIONS = np.array([0, 0, 10, 50])  # km from the first site; the second coincides with it
DU_NING = np.array([1, 1, 0.655562595, 0.302418849])  # for D5-75, from the equations of the paper
TAU, PHI = 0.25, 0.41  # Afshari and Stewart's, for D5-75 at magnitude 7


def over_sites(model):
    coords = {"lon": ("site", np.zeros(4)), "lat": ("site", SEPARATIONS / oracle.km(1))}
    return model.predict(magnitude=7, rupture_distance=xr.DataArray([10, 10, 20, 60], coords, "site"), vs30=400)


def correlation_with_first(p, **settings):
    scores = p.score(hazdur.sampling.sample(p, 20_000, seed=1, **settings)).values
    assert min(stats.kstest(column, "norm").pvalue for column in scores.T) > 0.001
    return np.corrcoef(scores.T)[0, 1:]


@pytest.mark.parametrize(
    ("settings", "within"),
    [
        ({"one_event": True}, np.zeros(4)),
        ({"site_range": 30}, np.exp(-3 * SEPARATIONS / 30)),
        ({"spatial_correlation": "DuNing2021"}, DU_NING),
    ],
)
def test_sites_share_the_between_event_residual(settings, within):
    expected = (TAU**2 + PHI**2 * within[1:]) / (TAU**2 + PHI**2)
    found = correlation_with_first(over_sites(hazdur.AfshariStewart2016()), **settings)
    np.testing.assert_allclose(found, expected, atol=0.02)


def test_scenarios_are_separate_earthquakes_by_default():
    np.testing.assert_allclose(correlation_with_first(over_sites(hazdur.AfshariStewart2016())), 0, atol=0.02)


def test_a_total_residual_borrows_the_correlation_with_a_warning():
    with pytest.warns(HazdurWarning, match="only a total residual"):
        found = correlation_with_first(over_sites(hazdur.PinillaRamosSlab()), spatial_correlation="DuNing2021")
    np.testing.assert_allclose(found, DU_NING[1:], atol=0.02)


def test_one_earthquake_has_one_model_of_a_mixture():
    both = hazdur.mixture([over_sites(hazdur.AfshariStewart2016()), over_sites(hazdur.PinillaRamosInterface())])
    medians = hazdur.sampling.sample(both, 50, seed=1, one_event=True, truncation_level=0)
    assert len(np.unique(medians.values, axis=0)) == 2


def test_du_ning_is_refused_for_other_measures():
    with pytest.raises(HazdurError, match="give a site_range"):
        hazdur.sampling.sample(over_sites(hazdur.LeeGreenBracketed()), 5, spatial_correlation="DuNing2021")


def test_du_ning_matches_its_check_values(model_checks):
    for row in pd.read_csv(model_checks / "du_ning_2021_expected.csv").itertuples():
        measures = (re.sub(r"\((\d+)\)", r"(\1.0)", name) for name in (row.measure_1, row.measure_2))
        found = spatial.correlation(row.distance_km, *measures)
        assert found == pytest.approx(row.correlation, rel=1e-6), row


def test_the_correlations_between_durations_are_those_of_the_new_zealand_records(data):
    columns = {"D5-75": "d575_s", "D5-95": "d595_s", "D20-80": "d2080_s"}
    table = pd.read_csv(data / "flatfiles" / "new_zealand.csv").dropna(subset=[*columns.values(), "rake", "vs30"])
    table = table.query("tectonic == 'crustal' and mag >= 5 and rrup_km <= 200 and late_trigger != 1")
    given = {"magnitude": table.mag, "rupture_distance": table.rrup_km, "vs30": table.vs30, "rake": table.rake}
    scores = {}
    for name, column in columns.items():
        p = hazdur.AfshariStewart2016(duration=name).predict(**given)
        scores[name] = p.score(xr.DataArray(table[column].values, dims="scenario"))
    assert len(table) == 1038
    for (first, second), value in SIGNIFICANT.items():
        assert np.corrcoef(scores[first], scores[second])[0, 1] == pytest.approx(value, abs=0.01)
