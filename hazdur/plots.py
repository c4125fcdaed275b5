"""Figures. Each function returns a matplotlib Figure, which needs no display; keep it with its `savefig`."""

from hazdur.hazard.figures import hazard_curves, hazard_spectra
from hazdur.output.drawing.maps import design_map, hazard_map
from hazdur.results.figures import plot
from hazdur.sampling.figures import compare, fan_chart
from hazdur.suites.figures import suite_figure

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
