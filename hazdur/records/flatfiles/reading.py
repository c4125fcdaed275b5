"""From the paths that a user gives to one catalogue. Each is told by its content."""

import os
from collections.abc import Collection, Sequence
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from hazdur.base import inputs
from hazdur.base.errors import HazdurError
from hazdur.base.tables import Table
from hazdur.records.flatfiles import peer_search, record_table
from hazdur.records.flatfiles.accelerograms import Measurer
from hazdur.records.flatfiles.catalogue import Catalogue, Listing, joined
from hazdur.records.flatfiles.columns import FACTS, VERTICAL
from hazdur.records.flatfiles.flatfile import PGA_PERIOD, described, listing_of
from hazdur.records.flatfiles.record_list import TABLE_SUFFIXES, AccelerogramFinder, by_file, listed_sources
from hazdur.records.flatfiles.record_table import CORRECTED, PERHAPS_LONGER, columns_of, texts
from hazdur.records.formats.files import Files
from hazdur.records.formats.record import RecordSource
from hazdur.records.names import is_duration, periods_among

_NAMING = {"record", "rsn", "network_code"}  # a flatfile has one of these


def read_catalogue(
    paths: Sequence[Path], measures: Sequence[str], component: str, measurer: Measurer, folders: Sequence[Path] = ()
) -> Catalogue:
    """The records of tables, lists of accelerograms, and files, folders and zip archives of them, with some measures.

    Amplitudes are in the `component` "rotd50" or "rotd100". The files that tables name are also sought in `folders`.
    """
    if not paths:
        raise HazdurError("give a catalogue: a flatfile, or a folder or zip archive of accelerograms")
    files, finder = Files(), AccelerogramFinder(folders, also=paths)
    periods = [*periods_among(measures).values(), PGA_PERIOD]
    tables: list[tuple[Table, bool]] = []
    others: dict[Path | None, list[Path]] = {}  # the files that are no tables, by their folder
    given: set[str] = set()
    for path in paths:
        members = files.inside(path)
        for member in [path] if members is None else members:
            if os.path.realpath(member) in given:
                continue
            given.add(os.path.realpath(member))
            may_be_table = members is None or member.suffix.lower() in TABLE_SUFFIXES
            if may_be_table and (table := _table_in(files.read(member), member, periods, is_named=members is None)):
                tables.append((table, members is None))
            else:
                others.setdefault(None if members is None else path, []).append(member)

    listings, notes = [], []
    for table, is_named in tables:
        if _is_list(table):  # a row for each accelerogram, which may also describe its earthquake and station
            facts, sources = described(table).assign(record=texts(table, "record")), listed_sources(table)
            is_horizontal = [source.orientation != "vertical" for source in sources]
            name, sources = Path(table.source).name, list(compress(sources, is_horizontal))
            listings.append(measurer.listing(name, sources, measures, component, facts[is_horizontal]))
        elif rows := np.flatnonzero(record_table.components(table) != VERTICAL).tolist():
            flatfile = record_table.subset(table, rows)
            listing = listing_of(flatfile, measures, component)
            listings.append(_with_files(listing, flatfile, finder, given, measures, component, measurer))
        elif is_named:
            raise HazdurError(f"{table.source}: is of the vertical component; give the table of RotD50")
        else:
            notes.append(f"passed over {table.source}, which is of the vertical component")
    taken = {os.path.realpath(source.path) for source, _ in measurer.origins.values()}
    for folder, members in others.items():
        sources = [RecordSource(one, unnamed=bool(folder)) for one in members if os.path.realpath(one) not in taken]
        try:
            name = folder.resolve().name if folder else "accelerograms"
            listings += [measurer.listing(name, sources, measures, component)] if sources else []
        except HazdurError as error:  # beside a table, the other files need not be accelerograms
            if not (folder and any(folder in Path(table.source).parents for table, _ in tables)):
                raise
            notes.append(f"no other file was measured: {error}")
    if not listings:
        raise HazdurError(f"{paths[0]}: holds no horizontal accelerogram, and no table of them; check the path")
    names = [listing.name for listing in listings]
    for place, listing in enumerate(listings):  # earthquakes and records are told apart by their listing's name
        if listing.name in names[:place]:
            listing.name += f" ({names[:place].count(listing.name) + 1})"
    listings[0].notes += notes
    return joined(listings, measures)


def _table_in(data: bytes, path: Path, periods: Sequence[float], is_named: bool) -> Table | None:
    """The table in a file, or None if it is something else. `is_named` says that the user gave this very file."""
    looks_like_table = path.suffix.lower() in TABLE_SUFFIXES
    try:
        content = record_table.opened(data, path, with_spectra=True)
    except HazdurError:
        if looks_like_table and (is_named or peer_search.recognises(data)):
            raise
        return None
    if isinstance(content, Table):
        return record_table.table_in(content)
    fields = {column.field for column in columns_of(content.headings).values()}
    if "file" in fields and "SA" not in fields and looks_like_table and path.is_file():
        return record_table.table_in(content)
    # The header of an accelerogram may have a word such as "record" or "file", but then no measure beside it.
    has_measures = "SA" in fields or any(map(is_duration, fields))
    if (has_measures or (looks_like_table and len(fields) > 1)) and (fields & _NAMING or (is_named and has_measures)):
        return record_table.table_in(content, periods)
    return None


def _is_list(table: Table) -> bool:
    has_spectra = any(column.field == "SA" for column in columns_of(table.cells).values())
    return "file" in table and not has_spectra and Path(table.source).is_file()


def _with_files(
    listing: Listing,
    table: Table,
    finder: AccelerogramFinder,
    given: Collection[str],
    measures: Sequence[str],
    component: str,
    measurer: Measurer,
) -> Listing:
    """A flatfile's listing, in which each record is marked by its files, and is measured if it needs to be.

    It does if its files were `given` too, if its durations are the longer horizontal's, or if the table has no measure.
    """
    records, folder = listing.table, str(Path(table.source).parent)
    named = [texts(table, "file_h1", "file"), texts(table, "file_h2"), texts(table, "file_v")]
    counts = (named[0] != "").astype(int) + (named[1] != "")
    if "file_h2" in table:
        records["horizontals"] = np.where(counts > 0, counts, np.nan)
    if not finder.may_hold(np.concatenate(named).tolist(), folder):
        return listing
    located = [
        [finder.find(name, record, folder) for name in names if name]
        for record, *names in zip(records["record"].tolist(), *named, strict=True)
    ]
    inputs.note(*(file for files in located for file in files if file))
    marks = [[path and os.path.realpath(path) for path in paths[:n]] for paths, n in zip(located, counts, strict=True)]
    records["marks"] = [tuple(filter(None, paths)) for paths in marks]
    has_no_measure = all(column.field in FACTS for column in columns_of(table.cells).values())
    is_needed = records["duration_component"].isin([CORRECTED, PERHAPS_LONGER]).to_numpy() | has_no_measure
    rows = [row for row, paths in enumerate(marks) if paths and all(paths) and (is_needed[row] or paths[0] in given)]
    if not rows:
        return listing
    files = by_file(record_table.subset(table, rows), finder)
    places = np.array(rows)[list(map(int, files.cells.get("place in table", range(len(rows)))))]
    sources = listed_sources(Table(files.source, files.cells | {"component": ["horizontal"] * len(files)}, files.rows))
    is_horizontal = texts(files, "component") != "vertical"
    facts = records.loc[places[is_horizontal], ["record"]].assign(row=places[is_horizontal])
    try:
        measured = measurer.listing(listing.name, list(compress(sources, is_horizontal)), measures, component, facts)
    except HazdurError as error:
        listing.notes.append(f"{listing.name}: its accelerograms were not measured: {error}")
        return listing
    complete = measured.table.drop_duplicates("row").set_index("row")
    complete = complete[complete["horizontals"] >= counts[complete.index]]
    complete["marks"] = records["marks"][complete.index] + complete["marks"]
    # The listing now has two rows for such a record. They share its marks, so they are joined.
    listing.table = pd.concat([records, complete.assign(record=records["record"], folder=folder)])
    # If every value was measured, the notes on the table's values no longer hold.
    is_whole = len(complete) == len(records) and complete[list(measures)].notna().all(axis=None)
    listing.has_spectra = True
    listing.notes = measured.notes if is_whole else listing.notes + measured.notes
    return listing
