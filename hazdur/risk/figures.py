"""The figures of a risk result: the capacity's fit, what duration does at one site, and maps."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker

from hazdur.base.errors import HazdurError
from hazdur.output.answers import percent_words
from hazdur.output.captions import Caption, Rank
from hazdur.output.drawing.charts import finish_chart
from hazdur.output.drawing.lettering import literal, wrapped
from hazdur.output.drawing.maps import layer_map, map_sheet
from hazdur.output.drawing.style import CHART_WIDTH, LINE_COLOURS, Figure, plain_log_ticks, titled_figure
from hazdur.output.kind import Choices, NamedFigure
from hazdur.output.sites import Sites
from hazdur.risk import words
from hazdur.risk.capacity import Capacity
from hazdur.risk.result import RISK, duration_chart, main_layers, risk_caption, strength_chart

_WITH, _WITHOUT = LINE_COLOURS[:2]  # as on the page
_BAND = 1.645  # standard errors on each side of a 5-95% band
_MOST_REGIONS = 6
_REACH = 1.6  # the curves are drawn for this factor of strength beyond the step between them


def fit_figure(result: xr.Dataset, _: Choices) -> Figure:
    """Each record's capacity against its duration and its SaRatio, each with the other's fitted effect taken out."""
    capacity = Capacity.of(result)
    fit, covariance, median = capacity.fit, capacity.covariance, capacity.median
    if fit is None or covariance is None or median is None:
        raise HazdurError("this result's capacity was given, so it has no fit to draw; that needs --ida")
    given, reference = result.attrs["given"], capacity.reference_duration
    caption = Caption().adding(words.fit_quality(capacity), rank=Rank.ESSENTIAL)
    caption = caption.adding(f"The scatter, beta, is {fit.beta:.3f}, and holds no modelling uncertainty.")
    figure = titled_figure(CHART_WIDTH, 4.2, "The capacity, fitted to an incremental dynamic analysis", caption)
    ratios = np.ones(len(fit.durations)) if fit.ratios is None else fit.ratios
    residuals = fit.capacities / (
        median * (fit.durations / reference) ** capacity.duration_slope * ratios**capacity.shape_slope
    )
    held = "" if fit.ratios is None else " at a SaRatio of 1"
    panels = [("D5-75 (s)", held, fit.durations, reference, capacity.duration_slope)]
    if fit.ratios is not None:
        panels.append(("SaRatio", f" at {words.reference(result)}", ratios, 1.0, capacity.shape_slope))
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for term, (axes, (label, held, values, origin, slope)) in enumerate(zip(row, panels, strict=True), 1):
        x = np.geomspace(min(values.min(), origin) / 1.1, max(values.max(), origin) * 1.1, 50)
        ln_x = np.log(x / origin)
        line = median * np.exp(slope * ln_x)
        error = np.sqrt(covariance[0, 0] + 2 * covariance[0, term] * ln_x + covariance[term, term] * ln_x**2)
        axes.plot(values, residuals * median * (values / origin) ** slope, "o", color="0.35", ms=4, label="a record")
        axes.plot(x, line, color=_WITH, label=f"slope {slope:.3f} \u00b1 {capacity.standard_errors[term]:.3f}")
        band = line * np.exp(-_BAND * error), line * np.exp(_BAND * error)
        axes.fill_between(x, *band, color=_WITH, alpha=0.18, linewidth=0, label="5-95% of the median")
        axes.set(xscale="log", yscale="log", xlabel=label, ylabel=f"Capacity in {given}{held} (g)")
        axes.grid(color="0.9")
    row[0].axvline(reference, color="0.3", linestyle="--", linewidth=1, label="reference duration")
    for axes in row:
        _fine_log_ticks(axes.xaxis)
        _fine_log_ticks(axes.yaxis)
        axes.tick_params(labelleft=True)
        axes.legend(fontsize=8.5, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, borderaxespad=0)
    return figure


def _fine_log_ticks(axis: Any) -> None:
    plain_log_ticks(axis)
    low, high = axis.get_view_interval()
    if high / low < 15:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))


def site_figure(result: xr.Dataset, choices: Choices) -> Figure:
    """Collapse against strength with and without duration, the durations of the collapses, and each region's part."""
    index = Sites.of(result).only(choices.get("site"))
    one = result.isel(site=[index])
    site = one.isel(site=0)
    if site["map_flag"]:
        raise HazdurError(f"{Sites.of(one).label(0)}: has too little shaking for a figure; choose another site")
    factor = float(site["strength_factor"])
    title = "No strength factor was found"
    if np.isfinite(factor):
        title = f"Duration calls for {words.strength_change(factor)} strength than {words.reference(site)} of shaking"
    regions = site.isel(region=slice(1, None))
    regions = regions.isel(region=regions["rate"].values > 0).sortby("rate").isel(region=slice(-_MOST_REGIONS, None))
    bars = 0.8 + 0.42 * max(regions.sizes["region"], 1)
    figure = titled_figure(CHART_WIDTH, 3.5 + bars, title, risk_caption(one, Sites.of(one)))
    rows = figure.add_gridspec(2, 1, height_ratios=(3.5, bars))
    upper, lower = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    left, right = upper.add_subplot(1, 2, 1), upper.add_subplot(1, 2, 2)
    _against_strength(left, one, factor)
    _durations(right, one)
    _by_region(lower.subplots(), regions)
    return figure


def _against_strength(axes: Any, one: xr.Dataset, factor: float) -> None:
    chart = strength_chart(one)
    for line, colour in zip(chart.series, (_WITH, _WITHOUT), strict=True):
        x, y = line.at(0)
        shown = (y > 0) & (x > np.nanmin([1, factor]) / _REACH) & (x < np.nanmax([1, factor]) * _REACH)
        axes.plot(x[shown], 100 * y[shown], color=colour, label=line.name)
    axes.set(xlabel=chart.x_label, ylabel=f"{chart.y_label} (%)")
    if not np.isfinite(factor):
        return
    with_it, without = (100 * one[name].values[0, 0] for name in ("probability", "reference_probability"))
    axes.scatter([1, 1, factor], [with_it, without, without], s=22, c=[_WITH, _WITHOUT, _WITH], zorder=3)
    axes.plot([1, factor], [without, without], color="black", label=f"strength factor {factor:.2f}")
    axes.set(xscale="log", yscale="log")
    plain_log_ticks(axes.xaxis)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(7, steps=(1, 2, 5)))
    _fine_log_ticks(axes.yaxis)
    axes.grid(color="0.9")
    axes.legend(fontsize=8.5)


def _durations(axes: Any, one: xr.Dataset) -> None:
    chart, capacity = duration_chart(one), Capacity.of(one)
    axes.plot(*chart.series[0].at(0), color=_WITH, label="among the collapses")
    finish_chart(axes, chart)
    reference, (low, high) = capacity.reference_duration, axes.get_xlim()
    axes.axvline(reference, color=_WITHOUT, linestyle="--", label="reference duration")
    if capacity.duration_range:
        axes.axvspan(*capacity.duration_range, color="0.93", zorder=0, label="the table's records")
    axes.set_xlim(min(low, reference / 1.2), max(high, reference * 1.2))
    axes.legend(fontsize=8.5, loc="lower right")


def _by_region(axes: Any, regions: xr.Dataset) -> None:
    places = np.arange(regions.sizes["region"])
    for name, shift, colour, label in (("", 0.2, _WITH, "with duration"), ("reference_", -0.2, _WITHOUT, "without")):
        bars = axes.barh(places + shift, regions[f"{name}rate"].values, 0.38, color=colour)
        shares = [f"{percent_words(share)} of those {label}" for share in regions[f"{name}share"].values]
        axes.bar_label(bars, shares, padding=3, fontsize=8.5)
    names = ["\n".join(wrapped([literal(name)], 1.7, 9, most=2)) for name in regions["region"].values.tolist()]
    axes.set_yticks(places, names, fontsize=9)
    axes.set_xlabel("Collapses a year")
    axes.xaxis.set_major_formatter(lambda rate, _: f"{rate:.1e}" if rate else "0")
    axes.margins(x=0.35)


def _sheet(result: xr.Dataset, choices: Choices) -> Figure:
    """The strength factor with the maps that explain it."""
    main = RISK.chosen_layer(result, choices)
    shown = main_layers(RISK.map_layers(result), main)
    return map_sheet(RISK, result, main, shown, RISK.heading, choices.get("colour_range"))


FIGURES = {
    "map": NamedFigure(partial(layer_map, RISK), ("quantity", "given", "imt", "fractile", "region", "colour_range")),
    "maps": NamedFigure(_sheet, ("colour_range",)),
    "risk": NamedFigure(site_figure, ("site",)),
    "fit": NamedFigure(fit_figure, ()),
}
