"""What a worker computes for `risk`, at a block of sites.

It chooses the earthquakes that matter and finds their demands (demand.py). It scales the structure to any target risk,
sums the collapses with and without duration (collapses.py), and takes any fractiles (spread.py).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from hazdur.calculator.ruptures.contexts import Contexts, SiteArrays
from hazdur.calculator.ruptures.gsims import GsimModel
from hazdur.calculator.ruptures.models import RuptureGroup, region_of_each_branch
from hazdur.calculator.task import SENSITIVE, Arrays, dropped_rates, reached_groups, sites_per_block
from hazdur.design.duration import WeightedComponents, with_all
from hazdur.design.spectrum import thinned
from hazdur.risk.collapses import LN_DURATIONS, OFFSET_STEP, Earthquakes, crossing
from hazdur.risk.demand import Demand, ShapePlan
from hazdur.risk.spread import NAMES, site_fractiles
from hazdur.sums.fractiles import TreeSpread, padded
from hazdur.sums.ground_motions import GroundMotions
from hazdur.sums.logic_tree import LogicTree
from hazdur.sums.site_hazard import BranchHazard, GroupHazard, SiteHazard

_VALUES_AT_ONCE = 10_000_000
# Where a region has more components than this at a site, its light ones are thinned to about so many.
_MERGED_COMPONENTS, _UNMERGED_COMPONENTS = 1000, 20_000
_MERGED_STEP, _UNMERGED_STEP = 1.0, 0.5  # of the duration's normal score
# These three only guide the thinning, and so change no mean.
_USUAL_SA_RATIO = 1.4
_EXTRA_SCATTER = 0.4
_TEN_PERCENT = 1.28
_SEARCHES = np.linspace(-12, 12, 49), np.linspace(-0.3, 0.3, 7)  # the offsets at which a target risk is sought, in turn
_LEAST_CHECKED_RATE, _LEAST_CHECKED_SHARE = 1e-7, 0.01
_STEEPEST = 10.0  # a curve's slope on log scales, beyond which only the very strongest ruptures bring collapse


@dataclass(frozen=True)
class RiskTask:
    """The rates of collapse of a structure whose median capacity is `median`, or is scaled to a `target_rate`.

    `slopes` has the duration slope, and then any others that the fractiles need. Each comes with what it adds to ln
    capacity. `offsets` are the logarithms of the strengths at which curves are summed, and `levels` are those of the
    hazard curve. `tail_mass` is the probability removed from each tail of the amplitude.
    """

    median: float | None
    target_rate: float | None
    slopes: Sequence[tuple[float, float]]
    shape_slope: float
    beta: float
    reference_duration: float
    shape: ShapePlan | None
    regions: Sequence[str]
    duration_weights: Sequence[Sequence[float]]
    offsets: np.ndarray
    levels: np.ndarray
    tail_mass: float
    direct: bool
    spread: TreeSpread | None

    def block_size(self, tree: LogicTree, groups: Sequence[RuptureGroup]) -> int:
        per_site = len(self.slopes) * tree.counts.shape[1] * max(map(len, self.duration_weights)) * len(self.offsets)
        return max(min(sites_per_block(groups), _VALUES_AT_ONCE // max(per_site, 1)), 1)

    def block(self, tree: LogicTree, groups: Sequence[RuptureGroup], sites: SiteArrays) -> Arrays:
        reached = reached_groups(groups, sites, sources=False)
        group_hazards = [group.hazard(contexts) for group, contexts in reached]
        branches = [branch for group in group_hazards for branch in group.amplitudes]
        hazard = SiteHazard.of(branches, tree, 0, len(sites), self.tail_mass)
        weights = hazard.tree.branch_weights()[:, 0]
        hazard_rate = np.column_stack([weights @ hazard.rates(np.full(len(sites), level)) for level in self.levels])

        refinement = max((group.ruptures.refinement for group in groups if group.ruptures.merged), default=None)
        ln_capacity = self._rough_capacity(hazard_rate)
        earthquakes = list(self._earthquakes(hazard, reached, group_hazards, ln_capacity, refinement))
        solved = np.full(len(sites), True)
        for offsets in _SEARCHES if self.target_rate else ():
            curves = np.zeros((len(sites), len(offsets)))
            for quakes in earthquakes:
                curves += weights[quakes.branch.number] * quakes.reference_curves(ln_capacity, offsets)
            offset = crossing(curves, np.full(len(sites), self.target_rate), offsets)
            solved &= np.isfinite(offset)
            ln_capacity = ln_capacity + np.nan_to_num(offset)

        step = _MERGED_STEP if refinement is not None and refinement <= 0 else _UNMERGED_STEP
        out = self._sums(hazard, earthquakes, ln_capacity, step, region_of_each_branch(groups, self.regions))
        out["capacity"] = np.exp(ln_capacity)
        for array in out.values():
            array[~solved] = np.nan
        zero = np.argmin(np.abs(self.offsets))
        rate, stronger = out["rate_by_strength"][:, zero : zero + 2].T
        out[SENSITIVE] = (rate > _LEAST_CHECKED_RATE) & (stronger < rate * np.exp(-_STEEPEST * OFFSET_STEP))
        return out | {"hazard_rate": hazard_rate, "dropped_rate": dropped_rates(tree, groups, sites)}

    def checked(self, arrays: Arrays) -> Arrays:
        """The capacity, the rates and what duration does to them, where collapse is not vanishingly rare."""
        rate, reference = arrays["rate"], arrays["reference_rate"]
        counts = reference[:, 0] > _LEAST_CHECKED_RATE
        has_share = (reference > _LEAST_CHECKED_SHARE * reference[:, :1]) & counts[:, None]
        out = {"capacity": arrays["capacity"]} if self.target_rate else {}
        out |= {name: np.where(counts, arrays[name][:, 0], np.nan) for name in ("rate", "reference_rate")}
        out["rate_ratio"] = rate / np.where(has_share, reference, np.nan)
        out["strength_factor"] = np.where(counts, arrays["strength_factor"], np.nan)
        if self.spread:
            out["strength_factor_fractile"] = np.where(counts[:, None], arrays["strength_factor_fractile"], np.nan)
        return out

    def _rough_capacity(self, hazard_rate: np.ndarray) -> np.ndarray:
        """ln capacity at each site; or where that is to be found, a first guess from the hazard curve."""
        if self.target_rate is None:
            return np.full(len(hazard_rate), np.log(self.median or np.nan))
        ln_rates = np.log(np.maximum(hazard_rate, 1e-300))
        ln_level = [np.interp(-np.log(2 * self.target_rate), -curve, np.log(self.levels)) for curve in ln_rates]
        return np.array(ln_level) + _TEN_PERCENT * self.beta - self.shape_slope * np.log(_USUAL_SA_RATIO)

    def _earthquakes(
        self,
        hazard: SiteHazard,
        reached: Sequence[tuple[RuptureGroup, Contexts]],
        group_hazards: Sequence[GroupHazard],
        ln_capacity: np.ndarray,
        refinement: int | None,
    ) -> Iterator[Earthquakes]:
        """The components of each amplitude branch. Of very many, the light ones give way to a sample of them."""
        ln_level = ln_capacity + self.shape_slope * np.log(_USUAL_SA_RATIO)
        weights = hazard.tree.branch_weights()[:, 0]
        totals, counts = np.zeros((2, len(self.regions), hazard.sites))
        guesses = {}
        for branch in hazard.branches:
            mu, sigma = branch.ground_motions.distributions[0].columns(len(branch.site))
            score = (ln_level[branch.site] - mu) / np.sqrt(sigma**2 + self.beta**2 + _EXTRA_SCATTER**2)
            guess = weights[branch.number] * branch.rate * special.ndtr(-score)
            guesses[id(branch)] = guess, score
            totals[self.regions.index(branch.region)] += np.bincount(branch.site, guess, hazard.sites)
            counts[self.regions.index(branch.region)] += np.bincount(branch.site, minlength=hazard.sites)
        most = _UNMERGED_COMPONENTS if refinement is None else _MERGED_COMPONENTS * 4.0 ** max(refinement, 0)
        least = np.where((counts > most) & (not self.direct), totals / most, 0)

        for (group, contexts), group_hazard in zip(reached, group_hazards, strict=True):
            if not group_hazard.durations:
                raise RuntimeError(f"the region {group.region!r} reaches a site, but was given no duration model")
            for branch in (branch for branch in group_hazard.amplitudes if id(branch) in guesses):
                guess, score = guesses[id(branch)]
                rows = np.flatnonzero(guess)
                chosen = WeightedComponents(branch, rows, guess[rows], score[rows])
                if not len(rows):
                    continue
                if not branch.occurrence:
                    chosen = thinned(chosen, least[self.regions.index(group.region)])
                component = chosen.component
                rate = branch.rate[component] * (chosen.weight / guess[component])
                mu, sigma = branch.ground_motions.distribution_of(0, component).parameters
                demand = Demand.without_shape(np.asarray(mu), np.asarray(sigma), self.beta)
                if self.shape:
                    moments = _spectra(self.shape, hazard.tree, group, contexts, branch, component)
                    demand = demand.with_shape(self.shape_slope, self.shape, *moments)
                models = group_hazard.duration_models(0)
                yield Earthquakes(branch, component, rate, demand, models, hazard.sites, self.tail_mass)

    def _sums(
        self,
        hazard: SiteHazard,
        earthquakes: Sequence[Earthquakes],
        ln_capacity: np.ndarray,
        step: float,
        region_of_branch: np.ndarray,
    ) -> Arrays:
        """The variables of risk.nc that are sums over the earthquakes, with sites first."""
        sites, zero = hazard.sites, np.argmin(np.abs(self.offsets))
        numbers = np.unique([quakes.branch.number for quakes in earthquakes]).astype(np.intp)
        weights = hazard.tree.branch_weights()[:, 0]
        duration_weights = padded(self.duration_weights, max(1, *map(len, self.duration_weights)))
        reference = np.zeros((sites, len(self.slopes), len(numbers), len(self.offsets)))
        curves = np.zeros((sites, len(self.slopes), len(numbers), duration_weights.shape[1], len(self.offsets)))
        sums = {name: np.zeros((sites, len(self.regions))) for name in ("weight", "magnitude", "distance", "outside")}
        cdf = np.zeros((sites, len(self.regions), len(LN_DURATIONS)))

        for quakes in earthquakes:
            branch = quakes.branch
            subtotal, region = np.searchsorted(numbers, branch.number), region_of_branch[branch.number]
            for n, (slope, added) in enumerate(self.slopes):
                without = quakes.reference_curves(ln_capacity + added, self.offsets)
                reference[:, n, subtotal] += without
                if not slope:  # duration plays no part, even where it is 0
                    curves[:, n, subtotal] += without[:, None]
            for model in quakes.by_model(step, self.shape, self.reference_duration):
                by_slope = [model.curves(slope, ln_capacity + added, self.offsets) for slope, added in self.slopes]
                for n, (of_branches, _) in enumerate(by_slope):
                    curves[:, n, subtotal, model.shared.numbers] += of_branches if self.slopes[n][0] else 0

                # What the collapses are like, scaled for each duration branch to that branch's own rate.
                of_branches, collapses = by_slope[0]
                site, of_component = model.site, collapses.sum(1)
                total = np.bincount(site, of_component, sites)[:, None]
                scale = weights[branch.number] * of_branches[..., zero] * model.shared.weights / np.fmax(total, 1e-300)
                cdf[:, region] += np.einsum("sk,skd->sd", scale, model.duration_cdf(collapses))
                outside = model.shared.ground_motions.outside
                values = {name: branch.labels[name][model.context] for name in ("magnitude", "distance")}
                values |= {"weight": 1, "outside": np.nan if outside is None else outside[model.component]}
                for name, value in values.items():
                    sums[name][:, region] += scale.sum(1) * np.bincount(site, of_component * value, sites)

        regions = region_of_branch[numbers]
        into_regions = weights[numbers, None] * (regions[:, None] == np.arange(len(self.regions)))
        by_branch = np.einsum("spko,pk->spo", curves[:, 0], duration_weights[regions])
        rate, reference_rate = (with_all(into_regions.T @ curve) for curve in (by_branch, reference[:, 0]))
        total = with_all(sums["weight"])
        total[total <= 0] = np.nan
        out = {
            "rate": rate[..., zero].copy(),
            "reference_rate": reference_rate[..., zero].copy(),
            "strength_factor": np.exp(crossing(rate[:, 0], reference_rate[:, 0, zero], self.offsets)),
            "rate_by_strength": rate[:, 0],
            "reference_rate_by_strength": reference_rate[:, 0],
            "mean_magnitude": with_all(sums["magnitude"]) / total,
            "mean_distance": with_all(sums["distance"]) / total,
            "outside_share": with_all(sums["outside"]) / total,
            "duration_cdf": np.minimum(with_all(cdf) / total[..., None], 1),
        }
        if spread := self.spread:
            realizations = spread.realizations(hazard.tree, region_of_branch)
            fractiles = [
                site_fractiles(spread, realizations, (numbers, regions), of_site, rates[..., zero], self.offsets)
                for of_site, rates in zip(curves, reference, strict=True)
            ]
            out |= dict(zip(NAMES, np.stack(fractiles, axis=1), strict=True))
        return out


def _spectra(
    plan: ShapePlan,
    tree: LogicTree,
    group: RuptureGroup,
    contexts: Contexts,
    branch: BranchHazard,
    component: np.ndarray,
) -> np.ndarray:
    """The means and sigmas of ln SA for some components of a branch, shape (2, components, the plan's periods).

    Where the logic tree takes a share of the GSIM's weight away at a period, that share of its mean and sigma there
    comes from the GSIMs that gain it. So the mean of ln SA over the tree has each period's own weights.
    """
    context = branch.ground_motions.context[component]
    rows, place = np.unique(context, return_inverse=True)
    values = {name: column[rows] for name, column in contexts.values.items()}
    chosen = Contexts(contexts.site[rows], contexts.rate[rows], values, contexts.sites)

    def predicted(number: int, wanted: np.ndarray) -> tuple[GroundMotions, np.ndarray]:
        model = group.models[number]
        assert isinstance(model, GsimModel)
        motions = model.spectra(chosen, plan.periods[wanted])
        return motions, np.stack([one.columns(len(motions.context)) for one in motions.distributions.values()], axis=2)

    numbers = list(group.models)
    factors = np.ones((len(numbers), len(plan.periods)))
    if plan.weighted and tree.period_factors is not None:
        factors = tree.period_factors[numbers, 0]
    kept = np.minimum(factors[numbers.index(branch.number)], 1)
    out = np.zeros((2, len(component), len(kept)))
    if kept.any():
        motions, moments = predicted(branch.number, kept > 0)
        # A GSIM that is a mixture has several components for a context. The same one of them gives every period.
        within_context = component - np.searchsorted(branch.ground_motions.context, context)
        out[..., kept > 0] = kept[kept > 0] * moments[:, np.searchsorted(motions.context, place) + within_context]
    gains = tree.branch_weights()[numbers] * np.maximum(factors - 1, 0)
    for number, share in zip(numbers, (1 - kept) * gains / np.maximum(gains.sum(0), 1e-300), strict=True):
        if share.any():
            motions, moments = predicted(number, share > 0)
            of_contexts = (motions.weight[:, None] * moments).reshape(2, len(rows), -1, moments.shape[2]).sum(2)
            out[..., share > 0] += share[share > 0] * of_contexts[:, place]
    return out
