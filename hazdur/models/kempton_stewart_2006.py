"""Kempton & Stewart (2006): the base model of significant duration in active crust."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import Lognormal
from hazdur.models.model import Horizontal, Measure, Setting, SignificantDuration
from hazdur.models.model.significant import brune_duration
from hazdur.models.prediction.coefficients import Row, TableLayout, filled_in
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.settings import CRUSTAL_DEPTHS

_DURATIONS = ("D5-75", "D5-95")
_MOTIONS = ("acceleration", "velocity")
_REFERENCE_MAGNITUDE = 6  # at which the ln stress parameter is b1
_SHORTEST = 0.01  # s; on rock near a small earthquake the equation turns negative
LAYOUT = TableLayout(
    Path(__file__).with_suffix(".csv"),
    keys={"motion": _MOTIONS, "measure": _DURATIONS},
    columns=("b1", "b2", "c2", "c4", "c5", "tau", "phi", "sigma"),
    check=filled_in(positive=("tau", "phi", "sigma")),
)


@dataclass(frozen=True, kw_only=True)
class KemptonStewart2006(SignificantDuration):
    """D5-75 or D5-95 of acceleration or velocity; lognormal. It has no near-fault or basin term.

    Parameters:
        duration: "D5-75" or "D5-95".
        coefficients: the path of a table whose rows replace the shipped ones.
        motion: "acceleration" or "velocity".
        ln_shift: multiplies the duration by exp(ln_shift), as a branch of a logic tree does.
        sigma_factor: multiplies the scatter: sigma, tau and phi.

    >>> print(f"{KemptonStewart2006().predict(magnitude=5, rupture_distance=5, vs30=760).median:.3f}")
    0.789
    """

    motion: str = "acceleration"

    citation = "Kempton, J. J. and Stewart, J. P. (2006). Earthquake Spectra 22(4), 985-1013."
    evidence = "two public implementations, which agree on the medians but not on sigma; the paper was not read"
    region = "active regions worldwide"
    setting = Setting.ACTIVE_CRUST
    horizontal_component = Horizontal.GEOMETRIC_MEAN
    durations = _DURATIONS
    needs = ("magnitude", "rupture_distance", "vs30")
    inputs = (*needs, "depth")
    ranges: ClassVar = {
        "magnitude": (5, 7.6),
        "rupture_distance": (0, 200),
        "vs30": (200, 1000),
        "depth": CRUSTAL_DEPTHS,
    }
    layouts = (LAYOUT,)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._choose("motion", _MOTIONS)

    @property
    def measure(self) -> Measure:
        if self.motion == "velocity":
            return Measure("duration", "s", f"significant duration {self.duration} of velocity")
        return super().measure

    def rows(self, channel: str | None) -> Sequence[Row]:
        return [self._table[self.motion, self.duration_of(channel)]]

    def tau_phi(self, values: Values, channel: str | None) -> tuple[Array, Array]:
        [row] = self.rows(channel)
        return row["tau"], row["phi"]

    def evaluate(self, values: Values, channel: str | None) -> tuple[Array, Distribution]:
        [row] = self.rows(channel)
        magnitude = values["magnitude"]
        source = brune_duration(row["b1"] + row["b2"] * (magnitude - _REFERENCE_MAGNITUDE), magnitude)
        path = row["c2"] * values["rupture_distance"]
        site = row["c4"] + row["c5"] * values["vs30"]
        median = np.maximum(source + path + site, _SHORTEST)
        return median, Lognormal(np.log(median), row["sigma"])

    def caveat(self, estimate: Array) -> str | None:
        if np.any(estimate <= _SHORTEST):
            return f"its equation is negative on rock this near, so the median is {_SHORTEST} s; use another model"
        return None
