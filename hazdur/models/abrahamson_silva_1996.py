"""Abrahamson & Silva (1996): any D5-X in active crust, on rock or soil, horizontal or vertical."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import Lognormal
from hazdur.models.model import COMPONENTS, Setting, SignificantDuration
from hazdur.models.model.significant import END_PERCENTAGES, EVERY_D5_X, brune_duration
from hazdur.models.prediction.coefficients import Row, TableLayout, filled_in
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.settings import CRUSTAL_DEPTHS

_REFERENCE_MAGNITUDE = 6  # at which the ln stress parameter is b1
_ROCK_VS30 = 600.0  # m/s; the model knows only classes, and the engine divides these authors' 1997 classes here
LAYOUT = TableLayout(
    Path(__file__).with_name("abrahamson_silva_1996.csv"),
    keys={"component": COMPONENTS},
    columns=("b1", "b2", "c1", "c2", "r_c", "e0", "e1", "e2"),
    check=filled_in(),
)
SIGMAS = TableLayout(
    Path(__file__).with_name("abrahamson_silva_1996_sigma.csv"), keys={"x": END_PERCENTAGES}, columns=COMPONENTS
)


def ln_ratio(row: Row, end_percentage: float) -> float:
    """The logarithm of D5-X over the model's basic duration, which is nearly D5-75."""
    log_odds = math.log((end_percentage - 5) / (100 - end_percentage))
    return row["e0"] + row["e1"] * log_odds + row["e2"] * log_odds**2


@dataclass(frozen=True, kw_only=True)
class AbrahamsonSilva1996(SignificantDuration):
    """D5-10, D5-15, ... D5-95, lognormal, with a total residual only.

    Parameters:
        duration: "D5-10", "D5-15", ... or "D5-95".
        coefficients: the path of a table whose rows replace the shipped ones.
        component: "horizontal" or "vertical".
        site_class: "rock" or "soil". By default a `vs30` of 600 m/s or more is rock.
        ln_shift: multiplies the duration by exp(ln_shift), as a branch of a logic tree does.
        sigma_factor: multiplies the scatter: sigma, tau and phi.

    >>> print(f"{AbrahamsonSilva1996().predict(magnitude=6, rupture_distance=21, site_class='rock').median:.2f}")
    3.24
    """

    component: str = "horizontal"
    site_class: str | None = None

    citation = "Abrahamson, N. A. and Silva, W. J. (1996). Report to Brookhaven National Laboratory."
    evidence = "one spreadsheet, and a second implementation of its D5-75 and D5-95; the report was not read"
    region = "active regions"
    setting = Setting.ACTIVE_CRUST
    durations = EVERY_D5_X
    inputs = ("magnitude", "rupture_distance", "vs30", "depth")
    ranges: ClassVar = {"magnitude": (4, 7.5), "rupture_distance": (0, 250), "depth": CRUSTAL_DEPTHS}
    layouts = (LAYOUT, SIGMAS)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._choose("component", COMPONENTS)
        self._choose("site_class", ("rock", "soil"), optional=True)

    @property
    def needs(self) -> tuple[str, ...]:
        return ("magnitude", "rupture_distance") if self.site_class else ("magnitude", "rupture_distance", "vs30")

    def rows(self, channel: str | None) -> Sequence[Row]:
        return [self._table[(self.component,)], SIGMAS.shipped[(self.end_percentage(channel),)]]

    def evaluate(self, values: Values, channel: str | None) -> tuple[Array, Distribution]:
        row, sigmas = self.rows(channel)
        magnitude = values["magnitude"]
        on_soil = self.site_class == "soil" if self.site_class else values["vs30"] < _ROCK_VS30
        source = brune_duration(row["b1"] + row["b2"] * (magnitude - _REFERENCE_MAGNITUDE), magnitude)
        path = row["c2"] * np.maximum(values["rupture_distance"] - row["r_c"], 0)
        site = row["c1"] * on_soil

        ln_median = np.log(source + path + site) + ln_ratio(row, self.end_percentage(channel))
        return np.exp(ln_median), Lognormal(ln_median, sigmas[self.component])
