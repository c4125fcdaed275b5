"""A hazard result as CSV tables."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.hazard.maps import FLAGS
from hazdur.hazard.result import Layer, layers
from hazdur.io.export import csv_text, file_stem

_EXTRA_MAPS = {"quantile": "quantile", "by_floor": "min_intensity", "fractile": "fractile"}
_ROWS_AT_ONCE = 10_000


def map_columns(layer: Layer) -> dict[str, xr.DataArray]:
    """A measure's maps over (site, return_period): the mean, then any quantiles, floors and fractiles."""
    columns = {"value": layer.data["uniform_hazard"]}
    for suffix, dim in _EXTRA_MAPS.items():
        if f"uniform_hazard_{suffix}" in layer.data:
            maps = layer.data[f"uniform_hazard_{suffix}"]
            columns |= {f"{dim}_{label:g}": maps.isel({dim: k}) for k, label in enumerate(maps[dim].values)}
    return columns


def write_maps(result: xr.Dataset, path: Path) -> None:
    """One row per measure, return period and site."""
    sites = pd.DataFrame({name: result[name].values for name in ("site", "site_name", "lon", "lat") if name in result})
    header, *starts = csv_text(sites.replace(r"\s", " ", regex=True)).splitlines()
    with path.open("w", encoding="utf-8", newline="") as file:
        for layer in layers(result):
            columns, imt = map_columns(layer), layer.imt
            if not file.tell():
                file.write(",".join([header, "imt,frequency,return_period,units,flag", *columns]) + "\n")
            for p, period in enumerate(result["return_period"].values):
                row = f'%s,"{imt.name}",{imt.frequency or ""},{period:g},{imt.units},%s' + ",%.6g" * len(columns) + "\n"
                flags = [FLAGS[flag] for flag in layer.data["map_flag"].values[:, p].tolist()]
                values = (maps.values[:, p].tolist() for maps in columns.values())
                file.writelines(row % cells for cells in zip(starts, flags, *values, strict=True))


def _scientific(values: np.ndarray) -> np.ndarray:
    """Probabilities as the bytes of ",d.ddddde-dd", along a new last axis; far quicker than formatting each."""
    values = np.where(values < 1e-90, 0, values.astype(float))
    exponent = np.floor(np.log10(np.where(values > 0, values, 1) * (1 + 5e-7))).astype(np.int32)
    digits = np.minimum(np.round(values * 10.0 ** np.arange(5, 100).take(-exponent)), 999_999).astype(np.int32)
    text = np.empty((*values.shape, 12), np.uint8)
    text[:] = np.frombuffer(b",0.00000e-00", np.uint8)
    for number, places in ((digits, (7, 6, 5, 4, 3, 1)), (-exponent, (11, 10))):
        for place in places:
            number, digit = np.divmod(number, 10)
            text[..., place] += digit.astype(np.uint8)
    return text


def write_curves(result: xr.Dataset, folder: Path) -> None:
    """A file per measure: a row per site, and a column of probabilities per level."""
    starts = [
        f"{n},{x:.5f},{y:.5f}".encode()
        for n, (x, y) in enumerate(zip(result["lon"].values, result["lat"].values, strict=True))
    ]
    for layer in layers(result):
        poe = layer.data["poe"].dropna("level", how="all")
        with (folder / f"curves_{file_stem(layer.imt.name)}.csv").open("wb") as file:
            file.write(
                ",".join(["site", "lon", "lat", *(f"poe_{level:.6g}" for level in poe["level"].values)]).encode()
            )
            for first in range(0, len(starts), _ROWS_AT_ONCE):
                cells = _scientific(poe.values[first : first + _ROWS_AT_ONCE])
                file.writelines(
                    b"\n" + start + row.tobytes() for start, row in zip(starts[first:], cells, strict=False)
                )
            file.write(b"\n")
