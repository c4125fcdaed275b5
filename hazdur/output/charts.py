"""What there is to draw at one site: its curves, spectra and distributions, for all the sites at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from hazdur.design.cases import cases
from hazdur.hazard.result import layers
from hazdur.output.map_layer import MapLayer
from hazdur.output.words import capitalised, measure_words, percentile_words, shortened, with_units
from hazdur.results.kinds import drawn_names, kind_of
from hazdur.results.maps import drawn_channels

_OR_LESS = "Probability of this or less"
_LONGEST_REGION = 40
_DRAWN_PROBABILITIES = np.array([1, 2, 5, 10, 16, 23, 30, 40, 50, 60, 70, 77, 84, 90, 95, 98, 99]) / 100


@dataclass(frozen=True)
class Series:
    """A line. Each of `x` and `y` is the same for all sites, or has a row for each.

    The line of a region has its `share` of the hazard at each site.
    """

    name: str
    x: np.ndarray
    y: np.ndarray
    share: np.ndarray | None = None

    def at(self, site: int) -> tuple[np.ndarray, np.ndarray]:
        x = self.x[site] if self.x.ndim == 2 else self.x
        y = self.y[site] if self.y.ndim == 2 else self.y
        return x, y


@dataclass(frozen=True)
class Chart:
    """Lines of one `form`: "curve", "distribution", "spectrum" or "bars". `marks` are labelled heights."""

    form: str
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    tags: dict[str, Any] = field(default_factory=dict)
    marks: dict[str, float] = field(default_factory=dict)
    bar_width: float | None = None

    def goes_with(self, layer: MapLayer) -> bool:
        return all(layer.tags.get(name, value) == value for name, value in self.tags.items())


def site_charts(result: xr.Dataset, maps: Sequence[MapLayer]) -> list[Chart]:
    """The charts of a result whose layers are `maps`."""
    of_kind = {"hazard": _curves, "conditional": _targets, "disaggregation": _shares, "fields": _draws}
    return [*of_kind[kind_of(result)](result), *_spectra(maps)]


def _curves(result: xr.Dataset) -> Iterator[Chart]:
    periods, targets = result["return_period"].values.tolist(), result["target_poe"].values.tolist()
    marks = {f"{period:g} years": target for period, target in zip(periods, targets, strict=True)}
    chance = f"Probability of exceedance in {result.attrs['investigation_time']:g} years"
    for layer in layers(result):
        poe = layer.data["poe"]
        used = np.isfinite(poe.values).any(axis=0)
        mean = Series("mean", poe["level"].values[used], poe.values[:, used])
        label = with_units(capitalised(measure_words(layer.imt.name)), layer.imt.units)
        yield Chart("curve", "Mean hazard curve", label, chance, [mean], {"imt": layer.imt.name}, marks)


def _targets(result: xr.Dataset) -> Iterator[Chart]:
    for case in cases(result):
        for name, channel in case.channels().items():
            own = channel.sel(region="all")
            lines = [_distribution(own, "all earthquakes"), *_band(own)]
            regions = [region for region in channel["region"].values.tolist() if region != "all"]
            for region in regions if len(regions) > 1 else ():
                part = channel.sel(region=region)
                lines.append(
                    replace(_distribution(part, shortened(region, _LONGEST_REGION)), share=part["share"].values)
                )
            tags = {"given": case.given, "return_period": case.return_period, "imt": name}
            label = f"{capitalised(measure_words(name))} (s)"
            yield Chart("distribution", f"Distribution given {case.words}", label, _OR_LESS, lines, tags)


def _distribution(own: xr.Dataset, name: str) -> Series:
    """The whole distribution, or the percentiles of a result that is too large to hold it."""
    if "cdf" in own:
        return Series(name, own["duration"].values[1:], own["cdf"].values[:, 1:])
    return Series(name, own["percentile"].values, own["quantile"].values)


def _band(own: xr.Dataset) -> Iterator[Series]:
    """The percentiles at the lowest and the highest fractile, if the result has any."""
    for fractile in dict.fromkeys(own["fractile"].values[[0, -1]].tolist()) if "percentile_fractile" in own else ():
        percentiles = own["percentile_fractile"].sel(fractile=fractile).values
        yield Series(f"fractile {fractile:g}", percentiles, own["quantile"].values)


def _shares(result: xr.Dataset) -> Iterator[Chart]:
    distance = f"{result.attrs['distance'].capitalize()} distance (km)"
    for cause, label in (("magnitude", "Magnitude"), ("distance", distance)):
        share = 100 * result[f"by_{cause}"].values / result["rate"].values[:, None]
        bars, width = [Series("share", result[cause].values, share)], result[cause].attrs.get("bin_width")
        yield Chart("bars", f"Share by {cause}", label, "Share (%)", bars, bar_width=width and 0.9 * float(width))


def _draws(result: xr.Dataset) -> Iterator[Chart]:
    place = result["lon"].dims[0]
    for name in drawn_names(result):
        for words, tags, draws in drawn_channels(result[name]):
            values = draws.transpose(..., place).values.reshape(-1, result.sizes[place])
            line = Series("draws", np.quantile(values, _DRAWN_PROBABILITIES, axis=0).T, _DRAWN_PROBABILITIES)
            label = with_units(capitalised(words), draws.attrs.get("units", ""))
            yield Chart("distribution", "Distribution of the draws", label, _OR_LESS, [line], {"imt": tags["imt"]})


def _spectra(maps: Sequence[MapLayer]) -> Iterator[Chart]:
    """Values against frequency: of a hazard result for each return period, and of others for each percentile."""
    charts: dict[Any, dict[str, list[MapLayer]]] = {}
    for layer in maps:
        tags = layer.tags
        if layer.quantity != "value" or not tags.get("frequency") or "fractile" in tags:
            continue
        if layer.flags is not None:
            charts.setdefault((layer.units,), {}).setdefault(f"{tags['return_period']:g} years", []).append(layer)
        elif "quantile" in tags and ("given" in tags or "return_period" not in tags):
            case = (layer.units, *((name, tags[name]) for name in ("given", "return_period") if name in tags))
            charts.setdefault(case, {}).setdefault(percentile_words(tags["quantile"]), []).append(layer)
    for (units, *tags_of_case), lines in charts.items():
        series = [
            Series(name, np.array([own.tags["frequency"] for own in line]), np.array([own.values for own in line]).T)
            for name, line in lines.items()
        ]
        if len(series[0].x) > 1:
            label = with_units("Duration" if units == "s" else "Value", units)
            yield Chart("spectrum", "Spectrum", "Frequency (Hz)", label, series, dict(tags_of_case))
