"""Our models inside the engine's own classical calculator."""

import subprocess
import sys

import numpy as np
import oracle
import pandas as pd
import pytest
from jobkit import NT, QUAKES, environment, make_job, make_scenario, reference_poe, stock_oq
from openquake.hazardlib import contexts, valid
from scipy import integrate, stats

import hazdur
import hazdur.plugin
from hazdur import HazdurError
from hazdur.plugin.inputs import gsims_for

DISTANCES = [oracle.km(degrees) for degrees in (0.1, 0.5, 1)]
LEVELS = (5, 10, 20, 40)
both_calculators = pytest.mark.parametrize("engine", [True, False], ids=["engine", "fast"])


def poe(job, engine=True):
    return hazdur.jobs.run(job, engine=engine)["hazard"]["poe"].values


def expected(sf):
    """Curves at the three sites from sf(level, magnitude, epicentral distance, site number)."""
    rates = [[sum(r * sf(x, m, d, s) for m, r in QUAKES) for x in LEVELS] for s, d in enumerate(DISTANCES)]
    return -np.expm1(-50 * np.array(rates))[:, None]


def test_reference_through_stock_oq_on_its_process_pool(tmp_path):
    job = oracle.REFERENCE / "point_source" / "job.ini"
    for file in job.parent.glob("*"):
        (tmp_path / file.name).write_text(file.read_text() + ("uniform_hazard_spectra = true\n" if file == job else ""))
    stock_oq(tmp_path / "job.ini", tmp_path / "out", OQ_IMPORT_PATH="hazdur.plugin", OQ_DISTRIBUTE="processpool")
    for k, frequency in enumerate((0.21, 1.1, 7.2)):
        (file,) = (tmp_path / "out").glob(f"hazard_curve-mean-DUR({frequency})*")
        np.testing.assert_allclose(
            pd.read_csv(file, comment="#").iloc[:, -7:], reference_poe()[:, k], rtol=1e-3, atol=1e-8
        )
    (spectra,) = (tmp_path / "out").glob("hazard_uhs*")
    assert 10 < pd.read_csv(spectra, comment="#").loc[0, "0.100000~DUR(1.1)"] < 20


@both_calculators
@pytest.mark.parametrize(("floor", "truncation"), [(0, 2), (6.5, 3)])
def test_floor_and_truncation(tmp_path, engine, floor, truncation):
    job = make_job(tmp_path, f"{NT}\nmin_intensity = {floor}", truncation_level=truncation)
    wanted = expected(lambda x, m, d, _: oracle.duration_sf(x, 1.1, m, d, 8, floor, truncation))
    np.testing.assert_allclose(poe(job, engine), wanted, rtol=2e-4)


@both_calculators
def test_no_scatter_gives_the_median(tmp_path, engine):
    wanted = expected(lambda x, m, d, _: oracle.duration_sf(x, 1.1, m, d, 8) > 0.5)
    np.testing.assert_allclose(poe(make_job(tmp_path, truncation_level=0), engine), wanted, rtol=1e-5)


@both_calculators
def test_geology_in_the_site_model_reaches_the_intensity(tmp_path, engine):
    files = {"sites.csv": "lon,lat,geology_class\n0,0.1,2\n0,0.5,1\n0,1.0,0\n"}
    job = make_job(tmp_path, files=files, sites=None, site_model_file="sites.csv")
    wanted = expected(lambda x, m, d, s: oracle.duration_sf(x, 1.1, m, d, 8, geology=2 - s))
    np.testing.assert_allclose(poe(job, engine), wanted, rtol=2e-4)


@both_calculators
@pytest.mark.parametrize(
    ("equation", "site"),
    [
        ("3.6", {"geology_class": 0, "soil_class": 2}),
        ("3.10", {"rock_distance": 25, "rock_angle": 90}),
        ("3.12", {"z_sed": 2.5}),
    ],
)
def test_site_inputs_as_columns_or_constants(tmp_path, engine, equation, site):
    inputs = {name.replace("z_sed", "sediment_depth"): value for name, value in site.items()}
    model = hazdur.NovikovaTrifunac1994(equation, "vertical")

    def sf(x, m, d, _):
        p = model.predict(magnitude=m, epicentral_distance=d, depth=8, frequency=1.1, **inputs)
        return float(p.sf(x)) * (oracle.intensity(m, d, 8) >= 5)

    gsim, wanted = f'{NT}\nequation = {equation}\ncomponent = "vertical"\n', expected(sf)
    table = pd.DataFrame({"lon": 0, "lat": [0.1, 0.5, 1], **site}).to_csv(index=False)
    columns = make_job(tmp_path / "a", gsim, files={"s.csv": table}, site_model_file="s.csv")
    constants = make_job(tmp_path / "b", gsim + "".join(f"{name} = {value}\n" for name, value in inputs.items()))
    for job in (columns, constants):
        np.testing.assert_allclose(poe(job, engine), wanted, rtol=2e-4)


@both_calculators
def test_intensity_model_is_integrated(tmp_path, engine):
    def sf(x, m, d, _):
        hypocentral = np.hypot(d, 8)
        cmaker = contexts.simple_cmaker([valid.gsim("AllenEtAl2012Rhypo")], ["MMI"])
        ctx = cmaker.new_ctx(1)
        ctx.mag, ctx.rhypo = m, hypocentral
        mean, sigma = cmaker.get_mean_stds([ctx])[:2].ravel()
        return integrate.fixed_quad(
            lambda i: (
                stats.norm.pdf(i, mean, sigma)
                * [oracle.q_sf(x / oracle.estimate(1.1, k, hypocentral), 3.5, 1.1, 7.1) for k in i]
            ),
            5,
            max(mean, 5) + 7 * sigma,
            n=20,
        )[0]

    job = make_job(tmp_path, f'{NT}\nintensity_model = "AllenEtAl2012Rhypo"')
    np.testing.assert_allclose(poe(job, engine), expected(sf), rtol=5e-4)


@pytest.mark.parametrize("name", gsims_for("MMI"))
def test_every_intensity_model_of_the_engine(tmp_path, name):
    job = make_job(tmp_path, f'{NT}\nintensity_model = "{name}"', truncation_level=3)
    direct = poe(job)
    assert direct[0, 0, 0] > 0.01
    np.testing.assert_allclose(poe(job, engine=False), direct, rtol=2e-3)


@both_calculators
def test_bracketed(tmp_path, engine):
    job = make_job(tmp_path, "LeeGreenBracketed", levels={"DBRACKET": list(LEVELS)}, reference_vs30_value=300)
    wanted = expected(lambda x, m, d, _: oracle.bracketed_sf(x, m, np.hypot(d, 8), 1))
    np.testing.assert_allclose(poe(job, engine), wanted, rtol=2e-3)  # the engine's rrup is a chord


def test_spectra_share_a_tree_with_an_ordinary_gsim(tmp_path):
    def sf(x, m, d, _):
        psv = 2.54 * 10 ** (0.313 * oracle.intensity(m, d, 8) - 1.436 + 0.0376 * 2)
        return np.exp(-np.exp(3.869 * np.log10(x / 100 * 980.665 * 0.9 / (2 * np.pi) / psv) - 0.45))

    ours, levels = "[TrifunacLee1979]\nsediment_depth = 2", {"SA(0.9)": [x / 100 for x in LEVELS]}
    theirs = poe(make_job(tmp_path / "a", "BooreAtkinson2008", levels=levels))
    mixed = poe(make_job(tmp_path / "b", {"BooreAtkinson2008": 0.4, ours: 0.6}, levels=levels))
    np.testing.assert_allclose(mixed, 0.4 * theirs + 0.6 * expected(sf), rtol=2e-4)


@both_calculators
def test_1976_and_1994_share_a_tree_beyond_the_1976_bands(tmp_path, engine):
    def sf(x, m, d, _):
        i = oracle.intensity(m, d, 8)
        return stats.truncnorm.sf(x, -(37.6 - 3.21 * i) / 8.63, np.inf, 37.6 - 3.21 * i, 8.63) * (i >= 5)

    levels = {"DUR(1.1)": list(LEVELS), "DUR(21.0)": list(LEVELS)}
    tree = {NT: {"": 0.7, "DUR(21.0)": 1}, "TrifunacWestermo1976": {"": 0.3, "DUR(21.0)": 0}}
    alone, found = (
        poe(make_job(tmp_path / "a", levels=levels)),
        poe(make_job(tmp_path / "b", tree, levels=levels), engine),
    )
    np.testing.assert_allclose(found[:, :1], 0.7 * alone[:, :1] + 0.3 * expected(sf), rtol=2e-4)
    np.testing.assert_allclose(found[:, 1], alone[:, 1], rtol=1e-5)


def test_a_users_table_in_the_engine(tmp_path):
    table = pd.read_csv(hazdur.NovikovaTrifunac1994.layouts[0].path, dtype={"equation": str}).iloc[5:6]
    doubled = table.assign(**{name: 2 * table[name] for name in ("a1h", "a19", "a4", "a20")}).to_csv(index=False)
    job = make_job(tmp_path, f'{NT}\ncoefficients_file = "own.csv"', files={"own.csv": doubled})
    np.testing.assert_allclose(
        poe(job), expected(lambda x, m, d, _: oracle.duration_sf(x / 2, 1.1, m, d, 8)), rtol=2e-4
    )


RUN_OTHERS = """
import sys, hashlib
if sys.argv[1] == "with":
    import hazdur.plugin
from openquake.calculators import base
from openquake.commonlib import dbapi, logs
from openquake.server.db import actions
actions.upgrade_db(dbapi.db)
for job, name in zip(sys.argv[2:], ("hcurves-rlzs", "gmf_data/PGA")):
    with logs.init(job, log_level="error") as log:
        calculator = base.calculators(log.get_oqparam(), log.calc_id)
        calculator.run()
        values = calculator.datastore[name][:]
        print("RESULT", values.max() > 0, hashlib.sha256(values.tobytes()).hexdigest())
"""


def test_other_gsims_are_bit_identical(tmp_path):
    classical = make_job(tmp_path / "a", "BooreAtkinson2008", levels={"PGA": [0.01, 0.1, 0.5]}, truncation_level=3)
    scenario = make_scenario(
        tmp_path / "b",
        "BooreAtkinson2008",
        "PGA, SA(1.0)",
        50,
        ground_motion_correlation_model="JB2009",
        ground_motion_correlation_params={"vs30_clustering": False},
    )
    outputs = []
    for mode in ("with", "without"):
        done = subprocess.run(
            [sys.executable, "-c", RUN_OTHERS, mode, classical, scenario],
            env=environment(),
            capture_output=True,
            text=True,
        )
        outputs.append([line for line in done.stdout.splitlines() if line.startswith("RESULT True")])
        assert len(outputs[-1]) == 2, done.stderr
    assert outputs[0] == outputs[1]


SA = {"levels": {"SA(0.5)": [0.1, 0.2]}}
LEE = "[TrifunacLee1979]\nsediment_depth = 2"


@pytest.mark.parametrize(
    ("gsims", "settings", "words"),
    [
        (
            NT,
            {
                "calculation_mode": "disaggregation",
                "poes_disagg": 0.1,
                "mag_bin_width": 1,
                "distance_bin_width": 9,
                "coordinate_bin_width": 1,
                "num_epsilon_bins": 3,
            },
            "disaggregation.*hazdur disagg",
        ),
        (LEE, {**SA, "imt_ref": "SA(0.5)", "poes": 0.1}, "conditional spectra"),
        (NT, {"postproc_func": "conditional_spectrum.main"}, "postproc_func"),
        (NT, {"amplification_csv": "sources.xml"}, "amplification"),
        (NT, {"station_data_file": "sources.xml"}, "station_data"),
        (NT, {"cross_correlation": "GodaAtkinson2009"}, "cross_correlation"),
        (LEE, {**SA, "ground_motion_correlation_model": "JB2009"}, "ground_motion_correlation_model"),
        (LEE, {**SA, "horiz_comp_to_geom_mean": "true"}, "horiz_comp_to_geom_mean"),
        (
            "[ModifiableGMPE]\ngmpe.NovikovaTrifunac1994 = {}\nset_scale_median_scalar.scaling_factor = 2",
            {},
            "ModifiableGMPE",
        ),
        ("[AvgGMPE]\nb1.NovikovaTrifunac1994.weight = 0.5\nb2.TrifunacWestermo1976.weight = 0.5", {}, "AvgGMPE"),
        (f"{NT}\nmixture_model = {{factors = [1.0], weights = [1.0]}}", {}, "mixture_model"),
        ("AfshariStewart2016", {}, r"AfshariStewart2016 does not define DUR\(1\.1\)"),
        (NT, {"levels": {"PGA": [0.1]}}, "predicts only DUR"),
        (NT, {"levels": {"DUR(30)": [1.0]}}, "covers 0.075-21 Hz"),
        (f'{NT}\nequation = "3.4"', {}, "needs geology_class"),
        (f'{NT}\nequation = "3.12"', {}, "needs z_sed"),
        (f'{NT}\nequation = "3.8"', {}, "has lost"),
        (f"{NT}\nmin_intesity = 6", {}, "did you mean 'min_intensity'"),
        (f'{NT}\nintensity_model = "BooreAtkinson2008"', {}, "unknown intensity_model"),
        ("[LeeGreenBracketed]\nmin_intensity = 5", {"levels": {"DBRACKET": [1.0]}}, "takes no min_intensity"),
        ("Housner1965", {}, "without scatter"),
        ("NovikovaTrifunak1994", {}, "did you mean 'NovikovaTrifunac1994'"),
    ],
)
def test_refusals_name_their_cause(tmp_path, gsims, settings, words):
    from hazdur.calculator.job.job import Job

    with pytest.raises(HazdurError, match=words):
        Job(make_job(tmp_path, gsims, **settings))


def test_collapsing_the_tree_is_refused(tmp_path):
    with pytest.raises(HazdurError, match="AvgPoeGMPE"):
        poe(make_job(tmp_path, {NT: 0.5, "TrifunacWestermo1976": 0.5}, collapse_gsim_logic_tree="g0"))


def test_no_unpatched_path_gets_a_mean_and_sigma():
    cmaker = contexts.simple_cmaker([valid.gsim(NT)], ["DUR(1.1)"])
    with pytest.raises(HazdurError, match="no lognormal mean and sigma"):
        cmaker.get_mean_stds([cmaker.new_ctx(1)])
