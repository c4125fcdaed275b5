"""The design duration: the distribution of duration D when an amplitude A equals a (Bradley 2010).

sums/site_hazard.py has solved for a. Each component k, a rupture under one GSIM, needs the normal score epsilon_k to
give it. Its weight is its branch's weight times its annual rate times the truncated density f_k of A at a:

    w_k = branch weight x rate_k x f_k(a)
    P(D <= d | A = a) = sum of w_k Phi((Phi^-1(F_k(d)) - r epsilon_k) / sqrt(1 - r^2)) / sum of w_k

F_k is the duration model's distribution for that rupture, and r is the correlation of the two normal scores. The result
is averaged over the duration tree. sums/conditional.py does the sum, sums/fractiles.py gives its fractiles, and
result.py labels the arrays.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hazdur.models.correlation.channels import root_given_amplitude
from hazdur.sums.conditional import GRID, STORED, ConditionalDurations, lengthened, percentiles
from hazdur.sums.fractiles import BranchSums, TreeSpread, padded
from hazdur.sums.site_hazard import BranchHazard, GroupHazard, SharedModel, SiteHazard

_NEGLIGIBLE = 1e-9  # of a branch's weight at a site


class WeightedComponents(NamedTuple):
    """The components of one amplitude branch that can give the level. The arrays have the shape (components,).

    `component` is the index of each in the branch's ground motions. `weight` is its contribution to the mean rate
    density at the level, per year and per unit of amplitude. `epsilon` is the normal score that its amplitude needs to
    equal the level.
    """

    branch: BranchHazard
    component: np.ndarray
    weight: np.ndarray
    epsilon: np.ndarray

    @property
    def context(self) -> np.ndarray:
        """The index of each component's context."""
        return self.branch.ground_motions.context[self.component]


@dataclass(frozen=True)
class _AtLevel:
    """The components of one duration model in one source group, each weighted for the amplitude at the level.

    `component` is the index of each in the model's ground motions, and `site` that of its site. `subtotals` has the
    indices of the group's subtotals among all those of `Conditional`, and `subtotal_of` says to which of these each
    component adds.
    """

    shared: SharedModel
    subtotals: np.ndarray
    subtotal_of: np.ndarray
    site: np.ndarray
    component: np.ndarray
    weight: np.ndarray
    epsilon: np.ndarray

    def channel(self, channel: int) -> ConditionalDurations:
        """The components in one channel, with their normal scores shifted and narrowed by the known amplitude."""
        r = self.shared.correlations[channel]
        distribution = self.shared.ground_motions.distribution_of(channel, self.component)
        row = self.site * len(self.subtotals) + self.subtotal_of
        return ConditionalDurations(row, self.weight, distribution, r * self.epsilon, np.sqrt(1 - r**2))


class Conditional:
    """The durations at some sites, when the amplitude of `hazard` equals each site's level. A level may be 0.

    The sums are kept apart in *subtotals*. A subtotal is a source group; or, if the `spread` over the logic trees is
    wanted, one of its amplitude branches.
    """

    def __init__(
        self,
        hazard: SiteHazard,
        groups: Sequence[GroupHazard],
        regions: Sequence[str],
        levels: np.ndarray,
        spread: TreeSpread | None = None,
    ) -> None:
        self.hazard = hazard
        self.regions = regions
        self.levels = levels
        self.weighted: list[list[WeightedComponents]] = []  # for each of `groups`
        self._spread = spread
        self._mean_weights = hazard.tree.branch_weights()[:, 0]
        # Sums of weight, and of weight times something, for each site and region.
        shape = hazard.sites, len(regions)
        self._sums = {name: np.zeros(shape) for name in ("weight", "magnitude", "distance", "outside")}
        self._duration_weights: list[list[float]] = [[] for _ in regions]
        self._subtotals: list[BranchHazard] = []  # the first amplitude branch of each
        self._densities: list[np.ndarray] = []
        self._components: list[_AtLevel] = []
        counted = {branch.number for branch in hazard.branches}
        for group in groups:
            self.weighted.append([self._weighted(branch) for branch in group.amplitudes if branch.number in counted])
            if self.weighted[-1]:
                self._add(self.weighted[-1], group)

    def _weighted(self, branch: BranchHazard) -> WeightedComponents:
        hazard = self.hazard
        level = self.levels[branch.site]
        epsilon = branch.ground_motions.distributions[hazard.measure].score(level)
        within = branch.share_within(epsilon, hazard.tail_mass)
        rows = np.flatnonzero((within > 0) & (level > 0))
        distribution = branch.ground_motions.distribution_of(hazard.measure, rows)
        density = distribution.pdf(level[rows]) / (1 - 2 * hazard.tail_mass)
        weight = self._mean_weights[branch.number] * branch.rate[rows] * within[rows] * density
        site = branch.site[rows]
        kept = weight > _NEGLIGIBLE * np.bincount(site, weight)[site]
        return WeightedComponents(branch, rows[kept], weight[kept], epsilon[rows[kept]])

    def _add(self, amplitudes: Sequence[WeightedComponents], group: GroupHazard) -> None:
        first, sites = amplitudes[0].branch, self.hazard.sites
        region = self.regions.index(first.region)
        if not group.durations:
            raise RuntimeError(f"the region {first.region!r} reaches a site, but was given no duration model")
        self._duration_weights[region] = [branch.weight for branch in group.durations]

        context = np.concatenate([weighted.context for weighted in amplitudes])
        weight = np.concatenate([weighted.weight for weighted in amplitudes])
        epsilon = np.concatenate([weighted.epsilon for weighted in amplitudes])
        site = first.context_site[context]
        self._sums["weight"][:, region] += np.bincount(site, weight, sites)
        for name in ("magnitude", "distance"):
            self._sums[name][:, region] += np.bincount(site, weight * first.labels[name][context], sites)

        apart = amplitudes if self._spread else amplitudes[:1]
        sizes = [len(weighted.component) for weighted in amplitudes] if self._spread else [len(context)]
        subtotal_of = np.repeat(np.arange(len(apart)), sizes)
        subtotals = len(self._subtotals) + np.arange(len(apart))
        self._subtotals += [weighted.branch for weighted in apart]
        self._densities += list(np.bincount(subtotal_of * sites + site, weight, len(apart) * sites).reshape(-1, sites))

        for shared in group.duration_models(self.hazard.measure):
            ground_motions = shared.ground_motions
            place: np.ndarray | slice
            if not shared.threshold and ground_motions.is_one_to_one(len(first.context_site)):
                place, component, component_weight = slice(None), context, weight  # these long arrays are shared
            else:
                passing = np.flatnonzero(self.levels[site] >= shared.threshold)
                among_passing, component = ground_motions.components_of(context[passing])
                place = passing[among_passing]
                component_weight = weight[place] * ground_motions.weight[component]
            outside = np.nan if ground_motions.outside is None else ground_motions.outside[component]
            weight_outside = np.bincount(site[place], component_weight * outside, sites)
            self._sums["outside"][:, region] += sum(shared.weights) * weight_outside
            at_level = subtotal_of[place], site[place], component, component_weight, epsilon[place]
            self._components.append(_AtLevel(shared, subtotals, *at_level))

    def _by_subtotal(self, channel: int) -> BranchSums:
        sites, branches = self.hazard.sites, max(map(len, self._duration_weights))
        if self._spread:
            branches = max(map(len, self._spread.duration_weights))
        above = np.zeros((sites, len(self._subtotals), branches, len(GRID)))
        for mixture in self._components:
            curves = np.zeros((sites, len(mixture.subtotals), len(GRID)))
            mixture.channel(channel).add_exceedances(GRID, curves.reshape(-1, len(GRID)))
            for number, ln_shift in zip(mixture.shared.numbers, mixture.shared.ln_shifts, strict=True):
                above[:, mixture.subtotals, number] = lengthened(curves, ln_shift)
        numbers = np.array([branch.number for branch in self._subtotals], np.intp)
        region = np.array([self.regions.index(branch.region) for branch in self._subtotals], np.intp)
        return BranchSums(numbers, region, np.reshape(self._densities, (-1, sites)).T, above)

    def _by_region(self, subtotals: BranchSums) -> np.ndarray:
        """The weight that exceeds each duration, over the whole duration tree: (sites, regions, GRID)."""
        duration_weights = padded(self._duration_weights, subtotals.above.shape[2])
        by_subtotal = np.einsum("spkg,pk->spg", subtotals.above, duration_weights[subtotals.region])
        by_region = [by_subtotal[:, subtotals.region == region].sum(1) for region in range(len(self.regions))]
        return np.stack(by_region, axis=1)

    def arrays(self, channels: int, quantiles: np.ndarray, region_of_branch: np.ndarray) -> Mapping[str, np.ndarray]:
        """The variables of conditional.nc, with sites first. Where nothing gives the level they are NaN.

        `region_of_branch` has the number of the region of every branch of the job's tree.
        """
        above, spreads = [], []
        for channel in range(channels):
            subtotals = self._by_subtotal(channel)
            above.append(self._by_region(subtotals))
            if self._spread:
                spreads.append(self._spread.arrays(self.hazard.tree, region_of_branch, subtotals, quantiles))
        weight = with_all(self._sums["weight"])
        density = weight[:, 0]
        has_shaking = density > 0
        total = np.where(weight > 0, weight, np.nan)
        sf = np.clip(with_all(np.stack(above, axis=2)) / total[..., None, None], 0, 1)
        rate = self._mean_weights @ self.hazard.rates(self.levels)
        out = {
            "share": weight / total[:, :1],
            "percentile": percentiles(sf, quantiles),
            "cdf": 1 - sf[..., STORED],
            "mean_magnitude": with_all(self._sums["magnitude"]) / total,
            "mean_distance": with_all(self._sums["distance"]) / total,
            "outside_share": with_all(self._sums["outside"]) / total,
            "level": self.levels * has_shaking,
            "rate": np.where(has_shaking, rate, np.nan),
            "rate_density": np.where(has_shaking, density, np.nan),
            "map_flag": (~has_shaking).astype(np.int8),
        }
        for name, first in spreads[0].items() if spreads else ():
            out[name] = first if name == "option_weight" else np.stack([spread[name] for spread in spreads], axis=2)
        return out

    def draws(self, site: int, count: int, root: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """Spectra (count, channels) at a site, each from one rupture and one branch of the duration tree.

        `root` is a root of the correlation between the channels when the amplitude is not known.
        """
        total = self._sums["weight"][site].sum()
        if not total > 0:
            return np.full((count, len(root)), np.nan)
        branches = [
            (mixture, np.flatnonzero(mixture.site == site), share, ln_shift)
            for mixture in self._components
            for share, ln_shift in zip(mixture.shared.weights, mixture.shared.ln_shifts, strict=True)
        ]
        weights = np.concatenate([[], *(share * mixture.weight[at_site] for mixture, at_site, share, _ in branches)])
        weights = np.append(weights, max(total - weights.sum(), 0))  # the rest is below the floor, with duration 0
        picks = generator.choice(len(weights), count, p=weights / weights.sum())
        independent = generator.standard_normal((count, len(root)))
        out = np.zeros_like(independent)
        start = 0
        for mixture, at_site, _, ln_shift in branches:
            rows = np.flatnonzero((picks >= start) & (picks < start + len(at_site)))
            picked = at_site[picks[rows] - start]
            start += len(at_site)
            if not len(rows):
                continue
            scores = independent[rows] @ root_given_amplitude(root, mixture.shared.correlations).T
            durations = mixture.shared.durations(mixture.component[picked], mixture.epsilon[picked], scores)
            out[rows] = np.exp(ln_shift) * durations
        return out


def with_all(by_region: np.ndarray) -> np.ndarray:
    """Sums of shape (sites, regions, ...), with their total over the regions put first."""
    return np.concatenate([by_region.sum(1, keepdims=True), by_region], axis=1)
