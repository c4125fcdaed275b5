"""The tables, GIS layers and page of each kind of result say what they hold and where."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import resultkit
import xarray as xr
from resultkit import NAMES, THREE

import hazdur
from hazdur import HazdurError, HazdurWarning
from hazdur.base.atomic import RECORD
from hazdur.base.typed import typed_numbers
from hazdur.calculator.request import typed_models
from hazdur.cli import answers
from hazdur.cli.output import Format
from hazdur.results.kinds import report_page

VERSION_1 = Path(__file__).parents[1] / "product" / "version_1"
KINDS = ("hazard", "conditional", "disaggregation", "fields")
AS_CELLS = [NAMES[0], "'" + NAMES[1], NAMES[2]]  # a spreadsheet must not run the second
RELEASED_COLUMNS = {
    "maps.csv": "site lon lat imt frequency return_period units flag value",
    "curves_DUR_1.1.csv": "site lon lat poe_2",
    "fields.csv": "site frequency lon lat measure units p16 p50 p84",
    "disaggregation.csv": "site level by bin rate share",
    "conditional.csv": "site region frequency share p16 p50 p84",
    "conditional_cdf.csv": "site region frequency duration cdf",
    "conditional_draws.csv": "site sample frequency draws",
    "conditional_joint_rate.csv": "site frequency joint_amplitude joint_duration joint_rate",
}


def released(kind):
    return hazdur.open_result(VERSION_1 / f"{kind}.nc")


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr("hazdur.results.folders._picture", lambda *_, **__: b"a picture")


def test_released_columns_keep_their_places(tmp_path):
    hazdur.write_results({"hazard": released("hazard"), "fields": released("fields")}, tmp_path, figures=False)
    for kind in ("conditional", "disaggregation"):
        hazdur.write_results(released(kind), tmp_path, figures=False)
    for name, columns in RELEASED_COLUMNS.items():
        assert list(pd.read_csv(tmp_path / name))[: len(columns.split())] == columns.split()


@pytest.mark.parametrize("kind", KINDS)
def test_every_row_says_where_and_what(tmp_path, kind):
    result = released(kind)
    result = result.assign_coords(site_name=("site", NAMES[: result.sizes["site"]]))
    files = hazdur.write_results(result, tmp_path, figures=False)
    tables = [pd.read_csv(file) for file in files if file.suffix == ".csv" and not file.name.startswith("curves_")]
    assert tables
    for table in tables:
        assert table["site_name"].tolist() == [AS_CELLS[site] for site in table["site"]]
        np.testing.assert_allclose(table["lat"], result["lat"].values[table["site"]])
        assert set(table["units"]) == {"s"}
        assert set(table["model"]) == {"NovikovaTrifunac1994 Eq. 3.2"}
        assert table["measure"].str.upper().str.startswith("DUR").all()
        if kind == "conditional":
            assert {*table["given"], *table["amplitude_model"]} == {"PGA", "BooreAtkinson2008"}
    stored = hazdur.open_result(tmp_path)
    xr.testing.assert_equal(stored, result)
    assert all("long_name" in variable.attrs and variable.dtype != np.int64 for variable in stored.variables.values())


def test_the_labelled_curves_line_up_measures_with_different_levels(tmp_path):
    result = resultkit.hazard(*THREE, NAMES)
    result["poe"][:, 0, ::2] = np.nan
    hazdur.write_results(result, tmp_path, figures=False)
    table = pd.read_csv(tmp_path / "hazard_curves.csv").filter(like="poe_")
    np.testing.assert_allclose(table, result["poe"].transpose("frequency", ...).values.reshape(9, -1), rtol=1e-5)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "curves_DUR_1.1.csv").iloc[:, 3:], result["poe"][:, 1], rtol=1e-5)
    assert set(pd.read_csv(tmp_path / "maps.csv")["outside_share"]) == {0.1}


def test_a_design_map_is_the_same_in_every_file(tmp_path, no_pictures):
    lon, lat = resultkit.grid(km=30)
    names = [f"駅 {k}" for k in range(len(lon))]
    files = {file.name for file in hazdur.write_results(resultkit.conditional(lon, lat, names), tmp_path)}
    cases = [f"{given}_{period}y" for given in ("PGA", "SA_1.0") for period in (475, 2475)]
    maps = {f"design_{kind}_{case}.png" for kind in ("map", "maps") for case in cases}
    data = {"conditional.nc", "conditional.csv", "conditional.geojson", "conditional_grid.nc"}
    assert files == {*data, *maps, "report.html"}

    expected = 2 * 1.25 * resultkit.median(lon, lat)
    table = pd.read_csv(tmp_path / "conditional.csv")
    rows = table.query("given == 'SA(1.0)' and return_period == 2475 and region == 'all'")
    np.testing.assert_allclose(rows["p50"], expected, rtol=1e-7)
    assert rows[["level", "correlation", "measure"]].drop_duplicates().values.tolist() == [[0.4, -0.1, "D5-75"]]
    points = pd.DataFrame(
        point["properties"] for point in json.loads((tmp_path / "conditional.geojson").read_bytes())["features"]
    )
    np.testing.assert_allclose(points["SA_1.0_2475y_RSD575_p50"], expected, rtol=1e-4)
    np.testing.assert_allclose(points["SA_1.0_2475y_outside_share"], np.where(lat > 35, 0.8, 0.1))
    assert points["site_name"].tolist() == names
    assert set(points["PGA_475y_share_Subduction_Interface"]) == {0.25}
    raster = hazdur.open_result(tmp_path / "conditional_grid.nc")["SA_1p0_2475y_RSD575_p50"]
    np.testing.assert_allclose(raster.max(), expected.max(), rtol=0.02)


def test_a_correlation_that_differs_by_region_is_listed(tmp_path):
    crust, interface = "Active Shallow Crust, M", "Subduction Interface, N"
    stated = f"{crust}, PGA: -0.4; {crust}, SA(1.0): -0.1; {interface}, PGA: -0.4; {interface}, SA(1.0): -0.3"
    result = resultkit.conditional(*THREE).assign_attrs(
        correlation=np.array([-0.4, np.nan]), correlation_by_region=stated
    )
    hazdur.write_results(result.drop_vars("cdf"), tmp_path, figures=False)
    table = pd.read_csv(tmp_path / "conditional.csv")
    first = table[(table["site"] == 0) & (table["return_period"] == 475)]
    assert first["correlation"].tolist() == ["-0.4", "-0.4", "-0.4", "from -0.3 to -0.1", "-0.1", "-0.3"]
    assert json.loads((tmp_path / "conditional.geojson").read_bytes())["hazdur"]["correlation"] == [-0.4, None]


def test_commands_share_a_folder_and_spare_a_users_page(tmp_path, no_pictures):
    hazdur.write_results(released("hazard"), tmp_path)
    hazdur.write_results(released("disaggregation"), tmp_path)
    assert {file.name for file in tmp_path.glob("*.html")} == {"report.html", "report_disagg.html"}
    assert "uniform_hazard" in hazdur.open_result(tmp_path)
    with pytest.raises(HazdurError, match="already exists"):
        hazdur.write_results(released("hazard"), tmp_path)
    (tmp_path / "report.html").write_text("mine")
    with pytest.warns(HazdurWarning, match="left in place"):
        hazdur.write_results(released("hazard"), tmp_path, overwrite=True)
    assert (tmp_path / "report.html").read_text() == "mine"
    assert (tmp_path / "report_run.html").exists()


def test_a_result_whose_record_is_lost_is_set_aside_whole(tmp_path, no_pictures):
    before = {file.name for file in hazdur.write_results(resultkit.hazard(*THREE), tmp_path)}
    (tmp_path / RECORD).unlink()
    (tmp_path / "map_geology.png").touch()
    with pytest.warns(HazdurWarning, match="kept-1"):
        after = hazdur.write_results(released("hazard"), tmp_path, overwrite=True, figures=False)
    assert {file.name for file in (tmp_path / "kept-1").iterdir()} == before
    assert {file for file in tmp_path.glob("[!.]*.*")} == {*after, tmp_path / "map_geology.png"}


def test_a_released_folder_is_replaced_without_a_trace(tmp_path):
    shutil.copy(VERSION_1 / "disaggregation.nc", tmp_path)
    for name in ("disaggregation.csv", "disaggregation_site_1.png", "disaggregation.xlsx"):
        (tmp_path / name).write_text("earlier")
    written = hazdur.write_results(released("disaggregation"), tmp_path, overwrite=True, figures=False)
    assert set(tmp_path.iterdir()) == {*written, tmp_path / "disaggregation.xlsx", tmp_path / RECORD}


def test_a_figure_that_fails_costs_only_itself(tmp_path, monkeypatch):
    monkeypatch.setattr("hazdur.results.folders._picture", lambda *_, **__: 1 / 0)
    with pytest.warns(HazdurWarning, match="could not be drawn"):
        hazdur.write_results(released("disaggregation"), tmp_path)
    assert (tmp_path / "disaggregation.nc").exists()


def test_a_page_of_many_sites_is_thinned_openly():
    lon, lat = resultkit.grid(km=2.2)
    page = report_page(resultkit.hazard(lon, lat, levels=45)).decode()
    assert len(page) < 20e6
    shown, total = re.search(r"it shows ([\d,]+) of the ([\d,]+) sites", page).groups()
    content = json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])
    assert (shown, total) == (f"{len(content['sites']['lon']):,}", f"{len(lon):,}")
    np.testing.assert_allclose(content["sites"]["lon"], lon[content["sites"]["number"]], atol=1e-5)
    assert content["grid"]


@pytest.mark.parametrize("format", Format)
def test_the_terminal_names_sites_without_obeying_them(capsys, format):
    answers.print_result(resultkit.conditional(*THREE, NAMES), format, stored=True)
    answers.print_result(resultkit.hazard(*THREE, NAMES), format, stored=True)
    out = capsys.readouterr().out
    assert "\x1b" not in out
    # For a reader each result places the site once; for a program, on every row.
    assert out.count("-117.29") == (2 if format is Format.table else 2 * 2 * 3 + 3 * 2)


def test_many_sites_are_summarised(capsys):
    lon, lat = resultkit.grid()
    result = resultkit.conditional(lon, lat)
    answers.print_result(result, Format.table, stored=True)
    answer, table = capsys.readouterr().out.split("\n\n")[:2]
    assert answer.startswith("Median D5-75") and f"over {len(lon)} sites" in answer
    lines = table.splitlines()
    assert len(lines) == 1 + 2 * 4
    assert f"{2.5 * resultkit.median(lon, lat).max():.3g}" in lines[-1]
    assert f"{np.mean(lat > 35):.0%} of sites" in lines[-1]
    assert "Median D5-75 given the 2475-year SA(1.0)" in repr(hazdur.summary(result))


@pytest.mark.parametrize("text", ["2,475", "475,2,475", "10,000", "0,5", "1,05"])
def test_a_comma_that_could_be_part_of_a_number_is_refused(text):
    with pytest.raises(HazdurError, match="--return-period"):
        typed_numbers("--return-period", [text])


def test_lists_that_are_plain_are_taken():
    assert typed_numbers("", ["475,975", "72,475 2475", "0.16,0.5", "5 100"]) == [
        475,
        975,
        72,
        475,
        2475,
        0.16,
        0.5,
        5,
        100,
    ]


@pytest.mark.parametrize("texts", [["A", "B"], ["A:0.5", "B"], ["A:0.5", "A:0.5"], ["A,B"], ["R="], ["A:half"]])
def test_unclear_duration_models_are_refused(texts):
    with pytest.raises(HazdurError, match="--duration-model"):
        typed_models("--duration-model", texts)
