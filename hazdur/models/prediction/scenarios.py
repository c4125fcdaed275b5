"""One model bound to its inputs: the arrays behind a prediction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from hazdur.base.errors import HazdurError
from hazdur.distributions.composite import Piecewise
from hazdur.distributions.distribution import Array, Distribution
from hazdur.models.prediction.derived import derive, sources
from hazdur.models.prediction.inputs import INPUTS, Values
from hazdur.models.prediction.interface import AnyModel, Channel
from hazdur.models.prediction.order import evaluate_in_order

_NODES = 512


def is_distribution(value: object) -> bool:
    """Whether an input is a frozen scipy.stats distribution, or one of scipy's newer random variables."""
    return hasattr(value, "ppf") or hasattr(value, "icdf")


class Scenarios:
    """A model on concrete arrays, with each element's equation chosen and derived inputs filled in."""

    def __init__(self, model: AnyModel, values: Values, cases: Sequence[tuple[Array, AnyModel]] | None = None) -> None:
        cases = cases or model.cases(values)
        self.models = tuple(case for _, case in cases)
        for case in self.models:
            case.require(values)
        self.which = np.asarray(sum(index * mask for index, (mask, _) in enumerate(cases)))
        self.needs = {name for case in self.models for name in case.needs}
        self.values = derive(values, self.needs)

    def evaluate(self, channel: Channel) -> tuple[Array, Distribution]:
        """The estimate and the distribution in one channel."""
        results = [evaluate_in_order(case, self.values, channel) for case in self.models]
        if len(results) == 1:
            return results[0]
        estimates = [estimate for estimate, _ in results]
        distributions = [distribution for _, distribution in results]
        return np.choose(self.which, estimates), Piecewise(distributions, self.which)

    def tau_phi(self, channel: Channel) -> tuple[Array, Array] | None:
        """The between- and within-event standard deviations, if one equation gives them for every element."""
        return self.models[0].tau_phi(self.values, channel) if len(self.models) == 1 else None


class BranchName(NamedTuple):
    """Which branch of a duration tree a model is: the tree's source, the branch's id, and its model and options."""

    tree: str
    id: str
    label: str


@dataclass(frozen=True)
class WeightedModel:
    """A weighted model with its `fixed` input arrays and its `uncertain` inputs, which are distributions."""

    model: AnyModel
    fixed: Values
    uncertain: Mapping[str, Any]
    weight: float = 1.0
    branch: BranchName | None = None

    def realise(self, scores: Mapping[str, Array]) -> dict[str, Any]:
        """All inputs, with each uncertain one at its normal score."""
        values = dict(self.fixed)
        for name, distribution in self.uncertain.items():
            inverse = distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf
            try:
                values[name] = INPUTS[name].checked(inverse(special.ndtr(scores[name])))
            except HazdurError as error:
                raise HazdurError(f"a draw of {error}; use a bounded distribution such as truncnorm") from None
        return values

    @property
    def node_count(self) -> int:
        """How many equally likely sets of values stand for the uncertain inputs."""
        return _NODES if self.uncertain else 1

    @cached_property
    def at_nodes(self) -> Scenarios:
        """The scenarios, with a last axis of `node_count` equally likely values of the uncertain inputs."""
        count = self.node_count
        scores = {}
        for k, name in enumerate(self.uncertain):
            # A rank-1 lattice: every input alone gets the midpoint rule.
            strata = np.arange(count) * pow(149, k, count) % count
            scores[name] = special.ndtri((strata + 0.5) / count)
        widened = replace(self, fixed={name: value[..., None] for name, value in self.fixed.items()})
        return Scenarios(self.model, widened.realise(scores))

    @cached_property
    def scenarios(self) -> Scenarios:
        """The scenarios as they were given, or at their nodes if an input is uncertain."""
        return self.at_nodes if self.uncertain else Scenarios(self.model, self.fixed)

    @property
    def used(self) -> set[str]:
        """The inputs that the model reads, directly or to derive another."""
        return sources(self.scenarios.needs, {*self.fixed, *self.uncertain}) | set(self.model.optional)

    @property
    def outside(self) -> dict[str, Array]:
        """For each input that is used, the mask of `scenarios` in which it lies beyond the model's data."""
        judged = self.used | {"depth"}  # even where the equation has no depth, it tells whether the setting is right
        values = {name: value for name, value in self.scenarios.values.items() if name in judged}
        return self.scenarios.models[0].outside(values)
