"""A distribution without its chance of being exactly zero."""

from dataclasses import dataclass

import numpy as np

from hazdur.distributions.distribution import Array, Distribution, Tails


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
    def _chance(self) -> Array:
        return np.maximum(self.distribution.sf(0.0), np.finfo(float).tiny)

    def tails(self, x: Array) -> Tails:
        above = np.minimum(self.distribution.sf(x) / self._chance, 1)
        return 1 - above, above

    def quantile(self, below: Array, above: Array) -> Array:
        return self.distribution.quantile(1 - above * self._chance, above * self._chance)

    def density(self, x: Array) -> Array:
        return self.distribution.density(x) / self._chance
