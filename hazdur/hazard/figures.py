"""The figures of a hazard result: maps, and curves and spectra at a few sites."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps

from hazdur.base.errors import HazdurError
from hazdur.base.names import display_name
from hazdur.base.site_choice import SiteChoice
from hazdur.hazard.result import HAZARD, VARIANTS, return_period_marks, split_measures
from hazdur.output.drawing.charts import mark_return_periods
from hazdur.output.drawing.colours import ColourRange
from hazdur.output.drawing.lettering import literal, wrapped
from hazdur.output.drawing.maps import layer_map, map_sheet, refuse_colours
from hazdur.output.drawing.style import CHART_WIDTH, LINE_COLOURS, Figure, plain_log_ticks, titled_figure
from hazdur.output.kind import Choices, NamedFigure
from hazdur.output.map_layer import MAP_CHOICES, MOSTLY, MapLayer, chosen, narrowed
from hazdur.output.sites import Sites
from hazdur.output.words import floor_words, period_words

_AT_A_SITE = ("imt", "frequency", "return_period", "site")


def hazard_map(
    result: xr.Dataset,
    return_period: float | None = None,
    imt: str | float | None = None,
    *,
    floor: float | None = None,
    fractile: float | None = None,
    quantile: float | None = None,
    quantity: str | None = None,
    colour_range: ColourRange | None = None,
) -> Figure:
    """One uniform-hazard map; by default that of the mean hazard.

    Parameters:
        result: the "hazard" of `hazdur.jobs.run`, or what `hazdur.open_result` read.
        return_period: in years; by default 475, or else the first.
        imt: a frequency (Hz), or a name such as "D5-95". By default it is the channel nearest 1.1 Hz.
        floor: one of the run's `floors`, a Modified Mercalli intensity.
        fractile: one of the result's fractiles, from 0 to 1.
        quantile: one of the job's quantiles over the logic tree, from 0 to 1.
        quantity: "outside-share" maps the share of the hazard from outside the models' data instead.
        colour_range: (low, high), in the map's units.

    Returns:
        The matplotlib Figure. Keep it with its `savefig`.
    """
    choices = {"quantity": quantity, "return_period": return_period, "colour_range": colour_range}
    variant = {"floor": floor, "fractile": fractile, "quantile": quantile}
    return layer_map(HAZARD, HAZARD.checked(result), {**choices, **variant, **_measure_choice(imt)})


def _measures_sheet(result: xr.Dataset, choices: Choices) -> Figure:
    """A map of each measure at one return period."""
    maps, layer = HAZARD.map_layers(result), HAZARD.chosen_layer(result, choices)
    variant = {name: layer.tags.get(name) for name in ("return_period", "floor", "fractile", "quantile")}
    shown = [other for other in maps if all(other.tags.get(name) == value for name, value in variant.items())]
    shown = [other for other in shown if other.quantity == layer.quantity]
    if layer.is_share:
        shown = [replace(share, heading=chosen(maps, imt=share.tags["imt"]).heading) for share in shown]
    title = (layer.heading if layer.is_share else "Uniform hazard") + layer.ending
    return map_sheet(HAZARD, result, layer, shown, title, choices.get("colour_range"))


def _variant_sheet(tag: str, result: xr.Dataset, choices: Choices) -> Figure:
    """A mean hazard map beside those for each "floor", "fractile" or "quantile", on one scale; at sites, curves."""
    layer = HAZARD.chosen_layer(result, choices)
    site, colour_range = choices.get("site"), choices.get("colour_range")
    maps = narrowed(HAZARD.map_layers(result), quantity="value", imt=layer.tags["imt"])
    maps = [other for other in maps if tag in other.tags or other.flags is not None]
    if not any(tag in other.tags for other in maps):
        option = {
            "floor": "--floors",
            "fractile": "--coefficient-draws, or --min-shaking and --fractiles",
            "quantile": "quantiles in the job",
        }[tag]
        raise HazdurError(f"this result has no {tag}s; run it again with {option}")
    if site is not None or Sites.of(result).are_few:
        refuse_colours(colour_range)
        return _variant_curves(result, maps, tag, site)
    mean, *others = narrowed(maps, return_period=layer.tags["return_period"])
    job_floor = f"The job's floor: {floor_words(result.attrs) or 'none'}"
    first = replace(mean, heading=job_floor if tag == "floor" else "Mean")
    main = others[0] if tag == "floor" else mean  # so that the title names no one floor
    return map_sheet(HAZARD, result, main, [first, *others], f"{mean.title}, by {tag}", colour_range)


def _measure_choice(imt: str | float | None) -> dict[str, Any]:
    """A measure that is given by its name or its frequency, as a choice among layers."""
    return {"imt": imt} if isinstance(imt, str) else {"frequency": imt}


def hazard_curves(
    result: xr.Dataset,
    *,
    site: SiteChoice | None = None,
    imt: str | float | None = None,
    return_period: float | None = None,
) -> Figure:
    """The mean curves of every measure or of `imt`, with the return periods of the maps marked.

    Parameters:
        result: the "hazard" of `hazdur.jobs.run`, or what `hazdur.open_result` read.
        site: a number, a name, or (lon, lat) in degrees. Without it, a few sites are all shown; of many, the highest,
            the median and the lowest.
        imt: a frequency (Hz), or a name such as "D5-95". The curve of a single measure has the band of any logic-tree
            quantiles.
        return_period: one of the result's, in years.

    Returns:
        The matplotlib Figure. Keep it with its `savefig`.
    """
    result = HAZARD.checked(result)
    maps = narrowed(HAZARD.map_layers(result), **_measure_choice(imt), return_period=return_period)
    names = {layer.tags["imt"] for layer in maps}
    measures = [measure for measure in split_measures(result) if measure.imt.name in names]
    marks = return_period_marks(result)
    if return_period is not None:
        label = f"{maps[0].tags['return_period']:g} years"
        marks = {label: marks[label]}
    title = f"Mean hazard curves, marked at {_periods(maps)}"
    figure, panels = _site_panels(result, chosen(maps), title, site)
    units = {measure.imt.units for measure in measures}
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(measures)))
    for index, axes in panels.items():
        for measure, colour in zip(measures, colours, strict=True):
            curve = measure.data.isel(site=index).dropna("level", subset=["poe"])
            name = f"{display_name(measure.imt.name)} ({measure.imt.units})"
            label = f"{measure.imt.frequency:g} Hz" if measure.imt.frequency else name
            poe = curve["poe"].values
            style = ".-" if len(poe) < 8 else "-"
            axes.plot(curve["level"].values, np.where(poe > 0, poe, np.nan), style, color=colour, label=literal(label))
            if len(measures) == 1 and "poe_quantile" in curve:
                _band(axes, curve["level"], curve["poe_quantile"], "quantile", colour)
        mark_return_periods(axes, marks)
        axes.set_xlabel("Duration (s)" if units == {"s"} else f"Level ({', '.join(sorted(units - {''}))})")
    first = next(iter(panels.values()))
    first.set_ylabel(f"Probability of exceedance in {result.attrs['investigation_time']:g} years")
    _legend(panels)
    return figure


def hazard_spectra(
    result: xr.Dataset,
    *,
    site: SiteChoice | None = None,
    return_period: float | None = None,
    floor: float | None = None,
) -> Figure:
    """Uniform-hazard duration against frequency, with the band of any fractiles or logic-tree quantiles.

    Parameters:
        result: the "hazard" of `hazdur.jobs.run`, or what `hazdur.open_result` read.
        site: a number, a name, or (lon, lat) in degrees.
        return_period: one of the result's, in years.
        floor: one of the run's `floors`, a Modified Mercalli intensity.

    Returns:
        The matplotlib Figure. Keep it with its `savefig`.
    """
    result = HAZARD.checked(result)
    if "frequency" not in result.dims:
        raise HazdurError("this result has no frequency channels, and so no duration spectrum; draw its curves")
    maps = narrowed(HAZARD.map_layers(result), return_period=return_period, floor=floor)
    title = f"Uniform-hazard duration spectra at {_periods(maps)}"
    values, bands = result["uniform_hazard"], [dim for dim in ("fractile", "quantile") if result.sizes.get(dim, 0) > 1]
    if floor is not None:
        title += f", {VARIANTS['floor'][2].format(maps[0].tags['floor'])}"
        values, bands = result["uniform_hazard_by_floor"].sel(min_intensity=maps[0].tags["floor"]), []
    figure, panels = _site_panels(result, chosen(maps), title, site, with_floor=floor is None)
    is_extrapolated = False
    for index, axes in panels.items():
        for period in dict.fromkeys(layer.tags["return_period"] for layer in maps):
            spectrum = values.isel(site=index).sel(return_period=period)
            lines = axes.plot(result["frequency"], spectrum, "o-", markersize=4, label=f"{period:g} years")
            if floor is None and "outside_share" in result:
                outside = result["outside_share"].isel(site=index).sel(return_period=period).values > MOSTLY
                hollow = {"facecolor": "white", "edgecolor": lines[0].get_color(), "zorder": 3}
                axes.scatter(result["frequency"][outside], spectrum[outside], 25, **hollow)
                is_extrapolated |= bool(outside.any())
            if bands:
                band = result[f"uniform_hazard_{bands[0]}"].isel(site=index).sel(return_period=period)
                _band(axes, result["frequency"], band, bands[0], lines[0].get_color())
        axes.set(xlim=(result["frequency"].min() / 1.4, result["frequency"].max() * 1.4), xscale="log")
        axes.set_xlabel("Frequency (Hz)")
        plain_log_ticks(axes.xaxis)
    for axes in panels.values() if is_extrapolated else ():
        axes.scatter([], [], 25, facecolor="white", edgecolor="black", label="extrapolated")
    _from_zero(panels, "Duration (s)")
    _legend(panels)
    return figure


def _variant_curves(result: xr.Dataset, maps: Sequence[MapLayer], tag: str, site: SiteChoice | None) -> Figure:
    """One measure's map value against the floor, the fractile or the quantile, a line for each return period."""
    title = f"{maps[0].label} at {_periods(maps)}, by {tag}"
    figure, panels = _site_panels(result, chosen(maps), title, site, with_floor=tag != "floor")
    for index, axes in panels.items():
        for period in dict.fromkeys(layer.tags["return_period"] for layer in maps):
            of_period = [layer for layer in maps if layer.tags["return_period"] == period]
            varied = [layer for layer in of_period if tag in layer.tags]
            x, y = [layer.tags[tag] for layer in varied], [layer.values[index] for layer in varied]
            lines = axes.plot(x, y, "o-", markersize=4, label=f"{period:g} years")
            mean = "the job's floor" if tag == "floor" else "mean"
            axes.axhline(
                chosen(of_period).values[index], color=lines[0].get_color(), ls=":", label=f"{period:g} years, {mean}"
            )
        axes.set_xticks(x, [f"{value:g}" for value in x])
        axes.set_xlabel("Intensity floor" if tag == "floor" else VARIANTS[tag][2].removesuffix(" {:g}").capitalize())
    _from_zero(panels, maps[0].axis_label)
    _legend(panels)
    return figure


def _periods(maps: Sequence[MapLayer]) -> str:
    return period_words(layer.tags["return_period"] for layer in maps)


def _band(axes: Any, x: xr.DataArray, values: xr.DataArray, dim: str, colour: Any) -> None:
    label = f"{dim}s {float(values[dim].min()):g} to {float(values[dim].max()):g}"
    axes.fill_between(x, values.min(dim), values.max(dim), color=colour, alpha=0.2, linewidth=0, label=label)


def _from_zero(panels: dict[int, Any], label: str) -> None:
    highest = max(0, *(axes.dataLim.y1 for axes in panels.values()))
    next(iter(panels.values())).set(ylabel=literal(label), ylim=(0, 1.08 * highest or 1))


def _legend(panels: dict[int, Any]) -> None:
    last = list(panels.values())[min(len(panels), 4 if len(panels) <= 4 else math.ceil(len(panels) / 2)) - 1]
    count = len(last.get_legend_handles_labels()[0])
    last.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=8.5, ncols=math.ceil(count / 16))


def _site_panels(
    result: xr.Dataset, main: MapLayer, title: str, site: SiteChoice | None, *, with_floor: bool = True
) -> tuple[Figure, dict[int, Any]]:
    """Axes for one site, for each of a few, or for those of many with the highest, middle and lowest `main`."""
    sites = Sites.of(result)
    shown = sites.notable(main.values) if site is None else {sites.find(site): ""}
    columns = len(shown) if len(shown) <= 4 else math.ceil(len(shown) / 2)
    rows = math.ceil(len(shown) / columns)
    width = max(3.7 * columns + 1.6, CHART_WIDTH)
    caption = HAZARD.caption(result, main, sites if len(sites) > len(shown) > 1 else None)
    figure = titled_figure(width, 4.2 * rows, title, caption if with_floor else replace(caption, floor=""))
    panels: dict[int, Any] = {}
    for k, (index, remark) in enumerate(shown.items()):
        axes = figure.add_subplot(rows, columns, k + 1, sharey=next(iter(panels.values()), None))
        name = sites.name(index, 160) + (f", the {remark}" if remark else "")
        inches = (width - 1.6) / columns
        lines = [*wrapped([name], inches, 9, most=2), *wrapped([f"({sites.place(index)})"], inches, 9)]
        if main.outside is not None and np.isfinite(main.outside[index]):
            years = f" at {main.tags['return_period']:g} years" if main.tags.get("return_period") else ""
            channel = f", {main.tags['frequency']:g} Hz" if main.tags.get("frequency") else ""
            lines += wrapped([f"{main.outside[index]:.0%} outside the models' data{years}{channel}"], inches, 9)
        axes.set_title("\n".join(lines), fontsize=9, y=1)
        axes.set_prop_cycle(color=LINE_COLOURS)
        axes.grid(color="0.9")
        axes.tick_params(labelleft=k % columns == 0)
        panels[index] = axes
    return figure, panels


def _chosen_curves(result: xr.Dataset, choices: Choices) -> Figure:
    imt = HAZARD.chosen_layer(result, choices).tags["imt"] if choices.keys() & {"imt", "frequency"} else None
    return hazard_curves(result, site=choices.get("site"), imt=imt, return_period=choices.get("return_period"))


FIGURES = {
    "map": NamedFigure(partial(layer_map, HAZARD), MAP_CHOICES),
    "maps": NamedFigure(
        _measures_sheet, ("quantity", "return_period", "floor", "fractile", "quantile", "colour_range")
    ),
    "curves": NamedFigure(_chosen_curves, _AT_A_SITE),
    "spectra": NamedFigure(
        lambda result, choices: hazard_spectra(result, **choices), ("site", "return_period", "floor")
    ),
    "floors": NamedFigure(partial(_variant_sheet, "floor"), (*_AT_A_SITE, "colour_range")),
    "fractiles": NamedFigure(partial(_variant_sheet, "fractile"), (*_AT_A_SITE, "colour_range")),
    "quantiles": NamedFigure(partial(_variant_sheet, "quantile"), (*_AT_A_SITE, "colour_range")),
}
