"""A job remembers the box within which its sources were imported."""

import re
import warnings

import numpy as np
import pytest
from jobkit import make_job
from openquake.commonlib import readinput
from usgs import samples
from usgs.samples import KM, convert, fault_set, gmm

from hazdur import jobs
from hazdur.base.errors import HazdurError
from hazdur.calculator.job.import_box import recorded_boxes
from hazdur.calculator.job.job import open_job

MODEL = {"Fault/f.xml": fault_set(), "Fault/gmm.xml": gmm({"BA_08": 1}, distance=100)}
BOX = (-120, 33, -116, 36)


def said(job, site=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with open_job(job, "conditional", site=site, imts=["PGA"]):
            return " ".join(str(warning.message) for warning in caught if "box" in str(warning.message))


@pytest.fixture
def job(tmp_path):
    return convert(tmp_path, MODEL, bbox=BOX).job_file


@pytest.mark.parametrize(
    "command", [jobs.run, jobs.disaggregate, lambda job, site: jobs.conditional(job, "PGA", site=site)]
)
def test_every_command_refuses_a_site_outside(job, command):
    with pytest.raises(HazdurError, match=r"the site -118, 32\.9 is outside the box -120,33,-116,36.*--bbox"):
        command(job, site=(-118, 32.9))


def test_a_site_within_maximum_distance_of_an_edge_is_warned_of(job):
    assert not said(job, (-118, 33 + 101 / KM))
    assert "maximum_distance (100 km)" in said(job, (-118, 33 + 99 / KM))
    assert f"at {0.5 * KM * np.cos(np.radians(34.5)):.0f} km" in said(job, (-116.5, 34.5))


@pytest.mark.parametrize("through_the_tree", [False, True])
def test_a_job_of_the_users_own_knows_the_box_too(job, tmp_path, through_the_tree):
    files = {"source_model_file": "../out/nshm_faults.xml"}
    if through_the_tree:
        files = {"source_model_file": None, "source_model_logic_tree_file": "../out/source_model_logic_tree.xml"}
    job.with_name("import_report.txt").unlink()
    own = make_job(tmp_path / "own", "BooreEtAl2014", sites="-118 34, -121 34, -122 34", **files)
    with pytest.raises(HazdurError, match="2 of 3 sites"):
        said(own)


def test_sources_without_the_record_are_known_by_their_report(job):
    faults = job.with_name("nshm_faults.xml")
    faults.write_text(re.sub("<!--.*-->", "", faults.read_text()))
    with pytest.raises(HazdurError, match="outside the box"):
        said(job, (-121, 34))


def test_a_file_of_sections_does_not_make_an_import_look_old(job):
    sections = job.with_name("nshm_sections.xml")
    sections.write_text("<nrml/>")
    [record] = recorded_boxes([job.with_name("nshm_faults.xml"), sections])
    assert (record.box, record.is_from_report) == (BOX, False)


def test_the_engine_reads_such_a_job_as_any_other(job):
    oq = readinput.get_oqparam(str(job))
    assert len(readinput.get_composite_source_model(oq).get_sources()) == 1


@pytest.mark.parametrize(("southern_ends", "nearest"), [([34], None), ([34, 50], None), ([34, 40], 5.5), ([40], 5.5)])
def test_an_interface_that_was_left_out_is_warned_of_within_its_own_reach(tmp_path, southern_ends, nearest):
    files = MODEL | {"Interface/gmm.xml": gmm({"ZHAO_06_INTERFACE": 1}, distance=1000)}
    for south in southern_ends:
        edges = (f"{lon},{south},{depth} {lon},{south + 1},{depth}" for lon, depth in ((-118.5, 5), (-117.5, 25)))
        files[f"Interface/{south}.xml"] = samples.interface_set(samples.GREAT, *edges)["Interface/set.xml"]
    warning = said(convert(tmp_path, files, bbox=BOX).job_file)
    assert f"as near as {nearest * KM:.0f} km" in warning if nearest else not warning


def test_the_imports_own_site_is_in_its_box_even_if_the_fault_only_passes_through(tmp_path):
    long_fault = {"Fault/f.xml": fault_set(samples.source(trace="-118,30,0 -118,40,0"))}
    assert "at 0 km" in said(convert(tmp_path, MODEL | long_fault, bbox=(-118.5, 34, -117.5, 35)).job_file)


def test_a_box_across_the_antimeridian_has_sites_on_both_sides(tmp_path):
    files = MODEL | {"Fault/f.xml": fault_set(samples.source(trace="179.8,52,0 180.2,52,0"))}
    job = convert(tmp_path, files, bbox=(175, 50, -175, 54)).job_file
    assert not said(job, (179, 52)) and not said(job, (-179, 52))
    with pytest.raises(HazdurError, match="outside the box"):
        said(job, (-174, 52))
