"""Figures. Each function returns a matplotlib Figure, which needs no display; keep it with its `savefig`."""

from hazdur.plots.bands import compare, fan_chart
from hazdur.plots.catalogue import plot
from hazdur.plots.curves import hazard_curves, hazard_spectra
from hazdur.plots.maps import design_map, hazard_map
from hazdur.plots.suites import suite_figure

__all__ = [
    "compare",
    "design_map",
    "fan_chart",
    "hazard_curves",
    "hazard_map",
    "hazard_spectra",
    "plot",
    "suite_figure",
]
