"""Records that the user has chosen, set against a conditional target."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.errors import first_few
from hazdur.records.horizontals import by_station
from hazdur.records.stations import EACH, geometric_means, numbered, shares
from hazdur.suites.from_result import target_of
from hazdur.suites.measured import component_durations, horizontal_for, pair_amplitudes, variable_of
from hazdur.suites.measures import periods_among, units_of
from hazdur.suites.stored import one_case
from hazdur.suites.suite import Suite, judged
from hazdur.suites.target import Target
from hazdur.suites.weights import measure_weights

_FEW_STATIONS = 5
_LEVEL_TOLERANCE = 0.1  # in ln units, by which the records' mean may miss the given level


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
    scale_to_level: bool = False,
) -> xr.Dataset:
    """Test measured records against a `conditional` result. `hazdur.check_records` does so from their files.

    Parameters:
        target: a result of `hazdur.jobs.conditional`.
        measures: results of `hazdur.measure`, in a list or joined along "record". Records that share a coordinate
            `station` count once. If they were measured with `periods`, their spectra are tested too.
        site: a number or a name, if the target has several.
        region: a tectonic region, to test against its own distribution.
        significance: the level of the Kolmogorov-Smirnov test.
        given: the amplitude, if the target has several.
        return_period: in years, likewise.
        horizontal: how a station's two durations count: as their "geometric-mean", their "rotd50" (which
            `hazdur.measure` gives with `other_horizontal`), or "each" with a share of the weight. By default it is as
            the target's model predicts.
        scale_to_level: scale each station's spectrum to the given amplitude first.

    Returns:
        For each duration: the test's `ks_distance`, `critical`, `p_value` and `passes`; the `finding`, which says
        which way the suite is wrong; the `observed` values (s) with their `record_percentile`; and the target's `cdf`.
        A channel that a record cannot support is left out of that channel's test. `wanted` is the count of records
        for each `target_region`. `spectrum_ks_distance` and its like are over "period". The attribute `problems` has
        a line for each way in which the suite is poor, and is empty for a good one.
    """
    if not isinstance(measures, xr.Dataset):
        measures = xr.concat(list(measures), "record", data_vars="all", coords="different", compat="equals")
    case = one_case(target, site=site, given=given, return_period=return_period)
    wanted = target_of(case, region)
    suite = checked(wanted, measures, horizontal_for(case.attrs, horizontal), significance, scale_to_level)
    return _as_dataset(suite, case["cdf"].sel(region=wanted.about["region"]), measures)


def checked(
    target: Target, measures: xr.Dataset, horizontal: str, significance: float, scale_to_level: bool = False
) -> Suite:
    """The suite of some measured components, judged. Its records' index is each one's place in `measures`."""
    labels = measures["station"].values if "station" in measures.coords else np.arange(measures.sizes["record"])
    stations = numbered(labels.tolist())
    columns, components = {}, {}
    for name in target.durations:
        observed = component_durations(measures, name)
        components[name] = int(observed.notnull().sum())
        first, combined = by_station(observed, measures, variable_of(name), stations, horizontal)
        columns[name] = combined.values
    for name in [target.given, *target.amplitudes] if target.amplitudes else ():
        values = pair_amplitudes(measures, name)
        components[name] = int(np.isfinite(values).sum())
        columns[name] = values if horizontal == EACH else geometric_means(values, stations)[1]
    records = pd.DataFrame({"record": _names(measures)[first], **columns}, index=first)
    notes, problems = _scale(records, target, stations[first], scale_to_level) if target.amplitudes else ([], [])

    suite = judged(target, records, measure_weights(target), significance, stations[first])
    scores = suite.scores.assign(records=suite.scores["measure"].map(components))
    if unmeasured := [name for name in target.amplitudes if not components[name]]:
        notes.append(f"the records were not measured at {first_few(unmeasured, 4)}, so that is not checked")
    if not target.amplitudes:
        notes.append("the target has no spectrum, so only durations are checked; `conditional --periods` adds one")
    if (count := scores["stations"].max()) < _FEW_STATIONS:
        notes.append(f"the test passes almost any suite of under {_FEW_STATIONS} stations, and this has {count}")
    problems += suite.problems
    return replace(suite, scores=scores, notes=notes, problems=problems, settings={"horizontal": horizontal})


def _names(measures: xr.Dataset) -> np.ndarray:
    """A name for each component: that of its file if it has one, or else its label or its place."""
    if "file" not in measures.coords:
        return measures["record"].values.astype(str)
    return np.array([PurePath(str(file)).name for file in measures["file"].values])


def _scale(records: pd.DataFrame, target: Target, stations: np.ndarray, to_level: bool) -> tuple[list[str], list[str]]:
    """Scale the records' amplitudes to the level if that is asked for. Returns notes and problems."""
    factors = target.level / records[target.given]
    if records[target.amplitudes].isna().all(axis=None):
        return [], []
    if factors.isna().any():
        unknown = f"{target.given} is not measured, so nothing shows that the records are scaled to it"
        return ([], [unknown]) if to_level else ([unknown], [])
    if to_level:
        records.insert(1, "scale", factors)
        amplitudes = list(dict.fromkeys([target.given, *target.amplitudes]))
        records[amplitudes] = records[amplitudes].mul(factors, axis=0)
        return [f"the records were scaled to the level, by {factors.min():.3g} to {factors.max():.3g}"], []
    misfit = np.average(np.log(factors), weights=shares(stations))
    if abs(misfit) <= _LEVEL_TOLERANCE:
        return [], []
    return [], [
        f"the records' {target.given} is {np.exp(-misfit):.2f} times the level of {target.level:.3g} "
        f"{units_of(target.given)}; give their factors with --scale, or ask for --scale-to-level"
    ]


def _as_dataset(suite: Suite, cdf: xr.DataArray, measures: xr.Dataset) -> xr.Dataset:
    """A checked suite with its durations laid out as in the target's `cdf`."""
    target, scores = suite.target, suite.scores.set_index("measure")
    like = cdf.isel(duration=0, drop=True)
    result = xr.Dataset({"cdf": cdf})
    for name in ("records", "ks_distance", "critical", "p_value", "passes", "stations", "finding"):
        values = np.array(scores.loc[target.durations, name].tolist())
        result[name] = like.dims, values.reshape(like.shape)
    by_record = {
        "observed": suite.records[target.durations].to_numpy(),
        "record_percentile": np.column_stack([suite.percentiles(name) for name in target.durations]),
    }
    for name, values in by_record.items():
        result[name] = ("record", *like.dims), values.reshape(-1, *like.shape)
    result["observed"].attrs["units"] = "s"
    labels = {name: own[suite.records.index] for name, own in measures.coords.items() if own.dims == ("record",)}
    result = result.assign_coords(labels)
    result["wanted"] = xr.DataArray(suite.regions["wanted"].values, {"target_region": suite.regions["region"].tolist()})
    if periods := periods_among(target.amplitudes):
        for name in ("ks_distance", "p_value", "passes", "finding"):
            values = np.array(scores.loc[list(periods), name].tolist())
            result[f"spectrum_{name}"] = xr.DataArray(values, {"period": list(periods.values())})
    attrs = {"significance": suite.significance, "level": target.level, "problems": "\n".join(suite.problems)}
    return result.assign_attrs({**target.attrs, **attrs, **suite.settings})
