"""The branches of a duration tree in one tectonic setting, as a model whose prediction is their mixture."""

import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, NoReturn, Self

import numpy as np

from hazdur.base.errors import HazdurError, HazdurWarning, fold, located, unknown
from hazdur.base.names import display_name, percentages
from hazdur.models.model import Channel, Measure, Model, Setting, neighbours, shared_channels
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.interface import UnsuitedError
from hazdur.models.prediction.predict import (
    Frame,
    broadcast,
    channel_array,
    inputs_and_options,
    with_channels,
    with_columns,
)
from hazdur.models.prediction.prediction import Prediction, check_size
from hazdur.models.prediction.scenarios import BranchName, is_distribution
from hazdur.models.trees.branch import JOB_OPTIONS, Branch, duration_frequency, site_options
from hazdur.models.trees.choice import choose_branches, misuse
from hazdur.models.trees.tree import STANDARD, DurationTree

USUAL_MOTION = {"component": "horizontal", "motion": "acceleration"}


class _BranchModel(NamedTuple):
    """A branch, its model, and the site inputs that the branch holds constant."""

    branch: Branch
    model: Model
    constants: Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class TreeModel(Model):
    """A duration tree in one tectonic setting. Get one from `hazdur.tree_model`.

    It takes the inputs of all its models. `shared` holds options for every branch whose model has them.
    `class_of` gives the class of a model by its name.
    """

    tree: DurationTree
    region_name: str | None
    tectonic_setting: Setting | None
    duration: str
    shared: Mapping[str, Any] = field(hash=False)
    class_of: Callable[[str], type[Model]] = field(repr=False)

    def __post_init__(self) -> None:
        self._set("duration", display_name(self.duration.strip().upper()))
        models = self.models
        taken = {name for model in models for name in model.option_names()} - {"duration"}
        if strangers := sorted(self.shared.keys() - taken):
            raise unknown(f"option of {self.name}", strangers[0], sorted(taken))
        if others := [model.measure.long_name for model in models if model.measure != models[0].measure]:
            raise HazdurError(f"{self.name} mixes {models[0].measure.long_name} with {others[0]}; mix like with like")
        components = {model.horizontal_component for model in models} - {None}
        # What other models declare in their class, a tree takes from its branches.
        self._set("inputs", tuple(dict.fromkeys(name for model in models for name in model.inputs)))
        self._set("axis", models[0].axis)
        self._set("setting", self.tectonic_setting)
        self._set("horizontal_component", components.pop() if len(components) == 1 else None)
        floors = {model.default_floor for model in models}
        self._set("default_floor", floors.pop() if len(floors) == 1 else None)

    @cached_property
    def branches(self) -> tuple[Branch, ...]:
        """The branches, each with the `name` of its model, its `options`, its `weight` and its `id`."""
        return tuple(choose_branches([self.duration], self.tectonic_setting, (), self.tree, self.region_name).branches)

    @property
    def models(self) -> list[Model]:
        """The model of each branch."""
        return [member.model for member in self._members]

    @cached_property
    def _members(self) -> list[_BranchModel]:
        members = []
        for branch in self.branches:
            with located(f"{self.name}, branch {branch.id}"):
                members.append(self._member(branch))
        return members

    def _member(self, branch: Branch) -> _BranchModel:
        cls = self.class_of(branch.name)
        options = {name: value for name, value in branch.options.items() if name not in JOB_OPTIONS}
        if "coefficients_file" in options:
            options["coefficients"] = options.pop("coefficients_file")
        constants = {name: options.pop(spelt) for spelt, name in site_options(cls.inputs).items() if spelt in options}

        if clashes := sorted(options.keys() & self.shared.keys()):
            raise HazdurError(f"it sets {clashes[0]} itself; change it in the tree, and leave that option out")
        options |= {name: value for name, value in self.shared.items() if name in cls.option_names()}
        if percentages(self.duration):
            options["duration"] = self.duration
        return _BranchModel(branch, cls.build(options), constants)

    def _concerns(self, members: Sequence[_BranchModel]) -> list[str]:
        """The warnings that these branches deserve here, whatever the scenario."""
        texts = []
        if self.tectonic_setting:
            possible = [self.tectonic_setting]
            texts += [misuse(one.model.name, one.model.setting, possible, "the one asked for") for one in members]
        for name in JOB_OPTIONS:
            if any(name in member.branch.options for member in members):
                texts.append(f"{self.name}: the option {name} of its branches applies in jobs only, and not here")
        return [text for text in dict.fromkeys(texts) if text]

    @property
    def name(self) -> str:
        return self.tree.name

    @property
    def label(self) -> str:
        return self.name

    @property
    def measure(self) -> Measure:
        return self.models[0].measure

    @property
    def needs(self) -> tuple[str, ...]:
        needed = (name for _, model, constants in self._members for name in model.needs if name not in constants)
        return tuple(dict.fromkeys(needed))

    @property
    def channels(self) -> Sequence[Channel]:
        return self._channels_of(self._members) if self.axis else (None,)

    def _channels_of(self, members: Sequence[_BranchModel]) -> list[float]:
        frequency = duration_frequency(self.duration)
        return shared_channels([member.model for member in members]) if frequency is None else [frequency]

    def option_names(self) -> list[str]:  # type: ignore[override]  # a tree's options are those of its models
        return list(dict.fromkeys(["duration", *(name for model in self.models for name in model.option_names())]))

    @property
    def options(self) -> dict[str, Any]:
        return ({"duration": self.duration} if percentages(self.duration) else {}) | dict(self.shared)

    def with_options(self, **options: Any) -> Self:
        duration = options.pop("duration", self.duration)
        shared = {name: value for name, value in {**self.shared, **options}.items() if value is not None}
        return replace(self, duration=duration, shared=shared)

    def require(self, given: Collection[str]) -> None:
        self._usable(given)

    def _usable(self, given: Collection[str], frequencies: Sequence[float] = ()) -> list[_BranchModel]:
        """The branches whose models can give what is asked from the inputs. Of a user's tree, that must be all.

        The standard tree's models by frequency differ in their inputs and channels, so either may serve alone.
        """
        usable, refusals = [], []
        for member in self._members:
            try:
                member.model.require([name for name in (*given, *member.constants) if name in member.model.inputs])
                for frequency in frequencies:
                    neighbours(member.model, member.model.channels, frequency, logarithmic=False)
                self._require_same_motion(member.model)
                usable.append(member)
            except UnsuitedError as error:
                refusals.append(error)
        if refusals and not (usable and self.tree.source == STANDARD):
            raise refusals[0]
        if refusals:
            problem = refusals[0].problem
            warnings.warn(f"{problem}, so its branches are left out of {self.name}", HazdurWarning, stacklevel=3)
        return usable

    def _require_same_motion(self, model: Model) -> None:
        """An option that changes what is predicted must reach every branch, or unlike things would be mixed."""
        for name, usual in USUAL_MOTION.items():
            if fold(self.shared.get(name, usual)) != usual and name not in model.option_names():
                raise UnsuitedError(f"{model.name} takes no {name}", "use a tree whose models all do")

    def evaluate(self, values: Values, channel: Channel) -> NoReturn:
        raise HazdurError(
            f"{self.name} has a distribution for each branch; use its predict(), or a job's duration_tree"
        )

    def predict(self, scenarios: Frame | None = None, **inputs: Any) -> Prediction:
        """The mixture of the branches' predictions, whose `fractiles` say how far the branches differ.

        Parameters:
            scenarios: a DataFrame with a row for each scenario and a column for each input, or a Dataset of inputs.
            inputs: as for any one of the tree's models. Each branch gets those that its model takes.

        Returns:
            A `Prediction` of durations in s.
        """
        given, options = inputs_and_options(self, with_columns(self, scenarios, inputs))
        if options:
            return self.with_options(**options).predict(**given)

        asked = given.pop(str(self.axis), None)
        members = self._usable(given, [] if asked is None else channel_array(str(self.axis), asked).ravel().tolist())
        along = {}
        if self.axis:
            along[self.axis] = channel_array(self.axis, self._channels_of(members) if asked is None else asked)
        uncertain = {name: given.pop(name) for name in sorted(given) if is_distribution(given[name])}
        template, fixed = broadcast(given)
        check_size(template.size * len(members))
        # The template is 0, or NaN where a scenario lacks an input: so every branch leaves out the same scenarios.
        if "as_given" in template.attrs:
            fixed = {name: value + template.values for name, value in fixed.items()}
        values = {name: np.broadcast_to(value, template.shape) for name, value in fixed.items()} | uncertain

        parts, unused = [], set(values)
        total_weight = sum(member.branch.weight for member in members)
        with warnings.catch_warnings(record=True, action="always") as caught:
            for branch, model, constants in members:
                taken = {name: value for name, value in values.items() if name in model.inputs} | dict(constants)
                prediction = model.predict(**taken, **along)
                named = BranchName(self.tree.source, branch.id, branch.label)
                parts.append(replace(prediction.parts[0], weight=branch.weight / total_weight, branch=named))
                unused -= taken.keys() - {*prediction.unused, *constants}
        concerns: dict[str, type[Warning]] = dict.fromkeys(self._concerns(members), HazdurWarning)
        for text, category in (concerns | {str(warning.message): warning.category for warning in caught}).items():
            warnings.warn(text, category, stacklevel=2)  # once, however many branches share a model
        for axis, channels in along.items():
            template = with_channels(template, axis, channels)
        return Prediction(parts, template, sorted(unused))
