"""Fault systems to the engine's multi-fault sources: sections in XML, and ruptures in HDF5."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from hazdur.base import limits
from hazdur.base.errors import HazdurError
from hazdur.base.xml import read_xml
from hazdur.usgs import nrml
from hazdur.usgs.box import Box, BoxRecord
from hazdur.usgs.fields import Fields, Unsupported
from hazdur.usgs.folder import SetFile
from hazdur.usgs.report import Log
from hazdur.usgs.system_files import (
    GRID_FILE,
    RUPTURE_FILES,
    SECTIONS_FILE,
    Ruptures,
    Section,
    expand,
    read_ruptures,
    read_sections,
    runs,
)

SOURCE_FILE, RUPTURE_FILE, GEOMETRY_FILE = "nshm_system.xml", "nshm_system.hdf5", "nshm_sections.xml"
MEMBERSHIPS = 100_000_000  # sections of ruptures, over all systems; UCERF3 has 38 million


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
        self._names: list[str] = []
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

    def read(self, member: SetFile) -> None:
        """Read the system that a file of sections or of ruptures belongs to."""
        geometry = member.beside(SECTIONS_FILE)
        present = [member.beside(name) for name in RUPTURE_FILES if member.beside(name).path.exists()]
        for each in (geometry, *present):
            self._log.account_for(each.path)
        if not (present and geometry.path.exists()):
            missing = SECTIONS_FILE if present else " or ".join(RUPTURE_FILES)
            raise Unsupported(f"there is no {missing} beside it, so the earthquakes of this fault system are missing")
        file, *others = present
        for other in others:
            self._log.notes.append(f"{other.label} is not read, since {file.path.name} lies beside it")
        sections = read_sections(geometry.path)
        ruptures = read_ruptures(file.path)
        weight = self._table_weight(file) if ruptures.weight is None else ruptures.weight
        region = file.region()
        kept = 0
        for rupture in self._in_box(ruptures, sections, weight):
            key = array("I", sorted(rupture.sections)).tobytes(), rupture.magnitude, rupture.rake
            first = self._ruptures.setdefault(region, {}).setdefault(key, rupture)
            if first is not rupture:
                first.rate += rupture.rate
            kept += 1
        self._log.done(file, "", region, weight, kept, f"{len(ruptures.rates):,} ruptures")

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

    def _number(self, section: Section, name: str) -> int:
        if section not in self._numbers:
            self._numbers[section] = len(self._names)
            self._names.append(name)
        return self._numbers[section]

    def _in_box(self, ruptures: Ruptures, sections: list[tuple[Section, str]], weight: float) -> Iterator[Rupture]:
        """The whole of each rupture that has a rate, and a section that reaches into the box."""
        numbers = [self._number(section, name) for section, name in sections]
        box = self._box
        inside = {
            number
            for number, (section, _) in zip(numbers, sections, strict=True)
            if box is None or box.meets(*(edge[:, :2] for edge in section.edges()))
        }
        known: dict[str, list[int]] = {}  # most runs are in many ruptures
        for row, indices in enumerate(ruptures.indices):
            members: list[int] = []
            for run in runs(indices):
                if run not in known:
                    try:
                        known[run] = [numbers[index] for index in expand(run, len(numbers))]
                    except HazdurError as error:
                        raise HazdurError(f"{ruptures.places[row]}: indices: {error}") from None
                members += known[run]
                self._memberships += len(known[run])
                if self._memberships > MEMBERSHIPS:
                    what = f"{ruptures.places[row]}: sections of ruptures so far"
                    limits.check(self._memberships, MEMBERSHIPS, what, "import fewer fault models")
            rate = weight * ruptures.rates[row]
            if rate > 0 and not inside.isdisjoint(members):
                magnitude = round(ruptures.magnitudes[row], 2)  # as the engine will
                rake = 180.0 if ruptures.rakes[row] == -180 else ruptures.rakes[row]
                yield Rupture(array("I", dict.fromkeys(members)), magnitude, rake, rate)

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
