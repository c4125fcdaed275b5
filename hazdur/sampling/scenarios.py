"""The scenarios of `predict`, `compare` and `sample`: every combination of listed inputs, or the rows of a table."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from hazdur.base import limits
from hazdur.base.errors import HazdurError, located
from hazdur.base.listener import Listener
from hazdur.base.names import display_name, percentages
from hazdur.base.tables import Table, read_table
from hazdur.base.text import PathLike
from hazdur.models.model import AXIS_UNITS, Model, shared_channels
from hazdur.models.model.adjustments import ADJUSTMENTS
from hazdur.models.prediction.derived import sources
from hazdur.models.prediction.inputs import COLUMN_ALIASES, INPUTS, site_coordinates
from hazdur.models.prediction.predict import COLUMN_UNITS, Frame, known_values
from hazdur.models.prediction.prediction import Prediction, mixture
from hazdur.models.prediction.scenarios import is_distribution
from hazdur.models_by_name import choose_models, choose_tree
from hazdur.sampling.request import ModelRequest

_TEXT_OPTIONS = ("equation", "component", "motion", "quantity")
_NUMBER_OPTIONS = ("damping", *AXIS_UNITS)
# Common words for a column, which are options only of a model that has them.
_OPTIONS_OF_SOME = ("duration", "region", "basin_region", "site_class", *ADJUSTMENTS)


class Batch(NamedTuple):
    """The prediction for some scenarios. If they come from a table, `rows` are their indices in it."""

    rows: np.ndarray | None
    prediction: Prediction


@dataclass(frozen=True)
class ScenarioSet:
    """The models with their weights, and the scenarios to give them.

    `arguments` are the inputs and options that all scenarios share, but for the durations. An input that was given
    several values is a list there. Any `table` has the rest, in a row for each scenario.
    """

    models: list[Model]
    weights: Sequence[float] | None
    arguments: dict[str, Any]
    durations: Sequence[str]
    table: Table | None

    @classmethod
    def of(
        cls, request: ModelRequest, table_file: PathLike | None, listener: Listener, *, side_by_side: bool = False
    ) -> "ScenarioSet":
        """Read any table, and choose the models. Models may be named beside a tree only if they are `side_by_side`."""
        if isinstance(table_file, Frame):
            raise HazdurError("scenarios is the path of a table; give a DataFrame to a model's own predict")
        model, tree, weights = request.model, request.duration_tree, request.weights
        named = [model] if isinstance(model, str | Model) else [] if model is None else list(model)
        arguments = {name: _listed(name, value) for name, value in request.inputs.items()}
        known = [*INPUTS, *_TEXT_OPTIONS, *_NUMBER_OPTIONS, "name", "lon", "lat"]
        table = None
        if table_file is not None:
            table = read_table(table_file, known, units=COLUMN_UNITS, aliases=COLUMN_ALIASES)
        if tree is not None and (weights or (named and not side_by_side)):
            raise HazdurError("a duration tree has its own models and weights; leave out --model and --weights")

        columns = table.cells if table else {}
        # A column "duration" that holds seconds, and not names such as D5-75, asks for no significant duration.
        in_table = [display_name(cell) for cell in dict.fromkeys(columns.get("duration", ())) if percentages(cell)]
        durations, inputs = request.duration or in_table, [*arguments, *columns]
        models = [] if tree is None else [choose_tree(tree, durations, request.setting, inputs, listener)]
        if named or tree is None:
            models += choose_models(named, durations, request.setting, inputs, listener)
        if weights is not None and len(weights) != len(models):
            raise HazdurError(f"--weights has {len(weights)} values for {len(models)} model(s); give one for each")
        return cls(models, weights, arguments, request.duration or [], table)

    @property
    def lists(self) -> dict[str, list[float]]:
        """The inputs that were given several values."""
        return {name: value for name, value in self.arguments.items() if name in INPUTS and isinstance(value, list)}

    def for_each_duration(self) -> list[dict[str, Any]]:
        """The arguments, once with each duration."""
        return [self.arguments | {"duration": duration} for duration in self.durations] or [self.arguments]

    def each(self, arguments: Mapping[str, Any]) -> list[Prediction]:
        """Every model's prediction from the arguments that it takes."""
        for name in arguments:
            if not any(name in model.arguments for model in self.models):
                raise self.models[0].not_taken(name, arguments)
        return [
            model.predict(**{name: value for name, value in arguments.items() if name in model.arguments})
            for model in self.models
        ]

    def predict(self, arguments: Mapping[str, Any]) -> Prediction:
        """The prediction, which for several models is their mixture in the channels that all of them cover."""
        if len(self.models) == 1:
            return self.each(arguments)[0]
        axis = self.models[0].axis
        if axis and axis not in arguments and all(model.axis == axis for model in self.models):
            arguments = {**arguments, axis: shared_channels(self.models)}
        return mixture(self.each(arguments), self.weights)

    def batches(self, arguments: Mapping[str, Any]) -> list[Batch]:
        """The predictions of all scenarios: one batch, or for a table one for each group of rows that are alike."""
        if self.table is None:
            return [Batch(None, self.predict({**arguments, **self._combinations()}))]
        self.refuse_lists("--scenarios")
        batches = []
        for rows, of_rows, coords in _row_groups(self.table, self.models, arguments):
            with located(f"{self.table.source}, row {self.table.rows[rows[0]]}"):
                columns = _over_scenarios(of_rows, coords)
                if not columns:
                    raise HazdurError("no column is an input of the model; `hazdur models` lists them")
                batches.append(Batch(rows, self.predict(of_rows | columns)))
        return batches

    def refuse_lists(self, option: str) -> None:
        """Refuse several values of an input where `option` already says what the scenarios are."""
        if self.lists:
            raise HazdurError(f"{next(iter(self.lists))} has several values; with {option}, give one")

    def _combinations(self) -> dict[str, Any]:
        """Every combination of the listed values, over "scenario". Every model gets that dimension."""
        if not self.lists:
            return {}
        count = math.prod(map(len, self.lists.values()))
        limits.check(count, limits.TABLE_ROWS, "combinations of the listed values", "list fewer")
        grids = np.meshgrid(*self.lists.values(), indexing="ij")
        listed = {name: grid.ravel() for name, grid in zip(self.lists, grids, strict=True)}
        coords = {"scenario": np.arange(1, count + 1)} | {name: ("scenario", values) for name, values in listed.items()}
        return _over_scenarios(self.arguments | listed, coords)


def _over_scenarios(arguments: Mapping[str, Any], coords: dict[str, Any]) -> dict[str, xr.DataArray]:
    """Each input that is not a distribution, as an array over "scenario"."""
    return {
        name: xr.DataArray(np.broadcast_to(values, len(coords["scenario"])), coords, "scenario")
        for name, values in arguments.items()
        if name in INPUTS and not is_distribution(values)
    }


def _listed(name: str, value: Any) -> Any:
    """An input's several values as a list of numbers. Anything else is left as it is."""
    if name not in INPUTS or is_distribution(value) or not np.ndim(value):
        return value
    if np.ndim(value) > 1 or not np.size(value):
        raise HazdurError(f"{name} takes one value or a flat list of them; give a grid to a model's own predict")
    if isinstance(value, list) and all(isinstance(item, int | float) for item in value):
        return value
    return INPUTS[name].checked(value).tolist()


def _row_groups(
    table: Table, models: Collection[Model], common: Mapping[str, Any]
) -> Iterator[tuple[np.ndarray, dict[str, Any], dict[str, Any]]]:
    """The groups of rows that share their options and know the same inputs, so that one call predicts each group.

    Each comes as its rows' indices, its arguments with the `common` ones, and its coordinates over "scenario".
    A cell that says "unknown" leaves that input out. A blank one is an error, unless the row names an equation
    that does not use the input.
    """
    accepted = {name for model in models for name in model.arguments}
    inputs = {name: known_values(table, name) for name in INPUTS if name in table and name in accepted}
    options = _options(table, accepted)
    labels = _labels(table)
    if twice := sorted(common.keys() & {*inputs, *options}):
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
        indices = np.array(rows)
        coords = {name: ("scenario", values[rows]) for name, values in labels.items()}
        yield indices, arguments, {"scenario": indices + 1} | coords


def _options(table: Table, accepted: Collection[str]) -> dict[str, list[Any]]:
    """The columns that are options of a model."""
    names = [*_TEXT_OPTIONS, *_NUMBER_OPTIONS, *(name for name in _OPTIONS_OF_SOME if name in accepted)]
    return {
        name: table.numbers(name).tolist() if name in (*_NUMBER_OPTIONS, *ADJUSTMENTS) else table.texts(name)
        for name in names
        if name in table
    }


def _labels(table: Table) -> dict[str, np.ndarray]:
    """The name, lon and lat of each row, if the table has them."""
    labels = {}
    if "name" in table:
        labels["name"] = np.array(table.texts("name", blank_ok=True), object)  # so a long name widens no other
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


def _ignores(model: Model, arguments: Mapping[str, Any], name: str) -> bool:
    """Whether a model, with any equation that the arguments name, does without an input."""
    if "equation" not in arguments or "equation" not in model.option_names():
        return name not in model.inputs
    needs = model.with_options(equation=arguments["equation"]).needs
    return name not in sources(needs, arguments)
