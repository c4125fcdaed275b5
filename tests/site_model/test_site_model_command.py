"""`hazdur site-model`: made-up grids around Los Angeles, whose Vs30 tells where it was sampled."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from jobkit import make_job, point
from openquake.commonlib import readinput
from usgs.samples import convert, fault_set, gmm

from hazdur.base.errors import HazdurWarning
from hazdur.calculator.job.job import Job, open_job

LON, LAT = np.linspace(-119, -117, 21), np.linspace(33, 35, 21)
VS30 = 200 + 100 * (LON + 119) + 300 * (LAT[:, None] - 33)
GRID = xr.Dataset({"vs30": (("lat", "lon"), VS30)}, {"lon": LON, "lat": LAT})
# Los Angeles, the sea off it, Riverside, and Las Vegas, which is off the grid
SITES = "-118.22 34.08, -118.8 33.6, -117.41 33.97, -115.15 36.17"
AT_SITES = {-118.22: 200 + 80 + 330, -117.41: 200 + 160 + 300}


@pytest.fixture
def job(tmp_path):
    path = convert(tmp_path, {"f.xml": fault_set(), "gmm.xml": gmm({"CY_14": 0.5, "CB_14": 0.5})}).job_file
    lines = [f"sites = {SITES}" if line.startswith("sites =") else line for line in path.read_text().splitlines()]
    path.write_text("\n".join(lines))
    return path


def saved(grid, path, **options):
    if path.suffix == ".csv":
        grid.to_dataframe().to_csv(path, **options)
    else:
        grid.to_netcdf(path, **{"engine": "h5netcdf", **options})
    return path


def made(cli, job, *options):
    run = cli("site-model", job, *options, "-o", job.with_name("sites.csv"))
    assert run.status == 0, run.err
    return pd.read_csv(job.with_name("sites.csv"), index_col="lon"), run.err


@pytest.mark.parametrize(
    ("grid", "name", "options"),
    [
        (GRID, "grid.csv", {}),
        (GRID.rename(lon="Longitude", lat="Latitude", vs30="Vs30 (m/s)"), "grid.csv", {"sep": ";", "decimal": ","}),
        (GRID, "grid.nc", {}),
        (GRID.rename(lon="x", lat="y", vs30="z").transpose(), "gmt.grd", {"engine": "scipy"}),
        (GRID.assign_coords(lon=LON + 360).isel(lat=slice(None, None, -1)).expand_dims("band"), "grid.nc", {}),
        (GRID.assign(vs30=(GRID.vs30 / 1000).assign_attrs(units="km s-1")), "grid.nc", {}),
        (GRID.stack(point=("lat", "lon")).reset_index("point"), "points.nc", {}),
    ],
)
def test_sites_on_land_take_the_nearest_cell(cli, job, tmp_path, grid, name, options):
    sites, said = made(cli, job, "--vs30", saved(grid, tmp_path / name, **options))
    assert sites.vs30.to_dict() == pytest.approx(AT_SITES)
    assert "at sea or on a lake: 1 of 4 sites (-118.8 33.6)" in said
    assert "warning: dropped, on land but on no Vs30 grid: 1 of 3 sites (-115.15 36.17)" in said


def test_gaps_are_filled_in_order_and_the_engine_reads_the_result(cli, job, tmp_path):
    local = saved(xr.full_like(GRID, 250).where(GRID.lon < -118, -999), tmp_path / "local.csv")
    basin = xr.Dataset({"z1p0": 0 * GRID.vs30 + 0.6, "z2pt5": 0 * GRID.vs30 + 4}).where(GRID.lon < -118)
    basin, regional = saved(basin, tmp_path / "basin.csv"), saved(GRID, tmp_path / "grid.nc")
    made(cli, job, "--vs30", local, "--vs30", regional, "--z1pt0", basin, "--z2pt5", basin, "--default-vs30", 760)
    job.write_text(job.read_text().replace(f"sites = {SITES}", "site_model_file = sites.csv"))
    sites = np.sort(readinput.get_site_model(readinput.get_oqparam(str(job))), order="lon")
    assert sites["vs30"].tolist() == [250, 660, 760]
    # At 760 m/s, Chiou and Youngs (2014) give 41 m, and Campbell and Bozorgnia (2014) 0.607 km.
    assert sites["z1pt0"][[0, 2]] == pytest.approx([600, 41.3], abs=0.1)
    assert sites["z2pt5"][[0, 2]] == pytest.approx([4, 0.607], abs=0.001)


def test_a_sites_table_keeps_its_names_and_other_columns(cli, job):
    job.with_name("mine.csv").write_text(
        "name,lon,lat,vs30,backarc\nLA,-118.22,34.08,400,0\nVegas,-115.15,36.17,400,1\n"
    )
    job.write_text(job.read_text().replace(f"sites = {SITES}", "site_model_file = mine.csv"))
    sites, _ = made(cli, job, "--default-vs30", 500)
    assert sites.custom_site_id.tolist() == ["LA", "Vegas"] and sites.vs30.tolist() == [500, 500]
    assert sites.backarc.tolist() == [0, 1]


def test_long_names_reach_a_job_and_plain_oq_still_reads_the_site_model(cli, job):
    names = ['City Hall, "north" wing', "Пирс 12 " + "é" * 300]
    pd.DataFrame({"name": names, "lon": [-118.22, -117.41], "lat": [34.08, 33.97], "vs30": 400}).to_csv(
        job.with_name("mine.csv"), index=False
    )
    original = job.read_text()
    job.write_text(original.replace(f"sites = {SITES}", "site_model_file = mine.csv"))
    sites, said = made(cli, job, "--default-vs30", 500)
    assert "sites.names.csv" in said
    sites.iloc[::-1].to_csv(job.with_name("sites.csv"))  # as if sorted in a spreadsheet
    job.write_text(original.replace(f"sites = {SITES}", "site_model_file = sites.csv"))
    assert len(readinput.get_site_model(readinput.get_oqparam(str(job)))) == 2
    with Job(job) as opened:
        coords = opened.site_coords()
    assert dict(zip(coords["lon"][1].round(2), coords["site_name"][1], strict=True)) == {
        -118.22: names[0],
        -117.41: names[1],
    }

    job.write_text(original)
    made(cli, job, "--default-vs30", 500, "--overwrite")  # these sites have no names, and do not get the old ones
    assert pd.read_csv(job.with_name("sites.names.csv"))["site_name"].isna().all()


OWN_TABLE = """lon,lat,vs30,vs30measured,z1pt0,backarc,xvf,geology_class
-118.22,34.08,400,1,700,1,0,0
-117.41,33.97,300,1,-999,0,0,0
"""


@pytest.mark.parametrize(
    "placing",
    [
        "sites = -118.21 34.08, -117.41 33.97\nsite_model_file = mine.csv",
        "site_model_file = mine.csv",
        "site_model_file = mine.csv\nregion_grid_spacing = 10",
        "sites_csv = mine.csv",
    ],
)
def test_every_column_is_kept_however_the_sites_are_placed(cli, job, placing):
    job.with_name("mine.csv").write_text(OWN_TABLE)
    job.write_text(job.read_text().replace(f"sites = {SITES}", placing))
    sites, said = made(cli, job, "--default-vs30", 400)
    assert sites[["backarc", "xvf", "geology_class"]].values.tolist() == [[1, 0, 0], [0, 0, 0]]
    assert sites.z1pt0.tolist() == pytest.approx([700, 355.9], abs=0.5)  # Chiou and Youngs (2014) at 400 m/s
    assert sites.vs30measured.tolist() == [1, 0] and "vs30 of the job's own table is replaced at 1 of 2" in said


def test_a_tables_own_vs30_serves_where_no_grid_does(cli, job, tmp_path):
    job.with_name("mine.csv").write_text(OWN_TABLE)
    job.write_text(job.read_text().replace(f"sites = {SITES}", "site_model_file = mine.csv"))
    assert made(cli, job)[0].vs30.tolist() == [400, 300]
    west = saved(GRID.where(GRID.lon < -118), tmp_path / "west.nc")
    assert made(cli, job, "--vs30", west, "--overwrite")[0].vs30.tolist() == pytest.approx([610, 300])


def test_mean_depths_of_an_earlier_site_model_follow_the_new_vs30(cli, job):
    made(cli, job, "--default-vs30", 300)
    job.write_text(job.read_text().replace(f"sites = {SITES}", "site_model_file = sites.csv"))
    sites, _ = made(cli, job, "--default-vs30", 760, "--overwrite")
    assert sites.z1pt0.tolist() == pytest.approx([41.3] * 3, abs=0.1)


def test_the_advice_keeps_the_sea_out_and_a_leftover_spacing_is_warned_of(cli, tmp_path):
    def job(**placing):
        return make_job(tmp_path / "job", "BooreEtAl2014", point(), sites=None, levels={"PGA": [0.1]}, **placing)

    coast = job(region="-119.2 33.3, -119.2 34.3, -117.6 34.3, -117.6 33.3", region_grid_spacing=30)
    run = cli("site-model", coast, "--default-vs30", 400, "-o", tmp_path / "s.csv")
    assert "set site_model_file = ../s.csv, and delete region and region_grid_spacing" in run.err
    with open_job(job(site_model_file="../s.csv"), "run") as followed:
        assert len(followed.sites) == len(pd.read_csv(tmp_path / "s.csv"))
    with pytest.warns(HazdurWarning, match="delete region_grid_spacing"):
        open_job(job(site_model_file="../s.csv", region_grid_spacing=30), "run").__exit__()


def test_a_box_is_filled_at_the_spacing(cli, tmp_path):
    run = cli("site-model", "--bbox=-117,36,-116,37", "--spacing", 20, "--default-vs30", 400, "-o", tmp_path / "s.csv")
    sites = pd.read_csv(tmp_path / "s.csv")
    assert run.status == 0 and len(sites) == 5 * 6  # the box is 89 by 111 km
    assert np.diff(np.unique(sites.lat)) * 111.19 == pytest.approx(20, rel=1e-3)


@pytest.mark.parametrize(
    ("option", "grid", "name", "message"),
    [
        ("--vs30", GRID / 1000, "g.csv", "if the grid is in km/s, multiply by 1000"),
        ("--z1pt0", GRID.rename(vs30="z1pt0") / 1000, "g.nc", "if the grid is in km, multiply by 1000"),
        ("--z1pt0", GRID.rename(vs30="z1p0"), "g.csv", "impossible"),
        ("--z2pt5", GRID.rename(vs30="z2pt5"), "g.csv", "if the grid is in metres, divide by 1000"),
        ("--z2pt5", GRID, "g.nc", "has no variable z2pt5 (it has vs30)"),
        ("--z2pt5", GRID, "g.csv", "needs one column z2pt5"),
        ("--vs30", GRID.where(GRID.lon < -118, -1), "g.csv", "as low as -1"),
        ("--vs30", GRID.rename(lon="lat", lat="lon"), "g.csv", "swapped"),
        ("--vs30", GRID.assign_coords(lon=LON * 1e4), "g.nc", "reproject"),
        ("--vs30", GRID.expand_dims(depth=2), "g.nc", "also varies with depth"),
        ("--vs30", GRID.expand_dims(depth=[0, 1]).cumsum("depth"), "g.csv", "of the same place"),
        ("--vs30", GRID.assign(vs30=GRID.vs30.assign_attrs(units="knots")), "g.nc", "'knots' is not known"),
    ],
)
def test_a_slip_is_one_line_and_writes_nothing(cli, tmp_path, option, grid, name, message):
    box = "--bbox=-118,34,-117.5,34.5", "--spacing", 20, "--default-vs30", 400
    run = cli("site-model", *box, option, saved(grid, tmp_path / name), "-o", tmp_path / "sites.csv")
    assert run.status == 2 and message in run.err and name in run.err and run.err.count("\n") == 1
    assert not (tmp_path / "sites.csv").exists()


def test_a_broken_netcdf_file_and_a_box_at_sea_are_refused(cli, tmp_path):
    (tmp_path / "g.nc").write_bytes(saved(GRID, tmp_path / "whole.nc").read_bytes()[:500])
    rest = "--spacing", 20, "--vs30", tmp_path / "g.nc", "-o", tmp_path / "sites.csv"
    assert "cannot be read as a NetCDF grid" in cli("site-model", "--bbox=-118,34,-117,35", *rest).err
    assert "every site is at sea" in cli("site-model", "--bbox=-130,34,-129,35", *rest).err
