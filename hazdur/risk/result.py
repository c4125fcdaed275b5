"""A risk result: the maps, charts and files that are made from the variables of risk.nc.

docs/output-formats.md describes the files.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base.site_choice import FEW_SITES
from hazdur.output.captions import Caption, Phrase, Rank, caption_of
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
from hazdur.risk import words
from hazdur.risk.request import USUAL_TARGET_RISK, YEARS
from hazdur.risk.tables import fit_table, fractiles, printed_tables, risk_table, strength_table

_MOST_CURVE_SITES = 100


def _map_layers(result: xr.Dataset) -> Iterator[MapLayer]:
    whole, given, reference = result.sel(region="all"), result.attrs["given"], words.reference(result)
    tags: dict[str, Any] = {"given": given, "imt": str(result.attrs["duration_measure"])}
    against = f", against a {words.measure(result)} of {reference}"

    def layer(
        name: str, quantity: str, heading: str, ending: str = "", units: str = "1", values: Any = None
    ) -> MapLayer:
        values = whole[name].values if values is None else values
        return MapLayer(name, heading + ending, heading, heading, units, values, quantity, tags, missing=TOO_LITTLE)

    factor = layer("strength_factor", "value", "Strength factor", f" for duration{against}")
    factor = replace(factor, missing=f"{TOO_LITTLE}, or no factor found")
    ratio = layer("rate_ratio", "rate-ratio", "Factor on the rate of collapse", against)
    for mean in (factor, ratio):
        yield replace(mean, outside=outside_share(whole))
        for k, fractile in enumerate(fractiles(result)):
            ending = f", {FRACTILE_WORDS.format(fractile)}"
            yield replace(
                mean,
                key=f"{mean.key}_fractile_{fractile:g}",
                title=mean.title + ending,
                heading=mean.heading + ending,
                values=whole[f"{mean.key}_fractile"].values[:, k],
                tags=tags | {"fractile": fractile},
            )
    if "risk_targeted_amplitude" in result:
        ending, units = f", for {words.target(result)} in {reference} of shaking", whole["capacity"].attrs["units"]
        heading = f"Risk-targeted {given}{words.at_ratio(result)}"
        yield layer("risk_targeted_amplitude", "amplitude", heading, ending, units)
    chance = f"Collapse in {YEARS} years"
    yield layer("probability_percent", "probability", chance, ", with duration", "%", 100 * whole["probability"].values)
    if "target_risk" not in result.attrs:
        without = 100 * whole["reference_probability"].values
        yield layer(
            "reference_probability_percent", "probability", f"{chance}, in {reference} of shaking", "", "%", without
        )
    median = whole["collapse_duration"].sel(quantile=0.5).values
    yield layer(
        "collapse_duration_p50", "duration", f"Median {words.measure(result)} of the collapses", "", "s", median
    )
    behind = list(cause_layers(whole, "", ", among the collapses", tags, "rupture"))
    for k, region in list(enumerate(result["region"].values.tolist()))[1:]:
        share = region_share_layer(result["share"].values[:, k], k, region, "", " in the collapses")
        behind.append(replace(share, tags=tags | share.tags, missing=TOO_LITTLE))
    yield from (replace(one, label="Share of the collapses") if one.is_share else one for one in behind)


def main_layers(maps: Sequence[MapLayer], chosen: MapLayer) -> list[MapLayer]:
    """The layers of a sheet: all but the fractiles, the causes and a lone region's share, and the `chosen` one."""
    left_out = ["magnitude", "distance"] + ["share"] * (sum(layer.quantity == "share" for layer in maps) < 2)
    return [
        layer
        for layer in maps
        if layer.key == chosen.key or not ("fractile" in layer.tags or layer.quantity in left_out)
    ]


def strength_chart(result: xr.Dataset) -> Chart:
    """The probability of collapse against the factor on the capacity, with duration and without."""
    names = {"rate_by_strength": "with duration", "reference_rate_by_strength": f"without: {words.reference(result)}"}
    lines = [
        Series(label, result["strength"].values, -np.expm1(-YEARS * result[name].values))
        for name, label in names.items()
    ]
    marked = [result.attrs.get("target_risk", USUAL_TARGET_RISK)]
    chances = result["probability"].values[:, 0]
    if (chances > 0).any() and (typical := np.median(chances[chances > 0])) < marked[0] / 10:
        marked.append(10 ** np.floor(np.log10(typical)))  # the axis reaches only a little below its lowest mark
    labels = "Factor on the capacity", f"Probability of collapse in {YEARS} years"
    return Chart(
        "curve", "Collapse against strength", *labels, lines, marks={words.percent(mark): mark for mark in marked}
    )


def duration_chart(result: xr.Dataset) -> Chart:
    line = Series("collapses", result["duration"].values, result["collapse_duration_cdf"].values)
    return Chart("distribution", "Duration among the collapses", f"{words.measure(result)} (s)", OR_LESS, [line])


def risk_caption(result: xr.Dataset, sites: Sites | None) -> Caption:
    """It starts with the structure and the reference duration, without which no number here has a meaning."""
    caption, slope = caption_of(result, sites), float(result["duration_slope"])
    structure = f"For one structure: {result.attrs['given']}, duration slope {slope:.3g}"
    others = f", shape slope {float(result['shape_slope']):.3g}, beta {float(result['beta']):.2f}"
    scaled = f", scaled to {words.target(result)}" if "target_risk" in result.attrs else ""
    first = [
        Phrase([f"{structure}{others}{scaled}.", f"{structure}{scaled}.", f"{structure}."], Rank.ESSENTIAL),
        Phrase([f"Without duration: {words.measure(result)} of {words.reference(result)}."], Rank.ESSENTIAL),
    ]
    details = {"Capacity": words.capacity_equation(result), **caption.details}
    return replace(caption, phrases=[*first, *caption.phrases], details=details)


def _data_files(result: xr.Dataset) -> Writers:
    files = {"risk.csv": csv_writer(risk_table, result)}
    if result.sizes["site"] <= _MOST_CURVE_SITES:
        files["risk_by_strength.csv"] = csv_writer(strength_table, result)
    if "ida_capacity" in result:
        files["risk_fit.csv"] = csv_writer(fit_table, result)
    return files | gis_files(result, RISK.map_layers(result), "risk")


def _default_figures(result: xr.Dataset) -> dict[str, Choices]:
    sites = Sites.of(result)
    figures: dict[str, Choices] = {"risk_fit.png": {"figure": "fit"}} if "ida_capacity" in result else {}
    if len(sites) > 1:
        figures["risk_map_strength_factor.png"] = {"figure": "map"}
    if sites.are_few:
        shaken = sites.number[result["map_flag"].values == 0].tolist()
        return figures | {f"risk_site_{number}.png": {"site": number} for number in shaken}
    if "risk_targeted_amplitude" in result:
        figures["risk_map_amplitude.png"] = {"figure": "map", "quantity": "amplitude"}
    return figures | {"risk_maps.png": {"figure": "maps"}}


RISK = ResultKind(
    name="risk",
    command="risk",
    heading="Duration and the risk of collapse",
    recognises=lambda result: "reference_rate" in result,
    meaning=words.meaning,
    data_files=_data_files,
    default_figures=_default_figures,
    figure_module="hazdur.risk.figures",
    layers=_map_layers,
    charts=lambda result: [strength_chart(result), duration_chart(result)],
    caption=lambda result, _, sites: risk_caption(result, sites),
    table_columns=main_layers,
    report_module="hazdur.risk.report",
    most_report_sites=FEW_SITES,
    printed=printed_tables,
)
