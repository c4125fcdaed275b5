"""The cells that a reader takes from a grid, be it a table, NetCDF or GeoTIFF."""

from typing import NamedTuple

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.text import PathLike


class GridCells(NamedTuple):
    """The centres of cells in degrees, and their values as a file has them."""

    lon: np.ndarray
    lat: np.ndarray
    values: np.ndarray  # NaN where there is none
    unit: str
    unit_is_stated: bool = False
    spacing: float | None = None  # km, if the file tells it
    datum_unit: str = ""  # of the heights in the file's coordinate system, which GDAL passes off as the values' unit
    surroundings: np.ndarray | None = None  # a sample of the grid's values, if `values` are too few to stand for it


def picture_error(path: PathLike, name: str) -> HazdurError:
    return HazdurError(
        f"{path}: holds whole numbers of eight bits with no name or unit, as the shades or classes of a map are; "
        f"give the grid of values or, if these are they, name the band or variable {name}"
    )
