"""The interface that every distribution has, and through which every calculator uses it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from hazdur.base.copies import give_copies
from hazdur.base.errors import HazdurError
from hazdur.base.portable import is_shipped

Array = Any  # a NumPy array or scalar of floats
Tails = tuple[Array, Array]

_SCORE_NODES = np.linspace(-8.0, 8.0, 161)


class Distribution(ABC):
    """A distribution, or an array of them: parameters broadcast against arguments as in scipy.stats.

    Every probability comes with its complement, so that neither tail is ever computed as 1 minus the other.
    """

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if not is_shipped(cls):
            give_copies(
                cls, [name for name in vars(cls) if not name.startswith("_") and hasattr(super(cls, cls), name)]
            )

    @abstractmethod
    def tails(self, x: Array) -> Tails:
        """P(X <= x) and P(X > x).

        Parameters:
            x: values of the variable; for a duration, in s.

        Returns:
            The two probabilities, each from 0 to 1.
        """

    @abstractmethod
    def quantile(self, below: Array, above: Array) -> Array:
        """The least x with P(X <= x) >= `below`, where `above` is 1 - `below`.

        Parameters:
            below: probabilities from 0 to 1.
            above: their complements, which keep the precision of the upper tail.

        Returns:
            Values of the variable.
        """

    @abstractmethod
    def density(self, x: Array) -> Array:
        """The density of the continuous part.

        Parameters:
            x: values of the variable; for a duration, in s.

        Returns:
            Probability for each unit of the variable.
        """

    @property
    def parameters(self) -> tuple[Array, ...]:
        """The parameters that differ from element to element, each on a scale where a step of 0.025 is small.

        Calculators group nearly equal elements by these values, and evaluate the distribution once for each group. If
        there is only one parameter, every percentile must rise with it.
        """
        raise NotImplementedError(f"{type(self).__name__} cannot be binned")

    def columns(self, count: int) -> list[np.ndarray]:
        """The `parameters`, each as an array of shape (count,), even where it is the same for all elements.

        Parameters:
            count: how many distributions this distribution holds.

        Returns:
            An array for each parameter.
        """
        return [p if np.ndim(p) else np.full(count, p) for p in self.parameters]

    def at(self, *parameters: Array) -> "Distribution":
        """The same family at other `parameters`.

        Parameters:
            parameters: one array for each of this distribution's own `parameters`.

        Returns:
            A new distribution.
        """
        raise NotImplementedError(f"{type(self).__name__} cannot be binned")

    @property
    def family(self) -> tuple[object, ...]:
        """A key that is equal for distributions which differ only in their one parameter, and so can share a table."""
        raise NotImplementedError(f"{type(self).__name__} cannot be binned")

    def pdf(self, x: ArrayLike) -> Array:
        """Probability density.

        Parameters:
            x: values of the variable; for a duration, in s.

        Returns:
            Probability for each unit of the variable.
        """
        return self.density(np.asarray(x, float))[()]

    def cdf(self, x: ArrayLike) -> Array:
        """Probability of `x` or less.

        Parameters:
            x: values of the variable; for a duration, in s.

        Returns:
            Probabilities from 0 to 1.
        """
        return self.tails(np.asarray(x, float))[0][()]

    def sf(self, x: ArrayLike) -> Array:
        """Probability of more than `x`.

        Parameters:
            x: values of the variable; for a duration, in s.

        Returns:
            Probabilities from 0 to 1.
        """
        return self.tails(np.asarray(x, float))[1][()]

    def ppf(self, q: ArrayLike) -> Array:
        """Inverse of `cdf`.

        Parameters:
            q: probabilities from 0 to 1.

        Returns:
            The values with those probabilities at or below them.
        """
        below = _probability(q)
        return self.quantile(below, 1 - below)[()]

    def isf(self, q: ArrayLike) -> Array:
        """Inverse of `sf`.

        Parameters:
            q: probabilities from 0 to 1.

        Returns:
            The values that are exceeded with those probabilities.
        """
        above = _probability(q)
        return self.quantile(1 - above, above)[()]

    def median(self) -> Array:
        """The 50th percentile.

        Returns:
            A value of the variable for each distribution.
        """
        return self.ppf(0.5)

    def mean(self) -> Array:
        """The expected value.

        Returns:
            A value of the variable for each distribution.
        """
        return self.moments()[0]

    def moments(self) -> tuple[Array, Array]:
        """Mean and variance, by quadrature over normal scores.

        Returns:
            The mean in the variable's units, and the variance in their square.
        """
        weights = np.exp(-0.5 * _SCORE_NODES**2)
        first = second = 0.0
        for z, weight in zip(_SCORE_NODES, weights / weights.sum(), strict=True):
            value = self.from_score(np.asarray(z))
            first, second = first + weight * value, second + weight * value**2
        return first, np.maximum(second - first**2, 0)

    def score(self, x: Array) -> Array:
        """The standard normal value with the same cdf as `x`.

        Parameters:
            x: values of the variable; for a duration, in s.

        Returns:
            Standard deviations from the median.
        """
        return normal_score(*self.tails(x))

    def from_score(self, z: Array) -> Array:
        """The quantile at normal score `z`: this turns normal draws into draws of this distribution.

        Parameters:
            z: standard normal values.

        Returns:
            Values of the variable.
        """
        return self.quantile(special.ndtr(z), special.ndtr(-z))


def normal_score(below: Array, above: Array) -> Array:
    """The standard normal quantile, from the smaller tail."""
    return np.where(below < above, 1, -1) * special.ndtri(np.minimum(below, above))


def bisect(reached: Callable[[Array], Array], low: Array, high: Array, steps: int = 60) -> Array:
    """The least value in [low, high] at which `reached`, false and then true, holds. Works elementwise."""
    for _ in range(steps):
        middle = (low + high) / 2
        done = reached(middle)
        low, high = np.where(done, low, middle), np.where(done, middle, high)
    return high


def _probability(q: ArrayLike) -> np.ndarray:
    value = np.asarray(q, float)
    if np.any((value < 0) | (value > 1)):
        raise HazdurError("a probability must be between 0 and 1; write the 84th percentile as 0.84")
    return value
