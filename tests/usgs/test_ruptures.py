"""The ruptures that the engine builds from what we write."""

from collections import Counter

import numpy as np
import pytest
from openquake.hazardlib import nrml, sourceconverter
from usgs.samples import KM, convert, fault_set, grid_set, source


def ruptures(report, mesh=1.0):
    converter = sourceconverter.SourceConverter(1.0, mesh, width_of_mfd_bin=0.37)
    files = report.entry_file.parent.glob("nshm_*.xml")
    return [each for file in files for src in nrml.to_python(str(file), converter)[0] for each in src.iter_ruptures()]


def floating(magnitude):
    return f'<IncrementalMfd type="SINGLE" m="{magnitude}" rate="0.001" floats="true" weight="1"/>'


def extent(rupture):
    """Length, top and bottom, in km, of a rupture on a northward fault."""
    mesh = rupture.surface.mesh
    return round(np.ptp(mesh.lats[0]) * KM), round(mesh.depths.min()), round(mesh.depths.max())


def shares(found, key):
    total = Counter()
    for rupture in found:
        total[key(rupture)] += rupture.occurrence_rate
    return {name: rate / total.total() for name, rate in total.items()}


def test_a_buried_fault_has_its_top_edge_under_the_trace_and_dips_to_the_right(tmp_path):
    [rupture] = ruptures(convert(tmp_path, fault_set(source(depth=8, dip=30, width=10))))
    mesh = rupture.surface.mesh
    east = (mesh.lons + 118) * KM * np.cos(np.radians(mesh.lats))
    assert east[0] == pytest.approx(0, abs=0.05)
    assert east[-1] == pytest.approx(10 * np.cos(np.radians(30)), abs=0.05)
    assert (mesh.depths.min(), mesh.depths.max()) == pytest.approx((8, 13), abs=0.01)
    assert (rupture.hypocenter.y, rupture.hypocenter.z) == pytest.approx((34.5, 10.5), abs=0.01)


# Wells and Coppersmith's surface length is 21.6 km at M 6.6 and 56.0 km at M 7.2; Ellsworth-B gives 1000 km2 at M 7.2.
@pytest.mark.parametrize(
    ("rule", "scaling", "magnitude", "depth", "expected"),
    [
        ("NSHM", "NSHM_FAULT_WC94_LENGTH", 6.6, 0, [(22, 0, 12), (22, 2, 12), (22, 4, 12)]),
        ("NSHM", "NSHM_FAULT_WC94_LENGTH", 6.6, 3, [(22, 3, 15)]),
        ("NSHM", "NSHM_FAULT_WC94_LENGTH", 7.2, 0, [(56, 0, 12)]),
        ("NSHM", "NSHM_FAULT_CA_ELLB_WC94_AREA", 7.2, 0, [(83, 0, 12)]),
        ("NSHM", "NSHM_FAULT_CA_ELLB_WC94_AREA", 7.6, 0, [(111, 0, 12)]),
        ("STRIKE_ONLY", "NSHM_FAULT_WC94_LENGTH", 6.0, 0, [(8, 0, 12)]),
        ("ON", "PEER", 6.3, 0, [(20, 0, 10), (20, 1, 11), (20, 2, 12)]),
        ("OFF", "NSHM_FAULT_WC94_LENGTH", 6.0, 0, [(111, 0, 12)]),
    ],
)
def test_ruptures_float_by_the_nearest_config(tmp_path, rule, scaling, magnitude, depth, expected):
    files = {"Fault/Own/config.json": f'{{"model": {{"ruptureFloating": "{rule}"}}}}'}
    files["Fault/Own/set.xml"] = fault_set(source(floating(magnitude), depth=depth), scaling=scaling)
    found = ruptures(convert(tmp_path, files))
    by_extent = shares(found, extent)
    assert np.array(sorted(by_extent, key=lambda sizes: sizes[1])) == pytest.approx(np.array(expected), rel=0.05)
    assert list(by_extent.values()) == pytest.approx([1 / len(expected)] * len(expected), rel=1e-4)
    assert sum(rupture.occurrence_rate for rupture in found) == pytest.approx(0.001, rel=1e-5)


@pytest.mark.parametrize("mesh", [2, 3, 4, 5])
def test_thin_faults_work_on_any_usual_mesh(tmp_path, mesh):
    report = convert(tmp_path, fault_set(source(name="Thin", width=2), source(floating(6.3), width=5)))
    assert sum(rupture.occurrence_rate for rupture in ruptures(report, mesh)) == pytest.approx(0.003, rel=1e-5)
    assert any("widened" in note and "'Thin'" in note for note in report.notes)


def test_ruptures_too_small_for_a_usual_mesh_come_with_one_that_works(tmp_path):
    report = convert(tmp_path, fault_set(source(floating(5.0), trace="-118,34,0 -118,34.1,0")))
    assert any("rupture_mesh_spacing to 1.7 km" in note for note in report.notes)  # 10^(0.69 * 5 - 3.22)
    assert sum(rupture.occurrence_rate for rupture in ruptures(report, 1.7)) == pytest.approx(0.001, rel=1e-5)


def test_grid_ruptures_have_the_stated_tops_mechanisms_and_lengths(tmp_path):
    found = ruptures(convert(tmp_path, grid_set('<Node type="GR" a="100" mMax="7.55">-118,34,0</Node>')))
    assert shares(found, lambda rupture: (rupture.rake, round(float(rupture.surface.dip)))) == pytest.approx(
        {(0, 90): 0.6, (90, 50): 0.4}
    )
    for rupture in found:
        depths = rupture.surface.corner_depths
        assert depths.min() == pytest.approx(5 if rupture.mag < 6.5 else 1, abs=0.01)
        assert depths.min() < rupture.hypocenter.z < depths.max() < 14.01
        assert (rupture.hypocenter.x, rupture.hypocenter.y) == (-118, 34)
        assert rupture.surface.length == pytest.approx(10 ** (0.69 * rupture.mag - 3.22), rel=0.3, abs=1.5)


def test_fixed_strike_weighted_depths_and_a_node_with_its_own_mechanism(tmp_path):
    node = '<Node type="SINGLE" m="7" rate="1" weight="1" focalMechMap="[NORMAL:1]">-118,34,0</Node>'
    found = ruptures(convert(tmp_path, grid_set(node, strike=300, depths="[10.0::[1.0:0.8, 4.0:0.2]]")))
    by_plane = shares(found, lambda r: (r.rake, int(r.surface.strike), round(r.surface.corner_depths.min())))
    assert by_plane == pytest.approx({(-90, 300, 1): 0.4, (-90, 120, 1): 0.4, (-90, 300, 4): 0.1, (-90, 120, 4): 0.1})
