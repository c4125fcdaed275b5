"""The automatic window keeps the whole of one earthquake, and only that."""

import warnings

import numpy as np
import pytest
from scipy import signal

from hazdur import measure

DT = 0.02
TIME = np.arange(0, 200, DT)


def shaking(seed, hertz):
    """Steady random motion of unit r.m.s. about a frequency."""
    band = signal.butter(2, (hertz / 2, hertz * 2), "bandpass", fs=1 / DT, output="sos")
    motion = signal.sosfilt(band, np.random.default_rng(seed).normal(size=2 * len(TIME)))[len(TIME) :]
    return motion / motion.std()


def burst(seed, start, hertz, size=0.01, rise=3.0):
    """An arrival whose r.m.s. (g) peaks at `size`, `rise` seconds after its start."""
    age = np.clip((TIME - start) / rise, 0, None)
    return size * shaking(seed, hertz) * age**2 * np.exp(2 - 2 * age)


def glitch(time, seconds=0.8, height=0.8):
    return height * np.cos(np.pi * np.clip((TIME - time) / seconds, -0.5, 0.5)) ** 2 * np.cos(40 * (TIME - time))


def d5_95(trace):
    energy = np.cumsum(trace**2) / np.sum(trace**2)
    return np.sum((energy > 0.05) & (energy < 0.95)) * DT


def measured(trace, **options):
    with warnings.catch_warnings(action="ignore"):
        return measure(trace, DT, **options)


S_WAVE = burst(0, 70, 3)
BEATS = 0.004 * np.sin(2 * np.pi * 0.3 * TIME) * np.sin(np.pi * (TIME - 105) / 30) ** 2 * (abs(TIME - 135) < 30)
ONE_EARTHQUAKE = {
    "P wave 26 s early": S_WAVE + burst(1, 44, 7, 0.004),
    "P wave 50 s early": S_WAVE + burst(1, 20, 6, 0.005),
    "P wave in faint noise": S_WAVE + burst(1, 44, 7, 0.005) + 5e-5 * shaking(2, 5),
    "surface waves after a lull": S_WAVE + BEATS + burst(3, 70, 3, 0.0004, rise=25),
    "a second burst of one rupture": burst(0, 70, 3, rise=1.5) + burst(1, 85, 3, 0.005, 1.5) + burst(2, 70, 3, 6e-4, 9),
    "a long coda": (S_WAVE + 0.0012 * shaking(4, 1) * np.exp(-(TIME - 75) / 90) * (TIME > 75)) * (TIME < 170),
    "a small earthquake nearby": burst(0, 70, 9, rise=0.4) + 1e-6 * shaking(2, 5),
}


@pytest.mark.parametrize("kind", ONE_EARTHQUAKE)
def test_one_earthquake_draws_no_warning_and_keeps_its_duration(kind):
    trace = ONE_EARTHQUAKE[kind]
    assert measured(trace).notes == ""
    windowed = measured(trace, auto_window=True)
    assert windowed.d5_95 == pytest.approx(d5_95(trace), rel=0.02, abs=2 * DT)
    assert windowed.notes == ""


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (burst(1, 30, 3, 0.005), "if it is a foreshock, give --start 6"),
        (burst(1, 110, 1.5, 0.005), "give --end 10"),
        (burst(1, 88, 4, 0.02, 0.8) - S_WAVE + burst(0, 72, 3, 0.03, 1), "give --end 8"),
    ],
    ids=["P wave or foreshock", "S wave or aftershock", "second rupture or aftershock"],
)
def test_a_burst_that_may_be_of_the_same_earthquake_is_kept_with_a_warning(other, words):
    result = measured(S_WAVE + other, auto_window=True)
    assert result.d5_95 == pytest.approx(d5_95(S_WAVE + other), rel=0.01)
    assert words in result.notes.item()


def test_other_earthquakes_are_cut_and_the_p_wave_between_them_is_not():
    one = ONE_EARTHQUAKE["P wave 26 s early"]
    result = measured(burst(5, 1, 5, 0.006, rise=1) + one + burst(6, 110, 4, 0.006), auto_window=True)
    assert result.d5_95 == pytest.approx(d5_95(one), rel=0.02)


@pytest.mark.parametrize(("times", "way"), [((73, 76), "short"), ((74,), "short"), ((40, 150), "long")])
def test_glitches_are_called_spikes_and_never_taken_for_the_earthquake(times, way):
    event = burst(0, 65, 3, rise=6)
    trace = event + sum(glitch(time) for time in times)
    notes = measured(trace).notes.item()
    assert all(f"{time}.00 s" in notes for time in times)
    assert f"too {way}" in notes
    assert "second event" not in notes
    assert float(notes.partition(" s without")[0].split()[-1]) == pytest.approx(d5_95(event), rel=0.15)
    windowed = measured(trace, auto_window=True)
    assert windowed.d5_95 == pytest.approx(d5_95(event if way == "long" else trace), abs=0.1)
    assert ("spike" in windowed.notes.item()) == (way == "short")


@pytest.mark.parametrize(("hertz", "wander"), [(5, 0.15), (5, 0.5), (0.4, 0.3)])
def test_noise_that_wanders_is_named_and_cut(hertz, wander):
    noise = shaking(7, hertz) * (1 + wander * np.sin(2 * np.pi * TIME / 130))
    trace = S_WAVE + noise * np.sqrt(0.15 * (S_WAVE @ S_WAVE) / (noise @ noise))
    assert "noise holds" in measured(trace).notes.item()
    assert measured(trace, auto_window=True).d5_95 == pytest.approx(d5_95(S_WAVE), rel=0.1)


def test_noise_is_found_from_a_little_before_the_earthquake_and_a_little_after():
    trace = (S_WAVE + 0.0015 * shaking(8, 5))[(TIME > 57) & (TIME < 96)]
    assert "noise holds" in measured(trace).notes.item()


def test_a_window_that_ends_in_noise_is_not_called_cut_short():
    trace = burst(0, 70, 3, rise=1) + burst(1, 25, 7, 0.005, rise=1) + 2e-4 * shaking(2, 5)
    result = measured(trace, auto_window=True)
    assert result.start < 26 < 73 < result.end < 80
    assert result.notes == ""
