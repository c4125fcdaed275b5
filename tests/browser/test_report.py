"""Reports as Chromium prints them on A4 and Letter. poppler's pdftotext reads the pages back."""

import base64
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import suitekit
from jobkit import make_job, point

import hazdur
from hazdur.results.kinds import report_page
from hazdur.suites.report import suite_report
from hazdur.suites.result import Trace

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
VERSION_1 = Path(__file__).parents[1] / "product" / "version_1"
PAPERS = {"A4": (210, 297), "Letter": (215.9, 279.4)}  # mm
MARGINS = 32  # mm, of both sides together
_TOO_WIDE = """
const right = document.documentElement.clientWidth + 1;
const spills = (part) => part.getBoundingClientRect().right > right || part.scrollWidth > part.clientWidth + 1;
return [...document.body.querySelectorAll("*")].filter(spills).map((part) => part.outerHTML.slice(0, 80));
"""
# A word at the top and one at the bottom of each part that must stay whole. They take no room.
_MARK = """
const parts = document.querySelectorAll("figure, .answer, .short, pre, .signatures");
parts.forEach((part, k) => {
  part.style.position = "relative";
  for (const side of ["top", "bottom"]) {
    const style = `position: absolute; ${side}: 0; right: 0; font: 3px/1 serif`;
    part.insertAdjacentHTML("beforeend", `<i style="${style}">${side}${k}x</i>`);
  }
});
return parts.length;
"""


def design(folder):
    regions = {"Active Shallow Crust": point(), "Subduction IntraSlab": point("s", "0.3 0")}
    regions["Subduction Interface"] = point("i", "0.6 0", [(8.0, 0.003), (9.0, 0.002)])
    settings = {"levels": {"PGA": [0.1]}, "truncation_level": 3, "description": "Unbroken" * 30}
    job = make_job(folder, "[BooreEtAl2014]", regions, sites="0 0.1", **settings)
    options = {"duration": "D5-75", "duration_tree": "standard", "quantiles": [0.05, 0.16, 0.3, 0.5, 0.7, 0.84, 0.95]}
    return report_page(hazdur.jobs.conditional(job, "SA(1.0)", return_period=2475, periods=[0.2, 1, 3], **options))


def suite(folder):
    catalogue = suitekit.catalogue()
    catalogue["record"] = [f"RSN{number}_KOCAELI_TURKEY_DUZCE_STATION_180.AT2" for number in catalogue["record"]]
    catalogue.to_csv(folder / "catalogue.csv", index=False)
    chosen = hazdur.select(suitekit.target(), folder / "catalogue.csv", n=25)
    shaking = np.random.default_rng(0).normal(0, 0.1, 3000)
    traces = [Trace(row, direction, shaking, 0.01, "") for row in range(6) for direction in ("h1", "h2", "v")]
    return suite_report(replace(chosen, traces=traces)).page("suite")


def hazard(_):
    return report_page(hazdur.open_result(VERSION_1 / "hazard.nc").isel(site=[0]))


def disaggregation(_):
    return report_page(hazdur.open_result(VERSION_1 / "disaggregation.nc").isel(site=[0]))


@pytest.fixture(scope="module", params=[design, suite, hazard, disaggregation])
def file(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "report.html").write_bytes(request.param(folder))
    return folder / "report.html"


def too_wide(browser, width):
    """The parts that reach past a page of this width in mm, or past their own box."""
    size = {"width": int((width - MARGINS) / 25.4 * 96), "height": 1000, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    try:
        return browser.execute_script(_TOO_WIDE)
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


def printed(browser, width, height):
    """The text of each page."""
    assert shutil.which("pdftotext"), "install poppler: apt-get install poppler-utils"
    pdf = browser.execute_cdp_cmd("Page.printToPDF", {"paperWidth": width / 25.4, "paperHeight": height / 25.4})
    command = ["pdftotext", "-raw", "-", "-"]
    done = subprocess.run(command, input=base64.b64decode(pdf["data"]), capture_output=True, check=True)
    return done.stdout.decode().split("\f")[:-1]


@pytest.mark.parametrize("paper", PAPERS)
def test_a_report_prints_whole(browser, file, paper):
    browser.get(file.as_uri())
    assert (
        browser.execute_script("return [...document.images].map((image) => image.naturalWidth > 0)").count(False) == 0
    )
    assert too_wide(browser, PAPERS[paper][0]) == []

    count = browser.execute_script(_MARK)
    pages = printed(browser, *PAPERS[paper])
    assert count > 3 and "Checked by" in pages[-1]
    for k in range(count):
        assert sum(f"top{k}x" in page and f"bottom{k}x" in page for page in pages) == 1, f"part {k} is split"
    for number, page in enumerate(pages, 1):
        body = re.sub(r"hazdur \S+|Page \d+ of \d+|(top|bottom)\d+x|Prepared by|Checked by|Date", "", page)
        assert len(body.split()) > 5, f"page {number} is blank"
