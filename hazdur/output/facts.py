"""The models, settings and checks behind a result, in full. A caption has room for only some of them."""

from typing import Any

import numpy as np
import xarray as xr

from hazdur.models.registry import MODELS
from hazdur.output import older_files
from hazdur.output.correlations import by_pair, correlation_words, table_value, used_correlations
from hazdur.output.words import Attrs, floor_words, listed, model_words

_UNTRUNCATED = 8  # standard deviations; a cut further out changes nothing
_ONE_MODEL = "none from the duration model, as there is only one"
# Attributes that are shown as they are, and their headings.
_RECORDED = {
    "model_settings": "Model settings",
    "investigation_time": "Investigation time (years)",
    "equivalent_rates": "Sources taken at their mean rates",
    "realizations": "Realizations",
    "calculator": "Calculator",
    "summation": "Summation",
    "rupture_cache": "Cache of ruptures",
    "input_checksum": "Checksum of the inputs",
    "engine_version": "OpenQuake engine",
    "hazdur_version": "hazdur",
}


def facts(result: xr.Dataset) -> dict[str, str]:
    """The models and settings behind the numbers, each under a heading."""
    attrs = result.attrs
    found = {"Duration model" if "amplitude_models" in attrs else "Model": model_words(attrs)}
    found["Duration tree"] = str(attrs.get("duration_tree", ""))
    found["Epistemic spread"] = lack_of_spread(attrs)
    found["Amplitude models"] = str(attrs.get("amplitude_models", ""))
    found |= correlation_facts(result)
    found["Intensity model"] = intensity_models(attrs)
    found["Inputs"] = str(attrs.get("inputs", ""))
    found["Floor"] = floor_words(attrs) or ("" if "given" in attrs else "none")
    level = attrs.get("truncation_level", "none")
    found["Truncation level"] = "none" if isinstance(level, str) or level > _UNTRUNCATED else f"{level:g}"
    return {heading: text for heading, text in found.items() if text}


def correlation_facts(result: xr.Dataset) -> dict[str, str]:
    """A heading for each amplitude and duration. Draws have instead the name of a correlation between channels."""
    stated = result.attrs.get("correlation")
    if isinstance(stated, str):
        return {"Correlation": ", ".join(filter(None, [stated, result.attrs.get("correlation_source")]))}
    return {f"Correlation{pair}": correlation_words(own) for pair, own in by_pair(used_correlations(result)).items()}


def lack_of_spread(attrs: Attrs) -> str:
    """Empty unless some region has a single duration model."""
    if "no_epistemic_spread" in attrs:
        return str(attrs["no_epistemic_spread"])
    is_older = "motion" not in attrs and "duration_tree" not in attrs
    return _ONE_MODEL if is_older and older_files.has_one_model_in_each_region(attrs, MODELS) else ""


def intensity_models(attrs: Attrs) -> str:
    return str(attrs["intensity_models"]) if "intensity_models" in attrs else older_files.intensity_models(attrs)


def full_record(result: xr.Dataset) -> dict[str, str]:
    """The facts, and how the result was computed: what the report page and a figure's file state."""
    attrs = result.attrs
    found = facts(result)
    found["Fractiles"] = _fractile_words(result)
    found["Correlation between periods"] = str(attrs.get("spectrum_correlation_source", ""))
    found["Merging error"] = _merging_words(attrs)
    found |= {heading: str(attrs[name]) for name, heading in _RECORDED.items() if name in attrs}
    return {heading: text for heading, text in found.items() if text}


def _fractile_words(result: xr.Dataset) -> str:
    if "fractile" not in result.coords:
        return ""
    attrs = result.attrs
    words = listed([f"{fractile:g}" for fractile in np.atleast_1d(result["fractile"].values)])
    if "tree_realizations" in attrs:
        sample = f"a sample of {attrs['tree_samples']:,} of " if "tree_samples" in attrs else ""
        words += f", over {sample}the {attrs['tree_realizations']:,.0f} realizations of the logic trees"
    return words


def _merging_words(attrs: Attrs) -> str:
    if "merging_error" not in attrs:
        return ""
    count = np.size(attrs["checked_sites"])
    sites = "the site that was" if count == 1 else f"the {count:,} sites that were"
    return f"at most {attrs['merging_error']:.2%} at {sites} also summed rupture by rupture"


def table_labels(result: xr.Dataset) -> dict[str, Any]:
    """The columns, alike in every row, by which a table names its models and floor."""
    attrs = result.attrs
    labels: dict[str, Any] = {"model": model_words(attrs)}
    if "amplitude_models" in attrs:
        labels["amplitude_model"] = attrs["amplitude_models"]
    if used := used_correlations(result):
        labels["correlation"] = table_value(used)
    if "given" not in attrs or floor_words(attrs):
        labels["floor"] = floor_words(attrs).replace("\u2265", ">=") or "none"
    return labels
