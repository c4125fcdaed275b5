"""For `record_residuals`: the rows of a flatfile, or the accelerograms of a list, set against one model."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base.errors import HazdurError
from hazdur.base.listener import Listener
from hazdur.base.names import percentages
from hazdur.base.tables import Table
from hazdur.models.model import Model
from hazdur.records.batch import measure_files
from hazdur.records.formats import remarks
from hazdur.records.horizontals import horizontal_of
from hazdur.records.request import EACH, ROTD50, MeasureOptions, ReadingOptions
from hazdur.records.residuals.comparison import measured_name, residuals
from hazdur.records.residuals.table import read_flatfile, read_record_list

MOST_ALIKE = 10  # failures of one kind that are told; the rest are counted


@dataclass(frozen=True)
class Treatment:
    """How the records are to be read, processed and paired."""

    component: str | None
    horizontal: str | None
    complete_only: bool
    settings: MeasureOptions
    reading: ReadingOptions


@dataclass(frozen=True)
class Comparison:
    """A result of `hazdur.residuals`, if any row could be used, with what it was made from."""

    result: xr.Dataset | None
    observed: xr.Dataset | xr.DataArray
    inputs: dict[str, Any]
    details: xr.Dataset
    what: str
    failures: list[str]


def compare_flatfile(table: Table, model: Model, treatment: Treatment, listener: Listener) -> Comparison:
    """Durations that are already measured."""
    if (
        treatment.complete_only
        or treatment.horizontal
        or treatment.settings != MeasureOptions(motion=treatment.settings.motion)
    ):
        raise HazdurError(
            f"{table.source}: is a flatfile, which has no traces to process or pair; leave those options out"
        )
    rows = read_flatfile(table, model, component=treatment.component)
    for note in rows.notes:
        listener.note(note)
    observed = rows.observed.assign_coords(record=np.arange(len(rows.observed)))
    result = residuals(observed, model, event=rows.events, horizontal=EACH, **rows.inputs)
    details = _details(rows.inputs).assign_coords(orientation=("record", rows.inputs["component"]))
    return Comparison(
        result.assign_attrs(horizontal="as in the flatfile"), observed, rows.inputs, details, "records", []
    )


def compare_records(table: Table, model: Model, treatment: Treatment, listener: Listener) -> Comparison:
    """Accelerograms, measured in the model's own definition and component."""
    name = measured_name(model)
    if treatment.complete_only and name != "duration":
        raise HazdurError(f"--complete-only is for channels, and {model.name} has none; leave it out")
    keep = treatment.component or ("" if name == "duration" else "horizontal")
    horizontal = treatment.horizontal or horizontal_of(model.horizontal_component, model.measure.imt)
    span = percentages(name)
    settings = replace(treatment.settings, fractions=[(span[0] / 100, span[1] / 100)] if span else [])

    listed = read_record_list(table, model, component=keep or None)
    if any(source.scale not in (None, 1) for source in listed.sources):
        listener.note("the scale factors are not applied, since a model is tested on records as they were recorded")
    sources = [replace(source, scale=None) for source in listed.sources]
    batch = measure_files(sources, settings=settings, keep=keep, rotd50=horizontal == ROTD50, **vars(treatment.reading))
    failures = listed.failures + batch.failures
    listener.failures(list(remarks.grouped(failures, MOST_ALIKE)))
    for note in remarks.left_out(batch):
        listener.note(note)
    measures = batch.measures.assign_coords(record=np.arange(batch.measures.sizes["record"]))
    if not measures.sizes["record"]:
        return Comparison(None, measures, {}, xr.Dataset(), "components", failures)
    for caveat in remarks.grouped(remarks.caveats(batch), most=1):
        listener.warning(caveat)
    for note in remarks.processing(measures):
        listener.note(note)

    if treatment.complete_only:
        measures = measures.assign(duration=measures.duration.where(~measures.still_rising))
    rows = measures.source.values
    inputs: dict[str, Any] = {input_name: values[rows] for input_name, values in listed.inputs.items()}
    inputs["component"] = [stated or keep or "horizontal" for stated in measures.orientation.values]
    events = None if listed.events is None else listed.events[rows]
    result = residuals(measures, model, event=events, station=measures.station.values, horizontal=horizontal, **inputs)
    for note in remarks.stations(measures, horizontal, taken_as=keep or "horizontal"):
        listener.note(note)
    if model.horizontal_component is None and not treatment.horizontal and (measures.pair != "").any():
        listener.note(
            f"the sources of {model.name} do not say which horizontal it predicts; --horizontal chooses another"
        )

    details = _details(inputs)
    extras = ["still_rising", "notes", "processing"] if name == "duration" else ["notes", "processing"]
    details = details.merge(measures[extras].reset_coords(drop=True))
    result = result.assign_coords(orientation=("record", np.array(inputs["component"])[result.record.values]))
    what = "components" if horizontal == EACH else "stations"
    return Comparison(result, measures, inputs, details, what, failures)


def _details(inputs: dict[str, Any]) -> xr.Dataset:
    known = {name: ("record", values) for name, values in inputs.items() if name != "component"}
    return xr.Dataset(known, {"record": np.arange(len(inputs["component"]))})
