"""Reading and measuring the accelerograms of a chosen record, as they will be written."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.errors import HazdurError
from hazdur.records.batch import measure_files
from hazdur.records.flatfiles.accelerograms import Measurer
from hazdur.records.flatfiles.record_list import Shelf
from hazdur.records.formats.record import Record
from hazdur.records.formats.sources import RecordSource
from hazdur.records.measured import component_durations, defects_of, fractions_for, pair_amplitudes, periods_for
from hazdur.records.names import is_duration
from hazdur.records.processing import Processed
from hazdur.records.settings import Settings
from hazdur.records.spectra import rotated_spectra
from hazdur.records.units import GRAVITY, parse_units
from hazdur.suites.recorded import Recorded
from hazdur.suites.samples import abrupt_start
from hazdur.suites.suite import Trace

DIRECTIONS = ("h1", "h2", "v")
_LONGEST_LAG = 60.0  # s; components whose clocks differ by more do not share one


class _Component(NamedTuple):
    record: Record
    processed: Processed
    measures: xr.Dataset


def recorded(
    row: pd.Series, measures: Sequence[str], component: str, shelf: Shelf, measurer: Measurer
) -> Recorded | None:
    """The accelerograms of a catalogue's row, with any of the `measures` that they give; None if not found."""
    settings = replace(measurer.settings, fractions=fractions_for(measures), periods=periods_for(measures))
    named = [direction for direction in DIRECTIONS if row[f"file_{direction}"]]
    try:
        origins = {direction: own for direction in named if (own := _origin(row, direction, shelf, measurer))}
        if not origins.keys() - {"v"} or set(named) - {"v"} - origins.keys():
            return None
        components = _components(origins, settings, measurer)
    except HazdurError as error:
        return Recorded(failure=str(error))

    traces = _starting_together(components)
    horizontals = [own.measures.expand_dims("record") for direction, own in components.items() if direction != "v"]
    each = {name: np.array([_value(own, name) for own in horizontals]) for name in measures}
    each = {name: values for name, values in each.items() if (values > 0).all()}
    values = {name: float(np.exp(np.log(own).mean())) for name, own in each.items()}
    values |= _rotated(traces, [name for name in each if not is_duration(name)], component)
    defects = [
        f"{direction}: {words}"
        for direction, own in components.items()
        for words in [
            *defects_of(own.measures),
            *(abrupt_start(own.processed.trace, own.record.dt) if direction != "v" else ()),
        ]
    ]
    if "v" in named and "v" not in origins:
        defects.append(f"its vertical, {row['file_v']}, was not found, so it is not written")
    return Recorded(traces, values, each, [*defects, *_overruled(row, measurer)])


def _value(component: xr.Dataset, name: str) -> float:
    return (component_durations(component, name) if is_duration(name) else pair_amplitudes(component, name)).item()


def _origin(row: pd.Series, direction: str, shelf: Shelf, measurer: Measurer) -> tuple[RecordSource, int] | None:
    """A component's file, and its column there, or 0. What the row says of reading it outranks the options."""
    name = row[f"file_{direction}"]
    if name in measurer.origins and (row["measured"] == 1 or not row["folder"]):
        return measurer.origins[name]
    file = shelf.find(name, row["record"], row["folder"])
    dt = None if np.isnan(row["dt"]) else float(row["dt"])
    orientation = "vertical" if direction == "v" else "horizontal"
    return (RecordSource(file, dt, row["units"] or None, orientation), 0) if file else None


def _components(
    origins: dict[str, tuple[RecordSource, int]], settings: Settings, measurer: Measurer
) -> dict[str, _Component]:
    """Each direction's samples and measures. A file that is named for both horizontals may hold the two."""
    components = {}
    for direction, (source, column) in origins.items():
        taken: list[_Component] = []
        each = lambda *parts: taken.append(_Component(*parts))  # noqa: B023, E731
        batch = measure_files([replace(source, scale=None)], settings=settings, each=each, **measurer.reading)
        taken = [own for own in taken if column in (0, own.record.column)]
        if len(taken) == 2 and direction != "v" and origins.get("h1") == origins.get("h2"):
            taken = [taken[DIRECTIONS.index(direction)]]
        if len(taken) != 1:
            raise HazdurError("; ".join(batch.failures) or f"{source.path}: has {len(taken)} components, not one")
        if not np.isfinite(taken[0].measures["pga"]):
            raise HazdurError(f"{source.path}: is in {taken[0].record.units}, so it gives no acceleration in g")
        components[direction] = taken[0]
    return components


def _starting_together(components: dict[str, _Component]) -> list[Trace]:
    """The samples in g, with zeros in front of any that the clocks show to begin later."""
    starts = np.array([own.record.clock + own.processed.first * own.record.dt for own in components.values()])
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
    common = np.arange(0, max(own[-1] for own in times) + step / 2, step)
    first, second = (
        np.interp(common, own, trace.acceleration, right=0) for own, trace in zip(times, pair, strict=True)
    )
    median, largest = rotated_spectra(first, second, step, periods_for(amplitudes))
    return dict(zip(amplitudes, (largest if component == "rotd100" else median).tolist(), strict=True))


def _overruled(row: pd.Series, measurer: Measurer) -> list[str]:
    """A word on each option that the catalogue contradicts."""
    dt, units = measurer.reading.get("dt"), measurer.reading.get("units")
    words = []
    if dt and abs(row["dt"] / dt - 1) > 1e-3:
        words.append(f"the catalogue's time step of {row['dt']:g} s was used, not the {dt:g} s given")
    if units and row["units"] and parse_units(units).name != parse_units(row["units"]).name:
        words.append(f"the catalogue's units, {row['units']}, were used, not the {units} given")
    return words
