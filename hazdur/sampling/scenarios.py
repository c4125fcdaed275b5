"""Models and the scenarios that they are asked about, as `predict`, `sample` and `compare` take them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base import limits
from hazdur.base.arguments import numbers
from hazdur.base.errors import HazdurError
from hazdur.base.listener import Listener
from hazdur.base.names import display_name
from hazdur.base.tables import Table
from hazdur.base.text import PathLike
from hazdur.models.model import Model, shared_channels
from hazdur.models.prediction.frames import Frame
from hazdur.models.prediction.inputs import INPUTS
from hazdur.models.prediction.mixture import mixture
from hazdur.models.prediction.prediction import Prediction
from hazdur.models.prediction.scenarios import is_distribution
from hazdur.sampling.choice import choose_models, choose_tree
from hazdur.sampling.scenario_file import batches, durations_in, labelled, read_scenarios

Models = str | Model | Sequence[str | Model]


@dataclass(frozen=True)
class Question:
    """The models, their weights, the arguments that were given, and any table of scenarios.

    An input in `arguments` is a list where several values were given. The durations stand apart from them.
    """

    models: list[Model]
    weights: list[float] | None
    arguments: dict[str, Any]
    durations: list[str]
    table: Table | None

    @classmethod
    def of(
        cls,
        asked_for: Mapping[str, Any],
        table_file: PathLike | None,
        listener: Listener,
        *,
        side_by_side: bool = False,
    ) -> "Question":
        """From the inputs and options, with any `model`, `duration_tree`, `setting`, `weights` and `duration`.

        Only `side_by_side` may name models beside a tree, since they are not mixed then.
        """
        if isinstance(table_file, Frame):
            raise HazdurError("scenarios is the path of a table; give a DataFrame to a model's own predict")
        given = {name: value for name, value in asked_for.items() if value is not None}
        model_names = _as_list(given.pop("model", []))
        setting, tree = given.pop("setting", None), given.pop("duration_tree", None)
        weights = numbers("weights", given.pop("weights")) if "weights" in given else None
        durations = list(dict.fromkeys(map(display_name, _as_list(given.pop("duration", [])))))
        arguments = {name: _listed(name, value) for name, value in given.items()}

        table = None if table_file is None else read_scenarios(table_file)
        in_table, columns = (durations_in(table), list(table.cells)) if table else ([], [])
        if tree is not None and (weights or (model_names and not side_by_side)):
            raise HazdurError("a duration tree has its own models and weights; leave out --model and --weights")
        asked, inputs = durations or in_table, [*arguments, *columns]
        models = [] if tree is None else [choose_tree(tree, asked, setting, inputs, listener)]
        if model_names or tree is None:
            models += choose_models(model_names, asked, setting, inputs, listener)
        if weights is not None and len(weights) != len(models):
            raise HazdurError(f"--weights has {len(weights)} values for {len(models)} model(s); give one for each")
        return cls(models, weights, arguments, durations, table)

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

    def batches(self, arguments: Mapping[str, Any]) -> list[tuple[np.ndarray | None, Prediction]]:
        """The predictions of all scenarios. A table gives several, each with the rows that it is for."""
        if self.table is None:
            return [(None, self.predict({**arguments, **self._combinations()}))]
        self.refuse_lists("--scenarios")
        results: list[tuple[np.ndarray | None, Prediction]] = []
        for batch in batches(self.table, self.models, arguments):
            try:
                results.append((batch.rows, self.predict(labelled(batch))))
            except HazdurError as error:
                raise HazdurError(f"{self.table.source}, row {self.table.rows[batch.rows[0]]}: {error}") from None
        return results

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
        fixed = {name: value for name, value in self.arguments.items() if name in INPUTS and not is_distribution(value)}
        return {
            name: xr.DataArray(np.broadcast_to(values, count), coords, "scenario")
            for name, values in (fixed | listed).items()
        }


def _as_list(one_or_several: Any) -> list[Any]:
    return [one_or_several] if isinstance(one_or_several, str | Model) else list(one_or_several)


def _listed(name: str, value: Any) -> Any:
    """An input's several values as a list of numbers. Anything else is left as it is."""
    if name not in INPUTS or is_distribution(value) or not np.ndim(value):
        return value
    if np.ndim(value) > 1 or not np.size(value):
        raise HazdurError(f"{name} takes one value or a flat list of them; give a grid to a model's own predict")
    if isinstance(value, list) and all(isinstance(item, int | float) for item in value):
        return value
    return INPUTS[name].checked(value).tolist()
