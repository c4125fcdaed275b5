"""The models of significant duration in the engine's calculators."""

import logging

import numpy as np
import oracle
import pandas as pd
import pytest
from jobkit import QUAKES, make_job, make_scenario, point, stock_oq
from openquake.hazardlib import valid
from openquake.hazardlib.contexts import ContextMaker
from scipy import stats

import hazdur
from hazdur.plugin import vetting

LEVELS = np.array([0.5, 2.0, 8.0, 20.0, 50.0])
AFSHARI = "[HazdurAfshariStewart2016]"


def slab_sf(magnitude, distance, vs30, end):
    """Pinilla-Ramos's slab model for Japan, written out, with the normal cut at 3 standard deviations."""
    source = 0.34 * 10 ** (0.5 * (min(magnitude, 6) - 4.25)) + 2.77 * max(magnitude - 6, 0) / 2.5
    median = source + 0.059 * distance - 1.48 * np.log(vs30 / 3100)
    sigma = 0.3035 - 0.0188 * distance / 100 + 0.004 * (distance / 100) ** 2
    sigma += -0.0288 * magnitude + 0.0019 * magnitude**2 + 0.0038 * np.log(vs30)
    if end == 20:
        ratio = 0.13083025 - 0.0179457 + 0.00764049 * magnitude + 0.00701796 * distance / 100
        ratio += 0.01968596 * np.log(vs30 / 3100)
        a, b = ratio**0.25 * sigma, 0.25 * median**0.25 * ratio**-0.75 * 0.03838868
        median, sigma = ratio * median, np.sqrt(a * a + b * b + 2 * 0.26652301 * a * b)
    return stats.truncnorm(-3, 3, median**0.25, sigma).sf(LEVELS**0.25)


def test_power_normal_curves_from_stock_oq_match_an_independent_sum(tmp_path):
    levels = {"D5-75": LEVELS.tolist(), "RSD520": LEVELS.tolist()}
    job = make_job(tmp_path, "PinillaRamosSlab", {"Slab": point()}, levels=levels, truncation_level=3)
    stock_oq(job, tmp_path / "out", OQ_IMPORT_PATH="hazdur.plugin")
    for end in (75, 20):
        (file,) = (tmp_path / "out").glob(f"hazard_curve-mean-RSD5{end}*")
        curves = pd.read_csv(file, comment="#")
        for latitude, found in zip(curves.lat, curves.filter(like="poe").values, strict=True):
            distance = np.hypot(oracle.km(latitude), 8)
            rate = sum(rate * slab_sf(magnitude, distance, 400, end) for magnitude, rate in QUAKES)
            np.testing.assert_allclose(found, -np.expm1(-50 * rate), rtol=0.01, atol=1e-5)


def fields(folder, gsim, types="RSD575, RSD595", **settings):
    return hazdur.jobs.run(make_scenario(folder, gsim, types, **settings))["fields"]


@pytest.mark.parametrize(("option", "within"), [("", 0), ('spatial_correlation = "DuNing2021"', 0.655562595)])
def test_a_scenario_draws_between_and_within_event_parts(tmp_path, option, within):
    result = fields(tmp_path, f"{AFSHARI}\n{option}", count=6000, sites=f"0 0.1, 0 {0.1 + 10 / oracle.km(1):.5f}")
    short, long = np.log(result["RSD575"].values), np.log(result["RSD595"].values)
    tau, phi = 0.28, 0.41
    assert short.std(0) == pytest.approx(np.hypot(tau, phi), rel=0.03)
    assert np.corrcoef(short.T)[0, 1] == pytest.approx((tau**2 + within * phi**2) / (tau**2 + phi**2), abs=0.035)
    assert np.corrcoef(short[:, 0], long[:, 0])[0, 1] == pytest.approx(0.843, abs=0.02)


def test_an_event_based_job_draws_them_too(tmp_path):
    settings = {"calculation_mode": "event_based", "ses_per_logic_tree_path": 100, "levels": {"RSD575": [5.0]}}
    job = make_job(tmp_path, AFSHARI, point(quakes=[(6, 1)]), sites="0 0.1, 0 0.5", **settings)
    logs = np.log(hazdur.jobs.run(job)["fields"]["RSD575"].values)
    assert np.corrcoef(logs.T)[0, 1] == pytest.approx(0.28**2 / (0.28**2 + 0.41**2), abs=0.04)


def test_z1pt0_is_read_if_the_job_has_it(tmp_path):
    def median(name, gsim=AFSHARI, **settings):
        result = fields(tmp_path / name, gsim, "RSD575", count=1, truncation_level=0, **settings)
        return result["RSD575"].values[0, 0]

    absent = median("absent", reference_depth_to_1pt0km_per_sec=None)
    assert median("unknown", reference_depth_to_1pt0km_per_sec=-999) == absent
    assert median("deep", reference_depth_to_1pt0km_per_sec=2000) == pytest.approx(absent * np.exp(0.12), rel=1e-5)
    table = {"files": {"s.csv": "lon,lat,vs30,z1pt0\n0,0.1,400,2000\n"}, "sites": None, "site_model_file": "s.csv"}
    assert median("table", **table) == pytest.approx(absent * np.exp(0.12), rel=1e-5)
    assert median("off", f'{AFSHARI}\nbasin_region = "none"', **table) == absent


def test_any_d5_x_are_drawn_together_and_in_order(tmp_path):
    job = make_scenario(tmp_path, "PinillaRamos2024", "RSD575, RSD570, RSD595", count=500)
    drawn = hazdur.jobs.run(job)["fields"]
    assert (drawn["RSD570"] <= drawn["RSD575"]).all() and (drawn["RSD575"] <= drawn["RSD595"]).all()


def test_plain_oq_logs_a_wrong_setting_and_the_engines_faults(caplog, monkeypatch):
    monkeypatch.setattr(vetting, "_LOGGED", set())
    with caplog.at_level(logging.WARNING):
        ContextMaker("Subduction IntraSlab", [valid.gsim("NovikovaTrifunac1994")], {"imtls": {"DUR(1.1)": [1.0]}})
        ContextMaker("Active Shallow Crust", [valid.gsim("WangEtAl2025")], {"imtls": {"RSD575": [1.0]}})
    assert "NovikovaTrifunac1994 is used outside its tectonic setting" in caplog.text
    assert "returns magnitudes as standard deviations" in caplog.text


def test_sample_over_a_rupture_is_one_earthquake(tmp_path, cli):
    make_scenario(tmp_path, files={"sites.csv": "name,lon,lat,vs30\nNear,0,0.1,400\nFar,0,0.5,400\n"})
    files = "--rupture", tmp_path / "rupture.xml", "--sites", tmp_path / "sites.csv", "-o", tmp_path / "d.csv"
    done = cli("sample", *files, "--duration", "D5-75", "--seed", 1, "-n", 6000)
    assert "does not use" not in done.err
    logs = np.log(pd.read_csv(tmp_path / "d.csv").pivot(index="sample", columns="site_name", values="duration"))
    assert logs.Near.corr(logs.Far) == pytest.approx(0.28**2 / (0.28**2 + 0.41**2), abs=0.035)
