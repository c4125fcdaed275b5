"""Plain text: one column of samples, or a column of times beside it."""

import csv
import math
import re
from collections.abc import Callable

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.text import decimal_mark, to_number
from hazdur.io.accelerograms.lines import Lines, check_samples, plain_floats
from hazdur.io.accelerograms.record import Record
from hazdur.records.units import find_units

_HEADER_WITHIN = 100
_LONGEST_ROW = 400
_TIME_ROUNDING = 0.1  # how far a printed time may lie from the even grid, in steps
_ROW = r"""^[\s"',;|]*(?:[+-]?(?:[.,]?\d|nan\b|inf\b))(?:[\s\d"',;|.+-]|(?<=[\d.])[ed]|nan|inf)*$"""
_COMMENT = ("#", "%", "!")


def read(lines: Lines) -> list[Record]:
    found = lines.find(_ROW, stop=_HEADER_WITHIN)
    if found is None:
        raise HazdurError(
            "is not a known kind of accelerogram; give PEER AT2, CSMIP V2, COSMOS, SMC, K-NET, ESM, miniSEED, SAC, "
            "or text with one or two columns of numbers and no other columns"
        )
    header = [lines[index] for index in range(found[0])]
    rows, table = _table(lines, found[0])
    units = _stated_units(header)
    if table.shape[1] == 1:
        if len(rows) > 9 and (np.diff(table[:, 0]) > 0).all():
            raise lines.error(rows[0], "the only column rises throughout, like times; add the column of samples")
        skipped = int(lines.positions[rows[-1]] - lines.positions[rows[0]]) + 1 - len(rows)
        note = f"{skipped:,} lines without a number were skipped; if they are gaps, later samples come too early"
        return [Record(table[:, 0], math.nan, units, notes=(note,) if skipped else ())]
    time, values = table.T
    if (np.diff(values) > 0).all() and not (np.diff(time) > 0).all():
        time, values = values, time
    if header and re.search(r"[(\[_ ](ms|msec)\b", header[-1], re.IGNORECASE):
        time = time / 1000
    notes = []
    if header and not header[-1].lstrip().startswith(_COMMENT) and re.search(r"[,;\t] *-?\d*[.,]\d+\s*$", header[-1]):
        notes.append(f"line {lines.positions[found[0] - 1]} was taken as a heading, but may be a damaged sample")
    return [Record(values, _time_step(time, lines, rows), units, notes=tuple(notes))]


def _splitter(sample: list[str]) -> Callable[[str], list[str]]:
    """How to cut a row into cells, given the first rows."""
    text = "\n".join(sample)
    delimiter = next((mark for mark in ";|\t" if mark in text), " ")
    # Without a point, a quote or a loose comma in sight, commas are decimal marks.
    if delimiter == " " and "," in text and re.search(r'[."]|,(?!\d)', re.sub(r'"[^"]*"', '"', text)):
        delimiter = "," if "," in re.sub(r'"[^"]*"', "", text) else " "
    if '"' in text:
        return lambda row: [
            cell.strip() for cell in next(csv.reader([row], delimiter=delimiter, skipinitialspace=True)) if cell.strip()
        ]
    if delimiter in " \t":
        return str.split
    return lambda row: [cell.strip() for cell in row.split(delimiter) if cell.strip()]


def _table(lines: Lines, start: int) -> tuple[list[int], np.ndarray]:
    """The index of each row of numbers, and the numbers."""
    body = [index for index in range(start, len(lines)) if not lines.texts[index].lstrip().startswith(_COMMENT)]
    split = _splitter([lines[index] for index in body[:2000]])
    rows: list[int] = []
    cells: list[str] = []
    width = len(split(lines[start]))
    if width > 2:
        raise lines.error(start, f"has {width} columns; keep the samples alone, or the times and the samples")
    for index in body:
        if len(lines.texts[index]) > _LONGEST_ROW:
            raise lines.error(index, "is too long; put one sample on each line")
        if row := split(lines.texts[index]):
            if len(row) != width:
                raise lines.error(
                    index, f"has {len(row)} cells where line {lines.positions[start]} has {width}; mend or delete one"
                )
            rows.append(index)
            cells += row
    check_samples(len(rows))
    if len(rows) < 2:
        raise lines.error(start, "is the only row of numbers; give the whole record, one sample on each line")
    values = plain_floats(cells)
    if values is None:
        mark = decimal_mark(cells)
        values = np.empty(len(cells))
        for at, cell in enumerate(cells):
            try:
                values[at] = to_number(cell, mark)
            except HazdurError as error:
                raise lines.error(rows[at // width], error) from None
        if width == 1 and mark == "," and (np.diff(np.floor(values)) > 0).all():
            raise lines.error(start, "the comma may be a decimal mark or part two columns; save with decimal points")
    if np.abs(values).max() > 1e30:
        raise lines.error(rows[int(np.abs(values).argmax()) // width], "is too large for a ground motion; mend it")
    return rows, values.reshape(-1, width)


def _stated_units(header: list[str]) -> str:
    """The units in a "units: g" line, or in brackets in the last line above the numbers."""
    text = "\n".join(header).lower()
    candidates = re.findall(r"\bunits?\s*(?:[:=]|of)\s*([^\s,;\"]+)", text)
    candidates += re.findall(r"[(\[]([^()\[\]]*)[)\]]", header[-1]) if header else []
    stated = {unit.name: unit.motion for unit in map(find_units, candidates) if unit}
    if len(stated) > 1:
        raise HazdurError(f"the header names several units ({', '.join(stated)}); keep the one of the samples")
    other = re.search(r"(?<![a-z])(vel(?:ocity)?|disp(?:l|lacement)?)(?![a-z])", text)
    if other and "acc" not in text and "acceleration" in (stated.values() or ["acceleration"]):
        raise HazdurError(
            f"the header says {other[1]!r}, so this may not be acceleration; "
            "head the column like 'acceleration (g)' or 'velocity (cm/s)'"
        )
    return next(iter(stated), "")


def _time_step(time: np.ndarray, lines: Lines, rows: list[int]) -> float:
    steps = np.diff(time)
    step = float(time[-1] - time[0]) / len(steps)
    if (steps <= 0).any():
        at = rows[int(np.argmax(steps <= 0)) + 1]
        raise lines.error(at, "the time does not rise; two columns must be time (s) and sample, with enough digits")
    if np.abs(time - time[0] - step * np.arange(len(time))).max() > _TIME_ROUNDING * step:
        odd = int(np.abs(steps - np.median(steps)).argmax())
        raise lines.error(
            rows[odd + 1],
            f"the time steps are uneven ({steps[odd]:.6g} s here, {np.median(steps):.6g} s mostly); "
            "resample the record to an even step",
        )
    return float(f"{step:.10g}")
