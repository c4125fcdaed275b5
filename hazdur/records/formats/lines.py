"""The lines of a text accelerogram, and the numbers in them: in blocks of fixed width, or in rows of cells."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hazdur.base import limits
from hazdur.base.errors import HazdurError
from hazdur.base.text import decimal_mark, to_number

# Fortran leaves no space before a number that fills its field.
JOINS = re.compile(r"(?<=[\d.])(?=[+-]\d{0,9}\.)|(?<=[eE][+-]\d\d)(?=0?\.\d)")
_LONGEST_HEADER_LINE = 500
_HEADER_LINES = 1000
_RECORDS_IN_A_FILE = 4  # of the greatest length: times and three components
_END_MARKER = re.compile(r"[^\w]*(?:(?:end|eof|eod|stop|fin)(?![a-z]).*)?", re.IGNORECASE)
COMMENT = ("#", "%", "!")
_HEADER_WITHIN = 100
_LONGEST_ROW = 2000
_ROWS_AT_ONCE = 2000
_ROW = r"""^[\s"',;|]*(?:[+-]?(?:[.,]?\d|nan\b|inf\b))(?:[\s\d"',;|.+-]|(?<=[\d.])[ed]|nan|inf)*$"""
_DATE = re.compile(r"\W*(?:\d{4}-\d\d-\d\d|\d\d\.\d\d\.\d{4})\b")


def check_samples(count: float) -> None:
    """Refuse a record that is too long to hold."""
    limits.check(count, limits.RECORD_SAMPLES, "samples", "cut the record to the earthquake")


def check_file_samples(count: float) -> None:
    """Refuse a file whose components together are too many samples to hold."""
    limits.check(count, _RECORDS_IN_A_FILE * limits.RECORD_SAMPLES, "samples in the file", "split the file")


def plain_floats(cells: list[str]) -> np.ndarray | None:
    """The cells as floats, quickly, if all are ordinary finite numbers."""
    try:
        values = np.array(cells, float)
    except ValueError:
        return None
    return values if np.isfinite(values).all() and "_" not in "".join(cells) else None


class LineError(HazdurError):
    """A fault in one line of a file. The message begins with the line's number."""


class Hit(NamedTuple):
    """A line that holds a pattern: its index among the lines, and the match."""

    at: int
    match: re.Match[str]


@dataclass(frozen=True)
class Lines:
    """The lines that are not blank, and where each stood in the file."""

    texts: list[str]
    positions: np.ndarray

    @classmethod
    def of(cls, text: str) -> "Lines":
        """Split a decoded file."""
        limits.check(
            text.count("\n"), limits.RECORD_SAMPLES + _HEADER_LINES, "lines", "cut the record to the earthquake"
        )
        every = text.split("\n")
        filled = np.array([bool(line.strip()) for line in every])
        return cls([line for line, kept in zip(every, filled.tolist(), strict=True) if kept], filled.nonzero()[0] + 1)

    def __len__(self) -> int:
        return len(self.texts)

    def __getitem__(self, index: int) -> str:
        """A line of a header."""
        if index >= len(self):
            raise HazdurError("ends inside its header; fetch the file again")
        return self.texts[index][:_LONGEST_HEADER_LINE]

    def error(self, index: int, problem: object) -> HazdurError:
        """An error that names a line."""
        return LineError(f"line {self.positions[min(index, len(self) - 1)]}: {problem}")

    def find(self, pattern: str, start: int = 0, stop: int | None = None) -> Hit | None:
        """The first line from `start` that holds `pattern`, in any letter case."""
        search = re.compile(pattern, re.IGNORECASE | re.ASCII).search
        for index in range(start, len(self) if stop is None else min(stop, len(self))):
            if match := search(self[index]):
                return Hit(index, match)
        return None

    def head(self, count: int) -> "Lines":
        """The first lines, within which a header must lie."""
        return Lines(self.texts[:count], self.positions[:count])

    def has_marks(self, marks: Mapping[str, int]) -> bool:
        """Whether every pattern that marks a format is there, each within its number of lines."""
        return all(self.find(pattern, stop=within) for pattern, within in marks.items())

    def sections(self, title: str) -> Iterator[tuple[Hit, int]]:
        """Each line that holds the `title` of a component, and the index at which that component ends."""
        hit = self.find(title)
        while hit:
            following = self.find(title, hit.at + 1)
            yield hit, following.at if following else len(self)
            hit = following

    def stated(self, pattern: str, start: int = 0, stop: int | None = None) -> str:
        """The text in the first group of `pattern`, or "" if no line holds it."""
        hit = self.find(pattern, start, stop)
        return hit.match[1] if hit else ""

    def need(self, what: str, pattern: str, start: int = 0, stop: int | None = None) -> Hit:
        """As `find`, for a line that the format requires."""
        hit = self.find(pattern, start, stop)
        if hit is None:
            raise self.error(start, f"the header from here on does not give {what}; restore it or fetch the file again")
        return hit

    def need_number(self, what: str, pattern: str, start: int = 0, stop: int | None = None) -> float:
        """The number in the first group of `pattern`, in a line that the format requires."""
        at, match = self.need(what, pattern, start, stop)
        return self.number(at, match[1])

    def end_of_numbers(self, start: int) -> int:
        """The index after the last line that is not an end marker, such as "*** end ***"."""
        stop = len(self)
        while stop > start + 1 and _END_MARKER.fullmatch(self[stop - 1]):
            stop -= 1
        return stop

    def number(self, index: int, cell: str, mark: str | None = None) -> float:
        """A number that stood in a line of a file whose decimal mark is `mark`."""
        try:
            return to_number(cell, mark)
        except HazdurError as error:
            raise self.error(index, error) from None

    def values(self, start: int, stop: int, width: int = 0) -> np.ndarray:
        """The numbers of some lines, set apart by spaces, run together, or in fields of `width` characters."""
        cells = " ".join(self.texts[start:stop]).split(maxsplit=limits.RECORD_SAMPLES + 1)
        check_samples(len(cells))
        values = plain_floats(cells)
        if values is not None:
            return values
        numbers: list[float] = []
        for index, line in enumerate(self.texts[start:stop], start):
            if len(line) > 20 * _LONGEST_HEADER_LINE:
                raise self.error(index, "is very long and holds more than plain numbers; fetch the file again")
            cells = JOINS.sub(" ", line).split()
            if width and any(len(cell) > width for cell in cells):
                cells = [line[at : at + width] for at in range(0, len(line.rstrip()), width)]
            numbers += [self.number(index, cell) for cell in cells]
            check_samples(len(numbers))
        return np.array(numbers)

    def block(self, start: int, stop: int, count: int, width: int = 0) -> np.ndarray:
        """The numbers of some lines, which the header says are `count`."""
        check_samples(count)
        values = self.values(start, stop, width)
        if len(values) != count:
            raise self.error(start, f"{count:,} values should follow but {len(values):,} do; fetch the file again")
        return values


@dataclass(frozen=True)
class Cells:
    """Rows of equal width, and the index of each among the lines. `rest` is a last row that is shorter."""

    table: np.ndarray
    rows: np.ndarray
    rest: np.ndarray


def first_row(lines: Lines, start: int = 0) -> int | None:
    """The first line that holds nothing but numbers, and is not a date."""
    while hit := lines.find(_ROW, start, _HEADER_WITHIN):
        if not _DATE.match(lines[hit.at]):
            return hit.at
        start = hit.at + 1
    return None


def splitter(lines: Lines, start: int) -> Callable[[str], list[str]]:
    """How to cut the rows from `start` into cells, judged by the first of them."""
    sample = [line[:_LONGEST_ROW] for line in lines.texts[start : start + 2000]]
    text = "\n".join(line for line in sample if not line.lstrip().startswith(COMMENT))
    delimiter = next((mark for mark in ";|\t" if mark in text), " ")
    # Without a point, a quote or a loose comma in sight, commas are decimal marks.
    if delimiter == " " and "," in text and re.search(r'[."]|,(?!\d)|,\d+,', re.sub(r'"[^"]*"', '"', text)):
        delimiter = "," if "," in re.sub(r'"[^"]*"', "", text) else " "
    if '"' in text:
        return lambda row: [
            cell.strip() for cell in next(csv.reader([row], delimiter=delimiter, skipinitialspace=True)) if cell.strip()
        ]
    if delimiter in " \t":
        return lambda row: (JOINS.sub(" ", row) if len(row) > 30 else row).split()
    return lambda row: [cell.strip() for cell in row.split(delimiter) if cell.strip()]


def read_cells(lines: Lines, start: int) -> Cells:
    """The numbers from line `start` on, without comments and an end marker."""
    split = splitter(lines, start)
    stop = lines.end_of_numbers(start)
    body = [index for index in range(start, stop) if not lines.texts[index].lstrip().startswith(COMMENT)]
    width = len(split(lines.texts[start][:_LONGEST_ROW]))
    check_file_samples(len(body) * width)
    rows: list[int] = []
    blocks = []
    mark = None
    for at in range(0, len(body), _ROWS_AT_ONCE):
        first = len(rows)
        cells: list[str] = []
        for index in body[at : at + _ROWS_AT_ONCE]:
            if len(lines.texts[index]) > _LONGEST_ROW:
                raise lines.error(index, "is too long; put one sample on each line")
            row = split(lines.texts[index])
            if row and len(row) != width and (index != body[-1] or len(row) > width):
                raise uneven_row(lines, index, len(row), start, width)
            if row:
                rows.append(index)
                cells += row
        values = plain_floats(cells)
        if values is None:
            following = (lines.texts[index][:_LONGEST_ROW] for index in body[at : at + 50_000])
            mark = mark or decimal_mark(cell for line in following for cell in split(line))
            values = np.array([lines.number(rows[first + k // width], cell, mark) for k, cell in enumerate(cells)])
        blocks.append(values)
    check_samples(len(rows))
    if len(rows) < 2:
        raise lines.error(start, "is the only row of numbers; give the whole record, one sample on each line")
    values = np.concatenate(blocks)
    if width == 1 and mark == "," and (np.diff(np.floor(values)) > 0).all():
        raise lines.error(start, "the comma may be a decimal mark or part two columns; save with decimal points")
    if np.abs(values).max() > 1e30:
        raise lines.error(rows[int(np.abs(values).argmax()) // width], "is too large for a ground motion; mend it")
    whole = len(values) // width * width
    return Cells(values[:whole].reshape(-1, width), np.array(rows), values[whole:])


def uneven_row(lines: Lines, index: int, count: int, start: int, width: int) -> HazdurError:
    """The error for a row of `count` cells in a table of `width`."""
    return lines.error(index, f"has {count} cells where line {lines.positions[start]} has {width}; mend or delete one")
