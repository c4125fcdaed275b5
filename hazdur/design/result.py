"""The layout of conditional results, in memory and in conditional.nc. docs/output-formats.md describes it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from hazdur.hazard.result import Imt
from hazdur.sums.fractiles import TreeSpread
from hazdur.sums.joint import JOINT_DURATIONS
from hazdur.sums.percentiles import DURATIONS

# For each array: its dimensions after site, amplitude and return period; its unit; and what it is.
_ARRAYS: Mapping[str, tuple[tuple[str, ...], str | None, str]] = {
    "share": (("region",), "1", "share of the earthquakes that give the level"),
    "percentile": (("region", "channel", "quantile"), "s", "percentile of duration, given the level"),
    "percentile_fractile": (
        ("region", "channel", "quantile", "fractile"),
        "s",
        "fractile of that percentile over the source, amplitude and duration trees",
    ),
    "percentile_by_option": (
        ("option", "channel", "quantile"),
        "s",
        "percentile of duration when one choice of the logic trees is held at this option",
    ),
    "option_weight": (("option",), "1", "weight of the option, given the level"),
    "cdf": (("region", "channel", "duration"), "1", "probability of this duration or less, given the level"),
    "mean_magnitude": (("region",), "1", "mean magnitude of the earthquakes that give the level"),
    "mean_distance": (("region",), "km", "mean rupture distance of the earthquakes that give the level"),
    "outside_share": (("region",), "1", "share of those earthquakes that is outside the duration models' data"),
    "level": ((), None, "the amplitude that is given"),
    "rate": ((), "1/year", "mean rate of exceeding the level"),
    "rate_density": ((), None, "mean rate per year and per unit of amplitude, at the level"),
    "map_flag": ((), None, "whether the site has enough shaking for a duration"),
    "draws": (("sample", "channel"), "s", "random durations, given the level"),
    "spectrum_median": (("region", "period"), "g", "exp of the mean ln SA, given the level"),
    "spectrum_sigma": (("region", "period"), "1", "standard deviation of ln SA, given the level"),
    "spectrum_cdf": (
        ("region", "period", "deviate"),
        "1",
        "probability that SA is at most spectrum_median * exp(deviate * spectrum_sigma), given the level",
    ),
    "drawn_spectrum": (("region", "draw", "period"), "g", "random spectra, given the level"),
    "drawn_duration": (("region", "draw", "channel"), "s", "the durations that were drawn with them"),
    "drawn_magnitude": (("region", "draw"), "1", "magnitude of the earthquake of each"),
    "drawn_distance": (("region", "draw"), "km", "rupture distance of the earthquake of each"),
}
_FLAGS = {"flag_values": np.arange(2, dtype=np.int8), "flag_meanings": "computed too_little_shaking"}


def assemble(
    arrays: Mapping[str, np.ndarray],
    imts: Sequence[Imt],
    return_periods: Sequence[float] | None,
    regions: Sequence[str],
    quantiles: np.ndarray,
    joint_levels: np.ndarray,
    spread: TreeSpread | None = None,
) -> xr.Dataset:
    """Label arrays of shape (sites, amplitudes, targets, ...). Without `return_periods`, levels were given."""
    coords: dict[str, Any] = {
        "imt": [imt.name for imt in imts],
        "imt_units": ("imt", [imt.units for imt in imts]),
        "region": ["all", *regions],
        "quantile": quantiles,
    }
    if spread:
        coords["fractile"] = spread.fractiles
    if spread and spread.options:
        coords["option_choice"] = "option", [choice for choice, _ in spread.options]
        coords["option_name"] = "option", [name for _, name in spread.options]
    result = xr.Dataset(coords=coords)
    for name, (dims, units, meaning) in _ARRAYS.items():
        if name in arrays:
            attrs = {"long_name": meaning} | ({"units": units} if units else {})
            result[name] = ("site", "imt", "return_period", *dims), arrays[name], attrs
    result["map_flag"].attrs |= _FLAGS
    if len({imt.units for imt in imts}) == 1:
        result["level"].attrs["units"] = imts[0].units
    if "cdf" in result:
        result.coords["duration"] = "duration", DURATIONS, {"units": "s"}
    if len(joint_levels):
        result.coords["joint_amplitude"] = "joint_amplitude", joint_levels, {"units": imts[0].units}
        result.coords["joint_duration"] = "joint_duration", JOINT_DURATIONS, {"units": "s"}
        attrs = {"units": "1/year", "long_name": "mean rate of exceeding both the amplitude and the duration"}
        result["joint_rate"] = ("site", "channel", "joint_amplitude", "joint_duration"), arrays["joint_rate"], attrs
    if return_periods is None:
        return result.isel(return_period=0)
    return result.assign_coords(return_period=("return_period", list(return_periods), {"units": "year"}))


def squeezed(result: xr.Dataset) -> xr.Dataset:
    """The result without its dimensions "imt" and "return_period", if each has only one value."""
    if result.sizes["imt"] > 1 or result.sizes.get("return_period", 1) > 1:
        return result
    return result.isel(imt=0, drop=True).isel(return_period=0, missing_dims="ignore")
