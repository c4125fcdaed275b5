"""The distance over which the residuals of one earthquake are alike, by a variogram and by maximum likelihood."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize
from scipy.spatial import distance

from hazdur.base.sphere import positions

EDGES = np.array([0, 2, 4, 7, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100.0])  # km


@dataclass(frozen=True)
class Earthquake:
    """The residuals at its stations, the distances (km) between them, and sums over their pairs in each bin."""

    total: np.ndarray
    within: np.ndarray
    distances: np.ndarray
    pairs: np.ndarray
    separation: np.ndarray
    semivariance: np.ndarray

    @classmethod
    def at(cls, lon: np.ndarray, lat: np.ndarray, total: np.ndarray, within: np.ndarray) -> "Earthquake":
        apart = distance.pdist(positions(lon, lat, 0))
        halves = distance.pdist(within[:, None], "sqeuclidean") / 2
        pairs, separation, semivariance = (np.histogram(apart, EDGES, weights=w)[0] for w in (None, apart, halves))
        return cls(total, within, distance.squareform(apart), pairs, separation, semivariance)


def exponential(apart: np.ndarray | float, nugget: float, reach: float) -> np.ndarray:
    """The correlation of two stations. At the range, `reach`, it is 5% of that of close neighbours."""
    return (1 - nugget) * np.exp(-3 * apart / reach)


def correlation_by_distance(quakes: list[Earthquake]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In each bin: the mean separation, 1 - semivariance / variance, and the number of pairs."""
    pairs = np.sum([quake.pairs for quake in quakes], axis=0)
    filled = pairs > 0
    middles = np.sum([quake.separation for quake in quakes], axis=0)[filled] / pairs[filled]
    semivariance = np.sum([quake.semivariance for quake in quakes], axis=0)[filled] / pairs[filled]
    variance = np.mean(np.concatenate([quake.within for quake in quakes]) ** 2)
    return middles, 1 - semivariance / variance, pairs[filled]


def fit_variogram(quakes: list[Earthquake]) -> tuple[float, float]:
    """The nugget and the range, by least squares with weights of pairs / separation."""
    middles, correlations, pairs = correlation_by_distance(quakes)
    errors = np.sqrt(np.maximum(middles, 1) / pairs)
    best, _ = optimize.curve_fit(exponential, middles, correlations, (0.2, 50), errors, bounds=([0, 1], [1, 1000]))
    return best[0], best[1]


def most_likely_range(quakes: list[Earthquake]) -> tuple[float, float]:
    """The nugget and the range, fitted together with the event terms, which then cannot absorb a long correlation."""

    def deviance(parameters: np.ndarray) -> float:
        bias, tau, phi, nugget, ln_reach = parameters
        total = 0.0
        for quake in quakes:
            correlation = exponential(quake.distances, nugget, np.exp(ln_reach))
            np.fill_diagonal(correlation, 1)
            factor = linalg.cholesky(tau**2 + phi**2 * correlation, lower=True)
            whitened = linalg.solve_triangular(factor, quake.total - bias, lower=True)
            total += whitened @ whitened + 2 * np.log(np.diag(factor)).sum()
        return total

    bounds = [(-2, 2), (0, 2), (0.05, 2), (0.01, 0.99), (0, 7)]
    best = optimize.minimize(deviance, [0, 0.25, 0.45, 0.2, 4], bounds=bounds).x
    return best[3], float(np.exp(best[4]))
