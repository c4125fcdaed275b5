"""Distributions made of other distributions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from hazdur.base.errors import HazdurError
from hazdur.distributions.distribution import Array, Distribution, Tails, bisect, normal_score

_NO_SCATTER = 1e-8  # the engine turns a truncation level of 0 into 1e-9


def cut_probability(level: float | None) -> float:
    """The probability that a truncation at `level` standard deviations removes from each tail.

    Calculators call this the `cut`. It is 0 without truncation, and 0.5 if only the median is left.
    """
    if level is None:
        return 0.0
    if not level >= 0:
        raise HazdurError(f"truncation_level is {level}; give 0 for the median, or a positive number")
    return 0.5 if level < _NO_SCATTER else float(special.ndtr(-level))


def truncated(distribution: Distribution, level: float | None) -> Distribution:
    """`distribution` cut at the probabilities Phi(-level) and Phi(level), and renormalised."""
    return cut_off(distribution, cut_probability(level))


def cut_off(distribution: Distribution, cut: float) -> Distribution:
    """`distribution` without the probability `cut` in each tail, and renormalised."""
    return Truncated(distribution, cut) if cut else distribution


def truncate_scores(z: Array, cut: float) -> Array:
    """Standard normal scores, moved to the same quantiles of a normal with `cut` removed from each tail."""
    if not cut:
        return z
    return np.copysign(special.ndtri(cut + special.ndtr(-np.abs(z)) * (1 - 2 * cut)), z)


@dataclass(frozen=True, eq=False)
class Truncated(Distribution):
    """A distribution without the probability `cut` at each end."""

    distribution: Distribution
    cut: float

    def _rescale(self, tail: Array) -> Array:
        return np.clip((tail - self.cut) / (1 - 2 * self.cut), 0, 1)

    def sf(self, x: Array) -> Array:
        above = self.distribution.sf(x)
        return 1.0 * (above > 0.5) if self.cut == 0.5 else self._rescale(above)

    def tails(self, x: Array) -> Tails:
        below, above = self.distribution.tails(x)
        if self.cut == 0.5:
            return 1.0 * (above <= 0.5), 1.0 * (above > 0.5)
        return self._rescale(below), self._rescale(above)

    def quantile(self, below: Array, above: Array) -> Array:
        kept = 1 - 2 * self.cut
        return self.distribution.quantile(self.cut + below * kept, self.cut + above * kept)

    def density(self, x: Array) -> Array:
        inside = np.minimum(*self.distribution.tails(x)) > self.cut
        return self.distribution.density(x) * inside / ((1 - 2 * self.cut) or 1)

    def from_score(self, z: Array) -> Array:
        return self.distribution.from_score(truncate_scores(z, self.cut))


@dataclass(frozen=True, eq=False)
class Piecewise(Distribution):
    """An array of distributions, in which each element follows the distribution `distributions[which]`."""

    distributions: Sequence[Distribution]
    which: Array

    def _pick(self, method: Callable[[Distribution], Array]) -> Array:
        return np.choose(self.which, [method(distribution) for distribution in self.distributions])

    def tails(self, x: Array) -> Tails:
        below, above = zip(*(distribution.tails(x) for distribution in self.distributions), strict=True)
        return np.choose(self.which, below), np.choose(self.which, above)

    def quantile(self, below: Array, above: Array) -> Array:
        return self._pick(lambda distribution: distribution.quantile(below, above))

    def density(self, x: Array) -> Array:
        return self._pick(lambda distribution: distribution.density(x))

    def from_score(self, z: Array) -> Array:
        return self._pick(lambda distribution: distribution.from_score(z))

    def moments(self) -> tuple[Array, Array]:
        return self._pick(lambda distribution: distribution.moments()[0]), self._pick(
            lambda distribution: distribution.moments()[1]
        )


@dataclass(frozen=True, eq=False)
class Mixture(Distribution):
    """A weighted sum of distributions.

    The parameters of each distribution have a last axis of alternatives, whose weights are that distribution's entry in
    `weights`. All the weights together sum to 1.
    """

    distributions: Sequence[Distribution]
    weights: Sequence[np.ndarray]

    def _sum(self, values: Sequence[Array]) -> Array:
        return np.asarray(sum((value * w).sum(-1) for value, w in zip(values, self.weights, strict=True)))

    def tails(self, x: Array) -> Tails:
        below, above = zip(
            *(distribution.tails(np.asarray(x)[..., None]) for distribution in self.distributions), strict=True
        )
        return np.minimum(self._sum(below), 1), np.minimum(self._sum(above), 1)

    def density(self, x: Array) -> Array:
        return self._sum([distribution.density(np.asarray(x)[..., None]) for distribution in self.distributions])

    def quantile(self, below: Array, above: Array) -> Array:
        quantiles = [
            distribution.quantile(np.asarray(below)[..., None], np.asarray(above)[..., None])
            for distribution in self.distributions
        ]
        low = np.min(np.broadcast_arrays(*(value.min(-1) for value in quantiles)), axis=0)
        high = np.max(np.broadcast_arrays(*(value.max(-1) for value in quantiles)), axis=0)
        target = normal_score(below, above)

        def reached(x: Array) -> Array:
            return self.score(x) >= target

        # The lowest is the answer if that very value, such as a duration of 0, holds enough probability.
        return np.where(reached(low), low, bisect(reached, low, high))

    def moments(self) -> tuple[Array, Array]:
        each = [distribution.moments() for distribution in self.distributions]
        mean = self._sum([m for m, _ in each])
        return mean, self._sum([variance + (m - mean[..., None]) ** 2 for m, variance in each])
