"""Volume 2 files of the California Strong Motion Instrumentation Program: the acceleration of each channel."""

from hazdur.base.errors import HazdurError
from hazdur.io.accelerograms.lines import Lines
from hazdur.io.accelerograms.record import Record, orientation_of
from hazdur.records.units import parse_units

_TITLE = r"^\s*(UN)?CORRECTED ACCELEROGRAM.*CHAN"
_DATA = r"^\s*(\d{1,12}) +POINTS OF ACCEL DATA EQUALLY SPACED AT +(\S+) +SEC[.,]? +(?:\(UNITS: *|IN +)([^\s).]+)"


def recognises(lines: Lines) -> bool:
    return lines.find(_TITLE, stop=5) is not None


def read(lines: Lines) -> list[Record]:
    records = []
    title = lines.find(_TITLE)
    if title and title[1][1]:
        raise HazdurError("is an uncorrected CSMIP Volume 1 file; give the Volume 2 (.V2) file")
    while title:
        start = title[0]
        _, channel = lines.need("the channel", r"CHAN +(\d+): *(\S+(?: DEG)?)", start, start + 10)
        at, _ = lines.need("any accelerations", "POINTS OF ACCEL DATA|^ */&", start)
        _, data = lines.need("the number, spacing and units of the accelerations", _DATA, at, at + 1)
        end = lines.find(r"POINTS OF|^\s*/&", at + 1)
        stop = end[0] if end else len(lines)
        values = lines.block(at + 1, stop, int(data[1]), width=10)
        name = f"{channel[1]}: {channel[2]}"
        dt, units = lines.number(at, data[2]), parse_units(data[3]).name
        records.append(Record(values, dt, units, name, orientation_of(channel[2])))
        title = lines.find(r"^\s*CORRECTED ACCELEROGRAM.*CHAN", stop)
        if skipped := lines.find(r"POINTS OF ACCEL DATA", stop, title[0] if title else None):
            raise lines.error(skipped[0], "these accelerations have no channel header; fetch the file again")
    return records
