"""The coda of a great earthquake is not noise, and noise that fades for a while is no coda."""

import zipfile

import numpy as np
import pytest
from scipy import signal

from hazdur.records.defects import caveats
from hazdur.records.processing import process
from hazdur.records.request import MeasureOptions

DT = 0.02
TIME = np.arange(0, 150, DT)


def shaking(seed, hertz, times, powers):
    """Random motion about a frequency, whose mean square passes through the `powers` at the `times`."""
    band = signal.butter(2, (hertz / 2, hertz * 2), "bandpass", fs=1 / DT, output="sos")
    motion = signal.sosfilt(band, np.random.default_rng(seed).normal(size=2 * len(TIME)))[len(TIME) :]
    return 0.1 * motion / motion.std() * np.exp(np.interp(TIME, times, np.log(powers)) / 2)


def d5_95(trace, dt):
    energy = np.cumsum(trace**2) / np.sum(trace**2)
    return np.sum((energy > 0.05) & (energy < 0.95)) * dt


def judged(trace, dt):
    """Whether noise is named, and D5-95 in the automatic window."""
    notes = caveats(trace, dt, 0, np.abs(trace).max(), 0.05)
    window = process(trace, dt, "g", MeasureOptions(auto_window=True)).trace
    return "noise holds" in " ".join(notes), d5_95(window, dt)


CODAS = {
    "after a late trigger": shaking(0, 4, [0, 5, 20, 35, 75, 150], [0.05, 1, 1, 0.07, 0.06, 0.012]),
    "after a slow start": shaking(1, 4, [0, 70, 80, 95, 105, 120, 150], [0.02, 0.03, 1, 1, 0.04, 0.035, 0.008]),
    "revived by an aftershock": shaking(4, 4, [0, 15, 30, 80, 100, 104, 150], [0.03, 1, 1, 0.012, 0.012, 0.06, 0.008]),
    "of lower frequencies": shaking(2, 6, [0, 5, 20, 40], [0.01, 1, 1, 1e-6])
    + shaking(3, 2, [0, 20, 80, 150], [0.02, 0.07, 0.06, 0.012]),
}


@pytest.mark.parametrize("kind", CODAS)
def test_a_coda_that_lingers_on_a_level_is_kept(kind):
    assert judged(CODAS[kind], DT) == (False, pytest.approx(d5_95(CODAS[kind], DT), rel=0.02))


@pytest.mark.parametrize(("hertz", "last"), [(8, 0.003), (2, 0.012)], ids=["of its own spectrum", "slowly"])
def test_noise_that_came_first_and_fades_is_named_and_cut(hertz, last):
    earthquake = shaking(0, 2, [0, 35, 40, 50, 65], [1e-9, 1e-9, 1, 1, 1e-6])
    noise = shaking(1, hertz, [0, 65, 150], [0.03, 0.03, last])
    assert judged(earthquake + noise, DT) == (True, pytest.approx(d5_95(earthquake, DT), rel=0.1))


@pytest.mark.parametrize("name", ["Concepcion_h2", "Constitucion_h1", "Constitucion_h2", "Papudo_h1"])
def test_the_codas_of_maule_are_kept(data, name):
    with zipfile.ZipFile(data / "records" / "great" / "south_america_records.zip") as archive:
        trace = np.array(archive.read(f"maule_{name}.txt").split(), float)
    assert judged(trace, 0.005) == (False, pytest.approx(d5_95(trace, 0.005), rel=0.01))
