"""Inputs that follow from others: the sides of the triangle of site, epicentre and hypocentre, and the intensity."""

from collections.abc import Collection
from typing import Any

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.distributions.distribution import Array
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.intensity import site_intensity

# What a rupture supplies for each input that it lacks.
DERIVED_FROM = {
    "intensity": ("magnitude", "epicentral_distance", "depth"),
    "hypocentral_distance": ("epicentral_distance", "depth"),
}
_TRIANGLE = frozenset({"epicentral_distance", "depth", "hypocentral_distance"})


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
