"""The US Geological Survey's SMC files."""

from hazdur.records.formats.directions import azimuth_of, orientation_of
from hazdur.records.formats.lines import Lines
from hazdur.records.formats.record import NotARecord, Record

_TITLE = (
    r"^\s*([0-6]) +(?:(?:UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER AMP.*|UNKNOWN)\s*$"
)
_UNITS = {"1": "cm/s2", "2": "cm/s2", "3": "cm/s", "4": "cm"}
# Positions in the headers, from 0.
_FROM_VERTICAL, _AZIMUTH, _COUNT, _RATE = 12, 13, 16, 1
_UNSET = 1e38


def recognises(lines: Lines) -> bool:
    return lines.find(_TITLE, stop=5) is not None


def read(lines: Lines) -> list[Record]:
    start, title = lines.need("the kind of data", _TITLE)
    if title[1] not in _UNITS:
        raise NotARecord("this kind of SMC file is a spectrum or unknown, not a ground motion; give the accelerogram")
    at, _ = lines.need("the integer values", r"^(?:\s*-?\d+\b){8}\s*$", start, start + 12)
    integers = lines.block(at, at + 6, 48, width=10)
    reals = lines.block(at + 6, at + 16, 50, width=15)
    if not 0 < reals[_RATE] < _UNSET:
        raise lines.error(at + 6, "gives no sampling rate, so the time steps are uneven; give the corrected file")
    first, _ = lines.need("any samples", r"^\s*[^|\s]", at + 16)
    values = lines.block(first, len(lines), int(integers[_COUNT]), width=10)
    if title[1] == "1":
        values -= values.mean()
    name = _direction(integers[_FROM_VERTICAL], integers[_AZIMUTH])
    if not name and (written := lines.find(r"component *= *(\S+)", start, at)):
        name = written.match[1]
    orientation = "horizontal" if integers[_FROM_VERTICAL] == 90 else orientation_of(name)
    recording = ""
    if station := lines.find(r"station *= *(.*?) *component", start, at):
        recording = " ".join(f"{lines[station.at - 2]} {station.match[1]}".split())  # the earthquake is two lines up
    dt = 1 / float(reals[_RATE])
    return [Record(values, dt, _UNITS[title[1]], name, orientation, (), recording, azimuth_of(name))]


def _direction(from_vertical: float, azimuth: float) -> str:
    if from_vertical == 90:
        return f"{azimuth:g} deg" if azimuth >= 0 else ""
    return {0: "up", 180: "down"}.get(int(from_vertical), "")
