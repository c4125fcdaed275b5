"""A job's site conditions: its site tables and reference values, and any site, Vs30 or depth that replaces them."""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from openquake.hazardlib import site as engine_site
from openquake.hazardlib.geo.geodetic import geodetic_distance

from hazdur.base.arguments import place
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.text import to_number
from hazdur.calculator.job.files import JobFiles
from hazdur.calculator.job.site_table import Columns, read_sites, write_sites
from hazdur.models.prediction.inputs import INPUTS

ASSOCIATION_KM = 8.0  # how far the engine looks for a site's row in the site model
# The engine's usual basin depths, from arrays of Vs30 in m/s and of country codes. z1pt0 is in m, and z2pt5 in km.
DEPTH_FROM_VS30 = {"z1pt0": engine_site.calculate_z1pt0, "z2pt5": engine_site.calculate_z2pt5}
_SAME_PLACE_KM = 0.01
_PLACING = ("sites", "siteid", "region", "region_constraint", "region_grid_spacing", "tile_spec")
_VS30 = "reference_vs30_value"
_OVERRIDDEN = ("vs30", "vs30measured", "z1pt0", "z2pt5")  # the columns of sites_csv that reference values replace


@dataclass(frozen=True)
class SiteChoice:
    """The place (lon, lat) that replaces a job's sites, and the site conditions that replace theirs."""

    place: tuple[float, float] | None = None
    vs30: float | None = None  # m/s
    z1pt0: float | None = None  # m
    z2pt5: float | None = None  # km

    def __post_init__(self) -> None:
        for name in ("vs30", *DEPTH_FROM_VS30):
            value = getattr(self, name)
            if value is not None and INPUTS[name].checked(value).ndim:
                raise HazdurError(f"{name} must be one number; for a value at each site, give the job a site model")
            if value is not None:
                object.__setattr__(self, name, INPUTS[name].checked(value).item())
        if self.place is not None:
            object.__setattr__(self, "place", place(self.place))
        if self.place is not None and not (abs(self.place[0]) <= 180 and abs(self.place[1]) <= 90):
            raise HazdurError(f"the site {self.place[0]:g}, {self.place[1]:g} is not on Earth; write it as lon, lat")

    @property
    def depths(self) -> dict[str, float]:
        """The basin depths that were chosen, by name."""
        return {name: float(getattr(self, name)) for name in DEPTH_FROM_VS30 if getattr(self, name) is not None}


class SiteModel:
    """A job's site tables as one. Making it changes `params` so that the engine reads a tidy copy.

    `inherited` is the parent calculation's table, for a job that has none of its own.
    """

    def __init__(self, params: dict[str, Any], files: JobFiles, choice: SiteChoice, inherited: Columns) -> None:
        self._params, self._job = params, files.ini
        self.replaced_depths: list[str] = []
        inputs = params["inputs"]
        if "sites" in inputs and "site_model" in inputs:
            raise HazdurError(f"{self._job}: has both sites_csv and site_model_file; keep one")
        paths = [inputs["sites"]] if "sites" in inputs else inputs.get("site_model", [])
        self._source = paths[0] if paths else "the parent calculation"
        self.columns = joined_tables(paths) if paths else inherited
        if "amplification" in inputs and self._source.endswith(".xml"):  # there, the engine does not ask for a code
            self.columns.setdefault("ampcode", [""] * len(self.columns["lon"]))
        self._warn_of_lost_columns(choice)
        self.has_mapped_z1pt0 = len(set(self.columns.get("z1pt0", ()))) > 1 and not self._references_win
        if choice.place is None and "site_model" in inputs:
            self._warn_of_implied_grid()
        if choice.place is not None:
            self._move_to(*choice.place)
        if choice.vs30 is not None:
            self._set_vs30(choice.vs30)
        for name, depth in choice.depths.items():
            self._set_depth(name, depth)
        if -999 in self.columns.get("vs30", ()) and not params.get("override_vs30"):
            raise HazdurError(f"{self._source}: a vs30 of -999 needs override_vs30 in the job; give the Vs30 in m/s")
        if self.columns:
            tidy = files.stand_in(Path(self._source), "sites.csv")
            write_sites(self.columns, tidy)
            inputs.update({"sites": str(tidy)} if "sites" in inputs else {"site_model": [str(tidy)]})

    @property
    def _references_win(self) -> bool:
        """Whether the engine lays the job's reference values over the table's."""
        preferred = str(self._params.get("prefer_global_site_params")).lower() in ("true", "1")
        return (preferred or "sites" in self._params["inputs"]) and _VS30 in self._params

    def _warn_of_lost_columns(self, choice: SiteChoice) -> None:
        if "ilabel" in self.columns and not self._params.get("site_labels"):
            _warn(f"{self._source}: ilabel is ignored, since the job has no site_labels")
        if not self._references_win:
            return
        placed_elsewhere = choice.place is None and any(map(self._params.get, ("sites", "region_grid_spacing")))
        inputs = [name for name in self.columns if name not in ("lon", "lat", "site_name", "custom_site_id")]
        lost = [name for name in inputs if placed_elsewhere or name in _OVERRIDDEN]
        lost = [name for name in lost if name not in choice.depths and (name != "vs30" or choice.vs30 is None)]
        if lost:
            _warn(
                f"{self._source}: its {', '.join(lost)} is ignored: as in `oq`, {_VS30} and the other "
                "reference values override a sites_csv; name the table as site_model_file to use it"
            )

    def _warn_of_implied_grid(self) -> None:
        params = self._params
        has_own_places = params.get("region") or params.get("sites") or "exposure" in params["inputs"]
        if params.get("region_grid_spacing") and not has_own_places:
            _warn(
                f"{self._job}: as in `oq`, region_grid_spacing without a region replaces the "
                f"{len(self.columns['lon']):,} sites of {Path(self._source).name} by a new grid around them, sea "
                "included, whose points take the nearest row's values; delete region_grid_spacing to compute at the "
                "table's own sites"
            )

    def _move_to(self, lon: float, lat: float) -> None:
        """Keep one site, with every column of the table's nearest row."""
        for name in _PLACING:
            self._params.pop(name, None)
        self._params["inputs"].pop("exposure", None)
        if not self.columns:
            self._params["sites"] = f"{lon} {lat}"
            return
        distances = geodetic_distance(lon, lat, np.array(self.columns["lon"]), np.array(self.columns["lat"]))
        nearest = int(np.argmin(distances))
        row = {name: [cells[nearest]] for name, cells in self.columns.items()}
        if distances[nearest] > _SAME_PLACE_KM:
            row.pop("site_name", None)
            row.pop("custom_site_id", None)
        unread = ("lon", "lat", *(_OVERRIDDEN if self._references_win else ()))
        taken = [name for name in row if name not in unread]
        if taken and distances[nearest] > ASSOCIATION_KM:
            _warn(
                f"{self._source}: the site takes {', '.join(taken)} from the nearest row, which is "
                f"{distances[nearest]:.0f} km away at {row['lon'][0]:g}, {row['lat'][0]:g}"
            )
        self.columns = row | {"lon": [lon], "lat": [lat]}

    def _set_vs30(self, vs30: float) -> None:
        """Give every site one Vs30. Where that changes a site's Vs30, its basin depths become the usual ones."""
        params, columns = self._params, self.columns
        params.pop("override_vs30", None)
        from_table = "vs30" in columns and not self._references_win
        count = len(columns.get("lon", ()))
        reference = to_number(params[_VS30]) if _VS30 in params else math.nan
        changed = np.array(columns["vs30"]) != vs30 if from_table else np.array(reference != vs30)
        for name, relation in DEPTH_FROM_VS30.items():
            implied = float(relation(np.array([float(vs30)]), ["USA"])[0])
            setting = engine_site.param[name]
            if name in columns and not self._references_win:
                stale = changed & (np.array(columns[name]) >= 0)
                columns[name] = np.where(stale, implied, columns[name]).tolist()
            else:
                stale = changed & (to_number(params.get(setting, "-999")) >= 0)
                if stale.any():
                    params[setting] = repr(implied)
            if stale.any():
                self.replaced_depths.append(name)
        if columns:
            columns["vs30"] = [float(vs30)] * count
        if _VS30 in params or not columns:
            params[_VS30] = repr(float(vs30))

    def _set_depth(self, name: str, depth: float) -> None:
        """Give every site one basin depth, "z1pt0" or "z2pt5"."""
        if self._params.get("override_vs30"):
            raise HazdurError(
                f"{self._job}: with override_vs30 the engine takes each {name} from the Vs30, and would pass over "
                f"--{name}; give --vs30 too, or remove override_vs30"
            )
        if name in self.replaced_depths:
            self.replaced_depths.remove(name)
        if self.columns:
            self.columns[name] = [depth] * len(self.columns["lon"])
        setting = engine_site.param[name]
        if setting in self._params or self._references_win or not self.columns:
            self._params[setting] = repr(depth)

    def names(self) -> dict[tuple[float, float], str]:
        """The name of each named place, by its lon and lat to five decimals."""
        if "site_name" not in self.columns:
            return {}
        places = zip(np.round(self.columns["lon"], 5).tolist(), np.round(self.columns["lat"], 5).tolist(), strict=True)
        return dict(zip(places, self.columns["site_name"], strict=True))


def joined_tables(paths: list[str]) -> Columns:
    """The rows of several site tables, which must have the same columns."""
    tables = [read_sites(path, engine_site.site_param_dt) for path in paths]
    if any("site_name" in table for table in tables):
        for table in tables:
            table.setdefault("site_name", [""] * len(table["lon"]))
    if not all("custom_site_id" in table for table in tables):
        for table in tables:
            table.pop("custom_site_id", None)
    for path, table in zip(paths, tables, strict=True):
        if differing := table.keys() ^ tables[0].keys():
            raise HazdurError(f"{path} and {paths[0]}: only one has {', '.join(sorted(differing))}; give both the same")
    return {name: [cell for table in tables for cell in table[name]] for name in tables[0]}


def _warn(message: str) -> None:
    warnings.warn(message, HazdurWarning, stacklevel=3)
