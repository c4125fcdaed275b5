"""D5-X never falls as X grows, since each such span of a record holds the one before.

Models fit each X apart, and draws of two X are not fully correlated, so neither is in order by itself.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from hazdur.base.names import percentages
from hazdur.distributions.composite import envelope
from hazdur.distributions.distribution import Array, Distribution
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.interface import AnyModel, Channel

_FIXED_END = 75  # D5-75 is the best known, and stays as it is


def _end_percentage(channel: Channel) -> int | None:
    """The X of a D5-X, or None for any other channel."""
    span = percentages(channel) if isinstance(channel, str) else None
    return span[1] if span and span[0] == 5 else None


def evaluate_in_order(model: AnyModel, values: Values, channel: Channel) -> tuple[Array, Distribution]:
    """The model's estimate and distribution in one channel, such that D5-X never falls as X grows.

    For X above 75, each percentile is raised to at least that of every D5-X from 75 up to it. For X below 75, it is
    lowered in the same way. Where no percentiles cross, which is usual, nothing changes.
    """
    estimate, distribution = model.evaluate(values, channel)
    end = _end_percentage(model.measure.imt if channel is None else channel)
    if end is None or end == _FIXED_END:
        return estimate, distribution
    low, high = sorted((end, _FIXED_END))
    between = [name for name in model.imts if (x := _end_percentage(name)) and x != end and low <= x <= high]
    others = [model.evaluate(values, name) for name in between]
    is_longer = end > _FIXED_END
    estimate = reduce(np.maximum if is_longer else np.minimum, (other for other, _ in others), estimate)
    return estimate, envelope(distribution, [other for _, other in others], greatest=is_longer)


def put_in_order(draws: np.ndarray, channels: Sequence[Channel]) -> None:
    """Change draws of several significant durations, in place, so that one record could have them all.

    The durations are along the first axis.

    The D5-X are sorted, which disturbs each one's distribution least. D20-80 is then cut to any D5-X that holds it.

    >>> draws = np.array([8.0, 9.0, 10.0])
    >>> put_in_order(draws, ["RSD595", "RSD575", "RSD2080"])
    >>> print(*draws)
    9.0 8.0 9.0
    """
    ends = {index: end for index, channel in enumerate(channels) if (end := _end_percentage(channel))}
    rising = sorted(ends, key=ends.__getitem__)
    if len(rising) > 1:
        draws[rising] = np.sort(draws[rising], axis=0)
    for index, channel in enumerate(channels):
        span = percentages(channel) if isinstance(channel, str) and index not in ends else None
        holders = [holder for holder in rising if span and ends[holder] >= span[1]]
        if holders:
            draws[index] = np.minimum(draws[index], draws[holders[0]])
