"""Facts that results of earlier releases hold only in text for readers. No other file takes such text apart.

Today's results hold them as variables and attributes, so each function here is for a result that lacks those.
"""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

Attrs = Mapping[Any, Any]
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


class UsedCorrelation(NamedTuple):
    """The correlation of one model's duration with one amplitude, in one region. An empty region means all."""

    amplitude: str
    region: str
    model: str
    value: float
    source: str
    measure: str = ""  # if the result has several significant durations
    frequency: float | None = None  # Hz, if it has channels


def correlations(attrs: Attrs) -> list[UsedCorrelation]:
    """The correlations that a result used with each amplitude that it was given.

    They are read from entries such as "Active Shallow Crust, Model, PGA: -0.442".
    """
    amplitudes = str(attrs.get("given", str(attrs.get("min_shaking", "")).partition("=")[0])).split(", ")
    shared = dict(zip(amplitudes, np.resize(attrs["correlation"], len(amplitudes)).tolist(), strict=True))
    sources = str(attrs.get("correlation_source", "")).split("; ")
    entries = re.findall(r"(?:^|; )([^;]+), ([^,;]+), ([^,;]+): ([-+.\de]+)", attrs.get("correlation_by_region", ""))
    if not entries:
        return [UsedCorrelation(name, "", "", value, "; ".join(sources)) for name, value in shared.items()]
    used = []
    for region, model, amplitude, rounded in entries:
        if amplitude in shared:
            value = float(rounded) if np.isnan(shared[amplitude]) else shared[amplitude]
            used.append(UsedCorrelation(amplitude, region, model, value, _source_of(model, amplitude, sources)))
    return used


def _source_of(model: str, amplitude: str, sources: list[str]) -> str:
    """Those releases listed all sources together. A model's own correlation was used with PGA, and only with it."""
    of_model = model.partition(" ")[0] + _OWN
    if amplitude == "PGA" and of_model in sources:
        return of_model
    return "; ".join(source for source in sources if not source.endswith(_OWN))


def of_amplitude(attrs: Attrs, amplitude: str) -> dict[str, Any]:
    """The attributes that would differ if only one of the result's amplitudes had been given."""
    amplitudes = str(attrs["given"]).split(", ")
    value = np.resize(attrs["correlation"], len(amplitudes))[amplitudes.index(amplitude)]
    return {"given": amplitude, "correlation": float(value)}


def models_differ_by_region(attrs: Attrs) -> bool:
    entries = str(attrs.get("models_by_region", "")).split("; ")
    return len({entry.partition(": ")[2] for entry in entries}) > 1


def has_one_model_in_each_region(attrs: Attrs, duration_models: Collection[str]) -> bool:
    """Several models in a region had weights in brackets. A job's own GSIMs each had their name in square ones."""
    if "models_by_region" in attrs:
        return not re.search(r"\([\d.e-]+\)", attrs["models_by_region"])
    name = str(attrs.get("models", "")).partition(" ")[0]
    return name in duration_models and len(re.findall(r"\[[A-Z]\w+\]", str(attrs.get("model_settings", "")))) == 1


def intensity_models(attrs: Attrs) -> str:
    names = re.findall(r"intensity_model = \W*(\w+)", str(attrs.get("model_settings", "")))
    return ", ".join(dict.fromkeys(names))


def component_and_motion(attrs: Attrs) -> tuple[str, str]:
    component = "vertical" if "(vertical)" in str(attrs.get("models", "")) else "horizontal"
    motion = re.search(r"motion\W+(velocity|displacement)", str(attrs.get("model_settings", "")), re.IGNORECASE)
    return component, motion[1].lower() if motion else "acceleration"


def amplitude_component_codes(attrs: Attrs) -> list[str]:
    """What the amplitude models declared, before any conversion. Only a result with a spectrum said so."""
    declared = str(attrs.get("amplitude_components", "")).split("; ")
    return [_COMPONENT_CODES.get(words, words) for words in declared if words]


def disaggregated_period(result: xr.Dataset) -> float | None:
    """The return period that was asked for, in years; None if it was a level, which is then alike at all sites."""
    level, rate = np.atleast_1d(result["level"].values), np.atleast_1d(result["rate"].values)
    if np.ptp(level) == 0 or np.ptp(rate) > _SAME_RATE * rate.max():
        return None
    return float(np.round(1 / np.median(rate)))
