"""The variables of risk.nc, each once. compute.py labels the workers' arrays with them, and result.py shows them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

AMPLITUDE = "amplitude"  # stands for the unit of the amplitude that is given: g, or cm/s for PGV
DURATIONS = np.geomspace(0.1, 1000, 81)  # s; where `collapse_duration_cdf` is held
LEVELS = np.geomspace(1e-4, 10, 26)  # g, or times 100 in cm/s; where `hazard_rate` is held
QUANTILES = (0.05, 0.5, 0.95)  # of `collapse_duration`
RISK_FLAGS = ("ok", "too_little_shaking")


class Variable(NamedTuple):
    """A variable's dimensions after site, its unit, and what it is."""

    dims: tuple[str, ...]
    units: str | None
    meaning: str


_REGION, _FRACTILE = ("region",), ("fractile",)
VARIABLES: Mapping[str, Variable] = {
    "rate": Variable(_REGION, "1/year", "mean rate of collapse"),
    "reference_rate": Variable(_REGION, "1/year", "mean rate of collapse if all shaking had the reference duration"),
    "probability": Variable(_REGION, "1", "probability of collapse in 50 years"),
    "reference_probability": Variable(_REGION, "1", "probability of collapse in 50 years at the reference duration"),
    "rate_ratio": Variable(_REGION, "1", "rate of collapse over that at the reference duration"),
    "share": Variable(_REGION, "1", "share of the collapses"),
    "reference_share": Variable(_REGION, "1", "share of the collapses at the reference duration"),
    "strength_factor": Variable((), "1", "factor on the capacity that brings rate to reference_rate"),
    "capacity": Variable((), AMPLITUDE, "median capacity at the reference duration and a SaRatio of 1"),
    # Only where the structure is scaled to a target risk:
    "risk_targeted_amplitude": Variable(
        (), AMPLITUDE, "amplitude with a 10% chance of collapse, at the reference duration and a SaRatio of 1"
    ),
    # Only with fractiles. They are over the source, amplitude and duration trees, and any fitted duration slope.
    "rate_fractile": Variable(_FRACTILE, "1/year", "fractile of the rate of collapse"),
    "reference_rate_fractile": Variable(_FRACTILE, "1/year", "fractile of that rate at the reference duration"),
    "rate_ratio_fractile": Variable(_FRACTILE, "1", "fractile of the ratio of the two rates"),
    "strength_factor_fractile": Variable(_FRACTILE, "1", "fractile of the strength factor"),
    "rate_by_strength": Variable(("strength",), "1/year", "mean rate of collapse with the capacity times strength"),
    "reference_rate_by_strength": Variable(("strength",), "1/year", "the same at the reference duration"),
    "hazard_rate": Variable(("level",), "1/year", "mean rate at which the amplitude exceeds the level"),
    "collapse_duration": Variable(("region", "quantile"), "s", "percentile of duration among the collapses"),
    "collapse_duration_cdf": Variable(("duration",), "1", "share of the collapses with this duration or less"),
    # Only with a table:
    "beyond_table_share": Variable((), "1", "share of the collapses with a duration outside the table's range"),
    "mean_magnitude": Variable(_REGION, "1", "mean magnitude of the earthquakes that cause collapse"),
    "mean_distance": Variable(_REGION, "km", "mean rupture distance of the earthquakes that cause collapse"),
    "outside_share": Variable(_REGION, "1", "share of the collapses that is outside the duration models' data"),
    "map_flag": Variable((), None, "whether the site has enough shaking for a rate of collapse"),
}


def labelled(arrays: Mapping[str, np.ndarray], amplitude_units: str) -> xr.Dataset:
    """Those of the variables that are among some arrays, which have sites first."""
    result = xr.Dataset()
    for name, (dims, units, meaning) in VARIABLES.items():
        if name in arrays:
            stated = {"units": amplitude_units if units == AMPLITUDE else units} if units else {}
            result[name] = ("site", *dims), arrays[name], {"long_name": meaning} | stated
    flags = {"flag_values": np.arange(len(RISK_FLAGS), dtype=np.int8), "flag_meanings": " ".join(RISK_FLAGS)}
    result["map_flag"].attrs |= flags
    return result
