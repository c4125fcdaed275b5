"""From sources to blocks of ruptures, which depend on no site and no model and so can be cached.

inventory.py has read the sources. ruptures/points.py and ruptures/faults.py build each block, on the workers when there
are many. `rupture_set` joins the blocks that reach the sites, for ruptures/contexts.py.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from openquake.hazardlib.contexts import ContextMaker

from hazdur.base.engine_types import Cmaker, Oq, Source, SourceCode
from hazdur.calculator import workers
from hazdur.calculator.ruptures.arrays import OF_CONTEXTS, RARE_DISTANCES, RUPTURE_PARAMETERS, PointArrays, Requirements
from hazdur.calculator.ruptures.contexts import RuptureSet, SiteArrays
from hazdur.calculator.ruptures.faults import (
    FROM_ENGINE,
    FaultTable,
    comes_one_by_one,
    fault_table,
    geometry_key,
    joined_tables,
)
from hazdur.calculator.ruptures.nearby import EVERYWHERE, Ball, Nearby, ball_of_faults, ball_of_nodes, ball_of_outline
from hazdur.calculator.ruptures.points import in_tiles, joined_points, point_table, trimmed, within_reach
from hazdur.models.prediction.settings import DEEPEST_CRUST
from hazdur.plugin.shortcuts import quick_task

# All that arrays can give of a finite rupture.
OF_ARRAYS = frozenset({*RUPTURE_PARAMETERS, "rrup", "rjb", "rx", "ry0"}) - FROM_ENGINE
# The parameters to leave out in each attempt to build a fault: none, its shape, and then its orientation too.
_SHAPE = frozenset({"width", "rjb", "rx", "ry0"})
_GAPS: tuple[frozenset[str], ...] = frozenset(), _SHAPE, _SHAPE | {"dip", "strike"}
# Below these counts, one core builds the ruptures in the time that workers would take to start.
_SERIAL_RUPTURES = 10_000  # of those that come one by one
_SERIAL_SOURCES = 2_500
_FAULTS_A_TASK = 100  # simple ones


class RuptureBlock(NamedTuple):
    """A tile of point sources, or some finite ruptures, and where they reach.

    A model that reads any of the names in `lacks` needs the sources themselves. If all are lacking, `table` is None.
    """

    ball: Ball
    table: PointArrays | FaultTable | None
    lacks: Collection[str] = ()


def point_blocks(sources: Sequence[Source], cmaker: Cmaker, nearby: Nearby | None) -> list[RuptureBlock]:
    """The tiles of some point-like sources, less any nodes that are far from all sites `nearby`.

    Without sites every node is kept, and a source that the engine cannot build is no error yet, as it may reach none.
    """
    try:
        tiles = in_tiles(point_table(sources, cmaker, nearby))
        return [RuptureBlock(ball_of_nodes(tile), tile, RARE_DISTANCES) for tile in tiles]
    except Exception as error:
        if nearby or isinstance(error, MemoryError):
            raise
        return [RuptureBlock(EVERYWHERE, None, OF_CONTEXTS)]


def fault_block_for_any_model(sources: Sequence[Source], outline: Ball | None, cmaker: Cmaker) -> RuptureBlock:
    """The finite ruptures of some sources, with every rupture parameter and distance that arrays can give.

    `outline` is their ball, if it is known. What the engine cannot work out is no error yet, as no model may read it
    and no site may be within reach.
    """
    for gaps in _GAPS:
        try:
            with np.errstate(all="ignore"):
                table = fault_table(sources, cmaker, Requirements(OF_ARRAYS - gaps))
        except (MemoryError, OSError):  # these say nothing of the sources
            raise
        except Exception:
            continue
        if not np.not_equal(table.originals, None).any():  # type: ignore[call-overload]
            return RuptureBlock(outline or ball_of_faults(table.faults), table, FROM_ENGINE | gaps)
    return RuptureBlock(outline or EVERYWHERE, None, OF_CONTEXTS)


def rupture_set(
    blocks: Sequence[RuptureBlock], required: Requirements, sites: SiteArrays, oq: Oq, few_sites: bool
) -> RuptureSet:
    """The ruptures of some blocks that are within reach of the sites. The arrays of the blocks are altered."""
    nearby = Nearby(sites)
    tiles = [within_reach(block.table, nearby, few_sites) for block in blocks if isinstance(block.table, PointArrays)]
    points = trimmed(joined_points(tiles), required)
    faults, originals = joined_tables([block.table for block in blocks if isinstance(block.table, FaultTable)])
    faults.ruptures["reach"] = np.minimum(faults.ruptures["reach"], required.reach(faults.ruptures["mag"]))
    return _with_depth_if_deep(RuptureSet(points, faults, originals, required, oq.minimum_distance).near(sites))


def _with_depth_if_deep(ruptures: RuptureSet) -> RuptureSet:
    """A crustal model that reads no depth is still outside its data for an earthquake below the crust."""
    depths = (table.ruptures["hypo_depth"] for table in (ruptures.points, ruptures.faults))
    if not any((depth > DEEPEST_CRUST).any() for depth in depths):
        return ruptures
    names = ruptures.requirements.names | {"hypo_depth"}
    return replace(ruptures, requirements=replace(ruptures.requirements, names=names))


class RegionSources(NamedTuple):
    """The engine's sources of one group, and their tectonic region."""

    region: str
    sources: Sequence[Source]


class PlacedBlock(NamedTuple):
    """A block of the numbered `group`. A group's blocks are summed in the order of their `place`s."""

    group: int
    place: tuple[int, int]
    block: RuptureBlock


class _Bundle(NamedTuple):
    """Sources that make one block, as they share their geometry."""

    sources: list[Source]
    outline: Ball | None


class _Task(NamedTuple):
    """Bundles of the numbered `group` that are built together; for any model, if `requirements` is None."""

    group: int
    bundles: list[_Bundle]
    cmaker: Cmaker
    requirements: Requirements | None

    @property
    def sources(self) -> list[Source]:
        return [source for bundle in self.bundles for source in bundle.sources]

    @property
    def slow_ruptures(self) -> int:
        return sum(source.count_ruptures() for source in self.sources if _is_slow(source, self.requirements))


def all_blocks(oq: Oq, groups: Sequence[RegionSources], watch: workers.Watch) -> Iterator[PlacedBlock]:
    """Every block of every group, for any site and any model, in no fixed order."""
    return _blocks(oq, groups, dict.fromkeys(range(len(groups))), None, watch)


def blocks_in_reach(
    oq: Oq,
    groups: Sequence[RegionSources],
    required: Mapping[int, Requirements],
    nearby: Nearby,
    watch: workers.Watch | None,
) -> Iterator[PlacedBlock]:
    """The blocks that reach some sites, of the groups whose indices are the keys of `required`.

    Without a `watch` no worker is used, and blocks are built only as they are asked for.
    """
    return (placed for placed in _blocks(oq, groups, required, nearby, watch) if nearby.any_within(placed.block.ball))


def _blocks(
    oq: Oq,
    groups: Sequence[RegionSources],
    required: Mapping[int, Requirements | None],
    nearby: Nearby | None,
    watch: workers.Watch | None,
) -> Iterator[PlacedBlock]:
    tasks = []
    for number, of_group in required.items():
        region, sources = groups[number]
        cmaker = ContextMaker(region, [], oq)
        of_points, of_faults = _sorted_out(sources, of_group, float(np.max(cmaker.maximum_distance.y)))
        for place, block in enumerate(point_blocks(of_points, cmaker, nearby)):
            yield PlacedBlock(number, (-1, place), block)
        for bundles in of_faults:
            if near := [b for b in bundles if not (nearby and b.outline) or nearby.any_within(b.outline)]:
                tasks.append(_Task(number, near, cmaker, of_group))
    for number, blocks in _built(tasks, watch):
        for place, block in enumerate(blocks):
            yield PlacedBlock(tasks[number].group, (number, place), block)


def _sorted_out(
    sources: Sequence[Source], required: Requirements | None, furthest: float
) -> tuple[list[Source], list[list[_Bundle]]]:
    """The sources that are built as points, and for each task the bundles of the others."""
    points, alone = [], []
    by_kind: dict[bytes, list[Source]] = {}
    by_mesh: dict[Any, list[Source]] = {}
    for source in sources:
        if _is_slow(source, required):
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


def _is_slow(source: Source, required: Requirements | None) -> bool:
    """Whether the engine must build a surface for each rupture. Those of a characteristic source share one."""
    one_by_one = comes_one_by_one(source, required or Requirements(OF_ARRAYS))
    return one_by_one and source.code != SourceCode.CHARACTERISTIC_FAULT


def _built(tasks: Sequence[_Task], watch: workers.Watch | None) -> Iterator[tuple[int, list[RuptureBlock]]]:
    """The index and the blocks of each task.

    A fault system is never sent to another host, which could not open the file that holds its sections.
    """
    sent = []
    if watch is not None:
        is_local = not workers.is_remote()
        sent = [n for n, task in enumerate(tasks) if is_local or task.sources[0].code != SourceCode.MULTI_FAULT]
        many = sum(len(tasks[n].sources) for n in sent) >= _SERIAL_SOURCES
        many = many or sum(tasks[n].slow_ruptures for n in sent) >= _SERIAL_RUPTURES
        serial = not many or workers.cores() == 1
        for k, blocks in workers.spread(_run, lambda k: (tasks[sent[k]],), len(sent), "ruptures", watch, serial=serial):
            yield sent[k], blocks
    for number in sorted(set(range(len(tasks))) - set(sent)):
        yield number, _run(tasks[number])


def _run(task: _Task) -> list[RuptureBlock]:
    with quick_task():
        if task.requirements is None:
            return [fault_block_for_any_model(*bundle, task.cmaker) for bundle in task.bundles]
        tables = [(fault_table(sources, task.cmaker, task.requirements), ball) for sources, ball in task.bundles]
        return [RuptureBlock(ball or ball_of_faults(table.faults), table) for table, ball in tables]
