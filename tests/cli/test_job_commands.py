"""The options of run, conditional and disagg reach the calculation, and its answer reaches the terminal."""

import io
import subprocess
import sys

import numpy as np
import oracle
import pandas as pd
import pytest
from jobkit import ACTIVE, environment, make_job, point
from scipy import special

import hazdur

AMPLITUDES = {"PGA": np.geomspace(0.005, 3, 25).tolist(), "SA(1.0)": np.geomspace(0.005, 3, 25).tolist()}
SITE = "--site=0,0.2"


@pytest.fixture
def amplitude_job(tmp_path):
    files = {"sites.csv": "lon,lat,vs30,name\n0,0.5,300,Pier 北\n0,0.1,700,City Hall\n"}
    settings = {"sites": None, "site_model_file": "sites.csv", "levels": AMPLITUDES}
    return make_job(tmp_path / "job", "BooreAtkinson2008", point(quakes=[(6.5, 0.01)]), files, **settings)


def table(done):
    assert done.status == 0, done.err
    return pd.read_csv(io.StringIO(done.out))


def predicted(model, lat, vs30):
    distance = np.hypot(oracle.km(lat), 8)
    return model.predict(magnitude=6.5, rupture_distance=distance, vs30=vs30, duration="D5-75")


def test_run_answers_for_one_site_without_a_folder(cli, tmp_path):
    job = make_job(tmp_path, sources=point(quakes=[(6.0, 0.01)]), levels={"DUR(1.1)": np.geomspace(5, 40, 40).tolist()})
    row = table(cli("run", job, SITE, "--return-period", 475, "--format", "csv")).iloc[0]
    assert (row["lat"], row["measure"], row["units"]) == (0.2, "DUR(1.1)", "s")
    assert 0.01 * oracle.duration_sf(row["value"], 1.1, 6.0, oracle.km(0.2), 8) == pytest.approx(1 / 475, rel=0.01)
    assert "-o" in cli("run", job).err


def test_several_amplitudes_and_return_periods_at_named_sites(cli, amplitude_job, tmp_path):
    options = "--given", "PGA", "--given", "SA(1.0)", "--return-period", "475,2475", "--duration", "D5-75"
    rest = "--duration-model", "PinillaRamos2024", "--correlation", 0, "--no-figures", "--format", "csv"
    rows = table(cli("conditional", amplitude_job, *options, *rest, "-o", tmp_path / "out")).query("region == 'all'")
    assert len(rows.drop_duplicates(["site_name", "given", "return_period"])) == len(rows) == 8
    for name, lat, vs30 in (("Pier 北", 0.5, 300), ("City Hall", 0.1, 700)):
        own = rows[rows["site_name"] == name]
        assert set(own["lat"]) == {lat}
        np.testing.assert_allclose(own["p50"], predicted(hazdur.PinillaRamos2024(), lat, vs30).median.item(), rtol=0.01)
        for _, levels in own.groupby("given")["level"]:
            assert levels.is_monotonic_increasing and levels.is_unique


def test_weighted_models_at_another_site_and_vs30(cli, amplitude_job):
    models = (
        "--duration-model",
        f"{ACTIVE}=PinillaRamos2024:0.7",
        "--duration-model",
        f"{ACTIVE}=KemptonStewart2006:0.3",
    )
    options = "--given", "PGA", "--level", 0.125, "--duration", "D5-75", "--correlation", 0, "--direct"
    row = table(cli("conditional", amplitude_job, *options, *models, SITE, "--vs30", 250, "--format", "csv")).iloc[0]
    first, second = (predicted(model(), 0.2, 250) for model in (hazdur.PinillaRamos2024, hazdur.KemptonStewart2006))
    assert (0.7 * first.cdf(row["p84"]) + 0.3 * second.cdf(row["p84"])).item() == pytest.approx(0.84, abs=0.003)
    assert (row["vs30"], row["level"]) == (250, 0.125)
    assert "one level for each" in cli("conditional", amplitude_job, "--given", "PGA", "--level", "1,5").err


def test_a_floor_that_all_shaking_passes_leaves_the_plain_hazard(cli, amplitude_job):
    options = "--duration", "D5-75", "--duration-model", "PinillaRamos2024", "--min-shaking", "PGA=0.0001"
    done = cli("run", amplitude_job, *options, SITE, "--vs30", 400, "--return-period", 475, "--format", "csv")
    row = table(done).iloc[0]
    score = predicted(hazdur.PinillaRamos2024(), 0.2, 400).score(row["value"]).item()
    assert 0.01 * special.ndtr(-score) == pytest.approx(1 / 475, rel=0.03)
    assert row["floor"] == "PGA > 0.0001 g"


def test_a_reader_that_stops_early_is_no_error():
    command = [sys.executable, "-m", "hazdur", "sample", "--intensity", "7", "-n", "500", "--format", "csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=environment()) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (b"rror" not in process.stderr.read(), process.wait()) == (True, 0)
