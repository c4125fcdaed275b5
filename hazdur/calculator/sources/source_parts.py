"""A job's sources laid out as parts, on the workers when there are many."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from openquake.hazardlib.contexts import ContextMaker

from hazdur.base.engine_types import Cmaker, Oq, Source, SourceCode
from hazdur.calculator import workers
from hazdur.calculator.ruptures.faults import comes_one_by_one
from hazdur.calculator.ruptures.floating import geometry_key
from hazdur.calculator.ruptures.nearby import Ball, Nearby, ball_of_outline
from hazdur.calculator.ruptures.needs import Needs
from hazdur.calculator.ruptures.parts import (
    OF_ARRAYS,
    RuptureBlock,
    fault_part,
    fault_part_for_any_model,
    point_parts,
    point_parts_for_any_site,
)
from hazdur.plugin.shortcuts import quick_task

# About what one core builds while a pool starts.
_SERIAL_RUPTURES = 10_000  # of those that come one by one
_SERIAL_SOURCES = 2_500
_FAULTS_A_TASK = 100  # simple ones


class RegionSources(NamedTuple):
    """The engine's sources of one group, and their tectonic region."""

    region: str
    sources: Sequence[Source]


class PlacedBlock(NamedTuple):
    """A part of the numbered `group`. A group's parts are summed in the order of their `place`s."""

    group: int
    place: tuple[int, int]
    part: RuptureBlock


class _Bundle(NamedTuple):
    """Sources that make one part, as they share their geometry."""

    sources: list[Source]
    outline: Ball | None


class _Task(NamedTuple):
    """Bundles of the numbered `group` that are built together; for any model, if `needs` is None."""

    group: int
    bundles: list[_Bundle]
    cmaker: Cmaker
    needs: Needs | None

    @property
    def sources(self) -> list[Any]:
        return [source for bundle in self.bundles for source in bundle.sources]

    @property
    def slow_ruptures(self) -> int:
        return sum(source.count_ruptures() for source in self.sources if _is_slow(source, self.needs))


def all_parts(oq: Oq, groups: Sequence[RegionSources], watch: workers.Watch) -> Iterator[PlacedBlock]:
    """Every part of every group, for any site and any model, in no fixed order."""
    return _parts(oq, groups, dict.fromkeys(range(len(groups))), None, watch)


def parts_in_reach(
    oq: Oq, groups: Sequence[RegionSources], needs: Mapping[int, Needs], nearby: Nearby, watch: workers.Watch | None
) -> Iterator[PlacedBlock]:
    """The parts that reach some sites, of the groups whose indices are the keys of `needs`.

    Without a `watch` no worker is used, and parts are built only as they are asked for.
    """
    return (placed for placed in _parts(oq, groups, needs, nearby, watch) if nearby.any_within(placed.part.ball))


def _parts(
    oq: Oq,
    groups: Sequence[RegionSources],
    needs: Mapping[int, Needs | None],
    nearby: Nearby | None,
    watch: workers.Watch | None,
) -> Iterator[PlacedBlock]:
    tasks = []
    for number, group_needs in needs.items():
        region, sources = groups[number]
        cmaker = ContextMaker(region, [], oq)
        of_points, of_faults = _sorted_out(sources, group_needs, float(np.max(cmaker.maximum_distance.y)))
        tiles = point_parts(of_points, cmaker, nearby) if nearby else point_parts_for_any_site(of_points, cmaker)
        for place, part in enumerate(tiles):
            yield PlacedBlock(number, (-1, place), part)
        for bundles in of_faults:
            if near := [b for b in bundles if not (nearby and b.outline) or nearby.any_within(b.outline)]:
                tasks.append(_Task(number, near, cmaker, group_needs))
    for number, parts in _built(tasks, watch):
        for place, part in enumerate(parts):
            yield PlacedBlock(tasks[number].group, (number, place), part)


def _sorted_out(
    sources: Sequence[Source], needs: Needs | None, furthest: float
) -> tuple[list[Any], list[list[_Bundle]]]:
    """The sources that are laid out as points, and for each task the bundles of the others."""
    points, alone = [], []
    by_kind: dict[bytes, list[Any]] = {}
    by_mesh: dict[Any, list[Any]] = {}
    for source in sources:
        if _is_slow(source, needs):
            alone.append([source])
        elif source.code in SourceCode.POINT_LIKE:
            points.append(source)
        elif source.code == SourceCode.SIMPLE_FAULT:
            by_mesh.setdefault(geometry_key(source), []).append(source)
        else:
            by_kind.setdefault(source.code, []).append(source)
    simple = list(by_mesh.values())
    tasks = [[by_kind[code]] for code in sorted(by_kind)]
    tasks += [simple[start : start + _FAULTS_A_TASK] for start in range(0, len(simple), _FAULTS_A_TASK)]
    tasks += [[bundle] for bundle in alone]
    return points, [[_Bundle(bundle, ball_of_outline(bundle[0], furthest)) for bundle in task] for task in tasks]


def _is_slow(source: Source, needs: Needs | None) -> bool:
    """Whether the engine must build a surface for each rupture. Those of a characteristic source share one."""
    return comes_one_by_one(source, needs or Needs(OF_ARRAYS)) and source.code != SourceCode.CHARACTERISTIC_FAULT


def _built(tasks: Sequence[_Task], watch: workers.Watch | None) -> Iterator[tuple[int, list[RuptureBlock]]]:
    """The index and the parts of each task.

    A fault system is never sent to another host, which could not open the file that holds its sections.
    """
    sent = [
        n for n, task in enumerate(tasks) if task.sources[0].code != SourceCode.MULTI_FAULT or not workers.is_remote()
    ]
    if watch is None:
        sent = []
    else:
        many = sum(len(tasks[n].sources) for n in sent) >= _SERIAL_SOURCES
        many = many or sum(tasks[n].slow_ruptures for n in sent) >= _SERIAL_RUPTURES
        serial = not many or workers.cores() == 1
        for k, parts in workers.spread(_run, lambda k: (tasks[sent[k]],), len(sent), "ruptures", watch, serial=serial):
            yield sent[k], parts
    for number in sorted(set(range(len(tasks))) - set(sent)):
        yield number, _run(tasks[number])


def _run(task: _Task) -> list[RuptureBlock]:
    with quick_task():
        if task.needs is None:
            return [fault_part_for_any_model(*bundle, task.cmaker) for bundle in task.bundles]
        return [fault_part(*bundle, task.cmaker, task.needs) for bundle in task.bundles]
