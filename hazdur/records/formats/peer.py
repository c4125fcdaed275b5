"""PEER's AT2, VT2 and DT2 files, with either style of header."""

import re

import numpy as np

from hazdur.records.formats.cells import first_row, splitter
from hazdur.records.formats.directions import azimuth_of, orientation_of
from hazdur.records.formats.header import read_header
from hazdur.records.formats.lines import Lines, check_samples
from hazdur.records.formats.other_kinds import SPECTRUM
from hazdur.records.formats.record import NotARecord, Record
from hazdur.records.units import find_units

_NEW = r"NPTS\s*=\s*(\d{1,12})[\s,;]+DT\s*=\s*(\d*,\d+|[^\s,;S]+)"
_OLD = r"^\s*(\d{1,12})[\s,;]+(\S+?)[\s,;]+NPTS[\s,;]+DT"
_QUANTITY = r"(ACCELERATION|VELOCITY|DISPLACEMENT) +TIME(?:.*UNITS OF +([^\s,;.]+))?"
_MARKER = r"(?<!\S)(?:[a-z*#/&=<\[_]|--)"
_HEADER_WITHIN = 12


def recognises(lines: Lines) -> bool:
    """Whether PEER's line of sizes is there. Other tables borrow it: those with headings, or a row for each sample."""
    sizes = lines.find(_NEW, stop=_HEADER_WITHIN) or lines.find(_OLD, stop=_HEADER_WITHIN)
    if sizes is None:
        return False
    at, count = sizes.at, int(sizes.match[1])
    start = first_row(lines, at + 1)
    if start is None or lines.find(_OLD, at, at + 1):
        return True
    if re.search(r"\dms\b|\d +ms", lines[at], re.IGNORECASE) or (start > at + 1 and not lines.find(_QUANTITY, stop=at)):
        return False
    width = len(splitter(lines, start)(lines[start]))
    return width == 1 or lines.end_of_numbers(start) - start < count or count < 10


def read(lines: Lines) -> list[Record]:
    at, sizes = lines.find(_NEW, stop=_HEADER_WITHIN) or lines.need("NPTS and DT", _OLD, stop=_HEADER_WITHIN)
    count, dt = int(sizes[1]), lines.number(at, sizes[2])
    check_samples(count)
    stated = lines.find(_QUANTITY, stop=at)
    units = _quantity_units(lines, *stated) if stated else _other_units(lines, at)
    values = _values(lines, at + 1, count)
    if len(values) < count:
        raise lines.error(at, f"NPTS is {count:,} but {len(values):,} values follow; fetch the file again")
    notes = []
    if values[count:].any():
        notes.append(f"{len(values) - count:,} values after the NPTS = {count:,} of the header were left out")

    # The line above the quantity is: earthquake, date, station, component.
    title = lines[stated[0] - 1] if stated and stated[0] else ""
    recording, comma, name = re.sub(r"\([^)]*\)\W*$", "", title.rstrip(" ,;\t")).rpartition(",")
    if not comma:
        name = read_header([lines[index] for index in range(at)]).direction if not stated else ""
    name, recording = name.strip(' "'), " ".join(recording.split())
    return [Record(values[:count], dt, units, name, orientation_of(name), tuple(notes), recording, azimuth_of(name))]


def _values(lines: Lines, start: int, count: int) -> np.ndarray:
    """The numbers up to an end marker, if `count` of them come before it."""
    marker = lines.find(_MARKER, start)
    if marker is None:
        return lines.values(start, len(lines))
    at, words = marker
    before = Lines([*lines.texts[:at], lines[at][: words.start()]], lines.positions).values(start, at + 1)
    return before if len(before) >= count else lines.values(start, lines.end_of_numbers(start))


def _quantity_units(lines: Lines, index: int, quantity: re.Match[str]) -> str:
    """The units of a line such as ACCELERATION TIME SERIES IN UNITS OF G."""
    motion = quantity[1].lower()
    written = [find_units(quantity[2])] if quantity[2] else list(read_header([lines[index]]).units)
    if not written and motion == "acceleration":
        return ""
    if not written or written[0] is None or written[0].motion != motion:
        raise lines.error(index, f"does not give known units of {motion}; mend the header")
    return written[0].name


def _other_units(lines: Lines, at: int) -> str:
    """The units of a header in someone's own words."""
    header = read_header([lines[index] for index in range(at + 1)])
    if header.spectrum and not header.title_motion:
        raise NotARecord(SPECTRUM)
    motion = header.motion or (header.units[0].motion if header.units else header.title_motion)
    units = [unit.name for unit in header.units if unit.motion == motion]
    if len(units) > 1 or (not units and motion not in ("", "acceleration")):
        raise lines.error(at, f"the header names {motion} but not one unit of it; give the AT2 file")
    return units[0] if units else ""
