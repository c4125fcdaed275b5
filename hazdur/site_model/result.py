"""The table of a site model: its columns, where the value at each site comes from, and its file.

vs30 (m/s)              from the first grid that covers the site, or else the default, or else the job's table
z1pt0 (m), z2pt5 (km)   from the first grid, or else the job's table, or else California's mean for the Vs30
vs30measured            as in the job's table if the Vs30 is that table's, and otherwise 0

Every other column of the job's table is kept.
"""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hazdur.base.atomic import atomic_file
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.text import PathLike
from hazdur.calculator.job.site_model import DEPTH_FROM_VS30
from hazdur.calculator.job.site_table import Columns, are_engine_ids, names_file, write_names, write_sites
from hazdur.site_model.grids import read_grid
from hazdur.site_model.request import SiteModelRequest
from hazdur.site_model.sites import at_sea

_THINNEST_COVER = 5.0  # m; a job takes a thinner one on soft ground for a depth in km
_DECIMALS = {"vs30": 1, "z1pt0": 1, "z2pt5": 4}


def write_table(sites: Columns, request: SiteModelRequest) -> list[str]:
    """Write the engine's site model for the `sites` that are on land. Returns notes on where its values came from."""
    output, overwrite, default_vs30 = Path(request.path), request.overwrite, request.default_vs30
    if default_vs30 is None and not request.vs30 and "vs30" not in sites:
        raise HazdurError("there is no Vs30; give a grid with --vs30, or one value with --default-vs30")
    notes: list[str] = []
    with atomic_file(output, overwrite=overwrite) as file:
        table = _on_land({name: np.array(column) for name, column in sites.items()}, notes)
        _forget_implied_depths(table)
        table = _with_vs30(table, _from_grids(table, "vs30", request.grids("vs30"), notes), default_vs30, notes)
        for name in DEPTH_FROM_VS30:
            table[name] = _depths(table, name, request.grids(name), notes)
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


def _on_land(table: dict[str, np.ndarray], notes: list[str]) -> dict[str, np.ndarray]:
    wet = at_sea(table["lon"], table["lat"])
    if wet.all():
        raise HazdurError("every site is at sea; give longitude before latitude, with west negative")
    if wet.any():
        notes.append(f"dropped, at sea or on a lake: {_some(table, wet)}")
    return _only(table, ~wet)


def _from_grids(table: dict[str, np.ndarray], name: str, files: Sequence[PathLike], notes: list[str]) -> np.ndarray:
    """Each site's value in the first grid that covers it; NaN where none does."""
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


def _from_job(table: dict[str, np.ndarray], name: str) -> np.ndarray:
    """A column of the job's table. NaN where it has no value."""
    values = table.get(name, np.full(len(table["lon"]), np.nan))
    return np.where(values >= 0, values, np.nan)


def _or_from_job(values: np.ndarray, of_job: np.ndarray, name: str, notes: list[str]) -> np.ndarray:
    """The `values`, with those of the job's table in their gaps. Notes where those were kept, and where replaced."""
    kept = np.isnan(values) & ~np.isnan(of_job)
    replaced = np.abs(values - of_job) > 10.0 ** -_DECIMALS[name]
    if kept.any():
        notes.append(f"{name} at {kept.sum():,} sites: kept from the job's own table")
    if replaced.any():
        _warn(f"the {name} of the job's own table is replaced at {replaced.sum():,} of {len(of_job):,} sites")
    return np.where(kept, of_job, values)


def _forget_implied_depths(table: dict[str, np.ndarray]) -> None:
    """A depth that is just the mean for the table's Vs30, as in an earlier site model, must follow a new Vs30."""
    vs30 = _from_job(table, "vs30")
    for name in DEPTH_FROM_VS30.keys() & table.keys():
        implied = DEPTH_FROM_VS30[name](vs30, np.full(len(vs30), "USA"))
        is_implied = np.isclose(table[name], implied, rtol=2e-3, atol=10.0 ** -_DECIMALS[name])
        if name == "z1pt0":
            is_implied |= (table[name] == 0) & (implied <= _THINNEST_COVER)
        table[name] = np.where(is_implied, np.nan, table[name])


def _with_vs30(
    table: dict[str, np.ndarray], sampled: np.ndarray, default: float | None, notes: list[str]
) -> dict[str, np.ndarray]:
    """The sites that have a Vs30: from a grid, or else the default, or else the job's, which alone may be measured."""
    if default is not None and np.isnan(sampled).any():
        notes.append(f"vs30 at {np.isnan(sampled).sum():,} sites: the default, {default:g} m/s")
        sampled = np.nan_to_num(sampled, nan=default)
    of_table = _from_job(table, "vs30")
    vs30 = _or_from_job(sampled, of_table, "vs30", notes)
    table = table | {"vs30": vs30, "vs30measured": np.where(vs30 == of_table, table.get("vs30measured", 0.0), 0.0)}
    lacking = np.isnan(vs30)
    if lacking.all():
        raise HazdurError("no site is on a Vs30 grid; give one that covers them, or --default-vs30")
    if lacking.any():
        _warn(f"dropped, on land but on no Vs30 grid: {_some(table, lacking)}; --default-vs30 keeps them")
    return _only(table, ~lacking)


def _depths(table: dict[str, np.ndarray], name: str, files: Sequence[PathLike], notes: list[str]) -> np.ndarray:
    """A basin depth. A site that has none gets the mean for its Vs30, since some GSIMs need one."""
    values = _from_grids(table, name, files, notes)
    values = _or_from_job(values, _from_job(table, name), name, notes)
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
