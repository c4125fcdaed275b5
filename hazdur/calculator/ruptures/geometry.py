"""Compiled distances from a site to a plane, a piece of mesh and a top edge, as the engine defines them.

A vector is a tuple of three numbers, or a row of an array.
"""

import math
from typing import Any

import numpy as np

from hazdur.base.kernels import kernel
from hazdur.base.sphere import EARTH_RADIUS

Vector = Any
_OUTLINE_WITHIN = 40.0  # km; from further away, Rjb is to a mesh's points and not to its outline
_ON_TRACE = 0.1  # km

# These loops make no arrays, so they do without reference counts, which would cost more than their arithmetic.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
compiled = kernel(nogil=True, **_OPTIONS)
inlined = kernel(inline="always", **_OPTIONS)


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def squared_gap(a: Vector, b: Vector) -> float:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


@inlined
def arc(sine: float) -> float:
    """The length on the Earth of an angle with this sine. The series is far quicker, and good to 1e-9."""
    if abs(sine) > 0.1:
        return EARTH_RADIUS * math.asin(max(min(sine, 1.0), -1.0))
    square = sine * sine
    return EARTH_RADIUS * sine * (1 + square * (1 / 6 + square * (3 / 40 + square * (15 / 336))))


@inlined
def between(a: Vector, b: Vector) -> float:
    """The great-circle distance between two directions."""
    return 2 * arc(math.sqrt(squared_gap(a, b)) / 2)


@inlined
def beyond_ends(left_pole: Vector, right_pole: Vector, direction: Vector) -> float:
    """The distance in km from a site to the band between two great circles, given by their poles; 0 inside it."""
    left = dot(left_pole, direction)
    right = dot(right_pole, direction)
    return arc(min(abs(left), abs(right))) if left * right > 0 else 0.0


@inlined
def rrup_to_plane(plane: Any, position: Vector) -> float:
    """Rrup in km, from a site's position to a row of PLANE."""
    offset = minus(position, plane.top_left)
    along = dot(plane.along, offset)
    down = dot(plane.down, offset)
    past_end = max(-along, along - plane.length, 0.0)
    past_edge = max(-down, down - plane.width, 0.0)
    return math.sqrt(past_end**2 + past_edge**2 + dot(plane.normal, offset) ** 2)


@inlined
def rjb_to_plane(plane: Any, direction: Vector) -> float:
    """Rjb in km, from a site's direction to a row of PLANE."""
    across = beyond_ends(plane.top_pole, plane.bottom_pole, direction)
    along = beyond_ends(plane.left_pole, plane.right_pole, direction)
    if across == 0 or along == 0:
        return across + along
    least = math.inf
    for corner in range(4):
        least = min(least, squared_gap(plane.corners[corner], direction))
    return EARTH_RADIUS * math.sqrt(least)


@compiled
def rrup_and_rjb_to_mesh(
    mesh: np.ndarray, section: Any, position: Vector, direction: Vector, rjb_wanted: bool
) -> Vector:
    """Rrup and Rjb in km, from a site to a row of SECTION that is a window on `mesh`."""
    slant = level = math.inf  # the least squared gaps
    for row in range(section.rows):
        start = section.offset + row * section.stride
        for k in range(np.uintp(start), np.uintp(start + section.columns)):
            square = squared_gap(mesh[k].position, position)
            slant = square if square < slant else slant  # never the NaN that pads a kite fault
            square = squared_gap(mesh[k].direction, direction)
            level = square if square < level else level
    if rjb_wanted and level < (_OUTLINE_WITHIN / EARTH_RADIUS) ** 2:
        for column in range(section.columns - 1):
            level = min(level, _squared_gap_to_strip(mesh, section, column, direction))
    return math.sqrt(slant), EARTH_RADIUS * math.sqrt(level)


@compiled
def _column_ends(mesh: np.ndarray, section: Any, column: int) -> tuple[int, int]:
    """The highest and the lowest point of a column that are not NaN."""
    top = section.offset + column
    bottom = top + (section.rows - 1) * section.stride
    while top < bottom and math.isnan(mesh[top].direction[0]):
        top += section.stride
    while top < bottom and math.isnan(mesh[bottom].direction[0]):
        bottom -= section.stride
    return top, bottom


@compiled
def _squared_gap_to_strip(mesh: np.ndarray, section: Any, column: int, direction: Vector) -> float:
    """The squared distance, in Earth radii, to the surface projection of the mesh between a column and the next.

    It is 0 for a site inside that four-sided figure.
    """
    top_left, bottom_left = _column_ends(mesh, section, column)
    top_right, bottom_right = _column_ends(mesh, section, column + 1)
    outline = top_left, top_right, bottom_right, bottom_left, top_left
    least = math.inf
    turns = 0
    for side in range(4):
        start = minus(mesh[outline[side]].direction, direction)
        edge = minus(mesh[outline[side + 1]].direction, mesh[outline[side]].direction)
        part = min(max(-dot(start, edge) / max(dot(edge, edge), 1e-30), 0.0), 1.0)
        nearest = start[0] + part * edge[0], start[1] + part * edge[1], start[2] + part * edge[2]
        if dot(nearest, nearest) < least:
            least = dot(nearest, nearest)
        turn = (
            direction[0] * (start[1] * edge[2] - start[2] * edge[1])
            + direction[1] * (start[2] * edge[0] - start[0] * edge[2])
            + direction[2] * (start[0] * edge[1] - start[1] * edge[0])
        )
        turns += int(turn > 0) - int(turn < 0)
    return 0.0 if abs(turns) == 4 else least


@inlined
def rx_to_segment(segment: Any, direction: Vector) -> tuple[float, float, float, float]:
    """Signed distances to a segment: as it is, extended backwards, extended forwards, and extended both ways."""
    across = arc(dot(segment.pole, direction))
    along = EARTH_RADIUS * dot(segment.along, direction)
    if along < 0:
        to_start = math.copysign(between(segment.start, direction), across)
        return to_start, across, to_start, across
    if along > segment.length:
        to_end = math.copysign(between(segment.end, direction), across)
        return to_end, to_end, across, across
    return across, across, across, across


@compiled
def generalised_coordinates(
    segments: np.ndarray, first: int, end: int, direction: Vector
) -> tuple[float, float, float, float]:
    """The generalised coordinates GC2 (Spudich and Chiou 2015) of a site, for the top edge made of some segments.

    Returns the edge's weight, the site's distances across strike (T) and along strike (U), and the edge's length, the
    last three in km. The weight of a segment is the integral along it of 1 / r^2, where r is the distance to the site.
    """
    weight = across_sum = along_sum = length = 0.0
    on_trace = False
    for s in range(first, end):
        segment = segments[s]
        across = EARTH_RADIUS * dot(segment.pole, direction)
        along = EARTH_RADIUS * dot(segment.along, direction)
        if abs(across) >= _ON_TRACE:
            segment_weight = (math.atan((segment.length - along) / across) + math.atan(along / across)) / across
        elif -_ON_TRACE <= along <= segment.length + _ON_TRACE:
            segment_weight = 100 - 1 / (segment.length + 0.01)
            on_trace = True
        else:
            segment_weight = 1 / (along - segment.length) - 1 / along
        weight += segment_weight
        across_sum += segment_weight * across
        along_sum += segment_weight * (along + length)
        length += segment.length
    return weight, 0.0 if on_trace else across_sum / weight, along_sum / weight, length
