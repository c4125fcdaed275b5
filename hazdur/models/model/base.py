"""The base class of every model."""

import copy
import dataclasses
import functools
import inspect
import types
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, ClassVar, Self

import numpy as np

from hazdur.base.copies import give_copies
from hazdur.base.errors import HazdurError, choose, unknown
from hazdur.distributions.distribution import Array, Distribution
from hazdur.models.correlation.channels import OF_1994, SpectrumResidual
from hazdur.models.model.adjustments import ADJUSTMENTS, Adjustable
from hazdur.models.prediction.coefficients import Row, TableLayout
from hazdur.models.prediction.derived import DERIVED_FROM, available
from hazdur.models.prediction.inputs import INPUTS, Values
from hazdur.models.prediction.interface import AXIS_UNITS, Channel, Horizontal, Measure, UnsuitedError
from hazdur.models.prediction.predict import Frame, predict, with_columns
from hazdur.models.prediction.prediction import Prediction
from hazdur.models.prediction.settings import DEEPEST_CRUST, Setting

COMPONENTS = ("horizontal", "vertical")
_GIVEN_ARRAYS = ("evaluate", "tau_phi", "cases", "outside", "require", "caveat")
_LAST_ENTRY = "    inputs:"  # the model's own entries go before this one in the docstring


class ShowsInputs:
    """Stands for a `predict` method in its class, so that `help` names each model's inputs and options.

    It is worked out when the method is looked up, because a dataclass has no fields yet while its class is being made,
    and a tree's inputs are known only to each instance.
    """

    def __init__(self, method: Callable[..., Any]) -> None:
        functools.update_wrapper(self, method)  # type: ignore[arg-type]
        self._method = method

    def __get__(self, model: object, owner: type | None = None) -> Any:
        source: Any = owner if model is None else model
        inputs = getattr(source, "inputs", ())
        options = source.option_names() if inspect.ismethod(source.option_names) else ()
        if not isinstance(inputs, tuple | list) or not inputs:
            return self._method.__get__(model, owner)
        axis = source.axis if isinstance(source.axis, str) else None
        described = _described(self._method, _docstring(owner or type(model)), tuple(inputs), tuple(options), axis)
        return described.__get__(model, owner)


def _docstring(cls: type) -> str:
    """The docstring of `predict`, from the nearest class that has one."""
    methods = (vars(parent).get("predict") for parent in cls.__mro__)
    return next((method.__doc__ for method in methods if method is not None and method.__doc__), "")


@functools.lru_cache(maxsize=256)
def _described(
    method: Any, docstring: str, inputs: tuple[str, ...], options: tuple[str, ...], axis: str | None
) -> types.FunctionType:
    """A copy of the method, whose signature and docstring name what its `**inputs` takes."""
    meanings = {name: INPUTS[name].description for name in inputs if name in INPUTS}
    if axis in AXIS_UNITS:
        meanings[str(axis)] = f"one or several, in {AXIS_UNITS[str(axis)]}; by default the model's own"
    meanings |= {name: "the model's option of that name, for this call alone" for name in options}

    signature = inspect.signature(method)
    *named, rest = signature.parameters.values()
    if rest.kind is not rest.VAR_KEYWORD:  # a user's own method, which names its arguments itself
        return method
    meanings = {name: words for name, words in meanings.items() if name not in signature.parameters}
    added = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in meanings]
    entries = "".join(f"    {name}: {words}.\n" for name, words in meanings.items())
    text = inspect.cleandoc(docstring)
    if _LAST_ENTRY in text:
        text = text.replace(_LAST_ENTRY, entries + _LAST_ENTRY, 1)
    else:
        text += f"\n\nParameters:\n{entries}"

    # A copy and not a wrapper, so that warnings still point at the caller's line.
    copy = types.FunctionType(method.__code__, method.__globals__, None, method.__defaults__, method.__closure__)
    functools.update_wrapper(copy, method)
    copy.__kwdefaults__ = method.__kwdefaults__
    copy.__doc__ = text
    copy.__signature__ = signature.replace(parameters=[*named, *added, rest])  # type: ignore[attr-defined]
    return copy


class _RegisteredModels:
    """Every model's class, so that one model's error can name another that would do.

    The registry imports every paper, and each paper imports this module. So it is looked up only when it is read.
    """

    def __get__(self, model: object, owner: type | None = None) -> Collection[type["Model"]]:
        return import_module("hazdur.models.registry").MODELS.values()


@dataclass(frozen=True)
class Model(Adjustable, ABC):
    """A published model. Its dataclass fields are its options, which `predict` also accepts.

    docs/adding-a-model.md describes the members that a subclass writes.

    Parameters:
        ln_shift: multiplies the duration by exp(ln_shift), as a branch of a logic tree does.
        sigma_factor: multiplies the scatter: sigma, tau and phi.
    """

    citation: ClassVar[str]
    region: ClassVar[str]  # where its data come from, in words
    setting: ClassVar[Setting | None] = None
    horizontal_component: ClassVar[Horizontal | None] = None
    evidence: ClassVar[str] = ""  # what the coefficients were taken from
    inputs: ClassVar[tuple[str, ...]]
    ranges: ClassVar[Mapping[str, tuple[float, float]]] = {}
    layouts: ClassVar[tuple[TableLayout, ...]] = ()
    axis: ClassVar[str | None] = None
    spectrum_residual: ClassVar[SpectrumResidual] = OF_1994  # whose fitted correlations its channels take
    gsim_name: ClassVar[str | None] = None  # set where the engine has a GSIM of the model's own name
    engine_options: ClassVar[Mapping[str, Any]] = {}
    default_floor: ClassVar[float | None] = None
    registered = _RegisteredModels()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        cls.gsim_name = vars(cls).get("gsim_name")  # with its parent's, a job would get the parent
        give_copies(cls, _GIVEN_ARRAYS)
        for owner in cls.__mro__:
            if Model in owner.__mro__ and inspect.isfunction(method := vars(owner).get("predict")):
                owner.predict = ShowsInputs(method)  # type: ignore[attr-defined]

    @property
    @abstractmethod
    def measure(self) -> Measure:
        """The quantity predicted."""

    @property
    @abstractmethod
    def needs(self) -> tuple[str, ...]:
        """The inputs that `evaluate` cannot do without."""

    @property
    def optional(self) -> tuple[str, ...]:
        """The inputs that `evaluate` reads if they are known."""
        return ()

    @abstractmethod
    def evaluate(self, values: Values, channel: Channel) -> tuple[Array, Distribution]:
        """The estimate and the distribution in one channel, for arrays of inputs.

        Parameters:
            values: an array for each input, by name and in the units of `predict`. They broadcast together.
            channel: a frequency (Hz), a period (s), a significant duration such as "D5-95", or None for the model's
                only one.

        Returns:
            The value of the published equation, and the distribution, in the units of `measure`.
        """

    def tau_phi(self, values: Values, channel: Channel) -> tuple[Array, Array] | None:
        """The between- and within-event standard deviations; None if only their total is published.

        Parameters:
            values: an array for each input, by name and in the units of `predict`. They broadcast together.
            channel: a frequency (Hz), a period (s), a significant duration such as "D5-95", or None for the model's
                only one.

        Returns:
            Tau and phi, which for a lognormal model are of ln(duration).
        """
        return None

    @property
    def channels(self) -> Sequence[Channel]:
        """The published frequencies or periods, ascending."""
        return (None,)

    @property
    def imts(self) -> tuple[str, ...]:
        """The engine's intensity measure types that the model can give, without their arguments."""
        return (self.measure.imt,) if self.measure.imt else ()

    def rows(self, channel: Channel) -> Sequence[Row]:
        """The table rows behind a channel. Raises if the channel is out of range or its estimate is lost.

        Parameters:
            channel: a frequency (Hz), a period (s), a significant duration such as "D5-95", or None for the model's
                only one.

        Returns:
            The rows, each with its status. A model without a table has none.
        """
        return ()

    def cases(self, values: Values) -> list[tuple[Array, Self]]:
        """The model with its equation chosen, for each mask of elements that choose the same one.

        Parameters:
            values: an array for each input, by name and in the units of `predict`. They broadcast together.

        Returns:
            Pairs of a mask and a model. A model with one equation gives one pair.
        """
        return [(np.True_, self)]

    def caveat(self, estimate: Array) -> str | None:
        """A warning that these estimates deserve, beyond the data range.

        Parameters:
            estimate: the values of the equation, in the units of `measure`.

        Returns:
            The words of the warning, or None.
        """
        return None

    def perturbed(self, generator: np.random.Generator) -> Self | None:
        """The model with a random draw of its coefficients; None if their uncertainty is not published.

        Parameters:
            generator: the NumPy Generator to draw from.

        Returns:
            A new model, or None.
        """
        return None

    @property
    def name(self) -> str:
        return type(self).__name__

    @property
    def label(self) -> str:
        """The name, with the equation if there are several."""
        equation = self.options.get("equation")
        return f"{self.name} Eq. {equation}" if equation else self.name

    @classmethod
    def option_names(cls) -> list[str]:
        """The model's own options, and then the two that every model has.

        Returns:
            The names that the class and its `predict` take as options.
        """
        names = [option.name for option in dataclasses.fields(cls) if option.init]
        return sorted(names, key=lambda name: name in ADJUSTMENTS)

    @property
    def arguments(self) -> list[str]:
        """Every name that `predict` takes."""
        axis = [self.axis] if self.axis else []
        return [*self.inputs, *self.option_names(), *axis]

    @classmethod
    def build(cls, options: Mapping[str, Any]) -> Self:
        """The model from options that a user typed.

        Parameters:
            options: by name. One that the model does not have is refused.

        Returns:
            The model.
        """
        if strangers := sorted(options.keys() - set(cls.option_names())):
            raise unknown(f"option of {cls.__name__}", strangers[0], cls.option_names())
        return cls(**options)

    @property
    def options(self) -> dict[str, Any]:
        """The options that are set."""
        return {name: getattr(self, name) for name in self.option_names() if getattr(self, name) is not None}

    def with_options(self, **options: Any) -> Self:
        """The model with some of its options replaced.

        Parameters:
            options: their new values, by name.

        Returns:
            A new model. This one is unchanged.
        """
        return dataclasses.replace(self, **options)

    def _set(self, name: str, value: object) -> None:
        """Store a normalised option while the frozen instance is being built."""
        object.__setattr__(self, name, value)

    def _choose(self, name: str, choices: Iterable[str], *, optional: bool = False) -> None:
        """Give an option the spelling of one of its `choices`, or refuse it. An `optional` one may stay None."""
        if not (optional and getattr(self, name) is None):
            self._set(name, choose(name, getattr(self, name), choices))

    def _with(self, **changes: object) -> Self:
        """A changed copy that does not read the user's table again."""
        other = copy.copy(self)
        vars(other).update(changes)
        return other

    def suits(self, given: Collection[str]) -> bool:
        """Whether the model takes every one of these arguments, and needs no other.

        Parameters:
            given: the names of the inputs and options that were given.

        Returns:
            True if `predict` would accept just those.
        """
        if not set(given) <= set(self.arguments):
            return False
        _, chosen = self.cases(dict.fromkeys(given, 0.0))[0]
        return set(chosen.needs) <= available(given)

    def _others_that_suit(self, given: Collection[str]) -> str:
        """The end of an error, naming the models that these arguments would suit."""
        by_setting: dict[Setting | None, list[str]] = {}
        for cls in self.registered:
            if given and cls().suits(given):
                by_setting.setdefault(cls.setting, []).append(cls.__name__)
        groups = [", ".join(names) + (f" ({setting})" if setting else "") for setting, names in by_setting.items()]
        return f". What you gave suits {'; '.join(groups)}" if groups else ""

    def not_taken(self, name: str, given: Collection[str] = ()) -> HazdurError:
        """The error for a name that is not among `arguments`.

        Parameters:
            name: the argument that the model does not take.
            given: the names of all that came with it.

        Returns:
            The error to raise, which names any model that would suit.
        """
        if name in AXIS_UNITS and self.axis:
            return HazdurError(f"{self.name} takes no {name}; give {self.axis} = 1 / {name}")
        if others := self._others_that_suit(given):
            return HazdurError(f"{self.name} takes no {name}{others}")
        return unknown(f"input of {self.name}", name, self.arguments)

    def require(self, given: Collection[str]) -> None:
        """Refuse inputs from which `needs` does not follow.

        Parameters:
            given: the names of the inputs and options that were given.
        """
        known = available(given)
        missing = [name for name in self.needs if name not in known]
        if not missing:
            return
        name = missing[0]
        fix = f"give it, or {', '.join(DERIVED_FROM[name])} to derive it" if name in DERIVED_FROM else "give it"
        raise UnsuitedError(f"{self.label} needs {name}", fix + self._others_that_suit(given))

    def outside(self, values: Values) -> dict[str, Array]:
        """For each input with a data range, the mask of values beyond it.

        Parameters:
            values: an array for each input, by name and in the units of `predict`. They broadcast together.

        Returns:
            The masks, by the input's name.
        """
        masks = {}
        for name, (low, high) in self.ranges.items():
            if name in values:
                masks[name] = (values[name] < low) | (values[name] > high)
                if INPUTS[name].unknown is not None:
                    masks[name] &= values[name] != INPUTS[name].unknown
        return masks

    def range_words(self, names: Sequence[str]) -> str:
        """The data ranges of some inputs, for a warning.

        Parameters:
            names: of the inputs.

        Returns:
            Words such as "outside the data of Mine (magnitude 5-8)".
        """
        spans = [INPUTS[name].span_words(*self.ranges[name]) for name in names]
        words = f"outside the data of {self.name} ({', '.join(spans)})"
        if "depth" in names and self.setting in (Setting.ACTIVE_CRUST, Setting.STABLE_CRUST):
            words += (
                f" and outside its tectonic setting, {self.setting}: below {DEEPEST_CRUST:g} km an earthquake is "
                "not crustal, so use a subduction model such as PinillaRamosSlab"
            )
        return words

    def predict(self, scenarios: Frame | None = None, **inputs: Any) -> Prediction:
        """The distribution for a scenario, or for many: scalars, arrays and DataArrays broadcast.

        An input may also be a frozen scipy.stats distribution. Where an array of an input has a NaN, every result of
        that scenario is NaN, and the others are as they would be without it.

        Parameters:
            scenarios: a DataFrame with a row for each scenario and a column for each input, or a Dataset of inputs.
                Its index and any columns name, lon and lat label the result. Other inputs may be given beside it.
            inputs: the model's inputs and options by name. Any that it does not take is refused.

        Returns:
            A `Prediction`, with `median`, `ppf`, `sample`, `to_dataframe` and more. Durations are in s.
        """
        return predict(self, with_columns(self, scenarios, inputs))


# Here too, or each subclass would get wrappers of its own, which would hide the methods of a second parent.
give_copies(Model, _GIVEN_ARRAYS)
