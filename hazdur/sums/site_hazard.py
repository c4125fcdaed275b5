"""Everything that can happen at a few sites, rupture by rupture."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from hazdur.distributions.composite import cut_off
from hazdur.distributions.quadrature import upper_edge
from hazdur.distributions.transformed import TransformedNormal
from hazdur.sums import normal
from hazdur.sums.ground_motions import GroundMotions
from hazdur.sums.logic_tree import LogicTree
from hazdur.sums.occurrence import Occurrence

_LOWEST, _HIGHEST = 1e-9, 1e6  # the levels between which a return period is sought
_FIRST_HALVINGS = 6
_MOST_STEPS = 150
_LEAST_BLUR = 1e-6
_TOLERANCE = 1e-6  # relative, in the probability or in the level


@dataclass(frozen=True)
class BranchHazard:
    """One branch of the logic tree, which is one source group under one model, at some sites.

    `number` is its index in the tree. `pair_site` (pairs,) is the index of each rupture-site pair's site, and
    `pair_rate` its annual rate. `labels` has more values of each pair, such as "magnitude" and "distance". With an
    `occurrence` the ruptures are not Poisson, and `pair_rate` is their mean number of events a year.
    """

    number: int
    region: str
    pair_site: np.ndarray
    pair_rate: np.ndarray
    labels: Mapping[str, np.ndarray]
    motion: GroundMotions
    occurrence: Occurrence | None = None

    @cached_property
    def site(self) -> np.ndarray:
        """The index of each term's site, shape (terms,)."""
        if not self.pair_site.any():  # zeros that are never written take no memory
            return np.zeros(len(self.motion.pair), self.pair_site.dtype)
        return self.pair_site[self.motion.pair]

    @cached_property
    def rate(self) -> np.ndarray:
        """The annual rate of each term, shape (terms,)."""
        return self.pair_rate[self.motion.pair] * self.motion.weight

    def share_within(self, epsilon: np.ndarray, cut: float) -> np.ndarray:
        """The share of each term that lies inside the truncation when its normal score is `epsilon`, shape (terms,).

        For a single rupture it is 0 or 1. The scores of the ruptures in a merged cell are spread evenly, by the label
        "blur" to either side, so such a cell can be partly inside.
        """
        edge = -special.ndtri(cut)
        inside = edge - np.abs(epsilon) if cut else np.where(np.isfinite(epsilon), np.inf, -np.inf)
        share = (inside > 0).astype(float)
        if "blur" in self.labels:
            near = np.flatnonzero(np.abs(inside) < self.labels["blur"].max(initial=0))
            blur = np.maximum(self.labels["blur"][self.motion.pair[near]], _LEAST_BLUR)
            share[near] = np.clip(0.5 + inside[near] / (2 * blur), 0, 1)
        return share

    def exceeding(self, measure: int, levels: np.ndarray, cut: float) -> np.ndarray:
        """Each term's probability of exceeding its site's level."""
        return cut_off(self.motion.distributions[measure], cut).sf(levels[self.site])

    def rates(self, measure: int, levels: np.ndarray, cut: float) -> np.ndarray:
        """Each site's annual rate of exceeding its level; for ruptures that are not Poisson, the equivalent one."""
        if self.occurrence:
            of_terms = self.motion.weight * self.exceeding(measure, levels, cut)
            chances = np.bincount(self.motion.pair, of_terms, len(self.pair_site))
            return self.occurrence.rates(chances[:, None], len(levels))[:, 0]
        distribution = self.motion.distributions[measure]
        if isinstance(distribution, TransformedNormal):
            mu, sigma = distribution.columns(len(self.site))
            return normal.sums_at(self.site, self.rate, mu, sigma, distribution.transform(levels), cut, upper_edge(cut))
        return np.bincount(self.site, self.rate * self.exceeding(measure, levels, cut), len(levels))


@dataclass(frozen=True)
class SiteHazard:
    """The branches that reach `sites` sites, and the logic tree that joins them, for one measure."""

    branches: Sequence[BranchHazard]
    tree: LogicTree
    measure: int
    sites: int
    cut: float

    @classmethod
    def of(
        cls, branches: Sequence[BranchHazard], tree: LogicTree, measure: int, sites: int, cut: float
    ) -> "SiteHazard":
        """The hazard of the measure with the index `measure`, from branches and a tree that may be for several."""
        tree = tree.for_measure(measure)
        weights = tree.branch_weights()[:, 0]
        counted = [
            branch for branch in branches if measure in branch.motion.distributions and weights[branch.number] > 0
        ]
        return cls(counted, tree, measure, sites, cut)

    def rates(self, levels: np.ndarray) -> np.ndarray:
        """The annual rates of exceeding each site's level: (branches of the tree, sites)."""
        rates = np.zeros((self.tree.counts.shape[1], self.sites))
        for branch in self.branches:
            rates[branch.number] += branch.rates(self.measure, levels, self.cut)
        return rates

    def poe(self, levels: np.ndarray) -> np.ndarray:
        """Each site's mean hazard curve at its level."""
        return self.tree.mean(self.rates(levels)[..., None, None]).ravel()

    def levels_at(self, poe: float) -> np.ndarray:
        """The highest level that each site's mean curve exceeds with probability `poe`; 0 if none is that likely."""
        ends = np.log(np.full((self.sites, 2), (_LOWEST, _HIGHEST)))
        tried = ends[:, 0].copy()
        excess = self._excess(tried, poe)
        ln_level = np.where(excess >= 0, np.nan, -np.inf)
        sites = np.arange(self.sites)
        secant = np.full(self.sites, np.nan)
        for step in range(_MOST_STEPS):
            # A curve is nearly straight on log scales, so the line through the last two tries leads to the next.
            # Halving comes first, where that line leaves the range, and now and then in case the curve has steps.
            follow = (ends[:, 0] < secant) & (secant < ends[:, 1]) & (step >= _FIRST_HALVINGS) & (step % 6 != 5)
            before, excess_before = tried, excess
            tried = np.where(follow, secant, ends.mean(1))
            excess = self._excess(tried, poe)
            with np.errstate(all="ignore"):
                secant = tried - excess * (tried - before) / (excess - excess_before)
            ends[sites, (excess < 0).astype(int)] = tried
            ln_level = np.where(np.isnan(ln_level) & (np.abs(excess) < _TOLERANCE), tried, ln_level)
            ln_level = np.where(np.isnan(ln_level) & (ends[:, 1] - ends[:, 0] < _TOLERANCE), ends[:, 0], ln_level)
            if not np.isnan(ln_level).any():
                break
        return np.exp(np.where(np.isnan(ln_level), ends[:, 0], ln_level))

    def _excess(self, log_levels: np.ndarray, poe: float) -> np.ndarray:
        """The logarithm of (the mean curve's probability at each site's level) / `poe`, shape (sites,)."""
        with np.errstate(divide="ignore"):
            return np.log(self.poe(np.exp(log_levels)) / poe)
