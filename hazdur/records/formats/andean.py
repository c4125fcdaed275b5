"""Text files of Chile's CSN and Ecuador's RENAC: plain text whose header, in Spanish, also names the recording."""

import math
from dataclasses import replace
from datetime import UTC, datetime

from hazdur.records.formats import columns
from hazdur.records.formats.layout import ACROSS
from hazdur.records.formats.lines import Lines
from hazdur.records.formats.record import Record

_HEADER_WITHIN = 20
_STATION = r"^\W*Estaci.{1,2}n\s*:\s*(?!Componente)([\w.-]+)"
_START = r"^\W*Tiempo de Origen\s*:\s*(\d[\d:.T -]*\d)"  # CSN's time of the first sample, in UTC
_EVENT = r"^\W*Evento\s*:\s*(\w+)"  # RENAC's


def recognises(lines: Lines) -> bool:
    return bool(lines.find(_STATION, stop=_HEADER_WITHIN) and lines.find(f"{_START}|{_EVENT}", stop=_HEADER_WITHIN))


def read(lines: Lines, choice: str | None) -> list[Record]:
    is_renac = lines.find(r"\(RENAC\)", stop=_HEADER_WITHIN) is not None
    records = columns.read(lines, ACROSS if is_renac else choice)
    station = lines.need("the station", _STATION, stop=_HEADER_WITHIN).match[1]
    event = lines.find(_EVENT, stop=_HEADER_WITHIN) if is_renac else None
    clock = _clock(lines)
    if event is None and math.isnan(clock):
        return records  # nothing tells this earthquake from the station's others
    named = []
    for record in records:
        sensor = record.component[:2] if len(record.component) == 3 else ""  # the band and the instrument
        recording = f"{station} {event.match[1] if event else sensor}".strip()
        named.append(replace(record, recording=recording, clock=clock))
    return named


def _clock(lines: Lines) -> float:
    start = lines.find(_START, stop=_HEADER_WITHIN)
    try:
        return datetime.fromisoformat(start.match[1]).replace(tzinfo=UTC).timestamp() if start else math.nan
    except ValueError:
        return math.nan
