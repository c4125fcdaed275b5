"""Many records' measures and metadata, in the one shape that testing and refitting a model both need."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base.arguments import check_unit
from hazdur.base.errors import HazdurError, choose, unknown
from hazdur.base.names import percentages
from hazdur.models.model import COMPONENTS, Model
from hazdur.models.prediction.inputs import INPUTS
from hazdur.models.prediction.labelled import paired

Measures = xr.Dataset | xr.DataArray | Sequence[xr.Dataset]


def observed_values(measures: Measures, name: str, motion: str | None = None) -> xr.DataArray:
    """One measure over "record" and, if it has them, "frequency". NaN is a value that was not measured."""
    if not isinstance(measures, xr.DataArray):
        datasets = [measures] if isinstance(measures, xr.Dataset) else list(measures)
        if not datasets or not all(isinstance(dataset, xr.Dataset) and name in dataset for dataset in datasets):
            span = percentages(name)
            fractions = f" with fractions=[({span[0] / 100:g}, {span[1] / 100:g})]" if span else ""
            raise HazdurError(
                f"the measures have no {name}; give results of hazdur.measure{fractions}, or a DataArray of {name}"
            )
        wanted = (
            {"threshold": 0.05} if name == "bracketed" else {"motion": motion} if motion and name == "duration" else {}
        )
        for setting, value in wanted.items():
            if any(dataset.attrs.get(setting, value) != value for dataset in datasets):
                raise HazdurError(f"the model is for {setting} {value}; measure the records with the same")
        measures = xr.concat([dataset[name] for dataset in datasets], "record")
    check_unit(name, measures, "s")
    dims = ("record", "frequency") if name == "duration" else ("record",)
    if set(measures.dims) != set(dims) or not set(dims[1:]) <= set(measures.coords):
        raise HazdurError(f"{name} has the dimensions {measures.dims}; give {dims}, with any frequencies labelled")
    if ((measures < 0) if name == "bracketed" else (measures <= 0)).any() or np.isinf(measures).any():
        raise HazdurError(f"a {name} is impossible; write NaN for a value that was not measured")
    return measures.transpose(*dims).astype(float)


def in_record_order(observed: xr.DataArray, columns: Mapping[str, Any]) -> dict[str, Any]:
    """What is known of each record, with its units checked. Whatever has the records' labels is put in their order."""
    labelled = {}
    for name, column in columns.items():
        if name in INPUTS:
            check_unit(name, column, INPUTS[name].unit)
        has_labels = isinstance(column, xr.DataArray) and column.ndim == 1 and column.dims[0] in column.indexes
        labelled[name] = column.to_series() if has_labels else column
    return paired(labelled, observed.indexes.get("record"), order_is_fixed=True)


def per_record(name: str, value: Any, count: int) -> np.ndarray:
    """A value for each of `count` records, from one value for all or one for each."""
    if np.shape(value) not in ((), (count,)):
        raise HazdurError(f"{name} has shape {np.shape(value)}; give one value, or one for each of {count} records")
    return np.broadcast_to(np.asarray(value), count)


def scenario_groups(
    model: Model, inputs: Mapping[str, Any], count: int
) -> Iterator[tuple[np.ndarray, str, dict[str, np.ndarray]]]:
    """The records that share a component and know the same inputs: their places, that component, those inputs."""
    given = {name: value for name, value in inputs.items() if value is not None}
    strangers = sorted(given.keys() - {*model.inputs, "component"})
    if strangers:
        raise unknown(f"input of {model.name}", strangers[0], [*model.inputs, "component"])
    given.setdefault("component", model.options.get("component", "horizontal"))
    columns = {name: per_record(name, value, count) for name, value in given.items()}
    components = [choose("component", name, COMPONENTS) for name in columns.pop("component").tolist()]
    groups: dict[tuple[str, tuple[str, ...]], list[int]] = {}
    for index, component in enumerate(components):
        known = tuple(name for name, column in columns.items() if column[index] == column[index])
        groups.setdefault((component, known), []).append(index)
    for (component, known), rows in groups.items():
        yield np.array(rows), component, {name: INPUTS[name].checked(columns[name][rows]) for name in known}
