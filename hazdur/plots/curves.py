"""Hazard curves and uniform-hazard spectra at a few sites."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from hazdur.hazard.result import layers
from hazdur.plots.maps import leading
from hazdur.plots.style import caption, literal, new_figure, plain_log_ticks

_MOST_SITES = 4


def _panels(result: xr.Dataset, heading: str) -> tuple[Figure, dict[int, Any]]:
    """Axes for every site, or of many sites for those with the highest, the middle and the lowest hazard."""
    values = np.nan_to_num(leading(layers(result)).data["uniform_hazard"].values[:, -1], nan=np.inf)
    sites = dict.fromkeys(range(len(values)), "") if len(values) <= _MOST_SITES else {}
    if not sites:
        order = np.argsort(values)
        order = order[values[order] > 0] if np.any(values > 0) else order
        sites = {
            int(order[-1]): " (highest)",
            int(order[len(order) // 2]): " (median)",
            int(order[0]): " (lowest above 0)",
        }
    figure = new_figure(max(3.9 * len(sites) + 1.3, 7.5), 4.8)
    figure.suptitle(f"{heading}\n{caption(result.attrs)}", fontsize=10)
    panels = dict(zip(sites, figure.subplots(1, len(sites), sharey=True, squeeze=False)[0], strict=True))
    for site, axes in panels.items():
        axes.set_title(f"{float(result['lon'][site]):.3f}, {float(result['lat'][site]):.3f}{sites[site]}", fontsize=10)
        axes.grid(color="0.9")
    return figure, panels


def hazard_curves(result: xr.Dataset) -> Figure:
    """The mean curves of every measure, with the return periods of the maps marked."""
    found = layers(result)
    figure, panels = _panels(result, "Mean hazard curves")
    units = {layer.imt.units for layer in found}
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(found)))
    for site, axes in panels.items():
        for layer, colour in zip(found, colours, strict=True):
            poe = layer.data["poe"][site].dropna("level")
            label = f"{layer.imt.frequency:g} Hz" if layer.imt.frequency else f"{layer.imt.name} ({layer.imt.units})"
            axes.plot(poe["level"], np.where(poe > 0, poe, np.nan), color=colour, label=literal(label))
        for period, target in zip(result["return_period"].values, result["target_poe"].values, strict=True):
            axes.axhline(target, color="0.4", linestyle=":", linewidth=1)
            axes.text(0.02, target, f"{period:g} years", transform=axes.get_yaxis_transform(), va="bottom", fontsize=8)
        axes.set(xscale="log", yscale="log", ylim=(min(1e-4, float(result["target_poe"].min()) / 10), 1.2))
        axes.set_xlabel("Duration (s)" if units == {"s"} else f"Level ({', '.join(sorted(units))})")
        plain_log_ticks(axes.xaxis)
    first = next(iter(panels.values()))
    first.set_ylabel(f"Probability of exceedance in {result.attrs['investigation_time']:g} years")
    figure.legend(
        *first.get_legend_handles_labels(),
        loc="outside right center",
        frameon=False,
        fontsize=9,
        ncols=math.ceil(len(found) / 20),
    )
    return figure


def hazard_spectra(result: xr.Dataset) -> Figure:
    """Uniform-hazard duration against frequency, with the band of any fractiles or logic-tree quantiles."""
    figure, panels = _panels(result, "Uniform-hazard duration spectra")
    bands = [(dim, result[f"uniform_hazard_{dim}"]) for dim in ("fractile", "quantile") if result.sizes.get(dim, 0) > 1]
    for site, axes in panels.items():
        for p, period in enumerate(result["return_period"].values):
            (line,) = axes.plot(
                result["frequency"], result["uniform_hazard"][site, :, p], "o-", markersize=4, label=f"{period:g} years"
            )
            for dim, band in bands[:1]:
                label = f"{dim}s {float(band[dim].min()):g} to {float(band[dim].max()):g}"
                low, high = band[site, :, p].min(dim), band[site, :, p].max(dim)
                axes.fill_between(
                    result["frequency"], low, high, color=line.get_color(), alpha=0.2, linewidth=0, label=label
                )
        axes.set(xscale="log", xlabel="Frequency (Hz)")
        plain_log_ticks(axes.xaxis)
    first = next(iter(panels.values()))
    first.set(ylabel="Duration (s)", ylim=(0, None))
    first.legend(frameon=False, fontsize=9)
    return figure
