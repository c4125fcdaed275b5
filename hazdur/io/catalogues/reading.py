"""From the paths that a user gives to one catalogue. Each is told by its content."""

from collections.abc import Sequence
from itertools import compress
from pathlib import Path

from hazdur.accelerograms.files import Files, is_workbook
from hazdur.accelerograms.sources import Source
from hazdur.base.errors import HazdurError
from hazdur.base.wide_tables import WideTable, gunzipped
from hazdur.io import peer_search
from hazdur.io.catalogues.accelerograms import Measurer
from hazdur.io.catalogues.columns import column_of
from hazdur.io.catalogues.flatfile import Cells, described, known_columns, read_flatfile
from hazdur.io.catalogues.joining import Listing, joined
from hazdur.io.catalogues.search_results import read_search_results
from hazdur.io.record_list import listed_sources
from hazdur.io.record_table import read_record_table
from hazdur.suites.catalogue import Catalogue
from hazdur.suites.measures import is_duration

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".gz")
_NAMING = {"record", "rsn", "network"}  # a flatfile has one of these fields


def read_catalogue(paths: Sequence[Path], measures: Sequence[str], component: str, measurer: Measurer) -> Catalogue:
    """The records of tables, lists of accelerograms, and files, folders and zip archives of them, with some measures.

    Amplitudes are in the `component` "rotd50" or "rotd100".
    """
    if not paths:
        raise HazdurError("give a catalogue: a flatfile, or a folder or zip archive of accelerograms")
    files = Files()
    listings, loose = [], []
    for path in dict.fromkeys(paths):
        members = files.inside(path)
        tables, others = [], []
        for member in [path] if members is None else members:
            may_be_table = members is None or member.suffix.lower() in _TABLE_SUFFIXES
            listing = _of_table(member, files, measures, component, measurer, members is None) if may_be_table else None
            if listing:
                tables.append(listing)
            else:
                others.append(member)
        listed = {Path(source.path) for source, _ in measurer.origins.values()}
        others = [member for member in others if member not in listed]
        if members is None:
            loose += others
        elif others or not tables:
            listings += _of_folder(path, others, tables, measures, component, measurer)
        listings += tables
    if loose:
        listings.append(measurer.listing("accelerograms", [Source(path) for path in loose], measures, component))
    _name_apart(listings)
    return joined(listings, measures)


def _of_folder(
    path: Path, members: list[Path], tables: list[Listing], measures: Sequence[str], component: str, measurer: Measurer
) -> list[Listing]:
    """The accelerograms in a folder or archive. Beside a table, the other files need not be any."""
    try:
        return [measurer.listing(path.resolve().name, [Source(m, found=True) for m in members], measures, component)]
    except HazdurError as error:
        if not tables:
            raise
        tables[0].notes.append(f"no other file was measured: {error}")
        return []


def _of_table(
    path: Path, files: Files, measures: Sequence[str], component: str, measurer: Measurer, is_named: bool
) -> Listing | None:
    """The records of a table, or None if the file is something else. `is_named` says that the user gave this file."""
    data = gunzipped(files.read(path), path)
    if peer_search.recognises(data) and not is_workbook(data):
        return read_search_results(data, path, measures, component)
    looks_like_table = path.suffix.lower() in _TABLE_SUFFIXES
    try:
        wide = WideTable(data, path, lambda heading: column_of(heading) is not None)
    except HazdurError:
        if is_named and looks_like_table:
            raise
        return None
    columns = known_columns(wide)
    fields = {column.field for column in columns.values()}
    # The header of an accelerogram may have a word such as "record" or "file", but then no measure beside it.
    has_measures = "SA" in fields or any(map(is_duration, fields))
    if "file" in fields and "SA" not in fields and looks_like_table and path.is_file():
        return _of_list(path, Cells(wide.read(list(columns)), columns), measures, component, measurer)
    if (has_measures or (looks_like_table and len(fields) > 1)) and (fields & _NAMING or (is_named and has_measures)):
        return read_flatfile(wide, measures, component)
    return None


def _of_list(path: Path, cells: Cells, measures: Sequence[str], component: str, measurer: Measurer) -> Listing:
    """A table with a row for each accelerogram, which may also describe its earthquake and station."""
    facts = described(cells).assign(record=cells.texts("record"))
    sources = listed_sources(read_record_table(path))
    horizontal = [source.orientation != "vertical" for source in sources]
    return measurer.listing(path.name, list(compress(sources, horizontal)), measures, component, facts[horizontal])


def _name_apart(listings: Sequence[Listing]) -> None:
    """Give each listing a name of its own, as earthquakes and records are told apart by it."""
    names = [listing.name for listing in listings]
    for place, listing in enumerate(listings):
        if listing.name in names[:place]:
            listing.name += f" ({names[:place].count(listing.name) + 1})"
