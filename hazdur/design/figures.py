"""Figures of conditional targets and joint rates. Each is of one site."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.colors import LogNorm

from hazdur.design.cases import Case
from hazdur.design.choices import middle_quantile
from hazdur.output.captions import Caption, Rank, caption_of, model_forms
from hazdur.output.drawing.charts import distribution_axes
from hazdur.output.drawing.lettering import literal
from hazdur.output.drawing.style import CHART_WIDTH, LINE_COLOURS, Figure, plain_log_ticks, titled_figure
from hazdur.output.map_layer import matching
from hazdur.output.sites import Sites
from hazdur.output.words import (
    capitalised,
    measure_words,
    number_words,
    outside_words,
    percentile_words,
    period_words,
    shortened,
)
from hazdur.sums.channels import default_channel

_OR_LESS = "Probability of this or less"
_MOST_NAMED = 4  # amplitudes in a title


def chosen_channel(case: Case, frequency: float | None) -> tuple[str, xr.Dataset]:
    """The words for one of a case's durations, and its data."""
    channels = list(case.channels().items())
    frequencies = [float(data["frequency"]) if "frequency" in data.coords else None for _, data in channels]
    if frequency is None:
        index = default_channel(frequencies)
    else:
        index = frequencies.index(matching("frequency", frequency, list(filter(None, frequencies))))
    name, data = channels[index]
    return capitalised(measure_words(name)), data


def level_words(case: Case) -> str:
    """The amplitude of one site's case, with its return period."""
    years = f" ({case.return_period:g} years)" if case.return_period else ""
    level = float(case.data["level"])
    return f"{case.given} = {level:.3g} {case.units}{years}" if level else f"{case.given}{years}: too little shaking"


def conditional_figure(cases: Sequence[Case], frequency: float | None = None) -> Figure:
    """The distribution for one site's only case, overall and by region, or for each of its cases; and any spectrum."""
    first = cases[0]
    name, one = chosen_channel(first, frequency)
    alone = len(cases) == 1
    title = f"{name} given {_given_words(cases)}"
    about = one if len({case.given for case in cases}) == 1 else first.with_others
    spectrum = first.data.sizes.get("frequency", 1) > 1
    figure = titled_figure(12 if spectrum else CHART_WIDTH, 4.8, title, caption_of(about, Sites.of(first.data)))
    panels = figure.subplots(1, 1 + spectrum, squeeze=False)[0]
    for axes in panels:
        axes.set_prop_cycle(color=LINE_COLOURS)
    if alone:
        _by_region(panels[0], one)
        corner = {"transform": panels[0].transAxes, "ha": "right", "size": 8.5, "color": "0.3"}
        panels[0].text(0.985, 0.02, _cause_words(one.sel(region="all")), **corner)
    else:
        for case in cases:
            own = chosen_channel(case, frequency)[1].sel(region="all")
            outside = float(own.get("outside_share", np.nan))
            middle = middle_quantile(own)
            duration = float(own["percentile"].sel(quantile=middle))
            remark = f": {percentile_words(middle)} {number_words(duration)} s" if np.isfinite(duration) else ""
            remark += f"; {outside:.0%} outside the models' data" if outside >= 0.005 else ""
            _distribution(panels[0], own, label=literal(level_words(case) + remark))
    distribution_axes(panels[0])
    panels[0].set(xlabel=f"{name} (s)", ylabel=_OR_LESS)
    panels[0].legend(frameon=False, fontsize=8.5, loc="upper left")
    if spectrum:
        _spectra(panels[1], cases)
    return figure


def _given_words(cases: Sequence[Case]) -> str:
    """What follows "given" in the title of one site's figure."""
    if len(cases) == 1:
        return level_words(cases[0])
    periods = [case.return_period for case in cases if case.return_period]
    amplitudes = list(dict.fromkeys(case.given for case in cases))
    named = " or ".join(amplitudes) if len(amplitudes) <= _MOST_NAMED else "each design amplitude"
    return named + (f" at {period_words(periods)}" if periods else "")


def _cause_words(own: xr.Dataset) -> str:
    if not np.isfinite(own.get("mean_magnitude", np.nan)):
        return ""
    earthquake = f"Mean earthquake: M {float(own['mean_magnitude']):.1f} at {float(own['mean_distance']):.0f} km."
    return f"{earthquake}\n{outside_words(own.get('outside_share'))}".strip()


def _distribution(axes: Any, own: xr.Dataset, **style: Any) -> None:
    if "cdf" in own:
        axes.plot(own["duration"].values[1:], own["cdf"].values[1:], **style)
    else:
        axes.plot(own["percentile"].values, own["quantile"].values, "o--", **style)


def _by_region(axes: Any, one: xr.Dataset) -> None:
    whole = one.sel(region="all")
    _distribution(axes, whole, color="black", linewidth=2, label="all earthquakes")
    regions = [region for region in one["region"].values[1:] if one["share"].sel(region=region) > 0]
    if len(regions) > 1:
        for region in regions:
            own = one.sel(region=region)
            label = literal(f"{shortened(str(region), 40)} ({float(own['share']):.0%})")
            _distribution(axes, own, linewidth=1.2, label=label)
    bands = _bands(axes, whole)
    for quantile, value, band in zip(whole["quantile"].values, whole["percentile"].values, bands, strict=True):
        if value > 0:
            axes.scatter(value, quantile, 25, "black", zorder=3)
            words = f"{percentile_words(quantile)}: {number_words(value)} s{band}"
            axes.annotate(words, (value, quantile), (8, -4), textcoords="offset points", va="top", fontsize=9)


def _bands(axes: Any, own: xr.Dataset) -> list[str]:
    """Draw each percentile's range from its lowest to its highest fractile, and return the words for each."""
    if "percentile_fractile" not in own:
        return [""] * own.sizes["quantile"]
    first, last = own["fractile"].values[[0, -1]]
    low, high = own["percentile_fractile"].values[:, [0, -1]].T
    label = f"fractiles {first:g} to {last:g} of the logic trees"
    axes.hlines(own["quantile"].values, low, high, color="0.65", linewidth=5, zorder=1, label=label)
    return [f"\n({number_words(least)} to {number_words(most)} s)" for least, most in zip(low, high, strict=True)]


def _spectra(axes: Any, cases: Sequence[Case]) -> None:
    """Every percentile of one case, or the middle one of each."""
    for case in cases:
        percentiles = case.data["percentile"].sel(region="all")
        quantiles = percentiles["quantile"].values
        for quantile in quantiles[::-1] if len(cases) == 1 else [quantiles[np.abs(quantiles - 0.5).argmin()]]:
            label = percentile_words(quantile) + ("" if len(cases) == 1 else f", {case.words}")
            axes.plot(percentiles["frequency"], percentiles.sel(quantile=quantile), "o-", markersize=4, label=label)
    axes.set(xlim=(percentiles["frequency"].min() / 1.3, percentiles["frequency"].max() * 1.3), xscale="log")
    axes.set(xlabel="Frequency (Hz)", ylabel="Duration (s)", ylim=(0, None))
    plain_log_ticks(axes.xaxis)
    axes.grid(color="0.9")
    axes.legend(frameon=False, fontsize=8.5)


def spectrum_figure(cases: Sequence[Case]) -> Figure:
    """The conditional spectrum of one site's only case, overall and by region; or that of each of its cases."""
    first, alone = cases[0], len(cases) == 1
    figure = titled_figure(CHART_WIDTH, 4.8, f"Response spectrum given {_given_words(cases)}", _spectrum_caption(first))
    axes = figure.subplots()
    axes.set_prop_cycle(color=LINE_COLOURS)
    periods = first.data["period"].values
    for case in cases:
        median, sigma = (case.data[name].sel(region="all").values for name in ("spectrum_median", "spectrum_sigma"))
        style: dict[str, Any] = {"label": literal(level_words(case))}
        if alone:
            style = {"color": "black", "label": "all earthquakes"}
        [line] = axes.plot(periods, median, ".-", linewidth=2, **style)
        axes.fill_between(
            periods, median / np.exp(sigma), median * np.exp(sigma), color=line.get_color(), alpha=0.12, lw=0
        )
    regions = [region for region in first.data["region"].values[1:] if first.data["share"].sel(region=region) > 0]
    for region in regions if alone and len(regions) > 1 else ():
        own = first.data.sel(region=region)
        label = literal(f"{shortened(str(region), 40)} ({float(own['share']):.0%})")
        axes.plot(periods, own["spectrum_median"], linewidth=1.2, label=label)
    axes.set(xscale="log", yscale="log", xlabel="Period (s)", ylabel="Spectral acceleration (g)")
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)
    axes.grid(color="0.9")
    axes.legend(frameon=False, fontsize=8.5)
    return figure


def _spectrum_caption(case: Case) -> Caption:
    """The duration models play no part in a spectrum, so they are left to the figure's file."""
    attrs = case.data.attrs
    source = attrs["spectrum_correlation_source"]
    whole = caption_of(case.with_others, Sites.of(case.data))
    return (
        replace(whole, phrases=whole.phrases[:1])
        .adding("Lines are medians, and a band is the 16th to 84th percentile.", rank=Rank.ESSENTIAL)
        .adding(*model_forms("Amplitude", str(attrs["amplitude_models"])))
        .adding(f"Correlation between periods: {source}.")
    )


def joint_figure(case: Case, frequency: float | None = None) -> Figure:
    """The surface of the rate of exceeding both an amplitude and a duration, with return periods as contours."""
    name, one = chosen_channel(case, frequency)
    rate = np.maximum(np.nan_to_num(one["joint_rate"].transpose("joint_duration", ...).values), 1e-12)
    x, y = one["joint_amplitude"].values, one["joint_duration"].values
    title = f"Joint hazard of {case.given} and duration, with return periods as contours"
    figure = titled_figure(CHART_WIDTH, 5.6, title, caption_of(one, Sites.of(one)))
    axes = figure.subplots()
    axes.set(xscale="log", yscale="log")
    filled = axes.contourf(x, y, rate, 10.0 ** np.arange(-6, 0.6, 0.5), norm=LogNorm(), cmap="YlOrBr")
    figure.colorbar(filled, ax=axes, ticks=ticker.LogLocator(), label="Annual rate of exceeding both")
    lines = axes.contour(x, y, -np.log(rate), np.log([100, 475, 2475, 10_000]), colors="black", linewidths=0.9)
    axes.clabel(lines, fmt=lambda value: f"{math.exp(value):,.0f} years", fontsize=8)
    axes.set(xlabel=f"{case.given} ({case.units})", ylabel=f"{name} (s)")
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)
    return figure
