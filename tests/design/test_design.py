"""Disaggregation, conditional targets, joint rates and record suites."""

import io

import numpy as np
import oracle
import pandas as pd
import pytest
import xarray as xr
from jobkit import ACTIVE, NT, QUAKES, STABLE, make_job, point
from openquake.hazardlib import contexts, valid
from scipy import integrate, special, stats

import hazdur
from hazdur import HazdurError
from hazdur.models.correlation.amplitude import published_correlation

AMPLITUDE = {"levels": {"PGA": [0.1, 0.3]}, "sites": "0 0.1"}
AFSHARI = {"duration": "RSD575", "duration_model": "AfshariStewart2016"}
R_AT_1_S = -0.39 + 0.33 * np.log(1 / 0.3) / np.log(1.4 / 0.3)
# Afshari and Stewart (2016): c5 times the depth over its Californian mean, for D5-75 at 400 m/s and 300 m.
BASIN_TERM = 0.0006 * (300 - ((400**4 + 570.94**4) / (1360**4 + 570.94**4)) ** (-7.15 / 4))
TWO_REGIONS = {ACTIVE: point("a", "0 0"), STABLE: point("b", "0 0.45", ((6.5, 0.02), (7.5, 0.004)))}
RUPTURES = [(ACTIVE, m, r, oracle.km(0.1)) for m, r in QUAKES] + [
    (STABLE, m, r, oracle.km(0.35)) for m, r in ((6.5, 0.02), (7.5, 0.004))
]


def lognormal(gsim, imt, magnitude, epicentral):
    """The engine's own mean and sigma for a point rupture 8 km deep."""
    cmaker = contexts.simple_cmaker([valid.gsim(gsim)], [imt])
    ctx = cmaker.new_ctx(1)
    values = {
        "mag": magnitude,
        "rjb": epicentral,
        "rrup": np.hypot(epicentral, 8),
        "vs30": 400,
        "z1pt0": -999,  # the engine adds no basin term
        "ztor": 8,
    }
    for name in values.keys() & set(ctx.dtype.names):
        ctx[name] = values[name]
    mean, sigma = cmaker.get_mean_stds([ctx])[:2].ravel()
    return mean + BASIN_TERM * (gsim == "AfshariStewart2016"), sigma


def test_published_correlations():
    assert published_correlation("RSD575", "SA", 1.0) == pytest.approx(R_AT_1_S)
    assert published_correlation("RSD595", "PGV", None) == -0.211
    assert published_correlation("DUR", "PGA", None) is None
    with pytest.raises(HazdurError, match=r"0\.01-10 s"):
        published_correlation("RSD575", "SA", 12)


def test_one_rupture_has_the_closed_form(tmp_path, cli):
    job = make_job(tmp_path, "BooreAtkinson2008", point(quakes=[(6.5, 0.01)]), **AMPLITUDE, truncation_level=3)
    done = cli(
        "conditional",
        job,
        "--given",
        "SA(1.0)",
        "--level",
        0.3,
        "--duration",
        "RSD575",
        "--duration-model",
        "AfshariStewart2016",
        "--format",
        "csv",
    )
    table = pd.read_csv(io.StringIO(done.out))
    assert list(table)[:6] == ["site", "region", "share", "p16", "p50", "p84"]
    assert table["region"].tolist() == ["all", ACTIVE]
    (mu_a, sigma_a), (mu, sigma) = (
        lognormal(*pair, 6.5, oracle.km(0.1))
        for pair in (("BooreAtkinson2008", "SA(1.0)"), ("AfshariStewart2016", "RSD575"))
    )
    z = R_AT_1_S * (np.log(0.3) - mu_a) / sigma_a + np.sqrt(1 - R_AT_1_S**2) * special.ndtri([0.16, 0.5, 0.84])
    np.testing.assert_allclose(table.iloc[0, 3:6].to_numpy(float), np.exp(mu + sigma * z), rtol=1e-3)


def test_one_rupture_with_our_models(tmp_path):
    job = make_job(tmp_path, "BooreAtkinson2008", point(quakes=[(5.0, 0.01)]), **AMPLITUDE | {"sites": "0 0.5"})
    mu, sigma = lognormal("BooreAtkinson2008", "PGA", 5, oracle.km(0.5))
    epsilon = (np.log(0.05) - mu) / sigma
    result = hazdur.jobs.conditional(job, "PGA", level=0.05, correlation=-0.5).sel(region="all", site=0)
    assert result.sizes["frequency"] == 12
    found = [
        1 - oracle.duration_sf(d, 1.1, 5, oracle.km(0.5), 8, floor=0)
        for d in result["percentile"].sel(frequency=1.1).values
    ]
    np.testing.assert_allclose(
        found, special.ndtr(-0.5 * epsilon + 0.75**0.5 * special.ndtri([0.16, 0.5, 0.84])), rtol=1e-3
    )

    floored = hazdur.jobs.conditional(
        job, "PGA", level=0.05, duration="DUR(1.1)", model_options={"min_intensity": 5}, draws=5
    )
    assert not floored["percentile"].any()
    assert not floored["draws"].any()


@pytest.fixture(scope="module")
def two_regions(tmp_path_factory):
    gsims = {"BooreAtkinson2008": 0.7, "SadighEtAl1997": 0.3}
    return make_job(tmp_path_factory.mktemp("two"), gsims, TWO_REGIONS, **AMPLITUDE), gsims


def test_many_sources_match_brute_force(two_regions):
    (job, gsims), models = two_regions, {ACTIVE: "AfshariStewart2016", STABLE: "BommerEtAl2009RSD"}
    random, count, r, level = np.random.default_rng(1), 3_000_000, -0.442, 0.15
    cases = [
        (region, rate * w, *lognormal(g, "PGA", m, d), *lognormal(models[region], "RSD575", m, d))
        for region, m, rate, d in RUPTURES
        for g, w in gsims.items()
    ]
    regions, rates, *moments = map(np.array, zip(*cases, strict=True))
    pick = random.choice(len(cases), count, p=rates / rates.sum())
    e, z = random.multivariate_normal([0, 0], [[1, r], [r, 1]], count).T
    pga, duration = np.exp(moments[0][pick] + moments[1][pick] * e), np.exp(moments[2][pick] + moments[3][pick] * z)
    near = np.abs(np.log(pga / level)) < 0.03

    result = hazdur.jobs.conditional(
        job, "PGA", level=level, duration="RSD575", duration_model=models, draws=4000, seed=1, joint=True
    ).sel(site=0)
    for region in ("all", ACTIVE, STABLE):
        chosen = near & ((regions[pick] == region) | (region == "all"))
        assert result["share"].sel(region=region) == pytest.approx(chosen.sum() / near.sum(), abs=0.006)
        np.testing.assert_allclose(
            result["percentile"].sel(region=region), np.quantile(duration[chosen], [0.16, 0.5, 0.84]), rtol=0.025
        )
    assert stats.ks_2samp(result["draws"], duration[near]).pvalue > 0.01
    for amplitude, seconds in ((0.01, 10), (0.1, 3.2), (0.1, 10), (0.32, 3.2)):
        cell = result["joint_rate"].sel(joint_amplitude=amplitude, joint_duration=seconds, method="nearest")
        both = (pga > float(cell["joint_amplitude"])) & (duration > float(cell["joint_duration"]))
        assert cell == pytest.approx(rates.sum() * both.mean(), rel=4 / both.sum() ** 0.5 + 0.003)


def test_integrating_over_the_amplitude_gives_back_the_duration_rate(tmp_path):
    job = make_job(tmp_path, "BooreAtkinson2008", TWO_REGIONS, **AMPLITUDE)
    levels = np.geomspace(0.002, 6, 19)
    results = [
        hazdur.jobs.conditional(job, "PGA", level=x, duration="DUR(1.1)", correlation=-0.4).sel(site=0, region="all")
        for x in levels
    ]
    for seconds in (10, 31.6):
        sf = [
            (1 - r["cdf"].sel(duration=seconds, method="nearest").squeeze()) * r["rate_density"] * r["level"]
            for r in results
        ]
        expected = sum(
            rate * oracle.duration_sf(float(sf[0]["duration"]), 1.1, m, d, 8, floor=0) for _, m, rate, d in RUPTURES
        )
        assert integrate.trapezoid(sf, np.log(levels)) == pytest.approx(expected, rel=2e-3)


def test_return_period_is_a_point_on_the_jobs_mean_curve(two_regions, tmp_path):
    level = hazdur.jobs.conditional(two_regions[0], "pga", return_period=475, **AFSHARI)["level"].item()
    job = make_job(tmp_path, two_regions[1], TWO_REGIONS, **AMPLITUDE | {"levels": {"PGA": [level]}})
    assert hazdur.jobs.run(job)["hazard"]["poe"].item() == pytest.approx(1 - np.exp(-50 / 475), rel=1e-4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"level": 0.2, "duration": "RSD595", "duration_model": {ACTIVE: "AfshariStewart2016"}},
            "has no duration model",
        ),
        (
            {"level": 0.2, "duration": "RSD575", "duration_model": "NovikovaTrifunac1994"},
            "unknown duration model for RSD575",
        ),
        ({"level": 0.2, "return_period": 475}, "not both"),
        ({}, "give a level or a return period"),
        ({"level": 0.2, "correlation": 1}, "strictly between"),
        ({"level": 0.2, "model_options": {"equation": "3.4"}}, "needs geology_class"),
    ],
)
def test_conditional_refusals(two_regions, options, words):
    with pytest.raises(HazdurError, match=words):
        hazdur.jobs.conditional(two_regions[0], "PGA", **options)


def test_disaggregation_by_hand(tmp_path):
    result = hazdur.jobs.disaggregate(
        make_job(tmp_path, NT, TWO_REGIONS, sites="0 0.1", truncation_level=3), level=20
    ).sel(site=0)
    sf = np.array([oracle.duration_sf(20, 1.1, m, d, 8, truncation=3) for _, m, _, d in RUPTURES])
    magnitudes, rates, distances = np.array([row[1:] for row in RUPTURES]).T
    each = rates * sf
    np.testing.assert_allclose(result["by_region"], [each[:3].sum(), each[3:].sum()], rtol=1e-5)
    np.testing.assert_allclose(
        result["by_magnitude"].sel(magnitude=magnitudes + 0.01, method="nearest"), each, rtol=1e-5
    )
    assert result["mean_magnitude"] == pytest.approx(np.average(magnitudes, weights=each))
    assert result["mean_distance"] == pytest.approx(np.average(np.hypot(distances, 8), weights=each), rel=2e-3)
    assert result["modal_magnitude"] == pytest.approx(magnitudes[each.argmax()])
    top = oracle.cut(stats.norm.sf(2), 3)
    assert result["by_residual_quantile"][-2:].sum() == pytest.approx(rates @ np.minimum(sf, top), rel=1e-5)


def test_contributions_add_up_to_the_mean_curve(tmp_path, cli):
    gsims = {NT: 0.6, '[TrifunacWestermo1976]\nintensity_model = "AllenEtAl2012"': 0.4}
    job = make_job(tmp_path, gsims, TWO_REGIONS, poes=0.1)
    assert cli("disagg", job, "--level", 20, "-o", tmp_path / "out").status == 0
    result = hazdur.open_result(tmp_path / "out" / "disaggregation.nc")
    curve = -np.log1p(-hazdur.jobs.run(job, engine=True)["hazard"]["poe"].sel(duration=20).values.ravel()) / 50
    breakdowns = [name for name in result.data_vars if name.startswith("by_")]
    assert len(breakdowns) == 7
    for name in breakdowns:
        np.testing.assert_allclose(result[name].sum(result[name].dims[1:]), curve, rtol=2e-4)
    assert (tmp_path / "out" / "disaggregation_site_2.png").exists()
    assert hazdur.jobs.disaggregate(job, site=(0, 0.2))["poe"].item() == pytest.approx(0.1, rel=1e-5)


def test_the_engines_own_disaggregation_job_is_taken(tmp_path):
    settings = {"calculation_mode": "disaggregation", "iml_disagg": {"DUR(1.1)": 20}, "levels": None, "sites": "0 0.1"}
    assert hazdur.jobs.disaggregate(make_job(tmp_path, **settings))["poe"].item() == pytest.approx(0.07440661, rel=1e-5)


def test_nothing_to_disaggregate(tmp_path):
    with pytest.raises(HazdurError, match="map value is 0"):
        hazdur.jobs.disaggregate(make_job(tmp_path, sites="0 1"), return_period=100)


def test_a_suite_against_its_target(tmp_path, cli):
    job = make_job(tmp_path, "BooreAtkinson2008", point(quakes=[(6.5, 0.01)]), **AMPLITUDE)
    options = (
        "--given",
        "PGA",
        "--level",
        0.2,
        "--duration",
        "RSD575",
        "--duration-model",
        "AfshariStewart2016",
        "--correlation",
        0,
    )
    assert cli("conditional", job, *options, "-o", tmp_path / "target", "--joint", "--draws", 3).status == 0
    mu, sigma = lognormal("AfshariStewart2016", "RSD575", 6.5, oracle.km(0.1))
    wanted = np.array([2.0, 3, 3.5, 5, 7, 11])
    for k, seconds in enumerate(wanted):  # a steady sine spends 70% of its length between 5% and 75% of its energy
        wave = 0.1 * np.sin(2 * np.pi * 20 * np.arange(0, seconds / 0.7, 0.005))
        np.savetxt(tmp_path / f"record{k}.txt", np.pad(wave, 1000))
    records = sorted(tmp_path.glob("record*"))
    done = cli(
        "check-suite",
        tmp_path / "target",
        *records,
        "--dt",
        0.005,
        "--units",
        "g",
        "--format",
        "csv",
        "--plot",
        tmp_path / "s.png",
    )
    row, expected = (
        pd.read_csv(io.StringIO(done.out)).iloc[0],
        stats.kstest(wanted, stats.lognorm(sigma, scale=np.exp(mu)).cdf),
    )
    assert (row["ks_distance"], row["p_value"]) == pytest.approx((expected.statistic, expected.pvalue), abs=0.02)
    long = xr.Dataset({"d5_75": ("record", 10 * wanted)})
    assert not hazdur.hazard.check_suite(hazdur.open_result(tmp_path / "target" / "conditional.nc"), long)["passes"]
    assert (
        cli("check-suite", tmp_path / "target", *records, tmp_path / "absent.txt", "--dt", 0.005, "--units", "g").status
        == 2
    )
