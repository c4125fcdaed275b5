"""Maps under many draws of the coefficients, for little more than the cost of one.

Each site's components are merged into about a hundred cells of intensity and distance. A draw is evaluated on those
cells, at just the two levels around the map value. It enters as a ratio to the same coarse sum without the draw, so the
error of merging cancels.

    rate under a draw = exact rate x coarse rate under the draw / coarse rate without it
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hazdur.models.prediction.floored import ModelInputs
from hazdur.models.prediction.interface import AnyModel, Channel
from hazdur.sums.cells import merge_components
from hazdur.sums.exceedance_table import table_for
from hazdur.sums.logic_tree import LogicTree
from hazdur.sums.maps import Levels, pick

_INTENSITY_STEP = 0.5
_DISTANCE_STEP = 0.2  # of ln(distance + 5 km)


class DrawnBranch(NamedTuple):
    """A branch whose model has draws: its channels, its cells with their sites and rates, and the drawn models."""

    channels: Mapping[int, Channel]
    cells: ModelInputs
    models: Sequence[AnyModel]


def coarse(chunks: Sequence[ModelInputs]) -> ModelInputs:
    """The components of one model, merged into the cells on which draws of its coefficients are evaluated."""
    model, values = chunks[0].model, chunks[0].values
    names = [*model.needs, *(name for name in model.optional if name in values)]
    return merge_components(chunks, names, _INTENSITY_STEP, _DISTANCE_STEP)


def _rates_at(
    branch: DrawnBranch, model: AnyModel, levels: Levels, tail_mass: float, columns: np.ndarray
) -> np.ndarray:
    """A branch's annual rates of exceeding the levels whose indices are `columns`, shape (measures, sites, some)."""
    cells = branch.cells
    out = np.zeros(columns.shape)
    for m, channel in branch.channels.items():
        _, distribution = model.evaluate(cells.values, channel)
        [parameter] = distribution.columns(len(cells.context))
        table_for(distribution, levels.levels[m], tail_mass).add_columns(
            cells.context, cells.weight, parameter, columns[m], out[m]
        )
    return out


def drawn_maps(
    rates: np.ndarray,
    varied: Mapping[int, DrawnBranch],
    count: int,
    tree: LogicTree,
    levels: Levels,
    tail_mass: float,
    targets: np.ndarray,
) -> np.ndarray:
    """The mean map under each of `count` draws: (count, sites, measures, targets).

    `rates` is (branches, sites, measures, levels), and `varied` is keyed by branch.
    """
    poe = tree.mean(rates)
    central, _ = levels.invert(poe, targets)
    columns, _ = levels.bracket(poe, targets)
    exact = pick(rates, columns[None]).reshape(*rates.shape[:3], -1)
    wanted = np.ascontiguousarray(columns.reshape(exact.shape[1:]).transpose(1, 0, 2))
    undrawn = {g: _rates_at(branch, branch.cells.model, levels, tail_mass, wanted) for g, branch in varied.items()}
    result = np.empty((count, *central.shape))
    for draw in range(count):
        drawn = exact.copy()
        for g, branch in varied.items():
            moved = _rates_at(branch, branch.models[draw], levels, tail_mass, wanted)
            ratio = np.divide(moved, undrawn[g], out=np.ones_like(moved), where=undrawn[g] > 0)
            drawn[g] *= ratio.transpose(1, 0, 2)
        result[draw] = levels.between(columns, tree.mean(drawn).reshape(columns.shape), targets)
    # Zero depends on the floor alone, which no coefficient moves.
    return np.where(central > 0, np.maximum(result, 0), central)
