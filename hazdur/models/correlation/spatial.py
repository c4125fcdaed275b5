"""Exact correlation between sites: exponential with a range of the user's, or Du & Ning's."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from scipy.spatial import distance

from hazdur.base import limits
from hazdur.base.errors import HazdurError, choose
from hazdur.base.names import display_name, engine_spelling, percentages
from hazdur.base.sphere import EARTH_RADIUS, unit_vectors
from hazdur.base.tables import Table, read_table

# Du & Ning (2021): how within-event residuals in active crust go together between sites.
#
# Earthquake Spectra 37(1), 486-504. The numbers come from one public implementation; the paper was not read.

NAME = "DuNing2021"
_LOADINGS = tuple(f"p{component}" for component in range(1, 8))
_STRUCTURES = (("short_sill", "short_range_km"), ("long_sill", "long_range_km"))
_BLOCK = 1024
_PUBLISHED = ("RSD575", "RSD595")


@cache
def _components() -> Table:
    columns = ("component", "nugget", *(name for structure in _STRUCTURES for name in structure))
    return read_table(Path(__file__).with_name("du_ning_2021_components.csv"), columns)


@cache
def _loadings(measure: str) -> np.ndarray:
    """What a measure, such as "RSD575" or "SA(0.3)", holds of each principal component."""
    table = read_table(Path(__file__).with_name("du_ning_2021.csv"), ("measure", "period", *_LOADINGS))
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


class _Factor:
    """The Cholesky factor of a correlation that is a function of the distance between points.

    Only its lower triangle is kept, in blocks of rows: 1.7 GB for 20,000 points.
    """

    def __init__(self, points: np.ndarray, correlation: Callable[[np.ndarray], np.ndarray]) -> None:
        self._rows: list[np.ndarray] = []
        for start in range(0, len(points), _BLOCK):
            block_points = points[start : start + _BLOCK]
            row = distance.cdist(block_points, points[: start + len(block_points)])
            for few in np.array_split(row, 16):  # views, which keep the function's temporaries small
                few[:] = correlation(few)
            for above in self._rows:
                right = above.shape[1]
                left = right - len(above)
                rest = row[:, left:right] - row[:, :left] @ above[:, :left].T
                row[:, left:right] = linalg.solve_triangular(above[:, left:], rest.T, lower=True, check_finite=False).T
            corner = row[:, start:] - row[:, :start] @ row[:, :start].T
            corner = corner + 1e-10 * np.eye(len(block_points))  # sites may coincide
            row[:, start:] = linalg.cholesky(corner, lower=True)
            self._rows.append(row)

    def apply(self, scores: np.ndarray) -> None:
        """Correlate independent scores of shape (sites, draws, channels) in place."""
        step = max(2_000_000 // (len(scores) * scores.shape[2]), 1)
        for start in range(0, scores.shape[1], step):
            block = scores[:, start : start + step]
            flat = block.reshape(len(scores), -1)
            block[:] = np.concatenate([row @ flat[: row.shape[1]] for row in self._rows]).reshape(block.shape)


def _exponential(scaled_distance: np.ndarray) -> np.ndarray:
    return np.exp(np.negative(scaled_distance, out=scaled_distance), out=scaled_distance)


class SiteCorrelation:
    """exp(-3 h / range) at separation h, so that the correlation is 0.05 at the range."""

    def __init__(self, lon: np.ndarray, lat: np.ndarray, site_range: float) -> None:
        if not 0 < site_range < np.inf:
            raise HazdurError(f"site_range is {site_range}; give a positive distance in km, or leave it out")
        limits.check(len(lon), limits.CORRELATED_SITES, "correlated sites", "use fewer, or independent sites")
        self._factor = _Factor(unit_vectors(lon, lat) * (3 * EARTH_RADIUS / site_range), _exponential)

    def __call__(self, scores: np.ndarray) -> None:
        """Correlate independent scores of shape (sites, draws, channels) in place."""
        self._factor.apply(scores)


class DuNingCorrelation:
    """Du & Ning's correlation between sites, for each of some significant durations.

    They publish it for D5-75 and D5-95. Any other duration takes that of D5-75.
    """

    def __init__(self, lon: np.ndarray, lat: np.ndarray, imts: Sequence[str]) -> None:
        self._measures = [imt if imt in _PUBLISHED else "RSD575" for imt in imts]
        distinct = sorted(set(self._measures))
        most = int(limits.CORRELATED_SITES / len(distinct) ** 0.5)
        limits.check(len(lon), most, "correlated sites", "use fewer, or independent sites")
        points = unit_vectors(lon, lat) * EARTH_RADIUS
        self._factors = {name: _Factor(points, partial(correlation, measure=name)) for name in distinct}

    def __call__(self, scores: np.ndarray) -> None:
        """Correlate independent scores of shape (sites, draws, durations) in place."""
        for column, measure in enumerate(self._measures):
            self._factors[measure].apply(scores[..., column : column + 1])


def check_named(name: str, site_range: float | None, imt: str | None) -> str:
    """A user's `spatial_correlation`, refused where it cannot apply to a measure."""
    name = choose("spatial_correlation", name, [NAME])
    if site_range is not None:
        raise HazdurError("give spatial_correlation or site_range, not both")
    if percentages(imt or "") is None:
        raise HazdurError(f"{name} is for significant durations of acceleration; for this measure give a site_range")
    return name


def borrowing(imts: Sequence[str], *, has_tau_phi: bool, active_crust: bool) -> str | None:
    """The warning for Du & Ning's correlation where it is used for something that it was not fitted to."""
    uses = [display_name(imt) for imt in imts if imt not in _PUBLISHED]
    if not active_crust:
        uses.append("another setting")
    if not has_tau_phi:
        uses.append("a model with only a total residual, which understates how much distant sites err together")
    if not uses:
        return None
    fitted_to = "within-event residuals of D5-75 and D5-95 in active crust"
    return f"{NAME} was fitted to {fitted_to}, and is only borrowed for {' and for '.join(uses)}"
