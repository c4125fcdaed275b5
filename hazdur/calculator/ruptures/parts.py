"""A source group's ruptures in parts that depend on no site and no model, and the set that some of them make."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hazdur.base.engine_types import Cmaker, Oq, Source
from hazdur.calculator.ruptures import nodes
from hazdur.calculator.ruptures.arrays import RUPTURE_PARAMETERS, PointArrays
from hazdur.calculator.ruptures.faults import FROM_ENGINE, FaultTable, fault_table, joined_tables
from hazdur.calculator.ruptures.nearby import EVERYWHERE, Ball, Nearby, ball_of_faults, ball_of_nodes
from hazdur.calculator.ruptures.needs import OF_PAIRS, RARE_DISTANCES, Needs
from hazdur.calculator.ruptures.points import point_table
from hazdur.calculator.ruptures.rupture_set import RuptureSet, SiteArrays
from hazdur.models.prediction.settings import DEEPEST_CRUST

# All that arrays can give of a finite rupture.
OF_ARRAYS = frozenset({*RUPTURE_PARAMETERS, "rrup", "rjb", "rx", "ry0"}) - FROM_ENGINE
# What may have to be done without: nothing, the shape of a gridded surface, and its orientation as well.
_SHAPE = frozenset({"width", "rjb", "rx", "ry0"})
_GAPS: tuple[frozenset[str], ...] = frozenset(), _SHAPE, _SHAPE | {"dip", "strike"}


class RuptureBlock(NamedTuple):
    """A tile of point sources, or some finite ruptures, and where they reach.

    A model that reads any of the names in `lacks` needs the sources themselves. If all are lacking, `table` is None.
    """

    ball: Ball
    table: PointArrays | FaultTable | None
    lacks: Collection[str] = ()


def point_parts(sources: Sequence[Source], cmaker: Cmaker, nearby: Nearby | None) -> list[RuptureBlock]:
    """The tiles of some point-like sources, less any nodes that are far from all sites `nearby`."""
    tiles = nodes.in_tiles(point_table(sources, cmaker, nearby))
    return [RuptureBlock(ball_of_nodes(tile), tile, RARE_DISTANCES) for tile in tiles]


def point_parts_for_any_site(sources: Sequence[Source], cmaker: Cmaker) -> list[RuptureBlock]:
    """As `point_parts`, with every node.

    A source that the engine cannot build is no error yet, since it may reach no site.
    """
    try:
        return point_parts(sources, cmaker, None)
    except MemoryError:
        raise
    except Exception:
        return [RuptureBlock(EVERYWHERE, None, OF_PAIRS)]


def fault_part(sources: Sequence[Source], outline: Ball | None, cmaker: Cmaker, needs: Needs) -> RuptureBlock:
    """The finite ruptures of some sources, with what some models need. `outline` is their ball, if it is known."""
    table = fault_table(sources, cmaker, needs)
    return RuptureBlock(outline or ball_of_faults(table.faults), table)


def fault_part_for_any_model(sources: Sequence[Source], outline: Ball | None, cmaker: Cmaker) -> RuptureBlock:
    """As `fault_part`, with every rupture parameter and distance that the arrays can give.

    What the engine cannot work out is no error yet, as no model may read it and no site may be within reach.
    """
    for gaps in _GAPS:
        try:
            with np.errstate(all="ignore"):
                table = fault_table(sources, cmaker, Needs(OF_ARRAYS - gaps))
        except (MemoryError, OSError):  # these say nothing of the sources
            raise
        except Exception:
            continue
        if not np.not_equal(table.originals, None).any():  # type: ignore[call-overload]
            return RuptureBlock(outline or ball_of_faults(table.faults), table, FROM_ENGINE | gaps)
    return RuptureBlock(outline or EVERYWHERE, None, OF_PAIRS)


def rupture_set(parts: Sequence[RuptureBlock], needs: Needs, sites: SiteArrays, oq: Oq, few_sites: bool) -> RuptureSet:
    """The ruptures of some parts that are within reach of the sites. The arrays of the parts are altered."""
    nearby = Nearby(sites)
    tiles = [nodes.within_reach(part.table, nearby, few_sites) for part in parts if isinstance(part.table, PointArrays)]
    points = nodes.suited(nodes.joined_points(tiles), needs)
    faults, originals = joined_tables([part.table for part in parts if isinstance(part.table, FaultTable)])
    faults.ruptures["reach"] = np.minimum(faults.ruptures["reach"], needs.reach(faults.ruptures["mag"]))
    return _with_depth_if_deep(RuptureSet(points, faults, originals, needs, oq.minimum_distance).near(sites))


def _with_depth_if_deep(ruptures: RuptureSet) -> RuptureSet:
    """A crustal model that reads no depth is still outside its data for an earthquake below the crust."""
    depths = (table.ruptures["hypo_depth"] for table in (ruptures.points, ruptures.faults))
    if not any((depth > DEEPEST_CRUST).any() for depth in depths):
        return ruptures
    return replace(ruptures, needs=replace(ruptures.needs, names=ruptures.needs.names | {"hypo_depth"}))
