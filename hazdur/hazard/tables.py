"""A hazard result as CSV tables. New columns go at the end, as programs read the first ones by position."""

import csv
import io
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from hazdur.base.names import display_name
from hazdur.hazard.result import MeasureHazard, layers
from hazdur.output.facts import table_labels
from hazdur.output.sites import Sites
from hazdur.output.tables import inert
from hazdur.results.maps import VARIANTS
from hazdur.sums.maps import FLAGS

_ROWS_AT_ONCE = 10_000


def map_columns(layer: MeasureHazard) -> dict[str, xr.DataArray]:
    """A measure's maps over (site, return_period): the mean, any quantiles, floors and fractiles, and outside_share."""
    columns = {"value": layer.data["uniform_hazard"]}
    for variable, dim, _ in VARIANTS.values():
        if variable in layer.data:
            maps = layer.data[variable]
            columns |= {f"{dim}_{label:g}": maps.isel({dim: k}) for k, label in enumerate(maps[dim].values)}
    if "outside_share" in layer.data:
        columns["outside_share"] = layer.data["outside_share"]
    return columns


def write_maps(result: xr.Dataset, path: Path) -> None:
    """One row per measure, return period and site."""
    sites = Sites.of(result).table().reset_index()
    first = [name for name in ("site", "site_name", "lon", "lat") if name in sites]
    starts = [_cells(row) for row in sites[first].itertuples(index=False)]
    soil = [f",{vs30:.6g}" for vs30 in sites["vs30"]] if "vs30" in sites else [""] * len(starts)
    labels = table_labels(result)
    with path.open("w", encoding="utf-8", newline="") as file:
        for layer in layers(result):
            columns, imt = map_columns(layer), layer.imt
            if not file.tell():
                header = [*first, "imt", "frequency", "return_period", "units", "flag", *columns]
                file.write(",".join([*header, *sites.columns.intersection(["vs30"]), "measure", *labels]) + "\n")
            end = _cells([display_name(imt.name), *labels.values()])
            numbers = ",%.6g" * len(columns)
            for p, period in enumerate(result["return_period"].values):
                about = f'"{imt.name}",{imt.frequency or ""},{period:g},{imt.units}'
                flags = layer.data["map_flag"].values[:, p].tolist()
                values = zip(*(maps.values[:, p].tolist() for maps in columns.values()), strict=True)
                file.writelines(
                    f"{start},{about},{FLAGS[flag]}{numbers % own}{vs30},{end}\n"
                    for start, flag, own, vs30 in zip(starts, flags, values, soil, strict=True)
                )


def write_bare_curves(layer: MeasureHazard, path: Path) -> None:
    """A row per site: its number and place, and then nothing but a column of probabilities per level."""
    poe = layer.data["poe"].dropna("level", how="all")
    sites = Sites.of(layer.data)
    starts = (f"{n},{x:.5f},{y:.5f}".encode() for n, x, y in zip(sites.number, sites.lon, sites.lat, strict=True))
    with path.open("wb") as file:
        file.write(",".join(["site", "lon", "lat", *_level_names(poe["level"].values)]).encode() + b"\n")
        file.writelines(start + row + b"\n" for start, row in zip(starts, _rows(poe.values), strict=True))


def write_curves(result: xr.Dataset, path: Path) -> None:
    """Every curve, a row per measure and site, which says what it is. A level that a measure lacks is empty."""
    sites = Sites.of(result).table().reset_index()
    starts = [_cells(row).encode() for row in sites.itertuples(index=False)]
    labels = table_labels(result) | {"investigation_time": result.attrs["investigation_time"]}
    curves = [(layer.imt, layer.data["poe"].dropna("level", how="all")) for layer in layers(result)]
    levels = np.unique(np.concatenate([poe["level"].values for _, poe in curves]))
    with path.open("wb") as file:
        file.write(",".join([*sites, "measure", "units", *labels, *_level_names(levels)]).encode() + b"\n")
        for imt, poe in curves:
            about = b"," + _cells([display_name(imt.name), imt.units, *labels.values()]).encode()
            rows = _rows(poe.values, np.isin(levels, poe["level"].values))
            file.writelines(start + about + row + b"\n" for start, row in zip(starts, rows, strict=True))


def _level_names(levels: np.ndarray) -> list[str]:
    return [f"poe_{level:.6g}" for level in levels]


def _cells(values: Sequence[object]) -> str:
    """Part of a row, quoted where it must be."""
    line = io.StringIO()
    csv.writer(line).writerow(f"{value:.8g}" if isinstance(value, float) else inert(value) for value in values)
    return line.getvalue().removesuffix("\r\n")


def _rows(poe: np.ndarray, filled: np.ndarray | None = None) -> Iterator[bytes]:
    """Each site's probabilities, a comma before each, in the columns that are `filled`."""
    filled = np.ones(poe.shape[1], bool) if filled is None else filled
    widths = np.where(filled, 12, 1)
    is_value = np.repeat(filled, widths)
    for first in range(0, len(poe), _ROWS_AT_ONCE):
        cells = _scientific(poe[first : first + _ROWS_AT_ONCE])
        text = np.full((len(cells), widths.sum()), ord(","), np.uint8)
        text[:, is_value] = cells.reshape(len(cells), -1)
        yield from (row.tobytes() for row in text)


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
