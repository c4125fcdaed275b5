"""Points, distances and fault traces on a spherical Earth of the engine's radius. A point is (lon, lat) in degrees."""

import numpy as np
from numpy.typing import ArrayLike

EARTH_RADIUS = 6371.0  # km
LONGITUDES = (-360.0, 360.0)  # what nshmp-haz takes, so that a model need not break at the antimeridian


def unit_vectors(lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
    """Directions from the centre of the Earth, along a new last axis."""
    east, north = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def positions(lon: ArrayLike, lat: ArrayLike, depth: ArrayLike) -> np.ndarray:
    """Cartesian coordinates in km, along a new last axis."""
    return unit_vectors(lon, lat) * (EARTH_RADIUS - np.asarray(depth))[..., None]


def continuous(lon: ArrayLike, reference: float) -> np.ndarray:
    """Longitudes within 180 degrees of `reference`, so that a map does not break at the antimeridian."""
    lon = np.asarray(lon, float)
    return lon - 360 * np.round((lon - reference) / 360)


def wrapped(lon: ArrayLike) -> np.ndarray:
    """Longitudes from -180 to 180, as the engine takes them.

    >>> wrapped([-182.4, 207.1, 180]).tolist()
    [177.6, -152.9, 180.0]
    """
    return continuous(lon, 0).round(9)


def distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Kilometres over the surface between points, row by row."""
    lon1, lat1 = np.radians(first[..., :2]).T
    lon2, lat2 = np.radians(second[..., :2]).T
    haversine = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def trace_length(trace: np.ndarray) -> float:
    """Kilometres along a trace."""
    return float(distances(trace[:-1], trace[1:]).sum())


def azimuth(start: np.ndarray, end: np.ndarray) -> float:
    """Degrees clockwise from north, at `start`."""
    lon, lat = np.radians([start[:2], end[:2]]).T
    span = lon[1] - lon[0]
    north = np.cos(lat[0]) * np.sin(lat[1]) - np.sin(lat[0]) * np.cos(lat[1]) * np.cos(span)
    return float(np.degrees(np.arctan2(np.sin(span) * np.cos(lat[1]), north)))


def moved(points: np.ndarray, direction: float, km: float) -> np.ndarray:
    """The points moved `km` towards an azimuth in degrees."""
    lon, lat = np.radians(points).T
    heading, arc = np.radians(direction), km / EARTH_RADIUS
    sine = (np.sin(lat) * np.cos(arc) + np.cos(lat) * np.sin(arc) * np.cos(heading)).clip(-1, 1)
    east = lon + np.arctan2(np.sin(heading) * np.sin(arc) * np.cos(lat), np.cos(arc) - np.sin(lat) * sine)
    return np.degrees(np.column_stack([(east + np.pi) % (2 * np.pi) - np.pi, np.arcsin(sine)]))


def towards_dip(trace: np.ndarray, km: float) -> np.ndarray:
    """The trace moved to the right of the line from its first point to its last; to the left if `km` is negative."""
    return moved(trace, azimuth(trace[0], trace[-1]) + 90, km)


def at_depth(points: np.ndarray, depth: float) -> np.ndarray:
    """The points, with a third column for the depth."""
    return np.column_stack([points, np.full(len(points), depth)])


def along(edge: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """The points of an edge (longitude, latitude, depth) at fractions of its length."""
    reached = np.concatenate([[0], distances(edge[:-1], edge[1:]).cumsum()])
    wanted = fractions * reached[-1]
    lon = np.interp(wanted, reached, np.unwrap(edge[:, 0], period=360))
    lat, depth = (np.interp(wanted, reached, column) for column in edge[:, 1:].T)
    return np.column_stack([(lon + 180) % 360 - 180, lat, depth])


def crosses_itself(trace: np.ndarray) -> bool:
    """Whether two segments that are not neighbours meet."""
    points = np.unwrap(trace[:, 0], period=360) + 1j * trace[:, 1]
    start, end = points[:-1], points[1:]
    frame = np.conj(end - start)[:, None]
    # Row i holds every segment's ends in the frame of segment i: real along it, imaginary across it.
    first, last = frame * (start - start[:, None]), frame * (end - start[:, None])
    straddles = first.imag * last.imag <= 0
    apart = (np.maximum(first.real, last.real) < 0) | (np.minimum(first.real, last.real) > np.abs(frame) ** 2)
    meets = straddles & ~apart
    return bool(np.triu(meets & meets.T, k=2).any())
