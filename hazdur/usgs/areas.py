"""An area source as the grid nodes that nshmp-haz spreads it over."""

from xml.etree.ElementTree import Element

import numpy as np

from hazdur.base import limits
from hazdur.base.errors import HazdurError
from hazdur.usgs.fault_sets import TRACE_POINTS
from hazdur.usgs.fields import Unsupported, fields, required
from hazdur.usgs.folder import SetFile
from hazdur.usgs.geometry import wrapped

CELLS = 2_000_000  # in the extent of one area

# Degrees between nodes. The scaled kinds coarsen their grid for far sites; these are their finest.
_SPACINGS = {
    "UNIFORM_0P005": 0.005,
    "UNIFORM_0P01": 0.01,
    "UNIFORM_0P02": 0.02,
    "UNIFORM_0P05": 0.05,
    "UNIFORM_0P1": 0.1,
    "UNIFORM_0P5": 0.5,
    "SCALED_SMALL": 0.02,
    "SCALED_LARGE": 0.1,
}


def area_nodes(source: Element, file: SetFile, where: str) -> np.ndarray:
    """The places inside the <Border> whose longitude and latitude are multiples of the spacing. They weigh alike."""
    scaling = file.config_with("areaGridScaling").word("model", "areaGridScaling", _SPACINGS)
    if scaling is None:
        raise HazdurError(
            f"{file.path}: areaGridScaling: no config.json says how finely to grid an area; "
            'put one beside it, such as {"model": {"areaGridScaling": "UNIFORM_0P05"}}'
        )
    line = required(source, "Border", where)
    owner = fields(line, where)
    border = np.array(owner.points("Border", line.text, TRACE_POINTS))
    if len(border) < 3:
        raise owner.error("Border", "encloses nothing; give at least three points")
    border[:, 0] = np.unwrap(border[:, 0], period=360)
    corners = (border / _SPACINGS[scaling]).round(6)  # in steps of the grid
    first, last = np.ceil(corners.min(axis=0)), np.floor(corners.max(axis=0))
    limits.check(np.prod(last - first + 1), CELLS, f"{where}: grid cells", "choose a coarser areaGridScaling")
    columns = np.arange(first[0], last[0] + 1)
    steps = [
        (column, row) for row in np.arange(first[1], last[1] + 1) for column in columns[_inside(columns, row, corners)]
    ]
    if not steps:
        raise Unsupported(f"no node of the grid {scaling} lies inside its border; choose a finer areaGridScaling")
    lon, lat = (np.array(steps) * _SPACINGS[scaling]).round(6).T
    return np.column_stack([wrapped(lon), lat])


def _inside(columns: np.ndarray, row: float, corners: np.ndarray) -> np.ndarray:
    """Which places on a row have an odd number of the polygon's sides to their west."""
    start, end = corners, np.roll(corners, -1, axis=0)
    crosses = (start[:, 1] <= row) != (end[:, 1] <= row)
    (x1, y1), (x2, y2) = start[crosses].T, end[crosses].T
    crossings = np.sort(x1 + (row - y1) * (x2 - x1) / (y2 - y1))
    return np.searchsorted(crossings, columns, side="right") % 2 == 1
