"""Figures of disaggregation, conditional targets, joint rates and record suites. Each is of one site."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from hazdur.plots.style import caption, literal, new_figure, plain_log_ticks


def _place(site: xr.Dataset) -> str:
    return f"{float(site['lon']):.3f}, {float(site['lat']):.3f}"


def _near_one_hertz(data: xr.Dataset) -> tuple[xr.Dataset, str]:
    if "frequency" not in data.dims:
        return data, data.attrs["duration_measure"]
    one = data.isel(frequency=np.abs(np.log(data["frequency"].values / 1.1)).argmin())
    return one, f"Duration at {float(one['frequency']):g} Hz"


def _condition(site: xr.Dataset, level: float) -> str:
    given = site.attrs["given"]
    unit = "cm/s" if given == "PGV" else "g"
    return f"{given} = {level:.3g} {unit} at {_place(site)}; correlation {site.attrs['correlation']:.2f}"


def disaggregation_figure(site: xr.Dataset) -> Figure:
    """Shares by magnitude and distance, intensity, residual quantile, source and region."""
    figure = new_figure(12, 7.6)
    panels = figure.subplot_mosaic(
        [["joint", "joint", "source"], ["intensity", "residual", "region"]], height_ratios=(3, 2)
    )
    share = 100 / float(site["rate"])
    axes, edges = panels["joint"], []
    for name in ("distance", "magnitude"):
        width, centres = site[name].attrs["bin_width"], site[name].values
        edges.append(np.arange(centres[0] - width / 2, centres[-1] + 0.75 * width, width))
    cells = site["by_magnitude_distance"].reindex(
        distance=edges[0][:-1] + np.diff(edges[0]) / 2,
        magnitude=edges[1][:-1] + np.diff(edges[1]) / 2,
        method="nearest",
        tolerance=1e-4,
    )
    mesh = axes.pcolormesh(*edges, share * cells.where(cells > 0).values, cmap="YlOrRd", vmin=0)
    figure.colorbar(mesh, ax=axes, label="Share (%)")
    for kind, marker in (("mean", "P"), ("modal", "o")):
        x, y = float(site[f"{kind}_distance"]), float(site[f"{kind}_magnitude"])
        axes.plot(
            x, y, marker, color="white", markeredgecolor="black", markersize=9, label=f"{kind}: M {y:.2f} at {x:.0f} km"
        )
    axes.set(xlabel=f"{site.attrs['distance'].capitalize()} distance (km)", ylabel="Magnitude")
    axes.legend(loc="lower right", fontsize=9)

    if "by_intensity" in site:
        panels["intensity"].bar(site["intensity"], share * site["by_intensity"], 0.45)
        panels["intensity"].set(xlabel="Intensity", ylabel="Share (%)")
    else:
        panels["intensity"].set_axis_off()
    tops = 100 * site["residual_quantile"].values
    labels = [f"{low:.3g}-{high:.3g}" for low, high in zip([0, *tops], tops, strict=False)]
    panels["residual"].bar(labels, share * site["by_residual_quantile"])
    panels["residual"].set(xlabel="Percentile of the residual", ylabel="Share (%)")
    panels["residual"].tick_params(axis="x", labelsize=8, labelrotation=35)
    for name in ("source", "region"):
        _ranked(panels[name], site[f"by_{name}"] * share, name)
    level = f"{site.attrs['imt']} > {float(site['level']):.3g} {site['level'].attrs['units']}"
    heading = f"{level} at {_place(site)}, once in {1 / float(site['rate']):,.0f} years"
    figure.suptitle(f"{literal(heading)}\n{caption(site.attrs)}", fontsize=10)
    return figure


def _ranked(axes: Any, shares: xr.DataArray, name: str) -> None:
    top = shares.sortby(shares)[-8:]
    top = top[top > 0]
    names = [literal(str(label).partition(": ")[2] or label)[:38] for label in top[name].values]
    axes.barh(np.arange(len(top)), top, tick_label=names)
    axes.set(xlabel=f"Share by {name} (%)", ylim=(-1, max(len(top), 3)))
    axes.tick_params(axis="y", labelsize=8)


def _duration_axis(axes: Any, cdf: xr.DataArray, values: Any = ()) -> None:
    grid = cdf["duration"].values
    inside = np.append(grid[(cdf.values > cdf.values[0] + 0.002) & (cdf.values < 0.998)], values)
    inside = inside[inside > 0]
    axes.set(xscale="log", ylim=(0, 1), xlim=(inside.min() / 1.1, inside.max() * 1.1) if len(inside) else (0.1, 100))
    plain_log_ticks(axes.xaxis)
    axes.grid(color="0.9")


def conditional_figure(site: xr.Dataset) -> Figure:
    """The cdf overall and by region, and for a spectrum its percentiles by frequency."""
    spectrum = site.sizes.get("frequency", 1) > 1
    figure = new_figure(12 if spectrum else 7.5, 5.2)
    panels = figure.subplots(1, 1 + spectrum, squeeze=False)[0]
    one, name = _near_one_hertz(site)
    regions = [region for region in one["region"].values if one["share"].sel(region=region) > 0]
    for region in regions if len(regions) > 2 else ["all"]:
        own = one.sel(region=region)
        style: dict[str, Any] = {"color": "black", "linewidth": 2} if region == "all" else {"linewidth": 1.2}
        panels[0].plot(
            own["duration"][1:], own["cdf"][1:], label=literal(f"{region} ({float(own['share']):.0%})"), **style
        )
    _duration_axis(panels[0], one["cdf"].sel(region="all"))
    panels[0].set(xlabel=f"{name} (s)", ylabel="Probability of this or less")
    panels[0].legend(frameon=False, fontsize=9)
    if spectrum:
        for quantile in site["quantile"].values[::-1]:
            values = site["percentile"].sel(region="all", quantile=quantile)
            panels[1].plot(site["frequency"], values, "o-", markersize=4, label=f"{100 * quantile:g}%")
        panels[1].set(xscale="log", xlabel="Frequency (Hz)", ylabel="Duration (s)", ylim=(0, None))
        plain_log_ticks(panels[1].xaxis)
        panels[1].grid(color="0.9")
        panels[1].legend(frameon=False, fontsize=9)
    figure.suptitle(f"Duration given {_condition(site, float(site['level']))}\n{caption(site.attrs)}", fontsize=10)
    return figure


def joint_figure(site: xr.Dataset) -> Figure:
    """The surface of the rate of exceeding both an amplitude and a duration, with return periods as contours."""
    one, name = _near_one_hertz(site)
    rate = np.maximum(one["joint_rate"].values.T, 1e-12)
    x, y = one["joint_amplitude"].values, one["joint_duration"].values
    figure = new_figure(8, 6)
    axes = figure.subplots()
    axes.set(xscale="log", yscale="log")
    filled = axes.contourf(x, y, rate, 10.0 ** np.arange(-6, 0.6, 0.5), norm=LogNorm(), cmap="YlOrRd")
    figure.colorbar(filled, ax=axes, ticks=ticker.LogLocator(), label="Annual rate of exceeding both")
    lines = axes.contour(x, y, -np.log(rate), np.log([100, 475, 2475, 10_000]), colors="black", linewidths=0.9)
    axes.clabel(lines, fmt=lambda value: f"{math.exp(value):,.0f} years", fontsize=8)
    unit = one["joint_amplitude"].attrs["units"]
    axes.set(xlabel=f"{site.attrs['given']} ({unit})", ylabel=f"{name} (s)")
    plain_log_ticks(axes.yaxis)
    axes.set_title(
        f"Joint hazard at {_place(site)}; correlation {site.attrs['correlation']:.2f}\n{caption(site.attrs)}",
        fontsize=10,
    )
    return figure


def suite_figure(result: xr.Dataset) -> Figure:
    """The records' distribution against the target and its Kolmogorov-Smirnov bounds, a panel per channel."""
    count = result.sizes.get("frequency", 1)
    columns = min(count, 4)
    rows = math.ceil(count / columns)
    figure = new_figure(max(3.2 * columns, 7.5), max(2.6 * rows + 1.2, 5.2))
    for k in range(count):
        one = result.isel(frequency=k) if "frequency" in result.dims else result
        axes, cdf = figure.add_subplot(rows, columns, k + 1), one["cdf"]
        values = np.sort(one["observed"].dropna("record").values)
        axes.plot(cdf["duration"][1:], cdf[1:], color="black", label="target")
        low, high = (np.clip(cdf[1:] + sign * one["critical"], 0, 1) for sign in (-1, 1))
        axes.fill_between(
            cdf["duration"][1:],
            low,
            high,
            color="0.88",
            label=f"bounds at {result.attrs['significance']:.0%} significance",
        )
        axes.step(
            [1e-3, *np.maximum(values, 1e-3), 1e5],
            [0, *np.arange(1, len(values) + 1) / max(len(values), 1), 1],
            where="post",
            color="C3",
            label="records",
            visible=len(values) > 0,
        )
        _duration_axis(axes, cdf, values)
        name = f"{float(one['frequency']):g} Hz" if "frequency" in one.coords else result.attrs["duration_measure"]
        verdict = (
            f"D = {float(one['ks_distance']):.2f}, p = {float(one['p_value']):.2g}" if len(values) else "not measurable"
        )
        axes.set_title(f"{name}: n = {len(values)}, {verdict}", fontsize=9)
        axes.set(
            xlabel="Duration (s)" if k >= count - columns else "",
            ylabel="" if k % columns else "Probability of this or less",
        )
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(
        f"Records against duration given {_condition(result, result.attrs['level'])}\n{caption(result.attrs)}",
        fontsize=10,
    )
    return figure
