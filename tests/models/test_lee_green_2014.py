"""Lee and Green's D5-75 for stable crust, against values worked out apart from the code."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hazdur
from hazdur import HazdurError, HazdurWarning, RangeWarning
from hazdur.models.model import Setting
from hazdur.models.trees.choice import default_model

MODEL = hazdur.LeeGreen2014()


@pytest.mark.parametrize(
    ("magnitude", "distance", "vs30", "median"),
    [(4.5, 1, 359, 0.1485803), (5, 100, 360, 10.82037), (7, 10, 200, 6.011768), (7.6, 199, 2800, 30.94526)],
)
def test_the_median_on_rock_and_soil_and_its_scatter(magnitude, distance, vs30, median):
    p = MODEL.predict(magnitude=magnitude, rupture_distance=distance, vs30=vs30)
    assert p.median.item() == pytest.approx(median, rel=1e-6)
    assert p.ppf(stats.norm.cdf(1)).item() == pytest.approx(median * np.exp(0.58), rel=1e-6)
    assert (p.to_dataset()["tau"].item(), p.to_dataset()["phi"].item()) == (0.46, 0.35)


def test_every_check_value(data):
    rows = pd.read_csv(data / "model_checks" / "lee_green_2014_checks.csv")
    p = MODEL.predict(magnitude=rows.mag, rupture_distance=rows.rrup_km, vs30=np.where(rows.soil, 250, 760))
    np.testing.assert_allclose(p.median, rows.median_d575_s, rtol=1e-6)


def test_a_negative_equation_gives_a_short_median_and_a_warning():
    with pytest.warns(RangeWarning, match="negative on soil"):
        assert MODEL.predict(magnitude=3.5, rupture_distance=0, vs30=200).median == pytest.approx(0.01)


def test_it_gives_no_other_duration():
    with pytest.raises(HazdurError, match="gives D5-75, not 'D5-95'"):
        hazdur.LeeGreen2014(duration="D5-95")
    assert default_model(["RSD595"], Setting.STABLE_CRUST) is None


def test_it_is_the_default_for_stable_crust_with_a_warning():
    with pytest.warns(HazdurWarning, match="one source and is disputed"):
        assert default_model(["RSD575"], Setting.STABLE_CRUST) is hazdur.LeeGreen2014
