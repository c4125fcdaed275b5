"""What the models of significant duration share."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.names import display_name, engine_spelling
from hazdur.base.text import PathLike
from hazdur.distributions.distribution import Array
from hazdur.models.model.base import Model
from hazdur.models.prediction.coefficients import Row, Rows
from hazdur.models.prediction.interface import Measure

END_PERCENTAGES = tuple(float(end) for end in range(10, 100, 5))
EVERY_D5_X = tuple(f"D5-{end:g}" for end in END_PERCENTAGES)
_CRUSTAL_SHEAR_SPEED = 3.2  # km/s
_BRUNE_CONSTANT = 4.9e6  # gives a corner frequency in Hz from km/s, bars and dyne cm
_LOG_MOMENT_AT_0 = 16.05  # log10 of the seismic moment in dyne cm at moment magnitude 0


def brune_duration(ln_stress: Array, magnitude: Array) -> Array:
    """One over the corner frequency of a Brune source, in s. The stress parameter is in bars."""
    ln_moment = np.log(10) * (1.5 * magnitude + _LOG_MOMENT_AT_0)  # dyne cm
    return np.exp((ln_moment - ln_stress) / 3) / (_BRUNE_CONSTANT * _CRUSTAL_SHEAR_SPEED)


@dataclass(frozen=True, kw_only=True)
class SignificantDuration(Model):
    """A model of the time between two percentages of the Arias intensity. Its estimate is its median.

    A channel is one of its `durations` in either spelling, or None for its own `duration`. So one model serves several
    of the engine's types.

    Parameters:
        duration: one of its `durations`, such as "D5-95".
        coefficients: the path of a table whose rows replace those of the first layout.
        ln_shift: multiplies the duration by exp(ln_shift), as a branch of a logic tree does.
        sigma_factor: multiplies the scatter: sigma, tau and phi.
    """

    duration: str = "D5-75"
    coefficients: PathLike | None = None
    _table: Rows = field(init=False, repr=False, compare=False)

    durations: ClassVar[tuple[str, ...]]

    def __post_init__(self) -> None:
        self._set("duration", self.duration_of(self.duration))
        if self.layouts:
            self._set("_table", self.layouts[0].with_users(self.coefficients))

    def duration_of(self, channel: str | None) -> str:
        """The duration that a channel stands for, spelt like "D5-75".

        Parameters:
            channel: a duration such as "D5-95" or "RSD595", or None for the model's own.

        Returns:
            The name. A duration that the model does not give is refused.
        """
        name = display_name(str(self.duration if channel is None else channel))
        if name in self.durations:
            return name
        message = f"{self.name} gives {self.duration_words()}, not {name[:40]!r}"
        others = [cls for cls in self.registered if issubclass(cls, SignificantDuration) and name in cls.durations]
        fix = f"use {' or '.join(cls.__name__ for cls in others)} for it" if others else "choose one of those"
        raise HazdurError(f"{message}; {fix}")

    @classmethod
    def duration_words(cls) -> str:
        """The durations on offer, in a few words.

        Returns:
            Words such as "D5-75, D5-95".
        """
        if cls.durations == EVERY_D5_X:
            return "D5-10, D5-15, ... D5-95"
        return ", ".join(cls.durations)

    def end_percentage(self, channel: str | None) -> float:
        """The X of D5-X.

        Parameters:
            channel: a duration such as "D5-95" or "RSD595", or None for the model's own.

        Returns:
            The share of the Arias intensity at which the duration ends, in percent.
        """
        return float(self.duration_of(channel).partition("-")[2])

    @abstractmethod
    def rows(self, channel: str | None) -> Sequence[Row]:
        """The table rows behind a duration. Raises if the model does not give it."""

    @property
    def measure(self) -> Measure:
        return Measure("duration", "s", f"significant duration {self.duration}", engine_spelling(self.duration))

    @property
    def imts(self) -> tuple[str, ...]:
        return tuple(map(engine_spelling, self.durations)) if self.measure.imt else ()

    def pga_correlation(self, channel: str | None) -> float | None:
        """The correlation of the residual with that of PGA, if the model comes with one.

        Parameters:
            channel: a duration such as "D5-95" or "RSD595", or None for the model's own.

        Returns:
            A number from -1 to 1, or None.
        """
        return None
