"""A job's source groups, each with its models and its place in the logic tree."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from openquake.hazardlib.gsim_lt import GsimLogicTree

from hazdur.base.errors import HazdurError
from hazdur.hazard.logic_tree import LogicTree
from hazdur.jobs.choices import amplitude_choices, source_choices
from hazdur.jobs.job import Job


@dataclass(frozen=True)
class SourceGroup:
    """Sources of one region that stand in the same realizations. `gsims` maps each branch's number to its model."""

    region: str
    sources: Sequence[Any]
    gsims: dict[int, Any]


@dataclass(frozen=True)
class SiteGroup:
    """The numbers of the sites that share a logic tree: all of them, unless the job has `site_labels`."""

    sites: np.ndarray
    source_groups: Sequence[SourceGroup]
    tree: LogicTree


def site_groups(job: Job) -> list[SiteGroup]:
    """The job's sites, sources and trees."""
    oq, whole = job.oq, job.sources.full_lt
    numbers = np.arange(len(job.sites))
    with job.errors():
        whole = whole if hasattr(whole, "weights") else whole.init()
        if not oq.site_labels:
            return [_site_group(job, whole, numbers)]
        by_name = GsimLogicTree.read_dict(oq.inputs["gsim_logic_tree"], list(whole.gsim_lt.values))
        trees = {0: whole} | {label: _with_gsims(whole, by_name[name]) for name, label in oq.site_labels.items()}
        labels = job.sites.array["ilabel"]
        return [_site_group(job, tree, numbers[labels == label]) for label, tree in trees.items() if label in labels]


def _with_gsims(whole: Any, gsim_tree: Any) -> Any:
    tree = copy.copy(whole)
    vars(tree).update(vars(whole), gsim_lt=gsim_tree, _rlzs_by={})
    return tree.init()


def _site_group(job: Job, whole: Any, sites: np.ndarray) -> SiteGroup:
    oq = job.oq
    sources_by_paths: dict[tuple[str, tuple[int, ...]], list[Any]] = {}
    for group, paths in zip(job.sources.src_groups, job.sources.get_trt_smrs(), strict=True):
        sources_by_paths.setdefault((group.trt, tuple(map(int, paths))), []).extend(group.sources)
    groups = []
    columns: list[np.ndarray] = []
    takers: dict[str, dict[Any, np.ndarray]] = {}  # by region and GSIM, the realizations that take it
    for (region, paths), sources in sources_by_paths.items():
        realizations = {gsim: found for gsim, found in whole.get_rlzs_by_gsim(paths).items() if len(found)}
        if realizations:
            groups.append(SourceGroup(region, sources, dict(enumerate(realizations, len(columns)))))
            columns += [np.bincount(found, minlength=len(whole.weights)) for found in realizations.values()]
            for gsim, found in realizations.items():
                own = takers.setdefault(region, {})
                own[gsim] = np.union1d(own.get(gsim, found), found)
    weights = np.array([whole.gsim_lt.wget(whole.weights, name) for name in oq.imtls], float).T
    choices = source_choices(whole) + amplitude_choices(takers, len(weights))
    tree = LogicTree(np.array(columns, float).T, weights / weights.sum(0), oq.investigation_time, oq.use_rates, choices)
    return SiteGroup(sites, groups, tree)


def chosen_realizations(job: Job, groups: Sequence[SiteGroup]) -> list[SiteGroup]:
    """The groups with only the realizations of the job's `rlz_index`, if it has one."""
    chosen = job.oq.rlz_index
    if chosen is None:
        return list(groups)
    count = len(groups[0].tree.weights)
    if max(chosen) >= count:
        raise HazdurError(f"{job.path}: rlz_index is {max(chosen)}, but the realizations are numbered 0 to {count - 1}")
    return [SiteGroup(group.sites, group.source_groups, group.tree.only(chosen)) for group in groups]


def gsims_by_region(groups: Sequence[SiteGroup]) -> dict[str, list[Any]]:
    """The job's own models, in the regions that have sources. Those of no chosen realization are left out."""
    found: dict[str, dict[Any, None]] = {}
    for site_group in groups:
        in_use = site_group.tree.counts.sum(0) > 0
        for group in site_group.source_groups:
            used = [gsim for number, gsim in group.gsims.items() if in_use[number]]
            found.setdefault(group.region, {}).update(dict.fromkeys(used or group.gsims.values()))
    return {region: list(gsims) for region, gsims in found.items()}


def not_additive(job: Job) -> str | None:
    """Why the contributions of the job's ruptures do not add up, if they do not."""
    for group in job.sources.src_groups:
        if group.atomic:
            kind = "a cluster" if group.cluster else "mutually exclusive"
            return f"the source group {group.name or group.trt!r} is {kind}"
    return None
