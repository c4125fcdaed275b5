"""Records against a model: bias, calibration, and the correlation between channels."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import cm, colors
from matplotlib.figure import Figure

from hazdur.plots.style import literal, new_figure
from hazdur.records.residuals import BAND, share_below


def residuals_figure(result: xr.Dataset, title: str = "") -> Figure:
    """Draw what `hazdur.residuals` returns."""
    if "frequency" in result.dims:
        result = result.isel(frequency=result["count"].values > 0, other_frequency=result["count"].values > 0)
        figure = new_figure(10, 7.6)
        (ratio, coverage), (calibration, correlation) = figure.subplots(2, 2)
        _ratios(ratio, result)
        _coverage(coverage, result)
        _correlation(correlation, result)
    else:
        figure = new_figure(10, 4.6)
        scatter, calibration = figure.subplots(1, 2)
        scatter.plot(result.estimate, result.observed, ".", color="C0", alpha=0.6)
        scatter.axline((0, 0), slope=1, color="0.2", linewidth=1)
        scatter.set(xlabel="estimate (s)", ylabel="observed (s)")
    _calibration(calibration, result)
    figure.suptitle(literal(title), fontsize="medium")
    return figure


def _label_channels(axis: Any, result: xr.Dataset) -> None:
    names = [f"{frequency:g}" for frequency in result.frequency.values]
    axis.set_ticks(range(len(names)), names, fontsize="x-small")
    axis.set_label_text("channel (Hz)")


def _ratios(axes: Any, result: xr.Dataset) -> None:
    ratios = (result.observed / result.estimate.where(result.estimate > 0)).values
    places = np.arange(ratios.shape[1])
    offsets = np.linspace(-0.3, 0.3, len(ratios))[:, None]
    axes.plot((places + offsets).ravel(), ratios.ravel(), ".", color="0.65", markersize=2, label="records")
    axes.axhline(1, color="0.2", linewidth=1)
    axes.plot(places, result.bias, "o-", color="C3", label="mean")
    axes.set_yscale("log", base=2)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_ylabel("observed / estimate")
    axes.legend(loc="upper left", frameon=False, ncols=2, fontsize="small")
    _label_channels(axes.xaxis, result)


def _coverage(axes: Any, result: xr.Dataset) -> None:
    bars = axes.bar(range(result.sizes["frequency"]), 100 * result.coverage, color="C0")
    axes.bar_label(bars, result["count"].values, label_type="center", color="w", fontsize="x-small")
    axes.axhline(100 * (BAND[1] - BAND[0]), color="0.2", linewidth=1)
    axes.set(ylim=(0, 100), ylabel="% inside the 5-95% band (n on bars)")
    _label_channels(axes.xaxis, result)


def _calibration(axes: Any, result: xr.Dataset) -> None:
    levels = np.linspace(0, 1, 401)
    curves: list[tuple[xr.Dataset, Any]] = [(result, "C0")]
    if "frequency" in result.dims:
        scale = cm.ScalarMappable(colors.LogNorm(0.075, 21), "viridis")
        curves = [(result.sel(frequency=hertz), scale.to_rgba(hertz)) for hertz in result.frequency.values]
        axes.figure.colorbar(scale, ax=axes, label="channel (Hz)", format="%g")
    for channel, colour in curves:
        seen = channel.observed.notnull().values
        shares = share_below(channel.probability.values[seen], channel.observed.values[seen] == 0, levels)[0]
        axes.plot(levels, shares, color=colour, linewidth=1.2)
    axes.plot((0, 1), (0, 1), "--", color="0.2", linewidth=1)
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="the model's quantile", ylabel="share of records below it")


def _correlation(axes: Any, result: xr.Dataset) -> None:
    image = axes.imshow(result.correlation, origin="lower", cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto")
    axes.figure.colorbar(image, ax=axes, label="correlation of normal scores")
    _label_channels(axes.xaxis, result)
    _label_channels(axes.yaxis, result)
