"""COSMOS strong-motion files (format 1.20), of one channel or several."""

import math

import numpy as np

from hazdur.io.accelerograms.lines import Lines
from hazdur.io.accelerograms.record import Record
from hazdur.records.units import parse_units

_TITLE = r"\(Format v\d\d\.\d\d with +\d+ text lines\)"
_LAYOUT = r".*Format *= *\(([1-9]\d?)[IFEG]([1-9]\d?)"
# Positions in the headers, from 0. The step is that of this series; real 34 is the recorder's, before resampling.
_STAGE, _AZIMUTH, _STEP_MS = 0, 53, 61
_CORRECTED = 2
_DIRECTIONS = {400: "up", 401: "down", 402: "vertical"}


def recognises(lines: Lines) -> bool:
    return lines.find(_TITLE, stop=5) is not None


def read(lines: Lines) -> list[Record]:
    records = []
    at = 0
    while lines.find("Integer.header values", at):
        integers, at = _header(lines, "Integer", at, _AZIMUTH)
        reals, at = _header(lines, "Real", at, _STEP_MS)
        if reals[_STEP_MS] <= 0:
            raise lines.error(at - 1, "real-header value 62, the time step, is not set; give an evenly sampled series")
        what = "the number, units and format of the samples"
        at, data = lines.need(what, r"^\s*(\d{1,12}) .*units *= *([^\s(,]+)" + _LAYOUT, at)
        end = lines.find(r"End.of.data|" + _TITLE, at + 1)
        stop = end[0] if end else len(lines)
        values = lines.block(at + 1, stop, int(data[1]), int(data[4]))
        if integers[_STAGE] < _CORRECTED and len(values):
            values -= values.mean()
        azimuth = int(integers[_AZIMUTH])
        name, orientation = _DIRECTIONS.get(azimuth, ""), "vertical" if azimuth in _DIRECTIONS else ""
        if 0 <= azimuth <= 360:
            name, orientation = f"{azimuth} deg", "horizontal"
        records.append(Record(values, float(reals[_STEP_MS]) / 1000, parse_units(data[2]).name, name, orientation))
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
