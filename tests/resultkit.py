"""Results made from simple formulas, for testing what is written and drawn without running a job."""

import numpy as np
import xarray as xr
from scipy import stats

from hazdur.calculator.labels import Imt, return_period_coords, site_coords
from hazdur.hazard.result import assemble

NAMES = ['Pier "A", north', "=1+1 Пирс $x^$ \x1b[31m", "</script><img src=x onerror=document.title=1>" + "é" * 400]
THREE = np.array([-118.25, -117.29, -119.7]), np.array([34.05, 34.11, 34.42])
ATTRS = {
    "title": "A <b>title</b> {{script}}",
    "calculation_mode": "classical",
    "truncation_level": 3.0,
    "investigation_time": 50.0,
    "input_checksum": "sha256:0123456789abcdef",
    "warnings": "first <i>warning</i>\nsecond warning",
}
SIGMA = 0.5


def grid(west=-121.0, east=-115.0, south=32.5, north=36.0, km=25.0):
    """Sites as the engine lays them out: rows of one latitude, evenly spaced in km."""
    step = km / 111.195
    rows = [(np.arange(west, east, step / np.cos(np.radians(lat))), lat) for lat in np.arange(south, north, step)]
    lon = np.concatenate([lons for lons, _ in rows])
    return (lon + 180) % 360 - 180, np.concatenate([np.full(len(lons), lat) for lons, lat in rows])


def median(lon, lat):
    """A duration in seconds that rises to the north and the east."""
    return 5 + 4 * (lat - lat.min()) + 2 * ((lon - lon[0] + 180) % 360 - 180).clip(0)


def _sites(lon, lat, names):
    return site_coords(lon, lat) | ({"site_name": ("site", np.array(names, object))} if names else {})


def hazard(lon, lat, names=None, frequencies=(0.21, 1.1, 7.2), levels=20):
    """The 475-year value is median() over the frequency's fourth root, and the 2475-year value is 1.5 times that."""
    maps = median(lon, lat)[:, None, None] / np.array(frequencies)[:, None] ** 0.25 * [1, 1.5]
    at = np.geomspace(1, 200, levels)
    poe = np.minimum(0.1 * (at / maps[..., :1]) ** (np.log(0.2) / np.log(1.5)), 0.9)
    arrays = {
        "poe": poe,
        "uniform_hazard": maps,
        "map_flag": np.zeros(maps.shape, np.int8),
        "uniform_hazard_by_floor": maps[..., None] * [0.8, 0.5],
    }
    coords = _sites(lon, lat, names) | return_period_coords(np.array([0.1, 0.02]), 50) | {"min_intensity": [6.0, 7.0]}
    imts = [Imt(f"DUR({frequency})", "s", frequency) for frequency in frequencies]
    result = assemble(imts, np.tile(at, (len(imts), 1)), arrays, coords)
    result["outside_share"] = xr.zeros_like(result["uniform_hazard"]) + xr.where(result["lat"] > 35, 0.8, 0.1)
    result["outside_share"].attrs = {"units": "1"}
    return result.assign_attrs(ATTRS, models="NovikovaTrifunac1994 Eq. 3.2", min_intensity=5.0)


def conditional(lon, lat, names=None):
    """Lognormal durations about median() given PGA at 475 years; twice that for SA(1.0), and 1.25 times at 2475."""
    coords = _sites(lon, lat, names) | {
        "imt": ["PGA", "SA(1.0)"],
        "imt_units": ("imt", ["g", "g"]),
        "return_period": [475.0, 2475.0],
        "region": ["all", "Active Shallow Crust", "Subduction Interface"],
        "quantile": [0.16, 0.5, 0.84],
        "duration": np.append(0, np.geomspace(0.1, 1000, 100)),
    }
    result = xr.Dataset(coords=coords)

    def along(dim, values):
        return xr.DataArray(np.array(values), dims=dim)

    middle = along("site", median(lon, lat)) * along("imt", [1, 2]) * along("return_period", [1, 1.25])
    result["level"] = 0 * middle + along("imt", [0.3, 0.2]) * along("return_period", [1, 2])
    result["map_flag"] = (0 * middle).astype(np.int8)
    middle = middle * along("region", [1, 1, 1])
    result["share"] = 0 * middle + along("region", [1, 0.75, 0.25])
    result["mean_magnitude"] = 0 * middle + 7
    result["mean_distance"] = 3 * middle
    result["outside_share"] = 0 * middle + along("site", np.where(lat > 35, 0.8, 0.1))
    result["percentile"] = middle * along("quantile", np.exp(SIGMA * stats.norm.ppf([0.16, 0.5, 0.84])))
    cdf = stats.lognorm.cdf(result["duration"].values / middle.values[..., None], SIGMA)
    result["cdf"] = (*middle.dims, "duration"), cdf
    stated = {"given": "PGA, SA(1.0)", "duration_measure": "RSD575", "correlation": np.array([-0.4, -0.1])}
    stated["correlation_by_region"] = "All, AfshariStewart2016, PGA: -0.4; All, AfshariStewart2016, SA(1.0): -0.1"
    return result.assign_attrs(ATTRS, models="AfshariStewart2016", amplitude_models="BooreEtAl2014", **stated)
