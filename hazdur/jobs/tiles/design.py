"""Durations given an amplitude, and what drives a hazard curve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hazdur.distributions.scores import SCORES, stream
from hazdur.hazard.conditional import Conditional, GroupHazard
from hazdur.hazard.joint import JOINT_DURATIONS, joint_rates
from hazdur.hazard.logic_tree import LogicTree
from hazdur.hazard.site_hazard import SiteHazard
from hazdur.jobs.tiles.curves import dropped_rates
from hazdur.jobs.tiles.screening import RoughLevels, screened
from hazdur.jobs.tiles.task import Arrays, sites_per_block
from hazdur.ruptures.group import RuptureGroup
from hazdur.ruptures.rupture_set import Pairs, Sites


@dataclass(frozen=True)
class Target:
    """A point on a hazard curve: a probability, or else a level for each measure."""

    poe: float | None
    levels: Sequence[float] = ()

    def at(self, hazard: SiteHazard, guess: np.ndarray | None = None) -> np.ndarray:
        """The level at each site."""
        if self.poe is None:
            return np.full(hazard.sites, float(self.levels[hazard.measure]))
        return hazard.levels_at(self.poe, guess)


def _pairs(groups: Sequence[RuptureGroup], sites: Sites, sources: bool) -> tuple[list[RuptureGroup], list[Pairs]]:
    """The groups that reach some sites, and their pairs."""
    found = [(group, pairs) for group in groups if (pairs := group.ruptures.pairs(sites, sources))]
    return [group for group, _ in found], [pairs for _, pairs in found]


@dataclass(frozen=True)
class ConditionalTask:
    """For each of the job's measures and each target. `root` joins the channels of any `draws`."""

    targets: Sequence[Target]
    regions: Sequence[str]
    quantiles: np.ndarray
    cut: float
    root: np.ndarray
    cdf_type: Any  # None to leave the cdf out
    draws: int
    seed: int
    joint_levels: np.ndarray

    def block_size(self, tree: LogicTree, groups: Sequence[RuptureGroup]) -> int:
        return sites_per_block(groups)

    def block(self, tree: LogicTree, groups: Sequence[RuptureGroup], sites: Sites) -> Arrays:
        found, rough = self._hazards(tree, groups, sites)
        branches = [branch for group in found for branch in group.amplitudes]
        hazards = [SiteHazard.of(branches, tree, m, len(sites), self.cut) for m in range(tree.weights.shape[1])]
        results = [self._arrays(own, t, found, sites, rough) for own in hazards for t in range(len(self.targets))]
        out = {}
        for name in results[0]:
            stacked = np.stack([result[name] for result in results], axis=1)
            out[name] = stacked.reshape(len(sites), len(hazards), len(self.targets), *stacked.shape[2:])
        if len(self.joint_levels):
            out["joint_rate"] = np.stack([self._joint(hazards[0], found, level) for level in self.joint_levels], 2)
        return out | {"dropped_rate": dropped_rates(tree, groups, sites)}

    def _hazards(
        self, tree: LogicTree, groups: Sequence[RuptureGroup], sites: Sites
    ) -> tuple[list[GroupHazard], RoughLevels]:
        reached, pairs = _pairs(groups, sites, sources=False)
        rough: RoughLevels = {}
        if pairs and not len(self.joint_levels):  # a joint surface spans all levels
            pairs, rough = screened(reached, pairs, tree, self.cut, [target.at for target in self.targets])
        return [group.hazard(own) for group, own in zip(reached, pairs, strict=True)], rough

    def _arrays(
        self, hazard: SiteHazard, target: int, groups: Sequence[GroupHazard], sites: Sites, rough: RoughLevels
    ) -> Arrays:
        levels = self.targets[target].at(hazard, rough.get((hazard.measure, target)))
        conditional = Conditional(hazard, groups, self.regions, levels)
        arrays = dict(conditional.arrays(len(self.root), self.quantiles))
        cdf = arrays.pop("cdf")
        if self.cdf_type:
            arrays["cdf"] = cdf.astype(self.cdf_type)
        if self.draws:
            key = (hazard.measure, target) if hazard.measure or target else ()
            streams = [stream(self.seed, SCORES, number, *key) for number in sites.columns["sids"].tolist()]
            draws = [conditional.draws(site, self.draws, self.root, own) for site, own in enumerate(streams)]
            arrays["draws"] = np.array(draws)
        return arrays

    def _joint(self, hazard: SiteHazard, groups: Sequence[GroupHazard], level: float) -> np.ndarray:
        """The mean rate of exceeding both the level and each of JOINT_DURATIONS: (sites, channels, durations)."""
        seconds = np.tile(JOINT_DURATIONS, (len(self.root), 1))
        levels = np.full(hazard.sites, level)
        weights = hazard.tree.branch_weights()[:, 0]
        total = np.zeros((hazard.sites, *seconds.shape))
        for amplitudes, durations in groups:
            for amplitude in (branch for branch in amplitudes if weights[branch.number] and branch.motion.laws):
                for duration in durations:
                    rates = joint_rates(amplitude, 0, levels, self.cut, duration, seconds).sum(1)
                    total += weights[amplitude.number] * duration.weight * rates
        return total


@dataclass(frozen=True)
class DisaggregationTask:
    """One site at a time. Its "result" is a Dataset, or None where nothing exceeds its "level"."""

    measure: int
    target: Target
    cut: float
    distance: str
    bins: Mapping[str, Any]
    source_names: Sequence[str]

    def block_size(self, tree: LogicTree, groups: Sequence[RuptureGroup]) -> int:
        return 1

    def block(self, tree: LogicTree, groups: Sequence[RuptureGroup], sites: Sites) -> Arrays:
        from hazdur.hazard.disaggregation import disaggregate  # other tasks start sooner without xarray

        reached = zip(*_pairs(groups, sites, sources=True), strict=True)
        branches = [branch for group, pairs in reached for branch in group.amplitudes(pairs, self.distance)]
        hazard = SiteHazard.of(branches, tree, self.measure, 1, self.cut)
        level = self.target.at(hazard)
        result = np.full(1, None)
        if level[0] and hazard.poe(level)[0] > 0:
            result[0] = disaggregate(hazard, float(level[0]), self.bins, self.source_names)
        return {"level": level, "result": result, "dropped_rate": dropped_rates(tree, groups, sites)}
