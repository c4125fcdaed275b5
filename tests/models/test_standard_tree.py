"""The standard tree, and the models for great earthquakes and stable crust that it is built from."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hazdur
from hazdur.models.model import Setting
from hazdur.models.trees.tree import duration_tree

EVERY_X = [f"D5-{end}" for end in range(10, 100, 5)]
# Medians of D5-75 in s at magnitude 9, in the middle of each band of distance in km.
TOHOKU = {60: 50, 87: 51, 125: 50, 175: 53}
SIMULATIONS = {50: 52, 75: 61, 125: 75, 175: 87, 200: 95}


@pytest.mark.parametrize("vs30", [300, 600, 1000])
def test_at_magnitude_9_the_band_holds_the_published_model_and_tohoku(vs30):
    scenario = {"magnitude": 9, "rupture_distance": list(TOHOKU), "vs30": vs30}
    low, high = hazdur.tree_model("standard", "interface").predict(**scenario).fractiles([0.05, 0.95]).values
    for medians in (list(TOHOKU.values()), hazdur.PinillaRamosInterface().predict(**scenario).median.values):
        assert np.all((low < medians) & (medians < high))


def test_at_magnitude_9_the_band_just_reaches_the_simulations():
    scenario = {"magnitude": 9, "rupture_distance": list(SIMULATIONS), "vs30": 600}
    high = hazdur.tree_model("standard", "interface").predict(**scenario).fractiles([0.95]).values[0]
    np.testing.assert_allclose(high, list(SIMULATIONS.values()), rtol=0.05)


@pytest.mark.parametrize(("name", "observed", "magnitude"), [("tohoku", TOHOKU, 9.12), ("simulations", SIMULATIONS, 9)])
def test_a_great_branch_meets_its_data_and_fades_out_by_magnitude_8(name, observed, magnitude):
    model, site = hazdur.PinillaRamosInterface(), {"rupture_distance": list(observed), "vs30": 600}
    fitted = model.predict(magnitude=magnitude, great_earthquakes=name, **site).median
    np.testing.assert_allclose(fitted, list(observed.values()), rtol=0.15)
    magnitudes = xr.DataArray([6, 8, 8.01, 8.5, 9, 9.5], dims="m")
    site["rupture_distance"] = 100
    longer = model.predict(magnitude=magnitudes, great_earthquakes=name, **site).ppf(0.84)
    ln_ratio = np.log(longer / model.predict(magnitude=magnitudes, **site).ppf(0.84)).values
    np.testing.assert_allclose(ln_ratio / ln_ratio[-1], [0, 0, 0.01, 0.5, 1, 1], atol=1e-9)


def test_the_band_holds_the_medians_of_the_data_themselves(data):
    tohoku = pd.read_csv(data / "selection" / "catalogues" / "tohoku.csv.gz")
    simulated = pd.read_csv(data / "m9" / "m9_durations.csv.gz").assign(vs30=600)
    simulated["d575_s"] = np.sqrt(simulated.d575_x_s * simulated.d575_y_s)
    for records, margin in ((tohoku, 1), (simulated, 1.05)):  # the band ends at the simulations' own branch
        bands = records.groupby(pd.cut(records.rrup_km, range(50, 201, 25)), observed=True)
        middle = bands[["rrup_km", "vs30", "d575_s"]].median()
        site = {"rupture_distance": middle.rrup_km.values, "vs30": middle.vs30.values}
        low, _, high = hazdur.tree_model(setting="interface").predict(magnitude=9, **site).fractiles().values
        assert len(middle) == 6 and np.all((low < middle.d575_s) & (middle.d575_s < margin * high))


def test_the_published_interface_model_says_how_it_fared_in_great_earthquakes():
    with pytest.warns(hazdur.RangeWarning, match=r"may be too short .* 0\.9 \(Maule\), 1\.5 \(Tohoku\) and 1\.7 "):
        hazdur.PinillaRamosInterface().predict(magnitude=9, rupture_distance=100, vs30=400)


def test_stable_crust_spans_the_dispute():
    scenario = {"magnitude": 6, "rupture_distance": 50, "vs30": 1000}
    # Lee and Green's 2.23 + 0.1 R; and active crust with 0.7 of the 25.1 - 8.56 s more path of Boore and Thompson.
    short, long = 7.23, hazdur.AfshariStewart2016().predict(**scenario).median.item() + 0.7 * (25.1 - 8.556)
    band = hazdur.tree_model(setting="stable").predict(**scenario).fractiles([0.05, 0.25, 0.75, 0.95]).values
    np.testing.assert_allclose(band[1:3], [short, long], rtol=1e-4)
    assert band[0] < short and long < band[3]


@pytest.mark.parametrize("setting", list(Setting))
def test_every_duration_with_a_default_has_a_small_tree(setting):
    significant = ["D5-75", "D5-95"] if setting is Setting.STABLE_CRUST else EVERY_X
    crustal = [] if setting in (Setting.INTERFACE, Setting.SLAB) else ["D20-80"]
    for duration in (*significant, *crustal, "DUR", "DUR(0.12)", "DUR(1.1)", "DBRACKET"):
        branches = duration_tree("standard").branches("any", setting, duration)
        assert sum(branch.weight for branch in branches) == pytest.approx(1)
        assert all(branch.gives(duration) for branch in branches)
        assert 3 <= len({(b.name, str({**b.options, "ln_shift": 0})) for b in branches}) <= 9


@pytest.mark.parametrize(("setting", "magnitudes"), [("active", [5.5, 8]), ("interface", [7, 9.2]), ("slab", [6, 7.5])])
def test_no_branch_falls_as_x_grows(setting, magnitudes):
    scenario = {"magnitude": xr.DataArray(magnitudes, dims="m"), "vs30": 400}
    scenario["rupture_distance"] = xr.DataArray([20, 180], dims="r")
    by_duration = [hazdur.tree_model(setting=setting, duration=duration).models for duration in EVERY_X]
    values = dict(
        zip(scenario, (own.values for own in xr.broadcast(*map(xr.DataArray, scenario.values()))), strict=True)
    )
    medians = [[model.evaluate(values, None)[0] for model in models] for models in by_duration]
    assert np.all(np.diff(medians, axis=0) > 0)


def test_by_frequency_a_model_without_its_inputs_is_left_out_aloud():
    with pytest.warns(hazdur.HazdurWarning, match="DurationSpectrum2026 needs magnitude, so its branches are left out"):
        prediction = hazdur.tree_model(duration="DUR").predict(intensity=7, hypocentral_distance=30, frequency=1.1)
    assert prediction.fractiles([0.5]).item() == pytest.approx(12.14, abs=0.005)


def test_a_horizontal_model_is_not_mixed_into_a_vertical_prediction():
    scenario = {"magnitude": 6, "epicentral_distance": 20, "depth": 8, "frequency": 1.1, "component": "vertical"}
    with pytest.warns(hazdur.HazdurWarning, match="DurationSpectrum2026 takes no component"):
        prediction = hazdur.tree_model(duration="DUR").predict(**scenario, rupture_distance=18, vs30=400)
    assert prediction.fractiles([0.5]).item() == pytest.approx(hazdur.NovikovaTrifunac1994().predict(**scenario).median)


def test_residuals_by_frequency_are_uniform_under_the_trees_own_draws():
    scenario = {"magnitude": 6, "epicentral_distance": 20, "depth": 8, "rupture_distance": 18, "vs30": 400}
    tree = hazdur.tree_model(duration="DUR")
    draws = tree.predict(**scenario, frequency=[1.1, 7.2]).sample(200, seed=1).rename(sample="record")
    assert hazdur.residuals(draws, tree, **scenario)["ks_distance"].max() < 0.11  # the 2% critical value


@pytest.mark.parametrize("duration", ["D5-75", "D5-50", "DUR"])
def test_the_written_tree_reads_back_the_same(tmp_path, duration):
    hazdur.write_standard_tree(tmp_path / "tree.xml", duration)
    assert "no expert panel's" in (tmp_path / "tree.xml").read_text()
    for setting in (Setting.ACTIVE_CRUST, Setting.INTERFACE, Setting.SLAB):
        ours, read = (duration_tree(s).branches(None, setting, duration) for s in ("standard", tmp_path / "tree.xml"))
        assert [(b.name, b.options, pytest.approx(b.weight)) for b in ours] == [
            (b.name, b.options, b.weight) for b in read
        ]
