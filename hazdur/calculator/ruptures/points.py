"""Point, multi-point and area sources as arrays.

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
from hazdur.base.sphere import unit_vectors
from hazdur.calculator.ruptures.arrays import NODE, PLANE, POINT_EXTENT, RUPTURE, PointArrays, copied
from hazdur.calculator.ruptures.nearby import Nearby
from hazdur.calculator.ruptures.nodes import some_nodes
from hazdur.calculator.ruptures.shapes import plane_rows
from hazdur.plugin.shortcuts import NodeRates, node_rates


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
    parts = (
        planes,
        tuple(node.hypocenter_distribution.data),
        str(getattr(node, "hypo_dip_fracs", None)),
        node.upper_seismogenic_depth,
        node.lower_seismogenic_depth,
        str(vars(ratio)) if hasattr(ratio, "__dict__") else ratio,
        type(node.magnitude_scaling_relationship),
        str(vars(node.magnitude_scaling_relationship)),
    )
    return repr(parts)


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
        self._lay_out(list(self._planes(node, furthest, split)), furthest)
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

    def _lay_out(self, by_magnitude: Sequence[_Planes], furthest: dict[float, float]) -> None:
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
    """The nodes of some point-like sources, less any that are far from all sites `nearby`. See nodes.py."""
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
