"""How well a model's distribution fits measured records."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.models.model import Model
from hazdur.records.channels import CHANNELS
from hazdur.records.observations import Measures, observed_values, scenario_groups

BAND = (0.05, 0.95)
_MEASURED_AS = {"DUR": "duration", "DBRACKET": "bracketed"}
_FEWEST_PAIRS = 10
_PER_RECORD = ("observed", "estimate", "probability", "score")
_STATISTICS = {
    "count": "records compared",
    "bias": "mean of observed / estimate",
    "mean_score": "mean normal score; 0 for a perfect model",
    "score_std": "standard deviation of the normal scores; 1 for a perfect model",
    "coverage": "share inside the model's 5-95% band",
    "ks_distance": "Kolmogorov-Smirnov distance",
}


def measured_name(model: Model) -> str:
    """The variable of `hazdur.measure` that a model predicts."""
    if model.measure.imt not in _MEASURED_AS:
        raise HazdurError(
            f"{model.name} predicts {model.measure.long_name}, which hazdur cannot measure in that definition; "
            "choose a model of frequency-dependent or bracketed duration"
        )
    return _MEASURED_AS[model.measure.imt]


def residuals(measures: Measures, model: Model, **inputs: Any) -> xr.Dataset:
    """Compare records with a model. docs/records.md defines each variable of the result.

    Parameters
    ----------
    measures
        A list of results of `hazdur.measure`, the same joined along "record", or a DataArray of the model's quantity.
    model
        A model of frequency-dependent or bracketed duration.
    inputs
        The model's inputs and `component`, each one value or one per record. NaN means not known for that record.

    >>> import hazdur
    >>> model, scenario = hazdur.NovikovaTrifunac1994(), {"intensity": 7, "hypocentral_distance": 30}
    >>> simulated = model.predict(**scenario).sample(4000, seed=1).rename(sample="record")
    >>> print(f"{residuals(simulated, model, **scenario).coverage.mean():.1f}")
    0.9
    """
    observed = observed_values(measures, measured_name(model), model.options.get("motion"))
    asked = {}
    if model.axis:
        channels = np.array(model.channels, float)
        observed = observed.isel(frequency=(observed.frequency >= channels[0]) & (observed.frequency <= channels[-1]))
        asked["frequency"] = observed.frequency.values
        if channels.tolist() != [channel.frequency for channel in CHANNELS]:
            message = f"{model.name} has other bands than those measured, so it is interpolated to their centres"
            warnings.warn(message, HazdurWarning, stacklevel=2)
    if not observed.notnull().any():
        raise HazdurError(f"no record has a measure that {model.name} predicts; check their length, step and units")

    estimate, probability, score = (np.full(observed.shape, np.nan) for _ in range(3))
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
        probability[rows] = prediction.cdf(seen.fillna(1)).where(seen.notnull()).values
        score[rows] = prediction.score(seen.fillna(1)).where(seen.notnull()).values
        if prediction.equation:
            equations[rows] = prediction.to_dataset([0.5]).equation.values
        notes.append(prediction.attrs.get("table_notes", ""))
    zero = observed.values == 0
    score[zero] = special.ndtri(probability[zero] / 2)  # the middle of the model's atom at zero

    seconds = {"units": "s"}
    result = xr.Dataset(
        {
            "observed": (observed.dims, observed.values, seconds),
            "estimate": (observed.dims, estimate, seconds),
            "probability": (observed.dims, probability, {"long_name": "the model's cdf at the observed value"}),
            "score": (observed.dims, score, {"long_name": "normal score"}),
            "equation": ("record", equations.astype(str)),
        },
        observed.coords,
        {"model": model.name, "table_notes": "; ".join(filter(None, dict.fromkeys(notes)))},
    )
    return _with_statistics(result)


def _with_statistics(result: xr.Dataset) -> xr.Dataset:
    per_record = [result[name].values.reshape(result.sizes["record"], -1) for name in _PER_RECORD]
    table = np.array([_statistics(*columns) for columns in zip(*(values.T for values in per_record), strict=True)])
    dims = result.observed.dims[1:]
    for (name, meaning), values in zip(_STATISTICS.items(), table.T, strict=True):
        typed = values.astype(int if name == "count" else float)
        result[name] = (dims, typed if dims else typed[0], {"long_name": meaning})
    if dims:
        matrix = pd.DataFrame(result.score.values).corr(min_periods=_FEWEST_PAIRS).to_numpy()
        result["correlation"] = (("frequency", "other_frequency"), matrix, {"long_name": "of the normal scores"})
        result.coords["other_frequency"] = result.frequency.values
    return result


def _statistics(observed: np.ndarray, estimate: np.ndarray, probability: np.ndarray, score: np.ndarray) -> list[float]:
    seen = np.isfinite(observed)
    if not seen.any():
        return [0] + [np.nan] * (len(_STATISTICS) - 1)
    observed, estimate, probability, score = (values[seen] for values in (observed, estimate, probability, score))
    positive = estimate > 0
    levels = np.concatenate([BAND, probability])
    at_most, under = share_below(probability, observed == 0, levels)
    return [
        len(observed),
        np.mean(observed[positive] / estimate[positive]) if positive.any() else np.nan,
        score.mean(),
        score.std(ddof=1) if len(score) > 1 else np.nan,
        at_most[1] - under[0],
        max((at_most - levels).max(), (levels - under).max()),
    ]


def share_below(probability: np.ndarray, zero: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of records whose probability is at most, and strictly under, each level.

    A record of zero duration could lie anywhere in the model's atom, so it is spread evenly from 0 to its
    probability. A perfect model then gives the levels back, with or without an atom.
    """
    points, atoms = np.sort(probability[~zero]), np.sort(np.maximum(probability[zero], 1e-12))
    passed = atoms.searchsorted(levels, "right")
    spread = passed + levels * np.append(np.cumsum(1 / atoms[::-1])[::-1], 0)[passed]
    at_most, under = points.searchsorted(levels, "right"), points.searchsorted(levels, "left")
    return (at_most + spread) / len(probability), (under + spread) / len(probability)
