"""Clusters, tabled grids, subduction and fault systems, as the engine reads them back."""

import gzip

import numpy as np
import pytest
from openquake.hazardlib import nrml, sourceconverter
from openquake.hazardlib.geo import Mesh
from usgs import samples
from usgs.samples import KM, RUPTURES, SECTIONS, convert, fault_set, grid_set, rates, regions, system


def read(report, name, mesh=2.0):
    converter = sourceconverter.SourceConverter(1.0, mesh, 10.0, width_of_mfd_bin=0.1, infer_occur_rates=True)
    return nrml.to_python(str(report.entry_file.with_name(name)), converter)


def ruptures(report, name):
    return [rupture for source in read(report, name)[0] for rupture in source.iter_ruptures()]


def system_rates(report):
    """The annual rate of each magnitude and rake, and the southern ends of its sections in km from 34 N."""
    sections = read(report, "nshm_sections.xml").sections
    ends = {name: round((section.mesh.lats.min() - 34) * KM) for name, section in sections.items()}
    [source] = read(report, "nshm_system.xml")[0]
    columns = source.mags, source.rakes, source._rupture_idxs, source.occur_rates
    return {
        (round(float(mag), 2), float(rake), *sorted(ends[name] for name in names)): rate
        for mag, rake, names, rate in zip(*columns, strict=True)
    }


SYSTEM_RATES = {(6.5, 90, 0, 12): 0.02, (6.8, 90, 0, 12, 24): 0.004, (6.1, 180, 24): 1e-9}
XML_RUPTURE = """<Source><IncrementalMfd m="{}" rate="{}" type="SINGLE"/>
<Geometry depth="2" dip="30" indices="{}" rake="{}" width="12"/></Source>"""
XML_RUPTURES = f"""<SystemSourceSet id="-1" name="made up" weight="0.5">
<Settings><DefaultMfds>{samples.SINGLE}</DefaultMfds></Settings>
{XML_RUPTURE.format(6.5, 0.04, "0:1", 90)}{XML_RUPTURE.format(6.8, 0.008, "2:1,0", 90)}
{XML_RUPTURE.format(6.1, 2e-9, "2", -180)}</SystemSourceSet>"""


@pytest.mark.parametrize(
    "table",
    [
        "lon,lat,type,mMax,a\n-118,34,GR,5.25,100\n# a remark\n-118,35,GR,,10\n-118,36,GR,5.25,1e-30\n",
        "A;Type;MMAX;lat;lon\r\n100,0;GR;5,25;34;-118\r\n10;gr;;35;-118\r\n",
    ],
)
def test_a_grid_takes_its_nodes_from_a_table_and_blanks_from_the_defaults(tmp_path, table):
    report = convert(tmp_path, samples.table_grid(table, weight=0.5))
    magnitudes = np.arange(5.05, 7, 0.1).round(2)
    expected = {m: 0.5 * (110 if m < 5.3 else 10) * 10**-m for m in magnitudes.tolist()}
    assert rates(report) == pytest.approx(expected, rel=1e-5)
    assert (report.grid_nodes, report.not_converted) == (2, ())


def test_nodes_with_mechanisms_of_their_own_share_one_source_for_each(tmp_path):
    node = '<Node type="SINGLE" m="6" rate="1" weight="1" focalMechMap="[NORMAL:{},REVERSE:{}]">-118,{},0</Node>'
    report = convert(tmp_path, grid_set(node.format(0.1, 0.9, 34) + node.format(0.7, 0.3, 35)))
    found = ruptures(report, "nshm_grids.xml")
    normal = [sum(r.occurrence_rate for r in found if (r.rake, r.hypocenter.y) == (-90, lat)) for lat in (34, 35)]
    assert normal == pytest.approx([0.1, 0.7]) and rates(report) == pytest.approx({6.0: 2})
    assert len(samples.sources(report)) == 2


def test_slab_earthquakes_start_at_the_listed_depth(tmp_path):
    report = convert(tmp_path, samples.slab_set())
    assert regions(report) == {"Subduction IntraSlab"}
    for rupture in ruptures(report, "nshm_slab.xml"):
        assert rupture.hypocenter.z == 50 and rupture.surface.corner_depths.min() == pytest.approx(50, abs=0.01)
        assert rupture.surface.length == pytest.approx(10 ** ((rupture.mag - 4.94) / 1.39), rel=0.3, abs=2)


@pytest.mark.parametrize("edges", [{}, {"upper": "-124,47,5 -124,42,5", "lower": "-123,47,25 -123,42,25"}])
def test_interface_ruptures_fill_the_width_and_float_along_strike(tmp_path, edges):
    floating = '<IncrementalMfd type="SINGLE" m="8.0" rate="0.01" floats="true" weight="1"/>'
    report = convert(tmp_path, samples.interface_set(samples.GREAT + floating, **edges))
    assert regions(report) == {"Subduction Interface"}
    found = ruptures(report, "nshm_interface.xml")
    for magnitude, rate, length in [(9.0, 0.002, 5 * KM), (8.0, 0.01, 159)]:  # Geomatrix's length at M 8
        some = [rupture for rupture in found if rupture.mag == magnitude]
        meshes = [rupture.surface.mesh for rupture in some]
        assert sum(rupture.occurrence_rate for rupture in some) == pytest.approx(rate)
        assert [np.ptp(mesh.lats[0]) * KM for mesh in meshes] == pytest.approx([length] * len(some), rel=0.08)
        assert {(round(mesh.depths.min()), round(mesh.depths.max())) for mesh in meshes} == {(5, 25)}
        assert min(mesh.lats.min() for mesh in meshes) == pytest.approx(42, abs=0.01)
        assert max(mesh.lats.max() for mesh in meshes) == pytest.approx(47, abs=0.1)


@pytest.mark.parametrize("rule", ["NSHM", "ON"])
def test_ruptures_that_fill_an_interface_float_alike_under_every_rule(tmp_path, rule):
    files = samples.interface_set('<IncrementalMfd type="SINGLE" m="8.0" rate="0.01" floats="true" weight="1"/>')
    along_strike = convert(tmp_path / "a", files).entry_file.with_name("nshm_interface.xml")
    files["Interface/config.json"] = files["Interface/config.json"].replace("STRIKE_ONLY", rule)
    assert (
        convert(tmp_path / "b", files).entry_file.with_name(along_strike.name).read_text() == along_strike.read_text()
    )


def test_an_interface_may_be_flat_and_its_edges_override_a_dip(tmp_path):
    files = samples.interface_set(upper="-139.5,59.1,15 -145.4,59.1,15", lower="-139.5,61,15 -145.4,61,15")
    files["Interface/set.xml"] = files["Interface/set.xml"].replace(
        'rake="90"', 'rake="90" depth="3" dip="9" width="9"'
    )
    [rupture] = ruptures(convert(tmp_path, files), "nshm_interface.xml")
    assert rupture.surface.mesh.depths == pytest.approx(15, abs=0.02)
    assert np.ptp(rupture.surface.mesh.lats[:, 0]) == pytest.approx(1.9, abs=0.01)


@pytest.mark.parametrize("scaling", ["NONE", "PEER"])
def test_nodes_without_a_distance_correction_rupture_as_points(tmp_path, scaling):
    text = grid_set(depths="[10::[14:1, 99:0]]").replace("NSHM_POINT_WC94_LENGTH", scaling)
    found = ruptures(convert(tmp_path, text), "nshm_grids.xml")
    site = Mesh(np.array([-118.0]), np.array([34 + 20 / KM]))
    assert [r.surface.get_min_distance(site)[0] for r in found] == pytest.approx(
        [np.hypot(20, 14)] * len(found), abs=0.05
    )
    assert sum(r.occurrence_rate for r in found) == pytest.approx(sum(100 * 10 ** -np.arange(5.05, 7, 0.1)), rel=1e-5)


def test_an_interface_may_be_given_by_a_dip_and_a_width(tmp_path):
    text = fault_set(samples.source(depth=5, dip=30, width=80)).replace("FaultSourceSet", "SubductionSourceSet")
    [rupture] = ruptures(convert(tmp_path, text), "nshm_interface.xml")
    mesh = rupture.surface.mesh
    assert (mesh.depths.min(), mesh.depths.max()) == pytest.approx((5, 45))
    assert (mesh.lons[-1, 0] + 118) * KM * np.cos(np.radians(34)) == pytest.approx(69.3, abs=0.2)


@pytest.mark.parametrize(
    "files",
    [
        system(),
        system(gzip.compress(RUPTURES.encode()), name="ruptures.csv.gz"),
        system(XML_RUPTURES, name="fault_ruptures.xml"),
        system(XML_RUPTURES.replace("2:1,0", "2, 1 , 0"), name="fault_ruptures.xml"),
        system(XML_RUPTURES.replace("2:1,0", "[[2:1], 0]"), name="fault_ruptures.xml"),
    ],
    ids=["csv", "gzip", "xml", "spaces", "brackets"],
)
def test_a_fault_system_keeps_its_rates_in_every_format(tmp_path, files):
    report = convert(tmp_path, files)
    assert system_rates(report) == pytest.approx(SYSTEM_RATES, rel=1e-6)
    assert (report.system_ruptures, report.not_converted) == (3, ())


def test_a_section_starts_below_the_part_that_creeps(tmp_path):
    mesh = read(convert(tmp_path, system()), "nshm_sections.xml").sections["0"].mesh
    east = (mesh.lons + 118) * KM * np.cos(np.radians(mesh.lats))
    assert (mesh.depths.min(), mesh.depths.max()) == pytest.approx((2, 8), abs=0.02)
    assert (east.min(), east.max()) == pytest.approx((2 * 3**0.5, 8 * 3**0.5), abs=0.05)


@pytest.mark.parametrize("mesh", [2, 3, 4, 5])
def test_short_and_narrow_sections_work_on_any_usual_mesh(tmp_path, mesh):
    small = SECTIONS.replace('aseis="0.25"', 'aseis="0.9"').replace("-118,34.00000", "-118,34.1")
    assert len(read(convert(tmp_path, system(sections=small)), "nshm_sections.xml", mesh).sections) == 3


def test_fault_models_take_the_weight_of_their_grids_and_share_equal_ruptures(tmp_path):
    moved = SECTIONS.replace("-118,34.00000", "-118,33.95")  # section 0 differs, and so do two of the ruptures
    files = {**system(), **system(sections=moved, folder="System/b")}
    files |= {"System/a/grid_sources.xml": grid_set(weight=0.75), "System/b/grid_sources.xml": grid_set(weight=0.25)}
    expected = {(6.5, 90, 0, 12): 0.015, (6.8, 90, 0, 12, 24): 0.003, (6.1, 180, 24): 1e-9}
    expected |= {(6.5, 90, -6, 12): 0.005, (6.8, 90, -6, 12, 24): 0.001}
    assert system_rates(convert(tmp_path, files)) == pytest.approx(expected, rel=1e-6)


def test_fault_models_without_a_stated_weight_weigh_alike(tmp_path):
    report = convert(tmp_path, {**system(), **system(folder="System/b")})
    assert system_rates(report) == pytest.approx(SYSTEM_RATES, rel=1e-6)
    assert any("so it is 1/2" in note for note in report.notes)


def test_a_box_keeps_the_whole_of_each_system_rupture_that_reaches_in(tmp_path):
    report = convert(tmp_path, system(), bbox=(-119, 33, -117, 34.05))
    assert set(system_rates(report)) == {(6.5, 90, 0, 12), (6.8, 90, 0, 12, 24)}


@pytest.mark.parametrize(
    "sign",
    [{"gmm.xml": samples.gmm({"TORO_97_MW": 1})}, {"config.json": '{"model": {"name": "Central & Eastern U.S."}}'}],
)
def test_eastern_sources_are_in_stable_crust(tmp_path, sign):
    assert regions(convert(tmp_path, {"f.xml": fault_set(), "g.xml": grid_set(), **sign})) == {"Stable Shallow Crust"}
