"""The equation of DurationSpectrum2026, which the model and the script that fits it share."""

from typing import NamedTuple

import numpy as np

from hazdur.distributions.distribution import Array
from hazdur.models import afshari_stewart_2016
from hazdur.models.prediction.inputs import Values

FREQUENCIES = (0.21, 0.37, 0.63, 1.1, 1.7, 2.5, 4.2, 7.2, 13.0, 21.0)
COEFFICIENTS = ("k0", "k1", "k2", "s0", "s1", "s2", "s3", "p0", "p1", "p2", "v")
_REFERENCE_FREQUENCY = 2.0  # Hz
REFERENCE_VS30 = 370.0  # m/s
_STIFFEST_VS30 = 1000.0  # m/s; hardly one record in a hundred is from stiffer ground
_LARGEST_MAGNITUDE = 8.0  # of Afshari and Stewart's model
_SELF_SIMILAR_GROWTH = 10**0.5  # of a source's duration, for each unit of magnitude at a constant stress


class Broadband(NamedTuple):
    """What the equation reads of a scenario: the source's and the path's parts of D5-95 (s), and Vs30 (m/s)."""

    source: Array
    path: Array
    vs30: Array

    @classmethod
    def of(cls, values: Values) -> "Broadband":
        """From Afshari and Stewart (2016).

        Their source duration rises twelvefold for each unit of magnitude above 7.4. Beyond their largest magnitude it
        is continued at a constant stress instead, which gives a threefold rise.
        """
        row = afshari_stewart_2016.LAYOUT.shipped[("D5-95",)]
        magnitude = np.minimum(values["magnitude"], _LARGEST_MAGNITUDE)
        source = afshari_stewart_2016.source_duration(row, magnitude, values.get("rake"))
        source = source * _SELF_SIMILAR_GROWTH ** (values["magnitude"] - magnitude)
        return cls(source, afshari_stewart_2016.path_duration(row, values["rupture_distance"]), values["vs30"])


def estimate(coefficients: Array, frequency: Array, broadband: Broadband) -> Array:
    """The duration in s at a frequency in Hz. `coefficients` are in the order of COEFFICIENTS."""
    k0, k1, k2, s0, s1, s2, s3, p0, p1, p2, v = coefficients
    u = np.log(frequency / _REFERENCE_FREQUENCY)
    constant = np.exp(k0 + k1 * u + k2 * u**2)
    source = np.exp(s0 + s1 * u + s2 * u**2 + s3 * u**3) * broadband.source
    path = np.exp(p0 + p1 * u + p2 * u**2) * broadband.path
    site_factor = (np.minimum(broadband.vs30, _STIFFEST_VS30) / REFERENCE_VS30) ** v
    return (constant + source + path) * site_factor
