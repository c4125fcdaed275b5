"""The durations and Arias intensity of the unfiltered trace a(t), taken as straight lines between its samples."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import lambertw

from hazdur.records.units import GRAVITY

STILL_RISING = 0.03  # share of the energy in the last tenth of a record; steady shaking would put 0.1 there


_MOST_ITERATIONS = 100
_PULSE_LIKE = "the record is too pulse-like for its equation to have a root (I0/amax^2 < e T0/4)"
# The notes that concern the Vanmarcke-Lai duration alone, and so are no defects of the record.
NO_CROSSING, NO_ROOT, NO_DIRECT_ROOT, TOO_STEADY = VANMARCKE_LAI_NOTES = (
    "no Vanmarcke-Lai duration: the record does not cross zero around its peak",
    f"no Vanmarcke-Lai duration: {_PULSE_LIKE}",
    f"no direct Vanmarcke-Lai duration: {_PULSE_LIKE}",
    "the Vanmarcke-Lai duration is longer than the record, which is steadier than random motion",
)


def energy_buildup(trace: np.ndarray, dt: float) -> np.ndarray:
    """E(t) = the integral of a^2 from 0 to t, at each sample, by the trapezoid rule. E(t) / E(end) is Husid's plot."""
    squared = trace * trace
    buildup = np.zeros(len(trace))
    np.cumsum(squared[1:] + squared[:-1], out=buildup[1:])
    buildup *= dt / 2
    return buildup


def arias_intensity(energy: float) -> float:
    """Arias intensity, Ia = pi / (2 g) E(end), in m/s. `energy` is E(end) in cm2/s3."""
    return np.pi / (2 * GRAVITY) * energy / 100


def arrival_time(buildup: np.ndarray, dt: float, fraction: float) -> float:
    """The time t(p) at which E(t) = p E(end), interpolated between samples. With p = 0 it is the first motion."""
    level = fraction * buildup[-1]
    after = int(buildup.searchsorted(level, "left" if level > 0 else "right"))
    return (after - (buildup[after] - level) / (buildup[after] - buildup[after - 1])) * dt


def significant_duration(buildup: np.ndarray, dt: float, start: float, end: float) -> float:
    """D = t(end) - t(start), the time between two fractions of the Arias intensity (Trifunac and Brady, 1975)."""
    return arrival_time(buildup, dt, end) - arrival_time(buildup, dt, start)


def threshold_durations(trace: np.ndarray, dt: float, threshold: float) -> tuple[float, float]:
    """The bracketed and the uniform duration, from the times at which |a(t)| > threshold.

    The bracketed duration is the last such time less the first, and the uniform duration is their total length.
    """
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


def tail_share(buildup: np.ndarray) -> float:
    """The share of the energy that arrives in the last tenth of the record."""
    return float(1 - buildup[int(0.9 * (len(buildup) - 1))] / buildup[-1])


def equivalent_duration(ratio: float, period: float) -> float:
    """The duration of Vanmarcke and Lai (1977): that of a steady random motion with the record's energy and peak.

    It is the upper root s0 of their Eq. 7, s0 = 2 ln(2 s0 / T0) I0 / amax^2, where I0 = E(end). `ratio` is
    I0 / amax^2, and `period` is the predominant period T0. There is no root, and s0 is NaN, if ratio <= e T0 / 4.

    >>> round(equivalent_duration(ratio=0.975, period=0.3), 1)
    7.7
    """
    if not ratio > math.e * period / 4:
        return math.nan
    return float(-2 * ratio * lambertw(-period / (4 * ratio), -1).real)


class Crossings:
    """The zero crossings of a trace, without any exact zeros that pad its ends."""

    def __init__(self, trace: np.ndarray, dt: float) -> None:
        moving = np.flatnonzero(trace)
        positive = trace[moving] > 0
        changes = np.flatnonzero(positive[1:] != positive[:-1])
        self.times = (moving[changes] + moving[changes + 1]) * (dt / 2)
        self.start, self.end = moving[0] * dt, moving[-1] * dt

    def period(self, start: float = -math.inf, end: float = math.inf) -> float:
        """The length of a stretch of the trace over half its number of crossings; NaN if it has none."""
        start, end = max(start, self.start), min(end, self.end)
        count = int(self.times.searchsorted(end) - self.times.searchsorted(start))
        return 2 * (end - start) / count if count else math.nan


def strong_phase_period(crossings: Crossings, ratio: float, peak_time: float) -> float:
    """T0 from the crossings inside s0 around the peak, iterated with s0 from the whole record's T0.

    Crossings come in whole numbers, so the iteration may end in a small cycle; its mean is then returned.
    """
    periods = [crossings.period()]
    while math.isfinite(periods[-1]) and len(periods) < _MOST_ITERATIONS:
        duration = equivalent_duration(ratio, periods[-1])
        # A long-period tail can leave Eq. 7 without a root at first: go on from the shortest s0 that it allows.
        half = (duration if math.isfinite(duration) else math.e * periods[-1] / 2) / 2
        period = crossings.period(peak_time - half, peak_time + half)
        for index, earlier in enumerate(periods):
            if abs(period - earlier) <= 1e-6 * earlier:
                return sum(periods[index:]) / len(periods[index:])
        periods.append(period)
    return float(np.mean(periods[-_MOST_ITERATIONS // 2 :]))


def averaging_window(buildup: np.ndarray, dt: float, duration: float) -> float:
    """The window whose greatest moving-average power is I0 / s0 (their Eqs. 9 and 10); NaN if there is none.

    There the observed peak factor (Eq. 11) meets the theoretical one (Eq. 12), which is Eq. 7 again.
    """
    steps = len(buildup) - 1

    def surplus(window: float) -> float:
        whole = min(int(window), steps - 1)
        shorter, longer = (np.max(buildup[n:] - buildup[:-n]) / (n * dt) for n in (whole, whole + 1))
        return float(shorter + (window - whole) * (longer - shorter)) / buildup[-1] * duration - 1

    if steps < 2 or not surplus(1) > 0 > surplus(steps):
        return math.nan
    return float(brentq(surplus, 1, steps, xtol=0.01)) * dt
