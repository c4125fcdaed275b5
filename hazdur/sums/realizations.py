"""The realizations of a job's logic tree together with the duration tree: all of them, or a sample of many."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hazdur.base.kernels import kernel
from hazdur.sums.logic_tree import LogicTree

_TIE = 1e-9  # a cumulative weight this near a fractile has reached it
_COUNTS_AT_ONCE = 20_000_000


@dataclass(frozen=True)
class Realizations:
    """The realizations of the job's logic tree and the duration tree together.

    Realization r has the branches `counts[path[r]]` of the job's tree, and in each region the duration branch numbered
    `choice[r, region]`. Its prior weight is `weight[r]`. `counts` is sparse, since a path has only a few of the
    thousands of branches of a large tree.
    """

    counts: sparse.csr_array
    path: np.ndarray
    choice: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(cls, tree: LogicTree, duration_weights: Sequence[np.ndarray], most: int, seed: int) -> "Realizations":
        """Cross the realizations of a `tree` for one measure with each region's duration branches.

        Realizations that have the same branches count as one. If there are still more than `most`, that many are drawn.
        """
        tree = distinct(tree)
        of_job = [tree.weights[:, 0], *(fork.weights[:, 0] for fork in tree.forks)]
        branchings = [*of_job, *duration_weights]
        sizes = [len(option_weights) for option_weights in branchings]
        if math.prod(sizes) > most:
            taken = _sample(branchings, most, seed)
            weight = np.full(most, 1 / most)
        else:
            taken = np.indices(sizes).reshape(len(sizes), -1)
            weight = np.prod([option_weights[k] for option_weights, k in zip(branchings, taken, strict=True)], axis=0)
        numbers, path = np.unique(np.ravel_multi_index(tuple(taken[: len(of_job)]), tree.shape), return_inverse=True)
        pieces = np.array_split(numbers, math.ceil(len(numbers) * tree.counts.shape[1] / _COUNTS_AT_ONCE))
        counts = sparse.vstack([sparse.csr_array(tree.only(piece).counts, dtype=float) for piece in pieces])
        return cls(sparse.csr_array(counts), path, np.ascontiguousarray(taken[len(of_job) :].T), weight)

    def __len__(self) -> int:
        return len(self.weight)

    def crossings(
        self, curves: np.ndarray, number: np.ndarray, region: np.ndarray, heights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Where the summed curve of each realization falls through each of some heights.

        `curves` has the shape (parts, duration branches, points), and falls along its last axis. `number` and `region`
        (parts,) say which branch of the job's tree each part is, and in which region. A realization adds up the parts
        that it has, under its own duration branches. `heights` has the shape (paths, heights).

        Returns how many points of the sum lie above each height, shape (realizations, heights), and the sum at the two
        points on either side of the crossing, shape (realizations, heights, 2).
        """
        reached = np.empty((len(self), heights.shape[1]), np.intp)
        ends = np.empty((*reached.shape, 2))
        part_of_branch = np.full(self.counts.shape[1], -1)
        part_of_branch[number] = np.arange(len(number))
        counts = self.counts.indptr, self.counts.indices, self.counts.data
        arrays = (np.ascontiguousarray(array) for array in (curves, part_of_branch, region, heights))
        _crossings(*arrays, *counts, self.path, self.choice, reached, ends)
        return reached, ends

    def fractiles(self, values: np.ndarray, weight: np.ndarray, fractiles: np.ndarray) -> np.ndarray:
        """Weighted fractiles of each column of `values` (realizations, columns), shape (columns, fractiles).

        A fractile is the least value that has that share of the `weight` at or below it, so it is always the value of
        some realization. NaN sorts last.
        """
        counted = weight > 0
        out = np.full((values.shape[1], len(fractiles)), np.nan)
        if not counted.any():
            return out
        weight = weight[counted] / weight.sum()
        for column, column_values in enumerate(values[counted].T):
            order = np.argsort(column_values)
            place = np.searchsorted(np.cumsum(weight[order]), fractiles - _TIE)
            out[column] = column_values[order[np.minimum(place, len(order) - 1)]]
        return out

    def as_tree(self, region: np.ndarray, sizes: Sequence[int], like: LogicTree, measures: int) -> LogicTree:
        """As a tree in which each branch of the job has become one for each duration branch of its `region`.

        `sizes` is the number of duration branches in each region. The weights are the same for all `measures`. The
        tree's `counts` are sparse.
        """
        branch_sizes = np.asarray(sizes)[region]
        firsts = np.cumsum(branch_sizes) - branch_sizes
        had = self.counts[self.path].tocoo()
        columns = firsts[had.col] + self.choice[had.row, region[had.col]]
        counts = sparse.csr_array((had.data, (had.row, columns)), shape=(len(self), branch_sizes.sum()))
        weights = np.repeat(self.weight[:, None], measures, axis=1)
        return LogicTree(counts, weights, like.time, like.use_rates)


def distinct(tree: LogicTree) -> LogicTree:
    """The tree with equal paths as one, and without paths of no weight and forks that change nothing."""
    counted = tree.weights.any(1)
    rows = np.ascontiguousarray(tree.counts[counted], np.uint8)
    as_one_value = rows.view(f"V{rows.shape[1]}").ravel()  # which sorts many times faster than rows do
    _, firsts, which = np.unique(as_one_value, return_index=True, return_inverse=True)
    weights = np.column_stack([np.bincount(which.ravel(), own) for own in tree.weights[counted].T])
    forks = [fork for fork in tree.forks if rows[:, fork.choice.taken >= 0].any()]
    return replace(tree, counts=rows[firsts], weights=weights, choices=(), forks=forks)


def _sample(branchings: Sequence[np.ndarray], count: int, seed: int) -> np.ndarray:
    """The branch that each of `count` realizations takes at each branching: (branchings, count).

    A scrambled Sobol sequence spreads them over the tree more evenly than independent draws would.
    """
    from scipy.stats import qmc  # which is slow to import

    sequence = qmc.Sobol(len(branchings), seed=np.random.default_rng(seed))
    points = sequence.random_base2(math.ceil(math.log2(count)))[:count]
    edges = [np.cumsum(weights[:-1]) / weights.sum() for weights in branchings]
    return np.array(
        [
            np.searchsorted(option_edges, column, side="right")
            for option_edges, column in zip(edges, points.T, strict=True)
        ]
    )


@kernel(nogil=True, error_model="numpy")
def _crossings(
    curves: np.ndarray,
    part_of_branch: np.ndarray,
    region: np.ndarray,
    heights: np.ndarray,
    row_starts: np.ndarray,
    branch: np.ndarray,
    counts: np.ndarray,
    path: np.ndarray,
    choice: np.ndarray,
    reached: np.ndarray,
    ends: np.ndarray,
) -> None:
    """Fill `reached` and `ends` as `Realizations.crossings` describes them, by bisection on each summed curve."""
    _, branches, points = curves.shape
    flat = curves.ravel()
    starts = np.empty(len(region), np.intp)
    scales = np.empty(len(region))
    for r in range(len(path)):
        count = 0
        for entry in range(row_starts[path[r]], row_starts[path[r] + 1]):
            part = part_of_branch[branch[entry]]
            if part >= 0:
                starts[count] = (part * branches + choice[r, region[part]]) * points
                scales[count] = counts[entry]
                count += 1
        for h in range(heights.shape[1]):
            low, high = 0, points
            while low < high:
                middle = (low + high) // 2
                if _sum_at(flat, starts, scales, count, middle) > heights[path[r], h]:
                    low = middle + 1
                else:
                    high = middle
            reached[r, h] = low
            upper = min(max(low, 1), points - 1)
            ends[r, h, 0] = _sum_at(flat, starts, scales, count, upper - 1)
            ends[r, h, 1] = _sum_at(flat, starts, scales, count, upper)


@kernel(inline="always")
def _sum_at(flat: np.ndarray, starts: np.ndarray, scales: np.ndarray, count: int, point: int) -> float:
    total = 0.0
    for part in range(count):
        total += scales[part] * flat[np.uintp(starts[part] + point)]
    return total
