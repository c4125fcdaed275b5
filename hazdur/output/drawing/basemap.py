"""The ground that maps are drawn on: sites as cells or dots, the sea, borders, faults, names and a scale bar."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import patheffects, ticker
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from scipy.spatial import KDTree

from hazdur.base.sphere import EARTH_RADIUS, continuous, unit_vectors
from hazdur.output.drawing.lettering import literal
from hazdur.output.geography import Extent, Geography
from hazdur.output.grid import SiteGrid, unbroken
from hazdur.output.sites import Sites

# The sea is plainly blue, so that it is not taken for the grey of 0.
LAND, SEA, SEA_OPACITY, FAULT, HATCH = "#f6f5f1", "#9ccaf0", 0.88, "#101010", "////"
_MOST_NAMES = 40
_FINE = 4  # columns of the picture to a cell, so that each row of the engine's grids lies where its sites do
_KM_PER_DEGREE = math.radians(EARTH_RADIUS)
_Strip = tuple[float, float, float]  # a line of text: its left end, right end and height
_HALO: list[Any] = [patheffects.withStroke(linewidth=2.2, foreground="white")]
_SAME_TRACE = 4.0  # km; branches of dip and depth move the top edge of a buried fault by less than this
_TRACE_STEP = 1.0  # km between the points at which traces are compared


class Basemap:
    """Draws any number of maps of one result's sites. `shape` is their height over their width."""

    def __init__(self, result: xr.Dataset) -> None:
        self.sites = Sites.of(result)
        self.lon, self.lat = unbroken(self.sites.lon), self.sites.lat
        self.grid = None if self.sites.are_few else SiteGrid.of(self.lon, self.lat, _FINE)
        self.aspect = 1 / math.cos(math.radians(np.clip((self.lat.min() + self.lat.max()) / 2, -80, 80)))
        self.extent = self._extent()
        west, east, south, north = self.extent
        self.shape = (north - south) * self.aspect / (east - west)
        self.geography = Geography.within(self.extent)
        self.faults = []
        if "fault_lon" in result:
            self.faults = distinct_traces(result["fault_lon"].values, result["fault_lat"].values, self.extent)

    def _extent(self) -> Extent:
        west, east, south, north = (
            self.grid.extent if self.grid else (self.lon.min(), self.lon.max(), self.lat.min(), self.lat.max())
        )
        width, height = (east - west) / self.aspect, north - south
        if self.grid is None:
            border = max(width, height, 1.0) * (0.5 if self.sites.are_few else 0.1)
        else:
            border = 0.05 * max(width, height) if np.mean(self.grid.site < 0) > 0.1 else 0.0
        width, height = width + border, height + border
        width, height = max(width, height / (1.1 if self.sites.are_few else 1.7)), max(height, width / 2)
        if self.sites.are_few:
            height = max(height, 0.9 * width)
        lon, lat, across = (west + east) / 2, (south + north) / 2, min(width * self.aspect / 2, 181)
        return lon - across, lon + across, max(lat - height / 2, -90), min(lat + height / 2, 90)

    @cached_property
    def has_muted_cells(self) -> bool:
        """Whether water covers any of a grid's sites."""
        return bool(self.grid and self.geography.has_land and not self.sites.on_land().all())

    def draw(self, axes: Any, colours: Any, hatched: np.ndarray | None = None, *, small: bool = False) -> None:
        """A map with a colour for each site, and hatching on the sites where `hatched` is true."""
        weight = 0.6 if small else 1.0
        axes.set(facecolor=LAND, xlim=self.extent[:2], ylim=self.extent[2:], autoscale_on=False)
        if self.grid:
            self._cells(axes, self.grid, colours, hatched)
        else:
            self._dots(axes, colours, hatched, weight)
        self._geography(axes, weight)
        if self.faults:
            crowded = len(self.faults) > 60
            width = weight * (0.45 if crowded else 0.9)
            _add_lines(axes, self.faults, color="white", alpha=0.3, lw=width + 1.1 * weight, zorder=5)  # for dark cells
            _add_lines(axes, self.faults, color=FAULT, lw=width, zorder=5)
        for axis, sides in ((axes.xaxis, "EW"), (axes.yaxis, "NS")):
            axis.set_major_locator(ticker.MaxNLocator(3 if small else 6, steps=(1, 2, 5, 10)))
            axis.set_major_formatter(lambda value, _, sides=sides: _degrees(value, sides))
        axes.tick_params(labelsize=7 if small else 8.5, length=2.5, color="0.4", labelcolor="0.25")
        axes.spines[:].set(linewidth=0.6, color="0.4", zorder=9)
        axes.set_aspect(self.aspect)

    def _cells(self, axes: Any, grid: SiteGrid, colours: np.ndarray, hatched: np.ndarray | None) -> None:
        picture = (255 * colours).round().astype(np.uint8)[grid.site]
        picture[grid.site < 0] = 0
        axes.imshow(picture, origin="lower", extent=grid.extent, interpolation="none", zorder=1)
        if hatched is not None and hatched.any():
            # Dark lines on light cells and light lines on dark ones.
            dark = _are_dark(colours)
            for is_shade, colour in ((~dark, (0, 0, 0, 0.45)), (dark, (1, 1, 1, 0.55))):
                if rings := _cell_outlines(grid, hatched & is_shade):
                    patch = PathPatch(_path(rings), facecolor="none", edgecolor=colour, hatch=HATCH, lw=0, zorder=2)
                    patch.set_hatch_linewidth(0.5)
                    axes.add_artist(patch)

    def _dots(self, axes: Any, colours: Any, hatched: np.ndarray | None, weight: float) -> None:
        size = np.clip(30_000 / len(self.lon), 3, 80) * weight**3
        style = {"edgecolors": "0.15", "linewidths": 0.4 * (size > 15), "rasterized": len(self.lon) > 5000}
        axes.scatter(self.lon, self.lat, size, colours, zorder=6, **style)
        if hatched is not None and hatched.any():
            slash = [(-1, -1), (1, 1)]
            ink = np.where(_are_dark(colours[hatched]), "white", "black")
            axes.scatter(self.lon[hatched], self.lat[hatched], size, ink, marker=slash, linewidths=0.7, zorder=7)

    def _geography(self, axes: Any, weight: float) -> None:
        ground = self.geography
        # Water lies over the cells and mutes them; a map that is all at sea has nothing to mute them for.
        veil = {"alpha": SEA_OPACITY, "zorder": 3} if ground.has_land else {"zorder": 0}
        axes.add_artist(PathPatch(_path(ground.water), facecolor=SEA, linewidth=0, **veil))
        lines = (
            (ground.coasts, "#35505f", 0.55, "solid"),
            (ground.borders, "0.25", 0.9, (0, (5, 1.5, 1, 1.5))),
            (ground.states, "0.5", 0.6, "solid"),
        )
        for pieces, colour, width, dashes in lines:
            _add_lines(axes, pieces, color=colour, lw=width * weight, linestyle=dashes, zorder=4)

    def add_scale_bar(self, axes: Any, inches: float) -> None:
        """A bar in the lower left corner of a map that is `inches` wide. It is true at its own latitude."""
        west, east, south, north = self.extent
        across, up = 1 / inches, 1 / (inches * self.shape)
        km = (east - west) * _KM_PER_DEGREE * math.cos(math.radians(south + 0.17 * up * (north - south)))
        if north - south > 60:  # no one scale holds
            return
        decade = 10 ** math.floor(math.log10(km / 4))
        length = max(step * decade for step in (1, 2, 5) if step * decade <= km / 4)
        place = {"transform": axes.transAxes, "zorder": 8}
        for half, colour in enumerate(("black", "white")):
            corner = (0.15 * across + half * length / km / 2, 0.15 * up)
            axes.add_artist(Rectangle(corner, length / km / 2, 0.045 * up, fc=colour, ec="black", lw=0.6, **place))
        middle = 0.15 * across + length / km / 2
        axes.text(middle, 0.24 * up, f"{length:,g} km", ha="center", size=8, path_effects=_HALO, **place)

    def add_names(self, axes: Any, inches: float) -> None:
        """The names of sites, where they are not too many and there is room."""
        named = [k for k, name in enumerate(self.sites.names) if name or self.sites.are_few]
        if len(named) > _MOST_NAMES:
            return
        west, east, south, north = self.extent
        x = inches * (self.lon - west) / (east - west)
        y = inches * self.shape * (self.lat - south) / (north - south)
        taken = [(x[k] - 0.05, x[k] + 0.05, y[k]) for k in named]
        for k in named:
            name = self.sites.name(k, 28)
            length = sum(0.07 if letter < "\u2e80" else 0.12 for letter in name)
            if strip := _free_strip(length, x[k], y[k], taken, inches):
                taken.append(strip)
                left, _, level = strip
                offset = (72 * (left + length / 2 - x[k]), 72 * (level - y[k]))
                text = {"ha": "center", "va": "center", "size": 8, "path_effects": _HALO, "zorder": 8}
                axes.annotate(literal(name), (self.lon[k], self.lat[k]), offset, textcoords="offset points", **text)
        if self.grid and named:
            axes.scatter(self.lon[named], self.lat[named], 14, "white", edgecolors="black", linewidths=0.8, zorder=7)


def _are_dark(colours: np.ndarray) -> np.ndarray:
    return colours[:, :3] @ (0.3, 0.59, 0.11) < 0.45


def _free_strip(length: float, x: float, y: float, taken: Sequence[_Strip], width: float) -> _Strip | None:
    """A free strip for a name to the right of a site, to its left, above it or below it. All is in inches."""
    centred = float(np.clip(x - length / 2, 0.03, width - length))
    for left, level in ((x + 0.1, y), (x - 0.1 - length, y), (centred, y + 0.16), (centred, y - 0.16)):
        right = left + length
        is_free = not any(abs(level - at) < 0.14 and left < end and start < right for start, end, at in taken)
        if is_free and left > 0 and right <= width + 1e-9:
            return left, right, level
    return None


def _cell_outlines(grid: SiteGrid, chosen: np.ndarray) -> list[np.ndarray]:
    """Rectangles that cover the cells of the chosen sites, one for each run of them along a row."""
    west, east, south, north = grid.extent
    x, y = np.linspace(west, east, len(grid.lon) + 1), np.linspace(south, north, len(grid.lat) + 1)
    rows, columns = np.nonzero(np.diff(chosen[grid.site] & (grid.site >= 0), axis=1, prepend=False, append=False))
    return [
        np.column_stack([x[[first, last, last, first, first]], y[[row, row, row + 1, row + 1, row]]])
        for row, first, last in zip(rows[::2], columns[::2], columns[1::2], strict=True)
    ]


def _add_lines(axes: Any, lines: Sequence[np.ndarray], **style: Any) -> None:
    if lines:
        axes.add_artist(PathPatch(_path(lines), fill=False, joinstyle="round", **style))


def _path(rings: Sequence[np.ndarray]) -> Path:
    codes = np.full(sum(map(len, rings)), Path.LINETO)
    codes[np.cumsum([0, *map(len, rings[:-1])])] = Path.MOVETO
    return Path(np.concatenate(rings), codes)


def _degrees(value: float, sides: str) -> str:
    value = (value + 180) % 360 - 180
    side = sides[int(value < 0)] if 1e-9 < abs(value) < 180 else ""
    return f"{round(abs(value), 6):g}\u00b0{side}"


def distinct_traces(lon: np.ndarray, lat: np.ndarray, extent: Extent) -> list[np.ndarray]:
    """The traces, stored with NaN between them, that reach into `extent` and do not run along a longer one.

    The branches of a logic tree give a fault many traces, of which a map needs one.
    """
    return _distinct(np.column_stack([lon, lat]).astype(float).tobytes(), extent)


@lru_cache(maxsize=2)  # each figure of a result asks for the same
def _distinct(vertices: bytes, extent: Extent) -> list[np.ndarray]:
    west, east, south, north = extent
    stored = np.frombuffer(vertices).reshape(-1, 2)
    lines = []
    for piece in np.split(stored, np.flatnonzero(np.isnan(stored[:, 0]))):
        line = piece[np.isfinite(piece[:, 0])]
        if len(line) < 2:
            continue
        line[:, 0] = continuous(line[:, 0], float(continuous(line[0, 0], (west + east) / 2)))
        (left, bottom), (right, top) = line.min(axis=0), line.max(axis=0)
        if right >= west and left <= east and top >= south and bottom <= north:
            lines.append(line)
    if not lines:
        return []
    points = [_evenly_along(line) for line in lines]
    first = np.cumsum([0, *map(len, points)])
    tree = KDTree(np.concatenate(points))
    covered = np.zeros(tree.n, bool)
    kept = []
    for k in np.argsort(-np.diff(first), kind="stable"):
        if not covered[first[k] : first[k + 1]].all():
            kept.append(lines[k])
            covered[np.concatenate(tree.query_ball_point(points[k], _SAME_TRACE))] = True
    return kept


def _evenly_along(line: np.ndarray) -> np.ndarray:
    corners = EARTH_RADIUS * unit_vectors(line[:, 0], line[:, 1])
    along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1))])
    places = np.linspace(0, along[-1], int(along[-1] / _TRACE_STEP) + 2)
    return np.column_stack([np.interp(places, along, axis) for axis in corners.T])
