"""The distribution whose every percentile is the greatest, or the least, of those of several distributions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from hazdur.distributions.distribution import Array, Distribution, Tails

_FURTHEST_SCORE = 5.0  # distributions that cross only beyond this, at probabilities under 3e-7, count as not crossing


def envelope(distribution: Distribution, others: Sequence[Distribution], *, greatest: bool) -> Distribution:
    """The envelope of `distribution` and `others`. Where none of them crosses `distribution`, which is usual, that is `distribution` itself.

    >>> from hazdur.distributions.families import Lognormal
    >>> raised = envelope(Lognormal(1.0, 1.0), [Lognormal(0.0, 0.5)], greatest=True)
    >>> print(*np.log(raised.from_score(np.array([-4, 0, 2]))).round(6))
    -2.0 1.0 3.0
    """
    crossing = [
        other
        for other in others
        if (_is_ever_below(distribution, other) if greatest else _is_ever_below(other, distribution))
    ]
    return Envelope((distribution, *crossing), greatest) if crossing else distribution


def _is_ever_below(distribution: Distribution, other: Distribution) -> bool:
    """Whether some percentile of `distribution` is below the same percentile of `other`.

    Two distributions of one family cross once at most. So it is enough to compare their far tails, and their chances of
    0.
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
        outermost = self._outermost(scores, sign=-1)
        return np.select(
            [score == outermost for score in scores], [distribution.density(x) for distribution in self.distributions]
        )
