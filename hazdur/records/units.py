"""The time step, scale and units of a trace. Its units say if it is acceleration, velocity or displacement."""

import re
from typing import Any, NamedTuple

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.units import STANDARD_GRAVITY

GRAVITY = STANDARD_GRAVITY  # cm/s2
MOTIONS = ("displacement", "velocity", "acceleration")  # indexed by the order of the time derivative

_SHORTEST_STEP = 1e-4  # s
_CENTIMETRES = {"m": 100.0, "cm": 1.0, "mm": 0.1, "um": 1e-4, "nm": 1e-7, "in": 2.54, "ft": 30.48}
_PER_SECOND = ("", "/s", "/s2")


class Units(NamedTuple):
    """A unit's usual spelling, the motion it measures, and its size in cm and s (NaN for counts)."""

    name: str
    motion: str
    scale: float


_KNOWN = {
    length + per: Units(length + per, motion, scale)
    for length, scale in _CENTIMETRES.items()
    for per, motion in zip(_PER_SECOND, MOTIONS, strict=True)
} | {
    "g": Units("g", "acceleration", GRAVITY),
    "mg": Units("mg", "acceleration", GRAVITY / 1000),
    "ug": Units("ug", "acceleration", GRAVITY / 1e6),
    "g/10": Units("g/10", "acceleration", GRAVITY / 10),
    "%g": Units("%g", "acceleration", GRAVITY / 100),
    "counts": Units("counts", "acceleration", float("nan")),
}
_KNOWN |= {"gal": _KNOWN["cm/s2"], "gals": _KNOWN["cm/s2"], "count": _KNOWN["counts"], "g's": _KNOWN["g"]}

# Other spellings, in the order in which they are undone.
_SPELLINGS = {
    r"[\s^*{}]|\.$": "",
    "\u00b2|squared": "2",
    "\u207b": "-",
    "\u00b9": "1",
    r"sec(?:ond)?s?|seg(?:undo)?s?": "s",
    r"met(?:er|re)s?": "m",
    r"inch(?:es)?": "in",
    r"feet|foot": "ft",
    "centi": "c",
    r"milli-?": "m",
    "micro-?|[\u00b5\u03bc]": "u",
    "percent": "%",
    "per": "/",
    r"/s/s$|/ss$|[./\u00b7]?s-2$": "/s2",
    r"[./\u00b7]?s-1$": "/s",
}


def find_units(text: object) -> Units | None:
    """The units that `text` spells, if it spells any.

    >>> find_units("CM/SEC/SEC").name, find_units("m/s**2").scale, find_units("s")
    ('cm/s2', 100.0, None)
    """
    plain = str(text).lower()
    for spelling, usual in _SPELLINGS.items():
        plain = re.sub(spelling, usual, plain)
    return _KNOWN.get(plain)


def parse_units(text: object) -> Units:
    """The units that `text` spells."""
    units = find_units(text)
    if units is None:
        raise HazdurError(
            f"unknown units {str(text)[:40]!r}; use g, m/s2, cm/s2 (gal), mm/s2, in/s2, ft/s2, mg, %g or counts, "
            "or the like of cm/s for velocity and cm for displacement"
        )
    return units


def checked_step(dt: Any) -> float:
    """The time step in seconds."""
    if np.ndim(dt):
        raise HazdurError("dt: must be one number; resample a record with uneven time steps to an even one first")
    try:
        step = float(dt)
    except (TypeError, ValueError):
        raise HazdurError(f"dt: {str(dt)[:40]!r} is not a number; give the time step in seconds") from None
    if not _SHORTEST_STEP * 0.999 <= step < 1:
        raise HazdurError(
            f"dt: {step:g} must be at least {_SHORTEST_STEP:g} and under 1; "
            "give the time step in seconds, not in milliseconds or as a sampling rate"
        )
    return step


def checked_scale(scale: float) -> float:
    """A factor on a record's samples."""
    if not 1e-6 <= abs(scale) <= 1e6:
        raise HazdurError(f"scale: {scale} is not a scale factor; give a number such as 1.5")
    return scale
