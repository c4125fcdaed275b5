"""The sites of a result: how each is named to the user, and how the user names one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.errors import HazdurError
from hazdur.base.site_choice import FEW_SITES, SiteChoice, find_site
from hazdur.output.geography import Geography
from hazdur.output.grid import unbroken
from hazdur.output.words import shortened

_SURROUND = 0.1  # degrees of shore that are read around the sites
_SHORE_DECIMALS = 2  # of latitude; the shore is no finer, and each distinct latitude takes time


@dataclass(frozen=True)
class Sites:
    """Sites in the order of the result. A site with no name has an empty one."""

    number: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    names: list[str]
    vs30: np.ndarray | None
    z1pt0: np.ndarray | None = None  # m, if a model read it; NaN where it is unknown

    @classmethod
    def of(cls, result: xr.Dataset) -> "Sites":
        if "lon" not in result.variables:
            raise HazdurError("this result has no sites; draw from a table with lon and lat to map it")

        def column(name: str) -> Any:
            return np.atleast_1d(result[name].values) if name in result.variables else None

        lon = column("lon")
        number = column("site" if "site" in result.variables else "scenario")  # the draws of a table have the latter
        names, vs30, z1pt0 = column("site_name"), column("vs30"), column("z1pt0")
        return cls(
            np.arange(len(lon)) if number is None else number,
            lon,
            column("lat"),
            [""] * len(lon) if names is None else [str(name) for name in names],
            vs30 if vs30 is not None and vs30.shape == lon.shape and np.isfinite(vs30).all() else None,
            z1pt0 if "site" in result.variables and z1pt0 is not None and z1pt0.shape == lon.shape else None,
        )

    def __len__(self) -> int:
        return len(self.lon)

    @property
    def are_few(self) -> bool:
        return len(self) <= FEW_SITES

    def name(self, index: int, width: int = 80) -> str:
        return shortened(self.names[index], width) or f"site {self.number[index]}"

    def place(self, index: int) -> str:
        soil = "" if self.vs30 is None else f"; Vs30 {self.vs30[index]:.0f} m/s"
        if self.z1pt0 is not None and self.z1pt0[index] >= 0:
            soil += f", z1.0 {self.z1pt0[index]:.0f} m"
        return f"{self.lon[index]:.3f}, {self.lat[index]:.3f}{soil}"

    def label(self, index: int) -> str:
        return f"{self.name(index, 160)} ({self.place(index)})"

    def summary(self) -> str:
        """All the sites in a few words."""
        if len(self) == 1:
            return self.label(0)
        if self.vs30 is None:
            return f"{len(self):,} sites"
        low, high = f"{self.vs30.min():.0f}", f"{self.vs30.max():.0f}"
        return f"{len(self):,} sites, Vs30 {low if low == high else f'{low} to {high}'} m/s"

    def table(self) -> pd.DataFrame:
        """The columns that say where a row belongs, indexed by site number."""
        columns: dict[str, Any] = {"lon": self.lon, "lat": self.lat}
        if any(self.names):
            columns["site_name"] = self.names
        if self.vs30 is not None:
            columns["vs30"] = self.vs30
        if self.z1pt0 is not None:
            columns["z1pt0"] = self.z1pt0
        return pd.DataFrame(columns, pd.Index(self.number, name="site"))

    def find(self, choice: SiteChoice) -> int:
        """The index of the site with this number or name, or of the one at (lon, lat) or "lon,lat"."""
        return find_site(choice, self.number, self.names, self.lon, self.lat)

    def only(self, choice: SiteChoice | None) -> int:
        """The index of the site of a figure. It must be chosen unless there is just one."""
        if choice is None and len(self) > 1:
            raise HazdurError(
                f"this figure is of one site, and there are {len(self):,}; give its number, name or LON,LAT"
            )
        return 0 if choice is None else self.find(choice)

    def candidates(self, values: np.ndarray) -> np.ndarray:
        """The sites to pick an example from, in rising order of `values`: those on land and above 0, if any are."""
        order = np.argsort(values, kind="stable")
        for wanted in (values > 0, self.on_land()):
            order = order[wanted[order]] if wanted[order].any() else order
        return order

    def notable(self, values: np.ndarray) -> dict[int, str]:
        """Every one of a few sites; of many, those on land with the highest, the middle and the lowest `values`."""
        if self.are_few:
            return dict.fromkeys(range(len(self)), "")
        order = self.candidates(values)
        return {int(order[-1]): "highest", int(order[len(order) // 2]): "median", int(order[0]): "lowest above 0"}

    def on_land(self) -> np.ndarray:
        """Whether each site is on land, and not on the sea or a large lake."""
        lon = unbroken(self.lon)
        extent = (lon.min() - _SURROUND, lon.max() + _SURROUND, self.lat.min() - _SURROUND, self.lat.max() + _SURROUND)
        return Geography.within(extent).on_land(lon, self.lat.round(_SHORE_DECIMALS))
