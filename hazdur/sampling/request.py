"""What can be asked of `hazdur predict`, `compare` and `sample`."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar

from hazdur.base.arguments import numbers
from hazdur.base.errors import HazdurError
from hazdur.base.names import display_name
from hazdur.base.options import Option, Request, takes
from hazdur.base.text import PathLike
from hazdur.base.typed import typed_numbers
from hazdur.models.prediction.inputs import INPUTS, Input
from hazdur.sampling.typed_inputs import input_value

if TYPE_CHECKING:
    from hazdur.distributions.scores import Seed
    from hazdur.models.model import Model
    from hazdur.models.prediction.draws import Correlation
    from hazdur.models.trees.tree import TreeSource

Asked = TypeVar("Asked", bound="ModelRequest")
Result = TypeVar("Result")
_number_list = functools.partial(Option, check=numbers, parse=typed_numbers, repeat=True)


def _input_option(spec: Input) -> Option:
    """The option for an input, with its meaning and unit. The meaning of a class is a list of its numbers."""
    start = f"The {spec.name.replace('_', ' ')}:" if spec.meaning[0].isdigit() else "The"
    return Option(f"{start} {spec.description}.", parse=lambda _, texts: input_value(spec.name, texts), repeat=True)


# The arguments of the models' own `predict`. Each has a flag, and Python gives them as keywords.
MODEL_ARGUMENTS: dict[str, tuple[Any, Option]] = {
    **{name: (float, _input_option(spec)) for name, spec in INPUTS.items()},
    "frequency": (
        float,
        Option("Frequencies (Hz), such as 0.5,1.1; by default the model's own.", parse=typed_numbers, repeat=True),
    ),
    "period": (float, Option("Periods (s) of a response spectrum.", parse=typed_numbers, repeat=True)),
    "equation": (str, Option("Force an equation, such as 3.4.")),
    "component": (str, Option("The component: horizontal (the default) or vertical.")),
    "basin_region": (str, Option("The basin term of AfshariStewart2016: California (the default), Japan or none.")),
    "region": (
        str,
        Option("The region of a subduction model: japan (the default), new_zealand, south_america or (slab) taiwan."),
    ),
    "ln_shift": (float, Option("Multiply the median by exp of this, as a branch of a logic tree does.")),
    "sigma_factor": (float, Option("Multiply the scatter (sigma, tau and phi) by this.")),
    "great_earthquakes": (str, Option("Lengthen PinillaRamosInterface above magnitude 8: tohoku or simulations.")),
    "site_class": (str, Option("The site class of AbrahamsonSilva1996, in place of vs30: rock or soil.")),
    "by_site_class": (
        bool,
        Option("The durations of TrifunacWestermo1976 for a `geology_class`, in place of its lines."),
    ),
    "motion": (str, Option("The motion, for a model that has several: acceleration, velocity or displacement.")),
    "quantity": (
        str,
        Option(
            "What to predict: duration, log10_energy or log10_rate (TrifunacWestermo1976); psv or sa (TrifunacLee1979)."
        ),
    ),
    "damping": (float, Option("The damping of TrifunacLee1979, as a fraction of critical; 0.05 by default.")),
    "coefficients": (PathLike, Option("Your own table, whose rows replace the shipped ones.")),
}


def _durations(_: str, given: str | Sequence[str]) -> list[str]:
    return list(dict.fromkeys(map(display_name, [given] if isinstance(given, str) else given)))


def _intensity(_: str, given: float | str) -> float:
    return INPUTS["intensity"].parse(given) if isinstance(given, str) else given


@dataclass(frozen=True, kw_only=True)
class ModelRequest(Request):
    """The duration models, and the inputs and options to give them."""

    model: Annotated[
        "str | Model | Sequence[str | Model] | None",
        Option(
            "The model, or several. The default is NovikovaTrifunac1994, or with a `duration` the setting's default.",
            synonym="duration_model",
            in_python="Give names or model objects. Several make a mixture.",
            typed="Repeat the flag for several.",
            typed_as=str,
            repeat=True,
        ),
    ] = None
    duration_tree: Annotated[
        "TreeSource | None",
        Option(
            'In place of a model, a logic tree of them: "standard", or the path of a GSIM logic tree.', typed_as=str
        ),
    ] = None
    setting: Annotated[
        str | None, Option("The tectonic setting: active (crust, the default), stable (crust), interface or slab.")
    ] = None
    weights: Annotated[
        Sequence[float] | None,
        Option("The weights of several models, such as 0.7,0.3; equal by default.", check=numbers, parse=typed_numbers),
    ] = None
    duration: Annotated[
        str | Sequence[str] | None,
        Option(
            "A significant duration: D5-75, D5-95, D20-80 or another D5-X. Only sampling is limited to one at a time.",
            check=_durations,
            parse=lambda _, texts: [word.strip() for text in texts for word in text.split(",")],
            repeat=True,
        ),
    ] = None
    inputs: Annotated[
        Mapping[str, Any],
        Option(
            "The models' inputs and options, in the units of their `predict`. Several lists give every combination.",
            python_only=True,
        ),
    ] = field(default_factory=dict)

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """The request whose `inputs` are all the keywords that are not its own options."""
        return cls(**_with_inputs_gathered(keywords, inspect.signature(cls).parameters))


@dataclass(frozen=True)
class ScenarioRequest(ModelRequest):
    """The models, for the scenarios that their inputs or the rows of a table describe."""

    scenarios: Annotated[
        PathLike | None,
        Option("The path of a table (CSV or .xlsx) with a scenario in each row. Its columns are inputs and options."),
    ] = None


@dataclass(frozen=True, kw_only=True)
class PredictRequest(ScenarioRequest):
    """Scenarios, and what to tabulate of each one's distribution."""

    quantiles: Annotated[
        Sequence[float] | None, _number_list("The quantiles to give; 0.05,0.16,0.84,0.95 by default.")
    ] = None
    exceed: Annotated[
        Sequence[float],
        Option("Add the probability of exceeding these values, in s for a duration.", parse=typed_numbers, repeat=True),
    ] = ()
    fractiles: Annotated[
        Sequence[float],
        _number_list("Add these fractiles of every percentile over the models or branches, such as 0.05,0.95."),
    ] = ()


@dataclass(frozen=True, kw_only=True)
class CompareRequest(ModelRequest):
    """Models to draw side by side, and the horizontal axis."""

    against: Annotated[str | None, Option("An input such as rupture-distance; by default the frequency or period.")] = (
        None
    )
    span: Annotated[str | None, Option("The ends of that input's axis, such as 5,150.")] = None


@dataclass(frozen=True)
class SampleRequest(ScenarioRequest):
    """Scenarios or a rupture over sites, how to draw their durations, and the files to write."""

    _: KW_ONLY
    rupture: Annotated[PathLike | None, Option("An engine rupture file (NRML), to sample over `sites`.")] = None
    sites: Annotated[PathLike | None, Option("A site model: a table with lon, lat and any site inputs.")] = None
    count: Annotated[
        int, Option("How many draws. A power of two is best for sobol.", synonym="n", flags=["--count", "-n"])
    ] = 1000
    seed: Annotated[
        "Seed",
        Option(
            "The same seed gives the same draws.", in_python="Give a whole number or a NumPy Generator.", typed_as=int
        ),
    ] = None
    method: Annotated[str, Option("How to draw: monte-carlo, latin-hypercube or sobol.")] = "monte-carlo"
    truncation_level: Annotated[
        float | None, Option("Cut the residual at so many standard deviations, as the engine does.")
    ] = None
    min_intensity: Annotated[
        float | str | None,
        Option(
            "A draw whose Modified Mercalli intensity is below this is 0. With a `rupture` the default is the model's "
            "floor, V, which 0 removes.",
            check=_intensity,
            parse=lambda _, text: text or None,
        ),
    ] = None
    correlation: Annotated[
        "Correlation | PathLike",
        Option(
            "The correlation between channels: fitted, independent, full, or the path of a table.",
            in_python="It may also be a matrix.",
            typed_as=str,
        ),
    ] = "fitted"
    site_range: Annotated[float | None, Option("Correlate sites h km apart as exp(-3 h / range).", unit="km")] = None
    spatial_correlation: Annotated[
        str | None, Option("DuNing2021: the published correlation of significant duration between sites.")
    ] = None
    epistemic: Annotated[
        int | None, Option("Draw this many members, each with its own model, branch and coefficients.")
    ] = None
    fractiles: Annotated[
        Sequence[float] | None,
        _number_list("With `epistemic`, the fractiles over the members; 0.05,0.5,0.95 by default."),
    ] = None
    output: Annotated[
        PathLike | None,
        Option("A .nc or .csv file for the draws.", typed="By default they are printed.", flags=["--output", "-o"]),
    ] = None
    fan_chart: Annotated[PathLike | None, Option("Draw the spread by frequency to this file.")] = None
    map: Annotated[PathLike | None, Option("Draw a scenario map to this file.")] = None
    overwrite: Annotated[bool, Option("Replace those files if they exist.")] = False

    def check(self) -> None:
        if self.fractiles and self.epistemic is None:
            raise HazdurError("--fractiles are taken over epistemic members; add --epistemic N")
        if self.output and Path(self.output).suffix.lower() not in (".nc", ".csv"):
            raise HazdurError(f"{self.output}: the output must end in .nc or .csv")
        if (self.rupture is None) != (self.sites is None) or (self.rupture and self.scenarios is not None):
            raise HazdurError("give --rupture with --sites, or --scenarios, or neither")
        if len(self.duration or ()) > 1:
            raise HazdurError("sample draws one --duration at a time; a scenario job draws several together")


def takes_with_inputs(request: type[Asked]) -> Callable[[Callable[[Asked], Result]], Callable[..., Result]]:
    """As `takes`, but the signature ends in `**inputs`, since a user's own model may have options of any name."""

    def decorate(compute: Callable[[Asked], Result]) -> Callable[..., Result]:
        function = takes(request)(compute)
        signature = inspect.signature(function)

        @functools.wraps(function)
        def public(*arguments: Any, **keywords: Any) -> Result:
            return function(*arguments, **_with_inputs_gathered(keywords, signature.parameters))

        named = [parameter for name, parameter in signature.parameters.items() if name != "inputs"]
        inputs = inspect.Parameter("inputs", inspect.Parameter.VAR_KEYWORD, annotation=Any)
        public.__signature__ = signature.replace(parameters=[*named, inputs])  # type: ignore[attr-defined]
        return public

    return decorate


def _with_inputs_gathered(keywords: Mapping[str, Any], options: Mapping[str, object]) -> dict[str, Any]:
    """The keywords that name one of the `options`, and all others that have a value under the key "inputs"."""
    named = {name: value for name, value in keywords.items() if name in options and name != "inputs"}
    inputs = {name: value for name, value in keywords.items() if name not in named and value is not None}
    return named | {"inputs": inputs}
