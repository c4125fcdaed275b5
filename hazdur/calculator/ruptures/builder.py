"""A growing table of finite ruptures, in which geometry is stored once however many ruptures lie on it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hazdur.base.engine_types import Surface
from hazdur.base.sphere import unit_vectors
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
from hazdur.calculator.ruptures.shapes import mesh_points, plane_rows, segment_rows, turned_sections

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


class FaultBuilder:
    """The arrays of `FaultArrays` while they grow. `add` returns the index of the first row that it stored."""

    def __init__(self) -> None:
        self._parts = {name: [np.empty(0, kind)] for name, kind in _TYPES.items()}
        self._sizes = dict.fromkeys(_TYPES, 0)

    def add(self, name: str, rows: np.ndarray) -> int:
        first = self._sizes[name]
        self._parts[name].append(rows.ravel())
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
        for section, own_ends, surface in zip(sections, ends, surfaces, strict=True):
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
            own_ends[:] = top[[0, -1]]
        sections["turned"] = turned_sections(ends)
        return self.add("sections", sections), ends

    def table(self) -> FaultArrays:
        return FaultArrays(**{name: copied(parts) for name, parts in self._parts.items()})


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
        whole, part = self.points["position"], window["position"]
        rows, columns = window.shape
        matches = np.argwhere((whole == part[0, 0]).all(-1))
        if not len(matches) or columns < 2:
            return None
        row, column = matches[0].tolist()
        same = np.array_equal(whole[row : row + rows, column : column + columns], part, equal_nan=True)
        return (row, column) if same else None
