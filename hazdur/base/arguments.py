"""Numbers as Python users give them: plain, or in a list, a NumPy array, a Series or a DataArray."""

from collections.abc import Iterator, Set
from typing import Any

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.units import is_spelling_of


def stated_unit(value: Any) -> str | None:
    """The unit that a DataArray or Series has among its attributes, or that a quantity of pint or astropy has."""
    unit = value.attrs.get("units") if hasattr(value, "attrs") else getattr(value, "units", getattr(value, "unit", ""))
    return str(unit or "").strip() or None


def check_unit(name: str, value: Any, unit: str) -> None:
    """Refuse a value that says it is in another unit.

    It is not converted, because xarray keeps attributes through arithmetic: a distance that has been divided by 1000
    still says "m", and would be divided again.
    """
    stated = stated_unit(value)
    if stated is not None and not is_spelling_of(stated, unit):
        raise HazdurError(
            f"{name} says that its units are {stated[:40]!r}; convert it to {unit or 'a plain number'}, "
            "and correct or remove its units attribute"
        )


def numbers(name: str, value: Any, unit: str = "") -> list[float]:
    """One number or several, as a list. None gives an empty one.

    >>> numbers("return_periods", np.array([475, 2475])), numbers("return_periods", 475)
    ([475.0, 2475.0], [475.0])
    """
    if value is None:
        return []
    check_unit(name, value, unit)
    try:
        values = np.array(list(value) if isinstance(value, Set | Iterator) else value, float, ndmin=1)
    except (TypeError, ValueError):
        raise HazdurError(f"{name} is {repr(value)[:60]}; give a number, or a list of numbers") from None
    if values.ndim > 1:
        raise HazdurError(f"{name} has the shape {values.shape}; give a number, or a flat list of numbers")
    return values.tolist()


def one_number(name: str, value: Any, unit: str = "") -> float | None:
    """A number, which may be alone in a list or an array. None stays None."""
    if value is None:
        return None
    values = numbers(name, value, unit)
    if len(values) != 1:
        raise HazdurError(f"{name} has {len(values)} values, but takes one; make a call for each")
    return values[0]


def pair(name: str, value: Any) -> tuple[float, float]:
    """The low and the high end of a range."""
    values = numbers(name, np.asarray(value, object))
    if len(values) != 2:
        raise HazdurError(f"{name} has {len(values)} value(s); give its low and its high end")
    return values[0], values[1]


def whole_number(name: str, value: Any) -> int:
    """A count of something."""
    number = one_number(name, value)
    if number is None or not number.is_integer():
        raise HazdurError(f"{name} is {value}; give a whole number")
    return int(number)


def place(value: Any) -> tuple[float, float]:
    """A site's longitude and latitude in degrees, given in that order or under the labels "lon" and "lat".

    >>> place(np.array([-118.25, 34.05])) == place({"lat": 34.05, "lon": -118.25}) == place("-118.25,34.05")
    True
    """
    both = value.replace(",", " ").split() if isinstance(value, str) else value
    labels = {str(key).lower(): key for key in list(value.keys())} if hasattr(value, "keys") else {}
    labels |= {str(key): key for key in getattr(value, "coords", ())}
    for lon_name, lat_name in (("lon", "lat"), ("longitude", "latitude")):
        if lon_name in labels and lat_name in labels:
            both = value[labels[lon_name]], value[labels[lat_name]]
    try:
        lon, lat = np.asarray(both, float).ravel().tolist()
    except (TypeError, ValueError):
        shown = " ".join(repr(value).split())[:60]
        raise HazdurError(f"site is {shown}; give one longitude and latitude, such as (-118.25, 34.05)") from None
    return lon, lat
