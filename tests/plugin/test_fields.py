"""Scenario and event-based jobs."""

import shutil

import numpy as np
import oracle
import pandas as pd
import pytest
from jobkit import NT, make_job, make_scenario, point, reference_poe, stock_oq
from scipy import special, stats

import hazdur
from hazdur.models.correlation.channels import LENGTH, SHARED

LATITUDES = np.array([0.1, 0.5, 1])
SCENARIO = {"magnitude": 6, "epicentral_distance": oracle.km(1) * LATITUDES[:2], "depth": 8}


def fields(job):
    return hazdur.jobs.run(job)["fields"]


def uniform(u):
    return min(stats.kstest(column, "uniform").pvalue for column in u.reshape(len(u), -1).T) > 0.002


@pytest.mark.parametrize("name", ["NovikovaTrifunac1994", "TrifunacWestermo1976"])
def test_scenario_has_exact_marginals_the_floor_and_the_correlation(tmp_path, name):
    draws = fields(make_scenario(tmp_path, name, truncation_level=2))["duration"].values
    assert not draws[:, 2].any()  # intensity 4.4
    p = getattr(hazdur, name)().predict(**SCENARIO, frequency=[0.21, 1.1, 7.2])
    u = (p.cdf(p.sample(len(draws)).copy(data=draws[:, :2])).values - special.ndtr(-2)) / (1 - 2 * special.ndtr(-2))
    assert uniform(u)
    scores = special.ndtri(np.clip(u, 1e-6, 1 - 1e-6))
    assert np.corrcoef(scores[:, 0].T)[0, 1] == pytest.approx(
        SHARED + (1 - SHARED) * (0.21 / 1.1) ** (1 / LENGTH), abs=0.06
    )
    assert np.corrcoef(scores[:, :, 0].T)[0, 1] == pytest.approx(0, abs=0.07)


def test_scenario_options_for_correlation(tmp_path):
    job = make_scenario(tmp_path, f'{NT}\nchannel_correlation = "full"\nsite_range = 200')
    draws = fields(job)["duration"].values
    assert stats.spearmanr(draws[:, 0, 0], draws[:, 0, 2]).statistic == pytest.approx(1)
    expected = 6 / np.pi * np.arcsin(np.exp(-3 * oracle.km(0.4) / 200) / 2)
    assert stats.spearmanr(draws[:, 0, 0], draws[:, 1, 0]).statistic == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize("mode", ["scenario", "event_based"])
def test_geology_in_the_site_model_reaches_the_fields(tmp_path, mode):
    settings = {"files": {"s.csv": "lon,lat,geology_class\n0,0.1,2\n"}, "sites": None, "site_model_file": "s.csv"}
    settings |= {"truncation_level": 0}
    if mode == "scenario":
        job = make_scenario(tmp_path, types="DUR(1.1)", count=2, **settings)
    else:
        job = make_job(tmp_path, sources=point(quakes=[(6, 0.5)]), calculation_mode=mode, **settings)
    median = fields(job)["duration"].values[0, 0, 0]
    assert oracle.duration_sf(median, 1.1, 6, oracle.km(0.1), 8, geology=2) == pytest.approx(0.5, abs=1e-4)


def test_scenario_keeps_the_bracketed_atom(tmp_path):
    draws = fields(make_scenario(tmp_path, "LeeGreenBracketed", "DBRACKET", 4000))["DBRACKET"].values
    distance = np.hypot(oracle.km(0.99), 2)
    for level in (0, 5):
        assert (draws[:, 2] > level).mean() == pytest.approx(oracle.bracketed_sf(level, 6, distance, 0), abs=0.025)


def test_scenario_draws_the_intensity_of_an_intensity_model(tmp_path):
    zero = fields(make_scenario(tmp_path, f'{NT}\nintensity_model = "AllenEtAl2012Rhypo"'))["duration"].values == 0
    assert np.array_equal(zero.any(2), zero.all(2))
    near, middle, far = zero[..., 0].mean(0)
    assert 0 < near < middle < far < 1


def test_a_neighbouring_gsim_keeps_its_fields(tmp_path):
    def first_branch(other, folder):
        result = fields(make_scenario(tmp_path / folder, {other: 0.5, "BooreAtkinson2008": 0.5}, "SA(0.5)", 500))
        return [result["SA(0.5)"].values[result["realization"].values == k] for k in (0, 1)]

    (ours, beside_ours), (_, beside_theirs) = (
        first_branch("[TrifunacLee1979]\nz_sed = 2", "a"),
        first_branch("SadighEtAl1997", "b"),
    )
    assert np.array_equal(beside_ours, beside_theirs)
    p = hazdur.TrifunacLee1979(quantity="sa").predict(**SCENARIO, sediment_depth=2, period=0.5)
    assert uniform(p.cdf(p.sample(len(ours)).copy(data=ours[:, :2])).values)


def test_scenario_under_stock_oq(tmp_path):
    job = make_scenario(tmp_path, types="DUR(1.1)", count=1000, sites="0 0.1")
    stock_oq(job, tmp_path / "out", OQ_IMPORT_PATH="hazdur.plugin", OQ_DISTRIBUTE="processpool")
    (file,) = (tmp_path / "out").glob("gmf-data*")
    draws = pd.read_csv(file, comment="#").filter(like="DUR").to_numpy()
    assert (draws > 15).mean() == pytest.approx(oracle.duration_sf(15, 1.1, 6, oracle.km(0.1), 8), abs=0.035)


def test_event_based_curves_converge_to_the_reference(tmp_path):
    job = shutil.copytree(oracle.REFERENCE / "point_source", tmp_path / "job") / "job.ini"
    sets = 20_000
    job.write_text(job.read_text().replace("= classical", f"= event_based\nses_per_logic_tree_path = {sets}"))
    found = -np.log1p(-hazdur.jobs.run(job)["hazard"]["poe"].values.astype(float)) * sets
    counts = -np.log1p(-reference_poe()) * sets
    assert np.all(np.abs(found - counts) < 4 * np.sqrt(counts) + 2)  # each is a Poisson count


def test_sample_over_a_rupture_file(tmp_path, cli):
    make_scenario(tmp_path, files={"sites.csv": "lon,lat,geology_class\n0,0.1,rock\n0,0.5,sediments\n0,1,0\n"})
    files = "--rupture", tmp_path / "rupture.xml", "--sites", tmp_path / "sites.csv", "-o", tmp_path / "d.nc"
    assert cli("sample", *files, "--frequency", "1.1", "--seed", 1, "--map", tmp_path / "m.png").status == 0
    draws = hazdur.open_result(tmp_path / "d.nc")["duration"].values
    p = hazdur.NovikovaTrifunac1994("3.4").predict(**SCENARIO, geology_class=[2, 0], frequency=[1.1])
    assert uniform(p.cdf(p.sample(1000).copy(data=draws[:, :2])).values)
    assert not draws[:, 2].any()
    assert (tmp_path / "m.png").stat().st_size > 10_000


def test_fields_say_how_many_of_their_events_are_outside_the_data(tmp_path):
    # The model's data end at M 6.5, and at 160 km. With no floor, every event shakes every site.
    gsim = f"{NT}\nmin_intensity = 0"
    scenario = make_scenario(tmp_path / "scenario", gsim, count=5, sites="0 0.1, 0 1.6")
    assert hazdur.jobs.run(scenario)["fields"]["outside_share"].values.tolist() == [0, 1]

    settings = {"calculation_mode": "event_based", "ses_per_logic_tree_path": 4, "sites": "0 0.3"}
    settings |= {"levels": None, "intensity_measure_types": "DUR(1.1)"}
    fields = hazdur.jobs.run(make_job(tmp_path / "events", gsim, point(quakes=[(6, 0.1), (7, 0.05)]), **settings))[
        "fields"
    ]
    assert (fields["magnitude"] == 7).any()
    assert fields["outside_share"].item() == pytest.approx((fields["magnitude"] == 7).mean())
