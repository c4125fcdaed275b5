"""Places where the engine gives a job something other than what it says.

They are mended in jobs that have one of our models, and in every job that a hazdur command runs. Other jobs under
`oq` stay bit-identical.
"""

import functools
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np
from openquake.baselib.node import Node
from openquake.hazardlib import stats
from openquake.hazardlib.calc import filters
from openquake.hazardlib.geo.geodetic import geodetic_distance
from openquake.hazardlib.gsim_lt import GsimLogicTree

from hazdur.base.engine_types import Cmaker, Oq, SiteCollection
from hazdur.base.errors import HazdurError

_MARK = "hazdur_corrections"  # kept with the job's settings, so it reaches the datastore and the workers
_FROM_SECTIONS = {"rrup", "rjb", "rx", "ry0", "clon", "clat", "clon_clat"}
_SLACK_KM = 10.0


class NoFields(HazdurError):
    """The engine stored no value at all. Its own message blames a setting that the job need not have."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "every value of every field is 0: the shaking is below the model's intensity floor (the GSIM option "
            "min_intensity), below the job's minimum_intensity, or beyond its maximum_distance"
        )


def apply(oq: Oq) -> None:
    """Turn the corrections on for a job's settings."""
    setattr(oq, _MARK, True)
    distances = getattr(oq, "maximum_distance", None)
    if hasattr(distances, "as_written"):
        _cut_at_minimum_magnitude(distances, oq.minimum_magnitude)


def applies(oq: Oq) -> bool:
    """Whether a job's settings have the corrections on."""
    return bool(getattr(oq, _MARK, False))  # a datastore gives it back as 1


def _cut_at_minimum_magnitude(distances: Any, minimum_magnitude: dict[str, float]) -> None:
    """Start each region's maximum_distance at its own minimum magnitude.

    The engine cuts the regions in no fixed order, and one that has no distance of its own may get the default as
    already cut at a larger magnitude.
    """
    written = distances.as_written
    default = written.get("default") or max(written.values(), key=lambda pairs: max(km for _, km in pairs))
    for region in list(distances):
        pairs = written.get(region, default)
        least = filters.getdefault(minimum_magnitude, region)
        if least > pairs[0][0]:
            at_least = float(filters.magdepdist(pairs)(least))
            pairs = [(least, at_least), *(pair for pair in pairs if pair[0] > least)]
        distances[region] = pairs


def tree_by_region(oq: Oq, regions: Collection[str]) -> Any:
    """The tree for `gsim =`, with a branch set for each region.

    The engine's has one for them all, and then finds none of the settings that are given by region.
    """
    branch_sets = []
    for number, region in enumerate(sorted(regions), 1):
        model = [Node("uncertaintyModel", text=str(oq.gsim)), Node("uncertaintyWeight", text="1.0")]
        branch = Node("logicTreeBranch", {"branchID": f"b{number}"}, nodes=model)
        attributes = {"applyToTectonicRegionType": region, "branchSetID": f"bs{number}", "uncertaintyType": "gmpeModel"}
        branch_sets.append(Node("logicTreeBranchSet", attributes, nodes=[branch]))
    tree = Node("logicTree", {"logicTreeID": "lt1"}, nodes=branch_sets)
    return GsimLogicTree(oq.inputs["job_ini"], sorted(regions), ltnode=tree)


def quantile_curve(quantile: float, curves: Any, weights: Any = None) -> np.ndarray:
    """A quantile over the realizations that have weight. The engine interpolates towards the others too."""
    if weights is not None:
        weighted = np.asarray(weights) > 0
        curves, weights = np.asarray(curves)[weighted], np.asarray(weights)[weighted]
    return stats.quantile_curve(quantile, curves, weights)


def with_weighted_quantiles(statistics: dict[str, Callable[..., Any]], oq: Oq) -> dict[str, Callable[..., Any]]:
    """The engine's statistics by name, with ours for the quantiles."""
    return statistics | {f"quantile-{q}": functools.partial(quantile_curve, q) for q in oq.quantiles}


def with_every_distance(
    contexts: Callable[..., Any], cmaker: Cmaker, same_mag_rups: Any, sites: SiteCollection, src_id: int
) -> Iterator[Any]:
    """The contexts of multi-fault ruptures. The engine leaves at 0 the distances that no one section gives."""
    missing = cmaker.REQUIRES_DISTANCES - _FROM_SECTIONS
    for rupture in same_mag_rups:
        for context in contexts(cmaker, [rupture], sites, src_id):
            near = sites.filter(np.isin(sites.sids, context.sids))
            for name in missing:
                context[name] = filters.get_distances(rupture, near, name)
            yield context


def _extent(ruptures: Any) -> np.ndarray:
    """How far, in km, any part of a stored rupture can be from its hypocentre along the surface."""
    lon, lat = ruptures["hypo"][..., 0], ruptures["hypo"][..., 1]
    corners = [(ruptures[x], ruptures[y]) for x in ("minlon", "maxlon") for y in ("minlat", "maxlat")]
    return np.max([geodetic_distance(lon, lat, *corner) for corner in corners], axis=0)


def ruptures_in_reach(ruptures: np.ndarray, sites: SiteCollection, oq: Oq) -> np.ndarray:
    """The ruptures that may be within maximum_distance of a site, each with a count of such sites.

    With over ten sites the engine applies a fixed table of distances instead, such as 200 km at magnitude 6.
    """
    by_region = [oq.maximum_distance(region)(ruptures["mag"]) for region in oq.maximum_distance]
    reach = np.max(by_region, axis=0) + _extent(ruptures) + ruptures["hypo"][:, 2] + _SLACK_KM
    hypocentres = filters.spherical_to_cartesian(*ruptures["hypo"].T)
    counts = filters.KDTree(sites.xyz).query_ball_point(hypocentres, reach, return_length=True)
    if not counts.any():
        raise RuntimeError("no rupture is within maximum_distance of a site")
    near = ruptures[counts > 0]
    near["nsites"] = counts[counts > 0]
    return near


def sites_in_reach(source_filter: Any, rupture: Any, *_: object) -> np.ndarray:
    """The numbers of the sites that may be within maximum_distance of a rupture.

    The engine takes the hypocentre for the rupture's middle, and so loses sites beyond the far end of a long one.
    """
    lon, lat, depth = rupture["hypo"]
    reach = source_filter.integration_distance(rupture["mag"]) + _extent(rupture) + depth + _SLACK_KM
    return source_filter._close_sids(lon, lat, depth, reach)
