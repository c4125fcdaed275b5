"""The options that describe models and scenarios, shared by predict, sample and compare."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from hazdur.base import limits
from hazdur.base.errors import HazdurError
from hazdur.base.names import display_name
from hazdur.base.tables import Table
from hazdur.cli.output import numbers
from hazdur.cli.values import input_value
from hazdur.prediction.inputs import INPUTS

if TYPE_CHECKING:
    from hazdur.models.model import Model
    from hazdur.prediction.prediction import Prediction

ScenariosOption = Annotated[Path | None, typer.Option(help="A table (CSV or .xlsx) with a scenario in each row.")]
_OPTIONS: Mapping[str, tuple[Any, str]] = {
    "duration": (list[str], "A significant duration: D5-75, D5-95, D20-80 or another D5-X."),
    "model": (list[str], "Repeat it for several. By default NovikovaTrifunac1994, or with --duration the setting's."),
    "duration_tree": (str, 'In place of a model, a logic tree of them: "standard", or a GSIM logic tree of your own.'),
    "setting": (str, "active (crust, the default), interface, slab or stable (crust)."),
    "weights": (str, "The weights of several models, such as 0.7,0.3; equal by default."),
    **{name: (list[str], spec.meaning + (f" ({spec.unit})" if spec.unit else "")) for name, spec in INPUTS.items()},
    "frequency": (list[str], "Frequencies (Hz), such as 0.5,1.1; by default the model's own."),
    "period": (list[str], "Periods (s) of a response spectrum."),
    "equation": (str, "Force an equation, such as 3.4."),
    "component": (str, "horizontal (the default) or vertical."),
    "basin_region": (str, "AfshariStewart2016: California (the default), Japan or none."),
    "region": (str, "PinillaRamosInterface and Slab: japan (the default), new_zealand, south_america; Slab: taiwan."),
    "ln_shift": (float, "Multiply the median by exp of this, as a branch of a logic tree does."),
    "sigma_factor": (float, "Multiply the scatter (sigma, tau and phi) by this."),
    "great_earthquakes": (str, "PinillaRamosInterface: tohoku or simulations, to lengthen it above magnitude 8."),
    "site_class": (str, "AbrahamsonSilva1996: rock or soil, in place of vs30."),
    "motion": (str, "TrifunacWestermo1976 and KemptonStewart2006: acceleration, velocity; the first: displacement."),
    "quantity": (str, "TrifunacWestermo1976: duration, log10_energy or log10_rate. TrifunacLee1979: psv or sa."),
    "damping": (float, "TrifunacLee1979: a fraction of critical, 0.05 by default."),
    "coefficients": (Path, "Your own table, whose rows replace the shipped ones."),
}


def with_scenario_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command, in place of its **scenario, an option for every model input and option."""
    own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=None,
            annotation=Annotated[kind | None, typer.Option(help=text)],
        )
        for name, (kind, text) in _OPTIONS.items()
    ]
    parameters = [p for p in own if p.default is p.empty] + added + [p for p in own if p.default is not p.empty]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    return command


@dataclass(frozen=True)
class Request:
    """The models, their weights, the arguments that were typed, and any table of scenarios.

    An input in `arguments` is a list where several values were typed. The durations stand apart from them.
    """

    models: list["Model"]
    weights: list[float] | None
    arguments: dict[str, Any]
    durations: list[str]
    table: Table | None

    @classmethod
    def parse(
        cls, typed: Mapping[str, Any], table_file: Path | None = None, *, side_by_side: bool = False
    ) -> "Request":
        """From the typed options. Only `side_by_side` may name models beside a tree, since they are not mixed then."""
        from hazdur.cli.choice import choose_models, choose_tree
        from hazdur.io.scenarios import durations_in, read_scenarios

        given = {name: value for name, value in typed.items() if value is not None}
        model_names = given.pop("model", [])
        setting, tree = given.pop("setting", None), given.pop("duration_tree", None)
        weights = numbers([given.pop("weights")], "--weights") if "weights" in given else None
        words = [word.strip() for text in given.pop("duration", []) for word in text.split(",")]
        durations = list(dict.fromkeys(map(display_name, words)))
        arguments = {name: _parsed(name, value) for name, value in given.items()}

        table = None if table_file is None else read_scenarios(table_file)
        in_table, columns = (durations_in(table), list(table.cells)) if table else ([], [])
        if tree is not None and (weights or (model_names and not side_by_side)):
            raise HazdurError("a duration tree has its own models and weights; leave out --model and --weights")
        asked, inputs = durations or in_table, [*arguments, *columns]
        models = [] if tree is None else [choose_tree(tree, asked, setting, inputs)]
        if model_names or tree is None:
            models += choose_models(model_names, asked, setting, inputs)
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

    def each(self, arguments: Mapping[str, Any]) -> list["Prediction"]:
        """Every model's prediction from the arguments that it takes."""
        for name in arguments:
            if not any(name in model.arguments for model in self.models):
                raise self.models[0].not_taken(name, arguments)
        return [
            model.predict(**{name: value for name, value in arguments.items() if name in model.arguments})
            for model in self.models
        ]

    def predict(self, arguments: Mapping[str, Any]) -> "Prediction":
        """The prediction, which for several models is their mixture in the channels that all of them cover."""
        from hazdur.models.model import shared_channels
        from hazdur.prediction.mixture import mixture

        if len(self.models) == 1:
            return self.each(arguments)[0]
        axis = self.models[0].axis
        if axis and axis not in arguments and all(model.axis == axis for model in self.models):
            arguments = {**arguments, axis: shared_channels(self.models)}
        return mixture(self.each(arguments), self.weights)

    def batches(self, arguments: Mapping[str, Any]) -> list[tuple[np.ndarray | None, "Prediction"]]:
        """The predictions of all scenarios. A table gives several, each with the rows that it is for."""
        if self.table is None:
            return [(None, self.predict({**arguments, **self._combinations()}))]
        from hazdur.io.scenarios import batches, labelled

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
        import xarray as xr

        from hazdur.prediction.scenarios import is_distribution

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


def _parsed(name: str, typed: Any) -> Any:
    if name in INPUTS:
        return input_value(name, typed)
    return numbers(typed, f"--{name}") if name in ("frequency", "period") else typed
