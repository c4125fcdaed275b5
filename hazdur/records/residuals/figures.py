"""Records against a model: bias, calibration, and the correlation between channels."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib import cm, colors, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from hazdur.output.captions import Caption
from hazdur.output.drawing.lettering import wrapped
from hazdur.output.drawing.style import new_figure, titled_figure
from hazdur.records.residuals.statistics import BAND, share_below

_DISTANCES = ("rupture_distance", "rjb", "hypocentral_distance", "epicentral_distance")


def residuals_figure(result: xr.Dataset, title: str = "") -> Figure:
    """Draw what `hazdur.residuals` returns."""
    if "frequency" not in result.dims:
        return broadband_figure({title: result})
    measured = result["count"].values > 0
    result = result.isel(frequency=measured, other_frequency=measured)
    figure = titled_figure(10, 7.4, title, Caption())
    (ratio, coverage), (calibration, correlation) = figure.subplots(2, 2)
    _ratios(ratio, result)
    _coverage(coverage, result)
    _correlation(correlation, result)
    _calibration(calibration, result)
    return figure


def broadband_figure(results: Mapping[str, xr.Dataset]) -> Figure:
    """A row of panels under each title. A result that also holds its inputs gets the trends with them."""
    figure = new_figure(13, 3.5 * len(results))
    for row, (title, result) in zip(figure.subfigures(len(results), squeeze=False)[:, 0], results.items(), strict=True):
        trends = [name for name in ("magnitude",) if name in result]
        trends += [name for name in _DISTANCES if name in result][:1]
        scatter, *middle, calibration = row.subplots(1, 2 + len(trends))
        scatter.plot(result.estimate, result.observed, ".", color="C0", alpha=0.5, markersize=_dot(result))
        ends = [float(result.observed.min()), float(result.observed.max())]
        scatter.plot(ends, ends, color="0.2", linewidth=1)
        scatter.set(xlabel="estimate (s)", ylabel="observed (s)")
        if "ln_residual" in result:
            scatter.set(xscale="log", yscale="log")
            _label_decades(scatter.xaxis)
            _label_decades(scatter.yaxis)
        for axes, name in zip(middle, trends, strict=True):
            _trend(axes, result, name)
        _calibration(calibration, result)
        row.suptitle("\n".join(wrapped([title], 12.6, 10, most=2)), fontsize="medium")
    return figure


def _dot(result: xr.Dataset) -> float:
    return 2 if result.sizes["record"] > 500 else 6


def _label_decades(axis: Axis) -> None:
    """Label a logarithmic axis 1, 3, 10, 30."""
    axis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def _trend(axes: Axes, result: xr.Dataset, name: str) -> None:
    """Residuals against an input. With event terms: those against magnitude, and the rest against distance."""
    values, label = (
        (result.ln_residual, "ln(observed / median)") if "ln_residual" in result else (result.score, "score")
    )
    has_terms = "event_term" in result and result.event_term.notnull().any()
    if has_terms and name != "magnitude":
        values, label = result.within_event, "within-event residual"
    axes.plot(result[name], values, ".", color="0.6", markersize=_dot(result), label="records")
    if has_terms and name == "magnitude":
        _, first = np.unique(result.event.values, return_index=True)
        means = (values - result.within_event)[first]
        axes.plot(result[name][first], means, "o", color="C3", markersize=3.5, label="bias + event term")
        axes.legend(fontsize="small")
    if name != "magnitude" and float(result[name].min()) > 0:
        axes.set_xscale("log")
        _label_decades(axes.xaxis)
    axes.axhline(0, color="0.2", linewidth=1)
    axes.set(xlabel=name.replace("_", " ") + ("" if name == "magnitude" else " (km)"), ylabel=label)


def _label_channels(axis: Axis, result: xr.Dataset) -> None:
    names = [f"{frequency:g}" for frequency in result.frequency.values]
    axis.set_ticks(range(len(names)), names, fontsize="x-small")
    axis.set_label_text("channel (Hz)")


def _ratios(axes: Axes, result: xr.Dataset) -> None:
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


def _coverage(axes: Axes, result: xr.Dataset) -> None:
    bars = axes.bar(range(result.sizes["frequency"]), 100 * result.coverage, color="C0")
    axes.bar_label(bars, result["count"].values, label_type="center", color="w", fontsize="x-small")
    axes.axhline(100 * (BAND[1] - BAND[0]), color="0.2", linewidth=1)
    axes.set(ylim=(0, 100), ylabel="% inside the 5-95% band (n on bars)")
    _label_channels(axes.xaxis, result)


def _calibration(axes: Axes, result: xr.Dataset) -> None:
    levels = np.linspace(0, 1, 401)
    curves: list[tuple[xr.Dataset, str | np.ndarray]] = [(result, "C0")]
    if "frequency" in result.dims:
        scale = cm.ScalarMappable(colors.LogNorm(0.075, 21), "viridis")
        curves = [(result.sel(frequency=hertz), scale.to_rgba(hertz)) for hertz in result.frequency.values]
        axes.figure.colorbar(scale, ax=axes, label="channel (Hz)", format="%g")
    for channel, colour in curves:
        seen = channel.observed.notnull().values
        zero = channel.observed.values[seen] == 0
        shares, _ = share_below(channel.probability.values[seen], zero, levels, channel.weight.values[seen])
        axes.plot(levels, shares, color=colour, linewidth=1.2)
    axes.plot((0, 1), (0, 1), "--", color="0.2", linewidth=1)
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="the model's quantile", ylabel="share of records below it")


def _correlation(axes: Axes, result: xr.Dataset) -> None:
    image = axes.imshow(result.correlation, origin="lower", cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto")
    axes.figure.colorbar(image, ax=axes, label="correlation of normal scores")
    _label_channels(axes.xaxis, result)
    _label_channels(axes.yaxis, result)
