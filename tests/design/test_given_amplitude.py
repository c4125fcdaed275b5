"""What the given amplitude does to a duration: its own correlation, its truncation, and the bracket of 0.05 g."""

import numpy as np
import oracle
import pytest
from jobkit import STABLE, make_job, moments, point
from scipy import integrate, special, stats

import hazdur
from hazdur import HazdurWarning

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
BOORE, BOMMER = "BooreAtkinson2008", "BommerEtAl2009RSD"
KM = oracle.km(0.3)
SETTINGS = {"levels": {"PGA": [0.1]}, "sites": "0 0.3"}
D5_75 = {"duration": "D5-75", "duration_model": BOMMER}


def test_each_amplitude_has_its_own_correlation(tmp_path):
    job = make_job(tmp_path, BOORE, point(quakes=[(6.5, 0.01)]), **SETTINGS)
    result = hazdur.jobs.conditional(job, ["SA(1.0)", "PGA"], level=[0.4, 0.4], **D5_75)
    middle, spread = moments(BOMMER, "RSD575", 6.5, KM)
    for imt, r in {"PGA": -0.442, "SA(1.0)": -0.13}.items():  # Bradley (2011)
        mu, sigma = moments(BOORE, imt, 6.5, KM)
        median = result["percentile"].sel(site=0, imt=imt, region="all", quantile=0.5)
        assert median == pytest.approx(np.exp(middle + spread * r * (np.log(0.4) - mu) / sigma), rel=0.01)


def test_truncation_removes_the_earthquakes_that_cannot_give_the_level(tmp_path):
    job = make_job(tmp_path, BOORE, point(quakes=[(5.0, 1.0), (7.0, 0.001)]), **SETTINGS, truncation_level=1.5)
    (small, small_sigma), (large, sigma) = (moments(BOORE, "PGA", magnitude, KM) for magnitude in (5.0, 7.0))
    level = np.exp(small + 2 * small_sigma)  # beyond the cut of the frequent M 5, and well within that of the M 7
    result = hazdur.jobs.conditional(job, "PGA", level=level, **D5_75).sel(site=0, region="all")
    assert result["mean_magnitude"] == pytest.approx(7)
    density = 0.001 * stats.truncnorm.pdf(np.log(level), -1.5, 1.5, large, sigma) / level
    assert result["rate_density"] == pytest.approx(density, rel=2e-3)


def test_truncation_cuts_the_amplitude_in_joint_rates(tmp_path):
    job = make_job(tmp_path, BOORE, point(quakes=[(6.5, 0.01)]), **SETTINGS, truncation_level=1.2)
    (mu, sigma), (middle, spread) = moments(BOORE, "PGA", 6.5, KM), moments(BOMMER, "RSD575", 6.5, KM)

    def by_hand(level, seconds):
        def both(epsilon):
            z = (np.log(seconds) - middle) / spread
            return stats.truncnorm.pdf(epsilon, -1.2, 1.2) * special.ndtr((-0.6 * epsilon - z) / 0.8)

        return 0.01 * integrate.quad(both, max((np.log(level) - mu) / sigma, -1.2), 1.2)[0]

    curve = hazdur.jobs.run(job, min_shaking="PGA=0.1", correlation=-0.6, **D5_75)["hazard"]["poe"].squeeze()[26]
    assert -np.log1p(-curve) / 50 == pytest.approx(by_hand(0.1, float(curve["duration"])), rel=5e-3)
    surface = hazdur.jobs.conditional(job, "PGA", level=0.1, correlation=-0.6, joint=True, **D5_75)["joint_rate"]
    rate = surface.isel(site=0, joint_amplitude=16, joint_duration=16)
    assert rate == pytest.approx(by_hand(float(rate["joint_amplitude"]), float(rate["joint_duration"])), rel=5e-3)


@pytest.fixture
def stable(tmp_path):
    return make_job(tmp_path, BOORE, {STABLE: point(quakes=[(5.0, 0.01)])}, **SETTINGS)


def once_crossed(seconds):
    """Lee and Green's chance of a longer bracketed duration, among the records that have one."""
    return oracle.bracketed_sf(seconds, 5, np.hypot(KM, 8), 0) / oracle.bracketed_sf(0, 5, np.hypot(KM, 8), 0)


def test_bracketed_duration_is_zero_exactly_when_pga_is_under_its_threshold(stable):
    weak, strong = (
        hazdur.jobs.conditional(stable, "PGA", level=level, duration="DBRACKET", draws=200, seed=1).isel(
            site=0, region=0
        )
        for level in (0.049, 0.051)
    )
    assert (weak["cdf"] == 1).all()
    assert not weak["percentile"].any()
    assert not weak["draws"].any()
    assert strong["cdf"][0] == pytest.approx(0, abs=1e-9)
    assert strong["draws"].all()
    np.testing.assert_allclose([once_crossed(d) for d in strong["percentile"].values], [0.84, 0.5, 0.16], atol=2e-3)


@pytest.mark.parametrize(("floor", "counted"), [(0.01, 0.05), (0.08, 0.08)])
def test_a_map_of_bracketed_duration_counts_only_pga_that_has_one(stable, floor, counted):
    poe = hazdur.jobs.run(stable, min_shaking=f"PGA={floor}", duration="DBRACKET")["hazard"]["poe"].squeeze()[20]
    rate = 0.01 * stats.norm.sf(np.log(counted), *moments(BOORE, "PGA", 5, KM)) * once_crossed(float(poe["duration"]))
    assert -np.log1p(-poe) / 50 == pytest.approx(rate, rel=5e-3)


def test_bracketed_duration_given_another_amplitude_is_warned_of(stable):
    with pytest.warns(HazdurWarning, match=r"does not follow the given SA\(1.0\)"):
        hazdur.jobs.conditional(stable, "SA(1.0)", level=0.02, duration="DBRACKET")
