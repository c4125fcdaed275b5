"""One component of a recording, as a file gives it."""

import math
from dataclasses import dataclass

import numpy as np

from hazdur.base.errors import HazdurError


class NotARecord(HazdurError):
    """The file is of another kind, such as a spectrum or a report. In a folder or an archive it is passed over."""


@dataclass(frozen=True, eq=False)
class Record:
    """The samples of one component, their time step (s) and their units.

    `component` is the file's own name for it. `orientation` is "horizontal", "vertical", or "" when the file
    does not say. `notes` holds what the reader found doubtful.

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
