"""A few columns out of a very wide table, such as a provider's flatfile of records."""

import gzip
import io
import itertools
import zlib
from collections.abc import Callable

from hazdur.base import limits
from hazdur.base.errors import HazdurError
from hazdur.base.tables import DELIMITERS, Table, find_header, is_comment, split_rows
from hazdur.base.text import PathLike, decode
from hazdur.base.workbook import is_workbook, read_sheets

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
        self.source = str(source)
        self._is_text = not is_workbook(data, source)

        def count_known(row: list[str]) -> int:
            return sum(is_known(cell[:200]) for cell in row)

        if self._is_text:
            text = decode(data, source)
            heads = {mark: split_rows(text[:_HEAD], mark, source, strict=False) for mark in DELIMITERS}
            headers = {mark: find_header(head, count_known) for mark, head in heads.items()}
            # Spaces would split a heading such as "Station Name" into known words, so they are the last resort.
            delimiter = max(headers, key=lambda mark: (mark != " " and headers[mark][0] > 1, headers[mark][0]))
            score, start = headers[delimiter]
            rows = split_rows(text, delimiter, source, strict=True)
        else:
            sheets = list(read_sheets(data, source).values()) or [[]]
            scores = [find_header(sheet, count_known)[0] for sheet in sheets]
            sheet = sheets[scores.index(max(scores))]
            score, start = find_header(sheet, count_known)
            if score and scores.count(score) > 1:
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
            if is_comment(row) or row[0].lower() in _SUMMARIES:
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
