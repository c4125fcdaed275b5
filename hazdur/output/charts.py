"""Charts as data: the curves, spectra and distributions of every site, for figures and the page to draw."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hazdur.output.map_layer import MapLayer
from hazdur.output.words import percentile_words, with_units

OR_LESS = "Probability of this or less"


@dataclass(frozen=True)
class Series:
    """A line. Each of `x` and `y` is the same for all sites, or has a row for each.

    The line of a region has its `share` of the hazard at each site. A spectrum has the `maps` that are its points.
    """

    name: str
    x: np.ndarray
    y: np.ndarray
    share: np.ndarray | None = None
    maps: Sequence[MapLayer] = ()

    def at(self, site: int) -> tuple[np.ndarray, np.ndarray]:
        x = self.x[site] if self.x.ndim == 2 else self.x
        y = self.y[site] if self.y.ndim == 2 else self.y
        return x, y


@dataclass(frozen=True)
class Chart:
    """Lines of one `form`: "curve", "distribution", "spectrum" or "bars".

    `marks` are labelled heights, and `marked` has the map that is read off a curve at each of them.
    """

    form: str
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    tags: dict[str, Any] = field(default_factory=dict)
    marks: dict[str, float] = field(default_factory=dict)
    bar_width: float | None = None
    marked: Sequence[MapLayer] = ()

    def goes_with(self, layer: MapLayer) -> bool:
        """A layer that lacks a tag goes with any value of it, except that one without a floor has the job's own."""
        agree = all(layer.tags.get(name, value) == value for name, value in self.tags.items())
        return agree and layer.tags.get("floor") == self.tags.get("floor")


def spectrum_charts(maps: Sequence[MapLayer]) -> Iterator[Chart]:
    """Map values against frequency, with a line for each return period or else for each percentile."""
    charts: dict[Any, dict[str, list[MapLayer]]] = {}
    for layer in maps:
        tags = layer.tags
        if layer.quantity != "value" or not tags.get("frequency") or "fractile" in tags:
            continue
        if layer.flags is not None or "floor" in tags:
            case = (layer.units, *((name, tags[name]) for name in ("floor",) if name in tags))
            charts.setdefault(case, {}).setdefault(f"{tags['return_period']:g} years", []).append(layer)
        elif "quantile" in tags and ("given" in tags or "return_period" not in tags):
            case = (layer.units, *((name, tags[name]) for name in ("given", "return_period") if name in tags))
            charts.setdefault(case, {}).setdefault(percentile_words(tags["quantile"]), []).append(layer)
    for (units, *tags_of_case), lines in charts.items():
        series = [
            Series(
                name,
                np.array([point.tags["frequency"] for point in line]),
                np.array([point.values for point in line]).T,
                maps=line,
            )
            for name, line in lines.items()
        ]
        if len(series[0].x) > 1:
            label = with_units("Duration" if units == "s" else "Value", units)
            tags = dict(tags_of_case)
            title = f"Spectrum, floor at intensity {tags['floor']:g}" if "floor" in tags else "Spectrum"
            yield Chart("spectrum", title, "Frequency (Hz)", label, series, tags)
