"""`hazdur.record_residuals`, which is also the command `hazdur residuals`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base.errors import HazdurError
from hazdur.base.listener import Listener, new_listener
from hazdur.base.names import percentages
from hazdur.base.options import takes
from hazdur.base.tables import Table
from hazdur.models.model import Model, Setting
from hazdur.records import remarks
from hazdur.records.batch import NothingUsable, measure_files
from hazdur.records.flatfiles import record_list, record_table
from hazdur.records.horizontals import horizontal_of
from hazdur.records.request import EACH, ROTD50, MeasureOptions
from hazdur.records.residuals.comparison import measured_name, residuals
from hazdur.records.residuals.models import models_for
from hazdur.records.residuals.request import ResidualsRequest
from hazdur.records.residuals.result import (
    RecordResiduals,
    SettingResiduals,
    fill_folder,
    residuals_folder,
    result_tables,
)
from hazdur.records.residuals.table import by_setting, read_flatfile, read_record_list, where, within_magnitudes

_MOST_ALIKE = 10  # failures of one kind that are told; the rest are counted


@takes(ResidualsRequest)
def record_residuals(request: ResidualsRequest) -> RecordResiduals:
    """Test a model against a flatfile or a list of accelerograms, as `hazdur residuals` does.

    The rows of each tectonic setting go through `hazdur.residuals`. A duration D gets the normal score
    z = Phi^-1(F(D)), where F is the model's cdf for that record, and z is standard normal if the model is right.
    A bad row or file draws a warning, and the others are still used.

    Returns:
        The tables `summary`, `scores`, `events` and `coefficients`, with any `failures`.
    """
    listener = new_listener()
    request = _with_motion_and_component(request)
    table, failures = _selected_rows(request, listener)
    groups = by_setting(table, record_table.parse_setting(request.setting) if request.setting else None)
    is_flatfile = request.flatfile or "file" not in table
    models = models_for(request, table, is_flatfile, list(groups), listener)
    if request.refit and (models[0].name != "NovikovaTrifunac1994" or len(groups) > 1):
        raise HazdurError("--refit is for NovikovaTrifunac1994 in one setting; choose that model, and a --setting")

    with residuals_folder(request) as folder:
        settings = []
        for (setting, rows), model in zip(groups.items(), models, strict=True):
            if is_flatfile:
                compared: SettingResiduals | None = _compare_flatfile(rows, setting, model, request, listener)
            else:
                compared = _compare_records(rows, setting, model, request, listener, failures)
            if compared:
                compared.announce(listener)
                settings.append(compared)
        if failures and not settings:
            raise NothingUsable(f"{request.path}: no record could be used: {failures[0]}")
        if not settings:
            raise HazdurError(f"{request.path}: no record is of the component asked for; choose another --component")
        tables = result_tables(settings)
        if request.refit:
            tables["coefficients.csv"] = settings[0].refitted()
        if folder:
            fill_folder(folder, tables, settings)
    return RecordResiduals(
        summary=tables["summary.csv"],
        scores=tables["scores.csv"],
        events=tables.get("events.csv"),
        coefficients=tables.get("coefficients.csv"),
        results={one.about["setting"]: one.result for one in settings},
        failures=failures,
        notes=listener.notes,
    )


def _with_motion_and_component(request: ResidualsRequest) -> ResidualsRequest:
    """The request with its motion and component, which the model or its options may state in its place."""
    of_model = request.model.options.get("motion") if isinstance(request.model, Model) else None
    options = {"motion": request.motion or of_model or "acceleration", **(request.model_options or {})}
    component = options.pop("component", request.component)
    return replace(request, motion=options["motion"], component=component, model_options=options)


def _selected_rows(request: ResidualsRequest, listener: Listener) -> tuple[Table, list[str]]:
    """The rows that meet the conditions, and a sentence for each whose magnitude cannot be read."""
    table = record_table.read_record_table(request.path)
    if not request.flatfile and record_list.is_to_be_measured(table):
        table = record_list.by_file(table)
    if record_table.from_peer(table) and {"event", "year"} <= table.cells.keys():  # a name may come again
        table.cells["event"] = list(map(" ".join, zip(table.cells["event"], table.cells["year"], strict=True)))
    table = where(table, request.where)
    if request.min_magnitude is None and request.max_magnitude is None:
        return table, []
    largest = math.inf if request.max_magnitude is None else request.max_magnitude
    table, failures = within_magnitudes(table, request.min_magnitude or 0, largest)
    listener.failures(list(remarks.grouped(failures, _MOST_ALIKE)))
    return table, failures


def _compare_flatfile(
    table: Table, setting: Setting | None, model: Model, request: ResidualsRequest, listener: Listener
) -> SettingResiduals:
    """Durations that are already measured."""
    is_processed = MeasureOptions.of(request) != MeasureOptions(motion=str(request.motion))
    if request.complete_only or request.horizontal or is_processed:
        raise HazdurError(
            f"{table.source}: is a flatfile, which has no traces to process or pair; leave those options out"
        )
    rows = read_flatfile(table, model, component=request.component)
    for note in rows.notes:
        listener.note(note)
    observed = rows.observed.assign_coords(record=np.arange(len(rows.observed)))
    result = residuals(observed, model, event=rows.events, horizontal=EACH, **rows.inputs)
    details = _details(rows.inputs).assign_coords(orientation=("record", rows.inputs["component"]))
    result.attrs["horizontal"] = "as in the flatfile"
    return SettingResiduals(setting, model, result, observed, rows.inputs, details, "records")


def _compare_records(
    table: Table,
    setting: Setting | None,
    model: Model,
    request: ResidualsRequest,
    listener: Listener,
    failures: list[str],
) -> SettingResiduals | None:
    """Accelerograms, measured in the model's definition and component. Any that cannot be used join `failures`."""
    name = measured_name(model)
    if request.complete_only and name != "duration":
        raise HazdurError(f"--complete-only is for channels, and {model.name} has none; leave it out")
    keep = request.component or ("" if name == "duration" else "horizontal")
    horizontal = request.horizontal or horizontal_of(model.horizontal_component, model.measure.imt)
    span = percentages(name)
    options = MeasureOptions.of(request, fractions=[(span[0] / 100, span[1] / 100)] if span else [])

    listed = read_record_list(table, model, component=keep or None)
    if any(source.scale not in (None, 1) for source in listed.sources):
        listener.note("the scale factors are not applied, since a model is tested on records as they were recorded")
    sources = [replace(source, scale=None) for source in listed.sources]
    batch = measure_files(sources, request, options, keep=keep, rotd50=horizontal == ROTD50)
    failures += listed.failures + batch.failures
    listener.failures(list(remarks.grouped(listed.failures + batch.failures, _MOST_ALIKE)))
    for note in remarks.left_out(batch):
        listener.note(note)
    measures = batch.measures.assign_coords(record=np.arange(batch.measures.sizes["record"]))
    if not measures.sizes["record"]:
        return None
    for caveat in remarks.caveats(batch):
        listener.warning(caveat)
    for note in remarks.processing_steps(batch):
        listener.note(note)

    if request.complete_only:
        measures = measures.assign(duration=measures.duration.where(~measures.still_rising))
    rows = measures.source.values
    inputs: dict[str, Any] = {input_name: values[rows] for input_name, values in listed.inputs.items()}
    inputs["component"] = [stated or keep or "horizontal" for stated in measures.orientation.values]
    events = None if listed.events is None else listed.events[rows]
    result = residuals(measures, model, event=events, station=measures.station.values, horizontal=horizontal, **inputs)
    for note in remarks.stations(measures, horizontal, taken_as=keep or "horizontal"):
        listener.note(note)
    if model.horizontal_component is None and not request.horizontal and (measures.pair != "").any():
        listener.note(
            f"the sources of {model.name} do not say which horizontal it predicts; --horizontal chooses another"
        )

    extras = ["still_rising", "notes", "processing"] if name == "duration" else ["notes", "processing"]
    details = _details(inputs).merge(measures[extras].reset_coords(drop=True))
    result = result.assign_coords(orientation=("record", np.array(inputs["component"])[result.record.values]))
    counted = "components" if horizontal == EACH else "stations"
    return SettingResiduals(setting, model, result, measures, inputs, details, counted)


def _details(inputs: dict[str, Any]) -> xr.Dataset:
    known = {name: ("record", values) for name, values in inputs.items() if name != "component"}
    return xr.Dataset(known, {"record": np.arange(len(inputs["component"]))})
