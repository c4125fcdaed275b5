"""The search for a suite: a random start (Bradley 2012), improved one place at a time (Baker and Lee 2018)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hazdur.base.errors import HazdurError
from hazdur.records.names import is_duration
from hazdur.suites import swaps
from hazdur.suites.target import RegionTarget, Target

_SINGLE_VALUE_SIGMA = 0.2  # the misfit in ln units that counts as one sigma, where the target is a single value
_SHAKES = 10  # how often the best suite so far is disturbed and improved again
_SHAKEN_SHARE = 0.1  # of its records
_MOST_SHAKEN_PLACES = 1200  # over all shakes; a large suite gains almost nothing from them
_LEAST_GAIN = 1e-9


@dataclass(frozen=True)
class Quota:
    """A region's places in a suite: how many, the candidates that may fill them, and those that must."""

    part: RegionTarget
    count: int
    eligible: np.ndarray
    kept: Sequence[int] = ()


def search(
    target: Target,
    values: pd.DataFrame,
    weights: Mapping[str, float],
    quotas: Sequence[Quota],
    events: np.ndarray,
    most_per_event: int,
    generator: np.random.Generator,
) -> np.ndarray:
    """The numbers of the chosen candidates, in the order of the quotas.

    `values` has a row for each candidate, as scaled, and a column for each measure that has a weight. `events`
    numbers the candidates' earthquakes from 0.
    """
    names = sorted(weights, key=lambda name: not is_duration(name))
    measured = np.ascontiguousarray(values[names].to_numpy(float).T)
    order = np.argsort(measured, axis=1).astype(np.uint32)
    parts = [quota.part for quota in quotas] if len(quotas) > 1 else []
    whole, *by_region = [_yardstick(part, names, weights, measured, order) for part in [target.whole, *parts]]
    state = _Search(names, whole, by_region or [whole], quotas, events, most_per_event, generator)

    chosen = state.started()
    cost = state.improve(chosen)
    for _ in range(min(_SHAKES, _MOST_SHAKEN_PLACES // len(chosen))):
        tried = state.shaken(chosen)
        tried_cost = state.improve(tried)
        if tried_cost < cost:
            chosen, cost = tried, tried_cost
    return chosen


def _yardstick(
    part: RegionTarget, names: Sequence[str], weights: Mapping[str, float], measured: np.ndarray, order: np.ndarray
) -> swaps.Yardstick:
    marginals = [part.marginals[name] for name in names]
    means, sigmas = np.array([(marginal.mean, marginal.sigma) for marginal in marginals]).T
    ascending = np.take_along_axis(measured, order, axis=1)
    sorted_chance = np.array([marginal.chance_below(row) for marginal, row in zip(marginals, ascending, strict=True)])
    rank = np.empty_like(order)
    np.put_along_axis(rank, order, np.arange(order.shape[1], dtype=order.dtype), axis=1)
    return swaps.Yardstick(
        weight=np.array([weights[name] for name in names], float),
        has_scatter=sigmas > 0,
        deviate=(np.log(measured) - means[:, None]) / np.where(sigmas > 0, sigmas, _SINGLE_VALUE_SIGMA)[:, None],
        order=order,
        rank=rank,
        sorted_chance=sorted_chance,
        correlation=np.array(_correlation(part, names)[: sum(map(is_duration, names))], order="C"),
    )


def _correlation(part: RegionTarget, names: Sequence[str]) -> np.ndarray:
    """Between the logarithms of the measures, from the target's draws. It is NaN for a measure that they lack."""
    if part.draws is None:
        return np.full((len(names), len(names)), np.nan)
    draws = part.draws.reindex(columns=names).to_numpy(float)
    return pd.DataFrame(np.log(np.where(draws > 0, draws, np.nan))).corr().to_numpy()


class _Search:
    """The steps of a search. A suite is an array of candidates' numbers, with -1 in a place that is empty."""

    def __init__(
        self,
        names: Sequence[str],
        whole: swaps.Yardstick,
        by_region: Sequence[swaps.Yardstick],
        quotas: Sequence[Quota],
        events: np.ndarray,
        most_per_event: int,
        generator: np.random.Generator,
    ) -> None:
        self._names = names
        self._whole = whole
        self._by_region = by_region
        self._quotas = quotas
        self._events = events
        self._most_per_event = most_per_event
        self._generator = generator
        self._region = np.repeat(np.arange(len(quotas)), [quota.count for quota in quotas])  # of each place
        self._kept = np.array([n for own in quotas for n in [*own.kept, *[-1] * (own.count - len(own.kept))]], int)
        self._others = ~np.eye(len(self._kept), dtype=bool)  # for each place, the other places
        self._free_places = np.flatnonzero(self._kept < 0)

    def started(self) -> np.ndarray:
        """A first suite, with the nearest record to each of some random draws. Regions with least choice go first."""
        chosen = self._kept.copy()
        for region in np.argsort([quota.eligible.sum() / quota.count for quota in self._quotas], kind="stable"):
            places = self._free_places[self._region[self._free_places] == region]
            yardstick = self._by_region[region]
            for place, draw in zip(places, self._drawn(self._quotas[region].part, len(places)), strict=True):
                allowed = self._allowed(chosen, place)
                if not allowed.any():
                    raise HazdurError(
                        f"{self._quotas[region].part.region}: the other regions have used up its records; "
                        "ask for fewer, or allow more for each earthquake"
                    )
                misfit = yardstick.weight @ (yardstick.deviate - draw[:, None]) ** 2
                chosen[place] = np.where(allowed, misfit, np.inf).argmin()
        return chosen

    def shaken(self, chosen: np.ndarray) -> np.ndarray:
        """A copy with a few records replaced at random, from which the search may reach a better suite."""
        tried = chosen.copy()
        count = min(max(round(_SHAKEN_SHARE * len(chosen)), 2), len(self._free_places))
        for place in self._generator.choice(self._free_places, count, replace=False):
            tried[place] = self._generator.choice(np.flatnonzero(self._allowed(tried, place)))
        return tried

    def improve(self, chosen: np.ndarray) -> float:
        """Put the best candidate in each place in turn, until no place gains. Returns the suite's cost."""
        places = self._generator.permutation(self._free_places)
        step = unchanged = 0
        while unchanged < len(places):
            place = places[step % len(places)]
            costs = self._costs(chosen, place)
            costs[~self._allowed(chosen, place)] = np.inf
            best = costs.argmin()
            if costs[best] < costs[chosen[place]] - _LEAST_GAIN:
                chosen[place], unchanged = best, 0
            unchanged += 1
            step += 1
        firsts = np.unique(self._region, return_index=True)[1].tolist() if len(self._quotas) > 1 else []
        of_regions = sum(self._costs_in_region(chosen, place)[chosen[place]] for place in firsts)
        return swaps.costs(self._whole, chosen[1:])[chosen[0]] + of_regions

    def _costs(self, chosen: np.ndarray, place: int) -> np.ndarray:
        """With each candidate in a place: the cost of the whole suite, plus that of the place's region."""
        costs = swaps.costs(self._whole, chosen[self._others[place]])
        return costs + self._costs_in_region(chosen, place) if len(self._quotas) > 1 else costs

    def _costs_in_region(self, chosen: np.ndarray, place: int) -> np.ndarray:
        region = self._region[place]
        others = self._region == region
        others[place] = False
        return self._quotas[region].count / len(chosen) * swaps.costs(self._by_region[region], chosen[others])

    def _allowed(self, chosen: np.ndarray, place: int) -> np.ndarray:
        """Which candidates may stand in a place, given the records in the others."""
        others = chosen[self._others[place]]
        others = others[others >= 0]
        allowed = self._quotas[self._region[place]].eligible.copy()
        allowed[others] = False
        if self._most_per_event < len(chosen):
            used = np.bincount(self._events[others], minlength=len(self._events))
            allowed &= used[self._events] < self._most_per_event
        return allowed

    def _drawn(self, part: RegionTarget, count: int) -> np.ndarray:
        """Random records as deviates, shape (count, measures). A measure without joint draws is drawn by itself."""
        deviates = np.zeros((count, len(self._names)))
        drawn = pd.DataFrame() if part.draws is None else part.draws
        # The draws are in order of their earthquakes, so equal steps through them are a systematic sample.
        rows = ((np.arange(count) + self._generator.random()) * len(drawn) / max(count, 1)).astype(int)
        for column, name in enumerate(self._names):
            marginal = part.marginals[name]
            if marginal.sigma == 0:
                continue
            chances = (self._generator.permutation(count) + 0.5) / max(count, 1)
            values = drawn[name].to_numpy()[rows] if name in drawn else marginal.quantile(chances)
            deviates[:, column] = (np.log(np.maximum(values, 1e-9)) - marginal.mean) / marginal.sigma
        return deviates
