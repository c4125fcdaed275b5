"""A researcher's own model, as the text of a module."""

import math

SIGMA = 0.5
MODULE = """
from dataclasses import dataclass

import numpy as np

from hazdur.distributions.families import Lognormal
from hazdur.models.model import Measure, Model

OFFSET = 4.5


@dataclass(frozen=True)
class Mine2030(Model):
    slope: float = 0.01

    citation, region = "A test.", "anywhere"
    inputs = needs = ("magnitude", "rupture_distance")
    measure = Measure("duration", "s", "significant duration D5-75", "RSD575")

    def evaluate(self, values, channel):
        ln_median = values["magnitude"] - OFFSET + self.slope * values["rupture_distance"]
        return np.exp(ln_median), Lognormal(ln_median, 0.5)


class _Helper(Mine2030):
    pass
"""


def own_median(magnitude, distance, slope=0.01, offset=4.5):
    return math.exp(magnitude - offset + slope * distance)
