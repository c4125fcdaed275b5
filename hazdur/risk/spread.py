"""Fractiles of the risk over the source, amplitude and duration trees, and over a fitted duration slope.

The structure is the same in every realization, and each realization has its prior weight. The sums are made at the
fitted slope and at its 5% and 95% values, and the logarithm of each result is a parabola through those three.
"""

import math

import numpy as np
from scipy import special

from hazdur.risk.collapses import offset_between, resampled
from hazdur.sums.fractiles import Realizations, TreeSpread

SLOPE_SCORE = float(special.ndtri(0.95))
NAMES = "rate_fractile", "reference_rate_fractile", "rate_ratio_fractile", "strength_factor_fractile"
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly over 0 to 1
_MOST_SLOPES = 2001  # for each realization
_FINER = 2  # points for each step of a curve, between which it is taken to be straight


def site_fractiles(
    spread: TreeSpread,
    realizations: Realizations,
    branches: tuple[np.ndarray, np.ndarray],
    curves: np.ndarray,
    reference_rates: np.ndarray,
    offsets: np.ndarray,
) -> np.ndarray:
    """The fractiles of each of NAMES at one site, shape (names, fractiles).

    `branches` has the number and the region of each amplitude branch. `curves` has the shape (slopes, those branches,
    duration branches, offsets), and `reference_rates` (slopes, those branches).
    """
    by_slope = [
        _values(realizations, *branches, *of_slope, offsets) for of_slope in zip(curves, reference_rates, strict=True)
    ]
    values, weight = by_slope[0], realizations.weight
    if len(by_slope) > 1:
        count = min(math.ceil(spread.most / len(realizations)), _MOST_SLOPES)
        starts = (0.5 + _GOLDEN * np.arange(len(realizations))) % 1
        x = (special.ndtri((np.arange(count) + starts[:, None]) / count) / SLOPE_SCORE)[..., None]
        middle, low, high = np.log(np.maximum(by_slope, 1e-300))[:, :, None]
        logs = np.minimum(middle + x * (high - low) / 2 + x**2 * ((high + low) / 2 - middle), 700)
        values = np.where(values[:, None] == 0, 0, np.exp(logs)).reshape(-1, len(NAMES))
        weight = np.repeat(weight, count)
    rates = realizations.fractiles(values[:, :2], weight, spread.fractiles)
    return np.vstack([rates, realizations.fractiles(values[:, 2:], weight * (values[:, 1] > 0), spread.fractiles)])


def _values(
    realizations: Realizations,
    number: np.ndarray,
    region: np.ndarray,
    curves: np.ndarray,
    reference_rates: np.ndarray,
    offsets: np.ndarray,
) -> np.ndarray:
    """Each of NAMES in every realization, shape (realizations, names)."""
    counts, path = realizations.counts, realizations.path
    of_branch = np.zeros((counts.shape[1], curves.shape[1]))
    rate = np.zeros(len(realizations))
    for one in np.unique(region):
        of_branch[number] = curves[..., np.argmin(np.abs(offsets))] * (region == one)[:, None]
        rate += (counts @ of_branch)[path, realizations.choice[:, one]]
    of_path = counts @ np.bincount(number, reference_rates, counts.shape[1])
    reference = of_path[path]

    places = np.arange(_FINER * (len(offsets) - 1) + 1) / _FINER
    reached, ends = realizations.crossings(resampled(curves, places), number, region, of_path[:, None])
    offset = offset_between(reached[:, 0], ends[:, 0], reference, np.interp(places, np.arange(len(offsets)), offsets))
    return np.column_stack([rate, reference, rate / np.where(reference > 0, reference, np.nan), np.exp(offset)])
