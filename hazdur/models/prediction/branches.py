"""The weighted models of a prediction as branches: where they come from, and how far they differ."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.names import percentages
from hazdur.models.prediction.scenarios import WeightedModel

STANDARD = "standard"  # the source of the tree that hazdur ships
USUAL_FRACTILES = (0.05, 0.5, 0.95)
NO_SPREAD = "none from the choice of duration model, as there is only one; --duration-tree standard gives one"
_TIE = 1e-9  # weights that should reach a fractile exactly may fall short of it by rounding


def tree_of(parts: Sequence[WeightedModel]) -> str | None:
    """The source of the duration tree whose branches these are, if they all come from one."""
    sources = {weighted.branch.tree if weighted.branch else None for weighted in parts}
    return sources.pop() if len(sources) == 1 else None


def tree_name(source: str) -> str:
    """How messages and figures name a tree.

    >>> tree_name("standard"), tree_name("job/mine.xml")
    ('the standard tree', 'the tree mine.xml')
    """
    return "the standard tree" if source == STANDARD else f"the tree {Path(source).name}"


def branch_attrs(parts: Sequence[WeightedModel]) -> dict[str, str]:
    """The attributes that name the models of a prediction, with their options or their weights."""
    names = [weighted.model.name for weighted in parts]
    if tree := tree_of(parts):
        branches = [f"{part.branch.id} {part.weight:.4g} {part.branch.label}" for part in parts if part.branch]
        attrs = {"model": ", ".join(dict.fromkeys(names)), "duration_tree": tree, "branches": "; ".join(branches)}
    elif len(parts) > 1:
        attrs = {"model": ", ".join(names), "weights": ", ".join(f"{weighted.weight:g}" for weighted in parts)}
    else:
        attrs = {"model": names[0]} | {name: str(value) for name, value in parts[0].model.options.items()}
    imt = parts[0].model.measure.imt or ""
    if len(parts) == 1 and (percentages(imt) or imt in ("DUR", "DBRACKET")):
        attrs["no_epistemic_spread"] = NO_SPREAD
    return attrs


def checked_fractiles(fractiles: Sequence[float]) -> list[float]:
    """A user's fractiles, each once and in order."""
    if not (len(fractiles) and all(0 <= fractile <= 1 for fractile in fractiles)):
        raise HazdurError(f"fractiles are {list(fractiles)}; give numbers from 0 to 1, such as 0.05 and 0.95")
    return sorted(set(fractiles))


def weighted_fractiles(values: np.ndarray, weights: np.ndarray, fractiles: Sequence[float]) -> np.ndarray:
    """Along the first axis, the least value that has each fractile of the weight at or below it.

    >>> weighted_fractiles(np.array([30.0, 10, 20]), np.array([0.2, 0.2, 0.6]), [0.05, 0.2, 0.5, 0.95])
    array([10., 10., 20., 30.])
    """
    order = np.argsort(values, axis=0)
    ascending = np.take_along_axis(values, order, axis=0)
    reached = np.cumsum(weights[order], axis=0) / weights.sum()
    places = np.array([np.argmax(reached >= fractile - _TIE, axis=0) for fractile in fractiles])
    return np.take_along_axis(ascending, places, axis=0)


def outside_share(parts: Sequence[WeightedModel], shape: tuple[int, ...]) -> np.ndarray:
    """For each scenario, the weight of the models, and of the values of any uncertain input, that lie outside the data.

    It is NaN if no model declares a data range. A range of depths alone tells only the tectonic setting.
    """
    if not any(weighted.model.ranges.keys() - {"depth"} for weighted in parts):
        return np.full(shape, np.nan)
    share = np.zeros(shape)
    for weighted in parts:
        outside = np.zeros((*shape, weighted.node_count), bool)
        for mask in weighted.outside.values():
            outside |= mask if weighted.uncertain else np.asarray(mask)[..., None]
        share += weighted.weight * outside.mean(-1)
    return share.round(12)
