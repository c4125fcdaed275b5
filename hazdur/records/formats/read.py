"""From a path to its components: the reader is chosen by the content, and the options fill what the file omits."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from hazdur.base.errors import HazdurError, HazdurWarning, fold
from hazdur.base.options import takes
from hazdur.base.text import decode
from hazdur.base.workbook import read_sheets
from hazdur.records.formats import refusals, seismic, united_states, worldwide
from hazdur.records.formats.columns import LAYOUTS, read_columns
from hazdur.records.formats.files import Files
from hazdur.records.formats.lines import LineError, Lines
from hazdur.records.formats.record import NotARecord, Record, orientation_of, split_file_name
from hazdur.records.request import ReadingOptions, ReadRequest
from hazdur.records.units import checked_step, parse_units

_PLAIN_TEXT = bytes([9, 10, 13, *range(32, 127)])
_ASCII_ONLY = bytes([*range(128), *[ord("?")] * 128])
# Each format's marks and its reader, in the order in which they are tried.
_TEXT_FORMATS = (
    (united_states.COSMOS_MARKS, united_states.read_cosmos),
    (worldwide.GEONET_MARKS, worldwide.read_geonet),
    (united_states.CSMIP_2_MARKS, united_states.read_csmip),
    (united_states.CSMIP_1_MARKS, united_states.read_csmip),
    (united_states.SMC_MARKS, united_states.read_smc),
    (worldwide.KNET_MARKS, worldwide.read_knet),
    (worldwide.ESM_MARKS, worldwide.read_esm),
    (worldwide.ITACA_MARKS, worldwide.read_itaca),
    (worldwide.AFAD_MARKS, worldwide.read_afad),
    (worldwide.CWB_MARKS, worldwide.read_cwb),
)


@takes(ReadRequest)
def read_records(request: ReadRequest) -> list[Record]:
    """Read every component of an accelerogram, or of all in a folder or zip archive. docs/records.md lists the formats.

    Where a file states its time step or units it is followed, and a disagreement goes into the record's `notes`.

    Returns:
        A record for each component, with the `values`, `dt` (s) and `units` that `hazdur.measure` takes, and its
        `file`, `component` and `orientation`.
    """
    path, files = request.path, Files()
    members = files.inside(Path(path))
    if members is None:
        return read_file(Path(path), request, files)
    records = []
    for member in members:
        for file in files.inside(member) or [member]:
            try:
                records += read_file(file, request, files)
            except NotARecord as cause:
                warnings.warn(f"passed over {cause}", HazdurWarning, stacklevel=5)
    if not records:
        raise HazdurError(f"{path}: holds no accelerogram; check the path")
    return records


def read_file(path: Path, options: ReadingOptions, files: Files) -> list[Record]:
    """The components of one file. Every error starts with its path."""
    data = files.read(path)
    column = None if options.column is None else str(options.column)
    binary_format = seismic.format_of(data)
    text = "" if binary_format else _text(data, path)
    with _errors_naming(path):
        if binary_format:
            stations = seismic.Stations(options.inventory, path.parent, files)
            records = seismic.read(data, binary_format, options.units, stations)
        else:
            refusals.refuse_text(text)
            lines = Lines.of(text)
            del text
            records = _read_text(lines, column)
        records = [replace(record, column=record.column or place) for place, record in enumerate(records, 1)]
        if len(records) == 1:
            records = [_vertical_by_name(records[0], path)]
        return [_completed(record, path, options) for record in _chosen(records, column)]


@contextmanager
def _errors_naming(path: Path) -> Iterator[None]:
    """A block whose errors get the file's path put in front. The readers know only its content."""
    try:
        yield
    except NotARecord as error:
        raise NotARecord(f"{path}: {error.cause}", error.remedy) from None
    except HazdurError as error:
        raise HazdurError(f"{path}{',' if isinstance(error, LineError) else ':'} {error}") from None


def _read_text(lines: Lines, column: str | None) -> list[Record]:
    for marks, read in _TEXT_FORMATS:
        if lines.has_marks(marks):
            return read(lines)
    if united_states.is_peer(lines):
        return united_states.read_peer(lines)
    if lines.has_marks(worldwide.ANDEAN_MARKS):
        return worldwide.read_andean(lines, column)
    return read_columns(lines, column)


def _text(data: bytes, path: Path) -> str:
    """The text. The name of a place, in whatever code page, does not spoil a file of numbers."""
    with _errors_naming(path):
        refusals.refuse_binary(data)
    if data.startswith(b"PK\x03\x04"):
        return _workbook_text(data, path)
    try:
        return decode(data, path)
    except HazdurError:
        sample = data[:100_000]
        if len(sample.translate(None, _PLAIN_TEXT)) > 0.05 * len(sample):
            remedy = "give the accelerogram in one of those"
            raise NotARecord(f"{path}: is not text, miniSEED or SAC", remedy) from None
        return decode(data.translate(_ASCII_ONLY), path)


def _workbook_text(data: bytes, path: Path) -> str:
    if b"xl/workbook." not in data:
        raise NotARecord(f"{path}: is an office document, not a record", "give the accelerogram")
    sheets = [rows for rows in read_sheets(data, path).values() if rows]
    if len(sheets) != 1:
        raise HazdurError(f"{path}: has {len(sheets)} filled sheets; keep one record in a workbook")
    rows = {number: ";".join(cells).replace("\n", " ") for number, cells in sheets[0]}
    return "\n".join(rows.get(number, "") for number in range(1, max(rows) + 1))


def _vertical_by_name(record: Record, path: Path) -> Record:
    """A file that states no direction but is named like site-UP.txt must not pass for a horizontal."""
    direction = split_file_name(path.name)[1]
    if record.orientation or orientation_of(direction) != "vertical":
        return record
    return replace(record, orientation="vertical", component=record.component or direction)


def _chosen(records: list[Record], column: str | None) -> list[Record]:
    """The components that `column` names, by number, name or orientation."""
    if column is None or fold(column) in LAYOUTS:
        return records
    wanted = _plain(column)
    named = [record for record in records if wanted in _names(record)]
    numbered = [record for record in records if wanted == str(record.column)]
    if not named and not numbered:
        listing = ", ".join(f"{record.column} ({record.component or 'unnamed'})" for record in records[:12])
        raise HazdurError(f"has no component {column[:40]!r}; choose (--column) from {listing}")
    return numbered or named


def _plain(name: str) -> str:
    return fold(name).replace("_", "")


def _names(record: Record) -> set[str]:
    """The ways to name a component: "2: 90 Deg" is also "90 Deg" and "90", and "CI.CLC..HNE" is also "HNE"."""
    short = record.component.rpartition(":")[2].rpartition(".")[2]
    return {_plain(record.component), _plain(short), _plain(short).removesuffix("deg"), record.orientation} - {""}


def _completed(record: Record, path: Path, options: ReadingOptions) -> Record:
    """The record, with the user's time step and units if its file states none."""
    missing = []
    if math.isnan(record.dt) and options.dt is None:
        missing.append("its time step in seconds (--dt)")
    if not record.units and options.units is None:
        missing.append("its units (--units), such as g or cm/s2")
    if missing:
        raise HazdurError(f"does not say all that is needed; give {' and '.join(missing)}")
    step = checked_step(options.dt if math.isnan(record.dt) else record.dt)
    units = record.units or parse_units(options.units).name
    notes = list(record.notes)
    if part := re.search(r"parte[ _-]?(\d)\.v\d$", path.name, re.IGNORECASE):  # as RENADIC names them
        notes.append(
            f"by its name the file is only part {part[1]} of the recording, so the durations are too short; "
            "join the parts, which may overlap, and save them as text"
        )
    if options.dt is not None and not math.isclose(options.dt, step, rel_tol=1e-3):
        notes.append(f"the file's own time step of {step:g} s was used, not the {options.dt} s given")
    if options.units is not None and parse_units(options.units).name != units:
        notes.append(f"the file's own units, {units}, were used, not the {options.units} given")
    return replace(record, dt=step, units=units, notes=tuple(notes), file=str(path))
