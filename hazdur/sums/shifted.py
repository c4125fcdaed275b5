"""Sums over many durations whose normal scores are shifted and narrowed, as they are once the amplitude is known.

A term's score is N(shift, spread^2), and its model's own quantile function turns that into seconds.
"""

import itertools
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from hazdur.distributions.distribution import Distribution
from hazdur.distributions.transformed import TransformedNormal
from hazdur.sums import normal
from hazdur.sums.cells import merge

_MEAN_STEP = 0.2  # of a normal's standard deviation
_SIGMA_STEP = 0.04  # of its logarithm
_PARAMETER_STEP = 0.02
_SHIFT_STEP = 0.05  # of the spread
_SCORES: dict[Hashable, dict[int, np.ndarray]] = {}


@dataclass(frozen=True)
class ShiftedTerms:
    """Weighted durations whose normal scores are N(`shift`, `spread`^2), and whose `distribution` turns scores into seconds.

    `row`, `weight` and `shift` have the shape (terms,). `row` is the row of the sum to which each term adds.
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
        """Add the terms of a distribution that is normal on some scale, on which a shifted term is normal too.

        Terms that are nearly alike are first merged into one normal with the same mean and variance.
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
        """Add the terms of any other distribution, which is too slow to evaluate for each.

        It is evaluated on a regular lattice of its parameters, and each term's weight is shared among the nodes around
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
    """The normal scores of the durations at some nodes. A distribution of one parameter has few nodes, so they are kept."""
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
