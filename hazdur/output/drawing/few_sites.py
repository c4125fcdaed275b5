"""What a few sites get in place of a coloured map: where they are, their curves, and a table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.lines import Line2D

from hazdur.output.captions import layer_caption
from hazdur.output.charts import site_charts
from hazdur.output.drawing.basemap import Basemap
from hazdur.output.drawing.charts import finish_chart
from hazdur.output.drawing.lettering import wrapped
from hazdur.output.drawing.sheet import add_axes, add_credit
from hazdur.output.drawing.style import LINE_COLOURS, MARGIN, Figure, titled_figure
from hazdur.output.map_layer import MapLayer
from hazdur.output.sites import Sites
from hazdur.output.words import number_words, with_units
from hazdur.results.maps import map_layers

_WIDTH, _PICTURES, _MAP = 11.0, 3.7, 3.35  # inches
_LINE, _SITE_COLUMN, _MOST_COLUMNS = 0.16, 3.0, 9


def few_sites_figure(result: xr.Dataset, layer: MapLayer, columns: Sequence[MapLayer], title: str) -> Figure:
    """Each site's chart for `layer`, above a table of the layers in `columns`."""
    ground = Basemap(result)
    sites = ground.sites
    blocks = [columns[first : first + _MOST_COLUMNS] for first in range(0, len(columns), _MOST_COLUMNS)]
    tables = [_cells(sites, block) for block in blocks]
    table_height = sum(_row_height(row) for table in tables for row in table) + 0.15 * len(tables)
    bottom = 0.3 + table_height + 0.6
    figure = titled_figure(_WIDTH, bottom + _PICTURES + 0.15, title, layer_caption(result, layer), solve=False)

    wide = min(_MAP, _PICTURES / ground.shape)
    locator = add_axes(figure, 0.65, bottom, wide, wide * ground.shape)
    ground.draw(locator, list(LINE_COLOURS[: len(sites)]))
    locator.locator_params(nbins=4)
    ground.add_scale_bar(locator, wide)
    ground.add_names(locator, wide)

    axes = add_axes(figure, 5.0, bottom, _WIDTH - 5.3, _PICTURES)
    chart = next(chart for chart in site_charts(result, map_layers(result)) if chart.goes_with(layer))
    for k in range(len(sites)):
        x, y = chart.series[0].at(k)
        marker = "o" if chart.form == "bars" or len(x) < 8 else ""
        axes.plot(x, np.where(y > 0, y, np.nan) if chart.form == "curve" else y, color=LINE_COLOURS[k], marker=marker)
    finish_chart(axes, chart)

    top = 0.3 + table_height
    for table in tables:
        top = _draw_table(figure, table, top) - 0.15
    add_credit(figure)
    return figure


def _cells(sites: Sites, columns: Sequence[MapLayer]) -> list[list[list[str]]]:
    """The lines of text in each cell of each row."""
    inches = _column_width(len(columns)) - 0.06
    headings = [with_units(layer.heading, layer.shown_units) for layer in columns]
    rows = [[["Site (longitude, latitude)"], *(wrapped([heading], inches, 8.5) for heading in headings)]]
    for k in range(len(sites)):
        name = wrapped([sites.name(k, 160), f"({sites.place(k)})"], _SITE_COLUMN - 0.3, 8.5)
        rows.append([name, *([_value_words(layer, k)] for layer in columns)])
    return rows


def _value_words(layer: MapLayer, site: int) -> str:
    value = layer.shown[site]
    return f"{value:.0f}" if layer.is_share and np.isfinite(value) else number_words(value)


def _column_width(count: int) -> float:
    return min((_WIDTH - 2 * MARGIN - _SITE_COLUMN) / count, 2.2)


def _row_height(row: Sequence[list[str]]) -> float:
    return 0.1 + _LINE * max(map(len, row))


def _draw_table(figure: Figure, rows: Sequence[Sequence[list[str]]], top: float) -> float:
    """Draw from `top` downwards, and return where the table ends."""
    inches: dict[str, Any] = {"transform": figure.dpi_scale_trans}
    step = _column_width(len(rows[0]) - 1)
    right = MARGIN + _SITE_COLUMN + step * (len(rows[0]) - 1)
    for number, row in enumerate(rows):
        middle = top - _row_height(row) / 2
        top -= _row_height(row)
        figure.text(MARGIN + 0.22, middle, "\n".join(row[0]), va="center", size=8.5, **inches)
        if number:
            figure.text(MARGIN, middle, "\u25cf", color=LINE_COLOURS[number - 1], va="center", size=11, **inches)
        for k, lines in enumerate(row[1:], 1):
            x = MARGIN + _SITE_COLUMN + k * step
            figure.text(x, middle, "\n".join(lines), ha="right", va="center", size=9.5 if number else 8.5, **inches)
        figure.add_artist(Line2D([MARGIN, right], [top, top], color="0.85" if number else "0.3", lw=0.7, **inches))
    return top
