"""The exact hazard of ruptures that are not Poisson: those with probabilities, exclusive ones, and clusters.

The rules are the engine's. If one event of a rupture exceeds a level with the chance p, then P, the probability that
the level is exceeded in the investigation time t, is:

    Poisson rupture                      1 - exp(-rate t p)
    negative binomial rupture            1 - (1 + alpha rate t p) ^ (-1 / alpha)
    rupture with probabilities q_n       sum over n events of q_n (1 - (1 - p) ^ n)
    independent ruptures or sources      1 - product of (1 - P_i)
    mutually exclusive ones              the group's probability x sum of weight_i P_i

Each P is stated as the *equivalent rate* -ln(1 - P) / t, so that it adds to the rates of all other sources. That of a
cluster is the cluster's rate times P. calculator/ruptures/occurrence.py finds which ruptures need these rules.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

_SURE = 1 - 2.0**-53  # the largest probability that has a finite rate

SOURCE = np.dtype(
    [
        ("group", np.int32),  # -1 if it is independent of all others
        ("weight", np.float64),  # among the mutually exclusive sources of its group; otherwise 1
        ("dispersion", np.float64),  # alpha of a negative binomial number of events; 0 for Poisson
    ]
)
GROUP = np.dtype(
    [
        ("exclusive_sources", np.bool_),
        ("exclusive_ruptures", np.bool_),  # within each source
        ("probability", np.float64),  # that an exclusive group happens at all; otherwise 1
        ("cluster_rate", np.float64),  # per year; NaN if it is no cluster
    ]
)


@dataclass(frozen=True)
class Occurrence:
    """How the ruptures of some contexts occur in time. The first five arrays have a row for each context.

    `site` is the index of its site, and `source` that of its row in `sources` (of the type SOURCE), which points in
    turn to `groups` (GROUP). `probabilities` (contexts, counts) are those of 0, 1, 2 ... events in `time` years; where
    they are NaN, the rupture has the annual `rate` instead. `weight` is the rupture's weight among the mutually
    exclusive ruptures of its source.
    """

    site: np.ndarray
    source: np.ndarray
    rate: np.ndarray
    probabilities: np.ndarray
    weight: np.ndarray
    sources: np.ndarray
    groups: np.ndarray
    time: float

    def rates(self, chances: np.ndarray, sites: int) -> np.ndarray:
        """Equivalent annual rates (sites, levels), from the `chances` (contexts, levels) that one event exceeds."""
        with np.errstate(divide="ignore"):
            log_of_none = self._log_of_none(np.clip(chances, 0, 1))
            alone = self.sources["group"][self.source] < 0
            rates = -(_adder(self.site[alone], sites) @ log_of_none[alone]) / self.time
            if alone.all():
                return rates
            site, groups, probability = self._of_groups(log_of_none[~alone])
            is_cluster = ~np.isnan(groups["cluster_rate"])[:, None]
            once = -np.log1p(-np.minimum(probability, _SURE)) / self.time
        return rates + _adder(site, sites) @ np.where(is_cluster, groups["cluster_rate"][:, None] * probability, once)

    def _log_of_none(self, chances: np.ndarray) -> np.ndarray:
        """The logarithm of the probability that none of a rupture's events exceeds."""
        expected = (self.rate * self.time)[:, None] * chances
        out = -expected
        dispersion = self.sources["dispersion"][self.source]
        spread = dispersion > 0
        out[spread] = -np.log1p(dispersion[spread, None] * expected[spread]) / dispersion[spread, None]
        listed = ~np.isnan(self.probabilities[:, 0])
        log_of_miss = np.log1p(-chances[listed])
        counts = range(1, self.probabilities.shape[1])
        any_event = sum(-self.probabilities[listed, count, None] * np.expm1(count * log_of_miss) for count in counts)
        out[listed] = np.log1p(-np.minimum(any_event, _SURE))
        return out

    @cached_property
    def _nesting(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """How the contexts of grouped sources add up, first to sources and then to groups, at each site.

        Returns the distinct columns of (site, source), and the index of each context's column; then the distinct
        columns of (site, group), and the index among those of each (site, source).
        """
        grouped = self.sources["group"][self.source] >= 0
        of_sources, source_of = np.unique([self.site[grouped], self.source[grouped]], axis=1, return_inverse=True)
        of_groups, group_of = np.unique(
            [of_sources[0], self.sources["group"][of_sources[1]]], axis=1, return_inverse=True
        )
        return of_sources, source_of.ravel(), of_groups, group_of.ravel()

    def _of_groups(self, log_of_none: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each group at each site: the site, the group's row, and its probability of exceeding."""
        (_, source), source_of, (site, group), group_of = self._nesting
        sources, groups = self.sources[source], self.groups[group]
        weight = self.weight[self.sources["group"][self.source] >= 0, None]

        add = _adder(source_of, len(sources))
        exclusive = self.groups["exclusive_ruptures"][sources["group"], None]
        of_source = np.where(exclusive, add @ (-weight * np.expm1(log_of_none)), -np.expm1(add @ log_of_none))

        add = _adder(group_of, len(groups))
        independent = -np.expm1(add @ np.log1p(-np.minimum(of_source, _SURE)))
        one_of = add @ (sources["weight"][:, None] * of_source)
        return (
            site,
            groups,
            groups["probability"][:, None] * np.where(groups["exclusive_sources"][:, None], one_of, independent),
        )


def _adder(row: np.ndarray, rows: int) -> sparse.csr_array:
    """The matrix of shape (rows, items) whose product with some items adds item k to the row `row[k]`."""
    return sparse.csr_array((np.ones(len(row)), (row, np.arange(len(row)))), shape=(rows, len(row)))


def in_proportion(mean_rates: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """Mean rates (sites, 2, ...) inside and outside a model's data, scaled so that they add up to the `exact` ones."""
    total = mean_rates.sum(1)
    return mean_rates * np.divide(exact, total, out=np.zeros_like(total), where=total > 0)[:, None]
