"""ASCII files of the Engineering Strong Motion database and ITACA (DYNA 1.2 header)."""

from hazdur.io.accelerograms.lines import Lines
from hazdur.io.accelerograms.record import Record, orientation_of
from hazdur.records.units import parse_units

_HEADER_WITHIN = 80


def recognises(lines: Lines) -> bool:
    return lines.find(r"^\s*(SAMPLING_INTERVAL_S|HEADER_FORMAT) *:", stop=_HEADER_WITHIN) is not None


def read(lines: Lines) -> list[Record]:
    def field(name: str) -> tuple[int, str]:
        at, match = lines.need(name, rf"^\s*{name} *:\s*(\S.*)", stop=_HEADER_WITHIN)
        return at, match[1].strip()

    at, kind = field("DATA_TYPE")
    units = parse_units(field("UNITS")[1])
    if kind.lower() != units.motion:
        raise lines.error(at, f"holds {kind[:40]!r} in {units.name}, not a time series of {units.motion}; give ACC.ASC")
    first, _ = lines.need("any samples", r"^[^:]*$", at)
    values = lines.block(first, len(lines), int(lines.number(*field("NDATA"))))
    if len(values) and lines.find(r"^\s*BASELINE_CORRECTION *:.*NOT REMOVED", stop=first):
        values -= values.mean()
    stream = field("STREAM")[1]
    return [Record(values, lines.number(*field("SAMPLING_INTERVAL_S")), units.name, stream, orientation_of(stream))]
