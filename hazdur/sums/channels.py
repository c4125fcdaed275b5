"""The channel that is used when only one can be, and none was asked for."""

import math
from collections.abc import Iterable

DEFAULT_FREQUENCY = 1.1  # Hz


def default_channel(frequencies: Iterable[float | None]) -> int:
    """The index of the frequency nearest 1.1 Hz. A measure that has no frequency is None, and comes last.

    >>> default_channel([0.21, None, 1.7, 7.2]), default_channel([None, None])
    (2, 0)
    """
    gaps = [abs(math.log(frequency / DEFAULT_FREQUENCY)) if frequency else math.inf for frequency in frequencies]
    return gaps.index(min(gaps))
