"""Statistics of duration hazard over a job's logic tree and the duration tree together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hazdur.hazard.logic_tree import LogicTree
from hazdur.hazard.maps import Levels
from hazdur.hazard.realizations import Realizations, distinct_paths


@dataclass(frozen=True)
class CrossedTree:
    """A `tree` of one amplitude, each of whose branches has become one for every duration branch of its `region`.

    Those follow one another along the first axis of the rates that its methods take, as in `LogicTree`. The means are
    exact however large the trees are. Quantiles and fractiles are over at most `most` realizations, drawn with `seed`.
    """

    tree: LogicTree
    region: np.ndarray
    duration_weights: Sequence[np.ndarray]
    most: int
    seed: int

    @cached_property
    def sizes(self) -> np.ndarray:
        """How many branches each of the job's own has become."""
        return np.array([len(self.duration_weights[region]) for region in self.region])

    @cached_property
    def firsts(self) -> np.ndarray:
        """The place of the first of them."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def realizations(self) -> Realizations:
        return Realizations.of(self.tree.counts, self.tree.weights[:, 0], self.duration_weights, self.most, self.seed)

    @cached_property
    def _paths(self) -> tuple[np.ndarray, np.ndarray]:
        return distinct_paths(self.tree.counts, self.tree.weights[:, 0])

    @cached_property
    def _paths_by_region(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each region: the distinct sets of its branches, and which of them each path of the job's tree takes."""
        counts, _ = self._paths
        regions = range(len(self.duration_weights))
        return [np.unique(counts[:, self.region == region], axis=0, return_inverse=True) for region in regions]

    def mean_rate(self, rates: np.ndarray) -> np.ndarray:
        """The mean of annual rates of shape (branches, ..., measures, levels)."""
        own_weights = np.repeat(self.tree.branch_weights()[:, 0], self.sizes)
        weights = own_weights * np.concatenate([self.duration_weights[region] for region in self.region])
        return np.tensordot(weights, rates, 1)

    def mean(self, rates: np.ndarray) -> np.ndarray:
        """The mean probability. Regions choose their duration branches independently, so each is averaged alone."""
        time = self.tree.time
        if self.tree.use_rates:
            return -np.expm1(-time * self.mean_rate(rates))
        _, path_weights = self._paths
        log_of_none = np.zeros((len(path_weights), *rates.shape[1:]))  # of the chance that nothing exceeds the level
        for region, (counts, which) in enumerate(self._paths_by_region):
            firsts = self.firsts[self.region == region]
            poe = np.zeros((len(counts), *rates.shape[1:]))
            for number, weight in enumerate(self.duration_weights[region]):
                poe -= weight * np.expm1(-time * np.tensordot(counts, rates[firsts + number], 1))
            with np.errstate(divide="ignore"):
                log_of_none += np.log1p(-np.minimum(poe, 1))[which.ravel()]
        return np.tensordot(path_weights, -np.expm1(log_of_none), 1)

    def quantiles(self, rates: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
        """Weighted quantiles of the curves, interpolated as in the engine: (quantiles, sites, measures, levels)."""
        sizes = [len(weights) for weights in self.duration_weights]
        return self.realizations.as_tree(self.region, sizes, self.tree, rates.shape[-2]).quantiles(rates, quantiles)

    def fractile_maps(
        self, rates: np.ndarray, levels: Levels, targets: np.ndarray, fractiles: np.ndarray
    ) -> np.ndarray:
        """Weighted fractiles of the realizations' own map values: (sites, measures, targets, fractiles)."""
        realizations, time = self.realizations, self.tree.time
        _, sites, measures, count = rates.shape
        # The place of every branch under each duration branch. Places beyond a region's own are never read.
        places = np.minimum(self.firsts[:, None] + np.arange(self.sizes.max()), len(rates) - 1)
        heights = np.tile(-np.log1p(-targets) / time, (len(realizations.counts), 1))
        out = np.empty((sites, measures, len(targets), len(fractiles)))
        for site, measure in np.ndindex(sites, measures):
            curves = rates[:, site, measure][places]
            factors = realizations.counts * curves[..., 0].any(1)
            reached, ends = realizations.crossings(curves, factors, self.region, heights)
            columns = np.clip(reached - 1, 0, count - 2)[..., None] + [0, 1]
            own = Levels(levels.levels[[measure]], levels.asked)
            values = own.between(columns[:, None], -np.expm1(-time * ends)[:, None], targets)[:, 0]
            values = np.select([reached == 0, reached == count], [0.0, np.nan], values)
            out[site, measure] = realizations.fractiles(values, realizations.weight, fractiles)
        return out
