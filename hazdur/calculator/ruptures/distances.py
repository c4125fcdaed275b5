"""The compiled loops that measure Rrup, Rjb, Rx and Ry0 from a site to every rupture, as the engine defines them.

contexts.py calls `point_contexts` and `fault_contexts` for each site. arrays.py defines nodes, sections and runs.

On a fault, distances are measured once for each section. Rrup and Rjb of a rupture are the least over its sections. On
several surfaces, its Rx and Ry0 are weighted means, by the generalised coordinates (GC2) of Spudich and Chiou (2015).
Stored minima and running sums give either in a step or two for each run of sections. A rupture of a fault system mostly
differs from the one before in its last run alone, so the rest is not redone.
"""

import math
from typing import Any

import numpy as np

from hazdur.base.kernels import kernel
from hazdur.base.sphere import EARTH_RADIUS
from hazdur.calculator.ruptures.arrays import FaultArrays, PointArrays, RequiredDistances

Vector = Any  # a tuple of three numbers, or a row of an array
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
    mesh: np.ndarray, section: Any, position: Vector, direction: Vector, rjb_required: bool
) -> Vector:
    """Rrup and Rjb in km, from a site to a row of SECTION that is a window on `mesh`."""
    rrup_squared = rjb_squared = math.inf  # the least squared gaps
    for row in range(section.rows):
        start = section.offset + row * section.stride
        for k in range(np.uintp(start), np.uintp(start + section.columns)):
            square = squared_gap(mesh[k].position, position)
            rrup_squared = square if square < rrup_squared else rrup_squared  # never the NaN that pads a kite fault
            square = squared_gap(mesh[k].direction, direction)
            rjb_squared = square if square < rjb_squared else rjb_squared
    if rjb_required and rjb_squared < (_OUTLINE_WITHIN / EARTH_RADIUS) ** 2:
        for column in range(section.columns - 1):
            rjb_squared = min(rjb_squared, _squared_gap_to_strip(mesh, section, column, direction))
    return math.sqrt(rrup_squared), EARTH_RADIUS * math.sqrt(rjb_squared)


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
        fraction = min(max(-dot(start, edge) / max(dot(edge, edge), 1e-30), 0.0), 1.0)
        nearest = start[0] + fraction * edge[0], start[1] + fraction * edge[1], start[2] + fraction * edge[2]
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


_SURELY_WITHIN = 20.0  # km; a hypocentre is never this far off its own plane


@compiled
def point_contexts(
    points: PointArrays, site: np.ndarray, required: RequiredDistances, out: np.ndarray, count: int
) -> int:
    """Write the contexts of the site at position `site` to `out` from row `count`, and return the new count.

    Rrup is computed where it is wanted, or where it decides whether the rupture is within `maximum_distance`.
    """
    nodes, rates, ruptures, extents, planes = points
    height = math.sqrt(dot(site, site))
    for n in range(len(nodes)):
        node = nodes[n]
        up = dot(node.up, site)
        if 2 * (1 - up / height) * EARTH_RADIUS**2 > node.reach**2:
            continue
        position = up, dot(node.east, site), dot(node.north, site)  # as if the node were at longitude 0, latitude 0
        direction = position[0] / height, position[1] / height, position[2] / height
        straight = math.sqrt((up - EARTH_RADIUS) ** 2 + position[1] ** 2 + position[2] ** 2)
        if straight > node.outer:
            continue
        from_node = between(direction, (1.0, 0.0, 0.0))
        deciding = straight if math.isnan(node.nearest) else node.nearest
        for r in range(node.first_rupture, node.end_rupture):
            extent = extents[r]
            if not extent.near < deciding <= extent.far:
                continue
            rupture = ruptures[r]
            shifted = rupture.epicentre[1] != 0 or rupture.epicentre[2] != 0
            repi = between(rupture.epicentre, direction) if shifted else from_node
            if repi > rupture.reach:
                continue
            share = rupture.rate
            rrup = math.nan
            if required.rrup or shifted or straight + abs(rupture.hypo_depth) + _SURELY_WITHIN > rupture.max_distance:
                share = 0.0
                for p in range(extent.first_plane, extent.end_plane):
                    rrup = rrup_to_plane(planes[p], position)
                    if rrup < rupture.max_distance:
                        share += planes[p].share
            if share == 0:
                continue
            plane = planes[extent.first_plane]  # where any of these is wanted, a rupture has one plane
            context = out[count]
            context.rate = share * rates[node.first_rate + extent.rate_index]
            context.rupture = r
            context.node = n
            context.repi = repi
            context.rrup = rrup
            context.rjb = rjb_to_plane(plane, direction) if required.rjb else math.nan
            context.rx = arc(dot(plane.top_pole, direction)) if required.rx else math.nan
            context.ry0 = beyond_ends(plane.left_pole, plane.right_pole, direction) if required.ry0 else math.nan
            count += 1
    return count


_SPANS = 5  # minima are stored over 1, 2, 4, 8 and 16 sections
_WIDEST = 2 ** (_SPANS - 1)
_SPAN_WITHIN = np.log2(np.maximum(np.arange(_WIDEST + 1), 1)).astype(np.int32)  # the widest that fits in a run

Least = tuple[float, float]  # Rrup and Rjb
Sums = tuple[float, float, float, Vector]  # of GC2's weight, and of the weight times T, U and a section's start
_NO_LEAST = math.inf, math.inf
_NO_SUMS = 0.0, 0.0, 0.0, (0.0, 0.0, 0.0)

# A section as seen from the present site. There is one more row than there are sections, for the running sums.
SECTION_DISTANCES = np.dtype(
    [
        *((name, np.float64, (_SPANS,)) for name in ("rrup", "rjb")),  # the least, over each span from this section
        *((name, np.float64) for name in ("rx", "rx_as_first", "rx_as_last", "rx_alone")),
        # Sums over the sections before this one: of GC2's weight, and of the weight times each of the others.
        *((name, np.float64) for name in ("weight", "across", "along", "back")),
        ("start", np.float64, (3,)),
        ("end", np.float64, (3,)),
    ]
)


@compiled
def _measure(
    faults: FaultArrays,
    extent: Any,
    position: Vector,
    direction: Vector,
    required: RequiredDistances,
    by_section: np.ndarray,
) -> None:
    """Fill in `by_section` for all the sections that are measured together with a rupture's."""
    _, _, _, sections, segments, mesh, planes = faults
    for s in range(extent.first_section, extent.end_section):
        section = sections[s]
        of_section = by_section[s]
        if section.plane >= 0:
            rrup = rrup_to_plane(planes[section.plane], position)
            rjb = rjb_to_plane(planes[section.plane], direction)
        else:
            rrup, rjb = rrup_and_rjb_to_mesh(mesh, section, position, direction, required.rjb)
        of_section.rrup[0] = math.inf if math.isnan(rrup) else rrup  # a kite fault's mesh may have gaps
        of_section.rjb[0] = math.inf if math.isnan(rjb) else rjb
        if required.rx and not extent.multi_surface:
            distances = rx_to_segment(segments[section.first_segment], direction)
            of_section.rx, of_section.rx_as_first, of_section.rx_as_last, of_section.rx_alone = distances
    for span in range(1, _SPANS):
        half = 1 << (span - 1)
        for s in range(extent.first_section, extent.end_section - 2 * half + 1):
            by_section[s].rrup[span] = min(by_section[s].rrup[span - 1], by_section[s + half].rrup[span - 1])
            by_section[s].rjb[span] = min(by_section[s].rjb[span - 1], by_section[s + half].rjb[span - 1])
    if extent.multi_surface and (required.rx or required.ry0):
        _running_sums(sections, segments, extent, direction, by_section)


@compiled
def _running_sums(
    sections: np.ndarray, segments: np.ndarray, extent: Any, direction: Vector, by_section: np.ndarray
) -> None:
    """Fill in the sums in `by_section` that GC2 needs, each over all the sections before its own."""
    first = by_section[extent.first_section]
    first.weight = first.across = first.along = first.back = 0.0
    for k in range(3):
        first.start[k] = first.end[k] = 0.0
    for s in range(extent.first_section, extent.end_section):
        section = sections[s]
        weight, across, along, length = generalised_coordinates(
            segments, section.first_segment, section.end_segment, direction
        )
        start = segments[section.first_segment].start
        end = segments[section.end_segment - 1].end
        if section.turned:
            across, along, start, end = -across, length - along, end, start
        before = by_section[s]
        after = by_section[s + 1]
        after.weight = before.weight + weight
        after.across = before.across + weight * across
        after.along = before.along + weight * along
        after.back = before.back + weight * (length - along)
        for k in range(3):
            after.start[k] = before.start[k] + weight * start[k]
            after.end[k] = before.end[k] + weight * end[k]


@inlined
def _least_with(least: Least, run: Any, by_section: np.ndarray) -> Least:
    """Rrup and Rjb in km, when one more run is added to those whose least distances are `least`."""
    rrup, rjb = least
    first = run.first
    while run.end - first > 2 * _WIDEST:
        rrup = min(rrup, by_section[first].rrup[_SPANS - 1])
        rjb = min(rjb, by_section[first].rjb[_SPANS - 1])
        first += _WIDEST
    span = _SPAN_WITHIN[min(run.end - first, _WIDEST)]  # one from each end of the run covers it
    last = run.end - (1 << span)
    rrup = min(rrup, min(by_section[first].rrup[span], by_section[last].rrup[span]))
    rjb = min(rjb, min(by_section[first].rjb[span], by_section[last].rjb[span]))
    return rrup, rjb


@inlined
def _rx_of_run(run: Any, by_section: np.ndarray) -> float:
    """Rx in km to the nearest segment of a top edge, extended at both ends. A kite fault's edge may have gaps."""
    first = run.first
    last = run.end - 1
    while first < last and math.isnan(by_section[first].rx):
        first += 1
    while first < last and math.isnan(by_section[last].rx):
        last -= 1
    if first == last:
        return by_section[first].rx_alone
    rx = by_section[first].rx_as_first
    for s in range(first + 1, last):
        if abs(by_section[s].rx) < abs(rx):
            rx = by_section[s].rx
    return by_section[last].rx_as_last if abs(by_section[last].rx_as_last) < abs(rx) else rx


@inlined
def _sums_with(sums: Sums, run: Any, by_section: np.ndarray) -> Sums:
    """The weighted sums of GC2, when one more run is added to those that gave `sums`."""
    weight, across, along, start = sums
    before = by_section[run.first]
    after = by_section[run.end]
    weight += after.weight - before.weight
    if run.reversed:
        across -= after.across - before.across
        along += after.back - before.back
        return weight, across, along, minus(start, minus(before.end, after.end))
    across += after.across - before.across
    along += after.along - before.along
    return weight, across, along, minus(start, minus(before.start, after.start))


@inlined
def _gc2_rx_and_ry0(sums: Sums, extent: Any) -> tuple[float, float]:
    """Rx and Ry0 in km of a rupture of several surfaces, from the weighted sums of GC2.

    Each section's coordinate along strike, U, is counted from where that section starts along the mean strike.
    """
    weight, across, along, start = sums
    along = (along + EARTH_RADIUS * dot(start, extent.right)) / weight
    return across / weight, max(-along, along - extent.length, 0.0)


@compiled
def fault_contexts(
    faults: FaultArrays,
    site: np.ndarray,
    required: RequiredDistances,
    by_section: np.ndarray,
    offset: int,
    out: np.ndarray,
    count: int,
) -> int:
    """Write the contexts of the site at position `site` to `out` from row `count`, and return the new count.

    Ruptures are numbered from `offset`. `by_section` is scratch space. Rrup is computed where it is wanted, or where it
    decides whether the rupture is within `maximum_distance`.
    """
    ruptures, extents, runs = faults.ruptures, faults.extents, faults.runs
    height = math.sqrt(dot(site, site))
    position = site[0], site[1], site[2]
    direction = site[0] / height, site[1] / height, site[2] / height
    measured = first_run = end_run = -1
    least, sums = _NO_LEAST, _NO_SUMS  # over the runs from first_run to end_run
    for r in range(len(ruptures)):
        rupture = ruptures[r]
        if squared_gap(rupture.epicentre, direction) * EARTH_RADIUS**2 > rupture.reach**2:
            continue
        extent = extents[r]
        rrup = math.sqrt(squared_gap(extent.anchor, position))
        if rrup - extent.radius > rupture.max_distance:
            continue
        rjb = rx = ry0 = math.nan
        if required.rrup or rrup > rupture.max_distance:
            if extent.first_section != measured:
                _measure(faults, extent, position, direction, required, by_section)
                measured = extent.first_section
            if extent.first_run != first_run or extent.end_run != end_run:
                first_run, end_run = extent.first_run, extent.end_run
                least, sums = _NO_LEAST, _NO_SUMS
                for k in range(first_run, end_run):
                    least = _least_with(least, runs[k], by_section)
                    sums = _sums_with(sums, runs[k], by_section)
            rrup, rjb = _least_with(least, runs[extent.last_run], by_section)
            if rrup > rupture.max_distance:
                continue
        if extent.multi_surface and (required.rx or required.ry0):
            rx, ry0 = _gc2_rx_and_ry0(_sums_with(sums, runs[extent.last_run], by_section), extent)
        elif required.rx or required.ry0:
            rx = _rx_of_run(runs[extent.last_run], by_section) if required.rx else math.nan
            ry0 = beyond_ends(extent.left, extent.right, direction)
        context = out[count]
        context.rate = rupture.rate
        context.rupture = offset + r
        context.node = -1
        context.repi = between(rupture.epicentre, direction)
        context.rrup = rrup
        context.rjb = rjb
        context.rx = rx
        context.ry0 = ry0
        count += 1
    return count


@compiled
def dropped_rate(faults: FaultArrays, reach: np.ndarray, site: np.ndarray, by_section: np.ndarray) -> float:
    """The annual rate of the ruptures that come within their `reach` of a site, while their epicentres do not."""
    ruptures, extents, runs = faults.ruptures, faults.extents, faults.runs
    height = math.sqrt(dot(site, site))
    position = site[0], site[1], site[2]
    direction = site[0] / height, site[1] / height, site[2] / height
    measured = -1
    total = 0.0
    for r in range(len(ruptures)):
        extent = extents[r]
        within = min(reach[r], ruptures[r].max_distance)
        if squared_gap(extent.anchor, position) > (within + extent.radius) ** 2:
            continue
        if squared_gap(ruptures[r].epicentre, direction) * EARTH_RADIUS**2 <= reach[r] ** 2:
            continue
        if extent.first_section != measured:
            _measure(faults, extent, position, direction, RequiredDistances(True, False, False, False), by_section)
            measured = extent.first_section
        least = _least_with(_NO_LEAST, runs[extent.last_run], by_section)
        for k in range(extent.first_run, extent.end_run):
            least = _least_with(least, runs[k], by_section)
        if least[0] <= within:
            total += ruptures[r].rate
    return total
