"""One component of a recording, as a file gives it."""

import re
from dataclasses import dataclass

import numpy as np

_VERTICAL = re.compile(r"(?:[A-Z]{2})?Z|V|UP|DOWN|DWN|DN|U-?D\d?|VER|VRT|VERT(?:ICAL)?")
_HORIZONTAL = re.compile(r"\d{1,3}(?: ?DEG)?|(?:[A-Z]{2})?[NE]|[SWLT]|(?:N-?S|E-?W)\d?|[NS]\d\d[EW]|H[12]")


@dataclass(frozen=True, eq=False)
class Record:
    """The samples of one component, their time step (s) and their units.

    `component` is the file's own name for it. `orientation` is "horizontal", "vertical", or "" when the file
    does not say. `notes` holds what the reader found doubtful.
    """

    values: np.ndarray
    dt: float
    units: str
    component: str = ""
    orientation: str = ""
    notes: tuple[str, ...] = ()


def orientation_of(component: str) -> str:
    """What the usual names of components say of their direction.

    >>> [orientation_of(name) for name in ("90 DEG", "HNZ", "Up", "HN1")]
    ['horizontal', 'vertical', 'vertical', '']
    """
    name = component.strip().upper()
    return "vertical" if _VERTICAL.fullmatch(name) else "horizontal" if _HORIZONTAL.fullmatch(name) else ""
