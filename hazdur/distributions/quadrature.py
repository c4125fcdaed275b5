"""Integrating over the upper part of a truncated standard normal."""

from functools import cache

import numpy as np
from scipy import special

_SPAN = 6.0  # standard deviations that the rule covers


_rule = cache(np.polynomial.legendre.leggauss)


def upper_edge(cut: float) -> float:
    """The score at which a normal with `cut` removed from each tail ends; nothing counts beyond 9."""
    return float(min(-special.ndtri(cut), 9.0))


def normal_above(low: np.ndarray, cut: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre scores and probabilities, along a new last axis of `count`, for the part above each `low`."""
    nodes, weights = _rule(count)
    edge = upper_edge(cut)
    low = np.clip(low, -min(edge, _SPAN), edge)[..., None]
    half = (np.minimum(np.maximum(low, 0) + _SPAN, edge) - low) / 2
    z = low + half * (1 + nodes)
    return z, half * weights * np.exp(-0.5 * z * z) / (np.sqrt(2 * np.pi) * (1 - 2 * cut))
