"""ITACA's files with a header of ten lines or so, such as 16833_H1.cor.acc. Its newer files have ESM's header."""

import math

import numpy as np

from hazdur.records.formats.directions import azimuth_of, orientation_of
from hazdur.records.formats.lines import Lines
from hazdur.records.formats.other_kinds import SPECTRUM
from hazdur.records.formats.record import NotARecord, Record
from hazdur.records.units import parse_units

_HEADER_WITHIN = 20
_STATION = r"^\W*Station Code */ *Name\s*:"
_EVENT = r"^\W*Event Date & Time\s*:"
_TITLE = r"^\W*(acc|vel|dis)\w* +time +series +in +([^\s\",;]+)"  # ITACA writes "Accelaration"


def recognises(lines: Lines) -> bool:
    return bool(lines.find(_STATION, stop=_HEADER_WITHIN) and lines.find(_EVENT, stop=_HEADER_WITHIN))


def read(lines: Lines) -> list[Record]:
    def field(what: str, name: str) -> tuple[int, str]:
        at, match = lines.need(what, rf"^\W*{name}\s*:\s*([^\s\",;].*?)[\s\",;]*$", stop=_HEADER_WITHIN)
        return at, match[1]

    if lines.find(r"^[^:]*(spectr|PS[AV]\b)", stop=_HEADER_WITHIN):
        raise NotARecord(SPECTRUM)
    at, title = lines.need('a line like "Acceleration time series in m/s/s"', _TITLE, stop=_HEADER_WITHIN)
    units = parse_units(title[2])
    if not units.motion.startswith(title[1].lower()):
        raise lines.error(at, f"{units.name} is no unit of the quantity that this line names; fetch the file again")
    dt = lines.number(*field("the time step", r"Time Increment \(s\)"))
    count = int(lines.number(*field("the number of data", "Number of Data")))
    values = lines.block(at + 1, lines.end_of_numbers(at + 1), count)

    notes = []
    peak = lines.find(r"^\W*PG[AVD] *\(([^)]*)\)\s*:\s*([^\s\";]*\d)", stop=at)
    if peak and peak.match[1] == title[2]:
        stated, actual = abs(lines.number(peak.at, peak.match[2])), np.abs(values).max(initial=0)
        if not math.isclose(stated, actual, rel_tol=0.05):
            notes.append(f"the samples peak at {actual:g} {units.name} but the header says {stated:g}; fetch it again")
    direction = field("the orientation", "Orientation")[1]
    named = [lines.find(name + r"\s*(\w.*)", stop=at) for name in (_STATION, _EVENT)]
    recording = " ".join(hit.match[1].strip() for hit in named if hit) if all(named) else ""
    orientation, azimuth = orientation_of(direction), azimuth_of(direction)
    return [Record(values, dt, units.name, direction, orientation, tuple(notes), recording, azimuth)]
