"""The figures of a disaggregation: maps, and what drives the hazard at one site."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from hazdur.disaggregation.result import DISAGGREGATION, result_caption
from hazdur.output.drawing.lettering import literal
from hazdur.output.drawing.maps import companion_sheet, layer_map
from hazdur.output.drawing.style import LINE_COLOURS, Figure, titled_figure
from hazdur.output.kind import Choices, NamedFigure
from hazdur.output.map_layer import MAP_CHOICES
from hazdur.output.sites import Sites
from hazdur.output.words import amount_words, measure_words, outside_words, shortened

_MOST_BARS = 8


def _site_figure(result: xr.Dataset, choices: Choices) -> Figure:
    """Shares by magnitude and distance, intensity, residual quantile, source and region."""
    DISAGGREGATION.chosen_layer(result, choices)  # refuses a measure that is not the result's
    site = result.isel(site=Sites.of(result).only(choices.get("site")))
    level = amount_words(float(site["level"]), site["level"].attrs["units"])
    years = site.attrs.get("return_period", 1 / float(site["rate"]))
    title = f"What causes {measure_words(site.attrs['imt'])} above {level}, {years:.0f}-year return period"
    caption = result_caption(site, Sites.of(site)).adding(outside_words(site.get("outside_share")))
    figure = titled_figure(12, 7, title, caption)
    lower: Any = ["intensity" if "by_intensity" in site else "residual", "residual", "region"]
    panels = figure.subplot_mosaic([["joint", "joint", "source"], lower], height_ratios=(3, 2))
    percent = 100 / float(site["rate"])
    _magnitude_and_distance(figure, panels["joint"], site, percent)
    if "by_intensity" in site:
        panels["intensity"].bar(site["intensity"], percent * site["by_intensity"], 0.45, color=LINE_COLOURS[0])
        panels["intensity"].set(xlabel="Modified Mercalli intensity", ylabel="Share (%)")
    tops = 100 * site["residual_quantile"].values
    labels = [f"{low:.3g}-{high:.3g}" for low, high in zip([0, *tops], tops, strict=False)]
    panels["residual"].bar(labels, percent * site["by_residual_quantile"], color=LINE_COLOURS[0])
    panels["residual"].set(xlabel="Percentile of the residual (84.1 is +1 sigma)", ylabel="Share (%)")
    panels["residual"].tick_params(axis="x", labelsize=8, labelrotation=35)
    for name in ("source", "region"):
        _ranked(panels[name], site[f"by_{name}"] * percent, name)
    return figure


def _magnitude_and_distance(figure: Figure, axes: Any, site: xr.Dataset, percent: float) -> None:
    across, up = _edges(site["distance"]), _edges(site["magnitude"])
    rows = np.clip(np.searchsorted(up, site["magnitude"].values) - 1, 0, len(up) - 2)
    columns = np.clip(np.searchsorted(across, site["distance"].values) - 1, 0, len(across) - 2)
    cells = np.zeros((len(up) - 1, len(across) - 1))
    np.add.at(cells, np.ix_(rows, columns), percent * site["by_magnitude_distance"].values)
    mesh = axes.pcolormesh(across, up, np.where(cells > 0, cells, np.nan), cmap="magma_r", vmin=0)
    figure.colorbar(mesh, ax=axes, label="Share (%)")
    for kind, marker in (("mean", "P"), ("modal", "o")):
        distance, magnitude = float(site[f"{kind}_distance"]), float(site[f"{kind}_magnitude"])
        label = f"{kind}: M {magnitude:.2f} at {distance:.0f} km"
        axes.plot(distance, magnitude, marker, color="white", markeredgecolor="black", markersize=9, label=label)
    axes.set(xlabel=f"{site.attrs['distance'].capitalize()} distance (km)", ylabel="Magnitude")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize=9, borderaxespad=0)


def _edges(centres: xr.DataArray) -> np.ndarray:
    if "edges" in centres.attrs:
        return np.asarray(centres.attrs["edges"], float)
    width = centres.attrs["bin_width"]
    return np.arange(centres.values[0] - width / 2, centres.values[-1] + 0.75 * width, width)


def _ranked(axes: Any, shares: xr.DataArray, name: str) -> None:
    top = shares.sortby(shares)[-_MOST_BARS:]
    top = top[top > 0]
    names = [literal(shortened(str(label).partition(": ")[2] or str(label), 38)) for label in top[name].values]
    axes.barh(np.arange(len(top)), top, tick_label=names, color=LINE_COLOURS[0])
    axes.set(xlabel=f"Share by {name} (%)", ylim=(min(-1, len(top) - 4), len(top)))
    axes.tick_params(axis="y", labelsize=8)


FIGURES = {
    "map": NamedFigure(partial(layer_map, DISAGGREGATION), MAP_CHOICES),
    "maps": NamedFigure(partial(companion_sheet, DISAGGREGATION), ("colour_range",)),
    "disaggregation": NamedFigure(_site_figure, ("site", "imt", "frequency")),
}
