"""A few columns out of a very wide table, such as a provider's flatfile of records."""

import gzip
import io
import itertools
import zlib
from collections.abc import Callable, Iterator

from hazdur.base import limits
from hazdur.base.errors import HazdurError
from hazdur.base.tables import DELIMITERS, Table, split_rows
from hazdur.base.text import PathLike, decode
from hazdur.base.workbook import read_sheets

Rows = Iterator[tuple[int, list[str]]]
_HEADER_WITHIN = 50  # non-empty rows
_HEAD = 200_000  # characters
_SUMMARIES = ("total", "sum", "mean", "average")  # the first cell of a row that a spreadsheet's user has added


def gunzipped(data: bytes, source: PathLike) -> bytes:
    """The content of a gzip file; or any other data as it is."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise HazdurError(f"{source}: is a damaged or incomplete gzip file; fetch it again") from None
    limits.check(len(content), limits.FILE_BYTES, f"{source}: unpacked size in bytes", "split the file")
    return content


class WideTable:
    """Delimited text or .xlsx, whose header is the early row with most headings that `is_known`.

    Unlike `read_table` it ignores every other heading, even a repeated one, and holds only the cells asked for.
    `headings` is empty if no row has a known one.
    """

    def __init__(self, data: bytes, source: PathLike, is_known: Callable[[str], bool]) -> None:
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise HazdurError(f"{source}: is an old .xls workbook; save it as .xlsx or CSV")
        self.source = str(source)
        self._is_text = not data.startswith(b"PK\x03\x04")

        def header_of(rows: Rows) -> tuple[int, int]:
            head = itertools.islice(rows, _HEADER_WITHIN)
            scores = [sum(is_known(cell[:200]) for cell in row) for _, row in head] or [0]
            return max(scores), scores.index(max(scores))

        if self._is_text:
            text = decode(data, source)
            header_by_mark = {
                mark: header_of(split_rows(text[:_HEAD], mark, source, strict=False)) for mark in DELIMITERS
            }
            # Spaces would split a heading such as "Station Name" into known words, so they are the last resort.
            delimiter = max(
                header_by_mark, key=lambda mark: (mark != " " and header_by_mark[mark][0] > 1, header_by_mark[mark][0])
            )
            (score, start), rows = header_by_mark[delimiter], split_rows(text, delimiter, source, strict=True)
        else:
            sheets = [
                (header_of(iter(sheet_rows)), sheet_rows) for sheet_rows in read_sheets(data, source).values()
            ] or [((0, 0), [])]
            (score, start), sheet = max(sheets, key=lambda pair: pair[0][0])
            if score and [own for (own, _), _ in sheets].count(score) > 1:
                raise HazdurError(f"{source}: several sheets each hold such a table; keep one, or save it as CSV")
            rows = iter(sheet)
        self._rows = itertools.islice(rows, start, None)
        self.headings = next(self._rows)[1] if score else []

    def read(self, headings: list[str]) -> Table:
        """The columns under some of the headings. It can be called once."""
        for heading in headings:
            if self.headings.count(heading) > 1:
                raise HazdurError(f"{self.source}: column {heading} appears twice; keep one")
        places = [self.headings.index(heading) for heading in headings]
        width = max(place for place, heading in enumerate(self.headings, 1) if heading)
        numbers, kept = [], []
        for number, row in self._rows:
            if (row[0][:1] == "#" and not any(row[1:])) or row[0].lower() in _SUMMARIES:
                continue
            if any(row[width:]) or (self._is_text and len(row) < width):
                raise HazdurError(
                    f"{self.source}, row {number}: has {'fewer' if len(row) < width else 'more'} cells than the "
                    "header; mend the row, and with decimal commas separate cells by semicolons"
                )
            row = row + [""] * (width - len(row))
            numbers.append(number)
            kept.append([row[place] for place in places])
            limits.check(len(kept) * len(places), limits.TABLE_CELLS, f"{self.source}: cells", "split the table")
        if not kept:
            raise HazdurError(f"{self.source}: has a header but no rows; add at least one")
        return Table(self.source, dict(zip(headings, map(list, zip(*kept, strict=True)), strict=True)), numbers)
