"""Recognising sites that form a grid, and placing their values on a regular one."""

from dataclasses import dataclass

import numpy as np

from hazdur.base.sphere import continuous


@dataclass(frozen=True)
class SiteGrid:
    """Regular longitudes and latitudes, and the site in each cell, or -1.

    The engine spaces a region's sites evenly in km, so their longitudes drift from row to row. Each cell takes the
    site of its own row that covers it; no value is interpolated.
    """

    lon: np.ndarray
    lat: np.ndarray
    site: np.ndarray

    @classmethod
    def of(cls, lon: np.ndarray, lat: np.ndarray) -> "SiteGrid | None":
        """The grid, if the sites lie in evenly spaced rows and are evenly spaced within them."""
        lon = continuous(lon, lon[0])
        lats, row = np.unique(np.round(lat, 4), return_inverse=True)
        order = np.lexsort((lon, row))
        gaps = np.diff(lon[order])[np.diff(row[order]) == 0]
        if len(lats) < 2 or len(gaps) < len(lon) / 2:
            return None
        rise, step = np.median(np.diff(lats)), np.median(gaps)
        rungs = np.diff(lats) / rise
        if not (
            step > 0 and np.all(np.abs(rungs - np.round(rungs)) < 0.05) and np.mean(np.abs(gaps / step - 1) < 0.3) > 0.8
        ):
            return None
        rows = np.concatenate([[0], np.cumsum(np.round(rungs))]).astype(int)
        columns = round(np.ptp(lon) / step) + 1
        if (rows[-1] + 1) * columns > 50 * len(lon):
            return None
        grid_lon = np.linspace(lon.min(), lon.max(), columns)
        site = np.full((rows[-1] + 1, columns), -1)
        for k, members in zip(rows, np.split(order, np.flatnonzero(np.diff(row[order])) + 1), strict=True):
            own = lon[members]
            nearest = np.searchsorted((own[1:] + own[:-1]) / 2, grid_lon)
            width = np.median(np.diff(own)) if len(own) > 2 else step
            site[k] = np.where(np.abs(own[nearest] - grid_lon) <= 0.55 * min(width, 1.5 * step), members[nearest], -1)
        return cls(grid_lon, np.linspace(lat.min(), lat.max(), rows[-1] + 1), site)

    def fill(self, values: np.ndarray) -> np.ndarray:
        """The sites' values on the grid, with NaN where there is no site."""
        return np.where(self.site >= 0, values[self.site], np.nan).astype(np.float32)
