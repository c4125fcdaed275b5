"""What a report says. tests/browser/test_report.py checks how it prints."""

import html
import re
import shlex
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import resultkit
import suitekit
from jobkit import make_job

import hazdur
from hazdur.output.report import Report
from hazdur.results.kinds import report_page
from hazdur.suites.report import _outline, suite_report
from hazdur.suites.result import Trace

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
VERSION_1 = Path(__file__).parents[1] / "product" / "version_1"


def words(page):
    return " ".join(
        html.unescape(re.sub(r"<[^>]*>", " ", page.decode().partition("<body>")[2].replace("<wbr>", ""))).split()
    )


def test_users_text_is_escaped_everywhere():
    text = '<b onclick="x">&'
    report = Report(text, text)
    for add in (report.section, report.subsection, report.paragraph, report.answer, report.code):
        add(text)
    report.items([text])
    report.facts({text: text})
    report.table(pd.DataFrame({text: [text]}), text)
    page = report.page("run")
    assert b"<b " not in page and words(page).count(text) == 13


def test_a_wide_table_is_cut_into_parts_that_lose_no_column():
    report = Report("Wide")
    report.table(pd.DataFrame({"name": ["first"]} | {f"column{k}": [k + 0.5] for k in range(30)}), "All.")
    text = words(report.page("run"))
    assert text.count("first") == 1 + text.count("continued") > 2
    assert all(text.count(f" {k + 0.5} ") == 1 for k in range(29))


def test_a_sites_report_has_its_answer_and_the_command_in_it_repeats_the_result(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_job("job", "[BooreEtAl2014]", levels={"PGA": [0.1]}, truncation_level=3)
    options = {"return_period": 475, "duration": "D5-75", "duration_tree": "standard", "periods": [0.2, 2], "draws": 3}
    result = hazdur.jobs.conditional("job/job.ini", "PGA", site=(-0.1, 0.1), **options)
    page = report_page(result)
    text, whole = words(page), result.isel(site=0).sel(region="all", quantile=0.5)
    answer = f"When PGA is {whole['level']:.3g} g, its 475-year value, the median significant duration D5-75 is"
    assert f"{answer} {whole['percentile']:.3g} s." in text
    assert f"{whole['uniform_hazard_spectrum'][1]:.3g}" in text
    assert page.count(b"<figure>") == 4 and b"<script" not in page and str(tmp_path) not in text

    command = html.unescape(re.search(r"<pre>(.*?)</pre>", page.decode(), re.S)[1])
    assert cli(*shlex.split(command.replace("\\\n", ""))[1:], "--no-figures").status == 0
    assert hazdur.open_result("repeated")["draws"].values == pytest.approx(result["draws"].values)


def test_a_result_of_an_earlier_release_says_what_it_lacks():
    stored = hazdur.open_result(VERSION_1 / "conditional.nc").isel(site=[0])
    text = words(report_page(stored))
    assert "Earlier releases did not store the hazard curve" in text and "no record of the command" in text


@pytest.mark.parametrize(("name", "answer"), [("hazard", " s once in "), ("disaggregation", "The mean earthquake")])
def test_one_site_of_any_job_gets_a_document(name, answer):
    page = report_page(hazdur.open_result(VERSION_1 / f"{name}.nc").isel(site=[0]))
    assert answer in words(page) and b"<figure>" in page and b"<script" not in page


def test_a_poor_suite_says_so_first_and_claims_no_compliance(tmp_path):
    suitekit.catalogue().assign(d575_s=300.0).to_csv(tmp_path / "long.csv", index=False)
    suite = hazdur.select(suitekit.target(), tmp_path / "long.csv", n=6)
    text = words(suite_report(suite).page("suite"))
    assert text.index("POOR") < text.index("The target")
    assert "does not say that they comply with any building code" in text and "no traces to show" in text
    assert all(line[1:] in text for line in [*suite.problems, *suite.unchecked])
    assert all(f" {k + 1} {record} " in text for k, record in enumerate(suite.records["record"]))


@pytest.mark.parametrize("count", [3, 401, 20_001])
def test_a_drawn_trace_keeps_its_peaks_at_their_times(count):
    acceleration = np.random.default_rng(0).normal(size=count)
    times, values = _outline(Trace(0, "h1", acceleration, 0.01, ""))
    assert len(values) <= 800
    assert times[[values.argmin(), values.argmax()]] == pytest.approx(
        [acceleration.argmin() / 100, acceleration.argmax() / 100]
    )


def test_the_labels_of_a_tornado_do_not_collide():
    result = resultkit.conditional(np.array([-118.0]), np.array([34.0])).isel(imt=[0], return_period=[0])
    choices = np.repeat([f"Subduction IntraSlab, deep and far below the western shelf: model {k}" for k in range(6)], 2)
    names = [f"AbrahamsonGulerce2020SSlab(region=CAS, apply_adjustment=true) {k}" for k in range(12)]
    result = result.assign_coords(option_choice=("option", choices), option_name=("option", names), fractile=[0.1, 0.9])
    result["option_weight"] = "option", np.full(12, 0.5)
    factors = result["option_weight"].copy(data=np.tile([0.7, 1.4], 6))
    result["percentile_by_option"] = result["percentile"].sel(region="all", drop=True) * factors
    result["percentile_fractile"] = result["percentile"] * (0.5 + result["fractile"])
    figure = hazdur.plots.plot(result, figure="tornado")
    figure.draw_without_rendering()
    [axes] = figure.axes
    boxes = [text.get_window_extent() for text in (*axes.texts, *axes.get_yticklabels())]
    assert len(boxes) == 18 and not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(axes.bbox.x0 < box.x0 and box.x1 < axes.bbox.x1 for box in boxes[:12])
