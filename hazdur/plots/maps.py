"""Maps of values at sites, in true aspect, with fault traces."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hazdur.base.errors import HazdurError
from hazdur.base.grid import SiteGrid
from hazdur.base.sphere import continuous
from hazdur.hazard.result import Layer, layers
from hazdur.plots.style import caption, literal, new_figure

_ZERO, _UNKNOWN, _FAULT = "#d9d9d9", "#ff80ff", "#111111"


class MapPainter:
    """Draws any number of maps of one set of sites."""

    def __init__(self, result: xr.Dataset) -> None:
        reference = float(result["lon"][0])
        self.lon, self.lat = continuous(result["lon"], reference), result["lat"].values
        self.grid = SiteGrid.of(self.lon, self.lat)
        self.faults = None
        if "fault_lon" in result:
            self.faults = continuous(result["fault_lon"], reference), result["fault_lat"].values
        self.aspect = 1 / math.cos(math.radians(np.clip(self.lat.mean(), -85, 85)))
        if self.grid:
            pads = [(axis[1] - axis[0]) / 2 for axis in (self.grid.lon, self.grid.lat)]
        else:
            pad = 0.1 * max(np.ptp(self.lon) / self.aspect, np.ptp(self.lat), 0.5)
            half = 0.3 * max(np.ptp(self.lon) / self.aspect, np.ptp(self.lat))
            pads = [
                max(pad * self.aspect, half * self.aspect - np.ptp(self.lon) / 2),
                max(pad, half - np.ptp(self.lat) / 2),
            ]
        self.extent = (
            self.lon.min() - pads[0],
            self.lon.max() + pads[0],
            self.lat.min() - pads[1],
            self.lat.max() + pads[1],
        )
        west, east, south, north = self.extent
        self.shape = float(np.clip((north - south) * self.aspect / (east - west), 0.35, 1.3))

    def paint(self, figure: Figure, axes: Any, values: np.ndarray, label: str, *, small: bool = False) -> None:
        """One map with its colour bar. Zero is grey, and a value that could not be found is pink."""
        positive = values[values > 0] if np.any(values > 0) else np.ones(1)
        # A few low values at the edge of the sources would otherwise use up most of the colours.
        low = np.quantile(positive, 0.05) if len(positive) > 100 else positive.min()
        edges = ticker.MaxNLocator(14, steps=(1, 2, 2.5, 5, 10)).tick_values(low * 0.999, positive.max() * 1.001)
        scale = BoundaryNorm(edges, 256, extend="min" if positive.min() < edges[0] else "neither")
        image = self._layer(axes, np.where(values > 0, values, np.nan), small, cmap="Spectral_r", norm=scale)
        for special, colour in ((values == 0, _ZERO), (np.isnan(values), _UNKNOWN)):
            if special.any():
                self._layer(axes, np.where(special, 1.0, np.nan), small, cmap=ListedColormap([colour]))
        if self.faults:
            axes.plot(*self.faults, color=_FAULT, linewidth=0.4 if small else 0.9)
        axes.set(xlim=self.extent[:2], ylim=self.extent[2:], aspect=self.aspect)
        for axis, sides in ((axes.xaxis, "EW"), (axes.yaxis, "NS")):
            axis.set_major_locator(ticker.MaxNLocator(3 if small else 7, steps=(1, 2, 5, 10)))
            axis.set_major_formatter(lambda value, _, sides=sides: _degrees(value, sides))
        axes.tick_params(labelsize=7 if small else 9)
        bar = figure.colorbar(
            image, cax=axes.inset_axes((1.03, 0, 0.04, 1)), ticks=edges[:: 3 if small else 1], format="%g"
        )
        bar.set_label(literal(label), fontsize=8 if small else 10)
        bar.minorticks_off()
        bar.ax.tick_params(labelsize=7 if small else 9)

    def _layer(self, axes: Any, values: np.ndarray, small: bool, **colours: Any) -> Any:
        if self.grid:
            return axes.imshow(
                self.grid.fill(values), origin="lower", extent=self.extent, interpolation="nearest", **colours
            )
        size = np.clip(12_000 / len(values), 4, 90) / (4 if small else 1)
        return axes.scatter(self.lon, self.lat, size, values, edgecolors="0.3", linewidths=0.3 * (size > 15), **colours)

    def legend(self, figure: Figure, values: np.ndarray, zero: str) -> None:
        """The key to everything but the colour bar."""
        handles: list[Any] = [Line2D([], [], color=_FAULT, linewidth=0.9, label="fault trace")] if self.faults else []
        handles += [Patch(color=_ZERO, label=zero)] if np.any(values == 0) else []
        handles += [Patch(color=_UNKNOWN, label="far above the last level")] if np.isnan(values).any() else []
        if handles:
            figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False, fontsize=9)


def _degrees(value: float, sides: str) -> str:
    value = (value + 180) % 360 - 180
    return f"{abs(value):.6g}\u00b0{sides[int(value < 0)]}" if abs(value) > 1e-9 else "0\u00b0"


def _zero_means(result: xr.Dataset) -> str:
    floored = not isinstance(result.attrs.get("min_intensity", "none"), str)
    return f"0: {'the floor is reached' if floored else 'any such shaking comes'} less often than the return period"


def _at(layer: Layer, return_period: float) -> np.ndarray:
    maps = layer.data["uniform_hazard"]
    match = np.flatnonzero(np.isclose(maps["return_period"], return_period, rtol=2e-3))
    if not len(match):
        raise HazdurError(
            f"there is no {return_period:g}-year map; choose from {maps['return_period'].values.tolist()}"
        )
    return maps.values[:, match[0]]


def leading(found: Sequence[Layer]) -> Layer:
    """The measure to show when only one can be: the channel nearest 1.1 Hz."""
    return min(found, key=lambda layer: abs(math.log((layer.imt.frequency or 1e9) / 1.1)))


def hazard_map(result: xr.Dataset, return_period: float = 475, imt: str | float | None = None) -> Figure:
    """One uniform-hazard map. `imt` is a frequency or a name such as "RSD595"; by default, the nearest to 1.1 Hz."""
    found = layers(result)
    matches = [layer for layer in found if imt is None or imt in (layer.imt.name, layer.imt.frequency)]
    if not matches:
        raise HazdurError(f"there is no map of {imt}; choose from {', '.join(layer.imt.name for layer in found)}")
    layer, painter = leading(matches), MapPainter(result)
    figure = new_figure(8.5, 7 * painter.shape + 1.5)
    axes, values = figure.subplots(), _at(layer, return_period)
    painter.paint(
        figure, axes, values, f"{'Duration' if layer.imt.units == 's' else layer.imt.name} ({layer.imt.units})"
    )
    painter.legend(figure, values, _zero_means(result))
    figure.suptitle(literal(f"{layer.title}, {return_period:g}-year return period"), fontweight="bold")
    axes.set_title(caption(result.attrs), fontsize=9)
    return figure


def map_sheet(result: xr.Dataset, return_period: float) -> Figure:
    """The maps of all measures at one return period, each on its own colour scale."""
    found, painter = layers(result), MapPainter(result)
    columns = 2 if len(found) in (2, 4) else 3 if len(found) < 10 or painter.shape < 0.8 else 4
    rows = math.ceil(len(found) / columns)
    # A fixed layout: solving one for a dozen panels takes longer than the hazard calculation.
    width, height = 3.7 * columns, rows * (2.55 * painter.shape + 0.55) + 1.3
    figure = new_figure(width, height)
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        0.55 / width, 0.6 / height, 1 - 0.65 / width, 1 - 1.05 / height, 0.47, 0.55 / (2.55 * painter.shape)
    )
    maps = np.array([_at(layer, return_period) for layer in found])
    for k, (layer, values) in enumerate(zip(found, maps, strict=True)):
        axes = figure.add_subplot(rows, columns, k + 1)
        painter.paint(figure, axes, values, "", small=True)
        axes.set_title(literal(f"{layer.title} ({layer.imt.units})"), fontsize=10, y=1)
    painter.legend(figure, maps, _zero_means(result))
    figure.suptitle(f"{return_period:g}-year return period", fontweight="bold", y=1 - 0.08 / height)
    figure.text(0.5, 1 - 0.35 / height, caption(result.attrs), ha="center", va="top", fontsize=9)
    return figure


def scenario_map(result: xr.Dataset, name: str) -> Figure:
    """The median of the draws of `name` at each site, and the first draw, in the channel nearest 1.1 Hz or 1 s."""
    draws = result[name].isel(epistemic=0) if "epistemic" in result[name].dims else result[name]
    title = draws.attrs.get("long_name", name)
    for axis, middle in (("frequency", 1.1), ("period", 1.0)):
        if axis in draws.dims:
            draws = draws.isel({axis: np.abs(np.log(draws[axis].values / middle)).argmin()})
        if axis in draws.coords:
            title += f" at {float(draws[axis]):g} {draws[axis].attrs.get('units', '')}"
    painter = MapPainter(result)
    figure = new_figure(12, 4.6 * painter.shape + 1.6)
    maps = {f"Median of {draws.sizes['sample']:,} draws": draws.median("sample").values, "One draw": draws.values[0]}
    for axes, (heading, values) in zip(figure.subplots(1, 2), maps.items(), strict=True):
        painter.paint(figure, axes, values, draws.attrs.get("units", ""))
        axes.set_title(heading, fontsize=10)
    painter.legend(figure, np.array(list(maps.values())), "0: below the floor or threshold, or out of reach")
    figure.suptitle(f"Scenario {literal(title)}\n{caption({**draws.attrs, **result.attrs})}", fontsize=10)
    return figure
