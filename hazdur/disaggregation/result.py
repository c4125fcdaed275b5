"""A disaggregation result: its variables, as in disaggregation.nc, and the maps, charts and tables made from them.

docs/output-formats.md describes the files. A new column goes at the end, as programs read the first ones by position.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.names import display_name
from hazdur.disaggregation import answer
from hazdur.output.captions import Caption, caption_of
from hazdur.output.charts import Chart, Series
from hazdur.output.facts import table_labels
from hazdur.output.gis import gis_files
from hazdur.output.kind import Choices, Printed, ResultKind, Writers
from hazdur.output.map_layer import MapLayer, cause_layers, chosen, outside_share, region_share_layer
from hazdur.output.sites import Sites
from hazdur.output.tables import csv_writer
from hazdur.output.words import amount_words, capitalised, measure_words, period_ending

_CAUSES = ("magnitude", "distance", "intensity", "residual_quantile", "source", "region")
_BINNED_UNITS = {"magnitude": "1", "distance": "km", "intensity": "1"}
# For each variable and coordinate: its unit, and what it is. Every variable is over "site", and by_x over x too.
_VARIABLES = {
    "rate": ("1/year", "mean rate of exceeding the level"),
    "poe": ("1", "probability of exceedance in the investigation time"),
    "outside_share": ("1", "share of the rate from outside the models' data"),
    "residual_quantile": ("1", "upper end of the bin"),
    "mean_residual_quantile": ("1", "mean residual quantile"),
    **{name: (units, name) for name, units in _BINNED_UNITS.items()},
    **{f"mean_{name}": (units, f"mean {name}") for name, units in _BINNED_UNITS.items()},
    **{f"modal_{name}": (units, f"modal {name}") for name, units in _BINNED_UNITS.items()},
    **{
        f"by_{cause}": ("1/year", f"rate of exceeding the level, by {cause.replace('_', ' ')}")
        for cause in (*_CAUSES, "magnitude_distance")
    },
}


def assemble(sites: Sequence[xr.Dataset], level_units: str) -> xr.Dataset:
    """Join and label the contributions at some sites. A bin that a site lacks has a rate of 0 there."""
    empty_bins = {name: 0.0 for site in sites for name in site.data_vars if str(name).startswith("by_")}
    result = xr.concat(sites, "site", data_vars="all", join="outer", fill_value=empty_bins)
    result["level"].attrs["units"] = level_units
    for name, (units, meaning) in _VARIABLES.items():
        if name in result.variables:
            result[name].attrs |= {"units": units, "long_name": meaning}
    return result


def _map_layers(result: xr.Dataset) -> Iterator[MapLayer]:
    name, period = str(result.attrs["imt"]), result.attrs.get("return_period")
    words, units = measure_words(name), result["level"].attrs.get("units", "")
    label = capitalised(words)
    above = f" above {amount_words(result['level'].values[0], units)}"
    target = period_ending(period) if period else above
    ending = f" of {words}{target}"
    level = MapLayer(
        key="level",
        title=label + target,
        heading=label,
        label=label,
        units=units,
        values=result["level"].values,
        tags={"imt": name, "frequency": float(name[4:-1]) if name.startswith("DUR(") else None},
        outside=outside_share(result),
        ending=ending,
        was_asked=period is None,
    )
    yield level
    yield replace(
        level,
        key="return_period",
        title=f"Return period of {words}{'' if period else above}",
        heading="Return period",
        label="Return period",
        units="years",
        values=1 / result["rate"].values,
        quantity="return-period",
        was_asked=period is not None,
    )
    behind = list(cause_layers(result, "", f", for {words}{target}", {}, result.attrs["distance"]))
    for k, region in enumerate(result["region"].values.tolist()):
        share = result["by_region"].values[:, k] / result["rate"].values
        behind.append(region_share_layer(share, k, region, "", f", for {words}{target}"))
    yield from (replace(layer, ending=ending) for layer in behind)


def _charts(result: xr.Dataset) -> Iterator[Chart]:
    distance = f"{result.attrs['distance'].capitalize()} distance (km)"
    for cause, label in (("magnitude", "Magnitude"), ("distance", distance)):
        share = 100 * result[f"by_{cause}"].values / result["rate"].values[:, None]
        bars, width = [Series("share", result[cause].values, share)], result[cause].attrs.get("bin_width")
        yield Chart("bars", f"Share by {cause}", label, "Share (%)", bars, bar_width=width and 0.9 * float(width))


def result_caption(result: xr.Dataset, sites: Sites | None) -> Caption:
    return caption_of(result, sites, is_duration_hazard=result["level"].attrs.get("units") == "s")


def _meaning(_: xr.Dataset) -> tuple[str, str]:
    does = "At each site, the shares in which earthquakes contribute to the rate of exceeding the level."
    does_not = "The mean magnitude and distance need not be those of any one source. See the distributions."
    return does, does_not


def _data_files(result: xr.Dataset) -> Writers:
    files = {"disaggregation.csv": csv_writer(disaggregation_table, result)}
    return files | gis_files(result, DISAGGREGATION.map_layers(result), "disaggregation")


def _default_figures(result: xr.Dataset) -> dict[str, Choices]:
    maps, sites = DISAGGREGATION.map_layers(result), Sites.of(result)
    figures: dict[str, Choices] = {} if sites.are_few else {"disaggregation_maps.png": {"figure": "maps"}}
    for number in sites.number[list(sites.notable(chosen(maps).values))].tolist():
        figures[f"disaggregation_site_{number}.png"] = {"figure": "disaggregation", "site": number}
    return figures


def disaggregation_table(result: xr.Dataset) -> pd.DataFrame:
    """A row for each bin of each cause that contributes at each site. Sources and regions come largest first."""
    frames = []
    for cause in (cause for cause in _CAUSES if cause in result.coords):
        rates = result[f"by_{cause}"].values
        is_named = cause in ("source", "region")
        bins = np.array([label if is_named else f"{label:.5g}" for label in result[cause].values.tolist()], object)
        sites, columns = np.nonzero(rates > 0)
        part = pd.DataFrame({"index": sites, "by": cause, "bin": bins[columns], "rate": rates[sites, columns]})
        frames.append(part.sort_values("rate", ascending=False, kind="stable") if is_named else part)
    frame = pd.concat(frames).sort_values("index", kind="stable", ignore_index=True)
    index = frame.pop("index").to_numpy()
    total = result["rate"].values[index]
    frame.insert(0, "site", result["site"].values[index])
    frame.insert(1, "level", result["level"].values[index])
    frame["share"] = frame["rate"] / total
    if "outside_share" in result:
        frame["outside_share"] = result["outside_share"].values[index]
    frame = frame.join(Sites.of(result).table(), on="site")
    frame["measure"] = display_name(result.attrs["imt"])
    frame["units"] = result["level"].attrs.get("units", "")
    frame["return_period"] = 1 / total
    frame["distance_type"] = result.attrs["distance"]
    return frame.assign(**table_labels(result))


def _printed(result: xr.Dataset, for_reader: bool) -> Iterator[Printed | str]:
    yield answer.sentence(result)
    shares = disaggregation_table(result)
    yield from answer.tables(result, shares) if for_reader else [Printed(shares)]


DISAGGREGATION = ResultKind(
    name="disaggregation",
    command="disagg",
    heading="Disaggregation",
    recognises=lambda result: "by_magnitude" in result,
    meaning=_meaning,
    data_files=_data_files,
    default_figures=_default_figures,
    figure_module="hazdur.disaggregation.figures",
    layers=_map_layers,
    charts=_charts,
    caption=lambda result, _, sites: result_caption(result, sites),
    printed=_printed,
    report_module="hazdur.disaggregation.report",
)
