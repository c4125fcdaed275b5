"""The engine's planes, meshes and lines as the record arrays of arrays.py."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hazdur.base.sphere import EARTH_RADIUS, positions, unit_vectors
from hazdur.calculator.ruptures.arrays import MESH_POINT, PLANE, SEGMENT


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
