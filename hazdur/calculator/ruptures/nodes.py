"""Cutting the nodes that points.py lays out down to those that some sites and models need.

As laid out, every rupture has one plane of the same number, and each node's rates follow those of the node before.
All functions here keep that so, except `suited`, which comes last.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from hazdur.base.sphere import EARTH_RADIUS
from hazdur.calculator.ruptures.arrays import NODE, PLANE, POINT_EXTENT, RUPTURE, PointArrays, copied
from hazdur.calculator.ruptures.nearby import Nearby
from hazdur.calculator.ruptures.needs import Needs

POINT_TYPES = NODE, np.dtype(np.float64), RUPTURE, POINT_EXTENT, PLANE  # of the arrays of PointArrays
_TILE_KM = 400.0
_SLACK_KM = 10.0


def in_tiles(points: PointArrays) -> Iterator[PointArrays]:
    """The nodes, divided into tiles a few hundred kilometres wide. Any node is always in the same tile."""
    across = int(2 * EARTH_RADIUS / _TILE_KM) + 1
    cubes = ((points.nodes["up"] + 1) * EARTH_RADIUS / _TILE_KM).astype(int)
    tiles = np.ravel_multi_index(tuple(cubes.T), (across, across, across))
    for tile in np.unique(tiles):
        yield some_nodes(points, np.flatnonzero(tiles == tile))


def within_reach(points: PointArrays, nearby: Nearby, few_sites: bool) -> PointArrays:
    """The nodes that reach a site.

    With `few_sites`, as in the engine, the distance to the nearest site decides for all sites whether a node's nodal
    planes and depths are merged into one.
    """
    nearest = nearby.distances(points.nodes["up"])
    kept = np.flatnonzero(nearest <= points.nodes["outer"] + _SLACK_KM)
    near = some_nodes(points, kept)
    near.nodes["nearest"] = nearest[kept] if few_sites else np.nan
    return near


def some_nodes(points: PointArrays, numbers: np.ndarray) -> PointArrays:
    """The numbered nodes, with only their own rates, ruptures and planes. Each must have a rupture."""
    nodes = points.nodes.take(numbers)
    rate_ends = np.append(points.nodes["first_rate"][1:], len(points.rates))[numbers]
    rate_rows, nodes["first_rate"] = _spans(nodes["first_rate"], rate_ends)

    firsts, leading, shared = np.unique(nodes["first_rupture"], return_index=True, return_inverse=True)
    rows, new_firsts = _spans(firsts, nodes["end_rupture"][leading])
    nodes["end_rupture"] += new_firsts[shared] - nodes["first_rupture"]
    nodes["first_rupture"] = new_firsts[shared]
    extents = points.extents.take(rows)
    _number_planes(extents, np.ones(len(rows), int))
    return PointArrays(nodes, points.rates[rate_rows], points.ruptures.take(rows), extents, points.planes.take(rows))


def _spans(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All numbers from each start up to its end, one span after another, and where each span then starts."""
    sizes = ends - starts
    new_starts = np.cumsum(sizes) - sizes
    return np.repeat(starts - new_starts, sizes) + np.arange(sizes.sum()), new_starts


def _number_planes(extents: np.ndarray, counts: np.ndarray) -> None:
    extents["end_plane"] = np.cumsum(counts)
    extents["first_plane"] = extents["end_plane"] - counts


def joined_points(tables: Sequence[PointArrays]) -> PointArrays:
    """Several tables as a new one."""
    empty = [np.empty(0, kind) for kind in POINT_TYPES]
    points = PointArrays(*(copied(arrays) for arrays in zip(empty, *tables, strict=True)))
    node_count = rate_count = rupture_count = 0
    for table in tables:
        nodes = points.nodes[node_count : node_count + len(table.nodes)]
        nodes["first_rate"] += rate_count
        nodes["first_rupture"] += rupture_count
        nodes["end_rupture"] += rupture_count
        node_count += len(table.nodes)
        rate_count += len(table.rates)
        rupture_count += len(table.ruptures)
    _number_planes(points.extents, np.ones(rupture_count, int))
    return points


def suited(points: PointArrays, needs: Needs) -> PointArrays:
    """The points with no more ruptures and no more reach than some models need. The arrays of `points` are altered."""
    if not len(points.nodes):
        return points
    if not needs.every_plane:
        points = _by_hypocentre(points)
    nodes, ruptures = points.nodes, points.ruptures
    ruptures["reach"] = needs.reach(ruptures["mag"])
    up, east, north = ruptures["epicentre"].T
    off_node = EARTH_RADIUS * np.arctan2(np.hypot(east, north), up)
    firsts, shared = np.unique(nodes["first_rupture"], return_inverse=True)
    furthest = np.maximum.reduceat(ruptures["reach"] + 1.01 * off_node, firsts)
    nodes["reach"] = np.minimum(furthest[shared], 1.01 * nodes["outer"] + _SLACK_KM)
    return points


def _by_hypocentre(points: PointArrays) -> PointArrays:
    """With one rupture for all of a node's planes that have the same magnitude and hypocentre."""
    nodes, rates, ruptures, extents, planes = points
    firsts, shared = np.unique(nodes["first_rupture"], return_inverse=True)
    kind_of_node = np.searchsorted(firsts, np.arange(len(ruptures)), "right")
    labels = kind_of_node, extents["rate_index"], extents["near"], ruptures["epicentre"], ruptures["hypo_depth"]
    _, leading, merged = np.unique(np.column_stack(labels), axis=0, return_index=True, return_inverse=True)
    merged = merged.ravel()

    bounds = np.searchsorted(kind_of_node[leading], np.arange(len(firsts) + 1), "right")
    nodes["first_rupture"] = bounds[shared]
    nodes["end_rupture"] = bounds[shared + 1]
    ruptures, extents = ruptures.take(leading), extents.take(leading)
    ruptures["rate"] = np.bincount(merged, planes["share"])
    _number_planes(extents, np.bincount(merged))
    return PointArrays(nodes, rates, ruptures, extents, planes.take(np.argsort(merged, kind="stable")))
