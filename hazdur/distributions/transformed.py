"""Distributions that are normal on some scale. Hazard sums treat them all alike, and quickly."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Self

from scipy import special

from hazdur.distributions.distribution import Array, Distribution, Tails, normal_score


@dataclass(frozen=True, eq=False)
class TransformedNormal(Distribution):
    """`transform`(X) is normal with mean `mu` and standard deviation `sigma`.

    The scale is one on which a step of 0.025 is small, as it is for a logarithm.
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
