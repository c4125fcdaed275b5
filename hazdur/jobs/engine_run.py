"""A job through the engine's own calculator, and its results out of the datastore."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr
from openquake.baselib import config
from openquake.calculators import base
from openquake.commonlib import dbapi, logs
from openquake.server.db import actions

from hazdur.base import limits
from hazdur.hazard.result import Imt, site_coords
from hazdur.jobs.job import Job, engine_errors


@contextmanager
def calculation(job: Job, changes: Mapping[str, str]) -> Iterator[Any]:
    """Run the job as `oq run` would, and yield its datastore. It stays among the engine's calculations."""
    with engine_errors(job.path):
        database = os.path.expanduser(config.dbserver.file)
        if config.dbserver.host == "127.0.0.1" and not os.path.exists(database):
            os.makedirs(os.path.dirname(database), exist_ok=True)
            actions.upgrade_db(dbapi.db)
        os.makedirs(logs.get_datadir(), exist_ok=True)
        context = logs.init({**job.copied_params(), **changes}, log_file=os.devnull)
        calculator, status = base.calculators(context.get_oqparam(), context.calc_id), "failed"
        try:
            calculator.run()
            status = "complete"
            yield calculator.datastore
        finally:
            calculator.datastore.close()
            logs.dbcmd("finish", context.calc_id, status)


def curves(store: Any, quantiles: np.ndarray) -> np.ndarray:
    """The mean curves and then each quantile's: (statistics, sites, types, levels)."""
    if "hcurves-stats" not in store:  # one realization
        return np.repeat(store["hcurves-rlzs"][:, :1].swapaxes(0, 1), 1 + len(quantiles), axis=0)
    names = list(store["oqparam"].hazard_stats())
    wanted = [names.index(name) for name in ("mean", *(f"quantile-{q}" for q in quantiles.tolist()))]
    return store["hcurves-stats"][:].swapaxes(0, 1)[wanted]


def fields(store: Any, imts: list[Imt]) -> xr.Dataset:
    """Every event's values at every site. What the engine did not store, being below a floor or out of reach, is 0."""
    sites, events = store["sitecol"].complete, np.sort(store["events"][:], order="id")
    shape = len(events), len(sites), len(imts)
    limits.check(np.prod(shape, dtype=float), limits.DRAWN_VALUES, "events times sites times types", "use `oq export`")
    values = np.zeros(shape, np.float32)
    if "gmf_data/eid" in store:
        rows, columns = np.searchsorted(events["id"], store["gmf_data/eid"][:]), store["gmf_data/sid"][:]
        for m, imt in enumerate(imts):
            values[rows, columns, m] = store[f"gmf_data/{imt.name}"][:]
    ruptures = np.sort(store["ruptures"][:], order="id")
    coords = site_coords(sites.lons, sites.lats) | {
        "sample": events["id"].astype(np.int64),
        "realization": ("sample", events["rlz_id"].astype(np.int64)),
        "magnitude": ("sample", ruptures["mag"][np.searchsorted(ruptures["id"], events["rup_id"])]),
    }
    result = xr.Dataset(coords=coords)
    spectral = sorted((imt.frequency, m) for m, imt in enumerate(imts) if imt.frequency)
    if spectral:
        frequencies, order = zip(*spectral, strict=True)
        result.coords["frequency"] = "frequency", list(frequencies), {"units": "Hz"}
        attrs = {"units": "s", "long_name": "strong-motion duration"}
        result["duration"] = ("sample", "site", "frequency"), values[..., list(order)], attrs
    for m, imt in enumerate(imts):
        if not imt.frequency:
            result[imt.name] = ("sample", "site"), values[..., m], {"units": imt.units, "long_name": imt.name}
    return result
