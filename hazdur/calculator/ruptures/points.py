"""From point, multi-point and area sources to arrays of ruptures, for sources/blocks.py. contexts.py comes next.

Nodes that differ only in position and rates share one set of ruptures, which the engine builds once at longitude 0,
latitude 0. The engine merges a node's planes and depths beyond `pointsource_distance`; so do these arrays.
"""

import copy
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from openquake.hazardlib.geo import Point
from openquake.hazardlib.mfd import ArbitraryMFD

from hazdur.base.engine_types import Cmaker, Source, SourceCode
from hazdur.base.sphere import EARTH_RADIUS, unit_vectors
from hazdur.calculator.ruptures.arrays import NODE, PLANE, POINT_EXTENT, RUPTURE, PointArrays, Requirements, copied
from hazdur.calculator.ruptures.nearby import Nearby
from hazdur.calculator.ruptures.surfaces import plane_rows
from hazdur.plugin.shortcuts import NodeRates, node_rates

POINT_TYPES = NODE, np.dtype(np.float64), RUPTURE, POINT_EXTENT, PLANE  # of the arrays of PointArrays
_TILE_KM = 400.0
_SLACK_KM = 10.0


class _Template(NamedTuple):
    """The ruptures that one kind of node has, and how far from the node they count."""

    first_rupture: int
    end_rupture: int
    outer: float


class _Planes(NamedTuple):
    """The engine's planes of one magnitude, and the distances from the node between which they apply."""

    rate_index: int
    magnitude: float
    planar: np.ndarray
    near: float
    far: float


def _geometry_key(node: Any) -> str:
    planes = tuple((w, plane.strike, plane.dip, plane.rake) for w, plane in node.nodal_plane_distribution.data)
    ratio = node.rupture_aspect_ratio
    geometry = (
        planes,
        tuple(node.hypocenter_distribution.data),
        str(getattr(node, "hypo_dip_fracs", None)),
        node.upper_seismogenic_depth,
        node.lower_seismogenic_depth,
        str(vars(ratio)) if hasattr(ratio, "__dict__") else ratio,
        type(node.magnitude_scaling_relationship),
        str(vars(node.magnitude_scaling_relationship)),
    )
    return repr(geometry)


class _Templates:
    """The ruptures of each distinct kind of node, built once at longitude 0, latitude 0."""

    def __init__(self, cmaker: Cmaker) -> None:
        self.cmaker = cmaker
        self.ruptures = [np.empty(0, RUPTURE)]
        self.extents = [np.empty(0, POINT_EXTENT)]
        self.planes = [np.empty(0, PLANE)]
        self._known: dict[Any, _Template] = {}
        self._rupture_count = 0

    def of(self, like: Any, geometry: Any, ratio: Any, magnitudes: np.ndarray, split: bool) -> _Template:
        """The template of a node that is `like` another but for its aspect `ratio` and its magnitudes.

        `geometry` is the `_geometry_key` of that other node.

        The engine takes its short cuts only for nodes that are `split` from their source.
        """
        key = geometry, ratio if isinstance(ratio, float | np.floating) else None, magnitudes.tobytes(), split
        if key not in self._known:
            node = copy.copy(like)
            node.location = Point(0.0, 0.0)
            node.rupture_aspect_ratio = ratio
            node.mfd = ArbitraryMFD(magnitudes.tolist(), [1.0] * len(magnitudes))
            vars(node).pop("radius", None)
            self._known[key] = self._add(node, magnitudes.tolist(), split)
        return self._known[key]

    def _add(self, node: Any, magnitudes: list[float], split: bool) -> _Template:
        furthest = dict(zip(magnitudes, self.cmaker.maximum_distance(magnitudes).tolist(), strict=True))
        first = self._rupture_count
        if not any(furthest.values()):
            return _Template(first, first, 0.0)
        outer = furthest[max(magnitude for magnitude in furthest if furthest[magnitude] > 0)]
        outer = outer + node.max_radius(outer) if split else np.inf
        self._store(list(self._planes(node, furthest, split)), furthest)
        return _Template(first, self._rupture_count, outer)

    def _planes(self, node: Any, furthest: dict[float, float], split: bool) -> Iterator[_Planes]:
        exact = node.get_planar(self.cmaker.shift_hypo)
        merged = list(node.iruptures()) if split and node.count_nphc() > 1 else None
        for m, (magnitude, [planar]) in enumerate(exact.items()):
            if furthest[magnitude] == 0:
                continue
            if merged is None:
                yield _Planes(m, magnitude, planar, -1.0, np.inf)
                continue
            edge = node.get_psdist(m, magnitude, self.cmaker.pointsource_distance, furthest)
            yield _Planes(m, magnitude, planar, -1.0, edge)
            yield _Planes(m, magnitude, merged[m].surface.array.reshape(-1, 3), edge, np.inf)

    def _store(self, by_magnitude: Sequence[_Planes], furthest: dict[float, float]) -> None:
        """Store a rupture for each plane."""
        planar = np.concatenate([np.asarray(owner.planar) for owner in by_magnitude])
        owners = [owner for owner in by_magnitude for _ in range(len(owner.planar))]
        planes = plane_rows(planar)
        lon, lat, depth = planar["hypo"].T

        ruptures = np.zeros(len(planes), RUPTURE)
        ruptures["mag"] = np.round([owner.magnitude for owner in owners], 3)
        ruptures["strike"], ruptures["dip"], ruptures["rake"] = planar["sdr"].T
        ruptures["ztor"] = planar["corners"][:, 2, 0]
        ruptures["zbot"] = planar["corners"][:, 2, 3]
        ruptures["width"] = planes["width"]
        ruptures["hypo_depth"] = depth
        ruptures["epicentre"] = unit_vectors(lon, lat)
        ruptures["rate"] = planes["share"]
        ruptures["max_distance"] = [furthest[owner.magnitude] for owner in owners]

        extents = np.zeros(len(planes), POINT_EXTENT)
        extents["rate_index"] = [owner.rate_index for owner in owners]
        extents["near"] = [owner.near for owner in owners]
        extents["far"] = [owner.far for owner in owners]

        self.ruptures.append(ruptures)
        self.extents.append(extents)
        self.planes.append(planes)
        self._rupture_count += len(ruptures)


def _nodes_of(source: Source) -> tuple[Any, np.ndarray, np.ndarray, NodeRates]:
    """A source's first node as the engine makes it, and the longitudes, latitudes and rates of all its nodes."""
    first = source if source.code == SourceCode.POINT else next(iter(source))
    if source.code == SourceCode.MULTI_POINT:
        return first, source.mesh.lons, source.mesh.lats, node_rates(source.mfd)
    lon, lat = [first.location.x], [first.location.y]
    if source.code == SourceCode.AREA:
        mesh = source.polygon.discretize(source.area_discretization)
        lon, lat = mesh.lons, mesh.lats
    magnitudes, rates = np.reshape(first.mfd.get_annual_occurrence_rates(), (-1, 2)).T
    shared = NodeRates(np.tile(magnitudes, len(lon)), np.tile(rates, len(lon)), np.full(len(lon), len(rates)))
    return first, np.asarray(lon), np.asarray(lat), shared


def point_table(sources: Sequence[Source], cmaker: Cmaker, nearby: Nearby | None) -> PointArrays:
    """The nodes of some point-like sources, less any that are far from all sites `nearby`."""
    templates = _Templates(cmaker)
    furthest = 1.5 * max(cmaker.maximum_distance.y) + 10  # the engine allows a rupture half of maximum_distance
    all_nodes = [np.empty(0, NODE)]
    all_rates = [np.empty(0)]
    rate_count = 0
    for source in sources:
        first, lon, lat, (magnitudes, rates, counts) = _nodes_of(source)
        split = source.code == SourceCode.POINT or (cmaker.oq.split_sources and len(lon) > 1)
        up = unit_vectors(np.asarray(lon, float), np.asarray(lat, float))
        nearest = nearby.distances(up) if nearby and split else np.zeros(len(up))
        node = np.repeat(np.arange(len(lon)), counts)
        counted = (rates > 0) & (nearest[node] <= furthest)
        magnitudes = magnitudes[counted]
        kept, starts, counts = np.unique(node[counted], return_index=True, return_counts=True)

        ratios = source.rupture_aspect_ratio
        geometry = _geometry_key(first)
        node_templates = []
        for number, start, count in zip(kept.tolist(), starts.tolist(), counts.tolist(), strict=True):
            ratio = ratios[number] if isinstance(ratios, list | np.ndarray) else ratios
            node_templates.append(templates.of(first, geometry, ratio, magnitudes[start : start + count], split))

        nodes = np.zeros(len(kept), NODE)
        for name, column in zip(
            _Template._fields, np.reshape(node_templates, (-1, len(_Template._fields))).T, strict=True
        ):
            nodes[name] = column
        nodes["up"] = up[kept]
        nodes["east"] = unit_vectors(np.asarray(lon, float)[kept] + 90, np.zeros(len(kept)))
        nodes["north"] = np.cross(nodes["up"], nodes["east"])
        nodes["first_rate"] = rate_count + starts
        nodes["source"] = source.id
        all_nodes.append(nodes)
        all_rates.append(rates[counted] * getattr(source, "scaling_rate", 1))
        rate_count += len(magnitudes)
    arrays: tuple[list[Any], ...] = all_nodes, all_rates, templates.ruptures, templates.extents, templates.planes
    points = PointArrays(*map(copied, arrays))
    return some_nodes(points, np.flatnonzero(points.nodes["end_rupture"] > points.nodes["first_rupture"]))


# As `point_table` gives them, every rupture has one plane of the same number, and each node's rates follow those of the
# node before. The functions below keep that so, except `trimmed`, which is applied last.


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


def trimmed(points: PointArrays, requirements: Requirements) -> PointArrays:
    """The points with no more ruptures and no more reach than some models need. The arrays of `points` are altered."""
    if not len(points.nodes):
        return points
    if not requirements.every_plane:
        points = _by_hypocentre(points)
    nodes, ruptures = points.nodes, points.ruptures
    ruptures["reach"] = requirements.reach(ruptures["mag"])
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
