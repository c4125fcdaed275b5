"""Points on a spherical Earth of the engine's radius."""

import numpy as np
from numpy.typing import ArrayLike

EARTH_RADIUS = 6371.0  # km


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
