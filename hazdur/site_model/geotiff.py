"""The cells of a GeoTIFF that lie around some sites. GDAL decodes the file, through rasterio."""

import warnings
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from hazdur.base.errors import HazdurError, fold
from hazdur.base.sphere import continuous, positions
from hazdur.base.text import PathLike
from hazdur.site_model.cells import GridCells, picture_error
from hazdur.site_model.request import EVERY_NAME, QUANTITIES

_BLOCK = 512  # cells along the side of what is read at once
_SAMPLED = 2000  # cells of a block that stand for it
_AROUND = np.array([(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1)])
_REPROJECT = "give it its true system with gdal_translate -a_srs, or export it again in longitude and latitude"


def read_geotiff(path: PathLike, name: str, lon: np.ndarray, lat: np.ndarray) -> GridCells:
    """The cell under each site and its eight neighbours, so that a file of any size can be read."""
    units = QUANTITIES[name].names
    try:
        # GDAL gives a band without a unit that of the vertical datum, unless it is kept from the coordinate system.
        with _opened(path) as raster, _opened(path, GEOREF_SOURCES="PAM") as unplaced:
            georeference = _Georeference(raster, path)
            band = _band(raster, name, path)
            if raster.colorinterp[band] == ColorInterp.palette:
                raise HazdurError(
                    f"{path}: is a coloured picture of a map, whose cells hold indices into a colour table; "
                    "give the grid of values that it was drawn from, with no colour table"
                )
            cells, values, surroundings = _cells_around(raster, band, georeference.cells_under(lon, lat))
            scale, offset = raster.scales[band], raster.offsets[band]
            unit = (unplaced.units[band] or "").strip()
            band_name = fold(raster.descriptions[band] or "")
            is_bytes = raster.dtypes[band] in ("uint8", "int8") and (scale, offset) == (1, 0)
            if is_bytes and not unit and band_name not in units:
                raise picture_error(path, name)
            return GridCells(
                *georeference.centres(cells),
                values=values * scale + offset,
                unit=unit or units.get(band_name, QUANTITIES[name].unit),
                unit_is_stated=bool(unit),
                spacing=georeference.spacing(cells),
                datum_unit="" if unit else (raster.units[band] or "").strip(),
                surroundings=surroundings * scale + offset,
            )
    except RasterioError as error:
        reason = " ".join(str(error.__cause__ or error).split())[:200]
        raise HazdurError(f"{path}: cannot be read as a GeoTIFF ({reason}); fetch or export it again") from None


def _opened(path: PathLike, **options: str) -> DatasetReader:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)  # _Georeference refuses such a file
        return rasterio.open(Path(path).resolve(), driver="GTiff", **options)


class _Georeference:
    """From longitude and latitude to a raster's rows and columns, and back."""

    def __init__(self, raster: DatasetReader, path: PathLike) -> None:
        if raster.transform.is_identity or raster.transform.is_degenerate:
            raise HazdurError(f"{path}: is a TIFF that does not say where its cells lie; export it as a GeoTIFF")
        if not raster.crs:
            raise HazdurError(f"{path}: states no coordinate system; {_REPROJECT}")
        system = pyproj.CRS.from_wkt(raster.crs.to_wkt())
        try:
            self._projection = pyproj.Transformer.from_crs("EPSG:4326", system, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise HazdurError(
                f"{path}: its coordinate system, {system.name!r}, cannot be turned into longitude and latitude; "
                f"{_REPROJECT}"
            ) from None
        self._to_place = np.reshape(tuple(raster.transform), (3, 3))  # from (column, row, 1) to (x, y, 1)
        self._shape = raster.shape
        x, y, _ = self._to_place @ (raster.width / 2, raster.height / 2, 1)
        self._middle_lon = x if system.is_geographic else None
        if system.is_geographic and not (abs(x) <= 360 and abs(y) <= 90):
            raise HazdurError(f"{path}: says that it is in degrees, but its middle is at {x:g}, {y:g}; {_REPROJECT}")

    def cells_under(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """The row and column of each site that is on the raster or next to it, shape (sites, 2)."""
        x, y = self._projection.transform(lon.tolist(), lat.tolist())
        x, y = np.array(x), np.array(y)
        is_projected = np.isfinite(x) & np.isfinite(y)
        x, y = x[is_projected], y[is_projected]
        if self._middle_lon is not None:
            x = continuous(x, self._middle_lon)
        column, row, _ = np.linalg.solve(self._to_place, np.stack([x, y, np.ones(len(x))]))
        cells = np.floor(np.column_stack([row, column]))
        return cells[np.all((cells >= -1) & (cells <= self._shape), axis=1)].astype(int)

    def centres(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The longitude and latitude of the middle of each cell."""
        x, y, _ = self._to_place @ np.stack([cells[:, 1] + 0.5, cells[:, 0] + 0.5, np.ones(len(cells))])
        lon, lat = self._projection.transform(x.tolist(), y.tolist(), direction="INVERSE")
        return np.array(lon), np.array(lat)

    def spacing(self, cells: np.ndarray) -> float:
        """The longest side, in km, of any of these cells; 0 if there are none."""
        here = positions(*self.centres(cells), 0.0)
        sides = [positions(*self.centres(cells + step), 0.0) - here for step in np.eye(2, dtype=int)]
        return float(np.nanmax(np.linalg.norm(sides, axis=-1), initial=0.0))


def _band(raster: DatasetReader, wanted: str, path: PathLike) -> int:
    """The index, from 0, of the band named for a quantity; or else of the only one, unless it is named for another."""
    band_names = [fold(description or "") for description in raster.descriptions]
    for band, name in enumerate(band_names):
        if name in QUANTITIES[wanted].names:
            return band
    if len(band_names) > 1:
        raise HazdurError(
            f"{path}: has {len(band_names)} bands, and none is named {wanted}; keep the one that holds it, with "
            "gdal_translate -b. A coloured picture of a map holds no values"
        )
    if band_names[0] in EVERY_NAME:
        raise HazdurError(
            f"{path}: its band is named {band_names[0]}, not {wanted}; give it to the option of that name"
        )
    return 0


def _cells_around(
    raster: DatasetReader, band: int, under_sites: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows and columns of those cells and their neighbours, their values, and a sample of their blocks' values.

    The highest cell of each block is added, so that a slip of units is judged on more than the sites' own cells.
    """
    cells = (np.unique(under_sites, axis=0)[:, None] + _AROUND).reshape(-1, 2)
    cells = np.unique(cells[np.all((cells >= 0) & (cells < raster.shape), axis=1)], axis=0)
    cells_read, values_read, samples = [np.empty((0, 2), int)], [np.empty(0)], [np.empty(0)]
    corners, block_of = np.unique(cells // _BLOCK * _BLOCK, axis=0, return_inverse=True)
    for number, corner in enumerate(corners):
        height, width = np.minimum(raster.shape - corner, _BLOCK)
        block = raster.read(band + 1, window=Window(corner[1], corner[0], width, height), masked=True)
        block = block.astype(float).filled(np.nan)
        highest = np.unravel_index(np.nan_to_num(block, nan=-np.inf).argmax(), block.shape)
        in_block = np.vstack([cells[block_of.ravel() == number] - corner, highest])
        cells_read.append(in_block + corner)
        values_read.append(block[in_block[:, 0], in_block[:, 1]])
        samples.append(block.ravel()[:: block.size // _SAMPLED | 1].copy())
    return np.concatenate(cells_read), np.concatenate(values_read), np.concatenate(samples)
