"""Curves and maps of the duration of shaking that exceeds a floor on amplitude."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from hazdur.calculator.ruptures.group import RuptureGroup, region_of_each_branch
from hazdur.calculator.ruptures.rupture_set import SiteArrays
from hazdur.calculator.task import FRAGILE, Arrays, sites_per_block
from hazdur.hazard.crossed_tree import CrossedTree
from hazdur.hazard.task import Maps, checked_maps, compact, dropped_rates
from hazdur.sums.fractiles import TreeSpread
from hazdur.sums.joint import exact_joint_rates
from hazdur.sums.logic_tree import LogicTree

_VALUES_AT_ONCE = 20_000_000


@dataclass(frozen=True)
class JointTask:
    """The job's one measure is the amplitude, and `min_shaking` its floor. `spread` describes the duration tree."""

    maps: Maps
    cut: float
    min_shaking: float
    regions: Sequence[str]
    spread: TreeSpread
    _trees: dict[int, CrossedTree] = field(default_factory=dict, init=False)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_trees": {}}

    def block_size(self, tree: LogicTree, groups: Sequence[RuptureGroup]) -> int:
        crossed = self._crossed(tree, groups)
        curves = 4 * crossed.sizes.sum() + (0 if tree.use_rates else 3 * len(tree.weights))
        # Ruptures that are not Poisson have a curve each, under every duration branch.
        curves += sum(3 * g.ruptures.most_pairs * len(g.durations) for g in groups if g.ruptures.occurrences)
        return int(np.clip(_VALUES_AT_ONCE // (curves * self.maps.levels.levels.size), 1, sites_per_block(groups)))

    def checked(self, arrays: Arrays) -> Arrays:
        return checked_maps(arrays)

    def _crossed(self, tree: LogicTree, groups: Sequence[RuptureGroup]) -> CrossedTree:
        if id(tree) not in self._trees:
            region, spread = region_of_each_branch(groups, self.regions), self.spread
            self._trees[id(tree)] = CrossedTree(
                tree, region, spread.duration_weights, len(self.maps.levels.levels), spread.most, spread.seed
            )
        return self._trees[id(tree)]

    def block(self, tree: LogicTree, groups: Sequence[RuptureGroup], sites: SiteArrays) -> Arrays:
        seconds = self.maps.levels.levels
        crossed = self._crossed(tree, groups)
        level = np.full(len(sites), self.min_shaking)
        split = np.zeros((crossed.sizes.sum(), len(sites), 2, *seconds.shape))
        undeclared: set[int] = set()
        for group in groups:
            pairs = group.ruptures.pairs(sites)
            if pairs is None:
                continue
            hazard = group.hazard(pairs)
            motions = hazard.shared_motions(0)
            for shared in motions:
                if shared.motion.outside is None:
                    undeclared.update(shared.motion.distributions)
            for amplitude in (branch for branch in hazard.amplitudes if branch.motion.distributions):
                by_motion = exact_joint_rates(amplitude, 0, level, self.cut, motions, seconds)
                for shared, rates in zip(motions, by_motion, strict=True):
                    split[crossed.firsts[amplitude.number] + np.array(shared.numbers)] += rates
        out = self.maps.arrays(crossed, split, undeclared)
        if len(fractiles := self.spread.fractiles):
            maps_at = partial(crossed.fractile_maps, split.sum(2), self.maps.levels, fractiles=fractiles)
            out["uniform_hazard_fractile"] = maps_at(self.maps.targets)
            if any(group.ruptures.merged for group in groups):
                out[FRAGILE] |= self.maps.fragile(maps_at, out["uniform_hazard_fractile"])
        return compact(out | {"dropped_rate": dropped_rates(tree, groups, sites)})
