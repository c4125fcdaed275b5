"""What the lines of text above a table of numbers state: step, count, units, quantity, direction and headings.

A statement ("units: g", or a column's heading) outranks the words of a title. It may be in English or Spanish.
"""

import csv
import math
import re
from dataclasses import dataclass

from hazdur.base.errors import HazdurError
from hazdur.records.formats.record import orientation_of
from hazdur.records.units import Units, find_units

_NUMBER = r"((?>(?:\d+[.,]\d+|\.\d+|\d+\.?)(?:e[+-]?\d+)?))(?! *(?:km|deg|c?m|g)\b| *%)"
_UNIT_OF_TIME = r"(milliseconds?|msecs?|ms|seconds?|secs?|s|khz|hz|sps)\b"
# After a name: perhaps its unit, perhaps a sign, the value, and perhaps its unit.
_VALUE = (
    rf"(?:[ _]*(?:[(\[]|in )?{_UNIT_OF_TIME}[)\]]?)?[\s\"]*(?:of|is|[:=,;]+)?[\s\"]*{_NUMBER} *(?:{_UNIT_OF_TIME})?"
)
_STEP = (
    r"(?<![a-z])(?:dt|delta[ _]?t?|[\u0394\u03b4]t|(?:time[ _-]?)?step(?:[ _]size)?|time[ _-]?(?:interval|increment)"
    r"|sampl(?:e|ing)[ _-]?(?:interval|period|time|step|spacing)|sampling|spaced at|intervals? of"
    r"|(?:intervalo|paso) de (?:muestreo|tiempo))"
)
_RATE = (
    r"(?<![a-z])(?:fs|sps|sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|sampling|samples per second|sampled at"
    r"|(?:tasa|frecuencia) de muestreo)"
)
_STEP_BEFORE = rf"(?<![\w.,]){_NUMBER} *{_UNIT_OF_TIME}\.? (?:intervals?|(?:time )?steps?)"
_RATE_BEFORE = rf"(?<![\w.,]){_NUMBER} *(?:sps\b|(?:samples|pts|points) ?(?:/|per|a) ?s)"
_COUNT = (
    r"(?<![a-z])(?:npts|ndata|(?:number|no\.?) of (?:data(?: points)?|points|samples|values)"
    r"|n.{1,2}mero (?:total )?de (?:muestras|datos|puntos))[\s:=,;\"]+(\d{1,12})\b"
)

_MOTIONS = {
    "acceleration": r"acc(?:el?|eleration|elerogram)?s?|aceleraci.{1,2}n(?:es)?",
    "velocity": r"vel(?:oc|ocity|ocities|ocidad)?",
    "displacement": r"dis(?:p|pl|placement)s?|desplazamientos?",
}
_ANY_MOTION = "|".join(_MOTIONS.values())
_QUANTITY = r"^\W*(?:quantity|motion|(?:data|signal|record|series)?[ _]?type|data|series|values?)\s*[:=,;]+(.*)"
_DIRECTION = (
    r"(?:^\W*(?:comp(?:onent)?|direction|orientation|channel|stream|azimuth)|\bcomponente)"
    r" *[:=,;]+[ \t\"]*([^,;(\"\n]+)"
)
_PEAK = r"(?<![a-z])(?:pg[avd]|peak|max(?:imum)?|min(?:imum)?|rms|vs30|wave)(?![a-z])"
_UNITS = r"(?<![a-z])(?:units?|unidad(?:es)?)\b(?: of (?:acc|vel|dis|dat)\w*)?\s*(?:[:=,;(]+|(?:of|are|is|in)\b)?(.*)"
_OF_SOMETHING_ELSE = rf"{_PEAK}|time(?! series| history)|depth|distance|elevation|height|geolog"
_ROLES = {
    "spectrum": r"(?:periods?|freq(?:uency)?|tn|psa|psv|sa|fas)(?![a-z\d])",
    "time": r"(?:time|tiempo|tempo|temps|zeit|zaman|t|secs?|seconds)(?![a-z])",
    "index": r"(?:index|idx|no|nr|row|unnamed: 0)\W*$",
}


@dataclass(frozen=True)
class Heading:
    """What the heading of one column says. `role` is "time", "index", "spectrum", or "" for samples."""

    name: str = ""
    role: str = ""
    units: Units | None = None
    motion: str = ""
    direction: str = ""
    milliseconds: bool = False


@dataclass(frozen=True)
class Header:
    """What the lines say of all columns. `motion` was stated; `title_motion` is only a word of a title."""

    dt: float = math.nan
    count: int | None = None
    units: tuple[Units, ...] = ()
    motion: str = ""
    title_motion: str = ""
    direction: str = ""
    spectrum: bool = False
    notes: tuple[str, ...] = ()


def read_header(lines: list[str]) -> Header:
    """The statements of a header.

    >>> header = read_header(["Velocity pulse, 1999", "# dt = 20 ms", "Acceleration in m/s2"])
    >>> header.dt, header.units[0].name
    (0.02, 'm/s2')
    """
    text = "\n".join(lines).lower()
    count = re.search(_COUNT, text)
    quantities = [_motion(words) for words in re.findall(_QUANTITY, text, re.MULTILINE)]
    direction = re.search(_DIRECTION, "\n".join(lines), re.IGNORECASE | re.MULTILINE)
    prose = [line for line in text.split("\n") if not re.search(_PEAK, line)]
    spectrum = re.search(r"(?:response|fourier|amplitude|design) spectr", text)
    notes: list[str] = []
    units = _stated_units(text, notes) or _titled_units(prose)
    return Header(
        dt=_step(text),
        count=int(count[1]) if count else None,
        units=units,
        motion=next(filter(None, quantities), ""),
        title_motion=_motion(" ".join(prose)),
        direction=direction[1].strip() if direction else _titled_direction(prose),
        spectrum=bool(spectrum) and not re.search("match|compatible|fitted|scaled to", text),
        notes=tuple(notes),
    )


def _step(text: str) -> float:
    def seconds(number: str, unit: str, is_rate: bool) -> float:
        value = float(number.replace(",", "."))
        if unit.startswith("m"):
            return value / 1000
        if unit.startswith("se") or unit == "s" or not (is_rate or unit):
            return value
        return 1 / (value * (1000 if unit == "khz" else 1)) if value else math.inf

    steps = [seconds(number, after or before, False) for before, number, after in re.findall(_STEP + _VALUE, text)]
    steps += [seconds(number, after or before, True) for before, number, after in re.findall(_RATE + _VALUE, text)]
    steps += [seconds(number, unit, False) for number, unit in re.findall(_STEP_BEFORE, text)]
    steps += [seconds(number, "", True) for number in re.findall(_RATE_BEFORE, text)]
    # "Step 2" of a recipe is no time step.
    steps = [step for step in steps if step < 1] or (steps if re.search(r"\bdt\b|time.?step", text) else [])
    if steps and not math.isclose(min(steps), max(steps), rel_tol=0.01):
        raise HazdurError(f"the header gives time steps of {min(steps):g} and {max(steps):g} s; keep the right one")
    return steps[0] if steps else math.nan


def _motion(text: str) -> str:
    """The first of acceleration, velocity and displacement that the text names."""
    return next((name for name, word in _MOTIONS.items() if re.search(rf"(?<![a-z])(?:{word})(?![a-z])", text)), "")


def _leading_units(text: str) -> Units | None:
    """The units that the first words spell."""
    words = re.split(r"[\s,;\"()\[\]]+", text.strip(" ([\"'"))
    spellings = (" ".join(words[:count]) for count in (5, 4, 3, 2, 1))
    return next(filter(None, map(find_units, spellings)), None)


def _stated_units(text: str, notes: list[str]) -> tuple[Units, ...]:
    named = []
    for line in text.split("\n"):
        stated = re.search(_UNITS, line)
        if not stated or re.search(_OF_SOMETHING_ELSE, line[: stated.start()]):
            continue
        rest = re.sub(r"^\W*(?:s|sec|seconds)\b\W*(?:and)?", "", stated[1])  # as in "units: s, g"
        if units := _leading_units(rest):
            named.append(units)
        elif re.search(r"(?:units?|unidad(?:es)?)\s*[:=]\s*[^\s,;]", line) and rest.strip():
            notes.append(f"the header gives units of {rest.strip()[:30]!r}, which are not known; check --units")
    return tuple(dict.fromkeys(named))


def _titled_units(lines: list[str]) -> tuple[Units, ...]:
    """Units that follow the name of their quantity, as in "Acceleration in m/s2" or "velocity (cm/s)"."""
    named = []
    for line in lines:
        for match in re.finditer(rf"(?<![a-z])({_ANY_MOTION})(?![a-z])[a-z ]{{0,30}}?(?:\bin\b|[(\[:,=])", line):
            units = _leading_units(line[match.end() :])
            if units and units.motion == _motion(match[1]):
                named.append(units)
    if not named and lines:  # a bracket or "in" at the end of the last line
        last = re.search(r"(?:[(\[]|\bin )([^()\[\]]*)[)\]]?\W*$", lines[-1])
        units = find_units(last[1]) if last else None
        named = [units] if units and units.motion != "displacement" else []
    return tuple(dict.fromkeys(named))


def _titled_direction(lines: list[str]) -> str:
    text = " ".join(lines)
    named = re.findall(r"\b(vertical|horizontal|up|u-?d|n-?s|e-?w)\b[ -]*(?:comp|acc|ground|motion|dir|record)", text)
    named += re.findall(r"\b(?:comp(?:onent)?\.?|direction) (vertical|horizontal|up|u-?d|n-?s|e-?w|z)\b", text)
    return named[0].upper() if len({orientation_of(name) for name in named}) == 1 else ""


def read_headings(lines: list[str], width: int) -> list[Heading] | None:
    """The headings of `width` columns, from the last lines of a header; None if they are not there."""
    rows: list[list[str]] = []
    for line in reversed([line for line in lines if re.search(r"[^\W_]", line)][-2:]):
        cells = _heading_cells(line, width)
        if cells is None:
            break
        rows.insert(0, cells)
        if not all(
            find_units(cell.strip("()[]")) or re.fullmatch(rf"\W*(?:{_UNIT_OF_TIME})?\W*", cell) for cell in cells
        ):
            break  # only a row of bare units has its names on the line above
    return [_heading(" ".join(parts)) for parts in zip(*rows, strict=True)] or None


def _heading_cells(line: str, width: int) -> list[str] | None:
    line = re.sub(r"^\s*[#%!]+\s*(?:columns?\s*:)?", "", line, flags=re.IGNORECASE).rstrip()
    if re.search(r"=|:\s*\S", line) and "Unnamed: 0" not in line:
        return None
    tries = [next(csv.reader([line.replace("\0", "")], delimiter=mark, skipinitialspace=True), []) for mark in ";|\t,"]
    tries += [[cell for cell in cells if cell.strip()] for cells in tries]
    tries += [
        re.split(r"\s{2,}", line.strip()),
        re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|[(\[][^)\]]*[)\]]", line),
    ]
    if width == 1:
        return [line.strip(' ",;')] if len(tries[-1]) == 1 else None
    return next(([cell.strip() for cell in cells] for cells in tries if len(cells) == width), None)


def _heading(cell: str) -> Heading:
    """One column's heading.

    >>> heading = _heading("acc_NS_m/s2")
    >>> heading.name, heading.units.name, heading.direction
    ('acc_NS', 'm/s2', 'NS')
    """
    text = cell.strip(' "')
    role = next((name for name, word in _ROLES.items() if re.match(word, text.lower())), "")
    name, units = text, None
    for mark in re.finditer(r"^|[\s_(\[,]+(?:in )?", text):
        spelled = text[mark.end() :].strip(" )]").replace("_", "/")
        units = find_units(spelled)
        if units and (mark.end() or units.motion != "displacement"):
            name = text[: mark.start()]
            break
        units = None
    words = re.split(r"[\s_()\[\],.+]+", re.sub(rf"(?i)^(?:{_ANY_MOTION})(?![a-z]{{3}})-?|^a(?=[xyz]$)", "", name))
    directions = [
        word for word in words if (orientation_of(word) and not re.fullmatch(r"[1-9]\d?", word)) or word == "90"
    ]
    motion = _motion(text.lower()) or (_motion(name[:3].lower()) if directions else "")
    if units and units.motion != "acceleration" and name.lower() in ("v", "u", "x", "y"):
        directions = []  # the symbol of the quantity
    return Heading(
        name=name if name.strip() else "",
        role="" if units and role == "time" else role,
        units=units,
        motion=motion,
        direction=directions[-1] if directions else "",
        milliseconds=bool(re.search(r"[(\[_ ](?:ms|msec|millisec\w*)\b", text.lower())),
    )
