"""A job's source groups, each with its GSIMs and its weights in the logic tree.

The groups come from sources/inventory.py, and the tree is that of sums/logic_tree.py. A GSIM's weight may differ by
intensity measure type.
"""

import copy
import itertools
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from openquake.hazardlib.gsim_lt import GsimLogicTree

from hazdur.base.engine_types import FullTree, Gsim, Oq
from hazdur.base.errors import HazdurError, HazdurWarning, first_few
from hazdur.calculator.durations.choices import amplitude_choice, source_choices
from hazdur.calculator.job.describe import gsim_label
from hazdur.calculator.job.job import Job
from hazdur.calculator.sources.inventory import GroupPaths
from hazdur.calculator.sources.job_ruptures import JobRuptures
from hazdur.plugin import imts
from hazdur.plugin.shortcuts import start_without_enumerating
from hazdur.sums.logic_tree import Fork, LogicTree

_DEFAULT = "weight"  # the engine's key for the weight that names no type


class _Branch(NamedTuple):
    """One source group under one GSIM.

    `group` is the index of the source group, and `option` that of the GSIM within its `branch_set`. `paths` has the
    indices of the source tree's paths that hold the group.
    """

    group: int
    branch_set: int
    option: int
    paths: np.ndarray


@dataclass(frozen=True)
class SourceGroup:
    """Sources of one region that stand in the same realizations. `gsims` maps each branch's number to its model."""

    region: str
    number: int  # among the groups of the job's inventory
    gsims: dict[int, Any]


@dataclass(frozen=True)
class SiteGroup:
    """The numbers of the sites that share a logic tree: all of them, unless the job has `site_labels`."""

    sites: np.ndarray
    source_groups: Sequence[SourceGroup]
    tree: LogicTree


def site_groups(job_ruptures: JobRuptures) -> list[SiteGroup]:
    """A job's sites, sources and trees."""
    job, whole, groups = job_ruptures.job, job_ruptures.whole_tree, job_ruptures.inventory.groups
    oq = job.oq
    numbers = np.arange(len(job.sites))
    with job.errors():
        if not oq.site_labels:
            return [_site_group(job, _started(whole, whole.gsim_lt), groups, numbers)]
        by_name = GsimLogicTree.read_dict(oq.inputs["gsim_logic_tree"], list(whole.gsim_lt.values))
        trees = {0: whole.gsim_lt} | {label: by_name[name] for name, label in oq.site_labels.items()}
        labels = job.sites.array["ilabel"]
        return [
            _site_group(job, _started(whole, tree), groups, numbers[labels == label])
            for label, tree in trees.items()
            if label in labels
        ]


def _started(whole: FullTree, gsim_tree: Any) -> Any:
    """The engine's whole tree with a tree of GSIMs, and with the paths of its source tree listed."""
    tree = copy.copy(whole)
    vars(tree).update(vars(whole), gsim_lt=gsim_tree, _rlzs_by={})
    return start_without_enumerating(tree)


def _site_group(job: Job, whole: FullTree, groups: Sequence[GroupPaths], sites: np.ndarray) -> SiteGroup:
    regions, branch_sets = list(whole.gsim_lt.values), list(whole.gsim_lt.values.values())
    branches = []
    for group, (region, paths) in enumerate(groups):
        branch_set = 0 if regions == ["*"] else regions.index(region)
        branches += [_Branch(group, branch_set, k, np.array(paths)) for k in range(len(branch_sets[branch_set]))]
    tree = _tree(job.oq, whole, branches)
    if whole.source_model_lt.num_samples:
        tree = _sampled(job.oq, whole, tree)
        drawn = tree.counts.any(0)
        tree, branches = (
            replace(tree, counts=tree.counts[:, drawn]),
            list(itertools.compress(branches, np.ravel(drawn))),
        )

    gsims: dict[int, dict[int, Any]] = {}
    for number, branch in enumerate(branches):
        gsims.setdefault(branch.group, {})[number] = branch_sets[branch.branch_set][branch.option]
    return SiteGroup(
        sites, [SourceGroup(groups[group].region, group, by_branch) for group, by_branch in gsims.items()], tree
    )


def _tree(oq: Oq, whole: FullTree, branches: Sequence[_Branch]) -> LogicTree:
    """The paths of the source tree, each of which forks at every branch set of GSIMs."""
    counts = np.column_stack([np.bincount(branch.paths, minlength=len(whole.sm_rlzs)) for branch in branches])
    path_weights = np.array([[path.weight] * len(oq.imtls) for path in whole.sm_rlzs], float)
    # As in the engine, a type with weights of its own in some branch set has equal weights in those that lack them.
    weighted_imts = whole.gsim_lt.wget.imti
    columns = [name if name in weighted_imts else "weight" for name in oq.imtls]
    forks = []
    for number, (region, gsims) in enumerate(whole.gsim_lt.values.items()):
        by_gsim = [branch.weight.dic for branch in whole.gsim_lt.branches if branch.trt == region]
        if not by_gsim:  # no source is of this region
            continue
        weights = np.array([[by_imt.get(name, 1.0) for name in columns] for by_imt in by_gsim], float)
        taken = np.array([branch.option if branch.branch_set == number else -1 for branch in branches])
        forks.append(Fork(amplitude_choice(region, gsims, taken), _normalised(weights)))
    time, choices = oq.investigation_time, source_choices(whole)
    return LogicTree(counts.astype(float), _normalised(path_weights), time, oq.use_rates, choices, forks)


def _normalised(weights: np.ndarray) -> np.ndarray:
    return weights / np.maximum(weights.sum(0), np.finfo(float).tiny)


def _sampled(oq: Oq, whole: FullTree, tree: LogicTree) -> LogicTree:
    """The realizations that the engine draws, under the job's number_of_logic_tree_samples."""
    path = np.repeat(np.arange(len(whole.sm_rlzs)), [source_path.samples for source_path in whole.sm_rlzs])
    branch_sets = list(whole.gsim_lt.values.values())
    options = [
        [gsims.index(gsim) for gsims, gsim in zip(branch_sets, realization.gsim_rlz.value, strict=True)]
        for realization in whole.get_realizations()
    ]
    numbers = np.ravel_multi_index((path, *np.array(options).T), tree.shape)
    return tree.only(numbers, np.tile(whole.weights[:, -1:], len(oq.imtls)).astype(float))


def chosen_realizations(job: Job, groups: Sequence[SiteGroup]) -> list[SiteGroup]:
    """The groups with only the realizations of the job's `rlz_index`, if it has one."""
    chosen = job.oq.rlz_index
    if chosen is None:
        return list(groups)
    count = groups[0].tree.size
    if max(chosen) >= count:
        raise HazdurError(f"{job.path}: rlz_index is {max(chosen)}, but the realizations are numbered 0 to {count - 1}")
    return [SiteGroup(group.sites, group.source_groups, group.tree.only(chosen)) for group in groups]


def gsims_by_region(groups: Sequence[SiteGroup]) -> dict[str, list[Gsim]]:
    """The job's GSIMs, in the regions that have sources. Those of no chosen realization are left out."""
    by_region: dict[str, dict[Any, None]] = {}
    for site_group in groups:
        in_use = site_group.tree.counts.sum(0) > 0
        for group in site_group.source_groups:
            used = [gsim for number, gsim in group.gsims.items() if in_use[number]]
            by_region.setdefault(group.region, {}).update(dict.fromkeys(used or group.gsims.values()))
    return {region: list(gsims) for region, gsims in by_region.items()}


def _stated(group: SourceGroup) -> dict[str, np.ndarray]:
    """The weights of a source group's GSIMs, for the default and for each type that has its own."""
    by_gsim = [gsim.weight.dic for gsim in group.gsims.values() if hasattr(gsim, "weight")]
    names = dict.fromkeys(name for weights in by_gsim for name in weights)
    return {name: np.array([weights.get(name, weights[_DEFAULT]) for weights in by_gsim], float) for name in names}


def _weighted_types(sites: SiteGroup) -> set[str]:
    return {name for group in sites.source_groups for name in _stated(group)} - {_DEFAULT}


def period_factors(sites: SiteGroup, given: Sequence[str], periods: Sequence[str]) -> np.ndarray:
    """Each branch's weight at a period over its weight for an amplitude `given`: (branches, amplitudes, periods).

    The `periods` are types, such as "SA(2.0)". Within a source group the factors leave the total weight as it is.
    """
    in_tree = sites.tree.branch_weights()
    factors = np.ones((len(in_tree), len(given), len(periods)))
    weighted = _weighted_types(sites)
    left_out: dict[tuple[str, str], list[str]] = {}  # periods, by the GSIM and the amplitude
    unmet: dict[tuple[str, str], list[str]] = {}  # periods, by the region and the amplitude
    for group in sites.source_groups:
        stated, branches = _stated(group), list(group.gsims)
        for m, p in np.ndindex(factors.shape[1:]):
            amplitude, period, weights = given[m], periods[p], in_tree[branches, m]
            if not ({amplitude, period} & stated.keys() and weights.any()):
                continue
            at_given = stated.get(amplitude, np.ones(len(branches)) if amplitude in weighted else stated[_DEFAULT])
            at_period = stated.get(period, stated[_DEFAULT])
            ratio = np.divide(at_period, at_given, out=np.zeros(len(branches)), where=at_given > 0)
            if not weights @ ratio:
                unmet.setdefault((group.region, amplitude), []).append(period)
                continue
            factors[branches, m, p] = ratio * weights.sum() / (weights @ ratio)
            for gsim, is_lost in zip(group.gsims.values(), (at_period > 0) & (at_given == 0), strict=True):
                if is_lost:
                    left_out.setdefault((gsim_label(gsim), amplitude), []).append(period)
    for (label, amplitude), names in left_out.items():
        _warn(f"{label} has no weight for {amplitude}, so the spectrum given that leaves it out at {_listed(names)}")
    for (region, amplitude), names in unmet.items():
        _warn(
            f"in the region {region!r}, no GSIM that gives {amplitude} has weight at {_listed(names)}, so the "
            f"spectrum there keeps the weights of {amplitude}; leave those periods out"
        )
    return np.where(np.isclose(factors, 1), 1, factors)


def warn_of_unused_weights(sites: SiteGroup, curves: Collection[str], periods: Collection[str] = ()) -> None:
    """Say where some types do not get the weights that the tree seems to mean for them.

    `curves` are the types of hazard curves, and `periods` those of a conditional spectrum.
    """
    weighted = _weighted_types(sites)
    for group in sites.source_groups if weighted else ():
        stated = _stated(group)
        if between := _between_weighted_periods(stated, [*curves, *periods]):
            _warn(
                f"in the region {group.region!r}, the GSIM weights by period are not interpolated, so they do not "
                f"apply to {_listed(between)}; give the tree weights there, or use its own periods"
            )
        made_equal = [name for name in curves if name in weighted and name not in stated]
        if made_equal and np.ptp(stated[_DEFAULT]) > 0:
            _warn(
                f"in the region {group.region!r}, the GSIMs have equal weights for {_listed(made_equal)}, as in `oq`, "
                "because only another region has weights of its own there; give them in every branch set"
            )


def _between_weighted_periods(stated: Mapping[str, np.ndarray], names: Sequence[str]) -> list[str]:
    """Those of the types `names` that have no weights of their own, and lie between periods that do."""
    weighted = [name for name in stated if not np.allclose(stated[name], stated[_DEFAULT])]
    periods = [imts.channel(name) for name in weighted if imts.family(name) == "SA"]
    lacking = [name for name in names if periods and name not in stated and imts.family(name) == "SA"]
    return [name for name in lacking if min(periods) < imts.channel(name) < max(periods)]


def _listed(names: Sequence[str]) -> str:
    return first_few(list(dict.fromkeys(names)), 4)


def _warn(message: str) -> None:
    warnings.warn(message, HazdurWarning, stacklevel=4)
