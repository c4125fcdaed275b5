"""The figures of a conditional result: maps, and one site's hazard, distribution, spectrum, joint rate and tornado."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.colors import LogNorm

from hazdur.base.errors import HazdurError
from hazdur.design.cases import Case, Swing, measure_cases, middle_quantile, swings
from hazdur.design.result import CONDITIONAL
from hazdur.output.captions import Caption, Rank, caption_of, model_forms
from hazdur.output.charts import OR_LESS
from hazdur.output.drawing.charts import distribution_axes
from hazdur.output.drawing.colours import ColourRange
from hazdur.output.drawing.lettering import literal, wrapped
from hazdur.output.drawing.maps import companion_sheet, layer_map, map_sheet
from hazdur.output.drawing.style import CHART_WIDTH, LINE_COLOURS, Figure, plain_log_ticks, titled_figure
from hazdur.output.kind import Choices, NamedFigure
from hazdur.output.map_layer import CASE_TAGS, MAP_CHOICES, matching, narrowed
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
from hazdur.sums.maps import default_channel

_MOST_NAMED = 4  # amplitudes in a title
_MOST_BARS = 12
# A tornado, in inches: the least height of a row, the width of its choice's name, and that of the name of an option.
_BAR_INCHES, _CHOICE_INCHES, _OPTION_INCHES = 0.42, 2.0, 1.65
_LABEL_MARGIN = 0.65  # on each side of the bars, as a share of their span, which leaves 1.8 inches for an option
_LEAST_DRAWN_SHARE = 0.001
_MEANINGS = {
    "ln_shift": "ln_shift = x multiplies durations by exp(x).",
    "sigma_factor": "sigma_factor multiplies their scatter.",
}
_OF_A_CASE = ("given", "return_period", "imt", "frequency")


def design_map(
    result: xr.Dataset,
    return_period: float | None = None,
    given: str | None = None,
    *,
    frequency: float | None = None,
    quantile: float | None = None,
    fractile: float | None = None,
    quantity: str | None = None,
    region: str | None = None,
    colour_range: ColourRange | None = None,
) -> Figure:
    """The duration that goes with the design amplitude; by default the median, for the first amplitude.

    Parameters:
        result: what `hazdur.jobs.conditional` returned, or what `hazdur.open_result` read.
        return_period: in years; by default 475, or else the first.
        given: one of a conditional result's amplitudes, such as "SA(1.0)"; by default the first.
        frequency: in Hz; by default the channel nearest 1.1 Hz.
        quantile: one of the result's quantiles of the duration, from 0 to 1.
        fractile: one of its fractiles over the logic trees, from 0 to 1.
        quantity: map the "amplitude", "magnitude", "distance", "share" or "outside-share" instead.
        region: the tectonic region whose "share" to map.
        colour_range: (low, high), in the map's units.

    Returns:
        The matplotlib Figure. Keep it with its `savefig`.
    """
    case = {"given": given, "return_period": return_period, "frequency": frequency}
    shown = {"quantile": quantile, "fractile": fractile, "quantity": quantity, "region": region}
    return layer_map(CONDITIONAL, CONDITIONAL.checked(result), {**case, **shown, "colour_range": colour_range})


def _fractile_sheet(result: xr.Dataset, choices: Choices) -> Figure:
    """A design map beside its fractiles over the logic trees, or beside the chosen one, on one scale."""
    layer = CONDITIONAL.chosen_layer(result, choices)
    if "percentile_fractile" not in result:
        raise HazdurError("this result has no fractiles; run it again with --duration-tree standard")
    same = {name: layer.tags[name] for name in (*CASE_TAGS, "quantile")}
    mean, *others = narrowed(CONDITIONAL.map_layers(result), quantity="value", **same)
    others = [other for other in others if layer.tags.get("fractile") in (None, other.tags["fractile"])]
    shown = [replace(other, heading=f"Fractile {other.tags['fractile']:g} of the logic trees") for other in others]
    shown.insert(0, replace(mean, heading="Mean over the logic trees"))
    return map_sheet(CONDITIONAL, result, mean, shown, mean.title, choices.get("colour_range"))


def _site_cases(result: xr.Dataset, choices: Choices) -> list[Case]:
    """The cases that fit the choices, at one site and for one measure of duration."""
    index = Sites.of(result).only(choices.get("site"))
    fitting = [replace(case, data=case.data.isel(site=index)) for case in measure_cases(result)]
    measures = list(dict.fromkeys(str(case.data.attrs["duration_measure"]) for case in fitting))
    measure = matching("imt", choices.get("imt", measures[0]), measures)
    fitting = [case for case in fitting if case.data.attrs["duration_measure"] == measure]
    for name in sorted(choices.keys() & {"given", "return_period"}):
        options = list(dict.fromkeys(getattr(case, name) for case in fitting if getattr(case, name)))
        match = matching(name, choices[name], options)
        fitting = [case for case in fitting if getattr(case, name) == match]
    return fitting


def channel_at(case: Case, frequency: float | None) -> tuple[str, xr.Dataset]:
    """The name and the data of a case's duration at a frequency, by default the one nearest 1.1 Hz."""
    channels = list(case.channels().items())
    frequencies = [float(data["frequency"]) if "frequency" in data.coords else None for _, data in channels]
    if frequency is None:
        index = default_channel(frequencies)
    else:
        index = frequencies.index(matching("frequency", frequency, list(filter(None, frequencies))))
    return channels[index]


def _chosen_channel(case: Case, frequency: float | None) -> tuple[str, xr.Dataset]:
    """The same, with the duration's label in place of its name."""
    name, data = channel_at(case, frequency)
    return capitalised(measure_words(name)), data


def level_words(case: Case) -> str:
    """The amplitude of one site's case, with its return period."""
    years = f" ({case.return_period:g} years)" if case.return_period else ""
    level = float(case.data["level"])
    return f"{case.given} = {level:.3g} {case.units}{years}" if level else f"{case.given}{years}: too little shaking"


def hazard_figure(case: Case) -> Figure:
    """The hazard curve of one site's amplitude, and the earthquakes that give its level."""
    title = f"The hazard behind {level_words(case)}"
    figure = titled_figure(CHART_WIDTH, 3.6, title, caption_of(case.data, Sites.of(case.data)))
    curve, causes = figure.subplots(1, 2, width_ratios=(4, 5))
    levels, rates, level = case.data["curve_level"].values, case.data["curve_rate"].values, float(case.data["level"])
    rate = rates[np.abs(levels - level).argmin()]
    shown = rates > rate / 1000
    curve.plot(levels[shown], rates[shown], color="black", linewidth=2)
    label = f"{level:.3g} {case.units}, once in {1 / rate:,.0f} years" if rate > 0 else f"{level:.3g} {case.units}"
    curve.plot(level, rate, "o", color=LINE_COLOURS[1], label=label)
    curve.set(xscale="log", yscale="log", xlabel=f"{case.given} ({case.units})", ylabel="Annual rate of exceedance")
    curve.xaxis.set(major_formatter="{x:g}", minor_locator=ticker.NullLocator())
    curve.yaxis.set(minor_locator=ticker.NullLocator())
    curve.grid(color="0.9")
    curve.legend(frameon=False, fontsize=9, loc="lower left")
    _causes(figure, causes, case.data)
    return figure


def _causes(figure: Figure, axes: Any, site: xr.Dataset) -> None:
    """The shares by magnitude and distance, with a cell for each bin, and the mean earthquake of each region."""
    shares = site["magnitude_distance_share"].transpose("magnitude", "distance").values
    rows, columns = np.nonzero(shares >= _LEAST_DRAWN_SHARE)
    magnitudes, distances = site["magnitude"].values, site["distance"].values
    up, across = np.append(magnitudes, 2 * magnitudes[-1] - magnitudes[-2]), np.arange(len(distances) + 1)
    up[0] = 2 * up[1] - up[2]  # the outer bins are open, and are drawn as wide as the rest
    percent = np.where(shares >= _LEAST_DRAWN_SHARE, 100 * shares, np.nan)
    figure.colorbar(axes.pcolormesh(across, up, percent, cmap="YlOrBr", vmin=0), ax=axes, label="Share (%)")
    mean = site.sel(region="all")
    magnitude, distance = float(mean["mean_magnitude"]), float(mean["mean_distance"])
    style = {"color": "white", "markeredgecolor": "black", "markersize": 9}
    label = f"mean: M {magnitude:.1f} at {distance:.0f} km"
    axes.plot(np.interp(distance, distances, across[:-1]), magnitude, "P", label=label, **style)
    axes.set_xticks(across[:-1], [f"{edge:g}" for edge in distances], fontsize=8)
    axes.set(xlim=(0, columns.max() + 1), ylim=(up[rows.min()] - 0.25, up[rows.max() + 1] + 0.25))
    axes.set(xlabel="Rupture distance (km)", ylabel="Magnitude")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize=9, borderaxespad=0)


def _distribution_figure(result: xr.Dataset, choices: Choices) -> Figure:
    """The distribution for one site's only case, overall and by region, or for each of its cases; and any spectrum."""
    cases, frequency = _site_cases(result, choices), choices.get("frequency")
    first = cases[0]
    name, channel = _chosen_channel(first, frequency)
    alone = len(cases) == 1
    title = f"{name} given {_given_words(cases)}"
    about = channel if len({case.given for case in cases}) == 1 else first.with_others
    spectrum = first.data.sizes.get("frequency", 1) > 1
    figure = titled_figure(12 if spectrum else CHART_WIDTH, 4.8, title, caption_of(about, Sites.of(first.data)))
    panels = figure.subplots(1, 1 + spectrum, squeeze=False)[0]
    for axes in panels:
        axes.set_prop_cycle(color=LINE_COLOURS)
    if alone:
        _by_region(panels[0], channel)
        corner = {"transform": panels[0].transAxes, "ha": "right", "size": 8.5, "color": "0.3"}
        panels[0].text(0.985, 0.02, _cause_words(channel.sel(region="all")), **corner)
    else:
        for case in cases:
            overall = _chosen_channel(case, frequency)[1].sel(region="all")
            outside = float(overall.get("outside_share", np.nan))
            middle = middle_quantile(overall)
            duration = float(overall["percentile"].sel(quantile=middle))
            remark = f": {percentile_words(middle)} {number_words(duration)} s" if np.isfinite(duration) else ""
            remark += f"; {outside:.0%} outside the models' data" if outside >= 0.005 else ""
            _distribution(panels[0], overall, label=literal(level_words(case) + remark))
    distribution_axes(panels[0])
    panels[0].set(xlabel=f"{name} (s)", ylabel=OR_LESS)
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


def _cause_words(overall: xr.Dataset) -> str:
    if not np.isfinite(overall.get("mean_magnitude", np.nan)):
        return ""
    earthquake = (
        f"Mean earthquake: M {float(overall['mean_magnitude']):.1f} at {float(overall['mean_distance']):.0f} km."
    )
    return f"{earthquake}\n{outside_words(overall.get('outside_share'))}".strip()


def _distribution(axes: Any, data: xr.Dataset, **style: Any) -> None:
    if "cdf" in data:
        axes.plot(data["duration"].values[1:], data["cdf"].values[1:], **style)
    else:
        axes.plot(data["percentile"].values, data["quantile"].values, "o--", **style)


def _by_region(axes: Any, channel: xr.Dataset) -> None:
    whole = channel.sel(region="all")
    _distribution(axes, whole, color="black", linewidth=2, label="all earthquakes")
    regions = [region for region in channel["region"].values[1:] if channel["share"].sel(region=region) > 0]
    if len(regions) > 1:
        for region in regions:
            of_region = channel.sel(region=region)
            label = literal(f"{shortened(str(region), 40)} ({float(of_region['share']):.0%})")
            _distribution(axes, of_region, linewidth=1.2, label=label)
    bands = _bands(axes, whole)
    for quantile, value, band in zip(whole["quantile"].values, whole["percentile"].values, bands, strict=True):
        if value > 0:
            axes.scatter(value, quantile, 25, "black", zorder=3)
            words = f"{percentile_words(quantile)}: {number_words(value)} s{band}"
            axes.annotate(words, (value, quantile), (8, -4), textcoords="offset points", va="top", fontsize=9)


def _bands(axes: Any, overall: xr.Dataset) -> list[str]:
    """Draw each percentile's range from its lowest to its highest fractile, and return the words for each."""
    if "percentile_fractile" not in overall:
        return [""] * overall.sizes["quantile"]
    first, last = overall["fractile"].values[[0, -1]]
    low, high = overall["percentile_fractile"].values[:, [0, -1]].T
    label = f"fractiles {first:g} to {last:g} of the logic trees"
    axes.hlines(overall["quantile"].values, low, high, color="0.65", linewidth=5, zorder=1, label=label)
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


def _spectrum_figure(result: xr.Dataset, choices: Choices) -> Figure:
    """The conditional spectrum of one site's only case, overall and by region; or that of each of its cases."""
    if "spectrum_median" not in result:
        raise HazdurError("this result has no conditional spectrum; run it again with --periods")
    cases = _site_cases(result, choices)
    first, alone = cases[0], len(cases) == 1
    figure = titled_figure(CHART_WIDTH, 4.8, f"Response spectrum given {_given_words(cases)}", _spectrum_caption(first))
    axes = figure.subplots()
    axes.set_prop_cycle(color=LINE_COLOURS)
    periods = first.data["period"].values
    for case in cases:
        median, sigma = (case.data[name].sel(region="all").values for name in ("spectrum_median", "spectrum_sigma"))
        style: dict[str, Any] = {"label": literal(level_words(case))}
        if alone:
            style = {"color": "black", "label": "conditional, of all earthquakes"}
        [line] = axes.plot(periods, median, ".-", linewidth=2, **style)
        axes.fill_between(
            periods, median / np.exp(sigma), median * np.exp(sigma), color=line.get_color(), alpha=0.12, lw=0
        )
        if "uniform_hazard_spectrum" in case.data and case.data["uniform_hazard_spectrum"].notnull().any():
            label = "uniform hazard" if alone else None
            axes.plot(periods, case.data["uniform_hazard_spectrum"], ".--", color=line.get_color(), label=label)
    regions = [region for region in first.data["region"].values[1:] if first.data["share"].sel(region=region) > 0]
    for region in regions if alone and len(regions) > 1 else ():
        of_region = first.data.sel(region=region)
        label = literal(f"{shortened(str(region), 40)} ({float(of_region['share']):.0%})")
        axes.plot(periods, of_region["spectrum_median"], linewidth=1.2, label=label)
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
        .adding("Dashes are the uniform hazard." * ("uniform_hazard_spectrum" in case.data), rank=Rank.ESSENTIAL)
        .adding(*model_forms("Amplitude", str(attrs["amplitude_models"])))
        .adding(f"Correlation between periods: {source}.")
    )


def _joint_figure(result: xr.Dataset, choices: Choices) -> Figure:
    """The surface of the rate of exceeding both an amplitude and a duration, with return periods as contours."""
    if "joint_rate" not in result:
        raise HazdurError("this result has no joint rate; run it again with --joint")
    case = _site_cases(result, choices)[0]
    name, channel = _chosen_channel(case, choices.get("frequency"))
    rate = np.maximum(np.nan_to_num(channel["joint_rate"].transpose("joint_duration", ...).values), 1e-12)
    x, y = channel["joint_amplitude"].values, channel["joint_duration"].values
    title = f"Joint hazard of {case.given} and {name[0].lower()}{name[1:]}, with return periods as contours"
    figure = titled_figure(CHART_WIDTH, 5.6, title, caption_of(channel, Sites.of(channel)))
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


def _tornado_figure(result: xr.Dataset, choices: Choices) -> Figure:
    """A bar for each choice of the logic trees, from its shortest option to its longest, over the fractiles."""
    case = _site_cases(result, choices)[0]
    frequency, quantile = choices.get("frequency"), choices.get("quantile")
    if "percentile_by_option" not in case.data:
        raise HazdurError("this result compares no choices; run it again with --duration-tree standard")
    name, channel = _chosen_channel(case, frequency)
    quantile = (
        middle_quantile(channel)
        if quantile is None
        else matching("quantile", quantile, channel["quantile"].values.tolist())
    )
    moving = swings(channel, quantile)
    shown = moving[:_MOST_BARS]
    caption = caption_of(channel, Sites.of(channel))
    if len(moving) > len(shown):
        caption = caption.adding(f"{len(moving) - len(shown)} smaller choices are left out.", rank=Rank.ESSENTIAL)
    title = f"What moves the {percentile_words(quantile)} {name[0].lower()}{name[1:]}, given {level_words(case)}"
    labels = [wrapped([swing.choice], _CHOICE_INCHES, 9, most=3) for swing in shown]
    row_inches = max([_BAR_INCHES, *(0.17 * len(lines) + 0.06 for lines in labels)])
    figure = titled_figure(CHART_WIDTH, 1.6 + row_inches * max(len(shown), 2), title, caption)
    axes = figure.subplots()
    whole = channel.sel(region="all", quantile=quantile)
    if np.isfinite(whole["percentile"]):
        _mean_and_band(axes, whole)
        key: dict[str, Any] = {"title": _reading(shown), "title_fontsize": 9, "fontsize": 9}
        figure.legend(loc="outside lower center", ncols=2, frameon=False, **key)
    for row, swing in enumerate(shown):
        _bar(axes, row, swing)
    axes.set_yticks(range(len(shown)), ["\n".join(lines) for lines in labels], fontsize=9)
    low, high = axes.get_xlim()
    margin = _LABEL_MARGIN * max(high - low, 0.05 * high)
    axes.set(xlim=(low - margin, high + margin), ylim=(max(len(shown), 1) - 0.4, -0.6))
    axes.set_xticks([tick for tick in axes.get_xticks() if max(low - margin, 0) <= tick <= high + margin])
    axes.set_xlabel(f"{name}, {percentile_words(quantile)} (s)")
    axes.grid(axis="x", color="0.9")
    axes.set_axisbelow(True)
    return figure


def _reading(shown: list[Swing]) -> str:
    """How to read the bars, and the options whose names do not explain themselves."""
    options = [option for swing in shown for option in swing.options]
    meanings = [words for name, words in _MEANINGS.items() if any(name in option for option in options)]
    return "\n".join(
        filter(None, ["A bar varies one choice. Its dots are the options, sized by weight.", " ".join(meanings)])
    )


def _mean_and_band(axes: Any, whole: xr.Dataset) -> None:
    mean = float(whole["percentile"])
    axes.axvline(mean, color="black", linewidth=1.2, label=f"all branches together: {number_words(mean)} s")
    (first, *_, last), (low, *_, high) = (
        np.repeat(whole[name].values, 2) for name in ("fractile", "percentile_fractile")
    )
    label = f"fractiles {first:g} to {last:g}: {number_words(low)} to {number_words(high)} s"
    axes.axvspan(low, high, color="0.92", zorder=0, label=label)


def _bar(axes: Any, row: int, swing: Swing) -> None:
    axes.barh(row, swing.size, 0.55, left=swing.durations[0], color=LINE_COLOURS[5])
    axes.scatter(swing.durations, np.full(len(swing.options), row), 8 + 60 * swing.weights, LINE_COLOURS[0], zorder=3)
    for end, offset, side in ((0, -7, "right"), (-1, 7, "left")):
        words = "\n".join(wrapped([swing.options[end]], _OPTION_INCHES, 8, most=2))
        place = swing.durations[end], row
        label = axes.annotate(words, place, (offset, 0), textcoords="offset points", ha=side, va="center", fontsize=8)
        label.set_bbox({"facecolor": "white", "linewidth": 0, "pad": 1})  # it may lie across the line of the mean
    axes.use_sticky_edges = False


FIGURES = {
    "map": NamedFigure(partial(layer_map, CONDITIONAL), (*MAP_CHOICES, "given")),
    "maps": NamedFigure(partial(companion_sheet, CONDITIONAL), (*_OF_A_CASE, "colour_range")),
    "distribution": NamedFigure(_distribution_figure, (*_OF_A_CASE, "site")),
    "spectrum": NamedFigure(_spectrum_figure, ("site", "given", "return_period")),
    "fractiles": NamedFigure(_fractile_sheet, (*_OF_A_CASE, "quantile", "fractile", "colour_range")),
    "tornado": NamedFigure(_tornado_figure, (*_OF_A_CASE, "site", "quantile")),
    "joint": NamedFigure(_joint_figure, ("site", "frequency", "imt")),
}
