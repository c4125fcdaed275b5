"""The chance that one earthquake collapses the structure, at each of several strengths.

The structure collapses when the *demand* X exceeds the logarithm of its median capacity:

    X = (1 - shape_slope) ln SA(T) + shape_slope ln G - duration_slope ln(D / reference) - beta e

The amplitude's normal score epsilon is truncated as the job says. Once the duration's normal score z is known, so is D,
whatever its distribution, and X and epsilon are jointly normal. So

    P(X > x) = integral of phi(z) P(X > x and |epsilon| < truncation | z) dz / P(|epsilon| < truncation)

The integral is a sum over equal steps of z, and the bivariate normal probability is read from a table. shape.py gives
the moments of ln G, and collapses.py adds up the earthquakes.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from hazdur.base.kernels import kernel

_FARTHEST_SCORE = 5.0  # of duration
# The table's axes: the demand's standard score, and the angle whose sine is its correlation with epsilon.
_LOWEST, _HIGHEST, _PER_UNIT = -6, 9, 128
_ANGLES = 64  # steps in a right angle
_UNTRUNCATED = 40.0


class ShapePlan(NamedTuple):
    """How the means and sigmas of ln SA at some `periods` (s) give the moments of ln G. shape.py makes it.

    The means times `weights` are its mean. The sigmas times `with_amplitude` are its covariance with epsilon, and on
    both sides of `between` its variance. `with_duration` has, for each region and branch of its duration tree, what
    gives the covariance with the part of the duration's score that epsilon leaves. `weighted` is whether the logic tree
    has weights of its own at these periods.
    """

    periods: np.ndarray
    weights: np.ndarray
    between: np.ndarray
    with_amplitude: np.ndarray
    with_duration: Mapping[str, Sequence[np.ndarray]]
    weighted: bool


class Demand(NamedTuple):
    """The demand of some components, without its term in duration. Each array has a row for each component.

    It is `mean` + `on_epsilon` epsilon + a normal remainder. That has the variance `of_shape` + `beta`^2, and `sigmas`
    (components, periods) are shape_slope times the standard deviations of the ln SA that make up ln G.
    """

    mean: np.ndarray
    on_epsilon: np.ndarray
    of_shape: np.ndarray
    sigmas: np.ndarray
    beta: float

    @classmethod
    def without_shape(cls, mu: np.ndarray, sigma: np.ndarray, beta: float) -> "Demand":
        return cls(mu, sigma, np.zeros(len(mu)), np.zeros((len(mu), 0)), beta)

    def with_shape(self, slope: float, plan: ShapePlan, means: np.ndarray, sigmas: np.ndarray) -> "Demand":
        """This demand with its term in shape, from the moments of ln SA over (components, the plan's periods)."""
        sigmas = slope * sigmas
        on_epsilon = sigmas @ plan.with_amplitude
        of_shape = np.maximum(((sigmas @ plan.between) * sigmas).sum(1) - on_epsilon**2, 0)
        mean = (1 - slope) * self.mean + slope * means @ plan.weights
        return Demand(mean, (1 - slope) * self.on_epsilon + on_epsilon, of_shape, sigmas, self.beta)

    def of(self, components: np.ndarray) -> "Demand":
        arrays = self.mean, self.on_epsilon, self.of_shape, self.sigmas
        mean, on_epsilon, of_shape, sigmas = (array[components] for array in arrays)
        return Demand(mean, on_epsilon, of_shape, sigmas, self.beta)


class KnownScore(NamedTuple):
    """A demand once the duration's score is known, at each of the `duration_scores` of some `step`.

    `mean` has the shape (components, scores). `deviation` (components,) is the standard deviation about it, and the
    sine of `angle` is the correlation with epsilon. `correlation` is that of epsilon with the duration's score.
    """

    mean: np.ndarray
    deviation: np.ndarray
    angle: np.ndarray
    correlation: float
    step: float

    @classmethod
    def of(cls, demand: Demand, step: float, correlation: float, with_periods: np.ndarray) -> "KnownScore":
        """`with_periods` turns `demand.sigmas` into the covariance with the part of the score that epsilon leaves."""
        r, s = correlation, np.sqrt(1 - correlation**2)
        limit = np.sqrt(demand.of_shape)  # correlations from different papers need not be consistent
        on_rest = np.clip(demand.sigmas @ with_periods, -limit, limit)
        on_score = r * demand.on_epsilon + s * on_rest
        along = s * demand.on_epsilon - r * on_rest
        across = np.sqrt(np.maximum(demand.of_shape - on_rest**2, 0) + demand.beta**2)
        mean = demand.mean[:, None] + on_score[:, None] * duration_scores(step)
        return cls(mean, np.hypot(along, across), np.arctan2(along, across), correlation, step)

    @classmethod
    def without_duration(cls, demand: Demand) -> "KnownScore":
        return cls.of(demand, 0.0, 0.0, np.zeros(demand.sigmas.shape[1]))

    def add_curves(
        self, row: np.ndarray, weight: np.ndarray, gain: np.ndarray, levels: np.ndarray, cut: float, out: np.ndarray
    ) -> np.ndarray:
        """Add each weight times the chance that demand + `gain` exceeds each of the ascending `levels` to out[row].

        `weight` and `gain` broadcast to (components, scores). `cut` is the probability removed from each tail of
        epsilon. Returns what each component adds at each score to the level 0.
        """
        at_zero = np.zeros(self.mean.shape)
        table = _table(self.step, float(self.correlation), cut)
        weight = weight + at_zero  # which gives it the whole shape
        _add_curves(row, weight, self.mean + gain, self.deviation, self.angle, table, levels, out, at_zero)
        return at_zero


def duration_scores(step: float) -> np.ndarray:
    """The normal scores of duration that are summed over; only 0 if the `step` is 0."""
    return np.arange(-_FARTHEST_SCORE, _FARTHEST_SCORE + step / 2, step) if step else np.zeros(1)


@lru_cache(maxsize=16)
def _table(step: float, correlation: float, cut: float) -> np.ndarray:
    """The weight of a score z times P(standard demand > h | z), under the truncation: shape (scores, angles, h)."""
    scores = duration_scores(step)
    weights = np.exp(-(scores**2) / 2)
    weights /= weights.sum() * (1 - 2 * cut)
    edge = min(-special.ndtri(cut), _UNTRUNCATED)
    h = np.arange(_LOWEST * _PER_UNIT, _HIGHEST * _PER_UNIT + 1) / _PER_UNIT
    table = np.empty((len(scores), _ANGLES + 1, len(h)), np.float32)
    for number, (score, weight) in enumerate(zip(scores, weights, strict=True)):
        low, high = (np.array([-edge, edge]) - correlation * score) / np.sqrt(1 - correlation**2)
        table[number] = weight * np.maximum(_above_and_below(h, high) - _above_and_below(h, low), 0)
    return table


def _above_and_below(h: np.ndarray, k: float) -> np.ndarray:
    """P(U > h and V < k) for standard normals whose correlation is the sine of each angle, shape (angles, h).

    It is known where the correlation is 1, and its derivative by the angle is a plain exponential (Sheppard 1900).
    """
    width = np.pi / 2 / _ANGLES
    at_full = np.maximum(special.ndtr(-h) - special.ndtr(-k), 0)
    pieces = np.zeros((_ANGLES + 1, len(h)))
    for place in 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3) if abs(k) < _UNTRUNCATED / 2 else ():  # Gauss's two points
        angle = ((np.arange(_ANGLES) + place) * width)[:, None]
        exponent = k**2 / 2 + ((h - k * np.sin(angle)) / np.cos(angle)) ** 2 / 2
        pieces[:-1] += np.exp(-np.minimum(exponent, 100)) * width / (4 * np.pi)
    return at_full + np.cumsum(pieces[::-1], axis=0)[::-1]


@kernel(nogil=True, error_model="numpy")
def _add_curves(
    row: np.ndarray,
    weight: np.ndarray,
    mean: np.ndarray,
    deviation: np.ndarray,
    angle: np.ndarray,
    table: np.ndarray,
    levels: np.ndarray,
    out: np.ndarray,
    at_zero: np.ndarray,
) -> None:
    scores, _, points = table.shape
    for k in range(len(row)):
        curve = out[row[k]]
        scale = _PER_UNIT / max(deviation[k], 1e-12)
        turned = abs(angle[k]) * (2 * _ANGLES / np.pi)
        lower = min(int(turned), _ANGLES - 1)
        for score in range(scores):
            above, below = weight[k, score] * (turned - lower), weight[k, score] * (1 - turned + lower)
            mirrored = score if angle[k] >= 0 else scores - 1 - score  # which is to change the sign of epsilon
            first, second = table[mirrored, lower], table[mirrored, lower + 1]
            for level in range(len(levels)):
                place = max((levels[level] - mean[k, score]) * scale - _LOWEST * _PER_UNIT, 0.0)
                if not place < points - 1:
                    break
                node = np.uintp(place)
                left = below * first[node] + above * second[node]
                right = below * first[node + np.uintp(1)] + above * second[node + np.uintp(1)]
                added = left + (place - node) * (right - left)
                curve[level] += added
                if levels[level] == 0:
                    at_zero[k, score] = added
