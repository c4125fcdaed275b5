"""Every dependency is put to work. These tests also run at the oldest versions allowed, and beside engine 3.26."""

import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from jobkit import make_job, point

import hazdur

ROOT = Path(__file__).parents[2]
FROM_ENGINE_3_26 = {"openquake.engine", "fiona", "numpy", "scipy", "pandas", "h5py", "numba"}  # and new enough


def test_the_recipe_for_engine_3_26_has_every_other_dependency_with_its_floor():
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    page = (ROOT / "docs" / "openquake.md").read_text("utf-8").replace("\\\n", " ")
    [named] = re.findall(r"^pip install --no-deps \.\npip install (.*)", page, re.MULTILINE)
    assert set(shlex.split(named)) == {one for one in required if one.partition(">=")[0] not in FROM_ENGINE_3_26}


def test_sites_are_made_from_a_grid_that_ends_where_they_do(cli, tmp_path):
    axes = {"lat": np.linspace(47, 48, 30), "lon": np.linspace(-123, -122, 40)}
    grid = xr.Dataset({"vs30": (("lat", "lon"), np.full((30, 40), 400.0))}, axes)
    grid.to_netcdf(tmp_path / "grid.nc", engine="h5netcdf")
    box = ("--bbox=-123,47,-122,48", "--spacing", 10)
    done = cli("site-model", *box, "--vs30", tmp_path / "grid.nc", "-o", tmp_path / "sites.csv")
    assert done.status == 0, done.err
    sites = pd.read_csv(tmp_path / "sites.csv")
    assert len(sites) > 50 and set(sites["vs30"]) == {400}


def test_a_workbook_of_sites_gives_a_hatched_map_and_a_page(cli, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["lon", "lat"])
    for lon, lat in np.ndindex(4, 4):
        book.active.append([-118.4 + lon / 10, 34 + lat / 10])
    book.save(tmp_path / "sites.xlsx")
    beyond_the_data = point(at="-118.25 34.15", quakes=[(7.2, 0.01)])
    job = make_job(tmp_path, sources=beyond_the_data, sites=None, sites_csv="sites.xlsx")
    done = cli("run", job, "-o", tmp_path / "out", "--return-period", 475)
    assert done.status == 0 and "could not be drawn" not in done.err, done.err
    assert hazdur.open_result(tmp_path / "out")["outside_share"].values == pytest.approx(1)
    assert (tmp_path / "out" / "map_475y.png").exists()
    assert "Plotly" in (tmp_path / "out" / "report.html").read_text("utf-8")
