"""A result of `hazdur.residuals` as tables: its summary, its records and its earthquakes."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from hazdur.records.residuals.statistics import STATISTICS

_RELEASED = ("count", "bias", "mean_score", "score_std", "coverage", "ks_distance")  # these keep their places
_NAMES = ("file", "component", "orientation", "row", "record_name", "station_name")
_FIRST_VALUES = ("equation", "observed", "estimate", "probability", "score")
_LAST_VALUES = ("pair", "processing", "event", "weight", "ln_residual", "event_term", "within_event")


def summary_table(result: xr.Dataset, about: Mapping[str, str]) -> pd.DataFrame:
    """A row for each channel, or one row. `about` says what was compared."""
    columns: dict[str, Any] = {"frequency": result.frequency.values} if "frequency" in result.dims else {}
    columns |= {name: result[name].values.ravel() for name in _RELEASED}
    if "frequency" in result.dims:
        columns |= {f"r_{hz:g}": result.correlation.sel(other_frequency=hz).values for hz in result.frequency.values}
    columns |= {name: result[name].values.ravel() for name in STATISTICS if name in result and name not in _RELEASED}
    return pd.DataFrame(columns).assign(**about)


def scores_table(result: xr.Dataset, details: xr.Dataset, about: Mapping[str, str]) -> pd.DataFrame:
    """A row for each value compared. `details` holds more of the same records: their inputs and notes."""
    rows = result.drop_dims("other_frequency", errors="ignore").merge(details, join="left", compat="override")
    names = [*_NAMES, "frequency", *_FIRST_VALUES, *(name for name in details.data_vars if name not in _LAST_VALUES)]
    names = [name for name in (*names, *_LAST_VALUES) if name in rows.variables]
    frame = rows.to_dataframe(dim_order=result.observed.dims).reset_index()[names].dropna(subset="observed")
    return frame.rename(columns={"record_name": "record", "station_name": "station"}).assign(**about)


def events_table(scores: pd.DataFrame, about: Mapping[str, str]) -> pd.DataFrame:
    """A row for each earthquake and channel, from `scores_table`."""
    keys = [name for name in ("event", "frequency") if name in scores]
    wanted = {"stations": ("weight", "sum"), "event_term": ("event_term", "first")}
    if "magnitude" in scores:
        wanted = {"magnitude": ("magnitude", "first"), **wanted}
    frame = scores[scores.event != ""].groupby(keys, sort=False).agg(**wanted).reset_index()
    return frame.assign(stations=frame.stations.round().astype(int), **about)
