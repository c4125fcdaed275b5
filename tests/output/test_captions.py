"""Titles, captions and the facts behind them."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import resultkit
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image
from resultkit import NAMES, THREE

import hazdur
from hazdur import plots
from hazdur.design.tables import percentile_table
from hazdur.output.facts import facts
from hazdur.output.older_files import up_to_date
from hazdur.output.page import result_page
from hazdur.output.sites import Sites
from hazdur.results.kinds import kind_of

VERSION_1 = Path(__file__).parents[1] / "product" / "version_1"
CRUST, INTERFACE = "Active Shallow Crust", "Subduction Interface"
BORROWED = "Bradley (2011), for active crust and borrowed for subduction"
WORDY = {
    "title": "WWW " * 90 + "edition of 2018",
    "models": ", ".join(f"ADurationModelWithALongName{k}" for k in range(9)),
    "amplitude_models": ", ".join(f"AnAmplitudeModelWithALongName{k}" for k in range(30)),
    "no_epistemic_spread": "none from the duration model, as there is only one",
}


def as_data(lon, lat):
    """Two regions and two amplitudes. Only the interface's correlation with PGA is its model's own."""
    result = resultkit.conditional(lon, lat)
    dims = ("imt", "duration_model")
    result["residual_correlation"] = dims, [[-0.442, -0.539], [0.05, 0.05]]
    result = result.assign_coords(
        duration_model_region=("duration_model", [CRUST, INTERFACE]),
        duration_model_name=("duration_model", ["A", "B"]),
        residual_correlation_source=(dims, [["Bradley (2011)", "B's own"], ["Bradley (2011)", BORROWED]]),
    )
    return result.assign_attrs(correlation=np.array([np.nan, 0.05]))


def as_text(lon, lat):
    """The same, as the last release stored it."""
    return resultkit.conditional(lon, lat).assign_attrs(
        correlation=np.array([np.nan, 0.05]),
        correlation_source=f"B's own; {BORROWED}",
        correlation_by_region=f"{CRUST}, A, PGA: -0.442; {CRUST}, A, SA(1.0): 0.05; "
        f"{INTERFACE}, B, PGA: -0.539; {INTERFACE}, B, SA(1.0): 0.05",
    )


def captions(figure):
    return [text.get_text() for text in figure.texts if text.get_gid() == "caption"]


def page_data(result):
    page = result_page(kind_of(result), result, "plot").decode()
    return page, json.loads(re.search(r'id="content"[^>]*>(.*?)</script>', page, re.S)[1])


@pytest.mark.parametrize("kind", ["map", "site", "few", "three"])
def test_a_caption_is_two_lines_and_stays_on_the_figure(kind):
    tall = as_data(*resultkit.grid(-119, -117, 33, 37, km=50)).assign_attrs(WORDY)
    few = resultkit.conditional(*THREE, NAMES).assign_attrs(WORDY)
    result, choices = {"map": (tall, {}), "site": (few, {"site": 2}), "few": (few, {}), "three": ([tall] * 3, {})}[kind]
    figure = plots.plot(result, **choices)
    assert len(captions(figure)) == (3 if kind == "three" else 1)
    for caption in captions(figure):
        assert caption.count("\n") <= 1 and "No epistemic spread" in " ".join(caption.split())
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [text.get_window_extent(renderer) for text in figure.texts if text.get_text()]
    assert all(box.x0 >= 0 and box.x1 <= figure.bbox.x1 and box.y1 <= figure.bbox.y1 for box in boxes)
    if kind != "few":  # whose table is text too
        assert not any(box.count_overlaps(boxes[:k]) for k, box in enumerate(boxes))
    assert any(text.get_text().endswith("2018") for text in figure.texts)


def test_a_figures_file_has_the_whole_caption(tmp_path):
    figure = plots.plot(resultkit.conditional(*THREE).assign_attrs(WORDY), site=0, given="PGA", return_period=475)
    for suffix in ("png", "svg", "pdf"):
        figure.savefig(tmp_path / f"a.{suffix}")
    stored = Image.open(tmp_path / "a.png").text
    assert stored["Title"] == "Significant duration D5-75 given PGA = 0.3 g (475 years)"
    for text in (stored["Description"], (tmp_path / "a.svg").read_text("utf-8")):
        assert WORDY["amplitude_models"] in text and "sha256:0123456789abcdef" in text
    assert b"sha256:0123456789abcdef" in (tmp_path / "a.pdf").read_bytes()
    figure.savefig(io.BytesIO(), format="jpg")  # which takes no metadata


def test_a_title_has_the_return_period_and_its_own_floor():
    result = resultkit.hazard(*resultkit.grid(km=80))
    start = "Duration at 1.1 Hz, 475-year return period"
    assert plots.plot(result).get_suptitle() == f"{start}, floor at intensity \u2265 5"
    assert plots.plot(result, floor=7).get_suptitle() == f"{start}, floor at intensity 7"
    assert plots.plot(result, "floors").get_suptitle() == f"{start}, by floor"
    assert plots.plot(result.assign_attrs(min_intensity="none")).get_suptitle() == f"{start}, no floor"


@pytest.mark.parametrize("stored", [as_data, as_text])
def test_each_amplitude_and_region_has_its_own_correlation_and_source(stored):
    result = stored(*THREE)
    [of_sa], [of_pga] = (captions(plots.plot(result, given=name)) for name in ("SA(1.0)", "PGA"))
    assert "Correlation: 0.05, Bradley (2011)" in " ".join(of_sa.split()) and "own" not in of_sa
    result = up_to_date(result)
    for words in (" ".join(of_pga.split()), facts(result)["Correlation with PGA"]):
        assert f"-0.44 in {CRUST}, Bradley (2011)" in words and f"-0.54 in {INTERFACE}, B's own" in words
    table = percentile_table(result).query("site == 0 and return_period == 475").set_index(["given", "region"])
    assert table["correlation"].tolist() == ["from -0.539 to -0.442", -0.442, -0.539, 0.05, 0.05, 0.05]
    assert table["correlation_source"]["PGA", INTERFACE] == "B's own"
    assert table["correlation_source"]["SA(1.0)", INTERFACE] == BORROWED


def test_an_older_result_of_one_model_admits_to_no_epistemic_spread():
    one = xr.load_dataset(VERSION_1 / "hazard.nc", engine="h5netcdf", decode_timedelta=False)
    two = one.assign_attrs(model_settings='[NovikovaTrifunac1994] [NovikovaTrifunac1994] equation = "3.3"')
    assert "Epistemic spread" in hazdur.summary(one) and "Epistemic spread" not in hazdur.summary(two)


def disaggregation(level, rate, **attrs):
    lon, lat = resultkit.grid(km=100)
    result = hazdur.open_result(VERSION_1 / "disaggregation.nc").isel(site=[0] * len(lon))
    result = result.assign_coords(site=np.arange(len(lon)), lon=("site", lon), lat=("site", lat))
    ones = xr.ones_like(result["rate"])
    result["level"] = (ones * level(lat)).assign_attrs(units="g")
    return result.assign(rate=ones * rate(lat)).assign_attrs(imt="PGA", min_intensity="none", **attrs)


@pytest.mark.parametrize("attrs", [{"return_period": 475.0}, {}], ids=["today", "older"])
def test_a_disaggregation_at_a_return_period_does_not_map_it(attrs):
    result = disaggregation(lambda lat: lat / 100, lambda lat: 1 / 475, **attrs)
    figure = plots.plot(result, "maps")
    assert figure.get_suptitle() == "Disaggregation of PGA, 475-year return period"
    headings = [text.get_text() for text in figure.texts]
    assert "PGA (g)" in headings and "Return period (years)" not in headings


def test_a_disaggregation_at_a_level_maps_its_return_period():
    result = disaggregation(lambda lat: 0.3, lambda lat: 0.1 / lat)
    headings = [text.get_text() for text in plots.plot(result, "maps").texts]
    assert "Disaggregation of PGA above 0.3 g" in headings
    assert "Return period (years)" in headings and "PGA (g)" not in headings
    assert plots.plot(result).get_suptitle() == "Return period of PGA above 0.3 g"


def test_maps_side_by_side_share_a_scale():
    hazard = resultkit.hazard(*resultkit.grid(km=80))
    longer = hazard.assign(uniform_hazard=hazard["uniform_hazard"].copy(data=4 * hazard["uniform_hazard"].values))
    for figure in (plots.plot([hazard, longer]), plots.plot(hazard, "maps")):
        assert len({bar.get_ylim() for bar in figure.axes[1::2]}) == 1


def test_showcase_sites_are_on_land():
    lon = np.array([-120.5, -120.0, -119.5, *np.linspace(-117, -116.2, 7)])  # three in the Pacific, then the desert
    lat = np.array([33.0] * 3 + [35.0] * 7)
    values = np.array([99.0, 98, 0.1, 1, 2, 3, 4, 5, 6, 7])
    result = resultkit.hazard(lon, lat)
    assert Sites.of(result).notable(values) == {9: "highest", 6: "median", 3: "lowest above 0"}
    result["uniform_hazard"][:] = values[:, None, None]
    assert page_data(result)[1]["first_site"] == 9


def test_the_page_has_each_regions_distribution_and_how_the_result_was_computed():
    result = as_data(*THREE).assign_coords(fractile=[0.05, 0.95])
    result["percentile_fractile"] = result["percentile"] * xr.DataArray([0.8, 1.2], dims="fractile")
    how = {"duration_tree": "standard", "tree_realizations": 243.0, "rupture_cache": "written"}
    page, data = page_data(result.assign_attrs(how, merging_error=0.0012, checked_sites=np.arange(3)))
    names = [line["name"] for line in data["charts"][0]["series"]]
    assert names == ["all earthquakes", "fractile 0.05", "fractile 0.95", CRUST, INTERFACE]
    stated = pd.Series(dict(re.findall(r"<dt>(.*?)</dt><dd>(.*?)</dd>", page)))
    assert stated[["Duration tree", "Cache of ruptures"]].tolist() == ["standard", "written"]
    assert stated["Fractiles"].startswith("0.05 and 0.95, over the 243 realizations")
    assert stated["Merging error"].startswith("at most 0.12% at the 3 sites")
