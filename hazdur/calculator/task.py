"""What a worker does with a tile of sites: run a product's `Task` on it, a block of sites at a time.

tiled_sum.py sends the tiles. The tasks are in hazard/task.py, design/task.py and disaggregation/task.py.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hazdur.calculator.ruptures.contexts import Contexts, RuptureSet, SiteArrays
from hazdur.calculator.ruptures.models import HazdurModel, RuptureGroup
from hazdur.sums.logic_tree import LogicTree
from hazdur.sums.site_hazard import SiteHazard

Arrays = dict[str, np.ndarray]  # results, each with sites as its first axis
# A task may mark, under this name, the sites whose results magnify a small error. Those are summed directly.
SENSITIVE = "sensitive"
_CONTEXTS_AT_ONCE = 400_000
_CELLS_PER_SITE = 5_000  # about the most that a merged group has, until it is refined


class Task(Protocol):
    """What one command computes."""

    def block_size(self, tree: LogicTree, groups: Sequence[RuptureGroup]) -> int:
        """How many sites fit in memory at once."""

    def block(self, tree: LogicTree, groups: Sequence[RuptureGroup], sites: SiteArrays) -> Mapping[str, np.ndarray]:
        """The results at those sites."""

    def checked(self, arrays: Arrays) -> Arrays:
        """Those of the results that must be within 1% of the direct sum, the chief one first. A NaN is not compared."""


@dataclass(frozen=True)
class HazardPoint:
    """A point on a hazard curve: a probability, or else a level for each measure."""

    poe: float | None
    levels: Sequence[float] = ()

    def at(self, hazard: SiteHazard) -> np.ndarray:
        """The level at each site."""
        if self.poe is None:
            return np.full(hazard.sites, float(self.levels[hazard.measure]))
        return hazard.levels_at(self.poe)


def reached_groups(
    groups: Sequence[RuptureGroup], sites: SiteArrays, sources: bool
) -> list[tuple[RuptureGroup, Contexts]]:
    """The groups that reach some sites, and their contexts."""
    return [(group, contexts) for group in groups if (contexts := group.ruptures.contexts(sites, sources))]


def dropped_rates(tree: LogicTree, groups: Sequence[RuptureGroup], sites: SiteArrays) -> np.ndarray:
    """Each site's mean rate of the ruptures that a floor drops, though they pass it at their nearest point."""
    weights = tree.branch_weights().max(1)
    return sum((group.dropped_rates(sites, weights) for group in groups), np.zeros(len(sites)))


def sites_per_block(groups: Sequence[RuptureGroup]) -> int:
    """How many sites fit in memory, for a task that holds all the contexts of a block at once."""
    sets = [group.ruptures for group in groups]
    contexts = sum(_most_cells(ruptures) if ruptures.merged else ruptures.most_contexts for ruptures in sets)
    return int(np.clip(_CONTEXTS_AT_ONCE // (4 * contexts + 1), 1, 128))


def _most_cells(ruptures: RuptureSet) -> int:
    return min(ruptures.most_contexts, _CELLS_PER_SITE * 4 ** max(ruptures.refinement, 0))


def compute_tile(
    task: Task, tree: LogicTree, groups: Sequence[RuptureGroup], sites: SiteArrays
) -> tuple[Arrays, dict[str, set[str]]]:
    """The results, and for each of our models the inputs in which it went beyond its data."""
    arrays = _in_blocks(task, tree, groups, sites)
    sensitive = np.flatnonzero(arrays.pop(SENSITIVE, ()))
    if len(sensitive) and any(group.ruptures.merged for group in groups):
        direct = _in_blocks(task, tree, [group.refined(None) for group in groups], sites[sensitive])
        for name, array in arrays.items():
            array[sensitive] = direct[name]
    beyond: dict[str, set[str]] = {}
    for model in (model for group in groups for model in group.all_models()):
        if isinstance(model, HazdurModel):
            beyond.setdefault(model.floored.model.name, set()).update(model.tally.names)
    return arrays, beyond


def _in_blocks(task: Task, tree: LogicTree, groups: Sequence[RuptureGroup], sites: SiteArrays) -> Arrays:
    step = task.block_size(tree, groups)
    blocks = [task.block(tree, groups, sites[start : start + step]) for start in range(0, len(sites), step)]
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
