"""A box of longitude and latitude, and the record of one that goes with the sources of `hazdur import-nshm`."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hazdur.base.errors import HazdurError, located
from hazdur.base.sphere import EARTH_RADIUS, continuous
from hazdur.base.text import to_number

REPORT_FILE = "import_report.txt"
INTERFACE = "Subduction Interface"  # the tectonic region that an import gives to interfaces

_NUMBER = r"-?\d+(?:\.\d+)?(?:e-\d+)?"
_EDGES = ",".join([_NUMBER] * 4)
_REMARK = re.compile(
    rf"<!-- hazdur: imported only within the box (?P<box>{_EDGES})"
    rf"(?:; interfaces in (?P<extent>{_EDGES}) are left out, and count to (?P<reach>{_NUMBER}) km)? -->"
)
_REPORT_NOTE = re.compile(rf"^- box (?P<box>{_EDGES}): grid nodes outside", re.MULTILINE)


class Box(NamedTuple):
    """Edges in degrees. `west` lies from -180 to 180, so across the antimeridian `east` is above 180."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def checked(cls, edges: Sequence[float]) -> "Box":
        """A box across the antimeridian may run from 170 to 190, from -190 to -170, or from 170 to -170."""
        fix = "give west,south,east,north in degrees, like -122.5,30.5,-112.5,37.8"
        try:
            given = cls(*(float(edge) for edge in edges))
        except (TypeError, ValueError):
            raise HazdurError(f"bbox: is not four numbers; {fix}") from None
        west, south, east, north = given
        if east < 0 < west and west - east >= 180:
            east += 360
        if not (-360 <= west < east <= min(360, west + 360) and -90 <= south < north <= 90):
            raise HazdurError(f"bbox: {given} is out of order or off the globe; {fix}")
        turn = 360 if west < -180 else -360 if west >= 180 else 0
        return cls(round(west + turn, 9), south, round(east + turn, 9), north)

    def __str__(self) -> str:
        return ",".join(f"{edge:.10g}" for edge in self)

    @property
    def middle(self) -> tuple[float, float]:
        return (self.west + self.east) / 2, (self.south + self.north) / 2

    def _longitudes(self, points: np.ndarray) -> np.ndarray:
        """The points' longitudes in degrees, shifted by whole turns to lie nearest the box."""
        return continuous(points[..., 0], self.middle[0]).round(9)

    def holds(self, points: np.ndarray) -> np.ndarray:
        lon, lat = self._longitudes(points), points[..., 1]
        return (self.west <= lon) & (lon <= self.east) & (self.south <= lat) & (lat <= self.north)

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """For each point, the place in the box that is closest to it in longitude and in latitude."""
        lon = np.clip(self._longitudes(points), self.west, self.east)
        return np.stack([lon, np.clip(points[..., 1], self.south, self.north)], axis=-1)

    def meets(self, top: np.ndarray, bottom: np.ndarray) -> bool:
        """Whether the box overlaps the extent of any panel between a fault's top and bottom edges."""
        corners = np.stack([top[:-1], top[1:], bottom[:-1], bottom[1:]])
        first = self._longitudes(corners[0])
        lon = first + continuous(corners[..., 0] - first, 0)  # each panel in one piece, wherever 180 lies
        lat = corners[..., 1]
        east_to_west = (lon.max(axis=0) >= self.west) & (lon.min(axis=0) <= self.east)
        north_to_south = (lat.max(axis=0) >= self.south) & (lat.min(axis=0) <= self.north)
        return bool((east_to_west & north_to_south).any())

    def margins(self, points: np.ndarray) -> np.ndarray:
        """Kilometres from each point in the box to the nearest place outside it."""
        lon, lat = self._longitudes(points), points[..., 1]
        arcs = [np.full(len(points), np.pi)]
        if self.south > -90:
            arcs.append(np.radians(lat - self.south))
        if self.north < 90:
            arcs.append(np.radians(self.north - lat))
        if self.east - self.west < 360:
            across = np.radians(np.minimum(lon - self.west, self.east - lon).clip(max=90))
            arcs.append(np.arcsin(np.sin(across) * np.cos(np.radians(lat))))
        return EARTH_RADIUS * np.min(arcs, axis=0)


def typed_edges(flag: str, text: str) -> list[float]:
    """The edges of a box as they are typed."""
    with located(flag):
        return [to_number(edge) for edge in text.replace(",", " ").split()]


class MissingInterfaces(NamedTuple):
    """The subduction interfaces that a box leaves out. They count far beyond the usual margin of a box."""

    extent: Box
    reach: float  # km

    @classmethod
    def around(cls, points: np.ndarray, reach: float) -> "MissingInterfaces":
        """From points on their edges. The extent is rounded outwards to a tenth of a degree."""
        tenths = 10 * np.column_stack([continuous(points[:, 0], points[0, 0]), points[:, 1]])
        corners = np.floor(tenths.min(axis=0)), np.floor(tenths.max(axis=0)) + 1
        return cls(Box.checked((np.concatenate(corners) / 10).tolist()), reach)


class BoxRecord(NamedTuple):
    """What a job must know of an import's box. An import from before these were kept has only its report."""

    box: Box
    missing: MissingInterfaces | None = None
    is_from_report: bool = False  # so it is not known whether interfaces are missing

    def remark(self) -> str:
        """An XML comment for the head of each file of sources. The engine passes over it."""
        text = f"imported only within the box {self.box}"
        if self.missing:
            text += f"; interfaces in {self.missing.extent} are left out, and count to {self.missing.reach:g} km"
        return f"<!-- hazdur: {text} -->"

    @classmethod
    def in_head(cls, file: Path) -> "BoxRecord | None":
        """The record at the head of an NRML file, if it has one."""
        with file.open("rb") as content:
            match = _REMARK.search(content.read(1000).decode("utf-8", "replace"))
        if not match:
            return None
        missing = MissingInterfaces(_parsed(match["extent"]), float(match["reach"])) if match["extent"] else None
        return cls(_parsed(match["box"]), missing)

    @classmethod
    def in_report(cls, report: Path) -> "BoxRecord | None":
        """The box that an import's report names."""
        match = _REPORT_NOTE.search(report.read_text("utf-8", "replace")) if report.is_file() else None
        return cls(_parsed(match["box"]), is_from_report=True) if match else None


def _parsed(edges: str) -> Box:
    return Box.checked([float(edge) for edge in edges.split(",")])
