"""The probability of exceeding a duration once the amplitude is known, and the percentiles of such sums.

Let F_k be the model's distribution of duration for component k. If the amplitude's epsilon is known, the normal score
of duration has the mean shift_k = r epsilon_k and the standard deviation spread = sqrt(1 - r^2), where r is their
correlation. So

    weight above d = sum over k of weight_k (1 - Phi((Phi^-1(F_k(d)) - shift_k) / spread))

design/duration.py and joint.py supply the weights and shifts. The former sums on GRID, and reads `percentiles` from the
result.
"""

import itertools
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from hazdur.distributions.distribution import Distribution
from hazdur.distributions.families import TransformedNormal
from hazdur.sums import normal
from hazdur.sums.cells import merge

_MEAN_STEP = 0.2  # of a normal's standard deviation
_SIGMA_STEP = 0.04  # of its logarithm
_PARAMETER_STEP = 0.02
_SHIFT_STEP = 0.05  # of the spread
_SCORES: dict[Hashable, dict[int, np.ndarray]] = {}
DURATIONS = np.concatenate([[0], np.geomspace(0.1, 1000, 321)])  # s; where a result holds the cdf
# Percentiles are read from the same points, with more on both sides.
_SHORTER, _LONGER = np.geomspace(1e-5, 0.1, 41)[:-1], np.geomspace(1000, 1e6, 21)[1:]
GRID = np.concatenate([[0], _SHORTER, DURATIONS[1:], _LONGER])
STORED = np.append(0, 1 + len(_SHORTER) + np.arange(len(DURATIONS) - 1))  # the places of DURATIONS in GRID
_LOGS = np.log(np.maximum(GRID, GRID[1] / 10))


@dataclass(frozen=True)
class ConditionalDurations:
    """Weighted durations whose normal scores are N(`shift`, `spread`^2). `distribution` turns scores into seconds.

    `row`, `weight` and `shift` have the shape (components,). `row` is the row of the sum to which each component adds.
    """

    row: np.ndarray
    weight: np.ndarray
    distribution: Distribution
    shift: np.ndarray
    spread: float

    def add_exceedances(self, durations: np.ndarray, out: np.ndarray) -> None:
        """Add the weight that exceeds each of the ascending durations to out (rows, durations)."""
        if not len(self.row):
            return
        curves = np.zeros(out.shape)
        if isinstance(self.distribution, TransformedNormal):
            self._add_normals(self.distribution, durations, curves)
        else:
            self._add_on_lattice(durations, curves)
        out += curves

    def _add_normals(self, distribution: TransformedNormal, durations: np.ndarray, out: np.ndarray) -> None:
        """Add the components of a distribution that is normal on some scale, where they stay normal once shifted.

        Components that are nearly alike are first merged into one normal with the same mean and variance.
        """
        mu, sigma = distribution.columns(len(self.row))
        mean = mu + sigma * self.shift
        deviation = np.maximum(sigma * self.spread, 1e-6)
        size = np.floor(np.log(deviation) / _SIGMA_STEP)
        keys = self.row, size, mean / (_MEAN_STEP * np.exp(size * _SIGMA_STEP))
        weight, (row, mean, square) = merge(self.weight, keys, [self.row, mean, mean**2 + deviation**2])
        deviation = np.sqrt(np.maximum(square - mean**2, 0))
        normal.add_curves(_whole(row), weight, mean, deviation, distribution.transform(durations), 0.0, out)

    def _add_on_lattice(self, durations: np.ndarray, out: np.ndarray) -> None:
        """Add the components of any other distribution, which is too slow to evaluate for each.

        It is evaluated on a regular lattice of its parameters. Each component's weight is shared among the nodes around
        it.
        """
        places = [column / _PARAMETER_STEP for column in self.distribution.columns(len(self.row))]
        keys = self.row, *places, self.shift / (_SHIFT_STEP * self.spread)
        weight, (row, shift, *places) = merge(self.weight, keys, [self.row, self.shift, *places])
        lower = np.floor(places)
        beyond = np.array(places) - lower
        corners = np.array(list(itertools.product((0, 1), repeat=len(places))))[..., None]
        shares = np.where(corners, beyond, 1 - beyond).prod(1)
        nodes, which = _distinct((lower + corners).astype(np.int64).swapaxes(0, 1).reshape(len(places), -1))
        scores = _scores(self.distribution, nodes, durations)
        rows, shifts = (np.tile(values, len(corners)) for values in (_whole(row), shift))
        normal.add_shifted(rows, (weight * shares).ravel(), shifts, self.spread, which, scores, out)


def _whole(means: np.ndarray) -> np.ndarray:
    return np.round(means).astype(np.intp)


def _distinct(nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct columns of an array of whole numbers, and which of them each column is."""
    least = nodes.min(1, keepdims=True)
    codes = np.ravel_multi_index(tuple(nodes - least), tuple(np.ptp(nodes, axis=1) + 1))
    _, firsts, which = np.unique(codes, return_index=True, return_inverse=True)
    return nodes[:, firsts], which


def _scores(distribution: Distribution, nodes: np.ndarray, durations: np.ndarray) -> np.ndarray:
    """The normal scores of the durations at some nodes. They are kept if there is one parameter, and so few nodes."""
    if len(nodes) > 1:
        return distribution.at(*(nodes[..., None] * _PARAMETER_STEP)).score(durations)
    if len(_SCORES) >= 256:
        _SCORES.clear()
    known = _SCORES.setdefault((distribution.family, durations.tobytes()), {})
    missing = [node for node in nodes[0].tolist() if node not in known]
    if missing:
        scores = distribution.at(np.array(missing)[:, None] * _PARAMETER_STEP).score(durations)
        known.update(zip(missing, scores, strict=True))
    return np.array([known[node] for node in nodes[0].tolist()])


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
    fraction = (special.ndtri(quantiles) - low) / np.maximum(high - low, 1e-300)
    duration = np.exp(_LOGS[upper - 1] + np.clip(fraction, 0, 1) * (_LOGS[upper] - _LOGS[upper - 1]))
    return np.where(np.isnan(low), np.nan, np.where(reached == 0, 0.0, duration))  # 0 if a zero is that likely


def lengthened(curves: np.ndarray, ln_shift: float) -> np.ndarray:
    """Curves of exceedance on GRID, along the last axis, once every duration is multiplied by exp(`ln_shift`)."""
    if not ln_shift:
        return curves
    lower, fraction = _places(ln_shift)
    return curves[..., lower] * (1 - fraction) + curves[..., lower + 1] * fraction


@lru_cache(maxsize=256)
def _places(ln_shift: float) -> tuple[np.ndarray, np.ndarray]:
    """Where on GRID each of its points was before the shift: the point below, and how far towards the next."""
    place = np.append(0, np.interp(_LOGS[1:] - ln_shift, _LOGS[1:], np.arange(1, len(GRID))))
    lower = np.minimum(place.astype(np.intp), len(GRID) - 2)
    return lower, place - lower
