"""The table of `hazdur predict`."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from hazdur.base import limits
from hazdur.base.arguments import numbers
from hazdur.base.listener import Listener
from hazdur.base.synonyms import also_takes
from hazdur.base.text import PathLike
from hazdur.models.prediction.prediction import Prediction
from hazdur.models.prediction.table import QUANTILES, columns, to_frame
from hazdur.models.trees.tree import TreeSource
from hazdur.sampling.scenarios import Models, Question

_ROWS_AT_ONCE = 50_000


@also_takes(duration_model="model")
def predict_scenarios(
    scenarios: PathLike | None = None,
    *,
    model: Models | None = None,
    duration_tree: TreeSource | None = None,
    setting: str | None = None,
    weights: Sequence[float] | None = None,
    duration: str | Sequence[str] | None = None,
    quantiles: Sequence[float] | None = None,
    exceed: Sequence[float] = (),
    fractiles: Sequence[float] = (),
    **inputs: Any,
) -> pd.DataFrame:
    """The table of `hazdur predict`, for a file of scenarios or for every combination of some listed inputs.

    Unlike in a model's own `predict`, rows may differ in their options and in which inputs they know.

    Parameters:
        scenarios: the path of a table (CSV or .xlsx) with a scenario in each row. Its columns are inputs and options.
        model: a model or its name, or several for their mixture. By default it is `NovikovaTrifunac1994`, or with a
            `duration` the default for the setting.
        duration_model: another name for `model`.
        duration_tree: in place of a model, a logic tree of them: "standard", or the path of a GSIM logic tree.
        setting: "active" (crust, the default), "stable" (crust), "interface" or "slab".
        weights: of several models; by default they are equal.
        duration: a significant duration such as "D5-95", or a list of them.
        quantiles: from 0 to 1; by default 0.05, 0.16, 0.84 and 0.95.
        exceed: values, in s for a duration, whose probability of being exceeded is added.
        fractiles: from 0 to 1, of every percentile over the models or branches.
        inputs: the models' inputs and options, in the units of their `predict`. Several lists give every combination.

    Returns:
        A row for each scenario and channel, with the estimate, mean, median and percentiles, in s for a duration.

    >>> table = predict_scenarios(duration="D5-95", magnitude=[6, 7], rupture_distance=[20, 50], vs30=300, rake=0)
    >>> table.set_index(["magnitude", "rupture_distance"]).loc[(7, 20), "median"].round(2).item()
    17.19
    """
    chosen = {"model": model, "duration_tree": duration_tree, "setting": setting, "weights": weights}
    request = Question.of(inputs | chosen | {"duration": duration}, scenarios, Listener())
    asked = numbers("quantiles", quantiles), numbers("exceed", exceed, request.models[0].measure.units)
    _, tables = predicted(request, *asked, numbers("fractiles", fractiles))
    return pd.concat(pages(tables), ignore_index=True)


def predicted(
    request: Question, quantiles: list[float], levels: list[float], fractiles: list[float]
) -> tuple[list[Prediction], list[xr.Dataset]]:
    """The prediction for each duration and batch of rows, and the columns of each."""
    predictions = [p for arguments in request.for_each_duration() for _, p in request.batches(arguments)]
    per_row = 3 + len(quantiles or QUANTILES) * (1 + len(fractiles)) + len(levels)
    count = sum(prediction.template.size for prediction in predictions) * per_row
    limits.check(count, limits.DRAWN_VALUES, "values to print", "ask for fewer scenarios, quantiles or levels")
    return predictions, [_columns(prediction, quantiles, levels, fractiles) for prediction in predictions]


def _columns(prediction: Prediction, quantiles: list[float], levels: list[float], fractiles: list[float]) -> xr.Dataset:
    """The table without the inputs that the user gave. Those that were listed are its coordinates, and stay."""
    table = columns(prediction, quantiles or (QUANTILES if prediction.has_scatter else ()), levels, fractiles)
    given = {name for weighted in prediction.parts for name in weighted.fixed}
    return table.drop_vars([name for name in given if name in table.data_vars])


def pages(tables: Sequence[xr.Dataset]) -> Iterator[pd.DataFrame]:
    """The rows of all tables in the order of their scenarios, in pieces with the same columns."""
    if "scenario" not in tables[0].dims:
        yield pd.concat([to_frame(table) for table in tables], ignore_index=True)
        return
    last = max(int(table["scenario"][-1]) for table in tables)
    step = max(_ROWS_AT_ONCE * last // sum(table["estimate"].size for table in tables), 1)
    names = []
    if last > step:
        names = list(dict.fromkeys(name for table in tables for name in to_frame(table.isel(scenario=[0]))))
    for start in range(1, last + 1, step):
        pieces = [table.sel(scenario=slice(start, start + step - 1)) for table in tables]
        page = pd.concat([to_frame(piece) for piece in pieces if piece.sizes["scenario"]], ignore_index=True)
        page = page.sort_values("scenario", kind="stable")
        yield page.reindex(columns=names) if names else page
