"""Longer durations for great interface earthquakes. These are this project's own fits, and from no paper.

At magnitude 9 PinillaRamosInterface is shorter than the records of Tohoku and than simulations of Cascadia, though not
than those of Maule. studies/great_earthquakes.py writes the table of the first two ratios.
"""

from functools import cache
from pathlib import Path

import numpy as np

from hazdur.base.tables import read_table
from hazdur.distributions.distribution import Array

DATA_SETS = ("tohoku", "simulations")
TABLE = Path(__file__).with_suffix(".csv")
# Recorded over published D5-75, within 300 km: the geometric mean for each earthquake above magnitude 8.
RECORDED_RATIOS = {"Maule": 0.9, "Tohoku": 1.5, "Illapel": 1.7}
_FADED_MAGNITUDE = 8.0  # up to here the published model stands
_FULL_MAGNITUDE = 9.0  # from here the whole ratio applies


@cache
def _ln_ratios(data_set: str, end_percentage: float) -> tuple[np.ndarray, np.ndarray]:
    """Rupture distances in km, and ln(observed / published median) of D5-X at each.

    Up to X = 75 it is that of D5-75. From there it runs linearly in X to that of D5-95.
    """
    table = read_table(TABLE, ["data_set", "distance", "ln_ratio_75", "ln_ratio_95"])
    rows = np.array(table.texts("data_set")) == data_set
    at_75, at_95 = table.numbers("ln_ratio_75")[rows], table.numbers("ln_ratio_95")[rows]
    share_of_95 = np.interp(end_percentage, (75, 95), (0, 1))
    return table.numbers("distance")[rows], at_75 + share_of_95 * (at_95 - at_75)


def ln_lengthening(data_set: str, magnitude: Array, distance: Array, end_percentage: float = 75) -> Array:
    """The logarithm of the factor on D5-X. Beyond the table's distances it keeps its last value.

    >>> print(np.exp(ln_lengthening("simulations", np.array([8, 8.5, 9]), 100)).round(1))
    [1.  1.5 2.4]
    """
    fade = np.interp(magnitude, (_FADED_MAGNITUDE, _FULL_MAGNITUDE), (0, 1))
    return fade * np.interp(distance, *_ln_ratios(data_set, end_percentage))


def shortfall_words() -> str:
    """For a warning: how the published model fares in great earthquakes, and what to do about it.

    >>> print(shortfall_words())  # doctest: +ELLIPSIS
    it may be too short above magnitude 8: recorded D5-75 was 0.9 (Maule), 1.5 (Tohoku) and 1.7 (Illapel) times ...
    """
    *first, last = (f"{ratio:.1f} ({earthquake})" for earthquake, ratio in RECORDED_RATIOS.items())
    near, far = np.exp(ln_lengthening("simulations", _FULL_MAGNITUDE, np.array([50, 200])))
    return (
        f"it may be too short above magnitude 8: recorded D5-75 was {', '.join(first)} and {last} times its median, "
        f"and simulations of Cascadia give {near:.1f}-{far:.1f} times at 50-200 km. --duration-tree standard has "
        "longer branches beside it"
    )
