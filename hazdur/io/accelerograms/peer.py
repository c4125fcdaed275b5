"""PEER's AT2, VT2 and DT2 files, with either style of header."""

import re

from hazdur.io.accelerograms.lines import Lines, check_samples
from hazdur.io.accelerograms.record import Record, orientation_of
from hazdur.records.units import find_units

_NEW = r"NPTS\s*=\s*(\d{1,12})[\s,;]+DT\s*=\s*(\d*,\d+|[^\s,;S]+)"
_OLD = r"^\s*(\d{1,12})[\s,;]+(\S+?)[\s,;]+NPTS[\s,;]+DT"


def recognises(lines: Lines) -> bool:
    return lines.find(f"{_NEW}|{_OLD}", stop=12) is not None


def read(lines: Lines) -> list[Record]:
    at, sizes = lines.find(_NEW, stop=12) or lines.need("NPTS and DT", _OLD, stop=12)
    count, dt = int(sizes[1]), lines.number(at, sizes[2])
    check_samples(count)
    values = lines.values(at + 1, len(lines))
    if len(values) < count:
        raise lines.error(at, f"NPTS is {count:,} but {len(values):,} values follow; fetch the file again")
    notes = []
    if values[count:].any():
        notes.append(f"{len(values) - count:,} values after the NPTS = {count:,} of the header were left out")

    units = name = ""
    if stated := lines.find(r"(ACCELERATION|VELOCITY|DISPLACEMENT) +TIME(?:.*UNITS OF +([^\s,;.]+))?", stop=at):
        index, kind = stated
        unit = find_units(kind[2])
        if unit.motion != kind[1].lower() if unit else kind[2] or kind[1].lower() != "acceleration":
            raise lines.error(index, f"does not give known units of {kind[1].lower()}; mend the header")
        units = unit.name if unit else ""
        if index and "," in lines[index - 1]:
            name = re.sub(r"\([^)]*\)", "", lines[index - 1]).rpartition(",")[2].strip()
    elif other := lines.find("VELOCITY|DISPLACEMENT", stop=at):
        raise lines.error(other[0], f"names {other[1][0].lower()} but not its units; give the AT2 file")
    return [Record(values[:count], dt, units, name, orientation_of(name), tuple(notes))]
