"""The axes of charts at one site, and figures with a panel for each of a few sites."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker

from hazdur.output.captions import caption_of
from hazdur.output.charts import Chart
from hazdur.output.drawing.lettering import literal, wrapped
from hazdur.output.drawing.style import CHART_WIDTH, LINE_COLOURS, Figure, plain_log_ticks, titled_figure
from hazdur.output.map_layer import MapLayer
from hazdur.output.sites import SiteChoice, Sites


def finish_chart(axes: Any, chart: Chart) -> None:
    """Scales, labels and marks, for axes that hold a chart's lines."""
    axes.set(xlabel=literal(chart.x_label), ylabel=literal(chart.y_label))
    axes.grid(color="0.9")
    if chart.form == "curve":
        mark_return_periods(axes, chart.marks)
    elif chart.form == "distribution":
        distribution_axes(axes)


def mark_return_periods(axes: Any, marks: dict[str, float]) -> None:
    axes.set_ylim(min(1e-4, min(marks.values()) / 10), 1.2)  # first, as curves may be 0 throughout
    for label, poe in marks.items():
        axes.axhline(poe, color="0.4", linestyle=":", linewidth=1)
        axes.text(0.02, poe, label, transform=axes.get_yaxis_transform(), va="bottom", fontsize=8)
    levels = np.concatenate([line.get_xdata() for line in axes.lines[: -len(marks)]])
    axes.set(xscale="log", yscale="log", xlim=(levels.min() / 1.1, levels.max() * 1.1))
    plain_log_ticks(axes.xaxis)
    axes.yaxis.set(major_formatter="{x:g}", minor_locator=ticker.NullLocator())


def distribution_axes(axes: Any) -> None:
    """A logarithmic axis over the stretch in which the distributions that are drawn rise."""
    rising = [np.empty(0)]
    for line in axes.lines:
        x, y = np.asarray(line.get_xdata(), float), np.asarray(line.get_ydata(), float)
        start = y[0] + 0.002 if len(y) > 50 else -1  # a whole cdf may start level, above an atom at 0
        rising.append(x[(y > start) & (y < 0.998) & (x > 0)])
    inside = np.concatenate(rising)
    axes.set_xlim((inside.min() / 1.1, inside.max() * 1.1) if len(inside) else (0.1, 100))
    axes.set(xscale="log", ylim=(0, 1))
    plain_log_ticks(axes.xaxis)
    axes.grid(color="0.9")


def site_panels(
    result: xr.Dataset, main: MapLayer, title: str, site: SiteChoice | None, *, with_floor: bool = True
) -> tuple[Figure, dict[int, Any]]:
    """Axes for one site, for each of a few, or for those of many with the highest, middle and lowest `main`."""
    sites = Sites.of(result)
    shown = sites.notable(main.values) if site is None else {sites.find(site): ""}
    columns = len(shown) if len(shown) <= 4 else math.ceil(len(shown) / 2)
    rows = math.ceil(len(shown) / columns)
    width = max(3.7 * columns + 1.6, CHART_WIDTH)
    caption = caption_of(result, sites if len(sites) > len(shown) > 1 else None, with_floor=with_floor)
    figure = titled_figure(width, 4.2 * rows, title, caption)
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
