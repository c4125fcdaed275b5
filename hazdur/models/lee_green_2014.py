"""Lee & Green (2014): D5-75 in stable continental crust."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import Lognormal
from hazdur.models.lee_green import ROCK_VS30
from hazdur.models.model import Setting, SignificantDuration
from hazdur.models.prediction.coefficients import Row, TableLayout, filled_in
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.settings import CRUSTAL_DEPTHS

_DURATIONS = ("D5-75",)
_REFERENCE_MAGNITUDE = 6.0
_SHORTEST = 0.01  # s; on soil, within a kilometre of an earthquake below the data, the equation turns negative
LAYOUT = TableLayout(
    Path(__file__).with_suffix(".csv"),
    keys={"duration": _DURATIONS},
    columns=("c1", "c2", "c3", "s1", "s2", "s3", "tau", "phi", "sigma"),
    check=filled_in(positive=("tau", "phi", "sigma")),
)


@dataclass(frozen=True, kw_only=True)
class LeeGreen2014(SignificantDuration):
    """D5-75 in stable continental crust, lognormal, with between- and within-event parts.

        median = c1 + c2 exp(M - 6) + c3 R + S (s1 + s2 (M - 6) + s3 R)

    M is `magnitude`, R is `rupture_distance` in km, and S is 1 on soil, which is a `vs30` below 360 m/s.

    The coefficients rest on one source, and the model is disputed. Within 100 km it is close to the models of active
    crust, whereas Boore and Thompson (2015) find a path duration in stable crust up to three times as long.

    Parameters:
        duration: "D5-75", the only one that it gives.
        coefficients: the path of a table whose rows replace the shipped ones.
        ln_shift: multiplies the duration by exp(ln_shift), as a branch of a logic tree does.
        sigma_factor: multiplies the scatter: sigma, tau and phi.

    >>> print(f"{LeeGreen2014().predict(magnitude=6, rupture_distance=50, vs30=1000).median:.2f}")
    7.23
    """

    citation = (
        "Lee, J. and Green, R. A. (2014). Bulletin of Earthquake Engineering 12(1), 217-235, "
        "doi:10.1007/s10518-013-9570-0."
    )
    evidence = (
        "one source, a public script without check values; only the abstract of the paper was read. The model is "
        "disputed: Boore and Thompson (2015) find far longer path durations in stable crust"
    )
    region = "stable continental regions; only 28 of its 620 motions are recordings"
    setting = Setting.STABLE_CRUST
    durations = _DURATIONS
    needs = ("magnitude", "rupture_distance", "vs30")
    inputs = (*needs, "depth")
    ranges: ClassVar = {"magnitude": (4.5, 7.6), "rupture_distance": (0, 200), "depth": CRUSTAL_DEPTHS}
    layouts = (LAYOUT,)

    def rows(self, channel: str | None) -> Sequence[Row]:
        return [self._table[(self.duration_of(channel),)]]

    def tau_phi(self, values: Values, channel: str | None) -> tuple[Array, Array]:
        [row] = self.rows(channel)
        return row["tau"], row["phi"]

    def evaluate(self, values: Values, channel: str | None) -> tuple[Array, Distribution]:
        [row] = self.rows(channel)
        excess_magnitude = values["magnitude"] - _REFERENCE_MAGNITUDE
        distance = values["rupture_distance"]
        on_rock = row["c1"] + row["c2"] * np.exp(excess_magnitude) + row["c3"] * distance
        soil_term = row["s1"] + row["s2"] * excess_magnitude + row["s3"] * distance
        median = np.maximum(on_rock + soil_term * (values["vs30"] < ROCK_VS30), _SHORTEST)
        return median, Lognormal(np.log(median), row["sigma"])

    def caveat(self, estimate: Array) -> str | None:
        if np.any(estimate <= _SHORTEST):
            return f"its equation is negative on soil this near so small an earthquake, so the median is {_SHORTEST} s"
        return None
