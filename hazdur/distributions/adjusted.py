"""Any law, made longer or shorter as a whole, and wider or narrower about its median."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from hazdur.distributions.distribution import Array, Law, Tails, normal_score
from hazdur.distributions.families import Lognormal, PowerNormal, Scaled, Unavailable


def adjusted(law: Law, ln_shift: float, sigma_factor: float) -> Law:
    """The law whose value at normal score z is exp(`ln_shift`) times that of `law` at `sigma_factor` times z.

    Where the family of `law` holds the result, the result is of that family, which calculators sum fastest.

    >>> print(f"{adjusted(Lognormal(0.0, 0.5), 0.1, 1.2).from_score(1.0):.4f} {math.exp(0.1 + 0.6):.4f}")
    2.0138 2.0138
    """
    if isinstance(law, Unavailable) or (ln_shift == 0 and sigma_factor == 1):
        return law
    if type(law) is Lognormal:
        return Lognormal(law.mu + ln_shift, law.sigma * sigma_factor)
    if type(law) is PowerNormal:
        return PowerNormal(law.mu, law.sigma * sigma_factor, law.power).times_exp(ln_shift)
    if type(law) is Scaled:
        return Scaled(adjusted(law.residual, 0, sigma_factor), law.scale * math.exp(ln_shift))
    return Adjusted(law, math.exp(ln_shift), sigma_factor)


@dataclass(frozen=True)
class Adjusted(Law):
    """At normal score z, `scale` times the value of `law` at `sigma_factor` times z."""

    law: Law
    scale: float
    sigma_factor: float

    @property
    def parameters(self) -> tuple[Array, ...]:
        return self.law.parameters

    def at(self, *parameters: Array) -> Law:
        return replace(self, law=self.law.at(*parameters))

    @property
    def family(self) -> tuple[object, ...]:
        return (Adjusted, self.law.family, self.scale, self.sigma_factor)

    def score(self, x: Array) -> Array:
        return self.law.score(x / self.scale) / self.sigma_factor

    def from_score(self, z: Array) -> Array:
        return self.scale * self.law.from_score(self.sigma_factor * z)

    def tails(self, x: Array) -> Tails:
        z = self.score(x)
        return special.ndtr(z), special.ndtr(-z)

    def quantile(self, below: Array, above: Array) -> Array:
        return self.from_score(normal_score(below, above))

    def density(self, x: Array) -> Array:
        unadjusted_score = self.law.score(x / self.scale)
        inside = np.isfinite(unadjusted_score)
        # The ratio of the normal's density at the new score to that at the old one.
        ln_ratio = 0.5 * np.where(inside, unadjusted_score, 0) ** 2 * (1 - self.sigma_factor**-2)
        return inside * np.exp(ln_ratio) * self.law.density(x / self.scale) / (self.scale * self.sigma_factor)

    def moments(self) -> tuple[Array, Array]:
        if self.sigma_factor != 1:
            return super().moments()
        mean, variance = self.law.moments()
        return self.scale * mean, self.scale**2 * variance
