"""What can be asked of `hazdur measure`, and the options of every product that reads accelerograms."""

import math
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hazdur.base import limits
from hazdur.base.errors import HazdurError, choose
from hazdur.base.options import Option, Request, options_of
from hazdur.base.text import PathLike
from hazdur.base.typed import typed_numbers
from hazdur.records.units import MOTIONS, checked_step, parse_units

EACH, GEOMETRIC_MEAN, ROTD50 = HORIZONTALS = ("each", "geometric-mean", "rotd50")
_USUAL_FRACTIONS = ((0.05, 0.75), (0.05, 0.95))
_SHORTEST_PERIOD, _LONGEST_PERIOD = 0.001, 100.0  # s
_MOST_PERIODS = 2000


def checked_horizontal(name: str) -> str:
    """The way of taking a station's two horizontals that `name` spells."""
    return choose("horizontal", GEOMETRIC_MEAN if name.lower() == "geomean" else name, HORIZONTALS)


def checked_motion(name: str, motion: str) -> str:
    """Acceleration, velocity or displacement."""
    return choose(name, motion, MOTIONS[::-1])


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | np.number) and not math.isnan(value)


def _units(_: str, text: str) -> str:
    parse_units(text)
    return text


def _time(name: str, time: float) -> float:
    if not (_is_number(time) and 0 <= time < math.inf):
        raise HazdurError(f"{name}: {time} must be 0 or more; give seconds from the record's first sample")
    return time


def _corners(name: str, given: Sequence[float]) -> tuple[float, ...]:
    corners = tuple(given) if np.ndim(given) == 1 else ()
    if not (len(corners) == 2 and all(map(_is_number, corners)) and 0 <= corners[0] < corners[1]):
        raise HazdurError(f"{name}: give the low and then the high corner in Hz, such as 0.1 and 25")
    return corners


def _fractions(name: str, given: ArrayLike | None) -> tuple[tuple[float, ...], ...]:
    try:
        pairs = np.array(given, float).reshape(-1, 2)
    except (TypeError, ValueError):
        pairs = np.zeros((1, 2))
    if not all(0 <= start < end <= 1 for start, end in pairs):
        raise HazdurError(f"{name}: each must be a rising pair between 0 and 1, such as (0.2, 0.8)")
    return tuple(map(tuple, pairs.tolist()))


def _typed_fractions(flag: str, texts: list[str]) -> list[tuple[float, float]]:
    pairs = []
    for text in texts:
        match = re.fullmatch(r"[Dd]?(\d+(?:\.\d+)?)[-_:, ](\d+(?:\.\d+)?)%?", text.strip())
        if not match or not float(match[1]) < float(match[2]) <= 100 or float(match[2]) <= 1:
            raise HazdurError(f"{flag}: {text!r} is not two rising percentages; write it like 20-80")
        pairs.append((float(match[1]) / 100, float(match[2]) / 100))
    return pairs


def _threshold(name: str, level: float) -> float:
    if not (_is_number(level) and 0 < level < 5):
        raise HazdurError(f"{name}: {level} must be above 0 and under 5; give it in g, such as 0.05")
    return level


def _periods(name: str, given: ArrayLike | None) -> tuple[float, ...]:
    try:
        periods = np.array(() if given is None else given, float, ndmin=1)
    except (TypeError, ValueError):
        periods = np.zeros((1, 1))
    if periods.ndim != 1:
        raise HazdurError(f"{name}: give a list of numbers in seconds, such as [0.2, 1.0]")
    limits.check(len(periods), _MOST_PERIODS, name, "give fewer")
    for period in periods:
        if not (period == 0 or _SHORTEST_PERIOD <= period <= _LONGEST_PERIOD):
            raise HazdurError(
                f"{name}: {period:g} is not from {_SHORTEST_PERIOD:g} to {_LONGEST_PERIOD:g}; "
                "give periods in seconds, or 0 for the peak acceleration"
            )
    return tuple(dict.fromkeys(periods.tolist()))


def _paths(name: str, files: PathLike | Iterable[PathLike]) -> list[Path]:
    paths = [Path(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    if not paths:
        raise HazdurError(f"{name} is empty; give at least one accelerogram, folder or list")
    return paths


MotionOption = Annotated[
    str,
    Option(
        "What the frequency channels measure: acceleration, or its integrals velocity and displacement.",
        check=checked_motion,
    ),
]
ComponentOption = Annotated[
    str | None,
    Option(
        "Keep only the horizontal or the vertical components.",
        check=lambda name, kept: kept and choose(name, kept, ("horizontal", "vertical")),
    ),
]
HorizontalOption = Annotated[
    str | None,
    Option(
        "How to take a station's two horizontals: geometric-mean, rotd50 or each. By default, as the model does.",
        check=lambda _, name: name and checked_horizontal(name),
    ),
]


@dataclass(frozen=True, kw_only=True)
class _SharedOptions(Request):
    @classmethod
    def of(cls, request: Request | None, **others: Any) -> Self:
        """Those of these options that a larger request has, with some others set."""
        shared = {field.name: getattr(request, field.name) for field in fields(cls) if hasattr(request, field.name)}
        return cls(**shared | others)


@dataclass(frozen=True, kw_only=True)
class ReadingOptions(_SharedOptions):
    """How to read accelerograms. A time step or units that a file states outrank these, with a note."""

    dt: Annotated[
        float | None,
        Option("The time step of files that state none.", unit="s", check=lambda _, dt: checked_step(dt)),
    ] = None
    units: Annotated[str | None, Option("The units of files that state none: g, m/s2, cm/s2, ...", check=_units)] = None
    inventory: Annotated[PathLike | None, Option("The StationXML that calibrates miniSEED or SAC counts.")] = None
    column: Annotated[
        int | str | None,
        Option(
            'One component of each file, by its column\'s number or its name. For a table without headings, "all" says '
            'that each column is a component, and "across" that the lines are one series.',
            check=lambda _, column: str(column),
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class ProcessingOptions(_SharedOptions):
    """The correction of a record before it is measured. Nothing is corrected unasked."""

    remove_mean: Annotated[bool, Option("Subtract each record's mean first.")] = False
    detrend: Annotated[bool, Option("Subtract each record's linear trend first.")] = False
    band_pass: Annotated[
        tuple[float, float] | None,
        Option(
            "The corners of a zero-phase Butterworth filter; 0 or inf for none. Channels outside them are NaN.",
            unit="Hz",
            check=_corners,
            flags=["--band-pass", "--bandpass"],
            metavar="LOW HIGH",
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class WindowOptions(_SharedOptions):
    """The time window of a record that is measured."""

    start: Annotated[float | None, Option("Measure from this time after the first sample.", "s", _time)] = None
    end: Annotated[float | None, Option("Measure up to this time after the first sample.", "s", _time)] = None
    auto_window: Annotated[bool, Option("Measure only each record's strongest event.")] = False

    def check(self) -> None:
        super().check()
        if self.end is not None and self.end <= (self.start or 0):
            raise HazdurError(f"end: {self.end:g} s is not after the start, {self.start or 0:g} s; give a later one")


@dataclass(frozen=True, kw_only=True)
class MeasureOptions(WindowOptions, ProcessingOptions):
    """How a record is processed, and what is measured of it."""

    motion: MotionOption = "acceleration"
    fractions: Annotated[
        Sequence[tuple[float, float]],
        Option(
            "Significant durations besides D5-75 and D5-95.",
            in_python="Give pairs such as (0.2, 0.8).",
            typed="Write each in percent, such as 20-80, and repeat it for several.",
            check=_fractions,
            parse=_typed_fractions,
            repeat=True,
        ),
    ] = ()
    threshold: Annotated[float, Option("The level of the bracketed and uniform durations.", "g", _threshold)] = 0.05
    periods: Annotated[
        Sequence[float],
        Option(
            "Add the 5%-damped response spectrum at these periods, such as 0.1,0.2,1,3; 0 gives the peak acceleration.",
            unit="s",
            check=_periods,
            parse=typed_numbers,
            repeat=True,
        ),
    ] = ()

    def check(self) -> None:
        super().check()
        for name in ("motion", "fractions", "threshold", "periods"):  # a Request lets None pass unchecked
            check = options_of(MeasureOptions)[name][1].check
            if check and getattr(self, name) is None:
                object.__setattr__(self, name, check(name, None))

    @property
    def spans(self) -> dict[str, tuple[float, float]]:
        """The significant durations to measure, by name, each with its two fractions of the Arias intensity."""
        return {f"d{100 * start:g}_{100 * end:g}": (start, end) for start, end in (*_USUAL_FRACTIONS, *self.fractions)}


@dataclass(frozen=True)
class ReadRequest(ReadingOptions):
    """Accelerograms to read."""

    path: Annotated[PathLike, Option("A file, or a folder or zip archive of them.")]


@dataclass(frozen=True)
class TraceRequest(MeasureOptions):
    """The samples of one component, to be measured."""

    acceleration: Annotated[ArrayLike, Option("The samples, in `units`.")]
    dt: Annotated[float, Option("Their time step.", unit="s")]
    units: Annotated[
        str,
        Option(
            'Such as "g", "m/s2" or "cm/s2". With "counts" the mean is removed and measures of amplitude are NaN. '
            "Units of velocity or displacement need `motion` to match."
        ),
    ] = "g"
    _: KW_ONLY
    other_horizontal: Annotated[
        ArrayLike | None,
        Option(
            "The station's second horizontal, sampled alike. It adds `d5_75_geomean`, `d5_75_rotd50` and so on, and "
            "with `periods` also `sa_geomean`, `sa_rotd50` and `sa_rotd100`."
        ),
    ] = None


@dataclass(frozen=True)
class RecordsRequest(ReadingOptions, MeasureOptions):
    """Files of accelerograms, to be measured."""

    files: Annotated[
        PathLike | Iterable[PathLike],
        Option(
            "Accelerograms, or folders, zip archives or lists of them.",
            in_python="Give one path or several.",
            check=_paths,
            synonym="path",
            argument="files",
            repeat=True,
        ),
    ]
    _: KW_ONLY
    component: ComponentOption = None
    plot: Annotated[PathLike | None, Option("A folder, to get a figure of each component.")] = None
    overwrite: Annotated[bool, Option("Replace earlier figures there.")] = False
