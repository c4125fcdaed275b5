"""Text files of Taiwan's Central Weather Bureau (now Administration): time, then three components of acceleration."""

import re
from dataclasses import replace

from hazdur.records.formats.cells import read_cells
from hazdur.records.formats.columns import components
from hazdur.records.formats.header import Header, Heading
from hazdur.records.formats.lines import Lines
from hazdur.records.formats.record import Record
from hazdur.records.units import parse_units

_HEADER_WITHIN = 60
_SEQUENCE = r"^\s*#\s*DataSequence *:\s*Time(.*)"


def recognises(lines: Lines) -> bool:
    return lines.find(_SEQUENCE, stop=_HEADER_WITHIN) is not None


def read(lines: Lines) -> list[Record]:
    at, sequence = lines.need("the order of the columns", _SEQUENCE, stop=_HEADER_WITHIN)
    units = lines.need("the units", r"AmplitudeUnit *:\s*([^\s.]+)", stop=_HEADER_WITHIN).match[1]
    rate_at, rate = lines.need("the sample rate", r"SampleRate\(Hz\) *:\s*(\S+)", stop=_HEADER_WITHIN)
    per_second = lines.number(rate_at, rate[1])
    if not 1e-6 < per_second < 1e6:
        raise lines.error(rate_at, "the sample rate must be a positive number; fetch the file again")
    start, _ = lines.need("any samples", r"^\s*[^#\s]", at, at + 10)
    cells = read_cells(lines, start)
    directions = re.findall(r"([A-Za-z]\w*) *(?:\([+-]\))?", sequence[1])
    if cells.table.shape[1] != len(directions) + 1:
        raise lines.error(at, f"names {len(directions) + 1} columns but {cells.table.shape[1]} follow; fetch it again")
    if length := lines.find(r"RecordLength\(sec\) *:\s*(\S+)", stop=start):
        stated, actual = lines.number(length.at, length.match[1]), len(cells.table) / per_second
        if actual < stated - 1:
            raise lines.error(length.at, f"{stated:g} s should follow but {actual:g} s do; fetch the file again")
    headings = [Heading("time", role="time"), *(Heading(name, direction=name) for name in directions)]
    records = components(lines, cells, Header(1 / per_second, units=(parse_units(units),)), headings, "all")
    if lines.find(r"DCoffset *\(corr", stop=start):
        return records
    return [replace(record, values=record.values - record.values.mean()) for record in records]
