"""A table of accelerograms, a row each, with the earthquake and the site as a model's inputs."""

import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hazdur.accelerograms.files import Files, is_workbook
from hazdur.accelerograms.sources import Source
from hazdur.base.errors import HazdurError, choose, fold
from hazdur.base.tables import Table
from hazdur.base.text import PathLike
from hazdur.io import peer_search, record_table
from hazdur.models.model import COMPONENTS, Model
from hazdur.records.checks import checked_step
from hazdur.records.settings import Settings
from hazdur.records.units import parse_units

_FILE_HEADING = re.compile(
    rb'(?:^|[,;|\t"])[# ]*(?:file|path|file[ _]?name) *(?:[,;|\t"]|\r?$)|^file +\w+ ', re.I | re.M
)
_ROW_OF_NUMBERS = re.compile(rb'^[ \t"]*[+-]?[.\d][-+.,;|"\deE \t]*\r?$', re.M)
_HEAD = 40_000  # bytes


@dataclass(frozen=True)
class RecordList:
    """The usable rows: their files, and each input as an array with NaN where it is unknown. And the other rows."""

    sources: list[Source]
    inputs: dict[str, np.ndarray]
    failures: list[str]
    events: np.ndarray | None = None


def read_record_list(source: PathLike | Table, model: Model, *, component: str | None = None) -> RecordList:
    """Read the rows that can be set against `model`. Files are found from the table's own folder.

    `component` keeps only that one.
    """
    table = source if isinstance(source, Table) else record_table.read_record_table(source)
    sources = listed_sources(table)
    columns = record_table.input_columns(table, model)
    try:
        model.require(columns)
    except HazdurError as error:
        if record_table.from_peer(table):
            raise HazdurError(
                f"{table.source}: PEER's search results lack an input: {error}. "
                "Or list the records in a table with a column file and the model's inputs"
            ) from None
        raise HazdurError(f"{table.source}: lacks a column: {error}") from None

    rows, failures = [], []
    first_rows: dict[Source, int] = {}
    for index, listed in enumerate(sources):
        known = [name for name in columns if np.isfinite(columns[name][index])]
        same_samples = Source(listed.path, None, None, listed.orientation, listed.column, listed.start, listed.end)
        if component and listed.orientation not in ("", component):
            continue
        if (first := first_rows.setdefault(same_samples, index)) != index:
            failures.append(str(table.error(index, "file", f"repeats row {table.rows[first]}; delete one")))
        elif problem := _gap(table, index, model, known):
            failures.append(problem)
        else:
            rows.append(index)
    if not rows and not failures:
        raise HazdurError(f"{table.source}: no row has the component asked for; widen the selection")
    events = record_table.labels(table, "event")
    inputs = {name: values[rows] for name, values in columns.items()}
    return RecordList([sources[row] for row in rows], inputs, failures, None if events is None else events[rows])


def listed_sources(table: Table) -> list[Source]:
    """Each row's file, with what the row says of reading it."""

    def numbers(column: str) -> list[float | None]:
        values = table.numbers(column, blank_ok=True) if column in table else np.full(len(table), np.nan)
        return [None if np.isnan(value) else value for value in values.tolist()]

    def texts(column: str) -> list[str]:
        return table.cells.get(column, [""] * len(table))

    folder = Path(table.source).parent
    steps, starts, ends, scales = numbers("dt"), numbers("start"), numbers("end"), numbers("scale")
    units, components, columns, stations = texts("units"), texts("component"), texts("column"), _stations(table)
    sources = []
    for index, name in enumerate(table.texts("file")):
        start, end, scale = starts[index], ends[index], scales[index]
        column = "dt"
        try:
            dt = None if steps[index] is None else checked_step(steps[index])
            column = "units"
            unit = parse_units(units[index]).name if units[index] else None
            column = "component"
            orientation = choose("component", components[index], COMPONENTS) if components[index] else ""
            column = "start" if end is None else "end"
            Settings(start=start, end=end)
            column = "scale"
            Settings(scale=1.0 if scale is None else scale)
        except HazdurError as error:
            raise table.error(index, column, error) from None
        path = folder / name.replace("\\", "/")
        sources.append(Source(path, dt, unit, orientation, columns[index] or None, start, end, scale, stations[index]))
    return sources


def _stations(table: Table) -> list[str]:
    """For each row, a text that is the same for one station in one earthquake; "" if the table does not tell."""
    if record_table.from_peer(table):
        return [f"{table.source} {number}" for number in table.cells["recording"]]
    stations, events = record_table.labels(table, "station"), record_table.labels(table, "event")
    if stations is None:
        return [""] * len(table)
    earthquakes = table.cells.get("magnitude", [""] * len(table)) if events is None else events.tolist()
    return [
        station and f"{table.source} {event} {station}" for event, station in zip(earthquakes, stations, strict=True)
    ]


def _gap(table: Table, index: int, model: Model, known: Collection[str]) -> str | None:
    """Why a row's missing inputs keep it out, if they do."""
    blank = [name for name in model.inputs if name in table and not fold(table.cells[name][index])]
    try:
        model.require(known)
    except HazdurError as error:
        needed = [name for name in blank if name in model.needs] or blank
        if needed:
            return str(table.error(index, needed[0], f"the cell is blank, and {error}"))
        return f"{table.source}, row {table.rows[index]}: {error}"
    # Left to choose its equation, or to derive the intensity, the model would quietly do without the input.
    if "equation" in model.option_names() and "equation" not in model.options:
        doubtful = blank
    else:
        doubtful = [name for name in blank if name == "geology_class"]
    return (
        str(table.error(index, doubtful[0], 'the cell is blank; fill it in, or write "unknown"')) if doubtful else None
    )


def sources_of(paths: Sequence[Path], *, scale_downloads: bool = False) -> list[Source]:
    """The sources that a command's arguments stand for: files, folders, archives, and the rows of record lists.

    With `scale_downloads`, the files in a folder or archive take the scale factors of PEER's search results there.
    """
    files = Files()
    lists = {path: listed_sources(record_table.read_record_table(path)) for path in paths if _is_list(path)}
    listed = {os.path.abspath(source.path) for sources in lists.values() for source in sources}
    sources: list[Source] = []
    for path in paths:
        if path in lists:
            sources += lists[path]
        elif os.path.abspath(path) not in listed:  # as when a wildcard catches a list and its files
            sources += _download(path, files) if scale_downloads else [Source(path)]
    return sources


def _download(path: Path, files: Files) -> list[Source]:
    """What a folder or archive holds, if PEER's search results are among it; or else the path itself."""
    members = files.inside(path) or []
    results = [member for member in members if member.name.lower() == peer_search.NAME.lower()]
    rows = [listed_sources(peer_search.read_search_results(files.read(member), member)) for member in results]
    listed = {source.path: source for sources in rows for source in sources}
    if not listed.keys() & set(members):
        return [Source(path)]
    return [listed.get(member, Source(member, found=True)) for member in members if member not in results]


def _is_list(path: Path) -> bool:
    """Whether a file is a table with a column of files. A record's text may have that word, but has rows of numbers."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD)
    except OSError:  # reading it as a record will say why
        return False
    if is_workbook(head) or path.suffix.lower() == ".xlsx":
        try:
            return "file" in record_table.read_record_table(path)
        except HazdurError:
            return False
    head = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").replace(b"\r", b"\n")
    if head.startswith(b"PK\x03\x04"):
        return False
    return peer_search.recognises(head) or bool(_FILE_HEADING.search(head) and not _ROW_OF_NUMBERS.search(head))
