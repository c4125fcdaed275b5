"""Maps for a GIS: GeoJSON points, and NetCDF on a regular grid of longitude and latitude."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from hazdur.base.grid import SiteGrid
from hazdur.hazard.maps import FLAGS
from hazdur.hazard.result import layers
from hazdur.io.export import file_stem

_WGS84 = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "crs_wkt": 'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],'
    'UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]',
}


def _maps(result: xr.Dataset) -> dict[str, tuple[np.ndarray, np.ndarray, dict[str, str]]]:
    """Values, flags and attributes of each mean map, under a name such as DUR_1.1_475y."""
    return {
        f"{file_stem(layer.imt.name)}_{period:g}y": (
            layer.data["uniform_hazard"].values[:, p],
            layer.data["map_flag"].values[:, p],
            {"units": layer.imt.units, "long_name": f"{layer.title}, {period:g}-year return period"},
        )
        for layer in layers(result)
        for p, period in enumerate(result["return_period"].values)
    }


def write_geojson(result: xr.Dataset, path: Path) -> None:
    """A point per site, with a property per map and a "flags" text that names any map not within the levels."""
    maps = _maps(result)
    values, flags = map(np.column_stack, zip(*(entry[:2] for entry in maps.values()), strict=True))
    about = {name: np.asarray(value).tolist() for name, value in result.attrs.items()}
    about["units"] = {name: entry[2]["units"] for name, entry in maps.items()}
    feature = '{"type":"Feature","geometry":{"type":"Point","coordinates":[%.5f,%.5f]},"properties":{"site":%d,'
    feature += "".join(f'"{name}":%.5g,' for name in maps) + '"flags":"%s"}}'
    with path.open("w", encoding="utf-8") as file:
        file.write(f'{{"type":"FeatureCollection","hazdur":{json.dumps(about)},"features":[')
        for site, point in enumerate(zip(result["lon"].values.tolist(), result["lat"].values.tolist(), strict=True)):
            noted = " ".join(
                f"{name}:{FLAGS[flag]}" for name, flag in zip(maps, flags[site].tolist(), strict=True) if flag
            )
            text = feature % (*point, site, *values[site].tolist(), noted)
            file.write(("," if site else "") + "\n" + text.replace('":nan,', '":null,'))
        file.write("\n]}\n")


def gridded(result: xr.Dataset) -> xr.Dataset | None:
    """The mean maps as two-dimensional variables on (lat, lon); None if the sites are not a grid."""
    grid = SiteGrid.of(result["lon"].values, result["lat"].values)
    if grid is None:
        return None
    coords = {
        "lat": ("lat", grid.lat, {"units": "degrees_north", "standard_name": "latitude", "axis": "Y"}),
        "lon": ("lon", grid.lon, {"units": "degrees_east", "standard_name": "longitude", "axis": "X"}),
    }
    variables = {
        name.replace(".", "p"): (("lat", "lon"), grid.fill(values), {**attrs, "grid_mapping": "crs"})
        for name, (values, _, attrs) in _maps(result).items()
    }
    return xr.Dataset(variables, coords, result.attrs).assign(crs=((), np.int32(0), _WGS84))
