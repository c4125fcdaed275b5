"""The options of our GSIMs, and the model and floor that they stand for."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from hazdur.base.errors import HazdurError, unknown
from hazdur.models.model import Model
from hazdur.models.prediction.floored import FlooredModel, check_floor
from hazdur.models.prediction.inputs import INPUTS
from hazdur.models.soundness import usual_inputs
from hazdur.models.trees.branch import check_option_names, site_options
from hazdur.plugin.inputs import EngineIntensity


def floored_model(cls: type[Model], options: Mapping[str, Any], given: Model | None = None) -> FlooredModel:
    """The model that a GSIM's options describe: a new one of the class, or else the object `given`."""
    check_option_names(cls, options)
    chosen = {name: options[name] for name in cls.option_names() if name in options}
    if "coefficients_file" in options:
        chosen["coefficients"] = options["coefficients_file"]
    model = cls.build({**cls.engine_options, **chosen}) if given is None else _with_options(given, chosen)
    _require_engine_type(model)
    if "intensity_model" in options and "intensity" not in model.needs:
        raise HazdurError(f"{model.label} does not use intensity; remove intensity_model")
    floor = check_floor(model, options.get("min_intensity", model.default_floor))
    constants = {
        name: INPUTS[name].checked(options[spelt]).item()
        for spelt, name in site_options(cls.inputs).items()
        if spelt in options
    }
    intensity_model = EngineIntensity(options["intensity_model"]) if "intensity_model" in options else None
    return FlooredModel(model, floor, constants, intensity_model)


def _with_options(model: Model, chosen: Mapping[str, Any]) -> Model:
    """The object itself, unless options are `chosen`, or it leaves open what a job must settle, such as the equation.

    Setting an option makes the model anew, so an object that holds more than its options is then refused.
    """
    changes = {name: value for name, value in model.engine_options.items() if name not in model.options} | dict(chosen)
    if not changes:
        return model
    if strangers := [name for name in changes if name not in model.option_names()]:
        raise unknown(f"option of {model.name}", strangers[0], model.option_names())
    if not np.array_equal(_trial(model), _trial(model.with_options()), equal_nan=True):
        raise HazdurError(
            f"this {model.name} has been changed since it was made, and setting {next(iter(changes))} would undo "
            "that; set the option as you make the object, and leave it out of the model options"
        )
    return model.with_options(**changes)


def _trial(model: Model) -> np.ndarray:
    """A model's estimate and 84th percentile in each channel that it can give, for one usual scenario."""
    values = usual_inputs(model)
    numbers = []
    for channel in model.channels:
        with suppress(HazdurError):
            estimate, distribution = model.cases(values)[0][1].evaluate(values, channel)
            numbers += [*np.ravel(estimate), *np.ravel(distribution.ppf(0.84))]
    return np.array(numbers)


def _require_engine_type(model: Model) -> None:
    if not model.imts:
        _, distribution = model.evaluate(usual_inputs(model), model.channels[0])
        distribution.median()  # a model without scatter says so here
        raise HazdurError(f"the engine has no intensity measure type for {model.measure.long_name}; use hazdur predict")
