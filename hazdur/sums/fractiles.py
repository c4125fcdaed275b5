"""Fractiles: how far a design duration moves over the source, amplitude and duration trees.

The amplitude stays at the level a of the mean hazard. Each realization r then has its own distribution of duration F_r,
as in design/duration.py, and weighs its prior weight w_r times its rate density at that level:

    weight of r = w_r density_r(a) / sum over s of w_s density_s(a)

So the weighted mean of the F_r is the design distribution. A fractile is a weighted quantile of the percentiles of the
F_r. hazard/crossed_tree.py uses the same realizations, with their prior weights.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hazdur.base.kernels import kernel
from hazdur.sums.conditional import between, percentiles
from hazdur.sums.logic_tree import Choice, LogicTree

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

        `curves` has the shape (subtotals, duration branches, points), and falls along its last axis. `number` and
        `region` (subtotals,) say which branch of the job's tree each subtotal is, and in which region. A realization
        adds up the subtotals that it has, under its own duration branches. `heights` has the shape (paths, heights).

        Returns how many points of the sum lie above each height, shape (realizations, heights), and the sum at the two
        points on either side of the crossing, shape (realizations, heights, 2).
        """
        reached = np.empty((len(self), heights.shape[1]), np.intp)
        ends = np.empty((*reached.shape, 2))
        subtotal_of_branch = np.full(self.counts.shape[1], -1)
        subtotal_of_branch[number] = np.arange(len(number))
        counts = self.counts.indptr, self.counts.indices, self.counts.data
        arrays = (np.ascontiguousarray(array) for array in (curves, subtotal_of_branch, region, heights))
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
    weights = np.column_stack([np.bincount(which.ravel(), of_measure) for of_measure in tree.weights[counted].T])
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
    subtotal_of_branch: np.ndarray,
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
            subtotal = subtotal_of_branch[branch[entry]]
            if subtotal >= 0:
                starts[count] = (subtotal * branches + choice[r, region[subtotal]]) * points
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
    for subtotal in range(count):
        total += scales[subtotal] * flat[np.uintp(starts[subtotal] + point)]
    return total


Option = tuple[str, str]  # the name of a choice, and that of one of its options


class BranchSums(NamedTuple):
    """The rate density at the design level, in subtotals: one for each source group, or for each amplitude branch.

    `number` and `region` say which branch each subtotal is. `density` has the shape (sites, subtotals). `above` (sites,
    subtotals, duration branches, GRID) is how much of that exceeds each duration, under each duration branch of the
    subtotal's region.
    """

    number: np.ndarray
    region: np.ndarray
    density: np.ndarray
    above: np.ndarray


@dataclass(frozen=True)
class TreeSpread:
    """The fractiles and sensitivities that are asked for, and the weights and choices of the duration tree.

    `duration_weights` and `duration_choices` have an entry for each region. Of more than `most` realizations, that many
    are drawn with `seed`. `options` lists those whose effect is wanted, in the order of the result.
    """

    fractiles: np.ndarray
    duration_weights: Sequence[np.ndarray]
    duration_choices: Sequence[Sequence[Choice]]
    options: Sequence[Option]
    most: int
    seed: int
    _made: dict[tuple[int, int | None], tuple[LogicTree, Realizations]] = field(default_factory=dict, init=False)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_made": {}}

    def realizations(self, tree: LogicTree, region_of_branch: np.ndarray, region: int | None = None) -> Realizations:
        """The realizations of a `tree` for one measure, together with the duration tree.

        With the index of one `region` they are far fewer, since the choices of the other regions play no part.
        """
        key = id(tree), region  # the tree is kept too, so that no other can take its id
        if key not in self._made:
            region_tree, weights = tree, self.duration_weights
            if region is not None:
                region_tree = replace(tree, counts=tree.counts * (region_of_branch == region))
                weights = [of_region if number == region else np.ones(1) for number, of_region in enumerate(weights)]
            self._made[key] = tree, Realizations.of(region_tree, weights, self.most, self.seed)
        return self._made[key][1]

    def arrays(
        self, tree: LogicTree, region_of_branch: np.ndarray, subtotals: BranchSums, quantiles: np.ndarray
    ) -> Mapping[str, np.ndarray]:
        """The variables of conditional.nc that describe the spread in one channel, with sites first."""
        out = {"percentile_fractile": self._fractiles(tree, region_of_branch, subtotals, quantiles)}
        return out | (self._by_option(tree, subtotals, quantiles) if self.options else {})

    def _fractiles(
        self, tree: LogicTree, region_of_branch: np.ndarray, subtotals: BranchSums, quantiles: np.ndarray
    ) -> np.ndarray:
        """The fractiles of each percentile in s, shape (sites, "all" and each region, quantiles, fractiles)."""
        regions = len(self.duration_weights)
        mean_weights = tree.branch_weights()[subtotals.number, 0]

        def over(site: int, region: int | None, counted: np.ndarray) -> np.ndarray:
            realizations = self.realizations(tree, region_of_branch, region)
            number = subtotals.number[counted]
            of_branch = np.zeros(len(region_of_branch))
            of_branch[number] = subtotals.density[site, counted] / mean_weights[counted]
            density = realizations.counts @ of_branch
            above = subtotals.above[site, counted] / mean_weights[counted, None, None]
            heights = np.outer(density, 1 - quantiles)
            reached, ends = realizations.crossings(above, number, subtotals.region[counted], heights)
            ends /= np.where(density > 0, density, np.inf)[realizations.path, None, None]
            weight = realizations.weight * density[realizations.path]
            return realizations.fractiles(between(reached, ends, quantiles), weight, self.fractiles)

        out = np.full((len(subtotals.density), 1 + regions, len(quantiles), len(self.fractiles)), np.nan)
        for site, density in enumerate(subtotals.density):
            present = np.unique(subtotals.region[density > 0]).tolist()
            for region in present:
                out[site, 1 + region] = over(site, region, (density > 0) & (subtotals.region == region))
            if len(present) == 1:
                out[site, 0] = out[site, 1 + present[0]]
            elif present:
                out[site, 0] = over(site, None, density > 0)
        return out

    def _by_option(self, tree: LogicTree, subtotals: BranchSums, quantiles: np.ndarray) -> dict[str, np.ndarray]:
        """The percentiles when one choice is held at one option, and that option's weight given the level.

        Every other choice keeps its weights. A duration branch does not change the amplitude's rate density, so its
        weight given the level is its prior weight.
        """
        sites, _, branches, _ = subtotals.above.shape
        duration_weights = padded(self.duration_weights, branches)
        by_subtotal = np.einsum("spkg,pk->spg", subtotals.above, duration_weights[subtotals.region])
        density = subtotals.density.sum(1)
        place = {option: number for number, option in enumerate(self.options)}
        above = np.zeros((sites, len(place), by_subtotal.shape[-1]))
        weight = np.zeros((sites, len(place)))

        mean_weights = tree.branch_weights()[subtotals.number, 0]
        for option, branch_weights in tree.option_weights.items():
            if option in place:
                factors = branch_weights[subtotals.number, 0] / mean_weights
                above[:, place[option]] = np.einsum("p,spg->sg", factors, by_subtotal)
                weight[:, place[option]] = subtotals.density @ factors

        for region, choices in enumerate(self.duration_choices):
            in_region = subtotals.region == region
            by_branch = subtotals.above[:, in_region].sum(1)
            of_other_regions = by_subtotal[:, ~in_region].sum(1)
            for choice in choices:
                for number, name in enumerate(choice.options):
                    shares = padded([self.duration_weights[region] * (choice.taken == number)], branches)[0]
                    mixed = np.einsum("k,skg->sg", shares, by_branch) + shares.sum() * of_other_regions
                    above[:, place[choice.name, name]] = mixed
                    weight[:, place[choice.name, name]] = shares.sum() * density

        sf = np.clip(above / np.where(weight > 0, weight, np.nan)[..., None], 0, 1)
        return {
            "percentile_by_option": percentiles(sf, quantiles).astype(np.float32),
            "option_weight": (weight / np.where(density > 0, density, np.nan)[:, None]).astype(np.float32),
        }


def padded(weights: Sequence[Sequence[float] | np.ndarray], length: int) -> np.ndarray:
    """Rows of unequal length as one array, filled up with zeros."""
    out = np.zeros((len(weights), length))
    for row, values in zip(out, weights, strict=True):
        row[: len(values)] = values
    return out
