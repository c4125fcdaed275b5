"""The correlations of duration with amplitude that a result used, each with its own source."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import xarray as xr

from hazdur.output import older_files
from hazdur.output.older_files import UsedCorrelation

_VALUES, _SOURCES = "residual_correlation", "residual_correlation_source"


class _Statement(NamedTuple):
    """One value and its source. `where` is empty if they hold for every region and model."""

    value: str
    where: str
    source: str


def used_correlations(result: xr.Dataset) -> list[UsedCorrelation]:
    """One for each amplitude, region, duration model and channel; none for a result that pairs nothing."""
    if "correlation" not in result.attrs or isinstance(result.attrs["correlation"], str):
        return []
    if _VALUES not in result:
        return older_files.correlations(result.attrs)
    found = []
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
        found.append(used)
    return found


def by_pair(used: Iterable[UsedCorrelation]) -> dict[str, list[UsedCorrelation]]:
    """The correlations of each duration and amplitude, under the words that tell it from the others, if any."""
    groups: dict[tuple[str, str], list[UsedCorrelation]] = {}
    for one in used:
        groups.setdefault((one.measure, one.amplitude), []).append(one)
    measures, amplitudes = ({key[k] for key in groups} for k in range(2))
    return {
        f" of {measure}" * (len(measures) > 1) + f" with {amplitude}" * (len(amplitudes) > 1): own
        for (measure, amplitude), own in groups.items()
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
    for (_, _, source), own in channels.items():
        by_frequency = " by frequency" * (span_words(own) != span_words(own[:1]))
        users.setdefault((span_words(own) + by_frequency, source), []).append(own[0])
    return [_Statement(value, _where(own, used), source) for (value, source), own in users.items()]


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
