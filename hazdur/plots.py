"""Figures. Each function returns a matplotlib Figure, which needs no display; keep it with its `savefig`."""

from hazdur.design.figures import design_map
from hazdur.hazard.figures import hazard_curves, hazard_map, hazard_spectra
from hazdur.results.kinds import plot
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
