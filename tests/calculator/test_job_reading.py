"""A job's files, sites and sources are those that `oq` would use, and its folder is left as it was."""

import json
import zipfile

import numpy as np
import pytest
from jobkit import ACTIVE, HEAD, NT, RUPTURE, STABLE, branch_set, exposure, logic_tree, make_job, point, source_model
from openquake.hazardlib import valid

from hazdur import HazdurError, HazdurWarning
from hazdur.calculator.job.job import open_job
from hazdur.calculator.job.support import COMMANDS
from hazdur.hazard.engine_run import calculation
from hazdur.models.registry import MODELS
from hazdur.sampling.rupture import rupture_inputs

PGA = {"levels": {"PGA": [0.1, 0.2]}}
TABLE = """lon,lat,vs30,z1pt0,z2pt5,backarc,name
0,0.5,300,400,3,1,Ponte São João
0,0.1,760,40,0.6,0,東京都庁舎 第一本庁舎
"""
ON_TABLE = {"sites": None, "site_model_file": "s.csv", "files": {"s.csv": TABLE}, **PGA}


def sites_of(job, command="run", **choice):
    with open_job(job, command, **choice) as opened:
        return opened.sites.array, list(opened.site_coords().get("site_name", ("", []))[1])


def source_ids(job, command="run"):
    with open_job(job, command) as opened:
        return sorted(source.source_id for source in opened.sources.get_sources())


def listing(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("key", ["site_model_file", "sites_csv"])
def test_a_site_takes_every_column_of_the_nearest_row(tmp_path, command, key):
    settings = ON_TABLE | {"site_model_file": None, key: "s.csv", "reference_vs30_value": None}
    job = make_job(tmp_path, "AbrahamsonEtAl2015SSlab", **settings)
    with pytest.warns(HazdurWarning, match="nearest row, which is 56 km away"):
        sites, names = sites_of(job, command, site=(0, 1))
    assert sites[["lon", "lat", "vs30", "backarc"]].tolist() == [(0, 1, 300, 1)]
    assert names == []
    assert sites_of(job, command, site=(0, 0.5))[1] == ["Ponte São João"]


def test_a_vs30_brings_its_own_basin_depths(tmp_path):
    # Chiou and Youngs (2014), Eq. 1, and Campbell and Bozorgnia (2014), Eq. 33.
    z1pt0 = np.exp(-7.15 / 4 * np.log((300**4 + 571**4) / (1360**4 + 571**4)))
    z2pt5 = np.exp(7.089 - 1.144 * np.log(300))
    job = make_job(tmp_path / "a", {"ChiouYoungs2014": 0.5, "CampbellBozorgnia2014": 0.5}, **ON_TABLE)
    with pytest.warns(HazdurWarning, match="z1pt0 and z2pt5 went with another Vs30"):
        sites, _ = sites_of(job, vs30=300)
    np.testing.assert_allclose(sites[["vs30", "z1pt0", "z2pt5"]].tolist(), [(300, 400, 3), (300, z1pt0, z2pt5)])
    with pytest.warns(HazdurWarning, match="z1pt0 went with another Vs30"):
        sites, _ = sites_of(make_job(tmp_path / "b", "ChiouYoungs2014", **PGA), "disagg", site=(1, 1), vs30=300)
    np.testing.assert_allclose(sites[["vs30", "z1pt0"]].tolist(), [(300, z1pt0)])
    with pytest.raises(HazdurError, match="km/s"):
        open_job(job, "run", vs30=0.3)


def test_reference_values_that_override_a_table_are_named(tmp_path):
    job = make_job(tmp_path, "BooreAtkinson2008", **ON_TABLE | {"site_model_file": None, "sites_csv": "s.csv"})
    with pytest.warns(HazdurWarning, match="vs30.* is ignored.*site_model_file"):
        assert sites_of(job)[0]["vs30"].tolist() == [400, 400]


@pytest.mark.parametrize(
    ("gsim", "settings", "words"),
    [
        ("CampbellBozorgnia2014", {"reference_depth_to_2pt5km_per_sec": 2000}, "z2pt5.*divide by 1000"),
        ("ChiouYoungs2014", {"reference_depth_to_1pt0km_per_sec": 0.3}, "z1pt0.*multiply by 1000"),
        ("CampbellBozorgnia2014", ON_TABLE | {"files": {"s.csv": TABLE.replace(",3,", ",3000,")}}, "z2pt5.*divide"),
        ("ChiouYoungs2014", ON_TABLE | {"files": {"s.csv": TABLE.replace("400", "0.4")}}, "z1pt0.*multiply"),
        ("ChiouYoungs2014", ON_TABLE | {"files": {"s.csv": TABLE.replace("z1pt0", "z1pt0 (km)")}}, "z1pt0 to m"),
        ("ChiouYoungs2014", ON_TABLE | {"files": {"s.csv": TABLE.replace("400", "-1")}}, "row 2, column z1pt0"),
        ("BooreAtkinson2008", {"sites": None}, "has no sites"),
    ],
)
def test_impossible_sites_are_refused(tmp_path, gsim, settings, words):
    with pytest.raises(HazdurError, match=words):
        sites_of(make_job(tmp_path, gsim, **PGA | settings))


def test_an_input_that_the_job_lacks_is_named(tmp_path):
    with pytest.warns(HazdurWarning, match="reads kappa0, which is 0"):
        sites_of(make_job(tmp_path, "LanzanoEtAl2019_RJB_OMO_RefRock", **PGA))
    with pytest.raises(HazdurError, match="needs kappa0 at every site"):
        sites_of(make_job(tmp_path, "LanzanoEtAl2019_RJB_OMO_RefRock", **ON_TABLE))


XML = f"""{HEAD}<siteModel><site lon="0" lat="0.5" vs30="300" vs30Type="measured" z1pt0="400" name="Zürich HB"/>
<site lon="0" lat="0.1" vs30="760" vs30Type="inferred" z1pt0="40" name="b"/></siteModel></nrml>"""
LAYOUTS = {
    "list": ({"sites": "0 0.5, 0 0.1", "siteid": "north south"}, ["south", "north"]),
    "table": (ON_TABLE, ["Ponte São João", "東京都庁舎 第一本庁舎"]),
    "xml": (ON_TABLE | {"site_model_file": "s.xml", "files": {"s.xml": XML}}, ["Zürich HB", "b"]),
    "near a table": (ON_TABLE | {"sites": "0 0.5, 0 0.11"}, ["", "Ponte São João"]),
    "exposure": ({"exposure_file": "e.xml", "files": exposure((0, 0.51), (0, 1))}, []),
    "buried": ({"sites": None, "sites_csv": "s.csv", "files": {"s.csv": "0.0,0.1,1.5\n0.0,0.5\n"}}, []),
    "tile": ({"tile_spec": [1, 2]}, []),
    "vs30s": ({"sites": "0 0.1", "override_vs30": "300 760"}, ["Vs30 300", "Vs30 760"]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_sites_are_the_engines(tmp_path, layout):
    settings, names = LAYOUTS[layout]
    job = make_job(tmp_path, "ChiouYoungs2014", point(quakes=[(6, 0.01)]), **PGA | settings)
    with open_job(job, "run") as opened, calculation(opened, {"calculation_mode": "preclassical"}) as store:
        theirs = store["sitecol"].array
    columns = ["lon", "lat", "depth", "vs30", "vs30measured", "z1pt0"]
    for command in ("run", "conditional"):
        ours, our_names = sites_of(job, command)
        assert len(ours) == 2
        assert ours[columns].tolist() == theirs[columns].tolist()
        assert our_names == names


def test_a_table_may_bury_its_sites(tmp_path):
    assert sites_of(make_job(tmp_path, **LAYOUTS["buried"][0]))[0]["depth"].tolist() == [1.5, 0]


def test_a_label_reaches_a_site_near_its_row(tmp_path):
    table = {"s.csv": "lon,lat,vs30,ilabel\n0,0.1,400,1\n0,0.5,400,0\n"}
    settings = {"sites": "0 0.11, 0 0.51", "site_model_file": "s.csv", "files": table, "site_labels": {"Basin": 1}}
    assert sites_of(make_job(tmp_path, **settings))[0]["ilabel"].tolist() == [1, 0]
    with pytest.warns(HazdurWarning, match="ilabel is ignored"):
        sites_of(make_job(tmp_path, **settings | {"site_labels": None}))


def test_inputs_for_a_model_outside_the_tree(tmp_path):
    with open_job(make_job(tmp_path / "a", "BooreAtkinson2008", **PGA), "conditional") as job:
        assert "z1pt0" not in job.sites.array.dtype.names
        job.require_site_inputs([valid.gsim("HazdurAfshariStewart2016")])
        assert job.sites.z1pt0.tolist() == [300] * 3
        with pytest.raises(HazdurError, match="needs z2pt5; set reference_depth_to_2pt5km_per_sec"):
            job.require_site_inputs([valid.gsim("CampbellBozorgnia2014")])


def test_a_rupture_and_a_table_name_their_sites(tmp_path):
    (tmp_path / "r.xml").write_text(RUPTURE)
    (tmp_path / "s.csv").write_text(TABLE, "utf-8")
    inputs, _ = rupture_inputs(tmp_path / "r.xml", tmp_path / "s.csv", [MODELS["AfshariStewart2016"]()], ())
    assert inputs["vs30"].site_name.values.tolist() == ["Ponte São João", "東京都庁舎 第一本庁舎"]
    assert inputs["rake"].values.tolist() == [0, 0]


SOURCES = {ACTIVE: point("a") + point("small", quakes=[(4.5, 1)]), STABLE: point("s", quakes=[(5.5, 0.1)])}


@pytest.mark.parametrize(
    ("settings", "kept"),
    [
        ({}, ["a", "s", "small"]),
        ({"minimum_magnitude": 5}, ["a", "s"]),
        ({"minimum_magnitude": {STABLE: 6, "default": 4}}, ["a", "small"]),
        ({"maximum_distance": [(6, 100), (8, 300)]}, ["a"]),
        ({"discard_trts": ACTIVE}, ["s"]),
        ({"source_id": "a small"}, ["a", "small"]),
        ({"source_id": "a"}, ["a"]),
    ],
)
def test_sources_that_count(tmp_path, settings, kept):
    assert source_ids(make_job(tmp_path, sources=SOURCES, **settings), "disagg") == kept


def test_a_region_keeps_its_own_minimum_magnitude(tmp_path):
    job = make_job(tmp_path, sources=SOURCES, minimum_magnitude={ACTIVE: 4, STABLE: 4.5, "default": 6})
    with open_job(job, "run") as opened:
        assert opened.oq.maximum_distance(ACTIVE)([3.9, 4, 5]).tolist() == [0, 300, 300]
        assert opened.oq.maximum_distance(STABLE)([4.4, 4.5, 5]).tolist() == [0, 300, 300]


def test_sources_that_cannot_be(tmp_path):
    with pytest.raises(HazdurError, match="minimum_magnitude"):
        source_ids(make_job(tmp_path, minimum_magnitude=8))
    by_region = {"gsim": NT, "gsim_logic_tree_file": None, "maximum_distance": {"Active Crust": 40, "default": 200}}
    with pytest.warns(HazdurWarning, match="'Active Crust', which no source has; did you mean 'Active Shallow"):
        source_ids(make_job(tmp_path, **by_region))


def test_gridding_leaves_the_exact_sum_alone(tmp_path):
    with open_job(make_job(tmp_path, ps_grid_spacing=20), "run") as job:
        assert (job.oq.ps_grid_spacing, job.oq.pointsource_distance) == (0, {"default": 100})
        assert job.params["ps_grid_spacing"] == "20"


@pytest.mark.parametrize("names", ["my sources.xml", '"my sources.xml" more.xml', "more.xml my sources.xml"])
def test_spaces_and_several_source_files(tmp_path, names):
    files = {"my sources.xml": source_model({ACTIVE: point("a")}), "more.xml": source_model({ACTIVE: point("b")})}
    settings = {"source_model_file": names, "sites": None, "site_model_file": "my sites.csv"}
    job = make_job(tmp_path / "My Project", files=files | {"my sites.csv": "lon,lat\n0,0.1\n"}, **settings)
    assert source_ids(job) == (["a", "b"] if "more" in names else ["a"])
    assert source_ids(make_job(tmp_path / "My Project")) == ["p"]


def test_zips_are_read_and_the_folder_is_left_alone(tmp_path):
    tree = logic_tree(branch_set("s", "sourceModel", {"sources.xml": 1}))
    job = make_job(tmp_path, source_model_file=None, source_model_logic_tree_file="model.zip")
    with zipfile.ZipFile(tmp_path / "model.zip", "w") as archive:
        archive.writestr("ssmLT.xml", tree)
        archive.writestr("sources.xml", source_model({ACTIVE: point("zipped")}))
    with zipfile.ZipFile(tmp_path / "job.zip", "w") as archive:
        for name in ("job.ini", "gsims.xml", "model.zip"):
            archive.write(tmp_path / name, f"My Job/{name}")
    (tmp_path / "empty.zip").write_bytes(b"PK\x05\x06" + bytes(18))
    (tmp_path / "broken.zip").write_bytes(b"PK")
    before = listing(tmp_path)
    assert source_ids(job) == source_ids(tmp_path / "job.zip") == ["zipped"]
    for name, words in (("empty.zip", "holds no job.ini"), ("broken.zip", "cannot be unzipped")):
        with pytest.raises(HazdurError, match=words):
            open_job(tmp_path / name, "run")
    assert listing(tmp_path) == before


def test_a_rupture_in_json_is_not_overwritten(tmp_path):
    rupture = {"r.json": json.dumps({"features": []})}
    with open_job(make_job(tmp_path, rupture_model_file="r.json", files=rupture), "run") as job:
        assert job.oq.inputs["rupture_model"].startswith(str(job.scratch))


def test_the_checksum_covers_ruptures_kept_in_hdf5(tmp_path):
    job = make_job(tmp_path)
    checksums = set()
    for content in (b"one", b"another"):
        (tmp_path / "sources.hdf5").write_bytes(content)
        with open_job(job, "run") as opened:
            checksums.add(opened.provenance()["input_checksum"])
    assert len(checksums) == 2
