"""The sites of a new site model: those of a box, or of a job with the advice for that job; and which are at sea."""

import math
import os
import warnings
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from hazdur.base import limits
from hazdur.base.box import Box
from hazdur.base.errors import HazdurWarning
from hazdur.base.sphere import EARTH_RADIUS, unit_vectors, wrapped
from hazdur.base.text import PathLike
from hazdur.calculator.job.job import Job
from hazdur.calculator.job.site_model import ASSOCIATION_KM
from hazdur.calculator.job.site_table import Columns
from hazdur.output.geography import Geography

_KM_PER_DEGREE = math.radians(EARTH_RADIUS)
_SHORE_ERROR = 1.0  # km
_TILE = 2.0  # degrees; the shoreline of a larger area leaves out more islands
_TABLE = "site_model_file"
_PLACING = ("sites", "sites_csv", "sites_file", "region", "exposure_file")
# Left in a job, each of these would place other sites than the table's, or override its values.
_REPLACED = (
    *("sites", "siteid", "sites_csv", "sites_file", "region", "region_constraint", "region_grid_spacing"),
    *("override_vs30", "prefer_global_site_params"),
)
_NOT_FROM_REFERENCES = ("sids", "lon", "lat", "depth", "vs30", "vs30measured", "z1pt0", "z2pt5")
_OF_THE_ROW_ITSELF = ("lon", "lat", "site_name", "custom_site_id")


def sites_in_box(box: Box, spacing: float) -> Columns:
    """Rows of sites `spacing` km apart, on meridians that are as far apart in the middle of the box."""
    north_step = spacing / _KM_PER_DEGREE
    east_step = north_step / math.cos(math.radians((box.south + box.north) / 2))
    columns, rows = 1 + (box.east - box.west) / east_step, 1 + (box.north - box.south) / north_step
    limits.check(min(columns * rows, 1e18), limits.SITES, "sites in the box", "--spacing is in km; raise it")
    lon, lat = np.meshgrid(
        box.west + east_step * np.arange(int(columns)), box.south + north_step * np.arange(int(rows))
    )
    return {"lon": wrapped(lon.ravel()).round(5).tolist(), "lat": lat.ravel().round(5).tolist()}


def at_sea(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Which sites are on the sea or a lake, and too far from its shore for that to be an error of the shoreline."""
    wet = np.ones(len(lon), bool)
    corners, tile_of = np.unique(np.floor(np.column_stack([lon, lat]) / _TILE) * _TILE, axis=0, return_inverse=True)
    for number, (west, south) in enumerate(corners):
        shores = Geography.within((west, west + _TILE, south, south + _TILE))
        here = np.flatnonzero(tile_of.ravel() == number)
        north = _SHORE_ERROR / _KM_PER_DEGREE
        east = north / max(math.cos(math.radians(south)), 0.1)
        for step_east, step_north in ((0, 0), (east, 0), (-east, 0), (0, north), (0, -north)):
            wet[here] &= ~shores.on_land(lon[here] + step_east, lat[here] + step_north)
    return wet


def sites_of_job(path: PathLike, output: PathLike) -> tuple[Columns, str]:
    """A job's sites with their names and every column of its site table, and the advice for using `output`."""
    written: dict[str, str] = {}

    def places_only(settings: dict[str, str]) -> None:
        written.update(settings)
        settings.pop("override_vs30", None)
        if any(settings.get(name) for name in _PLACING):
            settings.pop(_TABLE, None)
        elif not settings.get("exposure_file"):  # a spacing that is left over would make a grid of the table
            settings.pop("region_grid_spacing", None)
        if not settings.get(_TABLE):  # the engine lays out no site without these; they are not used
            settings.setdefault("reference_vs30_value", "760")
            settings.setdefault("reference_depth_to_1pt0km_per_sec", "40")
            settings.setdefault("reference_depth_to_2pt5km_per_sec", "2")

    with Job(path, places_only) as job:
        labels = job.site_coords()
        sites = {name: np.asarray(label[1]).tolist() for name, label in labels.items() if name in _OF_THE_ROW_ITSELF}
        array = job.sites.array
        others = [name for name in array.dtype.names if name not in _NOT_FROM_REFERENCES]
        sites |= {name: _plain(array[name]) for name in others if array[name].astype(bool).any()}
        table = job.site_table or job.named_site_table(written.get(_TABLE, ""))
        reach = 1.414 * job.oq.region_grid_spacing if job.oq.region_grid_spacing else ASSOCIATION_KM
        advice = next_step(os.path.relpath(output, job.path.parent), written)
    return sites | _nearest_rows(table, sites, reach, job.path), advice


def next_step(table: str, settings: dict[str, str] | None = None) -> str:
    """How to make a job use a site model. Without the job's `settings`, every one that could be in the way is named."""
    if settings is None:
        return f"next: in the job, set {_TABLE} = {table}, and delete any sites, region and region_grid_spacing"
    in_the_way = [name for name in _REPLACED if settings.get(name)]
    deletions = f", and delete {' and '.join(in_the_way)}" if in_the_way else ""
    return f"next: in the job, set {_TABLE} = {Path(table).as_posix()}{deletions}"


def _plain(column: np.ndarray) -> list:
    return column.astype(str if column.dtype.kind == "S" else float).tolist()


def _nearest_rows(table: Columns, sites: Columns, reach: float, job: Path) -> Columns:
    """Each site's values from the table's nearest row, as a run would take them. `reach` is in km."""
    names = [name for name in table if name not in _OF_THE_ROW_ITSELF]
    if not names:
        return {}
    rows = KDTree(EARTH_RADIUS * unit_vectors(table["lon"], table["lat"]))
    distances, nearest = rows.query(EARTH_RADIUS * unit_vectors(sites["lon"], sites["lat"]))
    if (distances > reach).any():
        message = (
            f"{job}: {(distances > reach).sum():,} of {len(distances):,} sites are up to {distances.max():.0f} km from "
            f"the nearest row of its site table, from which they take {', '.join(names)}"
        )
        warnings.warn(message, HazdurWarning, stacklevel=3)
    return {name: np.array(table[name])[nearest].tolist() for name in names}
