"""The result of `hazdur sample`: its Dataset, and the table, file and figures that are made from it.

duration       the draws (s), over any "epistemic", "sample", the scenarios and the channels. A model of another
               quantity gives it that quantity's name and unit.
outside_share  for each scenario, the share of the prediction that is from outside the models' data.
fractiles      with epistemic members: the fractiles over them (s), by "fractile", "quantile", scenario and channel.
variance       with epistemic members: the variance (s²) by "cause", scenario and channel.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.errors import HazdurError
from hazdur.models.prediction.prediction import Prediction
from hazdur.models.prediction.table import description
from hazdur.output.netcdf import write_result
from hazdur.output.tables import csv_text
from hazdur.sampling.scenarios import Batch

_ROWS_AT_ONCE = 200_000


def labelled_draws(draws: xr.DataArray, prediction: Prediction, spread: xr.Dataset) -> xr.Dataset:
    """The result for one batch of scenarios. `spread` has any `fractiles` and `variance`."""
    attrs = {name: value for name, value in draws.attrs.items() if name not in ("units", "long_name")}
    return spread.assign({draws.name: draws, "outside_share": prediction.outside_share}).assign_attrs(attrs)


def joined(results: Iterable[xr.Dataset], batches: list[Batch]) -> xr.Dataset:
    """The results of all batches as one, in the order of their scenarios."""
    if len(batches) == 1:
        return next(iter(results))
    joining = {"data_vars": "all", "coords": "minimal", "compat": "override", "combine_attrs": "drop_conflicts"}
    whole = xr.concat(list(results), "scenario", join="exact", **joining)  # type: ignore[call-overload]
    equations = [prediction.equation for _, prediction in batches for _ in range(prediction.template.sizes["scenario"])]
    return whole.assign_coords(equation=("scenario", np.array(equations))).sortby("scenario")


def draw_figures(result: xr.Dataset, name: str, fan_file: Path | None, map_file: Path | None) -> None:
    """Draw the variable `name` to whichever files are given."""
    if fan_file or map_file:
        from hazdur.output.drawing import style
        from hazdur.sampling import figures

        if map_file and "lon" not in result.coords:
            raise HazdurError("--map needs sites; give --rupture and --sites, or a table with lon and lat")
        if fan_file:
            style.save(figures.fan_chart(result[name]), fan_file)
        if map_file:
            style.save(figures.scenario_map(result, name), map_file)


def write_draws(result: xr.Dataset, predictions: list[Prediction], file: Path) -> None:
    """Write the draws as NetCDF or as CSV, by the file's suffix."""
    if file.suffix.lower() == ".nc":
        write_result(result, file)
        return
    with file.open("w", encoding="utf-8", newline="") as out:
        out.writelines(csv_text(page, header=not k) for k, page in enumerate(draw_pages(result, predictions)))


def draw_pages(result: xr.Dataset, predictions: list[Prediction]) -> Iterator[pd.DataFrame]:
    """The draws as pieces of one table. A row has one value, with the model and the unit that it is of."""
    draws = result[predictions[0].measure.name].assign_coords(outside_share=result["outside_share"])
    descriptions = [description(prediction) for prediction in predictions]
    names = dict.fromkeys(name for words in descriptions for name in words)
    by_batch = {name: [words.get(name, "") for words in descriptions] for name in names}
    batch_of_scenario = np.zeros(draws.sizes.get("scenario", 0) + 1, int)
    if len(predictions) > 1:
        for batch, prediction in enumerate(predictions):
            batch_of_scenario[prediction.template["scenario"].values] = batch
    for page in _rows(draws):
        batches = batch_of_scenario[page["scenario"]] if len(predictions) > 1 else 0
        added = {name: np.array(words, object)[batches] for name, words in by_batch.items() if name not in page}
        yield page.assign(**added)


def _rows(draws: xr.DataArray) -> Iterator[pd.DataFrame]:
    """The draws with a row per value, in pieces small enough to format."""
    members = [draws]
    if "epistemic" in draws.dims:
        members = [draws.isel(epistemic=[k]) for k in range(draws.sizes["epistemic"])]
    for member in members:
        member = member.assign_coords(sample=range(draws.sizes["sample"]))
        step = max(_ROWS_AT_ONCE * member.sizes["sample"] // member.size, 1)
        for start in range(0, member.sizes["sample"], step):
            yield member.isel(sample=slice(start, start + step)).to_dataframe().reset_index()


def summary_table(result: xr.Dataset) -> pd.DataFrame:
    """The fractiles of the median and of the 84th percentile, and each cause's share of the variance."""
    fractiles, variance = result["fractiles"], result["variance"]
    columns = {
        f"{name}_fractile_{fractile:g}": fractiles.sel(quantile=quantile, fractile=fractile, drop=True)
        for name, quantile in (("median", 0.5), ("p84", 0.84))
        for fractile in fractiles["fractile"].values
    }
    columns["variance"] = variance.sum("cause")
    shares = (variance / columns["variance"]).round(12)  # an absent cause shows as 0, not as rounding error
    columns |= {f"share_{cause}": shares.sel(cause=cause, drop=True) for cause in variance["cause"].values}
    return xr.Dataset(columns).expand_dims("row").to_dataframe().reset_index().drop(columns="row")
