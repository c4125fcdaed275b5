"""The words for measures, and for the models and inputs behind a result."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from hazdur.base.names import display_name, percentages

Attrs = Mapping[Any, Any]
_NO_UNITS = ("", "1")


def shortened(text: str, width: int) -> str:
    """Text on one line that loses its middle if it is too long, as names often differ only at their ends.

    >>> shortened("Bridge over the river, pier 12", 17)
    'Bridge o… pier 12'
    """
    text = " ".join(text.split())
    half = (width - 1) // 2
    return text if len(text) <= width else f"{text[:half]}\u2026{text[-half:]}"


def file_stem(text: str) -> str:
    """A portable piece of a file name from a user's text.

    >>> file_stem("../a b/SA(1.0)")
    'a_b_SA_1.0'
    """
    return re.sub(r"[^\w.-]+", "_", text).strip("._-")[:80] or "unnamed"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def measure_words(name: str) -> str:
    """One of the engine's measures as it reads inside a sentence.

    >>> [measure_words(name) for name in ("DUR(1.1)", "RSD575", "DBRACKET", "SA(1.0)")]
    ['duration at 1.1 Hz', 'significant duration D5-75', 'bracketed duration', 'SA(1.0)']
    """
    if channel := re.fullmatch(r"DUR\(([\d.e+-]+)\)", name):
        return f"duration at {float(channel[1]):g} Hz"
    if percentages(name):
        return f"significant duration {display_name(name)}"
    return {"DBRACKET": "bracketed duration", "DUR": "duration"}.get(name, name)


def with_units(label: str, units: str) -> str:
    return label if units in _NO_UNITS else f"{label} ({units})"


def amount_words(value: float, units: str) -> str:
    """A number with its units.

    >>> amount_words(21.15, "s"), amount_words(6.5, "1")
    ('21.1 s', '6.5')
    """
    return number_words(value) if units in _NO_UNITS else f"{number_words(value)} {units}"


def percentile_words(quantile: float) -> str:
    """A quantile as engineers say it.

    >>> [percentile_words(quantile) for quantile in (0.02, 0.12, 0.5, 0.84)]
    ['2nd percentile', '12th percentile', 'median', '84th percentile']
    """
    percent = f"{100 * quantile:g}"
    if percent == "50":
        return "median"
    ending = "th" if percent[-2:-1] in ("1", ".") else {"1": "st", "2": "nd", "3": "rd"}.get(percent[-1], "th")
    return f"{percent}{ending} percentile"


def number_words(value: float) -> str:
    """Three significant digits, without an exponent where people would use none.

    >>> [number_words(value) for value in (0.28145, 21.15, 1234.5, float("nan"))]
    ['0.281', '21.1', '1,234', 'none']
    """
    if not np.isfinite(value):
        return "none"
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"


def model_words(attrs: Attrs) -> str:
    """The models of the result's own measure, by region if they differ."""
    by_region = str(attrs.get("models_by_region", ""))
    if len({entry.partition(": ")[2] for entry in by_region.split("; ")}) > 1:
        return by_region
    models = str(attrs.get("models", attrs.get("model", "")))
    return models + (f" Eq. {attrs['equation']}" if "equation" in attrs else "")


def floor_words(attrs: Attrs) -> str:
    """The shaking that a rupture must reach to count; empty if there is no floor."""
    floors = []
    intensity = attrs.get("min_intensity", "none")
    if not isinstance(intensity, str):
        floors.append("intensity \u2265 " + " or ".join(f"{value:g}" for value in np.atleast_1d(intensity)))
    if "min_shaking" in attrs:
        measure, _, level = str(attrs["min_shaking"]).partition("=")
        floors.append(f"{measure.strip()} > {level.strip()} {attrs.get('min_shaking_units', 'g')}")
    return " and ".join(floors)


def correlations(attrs: Attrs) -> list[float]:
    """The distinct correlations in use. The attribute itself is NaN where regions, models or channels differ."""
    values = np.ravel(attrs["correlation"]).tolist()
    if np.isnan(values).any() and "correlation_values" in attrs:
        values = np.ravel(attrs["correlation_values"]).tolist()
    elif np.isnan(values).any():  # an older result has them only as text
        values = [float(entry.rpartition(": ")[2]) for entry in attrs["correlation_by_region"].split("; ")]
    return list(dict.fromkeys(values))


def correlation_words(attrs: Attrs) -> str:
    stated = attrs["correlation"]
    if not isinstance(stated, str):
        values = correlations(attrs)
        rounded = dict.fromkeys(f"{value:.2f}" for value in values)
        stated = " or ".join(rounded) if len(rounded) <= 3 else f"from {min(values):.2f} to {max(values):.2f}"
    return stated + (f", {attrs['correlation_source']}" if "correlation_source" in attrs else "")


def facts(attrs: Attrs) -> dict[str, str]:
    """The models and settings behind the numbers, each under a heading."""
    found = {"Duration model" if "amplitude_models" in attrs else "Model": model_words(attrs)}
    if "duration_tree" in attrs:
        found["Duration tree"] = str(attrs["duration_tree"])
    found["Epistemic spread"] = str(attrs.get("no_epistemic_spread", ""))
    if "amplitude_models" in attrs:
        found["Amplitude models"] = str(attrs["amplitude_models"])
    if "correlation" in attrs:
        found["Correlation"] = correlation_words(attrs)
    # Read from the settings, which results of every release have.
    intensity_models = re.findall(r"intensity_model = \W*(\w+)", str(attrs.get("model_settings", "")))
    found["Intensity model"] = ", ".join(dict.fromkeys(intensity_models))
    found["Inputs"] = str(attrs.get("inputs", ""))
    found["Floor"] = floor_words(attrs) or ("" if "given" in attrs else "none")
    level = attrs.get("truncation_level", "none")
    found["Truncation level"] = "none" if isinstance(level, str) or level > 8 else f"{level:g}"
    return {heading: text for heading, text in found.items() if text}


def caption_lines(attrs: Attrs, sites: str = "") -> list[str]:
    """What stands under a figure's title: the job and its sites, then the facts."""
    job = "; ".join(filter(None, [shortened(str(attrs.get("title", "")), 200), sites]))
    stated = [f"{heading}: {shortened(text, 300)}." for heading, text in facts(attrs).items()]
    if checksum := str(attrs.get("input_checksum", "")).rpartition(":")[2]:
        stated.append(f"Input checksum: {checksum[:8]}.")
    return list(filter(None, [job, " ".join(stated)]))


def outside_words(share: Any) -> str:
    """How far to trust one site's value; empty for a result that does not say."""
    if share is None or not np.isfinite(share):
        return ""
    return f"{float(share):.0%} of the hazard comes from outside the models' data."


def table_labels(attrs: Attrs) -> dict[str, Any]:
    """The columns, alike in every row, by which a table names its models and floor."""
    labels: dict[str, Any] = {"model": model_words(attrs)}
    if "amplitude_models" in attrs:
        labels["amplitude_model"] = attrs["amplitude_models"]
    if "correlation" in attrs:
        values = correlations(attrs)
        labels["correlation"] = values[0] if len(values) == 1 else f"from {min(values):.3g} to {max(values):.3g}"
    if "given" not in attrs or floor_words(attrs):
        labels["floor"] = floor_words(attrs).replace("\u2265", ">=") or "none"
    return labels
