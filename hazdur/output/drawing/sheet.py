"""Laying out one map or several, with colour bars and a key.

Places are worked out in inches, since solving a layout for a dozen maps takes longer than a hazard calculation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hazdur.output.captions import Caption
from hazdur.output.drawing import basemap, colours
from hazdur.output.drawing.basemap import Basemap
from hazdur.output.drawing.colours import Scale
from hazdur.output.drawing.lettering import literal
from hazdur.output.drawing.style import MARGIN, Figure, FigureHeading, titled_figure
from hazdur.output.geography import CREDIT
from hazdur.output.map_layer import MOSTLY, MapLayer

_LEFT = 0.75  # inches for the latitudes
_KEY_ROW = 0.2


@dataclass(frozen=True)
class Panel:
    """One map of a figure, with any heading and caption of its own."""

    ground: Basemap
    layer: MapLayer
    scale: Scale
    heading: str = ""
    caption: Caption = field(default_factory=Caption)

    @property
    def hatched(self) -> np.ndarray | None:
        return None if self.layer.outside is None else self.layer.outside > MOSTLY


def map_figure(panels: Sequence[Panel], title: str, caption: Caption) -> Figure:
    """The panels in rows under one title. More than two are set close, and small unless they have captions."""
    shape = max(panel.ground.shape for panel in panels)
    small = len(panels) > 2
    columns = _columns(len(panels), shape)
    rows = math.ceil(len(panels) / columns)
    captioned = [panel for panel in panels if panel.caption.phrases]
    large = bool(captioned) or not small  # a map under a caption of its own must be the larger of the two
    wide = min(7.0 if len(panels) == 1 else 5.4, 8.2 / shape) if large else min(3.0, 3.9 / shape)
    bar = 0.8 if small else 1.05
    pitch = wide + bar + (0 if small else _LEFT)
    width = _LEFT + (columns - 1) * pitch + wide + bar
    text_width = wide + bar - MARGIN  # for the text above a panel
    headings = [
        FigureHeading(panel.heading, panel.caption, text_width, 11 if large else 9, bold=large) for panel in panels
    ]
    above = (0.17 if small else 0.1) + max(heading.height for heading in headings)
    key = _key(panels)
    key_rows = _rows_of(key, width - 2 * MARGIN)
    below = 0.58 + _KEY_ROW * len(key_rows)
    figure = titled_figure(width, below + rows * (wide * shape + above), title, caption, solve=False)
    if captioned:
        figure.title = "; ".join(panel.caption.title(panel.heading) for panel in captioned)
        figure.description = "\n\n".join(panel.caption.in_full() for panel in captioned)

    for k, panel in enumerate(panels):
        row, column = divmod(k, columns)
        left = _LEFT + column * pitch
        top = below + (rows - row) * (wide * shape + above) - above
        high = wide * panel.ground.shape
        axes = add_axes(figure, left, top - high, wide, high)
        panel.ground.draw(axes, panel.scale.paint(panel.layer.shown), panel.hatched, small=small)
        if small and column:
            axes.set_yticks([])
        if small and k + columns < len(panels):
            axes.set_xticks([])
        if k == 0 or not small or panel.ground is not panels[0].ground:
            panel.ground.add_scale_bar(axes, wide)
            panel.ground.add_names(axes, wide)
        bar_height = min(high, 5.0)
        bar_axes = add_axes(
            figure, left + wide + 0.1, top - (high + bar_height) / 2, 0.11 if small else 0.19, bar_height
        )
        _colour_bar(figure, bar_axes, panel, small)
        headings[k].draw(figure, left, top + headings[k].height + 0.02, of_a_panel=True)

    for k, handles in enumerate(key_rows):
        corner = (_LEFT, below - 0.3 - k * _KEY_ROW)
        place: dict[str, Any] = {
            "loc": "upper left",
            "bbox_to_anchor": corner,
            "bbox_transform": figure.dpi_scale_trans,
        }
        figure.legend(
            handles=handles,
            ncols=len(handles),
            frameon=False,
            fontsize=8.5,
            borderaxespad=0,
            borderpad=0,
            columnspacing=1.4,
            **place,
        )
    add_credit(figure)
    return figure


def add_axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Any:
    """Axes at a place given in inches."""
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def add_credit(figure: Figure) -> None:
    across, up = figure.get_size_inches()
    figure.text(1 - MARGIN / across, 0.08 / up, f"hazdur. {CREDIT}", ha="right", size=6.5, color="0.45")


def _columns(count: int, shape: float) -> int:
    if count <= 3:
        return count
    if shape > 1.2:
        return math.ceil(count / math.ceil(count / 5))
    return 2 if count == 4 else 4 if count in (7, 8) or (count > 9 and shape > 0.8) else 3


def _colour_bar(figure: Figure, axes: Any, panel: Panel, small: bool) -> None:
    scale = panel.scale
    ticks = scale.edges[:: 2 if small and len(scale.edges) > 7 else 1]
    bar = figure.colorbar(ScalarMappable(*scale.for_colour_bar()), cax=axes, ticks=ticks, format="%g")
    bar.minorticks_off()
    bar.outline.set(linewidth=0.5, edgecolor="0.4")
    axes.tick_params(labelsize=7 if small else 9, length=2.5, color="0.4")
    if not small or panel.caption.phrases:  # the heading of any other small map has its units
        bar.set_label(literal(panel.layer.axis_label), fontsize=8 if small else 10)


def _key(panels: Sequence[Panel]) -> list[Any]:
    """The key to everything but the colour bars."""
    entries: dict[str, Any] = {}
    for panel in panels:
        layer, ground = panel.layer, panel.ground
        if ground.faults:
            entries["fault trace"] = Line2D([], [], color=basemap.FAULT, linewidth=0.9)
        if ground.has_muted_cells:
            entries["water (values muted)"] = Patch(facecolor=basemap.SEA, edgecolor="0.5", linewidth=0.4)
        if panel.hatched is not None and panel.hatched.any():
            cells = Patch(facecolor="white", edgecolor="0.3", hatch=basemap.HATCH, linewidth=0.4)
            dots = Line2D([], [], color="black", linestyle="", marker=[(-1, -1), (1, 1)], markersize=8)
            entries["extrapolated: mostly outside the models' data"] = cells if ground.grid else dots
        if layer.zero and np.any(layer.values == 0):
            entries[layer.zero] = Patch(color=colours.ZERO)
        if np.isnan(layer.values).any():
            entries[layer.missing] = Patch(color=colours.MISSING)
    for label, handle in entries.items():
        handle.set_label(label)
    return list(entries.values())


def _rows_of(handles: Sequence[Any], inches: float) -> list[list[Any]]:
    rows: list[list[Any]] = []
    free_width = 0.0
    for handle in handles:
        needed = 0.55 + 0.062 * len(handle.get_label())
        if needed > free_width:
            rows.append([])
            free_width = inches - _LEFT / 2
        rows[-1].append(handle)
        free_width -= needed
    return rows
