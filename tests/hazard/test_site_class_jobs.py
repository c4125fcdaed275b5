"""Trifunac and Westermo's durations by class of site, in jobs."""

import numpy as np
import oracle
import pytest
from jobkit import QUAKES, make_job, make_scenario, point
from scipy import stats

import hazdur
from hazdur import HazdurError

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
GSIM = '[TrifunacWestermo1976]\nby_site_class = true\nmotion = "displacement"'
SITES = {"sites": None, "site_model_file": "s.csv", "reference_vs30_value": None}
SITES_FILE = {"s.csv": "lon,lat,vs30,geology_class\n0,0.3,400,0\n0,0.5,400,2\n"}
# Table VI, horizontal displacement at 1.1 Hz: the intensities, means and sigmas of each class.
TABLE = {
    0: ([5, 6, 7, 8], [23.7, 25.0, 16.3, 21.5], [11.6, 9.83, 6.34, 8.95]),
    2: ([5, 6, 7], [10.5, 8.63, 7.92], [4.00, 4.51, 3.01]),
}


def distribution(intensity, site_class):
    levels, *columns = TABLE[site_class]
    mean, sigma = (np.interp(intensity, levels, column) for column in columns)
    return stats.truncnorm(-mean / sigma, np.inf, mean, sigma)


@pytest.mark.parametrize("engine", [False, True])
def test_hazard_follows_each_sites_class(tmp_path, engine):
    job = make_job(tmp_path, GSIM, files=SITES_FILE, levels={"DUR(1.1)": [5.0, 10.0, 15.0]}, **SITES)
    found = hazdur.jobs.run(job, engine=engine)["hazard"]["poe"].values[:, 0]
    for poe, degrees, site_class in zip(found, (0.3, 0.5), (0, 2), strict=True):
        shaking = [(oracle.intensity(m, oracle.km(degrees), 8, site_class), rate) for m, rate in QUAKES]
        rates = sum(rate * distribution(i, site_class).sf([5, 10, 15]) for i, rate in shaking if i >= 5)
        np.testing.assert_allclose(poe, -np.expm1(-50 * rates), rtol=2e-3)


def test_the_model_option_reaches_a_design_duration(tmp_path, cli):
    levels = {"PGA": np.geomspace(0.005, 2, 20).tolist()}
    job = make_job(tmp_path, "SadighEtAl1997", point(quakes=[(6.0, 0.01)]), sites="0 0.3", levels=levels)
    options = [f"--model-option={text}" for text in ("by_site_class=true", "geology_class=rock", "motion=displacement")]
    asked = "--given PGA --return-period 475 --duration DUR(1.1) --duration-model TrifunacWestermo1976 --correlation 0"
    done = cli("conditional", job, *asked.split(), *options, "-o", tmp_path / "out")
    assert done.status == 0, done.err
    percentile = hazdur.open_result(tmp_path / "out" / "conditional.nc")["percentile"]
    expected = distribution(oracle.intensity(6, oracle.km(0.3), 8, 2), 2).ppf(percentile["quantile"])
    np.testing.assert_allclose(percentile.values.reshape(-1, len(expected))[0], expected, rtol=0.01)


@pytest.mark.parametrize("engine", [False, True])
def test_a_job_that_needs_a_lost_sigma_is_refused(tmp_path, engine):
    job = make_job(tmp_path, "[TrifunacWestermo1976]\nby_site_class = true\ngeology_class = 2")
    with pytest.raises(HazdurError, match=r"has no sigma for Table VI at intensity . on class 2, 1.1 Hz"):
        hazdur.jobs.run(job, engine=engine)


def test_fields_are_drawn_from_the_class(tmp_path):
    job = make_scenario(tmp_path, f"{GSIM}\ngeology_class = 2", "DUR(1.1)", sites="0 0.3")
    draws = hazdur.jobs.run(job)["fields"]["duration"].values.ravel()
    assert stats.kstest(draws, distribution(oracle.intensity(6, oracle.km(0.3), 8, 2), 2).cdf).pvalue > 0.01
