"""The mean and quantiles of hazard over a logic tree, from the rates that curves.py gives for each branch.

Realization r has the weight w_r, and its annual rate is the sum of those of its branches. In t years,

    poe_r(y) = 1 - exp(-t rate_r(y))
    mean poe(y) = sum over r of w_r poe_r(y)

With `use_rates` the rates are averaged instead. A quantile is taken level by level, over the realizations in order of
size. Realizations are listed only when a statistic needs them, which the mean does not.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

_VALUES_AT_ONCE = 10_000_000


class Choice(NamedTuple):
    """One question of a logic tree, such as a region's amplitude model, and the `options` that answer it.

    `taken` has the index of the option that each path, or each branch, takes. It is -1 where the question is not asked.
    """

    name: str
    options: Sequence[str]
    taken: np.ndarray


class Fork(NamedTuple):
    """A choice that every path of a tree makes independently of all others.

    `choice.taken` is the option under which each branch counts. `weights` has the shape (options, measures).
    """

    choice: Choice
    weights: np.ndarray


@dataclass(frozen=True)
class LogicTree:
    """A logic tree whose realizations are not listed one by one.

    A *branch* is one source group under one model. A *path* is one way through the source logic tree. `counts` (paths,
    branches) is how many times each path has each branch, and `weights` (paths, measures) is the weight of each path.
    `choices` say which options each path takes.

    A *realization* is a path with one option of each of the `forks`. It adds up the path's branches that belong to
    those options, or to no fork. Realizations are numbered as in the engine, with the last fork changing fastest.

    With `use_rates`, statistics are of annual rates, and otherwise of probabilities in `time` years.

    `period_factors` (branches, measures, periods) turn a branch's weight for a measure into that for each period of a
    conditional spectrum. They are None where no spectrum is wanted.
    """

    counts: np.ndarray
    weights: np.ndarray
    time: float
    use_rates: bool = False
    choices: Sequence[Choice] = ()
    forks: Sequence[Fork] = ()
    period_factors: np.ndarray | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of paths, and of each fork's options."""
        return len(self.weights), *(len(fork.weights) for fork in self.forks)

    @property
    def size(self) -> int:
        """The number of realizations."""
        return math.prod(self.shape)

    def _poe(self, rates: np.ndarray) -> np.ndarray:
        return -np.expm1(-self.time * rates)

    def for_measure(self, measure: int) -> "LogicTree":
        """The tree with only the weights of the measure that has this index."""
        return self._by_measure[measure]

    @cached_property
    def _by_measure(self) -> list["LogicTree"]:
        """The tree of each measure alone. They are kept, so that each works out its own weights only once."""
        return [
            replace(
                self,
                weights=self.weights[:, [m]],
                forks=[fork._replace(weights=fork.weights[:, [m]]) for fork in self.forks],
                period_factors=None if self.period_factors is None else self.period_factors[:, [m]],
            )
            for m in range(self.weights.shape[1])
        ]

    def only(self, realizations: Sequence[int] | np.ndarray, weights: np.ndarray | None = None) -> "LogicTree":
        """Some numbered realizations as the paths of a tree without forks. By default their weights are their own."""
        path, *options = np.unravel_index(np.asarray(realizations), self.shape)
        counts, prior_weights = self.counts[path], self.weights[path]
        choices = [choice._replace(taken=choice.taken[path]) for choice in self.choices]
        for (choice, fork_weights), option in zip(self.forks, options, strict=True):
            counts = counts * ((choice.taken < 0) | (choice.taken == option[:, None]))
            prior_weights = prior_weights * fork_weights[option]
            choices.append(choice._replace(taken=option))
        weights = prior_weights if weights is None else weights
        weights = np.where(weights.sum(0) > 0, weights, 1)
        return replace(self, counts=counts, weights=weights / weights.sum(0), choices=choices, forks=())

    def branch_weights(self) -> np.ndarray:
        """The weight of each branch in the mean rate: (branches, measures)."""
        return self._branch_weights

    @cached_property
    def _branch_weights(self) -> np.ndarray:
        return (self.counts.T @ self.weights) * self._fork_weights

    @cached_property
    def _fork_weights(self) -> np.ndarray:
        """The weight of each branch's own option, or 1: (branches, measures)."""
        out = np.ones((self.counts.shape[1], self.weights.shape[1]))
        for choice, weights in self.forks:
            out[choice.taken >= 0] = weights[choice.taken[choice.taken >= 0]]
        return out

    @cached_property
    def option_weights(self) -> dict[tuple[str, str], np.ndarray]:
        """For each choice and option, the part of `branch_weights` that is from the realizations which take it."""
        by_option = {}
        for choice in self.choices:
            for number, option in enumerate(choice.options):
                of_paths = self.counts.T @ (self.weights * (choice.taken == number)[:, None])
                by_option[choice.name, option] = of_paths * self._fork_weights
        for choice, weights in self.forks:
            taken = choice.taken[:, None]
            for number, option in enumerate(choice.options):
                by_option[choice.name, option] = self._branch_weights * np.where(
                    taken < 0, weights[number], taken == number
                )
        return by_option

    def _sums(self, rates: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """Each path's sum of the rates (branches, ...) of the `chosen` branches."""
        chosen_rates = rates[chosen].reshape(chosen.sum(), math.prod(rates.shape[1:]))
        return (self.counts[:, chosen] @ chosen_rates).reshape(-1, *rates.shape[1:])

    @cached_property
    def _unforked(self) -> np.ndarray:
        return np.all([np.full(self.counts.shape[1], True), *(fork.choice.taken < 0 for fork in self.forks)], axis=0)

    def _totals(self, rates: np.ndarray) -> np.ndarray:
        """Every realization's sum of the rates (branches, columns): (realizations, columns)."""
        totals = self._sums(rates, self._unforked)[:, None]
        for choice, weights in self.forks:
            by_option = np.stack([self._sums(rates, choice.taken == k) for k in range(len(weights))], axis=1)
            totals = (totals[:, :, None] + by_option[:, None]).reshape(len(totals), -1, rates.shape[1])
        return totals.reshape(self.size, -1)

    def _every_weight(self, measure: int) -> np.ndarray:
        weights = self.weights[:, measure]
        for fork in self.forks:
            weights = np.outer(weights, fork.weights[:, measure]).ravel()
        return weights

    def mean_rate(self, rates: np.ndarray) -> np.ndarray:
        """The mean of annual rates of shape (branches, ..., measures, levels)."""
        return np.einsum("gm,g...ml->...ml", self.branch_weights(), rates)

    def mean(self, rates: np.ndarray) -> np.ndarray:
        """The mean probability, from annual rates of shape (branches, ..., measures, levels).

        Within a path the forks are independent, so each is averaged alone. With rate_0 for the branches of no fork,

            1 - poe of a path = exp(-t rate_0) x product over forks of (sum over options k of w_k exp(-t rate_k))
        """
        if self.use_rates:
            return self._poe(self.mean_rate(rates))
        if self.size == 1:
            return self._poe(np.tensordot(self.counts[0], rates, 1))
        log_of_none = -self.time * self._sums(rates, self._unforked)  # of the chance that nothing exceeds the level
        for choice, weights in self.forks:
            options = np.unique(choice.taken[choice.taken >= 0])
            poe = sum(weights[k][:, None] * self._poe(self._sums(rates, choice.taken == k)) for k in options)
            with np.errstate(divide="ignore"):
                log_of_none += np.log1p(-np.minimum(poe, 1))
        return np.einsum("pm,p...ml->...ml", self.weights, -np.expm1(log_of_none))

    def quantiles(self, rates: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
        """Weighted quantiles, interpolated as in the engine: (quantiles, sites, measures, levels)."""
        _, sites, measures, levels = rates.shape
        result = np.empty((len(quantiles), measures, sites * levels))
        step = max(_VALUES_AT_ONCE // self.size, 1)
        for m in range(measures):
            weights = self._every_weight(m)
            by_weight = np.argsort(weights)  # equal curves go in order of weight
            kept = by_weight[weights[by_weight] > 0]
            columns = rates[:, :, m].reshape(len(rates), -1)
            for start in range(0, sites * levels, step):
                curves = self._totals(columns[:, start : start + step])[kept]
                curves = curves if self.use_rates else self._poe(curves)
                result[:, m, start : start + step] = _interpolated(curves, weights[kept], quantiles)
        result = result.reshape(-1, measures, sites, levels).swapaxes(1, 2)
        return self._poe(result) if self.use_rates else result

    def shares(self, rates: np.ndarray, measure: int) -> np.ndarray:
        """A factor for each branch, shape (branches,), such that factors @ `rates` is the rate of the mean curve.

        `rates` are the branches' annual rates at one level. The factors differ from the weights because the mean curve
        is a mean of probabilities, and not of rates.

            factor of a branch = sum over the realizations r that have it of w_r (poe_r / rate_r) (mean rate / mean poe)

        Here the mean rate is -ln(1 - mean poe) / t.
        """
        if self.use_rates or not rates.any():
            return self.branch_weights()[:, measure]
        weights, totals = self._every_weight(measure), self._totals(rates[:, None])[:, 0]
        poe = self._poe(totals)
        poe_per_rate = np.divide(poe, totals, out=np.full_like(poe, self.time), where=totals > 0)
        mean_rate = -np.log(max(weights @ np.exp(-self.time * totals), 1e-300)) / self.time
        return self._by_branch(weights * poe_per_rate) * mean_rate / (weights @ poe)

    def _by_branch(self, values: np.ndarray) -> np.ndarray:
        """For each branch, the sum of the `values` of the realizations that have it."""
        values = values.reshape(self.shape)
        out = values.reshape(len(values), -1).sum(1) @ self.counts
        for axis, (choice, weights) in enumerate(self.forks, 1):
            by_option = np.moveaxis(values, axis, 1).reshape(len(values), len(weights), -1).sum(2)
            in_fork = choice.taken >= 0
            out[in_fork] = (by_option[:, choice.taken[in_fork]] * self.counts[:, in_fork]).sum(0)
        return out


def _interpolated(values: np.ndarray, weights: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """Weighted quantiles of each column of `values` (realizations, columns), shape (quantiles, columns).

    They are interpolated linearly between the cumulative weights, as in the engine.
    """
    order = np.argsort(values, axis=0, kind="stable")
    values = np.take_along_axis(values, order, 0)
    total = np.cumsum(weights[order], axis=0)
    out = np.empty((len(quantiles), values.shape[1]))
    for q, quantile in enumerate(quantiles):
        upper = np.minimum((total < quantile).sum(0), len(total) - 1)
        around = np.stack([np.maximum(upper - 1, 0), upper])
        low, high = np.take_along_axis(values, around, 0)
        below, above = np.take_along_axis(total, around, 0)
        out[q] = low + np.clip((quantile - below) / np.maximum(above - below, 1e-300), 0, 1) * (high - low)
    return out
