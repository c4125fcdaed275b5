"""The text formats of the United States: PEER, CSMIP, COSMOS and SMC. Each has marks in its header, and a reader."""

import math
import re
from dataclasses import replace

import numpy as np

from hazdur.records.formats.columns import even_step
from hazdur.records.formats.header import read_header
from hazdur.records.formats.lines import Lines, check_file_samples, check_samples, first_row, splitter
from hazdur.records.formats.record import NotARecord, Record, orientation_of, record_along
from hazdur.records.formats.refusals import SPECTRUM
from hazdur.records.units import find_units, parse_units

_PEER_NEW = r"NPTS\s*=\s*(\d{1,12})[\s,;]+DT\s*=\s*(\d*,\d+|[^\s,;S]+)"
_PEER_OLD = r"^\s*(\d{1,12})[\s,;]+(\S+?)[\s,;]+NPTS[\s,;]+DT"
_PEER_QUANTITY = r"(ACCELERATION|VELOCITY|DISPLACEMENT) +TIME(?:.*UNITS OF +([^\s,;.]+))?"
_PEER_MARKER = r"(?<!\S)(?:[a-z*#/&=<\[_]|--)"
_PEER_HEADER_WITHIN = 12


def is_peer(lines: Lines) -> bool:
    """Whether PEER's line of sizes is there. Other tables borrow it: those with headings, or a row for each sample."""
    sizes = lines.find(_PEER_NEW, stop=_PEER_HEADER_WITHIN) or lines.find(_PEER_OLD, stop=_PEER_HEADER_WITHIN)
    if sizes is None:
        return False
    at, count = sizes.at, int(sizes.match[1])
    start = first_row(lines, at + 1)
    if start is None or lines.find(_PEER_OLD, at, at + 1):
        return True
    has_headings = start > at + 1 and not lines.find(_PEER_QUANTITY, stop=at)
    if has_headings or re.search(r"\dms\b|\d +ms", lines[at], re.IGNORECASE):
        return False
    width = len(splitter(lines, start)(lines[start]))
    return width == 1 or lines.end_of_numbers(start) - start < count or count < 10


def read_peer(lines: Lines) -> list[Record]:
    """PEER's AT2, VT2 and DT2 files, with either style of header."""
    header = lines.head(_PEER_HEADER_WITHIN)
    at, sizes = header.find(_PEER_NEW) or header.need("NPTS and DT", _PEER_OLD)
    count, dt = int(sizes[1]), lines.number(at, sizes[2])
    check_samples(count)
    stated = lines.find(_PEER_QUANTITY, stop=at)
    units = _quantity_units(lines, *stated) if stated else _other_units(lines, at)
    values = _peer_values(lines, at + 1, count)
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
    return [record_along(name.strip(' "'), values[:count], dt, units, " ".join(recording.split()), notes)]


def _peer_values(lines: Lines, start: int, count: int) -> np.ndarray:
    """The numbers up to an end marker, if `count` of them come before it."""
    marker = lines.find(_PEER_MARKER, start)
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
    """The units of a header that someone has reworded."""
    header = read_header([lines[index] for index in range(at + 1)])
    if header.spectrum and not header.title_motion:
        raise NotARecord(*SPECTRUM)
    motion = header.motion or (header.units[0].motion if header.units else header.title_motion)
    units = [unit.name for unit in header.units if unit.motion == motion]
    if len(units) > 1 or (not units and motion not in ("", "acceleration")):
        raise lines.error(at, f"the header names {motion} but not one unit of it; give the AT2 file")
    return units[0] if units else ""


_CSMIP_VOLUME_1 = r"^\s*UNCORRECTED ACCELEROGRAM"
_CSMIP_VOLUME_2 = r"^\s*CORRECTED ACCELEROGRAM.*CHAN"
_CSMIP_CHANNEL = r"CHAN(?:NEL)? *(\d+) *: *(\S+(?: +DEG)?)"
_CSMIP_SPACED = (
    r"^\s*(\d{1,12}) +POINTS OF ACCEL DATA EQUALLY SPACED AT +(\S+) +SEC[.,]? +(?:\(UNITS: *|IN +)([^\s).]+)"
)
_CSMIP_AT_A_RATE = r"^\s*(\d{1,12}) +ACCELEROGRAM POINTS AT +(\S+) +PTS/SEC IN UNITS OF +([^\s.]+)"
_CSMIP_END = r"^\s*/&|END OF DATA"
_SENSOR_PLACE = r"Location: *(.*\S)"
_CSMIP_TEXT_LINES = 30
_CSMIP_FILM_STEP = 0.005  # s; unevenly digitised film is interpolated to this
CSMIP_2_MARKS = {_CSMIP_VOLUME_2: 5}
CSMIP_1_MARKS = {_CSMIP_VOLUME_1: 5, _CSMIP_CHANNEL: _CSMIP_TEXT_LINES}


def read_csmip(lines: Lines) -> list[Record]:
    """Volume 1 and 2 files of the California Strong Motion Instrumentation Program: the acceleration of each channel.

    Chile's RENADIC writes them too.
    """
    corrected = lines.has_marks(CSMIP_2_MARKS)
    records: list[Record] = []
    for (start, _), stop in lines.sections(_CSMIP_VOLUME_2 if corrected else _CSMIP_VOLUME_1):
        text_end = start + _CSMIP_TEXT_LINES
        _, channel = lines.need("the channel", _CSMIP_CHANNEL, start, min(text_end, stop))
        samples = (_volume_2 if corrected else _volume_1)(lines, start, stop)
        check_file_samples(sum(len(record.values) for record in (*records, samples)))
        number = lines.stated(r"\b(\w{4,6}-\w{4,6}-\d{5}\.\d\d)", start, text_end)
        place = lines.stated(_SENSOR_PLACE, start, text_end)  # in a structure
        recording = number and f"{number} {place}".strip()
        direction = " ".join(channel[2].split())
        record = record_along(direction, samples.values, samples.dt, samples.units, recording, samples.notes)
        records.append(replace(record, component=f"{channel[1]}: {direction}"))
    if len(records) == 4 and not records[3].values.any():  # a recorder of four channels, with one sensor of three
        return records[:3]
    return records


def _numbers_end(lines: Lines, start: int, stop: int) -> int:
    """Where a channel's accelerations end. More of them after that have lost their header."""
    end = lines.find(f"POINTS OF|{_CSMIP_END}", start, stop)
    if end is None:
        return stop
    if skipped := lines.find(r"POINTS OF ACCEL DATA|ACCELEROGRAM POINTS|NO\. OF POINTS", end.at, stop):
        raise lines.error(skipped.at, "these accelerations have no channel header; fetch the file again")
    return end.at


def _volume_2(lines: Lines, start: int, stop: int) -> Record:
    at, _ = lines.need("any accelerations", "POINTS OF ACCEL DATA|^ */&", start, stop)
    return _equally_spaced(lines, at, stop, usual_width=10)


def _volume_1(lines: Lines, start: int, stop: int) -> Record:
    """A record in any of the three layouts, with its offset removed."""
    header_end = min(start + 2 * _CSMIP_TEXT_LINES, stop)
    if hit := lines.find(_CSMIP_AT_A_RATE, start, header_end):
        rate = lines.number(hit.at, hit.match[2])
        values = _accelerations(lines, hit.at, stop, int(hit.match[1]), usual_width=9)
        if not rate > 1e-6:
            raise lines.error(hit.at, "gives no sampling rate; fetch the file again")
        samples = Record(values, 1 / rate, parse_units(hit.match[3]).name)
    elif hit := lines.find("POINTS OF ACCEL DATA", start, header_end):  # digital records of the 1990s
        samples = _equally_spaced(lines, hit.at, stop, usual_width=9)
    else:
        samples = _film(lines, start, stop)
    if not len(samples.values):
        raise lines.error(start, "this channel has no samples; fetch the file again")
    return replace(samples, values=samples.values - samples.values.mean())


def _equally_spaced(lines: Lines, at: int, stop: int, usual_width: int) -> Record:
    """The samples under a line that gives their time step."""
    _, data = lines.need("the number, spacing and units of the accelerations", _CSMIP_SPACED, at, at + 1)
    values = _accelerations(lines, at, stop, int(data[1]), usual_width)
    return Record(values, lines.number(at, data[2]), parse_units(data[3]).name)


def _accelerations(lines: Lines, at: int, stop: int, count: int, usual_width: int) -> np.ndarray:
    """The samples under a line, which may give their Fortran format."""
    width = int(lines.stated(r"\(\d+[fe]([1-9]\d?)\.", at, at + 1) or usual_width)
    return lines.block(at + 1, _numbers_end(lines, at + 1, stop), count, width)


def _film(lines: Lines, start: int, stop: int) -> Record:
    """The older Volume 1: five pairs of time and acceleration a line, which end the channel."""
    text_end = min(start + _CSMIP_TEXT_LINES, stop)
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
        dt = _CSMIP_FILM_STEP
        check_samples((time[-1] - time[0]) / dt)
        values = np.interp(np.arange(time[0], time[-1] + dt / 2, dt), time, values)
        notes = (f"the points are unevenly spaced, so they were interpolated to a step of {dt:g} s",)
    return Record(values, dt, parse_units(units[1]).name, notes=notes)


_COSMOS_TITLE = r"\(Format v\d\d\.\d\d with +\d+ text lines\)"
_COSMOS_LAYOUT = r".*Format *= *\(([1-9]\d?)[IFEG]([1-9]\d?)"
_COSMOS_DATA = r"^\s*(\d{1,12}) .*units *= *(.*?)[, ]*Format *= *\(([1-9]\d?)?[IFEG]([1-9]\d?)"
# Positions in the headers, from 0. The step is that of this series; real 34 is the recorder's, before resampling.
_COSMOS_STAGE, _COSMOS_AZIMUTH, _COSMOS_STEP_MS = 0, 53, 61
_COSMOS_CORRECTED, _COSMOS_SPECTRA = 2, 3
_COSMOS_DIRECTIONS = {400: "up", 401: "down", 402: "vertical"} | {
    500: "radial", 501: "transverse", 600: "longitudinal", 601: "tang", 700: "H1", 701: "H2",
}  # fmt: skip
_COSMOS_UNITS_BY_CODE = {"02": "g", "04": "cm/s2", "05": "cm/s", "06": "cm", "50": "counts"}
COSMOS_MARKS = {_COSMOS_TITLE: 5}


def read_cosmos(lines: Lines) -> list[Record]:
    """COSMOS strong-motion files (format 1.20), of one channel or several."""
    records = []
    at = 0
    while lines.find("Integer.header values", at):
        start = at
        integers, at = _cosmos_header(lines, "Integer", at, _COSMOS_AZIMUTH)
        if integers[_COSMOS_STAGE] == _COSMOS_SPECTRA:
            raise NotARecord(*SPECTRUM)
        reals, at = _cosmos_header(lines, "Real", at, _COSMOS_STEP_MS)
        if reals[_COSMOS_STEP_MS] <= 0:
            raise lines.error(at - 1, "real-header value 62, the time step, is not set; give an evenly sampled series")
        comments = at
        at, data = lines.need("the number, units and format of the samples", _COSMOS_DATA, at)
        end = lines.find(r"End.of.data|" + _COSMOS_TITLE, at + 1)
        stop = end.at if end else len(lines)
        values = lines.block(at + 1, stop, int(data[1]), int(data[4]))
        if integers[_COSMOS_STAGE] < _COSMOS_CORRECTED and len(values):
            values -= values.mean()
        channel = lines.stated(r"<SCNL> *[^\s.]*\.(\w{3})\b", comments, at)
        written = lines.stated(r"^\s*Sta Cha(?:n|nnel)?[: ]*\d*: *(\d+ *deg|\w+)", start, comments)
        direction = _cosmos_direction(integers, written, channel)
        station = lines.stated(r"^\s*Statn No: *(\S+)", start, comments)
        minute = lines.stated(r"start time: *(\S+ +\d+:\d+)", start, comments)
        place = lines.stated(_SENSOR_PLACE, start, comments)
        recording = station and minute and f"{station} {minute} {place}".strip()
        dt = float(reals[_COSMOS_STEP_MS]) / 1000
        records.append(record_along(direction, values, dt, _cosmos_units(data[2]), recording))
        at = stop
    if not records or lines.find("Real.header values", at):
        raise lines.error(at, "a channel from here on has no integer header; fetch the file again")
    return records


def _cosmos_header(lines: Lines, kind: str, start: int, last_needed: int) -> tuple[np.ndarray, int]:
    """The values of the next header of this kind, and the line after it."""
    at, layout = lines.need(
        f"the {kind.lower()} values", rf"^\s*(\d{{1,4}}) +{kind}.header values" + _COSMOS_LAYOUT, start
    )
    count = int(layout[1])
    if count <= last_needed:
        raise lines.error(at, f"a header of {count} values is too short for COSMOS 1.20; fetch the file again")
    stop = at + 1 + math.ceil(count / int(layout[2]))
    return lines.block(at + 1, stop, count, int(layout[3])), stop


def _cosmos_units(text: str) -> str:
    """The units as spelled, such as "g.  (02)", or else by their code."""
    spelled, _, code = text.partition("(")
    spelled = spelled.strip(" ,")
    coded = _COSMOS_UNITS_BY_CODE.get(code.partition(")")[0].strip().zfill(2))
    return coded if coded and not find_units(spelled) else parse_units(spelled).name


def _cosmos_direction(integers: np.ndarray, written: str, channel: str) -> str:
    """A component's direction, from the azimuth's code, the text header and the SEED channel of a comment.

    Some vertical channels carry an azimuth of 0, which the format does not allow. So any word of a vertical prevails.
    """
    code = int(integers[_COSMOS_AZIMUTH])
    coded = f"{code} deg" if 1 <= code <= 360 else _COSMOS_DIRECTIONS.get(code, "")
    for orientation in ("vertical", "horizontal"):
        for name in (coded, written, channel):
            if orientation_of(name) == orientation:
                return name
    return channel


_SMC_TITLE = (
    r"^\s*([0-6]) +(?:(?:UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER AMP.*|UNKNOWN)\s*$"
)
_SMC_UNITS = {"1": "cm/s2", "2": "cm/s2", "3": "cm/s", "4": "cm"}
# Positions in the headers, from 0.
_SMC_FROM_VERTICAL, _SMC_AZIMUTH, _SMC_COUNT, _SMC_RATE = 12, 13, 16, 1
_SMC_UNSET = 1e38
SMC_MARKS = {_SMC_TITLE: 5}


def read_smc(lines: Lines) -> list[Record]:
    """The US Geological Survey's SMC files."""
    start, title = lines.need("the kind of data", _SMC_TITLE)
    if title[1] not in _SMC_UNITS:
        raise NotARecord("this kind of SMC file is a spectrum or unknown, not a ground motion", "give the accelerogram")
    at, _ = lines.need("the integer values", r"^(?:\s*-?\d+\b){8}\s*$", start, start + 12)
    integers = lines.block(at, at + 6, 48, width=10)
    reals = lines.block(at + 6, at + 16, 50, width=15)
    if not 0 < reals[_SMC_RATE] < _SMC_UNSET:
        raise lines.error(at + 6, "gives no sampling rate, so the time steps are uneven; give the corrected file")
    first, _ = lines.need("any samples", r"^\s*[^|\s]", at + 16)
    values = lines.block(first, len(lines), int(integers[_SMC_COUNT]), width=10)
    if title[1] == "1":
        values -= values.mean()
    is_horizontal = integers[_SMC_FROM_VERTICAL] == 90
    coded = {0: "up", 180: "down"}.get(int(integers[_SMC_FROM_VERTICAL]), "")
    if is_horizontal and integers[_SMC_AZIMUTH] >= 0:
        coded = f"{integers[_SMC_AZIMUTH]:g} deg"
    direction = coded or lines.stated(r"component *= *(\S+)", start, at)
    recording = ""
    if station := lines.find(r"station *= *(.*?) *component", start, at):
        recording = " ".join(f"{lines[station.at - 2]} {station.match[1]}".split())  # the earthquake is two lines up
    record = record_along(direction, values, 1 / float(reals[_SMC_RATE]), _SMC_UNITS[title[1]], recording)
    return [replace(record, orientation="horizontal") if is_horizontal else record]
