"""What a worker computes for `disagg`: the contributions of contributions.py, one site at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hazdur.calculator.ruptures.contexts import SiteArrays
from hazdur.calculator.ruptures.models import RuptureGroup
from hazdur.calculator.task import Arrays, HazardPoint, dropped_rates, reached_groups
from hazdur.sums.logic_tree import LogicTree
from hazdur.sums.site_hazard import SiteHazard


@dataclass(frozen=True)
class DisaggregationTask:
    """The disaggregation of one site at a time.

    It gives each site's "level", and as "result" a Dataset, or None where nothing exceeds that level.
    """

    measure: int
    target: HazardPoint
    tail_mass: float
    distance: str
    bins: Mapping[str, Any]
    source_names: Sequence[str]

    def block_size(self, tree: LogicTree, groups: Sequence[RuptureGroup]) -> int:
        return 1

    def checked(self, arrays: Arrays) -> Arrays:
        return {}  # it is always summed directly

    def block(self, tree: LogicTree, groups: Sequence[RuptureGroup], sites: SiteArrays) -> Arrays:
        from hazdur.disaggregation.contributions import disaggregate  # other tasks start sooner without xarray

        reached = reached_groups(groups, sites, sources=True)
        branches = [branch for group, contexts in reached for branch in group.amplitudes(contexts, self.distance)]
        hazard = SiteHazard.of(branches, tree, self.measure, 1, self.tail_mass)
        level = self.target.at(hazard)
        result = np.full(1, None)
        if level[0] and hazard.poe(level)[0] > 0:
            result[0] = disaggregate(hazard, float(level[0]), self.bins, self.source_names)
        return {"level": level, "result": result, "dropped_rate": dropped_rates(tree, groups, sites)}
