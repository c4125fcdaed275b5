"""Many weighted points as few: those in one cell of a grid are merged at their centre of weight."""

from collections.abc import Sequence

import numpy as np

from hazdur.models.prediction.floored import ModelInputs
from hazdur.models.prediction.inputs import INPUTS


def merge(
    weight: np.ndarray, keys: Sequence[np.ndarray], values: Sequence[np.ndarray]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Merge weighted points that lie in one cell.

    Returns each cell's weight, and its weighted mean of each of `values`.

    `weight`, and each of `keys` and `values`, has the shape (points,). Points share a cell if the whole part of every
    key is the same for them. The cells come in the order of the keys.

    A smooth function summed over the result is right to second order in the cell size, and exact for one point.
    """
    code, size = np.zeros(len(weight), np.int64), 1
    for key in keys:
        whole = np.floor(key).astype(np.int64)
        whole -= whole.min()
        span = int(whole.max()) + 1
        code, size = code * span + whole, size * span
        if size > 8 * len(weight) + 1000:
            code = np.unique(code, return_inverse=True)[1]
            size = int(code.max()) + 1
    total = np.bincount(code, weight)
    filled = np.flatnonzero(total)
    return total[filled], [np.bincount(code, weight * value)[filled] / total[filled] for value in values]


def merge_components(
    chunks: Sequence[ModelInputs], names: Sequence[str], linear_step: float, log_step: float
) -> ModelInputs:
    """The components of one model, merged into cells within each site.

    In the arguments and the result, `context` is the index of a component's site and `weight` is its annual rate. The
    inputs `names` are kept. Distances are binned on ln(distance + 5 km), and other inputs on their own scale.
    """
    first = chunks[0]
    constants = {name: first.values[name] for name in names if not np.ndim(first.values[name])}
    varying = {name: np.concatenate([chunk.values[name] for chunk in chunks]) for name in set(names) - constants.keys()}
    site = np.concatenate([chunk.context for chunk in chunks])
    keys = [site]
    for name, values in sorted(varying.items()):
        if name not in INPUTS or not INPUTS[name].of_site:
            keys.append(np.log(values + 5) / log_step if name.endswith("distance") else values / linear_step)
    rate, (site, *means) = merge(np.concatenate([chunk.weight for chunk in chunks]), keys, [site, *varying.values()])
    merged = {name: np.round(mean, 9) for name, mean in zip(varying, means, strict=True)}  # equal values stay equal
    return ModelInputs(first.model, np.round(site).astype(np.intp), rate, constants | merged)
