"""The frequency-dependent duration of Novikova and Trifunac (1994, section I.2)."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import fft

from hazdur.records.broadband import STILL_RISING, tail_share

ENERGY_SHARE = 0.9
_RINGING = 4.0  # zeros are added for this many times 1 / (a filter's narrowest feature), so that nothing wraps round
_EMPTY = 1e-20  # a band with less than this share of the energy holds only rounding error


class Channel(NamedTuple):
    """A row of the report's Table 1.1, in Hz: the centre, the Ormsby trapezoid's corners, the smoother's corner."""

    frequency: float
    corners: tuple[float, float, float, float]
    smoothing: float

    @property
    def shortest_record(self) -> float:
        """Seconds needed to tell the motion from the filters' own response: 2 / bandwidth, and 1 / smoothing."""
        low_stop, low_pass, high_pass, high_stop = self.corners
        return max(4 / (high_pass + high_stop - low_stop - low_pass), 1 / self.smoothing)


CHANNELS = (
    Channel(0.075, (0.05, 0.07, 0.08, 0.10), 0.038),
    Channel(0.12, (0.08, 0.10, 0.15, 0.17), 0.06),
    Channel(0.21, (0.15, 0.17, 0.27, 0.30), 0.11),
    Channel(0.37, (0.27, 0.30, 0.45, 0.50), 0.14),
    Channel(0.63, (0.45, 0.50, 0.80, 0.90), 0.17),
    Channel(1.1, (0.80, 0.90, 1.30, 1.50), 0.20),
    Channel(1.7, (1.30, 1.50, 1.90, 2.20), 0.23),
    Channel(2.5, (1.90, 2.20, 2.80, 3.50), 0.26),
    Channel(4.2, (2.80, 3.50, 5.00, 6.00), 0.28),
    Channel(7.2, (5.00, 6.00, 8.75, 10.25), 0.30),
    Channel(13.0, (8.75, 10.25, 16.00, 18.00), 0.32),
    Channel(21.0, (16.00, 18.00, 25.00, 27.00), 0.35),
)


@dataclass(frozen=True)
class Band:
    """What one channel measured, or the reason why it could not."""

    duration: float = np.nan
    energy: float = np.nan
    intervals: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    still_rising: bool = False
    reason: str = ""


def band_pass(trace: np.ndarray, dt: float, channel: Channel, integrations: int = 0) -> np.ndarray:
    """The trace through the channel's zero-phase Ormsby filter, integrated over time `integrations` times."""
    low_stop, low_pass, _, high_stop = channel.corners
    size = fft.next_fast_len(len(trace) + int(_RINGING / (low_pass - low_stop) / dt), real=True)
    inside = np.arange(int(low_stop * size * dt) + 1, min(int(high_stop * size * dt), size // 2) + 1)
    frequency = inside / (size * dt)
    gain = np.interp(frequency, channel.corners, (0, 1, 1, 0)) / (2j * np.pi * frequency) ** integrations
    spectrum = np.zeros(size // 2 + 1, complex)
    spectrum[inside] = fft.rfft(trace, size)[inside] * gain
    return fft.irfft(spectrum, size)[: len(trace)]


def smooth(power: np.ndarray, dt: float, corner: float) -> np.ndarray:
    """Power through a fourth-order Butterworth low-pass, forwards and backwards; it is zero outside the record."""
    size = fft.next_fast_len(len(power) + int(2 * _RINGING / corner / dt), real=True)
    spectrum = fft.rfft(power, size)[: int(100 * corner * size * dt)]  # beyond, the gain is under 1e-16
    spectrum /= 1 + (np.arange(len(spectrum)) / (size * dt * corner)) ** 8
    return fft.irfft(spectrum, size)[: len(power)]


def measure_band(trace: np.ndarray, dt: float, channel: Channel, integrations: int = 0) -> Band:
    """One channel's duration: the total time of its strongest motion, which may come in several intervals.

    Let f(t) be the band-passed motion and P(t) its smoothed square. The duration is the length of the set
    S = {t: P(t) >= c}, where the level c is such that the integral of f^2 over S is 90% of that over the record.
    """
    if channel.corners[-1] > 0.5 / dt:
        return Band(reason=f"needs at least {2 * channel.corners[-1]:g} samples a second")
    if len(trace) * dt < channel.shortest_record:
        return Band(reason=f"needs a record of at least {channel.shortest_record:.1f} s")
    power = band_pass(trace, dt, channel, integrations) ** 2
    if power.sum() * (2 * np.pi * channel.frequency) ** (2 * integrations) <= _EMPTY * np.square(trace).sum():
        return Band(reason="the record has no energy in this band")
    strongest_first = np.argsort(smooth(power, dt, channel.smoothing))[::-1]
    gained = np.cumsum(power[strongest_first])
    count = int(gained.searchsorted(ENERGY_SHARE * gained[-1])) + 1
    strong = np.zeros(len(trace) + 2, bool)
    strong[strongest_first[:count] + 1] = True
    intervals = np.flatnonzero(strong[1:] != strong[:-1]).reshape(-1, 2) * dt
    still_rising = tail_share(np.cumsum(power)) > STILL_RISING
    return Band(count * dt, float(gained[-1]) * dt, intervals, still_rising)
