"""What the figures show, read back from their pixels, lines and text."""

import io
import warnings
from pathlib import Path

import numpy as np
import pytest
import resultkit
import xarray as xr
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from PIL import Image
from resultkit import NAMES, THREE

import hazdur
from hazdur import HazdurError, plots
from hazdur.output.drawing import basemap
from hazdur.output.drawing.basemap import distinct_traces
from hazdur.output.drawing.colours import Scale
from hazdur.output.facts import facts
from hazdur.output.geography import Geography
from hazdur.output.grid import SiteGrid
from hazdur.output.map_layer import MapLayer
from hazdur.output.netcdf import write_result
from hazdur.output.older_files import up_to_date
from hazdur.output.sites import Sites

VERSION_1 = Path(__file__).parents[1] / "product" / "version_1"


def words(figure):
    return " ".join(" ".join(text.get_text().split()) for text in figure.findobj(Text))


def scale(values, **options):
    return Scale.of([MapLayer("", "", "", "", "s", np.array(values, float), zero="0")], **options)


def patch(figure, picture, lon, lat):
    """The colours of the pixels around a place on the first map."""
    x, y = figure.axes[0].transData.transform((lon, lat)).astype(int)
    return picture[-y - 6 : -y + 6, x - 6 : x + 6, :3].reshape(-1, 3) / 255


def test_a_design_map_has_the_right_colour_on_land_a_muted_sea_and_hatching():
    lon, lat = resultkit.grid(km=40)
    figure = plots.design_map(resultkit.conditional(lon, lat), 2475, "sa(1)", colour_range=(10, 90))
    picture = np.asarray(Image.open(io.BytesIO(figure._repr_png_())))
    values = 2.5 * resultkit.median(lon, lat)
    bar = figure.axes[1].collections[-1]

    def near(x, y):
        site = np.hypot(lon - x, lat - y).argmin()
        return patch(figure, picture, lon[site], lat[site]), np.array(bar.to_rgba(values[site])[:3])

    desert, expected = near(-116.6, 34.3)
    np.testing.assert_allclose(desert, np.broadcast_to(expected, desert.shape), atol=0.01)
    sea, expected = near(-120.2, 33.2)
    np.testing.assert_allclose(sea[0], 0.12 * expected + 0.88 * np.array(to_rgb(basemap.SEA)), atol=0.02)
    assert np.ptp(near(-117.5, 35.5)[0], axis=0).max() > 0.1
    assert figure.get_suptitle() == "Median D5-75 given the 2475-year SA(1.0)"
    for stated in ("AfshariStewart2016", "BooreEtAl2014", "Correlation: -0.10", "100 km", "GSHHG", "D5-75 (s)"):
        assert stated in words(figure)


@pytest.mark.parametrize(
    ("extent", "land", "water"),
    [
        ((-121, -115, 32, 36), [(-118.25, 34.05), (-115.1, 35.9), (-118.42, 33.39)], [(-119, 33.7), (-115.8, 33.3)]),
        ((176, 183, -20, -15), [(178, -17.8), (179.2, -16.6), (-179.97, -16.85)], [(180, -19.5), (-178, -15.5)]),
        ((170, 195, 60, 72), [(179.9, 67), (-179.9, 67), (-166, 65.2)], [(-175, 61)]),
    ],
)
def test_the_coast_parts_land_from_water(extent, land, water):
    geography = Geography.within(extent)
    assert geography.on_land(*np.transpose(land)).all()
    assert not geography.on_land(*np.transpose(water)).any()


def test_a_map_across_the_date_line_is_in_one_piece():
    figure = plots.hazard_map(resultkit.hazard(*resultkit.grid(177, 182, -19, -16)))
    assert np.ptp(figure.axes[0].get_xlim()) < 6
    assert len(figure.axes[0].images) == 1


def test_a_grid_with_the_sea_left_out_is_still_cells():
    lon, lat = resultkit.grid(-125, -114, 32, 49, km=20)
    land = Geography.within((-126, -113, 31, 50)).on_land(lon, lat)
    lon, lat = lon[land].round(3), lat[land].round(3)
    grid = SiteGrid.of(lon, lat, fine=4)
    rows, columns = (np.abs(axis[:, None] - at).argmin(0) for axis, at in ((grid.lat, lat), (grid.lon, lon)))
    assert grid.site[rows, columns].tolist() == list(range(len(lon)))


def test_a_scale_does_not_magnify_trifles():
    trifling = scale([0.28145, 0.28205])
    assert trifling.edges[-1] / trifling.edges[0] >= 1.5
    assert np.ptp(scale([52.0, 53.5]).classes(np.array([52.0, 53.5]))) <= 1


def test_a_scale_darkens_evenly_and_spans_the_range_that_is_asked_for():
    own = scale([3, 100], limits=(7, 33))
    assert (own.edges[0], own.edges[-1], own.below, own.above) == (7, 33, True, True)
    linear = ((own.colours[:, :3] + 0.055) / 1.055) ** 2.4
    steps = np.diff(116 * np.cbrt(linear @ (0.2126, 0.7152, 0.0722)))  # of CIE lightness
    assert steps.max() < 0.6 * steps.min() < 0


def test_the_branches_of_a_fault_are_one_trace():
    lines = [[(0, 0), (1, 0)], [(0, 0.01), (1, 0.01)], [(0.2, 0), (0.6, 0)], [(0, 0.2), (1, 0.2)], [(50, 0), (51, 0)]]
    lon, lat = np.concatenate([[*line, (np.nan, np.nan)] for line in lines]).T
    assert sorted(line[0, 1].round(1) for line in distinct_traces(lon, lat, (-1, 2, -1, 1))) == [0, 0.2]


@pytest.mark.parametrize("count", [1, 3])
def test_a_few_sites_get_curves_and_a_table(count):
    lon, lat = (values[:count] for values in THREE)
    result = resultkit.hazard(lon, lat, NAMES[:count])
    figure = plots.hazard_map(result, 2475, 7.2)
    _, curves = figure.axes  # and no colour bar
    np.testing.assert_allclose(curves.lines[count - 1].get_ydata(), result["poe"][-1, 2])
    for stated in (f"{1.5 * resultkit.median(lon, lat)[-1] / 7.2**0.25:.3g}", NAMES[0], "-118.250, 34.050"):
        assert stated in words(figure)


def test_text_that_no_font_has_gives_one_warning():
    result = resultkit.conditional(*THREE, ["\U00016a70\U00016a71", "\U00016a72 $x^$", "Пирс"])  # Tangsa letters
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        plots.design_map(result).savefig(io.BytesIO())
    assert [warning.category for warning in said] == [hazdur.HazdurWarning]


def test_a_site_is_found_by_number_name_or_place():
    sites = Sites.of(resultkit.hazard(*THREE, ["City Hall", "0", "Pier"]))
    assert [sites.find(choice) for choice in (0, "2", "city hall", "-117.29,34.11", (-119.7, 34.42))] == [0, 2, 0, 1, 2]
    for choice, complaint in {
        "0": "2 sites answer",
        "7": "no site",
        "Peir": "did you mean",
        "-118,34": "km away",
    }.items():
        with pytest.raises(HazdurError, match=complaint):
            sites.find(choice)


def test_the_draws_of_a_table_keep_their_row_numbers():
    draws = hazdur.open_result(VERSION_1 / "fields.nc").rename(site="scenario").assign_coords(scenario=[1, 2, 3])
    assert "site 2 (0.000, 0.500)" in words(plots.plot(draws, site=2))


def test_choices_reach_the_figure():
    lon, lat = resultkit.grid()
    hazard, design = resultkit.hazard(lon, lat), resultkit.conditional(lon, lat)
    value = resultkit.median(lon, lat)[7]
    (spectrum,) = plots.plot(hazard, "spectra", site=7, floor=7, return_period=2475).axes[0].lines
    np.testing.assert_allclose(spectrum.get_ydata(), 0.75 * value / np.array([0.21, 1.1, 7.2]) ** 0.25)
    floors = plots.plot(hazard, "floors", site=7, frequency=7.2).axes[0].lines[0]
    np.testing.assert_allclose(floors.get_ydata(), value / 7.2**0.25 * np.array([0.8, 0.5]))
    assert f"median: {2 * value:.3g} s" in words(plots.plot(design, site=7, given="SA(1.0)", return_period=475))
    both = words(plots.plot([design, hazard], return_period=2475, given="SA(1.0)"))
    assert "given the 2475-year SA(1.0)" in both and "1.1 Hz, 2475-year return period" in both


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--frequency", 3], "choose from 0.21, 1.1, 7.2"),
        (["--return-period", 100], "choose from 475, 2475"),
        (["--floor", "IX"], "choose from 6, 7"),
        (["--fractile", 0.84], "no choice of fractile"),
        (["--figure", "curves", "--floor", 6], "no choice of floor"),
        (["--figure", "joint"], "unknown figure"),
        (["--colour-range", "40,10"], "lower end first"),
        (["--colour-range", "1,5,10"], "not two numbers"),
        (["--site", "10,10"], "km away"),
    ],
)
def test_a_choice_that_cannot_be_followed_is_refused(cli, tmp_path, options, complaint):
    write_result(resultkit.hazard(*resultkit.grid(km=80)), tmp_path / "hazard.nc")
    done = cli("plot", tmp_path, "-o", tmp_path / "a.png", *options)
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert complaint in done.err


@pytest.mark.parametrize(
    ("kind", "options", "name", "start"),
    [
        ("hazard", ["--figure", "fractiles"], "a.pdf", b"%PDF"),
        ("conditional", ["--figure", "joint"], "a.svg", b"<?xml"),
        ("disaggregation", ["--site", 1], "a.png", b"\x89PNG"),
        ("fields", ["--site", "0,0.5", "--frequency", 1.1], "a.png", b"\x89PNG"),
        ("draws", [], "a.png", b"\x89PNG"),
        ("fields", [], "a.html", b"<!DOCTYPE html>"),
    ],
)
def test_released_results_are_drawn_again(cli, tmp_path, kind, options, name, start):
    assert cli("plot", VERSION_1 / f"{kind}.nc", "-o", tmp_path / name, *options).status == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_caption_names_the_intensity_model():
    attrs = {"models": "NovikovaTrifunac1994", "model_settings": '[NovikovaTrifunac1994] intensity_model = "Allen"'}
    assert facts(up_to_date(xr.Dataset(attrs=attrs)))["Intensity model"] == "Allen"
