"""Records that the user has chosen, set against a target: as measured from their files, or as a flatfile lists them."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePath

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.arguments import numbers
from hazdur.base.errors import HazdurError, HazdurWarning, first_few
from hazdur.base.tables import Table
from hazdur.records import remarks
from hazdur.records.batch import measure_files
from hazdur.records.flatfiles import record_table
from hazdur.records.flatfiles.accelerograms import Measurer
from hazdur.records.flatfiles.flatfile import described, listing_of
from hazdur.records.flatfiles.reading import read_catalogue
from hazdur.records.flatfiles.record_list import TABLE_SUFFIXES, by_file, listed_sources, sources_of
from hazdur.records.flatfiles.record_table import duration_columns, read_record_table, texts
from hazdur.records.formats.record import Record, RecordSource
from hazdur.records.horizontals import by_station, geometric_means, numbered, shares
from hazdur.records.measured import (
    component_durations,
    defects_of,
    fractions_for,
    horizontal_for,
    pair_amplitudes,
    periods_for,
    variable_of,
)
from hazdur.records.request import EACH, GEOMETRIC_MEAN, ROTD50, MeasureOptions, ReadingOptions
from hazdur.records.units import GRAVITY, parse_units
from hazdur.suites import findings
from hazdur.suites.accelerograms import Samples, abrupt_start, are_identical, duplicates_among
from hazdur.suites.min_mean import of_min_mean
from hazdur.suites.request import CheckOptions, CheckRequest, path_list
from hazdur.suites.result import Finding, Severity, Suite, Trace, with_findings
from hazdur.suites.scores import measure_weights, scored_suite
from hazdur.suites.target import Target

_FEW_STATIONS = 5
# What a table may say of a component, and how a station's two combine.
_FACTS = {"kind": "max", "late_trigger": "max", "longest_period": "min", "magnitude": "max", "distance": "max"}


def check_files(target: Target, request: CheckRequest) -> Suite:
    """Measure the user's accelerograms, and test them. A flatfile without its accelerograms is tested as it stands."""
    direction = target.attrs["component"]
    horizontal = horizontal_for(target.attrs, request.horizontal)
    periods = periods_for([target.given, *target.amplitudes]) if target.amplitudes else []
    fractions = fractions_for(target.durations)
    options = MeasureOptions.of(request, motion=target.attrs["motion"], fractions=fractions, periods=periods)
    paths, scales = path_list(request.files), numbers("scale", request.scale)
    is_processed = any([request.remove_mean, request.detrend, request.band_pass])
    is_windowed = any([request.start, request.end, request.auto_window])
    needs_samples = direction != "horizontal" or request.horizontal or is_processed or is_windowed
    if not needs_samples and (table := _without_accelerograms(paths, target)):
        return _check_flatfile(target, table, scales, request)

    sources = [source for source in _sources(paths, scales) if source.orientation in ("", direction)]
    read: list[tuple[Record, np.ndarray]] = []
    batch = measure_files(
        sources,
        request,
        options,
        keep=direction,
        rotd50=horizontal == ROTD50 or bool(periods),
        each=lambda record, processed, _: read.append((record, processed.trace)),
    )
    if batch.failures:  # a test of what is left would not be a test of the suite
        raise HazdurError("; ".join(batch.failures))
    measures = batch.measures
    if not measures.sizes["record"]:
        raise HazdurError(f"the target is for {direction} motion, but no record is {direction}; give those components")
    if measures[variable_of(target.durations[0])].isnull().all():
        raise HazdurError(f"no record gives {target.durations[0]}; check their units, length and time step")

    suite = check_measures(target, measures, request)
    notes = remarks.on_reading(batch, horizontal, direction)
    taken_as = horizontal if direction == "horizontal" else direction
    suite = replace(suite, notes=[*notes, *suite.notes], settings={"horizontal": taken_as})
    traces = [(values, record.dt) for record, values in read]
    suite = replace(suite, checked_traces=list(_in_g(read, suite.records, measures, direction)))
    facts = _facts(paths, [sources[index] for index in measures["source"].values], measures)
    if (facts["kind"] != "").any():
        kinds = facts["kind"][measures["station"].values[suite.records.index]].to_numpy()
        suite = replace(suite, records=suite.records.assign(kind=kinds))
    more = [
        *findings.of_far_records(suite, facts, "see that they suit the site"),
        *_of_stations(measures, traces, single=direction == "vertical" or horizontal == EACH),
        *findings.of_late_triggers(facts, "choose others"),
        *findings.of_filters(facts, target),
        *findings.of_kinds(suite, facts["kind"], request.any_kind),
    ]
    return with_findings(suite, more)


def _in_g(
    read: Sequence[tuple[Record, np.ndarray]], records: pd.DataFrame, measures: xr.Dataset, orientation: str
) -> Iterator[Trace]:
    """The accelerations that were `read`, as they were judged, each under its row among the `records`."""
    stations = measures["station"].values
    for place, (record, values) in enumerate(read):
        first, *_ = np.flatnonzero(stations == stations[place])
        row = records.index.get_indexer(pd.Index([place if place in records.index else first]))[0]
        units = parse_units(record.units)
        if row >= 0 and units.motion == "acceleration" and np.isfinite(units.scale):
            scale = records["scale"].iloc[row] if "scale" in records else 1.0
            direction = "v" if orientation == "vertical" else "h1" if place == first else "h2"
            yield Trace(int(row), direction, scale * values * units.scale / GRAVITY, record.dt, record.file)


def check_measures(target: Target, measures: xr.Dataset, options: CheckOptions) -> Suite:
    """Test some measured components. The index of the suite's records is each one's position in `measures`."""
    horizontal = horizontal_for(target.attrs, options.horizontal)
    labels = measures["station"].values if "station" in measures.coords else np.arange(measures.sizes["record"])
    stations = numbered(labels.tolist())
    columns, components = {}, {}
    for name in target.durations:
        observed = component_durations(measures, name)
        components[name] = int(observed.notnull().sum())
        first, combined = by_station(observed, measures, variable_of(name), stations, horizontal)
        columns[name] = combined.values
    for name in [target.given, *target.amplitudes] if target.amplitudes else ():
        values = pair_amplitudes(measures, name, target.component)
        components[name] = int(np.isfinite(values).sum())
        columns[name] = values if horizontal == EACH else geometric_means(values, stations)[1]
    records = pd.DataFrame({"record": _names(measures)[first], **columns}, index=first)
    suite = _scored(target, records, stations[first], components, options)
    return with_findings(replace(suite, settings={"horizontal": horizontal}), _defects(measures))


def _check_flatfile(target: Target, table: Table, scales: list[float], request: CheckRequest) -> Suite:
    """Test the records of a flatfile on the values that it lists, with the user's factors in place of its own."""
    measures = list(dict.fromkeys([*target.measures, target.given])) if target.amplitudes else target.measures
    measurer = Measurer(MeasureOptions(), ReadingOptions())
    catalogue = read_catalogue([Path(table.source)], measures, target.component, measurer)
    records = catalogue.table.copy()
    factors = records["record"].map(_factors_by_record(table, scales)).fillna(1.0).to_numpy()
    amplitudes = [name for name in dict.fromkeys([target.given, *target.amplitudes]) if name in records]
    records[amplitudes] = records[amplitudes].mul(factors, axis=0)
    counts = {name: int(records[name].count()) for name in target.measures}
    suite = _scored(target, records, np.arange(len(records)), counts, request)

    problems = list(catalogue.problems)
    if (repeats := len(table) - len(records)) and len(set(record_table.components(table))) == 1:
        twice = f"{repeats} of its rows repeat another, so a record is in the suite twice"
        problems.append(f"{table.source}: {twice}; keep one")
    unseen = "whether the accelerograms are sound, distinct, and as the table says, for none was found"
    more = [
        *((Severity.PROBLEM, words) for words in problems),
        *((Severity.NOTE, words) for words in catalogue.notes),
        *findings.of_catalogued_records(suite, "choose others"),
        *findings.of_filters(records, target),
        *findings.of_far_records(suite, records, "see that they suit the site"),
        (Severity.UNCHECKED, unseen),
    ]
    for name in (name for name in target.measures if 0 < counts[name] < len(records) or name in target.durations):
        if (lacking := records[name].isna()).any():
            more.append((Severity.UNCHECKED, f"{name} of {findings.names(records, lacking)}, which the table lacks"))
    more += findings.of_kinds(suite, records["kind"], request.any_kind)
    return with_findings(replace(suite, settings={"horizontal": GEOMETRIC_MEAN}), more)


def _factors_by_record(table: Table, scales: list[float]) -> dict[str, float]:
    names = listing_of(table, [], "rotd50").table["record"]
    if len(scales) not in (0, 1, len(table)):
        raise HazdurError(f"--scale has {len(scales)} factors for {len(table)} rows; give one, or one for each")
    by_row = np.resize(scales, len(table)) if scales else np.nan_to_num(record_table.numbers(table, "scale"), nan=1.0)
    if not (by_row > 0).all():
        raise HazdurError(f"{table.source}: a scale factor is {by_row.min():g}; give factors above 0")
    return dict(zip(names, by_row, strict=True))


def _without_accelerograms(paths: Sequence[Path], target: Target) -> Table | None:
    """The one table among `paths`, if it lists the target's duration and none of its accelerograms is there."""
    if len(paths) != 1 or paths[0].suffix.lower() not in TABLE_SUFFIXES:
        return None
    try:
        table = read_record_table(paths[0])
    except HazdurError:  # reading it as an accelerogram will say what is wrong
        return None
    if "file" in table or target.durations[0] not in duration_columns(table) or "DBRACKET" in target.durations:
        return None
    has_files = texts(table, "file_h1").any() and texts(by_file(table), "found at").any()
    return None if has_files else table


def _sources(files: list[Path], scales: list[float]) -> list[RecordSource]:
    """The suite's files, each once, with the user's factors in place of any that a list gives."""
    if len(scales) not in (0, 1, len(files)):
        raise HazdurError(f"--scale has {len(scales)} factors for {len(files)} files; give one, or one for each")
    if len(scales) > 1:
        scaled = zip(files, scales, strict=True)
        sources = [replace(source, scale=factor) for file, factor in scaled for source in sources_of([file])]
    elif scales:
        sources = [replace(source, scale=scales[0]) for source in sources_of(files)]
    else:
        sources = sources_of(files, scale_downloads=True)
    different = list(dict.fromkeys(sources))
    if len(different) < len(sources):
        message = f"{len(sources) - len(different)} files were given twice, and are counted once"
        warnings.warn(message, HazdurWarning, stacklevel=3)
    return different


def _facts(paths: Sequence[Path], sources: Sequence[RecordSource], measures: xr.Dataset) -> pd.DataFrame:
    """For each station: its first file as its `record`, and what any table says of it."""
    listed: dict[RecordSource, tuple[str | float, ...]] = {}
    for path in (path for path in paths if sources_of([path], scale_downloads=True) != [RecordSource(path)]):
        with suppress(HazdurError):  # a folder with several searches has no one table
            table = by_file(read_record_table(path))
            rows = described(table)[list(_FACTS)].itertuples(index=False)
            listed |= {
                replace(source, scale=None): row for source, row in zip(listed_sources(table), rows, strict=True)
            }
    rows = [listed.get(replace(source, scale=None), ("", *[np.nan] * (len(_FACTS) - 1))) for source in sources]
    components = pd.DataFrame(rows, columns=list(_FACTS)).assign(record=measures["file"].values)
    return components.groupby(measures["station"].values).agg({"record": "first", **_FACTS})


def _scored(
    target: Target,
    records: pd.DataFrame,
    stations: np.ndarray,
    components: Mapping[str, int],
    options: CheckOptions,
) -> Suite:
    """Some records' scores and findings. `components` counts those that give each measure."""
    more = list(_scale(records, target, stations, options.scale_to_level)) if target.amplitudes else []

    suite = scored_suite(target, records, measure_weights(target), options.significance, stations)
    scores = suite.scores.assign(records=suite.scores["measure"].map(components))
    if unmeasured := [name for name in target.amplitudes if not components[name]]:
        more.append((Severity.UNCHECKED, f"{first_few(unmeasured, 4)}, as the records were not measured there"))
    if not target.amplitudes:
        more.append(
            (
                Severity.NOTE,
                "the target has no spectrum, so only durations are checked; `conditional --periods` adds one",
            )
        )
        more.append((Severity.UNCHECKED, f"whether the records are scaled to the target's {target.given}"))
    if (count := scores["stations"].max()) < _FEW_STATIONS:
        more.append(
            (Severity.NOTE, f"the test passes almost any suite of under {_FEW_STATIONS} stations, and this has {count}")
        )
    more += [(Severity.PROBLEM, problem) for problem in suite.problems]
    suite = replace(suite, scores=scores, problems=[])
    compared = target.component if len(unmeasured) < len(target.amplitudes) else None
    return with_findings(suite, [*more, *of_min_mean(records, target), *findings.of_target(suite, compared)])


def _scale(records: pd.DataFrame, target: Target, stations: np.ndarray, to_level: bool) -> Iterator[Finding]:
    """Scale the records' amplitudes to the level if that is asked for, and otherwise see whether they are at it."""
    factors = target.level / records[target.given]
    if records[target.amplitudes].isna().all(axis=None) or not (target.scaled_to_level or to_level):
        return
    if factors.isna().any() and to_level:
        yield Severity.PROBLEM, f"{target.given} is not measured, so nothing shows that the records are scaled to it"
    elif factors.isna().any():
        yield Severity.UNCHECKED, f"whether the records are scaled to {target.given}, which is not measured"
    elif to_level:
        records.insert(1, "scale", factors)
        amplitudes = list(dict.fromkeys([target.given, *target.amplitudes]))
        records[amplitudes] = records[amplitudes].mul(factors, axis=0)
        yield Severity.NOTE, f"the records were scaled to the level, by {factors.min():.3g} to {factors.max():.3g}"
    else:
        amplitude = np.exp(np.average(np.log(records[target.given]), weights=shares(stations)))
        if words := findings.off_level(target, amplitude):
            yield Severity.PROBLEM, f"{words}; give their factors with --scale, or ask for --scale-to-level"


def _of_stations(measures: xr.Dataset, traces: Sequence[Samples], single: bool) -> Iterator[Finding]:
    """What the samples and the pairing of some measured files show. With `single`, lone components are asked for."""
    files, numbers = measures["file"].values, measures["station"].values
    for file, samples in zip(files, traces, strict=True):
        yield from ((Severity.CAUTION, f"{file}: {words}") for words in abrupt_start(*samples))
    stations = pd.DataFrame({"record": files[np.unique(numbers, return_index=True)[1]]})
    by_station = {
        number: [traces[index] for index in np.flatnonzero(numbers == number).tolist()] for number in stations.index
    }
    for copy, first in duplicates_among(by_station).items():
        same = f"{stations['record'][copy]} is the same record as {stations['record'][first]}"
        yield Severity.PROBLEM, f"{same}, so it is in the suite twice; keep one"
    for name, horizontals in zip(stations["record"], by_station.values(), strict=True):
        if are_identical(horizontals):
            yield Severity.PROBLEM, f"{name}: its two horizontals are the same trace; mend their files"
    if not single and (lone := np.bincount(numbers) == 1).any():
        # A whole suite of single horizontals is probably meant. One among pairs is a slip.
        severity = Severity.CAUTION if lone.all() else Severity.PROBLEM
        remedy = "give the other too, or judge single components with --horizontal each"
        yield severity, f"only one horizontal stands for the pair in {findings.names(stations, lone)}; {remedy}"


def _defects(measures: xr.Dataset) -> Iterator[Finding]:
    names = measures["file"].values if "file" in measures.coords else [f"record {name}" for name in _names(measures)]
    components = measures["component"].values if "component" in measures.coords else [""] * len(names)
    for index, (name, component) in enumerate(zip(names, components, strict=True)):
        for defect in defects_of(measures.isel(record=index)):
            yield Severity.CAUTION, f"{name} ({component}): {defect}" if component else f"{name}: {defect}"


def _names(measures: xr.Dataset) -> np.ndarray:
    """A name for each component: that of its file if it has one, or else its label or its place."""
    if "file" not in measures.coords:
        return measures["record"].values.astype(str)
    return np.array([PurePath(str(file)).name for file in measures["file"].values])
