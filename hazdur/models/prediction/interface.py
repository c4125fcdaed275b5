"""What predictions and calculators ask of a model. `hazdur.models.model.Model` provides it, and documents it."""

from collections.abc import Collection, Mapping, Sequence
from enum import StrEnum
from typing import Any, ClassVar, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.names import display_name
from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.scores import COEFFICIENTS, stream
from hazdur.models.correlation.channels import SpectrumResidual
from hazdur.models.prediction.coefficients import Row
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.settings import Setting

AXIS_UNITS = {"frequency": "Hz", "period": "s"}
Channel = Any  # a frequency or period, a significant duration such as "RSD595", or None for a model's only one


class Horizontal(StrEnum):
    """What a model means by the horizontal value."""

    SINGLE = "one component as recorded"
    GEOMETRIC_MEAN = "geometric mean of the two components"


class Measure(NamedTuple):
    """What a model predicts. `imt` is its name in the engine, if it has one."""

    name: str
    units: str
    long_name: str
    imt: str | None = None

    @property
    def short_name(self) -> str:
        """How tables name it, such as "D5-75" or "DUR"."""
        return display_name(self.imt) if self.imt else self.long_name


class AnyModel(Protocol):
    """A model, as the rooms below `models/` see it."""

    citation: ClassVar[str]
    setting: ClassVar[Setting | None]
    ranges: ClassVar[Mapping[str, tuple[float, float]]]
    axis: ClassVar[str | None]
    spectrum_residual: ClassVar[SpectrumResidual]
    default_floor: ClassVar[float | None]

    @property
    def name(self) -> str: ...
    @property
    def label(self) -> str: ...
    @property
    def measure(self) -> Measure: ...
    @property
    def needs(self) -> tuple[str, ...]: ...
    @property
    def optional(self) -> tuple[str, ...]: ...
    @property
    def imts(self) -> tuple[str, ...]: ...
    @property
    def channels(self) -> Sequence[Channel]: ...
    @property
    def options(self) -> dict[str, Any]: ...
    @property
    def arguments(self) -> list[str]: ...
    @classmethod
    def option_names(cls) -> list[str]: ...
    def with_options(self, **options: Any) -> Self: ...
    def evaluate(self, values: Values, channel: Any) -> tuple[Array, Distribution]: ...
    def tau_phi(self, values: Values, channel: Any) -> tuple[Array, Array] | None: ...
    def cases(self, values: Values) -> list[tuple[Array, Self]]: ...
    def rows(self, channel: Any) -> Sequence[Row]: ...
    def require(self, given: Collection[str]) -> None: ...
    def not_taken(self, name: str, given: Collection[str] = ()) -> HazdurError: ...
    def outside(self, values: Values) -> dict[str, Array]: ...
    def range_words(self, names: Sequence[str]) -> str: ...
    def caveat(self, estimate: Array) -> str | None: ...
    def perturbed(self, generator: np.random.Generator) -> Self | None: ...


SomeModel = TypeVar("SomeModel", bound=AnyModel)


def drawn_model(model: SomeModel, seed: int, member: int) -> SomeModel:
    """The model under one numbered draw of its coefficients; itself if it has no published uncertainty."""
    return model.perturbed(stream(seed, COEFFICIENTS, member)) or model
