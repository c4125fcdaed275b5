"""From files to labelled measures, going on past the ones that fail."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base import inputs
from hazdur.base.errors import HazdurError
from hazdur.base.text import PathLike
from hazdur.records.formats.files import Files
from hazdur.records.formats.read import read_file
from hazdur.records.formats.record import NotARecord, Record, RecordSource
from hazdur.records.horizontals import numbered
from hazdur.records.measure import measure_trace
from hazdur.records.pairs import (
    Component,
    PairMeasures,
    at_right_angles,
    component_name,
    find_pairs,
    geometric_measures,
    rotated_measures,
)
from hazdur.records.processing import Processed
from hazdur.records.request import MeasureOptions, ReadingOptions
from hazdur.records.result import label, label_pairs
from hazdur.records.units import parse_units

Each = Callable[[Record, Processed, xr.Dataset], None]


@dataclass
class Batch:
    """The `measures` of some components over "record", and a line for each file or component that gave none.

    On "record" lie the coordinates `file`, `component`, `orientation`; `source`, the file's place in the input;
    `station`, a number that the two horizontals of a pair share; and `pair`, the name of the other one.
    `passed_over` has a line for each file of another kind, and `other_orientation` for each of the one not wanted.
    """

    reading: ReadingOptions
    options: MeasureOptions
    keep: str | None
    each: Each | None
    files: Files = field(default_factory=Files)
    components: list[Component] = field(default_factory=list)
    measures: xr.Dataset = field(default_factory=xr.Dataset)
    failures: list[str] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    other_orientation: list[str] = field(default_factory=list)

    @property
    def notes(self) -> list[str]:
        """Each caveat, headed by the name of its record."""
        return [f"{component.name}: {note}" for component in self.components for note in component.measured.notes]

    def add(self, source: RecordSource, place: int) -> None:
        """Measure a file, or all in a folder or archive."""
        is_input = True
        try:
            members = self.files.inside(Path(source.path))
            if members is None:
                with inputs.unnoted():
                    self._add_file(source, place)
        except NotARecord as error:
            if source.unnamed:
                self.passed_over.append(error.cause)
                is_input = False  # it may be an earlier output in the same folder
            else:
                self.failures.append(str(error))
        except HazdurError as error:
            self.failures.append(str(error))
        else:
            for member in members or ():
                self.add(replace(source, path=member, unnamed=True), place)
        if is_input:
            inputs.note(source.path)

    def _read(self, source: RecordSource) -> list[Record]:
        reading = replace(self.reading, **_stated(source, "dt", "units", "column"))
        return read_file(Path(source.path), reading, self.files)

    def _options(self, source: RecordSource) -> MeasureOptions:
        return replace(self.options, **_stated(source, "start", "end"))

    def _add_file(self, source: RecordSource, place: int) -> None:
        records = _of_the_motion(self._read(source), source, self.options.motion)
        if self.keep is not None:
            records = _with_the_vertical_settled(records, source.path)
        has_vertical = any(record.orientation == "vertical" for record in records)
        records = _of_the_orientation(records, source.orientation)
        if not records:
            cause = f"{source.path}: holds no {source.orientation} component"
            raise NotARecord(cause) if source.unnamed else HazdurError(f"{cause}; mend the component asked for")
        records = _of_the_orientation(records, self.keep)
        if not records:
            self.other_orientation.append(str(source.path))
        for record in records:
            try:
                options = self._options(source)
                measured, processed = measure_trace(record.values, record.dt, record.units, options, _scale(source))
            except HazdurError as error:
                self.failures.append(f"{component_name(source, record)}: {error}")
                continue
            measured = replace(measured, notes=[*record.notes, *measured.notes])
            header = replace(record, values=np.empty(0), orientation=record.orientation or source.orientation)
            self.components.append(Component(header, measured, source, place, has_vertical))
            if self.each:
                self.each(record, processed, label([measured], self.options).isel(record=0))

    def labelled(self, rotd50: bool) -> xr.Dataset:
        """All that was measured, with what the pairs of horizontals give."""
        rows = self.components
        if self.keep is not None:
            _note_repeats(rows)
        stations, partners = np.arange(len(rows)), [""] * len(rows)
        combined: list[PairMeasures] = [{} for _ in rows]
        for one, other in find_pairs(rows):
            first, second = rows[one], rows[other]
            stations[other] = one
            partners[one], partners[other] = second.name, first.name
            means = geometric_measures(first.measured, second.measured, self.options)
            combined[one] = combined[other] = means | (self._rotated(first, second) if rotd50 else {})
        coords = {
            "file": np.array([str(row.source.path) for row in rows], str),
            "component": np.array([row.record.component for row in rows], str),
            "orientation": np.array([row.record.orientation for row in rows], str),
            "source": np.array([row.place for row in rows], int),
            "station": numbered(stations.tolist()),
            "pair": np.array(partners, str),
        }
        measures = label([row.measured for row in rows], self.options)
        measures = measures.assign(label_pairs(combined, self.options, rotated=rotd50))
        return measures.assign_coords({name: ("record", values) for name, values in coords.items()})

    def _rotated(self, first: Component, second: Component) -> PairMeasures:
        """A pair's RotD50 durations and rotated spectra, from its files read again; or none, and a note of why."""
        if math.isnan(first.measured.scalars["d5_95"] + second.measured.scalars["d5_95"]):
            return {}
        try:
            if not at_right_angles(first, second):
                raise HazdurError("the two horizontals are not at right angles")
            records = {record.column: record for record in self._read(first.source)}
            one = records[first.record.column]
            if second.source != first.source:
                del records  # so that one file is in memory at a time
                records = {record.column: record for record in self._read(second.source)}
            other = records[second.record.column]
            del records
            options, other_options = self._options(first.source), self._options(second.source)
            if not math.isclose(one.dt, other.dt, rel_tol=1e-4) or other_options != options:
                raise HazdurError("the two horizontals differ in their time step or window")
            factor = 1.0 if one.units == other.units else parse_units(other.units).scale / parse_units(one.units).scale
            if math.isnan(factor):
                raise HazdurError("only one of the two horizontals is in counts")
            factor *= _scale(second.source) / _scale(first.source)
            lag = round(np.nan_to_num(other.clock - one.clock) / one.dt)
            return rotated_measures(
                one.values, other.values * factor, one.dt, one.units, options, lag, _scale(first.source)
            )
        except HazdurError as error:
            first.measured.notes.append(f"no RotD50: {error}")
            return {}


def measure_files(
    sources: Iterable[PathLike | RecordSource],
    reading: ReadingOptions | None = None,
    options: MeasureOptions | None = None,
    *,
    keep: str | None = None,
    rotd50: bool = False,
    each: Each | None = None,
) -> Batch:
    """Read and measure every component of every file, holding one or two files in memory at a time.

    `reading` and `options` may be whole requests. `keep` is for work that depends on the orientation: "horizontal",
    "vertical", or "" for both. `each` is handed every component as it is measured.
    Each significant duration gains a variable such as `d5_75_geomean` and, with `rotd50`, `d5_75_rotd50`.
    So does `sa`, if the options have periods, and it gains `sa_rotd100` too.
    """
    reading, options = ReadingOptions.of(reading), MeasureOptions.of(options)
    inputs.note(reading.inventory or "")
    batch = Batch(reading, options, keep, each)
    for place, source in enumerate(_with_companions_marked(sources)):
        before = len(batch.components), len(batch.failures), len(batch.other_orientation)
        batch.add(source, place)
        if not source.unnamed and before == (len(batch.components), len(batch.failures), len(batch.other_orientation)):
            batch.failures.append(f"{source.path}: holds no accelerogram; check the path")
    batch.measures = batch.labelled(rotd50)
    return batch


def _note_repeats(rows: list[Component]) -> None:
    """An archive may hold one record twice, raw and corrected. Its header and its measures then nearly agree."""
    earlier: dict[tuple[str, str], Component] = {}
    for row in rows:
        first = earlier.setdefault((row.record.recording, row.record.component.lower()), row)
        values = [(first.measured.scalars[name], row.measured.scalars[name]) for name in ("pga", "d5_75")]
        if row.record.recording and first is not row and all(math.isclose(*two, rel_tol=0.05) for two in values):
            row.measured.notes.append(f"it seems to repeat {first.source.path}, so its station counts twice; keep one")


def _stated(source: RecordSource, *names: str) -> dict[str, Any]:
    """Those of some options that a record list gives for its file."""
    return {name: value for name in names if (value := getattr(source, name)) is not None}


def _scale(source: RecordSource) -> float:
    return 1.0 if source.scale is None else source.scale


def _with_companions_marked(sources: Iterable[PathLike | RecordSource]) -> list[RecordSource]:
    """The sources, with a velocity or displacement file that a wildcard caught beside its AT2 counted as unnamed."""
    given = [source if isinstance(source, RecordSource) else RecordSource(source) for source in sources]
    accelerograms = {str(source.path)[:-4] for source in given if str(source.path).upper().endswith(".AT2")}

    def is_companion(path: str) -> bool:
        return path.upper().endswith((".VT2", ".DT2")) and path[:-4] in accelerograms

    return [replace(source, unnamed=True) if is_companion(str(source.path)) else source for source in given]


def _of_the_motion(records: list[Record], source: RecordSource, motion: str) -> list[Record]:
    """The accelerations, where a file has velocity and displacement too. In a folder, those alone are passed over."""
    motions = [parse_units(record.units).motion for record in records]
    if "acceleration" in motions:
        return [record for record, its_motion in zip(records, motions, strict=True) if its_motion == "acceleration"]
    if source.unnamed and motion not in motions:
        raise NotARecord(f"{source.path}: holds {motions[0]}, not {motion}")
    return records


def _of_the_orientation(records: list[Record], orientation: str | None) -> list[Record]:
    """The components of an orientation, if one is asked for, and those that state none."""
    return [record for record in records if not orientation or record.orientation in ("", orientation)]


def _with_the_vertical_settled(records: list[Record], path: PathLike) -> list[Record]:
    """Three components of one file include a vertical, which must not be taken for a horizontal."""
    orientations = [record.orientation for record in records]
    if len(records) != 3 or "vertical" in orientations or "" not in orientations:
        return records
    if orientations.count("horizontal") == 2:
        return [replace(record, orientation=record.orientation or "vertical") for record in records]
    names = ", ".join(record.component for record in records)
    raise HazdurError(
        f"{path}: does not say which of its three components ({names}) is the vertical; head the columns like N-S, "
        "E-W and U-D, give the StationXML, or choose one (--column)"
    )


class NothingUsable(HazdurError):
    """Every file or row failed. The listener has heard why."""
