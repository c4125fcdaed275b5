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
from selenium.webdriver.support.ui import Select, WebDriverWait

import hazdur
from hazdur.results.kinds import report_page

VERSION_1 = Path(__file__).parents[1] / "product" / "version_1"
_PIXEL = """
const map = document.getElementById("map"), box = map.getBoundingClientRect(), { xaxis, yaxis } = map._fullLayout;
return [box.left + xaxis._offset + xaxis.l2p(arguments[0]), box.top + yaxis._offset + yaxis.l2p(arguments[1])];
"""


class Page:
    def __init__(self, browser, file):
        self.browser, self.file = browser, file

    def open(self, result):
        self.file.write_bytes(report_page(result))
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

    def choose(self, title):
        Select(self.browser.find_element("id", "layer")).select_by_visible_text(title)

    def line(self, chart=0, series=0):
        script = "const { x, y } = document.getElementById('charts').children[arguments[0]].data[arguments[1]]; "
        return np.array(self.browser.execute_script(script + "return [x, y]", chart, series), float)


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

    page.choose("Duration at 7.2 Hz, 2475-year return period, floor at intensity 7")
    page.wait_for("#values .shown", f"{0.75 * value / 7.2**0.25:.3g} s")
    page.choose("Duration at 7.2 Hz, 2475-year return period")
    np.testing.assert_allclose(page.line(0)[1], result["poe"][site, 2], rtol=3e-4, atol=3e-9)


def test_a_design_map_across_the_date_line(page):
    lon, lat = resultkit.grid(176.5, 182, -19.5, -15.5)
    site = int(np.flatnonzero(lon < 0)[40])
    page.open(resultkit.conditional(lon, lat))
    page.choose("Median D5-75 given the 2475-year SA(1.0)")
    page.click(lon[site] + 360, lat[site])
    page.wait_for("#site", f"site {site} ")
    durations, cdf = page.line()
    expected = stats.lognorm.cdf(durations, resultkit.SIGMA, scale=2.5 * resultkit.median(lon, lat)[site])
    np.testing.assert_allclose(cdf, expected, atol=3e-4)
    names = page.browser.execute_script("return document.getElementById('charts').children[0].data.map(l => l.name)")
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
