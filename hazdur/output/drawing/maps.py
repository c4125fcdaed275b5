"""Maps of any kind of result. In place of a coloured map, a few sites get their places, their curves and a table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.lines import Line2D

from hazdur.base.errors import HazdurError
from hazdur.output.captions import Caption
from hazdur.output.drawing.basemap import Basemap
from hazdur.output.drawing.charts import finish_chart
from hazdur.output.drawing.colours import ColourRange, Scale
from hazdur.output.drawing.lettering import wrapped
from hazdur.output.drawing.sheet import Panel, add_axes, add_credit, map_figure
from hazdur.output.drawing.style import LINE_COLOURS, MARGIN, Figure, titled_figure
from hazdur.output.kind import Choices, ResultKind
from hazdur.output.map_layer import MapLayer, companions
from hazdur.output.sites import Sites
from hazdur.output.words import number_words, with_units

_WIDTH, _PICTURES, _MAP = 11.0, 3.7, 3.35  # inches
_LINE, _SITE_COLUMN, _MOST_COLUMNS = 0.16, 3.0, 9


def layer_map(kind: ResultKind, result: xr.Dataset, choices: Choices) -> Figure:
    """The map of the layer that fits the choices."""
    layer, colour_range = kind.chosen_layer(result, choices), choices.get("colour_range")
    if Sites.of(result).are_few:
        refuse_colours(colour_range)
        return _few_sites_figure(kind, result, layer, kind.table_columns(kind.map_layers(result), layer), layer.title)
    panel = Panel(Basemap(result), layer, Scale.of([layer], colour_range))
    return map_figure([panel], layer.title, _caption(kind, result, layer, [layer]))


def companion_sheet(kind: ResultKind, result: xr.Dataset, choices: Choices) -> Figure:
    """The chosen map with those that explain it, such as other percentiles and the mean magnitude."""
    layer = kind.chosen_layer(result, choices)
    shown = companions(kind.map_layers(result), layer)
    return map_sheet(kind, result, layer, shown, kind.heading + layer.ending, choices.get("colour_range"))


def map_sheet(
    kind: ResultKind,
    result: xr.Dataset,
    main: MapLayer,
    shown: Sequence[MapLayer],
    title: str,
    colour_range: ColourRange | None,
) -> Figure:
    """Maps of `shown`. Those of the `main` layer's quantity take the range. Like maps share a scale."""
    if Sites.of(result).are_few:
        refuse_colours(colour_range)
        return _few_sites_figure(kind, result, main, shown, title)
    ground = Basemap(result)
    panels = []
    for layer in shown:
        scale = Scale.of(_alike(shown, layer), colour_range if layer.quantity == main.quantity else None)
        panels.append(Panel(ground, layer, scale, with_units(layer.heading, layer.shown_units)))
    return map_figure(panels, title, _caption(kind, result, main, shown))


def side_by_side(maps: Sequence[tuple[ResultKind, xr.Dataset, MapLayer]], colour_range: ColourRange | None) -> Figure:
    """A map of each of several results, each under its own title and models.

    Maps share a scale only if they are of one kind of result and one measure.
    """
    panels = []
    for kind, result, layer in maps:
        ground = Basemap(result)
        if ground.sites.are_few:
            raise HazdurError(
                f"a result with {len(ground.sites)} site(s) has no map to set beside another; draw it alone"
            )
        peers = [other for other_kind, _, other in maps if other_kind is kind and other.label == layer.label]
        scale = Scale.of(_alike(peers, layer), colour_range)
        panels.append(Panel(ground, layer, scale, layer.title, _caption(kind, result, layer, [layer])))
    return map_figure(panels, "", Caption())


def _alike(layers: Sequence[MapLayer], layer: MapLayer) -> list[MapLayer]:
    """The layers that can share a scale with this one: those of its measure, or the other channels of its spectrum."""

    def likeness(other: MapLayer) -> tuple[str, str, str]:
        return other.quantity, other.units, "a channel" if other.tags.get("frequency") else other.label

    return [other for other in layers if likeness(other) == likeness(layer)]


def _caption(kind: ResultKind, result: xr.Dataset, main: MapLayer, shown: Sequence[MapLayer]) -> Caption:
    caption = kind.caption(result, main, Sites.of(result))
    is_unhatched = any(layer.quantity == "value" and layer.outside is None for layer in shown)
    if is_unhatched and "outside_share" in result and np.isfinite(result["outside_share"]).any():
        return caption.adding("A map without hatching may be extrapolated too.")
    return caption


def refuse_colours(colour_range: ColourRange | None) -> None:
    if colour_range is not None:
        raise HazdurError("a few sites get curves and a table, which have no colour range; leave it out")


def _few_sites_figure(
    kind: ResultKind, result: xr.Dataset, layer: MapLayer, columns: Sequence[MapLayer], title: str
) -> Figure:
    """Each site's chart for `layer`, above a table of the layers in `columns`."""
    ground = Basemap(result)
    sites = ground.sites
    blocks = [columns[first : first + _MOST_COLUMNS] for first in range(0, len(columns), _MOST_COLUMNS)]
    tables = [_cells(sites, block) for block in blocks]
    table_height = sum(_row_height(row) for table in tables for row in table) + 0.15 * len(tables)
    bottom = 0.3 + table_height + 0.6
    figure = titled_figure(_WIDTH, bottom + _PICTURES + 0.15, title, kind.caption(result, layer, None), solve=False)

    wide = min(_MAP, _PICTURES / ground.shape)
    locator = add_axes(figure, 0.65, bottom, wide, wide * ground.shape)
    ground.draw(locator, list(LINE_COLOURS[: len(sites)]))
    locator.locator_params(nbins=4)
    ground.add_scale_bar(locator, wide)
    ground.add_names(locator, wide)

    axes = add_axes(figure, 5.0, bottom, _WIDTH - 5.3, _PICTURES)
    at_own_floor = replace(layer, tags=layer.tags | {"floor": None})
    chart = next(chart for chart in kind.site_charts(result, kind.map_layers(result)) if chart.goes_with(at_own_floor))
    if "floor" in layer.tags:
        axes.set_title("These curves are for the job's own floor; the result has none for another", fontsize=9)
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
