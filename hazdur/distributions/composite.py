"""Distributions made from others: truncated, mixed, without zeros, kept in order, or shifted and widened."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from hazdur.base.errors import HazdurError
from hazdur.distributions.distribution import Array, Distribution, Tails, bisect, normal_score
from hazdur.distributions.families import Lognormal, PowerNormal, Scaled, Unavailable

_NO_SCATTER = 1e-8  # the engine turns a truncation level of 0 into 1e-9


def cut_probability(level: float | None) -> float:
    """The probability that a truncation at `level` standard deviations removes from each tail.

    This is the `tail_mass` of the hazard sums. It is 0 without truncation, and 0.5 if only the median is left.
    """
    if level is None:
        return 0.0
    if not level >= 0:
        raise HazdurError(f"truncation_level is {level}; give 0 for the median, or a positive number")
    return 0.5 if level < _NO_SCATTER else float(special.ndtr(-level))


def truncated(distribution: Distribution, level: float | None) -> Distribution:
    """`distribution` cut at the probabilities Phi(-level) and Phi(level), and renormalised."""
    return cut_off(distribution, cut_probability(level))


def cut_off(distribution: Distribution, tail_mass: float) -> Distribution:
    """`distribution` without the probability `tail_mass` in each tail, and renormalised."""
    return Truncated(distribution, tail_mass) if tail_mass else distribution


def truncate_scores(z: Array, tail_mass: float) -> Array:
    """Standard normal scores, moved to the same quantiles of a normal with `tail_mass` removed from each tail."""
    if not tail_mass:
        return z
    return np.copysign(special.ndtri(tail_mass + special.ndtr(-np.abs(z)) * (1 - 2 * tail_mass)), z)


@dataclass(frozen=True, eq=False)
class Truncated(Distribution):
    """A distribution without the probability `tail_mass` at each end."""

    distribution: Distribution
    tail_mass: float

    def _rescale(self, tail: Array) -> Array:
        return np.clip((tail - self.tail_mass) / (1 - 2 * self.tail_mass), 0, 1)

    def sf(self, x: Array) -> Array:
        above = self.distribution.sf(x)
        return 1.0 * (above > 0.5) if self.tail_mass == 0.5 else self._rescale(above)

    def tails(self, x: Array) -> Tails:
        below, above = self.distribution.tails(x)
        if self.tail_mass == 0.5:
            return 1.0 * (above <= 0.5), 1.0 * (above > 0.5)
        return self._rescale(below), self._rescale(above)

    def quantile(self, below: Array, above: Array) -> Array:
        kept = 1 - 2 * self.tail_mass
        return self.distribution.quantile(self.tail_mass + below * kept, self.tail_mass + above * kept)

    def density(self, x: Array) -> Array:
        inside = np.minimum(*self.distribution.tails(x)) > self.tail_mass
        return self.distribution.density(x) * inside / ((1 - 2 * self.tail_mass) or 1)

    def from_score(self, z: Array) -> Array:
        return self.distribution.from_score(truncate_scores(z, self.tail_mass))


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
        means, variances = zip(*(distribution.moments() for distribution in self.distributions), strict=True)
        return np.choose(self.which, means), np.choose(self.which, variances)


@dataclass(frozen=True, eq=False)
class Mixture(Distribution):
    """A mixture: P(X > x) is the weighted sum of its components' P(X > x).

    The parameters of each distribution have a last axis of alternatives, whose weights are that distribution's entry in
    `weights`. All the weights together sum to 1.
    """

    distributions: Sequence[Distribution]
    weights: Sequence[np.ndarray]

    def _sum(self, values: Sequence[Array]) -> Array:
        return np.asarray(sum((value * w).sum(-1) for value, w in zip(values, self.weights, strict=True)))

    def tails(self, x: Array) -> Tails:
        x = np.asarray(x)[..., None]
        below, above = zip(*(distribution.tails(x) for distribution in self.distributions), strict=True)
        return np.minimum(self._sum(below), 1), np.minimum(self._sum(above), 1)

    def density(self, x: Array) -> Array:
        return self._sum([distribution.density(np.asarray(x)[..., None]) for distribution in self.distributions])

    def quantile(self, below: Array, above: Array) -> Array:
        probabilities = np.asarray(below)[..., None], np.asarray(above)[..., None]
        quantiles = [distribution.quantile(*probabilities) for distribution in self.distributions]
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


@dataclass(frozen=True, eq=False)
class Positive(Distribution):
    """The distribution of X, given that X is above zero."""

    distribution: Distribution

    @property
    def parameters(self) -> tuple[Array, ...]:
        return self.distribution.parameters

    def at(self, *parameters: Array) -> Distribution:
        return Positive(self.distribution.at(*parameters))

    @property
    def family(self) -> tuple[object, ...]:
        return (Positive, *self.distribution.family)

    @property
    def _probability(self) -> Array:
        return np.maximum(self.distribution.sf(0.0), np.finfo(float).tiny)

    def tails(self, x: Array) -> Tails:
        above = np.minimum(self.distribution.sf(x) / self._probability, 1)
        return 1 - above, above

    def quantile(self, below: Array, above: Array) -> Array:
        return self.distribution.quantile(1 - above * self._probability, above * self._probability)

    def density(self, x: Array) -> Array:
        return self.distribution.density(x) / self._probability


_FURTHEST_SCORE = 5.0  # distributions that cross only beyond this, at probabilities under 3e-7, count as not crossing


def envelope(distribution: Distribution, others: Sequence[Distribution], *, greatest: bool) -> Distribution:
    """The distribution whose every percentile is the greatest, or the least, of those of `distribution` and `others`.

    Where none of the others crosses `distribution`, which is usual, that is `distribution` itself.

    >>> raised = envelope(Lognormal(1.0, 1.0), [Lognormal(0.0, 0.5)], greatest=True)
    >>> print(*np.log(raised.from_score(np.array([-4, 0, 2]))).round(6))
    -2.0 1.0 3.0
    """
    if greatest:
        crossing = [other for other in others if _is_ever_below(distribution, other)]
    else:
        crossing = [other for other in others if _is_ever_below(other, distribution)]
    return Envelope((distribution, *crossing), greatest) if crossing else distribution


def _is_ever_below(distribution: Distribution, other: Distribution) -> bool:
    """Whether some percentile of `distribution` is below the same percentile of `other`.

    Two of one family cross once at most, so it is enough to compare their far tails and their chances of 0.
    """
    for score in map(np.asarray, (-_FURTHEST_SCORE, _FURTHEST_SCORE)):
        if np.any(distribution.from_score(score) < other.from_score(score)):
            return True
    return bool(np.any(distribution.cdf(0) > np.maximum(other.cdf(0), special.ndtr(-_FURTHEST_SCORE))))


@dataclass(frozen=True, eq=False)
class Envelope(Distribution):
    """At each probability, the `greatest` of the quantiles of `distributions`, or else the least."""

    distributions: Sequence[Distribution]
    greatest: bool

    def _outermost(self, values: Sequence[Array], sign: int = 1) -> Array:
        stacked = np.stack(np.broadcast_arrays(*values))
        return stacked.max(0) if self.greatest == (sign > 0) else stacked.min(0)

    def tails(self, x: Array) -> Tails:
        below, above = zip(*(distribution.tails(x) for distribution in self.distributions), strict=True)
        return self._outermost(below, sign=-1), self._outermost(above)

    def quantile(self, below: Array, above: Array) -> Array:
        return self._outermost([distribution.quantile(below, above) for distribution in self.distributions])

    def from_score(self, z: Array) -> Array:
        return self._outermost([distribution.from_score(z) for distribution in self.distributions])

    def density(self, x: Array) -> Array:
        scores = [distribution.score(x) for distribution in self.distributions]
        densities = [distribution.density(x) for distribution in self.distributions]
        outermost = self._outermost(scores, sign=-1)
        return np.select([score == outermost for score in scores], densities)


def adjusted(distribution: Distribution, ln_shift: float, sigma_factor: float) -> Distribution:
    """A distribution made longer or shorter as a whole, and wider or narrower about its median.

    Its value at normal score z is exp(`ln_shift`) times that of `distribution` at `sigma_factor` times z.
    Where the family of `distribution` holds the result, the result is of that family, which calculators sum fastest.

    >>> print(f"{adjusted(Lognormal(0.0, 0.5), 0.1, 1.2).from_score(1.0):.4f} {math.exp(0.1 + 0.6):.4f}")
    2.0138 2.0138
    """
    if isinstance(distribution, Unavailable) or (ln_shift == 0 and sigma_factor == 1):
        return distribution
    if type(distribution) is Lognormal:
        return Lognormal(distribution.mu + ln_shift, distribution.sigma * sigma_factor)
    if type(distribution) is PowerNormal:
        return PowerNormal(distribution.mu, distribution.sigma * sigma_factor, distribution.power).times_exp(ln_shift)
    if type(distribution) is Scaled:
        return Scaled(adjusted(distribution.residual, 0, sigma_factor), distribution.scale * math.exp(ln_shift))
    return Adjusted(distribution, math.exp(ln_shift), sigma_factor)


@dataclass(frozen=True)
class Adjusted(Distribution):
    """At normal score z, `scale` times the value of `distribution` at `sigma_factor` times z."""

    distribution: Distribution
    scale: float
    sigma_factor: float

    @property
    def parameters(self) -> tuple[Array, ...]:
        return self.distribution.parameters

    def at(self, *parameters: Array) -> Distribution:
        return replace(self, distribution=self.distribution.at(*parameters))

    @property
    def family(self) -> tuple[object, ...]:
        return (Adjusted, self.distribution.family, self.scale, self.sigma_factor)

    def score(self, x: Array) -> Array:
        return self.distribution.score(x / self.scale) / self.sigma_factor

    def from_score(self, z: Array) -> Array:
        return self.scale * self.distribution.from_score(self.sigma_factor * z)

    def tails(self, x: Array) -> Tails:
        z = self.score(x)
        return special.ndtr(z), special.ndtr(-z)

    def quantile(self, below: Array, above: Array) -> Array:
        return self.from_score(normal_score(below, above))

    def density(self, x: Array) -> Array:
        unadjusted_score = self.distribution.score(x / self.scale)
        inside = np.isfinite(unadjusted_score)
        # The ratio of the normal's density at the new score to that at the old one.
        ln_ratio = 0.5 * np.where(inside, unadjusted_score, 0) ** 2 * (1 - self.sigma_factor**-2)
        return inside * np.exp(ln_ratio) * self.distribution.density(x / self.scale) / (self.scale * self.sigma_factor)

    def moments(self) -> tuple[Array, Array]:
        if self.sigma_factor != 1:
            return super().moments()
        mean, variance = self.distribution.moments()
        return self.scale * mean, self.scale**2 * variance
