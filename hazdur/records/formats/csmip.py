"""Volume 1 and 2 files of the California Strong Motion Instrumentation Program: the acceleration of each channel.

Chile's RENADIC writes them too.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from hazdur.records.formats.directions import azimuth_of, orientation_of
from hazdur.records.formats.layout import even_step
from hazdur.records.formats.lines import Lines, check_file_samples, check_samples
from hazdur.records.formats.record import Record
from hazdur.records.units import parse_units

_VOLUME_1 = r"^\s*UNCORRECTED ACCELEROGRAM"
_VOLUME_2 = r"^\s*CORRECTED ACCELEROGRAM.*CHAN"
_CHANNEL = r"CHAN(?:NEL)? *(\d+) *: *(\S+(?: +DEG)?)"
_SPACED = r"^\s*(\d{1,12}) +POINTS OF ACCEL DATA EQUALLY SPACED AT +(\S+) +SEC[.,]? +(?:\(UNITS: *|IN +)([^\s).]+)"
_AT_A_RATE = r"^\s*(\d{1,12}) +ACCELEROGRAM POINTS AT +(\S+) +PTS/SEC IN UNITS OF +([^\s.]+)"
_END = r"^\s*/&|END OF DATA"
_TEXT_LINES = 30
_FILM_STEP = 0.005  # s; unevenly digitised film is interpolated to this


class _Samples(NamedTuple):
    values: np.ndarray
    dt: float
    units: str
    notes: tuple[str, ...] = ()


def recognises(lines: Lines) -> bool:
    if lines.find(_VOLUME_2, stop=5):
        return True
    return bool(lines.find(_VOLUME_1, stop=5) and lines.find(_CHANNEL, stop=_TEXT_LINES))


def read(lines: Lines) -> list[Record]:
    corrected = lines.find(_VOLUME_2, stop=5) is not None
    pattern = _VOLUME_2 if corrected else _VOLUME_1
    records: list[Record] = []
    title = lines.find(pattern)
    while title:
        start = title.at
        title = lines.find(pattern, start + 1)
        stop = title.at if title else len(lines)
        _, channel = lines.need("the channel", _CHANNEL, start, min(start + _TEXT_LINES, stop))
        values, dt, units, notes = (_volume_2 if corrected else _volume_1)(lines, start, stop)
        check_file_samples(len(values) + sum(len(record.values) for record in records))
        direction = " ".join(channel[2].split())
        name = f"{channel[1]}: {direction}"
        recording = _recording(lines, start)
        records.append(
            Record(values, dt, units, name, orientation_of(direction), notes, recording, azimuth_of(direction))
        )
    if len(records) == 4 and not records[3].values.any():  # a recorder of four channels, with one sensor of three
        return records[:3]
    return records


def _recording(lines: Lines, start: int) -> str:
    """The record's number, and in a structure the sensor's place."""
    number = lines.find(r"\b\w{4,6}-\w{4,6}-\d{5}\.\d\d", start, start + _TEXT_LINES)
    place = lines.find(r"Location: *(.*\S)", start, start + _TEXT_LINES)
    return " ".join([number.match[0], *([place.match[1]] if place else [])]) if number else ""


def _numbers_end(lines: Lines, start: int, stop: int) -> int:
    """Where a channel's accelerations end. More of them after that have lost their header."""
    end = lines.find(f"POINTS OF|{_END}", start, stop)
    if end is None:
        return stop
    if skipped := lines.find(r"POINTS OF ACCEL DATA|ACCELEROGRAM POINTS|NO\. OF POINTS", end.at, stop):
        raise lines.error(skipped.at, "these accelerations have no channel header; fetch the file again")
    return end.at


def _field_width(line: str, usual: int) -> int:
    stated = re.search(r"\(\d+[fe]([1-9]\d?)\.", line, re.IGNORECASE)
    return int(stated[1]) if stated else usual


def _volume_2(lines: Lines, start: int, stop: int) -> _Samples:
    at, _ = lines.need("any accelerations", "POINTS OF ACCEL DATA|^ */&", start, stop)
    return _equally_spaced(lines, at, stop, usual_width=10)


def _volume_1(lines: Lines, start: int, stop: int) -> _Samples:
    """A record in any of the three layouts, with its offset removed."""
    header_end = min(start + 2 * _TEXT_LINES, stop)
    if hit := lines.find(_AT_A_RATE, start, header_end):
        samples = _at_a_rate(lines, *hit, stop)
    elif hit := lines.find("POINTS OF ACCEL DATA", start, header_end):  # digital records of the 1990s
        samples = _equally_spaced(lines, hit.at, stop, usual_width=9)
    else:
        samples = _film(lines, start, stop)
    if not len(samples.values):
        raise lines.error(start, "this channel has no samples; fetch the file again")
    return samples._replace(values=samples.values - samples.values.mean())


def _equally_spaced(lines: Lines, at: int, stop: int, usual_width: int) -> _Samples:
    """The samples under a line that gives their time step."""
    _, data = lines.need("the number, spacing and units of the accelerations", _SPACED, at, at + 1)
    values = lines.block(at + 1, _numbers_end(lines, at + 1, stop), int(data[1]), _field_width(lines[at], usual_width))
    return _Samples(values, lines.number(at, data[2]), parse_units(data[3]).name)


def _at_a_rate(lines: Lines, at: int, data: re.Match[str], stop: int) -> _Samples:
    """The samples under a line that gives their number a second."""
    rate = lines.number(at, data[2])
    values = lines.block(at + 1, _numbers_end(lines, at + 1, stop), int(data[1]), _field_width(lines[at], 9))
    if not rate > 1e-6:
        raise lines.error(at, "gives no sampling rate; fetch the file again")
    return _Samples(values, 1 / rate, parse_units(data[3]).name)


def _film(lines: Lines, start: int, stop: int) -> _Samples:
    """The older Volume 1: five pairs of time and acceleration a line, which end the channel."""
    text_end = min(start + _TEXT_LINES, stop)
    count_at, stated = lines.need("the number of points", r"NO\. OF POINTS *= *(\d{1,12})", start, text_end)
    _, units = lines.need("the units", r"UNITS OF UNCOR.* ARE SEC(?:ONDS)? AND +([^\s.,]+)", start, text_end)
    count = int(stated[1])
    check_samples(count)
    end = _numbers_end(lines, count_at + 1, stop)
    first = end - math.ceil(count / 5)
    if count < 2 or first <= count_at:
        raise lines.error(count_at, f"{count:,} points should follow but fewer do; fetch the file again")
    numbers = lines.values(first, end, width=7)[: 2 * count]
    time, values = numbers[0::2], numbers[1::2]
    if len(values) < count or (np.diff(time) < 0).any() or time[-1] <= time[0]:
        raise lines.error(first, f"{count:,} points at rising times should follow from here; fetch the file again")
    dt = even_step(time)
    notes: tuple[str, ...] = ()
    if dt is None:
        dt = _FILM_STEP
        check_samples((time[-1] - time[0]) / dt)
        values = np.interp(np.arange(time[0], time[-1] + dt / 2, dt), time, values)
        notes = (f"the points are unevenly spaced, so they were interpolated to a step of {dt:g} s",)
    return _Samples(values, dt, parse_units(units[1]).name, notes)
