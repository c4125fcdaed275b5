"""COSMOS strong-motion files (format 1.20), of one channel or several."""

import math

import numpy as np

from hazdur.records.formats.directions import azimuth_of, orientation_of
from hazdur.records.formats.lines import Lines
from hazdur.records.formats.other_kinds import SPECTRUM
from hazdur.records.formats.record import NotARecord, Record
from hazdur.records.units import find_units, parse_units

_TITLE = r"\(Format v\d\d\.\d\d with +\d+ text lines\)"
_LAYOUT = r".*Format *= *\(([1-9]\d?)[IFEG]([1-9]\d?)"
_DATA = r"^\s*(\d{1,12}) .*units *= *(.*?)[, ]*Format *= *\(([1-9]\d?)?[IFEG]([1-9]\d?)"
# Positions in the headers, from 0. The step is that of this series; real 34 is the recorder's, before resampling.
_STAGE, _AZIMUTH, _STEP_MS = 0, 53, 61
_CORRECTED, _SPECTRA = 2, 3
_DIRECTIONS = {400: "up", 401: "down", 402: "vertical"} | {
    500: "radial", 501: "transverse", 600: "longitudinal", 601: "tang", 700: "H1", 701: "H2",
}  # fmt: skip
_UNITS_BY_CODE = {"02": "g", "04": "cm/s2", "05": "cm/s", "06": "cm", "50": "counts"}


def recognises(lines: Lines) -> bool:
    return lines.find(_TITLE, stop=5) is not None


def read(lines: Lines) -> list[Record]:
    records = []
    at = 0
    while lines.find("Integer.header values", at):
        start = at
        integers, at = _header(lines, "Integer", at, _AZIMUTH)
        if integers[_STAGE] == _SPECTRA:
            raise NotARecord(SPECTRUM)
        reals, at = _header(lines, "Real", at, _STEP_MS)
        if reals[_STEP_MS] <= 0:
            raise lines.error(at - 1, "real-header value 62, the time step, is not set; give an evenly sampled series")
        comments = at
        at, data = lines.need("the number, units and format of the samples", _DATA, at)
        end = lines.find(r"End.of.data|" + _TITLE, at + 1)
        stop = end.at if end else len(lines)
        values = lines.block(at + 1, stop, int(data[1]), int(data[4]))
        if integers[_STAGE] < _CORRECTED and len(values):
            values -= values.mean()
        channel = lines.find(r"<SCNL> *[^\s.]*\.(\w{3})\b", comments, at)
        written = lines.find(r"^\s*Sta Cha(?:n|nnel)?[: ]*\d*: *(\d+ *deg|\w+)", start, comments)
        name, orientation = _direction(
            integers, written.match[1] if written else "", channel.match[1] if channel else ""
        )
        dt = float(reals[_STEP_MS]) / 1000
        recording = _recording(lines, start, comments)
        records.append(Record(values, dt, _units(data[2]), name, orientation, (), recording, azimuth_of(name)))
        at = stop
    if not records or lines.find("Real.header values", at):
        raise lines.error(at, "a channel from here on has no integer header; fetch the file again")
    return records


def _header(lines: Lines, kind: str, start: int, last_needed: int) -> tuple[np.ndarray, int]:
    """The values of the next header of this kind, and the line after it."""
    at, layout = lines.need(f"the {kind.lower()} values", rf"^\s*(\d{{1,4}}) +{kind}.header values" + _LAYOUT, start)
    count = int(layout[1])
    if count <= last_needed:
        raise lines.error(at, f"a header of {count} values is too short for COSMOS 1.20; fetch the file again")
    stop = at + 1 + math.ceil(count / int(layout[2]))
    return lines.block(at + 1, stop, count, int(layout[3])), stop


def _units(text: str) -> str:
    """The units as spelled, such as "g.  (02)", or else by their code."""
    spelled, _, code = text.partition("(")
    spelled = spelled.strip(" ,")
    coded = _UNITS_BY_CODE.get(code.partition(")")[0].strip().zfill(2))
    return coded if coded and not find_units(spelled) else parse_units(spelled).name


def _direction(integers: np.ndarray, written: str, channel: str) -> tuple[str, str]:
    """A component's name and orientation, from the azimuth's code, the text header and the SEED channel of a comment.

    Some vertical channels carry an azimuth of 0, which the format does not allow. So any word of a vertical prevails.
    """
    code = int(integers[_AZIMUTH])
    coded = f"{code} deg" if 1 <= code <= 360 else _DIRECTIONS.get(code, "")
    names = [coded, written, channel]
    for orientation in ("vertical", "horizontal"):
        for name in names:
            if orientation_of(name) == orientation:
                return name, orientation
    return channel, ""


def _recording(lines: Lines, start: int, stop: int) -> str:
    """The station, the minute at which its record starts, and the sensor's place."""
    station = lines.find(r"^\s*Statn No: *(\S+)", start, stop)
    minute = lines.find(r"start time: *(\S+ +\d+:\d+)", start, stop)
    place = lines.find(r"Location: *(.*\S)", start, stop)
    return " ".join(hit.match[1] for hit in (station, minute, place) if hit) if station and minute else ""
