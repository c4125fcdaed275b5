"""Finding a frequency or period among those that a model was published for."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.models.model.base import Model
from hazdur.models.prediction.interface import AXIS_UNITS, AnyModel


def shared_channels(models: Sequence[AnyModel]) -> list[float]:
    """The first model's channels that lie within every model's range."""
    spans: list[Any] = [model.channels for model in models]
    return [channel for channel in spans[0] if all(span[0] <= channel <= span[-1] for span in spans)]


def neighbours(
    model: Model, channels: Sequence[float], channel: float, *, logarithmic: bool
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


def _not_covered(model: Model, channels: Sequence[float], channel: float) -> HazdurError:
    axis = str(model.axis)
    fix = "choose one inside that range"
    if channel > 0 and channels[0] <= 1 / channel <= channels[-1]:
        other_axis = "period" if axis == "frequency" else "frequency"
        fix = f"if that is a {other_axis}, give {1 / channel:.4g}"
    span = f"{channels[0]:g}-{channels[-1]:g} {AXIS_UNITS[axis]}"
    return HazdurError(f"{model.name} covers {span}, not {axis} {channel:g}; {fix}")
