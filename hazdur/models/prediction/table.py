"""A prediction as a table: for pandas, for the command line, and for showing it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from hazdur.models.prediction.inputs import INPUTS
from hazdur.models.prediction.scenarios import WeightedModel

if TYPE_CHECKING:
    from hazdur.models.prediction.prediction import Prediction

QUANTILES = (0.05, 0.16, 0.84, 0.95)
_FIRST = ("scenario", "site", "name", "site_name", "lon", "lat", "frequency", "period")
_NOT_DESCRIBED = ("equation", "duration", "quantity", "coefficients", "ln_shift_of")
TREE_BAND = (0.05, 0.95)  # the fractiles that a tree's median is shown with
_MOST_SHOWN = 60  # rows; a larger prediction shows its estimates alone, which costs no quantiles


def description(prediction: "Prediction") -> dict[str, Any]:
    """What a row must say to stand by itself: units, model, measure, and the options that are not the default."""
    words = {"units": prediction.measure.units, "model": prediction.attrs["model"]}
    words["measure"] = prediction.measure.short_name
    words |= {name: prediction.attrs[name] for name in ("weights", "duration_tree") if name in prediction.attrs}
    models = [weighted.model for weighted in prediction.parts]
    for name in dict.fromkeys(name for model in models for name in model.options if name not in _NOT_DESCRIBED):
        having = [model for model in models if name in model.option_names()]
        if all(getattr(model, name) == getattr(type(model), name, None) for model in having):
            continue
        values = [str(getattr(model, name)) for model in having]
        if len(set(values)) == 1:
            words[name] = values[0]
        elif "duration_tree" not in words:  # a tree's own options are in its file
            words[name] = ", ".join(values)
    return words


def common_inputs(parts: Sequence[WeightedModel]) -> str:
    """The inputs that are the same in every scenario, such as "intensity 7, hypocentral distance 30 km"."""
    words = {}
    for weighted in parts:
        for name, values in weighted.fixed.items():
            if values.min() == values.max():
                words[name] = INPUTS[name].value_words(values.flat[0])
        words |= {name: f"{name.replace('_', ' ')} uncertain" for name in weighted.uncertain}
    return ", ".join(words.values())


def columns(
    prediction: "Prediction", quantiles: Sequence[float], levels: Sequence[float], fractiles: Sequence[float] = ()
) -> xr.Dataset:
    """The columns of the table, each over only the dimensions that it varies with."""
    data = prediction.to_dataset(())
    table: dict[str, Any] = {name: data[name] for name in INPUTS if name in data.data_vars}
    table |= {name: data[name] for name in ("estimate", "mean", "median") if name in data}
    table |= {f"p{100 * quantile:02g}": prediction.ppf(quantile) for quantile in quantiles}
    table |= {f"sf_{level:g}": prediction.sf(level) for level in levels}
    table |= _fractile_columns(prediction, quantiles, fractiles)
    words = description(prediction)
    table["units"] = words.pop("units")
    table["model"] = words.pop("model")
    if prediction.equation:
        table["equation"] = data.get("equation", prediction.equation)
    table["status"] = data["status"]
    table |= words | {"outside_share": data["outside_share"]}
    return xr.Dataset(coords=data["estimate"].coords).assign(table)


def _fractile_columns(
    prediction: "Prediction", quantiles: Sequence[float], fractiles: Sequence[float]
) -> dict[str, xr.DataArray]:
    """The `fractiles` of the median and of each quantile. If none is asked for, a tree has a band for its median."""
    named = {"median": 0.5}
    if fractiles:
        named |= {f"p{100 * quantile:02g}": quantile for quantile in quantiles}
    elif "duration_tree" not in prediction.attrs:
        return {}
    values = prediction.fractiles(fractiles or TREE_BAND, list(named.values()))
    return {
        f"{name}_fractile_{fractile:g}": values.isel(quantile=place, drop=True).sel(fractile=fractile, drop=True)
        for place, name in enumerate(named)
        for fractile in values["fractile"].values
    }


def to_frame(table: xr.Dataset) -> pd.DataFrame:
    """Those columns with a row for each scenario and channel, and the columns that name a row first."""
    order = ["_row", *table["estimate"].dims]
    frame = table.expand_dims("_row").to_dataframe(order).reset_index().drop(columns="_row")
    first = [name for name in _FIRST if name in frame]
    return frame[first + [name for name in frame if name not in first]]


def summary(prediction: "Prediction") -> tuple[str, pd.DataFrame]:
    """A heading, and the columns that a reader wants first."""
    measure = prediction.measure
    heading = f"Prediction by {prediction.label_text} of {measure.long_name} ({measure.units})"
    sizes = ", ".join(f"{dim}: {size:,}" for dim, size in prediction.template.sizes.items())
    if prediction.template.size > _MOST_SHOWN:
        start = prediction.estimate.head({dim: 10 for dim in prediction.template.dims})
        return f"{heading}, over ({sizes}); the first estimates", to_frame(start.to_dataset()).head(10)
    frame = to_frame(columns(prediction, (0.16, 0.84) if prediction.has_scatter else (), ()))
    in_the_heading = ["units", "model", "measure", "equation", "duration_tree"]
    return heading, frame.drop(columns=[*in_the_heading, "status", "outside_share"], errors="ignore")
