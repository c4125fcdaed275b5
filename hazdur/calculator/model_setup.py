"""Giving each source group its models, and the ruptures with the parameters and distances that they require.

groups.py and sources/job_ruptures.py come before. tiled_sum.py sends the resulting `RuptureGroup`s to the workers.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hazdur.base.engine_types import Gsim
from hazdur.calculator.groups import SourceGroup
from hazdur.calculator.job.job import Job
from hazdur.calculator.ruptures import merging
from hazdur.calculator.ruptures.arrays import OF_CONTEXTS, Requirements
from hazdur.calculator.ruptures.contexts import RuptureSet, SiteArrays
from hazdur.calculator.ruptures.gsims import GsimModel
from hazdur.calculator.ruptures.models import GroundMotionModel, HazdurModel, RuptureGroup
from hazdur.calculator.sources.job_ruptures import JobRuptures
from hazdur.distributions.composite import cut_probability
from hazdur.plugin.gsims import Adapter, channels, input_names
from hazdur.plugin.inputs import engine_name, read_values
from hazdur.sums.site_hazard import DurationBranch

# A job with no more sites than this, or a source group with no more ruptures, is always summed without merging.
_FEW_SITES = 10
_FEW_RUPTURES = 3_000
_PROBED_NODES, _PROBED_FAULT_RUPTURES = 300, 3000
_PROBED_SITES = 12


class _ModelledGroup(NamedTuple):
    """A source group of the inventory, with the job's GSIMs by branch, and the duration models beside them."""

    number: int
    region: str
    job_models: dict[int, GroundMotionModel]
    durations: Sequence[DurationBranch[GroundMotionModel]]

    @property
    def all_models(self) -> list[GroundMotionModel]:
        return [*self.job_models.values(), *(duration.model for duration in self.durations)]


@dataclass(frozen=True)
class ModelSetup:
    """What a command needs of the ruptures, beyond what the job's GSIMs do.

    `durations` gives each region's models of the intensity measure types `duration_names`. `labels` names values of the
    contexts, such as "mag", that are wanted even if no model reads them. `floors` are intensity floors to try
    besides each model's own. With `direct`, no contexts are merged.
    """

    durations: Mapping[str, Sequence[DurationBranch[Gsim]]] = field(default_factory=dict)
    duration_names: Sequence[str] = ()
    labels: Collection[str] = ()
    floors: Sequence[float] = ()
    direct: bool = False

    def rupture_groups(
        self, job_ruptures: JobRuptures, groups: Sequence[SourceGroup], numbers: np.ndarray
    ) -> tuple[list[RuptureGroup], SiteArrays]:
        """The groups with their ruptures and models, and the sites with those `numbers`.

        The ruptures of a group that are not Poisson become a group of their own, with the same models and branches.
        """
        job = job_ruptures.job
        modelled = self._with_models(job_ruptures, groups)
        sites = _sites(job, [model for group in modelled for model in group.all_models])[numbers]
        requirements = {group.number: self._requirements(group.all_models) for group in modelled}
        rupture_sets = dict(zip(requirements, job_ruptures.rupture_sets(requirements, sites), strict=True))
        _probe(modelled, rupture_sets, sites)
        rupture_groups = []
        for group in modelled:
            for rupture_set in rupture_sets[group.number].by_occurrence(job_ruptures.inventory.occurrences):
                ruptures = self._merged(job, rupture_set, group.all_models)
                rupture_groups.append(RuptureGroup(group.region, ruptures, group.job_models, group.durations))
        return rupture_groups, sites

    def _with_models(self, job_ruptures: JobRuptures, groups: Sequence[SourceGroup]) -> list[_ModelledGroup]:
        """Each group with the job's GSIMs, and with the duration models of its region."""
        models = _Models(job_ruptures.job, job_ruptures.whole_tree.gsim_lt.values)
        tail_mass = cut_probability(job_ruptures.job.oq.truncation_level)
        # The job's truncation_level is for its own measures, so the durations beside them are not truncated.
        durations = {
            region: [b.with_model(models.of(b.model, region, self.duration_names, tail_mass=0.0)) for b in branches]
            for region, branches in self.durations.items()
        }
        return [
            _ModelledGroup(
                group.number, group.region, models.of_group(group, tail_mass), durations.get(group.region, ())
            )
            for group in groups
        ]

    def _requirements(self, models: Sequence[GroundMotionModel]) -> Requirements:
        """What some models read of the ruptures; and, if all are hazdur's own, the floors that limit their reach."""
        names = frozenset(self.labels).union(*(model.requires for model in models))
        ours = [model for model in models if isinstance(model, HazdurModel)]
        if len(ours) < len(models):
            return Requirements(names)
        variants = [*ours, *(model.with_floor(floor) for model in ours for floor in self.floors)]
        return Requirements(names, [model.floored for model in variants])

    def _merged(self, job: Job, ruptures: RuptureSet, models: Sequence[GroundMotionModel]) -> RuptureSet:
        """The set with merging turned on, where that is both worth while and smooth enough to be accurate."""
        ours = [model for model in models if isinstance(model, HazdurModel)]
        small = len(job.sites) <= _FEW_SITES or ruptures.most_contexts <= _FEW_RUPTURES
        binned_anyway = len(ours) == len(models) and all(model.floored.uses_eq_1_2 for model in ours)
        sharp = job.oq.truncation_level < 1 or any(
            variant.has_sharp_floor for model in ours for variant in (model, *map(model.with_floor, self.floors))
        )
        possible = (
            merging.can_merge(ruptures.requirements) and not ruptures.has_originals and ruptures.occurrences is None
        )
        if self.direct or small or binned_anyway or sharp or not possible:
            return ruptures
        return ruptures.with_merging(any(isinstance(m, GsimModel) and m.one_magnitude_a_call for m in models))


class _Models:
    """One model for each GSIM, however many source groups it serves."""

    def __init__(self, job: Job, gsims_by_region: Mapping[str, Sequence[Gsim]]) -> None:
        self._job = job
        self._gsims_by_region = gsims_by_region
        self._made: dict[tuple[int, str, tuple[str, ...]], GroundMotionModel] = {}

    def of_group(self, group: SourceGroup, tail_mass: float) -> dict[int, GroundMotionModel]:
        """The job's GSIMs, by branch."""
        names = list(self._job.oq.imtls)
        region_gsims = self._gsims_by_region.get(group.region, ())
        others = [gsim for gsim in region_gsims if not isinstance(gsim, Adapter)]
        return {number: self.of(gsim, group.region, names, tail_mass, others) for number, gsim in group.gsims.items()}

    def of(
        self, gsim: Gsim, region: str, names: Sequence[str], tail_mass: float, others: Sequence[Gsim] = ()
    ) -> GroundMotionModel:
        key = id(gsim), region, tuple(names)
        if key not in self._made:
            self._made[key] = self._make(gsim, region, names, tail_mass, others)
        return self._made[key]

    def _make(
        self, gsim: Gsim, region: str, names: Sequence[str], tail_mass: float, others: Sequence[Gsim]
    ) -> GroundMotionModel:
        if isinstance(gsim, Adapter):
            inputs = frozenset(input_names(gsim, self._job.sites.array.dtype.names))
            return HazdurModel(gsim.floored, inputs, channels(gsim, names), tail_mass)
        weights = gsim.weight.dic if hasattr(gsim, "weight") else {}
        weighted = {m: name for m, name in enumerate(names) if weights.get(name) != 0}
        return GsimModel(gsim, others, region, weighted, self._job.oq)


def _sites(job: Job, models: Sequence[GroundMotionModel]) -> SiteArrays:
    """The columns that the models read. Those that ours read are checked."""
    array = job.sites.array
    names = {"lon", "lat", "depth"}.union(*(model.requires for model in models)) - OF_CONTEXTS
    columns = {name: np.ascontiguousarray(array[name]) for name in names}
    inputs = {name for model in models if isinstance(model, HazdurModel) for name in model.inputs}
    checked = read_values(array, [name for name in inputs if engine_name(name) in names])
    columns |= {engine_name(name): values for name, values in checked.items()}
    return SiteArrays(columns | {"sids": np.arange(len(array))})


def _probe(groups: Sequence[_ModelledGroup], rupture_sets: Mapping[int, RuptureSet], sites: SiteArrays) -> None:
    """Try each of the engine's GSIMs at one site, to learn whether it takes mixed magnitudes in a call."""
    sets_by_model: dict[GsimModel, list[RuptureSet]] = {}
    for group in groups:
        for model in group.all_models:
            if isinstance(model, GsimModel) and model.imts:
                sets_by_model.setdefault(model, []).append(rupture_sets[group.number])
    tried_sites = np.unique(np.linspace(0, len(sites) - 1, _PROBED_SITES).astype(int))
    for model, sets in sets_by_model.items():
        tried = (_sample(ruptures).contexts(sites[[site]]) for ruptures in sets for site in tried_sites)
        if contexts := next(filter(None, tried), None):
            magnitudes = [table.ruptures["mag"] for one_set in sets for table in (one_set.points, one_set.faults)]
            model.probe(contexts, np.unique(np.concatenate(magnitudes)))


def _sample(ruptures: RuptureSet) -> RuptureSet:
    """A few thousand of a set's ruptures."""
    points, faults = ruptures.points, ruptures.faults
    nodes = slice(None, None, len(points.nodes) // _PROBED_NODES + 1)
    some = slice(None, None, len(faults.ruptures) // _PROBED_FAULT_RUPTURES + 1)
    return replace(
        ruptures,
        points=points._replace(nodes=points.nodes[nodes].copy()),
        faults=faults._replace(ruptures=faults.ruptures[some].copy(), extents=faults.extents[some].copy()),
        originals=ruptures.originals[some],
    )
