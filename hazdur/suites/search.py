"""The search for the n candidates whose distributions are nearest to the target's.

It starts as Bradley (2012) does: n realizations are drawn from the target, and each takes the candidate with the least
sum(w_j (z_j - z_j of the realization)^2). Here j is a measure with the weight w_j, and z = (ln x - mean) / sigma by
the target's mean and sigma of ln x. Then comes the greedy optimization of Baker and Lee (2018): each record in turn is
replaced by the candidate that lowers the cost most, until none does. To leave a local minimum, a few records are
replaced at random and the optimization is repeated.

The cost of a suite against one target is

    C = sum over j of w_j (D^2 + 1.5 W + 0.03 m^2 + 2 max(|s^2 - 1| / 2 - 0.04, 0)^2 + 0.01 sum_d (r_d - rho_d)^2)

    D     is the Kolmogorov-Smirnov distance, so that this term alone is Bradley's residual R;
    W     is the mean of (F(x_i) - (i - 1/2) / n)^2 over the sorted records, as in the Cramer-von Mises test;
    m, s  are the mean and the standard deviation of the records' z;
    r_d   is sum(z_j z_d) / (n - 1) for a duration d, and rho_d is the target's correlation between the two.

A measure whose target has no scatter costs 0.1 w_j (m^2 + mean(z^2) / 10) instead, with a sigma of 0.2 in z. With
several tectonic regions, the cost is that of the whole suite plus sum((n_r / n) C_r), where C_r is the cost of a
region's n_r records against that region's target. The multipliers are ours; benchmarks/selection.py tests them.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from hazdur.base.errors import HazdurError
from hazdur.base.kernels import kernel
from hazdur.records.names import is_duration
from hazdur.suites.candidates import Quota
from hazdur.suites.target import RegionTarget, Target

# The multipliers in the cost.
_PERCENTILES = 1.5  # W changes with every record, where D depends on the worst alone, so it smooths the search
_MEAN = 0.03
_SIGMA, _SIGMA_SLACK = 2.0, 0.04  # percentiles alone would neglect the tails
_CORRELATION = 0.01
_MISFIT = 0.1
_SINGLE_VALUE_SIGMA = 0.2  # the misfit in ln units that counts as one sigma, where the target is a single value

_LAST_RESORT = 100.0  # more than any cost, so that a record with it is taken only where no other can be

_RESTARTS = 10  # how often the best suite so far is perturbed and optimized again
_PERTURBED_SHARE = 0.1  # of its records
_MOST_RESTARTED_RECORDS = 1200  # over all restarts; a large suite gains almost nothing from them
_LEAST_GAIN = 1e-9
_INSERTION = 8  # sorting by insertion is the quicker until the suite's size squared is so many times the candidates'


class RankedCandidates(NamedTuple):
    """The candidates' measures, standardised and ranked against one target, in arrays of (measures, candidates).

    Attributes:
        weight: of each measure. The durations come first.
        has_scatter: false for a measure whose target is a single value.
        deviate: z, the distance of ln x from the target's mean, in sigmas.
        order: the candidates' numbers, sorted by each measure.
        rank: each candidate's position in that order.
        sorted_chance: the target's cdf along that order.
        correlation: the target's, over (durations, measures); NaN where it is unknown.
    """

    weight: np.ndarray
    has_scatter: np.ndarray
    deviate: np.ndarray
    order: np.ndarray
    rank: np.ndarray
    sorted_chance: np.ndarray
    correlation: np.ndarray


def search(
    target: Target,
    values: pd.DataFrame,
    weights: Mapping[str, float],
    quotas: Sequence[Quota],
    events: np.ndarray,
    most_per_event: int,
    generator: np.random.Generator,
    last_resort: np.ndarray,
) -> np.ndarray:
    """The numbers of the chosen candidates, in the order of the quotas.

    `values` has a row for each candidate, as scaled, and a column for each measure that has a weight. `events`
    numbers the candidates' earthquakes from 0. Of those that are a `last_resort`, as few as possible are chosen.
    """
    names = sorted(weights, key=lambda name: not is_duration(name))
    measured = np.ascontiguousarray(values[names].to_numpy(float).T)
    order = np.argsort(measured, axis=1).astype(np.uint32)
    regionals = [quota.target for quota in quotas] if len(quotas) > 1 else []
    whole, *by_region = [_ranked(regional, names, weights, measured, order) for regional in [target.whole, *regionals]]
    state = _Search(names, whole, by_region or [whole], quotas, events, most_per_event, generator, last_resort)

    chosen = state.initial_suite()
    cost = state.optimize(chosen)
    for _ in range(min(_RESTARTS, _MOST_RESTARTED_RECORDS // len(chosen))):
        tried = state.perturbed(chosen)
        tried_cost = state.optimize(tried)
        if tried_cost < cost:
            chosen, cost = tried, tried_cost
    return chosen


def _ranked(
    regional: RegionTarget, names: Sequence[str], weights: Mapping[str, float], measured: np.ndarray, order: np.ndarray
) -> RankedCandidates:
    marginals = [regional.marginals[name] for name in names]
    means, sigmas = np.array([(marginal.mean, marginal.sigma) for marginal in marginals]).T
    ascending = np.take_along_axis(measured, order, axis=1)
    sorted_chance = np.array([marginal.chance_below(row) for marginal, row in zip(marginals, ascending, strict=True)])
    rank = np.empty_like(order)
    np.put_along_axis(rank, order, np.arange(order.shape[1], dtype=order.dtype), axis=1)
    return RankedCandidates(
        weight=np.array([weights[name] for name in names], float),
        has_scatter=sigmas > 0,
        deviate=(np.log(measured) - means[:, None]) / np.where(sigmas > 0, sigmas, _SINGLE_VALUE_SIGMA)[:, None],
        order=order,
        rank=rank,
        sorted_chance=sorted_chance,
        correlation=np.array(_correlation(regional, names)[: sum(map(is_duration, names))], order="C"),
    )


def _correlation(regional: RegionTarget, names: Sequence[str]) -> np.ndarray:
    """The target's correlations between the measures' logarithms, from its realizations; NaN where they lack one."""
    if regional.draws is None:
        return np.full((len(names), len(names)), np.nan)
    draws = regional.draws.reindex(columns=names).to_numpy(float)
    return pd.DataFrame(np.log(np.where(draws > 0, draws, np.nan))).corr().to_numpy()


class _Search:
    """The steps of a search. A suite is an array with a slot for each record, holding a candidate's number or -1."""

    def __init__(
        self,
        names: Sequence[str],
        whole: RankedCandidates,
        by_region: Sequence[RankedCandidates],
        quotas: Sequence[Quota],
        events: np.ndarray,
        most_per_event: int,
        generator: np.random.Generator,
        last_resort: np.ndarray,
    ) -> None:
        self._names = names
        self._whole = whole
        self._by_region = by_region
        self._quotas = quotas
        self._events = events
        self._most_per_event = most_per_event
        self._generator = generator
        self._penalty = _LAST_RESORT * last_resort
        self._region = np.repeat(np.arange(len(quotas)), [quota.count for quota in quotas])  # of each slot
        self._kept = np.array(
            [n for quota in quotas for n in [*quota.kept, *[-1] * (quota.count - len(quota.kept))]], int
        )
        self._others = ~np.eye(len(self._kept), dtype=bool)  # for each slot, the other slots
        self._free_slots = np.flatnonzero(self._kept < 0)

    def initial_suite(self) -> np.ndarray:
        """The nearest candidate to each of n realizations of the target. Regions with the least choice go first."""
        chosen = self._kept.copy()
        for region in np.argsort([quota.eligible.sum() / quota.count for quota in self._quotas], kind="stable"):
            slots = self._free_slots[self._region[self._free_slots] == region]
            ranked = self._by_region[region]
            for slot, draw in zip(slots, self._drawn(self._quotas[region].target, len(slots)), strict=True):
                allowed = self._allowed(chosen, slot)
                if not allowed.any():
                    raise HazdurError(
                        f"{self._quotas[region].target.region}: the other regions have used up its records; "
                        "ask for fewer, or allow more for each earthquake"
                    )
                misfit = ranked.weight @ (ranked.deviate - draw[:, None]) ** 2
                chosen[slot] = np.where(allowed, misfit, np.inf).argmin()
        return chosen

    def perturbed(self, chosen: np.ndarray) -> np.ndarray:
        """A copy with a few records replaced at random, from which the search may reach a better suite."""
        tried = chosen.copy()
        count = min(max(round(_PERTURBED_SHARE * len(chosen)), 2), len(self._free_slots))
        for slot in self._generator.choice(self._free_slots, count, replace=False):
            tried[slot] = self._generator.choice(np.flatnonzero(self._allowed(tried, slot)))
        return tried

    def optimize(self, chosen: np.ndarray) -> float:
        """Put the best candidate in each slot in turn, until no slot gains. Returns the suite's cost."""
        slots = self._generator.permutation(self._free_slots)
        step = unchanged = 0
        while unchanged < len(slots):
            slot = slots[step % len(slots)]
            costs = self._costs(chosen, slot) + self._penalty
            costs[~self._allowed(chosen, slot)] = np.inf
            best = costs.argmin()
            if costs[best] < costs[chosen[slot]] - _LEAST_GAIN:
                chosen[slot], unchanged = best, 0
            unchanged += 1
            step += 1
        firsts = np.unique(self._region, return_index=True)[1].tolist() if len(self._quotas) > 1 else []
        of_regions = sum(self._costs_in_region(chosen, slot)[chosen[slot]] for slot in firsts)
        return _swap_costs(self._whole, chosen[1:])[chosen[0]] + of_regions + self._penalty[chosen].sum()

    def _costs(self, chosen: np.ndarray, slot: int) -> np.ndarray:
        """With each candidate in a slot: the cost of the whole suite, plus that of the slot's region."""
        of_suite = _swap_costs(self._whole, chosen[self._others[slot]])
        return of_suite + self._costs_in_region(chosen, slot) if len(self._quotas) > 1 else of_suite

    def _costs_in_region(self, chosen: np.ndarray, slot: int) -> np.ndarray:
        region = self._region[slot]
        others = self._region == region
        others[slot] = False
        return self._quotas[region].count / len(chosen) * _swap_costs(self._by_region[region], chosen[others])

    def _allowed(self, chosen: np.ndarray, slot: int) -> np.ndarray:
        """Which candidates may stand in a slot, given the records in the others."""
        others = chosen[self._others[slot]]
        others = others[others >= 0]
        allowed = self._quotas[self._region[slot]].eligible.copy()
        allowed[others] = False
        if self._most_per_event < len(chosen):
            used = np.bincount(self._events[others], minlength=len(self._events))
            allowed &= used[self._events] < self._most_per_event
        return allowed

    def _drawn(self, regional: RegionTarget, count: int) -> np.ndarray:
        """Realizations of z, over (count, measures). A measure without joint realizations is drawn by itself."""
        deviates = np.zeros((count, len(self._names)))
        drawn = pd.DataFrame() if regional.draws is None else regional.draws
        # The draws are in order of their earthquakes, so equal steps through them are a systematic sample.
        rows = ((np.arange(count) + self._generator.random()) * len(drawn) / max(count, 1)).astype(int)
        for column, name in enumerate(self._names):
            marginal = regional.marginals[name]
            if marginal.sigma == 0:
                continue
            chances = (self._generator.permutation(count) + 0.5) / max(count, 1)
            values = drawn[name].to_numpy()[rows] if name in drawn else marginal.quantile(chances)
            deviates[:, column] = (np.log(np.maximum(values, 1e-9)) - marginal.mean) / marginal.sigma
        return deviates


# The flags are in a dict, as the order of a set differs between runs, and the cache would miss.
@kernel(nogil=True, error_model="numpy", fastmath=dict.fromkeys(["contract", "reassoc", "arcp"], True))
def _swap_costs(ranked: RankedCandidates, others: np.ndarray) -> np.ndarray:
    """For each candidate, the cost C of the suite that is made of it and the candidates numbered `others`."""
    count = len(others) + 1
    total = np.zeros(ranked.deviate.shape[1])
    ranks, work = np.empty(count - 1, np.uint32), np.zeros((4, count))
    for measure, weight in enumerate(ranked.weight):
        deviate = ranked.deviate[measure]
        if not ranked.has_scatter[measure]:
            _add_misfit(deviate, others, weight, total)
            continue
        _sort_into(ranks, ranked.rank[measure], others)
        _add_ranks(ranks, work, ranked.sorted_chance[measure], ranked.order[measure], weight, total)
        _add_moments(deviate, others, weight, total)
        for duration, wanted in enumerate(ranked.correlation[:, measure]):
            if count > 2 and duration < measure and not np.isnan(wanted):
                _add_correlation(deviate, ranked.deviate[duration], others, wanted, weight, total)
    return total


@kernel(inline="always")
def _sort_into(ranks: np.ndarray, rank: np.ndarray, others: np.ndarray) -> None:
    """The ranks of some candidates, ascending. A few are sorted by insertion, and many by ticking them off."""
    if len(others) ** 2 > _INSERTION * len(rank):
        ticked = np.zeros(len(rank), np.bool_)
        ticked[rank[others]] = True
        ranks[:] = np.flatnonzero(ticked)
        return
    for filled, other in enumerate(others):
        position = filled
        while position and ranks[position - 1] > rank[other]:
            ranks[position] = ranks[position - 1]
            position -= 1
        ranks[position] = rank[other]


@kernel(inline="always")
def _sum_of_products(first: np.ndarray, second: np.ndarray, others: np.ndarray) -> tuple[float, float]:
    """Over some candidates, the sum of `first`, and that of its products with `second`."""
    summed = products = 0.0
    for other in others:
        summed += first[other]
        products += first[other] * second[other]
    return summed, products


@kernel(inline="always")
def _add_ranks(
    ranks: np.ndarray, work: np.ndarray, chances: np.ndarray, order: np.ndarray, weight: float, total: np.ndarray
) -> None:
    """Add D^2 and W. Candidates that fall in the same gap between two records differ only in their own error."""
    count = len(ranks) + 1
    # The errors of the records below each gap, and of those above it, which move up one rank.
    worst_below, worst_above, squares_below, squares_above = work[0], work[1], work[2], work[3]
    for gap in range(1, count):
        error = abs(chances[ranks[gap - 1]] - (gap - 0.5) / count)
        worst_below[gap] = max(worst_below[gap - 1], error)
        squares_below[gap] = squares_below[gap - 1] + error**2
    for gap in range(count - 2, -1, -1):
        error = abs(chances[ranks[gap]] - (gap + 1.5) / count)
        worst_above[gap] = max(worst_above[gap + 1], error)
        squares_above[gap] = squares_above[gap + 1] + error**2

    start = np.uintp(0)
    for gap in range(count):
        stop = np.uintp(ranks[gap] if gap < count - 1 else len(chances))
        worst = max(worst_below[gap], worst_above[gap])
        squares = squares_below[gap] + squares_above[gap]
        ideal = (gap + 0.5) / count
        for position in range(start, stop):
            error = abs(chances[position] - ideal)
            distance = max(worst, error) + 0.5 / count
            total[order[position]] += weight * (distance**2 + _PERCENTILES / count * (squares + error**2))
        start = stop


@kernel(inline="always")
def _add_moments(deviate: np.ndarray, others: np.ndarray, weight: float, total: np.ndarray) -> None:
    """Add the errors of the mean and of sigma. Near 1, the error of sigma is half that of the variance."""
    count = len(others) + 1
    summed, squared = _sum_of_products(deviate, deviate, others)
    of_sigma = _SIGMA if count > 2 else 0.0
    for candidate in range(len(total)):
        mean = (summed + deviate[candidate]) / count
        variance = (squared + deviate[candidate] ** 2 - count * mean**2) / max(count - 1, 1)
        excess = max(abs(variance - 1) / 2 - _SIGMA_SLACK, 0.0)
        total[candidate] += weight * (_MEAN * mean**2 + of_sigma * excess**2)


@kernel(inline="always")
def _add_correlation(
    first: np.ndarray, second: np.ndarray, others: np.ndarray, wanted: float, weight: float, total: np.ndarray
) -> None:
    """Add the error of the correlation between two measures, taken about the target's means and sigmas."""
    _, summed = _sum_of_products(first, second, others)
    for candidate in range(len(total)):
        correlation = (summed + first[candidate] * second[candidate]) / len(others)
        total[candidate] += weight * _CORRELATION * (correlation - wanted) ** 2


@kernel(inline="always")
def _add_misfit(deviate: np.ndarray, others: np.ndarray, weight: float, total: np.ndarray) -> None:
    """For a target without scatter, add the error of the mean, and less heavily that of each record."""
    count = len(others) + 1
    summed, squared = _sum_of_products(deviate, deviate, others)
    for candidate in range(len(total)):
        mean = (summed + deviate[candidate]) / count
        square = (squared + deviate[candidate] ** 2) / count
        total[candidate] += weight * _MISFIT * (mean**2 + square / 10)
