"""The weighted models behind a prediction, each bound to its inputs, and how far they differ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from hazdur.base.errors import HazdurError
from hazdur.base.names import percentages
from hazdur.distributions.composite import Piecewise
from hazdur.distributions.distribution import Array, Distribution
from hazdur.models.prediction.derived import derive, sources
from hazdur.models.prediction.inputs import INPUTS, Values
from hazdur.models.prediction.interface import AnyModel, Channel
from hazdur.models.prediction.order import evaluate_in_order

_NODES = 512
STANDARD = "standard"  # the source of the tree that hazdur ships
USUAL_FRACTILES = (0.05, 0.5, 0.95)
NO_SPREAD = "none from the choice of duration model, as there is only one; --duration-tree standard gives one"
_TIE = 1e-9  # weights that should reach a fractile exactly may fall short of it by rounding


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


def tree_of(parts: Sequence[WeightedModel]) -> str | None:
    """The source of the duration tree whose branches these are, if they all come from one."""
    sources = {weighted.branch.tree if weighted.branch else None for weighted in parts}
    return sources.pop() if len(sources) == 1 else None


def tree_name(source: str) -> str:
    """How messages and figures name a tree.

    >>> tree_name("standard"), tree_name("job/mine.xml")
    ('the standard tree', 'the tree mine.xml')
    """
    return "the standard tree" if source == STANDARD else f"the tree {Path(source).name}"


def branch_attrs(parts: Sequence[WeightedModel]) -> dict[str, str]:
    """The attributes that name the models of a prediction, with their options or their weights."""
    names = [weighted.model.name for weighted in parts]
    if tree := tree_of(parts):
        branches = [f"{one.branch.id} {one.weight:.4g} {one.branch.label}" for one in parts if one.branch]
        attrs = {"model": ", ".join(dict.fromkeys(names)), "duration_tree": tree, "branches": "; ".join(branches)}
    elif len(parts) > 1:
        attrs = {"model": ", ".join(names), "weights": ", ".join(f"{weighted.weight:g}" for weighted in parts)}
    else:
        attrs = {"model": names[0]} | {name: str(value) for name, value in parts[0].model.options.items()}
    imt = parts[0].model.measure.imt or ""
    if len(parts) == 1 and (percentages(imt) or imt in ("DUR", "DBRACKET")):
        attrs["no_epistemic_spread"] = NO_SPREAD
    return attrs


def checked_fractiles(fractiles: Sequence[float]) -> list[float]:
    """A user's fractiles, each once and in order."""
    if not (len(fractiles) and all(0 <= fractile <= 1 for fractile in fractiles)):
        raise HazdurError(f"fractiles are {list(fractiles)}; give numbers from 0 to 1, such as 0.05 and 0.95")
    return sorted(set(fractiles))


def weighted_fractiles(values: np.ndarray, weights: np.ndarray, fractiles: Sequence[float]) -> np.ndarray:
    """Along the first axis, the least value that has each fractile of the weight at or below it.

    >>> weighted_fractiles(np.array([30.0, 10, 20]), np.array([0.2, 0.2, 0.6]), [0.05, 0.2, 0.5, 0.95])
    array([10., 10., 20., 30.])
    """
    order = np.argsort(values, axis=0)
    ascending = np.take_along_axis(values, order, axis=0)
    reached = np.cumsum(weights[order], axis=0) / weights.sum()
    places = np.array([np.argmax(reached >= fractile - _TIE, axis=0) for fractile in fractiles])
    return np.take_along_axis(ascending, places, axis=0)


def outside_share(parts: Sequence[WeightedModel], shape: tuple[int, ...]) -> np.ndarray:
    """For each scenario, the weight of the models, and of the values of any uncertain input, that lie outside the data.

    It is NaN if no model declares a data range. A range of depths alone tells only the tectonic setting.
    """
    if not any(weighted.model.ranges.keys() - {"depth"} for weighted in parts):
        return np.full(shape, np.nan)
    share = np.zeros(shape)
    for weighted in parts:
        outside = np.zeros((*shape, weighted.node_count), bool)
        for mask in weighted.outside.values():
            outside |= mask if weighted.uncertain else np.asarray(mask)[..., None]
        share += weighted.weight * outside.mean(-1)
    return share.round(12)
