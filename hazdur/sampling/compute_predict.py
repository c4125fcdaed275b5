"""`hazdur predict`: a table of the distribution of duration in each scenario."""

from collections.abc import Iterator, Sequence

import pandas as pd
import xarray as xr

from hazdur.base import limits
from hazdur.base.arguments import numbers
from hazdur.base.listener import new_listener
from hazdur.models.prediction.prediction import Prediction
from hazdur.models.prediction.table import QUANTILES, columns, to_frame
from hazdur.sampling.request import PredictRequest, takes_with_inputs
from hazdur.sampling.scenarios import ScenarioSet

_ROWS_AT_ONCE = 50_000


@takes_with_inputs(PredictRequest)
def predict_scenarios(request: PredictRequest) -> pd.DataFrame:
    """The table of `hazdur predict`, for a file of scenarios or for every combination of some listed inputs.

    Unlike in a model's own `predict`, rows may differ in their options and in which inputs they know.

    Returns:
        A row for each scenario and channel, with the estimate, mean, median and percentiles, in s for a duration.

    >>> table = predict_scenarios(duration="D5-95", magnitude=[6, 7], rupture_distance=[20, 50], vs30=300, rake=0)
    >>> table.set_index(["magnitude", "rupture_distance"]).loc[(7, 20), "median"].round(2).item()
    17.19
    """
    _, pages = predicted(request)
    return pd.concat(pages, ignore_index=True)


def predicted(request: PredictRequest) -> tuple[list[Prediction], Iterator[pd.DataFrame]]:
    """The prediction for each duration and batch of rows, and their table in pieces that are small enough to print."""
    scenarios = ScenarioSet.of(request, request.scenarios, new_listener())
    quantiles, fractiles = request.quantiles or (), request.fractiles or ()
    levels = numbers("exceed", request.exceed, scenarios.models[0].measure.units)
    batches = [batch for arguments in scenarios.for_each_duration() for batch in scenarios.batches(arguments)]
    predictions = [batch.prediction for batch in batches]
    per_row = 3 + len(quantiles or QUANTILES) * (1 + len(fractiles)) + len(levels)
    count = sum(prediction.template.size for prediction in predictions) * per_row
    limits.check(count, limits.DRAWN_VALUES, "values to print", "ask for fewer scenarios, quantiles or levels")
    tables = []
    for prediction in predictions:
        table = columns(prediction, quantiles or (QUANTILES if prediction.has_scatter else ()), levels, fractiles)
        # The user's inputs are not repeated, except those that were listed, which are coordinates.
        given = {name for weighted in prediction.parts for name in weighted.fixed}
        tables.append(table.drop_vars([name for name in given if name in table.data_vars]))
    return predictions, _pages(tables)


def _pages(tables: Sequence[xr.Dataset]) -> Iterator[pd.DataFrame]:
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
