"""The text formats of Japan, Taiwan, New Zealand, Europe and the Andes. Each has marks in its header, and a reader."""

import math
import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from hazdur.records.formats.columns import ACROSS, components, read_columns
from hazdur.records.formats.header import Header, Heading, read_headings
from hazdur.records.formats.lines import Lines, check_samples, read_cells
from hazdur.records.formats.record import NotARecord, Record, record_along
from hazdur.records.formats.refusals import SPECTRUM
from hazdur.records.units import parse_units

_KNET_HEADER_WITHIN = 22
KNET_MARKS = {r"^\s*(Sampling Freq\(Hz\)|Scale Factor.*\(gal\))": _KNET_HEADER_WITHIN}
# KiK-net numbers its channels: the borehole sensor, then the one at the surface.
_KIK_NET = {"1": "NS1", "2": "EW1", "3": "UD1", "4": "NS2", "5": "EW2", "6": "UD2"}


def read_knet(lines: Lines) -> list[Record]:
    """K-NET and KiK-net ASCII files: counts, a scale factor, and an offset that the reader must remove."""
    header = lines.head(_KNET_HEADER_WITHIN)

    def positive(what: str, pattern: str) -> list[float]:
        at, match = header.need(what, pattern)
        numbers = [lines.number(at, cell) for cell in match.groups()]
        if not all(1e-9 < number < 1e12 for number in numbers):
            raise lines.error(at, f"{what} must be a positive number; fetch the file again")
        return numbers

    (rate,) = positive("the sampling frequency", r"Sampling Freq\(Hz\)\s+(\S+?) *Hz")
    (length,) = positive("the duration", r"Duration Time\(s\)\s+(\S+)")
    gals, counts = positive("the scale factor", r"Scale Factor\s+(\S+)\(gal\)/(\S+)")
    direction = header.need("the direction", r"^\s*Dir\.\s+(\S+)").match[1]
    memo, _ = header.need("the Memo. line", r"^\s*Memo\.")
    values = lines.values(memo + 1, len(lines)) * (gals / counts)
    # The header's duration is in whole seconds.
    if not len(values) or abs(len(values) / rate - length) >= 1:
        raise lines.error(memo, f"{length:g} s should follow but {len(values) / rate:g} s do; fetch the file again")
    name = _KIK_NET.get(direction, direction)
    origin = lines.stated(r"Origin Time\s+(\S.*\S)", stop=memo)
    station = lines.stated(r"Station Code\s+(\S+)", stop=memo)
    sensor = name[-1] if name[-1].isdigit() else ""
    recording = f"{origin} {station} {sensor}".strip() if origin and station else ""
    return [record_along(name, values - values.mean(), 1 / rate, "cm/s2", recording)]


_CWB_HEADER_WITHIN = 60
_CWB_SEQUENCE = r"^\s*#\s*DataSequence *:\s*Time(.*)"
CWB_MARKS = {_CWB_SEQUENCE: _CWB_HEADER_WITHIN}


def read_cwb(lines: Lines) -> list[Record]:
    """Files of Taiwan's Central Weather Bureau (now Administration): time, then three components of acceleration."""
    header = lines.head(_CWB_HEADER_WITHIN)
    at, sequence = header.need("the order of the columns", _CWB_SEQUENCE)
    units = header.need("the units", r"AmplitudeUnit *:\s*([^\s.]+)").match[1]
    rate_at, rate = header.need("the sample rate", r"SampleRate\(Hz\) *:\s*(\S+)")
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


_GEONET_TITLE = r"^\s*(Un)?corrected accelerogram\b(?!.*\bChan\b)"
_GEONET_PEAK = r"^\s*Acceleration: +peak +(\S+) +(\S+)"
_GEONET_TEXT_LINES = 16
_GEONET_ACROSS, _GEONET_WIDTH = 10, 8
# Positions in the headers, from 0. The first count is of acceleration; velocity and displacement follow it.
_GEONET_COUNT, _GEONET_STEP = 33, 25
GEONET_MARKS = {_GEONET_TITLE: 5, r"^\s*Component +\S": _GEONET_TEXT_LINES + 5}


def read_geonet(lines: Lines) -> list[Record]:
    """GeoNet's (GNS Science) Volume 1 and 2 files, V1A and V2A: the acceleration of each component."""
    sections = lines.sections(_GEONET_TITLE)
    return [_geonet_component(lines, start, stop, raw=bool(title[1])) for (start, title), stop in sections]


def _geonet_component(lines: Lines, start: int, stop: int, raw: bool) -> Record:
    text_end = start + _GEONET_TEXT_LINES
    _, component = lines.need("the component", r"^\s*Component +(\S+)(.*)", start, text_end)
    peak_at, peak = lines.need("the peak acceleration and its units", _GEONET_PEAK, start, text_end)
    at, _ = lines.need("the integer values", r"^(?:\s*-?\d+\b){10}\s*$", peak_at, text_end + 1)
    integers = lines.block(at, at + 4, 40, _GEONET_WIDTH)
    reals = lines.block(at + 4, at + 10, 60, _GEONET_WIDTH)
    count = int(integers[_GEONET_COUNT])
    check_samples(count)
    first = at + 10
    last = min(first + math.ceil(count / _GEONET_ACROSS), stop)
    if skipped := lines.find(_GEONET_PEAK, last, stop):
        raise lines.error(skipped.at, "this component has no title line; fetch the file again")
    values = lines.values(first, last, _GEONET_WIDTH)[:count]
    if count < 2 or len(values) < count:
        raise lines.error(first, f"{count:,} values should follow but {len(values):,} do; fetch the file again")

    dt = float(reals[_GEONET_STEP])
    if dt <= 0:
        dt = lines.need_number("the time step", r"at +(?:intervals of +)?(\d*\.\d+) *s", start, text_end)
    if factor := lines.find(r"in units of +(\d*\.\d+) +mm/s/s", start, text_end):
        values = values * lines.number(factor.at, factor.match[1])
    notes = []
    stated, actual = abs(lines.number(peak_at, peak[1])), np.abs(values).max()
    if not math.isclose(stated, actual, rel_tol=0.05, abs_tol=0.2):
        notes.append(f"the samples peak at {actual:g} {peak[2]} but the header says {stated:g}; fetch the file again")
    if raw:
        values = values - values.mean()
    recording = " ".join(lines[start].split())
    record = record_along(component[1], values, dt, parse_units(peak[2]).name, recording, notes)
    return replace(record, orientation="vertical") if "vertical" in component[2].lower() else record


_ESM_HEADER_WITHIN = 80
_ESM_FIELD = r"^\s*{} *:\s*(\S.*)"
_ESM_RECORDING = ("STATION_CODE", "EVENT_ID", "EVENT_DATE_YYYYMMDD", "EVENT_TIME_HHMMSS", "NETWORK", "LOCATION")
ESM_MARKS = {r"^\s*(SAMPLING_INTERVAL_S|HEADER_FORMAT) *:": _ESM_HEADER_WITHIN}


def read_esm(lines: Lines) -> list[Record]:
    """ASCII files of the Engineering Strong Motion database, ITACA and AFAD (DYNA 1.2 header)."""
    header = lines.head(_ESM_HEADER_WITHIN)
    at, stated = header.need("DATA_TYPE", r"^\s*DATA_TYPE *:(.*)")
    kind = stated[1].strip()
    if "spectr" in kind.lower():
        raise NotARecord(*SPECTRUM)
    units = parse_units(header.need("UNITS", _ESM_FIELD.format("UNITS")).match[1].strip())
    if kind and units.motion not in kind.lower():
        raise lines.error(at, f"holds {kind[:40]!r} in {units.name}, not a time series of {units.motion}; give ACC.ASC")
    first, _ = lines.need("any samples", r"^[^:]*$", at)
    count = int(header.need_number("NDATA", _ESM_FIELD.format("NDATA")))
    values = lines.block(first, lines.end_of_numbers(first), count)
    if len(values) and lines.find(r"^\s*BASELINE_CORRECTION *:.*NOT REMOVED", stop=first):
        values -= values.mean()
    stream = header.need("STREAM", _ESM_FIELD.format("STREAM")).match[1].strip()
    dt = header.need_number("SAMPLING_INTERVAL_S", _ESM_FIELD.format("SAMPLING_INTERVAL_S"))
    station, event, date, *others = (lines.stated(_ESM_FIELD.format(name), 0, first).strip() for name in _ESM_RECORDING)
    sensor = stream[:2] if len(stream) == 3 else ""  # the band and the instrument
    recording = " ".join(filter(None, [station, event, date, *others, sensor])) if station and (event or date) else ""
    return [record_along(stream, values, dt, units.name, recording)]


_ITACA_HEADER_WITHIN = 20
_ITACA_STATION = r"^\W*Station Code */ *Name\s*:"
_ITACA_EVENT = r"^\W*Event Date & Time\s*:"
_ITACA_TITLE = r"^\W*(acc|vel|dis)\w* +time +series +in +([^\s\",;]+)"  # ITACA writes "Accelaration"
_ITACA_FIELD = r"^\W*{}\s*:\s*([^\s\",;].*?)[\s\",;]*$"
ITACA_MARKS = {_ITACA_STATION: _ITACA_HEADER_WITHIN, _ITACA_EVENT: _ITACA_HEADER_WITHIN}


def read_itaca(lines: Lines) -> list[Record]:
    """ITACA's files with a header of ten lines or so, such as 16833_H1.cor.acc. Its newer files have ESM's header."""
    header = lines.head(_ITACA_HEADER_WITHIN)
    if header.find(r"^[^:]*(spectr|PS[AV]\b)"):
        raise NotARecord(*SPECTRUM)
    at, title = header.need('a line like "Acceleration time series in m/s/s"', _ITACA_TITLE)
    units = parse_units(title[2])
    if not units.motion.startswith(title[1].lower()):
        raise lines.error(at, f"{units.name} is no unit of the quantity that this line names; fetch the file again")
    dt = header.need_number("the time step", _ITACA_FIELD.format(r"Time Increment \(s\)"))
    count = int(header.need_number("the number of data", _ITACA_FIELD.format("Number of Data")))
    values = lines.block(at + 1, lines.end_of_numbers(at + 1), count)

    notes = []
    peak = lines.find(r"^\W*PG[AVD] *\(([^)]*)\)\s*:\s*([^\s\";]*\d)", stop=at)
    if peak and peak.match[1] == title[2]:
        stated, actual = abs(lines.number(peak.at, peak.match[2])), np.abs(values).max(initial=0)
        if not math.isclose(stated, actual, rel_tol=0.05):
            notes.append(f"the samples peak at {actual:g} {units.name} but the header says {stated:g}; fetch it again")
    direction = header.need("the orientation", _ITACA_FIELD.format("Orientation")).match[1]
    station, event = (lines.stated(name + r"\s*(\w.*)", stop=at).strip() for name in (_ITACA_STATION, _ITACA_EVENT))
    recording = f"{station} {event}" if station and event else ""
    return [record_along(direction, values, dt, units.name, recording, notes)]


_AFAD_HEADER_WITHIN = 40
AFAD_MARKS = {r"^\s*STRONG GROUND MOTION RECORDS OF T": 5}


def read_afad(lines: Lines) -> list[Record]:
    """Text files of Türkiye's AFAD: three columns of raw acceleration. Its newer files have ESM's header."""
    header = lines.head(_AFAD_HEADER_WITHIN)
    count = int(header.need_number("the number of data", r"NUMBER OF DATA\s*:\s*(\d{1,12})\b"))
    dt = header.need_number("the sampling interval", r"SAMPLING INTERVAL[^:]*:\s*(\S+)")
    peaks_at, peaks = header.need("the units of the peaks", r"(?:PGA|MAX\.?) VALUES *\(([^)]+)\)")
    start, _ = header.need("any samples", r"^\s*[+-]?\d*\.\d", peaks_at)
    cells = read_cells(lines, start)
    width = cells.table.shape[1]
    headings = read_headings([lines[start - 1]], width) or [Heading()]
    if not all(heading.direction for heading in headings):
        raise lines.error(start - 1, f"does not name the directions of the {width} columns; fetch the file again")
    headings = [replace(heading, role="") for heading in headings]  # T is transverse here
    records = components(lines, cells, Header(dt, count, (parse_units(peaks[1]),)), headings, "all")
    return [replace(record, values=record.values - record.values.mean()) for record in records]


_ANDEAN_HEADER_WITHIN = 20
_ANDEAN_STATION = r"^\W*Estaci.{1,2}n\s*:\s*(?!Componente)([\w.-]+)"
_ANDEAN_START = r"^\W*Tiempo de Origen\s*:\s*(\d[\d:.T -]*\d)"  # CSN's time of the first sample, in UTC
_ANDEAN_EVENT = r"^\W*Evento\s*:\s*(\w+)"  # RENAC's
ANDEAN_MARKS = dict.fromkeys([_ANDEAN_STATION, f"{_ANDEAN_START}|{_ANDEAN_EVENT}"], _ANDEAN_HEADER_WITHIN)


def read_andean(lines: Lines, choice: str | None) -> list[Record]:
    """Text files of Chile's CSN and Ecuador's RENAC: plain text whose header, in Spanish, also names the recording."""
    header = lines.head(_ANDEAN_HEADER_WITHIN)
    is_renac = header.find(r"\(RENAC\)") is not None
    records = read_columns(lines, ACROSS if is_renac else choice)
    station = header.need("the station", _ANDEAN_STATION).match[1]
    event = header.stated(_ANDEAN_EVENT) if is_renac else ""
    try:
        clock = datetime.fromisoformat(header.stated(_ANDEAN_START)).replace(tzinfo=UTC).timestamp()
    except ValueError:
        clock = math.nan
    if not event and math.isnan(clock):
        return records  # nothing tells this earthquake from the station's others
    named = []
    for record in records:
        sensor = record.component[:2] if len(record.component) == 3 else ""  # the band and the instrument
        named.append(replace(record, recording=f"{station} {event or sensor}".strip(), clock=clock))
    return named
