"""A suite of records against a conditional duration target."""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy import stats

from hazdur.base.arguments import check_unit
from hazdur.base.errors import HazdurError
from hazdur.base.names import display_name
from hazdur.hazard.suite_target import measured_as, one_target
from hazdur.models.registry import MODELS
from hazdur.records.horizontals import by_station
from hazdur.records.residuals import horizontal_of
from hazdur.records.stations import checked_horizontal, numbered, shares


def target_models(target: xr.Dataset) -> str:
    """The duration models behind a target, in words."""
    return str(target.attrs.get("models_by_region") or target.attrs.get("models", ""))


def horizontal_for(target: xr.Dataset, asked: str | None) -> str:
    """How to take a station's two horizontals: as asked, or as the target's models do if they agree."""
    if asked is not None:
        return checked_horizontal(asked)
    words = set(re.findall(r"\w+", target_models(target)))
    declared = {model.horizontal_component for name, model in MODELS.items() if {name, model.gsim_name} & words}
    return horizontal_of(declared.pop() if len(declared) == 1 else None, str(target.attrs["duration_measure"]))


def check_suite(
    target: xr.Dataset,
    measures: xr.Dataset | Sequence[xr.Dataset],
    *,
    site: int | str | None = None,
    region: str = "all",
    significance: float = 0.1,
    given: str | None = None,
    return_period: float | None = None,
    horizontal: str | None = None,
) -> xr.Dataset:
    """The Kolmogorov-Smirnov test of measured records against a `conditional` result.

    `measures` is a list of results of `hazdur.measure`, or the same joined along "record".
    `site` (a number or a name), `given` and `return_period` choose among several targets. Records that share a
    coordinate `station` count once: as their "geometric-mean", their "rotd50" (which `hazdur.measure` gives with
    `other_horizontal`), or "each" with a share of the weight. By default `horizontal` is as the target's model
    predicts. A channel that a record cannot support is left out of that channel's test.
    The result also holds the durations that were tested, and the target's cdf.
    """
    if not isinstance(measures, xr.Dataset):
        measures = xr.concat(list(measures), "record", data_vars="all", coords="different", compat="equals")
    own = one_target(target, site=site, region=region, given=given, return_period=return_period)
    if not 0 < significance < 1:
        raise HazdurError(f"significance is {significance}; give a probability such as 0.1")
    horizontal = horizontal_for(target, horizontal)
    observed = _observed(measures, measured_as(target), own)
    labels = observed["station"].values if "station" in observed.coords else np.arange(observed.sizes["record"])
    stations = numbered(labels.tolist())
    records = observed.notnull().sum("record")
    first, observed = by_station(observed, measures, measured_as(target), stations, horizontal)
    stations = stations[first]
    grid = own["duration"].values
    count, distance, p_value, critical = xr.apply_ufunc(
        lambda cdf, values: _test(grid, cdf, values, stations, significance),
        own["cdf"],
        observed,
        input_core_dims=[["duration"], ["record"]],
        output_core_dims=[[]] * 4,
        vectorize=True,
        keep_attrs=False,
    )
    result = {"records": records, "ks_distance": distance, "critical": critical, "p_value": p_value}
    result |= {
        "passes": p_value >= significance,
        "stations": count.astype(int),
        "observed": observed,
        "cdf": own["cdf"],
    }
    attrs = {**own.attrs, "significance": significance, "level": float(own["level"]), "horizontal": horizontal}
    return xr.Dataset(result, attrs=attrs)


def _observed(measures: xr.Dataset, name: str, own: xr.Dataset) -> xr.DataArray:
    if name not in measures:
        raise HazdurError(f"the measures have no {name}; measure {display_name(name)} of the records too")
    check_unit(name, measures[name], "s")
    observed = measures[name].transpose("record", ...)
    if "frequency" not in own.dims:
        return observed
    if absent := set(own["frequency"].values.tolist()) - set(observed["frequency"].values.tolist()):
        raise HazdurError(
            f"records are measured in the 12 published channels, not at {min(absent):g} Hz; make the target there"
        )
    return observed.sel(frequency=own["frequency"].values)


def _test(
    grid: np.ndarray, cdf: np.ndarray, values: np.ndarray, stations: np.ndarray, significance: float
) -> tuple[float, ...]:
    """The number of stations, the distance, its p-value and its critical value. Each station has the same weight."""
    order = np.argsort(values)[: np.isfinite(values).sum()]
    values, stations = values[order], stations[order]
    count = len(np.unique(stations))
    if not count:
        return 0.0, np.nan, np.nan, np.nan
    weights = shares(stations) / count
    reached = np.cumsum(weights)
    at = np.interp(values, grid, cdf)
    just_below = np.where(values > 0, at, 0)  # the target may have an atom at zero
    distance = max((reached - at).max(), (just_below - (reached - weights)).max())
    return float(count), distance, stats.kstwo.sf(distance, count), stats.kstwo.isf(significance, count)
