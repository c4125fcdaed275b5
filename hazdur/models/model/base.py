"""The base class of every model."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from hazdur.base.errors import HazdurError, unknown
from hazdur.correlation.channels import OF_1994, SpectrumResidual
from hazdur.distributions.law import Array, Law
from hazdur.models.model.adjustments import ADJUSTMENTS, Adjustable
from hazdur.prediction.coefficients import Row, TableLayout
from hazdur.prediction.derived import DERIVED_FROM, available
from hazdur.prediction.inputs import INPUTS, Values
from hazdur.prediction.interface import AXIS_UNITS, Channel, Horizontal, Measure
from hazdur.prediction.predict import predict
from hazdur.prediction.prediction import Prediction
from hazdur.prediction.settings import DEEPEST_CRUST, Setting

COMPONENTS = ("horizontal", "vertical")


@dataclass(frozen=True)
class Model(Adjustable, ABC):
    """A published model. Its dataclass fields are its options, which `predict` also accepts.

    docs/adding-a-model.md describes the members that a subclass writes.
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
    registered: ClassVar[Collection[type["Model"]]] = ()  # every model; the registry fills this in

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        cls.gsim_name = vars(cls).get("gsim_name")  # with its parent's, a job would get the parent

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
    def evaluate(self, values: Values, channel: Any) -> tuple[Array, Law]:
        """The estimate and the distribution in one channel, for arrays of inputs."""

    def tau_phi(self, values: Values, channel: Any) -> tuple[Array, Array] | None:
        """The between- and within-event standard deviations; None if only their total is published."""
        return None

    @property
    def channels(self) -> Sequence[Channel]:
        """The published frequencies or periods, ascending."""
        return (None,)

    @property
    def imts(self) -> tuple[str, ...]:
        """The engine's intensity measure types that the model can give, without their arguments."""
        return (self.measure.imt,) if self.measure.imt else ()

    def rows(self, channel: Any) -> Sequence[Row]:
        """The table rows behind a channel. Raises if the channel is out of range or its estimate is lost."""
        return ()

    def cases(self, values: Values) -> list[tuple[Array, Self]]:
        """The model with its equation chosen, for each mask of elements that choose the same one."""
        return [(np.True_, self)]

    def caveat(self, estimate: Array) -> str | None:
        """A warning that these estimates deserve, beyond the data range."""
        return None

    def perturbed(self, generator: np.random.Generator) -> Self | None:
        """The model with a random draw of its coefficients; None if their uncertainty is not published."""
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
        """The model's own options, and then the two that every model has."""
        names = [option.name for option in dataclasses.fields(cls) if option.init]
        return sorted(names, key=lambda name: name in ADJUSTMENTS)

    @property
    def arguments(self) -> list[str]:
        """Every name that `predict` takes."""
        axis = [self.axis] if self.axis else []
        return [*self.inputs, *self.option_names(), *axis]

    @classmethod
    def build(cls, options: Mapping[str, Any]) -> Self:
        """The model from options that a user typed."""
        strangers = sorted(options.keys() - set(cls.option_names()))
        if strangers:
            raise unknown(f"option of {cls.__name__}", strangers[0], cls.option_names())
        return cls(**options)

    @property
    def options(self) -> dict[str, Any]:
        """The options that are set."""
        return {name: getattr(self, name) for name in self.option_names() if getattr(self, name) is not None}

    def with_options(self, **options: Any) -> Self:
        """The model with some of its options replaced."""
        return dataclasses.replace(self, **options)

    def _set(self, name: str, value: object) -> None:
        """Store a normalised option while the frozen instance is being built."""
        object.__setattr__(self, name, value)

    def suits(self, given: Collection[str]) -> bool:
        """Whether the model takes every one of these arguments, and needs no other."""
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
        """The error for a name that is not among `arguments`. `given` is all that came with it."""
        if name in AXIS_UNITS and self.axis:
            return HazdurError(f"{self.name} takes no {name}; give {self.axis} = 1 / {name}")
        if others := self._others_that_suit(given):
            return HazdurError(f"{self.name} takes no {name}{others}")
        return unknown(f"input of {self.name}", name, self.arguments)

    def require(self, given: Collection[str]) -> None:
        """Refuse inputs from which `needs` does not follow."""
        known = available(given)
        missing = [name for name in self.needs if name not in known]
        if not missing:
            return
        name = missing[0]
        fix = f"give it, or {', '.join(DERIVED_FROM[name])} to derive it" if name in DERIVED_FROM else "give it"
        raise HazdurError(f"{self.label} needs {name}; {fix}{self._others_that_suit(given)}")

    def outside(self, values: Values) -> dict[str, Array]:
        """For each input with a data range, the mask of values beyond it."""
        masks = {}
        for name, (low, high) in self.ranges.items():
            if name in values:
                masks[name] = (values[name] < low) | (values[name] > high)
                if INPUTS[name].unknown is not None:
                    masks[name] &= values[name] != INPUTS[name].unknown
        return masks

    def range_words(self, names: Sequence[str]) -> str:
        """The data ranges of some inputs, for a warning."""
        spans = [INPUTS[name].span_words(*self.ranges[name]) for name in names]
        words = f"outside the data of {self.name} ({', '.join(spans)})"
        if "depth" in names and self.setting in (Setting.ACTIVE_CRUST, Setting.STABLE_CRUST):
            words += (
                f" and outside its tectonic setting, {self.setting}: below {DEEPEST_CRUST:g} km an earthquake is "
                "not crustal, so use a subduction model such as PinillaRamosSlab"
            )
        return words

    def predict(self, **inputs: Any) -> Prediction:
        """The distribution for a scenario, or for many: scalars, arrays and DataArrays broadcast.

        Takes the model's inputs (`hazdur models` lists them), any of its options, and `frequency` or `period`.
        An input may also be a frozen scipy.stats distribution.
        """
        return predict(self, inputs)
