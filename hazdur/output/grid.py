"""Recognising sites that form a grid, and placing their values on a regular one."""

from dataclasses import dataclass

import numpy as np


def unbroken(lon: np.ndarray) -> np.ndarray:
    """Longitudes that run on past 180 degrees, if the sites are closer together that way.

    >>> unbroken(np.array([-179.0, 178.0])), unbroken(np.array([-120.0, 0.0, 120.0]))
    (array([181., 178.]), array([-120.,    0.,  120.]))
    """
    lon = np.asarray(lon, float)
    ordered = np.sort(lon)
    gaps = np.diff(ordered)
    if gaps.max(initial=0) <= 1.5 * (360 - np.ptp(lon)):
        return lon
    return np.where(lon <= ordered[gaps.argmax()], lon + 360, lon)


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
    def of(cls, lon: np.ndarray, lat: np.ndarray, fine: int = 1) -> "SiteGrid | None":
        """The grid, if the sites lie in evenly spaced rows and are evenly spaced within them, gaps aside.

        `fine` is the number of columns to a site.
        """
        lon = unbroken(lon)
        lats, row = np.unique(np.round(lat, 4), return_inverse=True)
        order = np.lexsort((lon, row))
        gaps = np.diff(lon[order])[np.diff(row[order]) == 0]
        if len(lats) < 2 or len(gaps) < len(lon) / 2:
            return None
        rise, step = np.median(np.diff(lats)), np.median(gaps)
        rungs = np.diff(lats) / rise
        rows_are_even = np.all(np.abs(rungs - np.round(rungs)) < 0.15) and rungs.min() > 0.5
        if not (step > 0 and rows_are_even and np.mean(np.abs(gaps / step - 1) < 0.3) > 0.6):
            return None
        rows = np.concatenate([[0], np.cumsum(np.round(rungs))]).astype(int)
        columns = round(np.ptp(lon) / step) + 1
        if (rows[-1] + 1) * columns > 50 * len(lon):
            return None
        overhang = step * (fine - 1) / (2 * fine)
        grid_lon = np.linspace(lon.min() - overhang, lon.max() + overhang, columns * fine)
        site = np.full((rows[-1] + 1, len(grid_lon)), -1)
        for k, members in zip(rows, np.split(order, np.flatnonzero(np.diff(row[order])) + 1), strict=True):
            member_lon = lon[members]
            nearest = np.searchsorted((member_lon[1:] + member_lon[:-1]) / 2, grid_lon)
            neighbours = np.diff(member_lon)[np.diff(member_lon) < 1.6 * step]
            width = np.median(neighbours) if len(neighbours) else step
            site[k] = np.where(np.abs(member_lon[nearest] - grid_lon) <= 0.55 * width, members[nearest], -1)
        if fine > 1 and len(np.unique(site[site >= 0])) < len(lon):  # a picture must not hide a site
            return None
        return cls(grid_lon, np.linspace(lat.min(), lat.max(), rows[-1] + 1), site)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The outer edges of the cells: west, east, south and north."""
        across, up = (self.lon[1] - self.lon[0]) / 2, (self.lat[1] - self.lat[0]) / 2
        return self.lon[0] - across, self.lon[-1] + across, self.lat[0] - up, self.lat[-1] + up

    def fill(self, values: np.ndarray) -> np.ndarray:
        """The sites' values on the grid, with NaN where there is no site."""
        return np.where(self.site >= 0, values[self.site], np.nan).astype(np.float32)
