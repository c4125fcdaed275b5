"""A model as hazard uses it: with site constants, a floor on shaking, and a source of intensity."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from hazdur.base.arguments import one_number
from hazdur.base.errors import HazdurError
from hazdur.base.portable import Portable, is_shipped
from hazdur.distributions.distribution import Array
from hazdur.distributions.scores import normal_above, upper_edge
from hazdur.models.prediction.derived import DERIVED_FROM, derive, reach
from hazdur.models.prediction.inputs import INPUTS, Values
from hazdur.models.prediction.interface import AnyModel

_NODES = 32


class IntensityEquation(Protocol):
    """A prediction of the mean and standard deviation of intensity, in place of `site_intensity`."""

    name: str
    needs: tuple[str, ...]

    def __call__(self, values: Values) -> tuple[np.ndarray, np.ndarray]: ...


class ModelInputs(NamedTuple):
    """The components that count towards hazard, with their inputs to `model`.

    A *component* is a context (one rupture at one site) at one value of its intensity. `context` (components,) is the
    index of each one's context, and `weight` its probability given that context. `values` has each input, as one number
    or with the shape (components,).
    """

    model: AnyModel
    context: np.ndarray
    weight: Array
    values: dict[str, Any]


def floor_number(floor: object) -> float | None:
    """A floor on intensity as a number. It may be written as the commands take it, such as "VI"."""
    number = INPUTS["intensity"].parse(floor) if isinstance(floor, str) else one_number("min_intensity", floor)
    if number is not None and not 0 <= number <= 12:
        raise HazdurError(f"min_intensity is {number:g}; give an intensity up to 12, or 0 for no floor")
    return number


def check_floor(model: AnyModel, floor: object) -> float | None:
    """A user's `min_intensity` as a number; 0 or None means no floor."""
    floor = floor_number(floor)
    if floor and "intensity" not in model.needs:
        raise HazdurError(f"{model.label} does not use intensity, so it takes no min_intensity; remove that option")
    return floor or None


def take(values: Values, index: np.ndarray | slice) -> dict[str, Any]:
    """Some elements of one-dimensional inputs; scalars stay as they are."""
    return {name: value[index] if np.ndim(value) else value for name, value in values.items()}


@dataclass(frozen=True)
class FlooredModel:
    """A model and its floor. Ruptures whose intensity is below `min_intensity` have no duration."""

    model: AnyModel
    min_intensity: float | None = None
    constants: Mapping[str, float] = field(default_factory=dict)
    intensity_model: IntensityEquation | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A user's model goes to the workers with its code, so that they use the very model that was given."""
        model = self.model if is_shipped(type(self.model)) else Portable(self.model)
        return _unpickled, (model, self.min_intensity, self.constants, self.intensity_model)

    @property
    def needs(self) -> set[str]:
        """The inputs that ruptures and sites must supply."""
        sources = dict(DERIVED_FROM)
        if self.intensity_model:
            sources["intensity"] = self.intensity_model.needs
        needed = {source for name in self.model.needs for source in sources.get(name, (name,))}
        needed |= {name for name in self.model.optional if not INPUTS[name].of_site}  # a rupture knows them all
        return needed - self.constants.keys()

    @property
    def optional(self) -> set[str]:
        """The site inputs that are read if the sites have them."""
        names = {name for name in self.model.optional if INPUTS[name].of_site}
        if self.uses_eq_1_2:
            names.add("geology_class")
        return names - self.constants.keys()

    @property
    def uses_eq_1_2(self) -> bool:
        """Whether intensity comes from Eq. 1.2 of Novikova & Trifunac (1994), which reads any `geology_class`."""
        return "intensity" in self.model.needs and self.intensity_model is None

    def reach(self, magnitude: np.ndarray) -> np.ndarray:
        """For each magnitude, an epicentral distance in km beyond which a rupture cannot pass the floor."""
        if self.min_intensity and self.uses_eq_1_2:
            return reach(magnitude, self.min_intensity)
        return np.full(len(magnitude), np.inf)

    def complete(self, values: Values) -> dict[str, Any]:
        """`values` with the constants and the intensity, and "intensity_sigma" if that has scatter."""
        result = {**values, **self.constants}
        if self.intensity_model:
            result["intensity"], result["intensity_sigma"] = self.intensity_model(result)
        return derive(result, {"intensity"} & set(self.model.needs))

    def components(self, values: Values, count: int, tail_mass: float) -> Iterator[ModelInputs]:
        """The components of `count` contexts, in the order of the contexts, for each equation in use.

        Scatter in intensity is integrated from the floor upwards, with `tail_mass` removed from each of its tails.
        """
        values = self.complete(values)
        context = np.arange(count)
        weight: Array = 1.0
        sigma = values.pop("intensity_sigma", None)
        if sigma is not None and tail_mass < 0.5 and np.any(sigma):
            context, weight, intensity = _quadrature(values["intensity"], sigma, count, self.min_intensity, tail_mass)
            values = {**take(values, context), "intensity": intensity}
        elif self.min_intensity:
            context = np.flatnonzero(np.broadcast_to(values["intensity"] >= self.min_intensity, count))
            values = take(values, context)
        for mask, model in self.model.cases(values):
            model.require(values)
            keep = np.broadcast_to(mask, context.shape) if np.ndim(mask) else slice(None)
            case_contexts = context[keep]
            if len(case_contexts):
                case_weights = weight[keep] if np.ndim(weight) else weight
                case_values = derive(take(values, keep), model.needs)
                yield ModelInputs(model, case_contexts, case_weights, case_values)


def _quadrature(mean: Array, sigma: Array, count: int, floor: float | None, tail_mass: float) -> tuple[Array, ...]:
    """The nodes over which the scatter of intensity is integrated, from the floor upwards.

    Returns each node's context, probability and intensity, all of shape (nodes,). A context that cannot reach the floor
    has no node.
    """
    mean = np.broadcast_to(mean, count)
    sigma = np.maximum(np.broadcast_to(sigma, count), 1e-9)
    floor_score = (floor - mean) / sigma if floor else np.full(count, -np.inf)
    context = np.flatnonzero(floor_score < upper_edge(tail_mass))
    score, weight = normal_above(floor_score[context], tail_mass, _NODES)
    intensity = mean[context, None] + sigma[context, None] * score
    return np.repeat(context, _NODES), weight.ravel(), intensity.ravel()


def _unpickled(model: Any, *settings: Any) -> FlooredModel:
    return FlooredModel(model.content if isinstance(model, Portable) else model, *settings)  # `copy` does not pickle
