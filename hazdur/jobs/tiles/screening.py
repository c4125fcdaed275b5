"""Which of a site's cells matter at its design levels, found from a first pass on far coarser cells.

Most are small, distant or very rare earthquakes that add next to nothing there. Those stay coarse, so none is left out.
"""

from collections.abc import Callable, Sequence

import numpy as np

from hazdur.hazard.logic_tree import LogicTree
from hazdur.hazard.site_hazard import BranchHazard, SiteHazard
from hazdur.ruptures.group import RuptureGroup
from hazdur.ruptures.rupture_set import Pairs

RoughLevels = dict[tuple[int, int], np.ndarray]  # at each site, by the numbers of the measure and the target

_MAGNITUDE_STEP = 0.2
_LOG_STEP = 0.2  # of ln(distance + 3 km)
_KEYS = 128  # more than the count of either kind of step
_COARSE_SHARE = 0.01  # of a source group's hazard at a site, the most that may come from cells that stay coarse
_LEVEL_MARGIN = 0.9  # the first pass's level is rough, so cells are judged at a lower one
_LEAST_SHARE, _SIZES_PER_DECADE = 1e-12, 20  # cells are ranked in steps of size, which is quicker than sorting
_FEW_CELLS = 1000  # for each site; a first pass would save nothing


def screened(
    groups: Sequence[RuptureGroup],
    cells: Sequence[Pairs],
    tree: LogicTree,
    cut: float,
    targets: Sequence[Callable[[SiteHazard], np.ndarray]],
) -> tuple[list[Pairs], RoughLevels]:
    """Each group's cells, coarsened where they cannot matter at the level that any of the `targets` gives."""
    sites = len(cells[0].sites)
    worth = [k for k, group in enumerate(groups) if _worth_screening(group, cells[k])]
    if not worth:
        return list(cells), {}
    parents = {k: _parents(cells[k]) for k in worth}
    rough = [_merged(own, parents[k]) if k in worth else own for k, own in enumerate(cells)]
    branches = [group.amplitudes(own) for group, own in zip(groups, rough, strict=True)]

    matters = {k: np.zeros(len(cells[k]), bool) for k in worth}
    found: RoughLevels = {}
    for measure in range(tree.weights.shape[1]):
        hazard = SiteHazard.of([branch for own in branches for branch in own], tree, measure, sites, cut)
        for number, target in enumerate(targets):
            found[measure, number] = target(hazard)
            for k in worth:
                chances = _chances(hazard, branches[k], _LEVEL_MARGIN * found[measure, number], len(rough[k]))
                matters[k] |= _largest(cells[k].site, cells[k].rate * chances[parents[k]])
    fewer = [_coarse_but_for(own, parents[k], matters[k]) if k in worth else own for k, own in enumerate(cells)]
    return fewer, found


def _worth_screening(group: RuptureGroup, cells: Pairs) -> bool:
    smooth = group.ruptures.merged and not group.ruptures.exact_magnitudes
    return smooth and "rrup" in cells.values and len(cells) > _FEW_CELLS * len(cells.sites)


def _parents(cells: Pairs) -> np.ndarray:
    """The number of the coarse cell, of magnitude and distance alone, that holds each cell."""
    magnitude = (cells.values["mag"] / _MAGNITUDE_STEP).astype(np.intp)
    distance = (np.log1p(cells.values["rrup"] / 3) / _LOG_STEP).astype(np.intp)
    return _renumbered((cells.site * _KEYS + magnitude) * _KEYS + distance)


def _renumbered(keys: np.ndarray) -> np.ndarray:
    """Whole numbers in the same order, from 0 and without gaps."""
    return (np.cumsum(np.bincount(keys) > 0) - 1)[keys]


def _merged(cells: Pairs, into: np.ndarray) -> Pairs:
    """The cells that have one number in `into` as one, at their rate-weighted mean."""
    rate = np.bincount(into, cells.rate)
    means = {name: np.round(np.bincount(into, cells.rate * own) / rate, 9) for name, own in cells.values.items()}
    site = np.empty(len(rate), np.intp)
    site[into] = cells.site
    return Pairs(site, rate, means, cells.sites)


def _chances(hazard: SiteHazard, branches: Sequence[BranchHazard], levels: np.ndarray, count: int) -> np.ndarray:
    """Each cell's mean chance of exceeding its site's level. Untruncated, as a finer cell may reach further."""
    weights = hazard.tree.branch_weights()[:, 0]
    total = np.zeros(count)
    for branch in (branch for branch in branches if hazard.measure in branch.motion.laws):
        chances = branch.motion.weight * branch.exceeding(hazard.measure, np.maximum(levels, 1e-30), 0.0)
        total += weights[branch.number] * np.bincount(branch.motion.pair, chances, count)
    return total


def _largest(site: np.ndarray, contributions: np.ndarray) -> np.ndarray:
    """Whether each cell is outside its site's smallest, which together make up at most _COARSE_SHARE."""
    shares = contributions / np.maximum(np.bincount(site, contributions)[site], 1e-300)
    size = (_SIZES_PER_DECADE * np.log10(np.maximum(shares / _LEAST_SHARE, 1))).astype(np.intp)
    sizes = size.max() + 1
    by_size = np.bincount(site * sizes + size, shares, (site[-1] + 1) * sizes).reshape(-1, sizes)
    return np.cumsum(by_size, axis=1)[site, size] > _COARSE_SHARE


def _coarse_but_for(cells: Pairs, parents: np.ndarray, kept: np.ndarray) -> Pairs:
    """The cells that are `kept`, and the rest of each parent as one."""
    one_of_the_rest = np.zeros(parents.max() + 1, np.intp)
    one_of_the_rest[parents[~kept]] = np.flatnonzero(~kept)
    return _merged(cells, _renumbered(np.where(kept, np.arange(len(cells)), one_of_the_rest[parents])))
