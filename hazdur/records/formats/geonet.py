"""GeoNet's (GNS Science) Volume 1 and 2 files, V1A and V2A: the acceleration of each component."""

import math

import numpy as np

from hazdur.records.formats.directions import azimuth_of, orientation_of
from hazdur.records.formats.lines import Lines, check_samples
from hazdur.records.formats.record import Record
from hazdur.records.units import parse_units

_TITLE = r"^\s*(Un)?corrected accelerogram\b(?!.*\bChan\b)"
_PEAK = r"^\s*Acceleration: +peak +(\S+) +(\S+)"
_TEXT_LINES = 16
_ACROSS, _WIDTH = 10, 8
# Positions in the headers, from 0. The first count is of acceleration; velocity and displacement follow it.
_COUNT, _STEP = 33, 25


def recognises(lines: Lines) -> bool:
    return bool(lines.find(_TITLE, stop=5) and lines.find(r"^\s*Component +\S", stop=_TEXT_LINES + 5))


def read(lines: Lines) -> list[Record]:
    records = []
    title = lines.find(_TITLE)
    while title:
        following = lines.find(_TITLE, title.at + 1)
        stop = following.at if following else len(lines)
        records.append(_component(lines, title.at, stop, raw=bool(title.match[1])))
        title = following
    return records


def _component(lines: Lines, start: int, stop: int, raw: bool) -> Record:
    text_end = start + _TEXT_LINES
    _, component = lines.need("the component", r"^\s*Component +(\S+)(.*)", start, text_end)
    peak_at, peak = lines.need("the peak acceleration and its units", _PEAK, start, text_end)
    at, _ = lines.need("the integer values", r"^(?:\s*-?\d+\b){10}\s*$", peak_at, text_end + 1)
    integers = lines.block(at, at + 4, 40, _WIDTH)
    reals = lines.block(at + 4, at + 10, 60, _WIDTH)
    count = int(integers[_COUNT])
    check_samples(count)
    first = at + 10
    last = min(first + math.ceil(count / _ACROSS), stop)
    if skipped := lines.find(_PEAK, last, stop):
        raise lines.error(skipped.at, "this component has no title line; fetch the file again")
    values = lines.values(first, last, _WIDTH)[:count]
    if count < 2 or len(values) < count:
        raise lines.error(first, f"{count:,} values should follow but {len(values):,} do; fetch the file again")

    dt = float(reals[_STEP])
    if dt <= 0:
        step_at, step = lines.need("the time step", r"at +(?:intervals of +)?(\d*\.\d+) *s", start, text_end)
        dt = lines.number(step_at, step[1])
    if factor := lines.find(r"in units of +(\d*\.\d+) +mm/s/s", start, text_end):
        values = values * lines.number(factor.at, factor.match[1])
    notes = []
    stated, actual = abs(lines.number(peak_at, peak[1])), np.abs(values).max()
    if not math.isclose(stated, actual, rel_tol=0.05, abs_tol=0.2):
        notes.append(f"the samples peak at {actual:g} {peak[2]} but the header says {stated:g}; fetch the file again")
    if raw:
        values = values - values.mean()
    name = component[1]
    orientation = "vertical" if "vertical" in component[2].lower() else orientation_of(name)
    units = parse_units(peak[2]).name
    recording = " ".join(lines[start].split())
    return Record(values, dt, units, name, orientation, tuple(notes), recording, azimuth_of(name))
