"""Du & Ning (2021): how within-event residuals in active crust go together between sites.

Earthquake Spectra 37(1), 486-504. The numbers come from one public implementation; the paper was not read.
"""

from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hazdur.base.errors import choose
from hazdur.base.names import engine_spelling
from hazdur.base.tables import Table, read_table

NAME = "DuNing2021"
_LOADINGS = tuple(f"p{component}" for component in range(1, 8))
_STRUCTURES = (("short_sill", "short_range_km"), ("long_sill", "long_range_km"))


@cache
def _components() -> Table:
    columns = ("component", "nugget", *(name for structure in _STRUCTURES for name in structure))
    return read_table(Path(__file__).with_name("du_ning_2021_components.csv"), columns)


@cache
def _loadings(measure: str) -> np.ndarray:
    """What a measure, such as "RSD575" or "SA(0.3)", holds of each principal component."""
    table = read_table(Path(__file__).with_suffix(".csv"), ("measure", "period", *_LOADINGS))
    periods = table.texts("period", blank_ok=True)
    names = [
        f"{kind}({float(period)})" if period else kind
        for kind, period in zip(table.texts("measure"), periods, strict=True)
    ]
    row = names.index(choose(f"measure of {NAME}", engine_spelling(measure), names))
    return np.array([table.numbers(column)[row] for column in _LOADINGS])


def _covariance(distance: np.ndarray, first: str, second: str) -> np.ndarray:
    components = _components()
    weights = _loadings(first) * _loadings(second)
    sill_by_range: dict[float, float] = defaultdict(float)
    for sill_column, range_column in _STRUCTURES:
        sills = weights * components.numbers(sill_column)
        for sill, reach in zip(sills, components.numbers(range_column), strict=True):
            sill_by_range[reach] += sill
    total = (weights @ components.numbers("nugget")) * (distance == 0)
    for reach, sill in sill_by_range.items():
        total += sill * np.exp(distance * (-3 / reach))
    return total


def correlation(distance: ArrayLike, measure: str, other: str | None = None) -> np.ndarray:
    """The correlation of `measure` at one site with itself, or with `other`, at a site `distance` km away.

    >>> correlation([0, 10, 50], "D5-75").round(2).tolist()
    [1.0, 0.66, 0.3]
    """
    other = other or measure
    zero = np.zeros(())
    scale = np.sqrt(_covariance(zero, measure, measure) * _covariance(zero, other, other))
    return _covariance(np.asarray(distance, float), measure, other) / scale
