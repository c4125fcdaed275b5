"""What a job or a caller asks for is honoured, or else a warning names it."""

import numpy as np
import pytest
import xarray as xr
from jobkit import ACTIVE, branch_set, logic_tree, make_job, make_scenario, moments, point

import hazdur

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
BOORE, AKKAR = "BooreEtAl2014", "AkkarEtAlRjb2014"
SMALL = {"levels": {"PGA": [0.05, 0.07, 0.1]}, "sites": "0 0.1", "truncation_level": 3}
ASKED = {"given": "SA(1.0)", "level": 0.2, "duration": "D5-75"}
SPECTRUM = ["spectrum_median", "spectrum_sigma", "spectrum_cdf"]


def conditional(folder, gsims=BOORE, job=None, **options):
    return hazdur.jobs.conditional(make_job(folder, gsims, **SMALL | (job or {})), **ASKED | options)


@pytest.mark.parametrize(
    ("model", "r"),
    [
        ("GodaAtkinson2009", 0.5840),
        ("BakerJayaram2008", 0.4444),
        ("NoCrossCorrelation", 0),
        ("FullCrossCorrelation", 1),
    ],
)
def test_the_spectrum_takes_the_jobs_cross_correlation(tmp_path, model, r):
    """With one rupture, sigma is the GSIM's times sqrt(1 - r^2). Each r is its paper's, between 0.2 and 1 s."""
    job = {"sources": point(quakes=[(6.5, 0.01)]), "cross_correlation": model}
    result = conditional(tmp_path, job=job, periods=[0.2, 1]).sel(site=0, region="all", period=0.2)
    (mu, sigma), (mean, scatter) = (moments(BOORE, name, 6.5, 11.12) for name in ("SA(1.0)", "SA(0.2)"))
    assert result.spectrum_sigma == pytest.approx(scatter * np.sqrt(1 - r**2), abs=1e-3)
    assert np.log(result.spectrum_median) == pytest.approx(mean + scatter * r * (np.log(0.2) - mu) / sigma, abs=0.01)
    assert "the job's cross_correlation" in result.spectrum_correlation_source
    assert ("unlike real records" in result.warnings) == (r in (0, 1))


@pytest.mark.parametrize(
    ("model", "table"), [("Bradley2012", None), ("no", None), ("GodaAtkinson2009", "BakerBradley2017")]
)
def test_a_cross_correlation_that_cannot_be_used_is_named(tmp_path, model, table):
    stated, plain = (
        conditional(tmp_path, job={"cross_correlation": name}, periods=[0.2], correlation=table)
        for name in (model, None)
    )
    assert f"cross_correlation = {model} is ignored" in stated.warnings
    xr.testing.assert_equal(stated[SPECTRUM], plain[SPECTRUM])


def test_each_period_of_a_spectrum_takes_its_own_gsim_weights(tmp_path):
    """It is then the spectrum of a job that has those weights throughout. Akkar's table ends at 4 s."""
    at_periods = {0.2: (0.6, 0.4), 2.0: (0, 1), 3.0: (0.2, 0.8), 8.0: (1, 0)}
    gsims = {
        name: {"": at_periods[0.2][k]} | {f"SA({period})": at_periods[period][k] for period in (2.0, 3.0, 8.0)}
        for k, name in enumerate([BOORE, AKKAR])
    }
    result = conditional(tmp_path, gsims, periods=list(at_periods), draws=20_000, seed=1).sel(site=0, region="all")
    assert "weight" not in result.warnings
    for period, weights in at_periods.items():
        throughout = {name: weight for name, weight in zip(gsims, weights, strict=True) if weight}
        alone = conditional(tmp_path, throughout, periods=[period]).sel(site=0, region="all", period=period)
        own = result.sel(period=period)
        xr.testing.assert_allclose(own[SPECTRUM], alone[SPECTRUM], atol=1e-6)
        drawn = np.log(own.drawn_spectrum.values)
        assert [drawn.mean(), drawn.std()] == pytest.approx(
            [np.log(alone.spectrum_median.item()), alone.spectrum_sigma.item()], abs=0.012
        )


@pytest.mark.parametrize(
    ("boore", "options", "words"),
    [
        ({"SA(1.0)": 0}, {"periods": [2]}, "BooreEtAl2014 has no weight for SA(1.0)"),
        ({"SA(1.0)": 0, "SA(2.0)": 1}, {"periods": [2]}, "no GSIM that gives SA(1.0) has weight at SA(2.0)"),
        ({"SA(0.5)": 0, "SA(2.0)": 0}, {}, "not interpolated, so they do not apply to SA(1.0)"),
    ],
)
def test_weights_by_period_that_are_not_used_are_named(tmp_path, boore, options, words):
    gsims = {BOORE: {"": 0.6} | boore, AKKAR: {"": 0.4} | {name: 1 - weight for name, weight in boore.items()}}
    assert words in conditional(tmp_path, gsims, **options).warnings


def test_a_period_whose_gsims_cannot_give_the_level_is_not_made_up(tmp_path):
    weak = f"[ModifiableGMPE]\ngmpe.{AKKAR} = {{}}\nset_scale_median_scalar.scaling_factor = 0.001"
    gsims = {BOORE: {"": 0.5, "SA(2.0)": 0}, weak: {"": 0.5, "SA(2.0)": 1}}
    result = conditional(tmp_path, gsims, periods=[0.5, 2]).sel(site=0, region="all")
    assert result.spectrum_median.isnull().values.tolist() == [False, True]
    assert result.drawn_spectrum.isnull().all("draw").values.tolist() == [False, True]
    assert "is NaN at SA(2.0)" in result.warnings


def test_every_command_takes_the_weights_of_its_own_amplitude(tmp_path):
    gsims = {BOORE: {"": 0.6, "SA(2.00)": 0}, AKKAR: {"": 0.4, "SA(2.00)": 1}}
    by_period, alone = (make_job(tmp_path / name, own, **SMALL) for name, own in (("a", gsims), ("b", AKKAR)))
    for compute in (
        lambda job: hazdur.jobs.conditional(job, "SA(2)", return_period=475, duration="D5-75").percentile.values,
        lambda job: hazdur.jobs.disaggregate(job, imt="SA(2)", return_period=475).level.values,
        lambda job: hazdur.jobs.run(job, min_shaking="SA(2)=0.05")["hazard"].poe.values,
    ):
        assert compute(by_period) == pytest.approx(compute(alone), rel=1e-5)


def test_the_equal_weights_that_the_engine_gives_another_region_are_named(tmp_path):
    by_region = {
        ACTIVE: {BOORE: {"": 0.6, "PGA": 0}, AKKAR: {"": 0.4, "PGA": 1}},
        "Active Arc": {BOORE: 0.9, AKKAR: 0.1},
    }
    sets = [
        branch_set(f"g{n}", "gmpeModel", branches, f'applyToTectonicRegionType="{region}"')
        for n, (region, branches) in enumerate(by_region.items())
    ]
    sources = {ACTIVE: point(), "Active Arc": point("arc")}
    job = make_job(tmp_path, sources=sources, files={"gsims.xml": logic_tree(*sets)}, **SMALL)
    assert "'Active Arc', the GSIMs have equal weights for PGA" in hazdur.jobs.run(job)["hazard"].warnings


def test_the_poes_that_are_left_out_are_named(tmp_path):
    job = make_job(tmp_path, BOORE, **SMALL, poes="0.1 0.02")
    for result in (hazdur.jobs.conditional(job, "PGA", duration="D5-75"), hazdur.jobs.disaggregate(job)):
        assert "0.1 (475 years); ask for the rest (2475 years)" in result.warnings
    assert "poes" not in hazdur.jobs.conditional(job, "PGA", duration="D5-75", return_period=475).warnings


def test_a_job_without_poes_is_conditioned_on_its_iml_disagg(tmp_path):
    levels = {"iml_disagg": {"SA(1.0)": 0.15}}
    assert conditional(tmp_path, job=levels, level=None).level.item() == 0.15
    assert "not its iml_disagg" in conditional(tmp_path, job=levels | {"poes": 0.1}, level=None).warnings


@pytest.mark.parametrize("engine", [False, True])
def test_the_fractiles_of_a_plain_run_are_quantiles_of_its_tree(tmp_path, engine):
    gsims, settings = {BOORE: 0.6, AKKAR: 0.4}, SMALL | {"poes": 0.5}
    asked = hazdur.jobs.run(make_job(tmp_path, gsims, **settings, quantiles=0.5), fractiles=[0.1, 0.9], engine=engine)
    stated = hazdur.jobs.run(make_job(tmp_path, gsims, **settings, quantiles="0.1 0.5 0.9"))
    assert asked["hazard"].poe_quantile.values == pytest.approx(stated["hazard"].poe_quantile.values, rel=1e-4)
    assert "stored as uniform_hazard_quantile" in asked["hazard"].warnings


def test_arguments_that_change_nothing_are_named(tmp_path):
    said = conditional(tmp_path, tree_samples=100, z2pt5=2.0, z1pt0=300, vs30=400).warnings
    assert "--tree-samples is ignored" in said and "--z2pt5 changes nothing" in said
    assert "--z1pt0 changes" not in said and "--vs30 changes" not in said
    said = hazdur.jobs.run(make_scenario(tmp_path, count=2), return_periods=[475], fractiles=[0.5])["fields"].warnings
    assert "return periods are ignored" in said and "fractiles are ignored" in said


@pytest.mark.parametrize(
    ("region", "options", "is_said"),
    [
        ("Volcanic", {}, True),
        ("Induced", {"duration_tree": "standard"}, True),
        ("Geothermal", {"duration_model": "AfshariStewart2016"}, True),
        ("Volcanic", {"duration_model": {"Volcanic": "AfshariStewart2016"}}, False),
        ("Active Non-Volcanic", {}, False),
    ],
)
def test_a_volcanic_region_is_said_to_borrow_its_model(tmp_path, region, options, is_said):
    result = conditional(tmp_path, job={"sources": {region: point()}}, **options)
    assert ("no duration model is fitted to volcanic" in result.warnings) == is_said


def test_a_jobs_own_duration_model_borrows_in_a_volcanic_region_too(tmp_path):
    job = make_job(tmp_path, sources={"Volcanic": point()})
    assert "no duration model is fitted to volcanic" in hazdur.jobs.run(job)["hazard"].warnings


@pytest.mark.parametrize("draws", [0, 50])
@pytest.mark.parametrize("trees", [{}, {"duration_tree": "standard", "tree_samples": 16}])
def test_the_recorded_seed_repeats_the_whole_result(tmp_path, draws, trees):
    options = {"gsims": {BOORE: 0.6, AKKAR: 0.4}, "periods": [0.2, 2], "draws": draws} | trees
    first = conditional(tmp_path, **options)
    assert ("tree_seed" in first.attrs) == bool(trees)
    hazdur.write_results(first, tmp_path / "stored", figures=False)
    seed = hazdur.open_result(tmp_path / "stored").attrs["seed"]
    xr.testing.assert_equal(conditional(tmp_path, **options, seed=seed), first)
    assert not conditional(tmp_path, **options, seed=seed + 1).drawn_spectrum.equals(first.drawn_spectrum)
