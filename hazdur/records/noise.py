"""The background noise of a record, told apart from P waves and coda.

A coda fades, and loses its high frequencies first. Noise may wander, but over a long stretch it keeps both its
level and its frequencies better than any coda does. That of a great earthquake can hold both for half a minute,
so a level is also judged by what becomes of it up to the record's end.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from hazdur.records.envelope import PowerEnvelope

STANDS_OUT = 5.0  # times the power of the noise, for a burst to be an earthquake
# The length (s) of a quiet stretch, and the factor within which its quarters must agree for it to be noise.
_STEADY_WITHIN = ((14.0, 1.15), (20.0, 1.25), (32.0, 1.4), (48.0, 1.65), (80.0, 2.2), (140.0, 3.5))
_SMOOTHING = 6.0  # s
_LOW_QUANTILE = 0.2  # of the smoothed power: the record's low level
_QUIET = 5.0  # times that level; noise must be steady somewhere below this
_WANDERING = 10.0  # times that level; elsewhere noise may reach this
_SAME_FREQUENCIES = 1.7  # the factor within which slope over power must stay
_LOUD_QUANTILE = 0.8
_LEAST_QUIET_SHARE = 0.3
_STAYS_WITHIN, _STAY_SECONDS = 3.0, 4.0  # noise is within this factor of its level for this long before an earthquake
_FADES = 1.2  # the least factor by which each third of a coda is weaker than the one before
_LEAD_IN_WITHIN, _LEAD_IN_SECONDS = 5.0, 10.0  # noise that fades must have been this near its level for this long
_SLOWEST_CODA = 45.0  # s for the slope's mean square to fall by e; it takes about 25 s in Maule's records
_UNEVEN = 2.0  # a coda sinks this far below its usual level, and rises as far above it if an aftershock revives it
_SAME_SPECTRUM = 0.75  # the share of their spectra that a coda and its earthquake have in common
_STRONG = 0.25  # of the peak power
_SILENT = 1e-12  # of the peak power: padding
_LEAST_HISS_SAMPLES = 500
_HISS_DIFFERENCES = 6  # taking so many differences leaves only the highest frequencies
_HISS_GAIN = 924  # and multiplies the mean square of white noise by this, which is 12! / (6! 6!)


class Noise(NamedTuple):
    """The mean square of the background: its usual one, and where it is loud. Both are 0 if none shows."""

    usual: float = 0.0
    loud: float = 0.0


def find_noise(trace: np.ndarray, envelope: PowerEnvelope) -> Noise:
    """The noise of a trace without an offset. There is none unless an earthquake stands out of it."""
    hiss = _hiss(trace)
    noise = _floor(trace, envelope) or Noise(hiss, hiss)
    return noise if envelope.smoothed(envelope.power).max() > STANDS_OUT * noise.usual else Noise()


def _floor(trace: np.ndarray, envelope: PowerEnvelope) -> Noise | None:
    """The level on which the record lies for a good part of its length, if that is noise."""
    smoothed = envelope.smoothed(envelope.power, _SMOOTHING)
    alive = smoothed > _SILENT * smoothed.max()
    if not alive.any():
        return None
    low = np.quantile(smoothed[alive], _LOW_QUANTILE)
    steady = np.hstack([_steady_stretches(envelope, seconds, factor) for seconds, factor in _STEADY_WITHIN])
    steady = steady[:, (steady[0] > low / _WANDERING) & (steady[0] < low * _QUIET)]
    if not steady.size:
        return None
    # Noise that grows louder keeps its frequencies, and so the ratio of its slope to its power.
    power, _, slope = steady[:, steady[0] < 2 * steady[0].min()].mean(axis=1)
    slopes, expected = envelope.smoothed(envelope.slope, _SMOOTHING), smoothed * slope / power
    alike = (slopes < _SAME_FREQUENCIES * expected) & (expected < _SAME_FREQUENCIES * slopes)
    quiet = smoothed[alive & alike & (smoothed < _WANDERING * low)]
    if len(quiet) < _LEAST_QUIET_SHARE * alive.sum():
        return None
    noise = Noise(float(np.median(quiet)), float(np.quantile(quiet, _LOUD_QUANTILE)))
    is_shaking = smoothed.max() < STANDS_OUT * noise.loud or _starts_from_silence(envelope, noise.usual)
    return None if is_shaking or _is_coda(trace, envelope, noise) else noise


def _is_coda(trace: np.ndarray, envelope: PowerEnvelope, level: Noise) -> bool:
    """Whether a level is a stage in the fading of the earthquake.

    Noise that wanders may fade or swell too. But it was there before the earthquake, and has a spectrum of its own.
    """
    smoothed = envelope.smoothed(envelope.power, _SMOOTHING)
    alive = smoothed > _SILENT * smoothed.max()
    if smoothed[alive].min() > level.usual / _UNEVEN:
        return False  # the record rests on it
    peak = int(smoothed.argmax())
    has_come_down = np.logical_or.accumulate(smoothed[peak:] < 2 * level.loud)
    fading_time = _fading_time(envelope.slope[peak:][has_come_down & alive[peak:]]) * envelope.seconds
    before = smoothed[:peak] / level.usual
    lead_in = np.count_nonzero((before > 1 / _LEAD_IN_WITHIN) & (before < _LEAD_IN_WITHIN))
    if math.isfinite(fading_time) and lead_in < envelope.bins(_LEAD_IN_SECONDS):
        return True
    if fading_time > _SLOWEST_CODA and level.loud < _UNEVEN * level.usual:
        return False
    of_level = _spectrum(trace, envelope, smoothed <= level.loud)
    of_earthquake = _spectrum(trace, envelope, smoothed > _STRONG * smoothed[peak])
    return bool(np.minimum(of_level, of_earthquake).sum() > _SAME_SPECTRUM)


def _fading_time(tail: np.ndarray) -> float:
    """The bins in which a series falls by a factor of e; infinite unless it falls from each third to the next."""
    if len(tail) < 3:
        return math.inf
    early, middle, late = (float(np.median(third)) for third in np.array_split(tail, 3))
    if not early > _FADES * middle > _FADES**2 * late > 0:
        return math.inf
    return 2 / 3 * len(tail) / math.log(early / late)


def _spectrum(trace: np.ndarray, envelope: PowerEnvelope, chosen: np.ndarray) -> np.ndarray:
    """The share of the energy in each half octave, for the `chosen` bins of the envelope."""
    part = trace * np.repeat(chosen, envelope.size)[: len(trace)]
    energy = np.abs(fft.rfft(part, fft.next_fast_len(len(part), real=True))[1:]) ** 2
    half_octave = (2 * np.log2(np.arange(1, len(energy) + 1))).astype(int)
    return np.bincount(half_octave, energy) / energy.sum()


def _starts_from_silence(envelope: PowerEnvelope, level: float) -> bool:
    """Whether the earthquake begins far below a level, with no stay on it. The level is then that of a long coda."""
    smoothed = envelope.smoothed(envelope.power)
    before = smoothed[: smoothed.argmax()] / level
    below = np.count_nonzero(before < 1 / _WANDERING)
    on_it = np.count_nonzero((before > 1 / _STAYS_WITHIN) & (before < _STAYS_WITHIN))
    return bool(below >= envelope.bins(_STAY_SECONDS) > on_it)


def _steady_stretches(envelope: PowerEnvelope, seconds: float, factor: float) -> np.ndarray:
    """The power, body and slope of every stretch of `seconds` whose quarters agree within `factor` in all three.

    A stretch may run on from the record's end to its start, since noise is the same after an earthquake as before.
    """
    quarter = envelope.bins(seconds / 4)
    starts = len(envelope.power)
    if starts < 4 * quarter:
        return np.empty((3, 0))
    series = np.pad([envelope.power, envelope.body, envelope.slope], ((0, 0), (0, 4 * quarter)), mode="wrap")
    means = np.array([np.convolve(values, np.full(quarter, 1 / quarter), "valid") for values in series])
    quarters = np.array([means[:, k * quarter : k * quarter + starts] for k in range(4)])  # quarter, series, start
    agree = (quarters.max(axis=0) < factor * quarters.min(axis=0)).all(axis=0)
    return quarters[:, :, agree].mean(axis=0)


def _hiss(trace: np.ndarray) -> float:
    """The mean square of any white noise, or 0.

    It shows without a quiet stretch, as steady power at high frequencies.
    """
    if len(trace) < _LEAST_HISS_SAMPLES:
        return 0.0
    high = np.diff(trace, _HISS_DIFFERENCES) / np.sqrt(_HISS_GAIN)
    tenths = np.sort([np.square(part).mean() for part in np.array_split(high, 10)])
    level = float(tenths[:6].mean())
    quietest = min(np.square(part).mean() for part in np.array_split(trace, 10))
    return level if tenths[5] < 1.5 * tenths[0] and level < 1.3 * quietest else 0.0
