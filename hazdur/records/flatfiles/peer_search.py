"""PEER's _SearchResults.csv, which comes with every download: a table of records, and their spectra below it."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from hazdur.base import limits
from hazdur.base.errors import HazdurError, fold
from hazdur.base.tables import Table, split_rows
from hazdur.base.text import decode

NAME = "_SearchResults.csv"
PEER_FILE = re.compile(r"(?:NGAsub)?RSN(\d+)_", re.IGNORECASE)
Rows = list[tuple[int, list[str]]]
# A rake within each of PEER's classes. Models tell only the class from it.
_RAKES = {"strike_slip": "0", "reverse": "90", "normal": "-90", "reverse_oblique": "45", "normal_oblique": "-45"}
_SPECTRUM = re.compile(r"RSN-(\d+) (\S+) pSa", re.IGNORECASE)  # RSN-7 Horizontal-1 pSa (g)
_HEADER_WITHIN = 80_000  # bytes


def recognises(data: bytes) -> bool:
    """Whether a file is PEER's search results, in any encoding."""
    return b"horizontal-1 acc. filename" in data[:_HEADER_WITHIN].replace(b"\0", b"").lower()


def read_search_results(data: bytes, path: Path, *, with_spectra: bool) -> Table:
    """A flatfile with a row for each result. Its spectra are as recorded, whatever scale factors the search gave."""
    text = decode(data, path)
    header = next((line for line in text.splitlines() if "acc. filename" in line.lower()), "")
    rows = list(split_rows(text, max(",;\t|", key=header.count), path, strict=True))
    starts = [place for place, (_, row) in enumerate(rows) if any("acc. filename" in cell.lower() for cell in row)]
    table = _block(rows, starts[0], path) if starts else None
    if not table:
        raise HazdurError(f"{path}: lists no record; search again, and download the time series too")
    cells = {
        name: ["" if re.fullmatch("-+", cell) else cell for cell in column] for name, column in table.cells.items()
    }
    table, blank = Table(table.source, cells, table.rows), [""] * len(table)
    if "record_sequence_number" not in cells:
        numbered = map(PEER_FILE.match, cells.get("horizontal_1_acc._filename", blank))
        cells["record_sequence_number"] = [match[1] if match else "" for match in numbered]
    if "mechanism" in cells:
        cells["rake"] = [_RAKES.get(fold(cell), "") for cell in cells["mechanism"]]
    criteria = {fold(row[0]): row[1] for _, row in rows[: starts[0]] if len(row) > 1}
    cells["damping"] = [criteria.get("damping_ratio:", "")] * len(table)
    cells["search result"] = list(map(str, table.rows))
    cells["usual kind"] = ["" if "nga-sub" in text[:500].lower() else "crustal"] * len(table)
    if with_spectra:
        cells |= _spectra(rows, table, path)
    return table


def as_cells(values: np.ndarray) -> list[str]:
    """Numbers as cells that read the same whichever decimal mark their table has."""
    return [f"{value * 1e12:.0f}e-12" if np.isfinite(value) else "" for value in values.tolist()]


def _block(rows: Rows, start: int, path: Path) -> Table:
    """The table that a header begins. It ends at the next title or note."""
    header = rows[start][1]
    width = max(place for place, heading in enumerate(header, 1) if heading)
    body = []
    for number, row in rows[start + 1 :]:
        is_note = len(row) < width and not re.match(r"[\d.,]", row[0])
        if is_note or sum(map(bool, row)) < min(3, width) or any(cell.lower().startswith("period (") for cell in row):
            break
        if len(row) < width or any(row[width:]):
            raise HazdurError(f"{path}, row {number}: does not have the header's {width} cells; mend the row")
        body.append((number, row))
    limits.check(len(body), limits.TABLE_ROWS, f"{path}: rows", "split the table")
    cells = {fold(heading): [row[place] for _, row in body] for place, heading in enumerate(header) if heading}
    return Table(str(path), cells, [number for number, _ in body])


def _spectra(rows: Rows, table: Table, path: Path) -> dict[str, list[str]]:
    """Columns of the RotD50 or RotD100 that was searched for, and of the geometric mean of the horizontals."""
    by_component: dict[str, dict[float, pd.Series]] = defaultdict(dict)
    for start in (place for place, (_, row) in enumerate(rows) if row[0].lower().startswith("period (")):
        block = _block(rows, start, path)
        periods = block.numbers(fold(rows[start][1][0]))
        if len(set(periods)) < len(periods):
            raise HazdurError(f"{path}, row {rows[start][0]}: a period comes twice below it; fetch the file again")
        for heading in rows[start][1]:
            if match := _SPECTRUM.match(heading):
                values = block.numbers(fold(heading), blank_ok=True)
                by_component[match[2].lower()][float(match[1])] = pd.Series(values, periods)

    def of(name: str) -> pd.DataFrame:
        records = table.numbers("record_sequence_number", blank_ok=True)
        spectra = pd.DataFrame(by_component[name], dtype=float).reindex(columns=records)
        return spectra.where(spectra > 0)

    scale = np.nan_to_num(table.numbers("scale_factor", blank_ok=True), nan=1.0) if "scale_factor" in table else 1.0
    unscaled = {"rotd50": of("rotd50") / scale, "rotd100": of("rotd100") / scale}
    unscaled["geomean"] = np.sqrt(of("horizontal-1") * of("horizontal-2"))
    return {
        f"{name}_{period:f}_g": as_cells(values)
        for name, spectra in unscaled.items()
        for period, values in zip(spectra.index, spectra.to_numpy(), strict=True)
    }
