"""Fractiles of durations over the source, amplitude and duration trees, against an enumeration written out here."""

import itertools
from types import SimpleNamespace

import numpy as np
import oracle
import pandas as pd
import pytest
from jobkit import ACTIVE, branch_set, logic_tree, make_job, moments, point, source_model
from scipy import optimize, special, stats

import hazdur
from hazdur import HazdurError, HazdurWarning

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
INTERFACE, SLAB = "Subduction Interface", "Subduction IntraSlab"
R, TRUNCATION, LEVEL = -0.4, 2.5, 0.15
QUANTILES, FRACTILES = (0.16, 0.5, 0.84), (0.05, 0.3, 0.5, 0.95)
LATITUDES = {ACTIVE: 0.2, INTERFACE: 0.6, SLAB: 0.4}  # of each region's point source; the site is at 0, 0
SOURCE_MODELS = {  # by weight, each region's magnitudes and rates
    0.3: {ACTIVE: ((5.5, 0.02), (6.5, 0.004)), INTERFACE: ((8.0, 0.004),), SLAB: ((7.0, 0.003),)},
    0.7: {ACTIVE: ((5.5, 0.01), (7.0, 0.001)), INTERFACE: ((7.5, 0.002), (8.4, 0.001)), SLAB: ((7.0, 0.003),)},
}
AMPLITUDES = {
    ACTIVE: {"BooreAtkinson2008": 0.6, "SadighEtAl1997": 0.4},
    INTERFACE: {"YoungsEtAl1997SInter": 0.5, "ZhaoEtAl2006SInter": 0.5},
    SLAB: {"YoungsEtAl1997SSlab": 1.0},
}
DURATIONS = {  # weight, model, ln_shift, sigma_factor
    ACTIVE: [
        (0.2, "KemptonStewart2006", -0.3, 1.0),
        (0.35, "KemptonStewart2006", 0.25, 1.0),
        (0.15, "KemptonStewart2006", 0.25, 1.3),
        (0.3, "PinillaRamos2024", 0.0, 1.0),
    ],
    INTERFACE: [(0.45, "PinillaRamosInterface", 0.0, 1.0), (0.55, "PinillaRamosInterface", 0.5, 0.8)],
    SLAB: [(0.4, "PinillaRamosSlab", -0.2, 1.0), (0.6, "PinillaRamosSlab", 0.2, 1.0)],
}


def tree_of(branches_by_region):
    sets = [
        branch_set(f"s{n}", "gmpeModel", branches, f'applyToTectonicRegionType="{region}"')
        for n, (region, branches) in enumerate(branches_by_region.items())
    ]
    return logic_tree(*sets)


def duration_text(model, shift, factor):
    whole = '\nln_shift_of = "duration"' if model.endswith(("Interface", "Slab")) else ""
    return f"[{model}]\nln_shift = {shift}\nsigma_factor = {factor}{whole}"


def three_regions(folder, **settings):
    files = {"gsims.xml": tree_of(AMPLITUDES)}
    for n, by_region in enumerate(SOURCE_MODELS.values()):
        sources = {r: point(f"p{n}{k}", f"0 {LATITUDES[r]}", own) for k, (r, own) in enumerate(by_region.items())}
        files[f"model{n}.xml"] = source_model(sources)
    models = {f"model{n}.xml": weight for n, weight in enumerate(SOURCE_MODELS)}
    files["models.xml"] = logic_tree(branch_set("rates", "sourceModel", models))
    files["durations.xml"] = tree_of({r: {duration_text(*b[1:]): b[0] for b in own} for r, own in DURATIONS.items()})
    own = {"source_model_file": None, "source_model_logic_tree_file": "models.xml", "sites": "0 0"}
    own |= {"levels": {"PGA": [0.1]}, "truncation_level": TRUNCATION}
    return make_job(folder, files=files, **own | settings)


SECONDS = np.geomspace(0.05, 400, 2500)


def scores(branch, magnitude, region):
    """The normal score of each of SECONDS: the published model's, with the shift and the factor undone by hand."""
    _, name, shift, factor = branch
    slant = np.hypot(oracle.km(LATITUDES[region]), 8)
    published = getattr(hazdur, name)().predict(magnitude=magnitude, rupture_distance=slant, vs30=400)
    return special.ndtri(np.clip(np.ravel(published.cdf(SECONDS / np.exp(shift))), 1e-15, 1 - 1e-15)) / factor


@pytest.fixture(scope="module")
def realizations():
    """Each with its prior weight, and by region its rate density, that under each duration, and its joint rates."""
    kept = 1 - 2 * stats.norm.sf(TRUNCATION)
    parts = {}
    for weight, by_region in SOURCE_MODELS.items():
        for region, quakes in by_region.items():
            for gsim, branch in itertools.product(AMPLITUDES[region], DURATIONS[region]):
                density, below, joint = 0.0, 0.0, 0.0
                for magnitude, rate in quakes:
                    mu, sigma = moments(gsim, "PGA", magnitude, oracle.km(LATITUDES[region]))
                    epsilon, z = (np.log(LEVEL) - mu) / sigma, scores(branch, magnitude, region)
                    own = rate * stats.norm.pdf(epsilon) / sigma / kept * (abs(epsilon) < TRUNCATION)
                    density += own
                    below += own * special.ndtr((z - R * epsilon) / np.sqrt(1 - R**2))
                    above = np.linspace(np.clip(epsilon, -TRUNCATION, TRUNCATION), TRUNCATION, 60)[:, None]
                    both = stats.norm.pdf(above) / kept * special.ndtr((R * above - z) / np.sqrt(1 - R**2))
                    joint += rate * ((both[1:] + both[:-1]) / 2 * np.diff(above, axis=0)).sum(0)
                parts[weight, region, gsim, branch] = SimpleNamespace(density=density, below=below, joint=joint)
    found = []
    paths = itertools.product(
        SOURCE_MODELS, itertools.product(*AMPLITUDES.values()), itertools.product(*DURATIONS.values())
    )
    for weight, gsims, branches in paths:
        taken = list(zip(AMPLITUDES, gsims, branches, strict=True))
        prior = weight * np.prod([AMPLITUDES[region][gsim] * branch[0] for region, gsim, branch in taken])
        own = {region: parts[weight, region, gsim, branch] for region, gsim, branch in taken}
        found.append(SimpleNamespace(prior=prior, source=weight, gsims=gsims, branches=branches, parts=own))
    return found


def percentiles(realizations, regions=AMPLITUDES):
    """Of some realizations together, and their weight."""
    parts = [(one.prior, one.parts[region]) for one in realizations for region in regions]
    weight = sum(prior * part.density for prior, part in parts)
    cdf = sum(prior * part.below for prior, part in parts) / weight
    return np.exp(np.interp(QUANTILES, cdf, np.log(SECONDS))), weight


def weighted_fractiles(values, weights):
    order = np.argsort(values)
    total = np.cumsum(np.array(weights)[order]) / np.sum(weights)
    return [values[order][np.argmax(total >= fractile)] for fractile in FRACTILES]


def design(job, **options):
    settings = {"level": LEVEL, "duration": "D5-75", "correlation": R, "duration_tree": job.with_name("durations.xml")}
    return hazdur.jobs.conditional(job, "PGA", **settings | options).isel(site=0)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return design(three_regions(tmp_path_factory.mktemp("three")), fractiles=FRACTILES, draws=20_000, seed=1)


@pytest.mark.parametrize("region", ["all", *AMPLITUDES])
def test_fractiles_match_the_enumeration(result, realizations, region):
    regions = AMPLITUDES if region == "all" else [region]
    assert len(realizations) == 128
    found = result.sel(region=region)
    np.testing.assert_allclose(found["percentile"], percentiles(realizations, regions)[0], rtol=2e-3)
    values, weights = zip(*(percentiles([one], regions) for one in realizations), strict=True)
    expected = [weighted_fractiles(column, weights) for column in np.array(values).T]
    assert found["percentile_fractile"].dims == ("quantile", "fractile")
    np.testing.assert_allclose(found["percentile_fractile"], expected, rtol=2e-3)


def test_draws_follow_the_whole_tree(result, realizations):
    np.testing.assert_allclose(np.quantile(result["draws"], QUANTILES), percentiles(realizations)[0], rtol=0.03)


@pytest.mark.parametrize(
    ("choice", "option", "takes_it"),
    [
        ("sources: rates", "rates0", lambda one: one.source == 0.3),
        (f"{INTERFACE}: amplitude model", "ZhaoEtAl2006SInter", lambda one: one.gsims[1] == "ZhaoEtAl2006SInter"),
        (f"{ACTIVE}: duration model", "PinillaRamos2024", lambda one: one.branches[0][1] == "PinillaRamos2024"),
        (f"{ACTIVE}: duration scatter", "sigma_factor = 1.3", lambda one: one.branches[0][3] == 1.3),
        (f"{SLAB}: duration median", "ln_shift = 0.2", lambda one: one.branches[2][2] == 0.2),
    ],
)
def test_each_option_holds_one_choice_and_keeps_the_rest(result, realizations, choice, option, takes_it):
    [place] = np.flatnonzero((result["option_choice"] == choice) & (result["option_name"] == option))
    expected, weight = percentiles([one for one in realizations if takes_it(one)])
    np.testing.assert_allclose(result["percentile_by_option"][place], expected, rtol=2e-3)
    assert result["option_weight"][place] == pytest.approx(weight / percentiles(realizations)[1], rel=2e-3)


def test_a_sample_of_the_trees_is_near_and_goes_by_its_seed(tmp_path, result):
    job = three_regions(tmp_path, quantiles="0.05 0.3 0.5 0.95")
    first, again, other = (design(job, tree_samples=100, seed=seed) for seed in (1, 1, 2))
    assert (first.tree_realizations, first.tree_samples, first.tree_seed) == (128, 100, 1)
    assert first["percentile_fractile"].equals(again["percentile_fractile"])
    assert not first["percentile_fractile"].equals(other["percentile_fractile"])
    np.testing.assert_allclose(first["percentile_fractile"], result["percentile_fractile"], rtol=0.15)
    np.testing.assert_allclose(first["percentile"], result["percentile"], rtol=1e-9)


def test_maps_above_a_floor_match_the_enumeration(tmp_path, realizations):
    job = three_regions(tmp_path)
    options = {"duration_tree": job.with_name("durations.xml"), "fractiles": FRACTILES, "correlation": R}
    found = hazdur.jobs.run(job, min_shaking=f"PGA={LEVEL}", return_periods=[2475], **options)["hazard"].squeeze()
    rates = np.array([sum(part.joint for part in one.parts.values()) for one in realizations])
    priors = np.array([one.prior for one in realizations])

    def at_2475_years(poe):
        return optimize.brentq(lambda seconds: np.interp(seconds, SECONDS, poe) + np.expm1(-50 / 2475), 0.05, 400)

    poe = -np.expm1(-50 * rates)
    assert found["uniform_hazard"] == pytest.approx(at_2475_years(priors @ poe), rel=4e-3)
    expected = weighted_fractiles(np.array([at_2475_years(own) for own in poe]), priors)
    np.testing.assert_allclose(found["uniform_hazard_fractile"], expected, rtol=4e-3)


def test_quantile_curves_from_a_sample_of_the_trees_are_near_the_enumeration(tmp_path, realizations):
    job = three_regions(tmp_path, quantiles=" ".join(map(str, FRACTILES)))
    options = {"duration_tree": job.with_name("durations.xml"), "correlation": R, "tree_samples": 127, "seed": 1}
    found = hazdur.jobs.run(job, min_shaking=f"PGA={LEVEL}", return_periods=[2475], **options)["hazard"].squeeze()
    assert found.tree_samples == 127
    seconds = found["duration"].values
    middle = (seconds > 3) & (seconds < 20)
    rates = np.array([sum(part.joint for part in one.parts.values()) for one in realizations])
    poes = np.array([np.interp(seconds[middle], SECONDS, -np.expm1(-50 * own)) for own in rates])
    expected = [weighted_fractiles(column, [one.prior for one in realizations]) for column in poes.T]
    np.testing.assert_allclose(found["poe_quantile"].transpose(..., "quantile")[middle], expected, rtol=0.15)


def test_tables_and_figures_carry_the_band(tmp_path, cli, result):
    job = three_regions(tmp_path)
    words = "--given", "PGA", "--level", LEVEL, "--duration", "D5-75", f"--correlation={R}", "-o", tmp_path / "out"
    done = cli("conditional", job, *words, "--duration-tree", job.with_name("durations.xml"))
    assert done.status == 0
    assert "move the median D5-75 most" in done.out
    upper = float(result["percentile_fractile"].sel(region="all", quantile=0.5, fractile=0.95))
    assert "p50 range" in done.out and f"-{upper:.3g} " in done.out
    assert pd.read_csv(tmp_path / "out" / "conditional.csv")["p50_fractile_0.95"][0] == pytest.approx(upper, rel=1e-5)
    assert "p50_fractile_0.95" in (tmp_path / "out" / "conditional.geojson").read_text()
    assert f" to {upper:.3g})" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "out" / "tornado_site_0_PGA.png").exists()

    choices = pd.read_csv(tmp_path / "out" / "conditional_choices.csv").query("quantile == 0.5")
    medians = result["percentile_by_option"].sel(quantile=0.5).groupby("option_choice")
    swings = (medians.max() - medians.min()).to_series().sort_values(ascending=False)
    np.testing.assert_allclose(choices["swing"], swings, rtol=1e-4)
    np.testing.assert_allclose(choices["swing"], swings[choices["choice"]], rtol=1e-4)


def test_one_duration_model_admits_that_it_has_no_spread(tmp_path, result):
    job = three_regions(tmp_path, quantiles="0.05 0.95")
    with pytest.warns(HazdurWarning, match="fractiles cover the source and amplitude trees alone"):
        lone = design(job, duration_tree=None)
    assert lone["fractile"].values.tolist() == [0.05, 0.95]
    assert "--duration-tree standard" in lone.no_epistemic_spread
    assert "no_epistemic_spread" not in result.attrs


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fractiles": [5, 95]}, "numbers from 0 to 1"),
        ({"tree_samples": 1}, "give 16 to"),
        ({"duration_model": "KemptonStewart2006"}, "not both"),
        ({"model_options": {"ln_shift": 0.1}}, "sets ln_shift itself"),
    ],
)
def test_refusals(tmp_path, options, words):
    with pytest.raises(HazdurError, match=words):
        design(three_regions(tmp_path), **options)
