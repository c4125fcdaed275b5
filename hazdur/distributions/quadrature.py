"""Integrating over the upper part of a truncated standard normal."""

from functools import cache

import numpy as np
from scipy import special

_SPAN = 6.0  # standard deviations that the rule covers


_rule = cache(np.polynomial.legendre.leggauss)


def upper_edge(cut: float) -> float:
    """The normal score at which a normal with `cut` removed from each tail ends. It is taken as 9 at most."""
    return float(min(-special.ndtri(cut), 9.0))


def normal_above(low: np.ndarray, cut: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A Gauss-Legendre rule for the part of a standard normal, cut by `cut` in each tail, that lies above `low`.

    Returns the scores of its `count` nodes and the probability of each, both of shape (*low.shape, count).
    """
    nodes, weights = _rule(count)
    edge = upper_edge(cut)
    low = np.clip(low, -min(edge, _SPAN), edge)[..., None]
    half = (np.minimum(np.maximum(low, 0) + _SPAN, edge) - low) / 2
    z = low + half * (1 + nodes)
    return z, half * weights * np.exp(-0.5 * z * z) / (np.sqrt(2 * np.pi) * (1 - 2 * cut))
