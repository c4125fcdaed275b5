"""Site intensity from a rupture: Eq. 1.2 of Novikova & Trifunac (1994), after Lee & Trifunac (1985)."""

from functools import lru_cache

import numpy as np

from hazdur.distributions.distribution import Array, bisect

_NEAREST = 1e-3  # km; keeps the logarithm finite for a site on a hypocentre at the surface
_MAGNITUDES = np.linspace(0, 11, 1101)


def site_intensity(magnitude: Array, epicentral_distance: Array, depth: Array, geology_class: Array = 0) -> Array:
    """Modified Mercalli intensity, continuous and without scatter. Distances are in km.

    >>> print(f"{site_intensity(6.5, 30, 8):.2f}")
    7.28
    """
    length = np.maximum(0.2 + (magnitude - 3) * (17.3 / 3.5), 0.2)
    felt = length * (1 - np.exp(epicentral_distance * np.log(0.1) / length))
    distance = np.maximum(np.sqrt(epicentral_distance**2 + depth**2 + felt**2), _NEAREST)
    return 1.5 * magnitude + 1.12 - 0.856 * np.log(distance) - 0.015 * distance - 0.26 * geology_class


def reach(magnitude: np.ndarray, floor: float) -> np.ndarray:
    """An epicentral distance beyond which no depth or geology gives an intensity of `floor`."""
    return _reach_table(floor).take(np.searchsorted(_MAGNITUDES, magnitude), mode="clip")


@lru_cache(maxsize=32)
def _reach_table(floor: float) -> np.ndarray:
    return bisect(lambda distance: site_intensity(_MAGNITUDES, distance, 0) < floor, 0.0, 5000.0, steps=24)
