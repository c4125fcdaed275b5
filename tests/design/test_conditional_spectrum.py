"""`conditional --periods`, and several durations in one run, against sums written out here."""

import itertools

import numpy as np
import oracle
import pandas as pd
import pytest
import xarray as xr
from jobkit import ACTIVE, branch_set, logic_tree, make_job, moments, point
from openquake.hazardlib import imt
from openquake.hazardlib.cross_correlation import BakerJayaram2008
from scipy import stats

import hazdur
from hazdur import HazdurError

GSIMS = {"BooreAtkinson2008": 0.7, "AkkarEtAlRjb2014": 0.3}
OTHER = "Active Arc"
QUAKES = {ACTIVE: (0.1, [(5.5, 0.02), (6.5, 0.004)]), OTHER: (0.4, [(7.5, 0.01)])}  # degrees from the site
PERIODS = [0.2, 1.0, 3.0]
ASKED = {"given": "SA(1.0)", "level": 0.2, "periods": PERIODS}


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    sources = {region: point(f"p{at}", f"0 {at}", quakes) for region, (at, quakes) in QUAKES.items()}
    sources = {region: text.replace("p0.", "p") for region, text in sources.items()}
    settings = {"levels": {"PGA": [0.1]}, "sites": "0 0", "truncation_level": 3}
    return make_job(tmp_path_factory.mktemp("job"), GSIMS, sources, **settings)


@pytest.fixture(scope="module")
def both(job):
    return hazdur.jobs.conditional(job, **ASKED, duration=["D5-95", "D5-75"], draws=20_000, seed=1)


def components(regions, period, given=1.0):
    """The weight of each rupture with each GSIM, and the mean and sigma of its ln SA given the level."""
    r = BakerJayaram2008().get_correlation(imt.SA(given), imt.SA(period))
    rows = []
    for region, (gsim, share) in itertools.product(regions, GSIMS.items()):
        at, quakes = QUAKES[region]
        for magnitude, rate in quakes:
            (mu, sigma), (mean, scatter) = (
                moments(gsim, f"SA({t})", magnitude, oracle.km(at)) for t in (given, period)
            )
            epsilon = (np.log(0.2) - mu) / sigma
            weight = share * rate * stats.truncnorm(-3, 3).pdf(epsilon) / sigma
            rows.append((weight, mean + scatter * r * epsilon, scatter * np.sqrt(1 - r**2)))
    weight, mean, deviation = np.transpose(rows)
    return weight / weight.sum(), mean, deviation


@pytest.mark.parametrize("region", ["all", ACTIVE, OTHER])
def test_the_spectrum_is_the_mixture_of_ruptures_and_gsims(both, region):
    for period in (0.2, 3.0):
        own = both.sel(site=0, region=region, period=period)
        weight, mean, deviation = components(QUAKES if region == "all" else [region], period)
        sigma = np.sqrt(weight @ (mean**2 + deviation**2) - (weight @ mean) ** 2)
        assert [own.spectrum_median, own.spectrum_sigma] == pytest.approx([np.exp(weight @ mean), sigma], rel=1e-3)
        cdf = stats.norm.cdf((weight @ mean + sigma * own.deviate.values)[:, None], mean, deviation) @ weight
        assert own.spectrum_cdf.values == pytest.approx(cdf, abs=1e-3)
        drawn = np.log(own.drawn_spectrum.values)
        assert [drawn.mean(), drawn.std()] == pytest.approx([weight @ mean, sigma], abs=0.015)
    given = both.sel(site=0, region=region, period=1.0)
    assert [given.spectrum_median, given.spectrum_sigma] == pytest.approx([0.2, 0], abs=1e-9)


def test_each_amplitude_given_has_its_own_correlations(job):
    """Both those with the amplitude, which move the spectrum, and those that remain, which shape each draw."""
    periods, rho = [0.1, 0.5, 1.0], lambda *pair: BakerJayaram2008().get_correlation(*map(imt.SA, pair))
    options = {"level": [0.2, 0.2], "periods": periods, "duration": "D5-75", "draws": 20_000, "seed": 3}
    result = hazdur.jobs.conditional(job, ["SA(0.2)", "SA(0.75)"], **options).sel(site=0, region=OTHER)
    for given in (0.2, 0.75):
        own = result.sel(imt=f"SA({given})")
        weights, means, deviations = np.transpose([components([OTHER], t, given) for t in periods], (1, 0, 2))
        weight, r = weights[0], np.array([rho(given, t) for t in periods])
        assert np.log(own.spectrum_median.values) == pytest.approx(means @ weight, abs=1e-3)
        remaining = ([[rho(s, t) for s in periods] for t in periods] - np.outer(r, r)) / np.sqrt(
            np.outer(1 - r**2, 1 - r**2)
        )
        between = np.cov(means, aweights=weight, bias=True)
        covariance = between + remaining * ((deviations * weight) @ deviations.T)
        assert np.cov(np.log(own.drawn_spectrum.values.T)) == pytest.approx(covariance, abs=0.012)


def test_drawn_durations_are_shifted_as_their_branch_is(tmp_path):
    """One rupture, no correlation, and branches far apart: each hump has its weight, at exp(ln_shift) of the median."""
    job = make_job(tmp_path, "BooreAtkinson2008", point(quakes=[(6.5, 0.01)]), levels={"PGA": [0.1]}, sites="0 0.1")
    shifts = {-2.0: 0.3, 2.0: 0.7}
    branches = {f"[HazdurAfshariStewart2016]\nln_shift = {shift}": weight for shift, weight in shifts.items()}
    tree = tmp_path / "durations.xml"
    tree.write_text(logic_tree(branch_set("d", "gmpeModel", branches, f'applyToTectonicRegionType="{ACTIVE}"')))
    options = ASKED | {"duration": "D5-75", "correlation": 0.0}
    median = hazdur.jobs.conditional(job, **options).percentile.sel(region="all", quantile=0.5).item()
    result = hazdur.jobs.conditional(job, **options, duration_tree=tree, draws=5000, seed=1).sel(site=0, region="all")
    for name in ("draws", "drawn_duration"):
        logs = np.log(result[name].values / median)
        short, long = logs[logs < 0], logs[logs >= 0]
        assert [short.mean(), long.mean(), len(long) / len(logs)] == pytest.approx([-2.0, 2.0, 0.7], abs=0.04), name


def test_two_durations_are_what_each_is_alone_and_are_drawn_with_the_spectrum(job, both):
    assert both.measure.values.tolist() == ["D5-75", "D5-95"]
    for name in both.measure.values:
        alone = hazdur.jobs.conditional(job, "SA(1.0)", level=0.2, duration=name)
        xr.testing.assert_allclose(both.cdf.sel(measure=name, drop=True).variable, alone.cdf.variable)
        drawn = both.drawn_duration.sel(site=0, measure=name).quantile([0.16, 0.5, 0.84], "draw").T
        assert drawn.values == pytest.approx(alone.percentile.sel(site=0).values, rel=0.025)
    assert (both.drawn_duration.diff("measure") >= 0).all()
    # One rupture: what remains of Bradley's -0.39 and 0.843 once SA(1.0) is known.
    own = both.sel(site=0, region=OTHER)
    logs = np.log([*own.drawn_duration.T, own.drawn_spectrum.sel(period=0.2)])
    r = BakerJayaram2008().get_correlation(imt.SA(1.0), imt.SA(0.2))
    with_sa = (-0.39 + 0.13208 * r) / np.sqrt((1 - 0.13208**2) * (1 - r**2))
    assert np.corrcoef(logs)[0, 1:] == pytest.approx([0.842, with_sa], abs=0.025)


def test_draws_follow_every_branch_of_a_duration_tree(job):
    result = hazdur.jobs.conditional(job, **ASKED, duration="D5-75", duration_tree="standard", draws=20_000, seed=2)
    drawn = result.drawn_duration.sel(site=0).quantile([0.16, 0.5, 0.84], "draw").T
    assert drawn.values == pytest.approx(result.percentile.sel(site=0).values, rel=0.025)


def test_a_gsim_that_is_a_mixture_keeps_its_branch_at_every_period(tmp_path):
    def spectrum(name, gsims):
        job = make_job(tmp_path / name, gsims, point(quakes=[(6.5, 0.01)]), levels={"PGA": [0.1]}, sites="0 0.1")
        return hazdur.jobs.conditional(job, **ASKED, duration="D5-75")[["spectrum_median", "spectrum_sigma"]]

    parts = "".join(f"\nb{k}.{name} = {{weight={weight}}}" for k, (name, weight) in enumerate(GSIMS.items()))
    xr.testing.assert_allclose(spectrum("average", f"[AvgPoeGMPE]{parts}"), spectrum("tree", GSIMS))


def test_the_files_of_a_run_and_a_suite_from_them(job, tmp_path, cli):
    words = ["--given", "SA(1.0)", "--given", "PGA", "--return-period", 475, "--periods", "0.2,1,3", "--no-figures"]
    done = cli("conditional", job, *words, "--duration", "D5-75,D5-95", "-o", tmp_path / "target")
    assert done.status == 0, done.err
    stored = hazdur.open_result(tmp_path / "target").sel(site=0, imt="PGA", return_period=475, region="all")
    spectra = pd.read_csv(tmp_path / "target" / "conditional_spectrum.csv").query("given == 'PGA' and region == 'all'")
    assert spectra.spectrum_median.tolist() == pytest.approx(stored.spectrum_median.values)
    medians = pd.read_csv(tmp_path / "target" / "conditional.csv").query("given == 'PGA' and region == 'all'")
    assert medians.set_index("measure").p50["D5-95"] == pytest.approx(
        stored.percentile.sel(measure="D5-95", quantile=0.5)
    )

    columns = {"record": range(500), "pga_g": stored.level.item() / 2}
    columns |= {f"sa_{period}_g": stored.drawn_spectrum.sel(period=period) / 2 for period in PERIODS}
    columns |= {name: stored.drawn_duration.sel(measure=name) for name in ("D5-75", "D5-95")}
    pd.DataFrame(columns).to_csv(tmp_path / "catalogue.csv", index=False)
    suite = hazdur.select(tmp_path / "target", tmp_path / "catalogue.csv", 20, given="PGA")
    assert suite.passes and suite.score < 0.01
    assert suite.records.scale.tolist() == pytest.approx([2] * 20)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"periods": [0.2, 20]}, "20 is not from 0.01 to 10 s"),
        ({"periods": [0.2, 8]}, "AkkarEtAlRjb2014 does not give SA at 8 s"),
        ({"duration": ["D5-75", "DUR"]}, "several significant ones"),
        ({"duration": "D5-75,D5-95", "duration_model": "LeeGreen2014"}, "duration model for RSD595"),
    ],
)
def test_what_cannot_be_given_is_refused(job, changed, message):
    with pytest.raises(HazdurError, match=message):
        hazdur.jobs.conditional(job, **ASKED | {"duration": "D5-75"} | changed)
