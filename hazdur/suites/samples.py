"""What the samples show, whatever a table says: a record that is there twice, or one that began late."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import fft

from hazdur.records.broadband import energy_buildup, significant_duration

Samples = tuple[np.ndarray, float]  # a component's accelerations, and their time step (s)
# These limits are this project's own.
_SAME_OUTLINE = 0.15  # in ln units; only traces that agree so well in D5-75, D5-95 and peak factor are compared
_SAME_SHAPE = 0.98  # their correlation at the best lag
_IDENTICAL = 0.999  # for a station's two horizontals, which polarised waves may make alike
_LAGS_IN_A_STEP = 4
_ABRUPT = 0.8  # the r.m.s. of the first second over that of the strong phase, D5-75


def repeated(records: Mapping[int, Sequence[Samples]]) -> dict[int, int]:
    """For each record that shares a component with an earlier one, at any scale, sign or time step: that one."""
    owners = np.array([number for number, components in records.items() for _ in components])
    traces = [samples for components in records.values() for samples in components]
    outlines = np.log([_outline(*samples) for samples in traces])
    copies: dict[int, int] = {}
    for place, owner in enumerate(owners.tolist()):
        alike = (np.abs(outlines[:place] - outlines[place]) < _SAME_OUTLINE).all(axis=1)
        for earlier in np.flatnonzero(alike & (owners[:place] != owner)):
            if owner not in copies and owners[earlier] not in copies and _are_one(traces[earlier], traces[place]):
                copies[owner] = int(owners[earlier])
    return copies


def are_identical(horizontals: Sequence[Samples]) -> bool:
    """Whether a station's two horizontals are one trace, but for a factor."""
    if len(horizontals) != 2 or len(horizontals[0][0]) != len(horizontals[1][0]):
        return False
    return bool(abs(np.corrcoef(horizontals[0][0], horizontals[1][0])[0, 1]) > _IDENTICAL)


def abrupt_start(values: np.ndarray, dt: float) -> list[str]:
    """A warning, if a trace is already shaking strongly when it begins."""
    buildup = energy_buildup(values - values.mean(), dt)
    share = buildup[min(round(1 / dt), len(buildup) - 1)] / buildup[-1]
    if share * significant_duration(buildup, dt, 0.05, 0.75) / 0.7 < _ABRUPT**2:
        return []
    return [
        f"the record begins in strong shaking ({share:.0%} of its energy arrives in its first second), "
        "so it was probably triggered late, and the durations are too short"
    ]


def _are_one(first: Samples, second: Samples) -> bool:
    step = max(first[1], second[1])
    one, other = (_standard(values, dt, step) for values, dt in (first, second))
    size = fft.next_fast_len(len(one) + len(other), real=True)
    correlations = fft.irfft(fft.rfft(one, size) * fft.rfft(other, size).conj(), _LAGS_IN_A_STEP * size)
    return bool(_LAGS_IN_A_STEP * np.abs(correlations).max() > _SAME_SHAPE)


def _outline(values: np.ndarray, dt: float) -> list[float]:
    """D5-75, D5-95, and the peak over the root of the energy. None of them changes as a trace is scaled."""
    centred = values - values.mean()
    buildup = energy_buildup(centred, dt)
    durations = [significant_duration(buildup, dt, 0.05, end) + dt for end in (0.75, 0.95)]
    return [*durations, np.abs(centred).max() / np.sqrt(buildup[-1])]


def _standard(values: np.ndarray, dt: float, step: float) -> np.ndarray:
    """A trace at another time step, with no mean and an energy of 1."""
    times = np.arange(len(values)) * dt
    values = np.interp(np.arange(0, times[-1] + dt / 2, step), times, values - values.mean())
    return values / np.linalg.norm(values)
