"""The nodes of a grid source set, from its <Node> elements or its table, and those that fill an area source."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from hazdur.base import limits
from hazdur.base.box import Box
from hazdur.base.errors import HazdurError, fold
from hazdur.base.sphere import LONGITUDES, wrapped
from hazdur.base.tables import Table, read_table
from hazdur.usgs.fields import Fields, Unsupported, fields, numbers_within, read_line, refuse_unknown
from hazdur.usgs.folder import SetFile
from hazdur.usgs.mfds import NEGATIVE_A, DefaultMfds, check_a, node_a, node_rates, rates_per_unit_a
from hazdur.usgs.result import Log

DIP_AND_RAKE = {"STRIKE_SLIP": (90.0, 0.0), "REVERSE": (50.0, 90.0), "NORMAL": (50.0, -90.0)}
_COLUMNS = ["lon", "lat", "type", "a", "b", "mMin", "mMax", "dMag", "cMag", "m", "rate", "weight"]

Mechanisms = tuple[tuple[str, float], ...]
Attributes = tuple[tuple[str, str], ...]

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


class NodeBatch(NamedTuple):
    """Nodes with the same magnitudes: a row of `points` and of `rates` for each. Any `mechanisms` outrank the set's."""

    numbers: np.ndarray
    points: np.ndarray
    mechanisms: Mechanisms
    magnitudes: np.ndarray
    rates: np.ndarray


def read_mechanisms(owner: Fields) -> Mechanisms:
    name = "focalMechMap"
    pairs = owner.pairs(name, owner.text(name))
    weights = {fold(key).upper(): owner.parse(name, weight, 0, 1) for key, weight in pairs}
    refuse_unknown("focal mechanism", weights, DIP_AND_RAKE)
    owner.check_weights(name, weights.values())
    return tuple((key, weight / sum(weights.values())) for key, weight in sorted(weights.items()) if weight)


class Nodes:
    """A set's <Nodes>."""

    def __init__(self, element: Element, file: SetFile, log: Log) -> None:
        self._element, self._file, self._log = element, file, log
        self._table: Table | None = None
        attributes = fields(element, f"{file.path}: Nodes", ["path"], ["Node"])
        if "path" in attributes.values:  # then nshmp-haz passes over any <Node>
            path = file.rate_file(attributes.text("path"))
            log.account_for(path)
            self._table = read_table(path, _COLUMNS, required=["lon", "lat", "type"])
            refuse_unknown(f"column in {path.name}:", self._table.cells, _COLUMNS)
        elif not len(element):
            raise HazdurError(f"{file.path}: <Nodes> holds no <Node>; add one, or remove the file")

    def __len__(self) -> int:
        return len(self._element if self._table is None else self._table)

    def inside(self, box: Box | None, defaults: DefaultMfds) -> Iterator[NodeBatch]:
        """The nodes in the box. Those that differ only in `a` come together. Any left out are logged."""
        points, a, attributes = self._from_elements() if self._table is None else _from_rows(self._table)
        alike: dict[Attributes, list[int]] = defaultdict(list)
        for number in range(len(points)) if box is None else np.flatnonzero(box.holds(points)).tolist():
            alike[attributes[number]].append(number)
        for shared, members in alike.items():
            numbers = np.array(members)
            try:
                yield from self._batches(numbers, points[numbers], a[numbers], dict(shared), defaults)
            except Unsupported as reason:
                self._log.leave_out(f"{self._file.label}: a node", reason, len(members))

    def _batches(
        self, numbers: np.ndarray, points: np.ndarray, a: np.ndarray, values: dict[str, str], defaults: DefaultMfds
    ) -> Iterator[NodeBatch]:
        where = self._where(numbers[0])
        mechanisms = read_mechanisms(Fields(values, where)) if "focalMechMap" in values else ()
        mfd = Fields({name: value for name, value in values.items() if name != "focalMechMap"}, where)
        if "a" in values:
            for magnitudes, shape in rates_per_unit_a(mfd, defaults):
                check_a(Fields({}, self._where(numbers[a.argmax()])), a.max() * shape.max())
                yield NodeBatch(numbers, points, mechanisms, magnitudes, np.outer(a, shape))
        else:
            for magnitudes, rates in node_rates(mfd, defaults):
                yield NodeBatch(numbers, points, mechanisms, magnitudes, np.tile(rates, (len(numbers), 1)))

    def _where(self, number: int) -> str:
        if self._table is None:
            return f"{self._file.path}: node {number + 1}"
        return f"{self._table.source}, row {self._table.rows[number]}"

    def _from_elements(self) -> tuple[np.ndarray, np.ndarray, list[Attributes]]:
        """Each node's place, its `a` or NaN, and its attributes with the value of `a` left blank."""
        points, a, attributes = [], [], []
        for number, element in enumerate(self._element):
            node = Fields(element.attrib, self._where(number))
            points += node.points("Node", element.text, 1)
            a.append(node_a(node) if "a" in node.values else math.nan)
            stated = [(name, "" if name == "a" else value) for name, value in node.values.items()]
            inner = [(f"<{child.tag}>", "") for child in element]  # these are unknown, and so will be refused
            attributes.append((*stated, *inner))
        return np.array(points)[:, :2], np.array(a), attributes


def _from_rows(table: Table) -> tuple[np.ndarray, np.ndarray, list[Attributes]]:
    """As `Nodes._from_elements`, from a table. A blank cell takes the set's default."""
    lon, lat = numbers_within(table, "lon", *LONGITUDES), numbers_within(table, "lat", -89, 89)
    points = np.column_stack([wrapped(lon), lat])
    a = table.numbers("a", blank_ok=True) if "a" in table else np.full(len(table), np.nan)
    if (a < 0).any():
        raise table.error(int((a < 0).argmax()), "a", NEGATIVE_A)
    columns = [[("type", kind) for kind in table.texts("type")]]
    for name in sorted(table.cells.keys() - {"lon", "lat", "type", "a"}):
        columns.append([(name, repr(value)) for value in table.numbers(name, blank_ok=True).tolist()])
    columns.append([("a", "nan" if math.isnan(value) else "") for value in a.tolist()])
    return points, a, [tuple(cell for cell in row if cell[1] != "nan") for row in zip(*columns, strict=True)]


def area_nodes(source: Element, file: SetFile, where: str) -> np.ndarray:
    """The places inside the <Border> whose longitude and latitude are multiples of the spacing. They weigh alike."""
    scaling = file.choice("areaGridScaling", _SPACINGS, "how finely to grid an area", usual="UNIFORM_0P05")
    border = read_line(source, "Border", where)[:, :2]
    if len(border) < 3:
        raise HazdurError(f"{where}: Border: encloses nothing; give at least three points")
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
