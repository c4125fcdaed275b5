"""`risk` on real jobs, against simulations and closed forms that are written here from the engine's GSIMs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from jobkit import ACTIVE, HEAD, branch_set, make_job, point, source_model
from openquake.hazardlib import contexts, cross_correlation, imt, valid
from oracle import km
from scipy import special, stats

import hazdur
from hazdur import HazdurError, HazdurWarning
from hazdur.jobs import risk
from hazdur.models.correlation.amplitude import duration_correlation
from hazdur.risk.shape import steps

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
BOORE, AKKAR = "BooreEtAl2014", "AkkarEtAlRjb2014"
QUAKES = (6.0, 0.02), (7.0, 0.004)
DISTANCE = km(0.1)
FRAME = {"capacity": 0.25, "duration_slope": -0.2, "beta": 0.25, "reference_duration": 5}
STEPS = np.arange(10, 151) / 100  # of SA(0.5)
IDA = Path(__file__).parents[2] / "configs" / "concrete-frame-ida.csv"


def job(folder, gsims=BOORE, **settings):
    usual = {"sources": point(quakes=QUAKES), "sites": "0 0.1", "levels": {"PGA": [0.1]}}
    return make_job(folder, gsims, **usual | settings)


def moments(gsim, types, magnitude):
    cmaker = contexts.simple_cmaker([valid.gsim(gsim)], types)
    ctx = cmaker.new_ctx(1)
    values = {"mag": magnitude, "rjb": DISTANCE, "rrup": np.hypot(DISTANCE, 8), "vs30": 400, "z1pt0": 300}
    for name in values.keys() & set(ctx.dtype.names):
        ctx[name] = values[name]
    mean, sigma = cmaker.get_mean_stds([ctx])[:2, 0, :, 0]
    order = [list(cmaker.imtls).index(name) for name in types]
    return mean[order], sigma[order]


def durations_at(model, magnitude, scores):
    """D5-75 at some normal scores. It is interpolated on a fine grid of the model's own quantiles."""
    predicted = model.predict(magnitude=magnitude, rupture_distance=np.hypot(DISTANCE, 8), vs30=400, duration="D5-75")
    grid = np.linspace(-6, 6, 1201)
    return np.interp(scores, grid, np.ravel(predicted.ppf(special.ndtr(grid))))


def chances(gsim, given, capacity, slope, beta, reference=5):
    """Of collapse in each of QUAKES, with no truncation and the independent, lognormal duration of KemptonStewart."""
    out = []
    for magnitude, _ in QUAKES:
        [mu], [sigma] = moments(gsim, [given], magnitude)
        ln_d, longer = np.log(durations_at(hazdur.KemptonStewart2006(), magnitude, [0, 1]))
        sigma_d = longer - ln_d
        margin = mu - np.log(capacity) - slope * (ln_d - np.log(reference))
        out.append(special.ndtr(margin / np.sqrt(sigma**2 + (slope * sigma_d) ** 2 + beta**2)))
    return np.array(out)


RATES = np.array(QUAKES)[:, 1]
PLAIN = FRAME | {"duration_model": "KemptonStewart2006", "correlation": 0}


@pytest.mark.parametrize("between", ["BakerJayaram2008", "GodaAtkinson2009"])
def test_a_truncated_job_with_shape_and_a_power_normal_duration_matches_a_simulation(tmp_path, between):
    path = job(tmp_path, truncation_level=2, cross_correlation=between)
    result = risk(path, "SA(0.5)", **FRAME, shape_slope=0.8, duration_model="PinillaRamos2024").isel(site=0)

    types, own = [f"SA({period})" for period in STEPS], int(np.flatnonzero(STEPS == 0.5)[0])
    model, parsed = getattr(cross_correlation, between)(), [imt.from_string(name) for name in types]
    matrix = np.eye(len(STEPS) + 1)
    matrix[:-1, :-1] = [[model.get_correlation(one, other) for other in parsed] for one in parsed]
    matrix[-1, :-1] = matrix[:-1, -1] = [duration_correlation("D5-75", "SA", period).value for period in STEPS]
    scores = special.ndtri(stats.qmc.Sobol(4, seed=1).random_base2(18))
    rate, reference, weights, durations = 0, 0, [], []
    for magnitude, annual in QUAKES:
        mu, sigma = moments(BOORE, types, magnitude)
        picks = np.zeros((3, len(matrix)))  # epsilon, the residual of ln G, and the score of duration
        picks[0, own], picks[1, :-1], picks[2, -1] = 1, sigma / len(STEPS), 1
        drawn = scores[:, :3] @ np.linalg.cholesky(picks @ matrix @ picks.T).T
        epsilon, of_average, score = drawn[np.abs(drawn[:, 0]) < 2].T
        seconds = durations_at(hazdur.PinillaRamos2024(), magnitude, score)
        ln_sa = mu[own] + sigma[own] * epsilon
        margin = ln_sa - np.log(0.25) - 0.8 * (ln_sa - mu.mean() - of_average)
        weights.append(annual * special.ndtr((margin + 0.2 * np.log(seconds / 5 + 1e-300)) / 0.25) / len(epsilon))
        durations.append(seconds)
        rate, reference = rate + weights[-1].sum(), reference + annual * special.ndtr(margin / 0.25).mean()

    assert result["rate"][0] == pytest.approx(rate, rel=0.003)
    assert result["reference_rate"][0] == pytest.approx(reference, rel=0.003)
    assert result["probability"][0] == pytest.approx(1 - np.exp(-50 * rate), rel=0.003)
    pooled = {"weights": np.concatenate(weights), "method": "inverted_cdf"}
    percentiles = np.quantile(np.concatenate(durations), [0.05, 0.5, 0.95], **pooled)
    assert result["collapse_duration"][0].values == pytest.approx(percentiles, rel=0.025)


def test_fractiles_are_those_of_the_realizations_and_rlz_index_picks_one(tmp_path):
    tree, asked = {BOORE: 0.7, AKKAR: 0.3}, PLAIN | {"capacity": 40}
    each = np.array([[RATES @ chances(gsim, "PGV", 40, slope, 0.25) for slope in (-0.2, 0)] for gsim in tree])
    result = risk(job(tmp_path / "all", tree), "PGV", **asked, fractiles=[0.1, 0.9]).isel(site=0)
    assert [result["rate"][0], result["reference_rate"][0]] == pytest.approx([0.7, 0.3] @ each, rel=0.002)
    assert result["rate_fractile"].values == pytest.approx(np.sort(each[:, 0]), rel=0.002)
    assert result["rate_ratio_fractile"].values == pytest.approx(np.sort(each[:, 0] / each[:, 1]), rel=0.002)
    factors = np.linspace(0.8, 1.5, 15)
    curves = [[RATES @ chances(gsim, "PGV", 40 * factor, -0.2, 0.25) for factor in factors] for gsim in tree]
    needed = [np.interp(-np.log(own[1]), -np.log(curve), factors) for own, curve in zip(each, curves, strict=True)]
    assert result["strength_factor_fractile"].values == pytest.approx(np.sort(needed), rel=0.001)
    assert result["capacity"].units == "cm/s"
    second = risk(job(tmp_path / "one", tree, rlz_index=1), "PGV", **asked)
    assert second["rate"][0, 0] == pytest.approx(each[1, 0], rel=0.002)


def test_a_fitted_slope_spreads_the_ratio_as_its_own_percentiles_do(tmp_path):
    path, asked = job(tmp_path), {"reference_duration": 3, "target_risk": 0.01}
    fitted = risk(path, "SA(1.71)", ida=IDA, **asked).isel(site=0)
    assert fitted["reference_probability"][0] == pytest.approx(0.01, rel=1e-4)
    assert fitted["risk_targeted_amplitude"] / fitted["capacity"] == pytest.approx(np.exp(-1.28155 * 0.21962), rel=1e-4)
    for fractile, slope in (0.05, -0.13233 + 1.645 * 0.02773), (0.95, -0.13233 - 1.645 * 0.02773):
        given = risk(path, "SA(1.71)", duration_slope=slope, shape_slope=1.07257, beta=0.21962, **asked).isel(site=0)
        at = fitted.sel(fractile=fractile)
        assert at["rate_ratio_fractile"] == pytest.approx(float(given["rate_ratio"][0]), rel=0.002)
        assert at["strength_factor_fractile"] == pytest.approx(float(given["strength_factor"]), rel=0.001)


def test_a_cluster_collapses_a_structure_once(tmp_path):
    members = "".join(point(f"p{n}", quakes=[(magnitude, 1)]) for n, (magnitude, _) in enumerate(QUAKES))
    sources = source_model({ACTIVE: members}, 'cluster="true" tom="PoissonTOM" occurrence_rate="0.004"')
    path = job(tmp_path, files={"sources.xml": sources}, investigation_time=1)
    each = chances(BOORE, "PGA", 0.25, -0.2, 0.25)  # each member happens once in a cluster
    assert risk(path, "PGA", **PLAIN)["rate"][0, 0] == pytest.approx(0.004 * (1 - np.prod(1 - each)), rel=0.002)


def test_a_gsim_that_lacks_a_period_is_refused_unless_the_tree_takes_its_weight_away(tmp_path):
    with pytest.raises(HazdurError, match=rf"{AKKAR}.* does not give SA at .*4\.8 s"):
        risk(job(tmp_path / "plain", {BOORE: 0.5, AKKAR: 0.5}), "SA(1.6)", **PLAIN, shape_slope=1)

    with pytest.warns(HazdurWarning, match="carried on straight over 3%"):  # it ends at 4 s, and 3 T is 4.11 s
        beyond = risk(job(tmp_path / "short", AKKAR), "SA(1.37)", **PLAIN, shape_slope=1)
    assert beyond.attrs["shape_periods"][-1] == 4

    # With a shape slope of 1 only G counts, and here all of it is Boore's.
    periods = [f"SA({period})" for period in (0.3, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0)]
    tree = {BOORE: {"": 0.5} | dict.fromkeys(periods, 1), AKKAR: {"": 0.5} | dict.fromkeys(periods, 0)}
    weighted = risk(job(tmp_path / "weighted", tree), "SA(1.6)", **PLAIN, shape_slope=1)
    alone = risk(job(tmp_path / "alone"), "SA(1.6)", **PLAIN, shape_slope=1)
    assert weighted["rate"][0, 0] == pytest.approx(float(alone["rate"][0, 0]), rel=0.015)


def test_a_sampled_tree_and_a_site_beyond_reach(tmp_path):
    path = job(tmp_path, {BOORE: 0.999, AKKAR: 0.001}, sites="0 0.1, 0 3", number_of_logic_tree_samples=3)
    with pytest.warns(HazdurWarning, match="too little shaking"):
        result = risk(path, "PGA", **PLAIN | {"capacity": None}, fractiles=[0.5])
    assert result["map_flag"].values.tolist() == [0, 1]
    assert np.isnan(result["capacity"][1])
    assert RATES @ chances(BOORE, "PGA", float(result["capacity"][0]), 0, 0.25) == pytest.approx(2.0101e-4, rel=0.003)


def test_site_labels_choose_each_sites_tree(tmp_path):
    region = f'applyToTectonicRegionType="{ACTIVE}"'
    body = "".join(
        f'<logicTree logicTreeID="{name}">{branch_set("g", "gmpeModel", {gsim: 1}, region)}</logicTree>'
        for name, gsim in {"Default": BOORE, "Basin": AKKAR}.items()
    )
    files = {"gsims.xml": f"{HEAD}{body}</nrml>", "s.csv": "lon,lat,vs30,ilabel\n0,-0.1,400,0\n0,0.1,400,1\n"}
    path = job(tmp_path, files=files, sites=None, site_model_file="s.csv", site_labels={"Basin": 1})
    expected = [RATES @ chances(gsim, "PGA", 0.25, -0.2, 0.25) for gsim in (BOORE, AKKAR)]
    assert risk(path, "PGA", **PLAIN)["rate"][:, 0].values == pytest.approx(expected, rel=0.002)


def test_a_map_merges_its_ruptures_and_measures_the_error(tmp_path):
    random = np.random.default_rng(3)
    quakes = [(round(magnitude, 1), 10 ** (1 - magnitude)) for magnitude in np.arange(5, 7.6, 0.1)]
    sources = "".join(point(f"p{n}", f"{x:.3f} {y:.3f}", quakes) for n, (x, y) in enumerate(random.random((130, 2))))
    path = job(tmp_path, sources=sources, sites=", ".join(f"0.5 {n / 8}" for n in range(11)), truncation_level=3)
    asked = FRAME | {"capacity": None, "shape_slope": 1.07, "duration_tree": "standard"}
    merged, direct = risk(path, "SA(1.0)", **asked), risk(path, "SA(1.0)", **asked, direct=True)
    assert (merged.summation, direct.summation) == ("merged", "direct")
    assert 0 < merged.merging_error < 0.01
    for name in ("risk_targeted_amplitude", "rate", "strength_factor", "strength_factor_fractile"):
        assert merged[name].values == pytest.approx(direct[name].values, rel=0.01)


@pytest.mark.parametrize(
    ("given", "changes", "words"),
    [
        ("PGA", {"shape_slope": 1}, "a shape slope needs"),
        ("SA(4.0)", {"shape_slope": 1}, "up to 3.33 s"),
        ("PGA", {"duration": "DUR"}, "one duration"),
        ("PGA", {"duration_slope": None}, "no default"),
        ("PGA", {"reference_duration": None}, "without duration"),
        ("PGA", {"target_risk": 1}, "such as 0.01"),
        ("PGA", {"ida": IDA}, "one or the other"),
        ("PGA", {"capacity": 1e5}, "no rupture can collapse"),
        ("PGA", {"target_risk": 0.99}, "rarer than the target"),
    ],
)
def test_refusals(tmp_path, given, changes, words):
    with pytest.raises(HazdurError, match=words):
        risk(job(tmp_path), given, **FRAME | changes)


def test_the_steps_give_the_ratios_of_the_frames_records(data):
    spectra = pd.read_csv(data / "collapse" / "ida_rc_frame_spectra.csv.gz", index_col="record")
    table = pd.read_csv(IDA, comment="#")
    average = np.exp(np.log(spectra[[f"sa_{period:g}_g" for period in steps(1.71).round(2)]]).mean(axis=1))
    assert np.sort(spectra["sa_1.71_g"] / average) == pytest.approx(np.sort(table["sa_ratio"]), rel=2e-4)
