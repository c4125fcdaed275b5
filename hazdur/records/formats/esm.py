"""ASCII files of the Engineering Strong Motion database, ITACA and AFAD (DYNA 1.2 header)."""

from hazdur.records.formats.directions import azimuth_of, orientation_of
from hazdur.records.formats.lines import Lines
from hazdur.records.formats.other_kinds import SPECTRUM
from hazdur.records.formats.record import NotARecord, Record
from hazdur.records.units import parse_units

_HEADER_WITHIN = 80
_RECORDING = ("STATION_CODE", "EVENT_ID", "EVENT_DATE_YYYYMMDD", "EVENT_TIME_HHMMSS", "NETWORK", "LOCATION")


def recognises(lines: Lines) -> bool:
    return lines.find(r"^\s*(SAMPLING_INTERVAL_S|HEADER_FORMAT) *:", stop=_HEADER_WITHIN) is not None


def read(lines: Lines) -> list[Record]:
    def field(name: str) -> tuple[int, str]:
        at, match = lines.need(name, rf"^\s*{name} *:\s*(\S.*)", stop=_HEADER_WITHIN)
        return at, match[1].strip()

    at, stated = lines.need("DATA_TYPE", r"^\s*DATA_TYPE *:(.*)", stop=_HEADER_WITHIN)
    kind = stated[1].strip()
    if "spectr" in kind.lower():
        raise NotARecord(SPECTRUM)
    units = parse_units(field("UNITS")[1])
    if kind and units.motion not in kind.lower():
        raise lines.error(at, f"holds {kind[:40]!r} in {units.name}, not a time series of {units.motion}; give ACC.ASC")
    first, _ = lines.need("any samples", r"^[^:]*$", at)
    values = lines.block(first, lines.end_of_numbers(first), int(lines.number(*field("NDATA"))))
    if len(values) and lines.find(r"^\s*BASELINE_CORRECTION *:.*NOT REMOVED", stop=first):
        values -= values.mean()
    stream = field("STREAM")[1]
    dt = lines.number(*field("SAMPLING_INTERVAL_S"))
    named = [lines.find(rf"^\s*{name} *:\s*(\S.*)", stop=first) for name in _RECORDING]
    recording = " ".join(hit.match[1].strip() for hit in named if hit)
    if named[0] and (named[1] or named[2]):
        recording += f" {stream[:2]}" * (len(stream) == 3)  # the band and the instrument
    else:
        recording = ""
    return [Record(values, dt, units.name, stream, orientation_of(stream), (), recording, azimuth_of(stream))]
