"""DurationSpectrum2026 and the fitted correlations, in jobs."""

import numpy as np
import oracle
import pytest
from jobkit import make_job, make_scenario, moments, oq_run, point
from scipy import special, stats

import hazdur
from hazdur.design.tables import percentile_table
from hazdur.models.correlation.amplitude import duration_correlation
from hazdur.models.correlation.channels import OF_2026

NAME = "DurationSpectrum2026"
ONE_RUPTURE = point(quakes=[(7.0, 0.01)])
AMPLITUDE = {"levels": {"PGA": [0.1]}, "sites": "0 0.2"}
PREDICTED = hazdur.DurationSpectrum2026().predict(
    magnitude=7, rupture_distance=np.hypot(oracle.km(0.2), 8), vs30=400, rake=0
)


def epsilon(level):
    mean, sigma = moments("BooreAtkinson2008", "PGA", 7, oracle.km(0.2))
    return (np.log(level) - mean) / sigma


def with_pga(frequency):
    return duration_correlation("DUR", "PGA", frequency=frequency, residual=OF_2026).value


def test_conditional_shifts_each_channel_by_its_own_correlation(tmp_path):
    job = make_job(tmp_path, "BooreAtkinson2008", ONE_RUPTURE, **AMPLITUDE)
    result = hazdur.jobs.conditional(job, "PGA", level=0.5, duration_model=NAME, draws=6000, seed=1)
    r = np.array([with_pga(frequency) for frequency in result["frequency"].values])
    np.testing.assert_allclose(result["residual_correlation"][0], r)
    medians = result["percentile"].sel(region="all", quantile=0.5).isel(site=0, drop=True)
    np.testing.assert_allclose(PREDICTED.score(medians), r * epsilon(0.5), atol=0.01)
    rows = percentile_table(result).query("region == 'all'")
    np.testing.assert_allclose(rows["correlation"], r)

    # What the amplitude explains of two channels is no longer shared between them.
    scores = PREDICTED.score(result["draws"].isel(site=0, drop=True)).sel(frequency=[1.1, 7.2])
    whole, first, second = 0.23 + 0.77 * (1.1 / 7.2) ** (1 / 0.94), with_pga(1.1), with_pga(7.2)
    partial = (whole - first * second) / np.sqrt((1 - first**2) * (1 - second**2))
    assert np.corrcoef(scores.T)[0, 1] == pytest.approx(partial, abs=0.025)


def test_min_shaking_is_its_floor(tmp_path):
    job = make_job(tmp_path, "BooreAtkinson2008", ONE_RUPTURE, **AMPLITUDE)
    options = {"duration": "DUR(2.5)", "duration_model": NAME, "min_shaking": "PGA=0.2", "return_periods": [1000]}
    value = hazdur.jobs.run(job, **options)["hazard"]["uniform_hazard"].item()
    score, r = PREDICTED.score(value).sel(frequency=2.5).item(), with_pga(2.5)
    both = stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf([-score, -epsilon(0.2)])
    assert 0.01 * both == pytest.approx(1 / 1000, rel=0.02)


def test_its_own_job_gives_the_same_curve_in_the_engine_with_draws_and_disaggregated(tmp_path):
    seconds = [8.0, 12.0, 16.0, 24.0, 40.0]
    job = make_job(tmp_path, NAME, ONE_RUPTURE, levels={"DUR(1.1)": seconds}, sites="0 0.2")
    expected = -np.expm1(-50 * 0.01 * PREDICTED.sf(seconds).sel(frequency=1.1).values)
    with pytest.warns(hazdur.HazdurWarning, match="min-shaking"):
        fast = hazdur.jobs.run(job, return_periods=[475], coefficient_draws=40)["hazard"]
    np.testing.assert_allclose(fast["poe"].values.ravel(), expected, rtol=0.01)
    with oq_run(job) as store:
        np.testing.assert_allclose(store["hcurves-stats"][()].ravel(), expected, rtol=0.01)
    low, *_, high = fast["uniform_hazard_fractile"].values.ravel() / fast["uniform_hazard"].item()
    assert 0.8 < low < 1 < high < 1.2
    rate = hazdur.jobs.disaggregate(job, level=16.0)["rate"].item()
    assert -np.expm1(-50 * rate) == pytest.approx(expected[2], rel=0.01)


def test_fields_share_the_event_term_and_join_the_channels(tmp_path):
    draws = hazdur.jobs.run(make_scenario(tmp_path, NAME, "DUR(1.1), DUR(4.2)"))["fields"]["duration"].values
    scores = special.ndtri((stats.rankdata(draws, axis=0) - 0.5) / len(draws))
    tau, phi = hazdur.DurationSpectrum2026().tau_phi({}, 4.2)
    assert np.corrcoef(scores[:, :, 1].T)[0, 1] == pytest.approx(tau**2 / (tau**2 + phi**2), abs=0.06)
    assert np.corrcoef(scores[:, 0].T)[0, 1] == pytest.approx(0.23 + 0.77 * (1.1 / 4.2) ** (1 / 0.94), abs=0.06)


@pytest.mark.parametrize("model", [None, "PinillaRamos2024"])
def test_the_design_duration_does_not_fall_as_x_grows(tmp_path, model):
    job = make_job(tmp_path, "BooreAtkinson2008", ONE_RUPTURE, **AMPLITUDE)
    results = [
        hazdur.jobs.conditional(job, "PGA", level=0.6, duration=f"D5-{end}", duration_model=model)
        for end in (70, 75, 90, 95)
    ]
    assert np.all(np.diff([result["percentile"].values for result in results], axis=0) > 0)


def test_an_amplitude_beyond_the_fit_takes_no_correlation_and_says_so():
    from hazdur.calculator.durations.correlations import correlation_for
    from hazdur.plugin.gsims import gsim_for

    with pytest.warns(hazdur.HazdurWarning, match=r"no correlation of DUR with SA\(15.0\)"):
        assert correlation_for(gsim_for(NAME, {}), "DUR(1.1)", "SA(15.0)", None).value == 0
    borrowed = correlation_for(gsim_for("TrifunacWestermo1976", {}), "DUR(1.1)", "PGA", None)
    assert "borrowed for TrifunacWestermo1976" in borrowed.source
