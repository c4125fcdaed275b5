"""Duration given an amplitude (Bradley 2010).

Each rupture is weighted by its rate times the density of the amplitude at the level. Given that rupture's epsilon,
the normal score of duration is N(r epsilon, 1 - r^2), which the duration model's own quantile function maps to seconds.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hazdur.models.correlation.channels import root_given_amplitude
from hazdur.sums.duration_branch import GroupHazard, SharedMotion
from hazdur.sums.fractiles import BranchSums, TreeSpread, padded
from hazdur.sums.percentiles import GRID, STORED, lengthened, percentiles
from hazdur.sums.shifted import ShiftedTerms
from hazdur.sums.site_hazard import BranchHazard, SiteHazard

_NEGLIGIBLE = 1e-9  # of a branch's weight at a site


class Weighted(NamedTuple):
    """The terms of one amplitude branch that can give the level. The arrays have the shape (terms,).

    `term` is the index of each in the branch's motion. `weight` is its part of the mean rate density at the level, per
    year and per unit of amplitude. `epsilon` is the normal score that its amplitude needs to equal the level.
    """

    branch: BranchHazard
    term: np.ndarray
    weight: np.ndarray
    epsilon: np.ndarray


@dataclass(frozen=True)
class _AtLevel:
    """The terms of one duration model in one source group, each weighted for the amplitude at the level.

    `term` is the index of each in the model's motion, and `site` that of its site. `parts` has the indices of the
    group's parts among all those of `Conditional`, and `own_part` says to which of these each term belongs.
    """

    shared: SharedMotion
    parts: np.ndarray
    own_part: np.ndarray
    site: np.ndarray
    term: np.ndarray
    weight: np.ndarray
    epsilon: np.ndarray

    def channel(self, channel: int) -> ShiftedTerms:
        """The terms in one channel, with their normal scores shifted and narrowed by the known amplitude."""
        r = self.shared.correlations[channel]
        distribution = self.shared.motion.distribution_of(channel, self.term)
        row = self.site * len(self.parts) + self.own_part
        return ShiftedTerms(row, self.weight, distribution, r * self.epsilon, np.sqrt(1 - r**2))


class Conditional:
    """The durations at some sites, when the amplitude of `hazard` equals each site's level. A level may be 0.

    The sums are kept apart in *parts*. A part is a source group; or, if the `spread` over the logic trees is wanted,
    one of its amplitude branches.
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
        self.weighted: list[list[Weighted]] = []  # for each of `groups`
        self._spread = spread
        self._mean_weights = hazard.tree.branch_weights()[:, 0]
        # Sums of weight, and of weight times something, for each site and region.
        shape = hazard.sites, len(regions)
        self._sums = {name: np.zeros(shape) for name in ("weight", "magnitude", "distance", "outside")}
        self._duration_weights: list[list[float]] = [[] for _ in regions]
        self._parts: list[BranchHazard] = []  # the first amplitude branch of each
        self._densities: list[np.ndarray] = []
        self._terms: list[_AtLevel] = []
        counted = {branch.number for branch in hazard.branches}
        for group in groups:
            self.weighted.append([self._weighted(branch) for branch in group.amplitudes if branch.number in counted])
            if self.weighted[-1]:
                self._add(self.weighted[-1], group)

    def _weighted(self, branch: BranchHazard) -> Weighted:
        hazard = self.hazard
        level = self.levels[branch.site]
        epsilon = branch.motion.distributions[hazard.measure].score(level)
        within = branch.share_within(epsilon, hazard.cut)
        terms = np.flatnonzero((within > 0) & (level > 0))
        density = branch.motion.distribution_of(hazard.measure, terms).pdf(level[terms]) / (1 - 2 * hazard.cut)
        weight = self._mean_weights[branch.number] * branch.rate[terms] * within[terms] * density
        site = branch.site[terms]
        kept = weight > _NEGLIGIBLE * np.bincount(site, weight)[site]
        return Weighted(branch, terms[kept], weight[kept], epsilon[terms[kept]])

    def _add(self, amplitudes: Sequence[Weighted], group: GroupHazard) -> None:
        first, sites = amplitudes[0].branch, self.hazard.sites
        region = self.regions.index(first.region)
        if not group.durations:
            raise RuntimeError(f"the region {first.region!r} reaches a site, but was given no duration model")
        self._duration_weights[region] = [branch.weight for branch in group.durations]

        pair = np.concatenate([weighted.branch.motion.pair[weighted.term] for weighted in amplitudes])
        weight = np.concatenate([weighted.weight for weighted in amplitudes])
        epsilon = np.concatenate([weighted.epsilon for weighted in amplitudes])
        site = first.pair_site[pair]
        self._sums["weight"][:, region] += np.bincount(site, weight, sites)
        for name in ("magnitude", "distance"):
            self._sums[name][:, region] += np.bincount(site, weight * first.labels[name][pair], sites)

        apart = amplitudes if self._spread else amplitudes[:1]
        sizes = [len(weighted.term) for weighted in amplitudes] if self._spread else [len(pair)]
        own_part = np.repeat(np.arange(len(apart)), sizes)
        parts = len(self._parts) + np.arange(len(apart))
        self._parts += [weighted.branch for weighted in apart]
        self._densities += list(np.bincount(own_part * sites + site, weight, len(apart) * sites).reshape(-1, sites))

        for shared in group.shared_motions(self.hazard.measure):
            motion = shared.motion
            place: np.ndarray | slice
            if not shared.threshold and motion.is_one_to_one(len(first.pair_site)):
                place, term, term_weight = slice(None), pair, weight  # so that such models share these long arrays
            else:
                passing = np.flatnonzero(self.levels[site] >= shared.threshold)
                among_passing, term = motion.terms_of(pair[passing])
                place = passing[among_passing]
                term_weight = weight[place] * motion.weight[term]
            outside = np.nan if motion.outside is None else motion.outside[term]
            weight_outside = np.bincount(site[place], term_weight * outside, sites)
            self._sums["outside"][:, region] += sum(shared.weights) * weight_outside
            self._terms.append(
                _AtLevel(
                    shared,
                    parts,
                    own_part=own_part[place],
                    site=site[place],
                    term=term,
                    weight=term_weight,
                    epsilon=epsilon[place],
                )
            )

    def _in_parts(self, channel: int) -> BranchSums:
        sites, branches = self.hazard.sites, max(map(len, self._duration_weights))
        if self._spread:
            branches = max(map(len, self._spread.duration_weights))
        above = np.zeros((sites, len(self._parts), branches, len(GRID)))
        for terms in self._terms:
            curves = np.zeros((sites, len(terms.parts), len(GRID)))
            terms.channel(channel).add_exceedances(GRID, curves.reshape(-1, len(GRID)))
            for number, ln_shift in zip(terms.shared.numbers, terms.shared.ln_shifts, strict=True):
                above[:, terms.parts, number] = lengthened(curves, ln_shift)
        numbers = np.array([branch.number for branch in self._parts], np.intp)
        region = np.array([self.regions.index(branch.region) for branch in self._parts], np.intp)
        return BranchSums(numbers, region, np.reshape(self._densities, (-1, sites)).T, above)

    def _by_region(self, parts: BranchSums) -> np.ndarray:
        """The weight that exceeds each duration, over the whole duration tree: (sites, regions, GRID)."""
        duration_weights = padded(self._duration_weights, parts.above.shape[2])
        by_part = np.einsum("spkg,pk->spg", parts.above, duration_weights[parts.region])
        return np.stack([by_part[:, parts.region == region].sum(1) for region in range(len(self.regions))], axis=1)

    def arrays(self, channels: int, quantiles: np.ndarray, region_of_branch: np.ndarray) -> Mapping[str, np.ndarray]:
        """The variables of conditional.nc, with sites first. Where nothing gives the level they are NaN.

        `region_of_branch` has the number of the region of every branch of the job's tree.
        """
        above, spreads = [], []
        for channel in range(channels):
            parts = self._in_parts(channel)
            above.append(self._by_region(parts))
            if self._spread:
                spreads.append(self._spread.arrays(self.hazard.tree, region_of_branch, parts, quantiles))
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
            (terms, np.flatnonzero(terms.site == site), share, ln_shift)
            for terms in self._terms
            for share, ln_shift in zip(terms.shared.weights, terms.shared.ln_shifts, strict=True)
        ]
        weights = np.concatenate([[], *(share * terms.weight[at_site] for terms, at_site, share, _ in branches)])
        weights = np.append(weights, max(total - weights.sum(), 0))  # the rest is below the floor, with duration 0
        picks = generator.choice(len(weights), count, p=weights / weights.sum())
        independent = generator.standard_normal((count, len(root)))
        out = np.zeros_like(independent)
        start = 0
        for terms, at_site, _, ln_shift in branches:
            rows = np.flatnonzero((picks >= start) & (picks < start + len(at_site)))
            picked = at_site[picks[rows] - start]
            start += len(at_site)
            if not len(rows):
                continue
            scores = independent[rows] @ root_given_amplitude(root, terms.shared.correlations).T
            for channel, r in enumerate(terms.shared.correlations):
                distribution = terms.shared.motion.distribution_of(channel, terms.term[picked])
                score = r * terms.epsilon[picked] + np.sqrt(1 - r**2) * scores[:, channel]
                out[rows, channel] = np.exp(ln_shift) * distribution.from_score(score)
        return out


def with_all(by_region: np.ndarray) -> np.ndarray:
    """Sums of shape (sites, regions, ...), with their total over the regions put first."""
    return np.concatenate([by_region.sum(1, keepdims=True), by_region], axis=1)
