"""A job's source groups, each with its models and its place in the logic tree."""

import copy
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from openquake.hazardlib.gsim_lt import GsimLogicTree

from hazdur.base.engine_types import FullTree, Gsim, Oq
from hazdur.base.errors import HazdurError
from hazdur.calculator.durations.choices import amplitude_choice, source_choices
from hazdur.calculator.job.job import Job
from hazdur.calculator.sources.inventory import GroupPaths
from hazdur.calculator.sources.stock import JobRuptures
from hazdur.plugin.shortcuts import start_without_enumerating
from hazdur.sums.logic_tree import Fork, LogicTree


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
    """The job's own models, in the regions that have sources. Those of no chosen realization are left out."""
    by_region: dict[str, dict[Any, None]] = {}
    for site_group in groups:
        in_use = site_group.tree.counts.sum(0) > 0
        for group in site_group.source_groups:
            used = [gsim for number, gsim in group.gsims.items() if in_use[number]]
            by_region.setdefault(group.region, {}).update(dict.fromkeys(used or group.gsims.values()))
    return {region: list(gsims) for region, gsims in by_region.items()}
