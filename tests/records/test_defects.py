"""What spoils a duration is named, and the options mend it."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from records import samples
from records.samples import DT, quake
from scipy import signal

from hazdur import HazdurError, measure

EVENT = quake(seconds=25)
NOISE = np.random.default_rng(5).normal(size=12_000)


def d5_95(trace):
    energy = np.cumsum(trace**2) / np.sum(trace**2)
    return np.sum((energy > 0.05) & (energy < 0.95)) * DT


def placed(trace, start):
    return np.pad(trace, (round(start / DT), 12_000 - len(trace) - round(start / DT)))


def measured(trace, **options):
    with warnings.catch_warnings(action="ignore"):
        return measure(trace, DT, **options)


SPOILED = {
    "aftershock": (placed(EVENT, 5) + 0.5 * placed(quake(1, 25), 80), "second event near 8"),
    "foreshock": (0.5 * placed(quake(1, 25), 5) + placed(EVENT, 80), "second event near "),
    "aftershock at the end": (placed(EVENT, 5) + 0.6 * placed(quake(1, 25)[:700], 113), "second event near 11"),
    "noise": (placed(EVENT, 30) + 0.008 * NOISE, "noise"),
    "noise that fills the last tenth": (placed(EVENT, 30) + 0.02 * NOISE, "noise"),
    "late spike": (EVENT + np.eye(1, 2500, 2200)[0], "spike at 22.00 s"),
    "noise throughout": (EVENT + 0.015 * NOISE[:2500], "noise"),
    "clipping": (EVENT.clip(-0.08, 0.08), "clipped"),
    "clipping on one side": (EVENT.clip(None, 0.1), "clipped"),
    "offset": (EVENT + 0.02, "offset"),
    "drift": (EVENT + np.linspace(-0.04, 0.04, 2500), "drift"),
}


@pytest.mark.parametrize("kind", SPOILED)
def test_what_inflates_a_duration_is_named(kind):
    trace, words = SPOILED[kind]
    result = measured(trace)
    assert result.d5_95 > d5_95(EVENT)
    assert words in result.notes.item()
    assert "too long" in result.notes.item()
    assert "too short" not in result.notes.item()


@pytest.mark.parametrize("offset", [0, 0.001])
def test_a_record_cut_short_and_padded_is_too_short(offset):
    result = measured(np.pad(EVENT[:500], (0, 2000)) + offset)
    assert result.d5_95 < d5_95(EVENT)
    assert "cut short at 5.0 s and padded with zeros" in result.notes.item()
    assert "too short" in result.notes.item()


@pytest.mark.parametrize("seed", range(5))
def test_a_whole_record_draws_no_warning_however_padded(seed):
    assert measured(placed(quake(seed), 20) + 1e-4 * NOISE * (seed % 2)).notes == ""


@pytest.mark.parametrize("kind", list(SPOILED)[:6])
def test_the_automatic_window_finds_the_strongest_event(kind):
    result = measured(SPOILED[kind][0], auto_window=True)
    assert result.d5_95 == pytest.approx(d5_95(EVENT), rel=0.15 if "noise" in kind else 0.02)
    assert result.processing == f"automatic window {float(result.start):g}-{float(result.end):g} s"


def test_a_window_keeps_the_times_of_the_file():
    result, alone = measured(SPOILED["foreshock"][0], start=80, end=104.99), measured(EVENT)
    assert result.d5_95 == pytest.approx(d5_95(EVENT), abs=2 * DT)
    assert result.interval_start.values == pytest.approx(alone.interval_start.values + 80, nan_ok=True)
    assert result.processing == "window 80-104.99 s"


def test_detrending_and_filtering_match_scipy():
    trace = placed(EVENT, 40) + np.linspace(0, 0.05, 12_000) + 0.05 * np.sin(2 * np.pi * 0.03 * DT * np.arange(12_000))
    assert measured(trace, detrend=True).d5_95 == pytest.approx(d5_95(signal.detrend(trace)), abs=2 * DT)
    expected = signal.detrend(trace)
    for corner, kind in ((0.5, "highpass"), (5, "lowpass")):
        expected = signal.sosfiltfilt(signal.butter(4, corner, kind, fs=1 / DT, output="sos"), expected)
    result = measured(trace, band_pass=(0.5, 5))
    assert [result.pga, result.d5_95] == pytest.approx([np.abs(expected).max(), d5_95(expected)], rel=0.01)
    assert result.frequency[result.duration.notnull()].values.tolist() == [0.63, 1.1, 1.7, 2.5, 4.2]
    assert result.reason.sel(frequency=7.2) == "outside the filter of 0.5-5 Hz"
    assert result.processing == "linear trend removed; band-pass 0.5-5 Hz"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 10, "end": 5}, "not after the start"),
        ({"start": -1}, "0 or more"),
        ({"start": 60}, "record of 24.99 s"),
        ({"band_pass": (25, 0.1)}, "low and then the high"),
        ({"band_pass": (60, 80)}, "misses the record's"),
    ],
)
def test_a_bad_window_or_filter_is_refused(options, message):
    with pytest.raises(HazdurError, match=message):
        measure(EVENT, DT, **options)


def test_rotd50_matches_rotating_the_traces():
    other = placed(quake(1, 50, peak=0.2), 0)[:2500]
    result = measured(EVENT, other_horizontal=other)
    rotated = [d5_95(EVENT * np.cos(angle) + other * np.sin(angle)) for angle in np.radians(range(180))]
    assert result.d5_95_rotd50 == pytest.approx(np.median(rotated), abs=DT)
    assert result.d5_95_geomean == pytest.approx(np.sqrt(d5_95(EVENT) * d5_95(other)), abs=2 * DT)
    assert measured(EVENT, other_horizontal=-EVENT).d5_95_rotd50 == pytest.approx(d5_95(EVENT), abs=2 * DT)


def test_the_command_says_what_it_did(cli, tmp_path):
    (tmp_path / "a.AT2").write_text(samples.at2(SPOILED["aftershock"][0]))
    assert "second event" in cli("measure", tmp_path / "a.AT2").err
    options = ["--start", 1, "--auto-window", "--band-pass", 0.1, 40, "--plot", tmp_path / "figures", "--format", "csv"]
    result = cli("measure", tmp_path / "a.AT2", *options)
    row = pd.read_csv(io.StringIO(result.out)).iloc[0]
    assert (result.status, result.err) == (0, "")
    assert row.d5_95 == pytest.approx(d5_95(EVENT), rel=0.02)
    assert row.processing.startswith("window 1-119.99 s; linear trend removed; band-pass 0.1-40 Hz; automatic window")
