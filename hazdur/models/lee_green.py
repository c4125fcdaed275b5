"""Lee & Green: bracketed duration at 0.05 g in central and eastern North America."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
from scipy import special

from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import ZeroOrLognormal
from hazdur.models.model import Measure, Model, Setting
from hazdur.models.prediction.coefficients import Row, TableLayout
from hazdur.models.prediction.inputs import Values

LAYOUT = TableLayout(
    Path(__file__).with_suffix(".csv"),
    keys={"site": ("rock", "soil")},
    columns=("c1", "c2", "c3", "s1", "s2", "sigma", "b1", "b2", "b3"),
)
ROCK_VS30 = 360.0  # m/s; a site is rock from here up
_REFERENCE_MAGNITUDE = 6


@dataclass(frozen=True)
class LeeGreenBracketed(Model):
    """The time between the first and last horizontal peaks of 0.05 g: zero, or else lognormal after adding 1 s.

    The paper calls its estimate a median. The mixture's true `median` differs, and can be 0.

    Parameters:
        ln_shift: multiplies the duration by exp(ln_shift), as a branch of a logic tree does.
        sigma_factor: multiplies the scatter: sigma, tau and phi.

    >>> p = LeeGreenBracketed().predict(magnitude=5, rupture_distance=70, vs30=760)
    >>> print(f"{p.estimate:.2f} {p.median:.2f} {p.cdf(0):.2f}")
    0.95 0.00 0.74
    """

    citation = (
        "Lee, J. and Green, R. A. An empirical bracketed duration relationship for central/eastern North America. "
        "Virginia Tech."
    )
    evidence = "one copy of the publication, transcribed by a language model and not checked against print"
    region = "central and eastern North America"
    setting = Setting.STABLE_CRUST
    inputs = needs = ("magnitude", "rupture_distance", "vs30")
    ranges: ClassVar = {"magnitude": (4.5, 7.6), "rupture_distance": (0, 200)}
    layouts = (LAYOUT,)
    measure = Measure("duration", "s", "bracketed duration at 0.05 g", "DBRACKET")

    def rows(self, channel: None) -> Sequence[Row]:
        return list(LAYOUT.shipped.values())

    def evaluate(self, values: Values, channel: None) -> tuple[Array, Distribution]:
        rock, soil = self.rows(channel)
        on_rock = values["vs30"] >= ROCK_VS30
        c = {name: np.where(on_rock, rock[name], soil[name]) for name in LAYOUT.columns}
        magnitude, distance = values["magnitude"], values["rupture_distance"]
        excess_magnitude = magnitude - _REFERENCE_MAGNITUDE
        mu = c["c1"] + c["c2"] * excess_magnitude + c["c3"] * distance + c["s1"] + c["s2"] * distance  # of ln(D + 1)
        log_odds = -(c["b1"] + c["b2"] * magnitude + c["b3"] * distance)  # of any shaking above 0.05 g
        estimate = np.maximum(np.expm1(mu), 0) * special.expit(log_odds)
        return estimate, ZeroOrLognormal(mu, rock["sigma"], log_odds)
