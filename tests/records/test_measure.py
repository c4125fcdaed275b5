import itertools
import warnings

import numpy as np
import pytest
from records.samples import DT, quake
from scipy import optimize, signal

from hazdur import HazdurError, HazdurWarning
from hazdur.records.broadband import equivalent_duration
from hazdur.records.channels import CHANNELS, band_pass, smooth
from hazdur.records.measure import measure

# Sine bursts are steadier than any earthquake, which rightly draws one caveat.
pytestmark = pytest.mark.filterwarnings("error", "ignore:the Vanmarcke-Lai duration is longer")
TIME = np.arange(0, 120, DT)
RELATIVE = ["d5_75", "d5_95", "vanmarcke_lai", "peak_factor", "duration"]


def burst(frequency, start, end, amplitude=0.2):
    return np.where((start <= TIME) & (end > TIME), amplitude * np.sin(2 * np.pi * frequency * (TIME - start)), 0)


def test_a_sine_burst_has_its_closed_form_measures():
    result = measure(burst(2.5, 30, 50), DT, fractions=[(0.2, 0.8), (0, 1)], threshold=0.1)
    assert result.pga == pytest.approx(0.2)
    assert result.arias == pytest.approx(np.pi / 2 * 9.80665 * 0.2**2 / 2 * 20, rel=1e-6)
    assert [result.d5_75, result.d5_95, result.d20_80, result.d0_100] == pytest.approx([14, 18, 12, 20], abs=0.011)
    # |sin| passes a half at a twelfth of the period, and is above it two thirds of the time.
    assert result.bracketed == pytest.approx(20 - 2 * 0.4 / 12, abs=1e-3)
    assert result.uniform == pytest.approx(20 * 2 / 3, rel=3e-3)
    assert result.predominant_period == pytest.approx(0.4, rel=0.02)
    band = result.sel(frequency=2.5)
    assert band.duration == pytest.approx(18, abs=0.3)
    assert band.energy == pytest.approx((0.2 * 980.665) ** 2 / 2 * 20, rel=0.02)
    assert band.rate == pytest.approx(float(band.energy / band.duration))


def test_crossings_are_interpolated_between_coarse_samples():
    with warnings.catch_warnings(action="ignore"):
        assert measure(np.full(8, 0.1), 0.5).d5_95 == pytest.approx(0.9 * 3.5)
        result = measure([0, 0.2, -0.2, -0.3, 0, 0.1], 0.5, threshold=0.1)
    assert result.bracketed == pytest.approx((3 + 2 / 3 - 0.5) * 0.5)
    assert result.uniform == pytest.approx((0.5 + 0.25 + 0.25 + 1 + 2 / 3) * 0.5)


def test_threshold_durations_match_counting_on_a_fine_grid():
    trace = quake()[300:1500]
    fine = np.abs(np.interp(np.arange(0, len(trace) - 1, 0.001), np.arange(len(trace)), trace)) > 0.05
    result = measure(trace, DT)
    assert result.uniform == pytest.approx(fine.sum() * DT / 1000, rel=1e-3)
    assert result.bracketed == pytest.approx(np.ptp(np.flatnonzero(fine)) * DT / 1000, abs=1e-4)
    assert measure(quake(peak=0.04), DT)[["bracketed", "uniform"]].to_array().values.tolist() == [0, 0]


def test_separate_pulses_are_summed_and_the_gap_is_not():
    result = measure(burst(4.2, 10, 20) + burst(4.2, 70, 80) + burst(1.1, 30, 60), DT)
    high, low = (result.sel(frequency=frequency).dropna("interval") for frequency in (4.2, 1.1))
    assert high.duration == pytest.approx(18, abs=0.3)
    assert high.interval_start.values == pytest.approx([10.5, 70.5], abs=0.3)
    assert high.interval_end.values == pytest.approx([19.5, 79.5], abs=0.3)
    assert low.duration == pytest.approx(27, abs=0.8)
    assert (result.interval_end - result.interval_start).sum("interval").values == pytest.approx(result.duration.values)


@pytest.mark.parametrize("channel", CHANNELS, ids=lambda channel: str(channel.frequency))
def test_the_filters_match_their_time_domain_forms(channel):
    dt = 0.0125
    trace = quake(dt=dt, seconds=70)
    lag = np.arange(1 - len(trace), len(trace)) * dt
    f1, f2, f3, f4 = (f**2 * np.sinc(f * lag) ** 2 for f in channel.corners)
    c1, c2, c3, c4 = channel.corners
    expected = signal.fftconvolve(trace, (f4 - f3) / (c4 - c3) - (f2 - f1) / (c2 - c1), "same") * dt
    assert np.abs(band_pass(trace, dt, channel) - expected).max() < 0.02 * np.abs(expected).max()
    sections = signal.butter(4, channel.smoothing, fs=1 / dt, output="sos")
    smoothed = signal.sosfiltfilt(sections, np.pad(expected**2, 30_000))[30_000:-30_000]
    assert np.abs(smooth(expected**2, dt, channel.smoothing) - smoothed).max() < 1e-3 * smoothed.max()


def test_the_channels_tile_the_spectrum():
    assert all(low.corners[2:] == high.corners[:2] for low, high in itertools.pairwise(CHANNELS))
    assert all(channel.corners[1] < channel.frequency < channel.corners[2] for channel in CHANNELS)


@pytest.mark.parametrize(("motion", "power"), [("velocity", 2), ("displacement", 4)])
def test_integrals_divide_a_tone_by_its_angular_frequency(motion, power):
    tone = burst(2.5, 10, 110)
    energy = measure(tone, DT, motion=motion).energy.sel(frequency=2.5)
    assert energy == pytest.approx((0.2 * 980.665) ** 2 * 50 / (2 * np.pi * 2.5) ** power, rel=0.01)


def test_velocity_is_not_taken_for_acceleration():
    with pytest.raises(HazdurError, match="is velocity"):
        measure(quake(), DT, "cm/s")
    with pytest.warns(HazdurWarning, match="is velocity"):
        result = measure(burst(2.5, 30, 50), DT, "m/s", motion="velocity")
    assert np.isnan([result.pga, result.arias, result.d5_95]).all()
    assert result.energy.sel(frequency=2.5) == pytest.approx(20**2 / 2 * 20, rel=0.02)


@pytest.mark.parametrize(("units", "per_g"), [("m/s^2", 9.80665), ("GAL", 980.665), ("in/s/s", 386.08858)])
def test_units_change_nothing(units, per_g):
    expected, result = measure(quake(), DT), measure(quake() * per_g, DT, units)
    for name in ("pga", "arias", "bracketed", "energy", *RELATIVE):
        assert result[name].values == pytest.approx(expected[name].values, rel=1e-6, nan_ok=True)


def test_integer_counts_neither_overflow_nor_get_an_amplitude():
    counts = np.round(quake() * 90_000 + 1500).astype(np.int16)
    with pytest.warns(HazdurWarning, match="in counts"):
        result = measure(counts, DT, "counts")
    assert np.isnan([result.pga, result.arias, result.bracketed, *result.energy]).all()
    expected = measure(quake(), DT)
    for name in RELATIVE:
        assert result[name].values == pytest.approx(expected[name].values, rel=0.01, nan_ok=True)
    with pytest.warns(HazdurWarning, match="check the units"):
        measure(counts - 1500, DT)


def test_unsupported_channels_are_nan_with_a_reason():
    result = measure(quake(seconds=20, dt=0.04), 0.04)
    assert result.frequency[result.duration.isnull()].values.tolist() == [0.075, 0.12, 13, 21]
    assert "at least 28.6 s" in result.reason.sel(frequency=0.12).item()
    assert "36 samples a second" in result.reason.sel(frequency=13).item()
    assert ((result.reason == "") == result.duration.notnull()).all()


def test_a_cut_record_is_flagged_and_a_whole_one_is_not():
    with pytest.warns(HazdurWarning, match="still rising"):
        cut = measure(quake()[:900], DT)
    assert cut.still_rising.sel(frequency=4.2)
    assert not measure(quake(), DT).still_rising.sel(frequency=4.2)


def test_an_offset_is_flagged_or_removed():
    with pytest.warns(HazdurWarning) as caught:
        measure(quake() + 0.02, DT)
    assert "offset" in str(caught[0].message)
    assert measure(quake() + 0.02, DT, remove_mean=True).d5_95 == pytest.approx(float(measure(quake(), DT).d5_95))


def test_one_spike():
    with pytest.warns(HazdurWarning):
        result = measure(np.eye(1, 4000, 1000)[0], DT)
    assert "one sample" in result.notes.item()
    assert result.d5_95 == pytest.approx(1.8 * DT)
    assert np.isnan(result.vanmarcke_lai)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"acceleration": np.zeros(100)}, "every sample is zero"),
        ({"acceleration": np.full(100, 7), "units": "counts"}, "every sample is the same"),
        ({"acceleration": [0.1, np.nan, 0.2]}, "sample 2 is nan"),
        ({"acceleration": np.ma.array([0.1, 0.3, 0.2], mask=[0, 0, 1])}, "sample 3 is nan"),
        ({"acceleration": np.ones((2, 50))}, "one component"),
        ({"acceleration": []}, "one component"),
        ({"acceleration": ["a", "b"]}, "real numbers"),
        ({"acceleration": [1e200, 0]}, "not a ground motion"),
        ({"acceleration": np.broadcast_to(1.0, 10**10)}, "over the limit"),
        ({"dt": [0.01, 0.02]}, "uneven"),
        ({"dt": 100}, "sampling rate"),
        ({"dt": np.nan}, "time step in seconds"),
        ({"units": "furlongs"}, "unknown units"),
        ({"motion": "velocty"}, "did you mean 'velocity'"),
        ({"fractions": [(5, 95)]}, "between 0 and 1"),
        ({"threshold": 50}, "in g"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(HazdurError, match=message):
        measure(**{"acceleration": quake(), "dt": DT} | arguments)


# Rows of Vanmarcke and Lai's Table 1: peak (g), I0 (1e4 cm2/s3), T0 (s), and their s0 (s).
@pytest.mark.parametrize(
    ("peak", "energy", "period", "printed"),
    [(0.156, 3.4020, 0.26, 13.66), (0.269, 1.9059, 0.21, 1.39), (0.255, 7.9804, 0.41, 9.93)],
)
def test_vanmarcke_lai_table_1(peak, energy, period, printed):
    ratio = energy * 1e4 / (peak * 980.665) ** 2
    root = optimize.brentq(lambda s: s - 2 * np.log(2 * s / period) * ratio, 2 * ratio, 1000)
    assert equivalent_duration(ratio, period) == pytest.approx(root)
    assert root == pytest.approx(printed, rel=0.06)


def test_vanmarcke_lai_has_no_root_for_a_pulse():
    assert np.isnan(equivalent_duration(0.99 * np.e * 0.2 / 4, 0.2))
    assert equivalent_duration(1.000001 * np.e * 0.2 / 4, 0.2) == pytest.approx(np.e * 0.2 / 2, rel=0.01)
    with pytest.warns(HazdurWarning, match="pulse-like"):
        assert np.isnan(measure(burst(1, 5, 6), DT).vanmarcke_lai)


@pytest.mark.parametrize("seed", range(3))
def test_vanmarcke_lai_moving_average_by_brute_force(seed):
    trace = quake(seed)
    result = measure(trace, DT)
    windows = np.arange(5, 2000, 5)
    power = np.array([signal.fftconvolve(trace**2, np.ones(n) / n, "valid").max() for n in windows])
    durations = np.sum(trace**2) * DT / power
    theory = np.sqrt(2 * np.log(2 * durations / float(result.predominant_period)))
    meeting = np.argmax(0.3 / np.sqrt(power) > theory)
    assert result.vanmarcke_lai == pytest.approx(durations[meeting], rel=0.02)
    assert result.vanmarcke_lai_window == pytest.approx(windows[meeting] * DT, rel=0.05, abs=0.06)
    assert result.rms_acceleration == pytest.approx(np.sqrt(power[meeting]), rel=0.01)
    assert result.peak_factor == pytest.approx(theory[meeting], rel=0.01)
    strong = trace[np.abs(np.arange(len(trace)) - np.abs(trace).argmax()) * DT < float(result.vanmarcke_lai) / 2]
    crossings = np.sum(strong[1:] * strong[:-1] < 0)
    assert result.predominant_period == pytest.approx(2 * len(strong) * DT / crossings, rel=0.01)
