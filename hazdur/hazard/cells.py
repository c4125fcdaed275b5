"""Many weighted points as few: those in one cell of a grid are merged at their centre of weight."""

from collections.abc import Sequence

import numpy as np


def merge(
    weight: np.ndarray, keys: Sequence[np.ndarray], values: Sequence[np.ndarray]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The weight and the mean `values` of each cell, where cells are the whole parts of `keys`, in their order.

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
