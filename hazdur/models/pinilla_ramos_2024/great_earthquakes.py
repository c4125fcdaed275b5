"""Longer durations for great interface earthquakes. These are this project's own fits, and no part of the paper.

At magnitude 9 the published model is far shorter than the records of Tohoku and than simulations of Cascadia.
benchmarks/great_earthquakes.py writes the table of those ratios.
"""

from functools import cache
from pathlib import Path

import numpy as np

from hazdur.base.tables import read_table
from hazdur.distributions.law import Array

DATA_SETS = ("tohoku", "simulations")
TABLE = Path(__file__).with_suffix(".csv")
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
    """For a warning: how far short the published model is at magnitude 9, and what to do about it.

    >>> print(shortfall_words())  # doctest: +ELLIPSIS
    at magnitude 9 it is too short: Tohoku's records last 1.6 times as long, and simulations of Cascadia 2.0-2.7 ...
    """
    tohoku = np.exp(ln_lengthening("tohoku", _FULL_MAGNITUDE, 100))
    near, far = np.exp(ln_lengthening("simulations", _FULL_MAGNITUDE, np.array([50, 200])))
    return (
        f"at magnitude 9 it is too short: Tohoku's records last {tohoku:.1f} times as long, and simulations of "
        f"Cascadia {near:.1f}-{far:.1f} times at 50-200 km. --duration-tree standard has branches for both"
    )
