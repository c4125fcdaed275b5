"""A suite's accelerograms: reading and measuring those of chosen records, and what their samples show.

What is measured takes the place of what a catalogue lists. The samples also show, whatever a table says, a record that
is in the suite twice, and one whose recording began late.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import fft

from hazdur.base.errors import HazdurError, first_few
from hazdur.records.batch import measure_files
from hazdur.records.broadband import energy_buildup, significant_duration
from hazdur.records.flatfiles.accelerograms import Measurer
from hazdur.records.flatfiles.record_list import AccelerogramFinder
from hazdur.records.formats.record import Record, RecordSource
from hazdur.records.measured import component_durations, defects_of, fractions_for, pair_amplitudes, periods_for
from hazdur.records.names import is_duration, units_of
from hazdur.records.processing import Processed
from hazdur.records.request import MeasureOptions
from hazdur.records.spectra import rotated_spectra
from hazdur.records.units import GRAVITY, parse_units
from hazdur.suites.findings import off_level
from hazdur.suites.request import Range
from hazdur.suites.result import Finding, Severity, Trace
from hazdur.suites.target import Target
from hazdur.suites.verticals import Verticals

Samples = tuple[np.ndarray, float]  # a component's accelerations, and their time step (s)
_DIRECTIONS = ("h1", "h2", "v")
_LONGEST_LAG = 60.0  # s; components whose clocks differ by more do not share one
# Ratios between a file's value and the catalogue's. These limits are this project's own.
_WORTH_NAMING = 1.1
_CONTRADICTS = 1.25  # for a duration, or the amplitude that a record is scaled by
_CONTRADICTS_LOOSELY = 2.0  # for other periods, which may be interpolated or filtered otherwise; or for one horizontal
_ROUNDING = 0.15  # s; catalogues may give durations to a tenth
# When two traces count as the same, and when one began late. These limits are ours too.
_SAME_OUTLINE = 0.15  # in ln units; only traces that agree so well in D5-75, D5-95 and peak factor are compared
_SAME_SHAPE = 0.98  # their correlation at the best lag
_IDENTICAL = 0.999  # for a station's two horizontals, which polarised waves may make alike
_LAGS_IN_A_STEP = 4
_ABRUPT = 0.8  # the r.m.s. of the first second over that of the strong phase, D5-75


@dataclass(frozen=True)
class Accelerograms:
    """A record's accelerograms as they were recorded, in g, and what was measured of them. None is scaled.

    `values` has each measure of the pair, and `each` that of each horizontal. `failure` says why there are no traces.
    """

    traces: Sequence[Trace] = ()
    values: Mapping[str, float] = field(default_factory=dict)
    each: Mapping[str, np.ndarray] = field(default_factory=dict)
    defects: Sequence[str] = ()
    failure: str = ""

    @property
    def horizontals(self) -> list[Samples]:
        return [(trace.acceleration, trace.dt) for trace in self.traces if trace.direction != "v"]

    @property
    def has_vertical(self) -> bool:
        return any(trace.direction == "v" for trace in self.traces)


class _Component(NamedTuple):
    record: Record
    processed: Processed
    measures: xr.Dataset


def read_accelerograms(
    row: pd.Series,
    measures: Sequence[str],
    component: str,
    finder: AccelerogramFinder,
    measurer: Measurer,
    verticals: Verticals,
) -> Accelerograms | None:
    """The accelerograms of a catalogue's row, with any of the `measures` that they give; None if they are not found.

    A duration is the geometric mean of the two horizontals', and an amplitude is their RotD50 or RotD100.
    """
    options = replace(measurer.options, fractions=fractions_for(measures), periods=periods_for(measures))
    named = [direction for direction in _DIRECTIONS if row[f"file_{direction}"]]
    try:
        origins = {direction: origin for direction in named if (origin := _origin(row, direction, finder, measurer))}
        if not origins.keys() - {"v"} or set(named) - {"v"} - origins.keys():
            return None
        components = _components(origins, options, measurer)
    except HazdurError as error:
        return Accelerograms(failure=str(error))

    if not row["file_v"]:
        first = next(iter(origins))
        components |= _vertical(origins[first][0], components[first].record, verticals, options, measurer)
    traces = _starting_together(components)
    horizontals = [one.measures.expand_dims("record") for direction, one in components.items() if direction != "v"]
    each = {name: np.array([_value(horizontal, name) for horizontal in horizontals]) for name in measures}
    each = {name: pair for name, pair in each.items() if (pair > 0).all()}
    values = {name: float(np.exp(np.log(pair).mean())) for name, pair in each.items()}
    values |= _rotated(traces, [name for name in each if not is_duration(name)], component)
    defects = []
    for direction, (record, processed, measured) in components.items():
        late = abrupt_start(processed.trace, record.dt) if direction != "v" else []
        defects += [f"{direction}: {words}" for words in [*defects_of(measured), *late]]
    if "v" in named and "v" not in origins:
        defects.append(f"its vertical, {row['file_v']}, was not found, so it is not written")
    return Accelerograms(traces, values, each, [*defects, *_overruled(row, measurer)])


def _value(component: xr.Dataset, name: str) -> float:
    return (component_durations(component, name) if is_duration(name) else pair_amplitudes(component, name)).item()


def _origin(
    row: pd.Series, direction: str, finder: AccelerogramFinder, measurer: Measurer
) -> tuple[RecordSource, int] | None:
    """A component's file, and its column there, or 0. What the row says of reading it outranks the options."""
    name = row[f"file_{direction}"]
    if name in measurer.origins and (row["measured"] == 1 or not row["folder"]):
        return measurer.origins[name]
    file = finder.find(name, row["record"], row["folder"])
    dt = None if np.isnan(row["dt"]) else float(row["dt"])
    orientation = "vertical" if direction == "v" else "horizontal"
    return (RecordSource(file, dt, row["units"] or None, orientation), 0) if file else None


def _components(
    origins: dict[str, tuple[RecordSource, int]], options: MeasureOptions, measurer: Measurer
) -> dict[str, _Component]:
    """Each direction's samples and measures. A file that is named for both horizontals may hold the two."""
    components = {}
    for direction, (source, column) in origins.items():
        taken: list[_Component] = []
        each = lambda *fields: taken.append(_Component(*fields))  # noqa: B023, E731
        batch = measure_files([replace(source, scale=None)], measurer.reading, options, each=each)
        taken = [one for one in taken if column in (0, one.record.column)]
        if len(taken) == 2 and direction != "v" and origins.get("h1") == origins.get("h2"):
            taken = [taken[_DIRECTIONS.index(direction)]]
        if len(taken) != 1:
            raise HazdurError("; ".join(batch.failures) or f"{source.path}: has {len(taken)} components, not one")
        if not np.isfinite(taken[0].measures["pga"]):
            raise HazdurError(f"{source.path}: is in {taken[0].record.units}, so it gives no acceleration in g")
        components[direction] = taken[0]
    return components


def _vertical(
    source: RecordSource, horizontal: Record, verticals: Verticals, options: MeasureOptions, measurer: Measurer
) -> dict[str, _Component]:
    """The vertical of a horizontal's recording, from its own file or else another; nothing unless there is just one."""

    def read(one: RecordSource) -> list[_Component]:
        taken: list[_Component] = []
        measure_files([one], measurer.reading, options, keep="", each=lambda *fields: taken.append(_Component(*fields)))
        return [component for component in taken if np.isfinite(component.measures["pga"])]

    own = read(replace(source, orientation="vertical", column=None, scale=None))
    found = [one for one in own if one.record.orientation == "vertical" and one.record.column != horizontal.column]
    found = found or [one for other in dict.fromkeys(verticals.beside(source)) for one in read(other)]
    found = [one for one in found if one.record.recording in ("", horizontal.recording or one.record.recording)]
    return {"v": found[0]} if len(found) == 1 else {}


def _starting_together(components: dict[str, _Component]) -> list[Trace]:
    """The samples in g, with zeros in front of any that the clocks show to begin later."""
    starts = np.array([one.record.clock + one.processed.first * one.record.dt for one in components.values()])
    lags = np.nan_to_num(starts - starts.min())
    if lags.max() > _LONGEST_LAG:
        lags[:] = 0
    traces = []
    for (direction, (record, processed, _)), lag in zip(components.items(), lags, strict=True):
        in_g = processed.trace * parse_units(record.units).scale / GRAVITY
        traces.append(Trace(0, direction, np.pad(in_g, (round(lag / record.dt), 0)), record.dt, record.file))
    return traces


def _rotated(traces: Sequence[Trace], amplitudes: Sequence[str], component: str) -> dict[str, float]:
    """A pair's amplitudes as "rotd50" or "rotd100". One horizontal has none."""
    pair = [trace for trace in traces if trace.direction != "v"]
    if len(pair) < 2 or not amplitudes:
        return {}
    step = min(trace.dt for trace in pair)
    times = [np.arange(len(trace.acceleration)) * trace.dt for trace in pair]
    common = np.arange(0, max(time[-1] for time in times) + step / 2, step)
    first, second = (
        np.interp(common, time, trace.acceleration, right=0) for time, trace in zip(times, pair, strict=True)
    )
    median, largest = rotated_spectra(first, second, step, periods_for(amplitudes))
    return dict(zip(amplitudes, (largest if component == "rotd100" else median).tolist(), strict=True))


def _overruled(row: pd.Series, measurer: Measurer) -> list[str]:
    """A word on each option that the catalogue contradicts."""
    dt, units = measurer.reading.dt, measurer.reading.units
    words = []
    if dt and abs(row["dt"] / dt - 1) > 1e-3:
        words.append(f"the catalogue's time step of {row['dt']:g} s was used, not the {dt:g} s given")
    if units and row["units"] and parse_units(units).name != parse_units(row["units"]).name:
        words.append(f"the catalogue's units, {row['units']}, were used, not the {units} given")
    return words


def as_measured(
    listed: pd.DataFrame, accelerograms: Mapping[int, Accelerograms], target: Target, scales: Range
) -> pd.DataFrame:
    """The scaled records, with the measures of their accelerograms wherever those could be read.

    Files that agree with the catalogue are scaled to the level by their own amplitude, within the `scales` allowed.
    """
    records = listed.assign(measured=0.0)
    for row, files in accelerograms.items():
        if not files.traces:
            continue
        if (
            target.scaled_to_level
            and target.given in files.values
            and not _differences(listed.loc[row], files, target)[0]
        ):
            allowed = [*scales, listed["scale"][row]]  # a kept record may be outside them already
            records.loc[row, "scale"] = np.clip(target.level / files.values[target.given], min(allowed), max(allowed))
        for name, value in files.values.items():
            records.loc[row, name] = value * (1.0 if is_duration(name) else records["scale"][row])
        records.loc[row, ["measured", "horizontals"]] = 1.0, len(files.horizontals)
        records.loc[row, ["component", "duration_component"]] = ""
        records.loc[row, "defects"] = " | ".join(files.defects)
        if files.has_vertical and not listed["file_v"][row]:
            records.loc[row, "file_v"] = files.traces[-1].file
    return records


def of_accelerograms(
    target: Target, listed: pd.DataFrame, records: pd.DataFrame, accelerograms: Mapping[int, Accelerograms]
) -> Iterator[Finding]:
    """What reading the files showed. The chosen records are `listed` by the catalogue, and `records` as measured."""
    listed = listed.loc[records.index]
    if lacking := listed["record"][~listed.index.isin(list(accelerograms))].tolist():
        which = first_few(lacking, 6) if accelerograms else "the records"
        remedy = "download them, and name their folder with --accelerograms"
        yield Severity.NOTE, f"the accelerograms of {which} were not found; {remedy}"
        yield Severity.UNCHECKED, f"whether the accelerograms of {which} are sound, distinct, and as the catalogue says"
    read = {row: accelerograms[row] for row in listed.index if row in accelerograms}
    if flat := [listed["record"][row] for row, files in read.items() if files.traces and not files.has_vertical]:
        yield Severity.NOTE, f"no vertical was found for {first_few(flat, 6)}; name each in a column file_v"
    if any(files.has_vertical for files in read.values()):
        yield Severity.NOTE, "verticals have the scale of their horizontals, and are matched to no spectrum"
    if read and target.scaled_to_level and (words := off_level(target, np.exp(np.log(records[target.given]).mean()))):
        yield Severity.PROBLEM, f"as measured, {words}"
    if read and target.scaled_to_level and target.given == "PGV":
        yield Severity.UNCHECKED, "the records' PGV, which is not measured, so their scales rest on the catalogue's"
    for row, files in read.items():
        record = listed.loc[row]
        if files.failure:
            yield Severity.PROBLEM, f"record {record['record']} is not written: {files.failure}"
        elif are_identical(files.horizontals):
            yield (
                Severity.PROBLEM,
                f"record {record['record']}: its two horizontals are the same trace; mend their files",
            )
        contradicting, differing = _differences(record, files, target)
        start = f"record {record['record']}: its files give {first_few([*contradicting, *differing], 3)}"
        if contradicting:
            remedy = "check their units and time step, and that they are this record's and are not scaled already"
            yield Severity.PROBLEM, f"{start}; {remedy}"
        elif differing:
            yield Severity.NOTE, f"{start}; the files are followed"


def _differences(record: pd.Series, files: Accelerograms, target: Target) -> tuple[list[str], list[str]]:
    """In words, the measures which show that the files are not the record that is listed, and others that differ."""
    contradicting: list[str] = []
    differing = []
    for name, measured in files.values.items():
        listed = record[name] / (1.0 if is_duration(name) else record["scale"])
        if _within(listed, [measured], _WORTH_NAMING) or (is_duration(name) and abs(listed - measured) < _ROUNDING):
            continue
        unit = units_of(name)
        words = f"{measured / listed:.3g} times the catalogue's {name} ({measured:.3g} {unit} for {listed:.3g} {unit})"
        each = files.each[name]
        # A catalogue may list either horizontal's duration, or their geometric mean for RotD50.
        possible = [measured, *each] if is_duration(name) else [measured, np.exp(np.log(each).mean())]
        is_firm = len(each) == 2 and (is_duration(name) or name == target.given)
        if _within(listed, possible, _CONTRADICTS if is_firm else _CONTRADICTS_LOOSELY):
            differing.append(words)
        else:
            contradicting.insert(0 if name == target.given else len(contradicting), words)
    return contradicting, differing


def _within(value: float, possible: Sequence[float], factor: float) -> bool:
    """Whether a value is within a factor of the range of some others. One that is not known contradicts nothing."""
    return not (value < min(possible) / factor or value > max(possible) * factor)


def duplicates_among(records: Mapping[int, Sequence[Samples]]) -> dict[int, int]:
    """For each record that shares a component with an earlier one, at any scale, sign or time step: that one."""
    owners = np.array([number for number, components in records.items() for _ in components])
    traces = [samples for components in records.values() for samples in components]
    outlines = np.log([_outline(*samples) for samples in traces])
    copies: dict[int, int] = {}
    for place, owner in enumerate(owners.tolist()):
        alike = (np.abs(outlines[:place] - outlines[place]) < _SAME_OUTLINE).all(axis=1)
        for earlier in np.flatnonzero(alike & (owners[:place] != owner)):
            if owner not in copies and owners[earlier] not in copies and _are_one(traces[earlier], traces[place]):
                copies[owner] = int(owners[earlier])
    return copies


def are_identical(horizontals: Sequence[Samples]) -> bool:
    """Whether a station's two horizontals are one trace, but for a factor."""
    if len(horizontals) != 2 or len(horizontals[0][0]) != len(horizontals[1][0]):
        return False
    return bool(abs(np.corrcoef(horizontals[0][0], horizontals[1][0])[0, 1]) > _IDENTICAL)


def abrupt_start(values: np.ndarray, dt: float) -> list[str]:
    """A warning, if a trace is already shaking strongly when it begins."""
    buildup = energy_buildup(values - values.mean(), dt)
    share = buildup[min(round(1 / dt), len(buildup) - 1)] / buildup[-1]
    if share * significant_duration(buildup, dt, 0.05, 0.75) / 0.7 < _ABRUPT**2:
        return []
    return [
        f"the record begins in strong shaking ({share:.0%} of its energy arrives in its first second), "
        "so it was probably triggered late, and the durations are too short"
    ]


def _are_one(first: Samples, second: Samples) -> bool:
    """Whether two traces are one: their cross-correlation is near 1 or -1 at some lag."""
    step = max(first[1], second[1])
    one, other = (_standard(values, dt, step) for values, dt in (first, second))
    size = fft.next_fast_len(len(one) + len(other), real=True)
    correlations = fft.irfft(fft.rfft(one, size) * fft.rfft(other, size).conj(), _LAGS_IN_A_STEP * size)
    return bool(_LAGS_IN_A_STEP * np.abs(correlations).max() > _SAME_SHAPE)


def _outline(values: np.ndarray, dt: float) -> list[float]:
    """D5-75, D5-95, and the peak over the root of the energy. None of them changes as a trace is scaled."""
    centred = values - values.mean()
    buildup = energy_buildup(centred, dt)
    durations = [significant_duration(buildup, dt, 0.05, end) + dt for end in (0.75, 0.95)]
    return [*durations, np.abs(centred).max() / np.sqrt(buildup[-1])]


def _standard(values: np.ndarray, dt: float, step: float) -> np.ndarray:
    """A trace at another time step, with no mean and an energy of 1."""
    times = np.arange(len(values)) * dt
    values = np.interp(np.arange(0, times[-1] + dt / 2, step), times, values - values.mean())
    return values / np.linalg.norm(values)
