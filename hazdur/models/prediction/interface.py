"""The terms that models and predictions share: measures, channels, and finding a channel among the published ones."""

from collections.abc import Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.names import display_name
from hazdur.distributions.scores import COEFFICIENTS, stream

if TYPE_CHECKING:  # `Model` imports the predictions, so they can name it only in annotations
    from hazdur.models.model.base import Model

    AnyModel = Model
else:
    AnyModel = Any
SomeModel = TypeVar("SomeModel", bound=AnyModel)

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


class UnsuitedError(HazdurError):
    """A model cannot serve what is asked, for want of an input, a channel or an option. Another model might."""

    def __init__(self, problem: str, fix: str) -> None:
        super().__init__(problem, fix)
        self.problem, self.fix = problem, fix

    def __str__(self) -> str:
        return f"{self.problem}; {self.fix}"


def drawn_model(model: SomeModel, seed: int, member: int) -> SomeModel:
    """The model under one numbered draw of its coefficients; itself if it has no published uncertainty."""
    return model.perturbed(stream(seed, COEFFICIENTS, member)) or model


def shared_channels(models: Sequence[AnyModel]) -> list[float]:
    """The first model's channels that lie within every model's range."""
    spans = [model.channels for model in models]
    return [channel for channel in spans[0] if all(span[0] <= channel <= span[-1] for span in spans)]


def neighbours(
    model: AnyModel, channels: Sequence[float], channel: float, *, logarithmic: bool
) -> list[tuple[float, float]]:
    """The one or two published channels around `channel`, with interpolation weights.

    The one nearer on a log scale, whose residual applies, comes first.
    """
    for published in channels:
        if abs(channel - published) <= 1e-6 * published:
            return [(published, 1.0)]
    if not channels[0] < channel < channels[-1]:
        raise _not_covered(model, channels, channel)
    upper = int(np.searchsorted(channels, channel))
    low, high = channels[upper - 1], channels[upper]
    log_share = float(np.log(channel / low) / np.log(high / low))
    share = log_share if logarithmic else (channel - low) / (high - low)
    pair = [(low, 1 - share), (high, share)]
    return pair if log_share <= 0.5 else pair[::-1]


def _not_covered(model: AnyModel, channels: Sequence[float], channel: float) -> UnsuitedError:
    axis = str(model.axis)
    fix = "choose one inside that range"
    if channel > 0 and channels[0] <= 1 / channel <= channels[-1]:
        other_axis = "period" if axis == "frequency" else "frequency"
        fix = f"if that is a {other_axis}, give {1 / channel:.4g}"
    span = f"{channels[0]:g}-{channels[-1]:g} {AXIS_UNITS[axis]}"
    return UnsuitedError(f"{model.name} covers {span}, not {axis} {channel:g}", fix)
