"""The distribution of rho = observed / estimate, with density proportional to rho^b / (a + rho^c)."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from hazdur.base.errors import HazdurError
from hazdur.base.options import also_takes
from hazdur.distributions.distribution import Array, Distribution, Tails

_FAR = 40.0  # beyond this |ln(rho^c / a)| a tail is a pure power law to double precision
_REACH, _PER_SCORE = 9, 100  # the table behind draws: normal scores to +-9 in steps of 0.01


@dataclass(frozen=True)
class RatioResidual(Distribution):
    """q(rho) = rho^b / (a + rho^c) / eta of Novikova & Trifunac (1994), Eq. 3.14, with scipy.stats' methods.

    rho is the observed duration over the estimate, and has no unit. The upper tail is a power law: moments exist only
    below order c - b - 1.

    Parameters:
        a: above 0. The larger it is, the larger the ratios.
        b: the power with which the density rises from 0.
        c: above b + 1. The larger it is, the thinner the upper tail.

    >>> q = RatioResidual(a=3.5, b=1.1, c=7.1)
    >>> print(f"{q.median():.3f} {q.mean():.3f} {q.sf(2):.4f}")
    0.937 0.975 0.0271
    """

    a: float
    b: float
    c: float

    def __post_init__(self) -> None:
        if not (0 < self.a < math.inf and 0 < self.b + 1 < self.c < math.inf):
            raise HazdurError(
                f"a={self.a}, b={self.b}, c={self.c} is no distribution; it needs a > 0 and 0 < b + 1 < c"
            )

    @property
    def _k(self) -> float:
        return (self.b + 1) / self.c

    @property
    def eta(self) -> float:
        """The normalising constant."""
        return self.a ** (self._k - 1) * math.pi / (self.c * math.sin(self._k * math.pi))

    def density(self, x: Array) -> Array:
        rho = np.clip(x, 0, np.finfo(float).max)
        with np.errstate(divide="ignore"):
            log = special.xlogy(self.b, rho) - np.logaddexp(math.log(self.a), self.c * np.log(rho))
        return np.where(x < 0, 0.0, np.exp(log) / self.eta)

    def tails(self, x: Array) -> Tails:
        with np.errstate(divide="ignore"):
            y = self.c * np.log(np.maximum(x, 0)) - math.log(self.a)
        left, far = y < 0, np.abs(y)
        k = np.where(left, self._k, 1 - self._k)
        tail = np.where(far > _FAR, np.exp(-k * far) * np.sinc(k), special.betainc(k, 1 - k, special.expit(-far)))
        return np.where(left, tail, 1 - tail), np.where(left, 1 - tail, tail)

    def quantile(self, below: Array, above: Array) -> Array:
        left = below < special.betainc(self._k, 1 - self._k, 0.5)
        k, tail = np.where(left, self._k, 1 - self._k), np.where(left, below, above)
        with np.errstate(divide="ignore", over="ignore"):
            far = -np.log(tail / np.sinc(k)) / k
            far = np.where(far > _FAR, far, -special.logit(special.betaincinv(k, 1 - k, tail)))
            return np.exp((np.where(left, -far, far) + math.log(self.a)) / self.c)

    def from_score(self, z: Array) -> Array:
        """Read from a table of ln(rho), to a relative 2e-5; the inverse beta function is a hundred times slower."""
        if not np.size(z) or not -_REACH < np.min(z) <= np.max(z) < _REACH:
            inside = np.abs(z) < _REACH
            rho = np.array(super().from_score(np.where(inside, np.nan, z)))
            if inside.any():
                rho[inside] = self.from_score(np.asarray(z)[inside])
            return rho
        value, slope = _score_table(self)
        position = (z + _REACH) * _PER_SCORE
        node = position.astype(np.intp)
        return np.exp(value.take(node) + slope.take(node) * (position - node))

    def moment(self, order: float) -> float:
        """E[rho^order], which may be infinite.

        Parameters:
            order: the power of the ratio; 1 gives the mean.

        Returns:
            The moment, or infinity where it does not exist.
        """
        if not -self.b - 1 < order < self.c - self.b - 1:
            return math.inf
        turn = math.pi / self.c
        return self.a ** (order / self.c) * math.sin((self.b + 1) * turn) / math.sin((self.b + 1 + order) * turn)

    def mean(self) -> float:
        """The expected value."""
        return self.moment(1)

    def var(self) -> float:
        """The variance.

        Returns:
            A number, or infinity if the tail is too thick.
        """
        return self.moment(2) - self.mean() ** 2 if self.moment(2) < math.inf else math.inf

    def std(self) -> float:
        """The standard deviation.

        Returns:
            A number, or infinity if the tail is too thick.
        """
        return math.sqrt(self.var())

    def moments(self) -> tuple[Array, Array]:
        return self.mean(), self.var()

    @also_takes(seed="random_state")
    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: object = None) -> Array:
        """Random draws.

        Parameters:
            size: the shape of the result; by default one number.
            random_state: a whole number or a NumPy Generator.
            seed: another name for `random_state`.

        Returns:
            Ratios of observed duration to the estimate.
        """
        generator = np.random.default_rng(random_state)  # type: ignore[arg-type]
        return self.ppf(generator.random(size))


@lru_cache(maxsize=256)
def _score_table(residual: RatioResidual) -> tuple[np.ndarray, np.ndarray]:
    z = np.arange(2 * _REACH * _PER_SCORE + 2) / _PER_SCORE - _REACH
    value = np.log(Distribution.from_score(residual, z))
    return value, np.diff(value)
