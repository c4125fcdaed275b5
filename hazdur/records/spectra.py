"""Response spectra: the pseudo-spectral acceleration of one component, and RotD50 and RotD100 of two.

The ground's acceleration is a straight line between samples. For that, the oscillator's motion is known exactly
(Nigam and Jennings, 1969), between the samples too, so a period may be shorter than the time step.
"""

import math
from collections.abc import Sequence

import numpy as np

DAMPING = 0.05
_ANGLES = np.radians(np.arange(180))
DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_POINTS_A_PERIOD = 100  # a peak that lies midway between two points is missed by 0.05%
_LEAST_POINTS_A_STEP = 8
_POINTS_AT_ONCE = 20_000
_SCOUTING_DIRECTIONS = slice(None, None, 30)


def response_spectrum(trace: np.ndarray, dt: float, periods: Sequence[float]) -> np.ndarray:
    """The 5%-damped pseudo-spectral acceleration at `periods` (s), in the trace's units. A period of 0 gives its peak.

    SA(T) = w^2 max |u(t)|, where u'' + 2 (0.05) w u' + w^2 u = -a(t) and w = 2 pi / T.
    A steady sine is amplified tenfold at its own period:

    >>> sine = np.sin(2 * np.pi * np.arange(0, 60, 0.005))
    >>> response_spectrum(sine, 0.005, [0, 1]).round(2).tolist()
    [1.0, 10.0]
    """
    along_itself = np.ones((1, 1))
    return np.array([_peaks(trace[None], dt, period, along_itself)[0] for period in periods], float)


def rotated_spectra(
    first: np.ndarray, second: np.ndarray, dt: float, periods: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    """RotD50 and RotD100 (Boore, 2010): the median and the largest of the spectra in 180 directions.

    The motion in a direction is a1 cos(angle) + a2 sin(angle), for traces at right angles with one time and unit.
    """
    traces = np.array([first, second])
    peaks = np.array([_peaks(traces, dt, period, DIRECTIONS) for period in periods]).reshape(-1, len(DIRECTIONS))
    return np.median(peaks, axis=1), peaks.max(axis=1)


class _Oscillator:
    """An oscillator's pseudo-acceleration under each row of `traces`. It starts at rest, and ends with the record.

    Its displacement and velocity are held as one complex number, the state, which obeys
    d(state)/dt = pole * state + acceleration. Within a step, that is a straight line plus a dying free swing.
    """

    def __init__(self, traces: np.ndarray, dt: float, period: float) -> None:
        from scipy.signal import lfilter  # it is slow to import, and only spectra need it

        circular = 2 * math.pi / period
        self.dt = dt
        self.pole = circular * complex(-DAMPING, math.sqrt(1 - DAMPING**2))
        self.gain = circular**2 / self.pole.imag
        self.slope = np.diff(traces) / dt
        lag = traces[:, :-1] * (1 / self.pole) + self.slope * (1 / self.pole**2)
        pushes = np.expm1(self.pole * dt) * lag - self.slope * (dt / self.pole)
        state = np.zeros(traces.shape, complex)
        state[:, 1:] = lfilter([1], [1, -np.exp(self.pole * dt)], pushes)
        self.swing = state[:, :-1] + lag
        self.at_samples = self.gain * state.imag

    def most_between_samples(self) -> np.ndarray:
        """For each time step, an upper bound on the size of the response within it, in any direction."""
        sizes = _lengths(self.at_samples)
        swing = self.gain * _lengths(np.abs(self.swing))
        bulge = min(abs(self.pole * self.dt) ** 2 / 8, 2)  # of a unit swing, over the chord between two samples
        return np.maximum(sizes[:-1], sizes[1:]) + bulge * swing

    def within(self, steps: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The response of each component at `times` (s) after the start of each of `steps`."""
        swung = self.swing[:, steps, None] * np.expm1(self.pole * times)
        drifted = self.slope[:, steps, None] * times / self.pole
        response = self.at_samples[:, steps, None] + self.gain * (swung - drifted).imag
        return response.reshape(len(response), -1)


def _peaks(traces: np.ndarray, dt: float, period: float, directions: np.ndarray) -> np.ndarray:
    """The peak response in each direction. Those below the median may be too low, since nothing depends on them.

    That leaves only the few steps to be searched in which the response can pass the median of a first guess.
    """
    if period == 0:
        return _raised(_first_guess(traces, directions), traces, directions)
    oscillator = _Oscillator(traces, dt, period)
    peaks = _first_guess(oscillator.at_samples, directions)
    divisions = max(math.ceil(_POINTS_A_PERIOD * dt / period), _LEAST_POINTS_A_STEP)
    times = np.linspace(0, dt, divisions + 1)
    steps = np.flatnonzero(oscillator.most_between_samples() > _lower_median(peaks))
    for some in np.array_split(steps, 1 + len(steps) * divisions // _POINTS_AT_ONCE):
        peaks = _raised(peaks, oscillator.within(some, times), directions)
    return peaks


def _first_guess(points: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """The peaks in every direction, from only the points that lie furthest out in a few."""
    furthest = np.abs(directions[_SCOUTING_DIRECTIONS] @ points).argmax(axis=1)
    return np.abs(directions @ points[:, furthest]).max(axis=1)


def _raised(peaks: np.ndarray, points: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """The `peaks` in each direction, raised to any of the `points` that could change their median or their largest."""
    outer = points[:, _lengths(points) > _lower_median(peaks)]
    for start in range(0, outer.shape[1], _POINTS_AT_ONCE):
        reached = np.abs(directions @ outer[:, start : start + _POINTS_AT_ONCE])
        peaks = np.maximum(peaks, reached.max(axis=1))
    return peaks


def _lower_median(peaks: np.ndarray) -> float:
    return float(np.sort(peaks)[(len(peaks) - 1) // 2])


def _lengths(points: np.ndarray) -> np.ndarray:
    return np.sqrt(np.square(points).sum(axis=0))
