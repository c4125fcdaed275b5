"""The axes of charts at one site."""

from typing import Any

import numpy as np
from matplotlib import ticker

from hazdur.output.charts import Chart
from hazdur.output.drawing.lettering import literal
from hazdur.output.drawing.style import plain_log_ticks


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
