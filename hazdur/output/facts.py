"""The models, correlations, settings and checks behind a result, in full. A caption holds only some of them."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from hazdur.output.words import Attrs, floor_words, listed, model_words

_UNTRUNCATED = 8  # standard deviations; a cut further out changes nothing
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
_VALUES, _SOURCES = "residual_correlation", "residual_correlation_source"


def facts(result: xr.Dataset) -> dict[str, str]:
    """The models and settings behind the numbers, each under a heading."""
    attrs = result.attrs
    stated = {"Duration model" if "amplitude_models" in attrs else "Model": model_words(attrs)}
    stated["Duration tree"] = str(attrs.get("duration_tree", ""))
    stated["Epistemic spread"] = str(attrs.get("no_epistemic_spread", ""))
    stated["Amplitude models"] = str(attrs.get("amplitude_models", ""))
    stated |= correlation_facts(result)
    stated["Intensity model"] = str(attrs.get("intensity_models", ""))
    stated["Inputs"] = str(attrs.get("inputs", ""))
    stated["Floor"] = floor_words(attrs) or ("" if "given" in attrs else "none")
    level = attrs.get("truncation_level", "none")
    stated["Truncation level"] = "none" if isinstance(level, str) or level > _UNTRUNCATED else f"{level:g}"
    return {heading: text for heading, text in stated.items() if text}


def correlation_facts(result: xr.Dataset) -> dict[str, str]:
    """A heading for each amplitude and duration. Draws have instead the name of a correlation between channels."""
    stated = result.attrs.get("correlation")
    if isinstance(stated, str):
        return {"Correlation": ", ".join(filter(None, [stated, result.attrs.get("correlation_source")]))}
    return {
        f"Correlation{pair}": correlation_words(of_pair) for pair, of_pair in by_pair(used_correlations(result)).items()
    }


def full_record(result: xr.Dataset) -> dict[str, str]:
    """The facts, and how the result was computed: what the report page and a figure's file state."""
    attrs = result.attrs
    record = facts(result)
    record["Fractiles"] = _fractile_words(result)
    record["Correlation between periods"] = str(attrs.get("spectrum_correlation_source", ""))
    record["Merging error"] = _merging_words(attrs)
    record |= {heading: str(attrs[name]) for name, heading in _RECORDED.items() if name in attrs}
    return {heading: text for heading, text in record.items() if text}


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


def warnings_of(result: xr.Dataset) -> list[str]:
    return [line for name in ("warnings", "table_notes") for line in str(result.attrs.get(name, "")).splitlines()]


class UsedCorrelation(NamedTuple):
    """The correlation of one model's duration with one amplitude, in one region. An empty region means all."""

    amplitude: str
    region: str
    model: str
    value: float
    source: str
    measure: str = ""  # if the result has several significant durations
    frequency: float | None = None  # Hz, if it has channels


class _Statement(NamedTuple):
    """One value and its source. `where` is empty if they hold for every region and model."""

    value: str
    where: str
    source: str


def used_correlations(result: xr.Dataset) -> list[UsedCorrelation]:
    """One for each amplitude, region, duration model and channel; none for a result that pairs nothing."""
    if _VALUES not in result:
        return []
    correlations = []
    for row in result[_VALUES].to_dataframe().reset_index().to_dict("records"):
        used = UsedCorrelation(
            amplitude=row.get("imt", ""),
            region=row["duration_model_region"],
            model=row["duration_model_name"],
            value=row[_VALUES],
            source=row.get(_SOURCES, ""),
            measure=row.get("measure", ""),
            frequency=row.get("frequency"),
        )
        correlations.append(used)
    return correlations


def by_pair(used: Iterable[UsedCorrelation]) -> dict[str, list[UsedCorrelation]]:
    """The correlations of each duration and amplitude, under the words that tell it from the others, if any."""
    groups: dict[tuple[str, str], list[UsedCorrelation]] = {}
    for correlation in used:
        groups.setdefault((correlation.measure, correlation.amplitude), []).append(correlation)
    measures, amplitudes = ({key[k] for key in groups} for k in range(2))
    return {
        f" of {measure}" * (len(measures) > 1) + f" with {amplitude}" * (len(amplitudes) > 1): of_pair
        for (measure, amplitude), of_pair in groups.items()
    }


def span_words(used: Iterable[UsedCorrelation]) -> str:
    """The value, or the lowest and the highest."""
    values = [one.value for one in used]
    low, high = f"{min(values):.2f}", f"{max(values):.2f}"
    return low if low == high else f"{low} to {high}"


def correlation_words(used: Sequence[UsedCorrelation], *, with_sources: bool = True) -> str:
    """Each value with its regions and its source, for the correlations of one duration and amplitude.

    >>> crust = UsedCorrelation("PGA", "Crust", "A", -0.442, "Bradley (2011)")
    >>> correlation_words([crust, UsedCorrelation("PGA", "Slab", "B", -0.376, "B's own")])
    "-0.44 in Crust, Bradley (2011); -0.38 in Slab, B's own"
    """
    if not with_sources:
        used = [one._replace(source="") for one in used]
    return "; ".join(value + where + f", {source}" * bool(source) for value, where, source in _statements(used))


def _statements(used: Sequence[UsedCorrelation]) -> list[_Statement]:
    channels: dict[tuple[str, str, str], list[UsedCorrelation]] = {}
    for one in used:
        channels.setdefault((one.region, one.model, one.source), []).append(one)
    users: dict[tuple[str, str], list[UsedCorrelation]] = {}  # by value and source
    for (_, _, source), group in channels.items():
        by_frequency = " by frequency" * (span_words(group) != span_words(group[:1]))
        users.setdefault((span_words(group) + by_frequency, source), []).append(group[0])
    return [_Statement(value, _where(group, used), source) for (value, source), group in users.items()]


def _where(some: Sequence[UsedCorrelation], used: Sequence[UsedCorrelation]) -> str:
    """The regions of `some` unless they are all, and their models if those regions have others."""
    regions = dict.fromkeys(one.region for one in some)
    models = dict.fromkeys(one.model for one in some)
    words = ""
    if any(one.region in regions and one.model not in models for one in used):
        words += f" for {' and '.join(models)}"
    if any(one.region not in regions for one in used):
        words += f" in {' and '.join(regions)}"
    return words


def table_value(used: Iterable[UsedCorrelation]) -> float | str:
    """What a table's cell says of the correlations behind its row: their number, or their range."""
    values = {one.value for one in used}
    if len(values) > 1:
        return f"from {min(values):.3g} to {max(values):.3g}"
    return values.pop() if values else float("nan")


def table_source(used: Sequence[UsedCorrelation]) -> str:
    """Their source, or each value with its own if the sources differ."""
    sources = {one.source for one in used}
    return correlation_words(used) if len(sources) > 1 else "".join(sources)
