"""This project's own model of duration by frequency, from magnitude, rupture distance and Vs30.

studies/fit_spectrum.py writes its three tables, and docs/duration-spectrum.md says how well it does.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import ClassVar, Self

import numpy as np

from hazdur.base.tables import read_table
from hazdur.base.text import PathLike
from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import Scaled
from hazdur.distributions.ratio import RatioResidual
from hazdur.models.correlation.channels import OF_2026
from hazdur.models.duration_spectrum_2026 import equation
from hazdur.models.model import Horizontal, Measure, Model, Setting, neighbours
from hazdur.models.prediction.coefficients import Row, Rows, TableLayout, filled_in
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.settings import CRUSTAL_DEPTHS

_FOLDER = Path(__file__).parent
ESTIMATE = TableLayout(
    _FOLDER / "estimate.csv", keys={"name": equation.COEFFICIENTS}, columns=("value",), check=filled_in()
)
RESIDUAL = TableLayout(
    _FOLDER / "residual.csv",
    keys={"frequency": equation.FREQUENCIES},
    columns=("a", "b", "c", "tau", "phi"),
    optional=("components", "earthquakes"),
)
RESAMPLED = _FOLDER / "resampled.csv"


def _values(table: Rows) -> np.ndarray:
    return np.array([table[(name,)]["value"] for name in equation.COEFFICIENTS])


@cache
def _resampled_changes() -> np.ndarray:
    """How each resampling of the earthquakes changes the coefficients, shape (resamplings, coefficients)."""
    table = read_table(RESAMPLED, equation.COEFFICIENTS)
    return np.column_stack([table.numbers(name) for name in equation.COEFFICIENTS]) - _values(ESTIMATE.shipped)


@dataclass(frozen=True)
class DurationSpectrum2026(Model):
    """The duration of Novikova and Trifunac (1994), from 0.21 to 21 Hz, for crustal earthquakes up to magnitude 7.6.

    **This is this project's own fit, and is not peer reviewed.** With u = ln(f / 2 Hz),

        estimate = (k + s S + p P) (min(Vs30, 1000) / 370)^v
        ln k = k0 + k1 u + k2 u²        ln s = s0 + s1 u + s2 u² + s3 u³        ln p = p0 + p1 u + p2 u²

    S and P are the source and path durations of Afshari and Stewart's D5-95. They follow from `magnitude`,
    `rupture_distance` (km) and, if it is given, `rake` (degrees); `vs30` is in m/s. Observed over estimate follows a
    `RatioResidual`. The estimate is about the geometric mean, and the median is up to 9% longer.

    The model has no floor on shaking of its own: in hazard, give it one with `hazdur run --min-shaking`.

    Parameters:
        coefficients: the path of a table whose rows replace the eleven coefficients above.
        ln_shift: multiplies the duration by exp(ln_shift), as a branch of a logic tree does.
        sigma_factor: multiplies the scatter: sigma, tau and phi.

    >>> p = DurationSpectrum2026().predict(magnitude=7.4, rupture_distance=20, vs30=400, rake=0, frequency=1.1)
    >>> print(f"{p.median:.1f} {p.ppf(0.84):.1f}")
    17.9 24.0
    """

    coefficients: PathLike | None = None
    _table: Rows = field(init=False, repr=False, compare=False)
    _change: tuple[float, ...] | float = field(init=False, repr=False, default=0.0)  # by a draw of the coefficients

    citation = "The hazdur project's own fit (2026). It is not peer reviewed."
    evidence = (
        "this project's own fit to 1,855 horizontal components of 22 earthquakes, from PEER NGA as distributed with "
        "SLAMMER; not peer reviewed"
    )
    region = "active crust, mostly California and Taiwan"
    setting = Setting.ACTIVE_CRUST
    horizontal_component = Horizontal.SINGLE
    needs = ("magnitude", "rupture_distance", "vs30")
    optional = ("rake",)
    inputs = (*needs, *optional, "depth")
    ranges: ClassVar = {
        "magnitude": (5.3, 7.6),
        "rupture_distance": (0, 200),
        "vs30": (150, 1500),
        "depth": CRUSTAL_DEPTHS,
    }
    layouts = (ESTIMATE, RESIDUAL)
    axis = "frequency"
    spectrum_residual = OF_2026
    measure = Measure("duration", "s", "strong-motion duration", "DUR")
    channels = equation.FREQUENCIES

    def __post_init__(self) -> None:
        self._set("_table", ESTIMATE.with_users(self.coefficients))

    def _residual_row(self, frequency: float) -> Row:
        """The row of the nearest channel. Raises for a frequency outside the channels."""
        nearest, _ = neighbours(self, equation.FREQUENCIES, frequency, logarithmic=True)[0]
        return RESIDUAL.shipped[(nearest,)]

    def rows(self, channel: float) -> Sequence[Row]:
        return [*self._table.values(), self._residual_row(channel)]

    def tau_phi(self, values: Values, channel: float) -> tuple[Array, Array]:
        row = self._residual_row(channel)
        return row["tau"], row["phi"]

    def evaluate(self, values: Values, channel: float) -> tuple[Array, Distribution]:
        row = self._residual_row(channel)
        coefficients = _values(self._table) + self._change
        estimate = equation.estimate(coefficients, channel, equation.Broadband.of(values))
        return estimate, Scaled(RatioResidual(row["a"], row["b"], row["c"]), estimate)

    def perturbed(self, generator: np.random.Generator) -> Self:
        return self._with(_change=tuple(generator.choice(_resampled_changes())))
