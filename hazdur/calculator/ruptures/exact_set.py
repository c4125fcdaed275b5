"""Telling the ruptures that need the exact rules of sums/occurrence.py from those that are as good as Poisson."""

from typing import NamedTuple

import numpy as np

from hazdur.calculator.ruptures.arrays import FaultArrays, PointArrays
from hazdur.sums.occurrence import Occurrence

_PLACES = 2**32  # a rupture's key is its source's number times this, plus its own number in the source


class Occurrences(NamedTuple):
    """How a job's ruptures occur in time, as plain arrays.

    `sources` has a row for each source and `groups` one for each group of dependent sources, as in `Occurrence`. A
    rupture that is not as good as Poisson has a row of `probabilities`, of 0, 1, 2 ... events in `time` years. It also
    has an entry in `weights`, and one in the ascending `keys` that `rupture_keys` makes.
    """

    sources: np.ndarray
    groups: np.ndarray
    keys: np.ndarray
    probabilities: np.ndarray
    weights: np.ndarray
    time: float

    def _rows(self, source: np.ndarray, place: np.ndarray) -> np.ndarray:
        """Each rupture's row of `probabilities`, or -1, from the index of its source and its `place` in that source."""
        keys = rupture_keys(source, place)
        row = np.searchsorted(self.keys, keys)
        return np.where(np.append(self.keys, -1)[row] == keys, row, -1)

    def _is_exact(self, source: np.ndarray) -> np.ndarray:
        """Whether all ruptures of each numbered source need the exact rules."""
        return (self.sources["group"][source] >= 0) | (self.sources["dispersion"][source] > 0)

    def _share(self, source: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Each rupture's mean number of events, over what that would be if it stood alone."""
        sources = self.sources[source]
        share = sources["weight"] * np.append(self.weights, 1.0)[row]
        grouped = sources["group"] >= 0
        groups = self.groups[sources["group"][grouped]]
        share[grouped] *= groups["probability"] * np.nan_to_num(groups["cluster_rate"] * self.time, nan=1.0)
        return share

    def _is_certain(self, source: np.ndarray) -> np.ndarray:
        """Whether each source's ruptures all happen once whenever their cluster does, whatever their own rates."""
        in_plain_cluster = ~np.isnan(self.groups["cluster_rate"]) & ~self.groups["exclusive_ruptures"]
        return np.append(in_plain_cluster, False)[self.sources["group"][source]]

    def exact_sources(self) -> set[int]:
        """The numbers of the sources of which any rupture needs the exact rules."""
        whole = np.flatnonzero(self._is_exact(np.arange(len(self.sources))))
        return {*whole.tolist(), *(self.keys // _PLACES).tolist()}

    def split(self, points: PointArrays, faults: FaultArrays) -> tuple[np.ndarray, np.ndarray]:
        """Which nodes, and which ruptures of faults, need the exact rules."""
        source, place = faults.extents["source"], faults.extents["place"]
        return self._is_exact(points.nodes["source"]), self._is_exact(source) | (self._rows(source, place) >= 0)

    def mean_rates(self, faults: FaultArrays) -> np.ndarray:
        """The mean number of events a year of each rupture, with its group taken into account."""
        source = faults.extents["source"]
        alone = np.where(self._is_certain(source), 1 / self.time, faults.ruptures["rate"])
        return alone * self._share(source, self._rows(source, faults.extents["place"]))

    def of_pairs(self, site: np.ndarray, source: np.ndarray, place: np.ndarray, mean_rate: np.ndarray) -> Occurrence:
        """How the ruptures of some rupture-site pairs occur. Each argument has the shape (pairs,).

        They are the indices of the site, of the source and of the rupture within it, and the rate that `mean_rates`
        gives.
        """
        row = self._rows(source, place)
        probabilities = np.vstack([self.probabilities, np.full(self.probabilities.shape[1], np.nan)])[row]
        probabilities[self._is_certain(source)] = np.arange(probabilities.shape[1]) == 1
        rate, weight = mean_rate / self._share(source, row), np.append(self.weights, 1.0)[row]
        return Occurrence(site, source, rate, probabilities, weight, self.sources, self.groups, self.time)


def rupture_keys(source: np.ndarray | int, place: np.ndarray) -> np.ndarray:
    """One number for each rupture of a job, from those of its source and of its place there."""
    return np.asarray(source, np.int64) * _PLACES + place
