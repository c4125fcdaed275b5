"""One trace for each fault, of the many that a logic tree's branches give it."""

from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from hazdur.base.sphere import EARTH_RADIUS, continuous, unit_vectors
from hazdur.output.geography import Extent

_SAME = 4.0  # km; branches of dip and depth move the top edge of a buried fault by less than this
_STEP = 1.0  # km between the points at which traces are compared


def distinct_traces(lon: np.ndarray, lat: np.ndarray, extent: Extent) -> list[np.ndarray]:
    """The traces, stored with NaN between them, that reach into `extent` and do not run along a longer one."""
    return _distinct(np.column_stack([lon, lat]).astype(float).tobytes(), extent)


@lru_cache(maxsize=2)  # each figure of a result asks for the same
def _distinct(vertices: bytes, extent: Extent) -> list[np.ndarray]:
    west, east, south, north = extent
    stored = np.frombuffer(vertices).reshape(-1, 2)
    lines = []
    for piece in np.split(stored, np.flatnonzero(np.isnan(stored[:, 0]))):
        line = piece[np.isfinite(piece[:, 0])]
        if len(line) < 2:
            continue
        line[:, 0] = continuous(line[:, 0], float(continuous(line[0, 0], (west + east) / 2)))
        (left, bottom), (right, top) = line.min(axis=0), line.max(axis=0)
        if right >= west and left <= east and top >= south and bottom <= north:
            lines.append(line)
    if not lines:
        return []
    points = [_evenly_along(line) for line in lines]
    first = np.cumsum([0, *map(len, points)])
    tree = KDTree(np.concatenate(points))
    covered = np.zeros(tree.n, bool)
    kept = []
    for k in np.argsort(-np.diff(first), kind="stable"):
        if not covered[first[k] : first[k + 1]].all():
            kept.append(lines[k])
            covered[np.concatenate(tree.query_ball_point(points[k], _SAME))] = True
    return kept


def _evenly_along(line: np.ndarray) -> np.ndarray:
    corners = EARTH_RADIUS * unit_vectors(line[:, 0], line[:, 1])
    along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1))])
    places = np.linspace(0, along[-1], int(along[-1] / _STEP) + 2)
    return np.column_stack([np.interp(places, along, axis) for axis in corners.T])
