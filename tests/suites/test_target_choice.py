"""Choosing one target among a result's sites, amplitudes and regions, by option or with xarray."""

import numpy as np
import pytest
import suitekit
import xarray as xr
from suitekit import CRUST, INTERFACE

import hazdur
from hazdur import HazdurError, HazdurWarning
from hazdur.output.netcdf import write_result
from hazdur.output.sites import Sites

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
LEVELS = [[0.6, 0.3], [0.8, 0.4], [1.0, 0.5]]  # by site, of SA(0.2) and SA(1.0)


def many_targets():
    one = suitekit.target().isel(site=0, drop=True).drop_vars("level")
    many = one.expand_dims(site=range(3), imt=["SA(0.2)", "SA(1.0)"], return_period=[475.0])
    many["level"] = ("site", "imt", "return_period"), np.expand_dims(LEVELS, -1)
    places = {"lon": ("site", [0.1, 0.2, 0.6]), "lat": ("site", [0.0, 0, 0]), "site_name": ("site", ["1", "2", "3"])}
    return many.assign_coords(places).assign_attrs(given="SA(0.2), SA(1.0)")


MANY = many_targets()
ONE = MANY.sel(site=1, imt="SA(1.0)")


@pytest.fixture(autouse=True)
def _a_catalogue(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    suitekit.catalogue(200).to_csv("records.csv", index=False)


def test_a_number_that_is_another_sites_name_is_never_taken_in_silence(cli):
    write_result(MANY, "many.nc")
    words = ["select", "many.nc", "records.csv", "--given", "SA(1.0)", "--site"]
    done = cli(*words, 2)
    assert done.status == 2 and "0.20000,0.00000 (named 2, number 1) or 0.60000,0.00000 (named 3, number 2)" in done.err
    assert "ambiguous" in cli("check-suite", "many.nc", "any.AT2", "--site", 2).err
    assert "site 1, named 2 (0.2, 0), given SA(1.0) = 0.4 g" in cli(*words, "0.2,0").out
    assert "SA(1.0) = 0.5 g" in cli(*words, 3).out and "SA(1.0) = 0.3 g" in cli(*words, 0).out
    with pytest.warns(HazdurWarning, match="site=2 is taken as a number.*named 3"):
        assert hazdur.select(MANY, "records.csv", site=2, given="SA(1.0)").target.level == 0.5
    with pytest.warns(HazdurWarning, match="site=2 is taken as a number"):
        assert Sites.of(MANY).find(2) == 2


@pytest.mark.parametrize(
    ("target", "options"),
    [
        (MANY.isel(site=1), {"given": "SA(1.0)"}),
        (MANY.isel(site=1, drop=True), {"given": "SA(1.0)"}),
        (MANY.sel(site=[1], imt=["SA(1.0)"]), {}),
        (MANY.sel(imt="SA(1.0)", return_period=475), {"site": (0.2, 0)}),
        (ONE, {"site": "2", "given": "SA(1)", "return_period": 475}),
        (ONE.squeeze(), {}),
        (ONE.isel(return_period=0, drop=True), {}),
    ],
    ids=range(7),
)
def test_a_target_chosen_with_xarray_gives_the_same_suite(target, options):
    expected = hazdur.select(suitekit.target(), "records.csv", 7)
    suite = hazdur.select(target, "records.csv", 7, **options)
    assert suite.records.equals(expected.records)
    hazdur.write_suite(suite, "out", figures="site" not in target.coords)
    measures = xr.Dataset({"d5_75": ("record", expected.records["D5-75"])})
    distance = hazdur.hazard.check_suite(target, measures, **options).ks_distance.item()
    assert distance == pytest.approx(expected.scores.ks_distance[0])


def test_one_region_or_one_period_may_be_chosen_with_xarray():
    expected = hazdur.select(ONE, "records.csv", 7, region=INTERFACE).records
    assert hazdur.select(ONE.sel(region=INTERFACE), "records.csv", 7).records.equals(expected)
    assert "kind of earthquake" in "".join(hazdur.select(ONE.sel(region="all"), "records.csv", 7).unchecked)
    expected = hazdur.select(ONE, "records.csv", 7, period_range=(2, 4)).records
    assert hazdur.select(ONE.sel(period=3.0), "records.csv", 7).records.equals(expected)


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        (ONE, {"site": 0}, "no site '0' among the sites 1"),
        (ONE, {"given": "SA(0.2)"}, "unknown amplitude"),
        (MANY.sel(site=1, imt="SA(1.0)", drop=True), {}, "no longer says which of SA"),
        (ONE.sel(region=CRUST, drop=True), {}, "no longer says which region"),
        (ONE.sel(period=3.0, drop=True), {}, "no longer says which period"),
        (ONE.assign_attrs(duration_measure="RSD575, RSD595"), {}, "no longer says which duration"),
        (ONE.sel(region=["all", CRUST]), {}, "regions have been left out"),
        (ONE.isel(duration=100), {}, "cut to one duration"),
        (ONE.cdf, {}, "give the whole result"),
    ],
    ids=range(9),
)
def test_a_target_that_has_lost_a_fact_is_refused(target, options, message):
    with pytest.raises(HazdurError, match=message):
        hazdur.select(target, "records.csv", **options)
