"""A site model from grids of Vs30 and basin depths."""

import math
import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from hazdur.base import limits
from hazdur.base.atomic import atomic_file
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.sphere import EARTH_RADIUS
from hazdur.base.text import PathLike
from hazdur.calculator.job.depths import DEPTH_FROM_VS30
from hazdur.calculator.job.site_table import Columns, are_engine_ids, names_file, write_names, write_sites
from hazdur.output.geography import Geography
from hazdur.site_model.grids import QUANTITIES, read_grid
from hazdur.usgs.box import Box
from hazdur.usgs.geometry import wrapped

_KM_PER_DEGREE = math.radians(EARTH_RADIUS)
_SHORE_ERROR = 1.0  # km
_TILE = 2.0  # degrees; the shoreline of a larger area leaves out more islands
_THINNEST_COVER = 5.0  # m; a job takes a thinner one on soft ground for a depth in km
_DECIMALS = {"vs30": 1, "z1pt0": 1, "z2pt5": 4}


def sites_in_box(edges: Sequence[float], spacing: float) -> Columns:
    """Rows of sites `spacing` km apart, on meridians that are as far apart in the middle of the box."""
    box = Box.checked(edges)
    if not 0 < spacing < math.inf:
        raise HazdurError(f"--spacing: {spacing:g} is not a distance; give the km between sites")
    north_step = spacing / _KM_PER_DEGREE
    east_step = north_step / math.cos(math.radians((box.south + box.north) / 2))
    columns, rows = 1 + (box.east - box.west) / east_step, 1 + (box.north - box.south) / north_step
    limits.check(min(columns * rows, 1e18), limits.SITES, "sites in the box", "--spacing is in km; raise it")
    lon, lat = np.meshgrid(
        box.west + east_step * np.arange(int(columns)), box.south + north_step * np.arange(int(rows))
    )
    return {"lon": wrapped(lon.ravel()).round(5).tolist(), "lat": lat.ravel().round(5).tolist()}


def write_site_model(
    sites: Columns,
    grids: Mapping[str, Sequence[PathLike]],
    output: PathLike,
    *,
    default_vs30: float | None = None,
    overwrite: bool = False,
) -> list[str]:
    """Write the engine's site model for the `sites` that are on land. Returns notes on where its values came from.

    `grids` has the files for each of vs30, z1pt0 and z2pt5; a site takes the first that has a value for it.
    Failing that it takes `default_vs30` (m/s), and then its own values in `sites`, whose other columns are all kept.
    """
    least, most = QUANTITIES["vs30"].largest
    if default_vs30 is not None and not least <= default_vs30 <= most:
        raise HazdurError(f"--default-vs30: {default_vs30:g} is not a Vs30; give {least:g} to {most:g} m/s")
    if default_vs30 is None and not grids.get("vs30") and "vs30" not in sites:
        raise HazdurError("there is no Vs30; give a grid with --vs30, or one value with --default-vs30")
    notes: list[str] = []
    with atomic_file(output, overwrite=overwrite) as file:
        table = _on_land({name: np.array(column) for name, column in sites.items()}, notes)
        _forget_implied_depths(table)
        table = _with_vs30(table, _sampled(table, "vs30", grids.get("vs30", ()), notes), default_vs30, notes)
        for name in DEPTH_FROM_VS30:
            table[name] = _depths(table, name, grids.get(name, ()), notes)
        table["z1pt0"][table["z1pt0"] <= _THINNEST_COVER] = 0
        for name, decimals in _DECIMALS.items():
            table[name] = table[name].round(decimals)
        columns = {name: column.tolist() for name, column in table.items()}
        write_sites(columns | _keep_names(columns, output, overwrite, notes), file)
    return [*notes, f"wrote {output}: {len(table['lon']):,} sites"]


def _only(table: dict[str, np.ndarray], wanted: np.ndarray) -> dict[str, np.ndarray]:
    return {name: column[wanted] for name, column in table.items()}


def _some(table: dict[str, np.ndarray], chosen: np.ndarray) -> str:
    """A count of sites, and the first few."""
    names = table.get("site_name", [""] * len(chosen))
    first = [str(names[i]) or f"{table['lon'][i]:g} {table['lat'][i]:g}" for i in np.flatnonzero(chosen)[:3]]
    return f"{chosen.sum():,} of {len(chosen):,} sites ({', '.join(first)}{', ...' if chosen.sum() > 3 else ''})"


def _at_sea(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """On the sea or a lake, and too far from its shore for that to be an error of the shoreline."""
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


def _on_land(table: dict[str, np.ndarray], notes: list[str]) -> dict[str, np.ndarray]:
    wet = _at_sea(table["lon"], table["lat"])
    if wet.all():
        raise HazdurError("every site is at sea; give longitude before latitude, with west negative")
    if wet.any():
        notes.append(f"dropped, at sea or on a lake: {_some(table, wet)}")
    return _only(table, ~wet)


def _sampled(table: dict[str, np.ndarray], name: str, files: Sequence[PathLike], notes: list[str]) -> np.ndarray:
    """NaN where no grid has a value."""
    lon, lat = table["lon"], table["lat"]
    values = np.full(len(lon), np.nan)
    for file in files:
        grid = read_grid(file, name, lon, lat)
        of_grid = grid.at(lon, lat)
        if np.isnan(of_grid).all():
            _warn(f"{file}: has no {name} at any of the sites; check its extent, and that west is negative")
        new = np.isnan(values) & ~np.isnan(of_grid)
        values[new] = of_grid[new]
        notes.append(f"{name} at {new.sum():,} sites: the nearest point of {file}, within {grid.reach:.2g} km")
    return values


def _own(table: dict[str, np.ndarray], name: str) -> np.ndarray:
    """A column of the user's own table. NaN where it has no value."""
    values = table.get(name, np.full(len(table["lon"]), np.nan))
    return np.where(values >= 0, values, np.nan)


def _or_own(values: np.ndarray, own: np.ndarray, name: str, notes: list[str]) -> np.ndarray:
    """The `values`, with the user's `own` in their gaps. Notes where those were kept, and where replaced."""
    kept = np.isnan(values) & ~np.isnan(own)
    replaced = np.abs(values - own) > 10.0 ** -_DECIMALS[name]
    if kept.any():
        notes.append(f"{name} at {kept.sum():,} sites: kept from the job's own table")
    if replaced.any():
        _warn(f"the {name} of the job's own table is replaced at {replaced.sum():,} of {len(own):,} sites")
    return np.where(kept, own, values)


def _forget_implied_depths(table: dict[str, np.ndarray]) -> None:
    """A depth that is just the mean for the table's Vs30, as in an earlier site model, must follow a new Vs30."""
    vs30 = _own(table, "vs30")
    for name in DEPTH_FROM_VS30.keys() & table.keys():
        implied = DEPTH_FROM_VS30[name](vs30, np.full(len(vs30), "USA"))
        is_implied = np.isclose(table[name], implied, rtol=2e-3, atol=10.0 ** -_DECIMALS[name])
        if name == "z1pt0":
            is_implied |= (table[name] == 0) & (implied <= _THINNEST_COVER)
        table[name] = np.where(is_implied, np.nan, table[name])


def _with_vs30(
    table: dict[str, np.ndarray], sampled: np.ndarray, default: float | None, notes: list[str]
) -> dict[str, np.ndarray]:
    """The sites that have a Vs30: from a grid, or else the default, or else their own, which alone may be measured."""
    if default is not None and np.isnan(sampled).any():
        notes.append(f"vs30 at {np.isnan(sampled).sum():,} sites: the default, {default:g} m/s")
        sampled = np.nan_to_num(sampled, nan=default)
    of_table = _own(table, "vs30")
    vs30 = _or_own(sampled, of_table, "vs30", notes)
    table = table | {"vs30": vs30, "vs30measured": np.where(vs30 == of_table, table.get("vs30measured", 0.0), 0.0)}
    lacking = np.isnan(vs30)
    if lacking.all():
        raise HazdurError("no site is on a Vs30 grid; give one that covers them, or --default-vs30")
    if lacking.any():
        _warn(f"dropped, on land but on no Vs30 grid: {_some(table, lacking)}; --default-vs30 keeps them")
    return _only(table, ~lacking)


def _depths(table: dict[str, np.ndarray], name: str, files: Sequence[PathLike], notes: list[str]) -> np.ndarray:
    """A basin depth. With neither a grid nor its own, a site gets the mean for the Vs30, as some GSIMs need one."""
    values = _sampled(table, name, files, notes)
    values = _or_own(values, _own(table, name), name, notes)
    lacking = np.isnan(values)
    if lacking.any():
        values[lacking] = DEPTH_FROM_VS30[name](table["vs30"][lacking], np.full(lacking.sum(), "USA"))
        notes.append(f"{name} at {lacking.sum():,} sites: the California mean for their Vs30")
    return values


def _keep_names(columns: Columns, output: PathLike, overwrite: bool, notes: list[str]) -> Columns:
    """The names as the engine's custom_site_id, if they fit it. If not, they are written beside the site model."""
    names = columns.get("site_name")
    fit = names is not None and columns.get("custom_site_id", names) == names and are_engine_ids(names)
    beside = names_file(output)
    if (names is not None and not fit) or beside.exists():  # one that is left over would name the new sites
        with atomic_file(beside, overwrite=overwrite) as file:
            write_names({"site_name": [""] * len(columns["lon"])} | columns, file)
        notes.append(f"wrote {beside}: the sites' names, which `oq` cannot take; keep it beside the site model")
    return {"custom_site_id": names} if names and fit else {}


def _warn(message: str) -> None:
    warnings.warn(message, HazdurWarning, stacklevel=3)
