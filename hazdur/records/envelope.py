"""A record's power through time, in all and at the frequencies of its strongest shaking."""

from dataclasses import dataclass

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
