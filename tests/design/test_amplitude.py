"""The hazard curve, the causes and the uniform-hazard spectrum behind a design amplitude, against sums done by hand."""

from functools import cache

import numpy as np
import pytest
from jobkit import make_job, moments, point
from oracle import km
from scipy import optimize, stats

import hazdur

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
FIRST, SECOND = "[BooreEtAl2014]", "[BooreAtkinson2008]"
WEIGHTS = {FIRST: 0.7, SECOND: 0.3}
NEAR, FAR = ((5.1, 0.05), (6.6, 0.004)), ((7.6, 0.003),)
QUAKES = [(*quake, latitude) for latitude, quakes in ((0.1, NEAR), (0.6, FAR)) for quake in quakes]
CUT = stats.truncnorm(-3, 3)
normal = cache(lambda gsim, imt, magnitude, latitude: moments(gsim, imt, magnitude, km(latitude)))


def design(folder, gsims=WEIGHTS, sites="0 0", **options):
    sources = point("near", "0 0.1", NEAR) + point("far", "0 0.6", FAR)
    job = make_job(folder, gsims, sources, sites=sites, levels={"PGA": [0.1]}, truncation_level=3)
    return hazdur.jobs.conditional(job, duration="D5-75", **options)


def poe(imt, level, weights=WEIGHTS):
    """The mean over the GSIMs of the probability in 50 years."""
    total = 0
    for gsim, weight in weights.items():
        by_quake = [(rate, *normal(gsim, imt, magnitude, latitude)) for magnitude, rate, latitude in QUAKES]
        total += weight * -np.expm1(-50 * sum(rate * CUT.sf((np.log(level) - mu) / sd) for rate, mu, sd in by_quake))
    return total


def level_at(imt, chance, weights=WEIGHTS):
    return optimize.brentq(lambda level: poe(imt, level, weights) - chance, 1e-4, 20)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    options = {"given": ["PGA", "SA(1.0)"], "return_period": [475, 2475], "periods": [0.2, 1, 3]}
    return design(tmp_path_factory.mktemp("job"), **options).isel(site=0)


def test_the_curve_is_the_mean_one_and_passes_through_the_design_point(result):
    case = result.sel(imt="SA(1.0)", return_period=475)
    expected = -np.log1p(-poe("SA(1.0)", case["curve_level"].values)) / 50
    assert case["curve_rate"].values == pytest.approx(expected, rel=2e-3, abs=2e-8)
    assert case["curve_rate"].values[case["curve_level"] == case["level"]] == pytest.approx([1 / 475], rel=1e-4)


def test_each_earthquake_has_its_share_of_the_density_in_its_own_bin(result):
    case = result.sel(imt="PGA", return_period=475)
    densities = np.zeros(len(QUAKES))
    for k, (magnitude, rate, latitude) in enumerate(QUAKES):
        for gsim, weight in WEIGHTS.items():
            mu, sigma = normal(gsim, "PGA", magnitude, latitude)
            densities[k] += weight * rate * CUT.pdf((np.log(float(case["level"])) - mu) / sigma) / sigma
    shares = case["magnitude_distance_share"]
    found = [float(shares.sel(magnitude=m, distance=r)) for m, r in ((5.0, 10), (6.5, 10), (7.5, 50))]
    assert found == pytest.approx(densities / densities.sum(), rel=2e-3)
    assert float(shares.sum()) == pytest.approx(1)


@pytest.mark.parametrize("years", [475, 2475])
def test_the_uniform_hazard_spectrum_has_the_return_period_at_every_period(result, years):
    expected = [level_at(f"SA({period})", -np.expm1(-50 / years)) for period in (0.2, 1.0, 3.0)]
    for spectrum in result["uniform_hazard_spectrum"].sel(return_period=years).values:
        assert spectrum == pytest.approx(expected, rel=1e-3)


def test_given_a_level_the_spectrum_is_as_rare_as_it_and_follows_weights_by_period(tmp_path):
    gsims = {FIRST: {"": 0.7, "SA(3.0)": 0.1}, SECOND: {"": 0.3, "SA(3.0)": 0.9}}
    found = design(tmp_path, gsims, "0 0, 2.5 0", given="PGA", level=0.3, periods=[0.2, 3])["uniform_hazard_spectrum"]
    chance = poe("PGA", 0.3)
    expected = [level_at("SA(0.2)", chance), level_at("SA(3.0)", chance, {FIRST: 0.1, SECOND: 0.9})]
    assert found.values[0] == pytest.approx(expected, rel=1e-3)
    assert found[1].isnull().all()  # nothing gives 0.3 g so far away


def test_there_is_no_spectrum_rather_than_one_that_lacks_a_gsim(tmp_path):
    gsims = {FIRST: {"": 0.7, "PGA": 1}, SECOND: {"": 0.3, "PGA": 0}}
    assert design(tmp_path, gsims, given="PGA", level=0.3, periods=[3])["uniform_hazard_spectrum"].isnull().all()


def test_a_map_goes_without(tmp_path):
    many = design(tmp_path, sites=", ".join(f"0.0{k} 0" for k in range(9)), given="PGA", level=0.3, periods=[3])
    assert not {"curve_rate", "magnitude_distance_share", "uniform_hazard_spectrum"} & set(many.data_vars)
