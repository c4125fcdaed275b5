"""Records that the user has chosen, set against a conditional target."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.errors import first_few
from hazdur.base.site_choice import SiteChoice
from hazdur.records.flatfiles.catalogue import Catalogue
from hazdur.records.horizontals import by_station
from hazdur.records.measured import component_durations, defects_of, horizontal_for, pair_amplitudes, variable_of
from hazdur.records.names import periods_among
from hazdur.records.residuals.stations import EACH, GEOMETRIC_MEAN, geometric_means, numbered, shares
from hazdur.suites import provisos
from hazdur.suites.from_result import target_of
from hazdur.suites.samples import Samples, abrupt_start, are_identical, repeated
from hazdur.suites.stored import one_case
from hazdur.suites.suite import Finding, Rank, Suite, judged, with_findings
from hazdur.suites.target import Target
from hazdur.suites.weights import measure_weights

_FEW_STATIONS = 5


def check_suite(
    target: xr.Dataset,
    measures: xr.Dataset | Sequence[xr.Dataset],
    *,
    site: SiteChoice | None = None,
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
        site: a number, a name or (lon, lat), if the target has several.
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
        a line for each way in which the suite is poor, and is empty for a good one. `cautions` lists the records'
        defects likewise, and `unchecked` what the verdict does not cover.
    """
    if not isinstance(measures, xr.Dataset):
        measures = xr.concat(list(measures), "record", data_vars="all", coords="different", compat="equals")
    case = one_case(target, site=site, given=given, return_period=return_period)
    wanted = target_of(case, region)
    suite = checked(wanted, measures, horizontal_for(case.attrs, horizontal), significance, scale_to_level)
    unseen = "late triggers, repeated records and kinds of earthquake, which `check_records` tells from files and lists"
    suite = with_findings(suite, [(Rank.UNCHECKED, unseen)])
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
    suite = _judged(target, records, stations[first], components, significance, scale_to_level)
    return with_findings(replace(suite, settings={"horizontal": horizontal}), _defects(measures))


def checked_as_listed(
    target: Target, catalogue: Catalogue, factors: np.ndarray, significance: float, scale_to_level: bool
) -> Suite:
    """The suite of all the records of a catalogue, judged on what that lists, and scaled by their `factors`."""
    records = catalogue.table.copy()
    amplitudes = [name for name in dict.fromkeys([target.given, *target.amplitudes]) if name in records]
    records[amplitudes] = records[amplitudes].mul(factors, axis=0)
    counts = {name: int(records[name].count()) for name in target.measures}
    suite = _judged(target, records, np.arange(len(records)), counts, significance, scale_to_level)
    found = [
        *((Rank.PROBLEM, words) for words in catalogue.problems),
        *((Rank.NOTE, words) for words in catalogue.notes),
        *provisos.of_catalogued_records(suite, "choose others"),
        *provisos.of_filters(records, target),
        (Rank.UNCHECKED, "whether the accelerograms are sound, distinct, and as the table says, for none was found"),
    ]
    for name in (name for name in target.measures if 0 < counts[name] < len(records) or name in target.durations):
        if (lacking := records[name].isna()).any():
            found.append((Rank.UNCHECKED, f"{name} of {provisos.names(records, lacking)}, which the table lacks"))
    return with_findings(replace(suite, settings={"horizontal": GEOMETRIC_MEAN}), found)


def _judged(
    target: Target,
    records: pd.DataFrame,
    stations: np.ndarray,
    components: Mapping[str, int],
    significance: float,
    scale_to_level: bool,
) -> Suite:
    """Some records' scores and findings. `components` counts those that give each measure."""
    found = list(_scale(records, target, stations, scale_to_level)) if target.amplitudes else []

    suite = judged(target, records, measure_weights(target), significance, stations)
    scores = suite.scores.assign(records=suite.scores["measure"].map(components))
    if unmeasured := [name for name in target.amplitudes if not components[name]]:
        found.append((Rank.UNCHECKED, f"{first_few(unmeasured, 4)}, as the records were not measured there"))
    if not target.amplitudes:
        found.append(
            (Rank.NOTE, "the target has no spectrum, so only durations are checked; `conditional --periods` adds one")
        )
        found.append((Rank.UNCHECKED, f"whether the records are scaled to the target's {target.given}"))
    if (count := scores["stations"].max()) < _FEW_STATIONS:
        found.append(
            (Rank.NOTE, f"the test passes almost any suite of under {_FEW_STATIONS} stations, and this has {count}")
        )
    found += [(Rank.PROBLEM, problem) for problem in suite.problems]
    suite = replace(suite, scores=scores, problems=[])
    compared = "rotd50" if len(unmeasured) < len(target.amplitudes) else None
    return with_findings(suite, [*found, *provisos.of_target(suite, compared)])


def of_stations(measures: xr.Dataset, traces: Sequence[Samples], single: bool) -> Iterator[Finding]:
    """What the samples and the pairing of some measured files show. With `single`, lone components are asked for."""
    files, numbers = measures["file"].values, measures["station"].values
    for file, samples in zip(files, traces, strict=True):
        yield from ((Rank.CAUTION, f"{file}: {words}") for words in abrupt_start(*samples))
    stations = pd.DataFrame({"record": files[np.unique(numbers, return_index=True)[1]]})
    by_station = {
        number: [traces[place] for place in np.flatnonzero(numbers == number).tolist()] for number in stations.index
    }
    for copy, first in repeated(by_station).items():
        same = f"{stations['record'][copy]} is the same record as {stations['record'][first]}"
        yield Rank.PROBLEM, f"{same}, so it is in the suite twice; keep one"
    for name, own in zip(stations["record"], by_station.values(), strict=True):
        if are_identical(own):
            yield Rank.PROBLEM, f"{name}: its two horizontals are the same trace; mend their files"
    if not single and (lone := np.bincount(numbers) == 1).any():
        rank = (
            Rank.CAUTION if lone.all() else Rank.PROBLEM
        )  # a whole suite of them is meant so; among pairs, it is a slip
        remedy = "give the other too, or judge single components with --horizontal each"
        yield rank, f"only one horizontal stands for the pair in {provisos.names(stations, lone)}; {remedy}"


def _defects(measures: xr.Dataset) -> Iterator[Finding]:
    names = measures["file"].values if "file" in measures.coords else [f"record {name}" for name in _names(measures)]
    parts = measures["component"].values if "component" in measures.coords else [""] * len(names)
    for place, (name, part) in enumerate(zip(names, parts, strict=True)):
        for defect in defects_of(measures.isel(record=place)):
            yield Rank.CAUTION, f"{name} ({part}): {defect}" if part else f"{name}: {defect}"


def _names(measures: xr.Dataset) -> np.ndarray:
    """A name for each component: that of its file if it has one, or else its label or its place."""
    if "file" not in measures.coords:
        return measures["record"].values.astype(str)
    return np.array([PurePath(str(file)).name for file in measures["file"].values])


def _scale(records: pd.DataFrame, target: Target, stations: np.ndarray, to_level: bool) -> Iterator[Finding]:
    """Scale the records' amplitudes to the level if that is asked for, and otherwise see whether they are at it."""
    factors = target.level / records[target.given]
    if records[target.amplitudes].isna().all(axis=None):
        return
    if factors.isna().any() and to_level:
        yield Rank.PROBLEM, f"{target.given} is not measured, so nothing shows that the records are scaled to it"
    elif factors.isna().any():
        yield Rank.UNCHECKED, f"whether the records are scaled to {target.given}, which is not measured"
    elif to_level:
        records.insert(1, "scale", factors)
        amplitudes = list(dict.fromkeys([target.given, *target.amplitudes]))
        records[amplitudes] = records[amplitudes].mul(factors, axis=0)
        yield Rank.NOTE, f"the records were scaled to the level, by {factors.min():.3g} to {factors.max():.3g}"
    else:
        amplitude = np.exp(np.average(np.log(records[target.given]), weights=shares(stations)))
        if words := provisos.off_level(target, amplitude):
            yield Rank.PROBLEM, f"{words}; give their factors with --scale, or ask for --scale-to-level"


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
    attrs: dict[str, object] = {"significance": suite.significance, "level": target.level}
    attrs |= {rank.value: "\n".join(getattr(suite, rank)) for rank in (Rank.PROBLEM, Rank.CAUTION, Rank.UNCHECKED)}
    return result.assign_attrs({**target.attrs, **attrs, **suite.settings})
