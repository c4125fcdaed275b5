"""Compiled sums of the upper tails of many normal distributions, for curves.py, site_hazard.py and conditional.py.

sum over k of weight_k (1 - Phi((level - mu_k) / sigma_k) - tail_mass) / (1 - 2 tail_mass)
"""

import numpy as np
from scipy import special

from hazdur.base.kernels import kernel

# The tail is read from a table, to a relative 1e-6 at three standard deviations and 1e-5 at nine.
_EDGE = 10
_PER_UNIT = 1024
_TAIL = special.ndtr(_EDGE - np.arange(2 * _EDGE * _PER_UNIT + 2) / _PER_UNIT)
_LEAST_SIGMA = 1e-12


@kernel(inline="always", error_model="numpy")
def _above(z: float, tail_mass: float) -> float:
    """The probability that a standard normal variable, with `tail_mass` removed from each tail, exceeds `z`."""
    if not z < _EDGE:
        return 0.0
    if tail_mass == 0.5:
        return 1.0 * (z < 0)
    place = (max(z, -_EDGE) + _EDGE) * _PER_UNIT
    node = np.uintp(place)
    tail = _TAIL[node] + (place - node) * (_TAIL[node + np.uintp(1)] - _TAIL[node])
    return min(max((tail - tail_mass) / (1 - 2 * tail_mass), 0.0), 1.0) if tail_mass else tail


@kernel(nogil=True, error_model="numpy")
def add_curves(
    row: np.ndarray,
    weight: np.ndarray,
    mu: np.ndarray,
    sigma: np.ndarray,
    levels: np.ndarray,
    tail_mass: float,
    out: np.ndarray,
) -> None:
    """Add each weight times its probability of exceeding each of the ascending `levels` to out[row]."""
    for k in range(len(row)):
        curve = out[row[k]]
        scale = 1 / max(sigma[k], _LEAST_SIGMA)
        for level in range(len(levels)):
            above = _above((levels[level] - mu[k]) * scale, tail_mass)
            if above == 0:
                break
            curve[level] += weight[k] * above


@kernel(nogil=True, error_model="numpy")
def sums_at(
    row: np.ndarray,
    weight: np.ndarray,
    mu: np.ndarray,
    sigma: np.ndarray,
    levels: np.ndarray,
    tail_mass: float,
    edge: float,
) -> np.ndarray:
    """For each row, the sum of its weights times their probabilities of exceeding that row's own level.

    `edge` is the score at which the cut distribution ends.
    """
    out = np.zeros(len(levels))
    for k in range(len(row)):
        gap = levels[row[k]] - mu[k]
        if gap <= edge * sigma[k]:
            out[row[k]] += weight[k] * _above(gap / max(sigma[k], _LEAST_SIGMA), tail_mass)
    return out


@kernel(nogil=True, error_model="numpy")
def add_shifted(
    row: np.ndarray,
    weight: np.ndarray,
    shift: np.ndarray,
    spread: float,
    which: np.ndarray,
    scores: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add each weight times the probability that N(shift, spread^2) exceeds the ascending scores[which] to out[row]."""
    for k in range(len(row)):
        curve = out[row[k]]
        level_scores = scores[which[k]]
        for level in range(len(level_scores)):
            above = _above((level_scores[level] - shift[k]) / spread, 0.0)
            if above == 0:
                break
            curve[level] += weight[k] * above
