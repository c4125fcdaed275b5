"""A DataFrame or a Dataset of scenarios as the arguments of `predict`."""

import warnings
from collections.abc import Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.errors import HazdurError, HazdurWarning, fold
from hazdur.models.prediction.inputs import COLUMN_ALIASES, INPUTS

Frame: TypeAlias = pd.DataFrame | xr.Dataset
_LABELS = ("name", "lon", "lat")


class Taker(Protocol):
    """What reading columns needs of a model or a tree."""

    @property
    def name(self) -> str: ...
    @property
    def arguments(self) -> list[str]: ...


def with_columns(model: Taker, scenarios: Frame | None, keywords: Mapping[str, Any]) -> dict[str, Any]:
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
