"""Tables of scenarios: one row each, with model inputs and options as columns."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base import limits
from hazdur.base.errors import HazdurError, fold
from hazdur.base.names import display_name, percentages
from hazdur.base.tables import Table, read_table
from hazdur.base.text import PathLike, to_number
from hazdur.models.model import AXIS_UNITS, Model
from hazdur.models.model.adjustments import ADJUSTMENTS
from hazdur.models.prediction.derived import sources
from hazdur.models.prediction.inputs import COLUMN_ALIASES, INPUTS, input_column, site_coordinates
from hazdur.models.prediction.scenarios import is_distribution

UNITS = {name: spec.unit for name, spec in INPUTS.items()} | AXIS_UNITS
_TEXT_OPTIONS = ("equation", "component", "motion", "quantity")
_NUMBER_OPTIONS = ("damping", *AXIS_UNITS)
# Common words for a column, which are options only of a model that has them.
_OPTIONS_OF_SOME = ("duration", "region", "basin_region", "site_class", *ADJUSTMENTS)


@dataclass(frozen=True)
class ScenarioBatch:
    """Rows that share their options and know the same inputs, so that one call predicts them all."""

    rows: np.ndarray
    arguments: dict[str, Any]
    labels: dict[str, np.ndarray]  # the name, lon and lat of each row, if the table has them


def read_scenarios(path: PathLike) -> Table:
    """A user's table of scenarios."""
    known = [*INPUTS, *_TEXT_OPTIONS, *_NUMBER_OPTIONS, "name", "lon", "lat"]
    return read_table(path, known, units=UNITS, aliases=COLUMN_ALIASES)


def durations_in(table: Table) -> list[str]:
    """The significant durations that a table's rows ask for. A column of seconds with that name asks for none."""
    cells = dict.fromkeys(table.cells.get("duration", ()))
    return [display_name(cell) for cell in cells if percentages(cell)]


def batches(table: Table, models: Collection[Model], common: Mapping[str, Any]) -> Iterator[ScenarioBatch]:
    """The table's rows in batches, with the `common` arguments added to each.

    A cell that says "unknown" leaves that input out. A blank one is an error, unless the row names an equation
    that does not use the input.
    """
    accepted = {name for model in models for name in model.arguments}
    inputs = {name: known_values(table, name) for name in INPUTS if name in table and name in accepted}
    options = _options(table, accepted)
    labels = _labels(table)
    twice = sorted(common.keys() & {*inputs, *options})
    if twice:
        raise HazdurError(f"{table.source}: {twice[0]} is both a column and an option; remove one")
    table.warn_of_others({*inputs, *options, *labels})

    for rows in _alike(table, [*options.values(), *(np.isfinite(values).tolist() for values in inputs.values())]):
        first = rows[0]
        arguments = {**common, **{name: cells[first] for name, cells in options.items()}}
        arguments |= {name: values[rows] for name, values in inputs.items() if np.isfinite(values[first])}
        for name in inputs.keys() - arguments.keys():
            blank = [row for row in rows if not table.cells[name][row]]
            if blank and not all(_ignores(model, arguments, name) for model in models):
                raise table.error(blank[0], name, 'the cell is blank; fill it in, or write "unknown"')
        yield ScenarioBatch(np.array(rows), arguments, {name: values[rows] for name, values in labels.items()})


def _options(table: Table, accepted: Collection[str]) -> dict[str, list[Any]]:
    """The columns that are options of a model."""
    names = [*_TEXT_OPTIONS, *_NUMBER_OPTIONS, *(name for name in _OPTIONS_OF_SOME if name in accepted)]
    return {
        name: table.numbers(name).tolist() if name in (*_NUMBER_OPTIONS, *ADJUSTMENTS) else table.texts(name)
        for name in names
        if name in table
    }


def _labels(table: Table) -> dict[str, np.ndarray]:
    labels = {}
    if "name" in table:
        labels["name"] = np.array(table.texts("name", blank_ok=True), object)  # not as wide as the longest, each
    if "lon" in table or "lat" in table:
        labels["lon"], labels["lat"] = site_coordinates(table)
    return labels


def _alike(table: Table, columns: Sequence[Sequence[Any]]) -> list[list[int]]:
    """The rows, in groups that agree in every one of `columns`."""
    groups: dict[tuple[Any, ...], list[int]] = {}
    for row, *cells in zip(range(len(table)), *columns, strict=True):
        groups.setdefault(tuple(cells), []).append(row)
    what = f"{table.source}: different combinations of options"
    limits.check(len(groups), limits.TABLE_OPTION_SETS, what, "give frequencies and the like as options instead")
    return list(groups.values())


def known_values(table: Table, name: str) -> np.ndarray:
    """An input's column, with NaN where a cell is blank or says "unknown"."""
    cells = ["" if fold(cell) == "unknown" else cell for cell in table.cells[name]]
    return input_column(replace(table, cells={**table.cells, name: cells}), name, blank_ok=True)


def _ignores(model: Model, arguments: Mapping[str, Any], name: str) -> bool:
    if "equation" not in arguments or "equation" not in model.option_names():
        return name not in model.inputs
    needs = model.with_options(equation=arguments["equation"]).needs
    return name not in sources(needs, arguments)


def labelled(batch: ScenarioBatch) -> dict[str, Any]:
    """A batch's arguments with its columns over "scenario", numbered from 1, and named and placed if the table says."""
    coords = {"scenario": batch.rows + 1} | {name: ("scenario", values) for name, values in batch.labels.items()}
    fixed = [name for name, value in batch.arguments.items() if name in INPUTS and not is_distribution(value)]
    if not fixed:
        raise HazdurError("no column is an input of the model; `hazdur models` lists them")
    columns = {name: np.broadcast_to(batch.arguments[name], batch.rows.shape) for name in fixed}
    return batch.arguments | {name: xr.DataArray(values, coords, "scenario") for name, values in columns.items()}


def read_correlation(path: PathLike, axis: str, channels: Sequence[float]) -> np.ndarray:
    """A user's correlations among `channels`, from a table whose first column and header both list channels."""
    table = read_table(path, [axis], required=[axis], units=UNITS)
    try:
        columns = {to_number(name, "," if "," in name else "."): name for name in table.cells if name != axis}
    except HazdurError as error:
        raise HazdurError(f"{path}, header: {error}") from None
    rows = table.numbers(axis).tolist()
    for channel in channels:
        if channel not in columns or rows.count(channel) != 1:
            raise HazdurError(f"{path}: needs one row and one column for {axis} {channel:g}; add them")
    return np.array([table.numbers(columns[channel]) for channel in channels]).T[[rows.index(c) for c in channels]]
