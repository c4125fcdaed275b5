"""The tornado figure: how far each choice of the logic trees moves one site's design duration."""

from typing import Any

import numpy as np
import xarray as xr

from hazdur.base.errors import HazdurError
from hazdur.design.cases import Case
from hazdur.design.choices import Swing, middle_quantile, swings
from hazdur.design.figures import chosen_channel, level_words
from hazdur.output.captions import Rank, caption_of
from hazdur.output.drawing.lettering import literal, wrapped
from hazdur.output.drawing.style import LINE_COLOURS, Figure, titled_figure
from hazdur.output.map_layer import matching
from hazdur.output.sites import Sites
from hazdur.output.words import number_words, percentile_words, shortened

_MOST_BARS = 12
_BAR_INCHES = 0.42
_LABEL_ROOM = 0.6  # on each side of the bars, as a share of their span
_MEANINGS = {
    "ln_shift": "ln_shift = x multiplies durations by exp(x).",
    "sigma_factor": "sigma_factor multiplies their scatter.",
}


def tornado_figure(case: Case, frequency: float | None = None, quantile: float | None = None) -> Figure:
    """A bar for each choice, from its shortest option to its longest, over the band of the fractiles."""
    if "percentile_by_option" not in case.data:
        raise HazdurError("this result compares no choices; run it again with --duration-tree standard")
    name, one = chosen_channel(case, frequency)
    quantile = (
        middle_quantile(one) if quantile is None else matching("quantile", quantile, one["quantile"].values.tolist())
    )
    found = swings(one, quantile)
    shown = found[:_MOST_BARS]
    caption = caption_of(one, Sites.of(one))
    if len(found) > len(shown):
        caption = caption.adding(f"{len(found) - len(shown)} smaller choices are left out.", rank=Rank.ESSENTIAL)
    title = f"What moves the {percentile_words(quantile)} duration, given {level_words(case)}"
    figure = titled_figure(9.5, 1.9 + _BAR_INCHES * max(len(shown), 2), title, caption)
    axes = figure.subplots()
    whole = one.sel(region="all", quantile=quantile)
    if np.isfinite(whole["percentile"]):
        _mean_and_band(axes, whole)
        key: dict[str, Any] = {"title": _reading(shown), "title_fontsize": 9, "fontsize": 9}
        figure.legend(loc="outside lower center", ncols=2, frameon=False, **key)
    for row, swing in enumerate(shown):
        _bar(axes, row, swing)
    labels = ["\n".join(wrapped([shortened(swing.choice, 80)], 2.3, 9)) for swing in shown]
    axes.set_yticks(range(len(shown)), labels, fontsize=9)
    low, high = axes.get_xlim()
    room = _LABEL_ROOM * max(high - low, 0.1 * high) / 2
    axes.set(xlim=(low - room, high + room), ylim=(max(len(shown), 1) - 0.4, -0.6))
    axes.set_xticks([tick for tick in axes.get_xticks() if max(low - room, 0) <= tick <= high + room])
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
        words = literal(shortened(swing.options[end], 32))
        place = swing.durations[end], row
        axes.annotate(words, place, (offset, 0), textcoords="offset points", ha=side, va="center", fontsize=8)
    axes.use_sticky_edges = False
