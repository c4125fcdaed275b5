"""PEER's _SearchResults.csv as a catalogue: its table of records, and below that their spectra, a column each."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hazdur.base.errors import HazdurError
from hazdur.base.tables import Table, split_rows
from hazdur.base.text import decode, to_number
from hazdur.io.catalogues.accelerograms import PEER_FILE
from hazdur.io.catalogues.columns import column_of
from hazdur.io.catalogues.flatfile import DAMPING, Cells, amplitudes_from, damping_problem, described
from hazdur.io.catalogues.joining import Listing
from hazdur.suites.measures import is_duration
from hazdur.suites.target import CRUST

Rows = list[tuple[int, list[str]]]
_SPECTRUM = re.compile(r"RSN-(\d+) (\S+) pSa", re.IGNORECASE)  # RSN-7 Horizontal-1 pSa (g)


def read_search_results(data: bytes, path: Path, measures: Sequence[str], component: str) -> Listing:
    """The records of a search, as they were recorded: any scale factor of the search is taken out again."""
    text = decode(data, path)
    header = next((line for line in text.splitlines() if "acc. filename" in line.lower()), "")
    rows = list(split_rows(text, max(",;\t|", key=header.count), path, strict=True))
    starts = [place for place, (_, row) in enumerate(rows) if any("acc. filename" in cell.lower() for cell in row)]
    table = _block(rows, starts[0], path) if starts else None
    if not table:
        raise HazdurError(f"{path}: lists no record; search again")
    cells = Cells(table, {heading: column for heading in table.cells if (column := column_of(heading))})
    records = described(cells).assign(record=_numbers(cells))
    if "nga-sub" not in text[:500].lower():
        records["kind"] = CRUST
    listing = Listing(path.name, records, has_spectra=False, is_peers=True)

    spectra = _spectra(rows, path, cells, component, listing)
    listing.has_spectra = bool(spectra)
    values = {name: cells.duration(name) for name in measures if is_duration(name)}
    values |= amplitudes_from(spectra, {}, [name for name in measures if not is_duration(name)], listing)
    listing.table = records.assign(**values).drop_duplicates("record")
    damping = next((row[1] for _, row in rows if row[0].lower().startswith("damping ratio") and any(row[1:2])), "0.05")
    if spectra and (percent := round(100 * to_number(damping), 3)) != DAMPING:
        listing.problems.append(damping_problem(listing.name, percent))
    return listing


def _numbers(cells: Cells) -> list[str]:
    """Each record's sequence number, from its column or else from the name of its file."""
    in_names = [match[1] if (match := PEER_FILE.match(name)) else "" for name in cells.texts("file_h1")]
    numbers = [stated or in_name for stated, in_name in zip(cells.sequence_numbers(), in_names, strict=True)]
    if "" in numbers:
        raise cells.table.error(numbers.index(""), "Record Sequence Number", "is missing; fetch the file again")
    return numbers


def _block(rows: Rows, start: int, path: Path) -> Table:
    """The table that a header begins. It ends at the next title or note."""
    header = rows[start][1]
    width = max(place for place, heading in enumerate(header, 1) if heading)
    body = []
    for number, row in rows[start + 1 :]:
        if sum(map(bool, row)) < 2 or not re.match(r"[\d.,]", row[0]):
            break
        if len(row) < width or any(row[width:]):
            raise HazdurError(f"{path}, row {number}: does not have the header's {width} cells; mend the row")
        body.append((number, row))
    cells = {heading: [row[place] for _, row in body] for place, heading in enumerate(header) if heading}
    return Table(str(path), cells, [number for number, _ in body])


def _spectra(rows: Rows, path: Path, cells: Cells, component: str, listing: Listing) -> dict[float, np.ndarray]:
    """By period: the search's own spectra if they are the component asked for, or else the horizontals' mean."""
    by_component: dict[str, dict[str, pd.Series]] = defaultdict(dict)
    for start in (place for place, (_, row) in enumerate(rows) if row[0].lower().startswith("period (")):
        block = _block(rows, start, path)
        periods = block.numbers(rows[start][1][0])
        for heading in block.cells:
            if match := _SPECTRUM.match(heading):
                by_component[match[2].lower()][match[1]] = pd.Series(block.numbers(heading, blank_ok=True), periods)

    def of(name: str) -> pd.DataFrame:
        spectra = pd.DataFrame(by_component[name], dtype=float).reindex(columns=listing.table["record"])
        return spectra.where(spectra > 0)

    if by_component[component]:
        spectra = of(component) / np.nan_to_num(cells.positive("scale"), nan=1.0)
    elif component == "rotd50" and by_component["horizontal-1"]:
        spectra = np.sqrt(of("horizontal-1") * of("horizontal-2"))
        listing.notes.append(f"{listing.name}: the geometric means of its horizontals are taken for RotD50")
    else:
        return {}
    return dict(zip(spectra.index.tolist(), spectra.to_numpy(), strict=True))
