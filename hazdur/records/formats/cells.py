"""The rows of numbers in plain text, however their cells are parted."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.text import decimal_mark, to_number
from hazdur.records.formats.lines import JOINS, Lines, check_file_samples, check_samples, plain_floats

COMMENT = ("#", "%", "!")
_HEADER_WITHIN = 100
_LONGEST_ROW = 2000
_ROWS_AT_ONCE = 2000
_ROW = r"""^[\s"',;|]*(?:[+-]?(?:[.,]?\d|nan\b|inf\b))(?:[\s\d"',;|.+-]|(?<=[\d.])[ed]|nan|inf)*$"""
_DATE = re.compile(r"\W*(?:\d{4}-\d\d-\d\d|\d\d\.\d\d\.\d{4})\b")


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
            mark = mark or _decimal_mark(lines, body[at:], split)
            values = np.array([_number(cell, mark, lines, rows[first + k // width]) for k, cell in enumerate(cells)])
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


def _decimal_mark(lines: Lines, body: list[int], split: Callable[[str], list[str]]) -> str | None:
    return decimal_mark(cell for index in body[:50_000] for cell in split(lines.texts[index][:_LONGEST_ROW]))


def _number(cell: str, mark: str | None, lines: Lines, index: int) -> float:
    try:
        return to_number(cell, mark)
    except HazdurError as error:
        raise lines.error(index, error) from None
