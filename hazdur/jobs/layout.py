"""A job's source groups and GSIMs, made ready for workers: ruptures as arrays, and models that read them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hazdur.base.engine_types import Gsim
from hazdur.distributions.composite import cut_probability
from hazdur.hazard.duration_branch import Coupling
from hazdur.jobs.groups import SourceGroup
from hazdur.jobs.job import Job
from hazdur.jobs.stock import Stock
from hazdur.plugin.gsims import Adapter, channels, input_names
from hazdur.plugin.inputs import engine_name, read_values
from hazdur.ruptures import merging
from hazdur.ruptures.group import RuptureGroup, WeightedDuration
from hazdur.ruptures.gsims import EngineModel
from hazdur.ruptures.models import MotionModel, OurModel
from hazdur.ruptures.needs import OF_PAIRS, Needs
from hazdur.ruptures.rupture_set import RuptureSet, Sites

_FEW_SITES = 10  # no more than this are always summed directly
_FEW_RUPTURES = 3_000  # likewise
_PROBED_SITES = 12


class DurationGsim(NamedTuple):
    """A duration model of one region, its weight, and how it goes with each of the job's measures."""

    weight: float
    coupling: Coupling
    gsim: Gsim


@dataclass(frozen=True)
class Layout:
    """What a command adds to the job's own models.

    `durations` gives each region's models of the types `duration_names`. `labels` are values of the pairs that no model
    need read. `floors` are tried besides each model's own. `direct` forbids merging.
    """

    durations: Mapping[str, Sequence[DurationGsim]] = field(default_factory=dict)
    duration_names: Sequence[str] = ()
    labels: Collection[str] = ()
    floors: Sequence[float] = ()
    direct: bool = False

    def lay_out(
        self, stock: Stock, groups: Sequence[SourceGroup], numbers: np.ndarray
    ) -> tuple[list[RuptureGroup], Sites]:
        """The groups as arrays, and the sites with those `numbers`.

        The ruptures of a group that are not Poisson become a group of their own, with the same models and branches.
        """
        job = stock.job
        models = _Models(job, stock.whole_tree.gsim_lt.values)
        cut = cut_probability(job.oq.truncation_level)
        own = [models.of_group(group, cut) for group in groups]
        # The job's truncation_level is for its amplitudes.
        durations = {
            region: [WeightedDuration(w, c, models.of(gsim, region, self.duration_names, 0.0)) for w, c, gsim in found]
            for region, found in self.durations.items()
        }
        every = [
            [*found.values(), *(d.model for d in durations.get(g.region, ()))]
            for g, found in zip(groups, own, strict=True)
        ]
        sites = _sites(job, [model for found in every for model in found])[numbers]
        needs = {group.number: self._needs(found) for group, found in zip(groups, every, strict=True)}
        sets = stock.rupture_sets(needs, sites)
        _probe(sets, every, sites)
        return [
            RuptureGroup(group.region, self._merged(job, part, both), found, durations.get(group.region, ()))
            for group, ruptures, found, both in zip(groups, sets, own, every, strict=True)
            for part in ruptures.by_occurrence(stock.inventory.occurrences)
        ], sites

    def _needs(self, models: Sequence[MotionModel]) -> Needs:
        names = frozenset(self.labels).union(*(model.reads for model in models))
        ours = [model for model in models if isinstance(model, OurModel)]
        if len(ours) < len(models):
            return Needs(names)
        variants = [*ours, *(model.with_floor(floor) for model in ours for floor in self.floors)]
        return Needs(names, [model.floored for model in variants])

    def _merged(self, job: Job, ruptures: RuptureSet, models: Sequence[MotionModel]) -> RuptureSet:
        """The set with merging turned on, where that is both worth while and smooth enough to be accurate."""
        ours = [model for model in models if isinstance(model, OurModel)]
        small = len(job.sites) <= _FEW_SITES or ruptures.most_pairs <= _FEW_RUPTURES
        binned_anyway = len(ours) == len(models) and all(model.floored.uses_eq_1_2 for model in ours)
        sharp = job.oq.truncation_level < 1 or any(
            variant.has_sharp_floor for model in ours for variant in (model, *map(model.with_floor, self.floors))
        )
        possible = merging.can_merge(ruptures.needs) and not ruptures.has_originals and ruptures.occurrences is None
        if self.direct or small or binned_anyway or sharp or not possible:
            return ruptures
        return ruptures.with_merging(any(isinstance(m, EngineModel) and m.one_magnitude_a_call for m in models))


class _Models:
    """One model for each GSIM, however many source groups it serves."""

    def __init__(self, job: Job, gsims_by_region: Mapping[str, Sequence[Gsim]]) -> None:
        self._job = job
        self._gsims_by_region = gsims_by_region
        self._made: dict[tuple[int, str, tuple[str, ...]], MotionModel] = {}

    def of_group(self, group: SourceGroup, cut: float) -> dict[int, MotionModel]:
        """The job's own models, by branch."""
        names = list(self._job.oq.imtls)
        region_gsims = self._gsims_by_region.get(group.region, ())
        others = [gsim for gsim in region_gsims if not isinstance(gsim, Adapter)]
        return {number: self.of(gsim, group.region, names, cut, others) for number, gsim in group.gsims.items()}

    def of(self, gsim: Gsim, region: str, names: Sequence[str], cut: float, others: Sequence[Gsim] = ()) -> MotionModel:
        key = id(gsim), region, tuple(names)
        if key not in self._made:
            self._made[key] = self._make(gsim, region, names, cut, others)
        return self._made[key]

    def _make(self, gsim: Gsim, region: str, names: Sequence[str], cut: float, others: Sequence[Gsim]) -> MotionModel:
        if isinstance(gsim, Adapter):
            inputs = frozenset(input_names(gsim, self._job.sites.array.dtype.names))
            return OurModel(gsim.floored, inputs, channels(gsim, names), cut)
        weights = gsim.weight.dic if hasattr(gsim, "weight") else {}
        weighted = {m: name for m, name in enumerate(names) if weights.get(name) != 0}
        return EngineModel(gsim, others, region, weighted, self._job.oq)


def _sites(job: Job, models: Sequence[MotionModel]) -> Sites:
    """The columns that the models read. Those that ours read are checked."""
    array = job.sites.array
    names = {"lon", "lat", "depth"}.union(*(model.reads for model in models)) - OF_PAIRS
    columns = {name: np.ascontiguousarray(array[name]) for name in names}
    inputs = {name for model in models if isinstance(model, OurModel) for name in model.inputs}
    checked = read_values(array, [name for name in inputs if engine_name(name) in names])
    columns |= {engine_name(name): values for name, values in checked.items()}
    return Sites(columns | {"sids": np.arange(len(array))})


def _probe(sets: Sequence[RuptureSet], models: Sequence[Sequence[MotionModel]], sites: Sites) -> None:
    """Let each of the engine's GSIMs show, on the pairs of one site, whether it takes mixed magnitudes."""
    users: dict[EngineModel, list[RuptureSet]] = {}
    for ruptures, own in zip(sets, models, strict=True):
        for model in (model for model in own if isinstance(model, EngineModel) and model.imts):
            users.setdefault(model, []).append(ruptures)
    spread = np.unique(np.linspace(0, len(sites) - 1, _PROBED_SITES).astype(int))
    for model, own_sets in users.items():
        tried = (_sample(ruptures).pairs(sites[[site]]) for ruptures in own_sets for site in spread)
        if pairs := next(filter(None, tried), None):
            magnitudes = [table.ruptures["mag"] for own in own_sets for table in (own.points, own.faults)]
            model.probe(pairs, np.unique(np.concatenate(magnitudes)))


def _sample(ruptures: RuptureSet) -> RuptureSet:
    """A few thousand of a set's ruptures."""
    points, faults = ruptures.points, ruptures.faults
    nodes = slice(None, None, len(points.nodes) // 300 + 1)
    some = slice(None, None, len(faults.ruptures) // 3000 + 1)
    return replace(
        ruptures,
        points=points._replace(nodes=points.nodes[nodes].copy()),
        faults=faults._replace(ruptures=faults.ruptures[some].copy(), extents=faults.extents[some].copy()),
        originals=ruptures.originals[some],
    )
