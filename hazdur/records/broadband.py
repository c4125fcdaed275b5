"""Measures of the unfiltered trace, taken as straight lines between its samples."""

import numpy as np

from hazdur.records.units import GRAVITY


def energy_buildup(trace: np.ndarray, dt: float) -> np.ndarray:
    """The running integral of the squared trace, by the trapezoid rule."""
    squared = trace * trace
    buildup = np.zeros(len(trace))
    np.cumsum(squared[1:] + squared[:-1], out=buildup[1:])
    buildup *= dt / 2
    return buildup


def arias_intensity(energy: float) -> float:
    """Arias intensity in m/s, from the integral of squared acceleration in cm2/s3."""
    return np.pi / (2 * GRAVITY) * energy / 100


def arrival_time(buildup: np.ndarray, dt: float, fraction: float) -> float:
    """When `fraction` of the energy has arrived, interpolated between samples. 0 gives the first motion."""
    level = fraction * buildup[-1]
    after = int(buildup.searchsorted(level, "left" if level > 0 else "right"))
    return (after - (buildup[after] - level) / (buildup[after] - buildup[after - 1])) * dt


def significant_duration(buildup: np.ndarray, dt: float, start: float, end: float) -> float:
    """The time between the arrivals of two fractions of the energy (Trifunac and Brady, 1975)."""
    return arrival_time(buildup, dt, end) - arrival_time(buildup, dt, start)


def threshold_durations(trace: np.ndarray, dt: float, threshold: float) -> tuple[float, float]:
    """Bracketed duration (first to last excursion past +-threshold) and uniform duration (their summed lengths)."""
    beyond = np.flatnonzero(np.abs(trace) > threshold)
    if not len(beyond):
        return 0.0, 0.0
    value = trace[beyond]
    size, sign = np.abs(value), np.sign(value)
    excess = size - threshold
    # The share of the step to each neighbour that is spent beyond the threshold on this sample's side of zero.
    before = excess / np.maximum(size - sign * trace.take(beyond - 1, mode="clip"), excess)
    after = excess / np.maximum(size - sign * trace.take(beyond + 1, mode="clip"), excess)
    if beyond[0] == 0:
        before[0] = 0.0
    if beyond[-1] == len(trace) - 1:
        after[-1] = 0.0
    whole_steps_counted_twice = np.count_nonzero((beyond[1:] - beyond[:-1] == 1) & (sign[1:] == sign[:-1]))
    bracketed = beyond[-1] - beyond[0] + before[0] + after[-1]
    return bracketed * dt, (before.sum() + after.sum() - whole_steps_counted_twice) * dt
