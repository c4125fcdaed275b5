"""Counting a station once: its two horizontals become one value, the geometric mean or RotD50, or share one weight."""

import warnings
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import xarray as xr

from hazdur.base.errors import HazdurError, HazdurWarning, first_few
from hazdur.base.names import percentages
from hazdur.models.model import Horizontal
from hazdur.records.request import EACH, GEOMETRIC_MEAN, ROTD50

Measures = xr.Dataset | xr.DataArray | Sequence[xr.Dataset]

HORIZONTAL_WORDS = {
    EACH: "each component, with a station's weight shared between its two",
    GEOMETRIC_MEAN: "the geometric mean of a station's two horizontals",
    ROTD50: "RotD50 of a station's two horizontals",
}


def numbered(labels: Iterable[Hashable]) -> np.ndarray:
    """A number from 0 for each different label, in the order in which they first come."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in labels], int)


def geometric_means(values: np.ndarray, stations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each of the `numbered` stations, and the geometric mean of its rows. NaN if one of them is.

    >>> geometric_means(np.array([2.0, 5, 8]), np.array([0, 1, 0]))
    (array([0, 1]), array([4., 5.]))
    """
    _, first, counts = np.unique(stations, return_index=True, return_counts=True)
    products = np.ones((len(first), *values.shape[1:]))
    np.multiply.at(products, stations, values)
    return first, (products.T ** (1 / counts)).T


def shares(stations: np.ndarray) -> np.ndarray:
    """For each value, one over the number of values of its station."""
    return 1 / np.bincount(stations)[stations]


def by_station(
    observed: xr.DataArray, measures: Measures, name: str, stations: np.ndarray, horizontal: str
) -> tuple[np.ndarray, xr.DataArray]:
    """The records that stand for their stations, and their values. With "each", that is all of them as they are.

    `observed` is the variable `name` of `measures`, over "record" first, and `stations` numbers its records from 0.
    A record that was measured with its `other_horizontal` stands for the pair, even if the other is not given.
    """
    if horizontal == EACH:
        return np.arange(len(observed)), observed
    alone = np.bincount(stations)[stations] == 1
    if horizontal == ROTD50:
        values = _rotd50(observed, measures, name, stations, alone)
    elif (means := _of_pairs(measures, f"{name}_geomean")) is not None:
        values = np.where(alone & np.isfinite(means + observed.values), means, observed.values)
    else:
        values = observed.values
    first, combined = geometric_means(values, stations)
    return first, observed.isel(record=first).copy(data=combined)


def _rotd50(
    observed: xr.DataArray, measures: Measures, name: str, stations: np.ndarray, alone: np.ndarray
) -> np.ndarray:
    """For each record its pair's RotD50, or the value of the record alone if it has no partner."""
    if not percentages(name):
        raise HazdurError("RotD50 is measured for significant durations only; choose another horizontal (--horizontal)")
    if isinstance(measures, xr.DataArray):
        _refuse_components(observed, name, stations)
        return observed.values
    rotated = _of_pairs(measures, f"{name}_rotd50")
    if rotated is None:
        raise HazdurError(
            f"the measures have no {name}_rotd50; give hazdur.measure each record's other_horizontal, "
            "or choose another horizontal"
        )
    from_files = "pair" in observed.coords
    paired = ~alone | (observed["pair"].values != "") if from_files else ~alone
    lacking = np.isnan(rotated) & observed.notnull().values
    if (lacking & paired).any():
        names = _names(observed, lacking & paired)
        raise HazdurError(f"{names}: have no RotD50; mend them, or choose another horizontal (--horizontal)")
    if lacking.any() and not from_files:  # the readers of files report the lone ones themselves
        message = f"{_names(observed, lacking)}: have no partner and no RotD50, so each stands alone for its station"
        warnings.warn(message, HazdurWarning, stacklevel=4)
    return np.where(np.isnan(rotated), observed.values, rotated)


def _refuse_components(observed: xr.DataArray, name: str, stations: np.ndarray) -> None:
    """Bare values are taken for RotD50, unless their name or their differing within a station shows otherwise."""
    _, means = geometric_means(observed.values, stations)
    differ = np.abs(observed.values / means[stations] - 1) > 1e-6
    if differ.any() or observed.name in (name, f"{name}_geomean"):
        raise HazdurError(
            f"RotD50 cannot be had from {observed.name or 'the values of two components'}; "
            f"give {name}_rotd50, which hazdur.measure adds with other_horizontal, or choose another horizontal"
        )


def _of_pairs(measures: Measures, name: str) -> np.ndarray | None:
    """A variable of pairs over the records, with NaN for those that lack it; None if all do."""
    if isinstance(measures, xr.DataArray):
        return None
    datasets = [measures] if isinstance(measures, xr.Dataset) else measures
    if not any(name in dataset for dataset in datasets):
        return None
    return np.hstack(
        [
            dataset[name].values if name in dataset else np.full(dataset.sizes.get("record", 1), np.nan)
            for dataset in datasets
        ]
    )


def _names(observed: xr.DataArray, which: np.ndarray) -> str:
    if "file" in observed.coords:
        return some(observed["file"].values[which].tolist())
    return "records " + some([str(place) for place in np.flatnonzero(which)])


def some(names: Sequence[str]) -> str:
    """The first few different names, and a count of the rest."""
    return first_few(list(dict.fromkeys(names)), 4)


def horizontal_of(declared: Horizontal | None, imt: str | None) -> str:
    """How to take a station's two horizontals for a model. If it does not say, as is usual for its measure."""
    if declared is None:
        return GEOMETRIC_MEAN if percentages(imt or "") else EACH
    return EACH if declared is Horizontal.SINGLE else GEOMETRIC_MEAN
