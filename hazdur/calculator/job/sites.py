"""The sites that `oq` would use for a job, in its order, and their names."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from openquake.baselib import hdf5, performance
from openquake.commonlib import readinput
from openquake.hazardlib import site as engine_site

from hazdur.base import limits
from hazdur.base.engine_types import Datastore, Gsim, Oq, SiteCollection
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.calculator.job import parent
from hazdur.calculator.job.site_model import ASSOCIATION_KM
from hazdur.models.prediction.inputs import INPUTS, check_basin_depth
from hazdur.plugin import checks
from hazdur.plugin.gsims import Adapter

Readers = Callable[[str], str]  # names the models that read a site input


def check_grid(oq: Oq, job: Path) -> None:
    """Refuse a grid of too many sites before the engine lays it out."""
    if not (oq.region and oq.region_grid_spacing):
        return
    lon, lat = np.array(re.findall(r"(-?[\d.e-]+) (-?[\d.e-]+)", oq.region), float).T
    width = min(np.ptp(lon), np.ptp(lon % 360)) * np.cos(np.radians(lat.mean()))
    count = width * np.ptp(lat) * (111.2 / oq.region_grid_spacing) ** 2
    limits.check(count, limits.SITES, f"{job}: sites in the region", "region_grid_spacing is in km; raise it")


def required_inputs(oq: Oq, gsims: Sequence[Gsim], job: Path) -> list[str]:
    """The site columns that the job's own models and `gsims` read. One that the job lacks is refused."""
    columns = checks.available_columns(oq)
    needed = set(oq.req_site_params)
    for gsim in gsims:
        needed |= checks.site_columns(oq, gsim) if isinstance(gsim, Adapter) else gsim.REQUIRES_SITES_PARAMETERS
        for name in sorted(gsim.REQUIRES_SITES_PARAMETERS - columns - {"vs30measured", "backarc", "lon", "lat"}):
            setting = engine_site.param.get(name)
            if setting not in vars(oq):
                fix = f"set {setting} in it" if str(setting).startswith("ref") else "add that column to its site model"
                raise HazdurError(f"{job}: {type(gsim).__name__} needs {name}; {fix}")
    return sorted(needed)


def site_collection(oq: Oq, scratch: Path, job: Path) -> SiteCollection:
    """The engine's site collection, after the steps by which its calculators finish one."""
    with hdf5.File(str(scratch / "sites.hdf5"), "w") as store:
        performance.init_performance(store)
        sites = parent.sites(oq) if oq.hazard_calculation_id else None
        if sites is None or oq.sites or "site_model" in oq.inputs or oq.region_grid_spacing:
            sites = _own_sites(oq, store, sites, job)
        if "exposure" in oq.inputs:
            sites = readinput.get_sitecol_assetcol(oq, sites, (), store)[0]
            sites.make_complete()
        if "site_model" in oq.inputs:
            _lay_on_site_model(sites, oq, store)
    return _for_each_vs30(sites, oq) if oq.override_vs30 else sites


def _own_sites(oq: Oq, store: Datastore, inherited: Any, job: Path) -> SiteCollection:
    if not (oq.sites or oq.region_grid_spacing or {"site_model", "exposure"} & oq.inputs.keys()):
        raise HazdurError(f"{job}: has no sites; set sites, site_model_file, or region with region_grid_spacing")
    sites = readinput.get_site_collection(oq, store)
    if inherited is not None and "site_model" not in oq.inputs:
        sites.assoc(inherited.array, ASSOCIATION_KM, "warn")
    return sites


def _lay_on_site_model(sites: SiteCollection, oq: Oq, store: Datastore) -> None:
    if oq.prefer_global_site_params and not np.isnan(oq.reference_vs30_value):
        sites.set_global_params(oq)
    elif oq.region_grid_spacing:
        sites.assoc(readinput.get_site_model(oq, store), oq.region_grid_spacing * 1.414, "warn")
    else:
        sites.assoc(readinput.get_site_model(oq, store), ASSOCIATION_KM, "warn" if oq.siteid else "strict")


def _for_each_vs30(sites: SiteCollection, oq: Oq) -> SiteCollection:
    """Each site that has no Vs30 of its own, once for each value of override_vs30."""
    if len(sites) == 1:
        sites.add_col("vs30", float)
        sites.array["vs30"] = -999
    sites = sites.multiply(oq.override_vs30)
    sites.array["sids"] = np.arange(len(sites))
    if "z1pt0" in sites.array.dtype.names:
        sites.calculate_z1pt0()
    if "z2pt5" in sites.array.dtype.names:
        sites.calculate_z2pt5()
    return sites


def check_basin_depths(sites: SiteCollection, read: Sequence[str], job: Path, readers: Readers) -> None:
    """Catch z1pt0, which is in metres, and z2pt5, which is in kilometres, in each other's units."""
    columns = sites.array
    for name in ("z1pt0", "z2pt5"):
        if name not in read:
            continue
        if np.isnan(columns[name]).any():
            raise HazdurError(f"{job}: {readers(name)} needs {name}; set {engine_site.param[name]}")
        try:
            INPUTS[name].checked(columns[name])
            if name == "z1pt0" and "vs30" in read:
                check_basin_depth(columns[name], columns["vs30"])
        except HazdurError as error:
            raise HazdurError(f"{job}, {engine_site.param[name]} or its site model: {error}") from None


def warn_of_zero_inputs(oq: Oq, job: Path, readers: Readers) -> None:
    """Name the site inputs that a GSIM reads and the job does not give, which the engine fills with 0."""
    given = {*checks.available_columns(oq), *engine_site.param, "lon", "lat", "backarc", "ampcode", "ilabel"}
    for name in sorted(set(oq.req_site_params) - given):
        message = f"{job}: {readers(name)} reads {name}, which is 0 as in `oq`; give it in a site_model_file"
        warnings.warn(message, HazdurWarning, stacklevel=2)


def site_names(sites: SiteCollection, named: Mapping[tuple[float, float], str], oq: Oq) -> list[str]:
    """Each site's name, or "". Sites that differ only by override_vs30 are told apart by it."""
    named = dict(named)
    if oq.siteid:
        named |= {
            (round(point[0], 5), round(point[1], 5)): name for point, name in zip(oq.sites, oq.siteid, strict=True)
        }
    places = zip(np.round(sites.lons, 5).tolist(), np.round(sites.lats, 5).tolist(), strict=True)
    names = [named.get(place, "") for place in places]
    if len(oq.override_vs30) > 1:
        return [f"{name} Vs30 {vs30:g}".strip() for name, vs30 in zip(names, sites.vs30, strict=True)]
    return names
