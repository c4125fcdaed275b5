"""A task's sum at some sites, cut into tiles and spread over the workers.

model_setup.py has made the source groups. Each worker runs `compute_tile` of task.py.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hazdur.calculator import workers
from hazdur.calculator.ruptures.contexts import SiteArrays
from hazdur.calculator.ruptures.models import HazdurModel, RuptureGroup
from hazdur.calculator.task import Arrays, Task, compute_tile
from hazdur.sums.logic_tree import LogicTree

_TILE_SITES = 2500
_TILES_PER_CORE = 6
# Rough costs in seconds. They decide whether a pool is worth starting, how many tiles there are, and whether the
# direct sum may stand in for a merged one unasked.
_POOL_START, _FORKED_POOL_START = 5.0, 1.0
_TILE_SECONDS = 200.0  # most of a national model is out of a tile's reach, so it truly takes a tenth of this
_PER_SITE, _PER_CONTEXT, _PER_GSIM_CALL = 5e-4, 5e-8, 5e-7
_AFFORDABLE = 2000.0


@dataclass(frozen=True)
class TiledSum:
    """A task with the ruptures, models and sites of one logic tree. `effort` is its cost against that of a plain map.

    `beyond_data` gains, for each of our models, the inputs in which a sum went beyond its data.
    """

    task: Task
    tree: LogicTree
    groups: Sequence[RuptureGroup]
    sites: SiteArrays
    effort: float
    watch: workers.Watch
    beyond_data: dict[str, set[str]] = field(default_factory=dict)

    def cores(self) -> int:
        """The number of cores that a sum at all the sites runs on."""
        return self._cores(self.groups, self.sites)

    def _cores(self, groups: Sequence[RuptureGroup], sites: SiteArrays) -> int:
        cores = workers.cores()
        start = _FORKED_POOL_START if workers.can_fork() else _POOL_START
        worth_a_pool = workers.has_workers() or self.effort * _seconds(groups, sites) > start
        return cores if worth_a_pool and len(sites) > 1 else 1

    def direct_is_affordable(self) -> bool:
        """Whether the direct sum at all the sites would take no more than about ten minutes of one core."""
        return self.effort * _seconds(self._refined(None), self.sites) <= _AFFORDABLE

    def _refined(self, refinement: int | None) -> list[RuptureGroup]:
        return [group.refined(refinement) for group in self.groups]

    def at(self, numbers: np.ndarray, refinement: int | None) -> Arrays:
        """The results at the sites with those `numbers`, on cells of some `refinement`; or directly, if it is None."""
        groups, sites = self._refined(refinement), self.sites[numbers]
        cores = self._cores(groups, sites)
        if cores > 1:
            workers.start_workers()
        seconds = _seconds(groups, sites)
        for_each_core = _TILES_PER_CORE if len(sites) == len(self.sites) else 1  # a tile's ruptures take time to send
        wanted = max(len(sites) / _TILE_SITES, seconds / _TILE_SECONDS, for_each_core * cores)
        count = math.ceil(min(wanted, len(sites), seconds if cores == 1 else math.inf))
        tiles = _tiles(sites.positions, np.arange(len(sites)), count)

        def arguments(number: int) -> tuple[Any, ...]:
            tile_sites = sites[tiles[number]]
            return self.task, self.tree, [group.near(tile_sites) for group in groups], tile_sites

        result: Arrays = {}
        what = "sites" if len(sites) == len(self.sites) else "checking"
        done = workers.spread(compute_tile, arguments, count, what, self.watch, serial=cores == 1)
        for number, (arrays, beyond) in done:
            fill_sites(result, len(sites), tiles[number], arrays)
            for name, inputs in beyond.items():
                self.beyond_data.setdefault(name, set()).update(inputs)
        return result


def fill_sites(result: Arrays, count: int, numbers: np.ndarray, arrays: Arrays) -> None:
    """Put the `arrays` of the sites with those `numbers` into a `result` for `count` sites."""
    for name, array in arrays.items():
        if name not in result:
            result[name] = np.empty((count, *array.shape[1:]), array.dtype)
        result[name][numbers] = array


def _seconds(groups: Sequence[RuptureGroup], sites: SiteArrays) -> float:
    """A rough cost, in seconds of one core, of a plain map of some source groups at some sites."""
    per_site = 0.0
    for group in groups:
        binned = all(isinstance(model, HazdurModel) and model.floored.uses_eq_1_2 for model in group.all_models())
        per_context = _PER_CONTEXT if binned or group.ruptures.merged else _PER_GSIM_CALL
        per_site += (_PER_SITE + per_context * group.ruptures.most_contexts) * len(group.models)
    return per_site * len(sites)


def _tiles(positions: np.ndarray, numbers: np.ndarray, count: int) -> list[np.ndarray]:
    """Compact tiles, by cutting the sites in two along their longest extent, again and again."""
    if count == 1:
        return [numbers]
    longest = np.ptp(positions[numbers], axis=0).argmax()
    order = numbers[np.argsort(positions[numbers, longest], kind="stable")]
    half = len(order) * (count // 2) // count
    return _tiles(positions, order[:half], count // 2) + _tiles(positions, order[half:], count - count // 2)
