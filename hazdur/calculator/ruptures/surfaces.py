"""The engine's planes, meshes and top edges as the arrays of arrays.py, each stored once for all its ruptures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hazdur.base.engine_types import Surface
from hazdur.base.sphere import EARTH_RADIUS, positions, unit_vectors
from hazdur.calculator.ruptures.arrays import (
    FAULT_EXTENT,
    MESH_POINT,
    PLANE,
    RUN,
    RUPTURE,
    SECTION,
    SEGMENT,
    FaultArrays,
    copied,
)

FAULT_TYPES = RUPTURE, FAULT_EXTENT, RUN, SECTION, SEGMENT, MESH_POINT, PLANE  # of the arrays of FaultArrays
_TYPES = dict(zip(FaultArrays._fields, FAULT_TYPES, strict=True))
# The fields that number rows of another array.
_POINTERS = {
    "extents": {
        "first_section": "sections",
        "end_section": "sections",
        "first_run": "runs",
        "end_run": "runs",
        "last_run": "runs",
    },
    "runs": {"first": "sections", "end": "sections"},
    "sections": {"plane": "planes", "offset": "mesh", "first_segment": "segments", "end_segment": "segments"},
}


def normalised(vectors: np.ndarray) -> np.ndarray:
    """Unit vectors along the last axis."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def compass(directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The unit vectors to the east and to the north at some directions."""
    x, y, z = np.moveaxis(directions, -1, 0)
    radius = np.maximum(np.hypot(x, y), 1e-300)
    east = np.stack([-y / radius, x / radius, np.zeros_like(z)], -1)
    north = np.stack([-z * x / radius, -z * y / radius, radius], -1)
    return east, north


def heading(directions: np.ndarray, azimuth: ArrayLike) -> np.ndarray:
    """The unit vectors that leave some directions at an azimuth in degrees."""
    east, north = compass(directions)
    angle = np.radians(azimuth)[..., None]
    return np.sin(angle) * east + np.cos(angle) * north


def azimuth_of(vectors: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """The azimuths, from 0 to 360 degrees, of vectors that leave some directions."""
    east, north = compass(directions)
    return np.degrees(np.arctan2((vectors * east).sum(-1), (vectors * north).sum(-1))) % 360


def plane_rows(planar: np.ndarray) -> np.ndarray:
    """A row of PLANE for each of the engine's planar surfaces, which come in an array of shape (surfaces, 3)."""
    planes = np.zeros(len(planar), PLANE)
    planes["top_left"] = planar["xyz"][:, :, 0]
    planes["along"] = planar["uv1"]
    planes["down"] = planar["uv2"]
    planes["normal"] = planar["normal"]
    planes["width"], planes["length"], planes["share"] = np.asarray(planar["wlr"]).T
    corners = unit_vectors(np.asarray(planar["corners"][:, 0]), np.asarray(planar["corners"][:, 1]))
    top_left, top_right, bottom_left, _ = corners.swapaxes(0, 1)
    strike = np.asarray(planar["sdr"][:, 0], float)
    planes["corners"] = corners
    planes["top_pole"] = heading(top_left, strike + 90)
    planes["bottom_pole"] = heading(bottom_left, strike + 90)
    planes["left_pole"] = heading(top_left, strike + 180)
    planes["right_pole"] = heading(top_right, strike + 180)
    return planes


def mesh_points(mesh: Any) -> np.ndarray:
    """One of the engine's meshes as an array of MESH_POINT, shape (rows, columns)."""
    lon, lat, depth = np.atleast_2d(mesh.lons, mesh.lats, mesh.depths)
    points = np.zeros(lon.shape, MESH_POINT)
    points["position"] = positions(lon, lat, depth)
    points["direction"] = unit_vectors(lon, lat)
    return points


def segment_rows(line: np.ndarray) -> np.ndarray:
    """The segments between the consecutive directions of a line."""
    start, end = line[:-1], line[1:]
    segments = np.zeros(len(start), SEGMENT)
    segments["start"] = start
    segments["end"] = end
    segments["pole"] = normalised(np.cross(end, start))
    segments["along"] = np.cross(start, segments["pole"])
    segments["length"] = EARTH_RADIUS * (segments["along"] * end).sum(-1)
    return segments


def turned_sections(ends: np.ndarray) -> np.ndarray:
    """Which top edges to take backwards so that each strikes as the one before. A vertical one may run either way."""
    chords = ends[:, 1] - ends[:, 0]
    opposed = (chords[1:] * chords[:-1]).sum(1) < 0
    return np.append(0, np.cumsum(opposed)) % 2 == 1


class FaultBuilder:
    """The arrays of `FaultArrays` while they grow. `add` returns the index of the first row that it stored."""

    def __init__(self) -> None:
        self._chunks = {name: [np.empty(0, kind)] for name, kind in _TYPES.items()}
        self._sizes = dict.fromkeys(_TYPES, 0)

    def add(self, name: str, rows: np.ndarray) -> int:
        first = self._sizes[name]
        self._chunks[name].append(rows.ravel())
        self._sizes[name] += rows.size
        return first

    def add_table(self, other: FaultArrays) -> None:
        """Append the rows of a table that was built elsewhere. The indices in them are shifted, in place, to match."""
        starts = dict(self._sizes)
        for name, rows in other._asdict().items():
            for field, target in _POINTERS.get(name, {}).items():
                rows[field] += starts[target] * (rows[field] >= 0)
            self.add(name, rows)

    def add_runs(self, first_sections: np.ndarray, length: int) -> np.ndarray:
        """A run of `length` sections from each of some sections. Returns the runs' numbers."""
        runs = np.zeros(first_sections.shape, RUN)
        runs["first"] = first_sections
        runs["end"] = first_sections + length
        return self.add("runs", runs) + np.arange(runs.size).reshape(runs.shape)

    def add_sections(self, surfaces: Sequence[Surface]) -> tuple[int, np.ndarray]:
        """Each of the engine's surfaces as one section. Also returns the directions of its top edge's two ends."""
        sections = np.zeros(len(surfaces), SECTION)
        ends = np.zeros((len(surfaces), 2, 3))
        for section, section_ends, surface in zip(sections, ends, surfaces, strict=True):
            if is_planar(surface):
                section["plane"] = self.add("planes", plane_rows(surface.array.reshape(-1, 3)))
            else:
                points = mesh_points(surface.mesh)
                section["plane"] = -1
                section["offset"] = self.add("mesh", points)
                section["rows"], section["columns"] = points.shape
                section["stride"] = points.shape[1]
            top = unit_vectors(*surface.tor.coo[:, :2].T)
            section["first_segment"] = self.add("segments", segment_rows(top))
            section["end_segment"] = section["first_segment"] + len(top) - 1
            section_ends[:] = top[[0, -1]]
        sections["turned"] = turned_sections(ends)
        return self.add("sections", sections), ends

    def table(self) -> FaultArrays:
        return FaultArrays(**{name: copied(chunks) for name, chunks in self._chunks.items()})


def is_planar(surface: Surface) -> bool:
    """Whether one of the engine's surfaces is a plane, and not a mesh."""
    return hasattr(surface, "corner_lons")


class FaultMesh:
    """A mesh, on which a rupture is a window: some rows, and a run of the strips between columns."""

    def __init__(self, builder: FaultBuilder, mesh: Any) -> None:
        self.points = mesh_points(mesh)
        self.height, self.width = self.points.shape
        self.strips = max(self.width - 1, 1)
        self._builder = builder
        self._offset = builder.add("mesh", self.points)
        self._top_edges: dict[int, int] = {}
        self._bands: dict[tuple[int, int], int] = {}

    def band(self, row: int, rows: int) -> int:
        """The first of the sections that span `rows` rows from `row`."""
        if (row, rows) not in self._bands:
            sections = np.zeros(self.strips, SECTION)
            sections["plane"] = -1
            sections["offset"] = self._offset + row * self.width + np.arange(self.strips)
            sections["rows"] = rows
            sections["columns"] = min(self.width, 2)
            sections["stride"] = self.width
            sections["first_segment"] = self._top_edge(row) + np.arange(self.strips)
            sections["end_segment"] = sections["first_segment"] + 1
            self._bands[row, rows] = self._builder.add("sections", sections)
        return self._bands[row, rows]

    def _top_edge(self, row: int) -> int:
        if row not in self._top_edges:
            line = self.points["direction"][row]
            line = line if self.width > 1 else line[[0, 0]]
            self._top_edges[row] = self._builder.add("segments", segment_rows(line))
        return self._top_edges[row]

    def find(self, window: np.ndarray) -> tuple[int, int] | None:
        """The first row and column of the mesh points `window`, if they are a rectangle of this mesh."""
        whole, wanted_points = self.points["position"], window["position"]
        rows, columns = window.shape
        matches = np.argwhere((whole == wanted_points[0, 0]).all(-1))
        if not len(matches) or columns < 2:
            return None
        row, column = matches[0].tolist()
        same = np.array_equal(whole[row : row + rows, column : column + columns], wanted_points, equal_nan=True)
        return (row, column) if same else None
