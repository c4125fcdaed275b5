"""From a user's keyword arguments to a prediction: checking, broadcasting and warning."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.arguments import check_unit
from hazdur.base.errors import HazdurError, RangeWarning
from hazdur.models.prediction.gaps import find_gaps, with_stand_ins
from hazdur.models.prediction.inputs import INPUTS, check_basin_depth
from hazdur.models.prediction.interface import AXIS_UNITS, AnyModel
from hazdur.models.prediction.labelled import last_labels, paired
from hazdur.models.prediction.prediction import Prediction, check_size
from hazdur.models.prediction.scenarios import WeightedModel, is_distribution

_RESULT_DIMS = {"frequency", "period", "sample", "epistemic"}


def predict(model: AnyModel, arguments: Mapping[str, Any]) -> Prediction:
    """What `Model.predict` does."""
    given = {name: value for name, value in arguments.items() if value is not None}
    strangers = [name for name in given if name not in model.arguments]
    if strangers:
        raise model.not_taken(strangers[0], given)
    options = {name: given.pop(name) for name in model.option_names() if name in given}
    if options:
        model = model.with_options(**options)
    asked_channels = given.pop(str(model.axis), None)
    uncertain = {name: given.pop(name) for name in sorted(given) if is_distribution(given[name])}
    template, fixed = broadcast(given)
    if "z1pt0" in fixed and "vs30" in fixed:
        check_basin_depth(fixed["z1pt0"], fixed["vs30"])

    weighted = WeightedModel(model, fixed, uncertain)
    check_size(template.size * weighted.node_count)
    scenarios = weighted.scenarios
    if model.axis:
        channels = scenarios.models[0].channels if asked_channels is None else asked_channels
        template = with_channels(template, model.axis, channel_array(model.axis, channels))

    prediction = Prediction([weighted], template, unused=sorted({*fixed, *uncertain} - weighted.used))
    _warn(weighted, prediction)
    return prediction


def with_channels(template: xr.DataArray, axis: str, channels: np.ndarray) -> xr.DataArray:
    """The template with its frequencies or periods: a last dimension, or for one alone a scalar coordinate."""
    dims = (axis,) if channels.ndim else ()
    if dims:
        template = template.expand_dims({axis: channels.size}, axis=-1)
    return template.assign_coords({axis: (dims, channels, {"units": AXIS_UNITS[axis]})})


def channel_array(axis: str, asked: Any) -> np.ndarray:
    """A user's frequencies or periods as a scalar or one-dimensional array."""
    check_unit(axis, asked, AXIS_UNITS[axis])
    try:
        channels = np.asarray(asked, float)
    except (TypeError, ValueError):
        raise HazdurError(f"{axis} must be a number or a list of numbers, in {AXIS_UNITS[axis]}") from None
    if channels.ndim > 1 or not channels.size or len(np.unique(channels)) < channels.size:
        raise HazdurError(f"{axis} must be one value or a list of different values")
    return channels


def broadcast(given: Mapping[str, Any]) -> tuple[xr.DataArray, dict[str, np.ndarray]]:
    """Checked arrays that broadcast together, and a DataArray of their common shape and labels.

    Series are paired by label. Their order is kept in the DataArray's attribute "series_labels". The DataArray is
    NaN at the scenarios that lack an input. The arrays have stand-ins there, and its attribute "as_given" has them
    without.
    """
    for name, value in given.items():
        check_unit(name, value, INPUTS[name].unit)
    labelled = _aligned({name: value for name, value in given.items() if isinstance(value, xr.DataArray)})
    given = paired({**given, **labelled}, last_labels([*labelled.values(), *given.values()]))
    plain = {**given, **{name: array.values for name, array in labelled.items()}}
    values = {name: INPUTS[name].checked(value, nan_ok=True) for name, value in plain.items()}
    shapes = ", ".join(f"{name} {value.shape}" for name, value in values.items() if value.ndim)
    try:
        shape = np.broadcast_shapes(*(value.shape for value in values.values()))
    except ValueError:
        raise HazdurError(f"the shapes of {shapes} do not broadcast; give equal lengths, or DataArrays") from None
    if not math.prod(shape):
        raise HazdurError(f"there is no scenario in {shapes}; give at least one value")

    zeros = np.broadcast_to(0.0, shape)
    attrs: dict[str, Any] = {}
    if (gaps := find_gaps(values, shape)) is not None:
        zeros, attrs["as_given"] = np.where(gaps, np.nan, 0.0), values
        values = with_stand_ins(values, gaps)
    example = next(iter(labelled.values()), None)
    if example is None or not example.ndim:
        dims = ["scenario"] if len(shape) == 1 else [f"scenario_{axis}" for axis in range(len(shape))]
        order = [value.index for value in given.values() if isinstance(value, pd.Series) and len(value) > 1]
        return xr.DataArray(zeros, dims=dims, attrs=attrs | ({"series_labels": order[0]} if order else {})), values
    if shape != example.shape:
        raise HazdurError(f"the plain arrays among {shapes} add an unnamed dimension; make them DataArrays")
    if taken := _RESULT_DIMS & set(example.dims):
        raise HazdurError(f"the dimension name {taken.pop()!r} is taken by the result; rename it")
    coords = {name: coord for array in labelled.values() for name, coord in array.coords.items()}
    return xr.DataArray(zeros, dims=example.dims, coords=coords, attrs=attrs), values


def _aligned(arrays: dict[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """The arrays, each with the dimensions of all."""
    try:
        aligned = xr.broadcast(*xr.align(*arrays.values(), join="exact", copy=False)) if arrays else ()
    except ValueError:
        raise HazdurError(f"the coordinates of {', '.join(arrays)} differ; give them the same labels") from None
    return dict(zip(arrays, aligned, strict=True))


def _warn(weighted: WeightedModel, prediction: Prediction) -> None:
    model, masks = weighted.scenarios.models[0], weighted.outside
    outside = np.zeros(prediction.shape, bool)
    for mask in masks.values():
        outside |= mask.any(-1) if weighted.uncertain else mask
    if prediction.gaps is not None:
        outside &= ~prediction.gaps
    messages = []
    if outside.any():
        names = [name for name, mask in masks.items() if mask.any()]
        messages.append(f"{outside.sum()} of {outside.size} scenarios are {model.range_words(names)}")
    if caveat := model.caveat(prediction.estimate.values):
        messages.append(f"{model.name}: {caveat}")
    if messages:
        warnings.warn("; ".join(messages), RangeWarning, stacklevel=4)
