"""A table of records for `residuals`: the rows that are asked for, the model's inputs and the observed durations."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from hazdur.base.errors import HazdurError, choose, fold, unknown
from hazdur.base.names import display_name
from hazdur.base.tables import Table
from hazdur.base.text import PathLike, to_number
from hazdur.models.model import COMPONENTS, Model, Setting
from hazdur.models.prediction.inputs import INPUTS
from hazdur.models.prediction.predict import known_values
from hazdur.records.flatfiles import record_table
from hazdur.records.flatfiles.columns import (
    FACTS,
    FIRST,
    GEOMETRIC_MEAN,
    ROTD50,
    SECOND,
    UNSTATED,
    VERTICAL,
    column_of,
    component_named,
)
from hazdur.records.flatfiles.record_list import by_file, listed_sources
from hazdur.records.flatfiles.record_table import from_peer, labels, numbers, subset
from hazdur.records.formats.record import RecordSource
from hazdur.records.names import frequency_of
from hazdur.records.residuals.comparison import measured_name

_LONGEST = 3600.0  # s
_HORIZONTALS = ([GEOMETRIC_MEAN, UNSTATED], [ROTD50], [FIRST, SECOND])  # the rows that are compared, the best first


@dataclass(frozen=True)
class Flatfile:
    """The usable rows: the observed values over "record", and each input. `notes` counts the other rows."""

    observed: xr.DataArray
    inputs: dict[str, np.ndarray]
    events: np.ndarray | None
    notes: list[str]


@dataclass(frozen=True)
class RecordList:
    """The usable rows: their files, and each input as an array with NaN where it is unknown. And the other rows."""

    sources: list[RecordSource]
    inputs: dict[str, np.ndarray]
    failures: list[str]
    events: np.ndarray | None = None


def read_flatfile(table: Table, model: Model, *, component: str | None = None) -> Flatfile:
    """The rows whose durations can be set against `model`."""
    observed, of_durations = _observed(table, model)
    inputs = _inputs(table, model)
    components = _directions(table, component or model.options.get("component", "horizontal"))
    wanted = components != ""
    if component or "component" not in model.option_names():
        wanted &= components == (component or "horizontal")
    if not wanted.any():
        held = ", ".join(sorted(set(record_table.components(table)) - {UNSTATED})) or "horizontal"
        raise HazdurError(f"{table.source}: no row has the component asked for, only {held}; widen the selection")

    gaps = _gaps(model, inputs, observed)
    counts = Counter(gaps[wanted & (gaps != "")].tolist())
    notes = [f"{count:,} rows without {gap} were left out" for gap, count in counts.items()]
    if others := np.count_nonzero(components == ""):
        notes.append(f"{others:,} rows of other horizontal components were left out")
    rows = np.flatnonzero(wanted & (gaps == ""))
    if not len(rows):
        raise HazdurError(f"{table.source}: no row can be used: {'; '.join(notes)}")
    if late := np.count_nonzero((flags := record_table.texts(table, "late_trigger")[rows]) == "1"):
        cure = "'late_trigger!=1'" if "" in flags else "late_trigger=0"
        notes.append(f"{late:,} records began late, so they are too short; --where {cure} leaves them out")
    notes += record_table.duration_remarks(table.source, of_durations[rows])
    coords = {"row": np.array(table.rows)}
    for what in ("record", "station"):
        if (named := labels(table, what)) is not None:
            coords[f"{what}_name"] = named
    observed = observed.assign_coords({name: ("record", values) for name, values in coords.items()})
    events = labels(table, "event")
    chosen = {name: values[rows] for name, values in (inputs | {"component": components}).items()}
    return Flatfile(observed.isel(record=rows), chosen, None if events is None else events[rows], notes)


def read_record_list(source: PathLike | Table, model: Model, *, component: str | None = None) -> RecordList:
    """The rows whose files can be set against `model`. `component` keeps only that one."""
    table = by_file(source if isinstance(source, Table) else record_table.read_record_table(source))
    sources = listed_sources(table)
    columns = _inputs(table, model)
    rows, failures = [], []
    first_rows: dict[RecordSource, int] = {}
    for index, listed in enumerate(sources):
        known = [name for name in columns if np.isfinite(columns[name][index])]
        same_samples = replace(listed, dt=None, units=None, scale=None, station="")
        if component and listed.orientation not in ("", component):
            continue
        if (first := first_rows.setdefault(same_samples, index)) != index:
            failures.append(str(table.error(index, "file", f"repeats row {table.rows[first]}; delete one")))
        elif problem := _gap(table, index, model, known):
            failures.append(problem)
        else:
            rows.append(index)
    if not rows and not failures:
        raise HazdurError(f"{table.source}: no row has the component asked for; widen the selection")
    events = labels(table, "event")
    inputs = {name: values[rows] for name, values in columns.items()}
    return RecordList([sources[row] for row in rows], inputs, failures, None if events is None else events[rows])


def _observed(table: Table, model: Model) -> tuple[xr.DataArray, np.ndarray]:
    """The durations that the model predicts, and the component of each row's."""
    name, columns = measured_name(model), record_table.duration_columns(table)
    channels = dict(sorted((hertz, key) for key in columns if (hertz := frequency_of(key))))
    spelling = "DBRACKET" if name == "bracketed" else display_name(name)
    keys = list(channels.values()) if name == "duration" else [spelling] * (spelling in columns)
    if not keys:
        wanted = "durations by channel, such as duration_1.1" if name == "duration" else display_name(name)
        others = f", or choose from its {', '.join(columns)}" if columns else ""
        raise HazdurError(f"{table.source}: has no column file, and none of {wanted} in s; add one{others}")
    for heading in (heading for key in keys for heading in columns[key].values()):
        values = numbers(table, heading)
        impossible = np.flatnonzero((values < 0 if name == "bracketed" else values <= 0) | (values > _LONGEST))
        if len(impossible):
            problem = f"{values[impossible[0]]:g} is not a duration in s; correct it, or leave the cell blank"
            raise table.error(impossible[0], heading, problem)
    durations, components = zip(*(record_table.durations(table, key) for key in keys), strict=True)
    if name == "duration":
        by_channel = xr.DataArray(np.column_stack(durations), {"frequency": list(channels)}, ("record", "frequency"))
        return by_channel, components[0]
    return xr.DataArray(durations[0], dims="record"), components[0]


def _directions(table: Table, usual: str) -> np.ndarray:
    """For each row, "horizontal" or "vertical"; or "" for a horizontal component that is not to be compared."""
    components = record_table.components(table)
    for name in set(components) - {VERTICAL, "eas", *(name for rank in _HORIZONTALS for name in rank)}:
        if not name.startswith("rotd"):
            try:
                components[components == name] = component_named(choose("component", name, COMPONENTS))
            except HazdurError as error:
                raise table.error(components.tolist().index(name), "component", error) from None
    best = next((rank for rank in _HORIZONTALS if np.isin(components, rank).any()), [])
    is_blank = record_table.texts(table, "orientation", "component") == ""
    return np.select([is_blank, components == VERTICAL, np.isin(components, best)], [usual, VERTICAL, "horizontal"], "")


def _inputs(table: Table, model: Model) -> dict[str, np.ndarray]:
    """The model's inputs that the table has, with NaN where they are not known."""
    columns = {name: known_values(table, name) for name in model.inputs if name in table}
    if "rake" in model.inputs and "rake" not in columns and "mechanism" in table:
        rakes = {"ss": 0, "rv": 90, "nm": -90, "": np.nan, "unknown": np.nan, **INPUTS["rake"].words}
        for index, cell in enumerate(table.cells["mechanism"]):
            if fold(cell) not in rakes:
                problem = f"{cell[:30]!r} is not known; write SS, RV or NM, or give the rake"
                raise table.error(index, "mechanism", problem)
        columns["rake"] = np.array([rakes[fold(cell)] for cell in table.cells["mechanism"]], float)
    distances = ("hypocentral_distance", "epicentral_distance")
    if "depth" in model.inputs and "depth" not in table and all(name in table for name in distances):
        slant, level = (known_values(table, name) for name in distances)
        if (swapped := np.flatnonzero(slant < level)).size:
            raise table.error(swapped[0], distances[0], "is less than the epicentral distance; are they swapped?")
        columns["depth"] = np.sqrt(slant**2 - level**2)
    try:
        model.require(columns)
    except HazdurError as error:
        if from_peer(table):
            raise HazdurError(
                f"{table.source}: PEER's search results lack an input: {error}. "
                "Or list the records in a table with a column file and the model's inputs"
            ) from None
        raise HazdurError(f"{table.source}: lacks a column: {error}") from None
    return columns


def _gaps(model: Model, inputs: dict[str, np.ndarray], observed: xr.DataArray) -> np.ndarray:
    """For each row, what it lacks, or ""."""
    known = np.column_stack([np.isfinite(values) for values in inputs.values()])
    patterns, pattern_of = np.unique(known, axis=0, return_inverse=True)
    lacking = []
    for pattern in patterns:
        given = [name for name, is_known in zip(inputs, pattern, strict=True) if is_known]
        try:
            model.require(given)
            lacking.append("")
        except HazdurError:
            lacking.append(next(name for name in (*model.needs, *inputs) if name in inputs and name not in given))
    gaps = np.array(lacking, object)[pattern_of.ravel()]
    gaps[np.isnan(observed.values).reshape(len(gaps), -1).all(axis=1)] = "the observed duration"
    return gaps


def _gap(table: Table, index: int, model: Model, known: Collection[str]) -> str | None:
    """Why a row's missing inputs keep it out, if they do."""
    blank = [name for name in model.inputs if name in table and not fold(table.cells[name][index])]
    try:
        model.require(known)
    except HazdurError as error:
        needed = [name for name in blank if name in model.needs] or blank
        if needed:
            return str(table.error(index, needed[0], f"the cell is blank, and {error}"))
        return f"{table.source}, row {table.rows[index]}: {error}"
    # Left to choose its equation, or to derive the intensity, the model would quietly do without the input.
    chooses_equation = "equation" in model.option_names() and "equation" not in model.options
    if doubtful := [name for name in blank if chooses_equation or name == "geology_class"]:
        return str(table.error(index, doubtful[0], 'the cell is blank; fill it in, or write "unknown"'))
    return None


def where(table: Table, conditions: Sequence[str]) -> Table:
    """The rows that meet conditions such as "late_trigger=0" or "rrup_km<=100"."""
    for condition in conditions:
        match = re.fullmatch(r"\s*(.+?)\s*(<=|>=|!=|==|=|<|>)\s*(.*?)\s*", condition)
        if match is None:
            raise HazdurError(f"--where: write {condition!r} like late_trigger=0 or vs30>=400")
        name, sign, value = match.groups()
        column = _column_named(table, name)
        if sign in ("=", "==", "!="):
            kept = np.array([_same(cell, value) for cell in table.cells[column]]) != (sign == "!=")
        else:
            compare = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}[sign]
            kept = compare(numbers(table, column), to_number(value, "."))
        if not kept.any():
            raise HazdurError(f"{table.source}: no row has {condition}; widen the selection")
        table = subset(table, np.flatnonzero(kept).tolist())
    return table


def _column_named(table: Table, name: str) -> str:
    """The column that has a heading, or one that means the same."""
    meant = column_of(name)
    if meant and meant.field in FACTS and meant.field in table and (meant.rank == 0 or fold(name) not in table):
        return meant.field
    alike = [
        heading
        for heading, column in record_table.columns_of(table.cells).items()
        if meant and (column.field, column.period) == (meant.field, meant.period)
    ]
    if fold(name) not in table and len(alike) != 1:
        raise unknown(f"column of {table.source}", name, table.cells)
    return fold(name) if fold(name) in table else alike[0]


def _same(cell: str, value: str) -> bool:
    try:
        return float(cell) == float(value)
    except ValueError:
        return fold(cell) == fold(value)


def within_magnitudes(table: Table, low: float, high: float) -> tuple[Table, list[str]]:
    """The rows in a closed range of magnitude, and a line for each row that has none."""
    if "magnitude" not in table:
        raise HazdurError(f"{table.source}: has no column magnitude to select by; add it to the header")
    magnitudes = known_values(table, "magnitude")
    rows = np.flatnonzero((magnitudes >= low) & (magnitudes <= high))
    if not len(rows):
        raise HazdurError(f"{table.source}: no row has the magnitude asked for; widen the selection")
    blank = np.flatnonzero(np.isnan(magnitudes)).tolist()
    failures = [str(table.error(row, "magnitude", "is needed to select the row; fill it in")) for row in blank]
    return subset(table, rows.tolist()), failures


def by_setting(table: Table, only: Setting | None) -> dict[Setting | None, Table]:
    """The rows of each tectonic setting, or of `only` one. Without a column that tells, all rows are of that one."""
    if "tectonic" not in table:
        return {only: table}
    rows: dict[Setting | None, list[int]] = {}
    for index, cell in enumerate(table.cells["tectonic"]):
        try:
            setting = record_table.parse_setting(cell)
        except HazdurError as error:
            if only is None:
                raise table.error(index, "tectonic", f"{error}. Or keep one setting with --setting") from None
            continue
        rows.setdefault(setting, []).append(index)
    if only and only not in rows:
        raise HazdurError(f"{table.source}: no row is of {only}; widen the selection")
    return {setting: subset(table, rows[setting]) for setting in Setting if setting in rows and only in (None, setting)}
