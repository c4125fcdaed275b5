"""A fault system, such as UCERF3, as the engine's multi-fault sources.

nshmp-haz has its sections in one file, and its ruptures as a <SystemSourceSet> or a table. The engine takes the
sections in XML and the ruptures in HDF5.
"""

import gzip
import math
import re
import tempfile
import zlib
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from hazdur.base import inputs, limits
from hazdur.base.box import Box, BoxRecord
from hazdur.base.errors import HazdurError
from hazdur.base.sphere import at_depth, azimuth, distances, moved
from hazdur.base.tables import Table, read_table
from hazdur.base.xml import read_xml
from hazdur.usgs import nrml
from hazdur.usgs.faults import LEAST_SIDE, read_trace
from hazdur.usgs.fields import (
    Fields,
    Unsupported,
    fields,
    numbers_within,
    refuse_unknown,
    required,
    set_weight,
    source_name,
)
from hazdur.usgs.folder import GRID_FILE, RUPTURE_FILES, SECTIONS_FILE, SetFile
from hazdur.usgs.mfds import MAGNITUDES, RATES, DefaultMfds, single_rate
from hazdur.usgs.result import Log

SECTIONS = 50_000

_FROM_SECTIONS = ["depth", "dip", "width"]  # a rupture's means, which the engine works out for itself
_COLUMNS = ["m", "rate", "rake", "indices"]
_RUN = re.compile(r"(\d{1,6})(?: *: *(\d{1,6}))?", re.ASCII)

SOURCE_FILE, RUPTURE_FILE, GEOMETRY_FILE = "nshm_system.xml", "nshm_system.hdf5", "nshm_sections.xml"
MEMBERSHIPS = 100_000_000  # sections of ruptures, over all systems; UCERF3 has 38 million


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


NamedSections = list[tuple[Section, str]]


class StatedRupture(NamedTuple):
    """A rupture as its file has it. `place` names it in an error."""

    magnitude: float
    rate: float
    rake: float
    indices: str
    place: str


def read_sections(path: Path) -> NamedSections:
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


def _from_xml(path: Path) -> tuple[list[StatedRupture], float]:
    """The ruptures of a <SystemSourceSet>, and its weight."""
    root, where = read_xml(path), str(path)
    if root.tag != "SystemSourceSet":
        raise Unsupported(f"{path.name} holds no <SystemSourceSet>")
    weight = set_weight(root, where, ["Settings", "Source"])
    defaults = DefaultMfds.of_set(root, where)
    ruptures = []
    for number, source in enumerate(root.findall("Source"), 1):
        place = f"{where}: source number {number}"
        fields(source, place, ["id", "name"], ["IncrementalMfd", "Geometry"])
        mfd = required(source, "IncrementalMfd", place)
        magnitude, rate = single_rate(fields(mfd, place, mfd.attrib), defaults)
        geometry = fields(required(source, "Geometry", place), place, ["indices", "rake", *_FROM_SECTIONS])
        rake = geometry.number("rake", -180, 180)
        ruptures.append(StatedRupture(magnitude, rate, rake, geometry.text("indices"), place))
    if not ruptures:
        raise HazdurError(f"{where}: <SystemSourceSet> holds no <Source>; add one, or remove the folder")
    return ruptures, weight


def _from_table(path: Path) -> list[StatedRupture]:
    table = _unpacked_table(path) if path.suffix == ".gz" else _table(path)
    refuse_unknown(f"column in {path.name}:", table.cells, [*_COLUMNS, *_FROM_SECTIONS])
    magnitudes = numbers_within(table, "m", *MAGNITUDES).tolist()
    rates = numbers_within(table, "rate", *RATES).tolist()
    rakes = numbers_within(table, "rake", -180, 180).tolist()
    places = [f"{table.source}, row {row}" for row in table.rows]
    return list(map(StatedRupture, magnitudes, rates, rakes, table.texts("indices"), places))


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


@dataclass(slots=True)
class Rupture:
    sections: array  # in their order along the rupture
    magnitude: float
    rake: float
    rate: float


class Systems:
    """The ruptures of any number of fault models, which share their equal sections.

    Ruptures with the same sections, magnitude and rake become one, at the sum of their weighted rates.
    """

    def __init__(self, box: Box | None, log: Log) -> None:
        self._box, self._log = box, log
        self._numbers: dict[Section, int] = {}
        self._names: dict[int, str] = {}
        self._ruptures: dict[str, dict[tuple[bytes, float, float], Rupture]] = {}  # by region
        self._memberships = 0

    def __len__(self) -> int:
        return sum(map(len, self._ruptures.values()))

    def _used(self) -> list[tuple[int, Section]]:
        used = np.zeros(len(self._numbers), bool)
        for ruptures in self._ruptures.values():
            used[np.frombuffer(b"".join(sections for sections, _, _ in ruptures), np.uintc)] = True
        return [(number, section) for section, number in self._numbers.items() if used[number]]

    def points(self) -> np.ndarray:
        return np.array([section.trace[0] for _, section in self._used()]).reshape(-1, 2)

    def read(self, either: SetFile) -> None:
        """Read the system that a file of sections or of ruptures belongs to."""
        geometry = either.beside(SECTIONS_FILE)
        present = [either.beside(name) for name in RUPTURE_FILES if either.beside(name).path.exists()]
        for each in (geometry, *present):
            self._log.account_for(each.path)
        if not (present and geometry.path.exists()):
            missing = SECTIONS_FILE if present else " or ".join(RUPTURE_FILES)
            raise Unsupported(f"there is no {missing} beside it, so the earthquakes of this fault system are missing")
        file, *others = present
        for other in others:
            self._log.notes.append(f"{other.label} is not read, since {file.path.name} lies beside it")
        sections = read_sections(geometry.path)
        if file.path.suffix == ".xml":
            ruptures, weight = _from_xml(file.path)
        else:
            ruptures, weight = _from_table(file.path), self._table_weight(file)
        region = file.region()
        kept = 0
        for rupture in self._in_box(ruptures, sections, weight):
            key = array("I", sorted(rupture.sections)).tobytes(), rupture.magnitude, rupture.rake
            first = self._ruptures.setdefault(region, {}).setdefault(key, rupture)
            if first is not rupture:
                first.rate += rupture.rate
            kept += 1
        self._log.done(file, "", region, weight, kept, f"{len(ruptures):,} ruptures")

    def _table_weight(self, file: SetFile) -> float:
        """A table states no weight. The grid of the same fault model does; failing that, the models weigh alike."""
        grid = file.path.with_name(GRID_FILE)
        if grid.exists():
            return Fields(read_xml(grid).attrib, str(grid)).number("weight", 0, 1)
        models = len(list(file.path.absolute().parent.parent.glob(f"*/{SECTIONS_FILE}"))) or 1
        self._log.notes.append(
            f"{file.label}: no {GRID_FILE} gives its weight, so it is 1/{models}, by the count of fault models"
        )
        return 1 / models

    def _in_box(self, ruptures: list[StatedRupture], sections: NamedSections, weight: float) -> Iterator[Rupture]:
        """The whole of each rupture that has a rate, and a section that reaches into the box."""
        numbers = [self._numbers.setdefault(section, len(self._numbers)) for section, _ in sections]
        for number, (_, name) in zip(numbers, sections, strict=True):
            self._names.setdefault(number, name)
        box = self._box
        inside = {
            number
            for number, (section, _) in zip(numbers, sections, strict=True)
            if box is None or box.meets(*(edge[:, :2] for edge in section.edges()))
        }
        known: dict[str, list[int]] = {}  # most runs are in many ruptures
        for magnitude, rate, rake, indices, place in ruptures:
            members: list[int] = []
            for run in runs(indices):
                if run not in known:
                    try:
                        known[run] = [numbers[index] for index in expand(run, len(numbers))]
                    except HazdurError as error:
                        raise HazdurError(f"{place}: indices: {error}") from None
                members += known[run]
                self._memberships += len(known[run])
                if self._memberships > MEMBERSHIPS:
                    what = f"{place}: sections of ruptures so far"
                    limits.check(self._memberships, MEMBERSHIPS, what, "import fewer fault models")
            if weight * rate > 0 and not inside.isdisjoint(members):
                rounded = round(magnitude, 2)  # as the engine will
                yield Rupture(array("I", dict.fromkeys(members)), rounded, nrml.engine_rake(rake), weight * rate)

    def write(self, folder: Path, record: BoxRecord | None) -> None:
        """Write the sections and the ruptures. The engine takes a rupture's probabilities, so they are for one year."""
        if not self:
            return
        sections = [nrml.section(str(number), self._names[number], *each.edges()) for number, each in self._used()]
        nrml.write_sections(folder / GEOMETRY_FILE, sections)
        spelled = [str(number) for number in range(len(self._names))]
        sources = []
        with h5py.File(folder / RUPTURE_FILE, "w") as file:
            for number, (region, by_key) in enumerate(self._ruptures.items(), 1):
                ruptures = by_key.values()
                rates = np.array([rupture.rate for rupture in ruptures])
                lists = [" ".join([spelled[each] for each in rupture.sections]) for rupture in ruptures]
                group = file.create_group(f"s{number}")
                group["mag"] = [rupture.magnitude for rupture in ruptures]
                group["rake"] = [rupture.rake for rupture in ruptures]
                group["probs_occur"] = np.column_stack([np.exp(-rates), -np.expm1(-rates)])
                group.create_dataset("rupture_idxs", data=lists, dtype=h5py.string_dtype())
                sources.append(nrml.Source(region, nrml.multi_fault(f"s{number}", "fault system")))
        nrml.write_sources(folder / SOURCE_FILE, sources, record, investigation_time=1)
        self._log.notes.append(
            "with a fault system, a job needs investigation_time = 1 and infer_occur_rates = true; "
            "give the probabilities of one year in poes"
        )
