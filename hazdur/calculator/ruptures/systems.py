"""Multi-fault sources, whose ruptures are lists of a fault system's sections. No rupture object is ever made."""

import math
from typing import Any

import numpy as np
from openquake.baselib import hdf5

from hazdur.base.kernels import kernel
from hazdur.base.sphere import continuous, positions, unit_vectors
from hazdur.calculator.ruptures.arrays import RUPTURE
from hazdur.calculator.ruptures.builder import FaultBuilder
from hazdur.calculator.ruptures.geometry import squared_gap
from hazdur.calculator.ruptures.jointed import Sections
from hazdur.calculator.ruptures.occurrence import multi_fault_rates
from hazdur.calculator.ruptures.shapes import mesh_points, normalised


class FaultSystem:
    """The sections that all multi-fault sources of a model share."""

    def __init__(self, builder: FaultBuilder, source: Any) -> None:
        surfaces = source.get_sections()
        self._parameters = self.parameters(source)
        self._builder = builder
        self._sections = Sections(builder, *builder.add_sections(surfaces))
        meshes = [mesh_points(surface.mesh)["position"].reshape(-1, 3) for surface in surfaces]
        meshes = [points[np.isfinite(points).all(1)] for points in meshes]
        self._points = np.concatenate(meshes)
        self._point_bounds = np.cumsum([0, *map(len, meshes)])
        self._anchors = np.array([points[len(points) // 2] for points in meshes])
        self._radii = np.array([np.linalg.norm(points - points[len(points) // 2], axis=1).max() for points in meshes])
        self._middles = np.array([(p.x, p.y, p.z) for p in (surface.get_middle_point() for surface in surfaces)])

    @staticmethod
    def parameters(source: Any) -> np.ndarray:
        """The area, dip, depths and bounds that the engine has worked out for each section."""
        with hdf5.File(source.hdf5path, "r") as file:
            return file["secparams"][:]

    def add(self, source: Any, time: float) -> None:
        """A source's ruptures. As in the engine, their dip, depths and width are means over area."""
        lists = source.rupture_idxs
        members = np.concatenate(lists).astype(np.intp)
        sizes = np.fromiter(map(len, lists), np.intp)
        starts = np.cumsum(sizes) - sizes
        area = self._parameters["area"].astype(float)

        def mean(values: np.ndarray) -> np.ndarray:
            return np.add.reduceat((area * values)[members], starts) / np.add.reduceat(area[members], starts)

        ruptures = np.zeros(len(starts), RUPTURE)
        ruptures["mag"] = source.mags
        ruptures["rake"] = source.rakes
        ruptures["rate"] = multi_fault_rates(source, time)
        for name in ("dip", "width", "ztor", "zbot"):
            ruptures[name] = mean(self._parameters[name]).astype(np.float32)
        ruptures["strike"] = np.angle(mean(np.exp(1j * np.radians(self._parameters["strike"]))), deg=True) % 360
        central = self._central_sections(members, starts)
        lon, lat, depth = self._middles[central].T
        ruptures["epicentre"] = unit_vectors(lon, lat)
        ruptures["hypo_depth"] = depth

        extents = self._sections.extents(members, starts)
        extents["source"] = source.id
        extents["place"] = np.arange(len(extents))
        extents["anchor"] = self._anchors[central]
        gaps = np.linalg.norm(self._anchors[members] - np.repeat(self._anchors[central], sizes, axis=0), axis=1)
        extents["radius"] = np.maximum.reduceat(gaps + self._radii[members], starts)
        self._builder.add("ruptures", ruptures)
        self._builder.add("extents", extents)

    def _central_sections(self, members: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """The section of each rupture that is nearest the middle of its bounding box. Its middle is the hypocentre."""
        sides = self._parameters
        reference = float(sides["west"][members[0]])
        west = np.minimum.reduceat(continuous(sides["west"], reference)[members], starts)
        east = np.maximum.reduceat(continuous(sides["east"], reference)[members], starts)
        north = np.maximum.reduceat(sides["north"].astype(float)[members], starts)
        south = np.minimum.reduceat(sides["south"].astype(float)[members], starts)
        corners = positions(west, north, 0.0), positions(east, south, 0.0)
        middles = normalised(corners[0] + corners[1]) * np.linalg.norm(corners[0], axis=1, keepdims=True)
        return _nearest(self._points, self._point_bounds, members, np.append(starts, len(members)), middles)


@kernel()
def _nearest(
    points: np.ndarray, point_bounds: np.ndarray, members: np.ndarray, bounds: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """For each rupture, the index of the section that has the mesh point nearest to that rupture's target."""
    nearest = np.empty(len(targets), np.intp)
    for r in range(len(targets)):
        least = math.inf
        target = targets[r, 0], targets[r, 1], targets[r, 2]
        for section in members[bounds[r] : bounds[r + 1]]:
            for p in range(point_bounds[section], point_bounds[section + 1]):
                square = squared_gap((points[p, 0], points[p, 1], points[p, 2]), target)
                if square < least:
                    least = square
                    nearest[r] = section
    return nearest
