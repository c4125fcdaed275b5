"""What a job takes from the calculation that its hazard_calculation_id names."""

import logging
import sqlite3
from pathlib import Path
from typing import Any

from openquake.commonlib import datastore, dbapi
from openquake.hazardlib.source_group import read_csm

from hazdur.base import inputs
from hazdur.base.engine_types import CompositeModel, Oq, SiteCollection
from hazdur.base.errors import HazdurError
from hazdur.calculator.job.site_table import Columns

log = logging.getLogger("hazdur")
_PLACING = ("sites", "siteid", "region", "region_grid_spacing", "tile_spec", "override_vs30")  # its sites show these
_NOT_INHERITED = ("ground_motion_fields", "mags_by_trt", "rlz_index", "prefer_global_site_params", *_PLACING)
_NOT_INPUTS = ("sids", "custom_site_id")


def locate(written: str, folder: Path, job: Path) -> int | str:
    """The number or the file of a parent calculation that exists."""
    if written.endswith(".ini"):
        raise HazdurError(
            f"{job}: hazard_calculation_id names the job {written}; run that with `oq`, and give its number instead"
        )
    try:
        parent = str(folder / written) if written.endswith(".hdf5") else int(written)
        with datastore.read(parent) as store:
            inputs.note(store.filename)
            return parent if isinstance(parent, str) else int(store.calc_id)
    except (OSError, ValueError, LookupError, dbapi.NotFound, sqlite3.Error):
        raise HazdurError(
            f"{job}: hazard_calculation_id is {written}, but there is no such calculation in "
            f"{datastore.get_datadir()}; run the parent job with `oq` and give its number, or remove the setting"
        ) from None


def settings(oq: Oq) -> Any:
    """The parent's own settings."""
    with datastore.read(oq.hazard_calculation_id) as store:
        return store["oqparam"]


def inherit(oq: Oq) -> None:
    """Fill in the settings that the job leaves to its parent."""
    theirs = settings(oq)
    for name, value in vars(theirs).items():
        if name not in vars(oq) and name not in _NOT_INHERITED:
            setattr(oq, name, value)
    oq.req_site_params = sorted({*oq.req_site_params, *theirs.req_site_params})


def sites(oq: Oq) -> SiteCollection:
    """The parent's site collection, or None if it has none."""
    with datastore.read(oq.hazard_calculation_id) as store:
        return store["sitecol"].complete if "sitecol" in store else None


def site_table(parent: int | str) -> Columns:
    """The parent's sites as a site table."""
    with datastore.read(parent) as store:
        if "sitecol" not in store:
            return {}
        array = store["sitecol"].complete.array
    columns = {name: array[name] for name in array.dtype.names if name not in _NOT_INPUTS}
    return {name: cells.astype(str if cells.dtype.kind == "S" else float).tolist() for name, cells in columns.items()}


def site_names(oq: Oq) -> dict[tuple[float, float], str]:
    """The names that a user gave the parent's sites. The engine makes up geohashes for those that have none."""
    parent_sites = sites(oq)
    if parent_sites is None or "custom_site_id" not in parent_sites.array.dtype.names:
        return {}
    rows = zip(
        parent_sites.lons.tolist(),
        parent_sites.lats.tolist(),
        parent_sites.array["custom_site_id"],
        parent_sites.geohash(8),
        strict=True,
    )
    return {(lon, lat): name.decode() for lon, lat, name, geohash in rows if name != geohash}


def sources(oq: Oq, job: Path) -> CompositeModel:
    """The parent's composite source model, with its logic trees."""
    if {"source_model", "source_model_logic_tree", "gsim_logic_tree"} & oq.inputs.keys():
        log.info("as in `oq`, the sources and models are the parent calculation's, not those that the job names")
    with datastore.read(oq.hazard_calculation_id) as store:
        if "_csm" not in store:
            raise HazdurError(
                f"{job}: its parent calculation (hazard_calculation_id) kept no sources; "
                "name a classical or preclassical one, or give the job its own"
            )
        composite = read_csm(store)
    oq.mags_by_trt = composite.get_mags_by_trt(oq.maximum_distance)
    return composite
