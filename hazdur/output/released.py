"""The files that the first release, which kept no record of them, wrote beside a result. These names are frozen."""

from collections.abc import Callable
from pathlib import Path

import xarray as xr

from hazdur.base.errors import HazdurError
from hazdur.hazard.result import layers
from hazdur.output.netcdf import open_result
from hazdur.output.words import file_stem


def released_files(folder: Path, kind: str) -> list[str]:
    """The exact names that a first-release result of the command `kind` implies; none if the folder has no such."""
    names = []
    for file, implied in _IMPLIED[kind].items():
        try:
            result = open_result(folder / file)
            if "history" not in result.attrs:  # which every later file has
                names += [file, *implied(result, folder)]
        except (HazdurError, LookupError):
            continue
    return names


def _of_hazard(result: xr.Dataset, folder: Path) -> list[str]:
    found = layers(result)
    names = ["maps.csv", "maps.geojson", "curves.png"]
    names += [f"curves_{file_stem(layer.imt.name)}.csv" for layer in found]
    for period in result["return_period"].values:
        names.append(f"map_{period:g}y.png")
        if len(found) > 1:
            names.append(f"maps_{period:g}y.png")
    if "frequency" in result.dims:
        names.append("spectra.png")
    if _is_grid_of(result, folder / "maps_grid.nc"):
        names.append("maps_grid.nc")
    return names


def _is_grid_of(result: xr.Dataset, file: Path) -> bool:
    try:
        return bool(open_result(file).attrs["input_checksum"] == result.attrs["input_checksum"])
    except (HazdurError, LookupError):
        return False


def _of_fields(result: xr.Dataset, _: Path) -> list[str]:
    is_scenario = result.attrs["calculation_mode"] == "scenario"
    return ["fields.csv", "scenario_map.png", "fan_chart.png"] if is_scenario else []


def _of_disaggregation(result: xr.Dataset, _: Path) -> list[str]:
    return ["disaggregation.csv", *(f"disaggregation_site_{site}.png" for site in result["site"].values)]


def _of_conditional(result: xr.Dataset, _: Path) -> list[str]:
    names = ["conditional.csv"]
    names += [f"conditional_{name}.csv" for name in ("cdf", "draws", "joint_rate") if name in result]
    names += [f"conditional_site_{site}.png" for site in result["site"].values]
    if "joint_rate" in result:
        names += [f"joint_site_{site}.png" for site in result["site"].values]
    return names


_IMPLIED: dict[str, dict[str, Callable[[xr.Dataset, Path], list[str]]]] = {
    "run": {"hazard.nc": _of_hazard, "fields.nc": _of_fields},
    "disagg": {"disaggregation.nc": _of_disaggregation},
    "conditional": {"conditional.nc": _of_conditional},
}
