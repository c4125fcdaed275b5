"""What the CF conventions ask of a NetCDF file, added to a result as it is stored."""

from typing import Any

import numpy as np
import xarray as xr

from hazdur._version import __version__

_LONG_NAMES = {
    "site": "site number",
    "site_name": "site name",
    "lon": "longitude",
    "lat": "latitude",
    "crs": "coordinate reference system",
    "fault_lon": "longitude of fault traces",
    "fault_lat": "latitude of fault traces",
    "frequency": "centre frequency of the channel",
    "imt": "intensity measure type",
    "imt_units": "units of the intensity measure type",
    "level": "level of the intensity measure",
    "min_intensity": "intensity floor",
    "region": "tectonic region",
    "share": "share of the rate at the level",
    "percentile": "duration at a quantile, given the level",
    "cdf": "probability of this duration or less, given the level",
    "draws": "random durations, given the level",
    "joint_rate": "rate of exceeding both an amplitude and a duration",
    "poe": "probability of exceedance in the investigation time",
    "rate": "mean rate of exceeding the level",
    "sample": "number of the draw",
    "outside_share": "share of the rate from outside the models' data",
}
_RATIOS = ("quantile", "fractile", "min_intensity", "magnitude", "poe", "residual_quantile", "mean_residual_quantile")
_STANDARD_NAMES = {"lon": "longitude", "lat": "latitude", "fault_lon": "longitude", "fault_lat": "latitude"}
_INT32 = np.iinfo(np.int32)


def described(result: xr.Dataset) -> xr.Dataset:
    """A copy, sharing its values, in which every variable has a long name and the file a title and a history."""
    result = result.copy()
    for key, variable in result.variables.items():
        name = str(key)
        variable.attrs = {word: _narrow(value) for word, value in variable.attrs.items()}
        variable.attrs.setdefault("long_name", _long_name(name))
        if name in _STANDARD_NAMES:
            variable.attrs.setdefault("standard_name", _STANDARD_NAMES[name])
        if name in _RATIOS:
            variable.attrs.setdefault("units", "1")
    result.attrs = {name: _narrow(value) for name, value in result.attrs.items()}
    result.attrs.setdefault("title", "hazdur result")
    return result.assign_attrs(Conventions="CF-1.8", history=f"written by hazdur {__version__}")


def encoding(result: xr.Dataset) -> dict[Any, dict[str, Any]]:
    """Coordinates have no fill value, and integers have 32 bits if they fit."""
    found: dict[Any, dict[str, Any]] = {}
    for name, variable in result.variables.items():
        if variable.dtype.kind == "f" and name in result.coords:
            found[name] = {"_FillValue": None}
        elif variable.dtype.kind in "iu" and variable.dtype.name not in ("int8", "int16") and _fits(variable.values):
            found[name] = {"dtype": "int32"}
    return found


def _long_name(name: str) -> str:
    plain = name.removeprefix("broadband_").removeprefix("amplitude_")
    if plain.startswith("by_"):
        plain = f"rate of exceeding the level, {plain}"
    return _LONG_NAMES.get(plain, plain.replace("_", " "))


def _fits(values: Any) -> bool:
    return np.size(values) == 0 or bool(np.min(values) >= _INT32.min and np.max(values) <= _INT32.max)


def _narrow(value: Any) -> Any:
    return np.int32(value) if isinstance(value, int | np.int64) and _fits(value) else value
