"""report.html in headless Chromium, opened as a file with no network. `make test-browser` runs these.

Screenshots go to the folder that HAZDUR_SCREENSHOTS names, if it is set.
"""

import os
from pathlib import Path

import numpy as np
import pytest
import resultkit
from scipy import stats
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

import hazdur
from hazdur.output.page import result_page
from hazdur.results.kinds import kind_of

VERSION_1 = Path(__file__).parents[1] / "product" / "version_1"
_PIXEL = """
const map = document.getElementById("map"), box = map.getBoundingClientRect(), { xaxis, yaxis } = map._fullLayout;
return [box.left + xaxis._offset + xaxis.l2p(arguments[0]), box.top + yaxis._offset + yaxis.l2p(arguments[1])];
"""
_COLLISIONS = """
const labels = [...document.querySelectorAll("main svg text, #scale span span")]
  .filter((label) => label.textContent.trim());
const boxes = labels.map((label) => label.getBoundingClientRect());
const touch = (a, b) => a.left < b.right && b.left < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
return labels.flatMap((label, k) => {
  const frame = (label.closest("svg") ?? document.documentElement).getBoundingClientRect(), box = boxes[k];
  const isCut = box.left < frame.left - 1 || box.right > frame.right + 1 || box.top < frame.top - 2;
  return isCut || boxes.some((other, n) => n < k && touch(box, other)) ? [label.textContent] : [];
});
"""


class Page:
    def __init__(self, browser, file):
        self.browser, self.file = browser, file

    def open(self, result):
        self.file.write_bytes(result_page(kind_of(result), result, "plot"))
        self.browser.get(self.file.as_uri())
        self.wait_for("body[data-ready]", "")

    def text(self, selector):
        return self.browser.execute_script("return document.querySelector(arguments[0])?.textContent ?? null", selector)

    def wait_for(self, selector, words):
        def is_there(_):
            text = self.text(selector)
            return text is not None and words in text

        WebDriverWait(self.browser, 90, 0.05).until(is_there, f"{selector} never showed {words!r}")

    def click(self, lon, lat):
        x, y = self.browser.execute_script(_PIXEL, float(lon), float(lat))
        mouse = ActionBuilder(self.browser)
        mouse.pointer_action.move_to_location(round(x), round(y)).pause(0.4).click()
        mouse.perform()

    def choose(self, box, words):
        Select(self.browser.find_element("name", box)).select_by_visible_text(words)

    def boxes(self):
        shown = "[...document.querySelectorAll('label:not([hidden]) select')]"
        return dict(self.browser.execute_script(f"return {shown}.map(box => [box.name, box.value])"))

    def find(self, text):
        box = self.browser.find_element("id", "find")
        box.send_keys(Keys.CONTROL, "a")
        box.send_keys(text + "\n")
        return self.text("#answer")

    def traces(self, chart):
        return self.browser.execute_script("return document.querySelectorAll('figure > div')[arguments[0]].data", chart)

    def line(self, chart=0, series=0):
        trace = self.traces(chart)[series]
        return np.array([trace["x"], trace["y"]], float)


@pytest.fixture
def page(browser, tmp_path, request):
    yield Page(browser, tmp_path / "report.html")
    if folder := os.environ.get("HAZDUR_SCREENSHOTS"):
        browser.save_screenshot(f"{folder}/{request.node.name}.png")
    assert [entry["message"] for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_a_click_on_a_grid_shows_that_sites_curve_and_spectrum(page):
    lon, lat = resultkit.grid()
    result, site = resultkit.hazard(lon, lat), 253
    value = resultkit.median(lon, lat)[site]
    page.open(result)
    page.click(lon[site], lat[site])
    page.wait_for("#site", f"site {site} ")
    page.wait_for("#map .hovertext", f"{value / 1.1**0.25:.3g} s")
    np.testing.assert_allclose(page.line(0)[1], result["poe"][site, 1], rtol=3e-4, atol=3e-9)
    np.testing.assert_allclose(page.line(1, 1)[1], 1.5 * value / np.array([0.21, 1.1, 7.2]) ** 0.25, rtol=1e-6)
    assert "outside the models' data" in page.text("#key")

    page.choose("Floor", "intensity 7")
    page.choose("Measure", "duration at 7.2 Hz")
    page.choose("Return period", "2475 years")
    page.wait_for("#values .shown", f"{0.75 * value / 7.2**0.25:.3g} s")
    assert page.text("#layer") == "Duration at 7.2 Hz, 2475-year return period, floor at intensity 7"
    assert "no hazard curve for this floor" in page.text("#remark")
    assert page.text("#charts h3") == "Spectrum, floor at intensity 7"
    np.testing.assert_allclose(page.line(0, 1)[1], 0.75 * value / np.array([0.21, 1.1, 7.2]) ** 0.25, rtol=1e-6)
    page.choose("Floor", "the job's own")
    page.wait_for("#charts h3", "Mean hazard curve")
    np.testing.assert_allclose(page.line(0)[1], result["poe"][site, 2], rtol=3e-4, atol=3e-9)


def test_a_design_map_across_the_date_line(page):
    lon, lat = resultkit.grid(176.5, 182, -19.5, -15.5)
    site = int(np.flatnonzero(lon < 0)[40])
    page.open(resultkit.conditional(lon, lat))
    page.choose("Given", "SA(1.0)")
    page.choose("Return period", "2475 years")
    page.wait_for("#layer", "Median D5-75 given the 2475-year SA(1.0)")
    page.click(lon[site] + 360, lat[site])
    page.wait_for("#site", f"site {site} ")
    durations, cdf = page.line()
    expected = stats.lognorm.cdf(durations, resultkit.SIGMA, scale=2.5 * resultkit.median(lon, lat)[site])
    np.testing.assert_allclose(cdf, expected, atol=3e-4)
    names = [trace["meta"]["words"] for trace in page.traces(0)]
    assert names == ["all earthquakes", "Active Shallow Crust (75%)", "Subduction Interface (25%)"]
    assert "The return period belongs to the amplitude" in page.text("footer")


def test_users_text_stays_text(page):
    page.open(resultkit.conditional(*resultkit.THREE, resultkit.NAMES))
    page.click(-119.7, 34.42)
    page.wait_for("#site", "</script><img src=x onerror=document.title=1>")
    page.wait_for("#map .hovertext", "</script><img src=x")
    assert page.browser.title == "Design durations: A <b>title</b> {{script}}"
    assert page.browser.find_elements("css selector", "img, b, i") == []
    for words in ("first <i>warning</i>", "AfshariStewart2016", "BooreEtAl2014", "sha256:0123456789abcdef"):
        assert words in page.text("footer")
    page.browser.find_element("id", "find").send_keys('pier "a", NORTH\n')
    page.wait_for("#site", 'Pier "A", north (-118.250, 34.050)')


@pytest.mark.parametrize("layout", ["grid", "scattered"])
def test_ten_thousand_sites_are_whole_and_answer_a_click(page, layout):
    lon, lat = (values[:10_000] for values in resultkit.grid(km=4.5))
    if layout == "scattered":
        lon, lat = np.random.default_rng(1).uniform((-121, 32.5), (-116, 36), (10_000, 2)).T
        lon[5000], lat[5000] = -115.5, 34
    page.open(resultkit.hazard(lon, lat, frequencies=np.geomspace(0.075, 21, 12).round(3).tolist(), levels=45))
    assert page.file.stat().st_size < 20e6
    assert "thinned" not in page.text("header")
    page.click(lon[5000], lat[5000])
    page.wait_for("#site", "site 5000 ")


@pytest.mark.parametrize("kind", ["hazard", "conditional", "disaggregation", "fields"])
def test_released_results_have_pages(page, kind):
    result = hazdur.open_result(VERSION_1 / f"{kind}.nc")
    page.open(result)
    page.click(result["lon"][-1], result["lat"][-1])
    page.wait_for("#site", f"site {int(result['site'][-1])} ")
    assert np.isfinite(page.line()).all()


def test_a_mistyped_place_never_gives_a_far_site(page):
    lon, lat = resultkit.grid()
    page.open(resultkit.hazard(lon, lat))
    shown = page.text("#site")
    for slip in ("34.05,-118.25", "118.25, 34.05", "34.05 118.25", "-118.25,-34.05"):
        assert "Did you mean -118.25, 34.05?" in page.find(slip)
    # The top row is at 32.5 + 15 * 25 / 111.195 degrees, and its first site is at 121 W.
    assert "the nearest is 348 km away" in page.find("-121, 39")
    for nonsense in ("12 Main Street", "-118.25", "1,2,3", "34N 35N"):
        assert "No site has that name" in page.find(nonsense)
    assert page.text("#site") == shown

    nearest = np.hypot((lon + 118.25) * np.cos(np.radians(34.05)), lat - 34.05).argmin()
    for spelling in ("-118.25,34.05", "34.05°N 118.25°W", "(\N{MINUS SIGN}118.25, 34.05)"):
        page.find("site 0")
        assert "km from -118.25, 34.05" in page.find(spelling)
        assert page.text("#site").startswith(f"site {nearest} ")


def test_the_boxes_and_the_map_agree_after_back_and_reload(page):
    page.open(resultkit.hazard(*resultkit.grid(km=50)))
    page.choose("Return period", "2475 years")
    page.choose("Floor", "intensity 6")
    page.find("17")
    wanted = {"Map": "Duration", "Measure": "duration at 1.1 Hz", "Return period": "2475 years", "Floor": "intensity 6"}
    page.browser.get("about:blank")
    for come_back in (page.browser.back, page.browser.refresh):
        come_back()
        page.wait_for("body[data-ready] #site", "site 17 ")
        assert page.boxes() == wanted
        assert page.text("#layer") == "Duration at 1.1 Hz, 2475-year return period, floor at intensity 6"
        assert page.browser.find_element("id", "find").get_attribute("value") in ("", "17")


def test_charts_mark_extrapolated_values(page):
    lon, lat = resultkit.grid(km=50)
    result, north = resultkit.hazard(lon, lat), len(lon) - 1
    result["outside_share"][north] = [[0.9, 0.9], [0.2, 0.6], [0.1, 0.1]]  # by frequency and return period
    page.open(result)

    def hollow(trace):
        return [colour == "white" for colour in trace["marker"]["color"]]

    page.find(str(north))
    assert hollow(page.traces(0)[-1]) == [False, True]
    assert [hollow(trace) for trace in page.traces(1)] == [[True, False, False], [True, True, False]]
    assert page.text("#charts").count("extrapolated") == 2
    saved = page.browser.execute_script("return pictureOf(document.querySelector('figure > div')).layout.title.text")
    for words in (
        "Mean hazard curve",
        f"site {north} ",
        "Floor at intensity ≥ 5",
        "NovikovaTrifunac1994",
        "extrapolated",
    ):
        assert words in saved
    page.find("0")
    assert "extrapolated" not in page.text("#charts") + page.text("#values")

    page.open(resultkit.conditional(lon, lat))
    for site, dash in ((north, "dash"), (0, "solid")):
        page.find(str(site))
        assert page.traces(0)[0]["line"]["dash"] == dash


@pytest.mark.parametrize("make", [resultkit.hazard, resultkit.conditional])
def test_no_labels_collide_on_a_phone(page, make):
    phone = {"width": 360, "height": 1700, "deviceScaleFactor": 1, "mobile": True}
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        page.open(make(*resultkit.grid(km=50)))
        assert page.browser.execute_script(_COLLISIONS) == []
        page.choose("Map", "Share from outside the models' data")
        assert page.browser.execute_script(_COLLISIONS) == []
        assert page.browser.execute_script("return document.documentElement.scrollWidth") <= 360
    finally:
        page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
