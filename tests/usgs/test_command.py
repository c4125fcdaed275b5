"""What the user is told, what is refused, and what is left on disk."""

import gzip
import re
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from usgs import samples
from usgs.samples import (
    NODE,
    RUPTURES,
    SECTIONS,
    SINGLE,
    convert,
    fault_set,
    grid_set,
    interface_set,
    rates,
    source,
    system,
    table_grid,
    write,
)

from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.usgs import grids

GR = '<IncrementalMfd type="GR" a="2" mMax="7.0"/>'
GMM = '<GroundMotionModels><ModelSet maxDistance="200"><Model id="{}" weight="1"/></ModelSet></GroundMotionModels>'


def test_help_has_an_example_and_the_margin(cli):
    text = " ".join(cli("import-nshm", "--help").out.split())
    assert "Example: hazdur import-nshm" in text and "maximum_distance" in text


def test_an_earlier_import_is_replaced_only_when_asked_and_then_wholly(cli, tmp_path):
    model, out = write(tmp_path, {"f.xml": fault_set(), "g.xml": grid_set()}), tmp_path / "out"
    first = cli("import-nshm", model, "-o", out)
    assert (first.status, first.out) == (0, "") and "source_model_logic_tree.xml" in first.err
    (out / "job.ini").write_text("mine")
    before = {file.name: file.read_bytes() for file in out.iterdir()}
    refused = cli("import-nshm", model, "-o", out)
    assert refused.status == 2 and "--overwrite" in refused.err
    (model / "g.xml").write_text("<GridSourceSet")
    assert cli("import-nshm", model, "-o", out, "--overwrite").status == 2
    assert {file.name: file.read_bytes() for file in out.iterdir()} == before
    assert cli("import-nshm", model / "f.xml", "-o", out, "--overwrite").status == 0
    assert {file.name for file in out.iterdir()} == set(before) - {"nshm_grids.xml"}
    assert "nshm_grids.xml" not in (out / "source_model_logic_tree.xml").read_text()


def test_a_box_keeps_nodes_inside_and_whole_faults_that_reach_in(cli, tmp_path):
    faults = (
        source(name="Through", trace="-118,33,0 -118,36,0"),
        source(name="Under", trace="-118.6,34,0 -118.6,35,0", dip=20, width=20),
        source(name="Away", trace="-118.6,35,0 -118.6,34,0", dip=20, width=20),
    )
    model = write(tmp_path, {"f.xml": fault_set(*faults), "g.xml": grid_set(NODE + NODE.replace("34.0", "34.5"))})
    run = cli("import-nshm", model, "-o", tmp_path / "out", "--bbox", "-118.5,34.2,-117.5,34.8")
    assert "2 faults and 1 grid nodes" in run.err and "kept whole" in run.err and "maximum_distance" in run.err
    text = (tmp_path / "out" / "nshm_faults.xml").read_text()
    assert re.findall(r'Source id="\S+" name="(\w+)"', text) == ["Through", "Under"]
    assert "-118 33 -118 36" in text
    assert "maximum_distance" in (tmp_path / "out" / "import_report.txt").read_text()


@pytest.mark.parametrize("box", ["1,2,3", "34,-119,35,-117", "-117,34,-119,35", "a,b,c,d", "117,34,119,35", ""])
def test_a_wrong_box_is_refused(cli, tmp_path, box):
    run = cli("import-nshm", write(tmp_path, fault_set()), "-o", tmp_path / "out", "--bbox", box)
    assert run.status == 2 and "box" in run.err and run.err.count("\n") == 1
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("files", "named"),
    [
        ({"x.xml": "<AreaSourceSet/>"}, "x.xml: <AreaSourceSet>"),
        ({"gmm.xml": GMM.format("NEW_30")}, "gmm.xml: no GSIM of the engine is known for NEW_30"),
        ({"fault.geojson": "{}"}, "JSON models, from 2023 on, are not read"),
        ({"System/a/fault_sections.xml": SECTIONS}, "no fault_ruptures.xml or ruptures.csv"),
        ({"x.xml": grid_set(depths="[10::[50:1]]").replace("14.0", "70")}, "start at 50 km"),
        ({"mb/x.xml": grid_set(), "mb/gmm.xml": GMM.format("SILVA_02_J")}, "magnitudes are mb"),
        ({"x.xml": grid_set("").replace("<Nodes>", '<Nodes path="rates.csv">')}, "CSV"),
        ({"rates.csv": "lon,lat"}, "rates.csv: only .xml"),
        ({"~x.xml": fault_set()}, "switches it off"),
        ({"Fault/~old/x.xml": fault_set()}, "switches it off"),
        ({"Fault/notes.md": "", "Backup/x.xml": fault_set()}, "does not read the folder Backup"),
        ({"Fault/group/deeper/x.xml": fault_set()}, "reads no set from that folder"),
        ({"Grid/sources/x.xml": grid_set()}, "reads no set from that folder"),
        ({"System/a/old_grid.xml": grid_set()}, "reads only fault_sections.xml"),
        ({"x.xml": fault_set(source(GR), scaling="NONE")}, "ruptureScaling NONE does not give"),
        (
            {"x.xml": samples.cluster_set().replace("<MagUncertainty>", "<MagUncertainty>" + samples.EPISTEMIC)},
            "refuses",
        ),
        (interface_set(uncertainty=samples.ALEATORY.replace("true", "false")), "only with moBalance true"),
        ({"x.xml": grid_set(2 * NODE.replace("a=", 'scale="2" a='))}, "attribute 'scale' (2 times)"),
        ({"x.xml": fault_set(source(SINGLE.replace("weight", "wieght")))}, "(did you mean 'weight'?)"),
        ({"x.xml": fault_set(source(SINGLE + "<Recurrence/>"))}, "source 'Made-up fault': unknown element"),
        ({"x.xml": fault_set(uncertainty="<Other/>")}, "x.xml: unknown element in <MagUncertainty>: 'Other'"),
        ({"x.xml": fault_set(source(GR), scaling="NEW")}, "ruptureScaling 'NEW'"),
        ({"x.xml": fault_set(source(trace="0,0,0 1,1,0 1,0,0 0,1,0"))}, "crosses itself"),
        ({"a/x.xml": fault_set(source(GR)), "a/config.json": samples.CONFIG.replace("NSHM", "TRIANGULAR")}, "TRIANG"),
    ],
)
def test_what_is_left_out_is_named_and_recorded(tmp_path, files, named):
    with pytest.warns(HazdurWarning) as caught:
        report = convert(tmp_path, {"good.xml": fault_set(), **files})
    assert any(named in str(warning.message) for warning in caught)
    assert any(named in line for line in report.not_converted)
    assert named in (tmp_path / "out" / "import_report.txt").read_text()
    assert rates(report) == {7.0: 0.002}


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY x "y">]><FaultSourceSet name="&x;"/>', "entity expansion is refused"),
        (fault_set()[:-20], "not well-formed"),
        ({"x.xml": fault_set().encode("utf-16")}, "save it as UTF-8"),  # against its own declaration
        (fault_set().replace(' rate="0.002"', ""), "'Made-up fault': rate: is missing"),
        (fault_set().replace("0.002", "NaN"), "rate: 'NaN' is not a number"),
        (fault_set(source(width=12000)), "width: 12000 is out of range"),
        (fault_set(source(trace="34,-118,0 35,-118,0")), "latitude"),
        (fault_set(source(trace="-118,34,0 -118,34,0")), "Trace: ends where it starts"),
        (fault_set(source(trace="-118,34,0 " * 1001)), "points: 1,001 is over the limit"),
        (fault_set(source(GR.replace("7.0", "6.0"))), "mMax: is below mMin"),
        (fault_set(source(GR.replace("a=", 'dMag="0.001" a='))), "magnitudes: 451 is over the limit"),
        (fault_set(source(GR.replace('"2"', '"15"'))), "a is log10 on faults"),
        (grid_set(NODE.replace("100", "-2")), "node 1: a: is negative"),
        (grid_set().replace("0.6", "0.5"), "focalMechMap: the weights add up to 0.9"),
        (grid_set(depths="[6.5::[5:1]]"), "has no depth for M 6.55"),
        (grid_set(depths="[10::[14:1]]"), "too deep for maxDepth"),
        ({"x.xml": fault_set(source(GR)), "config.json": "{}"}, "no config.json says how ruptures float"),
        ({"x.xml": fault_set(source(GR)), "config.json": "{"}, "config.json: is not valid JSON"),
        ({"x.xml": fault_set(source(GR)), "config.json": samples.CONFIG.replace("NSHM", "NHSM")}, "mean 'NSHM'?"),
        ("<AreaSourceSet/>", "holds nothing to convert (not converted: Sets/set.xml: <AreaSourceSet>"),
        (table_grid("lon,lat,type,a\n-118,34,GR,1\n34,-118,GR,1"), "row 3, column lat: -118 is out of range"),
        (table_grid("lon,lat,type,a\n-118,34,GR,-3"), "row 2, column a: is negative"),
        (table_grid("lon,lat,type,a\n-118,34,GR,1\n-118,35,GR,1e12"), "row 3: a: gives"),
        ({"x.xml": table_grid("")["Grid/set.xml"].replace("rates.csv", "../x.csv")}, "leaves the model"),
        (system(RUPTURES + "7,0.1,0,90,10,0,2:9"), "row 5: indices: fault_sections.xml has no section 9"),
        (system(RUPTURES + "7,0.1,0,90,10,0,1;2"), "row 5: indices: '1;2' is not a section"),
        (system(b"not packed", name="ruptures.csv.gz"), "ruptures.csv.gz: cannot be unpacked"),
        (system(gzip.compress(b"m,rate\n7,1"), name="ruptures.csv.gz"), "ruptures.csv.gz, row 1: has no column rake"),
        (system(sections=SECTIONS.replace('index="1"', 'index="5"')), "index: is not 1"),
        (interface_set(lower="-123,47,30 -123,42,30"), "LowerTrace: runs against Trace"),
        (interface_set(lower="-123,42,0 -123,47,0"), "LowerTrace: is no deeper than Trace"),
        ({"x.xml": fault_set(), "gmm.xml": GMM.format("BA_08").replace('"1"', '"0.5"')}, "the weights add up to 0.5"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_mistake_is_one_line_and_leaves_nothing(cli, tmp_path, files, message):
    run = cli("import-nshm", write(tmp_path, files), "-o", tmp_path / "out")
    assert run.status == 2 and run.err.count("\n") == 1
    assert message in run.err and str(tmp_path / "model") in run.err
    assert [file.name for file in tmp_path.iterdir()] == ["model"]


def test_too_many_grid_rates_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(grids, "RATE_VALUES", 50)
    with pytest.raises(HazdurError, match=r"200 is over the limit.*--bbox"):
        convert(tmp_path, grid_set(NODE * 10))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_windows_line_ends_change_nothing(tmp_path, encoding):
    text = fault_set(source(GR, name="Ca\u00f1ada &amp; Pe\u00f1a"))
    clean = convert(tmp_path / "clean", text).entry_file.with_name("nshm_faults.xml").read_text("utf-8")
    text = text.replace("UTF-8", {"utf-8-sig": "UTF-8", "utf-16": "UTF-16", "cp1252": "windows-1252"}[encoding])
    files = {"SET.XML": text.replace("\n", "\r\n").encode(encoding), "config.json": samples.CONFIG.encode(encoding)}
    assert convert(tmp_path, files).entry_file.with_name("nshm_faults.xml").read_text("utf-8") == clean
    assert "Ca\u00f1ada &amp; Pe\u00f1a" in clean


def test_linked_folders_are_read_once(tmp_path):
    model = write(tmp_path, {"notes.txt": ""})
    (model / "Fault").symlink_to(write(tmp_path / "elsewhere", fault_set()))
    (model / "loop").symlink_to(model)
    assert rates(convert(tmp_path, {})) == {7.0: 0.002}


TAPER = '<Node type="GR_TAPER" a="1" b="1" cMag="7" dMag="0.1" mMin="5" mMax="8" weight="1">-118,35,0</Node>'
LISTED = '<Node type="INCR" mags="[5.0,5.2]" rates="[0.2,0.1]" weight="1">-117,34,0</Node>'
MODEL = {
    "f.xml": fault_set(source(SINGLE + GR, depth=1, dip=50), uncertainty=samples.EPISTEMIC + samples.ALEATORY),
    "g.xml": grid_set(NODE + TAPER + LISTED),
    "config.json": samples.CONFIG.replace(
        '"model": {', '"site": {"z1p0": 0.5}, "model": {"areaGridScaling": "UNIFORM_0P5", '
    ),
    "gmm.xml": samples.gmm({"BA_08": 0.5, "CY_08": 0.5}, samples.SPREAD),
    "a.xml": samples.area_set(),
    "c.xml": samples.cluster_set(),
    **interface_set(),
    **table_grid("lon,lat,type,mMax,a\n-118,34,GR,6.45,100\n-118,35,GR,,10\n"),
    **system(),
}
VALUES = ["", "0", "-1", "1", "0.1", "0.5", "2", "9.7", "90", "180", "1e-320", "1e308", "NaN", "x", "[]", "1,5", "true"]
SCRAPS = [b"", b"<", b'"', b",", b":", b";", b"[", b"]", b"\0", b"\xff", b" ", b"<Node/>", b"<Source/>", b"{"]


def companions(name):
    """The files without which this one would not be read."""
    folder = name.partition("/")[0]
    return {
        other: text
        for other, text in MODEL.items()
        if other in ("f.xml", "config.json") or other.partition("/")[0] == folder
    }


@settings(max_examples=200)
@given(st.sampled_from(sorted(MODEL)), st.data())
def test_mutated_files_give_a_result_or_our_own_error(name, data):
    content = MODEL[name].encode()
    for _ in range(data.draw(st.integers(1, 3))):
        if data.draw(st.integers(0, 3)):  # mostly values, since other damage seldom gets past the XML parser
            spans = [found.span() for found in re.finditer(rb'-?\d[\d.]*|(?<==")[^"]*|(?<=: ")\w+', content)]
            (start, end), new = data.draw(st.sampled_from(spans or [(0, 0)])), data.draw(st.sampled_from(VALUES))
            content = content[:start] + new.encode() + content[end:]
        else:
            start = data.draw(st.integers(0, len(content)))
            content = (
                content[:start] + data.draw(st.sampled_from(SCRAPS)) + content[start + data.draw(st.integers(0, 9)) :]
            )
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", HazdurWarning)
        try:
            report = convert(Path(folder), {**companions(name), name: content})
        except HazdurError as error:
            assert folder in str(error) and "\n" not in str(error)
            assert not Path(folder, "out").exists()
        else:
            found = np.array(list(rates(report).values()))
            assert len(found) and np.isfinite(found).all() and (found > 0).all()
