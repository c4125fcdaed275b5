"""The options that describe models and scenarios, shared by predict, sample and compare."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hazdur.base.typed import typed_numbers
from hazdur.cli.output import say
from hazdur.cli.values import input_value
from hazdur.models.prediction.inputs import INPUTS

if TYPE_CHECKING:
    from hazdur.models.prediction.prediction import Prediction
    from hazdur.sampling.scenarios import Question

ScenariosOption = Annotated[Path | None, typer.Option(help="A table (CSV or .xlsx) with a scenario in each row.")]


def _input_help(name: str) -> str:
    """An input's meaning and unit as a sentence. That of a class is a list of its numbers."""
    spec = INPUTS[name]
    start = f"The {name.replace('_', ' ')}:" if spec.meaning[0].isdigit() else "The"
    return f"{start} {spec.description}."


_OPTIONS: Mapping[str, tuple[Any, str]] = {
    "duration": (list[str], "A significant duration: D5-75, D5-95, D20-80 or another D5-X."),
    "model": (
        list[str],
        "The model; repeat it for several. The default is NovikovaTrifunac1994, or with --duration the setting's.",
    ),
    "duration_tree": (str, 'In place of a model, a logic tree of them: "standard", or a GSIM logic tree of your own.'),
    "setting": (str, "The tectonic setting: active (the default), interface, slab or stable."),
    "weights": (str, "The weights of several models, such as 0.7,0.3; equal by default."),
    **{name: (list[str], _input_help(name)) for name in INPUTS},
    "frequency": (list[str], "Frequencies (Hz), such as 0.5,1.1; by default the model's own."),
    "period": (list[str], "Periods (s) of a response spectrum."),
    "equation": (str, "Force an equation, such as 3.4."),
    "component": (str, "The component: horizontal (the default) or vertical."),
    "basin_region": (str, "The basin term of AfshariStewart2016: California (the default), Japan or none."),
    "region": (
        str,
        "The region of a subduction model: japan (the default), new_zealand, south_america or (slab) taiwan.",
    ),
    "ln_shift": (float, "Multiply the median by exp of this, as a branch of a logic tree does."),
    "sigma_factor": (float, "Multiply the scatter (sigma, tau and phi) by this."),
    "great_earthquakes": (str, "Lengthen PinillaRamosInterface above magnitude 8: tohoku or simulations."),
    "site_class": (str, "The site class of AbrahamsonSilva1996, in place of vs30: rock or soil."),
    "by_site_class": (bool, "The durations of TrifunacWestermo1976 for a --geology-class, in place of its lines."),
    "motion": (str, "The motion, for a model that has several: acceleration, velocity or displacement."),
    "quantity": (
        str,
        "What to predict: duration, log10_energy or log10_rate (TrifunacWestermo1976); psv or sa (TrifunacLee1979).",
    ),
    "damping": (float, "The damping of TrifunacLee1979, as a fraction of critical; 0.05 by default."),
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
            annotation=Annotated[kind | None, typer.Option(f"--{name.replace('_', '-')}", help=text)],
        )
        for name, (kind, text) in _OPTIONS.items()
    ]
    parameters = [p for p in own if p.default is p.empty] + added + [p for p in own if p.default is not p.empty]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    return command


def parse_request(
    typed: Mapping[str, Any], table_file: Path | None = None, *, side_by_side: bool = False
) -> "Question":
    """The models and scenarios that the typed options stand for."""
    from hazdur.cli.listener import Terminal
    from hazdur.sampling.scenarios import Question

    asked_for = {name: _parsed(name, value) for name, value in typed.items() if value is not None}
    return Question.of(asked_for, table_file, Terminal(), side_by_side=side_by_side)


def say_if_no_spread(predictions: Sequence["Prediction"]) -> None:
    """Say so if a result comes from one duration model."""
    if words := predictions[0].attrs.get("no_epistemic_spread"):
        say(f"note: epistemic spread: {words}")


def _parsed(name: str, typed: Any) -> Any:
    if name in INPUTS:
        return input_value(name, typed)
    if name == "weights":
        return typed_numbers("--weights", [typed])
    if name == "duration":
        return [word.strip() for text in typed for word in text.split(",")]
    return typed_numbers(f"--{name}", typed) if name in ("frequency", "period") else typed
