"""The files of a fault system such as UCERF3: its sections, and its ruptures as XML or as a table."""

import gzip
import math
import re
import tempfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hazdur.base import inputs, limits
from hazdur.base.errors import HazdurError
from hazdur.base.tables import Table, read_table
from hazdur.base.xml import read_xml
from hazdur.usgs.fault_sets import LEAST_SIDE, read_trace
from hazdur.usgs.fields import Unsupported, fields, numbers_within, optional, refuse_unknown, required, source_name
from hazdur.usgs.geometry import at_depth, azimuth, distances, moved
from hazdur.usgs.magnitudes import MAGNITUDES, RATES, Defaults, single_rate

SECTIONS_FILE = "fault_sections.xml"
GRID_FILE = "grid_sources.xml"
RUPTURE_FILES = ("fault_ruptures.xml", "ruptures.csv", "ruptures.csv.gz")
SECTIONS = 50_000

_FROM_SECTIONS = ["depth", "dip", "width"]  # a rupture's means, which the engine works out for itself
_COLUMNS = ["m", "rate", "rake", "indices"]
_RUN = re.compile(r"(\d{1,6})(?: *: *(\d{1,6}))?", re.ASCII)


class Section(NamedTuple):
    """A plane under a trace that lies at `depth`. The share `aseismic` of it, at the top, only creeps."""

    trace: tuple[tuple[float, float], ...]
    depth: float
    lower_depth: float
    dip: float
    dip_direction: float
    aseismic: float

    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """The corners of the part that ruptures, made at least LEAST_SIDE each way for the engine's mesh."""
        ends = np.array([self.trace[0], self.trace[-1]])
        strike = azimuth(ends[0], ends[1])
        lacking = LEAST_SIDE - float(distances(ends[0], ends[1]))
        if lacking > 0:
            ends = np.vstack([moved(ends[:1], strike, -lacking / 2), moved(ends[1:], strike, lacking / 2)])
        dip = math.radians(self.dip)
        top = self.depth + self.aseismic * (self.lower_depth - self.depth)
        bottom = max(self.lower_depth, top + LEAST_SIDE * math.sin(dip))

        def edge(depth: float) -> np.ndarray:
            return at_depth(moved(ends, self.dip_direction, (depth - self.depth) / math.tan(dip)), depth)

        return edge(top), edge(bottom)


class Ruptures(NamedTuple):
    """A column for each property. `places` name each rupture in an error. A table has no `weight`."""

    magnitudes: list[float]
    rates: list[float]
    rakes: list[float]
    indices: list[str]
    places: list[str]
    weight: float | None = None


def read_sections(path: Path) -> list[tuple[Section, str]]:
    """Each section and its name, in the order of their indices."""
    root, where = read_xml(path), str(path)
    if root.tag != "SystemFaultSections":
        raise HazdurError(f"{where}: holds no <SystemFaultSections>; give the sections of the fault system")
    fields(root, where, ["id", "name"], ["Section"])
    limits.check(len(root), SECTIONS, f"{where}: sections", "split the system")
    sections = []
    for index, element in enumerate(root):
        name = source_name(element, index)
        place = f"{where}: section {name!r}"
        header = fields(element, place, ["index", "name"], ["Geometry"])
        if header.number("index", 0, SECTIONS) != index:
            raise header.error("index", f"is not {index}; number the sections in order from 0")
        shape = required(element, "Geometry", place)
        geometry = fields(shape, place, ["aseis", "depth", "dip", "dipDir", "lowerDepth"], ["Trace"])
        depth = geometry.number("depth", 0, 40)
        section = Section(
            trace=read_trace(shape, place),
            depth=depth,
            lower_depth=geometry.number("lowerDepth", depth + 0.1, 60),
            dip=geometry.number("dip", 1, 90),
            dip_direction=geometry.number("dipDir", 0, 360),
            aseismic=geometry.number("aseis", 0, 1),
        )
        sections.append((section, name))
    return sections


def runs(indices: str) -> list[str]:
    """The ranges and single numbers in a list of sections, joined by commas in XML and by dashes in tables.

    Early versions of nshmp-haz also wrote brackets.

    >>> runs("5:3,9") == runs("5:3-9") == runs("[[5:3],9]") == ["5:3", "9"]
    True
    """
    return indices.replace("[", "").replace("]", "").replace("-", ",").split(",")


def expand(run: str, count: int) -> range:
    """The indices in a run, among `count` sections. Both ends are included, and it may go backwards."""
    match = _RUN.fullmatch(run.strip())
    if not match:
        raise HazdurError(f"{run[:40]!r} is not a section or a range of them; write 12 or 12:15")
    first, last = int(match[1]), int(match[2] or match[1])
    if max(first, last) >= count:
        raise HazdurError(f"{SECTIONS_FILE} has no section {max(first, last)}; use the two files of one fault model")
    return range(first, last + 1) if first <= last else range(first, last - 1, -1)


def read_ruptures(path: Path) -> Ruptures:
    return _from_xml(path) if path.suffix == ".xml" else _from_table(path)


def _from_xml(path: Path) -> Ruptures:
    root, where = read_xml(path), str(path)
    if root.tag != "SystemSourceSet":
        raise Unsupported(f"{path.name} holds no <SystemSourceSet>")
    weight = fields(root, where, ["id", "name", "weight"], ["Settings", "Source"]).number("weight", 0, 1)
    settings = optional(root, "Settings", where)
    if settings is not None:
        fields(settings, where, children=["DefaultMfds"])
    defaults = Defaults(root if settings is None else settings, where)
    ruptures = Ruptures([], [], [], [], [], weight)
    for number, source in enumerate(root.findall("Source"), 1):
        place = f"{where}: source number {number}"
        fields(source, place, ["id", "name"], ["IncrementalMfd", "Geometry"])
        mfd = required(source, "IncrementalMfd", place)
        magnitude, rate = single_rate(fields(mfd, place, mfd.attrib), defaults)
        geometry = fields(required(source, "Geometry", place), place, ["indices", "rake", *_FROM_SECTIONS])
        ruptures.magnitudes.append(magnitude)
        ruptures.rates.append(rate)
        ruptures.rakes.append(geometry.number("rake", -180, 180))
        ruptures.indices.append(geometry.text("indices"))
        ruptures.places.append(place)
    if not ruptures.rates:
        raise HazdurError(f"{where}: <SystemSourceSet> holds no <Source>; add one, or remove the folder")
    return ruptures


def _from_table(path: Path) -> Ruptures:
    table = _unpacked_table(path) if path.suffix == ".gz" else _table(path)
    refuse_unknown(f"column in {path.name}:", table.cells, [*_COLUMNS, *_FROM_SECTIONS])
    return Ruptures(
        magnitudes=numbers_within(table, "m", *MAGNITUDES).tolist(),
        rates=numbers_within(table, "rate", *RATES).tolist(),
        rakes=numbers_within(table, "rake", -180, 180).tolist(),
        indices=table.texts("indices"),
        places=[f"{table.source}, row {row}" for row in table.rows],
    )


def _table(path: Path) -> Table:
    return read_table(path, [*_COLUMNS, *_FROM_SECTIONS], required=_COLUMNS, aliases={"mag": "m"})


def _unpacked_table(path: Path) -> Table:
    inputs.note(path)
    try:
        with gzip.open(path) as packed:
            data = packed.read(limits.FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise HazdurError(f"{path}: cannot be unpacked ({error}); fetch it again, or give ruptures.csv") from None
    limits.check(len(data), limits.FILE_BYTES, f"{path}: unpacked bytes", "split the system")
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, path.stem)
        plain.write_bytes(data)
        try:
            return replace(_table(plain), source=str(path))
        except HazdurError as error:
            raise HazdurError(str(error).replace(str(plain), str(path))) from None
