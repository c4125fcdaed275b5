"""Statistics of duration hazard over a job's logic tree and the duration tree together.

A realization is one of the job's tree with one duration branch in each region, and its weight is the product of theirs.
The mean and quantiles are those of sums/logic_tree.py. A fractile is a weighted quantile of the realizations' map
values.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hazdur.sums.fractiles import Realizations
from hazdur.sums.logic_tree import Choice, Fork, LogicTree
from hazdur.sums.maps import Levels


@dataclass(frozen=True)
class CrossedTree:
    """The job's logic `tree` for one amplitude, combined with the duration tree of each region.

    Each branch of the job's tree becomes one *crossed* branch for every duration branch of its region. `region`
    (branches,) is the index of that region. The methods take rates with the crossed branches along the first axis, as
    `LogicTree` does with its own. The weights are the same in each of the `channels`.

    Means are exact however large the trees are. Quantiles and fractiles are over at most `most` realizations, which are
    drawn with `seed`.
    """

    tree: LogicTree
    region: np.ndarray
    duration_weights: Sequence[np.ndarray]
    channels: int
    most: int
    seed: int

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of crossed branches that each branch of the job's tree becomes, shape (branches,)."""
        return np.array([len(self.duration_weights[region]) for region in self.region])

    @cached_property
    def firsts(self) -> np.ndarray:
        """The index of the first crossed branch of each branch of the job's tree, shape (branches,)."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def realizations(self) -> Realizations:
        return Realizations.of(self.tree, self.duration_weights, self.most, self.seed)

    @cached_property
    def whole(self) -> LogicTree:
        """The two trees as one, in which each region has one fork for its amplitude model and its duration branch."""
        tree = self.tree
        if any(len(set(self.region[choice.taken >= 0])) > 1 and len(weights) > 1 for choice, weights in tree.forks):
            tree = tree.only(np.arange(tree.size))  # regions that share a choice of GSIM are not independent
        duration = np.concatenate([np.arange(size) for size in self.sizes])
        forks = []
        for region, duration_weights in enumerate(self.duration_weights):
            in_region = self.region == region
            no_choice = Fork(Choice("", [""], np.zeros(len(in_region), int)), np.ones((1, 1)))
            choice, gsim_weights = next(
                (fork for fork in tree.forks if (fork.choice.taken[in_region] >= 0).any()), no_choice
            )
            option = np.repeat(choice.taken, self.sizes) * len(duration_weights) + duration
            weights = np.tile(np.outer(gsim_weights, duration_weights).reshape(-1, 1), self.channels)
            forks.append(Fork(Choice("", (), np.where(np.repeat(in_region, self.sizes), option, -1)), weights))
        counts = np.repeat(tree.counts, self.sizes, axis=1)
        return LogicTree(counts, np.tile(tree.weights, self.channels), tree.time, tree.use_rates, forks=forks)

    def mean_rate(self, rates: np.ndarray) -> np.ndarray:
        return self.whole.mean_rate(rates)

    def mean(self, rates: np.ndarray) -> np.ndarray:
        return self.whole.mean(rates)

    def quantiles(self, rates: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
        """Weighted quantiles of the curves, interpolated as in the engine: (quantiles, sites, measures, levels)."""
        if self.whole.size <= self.most:
            return self.whole.quantiles(rates, quantiles)
        sizes = [len(weights) for weights in self.duration_weights]
        return self.realizations.as_tree(self.region, sizes, self.tree, self.channels).quantiles(rates, quantiles)

    def fractile_maps(
        self, rates: np.ndarray, levels: Levels, targets: np.ndarray, fractiles: np.ndarray
    ) -> np.ndarray:
        """Weighted fractiles of the realizations' own map values: (sites, measures, targets, fractiles)."""
        realizations, time = self.realizations, self.tree.time
        _, sites, measures, count = rates.shape
        # The place of every branch under each duration branch. Places beyond a region's own are never read.
        places = np.minimum(self.firsts[:, None] + np.arange(self.sizes.max()), len(rates) - 1)
        heights = np.tile(-np.log1p(-targets) / time, (realizations.counts.shape[0], 1))
        out = np.empty((sites, measures, len(targets), len(fractiles)))
        for site, measure in np.ndindex(sites, measures):
            curves = rates[:, site, measure][places]
            number = np.flatnonzero(curves[..., 0].any(1))
            reached, ends = realizations.crossings(curves[number], number, self.region[number], heights)
            columns = np.clip(reached - 1, 0, count - 2)[..., None] + [0, 1]
            of_measure = Levels(levels.levels[[measure]], levels.asked)
            values = of_measure.between(columns[:, None], -np.expm1(-time * ends)[:, None], targets)[:, 0]
            values = np.select([reached == 0, reached == count], [0.0, np.nan], values)
            out[site, measure] = realizations.fractiles(values, realizations.weight, fractiles)
        return out
