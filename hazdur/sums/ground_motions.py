"""What a model predicts for some rupture-site pairs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hazdur.distributions.distribution import Distribution
from hazdur.models.prediction.floored import ModelInputs
from hazdur.models.prediction.interface import Channel


@dataclass(frozen=True)
class GroundMotions:
    """A model's distributions for some rupture-site pairs, as weighted terms.

    `pair` (terms,) is the index of each term's pair, in ascending order, and `weight` (terms,) is its probability given
    that pair. A pair has several terms if its intensity is uncertain or its model is a mixture, and none if it is below
    the floor. `distributions` has the distributions of all the terms, for the index of each measure that is predicted.
    """

    pair: np.ndarray
    weight: np.ndarray
    distributions: Mapping[int, Distribution]
    outside: np.ndarray | None = None  # which terms lie outside the model's data; None if it declares no range
    contexts: ModelInputs | None = None  # the inputs, if the model is one of ours

    @classmethod
    def of(cls, contexts: ModelInputs, channels: Mapping[int, Channel], outside: np.ndarray) -> "GroundMotions":
        """The motion that one of hazdur's models gives for its terms. `channels` is by the index of each measure."""
        distributions = {m: contexts.model.evaluate(contexts.values, channel)[1] for m, channel in channels.items()}
        weight = np.broadcast_to(contexts.weight, contexts.pair.shape)
        return cls(contexts.pair, weight, distributions, outside if contexts.model.ranges else None, contexts)

    def distribution_of(self, measure: int, terms: np.ndarray) -> Distribution:
        """One measure's distribution over some of the terms."""
        distribution = self.distributions[measure]
        return distribution.at(*(column[terms] for column in distribution.columns(len(self.pair))))

    def is_one_to_one(self, pair_count: int) -> bool:
        """Whether each of so many pairs has exactly one term, which is certain."""
        return np.array_equal(self.pair, np.arange(pair_count)) and bool(np.all(self.weight == 1))

    def terms_of(self, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every term of some pairs. Returns, for each term, the position of its pair in `pairs` and its own index."""
        counts = np.bincount(self.pair, minlength=pairs.max(initial=0) + 1)
        firsts = np.cumsum(counts) - counts
        sizes = counts[pairs]
        place = np.repeat(np.arange(len(pairs)), sizes)
        return place, firsts[pairs][place] + np.arange(len(place)) - (np.cumsum(sizes) - sizes)[place]
