"""What `hazdur risk` prints, writes and draws."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from jobkit import make_job, point

import hazdur
from hazdur import HazdurError, jobs
from hazdur.results.kinds import plot, report_page
from hazdur.risk.capacity import Capacity, fit_capacity

FRAME = Path(__file__).parents[2] / "configs" / "concrete-frame-ida.csv"
SLOPES = "--given", "SA(1.71)", "--duration-slope", -0.13, "--beta", 0.3, "--reference-duration", 5
GRID = ", ".join(f"{lon / 10} {lat / 10}" for lon in range(1, 5) for lat in range(1, 4))
pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")


def two_regions(folder, sites):
    sources = {
        "Active Shallow Crust": point(),
        "Subduction Interface": point("far", "0.6 0", ((8.0, 0.002), (8.5, 0.001))),
    }
    return make_job(folder, "BooreEtAl2014", sources, sites=sites, levels={"SA(1.71)": [0.01, 0.1, 1.0]})


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """Two sites with shaking and one beyond every source, with the reference duration of the records."""
    job = two_regions(tmp_path_factory.mktemp("fitted"), "0 0.1, 0.4 0.1, 0 4")
    return jobs.risk(job, "SA(1.71)", ida=FRAME)


def test_the_files_hold_the_result_and_its_fit(fitted, tmp_path):
    hazdur.write_results(fitted, tmp_path / "out", figures=False)
    stored = hazdur.open_result(tmp_path / "out")
    assert Capacity.of(stored) == fit_capacity(FRAME)
    assert Capacity.of(stored).covariance == pytest.approx(fit_capacity(FRAME).covariance)
    table = pd.read_csv(tmp_path / "out" / "risk.csv").set_index(["site", "region"])
    for name in ("rate", "reference_rate", "share"):
        for (site, region), value in table[name].items():
            assert value == pytest.approx(float(fitted[name].sel(site=site, region=region)), nan_ok=True)
    factors = fitted["strength_factor"].values
    assert table["strength_factor"].xs("all", level="region").values == pytest.approx(factors, nan_ok=True)
    assert table["strength_factor"].drop("all", level="region").isna().all()
    points = json.loads((tmp_path / "out" / "risk.geojson").read_text())["features"]
    mapped = np.array([point["properties"]["strength_factor"] for point in points], float)
    assert mapped == pytest.approx(factors, rel=1e-4, nan_ok=True)
    fit = pd.read_csv(tmp_path / "out" / "risk_fit.csv").set_index("term")
    assert fit.loc["duration slope"].values == pytest.approx((-0.132, 0.028), abs=5e-4)


def test_the_summary_and_the_report_say_where_the_reference_came_from(fitted):
    for text in (hazdur.summary(fitted), report_page(fitted).decode()):
        assert "D5-75 of 15.5 s, the geometric mean of the table" in text
        assert "0.228, against 0.273" in text
        assert "no modelling uncertainty" in text
        assert "too little shaking" in text


def test_a_sites_figure_draws_the_step_between_its_two_curves(fitted):
    index = int(np.nanargmax(fitted["strength_factor"].values))
    site = fitted.isel(site=index).sel(region="all")
    with_it, without, step = plot(fitted, site=int(site["site"])).axes[0].lines
    for curve, strength in ((with_it, float(site["strength_factor"])), (without, 1.0)):
        height = np.exp(np.interp(np.log(strength), *np.log(curve.get_data())))
        assert height == pytest.approx(100 * (1 - np.exp(-50 * float(site["reference_rate"]))), rel=0.03)
    assert step.get_xdata() == pytest.approx([1, float(site["strength_factor"])])
    with pytest.raises(HazdurError, match="too little shaking"):
        plot(fitted, site=(0, 4))


def test_the_command_gives_the_answer_first(cli, tmp_path):
    done = cli(
        "risk", two_regions(tmp_path, "0 0.1"), *SLOPES, "--capacity", 0.3, "-o", tmp_path / "out", "--no-figures"
    )
    result = hazdur.open_result(tmp_path / "out")
    answer = " ".join(done.out.partition("\n\n")[0].split())
    ratio = float((result["rate"] / result["reference_rate"]).values[0, 0])
    assert f"Duration multiplies the rate by {ratio:.2f}" in answer
    assert '"Without duration" means that all shaking has a D5-75 of 5 s.' in answer
    assert "Subduction Interface" in done.out
    assert max(map(len, done.out.splitlines())) <= 100
    with pytest.raises(HazdurError, match="no fit to draw"):
        plot(result, "fit")


def test_a_map_is_summarised_and_has_its_page(cli, tmp_path):
    done = cli("risk", two_regions(tmp_path, GRID), *SLOPES, "-o", tmp_path / "out", "--no-figures")
    assert done.out.startswith("At 12 sites, duration multiplies")
    assert "scaled at each site to 1% in 50 years" in " ".join(done.out.split())
    result = hazdur.open_result(tmp_path / "out")
    assert plot(result).title == "Strength factor for duration, against a D5-75 of 5 s"
    assert plot(result, quantity="amplitude").title.startswith("Risk-targeted SA(1.71), for 1% in 50 years")
    assert b"all shaking has a D5-75 of 5 s" in report_page(result)
    assert (tmp_path / "out" / "risk_grid.nc").is_file()


def test_the_example_has_its_table_and_licence(cli, tmp_path):
    done = cli("example", "concrete-frame", tmp_path / "frame")
    assert "hazdur risk" in done.err
    assert (tmp_path / "frame" / FRAME.name).read_bytes() == FRAME.read_bytes()
    assert "Copyright (c) 2020 kuanshi" in (tmp_path / "frame" / "concrete-frame-LICENSE.txt").read_text()


def test_the_table_survives_an_output_of_the_same_name(cli, tmp_path):
    table = tmp_path / "out" / "risk.csv"
    table.parent.mkdir()
    table.write_bytes(FRAME.read_bytes())
    job = two_regions(tmp_path, "0 0.1")
    done = cli("risk", job, "--given", "SA(1.71)", "--ida", table, "-o", table.parent, "--overwrite", "--no-figures")
    assert done.status == 2
    assert table.read_bytes() == FRAME.read_bytes()
