import warnings

import numpy as np
import oracle
import pandas as pd
import pytest
import xarray as xr

from hazdur import HazdurError, NovikovaTrifunac1994, RangeWarning, RatioResidual
from hazdur.models.novikova_trifunac_1994 import EQUATIONS, FREQUENCIES, LAYOUT, centre, covariance_root

ANSWERS = ["estimate", "median", "p84", "sf_at_30s"]
BASIN = {"sediment_depth": 2, "rock_distance": 25, "rock_angle": 90}
predict = NovikovaTrifunac1994().predict


def test_reference_predictions():
    table = pd.read_csv(oracle.REFERENCE / "predictions.csv", dtype={"equation": str})
    assert len(table) == 60
    for _, row in table.iterrows():
        p = predict(**row.drop(ANSWERS).dropna())
        np.testing.assert_allclose(
            [p.estimate, p.median, p.ppf(0.84), p.sf(30)], row[ANSWERS].to_numpy(float), rtol=1e-6
        )


@pytest.mark.parametrize(
    ("site", "with_distance", "without"),
    [
        ({}, "3.2", "3.3"),
        ({"soil_class": 1}, "3.2", "3.3"),
        ({"geology_class": 0}, "3.4", "3.5"),
        ({"geology_class": 1, "soil_class": 2}, "3.6", "3.7"),
        ({"geology_class": 0, "sediment_depth": 2}, "3.12", "3.13"),
        ({"rock_distance": 25, "rock_angle": 90}, "3.10", "3.11"),
        (BASIN, "3.10", "3.11"),
        ({**BASIN, "geology_class": 2, "soil_class": 0}, "3.4", "3.5"),
    ],
)
def test_automatic_choice(site, with_distance, without):
    assert predict(intensity=7, hypocentral_distance=30, **site).estimate.attrs["equation"] == with_distance
    assert predict(intensity=7, **site).equation == without


def test_each_site_gets_its_own_equation():
    p = predict(intensity=7, hypocentral_distance=30, geology_class=[0, 2], soil_class=2, frequency=1.1)
    assert p.to_dataset()["equation"].values.tolist() == ["3.6", "3.4"]
    np.testing.assert_allclose(p.estimate, [15.45, 13.75 - 3.83])
    np.testing.assert_allclose(p.sf(30), [0.03746287, oracle.q_sf(30 / 9.92, 2.7, 1.1, 6.6)], rtol=1e-6)


def test_intensity_from_a_rupture():
    p = predict(magnitude=6, epicentral_distance=40, depth=9, geology_class="rock", equation="3.2", frequency=1.1)
    assert p.estimate == pytest.approx(oracle.estimate(1.1, oracle.intensity(6, 40, 9, 2), 41))
    assert np.isfinite(predict(magnitude=5, epicentral_distance=0, depth=0).estimate).all()


def test_between_channels():
    ends = predict(intensity=7, hypocentral_distance=30, frequency=[1.1, 1.7]).estimate
    p = predict(intensity=7, hypocentral_distance=30, frequency=[1.35, 1.38])  # either side of the geometric middle
    np.testing.assert_allclose(p.estimate, np.interp([1.35, 1.38], [1.1, 1.7], ends))
    np.testing.assert_allclose(
        p.median / p.estimate, [RatioResidual(*s).median() for s in ((3.5, 1.1, 7.1), (2.6, 1.4, 7.3))]
    )
    with pytest.raises(HazdurError, match=r"0\.075-21 Hz.*if that is a period, give 20"):
        predict(intensity=7, frequency=0.05)


def test_floors_of_the_basic_and_basin_terms():
    assert predict(intensity=2, frequency=21).estimate == 1
    far, none = (predict(intensity=7, rock_distance=r, rock_angle=0, frequency=1.1).estimate for r in (200, 0))
    assert far == none


def test_broadcasting_and_labels():
    intensity = xr.DataArray([6, 7], {"event": ["a", "b"]})
    p = predict(intensity=intensity, hypocentral_distance=xr.DataArray([10, 30, 50], dims="site"))
    assert p.median.dims == ("event", "site", "frequency")
    assert (p.median.units, p.median["frequency"].units) == ("s", "Hz")
    assert p.estimate.sel(event="b", site=1, frequency=1.1) == pytest.approx(12.95)
    assert p.sf([10, 30]).sel(duration=30, event="b", site=1, frequency=1.1) == pytest.approx(0.01306565)
    np.testing.assert_allclose(p.cdf(p.ppf([0.2, 0.9])).isel(event=0, site=0, frequency=0), [0.2, 0.9])
    assert predict(intensity=[[6], [7]], hypocentral_distance=[10, 30, 50]).estimate.shape == (2, 3, 12)


def test_range_warning_comes_once_with_a_count():
    with pytest.warns(RangeWarning, match="2 of 3 scenarios") as caught:
        predict(intensity=[7, 11, 7], hypocentral_distance=[30, 30, 200])
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        predict(intensity=7, hypocentral_distance=30)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"hypocentral_distance": 30}, "needs intensity"),
        ({"intensity": 7, "equation": "3.4"}, "needs hypocentral_distance"),
        ({"intensity": np.nan}, "intensity is missing"),
        ({"intensity": 7, "sediment_depth": 2500}, "metres"),
        ({"intensity": 7, "geology_class": 0.5}, "0, 1 or 2"),
        ({"intensity": 7, "hypocentral_distance": -1}, "from 0 to"),
        ({"intensity": 7, "hypocentral_distanse": 1}, "did you mean 'hypocentral_distance'"),
        ({"intensity": [6, 7], "hypocentral_distance": [1, 2, 3]}, "do not broadcast"),
        ({"intensity": 7, "equation": "3.9", **BASIN}, r"novikova_trifunac_1994\.csv has lost.*3\.11"),
    ],
)
def test_bad_inputs(inputs, words):
    with pytest.raises(HazdurError, match=words):
        predict(**inputs)


def test_table_status_reaches_the_result():
    result = predict(intensity=7, hypocentral_distance=30, geology_class=0, soil_class=1).to_dataset()
    assert result["status"].sel(frequency=[0.21, 1.1, 7.2, 21]).values.tolist() == [
        "repaired",
        "doubtful",
        "read",
        "substituted",
    ]
    assert "doubtful" in result.table_notes
    assert "substituted" in result.table_notes
    # Rows and components of Eq. 3.9 that are whole can be used.
    basin = 1.81 * 2 + 0.304 * 25 + 0.0243 * 50 - 0.0041 * 625 - 0.63 * 4 + 0.0394 * 90
    assert predict(intensity=7, equation="3.9", frequency=1.1, **BASIN).estimate == pytest.approx(
        25.3 - 2.86 * 7 + basin
    )
    with pytest.raises(HazdurError, match="a5v"):
        predict(intensity=7, equation="3.9", frequency=1.1, component="vertical", **BASIN)


@pytest.fixture
def shipped():
    return pd.read_csv(LAYOUT.path, dtype={"equation": str})


def test_a_users_table_completes_3_8_and_3_9(shipped, tmp_path):
    table = shipped[shipped["note"].str.startswith("lost", na=False)].copy()
    made_up = {"a5": 1.0, "a6": 0.1, "a7": 0.01, "a8": -0.001, "a9": -0.1, "a10": 0.02}  # MADE UP, for this test alone
    table = table.fillna({name + side: value for name, value in made_up.items() for side in "hv"})
    table.assign(note="made up for a test").to_csv(tmp_path / "made_up.csv", index=False)
    model = NovikovaTrifunac1994(coefficients=tmp_path / "made_up.csv")
    basin = 2 + 2.5 + 0.5 - 0.625 - 0.4 + 1.8
    p = model.predict(intensity=7, hypocentral_distance=30, **BASIN)
    assert p.equation == "3.8"
    assert p.estimate.sel(frequency=1.1) == pytest.approx(6.0 - 1.06 * 7 + 0.156 * 30 + 0.018 * 210 + basin)
    assert "made_up.csv" in p.attrs["table_notes"]
    p = model.predict(intensity=7, component="vertical", **BASIN)
    assert (p.equation, float(p.estimate.sel(frequency=1.1))) == ("3.9", pytest.approx(30.2 - 2.86 * 7 + basin))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.drop(columns="a19"), "has no column a19"),
        (lambda t: t.assign(c=1.0), "row 2.*no distribution"),
        (lambda t: t.assign(a5h=1.0), "a5h is not 0"),
        (lambda t: t.assign(frequency=1.2), "row 2, column frequency"),
        (lambda t: pd.concat([t, t]), "twice"),
        (lambda t: t.assign(a19=np.nan), r"own\.csv, row 2"),
    ],
)
def test_bad_tables(shipped, tmp_path, change, words):
    change(shipped.iloc[5:6]).to_csv(tmp_path / "own.csv", index=False)
    with pytest.raises(HazdurError, match=words):
        predict(intensity=7, hypocentral_distance=30, coefficients=tmp_path / "own.csv")


def test_no_shipped_coefficient_is_left_out_of_its_equation():
    assert len(LAYOUT.shipped) == 144
    for key, row in LAYOUT.shipped.items():
        LAYOUT.check(key, row)


@pytest.mark.parametrize("equation", ["3.2", "3.3"])
def test_reconstructed_covariance(equation):
    for frequency in FREQUENCIES:
        row, (i, d) = LAYOUT.shipped[equation, frequency], centre(frequency)
        names, root = covariance_root(row, EQUATIONS[equation], frequency)
        np.testing.assert_allclose(np.linalg.norm(root, axis=1), [row[f"{name}_se"] for name in names], rtol=1e-6)
        at_centre = np.array([{"a1h": 1, "a1v": 0, "a19": i, "a4": d, "a20": i * d}[name] for name in names])
        assert 1 / 2.5 < np.linalg.norm(at_centre @ root) / (row["sigma_dur"] / row["n"] ** 0.5) < 2.5
