"""A sphere around some ruptures that holds every site they can reach, so that distant sources are skipped."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from hazdur.base.engine_types import Source, SourceCode
from hazdur.base.sphere import EARTH_RADIUS, unit_vectors
from hazdur.calculator.ruptures.arrays import FaultArrays, PointArrays
from hazdur.calculator.ruptures.contexts import SiteArrays

_MARGIN = 1.1  # a mesh may overrun its trace, and distances are measured in several ways


class Ball(NamedTuple):
    """A position, and the distance in km from it beyond which no site is within reach of some ruptures."""

    centre: Sequence[float]
    radius: float


EVERYWHERE = Ball((0.0, 0.0, 0.0), np.inf)
NOWHERE = Ball((0.0, 0.0, 0.0), 0.0)


class Nearby:
    """Some sites, indexed by position."""

    def __init__(self, sites: SiteArrays) -> None:
        self._sites = KDTree(sites.positions)

    def distances(self, directions: np.ndarray) -> np.ndarray:
        """The straight distance to the nearest site from each of some places on the surface, in km."""
        return np.asarray(self._sites.query(EARTH_RADIUS * directions)[0])

    def any_within(self, ball: Ball) -> bool:
        """Whether any of the sites is inside a ball."""
        return bool(self._sites.query(ball.centre)[0] <= ball.radius)


def ball_of_outline(source: Source, max_distance: float) -> Ball | None:
    """The ball that a simple or complex fault reaches, from its outline alone; None for other sources."""
    if source.code == SourceCode.SIMPLE_FAULT:
        lines = [source.fault_trace.coo]
        width = source.lower_seismogenic_depth / np.tan(np.radians(source.dip))
    elif source.code == SourceCode.COMPLEX_FAULT:
        lines = [edge.coo for edge in source.edges]
        width = 0.0
    else:
        return None
    points = EARTH_RADIUS * unit_vectors(*np.concatenate(lines)[:, :2].T)
    return _around(points, abs(width) + source.rupture_mesh_spacing + max_distance)


def ball_of_faults(faults: FaultArrays) -> Ball:
    """The ball that some finite ruptures reach."""
    return _around(faults.extents["anchor"], faults.extents["radius"] + faults.ruptures["max_distance"])


def ball_of_nodes(points: PointArrays) -> Ball:
    """The ball that some point sources reach."""
    return _around(EARTH_RADIUS * points.nodes["up"], points.nodes["outer"])


def _around(positions: np.ndarray, reach: np.ndarray | float) -> Ball:
    if not len(positions):
        return NOWHERE
    centre = positions.mean(0)
    radius = np.max(np.linalg.norm(positions - centre, axis=1) + reach)
    return EVERYWHERE if np.isnan(radius) else Ball(centre.tolist(), _MARGIN * float(radius))
