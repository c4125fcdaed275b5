"""Standard normal scores: drawing them from a seed, correlating them, and integrating over them."""

import warnings
from functools import cache

import numpy as np
from scipy import special

from hazdur.base.errors import HazdurError

METHODS = ("monte-carlo", "latin-hypercube", "sobol")
SCORES, STRATA, MEMBERS, COEFFICIENTS, EVENTS = range(5)  # the first key of a stream: its purpose
Seed = int | np.random.Generator | None
_EDGE = 2.0**-53
_SPAN = 6.0  # standard deviations that `normal_above` covers
_gauss_legendre = cache(np.polynomial.legendre.leggauss)


def stream(seed: int, *key: int) -> np.random.Generator:
    """The generator for one purpose. Streams are keyed, not shared, so that order and chunking cannot matter."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def resolve_seed(seed: Seed) -> int:
    """A number that can be recorded: the user's seed, the next number of the user's Generator, or a fresh one."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**62))
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**63:
        raise HazdurError(f"seed is {seed!r}; give a whole number from 0 to 2**63 - 1, or a NumPy Generator")
    return int(seed)


def independent_scores(generator: np.random.Generator, count: int, width: int, method: str) -> np.ndarray:
    """Independent scores of shape (count, width). A Latin hypercube is made later, by `stratify`."""
    if method != "sobol":
        return generator.standard_normal((count, width))
    from scipy.stats import qmc

    with warnings.catch_warnings(action="ignore"):  # scipy's advice to use a power of two is in our help
        points = qmc.Sobol(width, bits=52, seed=generator).random(count)
    # Two scramblings of one sequence are dependent row by row, so each stream shuffles its rows.
    return special.ndtri(np.clip(generator.permutation(points), _EDGE, 1 - _EDGE))


def stratify(scores: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Scores (count, width) in the same order, with one in each of `count` equally likely strata of every column."""
    count = len(scores)
    strata = special.ndtri(np.clip((np.arange(count) + generator.random(count)) / count, _EDGE, 1 - _EDGE))
    result = np.empty_like(scores)
    np.put_along_axis(result, np.argsort(scores, axis=0), strata[:, None], axis=0)
    return result


def total_score(between: np.ndarray, within: np.ndarray, tau: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """The standard normal score of a residual whose between- and within-event parts have these scores."""
    return (tau * between + phi * within) / np.sqrt(tau**2 + phi**2)


def correlation_of(covariance: np.ndarray) -> np.ndarray:
    """A covariance matrix scaled to ones on its diagonal."""
    sigmas = np.sqrt(np.diag(covariance))
    return covariance / np.outer(sigmas, sigmas)


def matrix_root(correlation: np.ndarray) -> np.ndarray:
    """A lower-triangular R with R R' = `correlation`, which may be singular."""
    size = len(correlation)
    if not (np.allclose(correlation, correlation.T, atol=1e-6) and np.allclose(np.diag(correlation), 1, atol=1e-6)):
        raise HazdurError("the correlation matrix must be symmetric with ones on its diagonal")
    lowest = np.linalg.eigvalsh(correlation)[0]
    if lowest < -1e-7:
        raise HazdurError(
            f"the correlation matrix has the negative eigenvalue {lowest:.3g}; give a positive semi-definite one"
        )
    root = np.zeros((size, size))
    for j in range(size):
        column = correlation[j:, j] - root[j:, :j] @ root[j, :j]
        if column[0] > 1e-9:
            root[j:, j] = column / np.sqrt(column[0])
    return root / np.linalg.norm(root, axis=1, keepdims=True)


def upper_edge(tail_mass: float) -> float:
    """The normal score at which a normal with `tail_mass` removed from each tail ends. It is taken as 9 at most."""
    return float(min(-special.ndtri(tail_mass), 9.0))


def normal_above(low: np.ndarray, tail_mass: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A Gauss-Legendre rule for the part of a standard normal, less `tail_mass` in each tail, that is above `low`.

    Returns the scores of its `count` nodes and the probability of each, both of shape (*low.shape, count).
    """
    nodes, weights = _gauss_legendre(count)
    edge = upper_edge(tail_mass)
    low = np.clip(low, -min(edge, _SPAN), edge)[..., None]
    half = (np.minimum(np.maximum(low, 0) + _SPAN, edge) - low) / 2
    z = low + half * (1 + nodes)
    return z, half * weights * np.exp(-0.5 * z * z) / (np.sqrt(2 * np.pi) * (1 - 2 * tail_mass))
