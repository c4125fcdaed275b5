"""Trifunac & Lee (1979): pseudo-velocity spectra from intensity (Eq. 4) or from magnitude (Eq. 1)."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import ClassVar, Self

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.tables import read_table
from hazdur.base.text import PathLike
from hazdur.base.units import STANDARD_GRAVITY
from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import PoweredWeibull, Scaled, Unavailable
from hazdur.models.model import COMPONENTS, Horizontal, Measure, Model, Setting, neighbours
from hazdur.models.prediction.coefficients import Key, Row, Rows, TableLayout
from hazdur.models.prediction.derived import available
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.settings import CRUSTAL_DEPTHS

PERIODS = (0.04, 0.065, 0.11, 0.19, 0.34, 0.5, 0.9, 1.6, 2.8, 4.4, 7.5)
DAMPINGS = (0.0, 0.02, 0.05, 0.1, 0.2)
_CM_PER_INCH = 2.54  # the scan omits the unit; docs/validation.md shows that it is inches per second
_RESIDUAL = ("alpha", "beta", "N")
_TERMS = {"4": ("b", "c", "d_times_10", "e"), "1": ("b", "c", "d_times_10", "e", "f", "g_times_1000")}


def _check_row(key: Key, row: Row) -> None:
    if any(row.numbers.get(name, 1) <= 0 for name in ("alpha", "N", "f")):
        raise HazdurError("columns alpha, N and f must be positive")


LAYOUTS = {
    equation: TableLayout(
        Path(__file__).with_name(f"trifunac_lee_1979_{name}.csv"),
        keys={"damping": DAMPINGS, "period": PERIODS},
        columns=_TERMS[equation] + _RESIDUAL,
        equation=equation,
        check=_check_row,
    )
    for equation, name in (("4", "intensity"), ("1", "magnitude"))
}


@cache
def _richter() -> tuple[np.ndarray, np.ndarray]:
    columns = ("epicentral_distance", "minus_log10_a0")
    table = read_table(Path(__file__).with_name("richter_attenuation.csv"), columns)
    return table.numbers(columns[0]), table.numbers(columns[1])


def _from_intensity(row: Row, values: Values, vertical: bool) -> Array:
    site = row["d_times_10"] / 10 * values["sediment_depth"] + row["e"] * vertical
    return row["b"] * values["intensity"] + row["c"] + site


def _from_magnitude(row: Row, values: Values, vertical: bool) -> Array:
    distance = values["epicentral_distance"]
    tabulated, attenuation = _richter()
    if np.any(distance > tabulated[-1]):
        raise HazdurError(f"Eq. 1's attenuation table ends at epicentral_distance {tabulated[-1]:g} km; stay within it")
    b, f = row["b"], row["f"]
    capped = np.minimum(values["magnitude"], (1 - b) / (2 * f))
    inner = np.maximum(capped, -b / (2 * f))
    site = row["d_times_10"] / 10 * values["sediment_depth"] + row["e"] * vertical
    path = np.interp(distance, tabulated, attenuation) + row["g_times_1000"] / 1000 * distance
    return capped - b * inner - f * inner**2 - row["c"] - site - path


@dataclass(frozen=True)
class TrifunacLee1979(Model):
    """Response spectra, by period, from the intensity or from the magnitude and distance.

    Parameters:
        equation: "1" or "4". By default it is "4" when an intensity is given or can be derived, and otherwise "1".
        damping: a fraction of critical.
        component: "horizontal" or "vertical".
        quantity: "psv" in cm/s, or "sa" in g.
        coefficients: the path of a table for the forced equation, or for Eq. 4.
        ln_shift: multiplies the spectrum by exp(ln_shift).
        sigma_factor: multiplies the scatter.

    >>> print(f"{TrifunacLee1979().predict(intensity=8, sediment_depth=2, period=0.9).estimate:.1f}")
    35.3
    """

    equation: str | None = None
    damping: float = 0.05
    component: str = "horizontal"
    quantity: str = "psv"
    coefficients: PathLike | None = None
    _table: Rows = field(init=False, repr=False, compare=False)

    citation = (
        "Trifunac, M. D. and Lee, V. W. (1979). Dependence of pseudo relative velocity spectra of strong motion "
        "acceleration on the depth of sedimentary deposits. Report CE 79-02, University of Southern California."
    )
    evidence = "one copy of the publication, transcribed by a language model and not checked against print"
    region = "western United States"
    setting = Setting.ACTIVE_CRUST
    horizontal_component = Horizontal.SINGLE
    inputs = (
        "intensity",
        "sediment_depth",
        "magnitude",
        "epicentral_distance",
        "hypocentral_distance",
        "depth",
        "geology_class",
    )
    ranges: ClassVar = {"intensity": (4, 8), "magnitude": (4, 7.5), "sediment_depth": (0, 6), "depth": CRUSTAL_DEPTHS}
    layouts = tuple(LAYOUTS.values())
    axis = "period"
    engine_options: ClassVar = {"equation": "4", "quantity": "sa"}

    def __post_init__(self) -> None:
        self._choose("equation", LAYOUTS, optional=True)
        if self.damping not in DAMPINGS:
            raise HazdurError(f"damping is {self.damping!r}; give a fraction of critical from {DAMPINGS}")
        self._choose("component", COMPONENTS)
        self._choose("quantity", ("psv", "sa"))
        self._set("_table", LAYOUTS[self._equation].with_users(self.coefficients))

    @property
    def _equation(self) -> str:
        return self.equation or "4"

    @property
    def measure(self) -> Measure:
        if self.quantity == "sa":
            return Measure("sa", "g", "pseudo-spectral acceleration", "SA")
        return Measure("psv", "cm/s", "pseudo-spectral velocity")

    @property
    def needs(self) -> tuple[str, ...]:
        source = ("intensity",) if self._equation == "4" else ("magnitude", "epicentral_distance")
        return (*source, "sediment_depth")

    @property
    def channels(self) -> Sequence[float]:
        return [period for period in PERIODS if (self.damping, period) in self._table] or PERIODS

    def cases(self, values: Values) -> list[tuple[Array, Self]]:
        if self.equation:
            return [(np.True_, self)]
        by_magnitude = "magnitude" in values and "intensity" not in available(values) and not self.coefficients
        return [(np.True_, dataclasses.replace(self, equation="1" if by_magnitude else "4"))]

    def _legible(self, period: float) -> Row | None:
        row = self._table.get((self.damping, period))
        return None if row is None or row.lost(*_TERMS[self._equation]) else row

    def _neighbours(self, period: float) -> list[tuple[Row, float]]:
        weighted_rows = []
        for published, weight in neighbours(self, PERIODS, period, logarithmic=True):
            row = self._legible(published)
            if row is None:
                legible = ", ".join(f"{p:g}" for p in PERIODS if self._legible(p)) or "none"
                raise HazdurError(
                    f"{LAYOUTS[self._equation].file} has lost the row for damping {self.damping:g}, period "
                    f"{published:g} s (legible periods at this damping: {legible}); use equation 4 at damping 0.02 "
                    "or 0.05, or your own table with coefficients=PATH"
                )
            weighted_rows.append((row, weight))
        return weighted_rows

    def rows(self, channel: float) -> Sequence[Row]:
        return [row for row, _ in self._neighbours(channel)]

    def evaluate(self, values: Values, channel: float) -> tuple[Array, Distribution]:
        rows = self._neighbours(channel)
        formula = _from_intensity if self._equation == "4" else _from_magnitude
        log10 = sum(weight * formula(row, values, self.component == "vertical") for row, weight in rows)
        estimate = _CM_PER_INCH * 10**log10
        if self.quantity == "sa":
            estimate = estimate * (2 * math.pi / channel / STANDARD_GRAVITY)
        near, _ = rows[0]
        if lost := near.lost(*_RESIDUAL):
            return estimate, Unavailable(
                f"{LAYOUTS[self._equation].file} has lost {', '.join(lost)} for {near.label}, so it gives the estimate "
                "but no probability; use equation 4, or your own table with coefficients=PATH"
            )
        return estimate, Scaled(PoweredWeibull(*(near[name] for name in _RESIDUAL)), estimate)
