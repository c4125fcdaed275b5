"""hazdur compare."""

import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from hazdur.base import limits
from hazdur.base.atomic import refuse_existing
from hazdur.base.errors import HazdurError, choose
from hazdur.cli.output import OverwriteOption, say
from hazdur.cli.scenario import parse_request, with_scenario_options
from hazdur.models.prediction.inputs import INPUTS

if TYPE_CHECKING:
    from hazdur.models.prediction.prediction import Prediction
    from hazdur.sampling.scenarios import Question

_POINTS = 80
_MOST_CURVES = 12


@with_scenario_options
def command(
    output: Annotated[Path, typer.Option("--output", "-o", help="The figure: .png, .pdf or .svg.")],
    against: Annotated[
        str | None, typer.Option(help="An input such as rupture-distance; by default the frequency or period.")
    ] = None,
    span: Annotated[str | None, typer.Option(help="The ends of that input's axis, such as 5,150.")] = None,
    overwrite: OverwriteOption = False,
    **scenario: Any,
) -> None:
    """Draw models side by side, with 16-84% bands. With --weights, their mixture is drawn too.

    A list of values for another input, or of durations, gives a curve for each. A --duration-tree is drawn as its
    mixture, with the 5% and 95% fractiles of its median, beside any --model.

    Example: hazdur compare --model NovikovaTrifunac1994 --model TrifunacWestermo1976 --intensity VII -o models.png
    """
    from hazdur.output.drawing import style
    from hazdur.sampling import figures

    refuse_existing(output, overwrite)
    request = parse_request(scenario, side_by_side=True)
    axis = _axis(request, against)
    if span is not None and axis not in INPUTS:
        raise HazdurError(f"--span is for an input, not {axis}; name one with --against, or leave it out")
    along = {axis: _axis_values(request, axis, span)} if axis in INPUTS else {}

    on_curves = {"model", "duration", "duration_tree", *request.lists}
    fixed = [
        f"{name.replace('_', ' ')} {' '.join(value) if isinstance(value, list) else value}"
        for name, value in scenario.items()
        if value is not None and name not in on_curves
    ]
    figure = figures.comparison_figure(_curves(request, along), axis, inputs=", ".join(fixed))
    style.save(figure, output, overwrite=overwrite)
    say(f"wrote {output}")


def _axis(request: "Question", against: str | None) -> str:
    if against is not None:
        return choose("axis", against, ["frequency", "period", *INPUTS])
    candidates = [model.axis for model in request.models if model.axis] or list(request.lists)
    if len(set(candidates)) != 1:
        raise HazdurError("say what to draw the models against, as in --against rupture-distance --span 1,200")
    return candidates[0]


def _axis_values(request: "Question", name: str, span: str | None) -> np.ndarray:
    """The values of the input on the horizontal axis: its list, or points between the ends of --span."""
    for channel_axis in {model.axis for model in request.models if model.axis}:
        if len(request.arguments.get(channel_axis, ())) != 1:
            raise HazdurError(f"to compare against {name}, give one --{channel_axis}")
    if span is None and name in request.lists:
        return np.unique(request.lists[name])
    ends = [INPUTS[name].parse(word) for word in (span or "").replace(",", " ").split()]
    if len(ends) != 2 or name in request.arguments:
        raise HazdurError(f"to compare against {name}, give its two ends as --span LOW,HIGH and no value of it")
    low, high = ends
    return np.arange(low, high + 1) if INPUTS[name].whole else np.linspace(low, high, _POINTS)


def _curves(request: "Question", along: dict[str, np.ndarray]) -> dict[str, "Prediction"]:
    """A labelled prediction for each model, duration and combination of the other listed inputs."""
    lists = {name: values for name, values in request.lists.items() if name not in along}
    variants = request.for_each_duration()
    count = np.prod([len(request.models), len(variants), *map(len, lists.values())], dtype=float)
    limits.check(count, _MOST_CURVES, "curves in one figure", "list fewer models or values")
    curves: dict[str, Prediction] = {}
    for variant, values in itertools.product(variants, itertools.product(*lists.values())):
        picked = dict(zip(lists, values, strict=True))
        words = [INPUTS[name].value_words(value) for name, value in picked.items()]
        if len(variants) > 1:
            words.append(variant["duration"])
        arguments = variant | picked | along
        predictions = request.each(arguments)
        if request.weights:
            predictions.append(request.predict(arguments))
        curves |= {", ".join([prediction.label_text, *words]): prediction for prediction in predictions}
    return curves
