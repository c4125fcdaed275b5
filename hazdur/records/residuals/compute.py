"""A flatfile or a list of accelerograms against a model: what `hazdur residuals` does."""

import math
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from hazdur.base.errors import HazdurError, choose
from hazdur.base.inputs import keeps_inputs
from hazdur.base.listener import Listener
from hazdur.base.synonyms import also_takes
from hazdur.base.tables import Table
from hazdur.base.text import PathLike
from hazdur.models.model import COMPONENTS, Model, Setting
from hazdur.models.trees.tree import TreeSource
from hazdur.records.compute import NothingUsable
from hazdur.records.flatfiles import record_list, record_table
from hazdur.records.formats import remarks
from hazdur.records.request import MeasureOptions, ReadingOptions, checked_horizontal
from hazdur.records.residuals import models as residual_models
from hazdur.records.residuals.result import SettingResiduals, fill_folder, residuals_folder, result_tables
from hazdur.records.residuals.rows import MOST_ALIKE, Treatment, compare_flatfile, compare_records
from hazdur.records.residuals.table import by_setting, where, within_magnitudes


@dataclass(frozen=True)
class RecordResiduals:
    """What `hazdur.record_residuals` returns. The tables are those that the command writes.

    Attributes:
        summary: the bias, scatter and coverage, with a row for each tectonic setting and channel.
        scores: a row for each record and channel, with its observed and predicted durations (s) and its normal score.
        events: the event terms, if the table names its earthquakes.
        coefficients: the refitted equation, if that was asked for.
        results: the result of `hazdur.residuals` for each tectonic setting. The key is "" if the table names none.
        failures: a sentence for each row or file that could not be used.
        notes: what was chosen for you or left out.
    """

    summary: pd.DataFrame
    scores: pd.DataFrame
    events: pd.DataFrame | None
    coefficients: pd.DataFrame | None
    results: dict[str, xr.Dataset]
    failures: list[str]
    notes: list[str]


class Selection(NamedTuple):
    """A table, and which of its rows to use."""

    path: PathLike
    where: Sequence[str]
    min_magnitude: float | None
    max_magnitude: float | None
    setting: str | None
    flatfile: bool


class Candidate(NamedTuple):
    """What is tested: a model or a tree, or else the default for each setting."""

    model: str | Model | None
    tree: TreeSource | None
    duration: str | None
    options: Mapping[str, Any]


@also_takes(duration_model="model")
@keeps_inputs
def record_residuals(
    path: PathLike,
    model: str | Model | None = None,
    *,
    duration: str | None = None,
    duration_tree: TreeSource | None = None,
    model_options: Mapping[str, Any] | None = None,
    component: str | None = None,
    horizontal: str | None = None,
    setting: str | None = None,
    min_magnitude: float | None = None,
    max_magnitude: float | None = None,
    where: str | Sequence[str] = (),
    flatfile: bool = False,
    complete_only: bool = False,
    dt: float | None = None,
    units: str | None = None,
    inventory: PathLike | None = None,
    column: int | str | None = None,
    start: float | None = None,
    end: float | None = None,
    auto_window: bool = False,
    remove_mean: bool = False,
    detrend: bool = False,
    band_pass: tuple[float, float] | None = None,
    motion: str | None = None,
    refit: bool = False,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> RecordResiduals:
    """Test a model against a flatfile or a list of accelerograms, as `hazdur residuals` does.

    A bad row or file draws a warning, and the others are still used.

    Parameters:
        path: a table with the model's inputs, and a column `file` or of observed durations (s). It may also be PEER's
            search results, or the folder or zip archive that holds them. A column `event` separates event terms.
        model: a model or its name. By default it is `NovikovaTrifunac1994`, or for a significant duration the default
            of each row's setting.
        duration_model: another name for `model`.
        duration: the significant duration, such as "D5-95"; by default D5-75.
        duration_tree: in place of a model, a logic tree of them: "standard", or the path of a GSIM logic tree.
        model_options: such as `{"equation": "3.4"}` or `{"coefficients": "mine.csv"}`.
        component: keep only the "horizontal" or the "vertical" ones.
        horizontal: how a station's two count: "geometric-mean", "rotd50" or "each". By default, as the model predicts.
        setting: keep only "crustal", "interface" or "slab" earthquakes.
        min_magnitude: leave out smaller earthquakes.
        max_magnitude: leave out larger ones.
        where: keep the rows that meet a condition such as "rrup_km<=100", or all of several.
        flatfile: use the table's own durations, although it names files.
        complete_only: leave out the channels whose energy is still rising at the end of the record.
        dt: the time step (s) of accelerograms that state none.
        units: their units, likewise.
        inventory: StationXML that calibrates miniSEED or SAC counts.
        column: one component of each file, by its number or its name.
        start: measure from this time, in s after the first sample.
        end: measure up to this time (s).
        auto_window: measure only each record's strongest event.
        remove_mean: subtract each record's mean first.
        detrend: subtract its linear trend first.
        band_pass: filter it between two corners (Hz).
        motion: "acceleration", "velocity" or "displacement". By default it is the model's, or else acceleration.
        refit: also fit the equation of `NovikovaTrifunac1994` to the records.
        output: a folder to write the tables and residuals.png to.
        overwrite: replace an earlier result there, and nothing else.

    Returns:
        The tables `summary`, `scores`, `events` and `coefficients`, with any `failures`.
    """
    own_motion = model.options.get("motion") if isinstance(model, Model) else None
    settings = MeasureOptions(
        motion=motion or own_motion or "acceleration",
        remove_mean=remove_mean,
        start=start,
        end=end,
        auto_window=auto_window,
        detrend=detrend,
        band_pass=band_pass,
    )
    conditions = [where] if isinstance(where, str) else where
    reading = ReadingOptions(dt=dt, units=units, inventory=inventory, column=None if column is None else str(column))
    return compare_table(
        Selection(path, conditions, min_magnitude, max_magnitude, setting, flatfile),
        Candidate(model, duration_tree, duration, model_options or {}),
        Treatment(component, horizontal, complete_only, settings, reading),
        Listener(),
        refit=refit,
        output=output,
        overwrite=overwrite,
    )


def compare_table(
    selection: Selection,
    candidate: Candidate,
    treatment: Treatment,
    listener: Listener,
    *,
    refit: bool,
    output: PathLike | None,
    overwrite: bool,
) -> RecordResiduals:
    """`record_residuals`, with its arguments gathered."""
    options = {"motion": treatment.settings.motion, **candidate.options}
    component = options.pop("component", treatment.component)
    treatment = replace(
        treatment,
        component=component and choose("component", component, COMPONENTS),
        horizontal=treatment.horizontal and checked_horizontal(treatment.horizontal),
        settings=replace(treatment.settings, motion=options["motion"]),
    )
    table, failures = _selected_rows(selection, listener)
    only = record_table.parse_setting(selection.setting) if selection.setting else None
    groups = by_setting(table, only)
    is_flatfile = selection.flatfile or "file" not in table
    models = _models(candidate._replace(options=options), table, is_flatfile, list(groups), listener)
    if refit and (models[0].name != "NovikovaTrifunac1994" or len(groups) > 1):
        raise HazdurError("--refit is for NovikovaTrifunac1994 in one setting; choose that model, and a --setting")

    with residuals_folder(output, overwrite=overwrite, with_refit=refit) if output else nullcontext() as folder:
        compare = compare_flatfile if is_flatfile else compare_records
        parts = []
        for (setting, rows), model in zip(groups.items(), models, strict=True):
            compared = compare(rows, model, treatment, listener)
            failures += compared.failures
            if compared.result is not None:
                parts.append(SettingResiduals(compared, compared.result, model, setting))
                parts[-1].announce(listener)
        if failures and not parts:
            raise NothingUsable(f"{selection.path}: no record could be used: {failures[0]}")
        if not parts:
            raise HazdurError(f"{selection.path}: no record is of the component asked for; choose another --component")
        tables = result_tables(parts)
        if refit:
            tables["coefficients.csv"] = parts[0].refitted()
        if folder:
            fill_folder(folder, tables, parts)
    return RecordResiduals(
        summary=tables["summary.csv"],
        scores=tables["scores.csv"],
        events=tables.get("events.csv"),
        coefficients=tables.get("coefficients.csv"),
        results={part.about["setting"]: part.result for part in parts},
        failures=failures,
        notes=listener.notes,
    )


def _selected_rows(selection: Selection, listener: Listener) -> tuple[Table, list[str]]:
    """The rows that meet the conditions, and a sentence for each whose magnitude cannot be read."""
    table = record_table.read_record_table(selection.path)
    if not selection.flatfile and record_list.is_to_be_measured(table):
        table = record_list.by_file(table)
    if record_table.from_peer(table) and {"event", "year"} <= table.cells.keys():  # a name may come again
        table.cells["event"] = list(map(" ".join, zip(table.cells["event"], table.cells["year"], strict=True)))
    table = where(table, selection.where)
    if selection.min_magnitude is None and selection.max_magnitude is None:
        return table, []
    largest = math.inf if selection.max_magnitude is None else selection.max_magnitude
    table, failures = within_magnitudes(table, selection.min_magnitude or 0, largest)
    listener.failures(list(remarks.grouped(failures, MOST_ALIKE)))
    return table, failures


def _models(
    candidate: Candidate, table: Table, is_flatfile: bool, settings: list[Setting | None], listener: Listener
) -> list[Model]:
    """The model for each setting."""
    model, tree, duration, options = candidate
    if tree is not None and model is not None:
        raise HazdurError("a duration tree has its own models; leave out --model")
    if tree is not None:
        return residual_models.choose_trees(tree, duration, table, is_flatfile, settings, dict(options), listener)
    if isinstance(model, Model):
        return residual_models.checked(
            [residual_models.adapted(model, duration, options)] * len(settings), settings, listener
        )
    return residual_models.choose_models(model, duration, table, is_flatfile, settings, dict(options), listener)
