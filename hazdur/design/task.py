"""What a worker computes for `conditional`, at a block of sites.

It gets the contexts and ground motions of each source group (calculator/ruptures/models.py), and solves for the design
amplitude (sums/site_hazard.py). Then it sums the duration (duration.py), and any spectrum (spectrum.py) and joint rate
(sums/joint.py).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hazdur.calculator.ruptures.contexts import Contexts, SiteArrays
from hazdur.calculator.ruptures.gsims import GsimModel
from hazdur.calculator.ruptures.models import RuptureGroup, region_of_each_branch
from hazdur.calculator.task import SENSITIVE, Arrays, HazardPoint, dropped_rates, reached_groups, sites_per_block
from hazdur.design.duration import Conditional
from hazdur.design.spectrum import ConditionalSpectrum, SpectrumPlan
from hazdur.disaggregation.task import DisaggregationTask as DisaggregationTask  # ALIAS
from hazdur.distributions.scores import EVENTS, SCORES, stream
from hazdur.sums.conditional import GRID
from hazdur.sums.fractiles import TreeSpread
from hazdur.sums.ground_motions import GroundMotions
from hazdur.sums.joint import JOINT_DURATIONS, joint_rates
from hazdur.sums.logic_tree import LogicTree
from hazdur.sums.site_hazard import GroupHazard, SiteHazard


@dataclass(frozen=True)
class BlockSpectra:
    """The conditional spectra of a block of sites. The GSIMs give all the periods only for the ruptures that count.

    `reached` has the source groups that reach the sites, with their contexts, and `hazards` their ground motions.
    """

    plan: SpectrumPlan
    reached: Sequence[tuple[RuptureGroup, Contexts]]
    hazards: Sequence[GroupHazard]
    site_numbers: Sequence[int]

    def arrays(self, conditional: Conditional, target: int, channels: int) -> Arrays:
        """The variables of conditional.nc that describe the spectrum at the numbered target."""
        spectrum = ConditionalSpectrum(conditional, self.hazards, self._predict, self.plan)
        if not self.plan.draws:
            return spectrum.arrays()
        key = conditional.hazard.measure, target
        generators = [stream(self.plan.seed, EVENTS, number, *key) for number in self.site_numbers]
        return spectrum.arrays() | spectrum.draws(channels, generators)

    def _predict(self, group: int, branch: int, numbers: np.ndarray, periods: np.ndarray) -> GroundMotions:
        """SA at some periods, under one branch of a source group, for the contexts with the indices `numbers`."""
        ruptures, contexts = self.reached[group]
        model = ruptures.models[branch]
        assert isinstance(model, GsimModel)
        values = {name: column[numbers] for name, column in contexts.values.items()}
        return model.spectra(Contexts(contexts.site[numbers], contexts.rate[numbers], values, contexts.sites), periods)


_VALUES_AT_ONCE = 10_000_000
_LEAST_CHECKED_SHARE = 0.01
_LEAST_CHECKED_SECONDS = 0.1
_STEEPEST = 10.0  # a hazard curve's slope on log scales, beyond which only its very strongest ruptures reach the level


@dataclass(frozen=True)
class ConditionalTask:
    """The distribution of duration, given each of the job's amplitudes at each target.

    `cut` is the probability removed from each tail of the amplitude. `root` (channels, channels) times its transpose is
    the correlation between the channels of any `draws`. `joint_levels` are the amplitudes of the joint rate, if wanted.
    """

    targets: Sequence[HazardPoint]
    regions: Sequence[str]
    quantiles: np.ndarray
    cut: float
    root: np.ndarray
    cdf_type: type[np.floating] | None  # None to leave the cdf out
    draws: int
    seed: int
    joint_levels: np.ndarray
    spread: TreeSpread | None = None
    spectrum: SpectrumPlan | None = None

    def block_size(self, tree: LogicTree, groups: Sequence[RuptureGroup]) -> int:
        subtotals = tree.counts.shape[1] if self.spread else len(groups)
        per_site = subtotals * max(len(group.durations) for group in groups) * len(GRID)
        return max(min(sites_per_block(groups), _VALUES_AT_ONCE // max(per_site, 1)), 1)

    def block(self, tree: LogicTree, groups: Sequence[RuptureGroup], sites: SiteArrays) -> Arrays:
        reached = reached_groups(groups, sites, sources=False)
        group_hazards = [group.hazard(contexts) for group, contexts in reached]
        spectra = (
            BlockSpectra(self.spectrum, reached, group_hazards, sites.columns["sids"].tolist())
            if self.spectrum
            else None
        )
        branches = [branch for group in group_hazards for branch in group.amplitudes]
        hazards = [SiteHazard.of(branches, tree, m, len(sites), self.cut) for m in range(tree.weights.shape[1])]
        regions = region_of_each_branch(groups, self.regions)
        targets = range(len(self.targets))
        results = [
            self._arrays(hazard, t, group_hazards, regions, sites, spectra) for hazard in hazards for t in targets
        ]
        out = {}
        for name in results[0]:
            stacked = np.stack([result[name] for result in results], axis=1)
            out[name] = stacked.reshape(len(sites), len(hazards), len(self.targets), *stacked.shape[2:])
        if len(self.joint_levels):
            out["joint_rate"] = np.stack(
                [self._joint(hazards[0], group_hazards, level) for level in self.joint_levels], 2
            )
        out[SENSITIVE] = (out["rate_density"] * out["level"] > _STEEPEST * out["rate"]).any((1, 2))
        return out | {"dropped_rate": dropped_rates(tree, groups, sites)}

    def checked(self, arrays: Arrays) -> Arrays:
        """The level, its rate, and the percentiles of each region that has a share worth reading."""
        out = {"level": arrays["level"], "rate": arrays["rate"]}
        for name in sorted({"percentile", "percentile_fractile"} & arrays.keys()):
            share = np.expand_dims(arrays["share"], tuple(range(arrays["share"].ndim, arrays[name].ndim)))
            out[name] = np.where(
                share >= _LEAST_CHECKED_SHARE, np.maximum(arrays[name], _LEAST_CHECKED_SECONDS), np.nan
            )
        return out

    def _arrays(
        self,
        hazard: SiteHazard,
        target: int,
        groups: Sequence[GroupHazard],
        region_of_branch: np.ndarray,
        sites: SiteArrays,
        spectra: BlockSpectra | None,
    ) -> Arrays:
        levels = self.targets[target].at(hazard)
        conditional = Conditional(hazard, groups, self.regions, levels, self.spread)
        arrays = dict(conditional.arrays(len(self.root), self.quantiles, region_of_branch))
        cdf = arrays.pop("cdf")
        if self.cdf_type:
            arrays["cdf"] = cdf.astype(self.cdf_type)
        if self.draws:
            key = (hazard.measure, target) if hazard.measure or target else ()
            streams = [stream(self.seed, SCORES, number, *key) for number in sites.columns["sids"].tolist()]
            draws = [
                conditional.draws(site, self.draws, self.root, generator) for site, generator in enumerate(streams)
            ]
            arrays["draws"] = np.array(draws)
        return arrays | (spectra.arrays(conditional, target, len(self.root)) if spectra else {})

    def _joint(self, hazard: SiteHazard, groups: Sequence[GroupHazard], level: float) -> np.ndarray:
        """The mean rate of exceeding both the level and each of JOINT_DURATIONS: (sites, channels, durations)."""
        seconds = np.tile(JOINT_DURATIONS, (len(self.root), 1))
        levels = np.full(hazard.sites, level)
        weights = hazard.tree.branch_weights()[:, 0]
        total = np.zeros((hazard.sites, *seconds.shape))
        for group in groups:
            duration_models = group.duration_models(0)
            for amplitude in (
                branch for branch in group.amplitudes if weights[branch.number] and branch.ground_motions.distributions
            ):
                by_model = joint_rates(amplitude, 0, levels, self.cut, duration_models, seconds)
                for shared, rates in zip(duration_models, by_model, strict=True):
                    total += weights[amplitude.number] * np.tensordot(shared.weights, rates.sum(2), 1)
        return total
