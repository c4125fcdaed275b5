"""The accelerograms that a table of records names, and those that a command's arguments stand for."""

import glob
import os
import posixpath
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hazdur.base import inputs
from hazdur.base.errors import HazdurError, choose
from hazdur.base.tables import Table
from hazdur.models.model import COMPONENTS
from hazdur.records.flatfiles import peer_search, record_table
from hazdur.records.flatfiles.record_table import labels, texts
from hazdur.records.formats.files import Files, is_workbook
from hazdur.records.formats.record import RecordSource
from hazdur.records.request import WindowOptions
from hazdur.records.units import checked_scale, checked_step, parse_units

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".gz")
FILES = {"file_h1": "horizontal", "file_h2": "horizontal", "file_v": "vertical"}
_FILE_HEADING = re.compile(
    rb'(?:^|[,;|\t"])[# ]*(?:file(?:[ _]?h1)?|path|file[ _]?name(?: \(horizontal 1\))?|accfilepathh1)'
    rb' *(?:[,;|\t"]|\r?$)|^file +\w+ ',
    re.I | re.M,
)
_ROW_OF_NUMBERS = re.compile(rb'^[ \t"]*[+-]?[.\d][-+.,;|"\deE \t]*\r?$', re.M)
_HEAD = 40_000  # bytes


class AccelerogramFinder:
    """Finds the accelerograms that a table names: in the table's folder, or else among the user's other files.

    Those are all in the user's `folders` and archives, and in any that are `also` given for another purpose.
    """

    def __init__(self, folders: Sequence[Path] = (), also: Sequence[Path] = ()) -> None:
        files = Files()
        self._members: set[str] = set()
        self._listed: dict[str, set[str]] = {}
        self._by_name: dict[str, dict[Path, bool]] = defaultdict(dict)  # and whether the user gave it to be searched
        for place in dict.fromkeys([*folders, *also]):
            members = files.inside(place)
            if members is None and place in folders:
                raise HazdurError(f"{place}: is not a folder or a zip archive of accelerograms; check the path")
            for member in [place] if members is None else members:
                for file in (files.inside(member) if member.suffix.lower() == ".zip" else None) or [member]:
                    self._members.add(os.path.normpath(file))
                    self._by_name[file.name.casefold()].setdefault(file, place in folders)
        self._with_tables = {Path(file).parent for file in self._members if file.lower().endswith(TABLE_SUFFIXES)}

    def find(self, name: str, record: str, folder: str) -> Path | None:
        """The file that a table in `folder` names. PEER lists KERN/TAF021.AT2, and delivers RSN15_KERN_TAF021.AT2."""
        path = posixpath.normpath(name.replace("\\", "/"))
        last = path.rpartition("/")[2]
        delivered = [f"RSN{record}_{path.replace('/', '_')}", f"NGAsubRSN{record}_{last}"] * record.isdecimal()
        for spelling in (path, *delivered) if folder else ():
            if spelling.partition("/")[0].casefold() in self._entries(folder) or os.path.isabs(spelling):
                file = os.path.join(folder, spelling)
                if os.path.normpath(file) in self._members or os.path.isfile(file):
                    return Path(file)
        for spelling in [last] if peer_search.PEER_FILE.match(last) else delivered:
            if matches := list(self._by_name.get(spelling.casefold(), ())):  # all are copies of PEER's one file
                return matches[0]
        # A station's files have one name in many earthquakes, so the folders that the table names must match too.
        alike = self._by_name.get(last.casefold(), {})
        matches = [file for file in alike if f"/{file.as_posix()}".casefold().endswith(f"/{path}".casefold())]
        matches = [file for file in matches if alike[file] or file.parent not in self._with_tables]
        return matches[0] if len({os.path.realpath(file) for file in matches}) == 1 else None

    def may_hold(self, names: Sequence[str], folder: str) -> bool:
        """Whether `find` could find any of some files. Most flatfiles name thousands that the user does not have."""
        known = (self._entries(folder) | self._by_name.keys()) - {""}
        text = "\0".join(["", *names]).replace("\\", "/").casefold()
        has_absolute_path = re.search(r"\0(?:/|.:)", text) is not None
        has_downloads = any(map(peer_search.PEER_FILE.match, known))
        return has_absolute_path or has_downloads or not known.isdisjoint(text.replace("\0", "/").split("/"))

    def _entries(self, folder: str) -> set[str]:
        """The names in a folder, which spare a large flatfile a look at the disk for every file."""
        if folder not in self._listed:
            inside = f"{os.path.normpath(folder)}{os.sep}"
            names = [file.removeprefix(inside).partition(os.sep)[0] for file in self._members]
            names += glob.glob("*", root_dir=folder, include_hidden=True)
            self._listed[folder] = {name.casefold() for name in [*names, ".."]}
        return self._listed[folder]


def by_file(table: Table, finder: AccelerogramFinder | None = None) -> Table:
    """A list with a row for each file, from a table with one for each record. A list is returned as it is."""
    if "file" in table or "file_h1" not in table:
        return table
    finder, folder, numbers = finder or AccelerogramFinder(), Path(table.source).parent, texts(table, "rsn", "record")
    named = [(row, name) for row in range(len(table)) for name in FILES if name in table and table.cells[name][row]]
    if not named:
        raise HazdurError(f"{table.source}: names no accelerogram; fill in its columns of files")
    files = record_table.subset(table, [row for row, _ in named])
    paths = [finder.find(table.cells[name][row], numbers[row], str(folder)) for row, name in named]
    files.cells["file"] = [table.cells[name][row] for row, name in named]
    files.cells["found at"] = [str(path or "") for path in paths]
    files.cells["component"] = [FILES[name] for _, name in named]
    files.cells["place in table"] = [str(row) for row, _ in named]
    return files


def is_to_be_measured(table: Table) -> bool:
    """Whether a table has some of its records' files beside it, and has no durations or only PEER's."""
    if record_table.duration_columns(table) and not record_table.from_peer(table):
        return False
    files, folder = Files(), Path(table.source).parent
    return any(files.exists(folder / name) for name in texts(table, "file_h1") if name)


def listed_sources(table: Table) -> list[RecordSource]:
    """Each row's file, with what the row says of reading it."""

    def numbers(column: str) -> list[float | None]:
        return [None if np.isnan(value) else value for value in record_table.numbers(table, column).tolist()]

    table = by_file(table)
    folder = Path(table.source).parent
    steps, starts, ends, scales = numbers("dt"), numbers("start"), numbers("end"), numbers("scale")
    units, components, columns, located = (texts(table, name) for name in ("units", "component", "column", "found at"))
    stations = _stations(table)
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
            WindowOptions(start=start, end=end)
            column = "scale"
            checked_scale(1.0 if scale is None else scale)
        except HazdurError as error:
            raise table.error(index, column, error) from None
        path = Path(located[index]) if located[index] else folder / name.replace("\\", "/")
        sources.append(
            RecordSource(path, dt, unit, orientation, columns[index] or None, start, end, scale, stations[index])
        )
    inputs.note(*(source.path for source in sources))
    return sources


def _stations(table: Table) -> list[str]:
    """For each row, a text that is the same for one station in one earthquake; "" if the table does not tell."""
    if "place in table" in table:
        return [f"{table.source} {place}" for place in table.cells["place in table"]]
    stations, events = labels(table, "station"), labels(table, "event")
    if stations is None:
        return [""] * len(table)
    earthquakes = table.cells.get("magnitude", [""] * len(table)) if events is None else events.tolist()
    return [
        station and f"{table.source} {event} {station}" for event, station in zip(earthquakes, stations, strict=True)
    ]


def sources_of(paths: Sequence[Path], *, scale_downloads: bool = False) -> list[RecordSource]:
    """The sources that a command's arguments stand for: files, folders, archives, and the files that tables name.

    With `scale_downloads`, the files in a folder or archive take the scale factors of PEER's search results there.
    """
    files = Files()
    lists = {path: listed_sources(record_table.read_record_table(path)) for path in paths if _is_list(path)}
    listed = {os.path.abspath(source.path) for sources in lists.values() for source in sources}
    sources: list[RecordSource] = []
    for path in paths:
        if path in lists:
            sources += lists[path]
        elif os.path.abspath(path) not in listed:  # as when a wildcard catches a list and its files
            sources += _download(path, files) if scale_downloads else [RecordSource(path)]
    return sources


def _download(path: Path, files: Files) -> list[RecordSource]:
    """What a folder or archive holds, if PEER's search results are among it; or else the path itself."""
    members = files.inside(path) or []
    results = [member for member in members if member.name.lower() == peer_search.NAME.lower()]
    opened = [record_table.opened(files.read(member), member, with_spectra=False) for member in results]
    rows = [listed_sources(record_table.table_in(content)) for content in opened]
    listed = {source.path: source for sources in rows for source in sources}
    if not listed.keys() & set(members):
        return [RecordSource(path)]
    return [listed.get(member, RecordSource(member, unnamed=True)) for member in members if member not in results]


def _is_list(path: Path) -> bool:
    """Whether a file is a table with a column of files. A record's text may have that word, but has rows of numbers."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD)
    except OSError:  # reading it as a record will say why
        return False
    if is_workbook(head) or path.suffix.lower() in (".xlsx", ".gz"):
        try:
            return bool({"file", "file_h1"} & record_table.read_record_table(path).cells.keys())
        except HazdurError:
            return False
    head = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").replace(b"\r", b"\n")
    if head.startswith(b"PK\x03\x04"):
        return False
    return peer_search.recognises(head) or bool(_FILE_HEADING.search(head) and not _ROW_OF_NUMBERS.search(head))
