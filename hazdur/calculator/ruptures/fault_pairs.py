"""The compiled loops that list the finite ruptures within reach of a site. arrays.py defines sections and runs.

Distances are measured once for each section. Rrup and Rjb of a rupture are the least over its sections. On several
surfaces, its Rx and Ry0 are weighted means, by the generalised coordinates (GC2) of Spudich and Chiou (2015). Stored
minima and running sums give either in a step or two for each run of sections.

A rupture of a fault system mostly differs from the one before in its last run alone, so the rest is not redone.
"""

import math
from typing import Any

import numpy as np

from hazdur.base.sphere import EARTH_RADIUS
from hazdur.calculator.ruptures import geometry
from hazdur.calculator.ruptures.arrays import FaultArrays, Wanted
from hazdur.calculator.ruptures.geometry import Vector, compiled, dot, inlined, minus

_SPANS = 5  # minima are stored over 1, 2, 4, 8 and 16 sections
_WIDEST = 2 ** (_SPANS - 1)
_SPAN_WITHIN = np.log2(np.maximum(np.arange(_WIDEST + 1), 1)).astype(np.int32)  # the widest that fits in a run

Least = tuple[float, float]  # Rrup and Rjb
Sums = tuple[float, float, float, Vector]  # of GC2's weight, and of the weight times T, U and a section's start
_NO_LEAST = math.inf, math.inf
_NO_SUMS = 0.0, 0.0, 0.0, (0.0, 0.0, 0.0)

# A section as seen from the present site. There is one more row than there are sections, for the running sums.
SEEN = np.dtype(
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
    faults: FaultArrays, extent: Any, position: Vector, direction: Vector, wanted: Wanted, seen: np.ndarray
) -> None:
    """Fill in `seen` for all the sections that are measured together with a rupture's."""
    _, _, _, sections, segments, mesh, planes = faults
    for s in range(extent.first_section, extent.end_section):
        section = sections[s]
        section_seen = seen[s]
        if section.plane >= 0:
            rrup = geometry.rrup_to_plane(planes[section.plane], position)
            rjb = geometry.rjb_to_plane(planes[section.plane], direction)
        else:
            rrup, rjb = geometry.rrup_and_rjb_to_mesh(mesh, section, position, direction, wanted.rjb)
        section_seen.rrup[0] = math.inf if math.isnan(rrup) else rrup  # a kite fault's mesh may have gaps
        section_seen.rjb[0] = math.inf if math.isnan(rjb) else rjb
        if wanted.rx and not extent.jointed:
            distances = geometry.rx_to_segment(segments[section.first_segment], direction)
            section_seen.rx, section_seen.rx_as_first, section_seen.rx_as_last, section_seen.rx_alone = distances
    for span in range(1, _SPANS):
        half = 1 << (span - 1)
        for s in range(extent.first_section, extent.end_section - 2 * half + 1):
            seen[s].rrup[span] = min(seen[s].rrup[span - 1], seen[s + half].rrup[span - 1])
            seen[s].rjb[span] = min(seen[s].rjb[span - 1], seen[s + half].rjb[span - 1])
    if extent.jointed and (wanted.rx or wanted.ry0):
        _running_sums(sections, segments, extent, direction, seen)


@compiled
def _running_sums(sections: np.ndarray, segments: np.ndarray, extent: Any, direction: Vector, seen: np.ndarray) -> None:
    """Fill in the sums in `seen` that GC2 needs, each over all the sections before its own."""
    first = seen[extent.first_section]
    first.weight = first.across = first.along = first.back = 0.0
    for k in range(3):
        first.start[k] = first.end[k] = 0.0
    for s in range(extent.first_section, extent.end_section):
        section = sections[s]
        weight, across, along, length = geometry.generalised_coordinates(
            segments, section.first_segment, section.end_segment, direction
        )
        start = segments[section.first_segment].start
        end = segments[section.end_segment - 1].end
        if section.turned:
            across, along, start, end = -across, length - along, end, start
        before = seen[s]
        after = seen[s + 1]
        after.weight = before.weight + weight
        after.across = before.across + weight * across
        after.along = before.along + weight * along
        after.back = before.back + weight * (length - along)
        for k in range(3):
            after.start[k] = before.start[k] + weight * start[k]
            after.end[k] = before.end[k] + weight * end[k]


@inlined
def _least_with(least: Least, run: Any, seen: np.ndarray) -> Least:
    """Rrup and Rjb in km, when one more run is added to those whose least distances are `least`."""
    rrup, rjb = least
    first = run.first
    while run.end - first > 2 * _WIDEST:
        rrup = min(rrup, seen[first].rrup[_SPANS - 1])
        rjb = min(rjb, seen[first].rjb[_SPANS - 1])
        first += _WIDEST
    span = _SPAN_WITHIN[min(run.end - first, _WIDEST)]  # one from each end of the run covers it
    last = run.end - (1 << span)
    rrup = min(rrup, min(seen[first].rrup[span], seen[last].rrup[span]))
    rjb = min(rjb, min(seen[first].rjb[span], seen[last].rjb[span]))
    return rrup, rjb


@inlined
def _rx_of_run(run: Any, seen: np.ndarray) -> float:
    """Rx in km to the nearest segment of a top edge, extended at both ends. A kite fault's edge may have gaps."""
    first = run.first
    last = run.end - 1
    while first < last and math.isnan(seen[first].rx):
        first += 1
    while first < last and math.isnan(seen[last].rx):
        last -= 1
    if first == last:
        return seen[first].rx_alone
    rx = seen[first].rx_as_first
    for s in range(first + 1, last):
        if abs(seen[s].rx) < abs(rx):
            rx = seen[s].rx
    return seen[last].rx_as_last if abs(seen[last].rx_as_last) < abs(rx) else rx


@inlined
def _sums_with(sums: Sums, run: Any, seen: np.ndarray) -> Sums:
    """The weighted sums of GC2, when one more run is added to those that gave `sums`."""
    weight, across, along, start = sums
    before = seen[run.first]
    after = seen[run.end]
    weight += after.weight - before.weight
    if run.reversed:
        across -= after.across - before.across
        along += after.back - before.back
        return weight, across, along, minus(start, minus(before.end, after.end))
    across += after.across - before.across
    along += after.along - before.along
    return weight, across, along, minus(start, minus(before.start, after.start))


@inlined
def _jointed_rx_and_ry0(sums: Sums, extent: Any) -> tuple[float, float]:
    """Rx and Ry0 in km of a rupture of several surfaces, from the weighted sums of GC2.

    Each section's coordinate along strike, U, is counted from where that section starts along the mean strike.
    """
    weight, across, along, start = sums
    along = (along + EARTH_RADIUS * dot(start, extent.right)) / weight
    return across / weight, max(-along, along - extent.length, 0.0)


@compiled
def fault_pairs(
    faults: FaultArrays, site: np.ndarray, wanted: Wanted, seen: np.ndarray, offset: int, out: np.ndarray, count: int
) -> int:
    """Write the pairs of the site at position `site` to `out` from row `count`, and return the new count.

    Ruptures are numbered from `offset`. `seen` is scratch space. Rrup is computed where it is wanted, or where it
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
        if geometry.squared_gap(rupture.epicentre, direction) * EARTH_RADIUS**2 > rupture.reach**2:
            continue
        extent = extents[r]
        rrup = math.sqrt(geometry.squared_gap(extent.anchor, position))
        if rrup - extent.radius > rupture.max_distance:
            continue
        rjb = rx = ry0 = math.nan
        if wanted.rrup or rrup > rupture.max_distance:
            if extent.first_section != measured:
                _measure(faults, extent, position, direction, wanted, seen)
                measured = extent.first_section
            if extent.first_run != first_run or extent.end_run != end_run:
                first_run, end_run = extent.first_run, extent.end_run
                least, sums = _NO_LEAST, _NO_SUMS
                for k in range(first_run, end_run):
                    least = _least_with(least, runs[k], seen)
                    sums = _sums_with(sums, runs[k], seen)
            rrup, rjb = _least_with(least, runs[extent.last_run], seen)
            if rrup > rupture.max_distance:
                continue
        if extent.jointed and (wanted.rx or wanted.ry0):
            rx, ry0 = _jointed_rx_and_ry0(_sums_with(sums, runs[extent.last_run], seen), extent)
        elif wanted.rx or wanted.ry0:
            rx = _rx_of_run(runs[extent.last_run], seen) if wanted.rx else math.nan
            ry0 = geometry.beyond_ends(extent.left, extent.right, direction)
        pair = out[count]
        pair.rate = rupture.rate
        pair.rupture = offset + r
        pair.node = -1
        pair.repi = geometry.between(rupture.epicentre, direction)
        pair.rrup = rrup
        pair.rjb = rjb
        pair.rx = rx
        pair.ry0 = ry0
        count += 1
    return count


@compiled
def dropped_rate(faults: FaultArrays, reach: np.ndarray, site: np.ndarray, seen: np.ndarray) -> float:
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
        if geometry.squared_gap(extent.anchor, position) > (within + extent.radius) ** 2:
            continue
        if geometry.squared_gap(ruptures[r].epicentre, direction) * EARTH_RADIUS**2 <= reach[r] ** 2:
            continue
        if extent.first_section != measured:
            _measure(faults, extent, position, direction, Wanted(True, False, False, False), seen)
            measured = extent.first_section
        least = _least_with(_NO_LEAST, runs[extent.last_run], seen)
        for k in range(extent.first_run, extent.end_run):
            least = _least_with(least, runs[k], seen)
        if least[0] <= within:
            total += ruptures[r].rate
    return total
