"""Trifunac & Westermo (1976): duration, energy and its rate in six bands, as straight lines in intensity."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np

from hazdur.base.errors import HazdurError, choose
from hazdur.base.text import PathLike
from hazdur.distributions.families import Normal
from hazdur.distributions.law import Array, Law
from hazdur.models.model import COMPONENTS, Horizontal, Measure, Model, Setting, neighbours
from hazdur.prediction.coefficients import Key, Row, Rows, TableLayout
from hazdur.prediction.inputs import Values
from hazdur.prediction.settings import CRUSTAL_DEPTHS

FREQUENCIES = (0.2, 0.5, 1.1, 2.7, 7.0, 18.0)
_QUANTITIES = ("duration", "log10_energy", "log10_rate")
# Units of the time integral of the squared motion, and of its rate.
ENERGY_UNITS = {
    "acceleration": ("cm2 s-3", "cm2 s-4"),
    "velocity": ("cm2 s-1", "cm2 s-2"),
    "displacement": ("cm2 s", "cm2"),
}


def _check_row(key: Key, row: Row) -> None:
    if row.lost("A", "B") or not row["sigma"] > 0:
        raise HazdurError("columns A, B and sigma must be filled in, and sigma must be positive")


LAYOUT = TableLayout(
    Path(__file__).with_suffix(".csv"),
    keys={"quantity": _QUANTITIES, "motion": tuple(ENERGY_UNITS), "component": COMPONENTS, "frequency": FREQUENCIES},
    columns=("A", "B", "sigma"),
    check=_check_row,
)


@dataclass(frozen=True)
class TrifunacWestermo1976(Model):
    """A + B I with a normal residual, which for duration is cut at zero and renormalised.

    I is the intensity. Between bands the line is interpolated, and the nearer band gives sigma.

    Parameters:
        quantity: "duration" (s), "log10_energy" or "log10_rate".
        motion: "acceleration", "velocity" or "displacement".
        component: "horizontal" or "vertical".
        coefficients: the path of a table whose rows replace the shipped ones.
        ln_shift: multiplies the duration by exp(ln_shift), as a branch of a logic tree does.
        sigma_factor: multiplies the scatter: sigma, tau and phi.

    >>> print(f"{TrifunacWestermo1976().predict(intensity=7, frequency=1.1).estimate:.2f}")
    15.13
    """

    quantity: str = "duration"
    motion: str = "acceleration"
    component: str = "horizontal"
    coefficients: PathLike | None = None
    _table: Rows = field(init=False, repr=False, compare=False)

    citation = (
        "Trifunac, M. D. and Westermo, B. D. (1976). Correlations of frequency dependent duration of strong "
        "earthquake ground motion with the Modified Mercalli intensity and the geologic conditions at the recording "
        "stations. Report CE 76-03, University of Southern California."
    )
    evidence = "one copy of the publication, transcribed by a language model and not checked against print"
    region = "western United States"
    setting = Setting.ACTIVE_CRUST
    horizontal_component = Horizontal.SINGLE
    inputs = ("intensity", "magnitude", "epicentral_distance", "hypocentral_distance", "depth", "geology_class")
    needs = ("intensity",)
    ranges: ClassVar = {"intensity": (4, 8), "depth": CRUSTAL_DEPTHS}
    layouts = (LAYOUT,)
    axis = "frequency"
    default_floor = 5.0
    channels = FREQUENCIES

    def __post_init__(self) -> None:
        for name, allowed in (("quantity", _QUANTITIES), ("motion", ENERGY_UNITS), ("component", COMPONENTS)):
            self._set(name, choose(name, getattr(self, name), allowed))
        if self.ln_shift and self.quantity != "duration":
            raise HazdurError(f"ln_shift multiplies a duration, and {self.quantity} is a logarithm; leave it out")
        self._set("_table", LAYOUT.with_users(self.coefficients))

    @property
    def measure(self) -> Measure:
        if self.quantity == "duration":
            return Measure("duration", "s", "strong-motion duration", "DUR")
        energy_units, rate_units = ENERGY_UNITS[self.motion]
        units = rate_units if self.quantity == "log10_rate" else energy_units
        return Measure(self.quantity, f"lg(re 1 {units})", f"{self.quantity.replace('_', ' ')} of {self.motion}")

    def _neighbours(self, frequency: float) -> list[tuple[Row, float]]:
        pairs = neighbours(self, FREQUENCIES, frequency, logarithmic=False)
        return [(self._table[self.quantity, self.motion, self.component, band], weight) for band, weight in pairs]

    def rows(self, channel: float) -> Sequence[Row]:
        return [row for row, _ in self._neighbours(channel)]

    def evaluate(self, values: Values, channel: float) -> tuple[Array, Law]:
        rows = self._neighbours(channel)
        line = sum(weight * (row["A"] + row["B"] * values["intensity"]) for row, weight in rows)
        lowest = 0.0 if self.quantity == "duration" else -np.inf
        nearest, _ = rows[0]
        return np.maximum(line, lowest), Normal(line, nearest["sigma"], lowest)

    def caveat(self, estimate: Array) -> str | None:
        if self.quantity == "duration" and np.any(estimate == 0):
            return "the fitted line is negative at this intensity, so the estimate is set to 0"
        return None
