"""The probability of exceeding fixed levels, tabulated against a distribution's one parameter.

The parameter's range is cut into cells of width 0.025, and in each the probability is a cubic. Truncation puts kinks in
the curves, and a cell edge is placed on every kink, so the relative error stays under 1e-4 right up to the truncation.
The table can be read once for each rupture. With many ruptures it is quicker to add up their rates in each cell first,
and then read it once for each cell.

In the compiled loops, `x` is each component's value of the parameter. `grid` is (edges, first, origin): the edges of
the cells, the first cell under each step of size STEP, and the value at which the steps start. `cubics` (cells, 4,
levels) holds the cubics' coefficients.
"""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.kernels import kernel
from hazdur.distributions.composite import cut_off
from hazdur.distributions.distribution import Distribution, bisect

STEP = 0.025
Grid = tuple[np.ndarray, np.ndarray, float]


@kernel(inline="always")
def _locate(x: float, edges: np.ndarray, first: np.ndarray, origin: float) -> tuple[int, float]:
    """The cell of `x`, and how far across the cell it lies."""
    cell = first[int((x - origin) * (1 / STEP))]
    while x >= edges[cell + 1]:
        cell += 1
    return cell, (x - edges[cell]) / (edges[cell + 1] - edges[cell])


@kernel(nogil=True, error_model="numpy")
def deposit(site: np.ndarray, rate: np.ndarray, x: np.ndarray, grid: Grid, start: int, out: np.ndarray) -> None:
    """Add each rate times 1, u, u^2 and u^3 to out[site, cell - start], where u is its place across its cell."""
    edges, first, origin = grid
    for i in range(len(x)):
        cell, u = _locate(x[i], edges, first, origin)
        s, k, w = site[i], cell - start, rate[i]
        out[s, k, 0] += w
        out[s, k, 1] += w * u
        out[s, k, 2] += w * u * u
        out[s, k, 3] += w * u * u * u


@kernel(nogil=True, error_model="numpy")
def _add_rows(
    row: np.ndarray, weight: np.ndarray, x: np.ndarray, grid: Grid, cubics: np.ndarray, out: np.ndarray
) -> None:
    """Add each weight times its exceedance of every level to out[row]."""
    edges, first, origin = grid
    for i in range(len(x)):
        cell, u = _locate(x[i], edges, first, origin)
        c, target, w = cubics[cell], out[row[i]], weight[i]
        for level in range(len(target)):
            target[level] += w * min(max(c[0, level] + u * (c[1, level] + u * (c[2, level] + u * c[3, level])), 0), 1)


@kernel(nogil=True, error_model="numpy")
def _add_columns(
    site: np.ndarray,
    rate: np.ndarray,
    x: np.ndarray,
    grid: Grid,
    cubics: np.ndarray,
    wanted: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add each rate times its exceedance of the levels numbered wanted[site] to out[site]."""
    edges, first, origin = grid
    cells, offsets, start = np.empty(len(x), np.uintp), np.empty(len(x)), 0
    for i in range(len(x)):
        cells[i], offsets[i] = _locate(x[i], edges, first, origin)
    for stop in range(1, len(x) + 1):
        if stop < len(x) and site[stop] == site[start]:
            continue
        for k in range(wanted.shape[1]):
            c, total = cubics[:, :, wanted[site[start], k]], 0.0
            for i in range(np.uintp(start), np.uintp(stop)):
                n, u = cells[i], offsets[i]
                total += rate[i] * (c[n, 0] + u * (c[n, 1] + u * (c[n, 2] + u * c[n, 3])))
            out[site[start], k] += max(total, 0)
        start = stop


_POINTS = np.array([0, 0.28, 0.72, 1])
_FIT = np.linalg.inv(np.vander(_POINTS, increasing=True))
_PER_UNIT = round(1 / STEP)
_LIMIT = 60  # no model comes near a parameter this large
_TABLES: dict[Hashable, "ExceedanceTable"] = {}


def table_for(distribution: Distribution, levels: np.ndarray, tail_mass: float) -> "ExceedanceTable":
    """The shared table of a distribution's family."""
    key = (distribution.family, levels.tobytes(), tail_mass)
    if key not in _TABLES:
        if len(_TABLES) >= 256:
            _TABLES.clear()
        _TABLES[key] = ExceedanceTable(distribution.at(np.zeros(1)), levels, tail_mass)
    return _TABLES[key]


class _Built(NamedTuple):
    """The table from the parameter `low` to `high`. The module's docstring describes `grid` and `cubics`."""

    low: int
    high: int
    grid: Grid
    cubics: np.ndarray


class ExceedanceTable:
    """The probabilities of exceeding some levels, for one family of distributions.

    It grows to cover the parameters asked for.
    """

    def __init__(self, distribution: Distribution, levels: np.ndarray, tail_mass: float) -> None:
        self._distribution, self._levels, self._cut = distribution, levels, tail_mass
        self._units: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self._built: _Built | None = None
        self._kinks = np.empty(0)
        if tail_mass:
            targets = np.array([[tail_mass], [1 - tail_mass]])
            self._kinks = bisect(lambda x: distribution.at(x).sf(levels) > targets, -_LIMIT, _LIMIT).ravel()

    def _unit(self, start: int) -> tuple[np.ndarray, np.ndarray]:
        """The left edges and cubics of the cells from `start` to `start` + 1."""
        if start not in self._units:
            kinks = self._kinks[(self._kinks > start) & (self._kinks < start + 1)]
            edges = np.union1d(start + np.arange(_PER_UNIT + 1) / _PER_UNIT, kinks)
            width = np.diff(edges)[:, None]
            # Points stay just inside their cell, since with no scatter the curve jumps at an edge.
            points = edges[:-1, None] + width * _POINTS + np.minimum(width / 8, 1e-12) * [1, 0, 0, -1]
            distribution = self._distribution.at(points[..., None])
            values = cut_off(distribution, self._cut).sf(self._levels)
            cubics = _FIT @ (values - values[:, :1])
            cubics[:, 0] = values[:, 0]
            self._units[start] = edges[:-1], cubics
        return self._units[start]

    def _cover(self, x: np.ndarray) -> tuple[Grid, np.ndarray, float, float]:
        """The grid and cubics, grown to cover the parameters `x`; and the least and greatest `x`."""
        least, most = float(x.min()), float(x.max())
        if not -_LIMIT < least <= most < _LIMIT:
            raise HazdurError("a model gave an estimate that is not a usable number; check its inputs and table")
        low, high = math.floor(least), math.floor(most + STEP) + 1
        built = self._built
        if built is None or low < built.low or high > built.high:
            if built:
                low, high = min(low, built.low), max(high, built.high)
            lefts, cubics = zip(*map(self._unit, range(low, high)), strict=True)
            edges = np.concatenate([*lefts, [high]])
            steps = low + np.arange((high - low) * _PER_UNIT) / _PER_UNIT - 1e-12  # rounding must not skip a cell
            grid = edges, np.searchsorted(edges, steps), float(low)
            built = self._built = _Built(low, high, grid, np.concatenate(cubics))
        return built.grid, built.cubics, least, most

    def add_rows(self, row: np.ndarray, weight: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
        """out[row] += weight * sf(levels | x), component by component."""
        grid, cubics, _, _ = self._cover(x)
        _add_rows(row, weight, x, grid, cubics, out)

    def add_binned(self, site: np.ndarray, rate: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
        """The same sum as `add_rows`, by binning first: far quicker when each site has many components."""
        grid, cubics, least, most = self._cover(x)
        start = max(int(np.searchsorted(grid[0], least - STEP)) - 1, 0)
        used = cubics[start : np.searchsorted(grid[0], most + STEP) + 1]
        moments = np.zeros((len(out), len(used), 4))
        deposit(site, rate, x, grid, start, moments)
        out += np.maximum(moments.reshape(len(out), -1) @ used.reshape(-1, used.shape[-1]), 0)

    def add_columns(
        self, site: np.ndarray, rate: np.ndarray, x: np.ndarray, wanted: np.ndarray, out: np.ndarray
    ) -> None:
        """The same sum for only the levels numbered wanted[site]."""
        grid, cubics, _, _ = self._cover(x)
        _add_columns(site, rate, x, grid, cubics, wanted, out)
