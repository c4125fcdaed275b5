"""Vanmarcke and Lai (1977): the length of the steady random motion that has a record's energy and peak."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import lambertw

_MOST_ITERATIONS = 100


def equivalent_duration(ratio: float, period: float) -> float:
    """The upper root s0 of their Eq. 7, s0 = 2 ln(2 s0 / T0) I0 / amax^2; NaN when I0 / amax^2 <= e T0 / 4.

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
