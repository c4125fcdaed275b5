"""One component of a recording, the file that it comes from, and what their names say of its direction."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.text import PathLike

# A SEED channel is a band, an instrument and a direction. A location code may stand before or after it.
_SEED = re.compile(r"(?:\w{0,2}[._ -])?[BCDEFGHLMS][GHLNP]([ZNE123RT])(?:[._ -]?(?:\d\d?|--|[A-Z0-9]{2}))?")
_VERTICAL = re.compile(
    r"(?:[A-Z]{2})?Z|[-+]?(?:Z|V|U|UP|UPDO|DOWN|DWN|DN|U[-_/]?D|UP[-_/ ]?DOWN|VER|VRT|VERT|VERTI[CK]AL)[-_ ]?\d?"
)
_HORIZONTAL = re.compile(
    r"[NE]|[SWLTRXY][12]?|(?:N[-_/]?S|E[-_/]?W|S[-_/]?N|W[-_/]?E)[-_ ]?\d?|H[-_ ]?[12]|F[NP]|[NS]O[RU]|EAS"
    r"|NORTH|SOUTH|EAST|WEST|LONG?|LONGITUDINAL|TRANS?|TRANSVERSE|TANG|RADL|RADIAL|HOR(?:IZ|IZONTAL)?[-_ ]?\d?"
)
_DEGREES = re.compile(r"(\d{1,3}(?:\.\d+)?)(?: ?DEG(?:REES?)?)?")
_BEARING = re.compile(r"([NS]) ?(\d\d?) ?([EW])")
_COMPASS = {"N": 0, "NS": 0, "NORTH": 0, "E": 90, "EW": 90, "EAST": 90, "S": 180, "SOUTH": 180, "W": 270, "WEST": 270}
_COMPASS |= {"WE": 90}  # as ITACA writes it

# At the end of a file's name, or for a SEED channel anywhere in it. PEER runs DWN and azimuths on to the station.
_IN_FILE_NAME = re.compile(
    r"(?<![A-Z0-9])(?:[BCEHS][HLN][ZNE123](?![A-Z])"
    r"|(?:UP|DOWN|DN|U-?D[12]?|VERT?|VRT|VERTICAL|[ZVUNELTXY]|N-?S[12]?|E-?W[12]?|H[12]|F[NP]|NORTH|EAST|[NS]\d\d[EW]"
    r"|0|90)(?=(?:\.COR)?(?:[._-]ACC?)?(?:\.\w{1,4})?$))"
    r"|(?:DWN|(?<![.V])[0-3]\d\d)(?=(?:[._-]ACC?)?(?:\.[A-Z]\w{0,3})?$)"
)


class NotARecord(HazdurError):
    """The file is of another kind, such as a spectrum or a report. In a folder or an archive it is passed over."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause}; {remedy}" if remedy else cause)
        self.cause, self.remedy = cause, remedy


@dataclass(frozen=True, eq=False)
class Record:
    """The samples of one component, their time step (s) and their units.

    `component` is its name in the file. `orientation` is "horizontal", "vertical", or "" when the file
    does not say. `notes` holds the reader's caveats.

    `recording` is the same text for the components of one sensor in one earthquake, or "" when the file does not
    name them. `azimuth` is in degrees from north, and `clock` is the time of the first sample (s since 1970); either
    is NaN if unknown. `column` is the component's column in a table, or else its place in the file, from 1.
    """

    values: np.ndarray
    dt: float
    units: str
    component: str = ""
    orientation: str = ""
    notes: tuple[str, ...] = ()
    recording: str = ""
    azimuth: float = math.nan
    clock: float = math.nan
    column: int = 0
    file: str = ""


def record_along(
    direction: str, values: np.ndarray, dt: float, units: str, recording: str = "", notes: Sequence[str] = ()
) -> Record:
    """A component that is named for its direction, from which its orientation and azimuth follow."""
    orientation, azimuth = orientation_of(direction), azimuth_of(direction)
    return Record(values, dt, units, direction, orientation, tuple(notes), recording, azimuth)


def orientation_of(component: str) -> str:
    """What the usual names of components say of their direction.

    >>> [orientation_of(name) for name in ("90 DEG", "HNZ", "BHZ00", "Up", "HN1")]
    ['horizontal', 'vertical', 'vertical', 'vertical', '']
    """
    name = component.strip().upper()
    if channel := _SEED.fullmatch(name):
        name = "" if channel[1].isdigit() else channel[1]
    if _VERTICAL.fullmatch(name):
        return "vertical"
    return "horizontal" if _HORIZONTAL.fullmatch(name) or math.isfinite(azimuth_of(name)) else ""


def azimuth_of(component: str) -> float:
    """Degrees clockwise from north, or NaN if the name does not tell.

    >>> [azimuth_of(name) for name in ("067", "S16W", "E-W", "HNE", "L")]
    [67.0, 196.0, 90.0, 90.0, nan]
    """
    name = component.strip().upper()
    if channel := _SEED.fullmatch(name):
        return float(_COMPASS.get(channel[1], math.nan))
    if degrees := _DEGREES.fullmatch(name):
        return float(degrees[1]) if float(degrees[1]) <= 360 else math.nan
    if bearing := _BEARING.fullmatch(name):
        clockwise = bearing[1] + bearing[3] in ("NE", "SW")
        turn = float(bearing[2]) if clockwise else -float(bearing[2])
        return (_COMPASS[bearing[1]] + turn) % 360
    return float(_COMPASS.get(re.sub(r"[-_/ ]|\d$", "", name), math.nan))


def split_file_name(name: str) -> tuple[str, str]:
    """A file's name with a * in place of its direction, and that direction; "" if it holds none.

    >>> split_file_name("RSN6_ELC-UP.AT2"), split_file_name("PET-090"), split_file_name("quake.txt")
    (('RSN6_ELC-*.AT2', 'UP'), ('PET-*', '090'), ('QUAKE.TXT', ''))
    """
    name = name.upper()
    match = _IN_FILE_NAME.search(name)
    if match is None or (match.start() == 0 and len(match[0]) == 1 and match[0] != "Z"):
        return name, ""
    return f"{name[: match.start()]}*{name[match.end() :]}", match[0]


@dataclass(frozen=True)
class RecordSource:
    """A file, folder or archive, with what a record list says of it. That outranks a command's options.

    With an `orientation`, components that state the other are left out. `station` is the same text for the files of
    one station in one earthquake. `unnamed` marks a file that came with a folder, an archive or a wildcard.
    """

    path: PathLike
    dt: float | None = None
    units: str | None = None
    orientation: str = ""
    column: str | None = None
    start: float | None = None
    end: float | None = None
    scale: float | None = None
    station: str = ""
    unnamed: bool = False
