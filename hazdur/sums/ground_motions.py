"""What a model predicts for some contexts. A *context* is one rupture as seen from one site.

calculator/ruptures/gsims.py and models.py make these. curves.py and site_hazard.py add them up. Durations count as
ground motions.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hazdur.distributions.distribution import Distribution
from hazdur.models.prediction.floored import ModelInputs
from hazdur.models.prediction.interface import Channel


@dataclass(frozen=True)
class GroundMotions:
    """A model's distributions for some contexts, each of which is a mixture of *components*.

        P(Y > y | context) = sum over its components k of weight_k P_k(Y > y)

    A context usually has one component. It has several if its intensity is uncertain or its GSIM is a mixture, and none
    if it is below the floor. `context` (components,) is the index of each component's context, in ascending order, and
    `weight` is its probability given that context. `distributions` has all the components' distributions, by the index
    of each predicted measure.
    """

    context: np.ndarray
    weight: np.ndarray
    distributions: Mapping[int, Distribution]
    outside: np.ndarray | None = None  # which components lie outside the model's data; None if it declares no range
    model_inputs: ModelInputs | None = None  # the inputs, if the model is one of ours

    @classmethod
    def of(cls, model_inputs: ModelInputs, channels: Mapping[int, Channel], outside: np.ndarray) -> "GroundMotions":
        """What one of hazdur's models predicts from its inputs. `channels` is by the index of each measure."""
        distributions = {
            m: model_inputs.model.evaluate(model_inputs.values, channel)[1] for m, channel in channels.items()
        }
        weight = np.broadcast_to(model_inputs.weight, model_inputs.context.shape)
        return cls(
            model_inputs.context, weight, distributions, outside if model_inputs.model.ranges else None, model_inputs
        )

    def distribution_of(self, measure: int, components: np.ndarray) -> Distribution:
        """One measure's distribution over some of the components."""
        distribution = self.distributions[measure]
        return distribution.at(*(column[components] for column in distribution.columns(len(self.context))))

    def is_one_to_one(self, context_count: int) -> bool:
        """Whether each of so many contexts has exactly one component, which is certain."""
        return np.array_equal(self.context, np.arange(context_count)) and bool(np.all(self.weight == 1))

    def components_of(self, contexts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For every component of some contexts: the position of its context in `contexts`, and its own index."""
        counts = np.bincount(self.context, minlength=contexts.max(initial=0) + 1)
        firsts = np.cumsum(counts) - counts
        sizes = counts[contexts]
        place = np.repeat(np.arange(len(contexts)), sizes)
        return place, firsts[contexts][place] + np.arange(len(place)) - (np.cumsum(sizes) - sizes)[place]
