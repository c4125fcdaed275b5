"""`hazdur compare`: the predictions of several models along one axis, as the curves of a figure."""

import itertools

import numpy as np

from hazdur.base import limits
from hazdur.base.errors import HazdurError, choose
from hazdur.base.listener import new_listener
from hazdur.models.prediction.inputs import INPUTS
from hazdur.models.prediction.prediction import Prediction
from hazdur.output.drawing.style import Figure
from hazdur.sampling import figures
from hazdur.sampling.request import CompareRequest
from hazdur.sampling.scenarios import ScenarioSet

_POINTS = 80
_MOST_CURVES = 12


def comparison(request: CompareRequest, as_typed: dict[str, str]) -> Figure:
    """The figure of the models side by side. Its caption repeats those options of `as_typed` that all curves share."""
    scenarios = ScenarioSet.of(request, None, new_listener(), side_by_side=True)
    axis = _axis(scenarios, request.against)
    if request.span is not None and axis not in INPUTS:
        raise HazdurError(f"--span is for an input, not {axis}; name one with --against, or leave it out")
    along = {axis: _axis_values(scenarios, axis, request.span)} if axis in INPUTS else {}
    shared = [f"{name.replace('_', ' ')} {text}" for name, text in as_typed.items() if name not in scenarios.lists]
    return figures.comparison_figure(_curves(scenarios, along), axis, inputs=", ".join(shared))


def _axis(scenarios: ScenarioSet, against: str | None) -> str:
    if against is not None:
        return choose("axis", against, ["frequency", "period", *INPUTS])
    candidates = [model.axis for model in scenarios.models if model.axis] or list(scenarios.lists)
    if len(set(candidates)) != 1:
        raise HazdurError("say what to draw the models against, as in --against rupture-distance --span 1,200")
    return candidates[0]


def _axis_values(scenarios: ScenarioSet, name: str, span: str | None) -> np.ndarray:
    """The values of the input on the horizontal axis: its list, or points between the ends of --span."""
    for channel_axis in {model.axis for model in scenarios.models if model.axis}:
        if len(scenarios.arguments.get(channel_axis, ())) != 1:
            raise HazdurError(f"to compare against {name}, give one --{channel_axis}")
    if span is None and name in scenarios.lists:
        return np.unique(scenarios.lists[name])
    ends = [INPUTS[name].parse(word) for word in (span or "").replace(",", " ").split()]
    if len(ends) != 2 or name in scenarios.arguments:
        raise HazdurError(f"to compare against {name}, give its two ends as --span LOW,HIGH and no value of it")
    low, high = ends
    return np.arange(low, high + 1) if INPUTS[name].whole else np.linspace(low, high, _POINTS)


def _curves(scenarios: ScenarioSet, along: dict[str, np.ndarray]) -> dict[str, Prediction]:
    """A labelled prediction for each model, duration and combination of the other listed inputs."""
    lists = {name: values for name, values in scenarios.lists.items() if name not in along}
    variants = scenarios.for_each_duration()
    count = np.prod([len(scenarios.models), len(variants), *map(len, lists.values())], dtype=float)
    limits.check(count, _MOST_CURVES, "curves in one figure", "list fewer models or values")
    curves: dict[str, Prediction] = {}
    for variant, values in itertools.product(variants, itertools.product(*lists.values())):
        picked = dict(zip(lists, values, strict=True))
        words = [INPUTS[name].value_words(value) for name, value in picked.items()]
        if len(variants) > 1:
            words.append(variant["duration"])
        arguments = variant | picked | along
        predictions = scenarios.each(arguments)
        if scenarios.weights:
            predictions.append(scenarios.predict(arguments))
        curves |= {", ".join([prediction.label_text, *words]): prediction for prediction in predictions}
    return curves
