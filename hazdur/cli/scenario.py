"""The options that describe models and scenarios, shared by predict, sample and compare."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hazdur.cli.output import numbers, say
from hazdur.cli.values import input_value
from hazdur.prediction.inputs import INPUTS

if TYPE_CHECKING:
    from hazdur.prediction.prediction import Prediction
    from hazdur.workflows.scenarios import Request

ScenariosOption = Annotated[Path | None, typer.Option(help="A table (CSV or .xlsx) with a scenario in each row.")]
_OPTIONS: Mapping[str, tuple[Any, str]] = {
    "duration": (list[str], "A significant duration: D5-75, D5-95, D20-80 or another D5-X."),
    "model": (list[str], "Repeat it for several. By default NovikovaTrifunac1994, or with --duration the setting's."),
    "duration_tree": (str, 'In place of a model, a logic tree of them: "standard", or a GSIM logic tree of your own.'),
    "setting": (str, "active (crust, the default), interface, slab or stable (crust)."),
    "weights": (str, "The weights of several models, such as 0.7,0.3; equal by default."),
    **{name: (list[str], spec.description) for name, spec in INPUTS.items()},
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


def parse_request(typed: Mapping[str, Any], table_file: Path | None = None, *, side_by_side: bool = False) -> "Request":
    """The models and scenarios that the typed options stand for."""
    from hazdur.cli.listener import Terminal
    from hazdur.workflows.scenarios import Request

    asked_for = {name: _parsed(name, value) for name, value in typed.items() if value is not None}
    return Request.of(asked_for, table_file, Terminal(), side_by_side=side_by_side)


def say_if_no_spread(predictions: Sequence["Prediction"]) -> None:
    """Say so if a result comes from one duration model."""
    if words := predictions[0].attrs.get("no_epistemic_spread"):
        say(f"note: epistemic spread: {words}")


def _parsed(name: str, typed: Any) -> Any:
    if name in INPUTS:
        return input_value(name, typed)
    if name == "weights":
        return numbers([typed], "--weights")
    if name == "duration":
        return [word.strip() for text in typed for word in text.split(",")]
    return numbers(typed, f"--{name}") if name in ("frequency", "period") else typed
