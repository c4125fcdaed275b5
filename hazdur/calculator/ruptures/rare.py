"""The few distances that only the engine's own rupture objects can measure."""

from collections.abc import Collection, Mapping

import numpy as np
from openquake.hazardlib.calc.filters import get_distances
from openquake.hazardlib.geo import Mesh

from hazdur.calculator.ruptures.faults import engine_measured
from hazdur.calculator.ruptures.needs import RARE_DISTANCES

_CLOSEST_POINT = ("clon", "clat")


def measure_with_engine(
    originals: np.ndarray,
    fault: np.ndarray,
    site: np.ndarray,
    sites: Mapping[str, np.ndarray],
    names: Collection[str],
    values: dict[str, np.ndarray],
) -> None:
    """Add to `values` those of the distances `names`, in km or degrees, that only the engine can measure.

    `fault` and `site` have the shape (pairs,). They are the index of each pair's rupture among `originals`, which is
    negative for a point source, and that of its site.
    """
    for name in RARE_DISTANCES.intersection(names):
        values[name] = np.full(len(site), np.nan)
    order = np.argsort(fault, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(fault[order])) + 1):
        number = fault[rows[0]]
        if number < 0 or originals[number] is None:
            continue
        rupture = originals[number]
        mesh = Mesh(*(sites[name][site[rows]] for name in ("lon", "lat", "depth")))
        for name in engine_measured(rupture.surface).intersection(names):
            if name in _CLOSEST_POINT:
                values[name][rows] = get_distances(rupture, mesh, "clon_clat")[:, _CLOSEST_POINT.index(name)]
            else:
                values[name][rows] = np.ravel(get_distances(rupture, mesh, name))
