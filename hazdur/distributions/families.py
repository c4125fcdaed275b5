"""The families of distribution that the models have: lognormal, power-normal, normal and others."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NoReturn, Self

import numpy as np
from scipy import special

from hazdur.base.errors import HazdurError
from hazdur.distributions.distribution import Array, Distribution, Tails, normal_score


@dataclass(frozen=True, eq=False)
class TransformedNormal(Distribution):
    """`transform`(X) is normal with mean `mu` and standard deviation `sigma`.

    Hazard sums treat all such distributions alike, and quickly. The scale must be one on which a step of 0.025 is
    small, as it is for a logarithm.
    """

    mu: Array
    sigma: Array

    @abstractmethod
    def transform(self, x: Array) -> Array:
        """The rising function of `x` that is normal."""

    @abstractmethod
    def untransform(self, y: Array) -> Array:
        """The inverse of `transform`."""

    @property
    def parameters(self) -> tuple[Array, ...]:
        return self.mu, self.sigma

    def at(self, *parameters: Array) -> Self:
        mu, sigma = parameters
        return replace(self, mu=mu, sigma=sigma)

    @property
    def family(self) -> tuple[object, ...]:
        """A key that is equal for distributions which have the same `transform`."""
        return (type(self),)

    def score(self, x: Array) -> Array:
        return (self.transform(x) - self.mu) / self.sigma

    def from_score(self, z: Array) -> Array:
        return self.untransform(self.mu + self.sigma * z)

    def tails(self, x: Array) -> Tails:
        z = self.score(x)
        return special.ndtr(z), special.ndtr(-z)

    def quantile(self, below: Array, above: Array) -> Array:
        return self.from_score(normal_score(below, above))


def _normal_density(z: Array) -> Array:
    """The standard normal density."""
    return np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)


def _log(x: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(x, 0))


@dataclass(frozen=True, eq=False)
class Scaled(Distribution):
    """A model's estimate, `scale`, times a positive random factor whose distribution is `residual`."""

    residual: Distribution
    scale: Array

    @property
    def parameters(self) -> tuple[Array, ...]:
        return (np.log(self.scale),)

    def at(self, *parameters: Array) -> Distribution:
        return Scaled(self.residual, np.exp(parameters[0]))

    @property
    def family(self) -> tuple[object, ...]:
        return (Scaled, self.residual)

    def tails(self, x: Array) -> Tails:
        return self.residual.tails(x / self.scale)

    def quantile(self, below: Array, above: Array) -> Array:
        return self.scale * self.residual.quantile(below, above)

    def density(self, x: Array) -> Array:
        return self.residual.density(x / self.scale) / self.scale

    def from_score(self, z: Array) -> Array:
        return self.scale * self.residual.from_score(z)

    def moments(self) -> tuple[Array, Array]:
        mean, variance = self.residual.moments()
        return self.scale * mean, self.scale**2 * variance


@dataclass(frozen=True)
class PoweredWeibull(Distribution):
    """A positive factor 10^eps with cdf(eps) = (1 - exp(-exp(alpha eps + beta)))^n."""

    alpha: float
    beta: float
    n: float

    def __post_init__(self) -> None:
        if not (self.alpha > 0 and self.n > 0):
            raise HazdurError(f"alpha={self.alpha}, N={self.n} is no distribution; both must be positive")

    def _hazard(self, x: Array) -> Array:
        return np.exp(np.minimum(self.alpha * _log(x) / math.log(10) + self.beta, 700))

    def tails(self, x: Array) -> Tails:
        log_cdf = self.n * _log1mexp(self._hazard(x))
        return np.exp(log_cdf), -np.expm1(log_cdf)

    def quantile(self, below: Array, above: Array) -> Array:
        with np.errstate(divide="ignore"):
            log_cdf = np.where(below < above, np.log(below), np.log1p(-above))
        return 10 ** ((_log(-_log1mexp(np.abs(log_cdf) / self.n)) - self.beta) / self.alpha)

    def density(self, x: Array) -> Array:
        t = self._hazard(x)
        per_log = self.n * (-np.expm1(-t)) ** (self.n - 1) * t * np.exp(-t) * self.alpha / math.log(10)
        return per_log / np.where(x <= 0, np.inf, x)

    def moments(self) -> tuple[Array, Array]:
        return _cached_moments(self)


@lru_cache(maxsize=256)
def _cached_moments(distribution: Distribution) -> tuple[Array, Array]:
    return Distribution.moments(distribution)


def _log1mexp(t: Array) -> Array:
    """ln(1 - exp(-t)), accurate for small and large t."""
    with np.errstate(divide="ignore"):
        return np.where(t < 0.7, np.log(-np.expm1(-t)), np.log1p(-np.exp(-t)))


@dataclass(frozen=True, eq=False)
class Normal(Distribution):
    """A normal distribution; with `lowest`, cut there and renormalised."""

    mu: Array
    sigma: Array  # one number, but for `VaryingNormal`
    lowest: float = -math.inf

    @property
    def parameters(self) -> tuple[Array, ...]:
        return (self.mu / self.sigma,)

    def at(self, *parameters: Array) -> Distribution:
        return Normal(parameters[0] * self.sigma, self.sigma, self.lowest)

    @property
    def family(self) -> tuple[object, ...]:
        return (Normal, self.sigma, self.lowest)

    @property
    def _lowest_score(self) -> Array:
        return (self.lowest - self.mu) / self.sigma

    def tails(self, x: Array) -> Tails:
        lowest_score = self._lowest_score
        z = np.maximum((x - self.mu) / self.sigma, lowest_score)
        log_sf = special.log_ndtr(-z) - special.log_ndtr(-lowest_score)
        return np.abs(np.expm1(log_sf)), np.exp(log_sf)

    def quantile(self, below: Array, above: Array) -> Array:
        kept = special.ndtr(-self._lowest_score)
        z = normal_score(special.ndtr(self._lowest_score) + below * kept, above * kept)
        return np.where(below == 0, self.lowest, np.maximum(self.mu + self.sigma * z, self.lowest))

    def density(self, x: Array) -> Array:
        kept = special.ndtr(-self._lowest_score)
        return _normal_density((x - self.mu) / self.sigma) / self.sigma / kept * (x >= self.lowest)

    def moments(self) -> tuple[Array, Array]:
        lowest_score = np.maximum(self._lowest_score, -40)
        lift = _normal_density(lowest_score) / special.ndtr(-lowest_score)
        return self.mu + self.sigma * lift, self.sigma**2 * (1 + lift * (lowest_score - lift))


@dataclass(frozen=True, eq=False)
class VaryingNormal(Normal):
    """A `Normal` whose sigma, too, differs from element to element."""

    @property
    def parameters(self) -> tuple[Array, ...]:
        return self.mu / self.sigma, np.log(self.sigma)

    def at(self, *parameters: Array) -> Distribution:
        sigma = np.exp(parameters[1])
        return VaryingNormal(parameters[0] * sigma, sigma, self.lowest)


@dataclass(frozen=True, eq=False)
class Lognormal(TransformedNormal):
    """ln X is normal. This is the distribution of the models that were fitted so, and never a stand-in for another."""

    def transform(self, x: Array) -> Array:
        return _log(x)

    def untransform(self, y: Array) -> Array:
        return np.exp(y)

    def density(self, x: Array) -> Array:
        return _normal_density(self.score(x)) / self.sigma / np.where(x <= 0, np.inf, x)

    def moments(self) -> tuple[Array, Array]:
        mean = np.exp(self.mu + self.sigma**2 / 2)
        return mean, mean**2 * np.expm1(self.sigma**2)


@dataclass(frozen=True, eq=False)
class PowerNormal(TransformedNormal):
    """X ** `power` is normal. Whatever probability that normal has below zero goes to X = 0.

    `mu` and `sigma` are on the Box-Cox scale (X ** power - 1) / power, which is near ln X for a small power.
    """

    power: float

    @classmethod
    def of(cls, median: Array, sigma: Array, power: float) -> "PowerNormal":
        """From the median of X and the standard deviation of X ** `power`."""
        return cls((median**power - 1) / power, sigma / power, power)

    def times_exp(self, ln_factor: Array) -> "PowerNormal":
        """The distribution of X times exp(`ln_factor`)."""
        growth = np.exp(self.power * ln_factor)  # of X ** power, which is 1 + power times the normal variable
        return PowerNormal(growth * self.mu + (growth - 1) / self.power, growth * self.sigma, self.power)

    @property
    def family(self) -> tuple[object, ...]:
        return (PowerNormal, self.power)

    def transform(self, x: Array) -> Array:
        return np.where(np.less(x, 0), -np.inf, (np.abs(x) ** self.power - 1) / self.power)

    def untransform(self, y: Array) -> Array:
        return np.maximum(1 + self.power * y, 0) ** (1 / self.power)

    def density(self, x: Array) -> Array:
        return _normal_density(self.score(x)) / self.sigma * np.where(x <= 0, np.inf, x) ** (self.power - 1)


@dataclass(frozen=True, eq=False)
class Gaussian(TransformedNormal):
    """X itself is normal, as the engine takes an intensity (MMI) to be."""

    def transform(self, x: Array) -> Array:
        return x

    def untransform(self, y: Array) -> Array:
        return y

    def density(self, x: Array) -> Array:
        return _normal_density(self.score(x)) / self.sigma


@dataclass(frozen=True, eq=False)
class ZeroOrLognormal(Distribution):
    """X is either exactly 0, or else such that ln(X + 1) is normal with mean `mu` and standard deviation `sigma`.

    `logit` is the log-odds of the second case. A negative X that the normal would give counts as 0 too.
    """

    mu: Array
    sigma: float
    logit: Array

    @property
    def parameters(self) -> tuple[Array, ...]:
        return self.mu, self.logit

    def at(self, *parameters: Array) -> Distribution:
        return ZeroOrLognormal(parameters[0], self.sigma, parameters[1])

    def _z(self, x: Array) -> Array:
        return (np.log1p(np.maximum(x, 0)) - self.mu) / self.sigma

    def sf(self, x: Array) -> Array:
        return np.where(np.less(x, 0), 1.0, special.expit(self.logit) * special.ndtr(-self._z(x)))[()]

    def tails(self, x: Array) -> Tails:
        below = special.expit(-self.logit) + special.expit(self.logit) * special.ndtr(self._z(x))
        return np.where(x < 0, 0.0, np.minimum(below, 1)), np.asarray(self.sf(x))

    def quantile(self, below: Array, above: Array) -> Array:
        z = -special.ndtri(np.minimum(above / special.expit(self.logit), 1))
        return np.maximum(np.expm1(self.mu + self.sigma * z), 0)

    def density(self, x: Array) -> Array:
        return special.expit(self.logit) * _normal_density(self._z(x)) / self.sigma / (np.abs(x) + 1) * (x >= 0)

    def moments(self) -> tuple[Array, Array]:
        mu, sigma = self.mu, self.sigma
        m0, m1, m2 = (np.exp(n * mu + (n * sigma) ** 2 / 2) * special.ndtr(mu / sigma + n * sigma) for n in range(3))
        mean = special.expit(self.logit) * (m1 - m0)
        return mean, special.expit(self.logit) * (m2 - 2 * m1 + m0) - mean**2


@dataclass(frozen=True)
class Unavailable(Distribution):
    """Stands where no scatter is known, and says why to whoever asks for a probability."""

    reason: str

    def tails(self, x: Array) -> NoReturn:
        raise HazdurError(self.reason)

    def quantile(self, below: Array, above: Array) -> NoReturn:
        raise HazdurError(self.reason)

    def density(self, x: Array) -> NoReturn:
        raise HazdurError(self.reason)

    @property
    def parameters(self) -> NoReturn:
        raise HazdurError(self.reason)
