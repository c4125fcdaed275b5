"""The compiled loop that lists the ruptures of point sources within reach of a site."""

import math

import numpy as np

from hazdur.base.sphere import EARTH_RADIUS
from hazdur.calculator.ruptures.arrays import PointArrays, Wanted
from hazdur.calculator.ruptures.geometry import arc, between, beyond_ends, compiled, dot, rjb_to_plane, rrup_to_plane

_SURELY_WITHIN = 20.0  # km; a hypocentre is never this far off its own plane


@compiled
def point_pairs(points: PointArrays, site: np.ndarray, wanted: Wanted, out: np.ndarray, count: int) -> int:
    """Write the pairs of the site at position `site` to `out` from row `count`, and return the new count.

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
            if wanted.rrup or shifted or straight + abs(rupture.hypo_depth) + _SURELY_WITHIN > rupture.max_distance:
                share = 0.0
                for p in range(extent.first_plane, extent.end_plane):
                    rrup = rrup_to_plane(planes[p], position)
                    if rrup < rupture.max_distance:
                        share += planes[p].share
            if share == 0:
                continue
            plane = planes[extent.first_plane]  # where any of these is wanted, a rupture has one plane
            pair = out[count]
            pair.rate = share * rates[node.first_rate + extent.rate_index]
            pair.rupture = r
            pair.node = n
            pair.repi = repi
            pair.rrup = rrup
            pair.rjb = rjb_to_plane(plane, direction) if wanted.rjb else math.nan
            pair.rx = arc(dot(plane.top_pole, direction)) if wanted.rx else math.nan
            pair.ry0 = beyond_ends(plane.left_pole, plane.right_pole, direction) if wanted.ry0 else math.nan
            count += 1
    return count
