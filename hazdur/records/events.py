"""Where the earthquakes are in a record, from its envelope of power and its background noise.

One earthquake is its P wave, its S wave, any later bursts of the same rupture, and its surface waves and coda.
In doubt, motion is left to the strongest earthquake, since cutting it would spoil a duration.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

_BIN = 0.25  # s
_SMOOTHING = 2.0  # s
_STRONG = 0.1  # of the peak power
_BODY_BAND = (1.0, 5.0)  # times the median frequency of the strongest shaking


@dataclass(frozen=True)
class PowerEnvelope:
    """Mean squares in bins of `size` samples, each `seconds` long.

    `body` is the part of `power` in the upper half of the strongest shaking's spectrum. A new earthquake brings such
    frequencies back, whereas the surface waves that follow one do not. `slope` is the mean square of the rate of
    change, so that its ratio to `power` tells the frequency.
    """

    power: np.ndarray
    body: np.ndarray
    slope: np.ndarray
    size: int
    seconds: float

    def bins(self, seconds: float) -> int:
        """The number of bins in a time; at least one."""
        return max(round(seconds / self.seconds), 1)

    def smoothed(self, values: np.ndarray, seconds: float = _SMOOTHING) -> np.ndarray:
        """The running mean of one of the series."""
        return _running_mean(values, self.bins(seconds))


def envelope_of(trace: np.ndarray, dt: float) -> PowerEnvelope:
    """The envelope of a trace without an offset."""
    size = max(round(_BIN / dt), 1)
    starts = np.arange(0, len(trace), size)

    def binned(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(np.square(values), starts) / np.diff(starts, append=len(trace))

    power = binned(trace)
    smoothed = _running_mean(power, max(round(_SMOOTHING / (size * dt)), 1))
    strong = np.repeat(smoothed > _STRONG * smoothed.max(), size)[: len(trace)]
    slope = np.diff(trace, prepend=trace[0]) / dt
    return PowerEnvelope(power, binned(_body_waves(trace, strong)), binned(slope), size, size * dt)


def _running_mean(values: np.ndarray, width: int) -> np.ndarray:
    return ndimage.convolve1d(values, np.full(width, 1 / width), mode="reflect")


def _body_waves(trace: np.ndarray, strong: np.ndarray) -> np.ndarray:
    """The trace through a band-pass that is set by its `strong` samples."""
    size = fft.next_fast_len(len(trace) + len(trace) // 8, real=True)
    energy = np.cumsum(np.abs(fft.rfft(trace * strong, size)) ** 2)
    median = max(int(energy.searchsorted(energy[-1] / 2)), 1)
    low, high = ((np.arange(len(energy)) / (median * corner)) ** 8 for corner in _BODY_BAND)
    return fft.irfft(fft.rfft(trace, size) * np.sqrt(low / (1 + low) / (1 + high)), size)[: len(trace)]


STANDS_OUT = 5.0  # times the power of the noise, for a burst to be an earthquake
# The length (s) of a quiet stretch, and the factor within which its quarters must agree for it to be noise.
_STEADY_WITHIN = ((14.0, 1.15), (20.0, 1.25), (32.0, 1.4), (48.0, 1.65), (80.0, 2.2), (140.0, 3.5))
_NOISE_SMOOTHING = 6.0  # s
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
_NEAR_THE_PEAK = 0.25  # of the peak power
_SILENT = 1e-12  # of the peak power: padding
_LEAST_HISS_SAMPLES = 500
_HISS_DIFFERENCES = 6  # taking so many differences leaves only the highest frequencies
_HISS_GAIN = 924  # and multiplies the mean square of white noise by this, which is 12! / (6! 6!)


class Noise(NamedTuple):
    """The mean square of the background: its usual one, and where it is loud. Both are 0 if none shows."""

    usual: float = 0.0
    loud: float = 0.0


def find_noise(trace: np.ndarray, envelope: PowerEnvelope) -> Noise:
    """The noise of a trace without an offset. There is none unless an earthquake stands out of it.

    A coda fades, and loses its high frequencies first. Noise may wander, but over a long stretch it keeps both its
    level and its frequencies better than any coda does. That of a great earthquake can hold both for half a minute,
    so a level is also judged by what becomes of it up to the record's end.
    """
    hiss = _hiss(trace)
    noise = _floor(trace, envelope) or Noise(hiss, hiss)
    return noise if envelope.smoothed(envelope.power).max() > STANDS_OUT * noise.usual else Noise()


def _floor(trace: np.ndarray, envelope: PowerEnvelope) -> Noise | None:
    """The level on which the record lies for a good part of its length, if that is noise."""
    smoothed = envelope.smoothed(envelope.power, _NOISE_SMOOTHING)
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
    slopes, expected = envelope.smoothed(envelope.slope, _NOISE_SMOOTHING), smoothed * slope / power
    alike = (slopes < _SAME_FREQUENCIES * expected) & (expected < _SAME_FREQUENCIES * slopes)
    quiet = smoothed[alive & alike & (smoothed < _WANDERING * low)]
    if len(quiet) < _LEAST_QUIET_SHARE * alive.sum():
        return None
    noise = Noise(float(np.median(quiet)), float(np.quantile(quiet, _LOUD_QUANTILE)))
    is_shaking = smoothed.max() < STANDS_OUT * noise.loud or _starts_from_silence(envelope, noise.usual)
    return None if is_shaking or _is_coda(trace, envelope, noise) else noise


def _is_coda(trace: np.ndarray, envelope: PowerEnvelope, level: Noise) -> bool:
    """Whether a level is a stage in the fading of the earthquake.

    Noise that wanders may fade or swell too. But it was there before the earthquake, and has a different spectrum.
    """
    smoothed = envelope.smoothed(envelope.power, _NOISE_SMOOTHING)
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
    of_earthquake = _spectrum(trace, envelope, smoothed > _NEAR_THE_PEAK * smoothed[peak])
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
    samples = trace * np.repeat(chosen, envelope.size)[: len(trace)]
    energy = np.abs(fft.rfft(samples, fft.next_fast_len(len(samples), real=True))[1:]) ** 2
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
    tenths = np.sort([np.square(tenth).mean() for tenth in np.array_split(high, 10)])
    level = float(tenths[:6].mean())
    quietest = min(np.square(tenth).mean() for tenth in np.array_split(trace, 10))
    return level if tenths[5] < 1.5 * tenths[0] and level < 1.3 * quietest else 0.0


# Another earthquake follows a lull below _LULL of the peak power, and rises _REVIVAL times above that lull.
_LULL = 0.01
_REVIVAL = 10.0
_LULL_SECONDS = 4.0
_BODY_SHARE = 0.1  # of its power must be at the frequencies of body waves, which must rise as much
# Within _ONE_RUPTURE seconds of the peak, a burst is of the same rupture; below _DEEP_LULL that is in doubt.
_ONE_RUPTURE = 20.0
_DEEP_LULL = 3e-4
_LONGEST_S_MINUS_P = 60.0  # s, as at about 500 km
_P_FREQUENCY = 1.25  # the least ratio of a P wave's frequency to its S wave's
_ONSET = 0.1  # of a burst's peak power
_DROWNED = 1.2  # times the power of loud noise
_PEAK_SECONDS = 5.0  # a peak is the median power of this long, so that no glitch is one
_FAINTEST = 1e-6  # of the peak power
_MOST_EVENTS = 8


@dataclass(frozen=True)
class Events:
    """`strongest` is the samples of the earthquake with most energy. `other` is a sample at the next one's peak.

    `certain` is `strongest` without a burst that is kept in doubt: a P wave that may be a foreshock, or a later
    part that may be an aftershock.
    """

    strongest: slice
    certain: slice
    other: int | None
    noise: Noise


def find_events(trace: np.ndarray, dt: float) -> Events:
    """Divide a trace without an offset into earthquakes.

    >>> time = np.arange(0, 100, 0.01)
    >>> trace = np.sin(30 * time) * (np.exp(-((time - 20) / 4) ** 2) + 0.5 * np.exp(-((time - 70) / 4) ** 2))
    >>> events = find_events(trace, 0.01)
    >>> events.strongest.stop < 6000, round(events.other * 0.01)
    (True, 70)
    """
    envelope = envelope_of(trace, dt)
    noise = find_noise(trace, envelope)
    search = _BurstFinder(envelope, noise)
    peak = search.strongest_peak()
    if peak is None:
        return Events(slice(0, len(trace)), slice(0, len(trace)), None, noise)

    def samples(first: int, last: int) -> slice:
        return slice(first * envelope.size, min((last + 1) * envelope.size, len(trace)))

    (first, certain_first), (last, certain_last) = search.start(peak), search.end(peak)
    other = search.highest_outside(first, last)
    return Events(samples(first, last), samples(certain_first, certain_last), other and other * envelope.size, noise)


class _BurstFinder:
    """Walks outwards from the peaks of an envelope. Every place is the number of a bin."""

    def __init__(self, envelope: PowerEnvelope, noise: Noise) -> None:
        self.envelope, self.noise = envelope, noise
        self.power, self.body = envelope.smoothed(envelope.power), envelope.smoothed(envelope.body)
        self.slow_power = envelope.smoothed(envelope.power, _LULL_SECONDS)
        self.slow_body = envelope.smoothed(envelope.body, _LULL_SECONDS)
        self.lasting = ndimage.median_filter(self.power, envelope.bins(_PEAK_SECONDS) | 1)
        self.faintest = max(STANDS_OUT * noise.usual, _FAINTEST * self.power.max())

    def strongest_peak(self) -> int | None:
        """Of the bursts that lulls set apart, the peak of the one with most energy."""
        free = np.where(self.power > self.faintest, self.lasting + _FAINTEST * self.power, 0)
        untaken = np.ones(len(free), bool)
        energies: dict[int, float] = {}
        while len(energies) < _MOST_EVENTS and (free * untaken).any():
            peak = int((free * untaken).argmax())
            first, last = (self._reach(peak, step, untaken) for step in (-1, 1))
            energies[peak] = (self.envelope.power[first : last + 1] - self.noise.usual).sum()
            untaken[first : last + 1] = False
        return max(energies, key=lambda peak: energies[peak], default=None)

    def start(self, peak: int) -> tuple[int, int]:
        """The first bin of the earthquake at `peak`, in two ways.

        The first takes in every burst that may be its P wave, and the second only those that surely are.
        """
        first = certain = self._reach(peak, -1)
        main_frequency = self._frequency(first, self._reach(peak, 1))
        earliest = self._onset(first, peak) - self.envelope.bins(_LONGEST_S_MINUS_P)
        while (earlier := self._burst(max(earliest, 0), first)) is not None:
            before = self._reach(earlier, -1)
            if self._onset(before, earlier) < earliest:
                break
            if certain == first and self._frequency(before, first - 1) > _P_FREQUENCY * main_frequency:
                certain = before
            first = before
        return first, certain

    def end(self, peak: int) -> tuple[int, int]:
        """The last bin of the earthquake at `peak`, in two ways.

        The first takes in a later burst that may be of the same rupture or its S wave, and the second does not.
        """
        last = certain = self._reach(peak, 1)
        main_frequency = self._frequency(self._reach(peak, -1), last)
        if (same_rupture := self._burst(last + 1, peak + self.envelope.bins(_ONE_RUPTURE))) is not None:
            last = self._reach(same_rupture, 1)
        if (later := self._burst(last + 1, peak + self.envelope.bins(_LONGEST_S_MINUS_P))) is not None:
            after = self._reach(later, 1)
            last = after if main_frequency > _P_FREQUENCY * self._frequency(last + 1, after) else last
        return last, certain

    def highest_outside(self, first: int, last: int) -> int | None:
        """The peak of the highest burst before `first` or after `last`, if there is one."""
        peaks = [peak for peak in (self._burst(0, first), self._burst(last + 1, len(self.power))) if peak is not None]
        return max(peaks, key=lambda peak: self.power[peak], default=None)

    def _burst(self, start: int, stop: int) -> int | None:
        """The highest place from `start` to `stop`, if it stands out."""
        power = self.power[start:stop]
        return start + int(power.argmax()) if len(power) and power.max() > self.faintest else None

    def _onset(self, first: int, peak: int) -> int:
        excess = self.power[first : peak + 1] - self.noise.usual
        return first + int(np.argmax(excess >= _ONSET * excess[-1]))

    def _frequency(self, first: int, last: int) -> float:
        """A burst's r.m.s. circular frequency, in its stronger part."""
        bins = slice(first, last + 1)
        strong = self.power[bins] >= _ONSET * self.power[bins].max()
        return float(np.sqrt(self.envelope.slope[bins][strong].sum() / self.envelope.power[bins][strong].sum()))

    def _reach(self, peak: int, step: int, untaken: np.ndarray | None = None) -> int:
        """The last bin of the burst at `peak`, going forwards (`step` = 1) or backwards (-1)."""
        path = np.arange(peak, len(self.power) if step > 0 else -1, step)
        if untaken is not None:
            path = path[np.logical_and.accumulate(untaken[path])]
        path = path[: self._before_revival(path) + 1]
        if not self.noise.loud:
            return int(path[-1])
        above_noise = np.cumsum(self.power[path] - _DROWNED * self.noise.loud)
        return int(path[above_noise.argmax()])

    def _before_revival(self, path: np.ndarray) -> int:
        """The index in a `path` of bins from a peak of the lull before another burst; or else the last index."""
        top, power, body = self.lasting[path[0]], self.power[path], self.body[path]
        lull = np.minimum.accumulate(self.slow_power[path])
        silent = lull < max(_DEEP_LULL * top, _DROWNED * self.noise.loud)
        late = np.arange(len(path)) >= self.envelope.bins(_ONE_RUPTURE)
        risen = (power > _REVIVAL * lull) & (body > _REVIVAL * np.minimum.accumulate(self.slow_body[path]))
        risen &= body > _BODY_SHARE * power
        onsets = risen & ~np.append(False, risen[:-1])
        revived = np.flatnonzero(onsets & (silent | (late & (lull < _LULL * top))))
        return int(self.slow_power[path[: revived[0]]].argmin()) if len(revived) else len(path) - 1
