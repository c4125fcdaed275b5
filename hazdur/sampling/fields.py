"""Random draws as a result, from `run` (fields.nc) or from `sample`: their maps, charts and tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.output.charts import OR_LESS, Chart, Series
from hazdur.output.facts import table_labels
from hazdur.output.kind import Choices, Printed, ResultKind, Writers
from hazdur.output.map_layer import OUTSIDE_HEADING, MapLayer, outside_share
from hazdur.output.sites import Sites
from hazdur.output.tables import csv_writer
from hazdur.output.words import capitalised, file_stem, measure_words, percentile_words, with_units
from hazdur.sampling.answer import fields_answer

DRAWN_QUANTILES = (0.16, 0.5, 0.84)
_DRAWN_PROBABILITIES = np.array([1, 2, 5, 10, 16, 23, 30, 40, 50, 60, 70, 77, 84, 90, 95, 98, 99]) / 100


def drawn_names(result: xr.Dataset) -> list[str]:
    """The variables that hold random draws."""
    return [str(name) for name, values in result.data_vars.items() if "sample" in values.dims]


def drawn_channels(draws: xr.DataArray) -> Iterator[tuple[str, dict[str, Any], xr.DataArray]]:
    """Each channel of some draws: the words for it, its tags, and its draws."""
    label = str(draws.attrs.get("long_name", draws.name))
    label = measure_words(str(draws.name)) if measure_words(str(draws.name)) != draws.name else label
    axis = next((name for name in ("frequency", "period") if name in draws.coords), None)
    if axis is None:
        yield label, {"imt": str(draws.name)}, draws
        return
    draws = draws if axis in draws.dims else draws.expand_dims(axis)
    for k, value in enumerate(draws[axis].values.tolist()):
        frequency = value if axis == "frequency" else 1 / value
        name = f"{'DUR' if draws.name == 'duration' else draws.name}({value})"
        words = f"{label} at {value:g} {'Hz' if axis == 'frequency' else 's'}"
        yield words, {"imt": name, "frequency": frequency}, draws.isel({axis: k})


def draws_by_site(result: xr.Dataset, draws: xr.DataArray) -> np.ndarray:
    """The draws of one channel, shape (draws, sites)."""
    place = result["lon"].dims[0]
    return draws.transpose(..., place).values.reshape(-1, result.sizes[place])


def _map_layers(result: xr.Dataset) -> Iterator[MapLayer]:
    for name in drawn_names(result):
        yield from _percentile_layers(result, name)
    if (share := _outside_of_events(result)) is not None:
        heading, label = OUTSIDE_HEADING, "Share of the events"
        yield MapLayer("outside_share", heading, heading, label, "1", share, "outside-share", missing="no shaking")


def _percentile_layers(result: xr.Dataset, name: str) -> Iterator[MapLayer]:
    for words, tags, draws in drawn_channels(result[name]):
        values = draws_by_site(result, draws)
        for quantile, percentile in zip(DRAWN_QUANTILES, np.quantile(values, DRAWN_QUANTILES, axis=0), strict=True):
            heading = capitalised(f"{percentile_words(quantile)} of {len(values):,} draws")
            yield MapLayer(
                key=f"{file_stem(tags['imt'])}_p{100 * quantile:02g}",
                title=f"{heading}: {words}",
                heading=heading,
                label=capitalised(words),
                units=draws.attrs.get("units", ""),
                values=percentile,
                tags=tags | {"quantile": quantile},
                outside=_outside_of_events(result),
                zero="0: below the floor or threshold, or out of reach",
            )


def _outside_of_events(result: xr.Dataset) -> np.ndarray | None:
    """One share for each site. Where channels differ, it is the largest."""
    if outside_share(result) is None:
        return None
    share, place = result["outside_share"], result["lon"].dims[0]
    return share.max([dim for dim in share.dims if dim != place]).values if place in share.dims else None


def _charts(result: xr.Dataset) -> Iterator[Chart]:
    for name in drawn_names(result):
        for words, tags, draws in drawn_channels(result[name]):
            values = draws_by_site(result, draws)
            line = Series("draws", np.quantile(values, _DRAWN_PROBABILITIES, axis=0).T, _DRAWN_PROBABILITIES)
            label = with_units(capitalised(words), draws.attrs.get("units", ""))
            yield Chart("distribution", "Distribution of the draws", label, OR_LESS, [line], {"imt": tags["imt"]})


def _meaning(_: xr.Dataset) -> tuple[str, str]:
    does = "At each site, percentiles of the random draws."
    does_not = "A map of percentiles is not one earthquake's pattern, and says nothing of how often it happens."
    return does, does_not


def _is_scenario(result: xr.Dataset) -> bool:
    return str(result.attrs.get("calculation_mode")).startswith("scenario")


def _data_files(result: xr.Dataset) -> Writers:
    return {"fields.csv": csv_writer(_percentile_table, result)} if _is_scenario(result) else {}


def _default_figures(result: xr.Dataset) -> dict[str, Choices]:
    return {"scenario_map.png": {"figure": "maps"}, "fan_chart.png": {"figure": "fan"}} if _is_scenario(result) else {}


def _printed(result: xr.Dataset, for_reader: bool) -> Iterator[Printed | str]:
    table = _percentile_table(result)
    yield from fields_answer(result, table) if for_reader else [Printed(table)]


def _percentile_table(result: xr.Dataset) -> pd.DataFrame:
    """The 16th, 50th and 84th percentile of each variable's draws, a row per site and channel."""
    columns = [f"p{100 * quantile:g}" for quantile in DRAWN_QUANTILES]
    sites = Sites.of(result).table()
    frames = []
    for name in drawn_names(result):
        draws = result[name].reset_coords(drop=True)
        spread = draws.quantile(DRAWN_QUANTILES, "sample").assign_coords(quantile=columns)
        values = spread.to_dataset("quantile").to_dataframe().reset_index()
        frame = values.drop(columns=columns).join(sites[["lon", "lat"]], on="site")
        frames.append(frame.assign(measure=name, units=draws.attrs["units"], **values[columns]))
    table = pd.concat(frames, ignore_index=True).join(sites.drop(columns=["lon", "lat"]), on="site")
    table = table.assign(**table_labels(result))
    if "outside_share" in result and result["outside_share"].dims == ("site",):
        table["outside_share"] = table["site"].map(result["outside_share"].to_series())
    return table


FIELDS = ResultKind(
    name="fields",
    command="run",
    heading="Random draws",
    recognises=lambda result: bool(drawn_names(result)),
    meaning=_meaning,
    data_files=_data_files,
    default_figures=_default_figures,
    figure_module="hazdur.sampling.figures",
    layers=_map_layers,
    charts=_charts,
    printed=_printed,
)
