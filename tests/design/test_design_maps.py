"""Design-duration maps, maps above a floor on amplitude, and what each says about how far to trust it."""

import numpy as np
import oracle
import pytest
import xarray as xr
from jobkit import ACTIVE, HEAD, NT, QUAKES, STABLE, branch_set, make_job, mfd, moments, point, source_model
from openquake.hazardlib import valid
from scipy import optimize, special, stats
from source_kinds import AREA, SECTIONS, SOURCES, line, multi_fault, timed

import hazdur
from hazdur import HazdurError, HazdurWarning, RangeWarning
from hazdur.calculator import model_setup
from hazdur.design.tables import percentile_table

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
BOORE = "BooreAtkinson2008"
PGA = {"levels": {"PGA": [0.1]}, "sites": "0 0.1"}
BOMMER = {"duration": "D5-75", "duration_model": "BommerEtAl2009RSD"}
R_WITH_PGA = -0.442


def each_quake(gsim, imt, epicentral):
    return np.array([moments(gsim, imt, magnitude, epicentral) for magnitude, _ in QUAKES]).T


MAGNITUDES, RATES = np.array(QUAKES).T


def test_amplitudes_and_return_periods_in_one_pass_by_hand(tmp_path):
    job = make_job(tmp_path, BOORE, **PGA | {"sites": "0 0.1, 0 0.3"})
    result = hazdur.jobs.conditional(job, ["SA(1.0)", "PGA"], return_period=[2475, 475], correlation=-0.3, **BOMMER)
    assert result["percentile"].dims == ("site", "imt", "return_period", "region", "quantile")
    assert result["imt"].values.tolist() == ["SA(1.0)", "PGA"]
    for site, imt, period in [(0, "PGA", 475), (1, "SA(1.0)", 2475), (1, "PGA", 2475)]:
        distance = oracle.km(float(result["lat"][site]))
        mu, sigma = each_quake(BOORE, imt, distance)
        log_level = optimize.brentq(lambda x, m=mu, s=sigma, t=period: RATES @ stats.norm.sf(x, m, s) - 1 / t, -9, 3)
        weights = RATES * stats.norm.pdf(log_level, mu, sigma)
        middle, spread = each_quake("BommerEtAl2009RSD", "RSD575", distance)
        middle = middle - 0.3 * spread * (log_level - mu) / sigma

        found = result.sel(site=site, imt=imt, return_period=period, region="all")
        assert found["level"] == pytest.approx(np.exp(log_level), rel=1e-3)
        assert found["mean_magnitude"] == pytest.approx(np.average(MAGNITUDES, weights=weights), rel=1e-3)
        assert found["mean_distance"] == pytest.approx(np.hypot(distance, 8), rel=2e-3)
        below = stats.norm.cdf(np.log(found["percentile"].values[:, None]), middle, spread * 0.91**0.5)
        np.testing.assert_allclose(below @ weights / weights.sum(), [0.16, 0.5, 0.84], atol=5e-4)


def test_weighted_duration_models_mix_their_distributions(tmp_path):
    job = make_job(tmp_path, BOORE, **PGA)
    names = "AfshariStewart2016", "PinillaRamos2024"
    apart = [hazdur.jobs.conditional(job, "PGA", level=0.2, duration="D5-75", duration_model=n)["cdf"] for n in names]
    weighted = {ACTIVE: dict(zip(names, (0.3, 0.7), strict=True))}
    both = hazdur.jobs.conditional(job, "PGA", level=0.2, duration="D5-75", duration_model=weighted)
    np.testing.assert_allclose(both["cdf"], 0.3 * apart[0] + 0.7 * apart[1], atol=1e-9)
    assert "PinillaRamos2024 (0.7)" in both.models_by_region


def test_a_quiet_site_is_flagged_and_the_rest_go_on(tmp_path):
    job = make_job(tmp_path, BOORE, **PGA | {"sites": "0 0.1, 0 9"})
    with pytest.warns(HazdurWarning, match=r"site 1 \(0, 9\): too little shaking"):
        result = hazdur.jobs.conditional(job, "PGA", return_period=475, draws=3, **BOMMER)
    assert result["map_flag"].values.tolist() == [0, 1]
    assert result["level"][1] == 0
    assert np.isnan(result["percentile"][1]).all()
    assert np.isfinite(result["percentile"][0]).all()
    assert "too little shaking" in result.warnings


def test_maps_above_a_floor_on_amplitude_by_hand(tmp_path):
    job = make_job(tmp_path, BOORE, **PGA)
    result = hazdur.jobs.run(job, min_shaking="PGA=0.1", **BOMMER)["hazard"]
    mu, sigma = each_quake(BOORE, "PGA", oracle.km(0.1))
    middle, spread = each_quake("BommerEtAl2009RSD", "RSD575", oracle.km(0.1))
    both = stats.multivariate_normal(cov=[[1, R_WITH_PGA], [R_WITH_PGA, 1]])
    for seconds in result["duration"].values[[8, 20, 32]]:
        rate = RATES @ both.cdf(np.column_stack([(mu - np.log(0.1)) / sigma, (middle - np.log(seconds)) / spread]))
        assert result["poe"].sel(duration=seconds).item() == pytest.approx(-np.expm1(-50 * rate), rel=3e-3)
    assert (result.min_shaking, result.correlation) == ("PGA=0.1", R_WITH_PGA)


def test_a_floor_on_amplitude_with_our_spectrum_and_weighted_models(tmp_path):
    job = make_job(tmp_path, BOORE, **PGA, quantiles="0.1 0.9")
    result = hazdur.jobs.run(job, min_shaking="pga=0.1", duration="DUR(1.1)", correlation=0)["hazard"]
    shaken = RATES * stats.norm.sf(np.log(0.1), *each_quake(BOORE, "PGA", oracle.km(0.1)))
    seconds = result["duration"].values[30]
    rates = shaken * [oracle.duration_sf(seconds, 1.1, m, oracle.km(0.1), 8, floor=0) for m in MAGNITUDES]
    assert result["poe"].sel(duration=seconds).item() == pytest.approx(-np.expm1(-50 * rates.sum()), rel=3e-3)

    names = "AfshariStewart2016", "KemptonStewart2006"
    apart = [hazdur.jobs.run(job, min_shaking="PGA=0.1", duration_model=name)["hazard"]["poe"] for name in names]
    both = hazdur.jobs.run(job, min_shaking="PGA=0.1", duration_model={"*": dict.fromkeys(names, 0.5)})["hazard"]
    np.testing.assert_allclose(both["poe"], (apart[0] + apart[1]) / 2, rtol=1e-5)
    np.testing.assert_allclose(both["poe_quantile"].sel(quantile=0.1), np.minimum(*apart), rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"duration": "D5-75"}, "needs a floor"),
        ({"min_shaking": "0.1"}, "PGA=0.1"),
        ({"min_shaking": "PGA=-1"}, "positive level"),
        ({"min_shaking": "D5-75=3"}, "is a duration"),
        ({"min_shaking": "PGA=0.1", "engine": True}, "none of"),
    ],
)
def test_refusals_of_a_floor_on_amplitude(tmp_path, options, words):
    with pytest.raises(HazdurError, match=words):
        hazdur.jobs.run(make_job(tmp_path, BOORE, **PGA), **options)


def test_outside_share_is_the_share_of_the_hazard_in_every_command(tmp_path):
    def by_hand(seconds):  # of the three earthquakes, the M 7 is beyond the model's data
        rates = RATES * [oracle.duration_sf(seconds, 1.1, m, oracle.km(0.1), 8) for m in MAGNITUDES]
        return rates[2] / rates.sum()

    job = make_job(tmp_path / "a", sites="0 0.1", levels={"DUR(1.1)": np.geomspace(2, 80, 40).tolist()})
    for engine in (False, True):
        with pytest.warns(RangeWarning, match=r"% of the hazard comes from outside the data .*magnitude 4-6\.5"):
            result = hazdur.jobs.run(job, engine=engine)["hazard"]
        expected = [by_hand(seconds) for seconds in result["uniform_hazard"].values.ravel()]
        np.testing.assert_allclose(result["outside_share"].values.ravel(), expected, rtol=5e-3)
    assert hazdur.jobs.disaggregate(job, level=20)["outside_share"].item() == pytest.approx(by_hand(20), rel=1e-4)

    amplitude = make_job(tmp_path / "b", BOORE, **PGA)
    weights = RATES * stats.norm.pdf(np.log(0.3), *each_quake(BOORE, "PGA", oracle.km(0.1)))
    result = hazdur.jobs.conditional(amplitude, "PGA", level=0.3, duration="DUR(1.1)")
    np.testing.assert_allclose(result["outside_share"], weights[2] / weights.sum(), rtol=1e-3)
    # The engine's models declare no range, so their share is unknown, and not 0.
    assert np.isnan(hazdur.jobs.conditional(amplitude, "PGA", level=0.3, **BOMMER)["outside_share"]).all()
    assert np.isnan(hazdur.jobs.run(amplitude)["hazard"]["outside_share"]).all()


MEGATHRUST = f"""<characteristicFaultSource id="m" name="m">{mfd([(9.0, 0.004)])}<rake>90</rake><surface>
<simpleFaultGeometry>{line("0 0 0 9")}<dip>20</dip><upperSeismoDepth>5</upperSeismoDepth>
<lowerSeismoDepth>30</lowerSeismoDepth></simpleFaultGeometry></surface></characteristicFaultSource>"""


def test_a_floor_that_drops_the_rupture_under_a_site_says_so(tmp_path):
    settings = {"sources": MEGATHRUST, "sites": "0.3 0.2, 0.3 4.5", "rupture_mesh_spacing": 8}
    with pytest.warns(HazdurWarning, match=r"at 1 of 2 sites .* nearest point \(at 0.3, 0.2, once in 250 years"):
        result = hazdur.jobs.run(make_job(tmp_path, **settings))["hazard"]
    np.testing.assert_allclose(result["dropped_rate"], [0.004, 0])
    mended = hazdur.jobs.run(make_job(tmp_path, f'{NT}\nintensity_model = "AllenEtAl2012"', **settings))["hazard"]
    assert np.all(mended["uniform_hazard"] > 0)
    assert "nearest point" not in mended.warnings


NGA = {
    "ChiouYoungs2008": 0.4,
    "CampbellBozorgnia2008": 0.3,
    '[NSHMP2014]\ngmpe_name = "AbrahamsonEtAl2014"\nsgn = 0': 0.3,
}
REGION = {
    "sites": None,
    "region": "9.8 49.7, 11.1 49.7, 11.1 50.5, 9.8 50.5",
    "region_grid_spacing": 33,
    "reference_depth_to_2pt5km_per_sec": 2,
    "truncation_level": 3,
    "width_of_mfd_bin": 0.07,
    "area_source_discretization": 10,
    "rupture_mesh_spacing": 3,
}


def test_merged_maps_are_within_a_percent_of_the_direct_sum(tmp_path):
    job = make_job(
        tmp_path, NGA, AREA + SOURCES["simple"], levels={"PGA": np.geomspace(0.01, 3, 30).tolist()}, **REGION
    )

    def both_ways(compute):
        merged, direct = compute(direct=False), compute(direct=True)
        assert (merged.summation, direct.summation) == ("merged", "direct")
        return merged, direct

    options = {"return_period": [475, 2475], "duration": "D5-75"}
    merged, direct = both_ways(
        lambda direct: hazdur.jobs.conditional(job, ["PGA", "SA(1.0)"], direct=direct, **options)
    )
    for name in ("level", "percentile", "mean_magnitude", "mean_distance"):
        np.testing.assert_allclose(merged[name], direct[name], rtol=0.01)
    for floor in (None, "PGA=0.1"):
        merged, direct = both_ways(
            lambda direct, floor=floor: hazdur.jobs.run(job, min_shaking=floor, direct=direct)["hazard"]
        )
        rarest = [result["uniform_hazard"].sel(return_period=2475) for result in (merged, direct)]
        np.testing.assert_allclose(*rarest, rtol=0.01)


def test_a_merged_intensity_model_is_within_a_percent_too(tmp_path, monkeypatch):
    monkeypatch.setattr(model_setup, "_FEW_RUPTURES", 0)
    levels = {"DUR(1.1)": np.geomspace(1, 200, 40).tolist()}
    job = make_job(tmp_path, f'{NT}\nintensity_model = "AllenEtAl2012"', AREA, levels=levels, **REGION)
    merged, direct = (hazdur.jobs.run(job, direct=direct)["hazard"] for direct in (False, True))
    assert merged.summation == "merged"
    np.testing.assert_allclose(merged["uniform_hazard"], direct["uniform_hazard"], rtol=0.01)
    np.testing.assert_allclose(merged["outside_share"], direct["outside_share"], atol=0.02)


def test_a_gsim_that_reads_one_magnitude_gets_one_at_a_time(tmp_path, monkeypatch):
    def compute(self, ctx, imts, mean, sig, tau, phi):
        mean[:] = ctx.mag[0] - 5 - np.log(ctx.rrup + 10)
        sig[:] = 0.6

    monkeypatch.setattr(type(valid.gsim("SadighEtAl1997")), "compute", compute)
    monkeypatch.setattr(model_setup, "_FEW_RUPTURES", 0)
    job = make_job(tmp_path, "SadighEtAl1997", AREA, levels={"PGA": [0.05, 0.2]}, **REGION | {"width_of_mfd_bin": 0.4})
    fast, engine = (hazdur.jobs.run(job, engine=engine)["hazard"] for engine in (False, True))
    assert fast.summation == "merged"
    np.testing.assert_allclose(fast["poe"], engine["poe"], rtol=0.01, atol=1e-5)


MIXTURES = [
    '[NSHMP2014]\ngmpe_name = "BooreEtAl2014"\nsgn = 0',
    "[BooreEtAl2014]\nmixture_model = {factors = [0.8, 1.2], weights = [0.5, 0.5]}",
    "[AvgPoeGMPE]\nb1.BooreEtAl2014.weight = 0.3\nb2.SadighEtAl1997.weight = 0.7",
]


@pytest.mark.parametrize("gsim", MIXTURES, ids=["epistemic", "sigma", "average"])
def test_a_mixture_gsim_gives_the_engines_curve_and_its_slope(tmp_path, gsim):
    target = hazdur.jobs.conditional(make_job(tmp_path, gsim, **PGA), "PGA", return_period=2475, **BOMMER)
    level = target["level"].item()
    job = make_job(tmp_path, gsim, **PGA | {"levels": {"PGA": [0.98 * level, level, 1.02 * level]}})
    rates = -np.log1p(-hazdur.jobs.run(job, engine=True)["hazard"]["poe"].values.ravel()) / 50
    assert rates[1] == pytest.approx(1 / 2475, rel=1e-3)
    assert target["rate_density"].item() == pytest.approx((rates[0] - rates[2]) / (0.04 * level), rel=5e-3)


def test_a_wrapper_for_average_sa_gives_its_own_models_plain_sa(tmp_path):
    wrapped = '[GenericGmpeAvgSA]\ngmpe_name = "BooreEtAl2014"\navg_periods = [0.5, 1.0]\ncorr_func = "baker_jayaram"'
    levels = [
        hazdur.jobs.conditional(make_job(tmp_path, gsim, **PGA), "SA(0.5)", return_period=2475, **BOMMER)[
            "level"
        ].item()
        for gsim in (wrapped, "BooreEtAl2014")
    ]
    assert levels[0] == pytest.approx(levels[1])


def test_a_deep_source_is_outside_a_crustal_models_data(tmp_path):
    deep = point().replace('depth="8"', 'depth="60"').replace("<lowerSeismoDepth>20", "<lowerSeismoDepth>90")
    job = make_job(tmp_path, "SadighEtAl1997", deep, **PGA)
    with pytest.warns(hazdur.RangeWarning, match="not crustal"):
        result = hazdur.jobs.conditional(job, "PGA", level=0.03, duration="D5-75", duration_model="AfshariStewart2016")
    assert result["outside_share"].sel(region="all").item() == pytest.approx(1)


@pytest.mark.parametrize("chance", [2e-4, 0.3])  # as good as Poisson, and far from it
def test_a_fault_system_gives_the_engines_curves(tmp_path, chance):
    files = {"sources.xml": timed(source_model({ACTIVE: multi_fault(chance)})), "sections.xml": SECTIONS}
    settings = REGION | {"source_model_file": "sources.xml sections.xml", "levels": {"PGA": [0.05, 0.2, 0.6]}}
    job = make_job(tmp_path, NGA, None, files, **settings)
    fast, engine = (hazdur.jobs.run(job, engine=engine)["hazard"] for engine in (False, True))
    assert fast.calculator == "hazdur"
    np.testing.assert_allclose(fast["poe"], engine["poe"], rtol=5e-3, atol=2e-7)
    assert np.isfinite(fast["fault_lon"]).sum() == 8


def test_site_labels_choose_each_sites_tree(tmp_path):
    trees = {"Default": {BOORE: 0.6, "SadighEtAl1997": 0.4}, "Basin": {"AkkarBommer2010": 0.1, "SadighEtAl1997": 0.9}}
    region = f'applyToTectonicRegionType="{ACTIVE}"'
    body = "".join(
        f'<logicTree logicTreeID="{name}">{branch_set("g", "gmpeModel", gsims, region)}</logicTree>'
        for name, gsims in trees.items()
    )
    files = {"gsims.xml": f"{HEAD}{body}</nrml>", "s.csv": "lon,lat,vs30,ilabel\n0,0.1,400,0\n0,0.2,400,1\n"}
    settings = {"sites": None, "site_model_file": "s.csv", "site_labels": {"Basin": 1}, "levels": {"PGA": [0.1]}}
    labelled = hazdur.jobs.conditional(
        make_job(tmp_path, BOORE, None, files, **settings), "PGA", return_period=475, **BOMMER
    )
    for site, gsims in enumerate(trees.values()):
        job = make_job(tmp_path / str(site), gsims, **PGA | {"sites": f"0 0.{site + 1}"})
        alone = hazdur.jobs.conditional(job, "PGA", return_period=475, **BOMMER)
        xr.testing.assert_allclose(labelled["percentile"][site].variable, alone["percentile"][0].variable)


def test_intensity_is_normal_and_not_lognormal(tmp_path):
    job = make_job(tmp_path, "AllenEtAl2012Rhypo", levels={"MMI": [5.0, 7.0]}, sites="0 0.1")
    rate = RATES @ stats.norm.sf(7, *each_quake("AllenEtAl2012Rhypo", "MMI", oracle.km(0.1)))
    assert hazdur.jobs.disaggregate(job, level=7)["rate"].item() == pytest.approx(rate, rel=1e-4)
    assert hazdur.jobs.disaggregate(job, return_period=1 / rate)["level"].item() == pytest.approx(7, rel=1e-4)
    assert hazdur.jobs.run(job)["hazard"]["poe"].values.ravel()[1] == pytest.approx(-np.expm1(-50 * rate), rel=1e-4)


def test_a_flat_curve_is_disaggregated_at_its_step(tmp_path):
    job = make_job(tmp_path, NT, point(quakes=[(6.0, 0.01)]), sites="0 0.1", truncation_level=0)
    result = hazdur.jobs.disaggregate(job, return_period=475)
    assert result["rate"].item() == pytest.approx(0.01)
    assert oracle.duration_sf(result["level"].item(), 1.1, 6, oracle.km(0.1), 8) == pytest.approx(0.5, rel=1e-4)


def test_a_disaggregation_takes_the_jobs_bins_and_realization(tmp_path):
    settings = {"calculation_mode": "disaggregation", "sites": "0 0.1", "poes_disagg": 0.1, "num_rlzs_disagg": 1}
    edges = {"mag": [5, 5.5, 6.5, 7], "dist": [0, 20, 100]}
    gsims = {"TrifunacWestermo1976": 0.5, NT: 0.5}
    job = make_job(tmp_path, gsims, rlz_index=1, disagg_bin_edges=edges, **settings)
    result = hazdur.jobs.disaggregate(job, level=20).sel(site=0)
    expected = RATES * [oracle.duration_sf(20, 1.1, m, oracle.km(0.1), 8) for m in MAGNITUDES]
    np.testing.assert_allclose(result["by_magnitude"], expected, rtol=1e-5)
    assert result["magnitude"].attrs["edges"].tolist() == edges["mag"]
    with pytest.raises(HazdurError, match="numbered 0 to 1"):
        hazdur.jobs.disaggregate(make_job(tmp_path, gsims, rlz_index=2, **settings))
    with pytest.raises(HazdurError, match="span the magnitudes 6 to 7"):
        hazdur.jobs.disaggregate(make_job(tmp_path, disagg_bin_edges={"mag": [6, 7]}, **settings))


def test_each_region_has_its_default_model_and_correlation(tmp_path):
    sources = {ACTIVE: point("a"), "Subduction Interface": point("b", "0 0.9", [(8.0, 0.004)])}
    result = hazdur.jobs.conditional(make_job(tmp_path, BOORE, sources, **PGA), "PGA", level=0.1, duration="D5-75")
    assert result.models_by_region == f"{ACTIVE}: AfshariStewart2016; Subduction Interface: PinillaRamosInterface"
    assert np.isnan(result.correlation)
    assert (
        "AfshariStewart2016, PGA: -0.442; Subduction Interface, PinillaRamosInterface, PGA: -0.539"
        in result.correlation_by_region
    )
    distance = oracle.km(0.8)
    mu, sigma = moments(BOORE, "PGA", 8, distance)
    alone = hazdur.PinillaRamosInterface().predict(magnitude=8, rupture_distance=np.hypot(distance, 8), vs30=400)
    expected = alone.ppf(special.ndtr(-0.539 * (np.log(0.1) - mu) / sigma)).item()
    found = result["percentile"].sel(site=0, region="Subduction Interface", quantile=0.5)
    assert found == pytest.approx(expected, rel=2e-3)
    stable = make_job(tmp_path, BOORE, {STABLE: point()}, **PGA)
    with pytest.warns(hazdur.HazdurWarning, match="one source and is disputed"):
        result = hazdur.jobs.conditional(stable, "PGA", level=0.1, duration="D5-75")
    assert result.attrs["models_by_region"] == f"{STABLE}: LeeGreen2014"


def test_faults_that_workers_lay_out_give_the_same_map(tmp_path, monkeypatch):
    faults = "".join(SOURCES[kind] for kind in ("simple", "characteristic", "complex")) + multi_fault()
    files = {"sources.xml": timed(source_model({ACTIVE: faults})), "sections.xml": SECTIONS}
    gsim = '[NSHMP2014]\ngmpe_name = "BooreEtAl2014"\nsgn = 0'
    settings = {"source_model_file": "sources.xml sections.xml", "sites": "10.3 50.15, 10.6 49.9"}
    job = make_job(tmp_path, gsim, files=files, levels={"PGA": [0.1]}, **settings)
    here = hazdur.jobs.conditional(job, "PGA", return_period=2475, duration="D5-75")
    assert here.amplitude_models == "BooreEtAl2014 in NSHMP2014"

    monkeypatch.setenv("OQ_DISTRIBUTE", "threadpool")
    monkeypatch.setattr("openquake.baselib.parallel.num_cores", 2)
    monkeypatch.setattr("hazdur.calculator.sources.blocks._SERIAL_SOURCES", 1)
    there = hazdur.jobs.conditional(job, "PGA", return_period=2475, duration="D5-75", cache=False)
    np.testing.assert_allclose(there["percentile"], here["percentile"], rtol=1e-9)


def test_tables_give_each_amplitude_its_own_units(tmp_path):
    job = make_job(tmp_path, "CampbellBozorgnia2008", levels={"PGA": [0.1]}, reference_depth_to_2pt5km_per_sec=2)
    design = {"return_period": 475, "duration": "D5-75", "correlation": 0.2}
    table = percentile_table(hazdur.jobs.conditional(job, ["PGA", "PGV", "PGD"], **design))
    assert dict(zip(table["given"], table["given_units"], strict=True)) == {"PGA": "g", "PGV": "cm/s", "PGD": "cm"}
