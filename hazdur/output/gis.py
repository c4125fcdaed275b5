"""Maps for a GIS: GeoJSON points, and NetCDF on a regular grid of longitude and latitude."""

import json
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hazdur.output.grid import SiteGrid
from hazdur.output.kind import Writers
from hazdur.output.map_layer import MapLayer
from hazdur.output.netcdf import write_result
from hazdur.output.sites import Sites

_WGS84 = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "crs_wkt": 'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],'
    'UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]',
}


def gis_files(result: xr.Dataset, maps: Sequence[MapLayer], stem: str) -> Writers:
    """The GeoJSON file of some maps, and a raster of them if the sites form a grid."""
    files: Writers = {f"{stem}.geojson": partial(_write_geojson, result, maps)}
    if grid := SiteGrid.of(result["lon"].values, result["lat"].values):
        files[f"{stem}_grid.nc"] = lambda path: write_result(_gridded(result, maps, grid), path)
    return files


def _write_geojson(result: xr.Dataset, maps: Sequence[MapLayer], path: Path) -> None:
    """A point per site, with its name, a property per map, and a "flags" text that names any map with a flag."""
    sites = Sites.of(result)
    columns = {layer.key: layer.values for layer in maps} | ({} if sites.vs30 is None else {"vs30": sites.vs30})
    values = np.column_stack(list(columns.values()))
    numbers = "".join(f'"{key}":%.5g,' for key in columns)
    flagged = [(layer, layer.flags.tolist()) for layer in maps if layer.flags is not None]
    is_named = any(sites.names)
    about = {name: _plain(value) for name, value in result.attrs.items()}
    about["units"] = {layer.key: layer.units for layer in maps}
    about["layers"] = {layer.key: layer.title for layer in maps}
    with path.open("w", encoding="utf-8") as file:
        file.write(f'{{"type":"FeatureCollection","hazdur":{json.dumps(about)},"features":[')
        for k in range(len(sites)):
            point = f'{{"type":"Point","coordinates":[{sites.lon[k]:.5f},{sites.lat[k]:.5f}]}}'
            mapped = (numbers % tuple(values[k].tolist())).replace('":nan,', '":null,').replace('":inf,', '":null,')
            noted = " ".join(f"{layer.key}:{layer.flag_names[flags[k]]}" for layer, flags in flagged if flags[k])
            name = f',"site_name":{json.dumps(sites.names[k], ensure_ascii=False)}' if is_named else ""
            properties = f'{{"site":{sites.number[k]},{mapped}"flags":"{noted}"{name}}}'
            file.write(f'{"," if k else ""}\n{{"type":"Feature","geometry":{point},"properties":{properties}}}')
        file.write("\n]}\n")


def _plain(value: Any) -> Any:
    """An attribute as JSON can hold it, with null for NaN."""
    plain = np.asarray(value).tolist()
    if isinstance(plain, list):
        return [_plain(item) for item in plain]
    return None if isinstance(plain, float) and not np.isfinite(plain) else plain


def _gridded(result: xr.Dataset, maps: Sequence[MapLayer], grid: SiteGrid) -> xr.Dataset:
    """The maps as two-dimensional variables on (lat, lon)."""
    coords = {
        "lat": ("lat", grid.lat, {"units": "degrees_north", "standard_name": "latitude", "axis": "Y"}),
        "lon": ("lon", grid.lon, {"units": "degrees_east", "standard_name": "longitude", "axis": "X"}),
    }
    variables = {}
    for layer in maps:
        attrs = {"units": layer.units} if layer.units else {}
        attrs |= {"long_name": layer.title, "grid_mapping": "crs"}
        name = re.sub(r"[^A-Za-z0-9_]", "_", layer.key.replace(".", "p"))
        variables[name] = ("lat", "lon"), grid.fill(layer.values), attrs
    return xr.Dataset(variables, coords, result.attrs).assign(crs=((), np.int32(0), _WGS84))
