"""How well a model's distribution fits measured records."""

import warnings
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.names import percentages
from hazdur.base.synonyms import also_takes
from hazdur.models.model import Horizontal, Model
from hazdur.records.channels import CHANNELS
from hazdur.records.horizontals import by_station
from hazdur.records.residuals import stations
from hazdur.records.residuals.observations import (
    Measures,
    in_record_order,
    observed_values,
    per_record,
    scenario_groups,
)
from hazdur.records.residuals.statistics import with_event_terms, with_statistics

_MEASURED_AS = {"DUR": "duration", "DBRACKET": "bracketed"}


def measure_of(imt: str | None) -> str | None:
    """The variable of `hazdur.measure` that holds one of the engine's types, if one does.

    >>> measure_of("RSD595"), measure_of("DBRACKET"), measure_of("PGA")
    ('d5_95', 'bracketed', None)
    """
    span = percentages(imt or "")
    return "d{}_{}".format(*span) if span else _MEASURED_AS.get(imt or "")


def measured_name(model: Model) -> str:
    """The variable of `hazdur.measure` that a model predicts."""
    name = measure_of(model.measure.imt)
    if name is None:
        raise HazdurError(
            f"{model.name} predicts {model.measure.long_name}, which hazdur cannot measure in that definition; "
            "choose a model of significant, frequency-dependent or bracketed duration"
        )
    return name


def horizontal_of(declared: Horizontal | None, imt: str | None) -> str:
    """How to take a station's two horizontals for a model. If it does not say, as is usual for its measure."""
    if declared is None:
        return stations.GEOMETRIC_MEAN if percentages(imt or "") else stations.EACH
    return stations.EACH if declared is Horizontal.SINGLE else stations.GEOMETRIC_MEAN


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
    horizontal = usual if horizontal is None else stations.checked_horizontal(horizontal)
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


def _station_numbers(observed: xr.DataArray, station: Any, inputs: dict[str, np.ndarray]) -> np.ndarray:
    """Records are one station's if they share its label, their earthquake and every input. So a vertical is apart."""
    columns = [per_record("station", station, len(observed)), *inputs.values()]
    if "event" in observed.coords:
        columns.append(observed["event"].values)
    return stations.numbered(zip(*(column.astype(str).tolist() for column in columns), strict=True))


def _scored(observed: xr.DataArray, model: Model, inputs: dict[str, np.ndarray]) -> xr.Dataset:
    """Each observed value's place in the model's own distribution."""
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
        variables["ln_residual"] = (
            observed.dims,
            np.log(observed.values / median),
            {"long_name": "ln(observed / median)"},
        )
    attrs = {"model": model.name, "table_notes": "; ".join(filter(None, dict.fromkeys(notes)))}
    return xr.Dataset(variables, observed.coords, attrs)
