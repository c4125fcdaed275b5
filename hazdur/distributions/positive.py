"""A law without its chance of being exactly zero."""

from dataclasses import dataclass

import numpy as np

from hazdur.distributions.distribution import Array, Law, Tails


@dataclass(frozen=True, eq=False)
class Positive(Law):
    """The law of X, given that X is above zero."""

    law: Law

    @property
    def parameters(self) -> tuple[Array, ...]:
        return self.law.parameters

    def at(self, *parameters: Array) -> Law:
        return Positive(self.law.at(*parameters))

    @property
    def family(self) -> tuple[object, ...]:
        return (Positive, *self.law.family)

    @property
    def _chance(self) -> Array:
        return np.maximum(self.law.sf(0.0), np.finfo(float).tiny)

    def tails(self, x: Array) -> Tails:
        above = np.minimum(self.law.sf(x) / self._chance, 1)
        return 1 - above, above

    def quantile(self, below: Array, above: Array) -> Array:
        return self.law.quantile(1 - above * self._chance, above * self._chance)

    def density(self, x: Array) -> Array:
        return self.law.density(x) / self._chance
