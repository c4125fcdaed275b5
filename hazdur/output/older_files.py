"""All that is known of the files of earlier releases. No other module knows an older layout.

Those files hold some facts only in text for readers. `up_to_date` reads that text, and adds the attributes and the
variable that today's results have. The first release kept no record of the files that it wrote beside a result, so
`released_files` has their names, which are frozen.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base.errors import HazdurError
from hazdur.output.words import Attrs, file_stem

_OWN = "'s own"
_COMPONENT_CODES = {
    "Horizontal": "HORIZONTAL",
    "Median horizontal": "MEDIAN_HORIZONTAL",
    "Average Horizontal": "GEOMETRIC_MEAN",
    "Average Horizontal (GMRotI50)": "GMRotI50",
    "Average Horizontal (GMRotD100)": "GMRotD100",
    "Average Horizontal (RotD50)": "RotD50",
    "Horizontal Maximum Direction (RotD100)": "RotD100",
    "Random horizontal": "RANDOM_HORIZONTAL",
    "Greater of two horizontal": "GREATER_OF_TWO_HORIZONTAL",
    "Vertical": "VERTICAL",
    "Square root of sum of squares of peak horizontals": "VECTORIAL",
    "Peak square root of sum of squares of horizontals": "PEAK_SRSS_HORIZONTAL",
    "Vertical-to-Horizontal Ratio": "VERTICAL_TO_HORIZONTAL_RATIO",
}
_SAME_RATE = 0.02  # the rates at the levels of one return period differ by less than this share
_ONE_MODEL = "none from the duration model, as there is only one"
_Reader = Callable[[Path], xr.Dataset]


def up_to_date(result: xr.Dataset) -> xr.Dataset:
    """A result with the facts that its release did not keep as data. Nothing that it has is changed."""
    attrs = result.attrs
    settings = str(attrs.get("model_settings", ""))
    by_region = {entry.partition(": ")[2] for entry in str(attrs.get("models_by_region", "")).split("; ")}
    declared = str(attrs.get("amplitude_components", "")).split("; ")
    added: dict[str, Any] = {
        "models_differ_by_region": int(len(by_region) > 1),
        "intensity_models": ", ".join(dict.fromkeys(re.findall(r"intensity_model = \W*(\w+)", settings))),
        "amplitude_component_codes": "; ".join(_COMPONENT_CODES.get(words, words) for words in declared if words),
    }
    if "motion" not in attrs and "duration_tree" not in attrs and _has_one_model_in_each_region(attrs):
        added["no_epistemic_spread"] = _ONE_MODEL
    if "given" in attrs:
        labels = str(attrs.get("models_by_region") or attrs.get("models", ""))
        added["duration_model_names"] = "; ".join(dict.fromkeys(re.findall(r"[A-Za-z]\w*[A-Z\d]\w*", labels)))
        motion = re.search(r"motion\W+(velocity|displacement)", settings, re.IGNORECASE)
        added["component"] = "vertical" if "(vertical)" in str(attrs.get("models", "")) else "horizontal"
        added["motion"] = motion[1].lower() if motion else "acceleration"
    if {"by_magnitude", "level", "rate"} <= set(result.variables):
        added["return_period"] = _disaggregated_period(result)
    if added := {name: value for name, value in added.items() if value and name not in attrs}:
        result = result.assign_attrs(added)
    if "residual_correlation" not in result and not isinstance(attrs.get("correlation", ""), str):
        result = result.assign(residual_correlation=_residual_correlation(result))
    return result


def _residual_correlation(result: xr.Dataset) -> xr.DataArray:
    """The correlation of each region's duration models with each amplitude, and its source."""
    rows = _correlation_rows(result.attrs)
    if "given" in result.attrs and "imt" in result.coords:
        table = np.array([rows[name] for name in np.atleast_1d(result["imt"].values)], object)
    else:
        table = np.array([[row for of_amplitude in rows.values() for row in of_amplitude]], object)
    regions, models, values, sources = np.moveaxis(table, -1, 0)
    dims = ("imt", "duration_model")
    coords = {
        "duration_model_region": ("duration_model", regions[0].astype(str)),
        "duration_model_name": ("duration_model", models[0].astype(str)),
        "residual_correlation_source": (dims, sources.astype(str)),
    }
    attrs = {"units": "1", "long_name": "correlation of the normal scores of amplitude and duration"}
    variable = xr.DataArray(values.astype(float), coords, dims, attrs=attrs)
    return variable if "given" in result.attrs and "imt" in result.dims else variable.isel(imt=0)


def _correlation_rows(attrs: Attrs) -> dict[str, list[tuple[str, str, float, str]]]:
    """For each amplitude, rows of region, model, value and source. An empty region means all.

    They are read from entries such as "Active Shallow Crust, Model, PGA: -0.442".
    """
    amplitudes = str(attrs.get("given", str(attrs.get("min_shaking", "")).partition("=")[0])).split(", ")
    shared = dict(zip(amplitudes, np.resize(attrs["correlation"], len(amplitudes)).tolist(), strict=True))
    sources = str(attrs.get("correlation_source", "")).split("; ")
    entries = re.findall(r"(?:^|; )([^;]+), ([^,;]+), ([^,;]+): ([-+.\de]+)", attrs.get("correlation_by_region", ""))
    rows: dict[str, list[tuple[str, str, float, str]]] = {name: [] for name in amplitudes}
    for region, model, amplitude, rounded in entries:
        if amplitude in shared:
            value = float(rounded) if np.isnan(shared[amplitude]) else shared[amplitude]
            rows[amplitude].append((region, model, value, _source_of(model, amplitude, sources)))
    return {name: rows[name] or [("", "", shared[name], "; ".join(sources))] for name in amplitudes}


def _source_of(model: str, amplitude: str, sources: list[str]) -> str:
    """Those releases listed all sources together. A model's own correlation was used with PGA, and only with it."""
    of_model = model.partition(" ")[0] + _OWN
    if amplitude == "PGA" and of_model in sources:
        return of_model
    return "; ".join(source for source in sources if not source.endswith(_OWN))


def _has_one_model_in_each_region(attrs: Attrs) -> bool:
    """Several models in a region had weights in brackets. A job's own GSIMs each had their name in square ones."""
    if "models_by_region" in attrs:
        return not re.search(r"\([\d.e-]+\)", attrs["models_by_region"])
    if len(re.findall(r"\[[A-Z]\w+\]", str(attrs.get("model_settings", "")))) != 1:
        return False
    from hazdur.models.registry import MODELS  # slow to load, and only an older file gets this far

    return str(attrs.get("models", "")).partition(" ")[0] in MODELS


def _disaggregated_period(result: xr.Dataset) -> float | None:
    """The return period that was asked for, in years; None if it was a level, which is then alike at all sites."""
    level, rate = np.atleast_1d(result["level"].values), np.atleast_1d(result["rate"].values)
    if np.ptp(level) == 0 or np.ptp(rate) > _SAME_RATE * rate.max():
        return None
    return float(np.round(1 / np.median(rate)))


def is_of_first_release(result: xr.Dataset) -> bool:
    return "history" not in result.attrs  # which every later file has


def released_files(folder: Path, command: str, read: _Reader) -> list[str]:
    """The exact names that the first release's result of a command implies; none if the folder has no such result."""
    names = []
    for file, implied in _IMPLIED[command].items() if command in _IMPLIED else ():
        try:
            result = read(folder / file)
            if is_of_first_release(result):
                names += [file, *implied(result)]
                if file == "hazard.nc" and _is_grid_of(result, folder / "maps_grid.nc", read):
                    names.append("maps_grid.nc")
        except (HazdurError, LookupError):
            continue
    return names


def _of_hazard(result: xr.Dataset) -> list[str]:
    measures = []
    for prefix in ("", "broadband_", "amplitude_"):
        if f"{prefix}poe" in result:
            axis = result[f"{prefix}poe"].dims[1]
            measures += [f"DUR({label})" if axis == "frequency" else label for label in result[axis].values.tolist()]
    names = ["maps.csv", "maps.geojson", "curves.png"]
    names += [f"curves_{file_stem(measure)}.csv" for measure in measures]
    for period in result["return_period"].values:
        names.append(f"map_{period:g}y.png")
        if len(measures) > 1:
            names.append(f"maps_{period:g}y.png")
    if "frequency" in result.dims:
        names.append("spectra.png")
    return names


def _is_grid_of(result: xr.Dataset, file: Path, read: _Reader) -> bool:
    try:
        return bool(read(file).attrs["input_checksum"] == result.attrs["input_checksum"])
    except (HazdurError, LookupError):
        return False


def _of_fields(result: xr.Dataset) -> list[str]:
    is_scenario = result.attrs["calculation_mode"] == "scenario"
    return ["fields.csv", "scenario_map.png", "fan_chart.png"] if is_scenario else []


def _of_disaggregation(result: xr.Dataset) -> list[str]:
    return ["disaggregation.csv", *(f"disaggregation_site_{site}.png" for site in result["site"].values)]


def _of_conditional(result: xr.Dataset) -> list[str]:
    names = ["conditional.csv"]
    names += [f"conditional_{name}.csv" for name in ("cdf", "draws", "joint_rate") if name in result]
    names += [f"conditional_site_{site}.png" for site in result["site"].values]
    if "joint_rate" in result:
        names += [f"joint_site_{site}.png" for site in result["site"].values]
    return names


_IMPLIED: dict[str, dict[str, Callable[[xr.Dataset], list[str]]]] = {
    "run": {"hazard.nc": _of_hazard, "fields.nc": _of_fields},
    "disagg": {"disaggregation.nc": _of_disaggregation},
    "conditional": {"conditional.nc": _of_conditional},
}
