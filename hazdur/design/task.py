"""What a worker computes for `conditional`, at a block of sites.

It gets the contexts and ground motions of each source group (calculator/ruptures/models.py), and solves for the design
amplitude (sums/site_hazard.py). Then it sums the duration (duration.py), and any spectrum (spectrum.py) and joint rate
(sums/joint.py). For a report it adds the hazard behind the amplitude (amplitude.py).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from hazdur.calculator.ruptures.contexts import Contexts, SiteArrays
from hazdur.calculator.ruptures.gsims import GsimModel
from hazdur.calculator.ruptures.models import RuptureGroup, region_of_each_branch
from hazdur.calculator.task import SENSITIVE, Arrays, HazardPoint, dropped_rates, reached_groups, sites_per_block
from hazdur.design.amplitude import curve_and_causes, uniform_hazard_spectra
from hazdur.design.duration import Conditional
from hazdur.design.spectrum import ConditionalSpectrum, SpectrumPlan
from hazdur.distributions.scores import EVENTS, SCORES, stream
from hazdur.sums.conditional import GRID
from hazdur.sums.fractiles import TreeSpread
from hazdur.sums.ground_motions import GroundMotions
from hazdur.sums.joint import JOINT_DURATIONS, joint_rates
from hazdur.sums.logic_tree import LogicTree
from hazdur.sums.site_hazard import GroupHazard, SiteHazard

_VALUES_AT_ONCE = 10_000_000
_LEAST_CHECKED_SHARE = 0.01
_LEAST_CHECKED_SECONDS = 0.1
_STEEPEST = 10.0  # a hazard curve's slope on log scales, beyond which only its very strongest ruptures reach the level


@dataclass(frozen=True)
class ConditionalTask:
    """The distribution of duration, given each of the job's amplitudes at each target.

    `tail_mass` is the probability removed from each tail of the amplitude. `root` (channels, channels) times its
    transpose is the correlation between the channels of any `draws`. `joint_levels` are the amplitudes of the joint
    rate, if wanted. `for_report` adds what only a report of a few sites shows.
    """

    targets: Sequence[HazardPoint]
    regions: Sequence[str]
    quantiles: np.ndarray
    tail_mass: float
    root: np.ndarray
    cdf_type: type[np.floating] | None  # None to leave the cdf out
    draws: int
    seed: int
    joint_levels: np.ndarray
    spread: TreeSpread | None = None
    spectrum: SpectrumPlan | None = None
    for_report: bool = False

    def block_size(self, tree: LogicTree, groups: Sequence[RuptureGroup]) -> int:
        subtotals = tree.counts.shape[1] if self.spread else len(groups)
        per_site = subtotals * max(len(group.durations) for group in groups) * len(GRID)
        return max(min(sites_per_block(groups), _VALUES_AT_ONCE // max(per_site, 1)), 1)

    def block(self, tree: LogicTree, groups: Sequence[RuptureGroup], sites: SiteArrays) -> Arrays:
        reached = reached_groups(groups, sites, sources=False)
        group_hazards = [group.hazard(contexts) for group, contexts in reached]
        branches = [branch for group in group_hazards for branch in group.amplitudes]
        hazards = [SiteHazard.of(branches, tree, m, len(sites), self.tail_mass) for m in range(tree.weights.shape[1])]
        region_of_branch = region_of_each_branch(groups, self.regions)
        site_numbers = sites.columns["sids"].tolist()
        results = []
        for hazard, (number, target) in product(hazards, enumerate(self.targets)):
            conditional = Conditional(hazard, group_hazards, self.regions, target.at(hazard), self.spread)
            arrays = self._duration_arrays(conditional, number, region_of_branch, site_numbers)
            if self.for_report:
                arrays |= curve_and_causes(conditional)
            if plan := self.spectrum:
                spectrum = ConditionalSpectrum(conditional, group_hazards, partial(_spectra, reached), plan)
                arrays |= spectrum.arrays()
                if plan.draws:
                    generators = [stream(plan.seed, EVENTS, site, hazard.measure, number) for site in site_numbers]
                    arrays |= spectrum.draws(len(self.root), generators)
            results.append(arrays)

        out = {}
        for name in results[0]:
            stacked = np.stack([result[name] for result in results], axis=1)
            out[name] = stacked.reshape(len(sites), len(hazards), len(self.targets), *stacked.shape[2:])
        if self.for_report and self.spectrum:
            out["uniform_hazard_spectrum"] = uniform_hazard_spectra(
                reached, hazards, out["level"], self.spectrum.periods
            )
        if len(self.joint_levels):
            by_level = [self._joint(hazards[0], group_hazards, level) for level in self.joint_levels]
            out["joint_rate"] = np.stack(by_level, 2)
        out[SENSITIVE] = (out["rate_density"] * out["level"] > _STEEPEST * out["rate"]).any((1, 2))
        return out | {"dropped_rate": dropped_rates(tree, groups, sites)}

    def checked(self, arrays: Arrays) -> Arrays:
        """The level, its rate, and the percentiles of each region that has a share worth reading."""
        out = {"level": arrays["level"], "rate": arrays["rate"]}
        for name in sorted({"percentile", "percentile_fractile"} & arrays.keys()):
            share = np.expand_dims(arrays["share"], tuple(range(arrays["share"].ndim, arrays[name].ndim)))
            seconds = np.maximum(arrays[name], _LEAST_CHECKED_SECONDS)
            out[name] = np.where(share >= _LEAST_CHECKED_SHARE, seconds, np.nan)
        return out

    def _duration_arrays(
        self, conditional: Conditional, target: int, region_of_branch: np.ndarray, site_numbers: Sequence[int]
    ) -> Arrays:
        """The variables that describe duration, and any draws of it, at the target with the index `target`."""
        arrays = dict(conditional.arrays(len(self.root), self.quantiles, region_of_branch))
        cdf = arrays.pop("cdf")
        if self.cdf_type:
            arrays["cdf"] = cdf.astype(self.cdf_type)
        if self.draws:
            measure = conditional.hazard.measure
            key = (measure, target) if measure or target else ()
            streams = enumerate(stream(self.seed, SCORES, number, *key) for number in site_numbers)
            arrays["draws"] = np.array([conditional.draws(site, self.draws, self.root, rng) for site, rng in streams])
        return arrays

    def _joint(self, hazard: SiteHazard, groups: Sequence[GroupHazard], level: float) -> np.ndarray:
        """The mean rate of exceeding both the level and each of JOINT_DURATIONS: (sites, channels, durations)."""
        seconds = np.tile(JOINT_DURATIONS, (len(self.root), 1))
        levels = np.full(hazard.sites, level)
        weights = hazard.tree.branch_weights()[:, 0]
        total = np.zeros((hazard.sites, *seconds.shape))
        for group in groups:
            duration_models = group.duration_models(0)
            for amplitude in group.amplitudes:
                if not (weights[amplitude.number] and amplitude.ground_motions.distributions):
                    continue
                by_model = joint_rates(amplitude, 0, levels, self.tail_mass, duration_models, seconds)
                for shared, rates in zip(duration_models, by_model, strict=True):
                    total += weights[amplitude.number] * np.tensordot(shared.weights, rates.sum(2), 1)
        return total


def _spectra(
    reached: Sequence[tuple[RuptureGroup, Contexts]], group: int, branch: int, rows: np.ndarray, periods: np.ndarray
) -> GroundMotions:
    """SA at some periods under one branch of a source group, for only those `rows` of its contexts that count."""
    ruptures, contexts = reached[group]
    model = ruptures.models[branch]
    assert isinstance(model, GsimModel)
    values = {name: column[rows] for name, column in contexts.values.items()}
    return model.spectra(Contexts(contexts.site[rows], contexts.rate[rows], values, contexts.sites), periods)
