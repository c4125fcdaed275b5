"""Text files of Türkiye's AFAD: three columns of raw acceleration. Its newer files have ESM's header."""

from dataclasses import replace

from hazdur.records.formats.cells import read_cells
from hazdur.records.formats.columns import components
from hazdur.records.formats.header import Header, Heading, read_headings
from hazdur.records.formats.lines import Lines
from hazdur.records.formats.record import Record
from hazdur.records.units import parse_units

_HEADER_WITHIN = 40


def recognises(lines: Lines) -> bool:
    return lines.find(r"^\s*STRONG GROUND MOTION RECORDS OF T", stop=5) is not None


def read(lines: Lines) -> list[Record]:
    def field(what: str, pattern: str) -> tuple[int, str]:
        at, match = lines.need(what, pattern, stop=_HEADER_WITHIN)
        return at, match[1]

    count = int(field("the number of data", r"NUMBER OF DATA\s*:\s*(\d{1,12})\b")[1])
    dt = lines.number(*field("the sampling interval", r"SAMPLING INTERVAL[^:]*:\s*(\S+)"))
    peaks, units = field("the units of the peaks", r"(?:PGA|MAX\.?) VALUES *\(([^)]+)\)")
    start, _ = lines.need("any samples", r"^\s*[+-]?\d*\.\d", peaks, _HEADER_WITHIN)
    cells = read_cells(lines, start)
    width = cells.table.shape[1]
    headings = read_headings([lines[start - 1]], width) or [Heading()]
    if not all(heading.direction for heading in headings):
        raise lines.error(start - 1, f"does not name the directions of the {width} columns; fetch the file again")
    headings = [replace(heading, role="") for heading in headings]  # T is transverse here
    records = components(lines, cells, Header(dt, count, (parse_units(units),)), headings, "all")
    return [replace(record, values=record.values - record.values.mean()) for record in records]
