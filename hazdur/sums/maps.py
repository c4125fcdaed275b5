"""From hazard curves to the value at a return period T, without ever clipping at the ends of the levels.

The map value is the level whose probability of exceedance in t years is p = 1 - exp(-t / T). Between the levels y0 and
y1, whose probabilities are p0 and p1, it is

    y = y0 (y1 / y0) ^ (ln(p0 / p) / ln(p0 / p1))
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from hazdur.base.errors import HazdurError

FLAGS = ("within_levels", "zero", "below_first_level", "above_last_level", "unbounded")
WITHIN, ZERO, BELOW, ABOVE, UNBOUNDED = range(5)
DEFAULT_RETURN_PERIODS = (475.0, 2475.0)
DEFAULT_FREQUENCY = 1.1  # Hz
_RATIO = 1.3  # between added levels
_DURATIONS = (0.2, 1500.0)  # s; the added levels reach at least this far
_AMPLITUDE_FACTOR = 10.0  # the added levels of an amplitude reach this many times further on each side


@dataclass(frozen=True)
class Levels:
    """The levels of the hazard curves, shape (measures, levels): the user's own, with more added on both sides.

    `asked` is the slice that holds the user's. The first level is so small that every event exceeds it.
    """

    levels: np.ndarray
    asked: slice

    @classmethod
    def around(cls, levels: np.ndarray, is_duration: Sequence[bool]) -> "Levels":
        """Widen levels of shape (measures, levels)."""
        if not (levels.size and np.all(levels > 0) and np.all(np.diff(levels) > 0) and np.isfinite(levels).all()):
            raise HazdurError("levels must be positive and ascending; give them so")
        first, last = levels[:, 0], levels[:, -1]
        low = np.where(is_duration, np.minimum(_DURATIONS[0], first / _RATIO), first / _AMPLITUDE_FACTOR)
        high = np.where(is_duration, np.maximum(_DURATIONS[1], last * _RATIO), last * _AMPLITUDE_FACTOR)
        down, up = (math.ceil(np.log(span).max() / math.log(_RATIO) - 1e-9) for span in (first / low, high / last))
        below, above = np.geomspace(low, first, down + 1).T[:, :-1], np.geomspace(last, high, up + 1).T[:, 1:]
        wide = np.hstack([np.minimum(1e-9, low / 2)[:, None], below, levels, above])
        return cls(wide, slice(down + 1, down + 1 + levels.shape[1]))

    def bracket(self, poe: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For curves (..., measures, levels): the numbers of the two levels around each target, and the flags."""
        reached = np.stack([(poe >= target).sum(-1) for target in targets], -1)
        count = self.levels.shape[1]
        tests = [reached == 0, reached == count, reached <= self.asked.start, reached >= self.asked.stop]
        flags = np.select(tests, [ZERO, UNBOUNDED, BELOW, ABOVE], WITHIN).astype(np.int8)
        return np.clip(reached - 1, 0, count - 2)[..., None] + [0, 1], flags

    def between(self, columns: np.ndarray, poe: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The level at each target, from the probabilities `poe` at two `columns`: (..., measures, targets, 2).

        Interpolation is log-log, as in the engine, but linear where the level or the probability reaches zero.
        """
        x0, x1 = np.moveaxis(self.levels[np.arange(len(self.levels))[:, None, None], columns], -1, 0)
        p0, p1 = np.moveaxis(poe, -1, 0)
        with np.errstate(all="ignore"):
            curved = x0 * (x1 / x0) ** (np.log(p0 / targets) / np.log(p0 / p1))
            straight = x0 + (x1 - x0) * (p0 - targets) / (p0 - p1)
        return np.where((p1 > 0) & (columns[..., 0] > 0), curved, straight)

    def invert(self, poe: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Map values and flags of shape (..., measures, targets). An unbounded value is NaN."""
        columns, flags = self.bracket(poe, targets)
        values = self.between(columns, pick(poe, columns), targets)
        return np.select([flags == ZERO, flags == UNBOUNDED], [0.0, np.nan], values), flags

    def share_at(self, part: np.ndarray, whole: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The ratio of two sets of rate curves at the map `values` (sites, measures, targets). NaN where one is 0."""
        logs = np.log(self.levels)
        out = np.full(values.shape, np.nan)
        for m, log_levels in enumerate(logs):
            place = np.interp(
                np.log(np.where(values[:, m] > 0, values[:, m], 1)), log_levels, np.arange(len(log_levels))
            )
            lower = np.minimum(place.astype(int), len(log_levels) - 2)
            with np.errstate(all="ignore"):
                shares = part[:, m] / whole[:, m]
            low, high = (np.take_along_axis(shares, column, 1) for column in (lower, lower + 1))
            share = low + (place - lower) * (np.where(np.isnan(high), low, high) - low)
            out[:, m] = np.where(values[:, m] > 0, np.clip(share, 0, 1), np.nan)
        return out


def pick(curves: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Curves (..., measures, levels) at the columns (..., measures, targets, 2)."""
    return np.take_along_axis(curves[..., None, :], columns, -1)


def target_poes(return_periods: Sequence[float], time: float) -> np.ndarray:
    """The probabilities in `time` years of the given return periods, longest last."""
    periods = np.unique(np.asarray(return_periods, float))
    if not (periods.size and np.all(periods > 0) and np.isfinite(periods).all()):
        raise HazdurError("a return period must be a positive number of years")
    poes = -np.expm1(-time / periods)
    if poes[0] > 1 - 1e-7:
        raise HazdurError(
            f"a return period of {periods[0]:g} years is too short for {time:g} years of investigation_time"
        )
    return poes


def default_channel(frequencies: Iterable[float | None]) -> int:
    """The channel to show when none was asked for: the index of the frequency nearest 1.1 Hz.

    A measure that has no frequency is None, and comes last.

    >>> default_channel([0.21, None, 1.7, 7.2]), default_channel([None, None])
    (2, 0)
    """
    gaps = [abs(math.log(frequency / DEFAULT_FREQUENCY)) if frequency else math.inf for frequency in frequencies]
    return gaps.index(min(gaps))
