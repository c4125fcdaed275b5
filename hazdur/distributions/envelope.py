"""The law whose every percentile is the greatest, or the least, of those of several laws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from hazdur.distributions.distribution import Array, Law, Tails

_FURTHEST_SCORE = 5.0  # laws that cross only beyond this, at probabilities under 3e-7, count as not crossing


def envelope(law: Law, others: Sequence[Law], *, greatest: bool) -> Law:
    """The envelope of `law` and `others`. Where none of them crosses `law`, which is usual, that is `law` itself.

    >>> from hazdur.distributions.families import Lognormal
    >>> raised = envelope(Lognormal(1.0, 1.0), [Lognormal(0.0, 0.5)], greatest=True)
    >>> print(*np.log(raised.from_score(np.array([-4, 0, 2]))).round(6))
    -2.0 1.0 3.0
    """
    crossing = [other for other in others if (_is_ever_below(law, other) if greatest else _is_ever_below(other, law))]
    return Envelope((law, *crossing), greatest) if crossing else law


def _is_ever_below(law: Law, other: Law) -> bool:
    """Whether some percentile of `law` is below the same percentile of `other`.

    Two laws of one family cross once at most. So it is enough to compare their far tails, and their chances of 0.
    """
    for score in map(np.asarray, (-_FURTHEST_SCORE, _FURTHEST_SCORE)):
        if np.any(law.from_score(score) < other.from_score(score)):
            return True
    return bool(np.any(law.cdf(0) > np.maximum(other.cdf(0), special.ndtr(-_FURTHEST_SCORE))))


@dataclass(frozen=True, eq=False)
class Envelope(Law):
    """At each probability, the `greatest` of the quantiles of `laws`, or else the least."""

    laws: Sequence[Law]
    greatest: bool

    def _outermost(self, values: Sequence[Array], sign: int = 1) -> Array:
        stacked = np.stack(np.broadcast_arrays(*values))
        return stacked.max(0) if self.greatest == (sign > 0) else stacked.min(0)

    def tails(self, x: Array) -> Tails:
        below, above = zip(*(law.tails(x) for law in self.laws), strict=True)
        return self._outermost(below, sign=-1), self._outermost(above)

    def quantile(self, below: Array, above: Array) -> Array:
        return self._outermost([law.quantile(below, above) for law in self.laws])

    def from_score(self, z: Array) -> Array:
        return self._outermost([law.from_score(z) for law in self.laws])

    def density(self, x: Array) -> Array:
        scores = [law.score(x) for law in self.laws]
        outermost = self._outermost(scores, sign=-1)
        return np.select([score == outermost for score in scores], [law.density(x) for law in self.laws])
