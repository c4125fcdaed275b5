"""Curves and fields out of the engine's datastore. What it did not compute is never taken for 0."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base import limits
from hazdur.base.engine_types import Datastore
from hazdur.base.errors import HazdurError
from hazdur.calculator.job.describe import describe_imt

_ROWS_AT_ONCE = 1_000_000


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
        part = slice(start, start + _ROWS_AT_ONCE)
        site_numbers = store["gmf_data/sid"][part]
        kept = np.isin(site_numbers, sites)
        rows = np.searchsorted(events["id"], store["gmf_data/eid"][part][kept])
        columns = np.searchsorted(sites, site_numbers[kept])
        for m, name in enumerate(names):
            values[rows, columns, m] = store[f"gmf_data/{name}"][part][kept]
    return values, events
