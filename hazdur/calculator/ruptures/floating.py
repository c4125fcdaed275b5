"""Ruptures that float on a simple fault, laid out all at once."""

from functools import cached_property
from typing import Any

import numpy as np
from openquake.hazardlib.geo.surface import SimpleFaultSurface

from hazdur.base.engine_types import Source, SourceCode
from hazdur.calculator.ruptures.arrays import FAULT_EXTENT, RUPTURE, copied
from hazdur.calculator.ruptures.builder import FaultBuilder, FaultMesh
from hazdur.calculator.ruptures.needs import Needs
from hazdur.calculator.ruptures.shapes import azimuth_of, compass, normalised

_ORIENTATION = frozenset({"dip", "strike", "ry0", "azimuth"})


def floats_plainly(source: Source) -> bool:
    """Whether a source is a simple fault whose hypocentres are the middles of its ruptures."""
    lists = (getattr(source, name, None) for name in ("hypo_list", "slip_list", "hypo_depth_list"))
    return source.code == SourceCode.SIMPLE_FAULT and not any(items is not None and len(items) for items in lists)


def geometry_key(source: Source) -> tuple[Any, ...]:
    """A key that is equal for simple faults that have the same mesh."""
    depths = source.upper_seismogenic_depth, source.lower_seismogenic_depth
    return source.fault_trace.coo.tobytes(), *depths, source.dip, source.rupture_mesh_spacing


def _middles(grid: np.ndarray, size: int) -> np.ndarray:
    """Along the first axis of a grid of (direction, depth), the middle of every run of `size` points."""
    count = len(grid) - size + 1
    middle = (grid[(size - 1) // 2 :][:count] + grid[size // 2 :][:count]) / 2
    middle[..., :3] = normalised(middle[..., :3])
    return middle


def _window_sums(values: np.ndarray, size: int, axis: int) -> np.ndarray:
    return np.lib.stride_tricks.sliding_window_view(values, size, axis).sum(-1)


class SimpleFault:
    """The mesh of a simple fault, which several sources may share, and the windows on it."""

    def __init__(self, builder: FaultBuilder, source: Source, needs: Needs) -> None:
        self._spacing = source.rupture_mesh_spacing
        depths = source.upper_seismogenic_depth, source.lower_seismogenic_depth
        mesh = SimpleFaultSurface.from_fault_data(source.fault_trace, *depths, source.dip, self._spacing).mesh
        self._builder = builder
        self._needs = needs
        self._mesh = FaultMesh(builder, mesh)
        self._depths = mesh.depths
        self._positions = self._mesh.points["position"]
        self._directions = self._mesh.points["direction"]
        self._grid = np.dstack([self._directions, self._depths])
        self._east, self._north = compass(self._directions)
        self._down = np.diff(self._positions, axis=0)
        self._along = np.diff(self._positions, axis=1)
        self._step = max(np.linalg.norm(edges, axis=-1).max(initial=0) for edges in (self._down, self._along))
        self._windows: dict[tuple[int, int], tuple[np.ndarray, np.ndarray]] = {}

    def add(self, source: Source) -> None:
        """Every position of every magnitude of a source on this fault."""
        length = (self._mesh.width - 1) * self._spacing
        width = (self._mesh.height - 1) * self._spacing
        for magnitude, rate in source.get_annual_occurrence_rates():
            columns, rows = source._get_rupture_dimensions(length, width, magnitude)
            if (rows, columns) not in self._windows:
                self._windows[rows, columns] = self._ruptures(rows, columns)
            ruptures, extents = (copied([array]) for array in self._windows[rows, columns])
            ruptures["mag"] = magnitude
            ruptures["rake"] = source.rake
            ruptures["rate"] = rate / ruptures.size
            extents["source"] = source.id
            self._builder.add("ruptures", ruptures)
            self._builder.add("extents", extents)

    def _ruptures(self, rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
        """The windows of one size, in arrays of shape (positions down dip, positions along strike)."""
        down = self._mesh.height - rows + 1
        along = self._mesh.width - columns + 1
        middles = _middles(_middles(self._grid.swapaxes(0, 1), columns).swapaxes(0, 1), rows)
        ruptures = np.zeros((down, along), RUPTURE)
        ruptures["epicentre"] = middles[..., :3]
        ruptures["hypo_depth"] = middles[..., 3]
        ruptures["ztor"] = self._depths[:down, :along]
        ruptures["zbot"] = self._depths[rows - 1 :, :along]

        extents = np.zeros((down, along), FAULT_EXTENT)
        bands = np.array([self._mesh.band(row, rows) for row in range(down)])[:, None]
        extents["first_section"] = bands
        extents["end_section"] = bands + self._mesh.strips
        strips = np.minimum(np.arange(along), self._mesh.strips - 1)
        extents["last_run"] = self._builder.add_runs(bands + strips, max(columns - 1, 1))
        extents["anchor"] = self._positions[rows // 2 :, columns // 2 :][:down, :along]
        extents["radius"] = (rows // 2 + columns // 2 + 1) * self._step

        if "width" in self._needs.names:  # the engine takes the width of the first strip
            edges = _window_sums(np.linalg.norm(self._down, axis=-1), rows - 1, 0)
            ruptures["width"] = (edges[:, :along] + edges[:, 1 : along + 1]) / 2
        if self._needs.names & _ORIENTATION:  # the engine takes the angles of the top row of cells
            dip, strike = (np.angle(_window_sums(angle[:down], columns - 1, 1), deg=True) for angle in self._angles)
            ruptures["dip"] = np.minimum(dip, 180 - dip)
            ruptures["strike"] = (strike + 180 * (dip > 90)) % 360
            angle = np.radians(strike)[..., None]
            for end, place in ("left", np.s_[:down, :along]), ("right", np.s_[:down, columns - 1 :]):
                extents[end] = np.sin(angle) * self._east[place] + np.cos(angle) * self._north[place]
        return ruptures, extents

    @cached_property
    def _angles(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's dip and strike, as complex numbers whose lengths are its area, so that sums give mean angles."""
        upper = self._along[:-1], self._down[:, :-1], self._directions[:-1, :-1]
        lower = self._along[1:], self._down[:, 1:], self._directions[1:, 1:]
        dips, strikes = [], []
        for along, down, up in (upper, lower):  # the cell's two triangles
            normal = np.cross(down, along)
            area = np.linalg.norm(normal, axis=-1)
            dip = np.arccos(np.clip((normalised(normal) * up).sum(-1), -1, 1))
            dips.append(area * np.exp(1j * dip))
            strikes.append(area * np.exp(1j * np.radians(azimuth_of(along, up))))
        return np.sum(dips, axis=0), np.sum(strikes, axis=0)
