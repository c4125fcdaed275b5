"""What makes a trace unfit to measure."""

import numpy as np
from numpy.typing import ArrayLike

from hazdur.base import limits
from hazdur.base.errors import HazdurError

STILL_RISING = 0.03  # share of the energy in the last tenth of a record; steady shaking would put 0.1 there


def checked_trace(values: ArrayLike) -> np.ndarray:
    """One component as floats, so that integer counts cannot overflow when squared."""
    try:
        given = np.asanyarray(values)
    except (TypeError, ValueError):
        given = np.array([""])
    if given.dtype.kind not in "fiu":
        raise HazdurError("the record must hold real numbers only; convert it to an array of floats")
    if given.ndim != 1 or len(given) < 2:
        raise HazdurError(f"the record has shape {given.shape}; give one component, as a 1-D array of 2 or more values")
    limits.check(len(given), limits.RECORD_SAMPLES, "samples", "cut the record to the earthquake")
    trace = np.asarray(np.ma.filled(given.astype(float), np.nan))
    peak = np.abs(trace).max()
    if not np.isfinite(peak):
        first = int(np.argmin(np.isfinite(trace)))
        raise HazdurError(f"sample {first + 1} is {trace[first]}; fill the gap or cut the record there")
    if peak == 0:
        raise HazdurError("every sample is zero, so the record has no duration; check the channel")
    if not 1e-30 < peak < 1e30:
        raise HazdurError(f"the record's peak of {peak:g} is not a ground motion; check its values and units")
    return trace


def tail_share(buildup: np.ndarray) -> float:
    """The share of the energy that arrives in the last tenth of the record."""
    return float(1 - buildup[int(0.9 * (len(buildup) - 1))] / buildup[-1])
