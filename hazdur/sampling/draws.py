"""For `sample_scenarios`: the draws of one batch or several as a Dataset, and its table, file and figures."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hazdur import sampling
from hazdur.base import limits
from hazdur.base.errors import HazdurError, fold
from hazdur.models.correlation.channels import KINDS
from hazdur.models.prediction.prediction import Prediction
from hazdur.models.prediction.table import description
from hazdur.output.netcdf import write_result
from hazdur.output.tables import csv_text
from hazdur.sampling.scenario_file import read_correlation
from hazdur.sampling.tables import draw_tables


def draw_batches(batches: list[Any], correlation: Any, settings: dict[str, Any], fractiles: list[float]) -> xr.Dataset:
    """The draws of all batches in the order of their scenarios. `settings` are arguments of `sampling.sample`."""
    first = batches[0][1]
    if any(p.channels != first.channels or p.measure != first.measure for _, p in batches):
        raise HazdurError(
            "the table's rows ask for different channels or quantities; sample each kind from its own table"
        )
    if len(batches) > 1 and (settings["site_range"] or settings["spatial_correlation"]):
        raise HazdurError(
            "--site-range and --spatial-correlation need rows that all have the same options and known inputs; "
            "write -999 for an unknown z1pt0"
        )
    size = settings["count"] * (settings["epistemic"] or 1) * sum(p.template.size for _, p in batches)
    most = limits.DRAWN_VALUES if len(batches) == 1 else limits.DRAWN_VALUES // 2  # joining them makes copies
    limits.check(size, most, "draws times scenarios times channels", "draw fewer at a time")
    is_named = isinstance(correlation, str | Path) and fold(str(correlation)) not in KINDS
    is_file = is_named and Path(correlation).suffix and first.axis
    matrix = read_correlation(correlation, first.axis, first.channels) if is_file else correlation

    results = []
    for rows, prediction in batches:
        streams = None if rows is None else rows.tolist()
        draws = sampling.sample(prediction, correlation=matrix, streams=streams, **settings)
        result = sampling.summarise(prediction, draws, fractiles=fractiles) if settings["epistemic"] else xr.Dataset()
        attrs = {name: value for name, value in draws.attrs.items() if name not in ("units", "long_name")}
        results.append(
            result.assign({draws.name: draws, "outside_share": prediction.outside_share}).assign_attrs(attrs)
        )
    if len(results) == 1:
        return results[0]
    joining = {"data_vars": "all", "coords": "minimal", "compat": "override", "combine_attrs": "drop_conflicts"}
    whole = xr.concat(results, "scenario", join="exact", **joining)  # type: ignore[call-overload]
    results.clear()
    equations = np.concatenate([[p.equation] * len(rows) for rows, p in batches])
    return whole.assign_coords(equation=("scenario", equations)).sortby("scenario")


def draw_figures(result: xr.Dataset, name: str, fan_file: Path | None, map_file: Path | None) -> None:
    """Draw the variable `name` to whichever files are given."""
    if fan_file or map_file:
        from hazdur.output.drawing import maps, style
        from hazdur.sampling import figures

        if map_file and "lon" not in result.coords:
            raise HazdurError("--map needs sites; give --rupture and --sites, or a table with lon and lat")
        if fan_file:
            style.save(figures.fan_chart(result[name]), fan_file)
        if map_file:
            style.save(maps.scenario_map(result, name), map_file)


def write_draws(result: xr.Dataset, predictions: list[Prediction], file: Path) -> None:
    """Write the draws as NetCDF or as CSV, by the file's suffix."""
    if file.suffix.lower() == ".nc":
        write_result(result, file)
        return
    with file.open("w", encoding="utf-8", newline="") as out:
        out.writelines(csv_text(page, header=not k) for k, page in enumerate(pages(result, predictions)))


def pages(result: xr.Dataset, predictions: list[Prediction]) -> Iterator[pd.DataFrame]:
    """The draws with a row per value, which says by itself what it holds."""
    draws = result[predictions[0].measure.name].assign_coords(outside_share=result["outside_share"])
    descriptions = [description(prediction) for prediction in predictions]
    names = dict.fromkeys(name for words in descriptions for name in words)
    by_batch = {name: [words.get(name, "") for words in descriptions] for name in names}
    batch_of_scenario = np.zeros(draws.sizes.get("scenario", 0) + 1, int)
    if len(predictions) > 1:
        for batch, prediction in enumerate(predictions):
            batch_of_scenario[prediction.template["scenario"].values] = batch
    for page in draw_tables(draws):
        batches = batch_of_scenario[page["scenario"]] if len(predictions) > 1 else 0
        added = {name: np.array(words, object)[batches] for name, words in by_batch.items() if name not in page}
        yield page.assign(**added)
