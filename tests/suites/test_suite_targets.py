"""check-suite against targets that `conditional` really wrote, and residuals against one of the engine's models."""

import io

import numpy as np
import oracle
import pandas as pd
import pytest
from jobkit import make_job, point
from openquake.hazardlib import imt
from openquake.hazardlib.gsim.vanhoutte_2018 import VanHoutteEtAl2018RSD
from records.samples import DT, at2, quake
from scipy import stats

import hazdur
from hazdur.output.netcdf import write_result

TRACES = [quake(seed, 10 + 8 * seed) for seed in range(5)]


@pytest.fixture
def job(tmp_path):
    levels = {"PGA": [0.1, 0.3], "SA(1.0)": [0.1, 0.3]}
    return make_job(tmp_path, "BooreAtkinson2008", point(quakes=[(6.5, 0.01)]), levels=levels, sites="0 0.1, 0 0.3")


def checked(cli, folder, target, component, *words):
    write_result(target, folder / "target.nc")
    for number, trace in enumerate(TRACES):
        (folder / f"{number}.AT2").write_text(at2(trace, component, f"station {number}"))
    result = cli("check-suite", folder / "target.nc", *folder.glob("*.AT2"), *words, "--format", "csv")
    assert result.status == 0, result.err
    return pd.read_csv(io.StringIO(result.out))


def test_a_power_normal_target_among_sites_amplitudes_and_return_periods(cli, job, tmp_path):
    options = {"duration": "D5-95", "duration_model": "PinillaRamos2024", "correlation": 0}
    target = hazdur.jobs.conditional(job, ["PGA", "SA(1.0)"], return_period=[475, 2475], **options)
    choice = ["--site", 1, "--given", "SA(1)", "--return-period", 2475, "--plot", tmp_path / "suite.png"]
    row = checked(cli, tmp_path, target, "90", *choice).iloc[0]
    scenario = {"magnitude": 6.5, "rupture_distance": np.hypot(oracle.km(0.3), 8), "vs30": 400}
    distribution = hazdur.PinillaRamos2024(duration="D5-95").predict(**scenario)
    durations = [hazdur.measure(trace, DT).d5_95.item() for trace in TRACES]
    assert row.ks_distance == pytest.approx(
        stats.kstest(durations, lambda x: distribution.cdf(x).values).statistic, abs=0.005
    )
    assert [row.duration, row.lat, row.given, row.return_period] == ["D5-95", 0.3, "SA(1.0)", 2475]
    assert row.level == pytest.approx(target.level.sel(site=1, imt="SA(1.0)", return_period=2475).item())


def test_a_target_of_vertical_velocity_measures_that(cli, job, tmp_path):
    model = hazdur.TrifunacWestermo1976(motion="velocity", component="vertical")
    target = hazdur.jobs.conditional(job, "PGA", level=0.1, duration="DUR(1.1)", duration_model=model, correlation=0)
    row = checked(cli, tmp_path, target, "UP", "--site", 0).iloc[0]
    durations = [hazdur.measure(trace, DT, motion="velocity").duration.sel(frequency=1.1).item() for trace in TRACES]
    cdf = target.cdf.sel(site=0, region="all", frequency=1.1)
    expected = stats.kstest(durations, lambda x: np.interp(x, cdf.duration, cdf)).statistic
    assert (row.horizontal, row.ks_distance) == ("vertical", pytest.approx(expected, abs=1e-4))


def test_a_flatfile_against_one_of_the_engines_models(cli, tmp_path):
    (tmp_path / "flat.csv").write_text("mag,rrup,vs30,D5-75\n6,20,400,5\n")
    context = np.rec.fromrecords([(6.0, 20.0, 400.0)], names="mag,rrup,vs30")
    moments = np.zeros((4, 1, 1))
    VanHoutteEtAl2018RSD().compute(context, [imt.RSD575()], *moments)
    result = cli("residuals", tmp_path / "flat.csv", "--model", "VanHoutteEtAl2018RSD", "--format", "csv")
    mean, sigma = moments[:2, 0, 0]
    assert pd.read_csv(io.StringIO(result.out)).mean_score[0] == pytest.approx((np.log(5) - mean) / sigma)
