"""The ruptures of a job's source groups as arrays, built on the workers when there are many."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from openquake.hazardlib.contexts import ContextMaker

from hazdur.jobs import parallel
from hazdur.jobs.groups import SourceGroup
from hazdur.jobs.job import Job
from hazdur.plugin.shortcuts import quick_task
from hazdur.prediction.settings import DEEPEST_CRUST
from hazdur.ruptures.faults import FaultTable, comes_one_by_one, fault_table, joined_tables
from hazdur.ruptures.nearby import Nearby
from hazdur.ruptures.needs import Needs
from hazdur.ruptures.points import point_table
from hazdur.ruptures.rupture_set import RuptureSet, Sites

# About what one core builds while a pool starts.
_SERIAL_RUPTURES = 10_000  # of those that come one by one
_SERIAL_SOURCES = 2_500


class _Batch(NamedTuple):
    """Sources of the numbered `group` that are built together."""

    group: int
    sources: list[Any]
    cmaker: Any
    needs: Needs

    @property
    def slow_ruptures(self) -> int:
        return sum(source.count_ruptures() for source in self.sources if _is_slow(source, self.needs))


def rupture_sets(
    job: Job, groups: Sequence[SourceGroup], needs: Sequence[Needs], sites: Sites, watch: parallel.Watch
) -> list[RuptureSet]:
    """For each group, the ruptures that are within reach of the sites."""
    few = len(job.sites) <= job.oq.max_sites_disagg
    nearby = Nearby(sites)
    points, batches = [], []
    for number, (group, own) in enumerate(zip(groups, needs, strict=True)):
        cmaker = ContextMaker(group.region, [], job.oq)
        furthest = float(np.max(cmaker.maximum_distance.y))
        of_points, of_faults = _sorted_out([s for s in group.sources if nearby.reached_by(s, furthest)], own)
        points.append(point_table(of_points, cmaker, own, sites.positions, few))
        batches += [_Batch(number, sources, cmaker, own) for sources in of_faults]

    tables: list[list[FaultTable]] = [[] for _ in groups]
    for batch, table in zip(batches, _built(batches, watch), strict=True):
        tables[batch.group].append(table)
    return [
        _with_depth_if_deep(RuptureSet(nodes, *joined_tables(faults), own, job.oq.minimum_distance).near(sites))
        for nodes, faults, own in zip(points, tables, needs, strict=True)
    ]


def _sorted_out(sources: Sequence[Any], needs: Needs) -> tuple[list[Any], list[list[Any]]]:
    """The sources that are laid out as points, and batches of the rest. Faults of one kind share their geometry."""
    points, alone = [], []
    by_kind = defaultdict(list)
    for source in sources:
        if _is_slow(source, needs):
            alone.append([source])
        elif source.code in b"PAM":
            points.append(source)
        else:
            by_kind[source.code].append(source)
    return points, [by_kind[code] for code in sorted(by_kind)] + alone


def _is_slow(source: Any, needs: Needs) -> bool:
    return comes_one_by_one(source, needs) and source.code != b"X"  # whose ruptures all have one surface


def _built(batches: Sequence[_Batch], watch: parallel.Watch) -> list[FaultTable]:
    """Each batch's table. Another host could not open the file that holds a fault system."""
    sent = [n for n, batch in enumerate(batches) if batch.sources[0].code != b"F" or not parallel.is_remote()]
    many = sum(len(batches[n].sources) for n in sent) >= _SERIAL_SOURCES
    many = many or sum(batches[n].slow_ruptures for n in sent) >= _SERIAL_RUPTURES
    serial = not many or parallel.cores() == 1
    results = parallel.spread(_table, lambda k: (batches[sent[k]],), len(sent), "ruptures", watch, serial=serial)
    tables = {sent[k]: table for k, table in results}
    return [tables[n] if n in tables else _table(batch) for n, batch in enumerate(batches)]


def _table(batch: _Batch) -> FaultTable:
    with quick_task():
        return fault_table(batch.sources, batch.cmaker, batch.needs)


def _with_depth_if_deep(ruptures: RuptureSet) -> RuptureSet:
    """A crustal model that reads no depth is still outside its data for an earthquake below the crust."""
    depths = (table.ruptures["hypo_depth"] for table in (ruptures.points, ruptures.faults))
    if not any((depth > DEEPEST_CRUST).any() for depth in depths):
        return ruptures
    return replace(ruptures, needs=replace(ruptures.needs, names=ruptures.needs.names | {"hypo_depth"}))
