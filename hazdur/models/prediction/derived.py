"""Inputs that follow from others: the sides of the triangle of site, epicentre and hypocentre, and the intensity."""

from collections.abc import Collection
from functools import lru_cache
from typing import Any

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.distributions.distribution import Array, bisect
from hazdur.models.prediction.inputs import Values

# What a rupture supplies for each input that it lacks.
DERIVED_FROM = {
    "intensity": ("magnitude", "epicentral_distance", "depth"),
    "hypocentral_distance": ("epicentral_distance", "depth"),
}
_TRIANGLE = frozenset({"epicentral_distance", "depth", "hypocentral_distance"})
_NEAREST = 1e-3  # km; keeps the logarithm finite for a site on a hypocentre at the surface
_MAGNITUDES = np.linspace(0, 11, 1101)


def available(given: Collection[str]) -> set[str]:
    """The inputs that are given or follow from those given."""
    known = set(given)
    if len(known & _TRIANGLE) == 2:
        known |= _TRIANGLE
    if known.issuperset(DERIVED_FROM["intensity"]):
        known.add("intensity")
    return known


def sources(wanted: Collection[str], given: Collection[str]) -> set[str]:
    """The inputs that are read on the way to those `wanted`, these included."""
    read = set(wanted)
    if "intensity" in read and "intensity" not in given:
        read |= {*DERIVED_FROM["intensity"], "geology_class"}
    if (read & _TRIANGLE) - set(given):
        read |= _TRIANGLE
    return read


def derive(values: Values, wanted: Collection[str]) -> dict[str, Any]:
    """`values`, with whatever is wanted, is not given, and follows from them."""
    result = dict(values)
    missing = (available(values) - values.keys()) & set(wanted)
    if "intensity" in missing:
        missing |= set(DERIVED_FROM["intensity"]) - values.keys()
    if "epicentral_distance" in missing:
        result["epicentral_distance"] = _other_leg(values, "depth")
    if "depth" in missing:
        result["depth"] = _other_leg(values, "epicentral_distance")
    if "intensity" in missing:
        rupture = {name: result[name] for name in DERIVED_FROM["intensity"]}
        result["intensity"] = site_intensity(**rupture, geology_class=values.get("geology_class", 0))
    if "hypocentral_distance" in missing:
        result["hypocentral_distance"] = np.sqrt(values["epicentral_distance"] ** 2 + values["depth"] ** 2)
    return result


def _other_leg(values: Values, leg: str) -> Array:
    square = values["hypocentral_distance"] ** 2 - values[leg] ** 2
    if np.any(square < 0):
        raise HazdurError(f"hypocentral_distance is less than {leg}, which is impossible; correct one of them")
    return np.sqrt(square)


def site_intensity(magnitude: Array, epicentral_distance: Array, depth: Array, geology_class: Array = 0) -> Array:
    """Modified Mercalli intensity at a site: Eq. 1.2 of Novikova & Trifunac (1994), after Lee & Trifunac (1985).

    I = 1.5 M + 1.12 - 0.856 ln(D) - 0.015 D - 0.26 s, continuous and without scatter. s is the geology class, and D
    (km) combines the epicentral distance, the depth and the length of fault that is felt at the site.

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
