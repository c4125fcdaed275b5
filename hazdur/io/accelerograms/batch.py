"""From files to labelled measures, going on past the ones that fail."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from hazdur.base.errors import HazdurError
from hazdur.base.text import PathLike
from hazdur.io.accelerograms import Record, read_records
from hazdur.records.checks import checked_step
from hazdur.records.measure import Measured, Settings, label, measure_trace
from hazdur.records.units import parse_units


@dataclass(frozen=True)
class Source:
    """A file with its own time step or units. With an `orientation`, components that state the other are left out."""

    path: PathLike
    dt: float | None = None
    units: str | None = None
    orientation: str = ""


@dataclass(frozen=True)
class Batch:
    """The measures over "record", and a line for each file or component that gave none.

    On "record" lie the coordinates `file`, `component`, `orientation`, and `source`, the file's place in the input.
    """

    measures: xr.Dataset
    failures: list[str]

    @property
    def notes(self) -> list[str]:
        """Each caveat, headed by the name of its record."""
        named = zip(self.measures.file.values, self.measures.component.values, self.measures.notes.values, strict=True)
        return [f"{_name(file, part)}: {note}" for file, part, notes in named for note in notes.split(" | ") if note]


def measure_files(
    sources: Iterable[PathLike | Source],
    *,
    dt: float | None = None,
    units: str | None = None,
    inventory: PathLike | None = None,
    settings: Settings | None = None,
    each: Callable[[PathLike, Record, xr.Dataset], None] | None = None,
) -> Batch:
    """Read and measure every component of every file, holding one file in memory at a time.

    `dt`, `units` and `inventory` are as in `read_records`. `each` is handed every component as it is measured.
    """
    settings = settings or Settings()
    if dt is not None:
        checked_step(dt)
    if units is not None:
        parse_units(units)
    measured: list[Measured] = []
    labels: dict[str, list] = {"file": [], "component": [], "orientation": [], "source": []}
    failures = []
    for place, given in enumerate(sources):
        source = given if isinstance(given, Source) else Source(given)
        try:
            records = _components(source, dt, units, inventory)
        except HazdurError as error:
            failures.append(str(error))
            continue
        for record in records:
            try:
                result = measure_trace(record.values, record.dt, record.units, settings)
            except HazdurError as error:
                failures.append(f"{_name(source.path, record.component)}: {error}")
                continue
            measured.append(replace(result, notes=[*record.notes, *result.notes]))
            row = (str(source.path), record.component, record.orientation or source.orientation, place)
            for column, value in zip(labels.values(), row, strict=True):
                column.append(value)
            if each:
                each(source.path, record, label(measured[-1:], settings).isel(record=0))
    coords = {name: ("record", np.array(column, int if name == "source" else str)) for name, column in labels.items()}
    return Batch(label(measured, settings).assign_coords(coords), failures)


def _components(source: Source, dt: float | None, units: str | None, inventory: PathLike | None) -> list[Record]:
    step = dt if source.dt is None else source.dt
    records = read_records(source.path, dt=step, units=source.units or units, inventory=inventory)
    wanted = [record for record in records if not source.orientation or record.orientation in ("", source.orientation)]
    if not wanted:
        raise HazdurError(f"{source.path}: holds no {source.orientation} component; mend the component asked for")
    return wanted


def _name(path: PathLike, component: str) -> str:
    return f"{path} ({component})" if component else str(path)
