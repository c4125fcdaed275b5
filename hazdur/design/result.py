"""A conditional result: its variables, as in conditional.nc, and the maps, charts and files that are made from them.

docs/output-formats.md describes the files.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from hazdur.base.names import display_name
from hazdur.base.site_choice import FEW_SITES
from hazdur.calculator.labels import Imt
from hazdur.design.answer import printed
from hazdur.design.cases import CONDITIONAL_FLAGS, Case, cases
from hazdur.design.tables import choice_table, percentile_table, spectrum_table, variable_table
from hazdur.output.captions import Caption, caption_of
from hazdur.output.charts import OR_LESS, Chart, Series
from hazdur.output.gis import gis_files
from hazdur.output.kind import Choices, ResultKind, Writers
from hazdur.output.map_layer import (
    FRACTILE_WORDS,
    TOO_LITTLE,
    MapLayer,
    cause_layers,
    outside_share,
    region_share_layer,
)
from hazdur.output.sites import Sites
from hazdur.output.tables import csv_writer
from hazdur.output.words import capitalised, file_stem, measure_words, percentile_words, shortened

if TYPE_CHECKING:
    from hazdur.sums.fractiles import TreeSpread

# For each array: its dimensions after site, amplitude and return period; its unit; and what it is.
_ARRAYS: Mapping[str, tuple[tuple[str, ...], str | None, str]] = {
    "share": (("region",), "1", "share of the earthquakes that give the level"),
    "percentile": (("region", "channel", "quantile"), "s", "percentile of duration, given the level"),
    "percentile_fractile": (
        ("region", "channel", "quantile", "fractile"),
        "s",
        "fractile of that percentile over the source, amplitude and duration trees",
    ),
    "percentile_by_option": (
        ("option", "channel", "quantile"),
        "s",
        "percentile of duration when one choice of the logic trees is held at this option",
    ),
    "option_weight": (("option",), "1", "weight of the option, given the level"),
    "cdf": (("region", "channel", "duration"), "1", "probability of this duration or less, given the level"),
    "mean_magnitude": (("region",), "1", "mean magnitude of the earthquakes that give the level"),
    "mean_distance": (("region",), "km", "mean rupture distance of the earthquakes that give the level"),
    "outside_share": (("region",), "1", "share of those earthquakes that is outside the duration models' data"),
    "level": ((), None, "the amplitude that is given"),
    "rate": ((), "1/year", "mean rate of exceeding the level"),
    "rate_density": ((), None, "mean rate per year and per unit of amplitude, at the level"),
    "map_flag": ((), None, "whether the site has enough shaking for a duration"),
    "draws": (("sample", "channel"), "s", "random durations, given the level"),
    "spectrum_median": (("region", "period"), "g", "exp of the mean ln SA, given the level"),
    "spectrum_sigma": (("region", "period"), "1", "standard deviation of ln SA, given the level"),
    "spectrum_cdf": (
        ("region", "period", "deviate"),
        "1",
        "probability that SA is at most spectrum_median * exp(deviate * spectrum_sigma), given the level",
    ),
    "drawn_spectrum": (("region", "draw", "period"), "g", "random spectra, given the level"),
    "drawn_duration": (("region", "draw", "channel"), "s", "the durations that were drawn with them"),
    "drawn_magnitude": (("region", "draw"), "1", "magnitude of the earthquake of each"),
    "drawn_distance": (("region", "draw"), "km", "rupture distance of the earthquake of each"),
    "curve_level": (("curve_point",), None, "levels of the amplitude's mean hazard curve"),
    "curve_rate": (("curve_point",), "1/year", "equivalent annual rate of the mean probability of exceeding each"),
    "magnitude_distance_share": (("magnitude", "distance"), "1", "share of the earthquakes that give the level"),
    "uniform_hazard_spectrum": (("period",), "g", "SA that is as likely to be exceeded as the level"),
}
_FLAGS = {"flag_values": np.arange(2, dtype=np.int8), "flag_meanings": " ".join(CONDITIONAL_FLAGS)}
_MOST_CDF_SITES = 100  # conditional_cdf.csv has 322 rows for each site, region and channel
_MOST_SPECTRUM_SITES = 2000
_LONGEST_REGION = 40


def assemble(
    arrays: Mapping[str, np.ndarray],
    imts: Sequence[Imt],
    return_periods: Sequence[float] | None,
    regions: Sequence[str],
    quantiles: np.ndarray,
    joint_levels: np.ndarray,
    spread: "TreeSpread | None" = None,
) -> xr.Dataset:
    """Label arrays of shape (sites, amplitudes, targets, ...). Without `return_periods`, levels were given."""
    # These load numba, which reading and drawing a result do not need.
    from hazdur.design.amplitude import DISTANCE_EDGES, MAGNITUDE_EDGES
    from hazdur.sums.conditional import DURATIONS
    from hazdur.sums.joint import JOINT_DURATIONS

    coords: dict[str, Any] = {
        "imt": [imt.name for imt in imts],
        "imt_units": ("imt", [imt.units for imt in imts]),
        "region": ["all", *regions],
        "quantile": quantiles,
    }
    if spread:
        coords["fractile"] = spread.fractiles
    if spread and spread.options:
        coords["option_choice"] = "option", [choice for choice, _ in spread.options]
        coords["option_name"] = "option", [name for _, name in spread.options]
    result = xr.Dataset(coords=coords)
    for name, (dims, units, meaning) in _ARRAYS.items():
        if name in arrays:
            attrs = {"long_name": meaning} | ({"units": units} if units else {})
            result[name] = ("site", "imt", "return_period", *dims), arrays[name], attrs
    result["map_flag"].attrs |= _FLAGS
    if len({imt.units for imt in imts}) == 1:
        result["level"].attrs["units"] = imts[0].units
    if "cdf" in result:
        result.coords["duration"] = "duration", DURATIONS, {"units": "s"}
    if "magnitude_distance_share" in result:
        result.coords["magnitude"] = "magnitude", MAGNITUDE_EDGES, {"long_name": "least magnitude of the bin"}
        result.coords["distance"] = (
            "distance",
            DISTANCE_EDGES,
            {"units": "km", "long_name": "least distance of the bin"},
        )
    if len(joint_levels):
        result.coords["joint_amplitude"] = "joint_amplitude", joint_levels, {"units": imts[0].units}
        result.coords["joint_duration"] = "joint_duration", JOINT_DURATIONS, {"units": "s"}
        attrs = {"units": "1/year", "long_name": "mean rate of exceeding both the amplitude and the duration"}
        result["joint_rate"] = ("site", "channel", "joint_amplitude", "joint_duration"), arrays["joint_rate"], attrs
    if return_periods is None:
        return result.isel(return_period=0)
    return result.assign_coords(return_period=("return_period", list(return_periods), {"units": "year"}))


def squeezed(result: xr.Dataset) -> xr.Dataset:
    """The result without its dimensions "imt" and "return_period", if each has only one value."""
    if result.sizes["imt"] > 1 or result.sizes.get("return_period", 1) > 1:
        return result
    return result.isel(imt=0, drop=True).isel(return_period=0, missing_dims="ignore")


def _map_layers(result: xr.Dataset) -> list[MapLayer]:
    return [replace(layer, ending=f" given {case.words}") for case in cases(result) for layer in _case_layers(case)]


def _case_layers(case: Case) -> Iterator[MapLayer]:
    whole = case.data.sel(region="all")
    tags: dict[str, Any] = {"given": case.given, "return_period": case.return_period}
    amplitude = capitalised(case.words.removeprefix("the ")) if case.return_period else case.given
    yield MapLayer(
        key=case.stem,
        title=f"Design amplitude: {amplitude}",
        heading=amplitude,
        label=case.given,
        units=case.units,
        values=whole["level"].values,
        quantity="amplitude",
        tags=tags,
        flags=whole["map_flag"].values if "map_flag" in whole else None,
        flag_names=CONDITIONAL_FLAGS,
        zero=TOO_LITTLE,
    )
    for name, channel in case.channels().items():
        overall = channel.sel(region="all")
        frequency = float(overall["frequency"]) if "frequency" in overall.coords else None
        short = display_name(name) if display_name(name) != name else measure_words(name)
        for k, quantile in enumerate(overall["quantile"].values.tolist()):
            heading = capitalised(f"{percentile_words(quantile)} {short}")
            mean = MapLayer(
                key=f"{case.stem}_{file_stem(name)}_p{100 * quantile:02g}",
                title=f"{heading} given {case.words}",
                heading=heading,
                label=capitalised(measure_words(name)),
                units="s",
                values=overall["percentile"].values[:, k],
                tags=tags | {"imt": name, "frequency": frequency, "quantile": quantile},
                outside=outside_share(overall),
                zero="0: below the floor or threshold",
                missing=TOO_LITTLE,
            )
            yield mean
            for f, fractile in enumerate(
                overall["fractile"].values.tolist() if "percentile_fractile" in overall else ()
            ):
                words = FRACTILE_WORDS.format(fractile)
                yield replace(
                    mean,
                    key=f"{mean.key}_fractile_{fractile:g}",
                    title=f"{heading}, {words}, given {case.words}",
                    heading=f"{heading}, {words}",
                    values=overall["percentile_fractile"].values[:, k, f],
                    tags=mean.tags | {"fractile": fractile},
                )
    yield from cause_layers(whole, f"{case.stem}_", f" given {case.words}", tags, "rupture")
    for k, region in enumerate(case.data["region"].values.tolist()):
        if region != "all":
            share = region_share_layer(
                case.data["share"].values[:, k], k, region, f"{case.stem}_", f" given {case.words}"
            )
            yield replace(share, tags=tags | share.tags, missing=TOO_LITTLE)


def _charts(result: xr.Dataset) -> Iterator[Chart]:
    for case in cases(result):
        for name, channel in case.channels().items():
            data = channel.sel(region="all")
            lines = [_distribution(data, "all earthquakes"), *_band(data)]
            regions = [region for region in channel["region"].values.tolist() if region != "all"]
            for region in regions if len(regions) > 1 else ():
                part = channel.sel(region=region)
                lines.append(
                    replace(_distribution(part, shortened(region, _LONGEST_REGION)), share=part["share"].values)
                )
            tags = {"given": case.given, "return_period": case.return_period, "imt": name}
            label = f"{capitalised(measure_words(name))} (s)"
            yield Chart("distribution", f"Distribution given {case.words}", label, OR_LESS, lines, tags)


def _distribution(data: xr.Dataset, name: str) -> Series:
    """The whole distribution, or the percentiles of a result that is too large to hold it."""
    if "cdf" in data:
        return Series(name, data["duration"].values[1:], data["cdf"].values[:, 1:])
    return Series(name, data["percentile"].values, data["quantile"].values)


def _band(data: xr.Dataset) -> Iterator[Series]:
    """The percentiles at the lowest and the highest fractile, if the result has any."""
    for fractile in dict.fromkeys(data["fractile"].values[[0, -1]].tolist()) if "percentile_fractile" in data else ():
        percentiles = data["percentile_fractile"].sel(fractile=fractile).values
        yield Series(f"fractile {fractile:g}", percentiles, data["quantile"].values)


def _caption(result: xr.Dataset, layer: MapLayer, sites: Sites | None) -> Caption:
    """It states only the correlation of the layer's amplitude and duration."""
    case = next(case for case in cases(result) if case.given == layer.tags["given"])
    return caption_of(case.channels().get(layer.tags.get("imt", ""), case.data), sites)


def _meaning(_: xr.Dataset) -> tuple[str, str]:
    does = (
        "At each site, the distribution of duration among the earthquakes that give the design amplitude there, "
        "each weighted by how often it does. Use it to choose or check records for that amplitude."
    )
    does_not = (
        "The return period belongs to the amplitude: these durations are not exceeded once in that many years. "
        "Weaker shaking from larger, more distant earthquakes can last longer. The percentiles are the scatter "
        "between earthquakes and records, not a confidence interval; how far the models leave each one in doubt "
        "is told by its fractiles."
    )
    return does, does_not


def _data_files(result: xr.Dataset) -> Writers:
    files = {"conditional.csv": csv_writer(percentile_table, result)}
    files |= gis_files(result, CONDITIONAL.map_layers(result), "conditional")
    site_count = result.sizes["site"]
    for name in ("cdf", "draws", "joint_rate"):
        if name in result and (name != "cdf" or site_count <= _MOST_CDF_SITES):
            files[f"conditional_{name}.csv"] = csv_writer(variable_table, result, name)
    if "spectrum_median" in result and site_count <= _MOST_SPECTRUM_SITES:
        files["conditional_spectrum.csv"] = csv_writer(spectrum_table, result)
    if "percentile_by_option" in result and site_count <= _MOST_CDF_SITES:
        files["conditional_choices.csv"] = csv_writer(choice_table, result)
    return files


def _default_figures(result: xr.Dataset) -> dict[str, Choices]:
    sites = Sites.of(result)
    figures: dict[str, Choices] = {}
    for case in cases(result):
        choice = {"given": case.given, "return_period": case.return_period}
        if len(sites) > 1:
            figures[f"design_map_{case.stem}.png"] = {"figure": "map", **choice}
        if not sites.are_few:
            figures[f"design_maps_{case.stem}.png"] = {"figure": "maps", **choice}
        if not sites.are_few and "percentile_fractile" in result:
            figures[f"design_fractiles_{case.stem}.png"] = {"figure": "fractiles", **choice}
        for number in sites.number.tolist() if sites.are_few and "percentile_by_option" in result else ():
            figures[f"tornado_site_{number}_{case.stem}.png"] = {"figure": "tornado", "site": number, **choice}
    if not sites.are_few:
        return figures
    further = result["measure"].values[1:].tolist() if "measure" in result.dims else []
    for number in sites.number.tolist():
        for ending, choice in [("", {}), *((f"_{name}", {"imt": name}) for name in further)]:
            figures[f"conditional_site_{number}{ending}.png"] = {"figure": "distribution", "site": number, **choice}
            if "joint_rate" in result:
                figures[f"joint_site_{number}{ending}.png"] = {"figure": "joint", "site": number, **choice}
        if "spectrum_median" in result:
            figures[f"spectrum_site_{number}.png"] = {"figure": "spectrum", "site": number}
    return figures


CONDITIONAL = ResultKind(
    name="conditional",
    command="conditional",
    heading="Design durations",
    recognises=lambda result: "percentile" in result and "given" in result.attrs,
    meaning=_meaning,
    data_files=_data_files,
    default_figures=_default_figures,
    figure_module="hazdur.design.figures",
    layers=_map_layers,
    charts=_charts,
    caption=_caption,
    printed=printed,
    report_module="hazdur.design.report",
    most_report_sites=FEW_SITES,
)
