"""Longitudes past 180, as in the USGS's model of Alaska."""

import numpy as np
import pytest
from usgs import samples
from usgs.samples import convert, fault_set, gmm, grid_set, source

from hazdur import jobs
from hazdur.base.box import Box
from hazdur.hazard.result import split_measures

FLOATING = '<IncrementalMfd type="SINGLE" m="{}" rate="0.01" floats="true" weight="1"/>'


def model(lon):
    """A source of each kind that reaches from west of `lon` to east of it."""
    section = samples.SECTION.replace('dipDir="90"', 'dipDir="180"').replace("-118,{1:.5f}", "{1},52.2")
    section = section.replace("-118,{2:.5f}", "{2},52.2")
    sections = "".join(section.format(i, lon - 0.3 + 0.2 * i, lon - 0.1 + 0.2 * i) for i in range(3))
    trace = f"{lon - 0.4},51.9,0 {lon + 0.5},52,0"
    edges = f"{lon + 2},51,10 {lon - 2},51,10", f"{lon + 2},51.8,40 {lon - 2},51.8,40"
    return {
        "gmm.xml": gmm({"BA_08": 1}),
        "Fault/f.xml": fault_set(source(samples.SINGLE + FLOATING.format(6.8), trace=trace, dip=60, depth=2)),
        "Grid/inline.xml": grid_set(samples.NODE.replace("-118.0,34.0", f"{lon + 0.2},52.1")),
        **samples.table_grid(f"lon,lat,type,a\n{lon - 0.1},52,GR,1000\n{lon + 0.2},52.1,GR,1000\n"),
        **samples.interface_set(FLOATING.format(8), *edges),
        "Interface/gmm.xml": gmm({"ZHAO_06_INTERFACE": 1}),
        **samples.system(sections=f"<SystemFaultSections>{sections}</SystemFaultSections>"),
    }


def curves(report, lon):
    return np.array(
        [layer.data.poe.values for layer in split_measures(jobs.run(report.job_file, site=(lon, 52.05))["hazard"])]
    )


def test_a_model_across_the_antimeridian_has_the_hazard_that_it_has_anywhere_else(tmp_path):
    elsewhere = curves(convert(tmp_path / "elsewhere", model(-150)), -149.9)
    report = convert(tmp_path / "across", model(180))
    assert (report.not_converted, report.grid_nodes) == ((), 2)
    assert curves(report, -179.9) == pytest.approx(elsewhere, rel=0.01, abs=1e-7, nan_ok=True)


def test_both_ways_of_writing_a_longitude_give_the_same_files(tmp_path):
    east, west = (convert(tmp_path / str(lon), model(lon)).entry_file.parent for lon in (185, -175))
    for file in [*east.glob("*.xml"), east / "job.ini"]:
        assert file.read_text() == (west / file.name).read_text()


@pytest.mark.parametrize("edges", [(179, 50, 181, 54), (-181, 50, -179, 54), (179, 50, -179, 54)])
def test_a_box_may_span_the_antimeridian(tmp_path, edges):
    nodes = "".join(samples.NODE.replace("-118.0,34.0", f"{lon},52") for lon in (178, 179.5, -180.2, 180.5, -179.2, 0))
    report = convert(tmp_path, {"g.xml": grid_set(nodes), "gmm.xml": gmm({"BA_08": 1})}, bbox=edges)
    assert report.grid_nodes == 4 and "sites = 180 52" in report.job_file.read_text()


@pytest.mark.parametrize(
    ("west", "east", "meets"), [(179.7, 179.9, True), (-179.9, -179.7, True), (-150, -140, False), (-5, 5, False)]
)
def test_a_fault_across_the_antimeridian_meets_only_the_boxes_there(west, east, meets):
    trace = np.array([[179.5, 52], [-179.5, 52]])
    assert Box.checked((west, 50, east, 54)).meets(trace, trace) == meets
