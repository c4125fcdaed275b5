"""Curves and fields out of the engine's datastore, and the share of its events that lie outside the models' data.

What the engine did not compute is never taken for 0.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr
from openquake.hazardlib.calc.filters import get_distances
from openquake.hazardlib.contexts import KNOWN_DISTANCES
from openquake.hazardlib.source.rupture import get_ebr

from hazdur.base import limits
from hazdur.base.engine_types import Datastore, FullTree, Gsim, SiteCollection
from hazdur.base.errors import HazdurError
from hazdur.calculator.job.describe import describe_imt
from hazdur.calculator.sources.inventory import REGION_STEP
from hazdur.models.prediction.derived import derive
from hazdur.models.prediction.floored import ModelInputs
from hazdur.models.prediction.interface import AnyModel
from hazdur.plugin.gsims import Adapter, input_names
from hazdur.plugin.inputs import engine_name, read_values
from hazdur.sums.ranges import RangeTally, warn_of_share

_ROWS_AT_ONCE = 1_000_000
_OUTSIDE = "share of the events with shaking at the site that are outside the models' data"


def curves(store: Datastore, quantiles: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The mean curves and then each quantile's: (statistics, sites, types, levels). `shape` is (types, levels)."""
    if "hcurves-stats" in store:
        names = list(store["oqparam"].hazard_stats())
        wanted = [names.index(name) for name in ("mean", *(f"quantile-{q}" for q in quantiles.tolist()))]
        return store["hcurves-stats"][:].swapaxes(0, 1)[wanted]
    if "gmf_data/eid" in store and not len(store["gmf_data/eid"]):  # the fields were drawn, and all are 0
        return np.zeros((1 + len(quantiles), len(store["sitecol"]), *shape), np.float32)
    raise HazdurError("the engine computed no hazard curves; run the job with `oq` to see why")


def fields(store: Datastore, site_coords: Mapping[str, Any]) -> xr.Dataset:
    """Every event's values at every site. The engine leaves out what is below a floor or out of reach, which is 0."""
    if "gmf_data/eid" not in store:
        raise HazdurError("the engine computed no fields; set ground_motion_fields = true and intensity_measure_types")
    imts = [describe_imt(name) for name in store["oqparam"].get_primary_imtls()]
    values, events = _values(store, [imt.name for imt in imts])
    ruptures = np.sort(store["ruptures"][:], order="id")
    event_coords = {
        "sample": events["id"].astype(np.int64),
        "realization": ("sample", events["rlz_id"].astype(np.int64)),
        "magnitude": ("sample", ruptures["mag"][np.searchsorted(ruptures["id"], events["rup_id"])]),
    }
    result = xr.Dataset(coords={**site_coords, **event_coords})
    spectral = sorted((m for m, imt in enumerate(imts) if imt.frequency), key=lambda m: imts[m].frequency or 0)
    if spectral:
        result.coords["frequency"] = "frequency", [imts[m].frequency for m in spectral], {"units": "Hz"}
        attrs = {"units": "s", "long_name": "strong-motion duration"}
        result["duration"] = ("sample", "site", "frequency"), values[..., spectral], attrs
    for m, imt in enumerate(imts):
        if not imt.frequency:
            result[imt.name] = ("sample", "site"), values[..., m], {"units": imt.units, "long_name": imt.name}
    return result


def _values(store: Datastore, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The values (events, sites, types), and the events. The sites are those computed, so no recording stations."""
    sites, events = store["sitecol"].sids, np.sort(store["events"][:], order="id")
    shape = len(events), len(sites), len(names)
    limits.check(np.prod(shape, dtype=float), limits.DRAWN_VALUES, "events times sites times types", "use `oq export`")
    values = np.zeros(shape, np.float32)
    for start in range(0, len(store["gmf_data/sid"]), _ROWS_AT_ONCE):
        chunk = slice(start, start + _ROWS_AT_ONCE)
        site_numbers = store["gmf_data/sid"][chunk]
        kept = np.isin(site_numbers, sites)
        rows = np.searchsorted(events["id"], store["gmf_data/eid"][chunk][kept])
        columns = np.searchsorted(sites, site_numbers[kept])
        for m, name in enumerate(names):
            values[rows, columns, m] = store[f"gmf_data/{name}"][chunk][kept]
    return values, events


def outside_share(store: Datastore, full_tree: FullTree, fields: xr.Dataset) -> dict[str, Any]:
    """The variable `outside_share`, over the sites. It is left out if no model of the job states a range.

    It is NaN at a site that no event shakes, or that is shaken under a model which states no range.
    """
    regions = list(full_tree.gsim_lt.values)
    gsims = [realization.gsim_rlz.value for realization in full_tree.get_realizations()]
    if not any(_has_ranges(gsim) for of_region in full_tree.gsim_lt.values.values() for gsim in of_region):
        return {}
    sites = store["sitecol"]
    shaken = _shaken(fields)
    realizations = fields["realization"].values
    outside = np.zeros(len(sites))
    tallies: dict[str, tuple[AnyModel, RangeTally]] = {}
    for record, rupture, events in _ruptures(store, regions):
        for realization in np.unique(realizations[events]):
            gsim = gsims[realization][record["trt_smr"] // REGION_STEP]
            counts = shaken[events[realizations[events] == realization]].sum(0)
            if not counts.any():
                continue
            if not _has_ranges(gsim):
                outside[counts > 0] = np.nan
                continue
            _, tally = tallies.setdefault(gsim.floored.model.name, (gsim.floored.model, RangeTally()))
            near = np.flatnonzero(counts)
            values = _inputs(gsim, rupture, sites.filter(counts > 0))
            outside[near] += counts[near] * tally.add(ModelInputs(gsim.floored.model, near, 1.0, values))
    total = shaken.sum(0)
    share = (outside / np.where(total > 0, total, np.nan)).astype(np.float32)
    warn_of_share(share, tallies.values(), "the shaking")
    return {"outside_share": ("site", share, {"units": "1", "long_name": _OUTSIDE})}


def _has_ranges(gsim: Gsim) -> bool:
    return isinstance(gsim, Adapter) and bool(gsim.floored.model.ranges)


def _shaken(fields: xr.Dataset) -> np.ndarray:
    """Whether each event has any value above 0 at each site: (events, sites)."""
    shape = fields.sizes["sample"], fields.sizes["site"], -1
    return np.any([(draws.values.reshape(shape) > 0).any(-1) for draws in fields.data_vars.values()], axis=0)


def _ruptures(store: Datastore, regions: list[str]) -> Iterator[tuple[Any, Any, np.ndarray]]:
    """Each rupture's record, the rupture itself, and the places of its events among those of the fields."""
    rupture_of_event = np.sort(store["events"][:], order="id")["rup_id"]
    order = np.argsort(rupture_of_event, kind="stable")
    ids, firsts = np.unique(rupture_of_event[order], return_index=True)
    records = np.sort(store["ruptures"][:], order="id")
    geometries = store["rupgeoms"][:]
    for record, events in zip(records[np.searchsorted(records["id"], ids)], np.split(order, firsts[1:]), strict=False):
        region = regions[record["trt_smr"] // REGION_STEP]
        yield record, get_ebr(record, geometries[record["geom_id"]], region).rupture, events


def _inputs(gsim: Adapter, rupture: Any, sites: SiteCollection) -> dict[str, Any]:
    """What the GSIM's model reads for one rupture at some sites, and the depth by which it is judged."""
    of_rupture = {"mag": rupture.mag, "hypo_depth": rupture.hypocenter.depth, "rake": rupture.rake}
    values = {}
    for name in input_names(gsim, sites.array.dtype.names) | {"depth"}:
        theirs = engine_name(name)
        if theirs in of_rupture:
            values[name] = round(float(of_rupture[theirs]), 5)  # it was stored in single precision
        elif theirs == "ztor":
            values[name] = rupture.surface.get_top_edge_depth()
        elif theirs in KNOWN_DISTANCES:
            values[name] = get_distances(rupture, sites, theirs)
        else:
            values |= read_values(sites.array, [name])
    return derive(gsim.floored.complete(values), gsim.floored.model.needs)
