"""Significant duration in stable crust if its paths are as long as Boore and Thompson (2015) find them."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import cast

import numpy as np

from hazdur.base.names import percentages
from hazdur.base.tables import read_table
from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import Lognormal
from hazdur.models.afshari_stewart_2016 import AfshariStewart2016
from hazdur.models.model import Setting
from hazdur.models.prediction.inputs import Values


@cache
def _path_table(crust: str) -> tuple[np.ndarray, np.ndarray, float]:
    """Distances in km, the path duration at each in s, and its slope beyond the last in s/km."""
    columns = ["setting", "distance_km", "path_duration_s", "slope_beyond_s_per_km"]
    table = read_table(Path(__file__).with_suffix(".csv"), columns)
    rows = np.array(table.texts("setting")) == crust
    distances, durations, slopes = (table.numbers(name, blank_ok=True)[rows] for name in columns[1:])
    return distances, durations, slopes[-1]


def _path_duration(crust: str, distance: Array) -> Array:
    distances, durations, slope = _path_table(crust)
    return np.interp(distance, distances, durations) + slope * np.maximum(distance - distances[-1], 0)


@dataclass(frozen=True, kw_only=True)
class StablePath2026(AfshariStewart2016):
    """D5-75, D5-95 or D20-80 in stable crust: `AfshariStewart2016`, lengthened by the longer path there.

        median = AfshariStewart2016's + share max(stable path - active path, 0)

    The two path durations are those of Boore and Thompson (2015), at `rupture_distance` in km. They are durations of
    excitation. In a steady motion D5-75 takes 0.7 of that time, D5-95 0.9 and D20-80 0.6, which is the share. The
    scatter is that of `AfshariStewart2016`. There is no basin term unless `basin_region` is set.

    This is this project's own construction, and was fitted to no record. It is the long side of a dispute in the
    standard tree, whose short side is `LeeGreen2014`.

    Parameters:
        duration: "D5-75", "D5-95" or "D20-80".
        coefficients: the path of a table whose rows replace those of `AfshariStewart2016`.
        basin_region: "none", "California" or "Japan", as in that model.
        ln_shift: multiplies the duration by exp(ln_shift), as a branch of a logic tree does.
        sigma_factor: multiplies the scatter: sigma, tau and phi.

    >>> print(f"{StablePath2026().predict(magnitude=6, rupture_distance=50, vs30=1000).median:.1f}")
    18.4
    """

    basin_region: str | None = "none"

    citation = (
        "hazdur's own construction, not peer reviewed: Afshari and Stewart (2016), with the path durations of Boore "
        "and Thompson (2015)."
    )
    evidence = "that of AfshariStewart2016, and a public table of the path durations; no record of stable crust"
    region = "stable continental regions; it was fitted to none"
    setting = Setting.STABLE_CRUST
    gsim_name = None  # type: ignore[assignment]  # the engine has no GSIM of this name

    def evaluate(self, values: Values, channel: str | None) -> tuple[Array, Distribution]:
        active_median, active_distribution = super().evaluate(values, channel)
        distance = values["rupture_distance"]
        longer_path = np.maximum(_path_duration("stable", distance) - _path_duration("active", distance), 0)
        start, end = cast(tuple[int, int], percentages(self.duration_of(channel)))
        median = active_median + (end - start) / 100 * longer_path
        return median, Lognormal(np.log(median), cast(Lognormal, active_distribution).sigma)
