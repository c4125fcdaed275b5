"""Statistics over the realizations of a logic tree."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np


class Choice(NamedTuple):
    """One question of a logic tree, such as a region's amplitude model.

    `taken` has the number of the option that each realization takes, or -1 where the question does not arise.
    """

    name: str
    options: Sequence[str]
    taken: np.ndarray


@dataclass(frozen=True)
class LogicTree:
    """`counts` (realizations, branches) says which branches, each one source group under one model, add up to each
    realization. `weights` is (realizations, measures). With `use_rates`, statistics are of rates, not probabilities.
    """

    counts: np.ndarray
    weights: np.ndarray
    time: float
    use_rates: bool = False
    choices: Sequence[Choice] = ()

    def _poe(self, rates: np.ndarray) -> np.ndarray:
        return -np.expm1(-self.time * rates)

    def for_measure(self, measure: int) -> "LogicTree":
        """With the weights of one measure alone."""
        return self._by_measure[measure]

    @cached_property
    def _by_measure(self) -> list["LogicTree"]:
        """Kept, so that each works out its own weights only once."""
        return [replace(self, weights=own[:, None]) for own in self.weights.T]

    def only(self, realizations: Sequence[int]) -> "LogicTree":
        """Some numbered realizations, as if there were no others."""
        weights = self.weights[list(realizations)]
        weights = np.where(weights.sum(0) > 0, weights, 1)
        choices = [choice._replace(taken=choice.taken[list(realizations)]) for choice in self.choices]
        return replace(self, counts=self.counts[list(realizations)], weights=weights / weights.sum(0), choices=choices)

    def branch_weights(self) -> np.ndarray:
        """The weight of each branch in the mean rate: (branches, measures)."""
        return self._branch_weights

    @cached_property
    def _branch_weights(self) -> np.ndarray:
        return self.counts.T @ self.weights

    @cached_property
    def option_weights(self) -> dict[tuple[str, str], np.ndarray]:
        """For each choice and option, the part of `branch_weights` that is from the realizations which take it."""
        return {
            (choice.name, option): self.counts.T @ (self.weights * (choice.taken == number)[:, None])
            for choice in self.choices
            for number, option in enumerate(choice.options)
        }

    def mean_rate(self, rates: np.ndarray) -> np.ndarray:
        """The mean of annual rates of shape (branches, ..., measures, levels)."""
        return np.einsum("gm,g...ml->...ml", self.branch_weights(), rates)

    def mean(self, rates: np.ndarray) -> np.ndarray:
        """The mean probability, from annual rates of shape (branches, ..., measures, levels)."""
        if self.use_rates:
            return self._poe(self.mean_rate(rates))
        if self.counts.size == 1:
            return self._poe(self.counts.item() * rates[0])
        return np.einsum("rm,r...ml->...ml", self.weights, self._poe(np.tensordot(self.counts, rates, 1)))

    def quantiles(self, rates: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
        """Weighted quantiles, interpolated as in the engine: (quantiles, sites, measures, levels)."""
        result = np.empty((len(quantiles), *rates.shape[1:]))
        for m, weights in enumerate(self.weights.T):
            by_weight = np.argsort(weights)  # equal curves go in order of weight
            kept = by_weight[weights[by_weight] > 0]
            curves = np.tensordot(self.counts[kept], rates[:, :, m], 1)
            curves = curves if self.use_rates else self._poe(curves)
            order = np.argsort(curves, axis=0, kind="stable")
            curves = np.take_along_axis(curves, order, 0)
            total = np.cumsum(weights[kept][order], axis=0)
            for q, quantile in enumerate(quantiles):
                upper = np.minimum((total < quantile).sum(0), len(total) - 1)
                around = np.stack([np.maximum(upper - 1, 0), upper])
                low, high = np.take_along_axis(curves, around, 0)
                below, above = np.take_along_axis(total, around, 0)
                part = np.clip((quantile - below) / np.maximum(above - below, 1e-300), 0, 1)
                result[q, :, m] = low + part * (high - low)
        return self._poe(result) if self.use_rates else result

    def shares(self, rates: np.ndarray, measure: int) -> np.ndarray:
        """Factors for the branches' `rates` at one level, such that their sum is the rate of the mean curve."""
        weights = self.weights[:, measure]
        totals = self.counts @ rates
        if self.use_rates or not totals.any():
            return weights @ self.counts
        poe = self._poe(totals)
        poe_per_rate = np.divide(poe, totals, out=np.full_like(poe, self.time), where=totals > 0)
        mean_rate = -np.log(max(weights @ np.exp(-self.time * totals), 1e-300)) / self.time
        return (weights * poe_per_rate) @ self.counts * mean_rate / (weights @ poe)
