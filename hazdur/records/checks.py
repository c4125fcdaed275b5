"""What makes a trace unfit to measure, and what makes its measures doubtful."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hazdur.base import limits
from hazdur.base.errors import HazdurError

STILL_RISING = 0.03  # share of the energy in the last tenth of a record; steady shaking would put 0.1 there
_SHORTEST_STEP = 1e-4
_OFFSET_ENERGY = 0.01
_LARGEST_PGA = 5.0  # g


def checked_step(dt: Any) -> float:
    """The time step in seconds."""
    if np.ndim(dt):
        raise HazdurError("dt: must be one number; resample a record with uneven time steps to an even one first")
    try:
        step = float(dt)
    except (TypeError, ValueError):
        raise HazdurError(f"dt: {str(dt)[:40]!r} is not a number; give the time step in seconds") from None
    if not _SHORTEST_STEP * 0.999 <= step < 1:
        raise HazdurError(
            f"dt: {step:g} must be at least {_SHORTEST_STEP:g} and under 1; "
            "give the time step in seconds, not in milliseconds or as a sampling rate"
        )
    return step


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


def caveats(trace: np.ndarray, buildup: np.ndarray, pga: float) -> list[str]:
    """Reasons to distrust the measures of a trace."""
    found = []
    squares = np.square(trace)
    offset = trace.mean() ** 2 / squares.mean()
    tail = tail_share(buildup)
    if pga > _LARGEST_PGA:
        found.append(f"a peak of {pga:.4g} g is more than any earthquake has given; check the units")
    if squares.max() > 0.5 * squares.sum():
        found.append("one sample holds most of the energy, so the durations are those of a spike and the filters")
    elif offset > _OFFSET_ENERGY:
        found.append(f"a constant offset holds {offset:.0%} of the energy and distorts the measures; remove the mean")
    if tail > STILL_RISING:
        found.append(
            f"the record ends while its energy is still rising ({tail:.0%} arrives in its last tenth), "
            "so the durations may be too short"
        )
    return found
