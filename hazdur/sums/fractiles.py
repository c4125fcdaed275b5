"""How far a design duration moves over the source, amplitude and duration trees.

The amplitude stays at the level of the mean hazard. Each realization then has its own distribution of duration. It
weighs its prior weight times its rate density at that level, so that the weighted mean of these distributions is the
one that `Conditional` gives. A fractile is a weighted quantile of the realizations' percentiles.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hazdur.sums.logic_tree import Choice, LogicTree
from hazdur.sums.percentiles import between, percentiles
from hazdur.sums.realizations import Realizations

Option = tuple[str, str]  # the name of a choice, and that of one of its options


class BranchSums(NamedTuple):
    """The branches of the job's tree that reach some sites, each with its share of the mean rate density.

    `number` and `region` say which branch each part is. `density` has the shape (sites, parts). `above` (sites, parts,
    duration branches, GRID) is how much of that exceeds each duration, under each duration branch of the part's region.
    """

    number: np.ndarray
    region: np.ndarray
    density: np.ndarray
    above: np.ndarray


@dataclass(frozen=True)
class TreeSpread:
    """What is asked of the trees, and the duration tree's own shape.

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
            own_tree, weights = tree, self.duration_weights
            if region is not None:
                own_tree = replace(tree, counts=tree.counts * (region_of_branch == region))
                weights = [of_region if number == region else np.ones(1) for number, of_region in enumerate(weights)]
            self._made[key] = tree, Realizations.of(own_tree, weights, self.most, self.seed)
        return self._made[key][1]

    def arrays(
        self, tree: LogicTree, region_of_branch: np.ndarray, parts: BranchSums, quantiles: np.ndarray
    ) -> Mapping[str, np.ndarray]:
        """The variables of conditional.nc that describe the spread in one channel, with sites first."""
        out = {"percentile_fractile": self._fractiles(tree, region_of_branch, parts, quantiles)}
        return out | (self._by_option(tree, parts, quantiles) if self.options else {})

    def _fractiles(
        self, tree: LogicTree, region_of_branch: np.ndarray, parts: BranchSums, quantiles: np.ndarray
    ) -> np.ndarray:
        """The fractiles of each percentile in s, shape (sites, "all" and each region, quantiles, fractiles)."""
        regions = len(self.duration_weights)
        mean_weights = tree.branch_weights()[parts.number, 0]

        def over(site: int, region: int | None, counted: np.ndarray) -> np.ndarray:
            realizations = self.realizations(tree, region_of_branch, region)
            number = parts.number[counted]
            of_branch = np.zeros(len(region_of_branch))
            of_branch[number] = parts.density[site, counted] / mean_weights[counted]
            density = realizations.counts @ of_branch
            above = parts.above[site, counted] / mean_weights[counted, None, None]
            heights = np.outer(density, 1 - quantiles)
            reached, ends = realizations.crossings(above, number, parts.region[counted], heights)
            ends /= np.where(density > 0, density, np.inf)[realizations.path, None, None]
            weight = realizations.weight * density[realizations.path]
            return realizations.fractiles(between(reached, ends, quantiles), weight, self.fractiles)

        out = np.full((len(parts.density), 1 + regions, len(quantiles), len(self.fractiles)), np.nan)
        for site, density in enumerate(parts.density):
            present = np.unique(parts.region[density > 0]).tolist()
            for region in present:
                out[site, 1 + region] = over(site, region, (density > 0) & (parts.region == region))
            if len(present) == 1:
                out[site, 0] = out[site, 1 + present[0]]
            elif present:
                out[site, 0] = over(site, None, density > 0)
        return out

    def _by_option(self, tree: LogicTree, parts: BranchSums, quantiles: np.ndarray) -> dict[str, np.ndarray]:
        """The percentiles when one choice is held at one option, and that option's weight given the level.

        Every other choice keeps its weights. A duration branch does not change the amplitude's rate density, so its
        weight given the level is its prior weight.
        """
        sites, _, branches, _ = parts.above.shape
        duration_weights = padded(self.duration_weights, branches)
        by_part = np.einsum("spkg,pk->spg", parts.above, duration_weights[parts.region])
        density = parts.density.sum(1)
        place = {option: number for number, option in enumerate(self.options)}
        above = np.zeros((sites, len(place), by_part.shape[-1]))
        weight = np.zeros((sites, len(place)))

        mean_weights = tree.branch_weights()[parts.number, 0]
        for option, branch_weights in tree.option_weights.items():
            if option in place:
                factors = branch_weights[parts.number, 0] / mean_weights
                above[:, place[option]] = np.einsum("p,spg->sg", factors, by_part)
                weight[:, place[option]] = parts.density @ factors

        for region, choices in enumerate(self.duration_choices):
            in_region = parts.region == region
            by_branch = parts.above[:, in_region].sum(1)
            of_other_regions = by_part[:, ~in_region].sum(1)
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
