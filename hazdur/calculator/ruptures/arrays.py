"""The record arrays that hold ruptures, and what models require of them. Lengths are in km and angles in degrees.

A *direction* is a unit vector from the Earth's centre, and a *position* is in km from there. A great circle is kept as
its *pole*, the unit vector to its right: the sine of a site's angle from the circle is then one dot product.

A *node* is the place of one point source. An *extent* says where a rupture lies: for a point source by its planes, and
on a fault by *runs* of consecutive *sections*. Fields named first_x and end_x are a range of rows of the array x. GC2
is the generalised coordinate system of Spudich and Chiou (2015), which gives Rx and Ry0 on several surfaces.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hazdur.models.prediction.floored import FlooredModel

_VECTOR = np.float64, (3,)

# What a model may read of an earthquake, under the engine's names.
RUPTURE_PARAMETERS = ("mag", "rake", "dip", "strike", "ztor", "zbot", "width", "hypo_depth", "in_cshm")

RUPTURE = np.dtype(
    [
        *((name, np.float64) for name in RUPTURE_PARAMETERS),
        ("rate", np.float64),  # per year; on a point source, the share of its magnitude's rate
        ("epicentre", *_VECTOR),  # a direction
        ("max_distance", np.float64),  # the job's maximum_distance at this magnitude
        ("reach", np.float64),  # the epicentral distance beyond which it passes no floor
        ("near_class", np.int32),  # ruptures of one class may be merged: see merging.py
        ("far_class", np.int32),
        ("fine_class", np.int64),
    ]
)

# One rupture as seen from one site. A distance that nothing reads is NaN.
CONTEXT = np.dtype(
    [
        ("rate", np.float64),
        *((name, np.float64) for name in ("repi", "rrup", "rjb", "rx", "ry0")),
        ("rupture", np.int32),
        ("node", np.int32),  # -1 for a fault
    ]
)

PLANE = np.dtype(
    [
        ("top_left", *_VECTOR),  # a position
        ("along", *_VECTOR),  # unit vectors along strike, down dip and out of the plane
        ("down", *_VECTOR),
        ("normal", *_VECTOR),
        ("length", np.float64),
        ("width", np.float64),
        ("share", np.float64),  # of the rate of its magnitude
        ("top_pole", *_VECTOR),  # the four sides of its projection on the surface
        ("bottom_pole", *_VECTOR),
        ("left_pole", *_VECTOR),
        ("right_pole", *_VECTOR),
        ("corners", np.float64, (4, 3)),  # directions
    ]
)

NODE = np.dtype(
    [
        ("up", *_VECTOR),
        ("east", *_VECTOR),
        ("north", *_VECTOR),
        ("reach", np.float64),  # no rupture of the node counts beyond this
        ("outer", np.float64),  # nor beyond this, where the engine stops looking
        ("nearest", np.float64),  # the distance to the nearest site, if that decides for all sites; else NaN
        ("first_rupture", np.int32),
        ("end_rupture", np.int32),
        ("first_rate", np.int32),
        ("source", np.int32),
    ]
)

POINT_EXTENT = np.dtype(
    [
        ("near", np.float64),  # the rupture stands for its magnitude between these distances from the node
        ("far", np.float64),
        ("first_plane", np.int32),
        ("end_plane", np.int32),
        ("rate_index", np.int32),  # which of the node's rates applies
    ],
    align=True,
)

MESH_POINT = np.dtype([("position", *_VECTOR), ("direction", *_VECTOR)])

# A straight piece of a top edge.
SEGMENT = np.dtype([("start", *_VECTOR), ("end", *_VECTOR), ("along", *_VECTOR), ("pole", *_VECTOR), ("length", float)])

# The unit of distance on a fault: a plane, a strip of mesh between two columns, or a whole section of a fault system.
SECTION = np.dtype(
    [
        ("plane", np.int32),  # -1 if it is a window on the mesh
        ("offset", np.int32),
        ("rows", np.int32),
        ("columns", np.int32),
        ("stride", np.int32),
        ("first_segment", np.int32),
        ("end_segment", np.int32),
        ("turned", np.int32),  # whether GC2 takes its top edge backwards, so that it strikes as its neighbours do
    ]
)

# Consecutive sections that break together. They are `reversed` if, once turned, they strike against their rupture.
RUN = np.dtype([("first", np.int32), ("end", np.int32), ("reversed", np.int32)])

FAULT_EXTENT = np.dtype(
    [
        ("anchor", *_VECTOR),  # a position on the rupture
        ("radius", np.float64),  # around the anchor, that holds the rupture
        ("left", *_VECTOR),  # the pole of the great circle across its left end; or the origin of GC2's strike
        ("right", *_VECTOR),  # the same at its right end; or the unit vector along GC2's strike
        ("length", np.float64),  # if `multi_surface`, from that origin to its far end
        ("first_section", np.int32),  # the sections that are measured together, for all ruptures on them
        ("end_section", np.int32),
        ("first_run", np.int32),  # all its runs but the last; in a fault system, the next rupture often has the same
        ("end_run", np.int32),
        ("last_run", np.int32),
        ("multi_surface", np.int32),  # made of several surfaces, so that Rx and Ry0 are generalised coordinates
        ("source", np.int32),
        ("place", np.int32),  # its number among the ruptures of its source
    ],
    align=True,
)


class PointArrays(NamedTuple):
    """Point sources. Nodes share ruptures and planes, which are built around longitude 0, latitude 0."""

    nodes: np.ndarray
    rates: np.ndarray
    ruptures: np.ndarray
    extents: np.ndarray
    planes: np.ndarray


class FaultArrays(NamedTuple):
    """Finite ruptures, each made of runs of sections."""

    ruptures: np.ndarray
    extents: np.ndarray
    runs: np.ndarray
    sections: np.ndarray
    segments: np.ndarray
    mesh: np.ndarray
    planes: np.ndarray


class RequiredDistances(NamedTuple):
    """Which distances to a rupture's surface are read."""

    rrup: bool
    rjb: bool
    rx: bool
    ry0: bool


def copied(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Record arrays, joined in a new one. NumPy copies them field by field; as bytes it is many times quicker."""
    return np.concatenate([array.ravel().view(np.uint8) for array in arrays]).view(arrays[0].dtype)


DISTANCES = ("rrup", "rjb", "rx", "ry0", "repi", "rhypo", "azimuth", "rvolc", "rcdpp", "azimuthcp", "clon", "clat")
EPICENTRE = ("hypo_lon", "hypo_lat")
OF_CONTEXTS = frozenset({*RUPTURE_PARAMETERS, *EPICENTRE, *DISTANCES})
# One GSIM apiece reads these. The engine's own rupture objects measure them, for the contexts that the arrays list.
RARE_DISTANCES = frozenset({"rcdpp", "azimuthcp", "clon", "clat"})
_OF_HYPOCENTRE = frozenset({"mag", "hypo_depth", "repi", "rhypo", "rvolc", *EPICENTRE})


@dataclass(frozen=True)
class Requirements:
    """What some models read, as in a GSIM's REQUIRES_ attributes, and how far from a rupture they can count it.

    `names` are the engine's names of rupture parameters, distances and site columns. `floored` holds the models if all
    are hazdur's own, and is otherwise empty. Ruptures that pass none of their floors need not be listed.
    """

    names: frozenset[str]
    floored: Sequence[FlooredModel] = ()

    @property
    def distances(self) -> RequiredDistances:
        """Which distances to the rupture's surface must be measured. Rrup is measured along with any of the others."""
        rrup, rjb, rx, ry0 = (name in self.names for name in RequiredDistances._fields)
        return RequiredDistances(rrup or rjb or rx or ry0, rjb, rx, ry0)

    @property
    def every_plane(self) -> bool:
        """Whether nodal planes that share a hypocentre must be kept apart."""
        return not self.names & OF_CONTEXTS <= _OF_HYPOCENTRE

    def reach(self, magnitude: np.ndarray) -> np.ndarray:
        """For each magnitude, the epicentral distance in km beyond which no model passes its floor."""
        if not self.floored:
            return np.full(len(magnitude), np.inf)
        return np.max([model.reach(magnitude) for model in self.floored], axis=0)
