"""From a user's arguments to a prediction: reading tables, pairing labels, broadcasting, checking and warning."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.arguments import check_unit
from hazdur.base.errors import HazdurError, HazdurWarning, RangeWarning, fold
from hazdur.base.tables import Table
from hazdur.models.prediction.inputs import COLUMN_ALIASES, INPUTS, check_basin_depth, input_column
from hazdur.models.prediction.interface import AXIS_UNITS, AnyModel
from hazdur.models.prediction.prediction import Prediction, check_size
from hazdur.models.prediction.scenarios import WeightedModel, is_distribution

_RESULT_DIMS = {"frequency", "period", "sample", "epistemic"}


def predict(model: AnyModel, arguments: Mapping[str, Any]) -> Prediction:
    """The prediction of a model for a user's inputs and options, with a warning of any beyond the model's data."""
    given, options = inputs_and_options(model, arguments)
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


def inputs_and_options(model: AnyModel, arguments: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arguments that have a value: the inputs with any channels, and the options. Any other is refused."""
    given = {name: value for name, value in arguments.items() if value is not None}
    if strangers := [name for name in given if name not in model.arguments]:
        raise model.not_taken(strangers[0], given)
    options = {name: given.pop(name) for name in model.option_names() if name in given}
    return given, options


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
    arrays = {name: value for name, value in given.items() if isinstance(value, xr.DataArray)}
    try:
        aligned = xr.broadcast(*xr.align(*arrays.values(), join="exact", copy=False)) if arrays else ()
    except ValueError:
        raise HazdurError(f"the coordinates of {', '.join(arrays)} differ; give them the same labels") from None
    labelled = dict(zip(arrays, aligned, strict=True))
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


# Scenarios with a NaN among their inputs, such as the cells at sea of a grid of Vs30.
#
# No model ever sees a NaN. A complete scenario stands in for each incomplete one, whose results are then set to NaN.


def find_gaps(values: Mapping[str, np.ndarray], shape: tuple[int, ...]) -> np.ndarray | None:
    """The mask of the scenarios that lack an input; None if all are complete. At least one must be."""
    lacking = {name: np.isnan(value) for name, value in values.items() if np.isnan(value).any()}
    if not lacking:
        return None
    gaps = np.zeros(shape, bool)
    for name, mask in lacking.items():
        if mask.all():
            raise HazdurError(INPUTS[name].complaint(np.nan))
        gaps |= mask
    if gaps.all():
        raise HazdurError(f"every scenario has a NaN in {' or '.join(lacking)}; give at least one that is complete")
    return gaps


def with_stand_ins(values: Mapping[str, np.ndarray], gaps: np.ndarray) -> dict[str, np.ndarray]:
    """The inputs, with those of the first complete scenario in every gap.

    >>> with_stand_ins({"vs30": np.array([np.nan, 400, 760])}, np.array([True, False, False]))
    {'vs30': array([400., 400., 760.])}
    """
    first = np.unravel_index(gaps.argmin(), gaps.shape)
    return {
        name: np.where(gaps, np.broadcast_to(value, gaps.shape)[first], value) if value.ndim else value
        for name, value in values.items()
    }


# A DataFrame or a Dataset of scenarios as the arguments of `predict`.

Frame: TypeAlias = pd.DataFrame | xr.Dataset
_LABELS = ("name", "lon", "lat")


def with_columns(model: AnyModel, scenarios: Frame | None, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The `keywords`, and an argument for each column of `scenarios` that the model takes.

    The columns name, lon and lat label the result. Any other draws a warning, in case it is a misspelt input.
    """
    if scenarios is None:
        return dict(keywords)
    if not isinstance(scenarios, Frame):
        raise HazdurError(
            f"predict takes a DataFrame or a Dataset by position, and not {type(scenarios).__name__}; "
            "give single inputs by name, as in magnitude=7"
        )
    if isinstance(scenarios, pd.DataFrame):
        columns = _frame_columns(scenarios)
    else:
        columns = [(str(name), scenarios[name]) for name in scenarios.variables]

    taken: dict[str, xr.DataArray] = {}
    unused = []
    for heading, column in columns:
        name = COLUMN_ALIASES.get(fold(heading), fold(heading))
        if name in taken:
            raise HazdurError(f"two columns give {name}; keep one")
        is_observed = name == "duration" and column.dtype.kind in "fi"  # seconds, and not a name such as D5-95
        if name in _LABELS or (name in model.arguments and not is_observed):
            taken[name] = column
        elif heading not in column.coords:
            unused.append(heading)
    labels = {name: taken.pop(name) for name in _LABELS if name in taken}
    if not taken.keys() & INPUTS.keys():
        inputs = ", ".join(name for name in model.arguments if name in INPUTS)
        raise HazdurError(f"no column is an input of {model.name}; name them {inputs}")
    given = {name: value for name, value in keywords.items() if value is not None}
    if twice := sorted(taken.keys() & given.keys()):
        raise HazdurError(f"{twice[0]} is both a column and an argument; remove one")
    if unused:
        warnings.warn(f"columns not used by {model.name}: {', '.join(unused)[:300]}", HazdurWarning, stacklevel=3)

    for name, column in taken.items():
        if name in INPUTS:
            fitting = {label: along.variable for label, along in labels.items() if set(along.dims) <= set(column.dims)}
            given[name] = column.assign_coords(fitting)
        else:
            given[name] = _one_option(name, column)
    return given


def _frame_columns(frame: pd.DataFrame) -> list[tuple[str, xr.DataArray]]:
    """Each column over "scenario", labelled by the frame's index. Whatever pandas counts as missing is NaN."""
    index = frame.index
    coords: dict[str, Any] = {"scenario": index.to_numpy()}
    if isinstance(index, pd.MultiIndex):
        levels = index.to_frame(index=False).rename(columns=lambda name: f"level_{name}" if name in range(9) else name)
        coords = {str(name): ("scenario", level.to_numpy()) for name, level in levels.items()}
    columns = []
    for heading, column in frame.items():
        if pd.api.types.is_numeric_dtype(column):
            values = column.to_numpy(float, na_value=np.nan)
        else:
            values = column.astype(object).to_numpy(na_value=np.nan)
        columns.append((str(heading), xr.DataArray(values, coords, "scenario")))
    return columns


def _one_option(name: str, column: xr.DataArray) -> Any:
    """The value of a column that is an option of the model, and so must be the same in every row."""
    values = pd.unique(column.values.ravel()).tolist()
    if len(values) > 1:
        raise HazdurError(
            f"the column {name} has several values, but one prediction has one {name}; "
            f'predict each group of groupby("{name}")'
        )
    return values[0] if values else None


# Pairing the values of pandas objects by their labels, as pandas itself would, and never by position against them.

_FIX = "give them the same labels, or pair them by position with .to_numpy()"


def last_labels(arrays: Iterable[Any]) -> pd.Index | None:
    """The labels along the last dimension, with which a Series lines up, of the first array that has some."""
    for array in arrays:
        if isinstance(array, pd.DataFrame):
            return array.columns
        if isinstance(array, xr.DataArray) and array.ndim and array.dims[-1] in array.indexes:
            return array.indexes[array.dims[-1]]
    return None


def paired(given: Mapping[str, Any], order: pd.Index | None = None, *, order_is_fixed: bool = False) -> dict[str, Any]:
    """The values, with every Series among them in one order of labels: `order`, or else that of the first Series.

    Series whose labels differ from each other's are refused. So are Series in different orders beside something that
    has no labels, since it could follow either: a plain array, or with `order_is_fixed` whatever the caller holds.

    >>> both = paired({"magnitude": pd.Series({"a": 6, "b": 7}), "distance": pd.Series({"b": 100, "a": 10})})
    >>> both["distance"].tolist()
    [10, 100]
    """
    _check_frames(given)
    series = {name: value for name, value in given.items() if isinstance(value, pd.Series) and len(value) > 1}
    if not series:
        return dict(given)
    first_name, first = next(iter(series.items()))
    for name, other in series.items():
        if not _same_labels(other.index, first.index):
            raise HazdurError(f"the labels of {first_name} and {name} differ, or repeat in another order; {_FIX}")

    if order is not None and _same_labels(first.index, order):
        order_is_fixed = False  # what the caller holds has labels too
    elif order is None or _is_unrelated(first.index, order):
        order_is_fixed = order_is_fixed or order is not None
        order = first.index
    else:
        raise HazdurError(f"the labels of {first_name} are not those of the arrays that it goes with; {_FIX}")

    moved = [name for name, other in series.items() if not other.index.equals(order)]
    if moved and (order_is_fixed or any(map(_has_no_labels, given.values()))):
        raise HazdurError(
            f"{moved[0]} has its labels in another order than the rest, so the values that have no labels could "
            "follow either; put all in one order"
        )
    return {**given, **{name: series[name].reindex(order) for name in moved}}


def _same_labels(one: pd.Index, other: pd.Index) -> bool:
    if one.equals(other):
        return True
    return len(one) == len(other) and one.is_unique and other.is_unique and set(one) == set(other)


def _is_unrelated(labels: pd.Index, order: pd.Index) -> bool:
    """Whether a Series has no label in common with `order`, or only numbers its rows."""
    return labels.equals(pd.RangeIndex(len(labels))) or set(labels).isdisjoint(order)


def _has_no_labels(value: Any) -> bool:
    if isinstance(value, xr.DataArray):
        return value.ndim > 0 and last_labels([value]) is None
    if isinstance(value, np.ndarray):
        return value.ndim > 0 and value.shape[-1] > 1
    return isinstance(value, list | tuple | range | pd.Index | pd.api.extensions.ExtensionArray) and len(value) > 1


def _check_frames(given: Mapping[str, Any]) -> None:
    frames = [(name, value) for name, value in given.items() if isinstance(value, pd.DataFrame)]
    for name, frame in frames[1:]:
        first_name, first = frames[0]
        if not (frame.index.equals(first.index) and frame.columns.equals(first.columns)):
            raise HazdurError(f"the rows or columns of {first_name} and {name} differ in labels or order; {_FIX}")


# The models' inputs as the columns of a user's table: of scenarios, or of records.

COLUMN_UNITS = {name: spec.unit for name, spec in INPUTS.items()} | AXIS_UNITS


def known_values(table: Table, name: str) -> np.ndarray:
    """An input's column, with NaN where a cell is blank or says "unknown"."""
    cells = ["" if fold(cell) == "unknown" else cell for cell in table.cells[name]]
    return input_column(replace(table, cells={**table.cells, name: cells}), name, blank_ok=True)
