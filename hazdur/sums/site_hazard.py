"""The hazard at a few sites, kept rupture by rupture so that it can be evaluated at any level.

    rate of a branch(y) = sum over its components k of rate_k P_k(Y > y)

calculator/ruptures/models.py makes the branches. `SiteHazard.levels_at` solves mean poe(y) = poe for the design
amplitude. design/duration.py and disaggregation/contributions.py then weigh the same components at that level.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy import special

from hazdur.distributions.composite import Positive, cut_off
from hazdur.distributions.families import TransformedNormal
from hazdur.distributions.scores import upper_edge
from hazdur.sums import normal
from hazdur.sums.ground_motions import GroundMotions
from hazdur.sums.logic_tree import LogicTree
from hazdur.sums.occurrence import Occurrence

Model = TypeVar("Model")
NextModel = TypeVar("NextModel")

_LOWEST, _HIGHEST = 1e-9, 1e6  # the levels between which a return period is sought
_FIRST_HALVINGS = 6
_MOST_STEPS = 150
_LEAST_SPREAD = 1e-6
_TOLERANCE = 1e-6  # relative, in the probability or in the level


@dataclass(frozen=True)
class BranchHazard:
    """One branch of the logic tree, which is one source group under one model, at some sites.

    `number` is its index in the tree. `context_site` (contexts,) is the index of each context's site, and
    `context_rate` its annual rate. `labels` has more values of each context, such as "magnitude" and "distance". With
    an `occurrence` the ruptures are not Poisson, and `context_rate` is their mean number of events a year.
    """

    number: int
    region: str
    context_site: np.ndarray
    context_rate: np.ndarray
    labels: Mapping[str, np.ndarray]
    ground_motions: GroundMotions
    occurrence: Occurrence | None = None

    @cached_property
    def site(self) -> np.ndarray:
        """The index of each component's site, shape (components,)."""
        if not self.context_site.any():  # zeros that are never written take no memory
            return np.zeros(len(self.ground_motions.context), self.context_site.dtype)
        return self.context_site[self.ground_motions.context]

    @cached_property
    def rate(self) -> np.ndarray:
        """The annual rate of each component, shape (components,)."""
        return self.context_rate[self.ground_motions.context] * self.ground_motions.weight

    def share_within(self, epsilon: np.ndarray, tail_mass: float) -> np.ndarray:
        """The share of each component that lies inside the truncation when its normal score is `epsilon`.

        For a single rupture it is 0 or 1. The scores of the ruptures in a merged cell are spread evenly, by the label
        "epsilon_spread" to either side, so such a cell can be partly inside.
        """
        edge = -special.ndtri(tail_mass)
        inside = edge - np.abs(epsilon) if tail_mass else np.where(np.isfinite(epsilon), np.inf, -np.inf)
        share = (inside > 0).astype(float)
        if "epsilon_spread" in self.labels:
            near = np.flatnonzero(np.abs(inside) < self.labels["epsilon_spread"].max(initial=0))
            epsilon_spread = np.maximum(self.labels["epsilon_spread"][self.ground_motions.context[near]], _LEAST_SPREAD)
            share[near] = np.clip(0.5 + inside[near] / (2 * epsilon_spread), 0, 1)
        return share

    def exceeding(self, measure: int, levels: np.ndarray, tail_mass: float) -> np.ndarray:
        """Each component's probability of exceeding its site's level."""
        return cut_off(self.ground_motions.distributions[measure], tail_mass).sf(levels[self.site])

    def rates(self, measure: int, levels: np.ndarray, tail_mass: float) -> np.ndarray:
        """Each site's annual rate of exceeding its level; for ruptures that are not Poisson, the equivalent one."""
        if self.occurrence:
            of_components = self.ground_motions.weight * self.exceeding(measure, levels, tail_mass)
            chances = np.bincount(self.ground_motions.context, of_components, len(self.context_site))
            return self.occurrence.rates(chances[:, None], len(levels))[:, 0]
        distribution = self.ground_motions.distributions[measure]
        if isinstance(distribution, TransformedNormal):
            mu, sigma = distribution.columns(len(self.site))
            scaled = distribution.transform(levels)
            return normal.sums_at(self.site, self.rate, mu, sigma, scaled, tail_mass, upper_edge(tail_mass))
        return np.bincount(self.site, self.rate * self.exceeding(measure, levels, tail_mass), len(levels))


@dataclass(frozen=True)
class SiteHazard:
    """The branches that reach `sites` sites, and the logic tree that joins them, for one measure."""

    branches: Sequence[BranchHazard]
    tree: LogicTree
    measure: int
    sites: int
    tail_mass: float

    @classmethod
    def of(
        cls, branches: Sequence[BranchHazard], tree: LogicTree, measure: int, sites: int, tail_mass: float
    ) -> "SiteHazard":
        """The hazard of the measure with the index `measure`, from branches and a tree that may be for several."""
        tree = tree.for_measure(measure)
        weights = tree.branch_weights()[:, 0]
        counted = [
            branch
            for branch in branches
            if measure in branch.ground_motions.distributions and weights[branch.number] > 0
        ]
        return cls(counted, tree, measure, sites, tail_mass)

    def rates(self, levels: np.ndarray) -> np.ndarray:
        """The annual rates of exceeding each site's level: (branches of the tree, sites)."""
        rates = np.zeros((self.tree.counts.shape[1], self.sites))
        for branch in self.branches:
            rates[branch.number] += branch.rates(self.measure, levels, self.tail_mass)
        return rates

    def poe(self, levels: np.ndarray) -> np.ndarray:
        """Each site's mean hazard curve at its level."""
        return self.tree.mean(self.rates(levels)[..., None, None]).ravel()

    def levels_at(self, poe: float | np.ndarray) -> np.ndarray:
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

    def _excess(self, log_levels: np.ndarray, poe: float | np.ndarray) -> np.ndarray:
        """The logarithm of (the mean curve's probability at each site's level) / `poe`, shape (sites,)."""
        with np.errstate(divide="ignore"):
            return np.log(self.poe(np.exp(log_levels)) / poe)


class DurationBranch(NamedTuple, Generic[Model]):
    """One branch of a region's duration tree, and how its durations go with each amplitude of the job.

    `model` is first a GSIM, then the calculator's model of it, and last the ground motions that it gives for a source
    group's contexts, or None if no rupture passes its floor.

    `correlations` of the normal scores have the shape (amplitudes, channels). The duration is zero exactly when an
    amplitude stays under its entry in `thresholds`, which is 0 for all but bracketed duration with PGA. Every duration
    of the branch is its model's times exp(`ln_shift`), so branches that differ in that alone can share one model.
    """

    weight: float
    model: Model
    correlations: np.ndarray
    thresholds: Sequence[float]
    ln_shift: float = 0.0

    def with_model(self, model: NextModel) -> "DurationBranch[NextModel]":
        return DurationBranch(self.weight, model, self.correlations, self.thresholds, self.ln_shift)


class SharedModel(NamedTuple):
    """The duration branches of a region that have the same model and so the same `ground_motions`, for one amplitude.

    `numbers`, `weights` and `ln_shifts` have each branch's index, weight and shift. `correlations` (channels,) are
    those of the durations with the amplitude. Where the amplitude is under `threshold`, the duration is 0.
    """

    ground_motions: GroundMotions
    correlations: np.ndarray
    threshold: float
    numbers: Sequence[int]
    weights: Sequence[float]
    ln_shifts: Sequence[float]

    def durations(self, component: np.ndarray, epsilon: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Durations (draws, channels) in s, before any shift, from the amplitude's `epsilon` and standard `scores`.

        D = F^-1(Phi(r epsilon + sqrt(1 - r^2) score)), where F is the distribution of each draw's `component`
        """
        out = np.zeros(scores.shape)
        for channel, r in enumerate(self.correlations):
            score = r * epsilon + np.sqrt(1 - r**2) * scores[:, channel]
            out[:, channel] = self.ground_motions.distribution_of(channel, component).from_score(score)
        return out


class GroupHazard(NamedTuple):
    """The amplitude branches and the duration branches of one source group, which share their contexts."""

    amplitudes: Sequence[BranchHazard]
    durations: Sequence[DurationBranch[GroundMotions | None]]

    def duration_models(self, measure: int) -> list[SharedModel]:
        """The duration branches, gathered by model, for the amplitude with the index `measure`.

        Where that amplitude has a threshold, the distributions are those of the records that pass it, which are never
        zero.
        """
        numbers_by_model: dict[int, list[int]] = {}
        for number, branch in enumerate(self.durations):
            numbers_by_model.setdefault(id(branch.model), []).append(number)
        shared = []
        for numbers in numbers_by_model.values():
            branches = [self.durations[number] for number in numbers]
            _, predicted, correlations, thresholds, _ = branches[0]
            if predicted is None:
                continue
            if threshold := thresholds[measure]:
                positive = {m: Positive(distribution) for m, distribution in predicted.distributions.items()}
                predicted = replace(predicted, distributions=positive)
            weights = [branch.weight for branch in branches]
            ln_shifts = [branch.ln_shift for branch in branches]
            shared.append(SharedModel(predicted, correlations[measure], threshold, numbers, weights, ln_shifts))
        return shared
