"""The compiled inner loops over the exceedance table of table.py.

`x` is each term's value of the distribution's one parameter. `grid` is (edges, first, origin): the edges of the table's
cells, the first cell under each step of size STEP, and the value at which the steps start. `cubics` has the shape
(cells, 4, levels), and holds the coefficients of the probability of exceedance as a cubic across each cell.
"""

import numpy as np

from hazdur.base.kernels import kernel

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
def add_rows(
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
def add_columns(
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
