"""How well a model's distribution fits measured records."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from hazdur.base.arguments import check_unit
from hazdur.base.errors import HazdurError, HazdurWarning, choose, unknown
from hazdur.base.names import percentages
from hazdur.base.options import also_takes
from hazdur.models.model import COMPONENTS, Model
from hazdur.models.prediction.inputs import INPUTS
from hazdur.models.prediction.predict import paired
from hazdur.records.channels import CHANNELS
from hazdur.records.horizontals import Measures, by_station, horizontal_of, numbered
from hazdur.records.names import measure_of
from hazdur.records.request import checked_horizontal
from hazdur.records.residuals.statistics import with_event_terms, with_statistics


def measured_name(model: Model) -> str:
    """The variable of `hazdur.measure` that a model predicts."""
    name = measure_of(model.measure.imt)
    if name is None:
        raise HazdurError(
            f"{model.name} predicts {model.measure.long_name}, which hazdur cannot measure in that definition; "
            "choose a model of significant, frequency-dependent or bracketed duration"
        )
    return name


@also_takes(duration_model="model")
def residuals(
    measures: Measures,
    model: Model,
    *,
    event: Any = None,
    station: Any = None,
    horizontal: str | None = None,
    **inputs: Any,
) -> xr.Dataset:
    """Compare records with a model. docs/residuals.md defines each variable of the result.

    A duration D has the residual ln(D / median) and the normal score Phi^-1(F(D)), where F is the model's cdf.

    Parameters:
        measures: a list of results of `hazdur.measure`, the same joined along "record", or a DataArray of the model's
            quantity.
        model: a model of significant, frequency-dependent or bracketed duration.
        duration_model: another name for `model`.
        event: a label of each record's earthquake. With it, event terms are separated.
        station: a label of each record's station. Horizontals of one station and earthquake then count once.
        horizontal: how they do: "geometric-mean", "rotd50" or "each". By default, as the model predicts. RotD50 needs
            records that were measured with `other_horizontal`; one such record is enough for its station.
        inputs: the model's inputs, in the units of its `predict`, and `component`. Each is one value or one per record.
            NaN means not known for that record.

    Returns:
        Each record's observed and predicted duration (s) and its normal `score`, with the bias, scatter and `coverage`
        of them all.

    >>> import hazdur
    >>> model, scenario = hazdur.NovikovaTrifunac1994(), {"intensity": 7, "hypocentral_distance": 30}
    >>> simulated = model.predict(**scenario).sample(4000, seed=1).rename(sample="record")
    >>> print(f"{residuals(simulated, model, **scenario).coverage.mean():.1f}")
    0.9
    """
    observed = observed_values(measures, measured_name(model), model.options.get("motion"))
    if model.axis:
        observed = _in_the_channels(observed, model)
    if not observed.notnull().any():
        raise HazdurError(f"no record has a measure that {model.name} predicts; check their length, step and units")
    count = len(observed)
    inputs = in_record_order(observed, inputs | {"event": event, "station": station})
    event, station = inputs.pop("event"), inputs.pop("station")
    inputs = {name: per_record(name, value, count) for name, value in inputs.items() if value is not None}
    if event is not None:
        observed = observed.assign_coords(event=("record", per_record("event", event, count).astype(str)))
    numbers = np.arange(count) if station is None else _station_numbers(observed, station, inputs)

    usual = horizontal_of(model.horizontal_component, model.measure.imt)
    horizontal = usual if horizontal is None else checked_horizontal(horizontal)
    first, observed = by_station(observed, measures, measured_name(model), numbers, horizontal)
    inputs = {name: values[first] for name, values in inputs.items()}
    numbers = numbers[first]
    result = with_statistics(_scored(observed, model, inputs), numbers)
    if event is not None:
        result = with_event_terms(result, numbers)
    return result.assign_attrs(horizontal=horizontal, measure=model.measure.long_name)


def _in_the_channels(observed: xr.DataArray, model: Model) -> xr.DataArray:
    channels = np.array(model.channels, float)
    if not set(channels.tolist()) <= {channel.frequency for channel in CHANNELS}:
        message = f"{model.name} has other bands than those measured, so it is interpolated to their centres"
        warnings.warn(message, HazdurWarning, stacklevel=4)
    return observed.isel(frequency=(observed.frequency >= channels[0]) & (observed.frequency <= channels[-1]))


def _station_numbers(observed: xr.DataArray, station: ArrayLike, inputs: dict[str, np.ndarray]) -> np.ndarray:
    """Records are one station's if they share its label, their earthquake and every input. So a vertical is apart."""
    columns = [per_record("station", station, len(observed)), *inputs.values()]
    if "event" in observed.coords:
        columns.append(observed["event"].values)
    return numbered(zip(*(column.astype(str).tolist() for column in columns), strict=True))


def _scored(observed: xr.DataArray, model: Model, inputs: dict[str, np.ndarray]) -> xr.Dataset:
    """Each observed value's place in the model's distribution."""
    asked = {"frequency": observed.frequency.values} if model.axis else {}
    estimate, median, probability, score = (np.full(observed.shape, np.nan) for _ in range(4))
    equations = np.full(len(observed), "", object)
    notes = []
    for rows, component, values in scenario_groups(model, inputs, len(observed)):
        options = {"component": component} if "component" in model.option_names() else {}
        if not options and component != "horizontal":
            raise HazdurError(f"{model.name} is for horizontal motion; leave out the vertical components")
        labelled = {name: xr.DataArray(value, dims="record") for name, value in values.items()}
        prediction = model.predict(**labelled, **options, **asked)
        seen = xr.DataArray(observed.values[rows], dims=observed.dims)
        estimate[rows] = prediction.estimate.values
        median[rows] = prediction.median.values
        probability[rows] = prediction.cdf(seen.fillna(1)).where(seen.notnull()).values
        score[rows] = prediction.score(seen.fillna(1)).where(seen.notnull()).values
        if prediction.equation:
            equations[rows] = prediction.to_dataset(()).get("equation", prediction.equation)
        notes.append(prediction.attrs.get("table_notes", ""))
    zero = observed.values == 0
    score[zero] = special.ndtri(probability[zero] / 2)  # the middle of the model's probability of zero

    seconds = {"units": "s"}
    variables = {
        "observed": (observed.dims, observed.values, seconds),
        "estimate": (observed.dims, estimate, seconds),
        "probability": (observed.dims, probability, {"long_name": "the model's cdf at the observed value"}),
        "score": (observed.dims, score, {"long_name": "normal score"}),
        "equation": ("record", equations.astype(str)),
    }
    if model.measure.imt != "DBRACKET":  # which may be 0, and has no logarithm
        ln_residual = np.log(observed.values / median)
        variables["ln_residual"] = (observed.dims, ln_residual, {"long_name": "ln(observed / median)"})
    attrs = {"model": model.name, "table_notes": "; ".join(filter(None, dict.fromkeys(notes)))}
    return xr.Dataset(variables, observed.coords, attrs)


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
        wanted: dict[str, object] = {"threshold": 0.05} if name == "bracketed" else {}
        if motion and name == "duration":
            wanted["motion"] = motion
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


def per_record(name: str, value: ArrayLike, count: int) -> np.ndarray:
    """A value for each of `count` records, from one value for all or one for each."""
    if np.shape(value) not in ((), (count,)):
        raise HazdurError(f"{name} has shape {np.shape(value)}; give one value, or one for each of {count} records")
    return np.broadcast_to(np.asarray(value), count)


def scenario_groups(
    model: Model, inputs: Mapping[str, Any], count: int
) -> Iterator[tuple[np.ndarray, str, dict[str, np.ndarray]]]:
    """The records that share a component and know the same inputs: their places, that component, those inputs."""
    given = {name: value for name, value in inputs.items() if value is not None}
    if others := given.keys() - {*model.inputs, "component"}:
        raise unknown(f"input of {model.name}", min(others), [*model.inputs, "component"])
    given.setdefault("component", model.options.get("component", "horizontal"))
    columns = {name: per_record(name, value, count) for name, value in given.items()}
    components = [choose("component", name, COMPONENTS) for name in columns.pop("component").tolist()]
    groups: dict[tuple[str, tuple[str, ...]], list[int]] = {}
    for index, component in enumerate(components):
        known = tuple(name for name, column in columns.items() if column[index] == column[index])
        groups.setdefault((component, known), []).append(index)
    for (component, known), rows in groups.items():
        yield np.array(rows), component, {name: INPUTS[name].checked(columns[name][rows]) for name in known}
