"""Which files make up each kind of result."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from hazdur.base.grid import SiteGrid
from hazdur.design import tables
from hazdur.design.cases import cases
from hazdur.hazard import tables as hazard_tables
from hazdur.hazard.result import layers
from hazdur.output import gis
from hazdur.output.map_layer import MapLayer, chosen
from hazdur.output.netcdf import write_result
from hazdur.output.sites import Sites
from hazdur.output.tables import write_csv
from hazdur.output.words import file_stem
from hazdur.results.kinds import kind_of
from hazdur.results.maps import VARIANTS, map_layers
from hazdur.sampling import tables as draws

Writers = dict[str, Callable[[Path], None]]  # by file name
Figures = dict[str, dict[str, Any]]  # the arguments of `hazdur.plots.plot`, by file name
_MOST_CDF_SITES = 100  # conditional_cdf.csv has 322 rows for each site, region and channel
_MOST_SPECTRUM_SITES = 2000


def data_files(result: xr.Dataset) -> Writers:
    """The NetCDF, CSV and GIS files."""
    kind = kind_of(result)
    files: Writers = {f"{kind}.nc": partial(write_result, result)}
    if kind == "hazard":
        files["maps.csv"] = partial(hazard_tables.write_maps, result)
        files |= _gis_files(result, "maps")
        files["hazard_curves.csv"] = partial(hazard_tables.write_curves, result)
        for layer in layers(result):
            files[f"curves_{file_stem(layer.imt.name)}.csv"] = partial(hazard_tables.write_bare_curves, layer)
    elif kind == "conditional":
        files["conditional.csv"] = partial(_table, tables.percentile_table, result)
        files |= _gis_files(result, "conditional")
        for name in ("cdf", "draws", "joint_rate"):
            if name in result and (name != "cdf" or result.sizes["site"] <= _MOST_CDF_SITES):
                table = partial(tables.variable_table, name=name)
                files[f"conditional_{name}.csv"] = partial(_table, table, result)
        if "spectrum_median" in result and result.sizes["site"] <= _MOST_SPECTRUM_SITES:
            files["conditional_spectrum.csv"] = partial(_table, tables.spectrum_table, result)
        if "percentile_by_option" in result and result.sizes["site"] <= _MOST_CDF_SITES:
            files["conditional_choices.csv"] = partial(_table, tables.choice_table, result)
    elif kind == "disaggregation":
        files["disaggregation.csv"] = partial(_table, tables.disaggregation_table, result)
        files |= _gis_files(result, "disaggregation")
    elif _is_scenario(result):
        files["fields.csv"] = partial(_table, draws.percentile_table, result)
    return files


def _table(make: Callable[[xr.Dataset], Any], result: xr.Dataset, path: Path) -> None:
    write_csv(make(result), path)


def _gis_files(result: xr.Dataset, stem: str) -> Writers:
    maps = map_layers(result)
    files: Writers = {f"{stem}.geojson": partial(gis.write_geojson, result, maps)}
    if grid := SiteGrid.of(result["lon"].values, result["lat"].values):
        files[f"{stem}_grid.nc"] = lambda path: write_result(gis.gridded(result, maps, grid), path)
    return files


def _is_scenario(result: xr.Dataset) -> bool:
    return str(result.attrs.get("calculation_mode")).startswith("scenario")


def figure_files(result: xr.Dataset) -> Figures:
    """The figures that are drawn unasked; `hazdur plot` draws any other."""
    kind = kind_of(result)
    if kind == "fields":
        return (
            {"scenario_map.png": {"figure": "maps"}, "fan_chart.png": {"figure": "fan"}} if _is_scenario(result) else {}
        )
    of_kind = {"hazard": _hazard_figures, "conditional": _conditional_figures, "disaggregation": _disagg_figures}
    return of_kind[kind](result, map_layers(result), Sites.of(result))


def _hazard_figures(result: xr.Dataset, maps: list[MapLayer], sites: Sites) -> Figures:
    figures: Figures = {}
    variants = [tag for tag in VARIANTS if any(tag in layer.tags for layer in maps)]
    for period in result["return_period"].values.tolist():
        figures[f"map_{period:g}y.png"] = {"figure": "map", "return_period": period}
        if len(layers(result)) > 1:
            figures[f"maps_{period:g}y.png"] = {"figure": "maps", "return_period": period}
        if not sites.are_few:
            figures |= {f"{tag}s_{period:g}y.png": {"figure": f"{tag}s", "return_period": period} for tag in variants}
    if sites.are_few:
        figures |= {f"{tag}s.png": {"figure": f"{tag}s"} for tag in variants}
    figures["curves.png"] = {"figure": "curves"}
    if "frequency" in result.dims:
        figures["spectra.png"] = {"figure": "spectra"}
    return figures


def _conditional_figures(result: xr.Dataset, _: list[MapLayer], sites: Sites) -> Figures:
    figures: Figures = {}
    found = cases(result)
    for case in found:
        choice = {"given": case.given, "return_period": case.return_period}
        if len(sites) > 1:
            figures[f"design_map_{case.stem}.png"] = {"figure": "map", **choice}
        if not sites.are_few:
            figures[f"design_maps_{case.stem}.png"] = {"figure": "maps", **choice}
        if not sites.are_few and "percentile_fractile" in result:
            figures[f"design_fractiles_{case.stem}.png"] = {"figure": "fractiles", **choice}
        for number in sites.number.tolist() if sites.are_few and "percentile_by_option" in result else ():
            figures[f"tornado_site_{number}_{case.stem}.png"] = {"figure": "tornado", "site": number, **choice}
    if not sites.are_few:
        return figures
    further = result["measure"].values[1:].tolist() if "measure" in result.dims else []
    for number in sites.number.tolist():
        for ending, choice in [("", {}), *((f"_{name}", {"imt": name}) for name in further)]:
            figures[f"conditional_site_{number}{ending}.png"] = {"figure": "distribution", "site": number, **choice}
            if "joint_rate" in result:
                figures[f"joint_site_{number}{ending}.png"] = {"figure": "joint", "site": number, **choice}
        if "spectrum_median" in result:
            figures[f"spectrum_site_{number}.png"] = {"figure": "spectrum", "site": number}
    return figures


def _disagg_figures(_: xr.Dataset, maps: list[MapLayer], sites: Sites) -> Figures:
    figures: Figures = {} if sites.are_few else {"disaggregation_maps.png": {"figure": "maps"}}
    for number in sites.number[list(sites.notable(chosen(maps).values))].tolist():
        figures[f"disaggregation_site_{number}.png"] = {"figure": "disaggregation", "site": number}
    return figures
