"""A user's grid of Vs30 or of a basin depth, as a table, NetCDF or GeoTIFF, and its values at sites."""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from hazdur.base import limits
from hazdur.base.errors import HazdurError, HazdurWarning, fold
from hazdur.base.sphere import continuous, positions
from hazdur.base.tables import read_table
from hazdur.base.text import PathLike
from hazdur.site_model.cells import GridCells, picture_error
from hazdur.site_model.request import EVERY_NAME, QUANTITIES

CELLS = 25_000_000  # of a NetCDF grid, around the sites
LONGEST_REACH = 30.0  # km
_MARGIN = 0.5  # degrees of latitude that are read around the sites

_SIGNATURES = {b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"\x89HDF": "h5netcdf"}
_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # in both byte orders, and as BigTIFF
_LON, _LAT = ("lon", "longitude", "x"), ("lat", "latitude", "y")
_NO_VALUE = (-999, -9999, -99999)
_MOST_STRAYS = 0.25  # the share of the cells that may be too low; beyond it the grid is of something else
_LENGTHS = {"m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1000.0, "kilometer": 1000.0, "kilometre": 1000.0, "ft": 0.3048}


@dataclass(frozen=True)
class Grid:
    """Points with a value, in the engine's unit. Each stands for the ground within `reach` km of it."""

    points: np.ndarray  # Cartesian, km
    values: np.ndarray
    reach: float

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """The value of the nearest point, or NaN beyond its reach. Nothing is interpolated across a basin's edge."""
        tree = KDTree(self.points, balanced_tree=False)
        _, nearest = tree.query(positions(lon, lat, 0.0), distance_upper_bound=self.reach)
        return np.append(self.values, np.nan)[nearest]


def read_grid(path: PathLike, name: str, lon: np.ndarray, lat: np.ndarray) -> Grid:
    """The quantity `name` from a file. Of a NetCDF grid or a GeoTIFF, only the part around the sites is read."""
    if not Path(path).is_file():
        raise HazdurError(f"{path}: no such file; give a CSV, NetCDF or GeoTIFF grid")
    with open(path, "rb") as file:
        signature = file.read(4)
    if signature in _TIFF_SIGNATURES:
        from hazdur.site_model.geotiff import read_geotiff  # GDAL is loaded only for those who need it

        cells = read_geotiff(path, name, lon, lat)
    elif signature in _SIGNATURES:
        cells = _from_netcdf(path, _SIGNATURES[signature], name, lon, lat)
    else:
        cells = _from_table(path, name)
    factor = _size(_unit(cells, name, path), name, path) / _size(QUANTITIES[name].unit, name, path)
    values = _with_gaps(cells.values, name) * factor
    _check_largest(values, name, path, cells.unit_is_stated)
    surroundings = values if cells.surroundings is None else _with_gaps(cells.surroundings, name) * factor
    usable = ~np.isnan(values) & ~_strays(values, surroundings, name, path)
    points = positions(cells.lon, cells.lat, 0.0)
    reach = _reach(points) if cells.spacing is None else min(cells.spacing, LONGEST_REACH)
    return Grid(points[usable], values[usable], reach)


def _size(unit: str, name: str, path: PathLike) -> float:
    """A unit of length in metres, or of speed in metres a second."""
    length = unit.strip().lower()
    if name == "vs30":
        for per_second in ("/sec", "/second", "/s", " s-1", ".s-1", " per second"):
            length = length.removesuffix(per_second)
    if length.removesuffix("s") not in _LENGTHS:
        raise HazdurError(f"{path}: {name}: the unit {unit[:40]!r} is not known; give it in {QUANTITIES[name].unit}")
    return _LENGTHS[length.removesuffix("s")]


def _unit(cells: GridCells, name: str, path: PathLike) -> str:
    """The unit of the values. That of a vertical datum is one of heights, and says little of a depth to a velocity."""
    if name == "vs30" or not cells.datum_unit or (cells.datum_unit, cells.unit) == ("metre", "m"):
        return cells.unit
    unit, _, (_, most) = QUANTITIES[name]
    deepest = np.nanmax(cells.values, initial=0) * _size(cells.unit, name, path) / _size(unit, name, path)
    if cells.datum_unit == "metre" and deepest > most:
        return "m"
    _warn(
        f"{path}: {name} is taken to be in {cells.unit}, though the unit of the grid's vertical datum is the "
        f"{cells.datum_unit}; if that is wrong, convert the grid to {cells.unit}"
    )
    return cells.unit


def _with_gaps(values: np.ndarray, name: str) -> np.ndarray:
    """NaN in place of the usual marks for no value."""
    return np.where(np.isin(values, _NO_VALUE) | ((values == 0) & (name == "vs30")), np.nan, values)


def _check_largest(values: np.ndarray, name: str, path: PathLike, unit_is_stated: bool) -> None:
    unit, _, (least, most) = QUANTITIES[name]
    high = np.nanmax(values, initial=0)
    if high > most:
        slip = "; if the grid is in metres, divide by 1000" if name == "z2pt5" else f"; give it in {unit}"
        raise HazdurError(f"{path}: {name} reaches {high:g} {unit}, which is impossible{slip}")
    if 0 < high < least and (name == "vs30" or not unit_is_stated):
        raise HazdurError(f"{path}: {name} is at most {high:g} {unit}; if the grid is in k{unit}, multiply by 1000")
    if 0 < high < most / 1000 and unit_is_stated:  # so shallow that the same numbers could be km
        _warn(f"{path}: {name} is at most {high:g} {unit}; if the grid's numbers are km, mend the unit that it states")


def _strays(values: np.ndarray, surroundings: np.ndarray, name: str, path: PathLike) -> np.ndarray:
    """The cells that are too low to be true. Resampling a grid leaves a few, along a coast or a basin's edge."""
    unit, _, (least, _) = QUANTITIES[name]
    lowest = least if name == "vs30" else 0
    strays = values < lowest
    if not strays.any():
        return strays
    low = values[strays].min()
    is_common = np.sum(surroundings < lowest) > _MOST_STRAYS * np.sum(~np.isnan(surroundings))
    if is_common or not (values > 0).any():
        downwards = "" if name == "vs30" else "give depths as positive, and "
        raise HazdurError(
            f"{path}: {name} is as low as {low:g} {unit}, and too low in too many cells for them to be strays; "
            f"{downwards}leave cells without a value blank, or -999"
        )
    counts = {"negative": np.sum(values < 0), f"positive but under {lowest:g} {unit}": np.sum(strays & (values > 0))}
    kinds = " and ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
    _warn(f"{path}: impossible cells of {name} are taken as having no value: {kinds}, down to {low:.3g} {unit}")
    return strays


def _warn(message: str) -> None:
    warnings.warn(message, HazdurWarning, stacklevel=4)


def _reach(points: np.ndarray) -> float:
    """The usual distance to a point's fourth neighbour, which on a grid is the longer side of a cell."""
    if len(points) < 2:
        return 1.0
    some = points[:: math.ceil(len(points) / 1000)]
    distances, _ = KDTree(points, balanced_tree=False).query(some, k=[min(5, len(points))])
    return float(np.clip(np.median(distances), 0.001, LONGEST_REACH))


def _from_table(path: PathLike, name: str) -> GridCells:
    aliases = dict.fromkeys(_LON, "lon") | dict.fromkeys(_LAT, "lat")
    table = read_table(path, ["lon", "lat", *EVERY_NAME], required=("lon", "lat"), units=EVERY_NAME, aliases=aliases)
    columns = [column for column in QUANTITIES[name].names if column in table]
    if len(columns) != 1:
        raise HazdurError(f"{path}: needs one column {name}, in {QUANTITIES[name].unit}; name it so in the header")
    values = table.numbers(columns[0], blank_ok=True, words=lambda cell: math.nan if fold(cell) == "nan" else None)
    lon, lat = table.numbers("lon"), table.numbers("lat")
    _check_coordinates(lon, lat, path)
    _, first, place = np.unique(lon + 1j * lat, return_index=True, return_inverse=True)
    differs = ~np.isclose(values, values[first][place], equal_nan=True)
    if differs.any():
        row = int(differs.argmax())
        raise table.error(row, columns[0], f"differs from row {table.rows[first[place[row]]]}, of the same place")
    return GridCells(lon[first], lat[first], values[first], EVERY_NAME[columns[0]])


def _check_coordinates(lon: np.ndarray, lat: np.ndarray, path: PathLike) -> None:
    if not (np.abs(lon) <= 360).all():
        raise HazdurError(f"{path}: lon is not in degrees; reproject the grid to longitude and latitude")
    if not (np.abs(lat) <= 90).all():
        raise HazdurError(f"{path}: lat goes beyond 90 degrees; are lon and lat swapped?")


def _from_netcdf(path: PathLike, engine: str, name: str, lon: np.ndarray, lat: np.ndarray) -> GridCells:
    try:
        with xr.open_dataset(path, engine=engine, decode_times=False) as data:
            east, north = _coordinate(data, _LON, path), _coordinate(data, _LAT, path)
            _check_coordinates(east.values, north.values, path)
            variable, implied_unit = _variable(data, name, east, north, path)
            window = _window(east, north, lon, lat)
            east, north, variable = (each.isel(window, missing_dims="ignore") for each in (east, north, variable))
            limits.check(variable.size, CELLS, f"{path}: cells around the sites", "use a coarser grid or fewer sites")
            columns = [each.values.astype(float).ravel() for each in xr.broadcast(variable, east, north)]
            systems = [each.attrs.get(key) for each in data.variables.values() for key in ("crs_wkt", "spatial_ref")]
    except HazdurError:
        raise
    except (OSError, ValueError, TypeError, KeyError, IndexError) as error:
        reason = " ".join(str(error).split())[:200]
        raise HazdurError(f"{path}: cannot be read as a NetCDF grid ({reason}); fetch or export it again") from None
    stated = str(variable.attrs.get("units", "")).strip()
    datum_unit = ""
    if any(f'UNIT["{stated}"' in str(system).partition("VERT")[2] for system in systems):
        stated, datum_unit = "", stated  # as GDAL writes it, when it converts a GeoTIFF
    if "flag_meanings" in variable.attrs:
        raise HazdurError(f"{path}: {variable.name} holds the numbers of classes; give a grid of {name} itself")
    is_scaled = "scale_factor" in variable.encoding or "add_offset" in variable.encoding
    is_bytes = np.dtype(variable.encoding.get("dtype", variable.dtype)).itemsize == 1 and not is_scaled
    if is_bytes and not stated and fold(variable.name) not in QUANTITIES[name].names:
        raise picture_error(path, name)
    return GridCells(columns[1], columns[2], columns[0], stated or implied_unit, bool(stated), datum_unit=datum_unit)


def _coordinate(data: xr.Dataset, names: tuple[str, ...], path: PathLike) -> xr.DataArray:
    by_folded_name = {fold(key): key for key in data.variables}
    for name in names:
        if name in by_folded_name:
            return data[by_folded_name[name]]
    raise HazdurError(f"{path}: has no coordinate {' or '.join(names)}; name it {names[0]}")


def _variable(
    data: xr.Dataset, name: str, east: xr.DataArray, north: xr.DataArray, path: PathLike
) -> tuple[xr.DataArray, str]:
    """The variable of that name, or the only one, such as GMT's z; and the unit that its name implies."""
    horizontal = {*east.dims, *north.dims}
    fields = {
        fold(key): field
        for key, field in data.data_vars.items()
        if horizontal <= set(field.dims) and key not in (east.name, north.name)
    }
    units = QUANTITIES[name].names
    named = [key for key in fields if key in units]
    if not named and (len(fields) != 1 or fields.keys() & EVERY_NAME.keys()):
        raise HazdurError(f"{path}: has no variable {name} (it has {', '.join(fields)[:200] or 'none'}); name it so")
    key = (named or list(fields))[0]
    extra = [dim for dim in fields[key].dims if dim not in horizontal]
    if any(fields[key].sizes[dim] > 1 for dim in extra):
        raise HazdurError(f"{path}: {key} also varies with {', '.join(map(str, extra))}; keep one layer")
    return fields[key].squeeze(extra), units.get(key, QUANTITIES[name].unit)


def _window(east: xr.DataArray, north: xr.DataArray, lon: np.ndarray, lat: np.ndarray) -> dict[str, slice]:
    """The columns and rows around the sites, where the grid has such."""
    if east.ndim != 1 or north.ndim != 1 or east.dims == north.dims:
        return {}
    lon = continuous(lon, lon[0])
    margin = _MARGIN / math.cos(math.radians(min(np.abs(lat).max(), 89)))
    columns = np.abs(continuous(east.values, lon.mean()) - (lon.min() + lon.max()) / 2) <= np.ptp(lon) / 2 + margin
    rows = np.abs(north.values - (lat.min() + lat.max()) / 2) <= np.ptp(lat) / 2 + _MARGIN
    return {str(east.dims[0]): _span(columns), str(north.dims[0]): _span(rows)}


def _span(wanted: np.ndarray) -> slice:
    """From one before the first that is wanted to one after the last, so that a coarse grid shows its spacing."""
    indices = np.flatnonzero(wanted)
    return slice(max(indices[0] - 1, 0), indices[-1] + 2) if len(indices) else slice(0, 1)
