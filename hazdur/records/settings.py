"""The choices of how to process and measure a record, checked once for a whole batch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hazdur.base import limits
from hazdur.base.errors import HazdurError, choose
from hazdur.records.units import MOTIONS

_USUAL_FRACTIONS = ((0.05, 0.75), (0.05, 0.95))
_SHORTEST_PERIOD, _LONGEST_PERIOD = 0.001, 100.0  # s
_MOST_PERIODS = 2000


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | np.number) and not math.isnan(value)


@dataclass(frozen=True)
class Settings:
    """The options of `hazdur.measure`, which describes them, and a factor on the samples."""

    motion: str = "acceleration"
    fractions: Sequence[tuple[float, float]] = ()
    threshold: float = 0.05
    remove_mean: bool = False
    start: float | None = None
    end: float | None = None
    auto_window: bool = False
    detrend: bool = False
    band_pass: tuple[float, float] | None = None
    scale: float = 1.0
    periods: Sequence[float] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "motion", choose("motion", self.motion, MOTIONS[::-1]))
        try:
            pairs = np.array(self.fractions, float).reshape(-1, 2)
        except (TypeError, ValueError):
            pairs = np.zeros((1, 2))
        if not all(0 <= start < end <= 1 for start, end in pairs):
            raise HazdurError("fractions: each must be a rising pair between 0 and 1, such as (0.2, 0.8)")
        object.__setattr__(self, "fractions", tuple(map(tuple, pairs.tolist())))
        if not (_is_number(self.threshold) and 0 < self.threshold < 5):
            raise HazdurError(f"threshold: {self.threshold} must be above 0 and under 5; give it in g, such as 0.05")
        if not (_is_number(self.scale) and 1e-6 <= abs(self.scale) <= 1e6):
            raise HazdurError(f"scale: {self.scale} is not a scale factor; give a number such as 1.5")
        self._check_window()
        self._check_band()
        self._check_periods()

    def _check_window(self) -> None:
        for name, time in (("start", self.start), ("end", self.end)):
            if time is not None and not (_is_number(time) and 0 <= time < math.inf):
                raise HazdurError(f"{name}: {time} must be 0 or more; give seconds from the record's first sample")
        if self.end is not None and self.end <= (self.start or 0):
            raise HazdurError(f"end: {self.end:g} s is not after the start, {self.start or 0:g} s; give a later one")

    def _check_band(self) -> None:
        if self.band_pass is None:
            return
        corners = tuple(self.band_pass) if np.ndim(self.band_pass) == 1 else ()
        if not (len(corners) == 2 and all(map(_is_number, corners)) and 0 <= corners[0] < corners[1]):
            raise HazdurError("band_pass: give the low and then the high corner in Hz, such as 0.1 and 25")
        object.__setattr__(self, "band_pass", corners)

    def _check_periods(self) -> None:
        try:
            periods = np.array(() if self.periods is None else self.periods, float, ndmin=1)
        except (TypeError, ValueError):
            periods = np.zeros((1, 1))
        if periods.ndim != 1:
            raise HazdurError("periods: give a list of numbers in seconds, such as [0.2, 1.0]")
        limits.check(len(periods), _MOST_PERIODS, "periods", "give fewer")
        for period in periods:
            if not (period == 0 or _SHORTEST_PERIOD <= period <= _LONGEST_PERIOD):
                raise HazdurError(
                    f"periods: {period:g} is not from {_SHORTEST_PERIOD:g} to {_LONGEST_PERIOD:g}; "
                    "give periods in seconds, or 0 for the peak acceleration"
                )
        object.__setattr__(self, "periods", tuple(dict.fromkeys(periods.tolist())))

    @property
    def spans(self) -> dict[str, tuple[float, float]]:
        """The significant durations to measure, by name."""
        return {f"d{100 * start:g}_{100 * end:g}": (start, end) for start, end in (*_USUAL_FRACTIONS, *self.fractions)}
