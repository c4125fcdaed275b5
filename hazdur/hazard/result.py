"""A hazard result: its variables, as in hazard.nc, and the maps, charts and tables that are made from them.

docs/output-formats.md describes the files. A new column goes at the end, as programs read the first ones by position.
"""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.names import display_name
from hazdur.calculator.labels import Imt
from hazdur.hazard.answer import hazard_answer
from hazdur.output.captions import Caption, caption_of
from hazdur.output.charts import Chart, Series
from hazdur.output.facts import table_labels
from hazdur.output.gis import gis_files
from hazdur.output.kind import Choices, Printed, ResultKind, Writers
from hazdur.output.map_layer import FRACTILE_WORDS, OUTSIDE_HEADING, MapLayer, narrowed, outside_share
from hazdur.output.sites import Sites
from hazdur.output.tables import inert
from hazdur.output.words import capitalised, file_stem, floor_words, measure_words, period_ending, with_units
from hazdur.sums.maps import FLAGS, default_channel

# Measures fall into three families. The first one present has the plain variable names; the others take a prefix.
_FAMILIES = ("spectral", "broadband", "amplitude")
# For each array: its dimensions after site and measure, and what it is.
_ARRAYS: Mapping[str, tuple[tuple[str, ...], str]] = {
    "poe": (("level",), "mean probability of exceedance in the investigation time"),
    "poe_quantile": (("level", "quantile"), "logic-tree quantile of the probability of exceedance"),
    "uniform_hazard": (("return_period",), "value on the mean hazard curve"),
    "map_flag": (("return_period",), "where uniform_hazard lies among the levels"),
    "outside_share": (("return_period",), "share of the rate at uniform_hazard that is from outside the models' data"),
    "uniform_hazard_quantile": (("return_period", "quantile"), "value on a logic-tree quantile curve"),
    "map_flag_quantile": (("return_period", "quantile"), "where uniform_hazard_quantile lies among the levels"),
    "uniform_hazard_by_floor": (("return_period", "min_intensity"), "value on the mean curve under another floor"),
    "map_flag_by_floor": (("return_period", "min_intensity"), "where uniform_hazard_by_floor lies among the levels"),
    "uniform_hazard_fractile": (("return_period", "fractile"), "fractile of uniform_hazard over coefficient draws"),
}
# The other maps of a measure: the variable, its dimension, and the words for one of them.
VARIANTS = {
    "quantile": ("uniform_hazard_quantile", "quantile", "logic-tree quantile {:g}"),
    "floor": ("uniform_hazard_by_floor", "min_intensity", "floor at intensity {:g}"),
    "fractile": ("uniform_hazard_fractile", "fractile", FRACTILE_WORDS),
}
_ROWS_AT_ONCE = 10_000


def _family(imt: Imt) -> str:
    return "spectral" if imt.frequency else "broadband" if imt.units == "s" else "amplitude"


def assemble(
    imts: Sequence[Imt], levels: np.ndarray, arrays: Mapping[str, np.ndarray], coords: Mapping[str, Any]
) -> xr.Dataset:
    """Label arrays of shape (sites, measures, ...). Where measures have different levels, the gaps are NaN."""
    result = xr.Dataset(coords=coords)
    present = [family for family in _FAMILIES if family in map(_family, imts)]
    for family in present:
        prefix = "" if family == present[0] else f"{family}_"
        rows = sorted((m for m, imt in enumerate(imts) if _family(imt) == family), key=lambda m: imts[m].frequency or 0)
        axis = "frequency" if family == "spectral" else f"{prefix}imt"
        level = prefix + ("level" if family == "amplitude" else "duration")
        kinds = {imts[m].units for m in rows}
        units = {"units": kinds.pop()} if len(kinds) == 1 else {}
        union = np.unique(levels[rows])
        result.coords[level] = level, union, units
        if family == "spectral":
            result.coords[axis] = axis, [imts[m].frequency for m in rows], {"units": "Hz"}
        else:
            result.coords[axis] = [imts[m].name for m in rows]
            result.coords[f"{axis}_units"] = axis, [imts[m].units for m in rows]
        for name, values in arrays.items():
            dims, meaning = _ARRAYS[name]
            attrs: dict[str, Any] = {"long_name": meaning, **units}
            if dims[0] == "level":
                attrs["units"] = "1"
                of_family = np.full((len(values), len(rows), len(union), *values.shape[3:]), np.nan, values.dtype)
                for k, m in enumerate(rows):
                    of_family[:, k, np.searchsorted(union, levels[m])] = values[:, m]
            else:
                of_family = values[:, rows]
            if name == "outside_share":
                attrs["units"] = "1"
            if name.startswith("map_flag"):
                attrs = {"long_name": meaning, "flag_values": np.arange(len(FLAGS), dtype=np.int8)}
                attrs["flag_meanings"] = " ".join(FLAGS)
            result[prefix + name] = (
                ("site", axis, *(level if dim == "level" else dim for dim in dims)),
                of_family,
                attrs,
            )
    return result


@dataclass(frozen=True)
class MeasureHazard:
    """The variables of one measure in a result, under their plain names, with "level" for its levels."""

    imt: Imt
    data: xr.Dataset


def split_measures(result: xr.Dataset) -> list[MeasureHazard]:
    """Every measure in a result, whichever family it is stored in."""
    measures = []
    for prefix in ("", *(f"{family}_" for family in _FAMILIES)):
        names = {prefix + name: name for name in _ARRAYS if prefix + name in result}
        if not names:
            continue
        family = result[list(names)].rename(names)
        axis = family[next(iter(names.values()))].dims[1]
        if "poe" in family and family["poe"].dims[2] != "level":
            family = family.rename({family["poe"].dims[2]: "level"})
        for index, label in enumerate(family[axis].values.tolist()):
            if axis == "frequency":
                imt = Imt(f"DUR({label})", "s", label)
            else:
                imt = Imt(label, str(family[f"{axis}_units"].values[index]))
            measures.append(MeasureHazard(imt, family.isel({axis: index})))
    return measures


def _map_layers(result: xr.Dataset) -> list[MapLayer]:
    return [layer for measure in split_measures(result) for layer in _measure_layers(measure, result)]


def _measure_layers(measure: MeasureHazard, result: xr.Dataset) -> Iterator[MapLayer]:
    data, imt = measure.data, measure.imt
    label = capitalised(measure_words(imt.name))
    rare = "the floor is reached" if floor_words(result.attrs) else "any such shaking comes"
    for p, period in enumerate(data["return_period"].values.tolist()):
        outside = outside_share(data.isel(return_period=p))
        ending = period_ending(period)
        mean = MapLayer(
            key=f"{file_stem(imt.name)}_{period:g}y",
            title=label + ending,
            heading=label,
            label=label,
            units=imt.units,
            values=data["uniform_hazard"].values[:, p],
            tags={"imt": imt.name, "frequency": imt.frequency, "return_period": period},
            outside=outside,
            flags=data["map_flag"].values[:, p],
            flag_names=FLAGS,
            zero=f"0: {rare} less often than the return period",
            missing="far above the last level",
            ending=ending,
        )
        yield mean
        for tag, (variable, dim, words) in VARIANTS.items():
            if variable not in data:
                continue
            for k, value in enumerate(data[dim].values.tolist()):
                yield replace(
                    mean,
                    key=f"{mean.key}_{dim}_{value:g}",
                    title=f"{mean.title}, {words.format(value)}",
                    heading=capitalised(words.format(value)),
                    ending=f"{ending}, {words.format(value)}",
                    values=data[variable].values[:, p, k],
                    tags=mean.tags | {tag: value},
                    outside=None,  # it is known for the mean alone
                    flags=None,
                )
        if outside is not None:
            yield MapLayer(
                key=f"{mean.key}_outside_share",
                title=f"{OUTSIDE_HEADING}: {measure_words(imt.name)}{ending}",
                heading=OUTSIDE_HEADING,
                label="Share of the hazard",
                units="1",
                values=outside,
                quantity="outside-share",
                tags=mean.tags,
                ending=ending,
            )


def _charts(result: xr.Dataset) -> Iterator[Chart]:
    marks = return_period_marks(result)
    chance = f"Probability of exceedance in {result.attrs['investigation_time']:g} years"
    for measure in split_measures(result):
        poe = measure.data["poe"]
        used = np.isfinite(poe.values).any(axis=0)
        mean = Series("mean", poe["level"].values[used], poe.values[:, used])
        label = with_units(capitalised(measure_words(measure.imt.name)), measure.imt.units)
        maps = [layer for layer in _measure_layers(measure, result) if layer.flags is not None]
        yield Chart("curve", "Mean hazard curve", label, chance, [mean], {"imt": measure.imt.name}, marks, marked=maps)


def return_period_marks(result: xr.Dataset) -> dict[str, float]:
    """The probability of exceedance of each map, under the words for its return period."""
    periods, targets = result["return_period"].values.tolist(), result["target_poe"].values.tolist()
    return {f"{period:g} years": target for period, target in zip(periods, targets, strict=True)}


def _table_columns(maps: Sequence[MapLayer], layer: MapLayer) -> list[MapLayer]:
    """One measure at each return period: its mean, its first and last fractile, and its share from outside the data."""
    fractiles = [other.tags["fractile"] for other in maps if "fractile" in other.tags]
    band = fractiles[:1] + fractiles[-1:]
    columns = []
    for other in narrowed(maps, imt=layer.tags["imt"]):
        years = f"{other.tags['return_period']:g} years"
        if other.flags is not None:
            columns.append(replace(other, heading=years))
        elif other.is_share:
            columns.append(replace(other, heading=f"{years}: outside the models' data"))
        elif other.key == layer.key or other.tags.get("fractile", -1) in band:
            columns.append(replace(other, heading=f"{years}, {other.heading.lower()}"))
    return columns


def _has_duration(result: xr.Dataset) -> bool:
    return any(measure.imt.units == "s" for measure in split_measures(result))


def _caption(result: xr.Dataset, layer: MapLayer, sites: Sites | None) -> Caption:
    """It names the job's floor, unless the layer's title names another."""
    caption = caption_of(result, sites, is_duration_hazard=_has_duration(result))
    return replace(caption, floor="") if "floor" in layer.tags else caption


def _meaning(result: xr.Dataset) -> tuple[str, str]:
    floor = floor_words(result.attrs)
    counted = f"Only shaking with {floor} counts." if floor else "Shaking of any strength counts."
    does = f"At each site, the value that is exceeded once in the return period, on the mean curve. {counted}"
    does_not = (
        "A duration here is not the duration of the design shaking, and must not be paired with an amplitude of "
        "the same return period: long durations come mostly from weak, distant shaking, and depend on the floor. "
        "For design, use hazdur conditional. Neighbouring values do not come from one earthquake."
    )
    if not _has_duration(result):
        does_not = "Neighbouring values do not come from one earthquake, and none says how long the shaking lasts."
    return does, does_not


def _data_files(result: xr.Dataset) -> Writers:
    files: Writers = {"maps.csv": partial(_write_maps, result)}
    files |= gis_files(result, HAZARD.map_layers(result), "maps")
    files["hazard_curves.csv"] = partial(_write_curves, result)
    for measure in split_measures(result):
        files[f"curves_{file_stem(measure.imt.name)}.csv"] = partial(_write_bare_curves, measure)
    return files


def _default_figures(result: xr.Dataset) -> dict[str, Choices]:
    maps, sites = _map_layers(result), Sites.of(result)
    figures: dict[str, Choices] = {}
    variants = [tag for tag in VARIANTS if any(tag in layer.tags for layer in maps)]
    for period in result["return_period"].values.tolist():
        figures[f"map_{period:g}y.png"] = {"figure": "map", "return_period": period}
        if len(split_measures(result)) > 1:
            figures[f"maps_{period:g}y.png"] = {"figure": "maps", "return_period": period}
        if not sites.are_few:
            figures |= {f"{tag}s_{period:g}y.png": {"figure": f"{tag}s", "return_period": period} for tag in variants}
    if sites.are_few:
        figures |= {f"{tag}s.png": {"figure": f"{tag}s"} for tag in variants}
    figures["curves.png"] = {"figure": "curves"}
    if "frequency" in result.dims:
        figures["spectra.png"] = {"figure": "spectra"}
    return figures


def _printed(result: xr.Dataset, for_reader: bool) -> Iterator[Printed | str]:
    """The map values, with a row for each site, measure and return period."""
    frames = []
    for measure in split_measures(result):
        for p, period in enumerate(result["return_period"].values):
            frame = Sites.of(result).table().reset_index()
            frame = frame.assign(measure=display_name(measure.imt.name), return_period=period, units=measure.imt.units)
            frame = frame.assign(**{name: maps.values[:, p] for name, maps in _map_columns(measure).items()})
            frames.append(frame.assign(flag=[FLAGS[flag] for flag in measure.data["map_flag"].values[:, p]]))
    table = pd.concat(frames).sort_values("site", kind="stable").assign(**table_labels(result))
    measures = [measure.imt for measure in split_measures(result)]
    usual = display_name(measures[default_channel(imt.frequency for imt in measures)].name)
    yield from hazard_answer(result, table.reset_index(drop=True), usual) if for_reader else [Printed(table)]


def _map_columns(measure: MeasureHazard) -> dict[str, xr.DataArray]:
    """A measure's maps over (site, return_period): the mean, any quantiles, floors and fractiles, and outside_share."""
    columns = {"value": measure.data["uniform_hazard"]}
    for variable, dim, _ in VARIANTS.values():
        if variable in measure.data:
            maps = measure.data[variable]
            columns |= {f"{dim}_{label:g}": maps.isel({dim: k}) for k, label in enumerate(maps[dim].values)}
    if "outside_share" in measure.data:
        columns["outside_share"] = measure.data["outside_share"]
    return columns


def _write_maps(result: xr.Dataset, path: Path) -> None:
    """One row per measure, return period and site."""
    sites = Sites.of(result).table().reset_index()
    first = [name for name in ("site", "site_name", "lon", "lat") if name in sites]
    starts = [_cells(row) for row in sites[first].itertuples(index=False)]
    soil = [f",{vs30:.6g}" for vs30 in sites["vs30"]] if "vs30" in sites else [""] * len(starts)
    labels = table_labels(result)
    with path.open("w", encoding="utf-8", newline="") as file:
        for measure in split_measures(result):
            columns, imt = _map_columns(measure), measure.imt
            if not file.tell():
                header = [*first, "imt", "frequency", "return_period", "units", "flag", *columns]
                file.write(",".join([*header, *sites.columns.intersection(["vs30"]), "measure", *labels]) + "\n")
            end = _cells([display_name(imt.name), *labels.values()])
            numbers = ",%.6g" * len(columns)
            for p, period in enumerate(result["return_period"].values):
                about = f'"{imt.name}",{imt.frequency or ""},{period:g},{imt.units}'
                flags = measure.data["map_flag"].values[:, p].tolist()
                values = zip(*(maps.values[:, p].tolist() for maps in columns.values()), strict=True)
                file.writelines(
                    f"{start},{about},{FLAGS[flag]}{numbers % row}{vs30},{end}\n"
                    for start, flag, row, vs30 in zip(starts, flags, values, soil, strict=True)
                )


def _write_bare_curves(measure: MeasureHazard, path: Path) -> None:
    """A row per site: its number and place, and then nothing but a column of probabilities per level."""
    poe = measure.data["poe"].dropna("level", how="all")
    sites = Sites.of(measure.data)
    starts = (f"{n},{x:.5f},{y:.5f}".encode() for n, x, y in zip(sites.number, sites.lon, sites.lat, strict=True))
    with path.open("wb") as file:
        file.write(",".join(["site", "lon", "lat", *_level_names(poe["level"].values)]).encode() + b"\n")
        file.writelines(start + row + b"\n" for start, row in zip(starts, _rows(poe.values), strict=True))


def _write_curves(result: xr.Dataset, path: Path) -> None:
    """Every curve, a row per measure and site, which says what it is. A level that a measure lacks is empty."""
    sites = Sites.of(result).table().reset_index()
    starts = [_cells(row).encode() for row in sites.itertuples(index=False)]
    labels = table_labels(result) | {"investigation_time": result.attrs["investigation_time"]}
    curves = [(measure.imt, measure.data["poe"].dropna("level", how="all")) for measure in split_measures(result)]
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


HAZARD = ResultKind(
    name="hazard",
    command="run",
    heading="Uniform-hazard maps",
    recognises=lambda result: "uniform_hazard" in result,
    meaning=_meaning,
    data_files=_data_files,
    default_figures=_default_figures,
    figure_module="hazdur.hazard.figures",
    report_module="hazdur.hazard.report",
    layers=_map_layers,
    charts=_charts,
    caption=_caption,
    table_columns=_table_columns,
    printed=_printed,
)
