"""Counting a station once: its components become one value, or share one weight."""

from collections.abc import Hashable, Iterable

import numpy as np

from hazdur.base.errors import choose

EACH, GEOMETRIC_MEAN, ROTD50 = HORIZONTALS = ("each", "geometric-mean", "rotd50")
HORIZONTAL_WORDS = {
    EACH: "each component, with a station's weight shared between its two",
    GEOMETRIC_MEAN: "the geometric mean of a station's two horizontals",
    ROTD50: "RotD50 of a station's two horizontals",
}


def checked_horizontal(name: str) -> str:
    """The way of taking two horizontals that `name` spells."""
    return choose("horizontal", GEOMETRIC_MEAN if name.lower() == "geomean" else name, HORIZONTALS)


def numbered(labels: Iterable[Hashable]) -> np.ndarray:
    """A number from 0 for each different label, in the order in which they first come."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in labels], int)


def geometric_means(values: np.ndarray, stations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each of the `numbered` stations, and the geometric mean of its rows. NaN if one of them is.

    >>> geometric_means(np.array([2.0, 5, 8]), np.array([0, 1, 0]))
    (array([0, 1]), array([4., 5.]))
    """
    _, first, counts = np.unique(stations, return_index=True, return_counts=True)
    products = np.ones((len(first), *values.shape[1:]))
    np.multiply.at(products, stations, values)
    return first, (products.T ** (1 / counts)).T


def shares(stations: np.ndarray) -> np.ndarray:
    """For each value, one over the number of values of its station."""
    return 1 / np.bincount(stations)[stations]
