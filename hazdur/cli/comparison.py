"""For `hazdur residuals`: the model for each tectonic setting, and one table's rows set against it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base.errors import HazdurError, unknown
from hazdur.base.names import display_name, percentages
from hazdur.base.tables import Table
from hazdur.cli import choice, reading
from hazdur.cli.output import say
from hazdur.io import flatfile, record_table
from hazdur.io.accelerograms.batch import measure_files
from hazdur.io.record_list import read_record_list
from hazdur.models.model import Model, Setting
from hazdur.models.tree import STANDARD
from hazdur.prediction.settings import misuse
from hazdur.records import stations
from hazdur.records.residuals import horizontal_of, measured_name, residuals
from hazdur.records.settings import Settings


@dataclass(frozen=True)
class Request:
    """What was asked, besides the model. `reading` holds the arguments of `measure_files`."""

    component: str | None
    horizontal: str | None
    complete_only: bool
    settings: Settings
    reading: Mapping[str, Any]


@dataclass(frozen=True)
class Comparison:
    """A result of `hazdur.residuals`, if any row could be used, with what it was made from."""

    result: xr.Dataset | None
    observed: xr.Dataset | xr.DataArray
    inputs: dict[str, Any]
    details: xr.Dataset
    what: str
    failures: list[str]


def _usual_duration(table: Table, is_flatfile: bool) -> str | None:
    """The significant duration to compare if none is named; None if the table is not meant for one."""
    if not is_flatfile:
        return "D5-75" if record_table.from_peer(table) else None
    held = [display_name(name) for name in flatfile.duration_columns(table) if percentages(name)]
    return "D5-75" if "D5-75" in held else next(iter(held), None)


def choose_models(
    name: str | None,
    duration: str | None,
    table: Table,
    is_flatfile: bool,
    settings: list[Setting | None],
    options: dict[str, Any],
) -> list[Model]:
    """A model for each setting: the one named, or else the default for the duration. Each takes its own options."""
    if duration is not None and not percentages(duration):
        raise HazdurError(f"--duration: {duration[:40]!r} is not a significant duration; write it like D5-95")
    duration = duration or options.get("duration")
    usual, given = _usual_duration(table, is_flatfile), [*options, *(name for name in table.cells if name == "z1pt0")]
    if name is None and (duration or usual) and "equation" not in options:
        kinds = [type(choice.choose_models([], [str(duration or usual)], setting, given)[0]) for setting in settings]
    else:
        kinds = [type(choice.named_model(name or "NovikovaTrifunac1994"))] * len(settings)
    taken = {option for kind in kinds for option in kind.option_names()}
    if duration and "duration" not in taken:
        raise HazdurError(f"{kinds[0].__name__} is not a model of significant duration; leave out --duration")
    strangers = sorted(options.keys() - taken - {"motion"})
    if strangers:
        raise unknown(f"option of {kinds[0].__name__}", strangers[0], sorted(taken))
    options = options | ({"duration": duration or usual} if duration or usual else {})
    models = [
        kind.build({key: value for key, value in options.items() if key in kind.option_names()}) for kind in kinds
    ]
    for model, setting in zip(models, settings, strict=True):
        measured_name(model)
        if setting and (words := misuse(model.name, model.setting, [setting], "part of the table")):
            say(f"warning: {words}")
    return models


def choose_trees(
    source: str,
    duration: str | None,
    table: Table,
    is_flatfile: bool,
    settings: list[Setting | None],
    options: dict[str, Any],
) -> list[Model]:
    """A duration tree in each setting, each with those of the options that its models take."""
    asked = duration or options.get("duration") or (source == STANDARD and _usual_duration(table, is_flatfile))
    trees = [choice.choose_tree(source, [asked] if asked else [], setting, list(table.cells)) for setting in settings]
    taken = {option for tree in trees for option in tree.option_names()}
    if strangers := sorted(options.keys() - taken - {"motion"}):
        raise unknown(f"option of {trees[0].name}", strangers[0], sorted(taken))
    if options["motion"] == "acceleration":  # what a branch has unless it says otherwise
        options = {name: value for name, value in options.items() if name != "motion"}
    return [tree.with_options(**{key: options[key] for key in options if key in tree.option_names()}) for tree in trees]


def compare_flatfile(table: Table, model: Model, request: Request) -> Comparison:
    """Durations that are already measured."""
    if request.complete_only or request.horizontal or request.settings != Settings(request.settings.motion):
        raise HazdurError(
            f"{table.source}: is a flatfile, which has no traces to process or pair; leave those options out"
        )
    rows = flatfile.read_flatfile(table, model, component=request.component)
    for note in rows.notes:
        say(f"note: {note}")
    observed = rows.observed.assign_coords(record=np.arange(len(rows.observed)))
    result = residuals(observed, model, event=rows.events, horizontal=stations.EACH, **rows.inputs)
    details = _details(rows.inputs).assign_coords(orientation=("record", rows.inputs["component"]))
    return Comparison(
        result.assign_attrs(horizontal="as in the flatfile"), observed, rows.inputs, details, "records", []
    )


def compare_records(table: Table, model: Model, request: Request) -> Comparison:
    """Accelerograms, measured in the model's own definition and component."""
    name = measured_name(model)
    if request.complete_only and name != "duration":
        raise HazdurError(f"--complete-only is for channels, and {model.name} has none; leave it out")
    keep = request.component or ("" if name == "duration" else "horizontal")
    horizontal = request.horizontal or horizontal_of(model.horizontal_component, model.measure.imt)
    span = percentages(name)
    settings = replace(request.settings, fractions=[(span[0] / 100, span[1] / 100)] if span else [])

    listed = read_record_list(table, model, component=keep or None)
    if any(source.scale not in (None, 1) for source in listed.sources):
        say("note: the scale factors are not applied, since a model is tested on records as they were recorded")
    sources = [replace(source, scale=None) for source in listed.sources]
    batch = measure_files(
        sources, settings=settings, keep=keep, rotd50=horizontal == stations.ROTD50, **request.reading
    )
    failures = listed.failures + batch.failures
    reading.say_grouped("error", failures, most=10)
    reading.say_left_out(batch)
    measures = batch.measures.assign_coords(record=np.arange(batch.measures.sizes["record"]))
    if not measures.sizes["record"]:
        return Comparison(None, measures, {}, xr.Dataset(), "components", failures)
    reading.say_grouped("warning", [note for note in batch.notes if "Vanmarcke-Lai" not in note], most=1)
    reading.say_processing(measures)

    if request.complete_only:
        measures = measures.assign(duration=measures.duration.where(~measures.still_rising))
    rows = measures.source.values
    inputs: dict[str, Any] = {input_name: values[rows] for input_name, values in listed.inputs.items()}
    inputs["component"] = [stated or keep or "horizontal" for stated in measures.orientation.values]
    events = None if listed.events is None else listed.events[rows]
    result = residuals(measures, model, event=events, station=measures.station.values, horizontal=horizontal, **inputs)
    reading.say_stations(measures, horizontal, taken_as=keep or "horizontal")
    if model.horizontal_component is None and not request.horizontal and (measures.pair != "").any():
        say(f"note: the sources of {model.name} do not say which horizontal it predicts; --horizontal chooses another")

    details = _details(inputs)
    extras = ["still_rising", "notes", "processing"] if name == "duration" else ["notes", "processing"]
    details = details.merge(measures[extras].reset_coords(drop=True))
    result = result.assign_coords(orientation=("record", np.array(inputs["component"])[result.record.values]))
    what = "components" if horizontal == stations.EACH else "stations"
    return Comparison(result, measures, inputs, details, what, failures)


def _details(inputs: dict[str, Any]) -> xr.Dataset:
    known = {name: ("record", values) for name, values in inputs.items() if name != "component"}
    return xr.Dataset(known, {"record": np.arange(len(inputs["component"]))})
