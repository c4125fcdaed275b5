"""K-NET and KiK-net ASCII files: counts, a scale factor, and an offset that the reader must remove."""

from hazdur.records.formats.directions import azimuth_of, orientation_of
from hazdur.records.formats.lines import Lines
from hazdur.records.formats.record import Record

_HEADER_WITHIN = 22
# KiK-net numbers its channels: the borehole sensor, then the one at the surface.
_KIK_NET = {"1": "NS1", "2": "EW1", "3": "UD1", "4": "NS2", "5": "EW2", "6": "UD2"}


def recognises(lines: Lines) -> bool:
    return lines.find(r"^\s*(Sampling Freq\(Hz\)|Scale Factor.*\(gal\))", stop=_HEADER_WITHIN) is not None


def read(lines: Lines) -> list[Record]:
    def positive(what: str, pattern: str) -> list[float]:
        at, match = lines.need(what, pattern, stop=_HEADER_WITHIN)
        numbers = [lines.number(at, cell) for cell in match.groups()]
        if not all(1e-9 < number < 1e12 for number in numbers):
            raise lines.error(at, f"{what} must be a positive number; fetch the file again")
        return numbers

    (rate,) = positive("the sampling frequency", r"Sampling Freq\(Hz\)\s+(\S+?) *Hz")
    (length,) = positive("the duration", r"Duration Time\(s\)\s+(\S+)")
    gals, counts = positive("the scale factor", r"Scale Factor\s+(\S+)\(gal\)/(\S+)")
    direction = lines.need("the direction", r"^\s*Dir\.\s+(\S+)", stop=_HEADER_WITHIN).match[1]
    memo, _ = lines.need("the Memo. line", r"^\s*Memo\.", stop=_HEADER_WITHIN)
    values = lines.values(memo + 1, len(lines)) * (gals / counts)
    # The header's duration is in whole seconds.
    if not len(values) or abs(len(values) / rate - length) >= 1:
        raise lines.error(memo, f"{length:g} s should follow but {len(values) / rate:g} s do; fetch the file again")
    name = _KIK_NET.get(direction, direction)
    origin = lines.find(r"Origin Time\s+(\S.*\S)", stop=memo)
    station = lines.find(r"Station Code\s+(\S+)", stop=memo)
    sensor = name[-1] if name[-1].isdigit() else ""
    recording = f"{origin.match[1]} {station.match[1]} {sensor}".strip() if origin and station else ""
    values -= values.mean()
    return [Record(values, 1 / rate, "cm/s2", name, orientation_of(name), (), recording, azimuth_of(name))]
