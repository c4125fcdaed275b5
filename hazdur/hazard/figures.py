"""Hazard curves and spectra at a few sites."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps

from hazdur.base.errors import HazdurError
from hazdur.base.names import display_name
from hazdur.hazard.result import layers
from hazdur.output.charts import site_charts
from hazdur.output.drawing.charts import mark_return_periods, site_panels
from hazdur.output.drawing.lettering import literal
from hazdur.output.drawing.style import Figure, plain_log_ticks
from hazdur.output.map_layer import MapLayer, chosen, narrowed
from hazdur.output.sites import SiteChoice
from hazdur.output.words import period_words
from hazdur.results.kinds import require
from hazdur.results.maps import VARIANTS, map_layers


def measure_choice(imt: str | float | None) -> dict[str, Any]:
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
    require(result, "hazard", "run")
    maps = narrowed(map_layers(result), **measure_choice(imt), return_period=return_period)
    names = {layer.tags["imt"] for layer in maps}
    found = [layer for layer in layers(result) if layer.imt.name in names]
    marks = site_charts(result, [])[0].marks
    if return_period is not None:
        label = f"{maps[0].tags['return_period']:g} years"
        marks = {label: marks[label]}
    title = f"Mean hazard curves, marked at {_periods(maps)}"
    figure, panels = site_panels(result, chosen(maps), title, site)
    units = {layer.imt.units for layer in found}
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(found)))
    for index, axes in panels.items():
        for layer, colour in zip(found, colours, strict=True):
            own = layer.data.isel(site=index).dropna("level", subset=["poe"])
            name = f"{display_name(layer.imt.name)} ({layer.imt.units})"
            label = f"{layer.imt.frequency:g} Hz" if layer.imt.frequency else name
            poe = own["poe"].values
            style = ".-" if len(poe) < 8 else "-"
            axes.plot(own["level"].values, np.where(poe > 0, poe, np.nan), style, color=colour, label=literal(label))
            if len(found) == 1 and "poe_quantile" in own:
                _band(axes, own["level"], own["poe_quantile"], "quantile", colour)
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
    require(result, "hazard", "run")
    if "frequency" not in result.dims:
        raise HazdurError("this result has no frequency channels, and so no duration spectrum; draw its curves")
    maps = narrowed(map_layers(result), return_period=return_period, floor=floor)
    title = f"Uniform-hazard duration spectra at {_periods(maps)}"
    values, bands = result["uniform_hazard"], [dim for dim in ("fractile", "quantile") if result.sizes.get(dim, 0) > 1]
    if floor is not None:
        title += f", {VARIANTS['floor'][2].format(maps[0].tags['floor'])}"
        values, bands = result["uniform_hazard_by_floor"].sel(min_intensity=maps[0].tags["floor"]), []
    figure, panels = site_panels(result, chosen(maps), title, site, with_floor=floor is None)
    for index, axes in panels.items():
        for period in dict.fromkeys(layer.tags["return_period"] for layer in maps):
            spectrum = values.isel(site=index).sel(return_period=period)
            lines = axes.plot(result["frequency"], spectrum, "o-", markersize=4, label=f"{period:g} years")
            if bands:
                band = result[f"uniform_hazard_{bands[0]}"].isel(site=index).sel(return_period=period)
                _band(axes, result["frequency"], band, bands[0], lines[0].get_color())
        axes.set(xlim=(result["frequency"].min() / 1.4, result["frequency"].max() * 1.4), xscale="log")
        axes.set_xlabel("Frequency (Hz)")
        plain_log_ticks(axes.xaxis)
    _from_zero(panels, "Duration (s)")
    _legend(panels)
    return figure


def variant_curves(result: xr.Dataset, maps: Sequence[MapLayer], tag: str, site: SiteChoice | None) -> Figure:
    """One measure's map value against the floor, the fractile or the quantile, a line for each return period."""
    title = f"{maps[0].label} at {_periods(maps)}, by {tag}"
    figure, panels = site_panels(result, chosen(maps), title, site, with_floor=tag != "floor")
    for index, axes in panels.items():
        for period in dict.fromkeys(layer.tags["return_period"] for layer in maps):
            own = [layer for layer in maps if layer.tags["return_period"] == period]
            varied = [layer for layer in own if tag in layer.tags]
            x, y = [layer.tags[tag] for layer in varied], [layer.values[index] for layer in varied]
            lines = axes.plot(x, y, "o-", markersize=4, label=f"{period:g} years")
            mean = "the job's floor" if tag == "floor" else "mean"
            axes.axhline(
                chosen(own).values[index], color=lines[0].get_color(), ls=":", label=f"{period:g} years, {mean}"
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
