"""Laws made of other laws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from hazdur.base.errors import HazdurError
from hazdur.distributions.distribution import Array, Law, Tails, bisect, normal_score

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


def truncated(law: Law, level: float | None) -> Law:
    """`law` cut at the probabilities Phi(-level) and Phi(level), and renormalised."""
    return cut_off(law, cut_probability(level))


def cut_off(law: Law, cut: float) -> Law:
    """`law` without the probability `cut` in each tail, and renormalised."""
    return Truncated(law, cut) if cut else law


def truncate_scores(z: Array, cut: float) -> Array:
    """Standard normal scores, moved to the same quantiles of a normal with `cut` removed from each tail."""
    if not cut:
        return z
    return np.copysign(special.ndtri(cut + special.ndtr(-np.abs(z)) * (1 - 2 * cut)), z)


@dataclass(frozen=True, eq=False)
class Truncated(Law):
    """A law without the probability `cut` at each end."""

    law: Law
    cut: float

    def _rescale(self, tail: Array) -> Array:
        return np.clip((tail - self.cut) / (1 - 2 * self.cut), 0, 1)

    def sf(self, x: Array) -> Array:
        above = self.law.sf(x)
        return 1.0 * (above > 0.5) if self.cut == 0.5 else self._rescale(above)

    def tails(self, x: Array) -> Tails:
        below, above = self.law.tails(x)
        if self.cut == 0.5:
            return 1.0 * (above <= 0.5), 1.0 * (above > 0.5)
        return self._rescale(below), self._rescale(above)

    def quantile(self, below: Array, above: Array) -> Array:
        kept = 1 - 2 * self.cut
        return self.law.quantile(self.cut + below * kept, self.cut + above * kept)

    def density(self, x: Array) -> Array:
        inside = np.minimum(*self.law.tails(x)) > self.cut
        return self.law.density(x) * inside / ((1 - 2 * self.cut) or 1)

    def from_score(self, z: Array) -> Array:
        return self.law.from_score(truncate_scores(z, self.cut))


@dataclass(frozen=True, eq=False)
class Piecewise(Law):
    """An array of distributions, in which each element follows the law `laws[which]`."""

    laws: Sequence[Law]
    which: Array

    def _pick(self, method: Callable[[Law], Array]) -> Array:
        return np.choose(self.which, [method(law) for law in self.laws])

    def tails(self, x: Array) -> Tails:
        below, above = zip(*(law.tails(x) for law in self.laws), strict=True)
        return np.choose(self.which, below), np.choose(self.which, above)

    def quantile(self, below: Array, above: Array) -> Array:
        return self._pick(lambda law: law.quantile(below, above))

    def density(self, x: Array) -> Array:
        return self._pick(lambda law: law.density(x))

    def from_score(self, z: Array) -> Array:
        return self._pick(lambda law: law.from_score(z))

    def moments(self) -> tuple[Array, Array]:
        return self._pick(lambda law: law.moments()[0]), self._pick(lambda law: law.moments()[1])


@dataclass(frozen=True, eq=False)
class Mixture(Law):
    """A weighted sum of laws.

    The parameters of each law have a last axis of alternatives, whose weights are that law's entry in `weights`. All
    the weights together sum to 1.
    """

    laws: Sequence[Law]
    weights: Sequence[np.ndarray]

    def _sum(self, values: Sequence[Array]) -> Array:
        return np.asarray(sum((value * w).sum(-1) for value, w in zip(values, self.weights, strict=True)))

    def tails(self, x: Array) -> Tails:
        below, above = zip(*(law.tails(np.asarray(x)[..., None]) for law in self.laws), strict=True)
        return np.minimum(self._sum(below), 1), np.minimum(self._sum(above), 1)

    def density(self, x: Array) -> Array:
        return self._sum([law.density(np.asarray(x)[..., None]) for law in self.laws])

    def quantile(self, below: Array, above: Array) -> Array:
        quantiles = [law.quantile(np.asarray(below)[..., None], np.asarray(above)[..., None]) for law in self.laws]
        low = np.min(np.broadcast_arrays(*(value.min(-1) for value in quantiles)), axis=0)
        high = np.max(np.broadcast_arrays(*(value.max(-1) for value in quantiles)), axis=0)
        target = normal_score(below, above)

        def reached(x: Array) -> Array:
            return self.score(x) >= target

        # The lowest is the answer if that very value, such as a duration of 0, holds enough probability.
        return np.where(reached(low), low, bisect(reached, low, high))

    def moments(self) -> tuple[Array, Array]:
        each = [law.moments() for law in self.laws]
        mean = self._sum([m for m, _ in each])
        return mean, self._sum([variance + (m - mean[..., None]) ** 2 for m, variance in each])
