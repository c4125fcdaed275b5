"""Area sources, which become grid nodes."""

import pytest
from usgs.samples import area_set, convert, numbers, rates, sources

from hazdur.base.errors import HazdurError

WHOLE = {5.05: 50 * 10**-5.05, 5.15: 50 * 10**-5.15}


def imported(folder, text, scaling="UNIFORM_0P5", **options):
    config = f'{{"model": {{"areaGridScaling": "{scaling}", "pointSourceType": "POINT"}}}}'
    return convert(folder, {"Area/a.xml": text, "config.json": config}, **options)


def places(report):
    return {tuple(point) for each in sources(report) for point in numbers(each, "posList").reshape(-1, 2).tolist()}


def test_the_nodes_inside_the_border_share_the_rates(tmp_path):
    report = imported(tmp_path, area_set())
    assert places(report) == {(-118, 34), (-117.5, 34), (-117, 34), (-118, 34.5)}
    assert rates(report) == pytest.approx(WHOLE, rel=1e-5)


def test_the_spacing_changes_the_nodes_and_not_the_rates(tmp_path):
    report = imported(tmp_path, area_set(), "SCALED_LARGE")
    assert report.grid_nodes == 100  # the L covers one square degree
    assert rates(report) == pytest.approx(WHOLE, rel=1e-5)


def test_a_box_keeps_only_its_nodes_share(tmp_path):
    report = imported(tmp_path, area_set(), bbox=(-117.2, 33, -116, 35))
    assert rates(report) == pytest.approx({m: rate / 4 for m, rate in WHOLE.items()}, rel=1e-5)


def test_an_area_may_span_the_antimeridian(tmp_path):
    report = imported(tmp_path, area_set("179.3,51.8,0 180.7,51.8,0 180.7,52.2,0 179.3,52.2,0"))
    assert places(report) == {(179.5, 52), (180, 52), (-179.5, 52)}


def test_an_area_between_the_nodes_is_named(tmp_path):
    with pytest.raises(HazdurError, match="choose a finer areaGridScaling"):
        imported(tmp_path, area_set("0.1,0.1,0 0.2,0.1,0 0.2,0.2,0"))
