"""The one reader for users' tables: delimited text or .xlsx, with the header found by its names."""

import csv
import itertools
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hazdur.base import limits
from hazdur.base.errors import HazdurError, HazdurWarning, fold, nearest
from hazdur.base.text import PathLike, decimal_mark, decode, read_bytes, to_number
from hazdur.base.units import is_spelling_of
from hazdur.base.workbook import Rows, is_workbook, read_sheets

DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 50  # non-empty rows
_LINE = re.compile(r"[^\n]*\n|[^\n]+")  # a StringIO would hold four bytes for each character
_FILLED_LINE = re.compile(r"[^\s,;|][^\n]*")
_WITH_UNIT = re.compile(r"([^(\[]+)[(\[]([^)\]]*)[)\]]")
_CountKnown = Callable[[list[str]], int]  # how many known headings a row holds


@dataclass(frozen=True)
class Table:
    """Cells by column name, with the row of the file that each came from."""

    source: str
    cells: dict[str, list[str]]
    rows: list[int]

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    @cached_property
    def _mark(self) -> str | None:
        return decimal_mark(itertools.chain.from_iterable(self.cells.values()))

    def error(self, index: int, column: str, problem: object) -> HazdurError:
        """An error that names the file, row and column of a cell."""
        return HazdurError(f"{self.source}, row {self.rows[index]}, column {column}: {problem}")

    def warn_of_others(self, used: Collection[str]) -> None:
        """Warn which columns are not among those `used`, in case one was meant to be."""
        if others := [column for column in self.cells if column not in used]:
            warnings.warn(f"{self.source}: columns not used: {', '.join(others)[:300]}", HazdurWarning, stacklevel=2)

    def texts(self, column: str, *, blank_ok: bool = False) -> list[str]:
        """A column's cells. A blank one is an error unless `blank_ok`."""
        if column not in self.cells:
            raise HazdurError(f"{self.source}: has no column {column}; add it to the header")
        cells = self.cells[column]
        if not blank_ok and "" in cells:
            raise self.error(cells.index(""), column, "the cell is blank; fill it in or delete the row")
        return cells

    def numbers(
        self, column: str, *, blank_ok: bool = False, words: Callable[[str], float | None] | None = None
    ) -> np.ndarray:
        """A column as floats; an allowed blank is NaN. `words` translates cells such as "VII", or gives None."""
        cells = self.texts(column, blank_ok=blank_ok)
        if self._mark != "," and (plain := _plain_numbers(cells)) is not None:
            return plain
        values = np.full(len(self), np.nan)
        for index, cell in enumerate(cells):
            if cell:
                try:
                    named = words(cell) if words else None
                    values[index] = to_number(cell, self._mark) if named is None else named
                except HazdurError as error:
                    raise self.error(index, column, error) from None
        return values


def _plain_numbers(cells: list[str]) -> np.ndarray | None:
    """A column at once, which is quicker, if every cell is blank or a finite number with no comma or word."""
    if re.search(r"[^0-9eE.+-]", "".join(cells)):
        return None
    try:
        values = np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def read_table(
    path: PathLike,
    known: Collection[str],
    *,
    required: Collection[str] = (),
    units: Mapping[str, str] | None = None,
    aliases: Mapping[str, str] | None = None,
) -> Table:
    """Read the table whose header holds some of the `known` column names.

    Names match in any letter case and spacing, or through `aliases`; a unit in brackets must be the one in `units`.
    Other columns are kept under their folded names, unless one looks like a misspelling of an absent known column.
    """
    spellings = {_key(name): name for name in known} | {_key(a): name for a, name in (aliases or {}).items()}

    def count_known(row: list[str]) -> int:
        return len({_key(cell[:200]) for cell in row} & spellings.keys())

    data = read_bytes(path)
    read_rows = _workbook_rows if is_workbook(data, path) else _text_rows
    rows = read_rows(data, path, count_known)
    score, start = find_header(rows, count_known)
    if not score:
        wanted = ", ".join(list(required or known)[:8])
        raise HazdurError(f"{path}: found no header row; add one that names the columns, such as {wanted}")
    names = _column_names(rows[start][1], spellings, units or {}, f"{path}, row {rows[start][0]}")
    for name in required:
        if name not in names:
            raise HazdurError(f"{path}, row {rows[start][0]}: has no column {name}; add it to the header")
    body = rows[start + 1 :]
    if not body:
        raise HazdurError(f"{path}: has a header but no rows; add at least one")
    _check_rows(len(body), path)
    _check_widths(body, names, path)
    cells = {name: [row[i] if i < len(row) else "" for _, row in body] for i, name in enumerate(names) if name}
    return Table(str(path), cells, [number for number, _ in body])


def _check_rows(count: int, path: PathLike) -> None:
    if count > limits.TABLE_ROWS:
        raise HazdurError(f"{path}: its rows are over the limit of {limits.TABLE_ROWS:,}; split the table")


def _key(name: str) -> str:
    with_unit = _WITH_UNIT.fullmatch(name.strip())
    return fold(with_unit[1] if with_unit else name).lstrip("#").replace("_", "")


def find_header(rows: Iterable[tuple[int, list[str]]], count_known: _CountKnown) -> tuple[int, int]:
    """How many known names the likeliest header holds, and its index."""
    scores = [count_known(row) for _, row in itertools.islice(rows, _HEADER_WITHIN)] or [0]
    return max(scores), scores.index(max(scores))


def is_comment(row: list[str]) -> bool:
    """Whether a row is one cell that starts with #."""
    return row[0].startswith("#") and not any(row[1:])


def _workbook_rows(data: bytes, path: PathLike, count_known: _CountKnown) -> Rows:
    sheets = {name: rows for name, rows in read_sheets(data, path).items() if find_header(rows, count_known)[0]}
    if len(sheets) > 1:
        raise HazdurError(f"{path}: sheets {', '.join(sheets)} each hold such a table; keep one, or save it as CSV")
    return next(iter(sheets.values()), [])


def _text_rows(data: bytes, path: PathLike, count_known: _CountKnown) -> Rows:
    text = decode(data, path)
    headers = {
        mark: find_header(split_rows(text[:100_000], mark, path, strict=False), count_known) for mark in DELIMITERS
    }
    delimiter = max(headers, key=lambda mark: headers[mark][0])
    _, start = headers[delimiter]
    if text.count("\n") > limits.TABLE_ROWS:  # counted before any cell is made, so that a refusal is quick
        lines = sum(1 for _ in itertools.islice(_FILLED_LINE.finditer(text), 2 * limits.TABLE_ROWS))
        _check_rows(lines - start - 1, path)
    limits.check(text.count(delimiter), limits.TABLE_CELLS, f"{path}: cells", "split the table")
    rows = list(split_rows(text, delimiter, path, strict=True))
    _, start = find_header(rows, count_known)
    rows[start + 1 :] = [(n, row) for n, row in rows[start + 1 :] if not is_comment(row)]
    for number, row in rows[start + 1 :]:
        # A short row may have lost any of its cells, which would shift the others into the wrong columns.
        if len(row) <= max((i for i, name in enumerate(rows[start][1]) if name), default=0):
            raise HazdurError(f"{path}, row {number}: has fewer cells than the header; complete the row or delete it")
    return rows


def split_rows(text: str, delimiter: str, path: PathLike, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """The number and cells of each row that has any. Unless `strict`, a broken quote ends the rows quietly."""
    reader = csv.reader((line[0] for line in _LINE.finditer(text)), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        if strict:
            raise HazdurError(f"{path}, row {reader.line_num}: {error}; look for an unclosed quote") from None


def _column_names(header: list[str], spellings: Mapping[str, str], units: Mapping[str, str], where: str) -> list[str]:
    names = [spellings.get(_key(cell[:200]), fold(cell)) for cell in header]
    absent = set(spellings.values()) - set(names)
    seen = set()
    for cell, name in zip(header, names, strict=True):
        if name and name in seen:
            raise HazdurError(f"{where}: column {name} appears twice; keep one")
        seen.add(name)
        if name not in spellings.values() and (guess := nearest(name[:200], sorted(absent), cutoff=0.82)):
            raise HazdurError(f"{where}: unknown column {cell!r}; did you mean {guess!r}? Rename or remove it")
        with_unit = _WITH_UNIT.fullmatch(cell)
        if with_unit and name in units and not is_spelling_of(with_unit[2], units[name]):
            raise HazdurError(f"{where}, column {cell!r}: convert {name} to {units[name] or 'a plain number'}")
    return names


def _check_widths(body: Rows, names: list[str], path: PathLike) -> None:
    width = max(i for i, name in enumerate(names) if name) + 1
    for number, row in body:
        if any(row[width:]):
            raise HazdurError(
                f"{path}, row {number}: has more cells than the header; "
                "name every column, and with decimal commas separate cells by semicolons"
            )
