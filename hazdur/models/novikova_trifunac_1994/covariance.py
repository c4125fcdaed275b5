"""A reconstruction of the covariance of the 1994 coefficients, which the report does not give.

The published standard errors are marginal, and the terms are nearly collinear. So the correlations are taken from
a least-squares design that resembles the report's database, and scaled to the published errors.
docs/sampling.md states the design.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import special

from hazdur.base.errors import HazdurError
from hazdur.models.model import COMPONENTS
from hazdur.models.novikova_trifunac_1994.equations import FREQUENCIES, column, regressor
from hazdur.models.prediction.coefficients import Row

_POINTS = 6000


def centre(frequency: float) -> tuple[float, float]:
    """The mean intensity and hypocentral distance of a channel's data, as implied by the mean durations."""
    channel = FREQUENCIES.index(frequency) + 1
    return float(np.interp(channel, (2, 6, 12), (6.6, 6.2, 6.0))), float(np.interp(channel, (2, 12), (50, 20)))


def _design(frequency: float) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Synthetic records, and which of them are vertical. A Kronecker sequence spreads them without randomness."""
    u = (np.arange(1, _POINTS + 1) * np.sqrt([[2], [3], [5], [7], [11], [13], [17], [19]])) % 1
    z = special.ndtri(u[:2])
    intensity, distance = centre(frequency)
    values = {
        "intensity": intensity + 0.9 * z[0],
        "hypocentral_distance": distance * np.exp(0.7 * (-0.3 * z[0] + 0.91**0.5 * z[1]) - 0.7**2 / 2),
        "geology_class": np.searchsorted((0.65, 0.9), u[2]),
        "soil_class": np.searchsorted((0.15, 0.55), u[3]),
        "sediment_depth": 7 * u[4] ** 2,
        "rock_distance": 80 * u[5] ** 2,
        "rock_angle": 300 * u[6] ** 2,
    }
    return values, u[7] < 1 / 3


@lru_cache(maxsize=512)
def _correlation_root(names: tuple[str, ...], terms: tuple[str, ...], frequency: float) -> np.ndarray:
    values, vertical = _design(frequency)
    design = np.zeros((_POINTS, len(names)))
    for component, rows in zip(COMPONENTS, (~vertical, vertical), strict=True):
        for term in terms:
            if column(term, component) in names:
                design[:, names.index(column(term, component))] += regressor(term, values) * rows
    covariance = np.linalg.inv(design.T @ design)
    spread = np.sqrt(np.diag(covariance))
    eigenvalues, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
    # The symmetric root does not depend on the order of terms, so one score means the same in every channel.
    return vectors * np.sqrt(np.maximum(eigenvalues, 0)) @ vectors.T


def covariance_root(row: Row, terms: Sequence[str], frequency: float) -> tuple[tuple[str, ...], np.ndarray]:
    """The fitted columns of a row, and a matrix R for which R R' is their covariance."""
    columns = dict.fromkeys(column(term, component) for term in terms for component in COMPONENTS)
    names = tuple(name for name in columns if abs(row[name]) > 0 or row[f"{name}_se"] > 0)
    if blank := row.lost(*(f"{name}_se" for name in names)):
        raise HazdurError(f"{row.label}: coefficient draws need the column {blank[0]}; add the standard errors")
    errors = np.array([row[f"{name}_se"] for name in names])
    return names, errors[:, None] * _correlation_root(names, tuple(terms), frequency)
