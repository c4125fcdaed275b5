"""Where the earthquakes are in a record. In doubt, motion is left to the strongest: cutting it would spoil a duration.

One earthquake is its P wave, its S wave, any later bursts of the same rupture, and its surface waves and coda.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from hazdur.records.envelope import PowerEnvelope, envelope_of
from hazdur.records.noise import STANDS_OUT, Noise, find_noise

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
    """Part a trace without an offset into earthquakes.

    >>> time = np.arange(0, 100, 0.01)
    >>> trace = np.sin(30 * time) * (np.exp(-((time - 20) / 4) ** 2) + 0.5 * np.exp(-((time - 70) / 4) ** 2))
    >>> events = find_events(trace, 0.01)
    >>> events.strongest.stop < 6000, round(events.other * 0.01)
    (True, 70)
    """
    envelope = envelope_of(trace, dt)
    noise = find_noise(trace, envelope)
    search = _Search(envelope, noise)
    peak = search.strongest_peak()
    if peak is None:
        return Events(slice(0, len(trace)), slice(0, len(trace)), None, noise)

    def samples(first: int, last: int) -> slice:
        return slice(first * envelope.size, min((last + 1) * envelope.size, len(trace)))

    (first, certain_first), (last, certain_last) = search.start(peak), search.end(peak)
    other = search.highest_outside(first, last)
    return Events(samples(first, last), samples(certain_first, certain_last), other and other * envelope.size, noise)


class _Search:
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
