"""The labels that the results of all jobs share: measures, sites, return periods and fault traces."""

from typing import Any, NamedTuple

import numpy as np


class Imt(NamedTuple):
    """One intensity measure type: its name in the engine, its unit, and its frequency if it is DUR(f)."""

    name: str
    units: str
    frequency: float | None = None


def return_period_coords(poes: np.ndarray, time: float) -> dict[str, Any]:
    """Return periods as people name them (475 for 10% in 50 years), beside the exact probabilities."""
    exact = -time / np.log1p(-poes)
    named = np.where(exact >= 100, np.round(exact), np.round(exact, 3))
    return {
        "return_period": ("return_period", named if len(set(named)) == len(named) else exact, {"units": "year"}),
        "target_poe": ("return_period", poes, {"units": "1", "long_name": "probability in the investigation time"}),
    }


def site_coords(lon: np.ndarray, lat: np.ndarray) -> dict[str, Any]:
    """The CF coordinates of numbered sites."""
    return {
        "site": np.arange(len(lon)),
        "lon": ("site", lon, {"units": "degrees_east", "standard_name": "longitude"}),
        "lat": ("site", lat, {"units": "degrees_north", "standard_name": "latitude"}),
    }


def trace_variables(traces: np.ndarray) -> dict[str, Any]:
    """Fault traces, as rows of lon and lat with NaN between faults, as variables that maps can draw."""
    units = {"fault_lon": "degrees_east", "fault_lat": "degrees_north"} if len(traces) else {}
    return {name: ("fault_vertex", traces[:, k], {"units": units[name]}) for k, name in enumerate(units)}
