"""The colour scales of maps: even to the eye, safe for the colour-blind, and wide enough not to magnify trifles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.colors import BoundaryNorm, ListedColormap, to_rgba

from hazdur.base.arguments import pair
from hazdur.base.errors import HazdurError
from hazdur.output.map_layer import MapLayer

ZERO, MISSING = "#d4d4d4", "#8c8c8c"
ColourRange = tuple[float, float]
_LEAST_RATIO = 1.5  # of the top of a scale to its bottom; the models' own scatter is wider than this
_LEAST_MAGNITUDES = 1.0
_STEPS_IN_A_DECADE = ((1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8), (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1,))
_MOST_CLASSES = 14


@dataclass(frozen=True)
class Scale:
    """Classes between `edges`, and open ones `below` and `above` if values lie there. Darker is more."""

    edges: np.ndarray
    below: bool
    above: bool
    palette: str
    zero_apart: bool

    @classmethod
    def of(cls, layers: Sequence[MapLayer], limits: ColourRange | None = None) -> "Scale":
        """One scale for layers of the same quantity."""
        first = layers[0]
        values = np.concatenate([layer.shown for layer in layers]).astype(float)
        values = values[np.isfinite(values)]
        if first.zero:
            values = values[values != 0]
        if limits is not None:
            edges = _edges_between(*pair("colour_range", limits))
        elif first.is_share:
            edges = np.arange(0.0, 101, 10)
        else:
            edges = _edges_for(values if len(values) else np.ones(1), first.quantity == "magnitude")
        below, above = bool(np.any(values < edges[0] - 1e-9)), bool(np.any(values > edges[-1] * (1 + 1e-6)))
        palette = "magma_r" if first.quantity == "value" else "Oranges" if first.is_share else "viridis_r"
        return cls(edges, below, above, palette, bool(first.zero))

    @property
    def extend(self) -> str:
        return ("neither", "max", "min", "both")[2 * self.below + self.above]

    @property
    def colours(self) -> np.ndarray:
        """The colour of each class, open ones included."""
        count = len(self.edges) - 1 + self.below + self.above
        return colormaps[self.palette](np.linspace(0.02, 0.8, count))

    def classes(self, values: np.ndarray) -> np.ndarray:
        return np.clip(np.searchsorted(self.edges, values, "right") - 1 + self.below, 0, len(self.colours) - 1)

    def paint(self, values: np.ndarray) -> np.ndarray:
        """The RGBA colour of each value."""
        painted = self.colours[self.classes(values)]
        if self.zero_apart:
            painted[values == 0] = to_rgba(ZERO)
        painted[np.isnan(values)] = to_rgba(MISSING)
        return painted

    def for_colour_bar(self) -> tuple[BoundaryNorm, ListedColormap]:
        return BoundaryNorm(self.edges, len(self.colours), extend=self.extend), ListedColormap(self.colours)  # type: ignore[arg-type]


def _edges_for(values: np.ndarray, is_magnitude: bool) -> np.ndarray:
    # A few sites at the edge of the sources would otherwise use up most of the colours.
    low, high = np.quantile(values, (0.02, 0.995)) if len(values) > 100 else (values.min(), values.max())
    least = _LEAST_MAGNITUDES if is_magnitude else (abs(low) + abs(high)) * (_LEAST_RATIO - 1) / (_LEAST_RATIO + 1)
    lacking = max(least - (high - low), 0)
    low, high = low - lacking / 2, high + lacking / 2
    # Ratios suit values that crowd at the bottom. On a map that falls to 0 at its edges, they would colour the edges.
    if low > 0 and high / low > 5 and np.median(values) < low + (high - low) / 4:
        for steps in _STEPS_IN_A_DECADE:
            decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
            edges = np.outer(decades, steps).ravel()
            edges = edges[max(np.searchsorted(edges, low, "right") - 1, 0) : np.searchsorted(edges, high) + 1]
            if len(edges) - 1 <= _MOST_CLASSES:
                break
        return edges[-_MOST_CLASSES - 1 :]
    return _round_steps(low, high)


def _round_steps(low: float, high: float) -> np.ndarray:
    return np.round(ticker.MaxNLocator(_MOST_CLASSES, steps=(1, 2, 2.5, 5, 10)).tick_values(low, high), 12)


def _edges_between(low: float, high: float) -> np.ndarray:
    if not (math.isfinite(low) and math.isfinite(high) and low < high):
        raise HazdurError(f"the colour range is {low:g} to {high:g}; give the lower end first")
    steps = _round_steps(low, high)
    margin = 0.3 * (steps[1] - steps[0])
    return np.array([low, *steps[(steps > low + margin) & (steps < high - margin)], high])
