"""What `hazdur run` writes, and that it can be read again."""

import json
from pathlib import Path

import numpy as np
import oracle
import pandas as pd
import pytest
import xarray as xr
from jobkit import NT, make_job, reference_poe

import hazdur
from hazdur import HazdurError
from hazdur.output import netcdf
from hazdur.output.grid import SiteGrid

VERSION_1 = Path(__file__).parents[1] / "product" / "version_1" / "hazard.nc"
REFERENCE_JOB = oracle.REFERENCE / "point_source" / "job.ini"


@pytest.mark.parametrize("flags", [[], ["--engine"]])
def test_the_reference_job(cli, tmp_path, flags):
    assert cli("run", REFERENCE_JOB, "-o", tmp_path / "out", "--no-figures", *flags).status == 0
    with xr.open_dataset(tmp_path / "out" / "hazard.nc") as result:
        assert result["poe"].dims == ("site", "frequency", "duration")
        assert result["uniform_hazard"].dims == ("site", "frequency", "return_period")
        np.testing.assert_allclose(result["poe"], reference_poe(), rtol=1e-3)
        assert [result[name].values.tolist() for name in ("frequency", "return_period")] == [
            [0.21, 1.1, 7.2],
            [475, 2475],
        ]
        assert (result.format_version, result.min_intensity, result.truncation_level, result.investigation_time) == (
            1,
            5,
            99,
            50,
        )
        maps = result["uniform_hazard"].values
    (low, high), curve = (10, 20), reference_poe()[0, 1, 2:4]
    assert maps[0, 1, 0] == pytest.approx(
        low * (high / low) ** (np.log(curve[0] / 0.1) / np.log(curve[0] / curve[1])), rel=1e-4
    )
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "out" / "curves_DUR_1.1.csv").iloc[:, 3:], reference_poe()[:, 1], rtol=1e-4
    )
    table = pd.read_csv(tmp_path / "out" / "maps.csv").sort_values(["site", "frequency", "return_period"])
    np.testing.assert_allclose(table["value"], maps.ravel(), rtol=1e-5)
    assert set(table.loc[table["value"] == 0, "flag"]) == {"zero"}
    last = json.loads((tmp_path / "out" / "maps.geojson").read_text())["features"][2]
    assert last["geometry"]["coordinates"] == [0, 1]
    assert last["properties"]["DUR_1.1_2475y"] == pytest.approx(maps[2, 1, 1], rel=1e-4)
    assert "DUR_1.1_475y:zero" in last["properties"]["flags"]


def test_a_grid_with_figures_and_a_users_odd_title(cli, tmp_path):
    grid = {"sites": None, "region": "-0.5 -0.4, 0.5 -0.4, 0.5 0.6, -0.5 0.6", "region_grid_spacing": 12}
    levels = {"DUR(1.1)": [5.0, 10.0, 20.0], "DUR(0.21)": [10.0, 30.0, 90.0]}
    job = make_job(
        tmp_path,
        {NT: 0.5, "TrifunacWestermo1976": 0.5},
        description=r"costs $\oops^ and $",
        quantiles="0.16 0.84",
        levels=levels,
        **grid,
    )
    assert cli("run", job, "-o", tmp_path / "out", "--return-period", 475, "--floors", "VII").status == 0
    assert {file.name for file in (tmp_path / "out").glob("*.png")} == {
        "map_475y.png",
        "maps_475y.png",
        "floors_475y.png",
        "quantiles_475y.png",
        "curves.png",
        "spectra.png",
    }
    result, raster = (
        hazdur.open_result(tmp_path / "out"),
        hazdur.open_result(tmp_path / "out" / "maps_grid.nc")["DUR_1p1_475y"],
    )
    assert raster.dims == ("lat", "lon")
    at_sites = raster.sel(lon=result["lon"], lat=result["lat"], method="nearest")
    np.testing.assert_array_equal(at_sites, result["uniform_hazard"].sel(frequency=1.1, return_period=475))
    assert np.isnan(result["poe"].sel(frequency=1.1, duration=30)).all()  # not one of that channel's levels
    assert {"quantile_0.16", "min_intensity_7"} < set(pd.read_csv(tmp_path / "out" / "maps.csv"))


def test_scattered_sites_are_no_grid():
    assert SiteGrid.of(*np.random.default_rng(1).random((2, 50))) is None


def test_the_engines_own_duration_models(cli, tmp_path):
    levels = {"RSD575": [2.0, 5.0, 10.0], "RSD595": [2.0, 5.0, 10.0]}
    done = cli(
        "run",
        make_job(tmp_path, "AfshariStewart2016", levels=levels, uniform_hazard_spectra="true", poes=0.1),
        "-o",
        tmp_path / "out",
    )
    assert "has no floor on shaking" in done.err
    maps = hazdur.open_result(tmp_path / "out")["uniform_hazard"]
    assert np.all(maps.sel(imt="RSD595") > maps.sel(imt="RSD575"))
    assert np.all(maps.sel(imt="RSD595") > 10)  # past the last level, not clipped to it
    assert (tmp_path / "out" / "map_475y.png").exists()


def test_durations_and_amplitudes_in_one_job(tmp_path):
    tree = {NT: {"": 1, "SA(0.5)": 0}, "[TrifunacLee1979]\nz_sed = 2": {"": 0, "SA(0.5)": 1}}
    result = hazdur.jobs.run(make_job(tmp_path, tree, levels={"DUR(1.1)": [5.0, 10.0], "SA(0.5)": [0.1, 0.2]}))[
        "hazard"
    ]
    np.testing.assert_allclose(result["poe"][:, 0], reference_poe()[:, 1, 1:3], rtol=1e-4)
    assert result["amplitude_uniform_hazard"].units == "g"
    assert result["amplitude_poe"].min() > 0


def test_a_version_1_file_opens_whole():
    """The file holds the reference job, with a floor of VII and 20 coefficient draws. Never write it again."""
    result = hazdur.open_result(VERSION_1)
    np.testing.assert_allclose(result["poe"], reference_poe(), rtol=1e-3)
    assert {
        "uniform_hazard",
        "map_flag",
        "uniform_hazard_by_floor",
        "map_flag_by_floor",
        "uniform_hazard_fractile",
    } < set(result)
    assert {
        "models",
        "min_intensity",
        "truncation_level",
        "investigation_time",
        "engine_version",
        "input_checksum",
    } < set(result.attrs)
    title = "Duration at 1.1 Hz, 2475-year return period, floor at intensity \u2265 5"
    assert hazdur.plots.hazard_map(result, 2475).get_suptitle() == title


def test_other_versions_and_other_files_are_refused(tmp_path):
    netcdf.write_result(xr.Dataset(), tmp_path / "a.nc")
    hazdur.open_result(tmp_path / "a.nc").assign_attrs(format_version=99).to_netcdf(tmp_path / "newer.nc")
    xr.Dataset().to_netcdf(tmp_path / "foreign.nc")
    (tmp_path / "cut.nc").write_bytes(VERSION_1.read_bytes()[:5000])
    for name, words in {"newer.nc": "upgrade hazdur", "foreign.nc": "did not write it", "cut.nc": "damaged"}.items():
        with pytest.raises(HazdurError, match=words):
            hazdur.open_result(tmp_path / name)
