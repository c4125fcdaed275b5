"""Any distribution, made longer or shorter as a whole, and wider or narrower about its median."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from hazdur.distributions.distribution import Array, Distribution, Tails, normal_score
from hazdur.distributions.families import Lognormal, PowerNormal, Scaled, Unavailable


def adjusted(distribution: Distribution, ln_shift: float, sigma_factor: float) -> Distribution:
    """The distribution whose value at normal score z is exp(`ln_shift`) times that of `distribution` at `sigma_factor` times z.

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
