"""Response spectra, against closed forms, SciPy's solver and eqsig."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from records.samples import DT, at2, quake
from scipy import signal

import hazdur
from hazdur.records.batch import measure_files
from hazdur.records.formats.record import RecordSource
from hazdur.records.request import MeasureOptions

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
NORTH, EAST = quake(1, 12), quake(2, 12, peak=0.2)


def response(trace, period, finer):
    """Pseudo-acceleration by SciPy's state-space solver, at `finer` points in each step."""
    circular = 2 * np.pi / period
    time = np.arange((len(trace) - 1) * finer + 1) * DT / finer
    ground = np.interp(time, np.arange(len(trace)) * DT, trace)
    return signal.lsim(([circular**2], [1, 0.1 * circular, circular**2]), ground, time)[1]


def test_a_suddenly_applied_acceleration_overshoots_as_the_closed_form_says():
    step = np.append(np.full(1000, 0.1), np.linspace(0.1, 0, 2000))
    found = hazdur.measure(step, DT, periods=[0.003, 0.01, 0.017, 0.2, 5]).sa
    assert found.values == pytest.approx(0.1 * (1 + np.exp(-0.05 * np.pi / np.sqrt(1 - 0.05**2))), rel=6e-4)
    assert (found.dims, found.attrs["units"]) == (("period",), "g")


def test_a_steady_sine_is_amplified_as_the_closed_form_says():
    time = np.arange(0, 120, 0.005)
    periods = np.array([2, 1, 0.5, 0.1])
    sine = 100 * np.sin(2 * np.pi * time) * np.sin(np.pi * np.minimum(time / 160, 0.5)) ** 2
    found = hazdur.measure(sine, 0.005, "cm/s2", periods=periods).sa
    assert found.values == pytest.approx(100 / 980.665 / np.hypot(1 - periods**2, 0.1 * periods), rel=2e-3)


def test_spectra_match_eqsig():
    from eqsig.sdof import pseudo_response_spectra

    periods = np.geomspace(0.1, 10, 12)
    finer = np.interp(np.arange(0, len(NORTH) - 1, 0.2), np.arange(len(NORTH)), NORTH)
    expected = pseudo_response_spectra(finer, DT / 5, periods, 0.05)[2]
    assert hazdur.measure(NORTH, DT, periods=periods).sa.values == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("period", [0.007, 0.01, 0.02, 0.033, 0.05])
def test_the_peak_is_found_between_the_samples_at_periods_near_the_time_step(period):
    rough = np.random.default_rng(3).normal(size=100) * np.hanning(100) / 10
    expected = np.abs(response(rough, period, 100)).max()
    assert hazdur.measure(rough, DT, periods=period).sa.item() == pytest.approx(expected, rel=1e-3)


def test_the_spectrum_starts_at_the_peak_acceleration():
    assert hazdur.measure(NORTH, DT, periods=[0, 0.001]).sa.values == pytest.approx(0.3, rel=0.01)


@pytest.mark.parametrize("period", [0, 0.03, 0.3, 3])
def test_rotd50_and_rotd100_match_turning_the_response_through_every_angle(period):
    north, east = NORTH[:300], EAST[:300] + NORTH[:300] / 2
    one, other = (response(trace, period, 30) if period else trace for trace in (north, east))
    peaks = [np.abs(one * np.cos(angle) + other * np.sin(angle)).max() for angle in np.radians(np.arange(180))]
    found = hazdur.measure(north * 9.80665, DT, "m/s2", other_horizontal=east * 9.80665, periods=[period])
    expected = [np.sqrt(peaks[0] * peaks[90]), np.median(peaks), max(peaks)]
    assert [found[f"sa_{kind}"].item() for kind in ("geomean", "rotd50", "rotd100")] == pytest.approx(expected, 1e-3)


def test_motion_along_one_line_has_a_rotd100_of_root_two_times_its_rotd50():
    found = hazdur.measure(NORTH, DT, other_horizontal=NORTH, periods=[0.1, 1])
    assert found.sa_rotd50.values == pytest.approx(found.sa.values)
    assert found.sa_rotd100.values == pytest.approx(np.sqrt(2) * found.sa.values)


def test_there_is_no_spectrum_unasked_nor_of_counts_or_velocity():
    assert "period" not in hazdur.measure(NORTH, DT).dims
    counts = hazdur.measure(NORTH, DT, "counts", periods=[1], other_horizontal=EAST)
    assert np.isnan([counts.sa, counts.sa_rotd50, counts.sa_rotd100]).all()
    assert hazdur.measure(NORTH, DT, "cm/s", motion="velocity", periods=[1]).sa.isnull().all()


def test_a_period_that_the_filter_has_cut_draws_a_warning():
    assert "too low beyond 1.6 s" in hazdur.measure(NORTH, DT, band_pass=(0.5, 20), periods=[1, 2]).notes.item()
    assert "too low" not in hazdur.measure(NORTH, DT, band_pass=(0.5, 20), periods=[1.5]).notes.item()


@pytest.mark.parametrize("periods", [[-1], [np.nan], [200], [1e-5], ["long"], [[1, 2]], "0.2,1", np.arange(3000) / 100])
def test_bad_periods_are_refused(periods):
    with pytest.raises(hazdur.HazdurError, match="periods"):
        hazdur.measure(NORTH, DT, periods=periods)


def test_the_command_and_a_batch_give_the_spectra_of_components_and_pairs(cli, tmp_path):
    for name, text in {"a000": at2(NORTH, "0"), "a090": at2(EAST, "90"), "b": at2(EAST, "0", "Other")}.items():
        (tmp_path / f"{name}.AT2").write_text(text)
    pair = hazdur.measure(NORTH, DT, other_horizontal=EAST, periods=[0.2, 1])
    table = pd.read_csv(io.StringIO(cli("measure", str(tmp_path), "--periods", "0.2,1", "--format", "csv").out))
    assert table["sa_0.2"][0] == pytest.approx(pair.sa.values[0], rel=1e-5)
    for name in ("sa_geomean", "sa_rotd50", "sa_rotd100"):
        expected = [pair[name].values[1]] * 2 + [np.nan]
        assert table[f"{name}_1"].tolist() == pytest.approx(expected, rel=1e-5, nan_ok=True)
    rows = json.loads(cli("measure", str(tmp_path), "--periods", "1", "--format", "json").out)
    assert rows[2]["sa_rotd50_1"] is None
    assert cli("measure", str(tmp_path), "--periods", "1").out.count("pair's rotd100") == 1

    scaled = measure_files(
        [RecordSource(tmp_path, scale=2)], options=MeasureOptions(periods=[0.2, 1]), rotd50=True
    ).measures
    assert scaled.sa_rotd50.values[0] == pytest.approx(2 * pair.sa_rotd50.values, rel=1e-5)
