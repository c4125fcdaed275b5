"""Pairing the values of pandas objects by their labels, as pandas itself would, and never by position against them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.errors import HazdurError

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
    """Whether a Series is labelled by something else than `order` is, or only counts its rows."""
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
