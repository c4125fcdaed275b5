"""Two early estimates without scatter, as quoted by Vanmarcke & Lai (1977), Eqs. 13 and 14."""

from dataclasses import dataclass

import numpy as np

from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import Unavailable
from hazdur.models.model import Measure, Model
from hazdur.models.prediction.inputs import Values

_QUOTED = "As quoted by Vanmarcke, E. H. and Lai, S.-S. P. (1977), Massachusetts Institute of Technology."


def _no_scatter(model: Model) -> Distribution:
    return Unavailable(
        f"{model.name} was published without scatter, so it gives an estimate but no probability; "
        "use its estimate, or a model such as NovikovaTrifunac1994"
    )


@dataclass(frozen=True)
class Housner1965(Model):
    """11 M - 53 seconds: the strong phase of shaking, judged by eye.

    Parameters:
        ln_shift: multiplies the estimate by exp(ln_shift).
        sigma_factor: as in every model, but this one has no scatter to multiply.

    >>> print(Housner1965().predict(magnitude=7).estimate.item())
    24.0
    """

    citation = f"Housner, G. W. (1965). Intensity of ground shaking near the causative fault. {_QUOTED}"
    evidence = "one quotation in a later report"
    region = "not stated"
    inputs = needs = ("magnitude",)
    measure = Measure("duration", "s", "duration of the strong phase")

    def evaluate(self, values: Values, channel: None) -> tuple[Array, Distribution]:
        return np.maximum(11 * values["magnitude"] - 53, 0), _no_scatter(self)

    def caveat(self, estimate: Array) -> str | None:
        if np.any(estimate == 0):
            return "the line is negative below magnitude 4.82, so the estimate is set to 0"
        return None


@dataclass(frozen=True)
class EstevaRosenblueth1964(Model):
    """0.02 exp(0.74 M) + 0.3 R seconds: the length of an equivalent motion of uniform intensity.

    Parameters:
        ln_shift: multiplies the estimate by exp(ln_shift).
        sigma_factor: as in every model, but this one has no scatter to multiply.
    """

    citation = (
        f"Esteva, L. and Rosenblueth, E. (1964). Spectra of earthquakes at moderate and large distances. {_QUOTED}"
    )
    evidence = "one quotation in a later report"
    region = "not stated"
    inputs = ("magnitude", "hypocentral_distance", "epicentral_distance", "depth")
    needs = ("magnitude", "hypocentral_distance")
    measure = Measure("duration", "s", "equivalent uniform duration")

    def evaluate(self, values: Values, channel: None) -> tuple[Array, Distribution]:
        return 0.02 * np.exp(0.74 * values["magnitude"]) + 0.3 * values["hypocentral_distance"], _no_scatter(self)
