"""The grid of durations on which conditional distributions are summed, and percentiles read from it."""

from functools import lru_cache

import numpy as np
from scipy import special

DURATIONS = np.concatenate([[0], np.geomspace(0.1, 1000, 321)])  # s; where a result holds the cdf
# Percentiles are read from the same points, with more on both sides.
_SHORTER, _LONGER = np.geomspace(1e-5, 0.1, 41)[:-1], np.geomspace(1000, 1e6, 21)[1:]
GRID = np.concatenate([[0], _SHORTER, DURATIONS[1:], _LONGER])
STORED = np.append(0, 1 + len(_SHORTER) + np.arange(len(DURATIONS) - 1))  # the places of DURATIONS in GRID
_LOGS = np.log(np.maximum(GRID, GRID[1] / 10))


def percentiles(sf: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """Durations of shape (..., quantiles), from the probabilities `sf` of exceeding GRID along the last axis."""
    reached = np.stack([(sf > 1 - quantile).sum(-1) for quantile in quantiles], -1)
    upper = np.clip(reached, 1, len(GRID) - 1)
    ends = np.stack([np.take_along_axis(sf, upper - 1, -1), np.take_along_axis(sf, upper, -1)], -1)
    return between(reached, ends, quantiles)


def between(reached: np.ndarray, ends: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """Percentiles of duration in s, shape (..., quantiles), each interpolated between two points of GRID.

    `reached` is how many points of GRID lie below each. `ends` has a last axis of two: the probabilities of exceeding
    the points on either side. Between them, the normal score is taken to be linear in ln(duration).
    """
    upper = np.clip(reached, 1, len(GRID) - 1)
    low, high = np.moveaxis(-special.ndtri(np.clip(ends, 1e-15, 1 - 1e-15)), -1, 0)
    part = (special.ndtri(quantiles) - low) / np.maximum(high - low, 1e-300)
    duration = np.exp(_LOGS[upper - 1] + np.clip(part, 0, 1) * (_LOGS[upper] - _LOGS[upper - 1]))
    return np.where(np.isnan(low), np.nan, np.where(reached == 0, 0.0, duration))  # 0 if a zero is that likely


def lengthened(curves: np.ndarray, ln_shift: float) -> np.ndarray:
    """Curves of exceedance on GRID, along the last axis, once every duration is multiplied by exp(`ln_shift`)."""
    if not ln_shift:
        return curves
    lower, part = _places(ln_shift)
    return curves[..., lower] * (1 - part) + curves[..., lower + 1] * part


@lru_cache(maxsize=256)
def _places(ln_shift: float) -> tuple[np.ndarray, np.ndarray]:
    """Where on GRID each of its points was before the shift: the point below, and how far towards the next."""
    place = np.append(0, np.interp(_LOGS[1:] - ln_shift, _LOGS[1:], np.arange(1, len(GRID))))
    lower = np.minimum(place.astype(np.intp), len(GRID) - 2)
    return lower, place - lower
