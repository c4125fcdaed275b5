"""The measures of a station's two horizontals together: geometric means, RotD50 and RotD100."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hazdur.base.errors import HazdurError
from hazdur.records import checks, rotation, spectra
from hazdur.records.processing import process
from hazdur.records.request import MeasureOptions
from hazdur.records.result import Measured
from hazdur.records.units import GRAVITY, parse_units

PairMeasures = dict[str, float | np.ndarray]

_LEAST_OVERLAP = 0.8  # of the longer horizontal


def geometric_measures(first: Measured, second: Measured, options: MeasureOptions) -> PairMeasures:
    """The geometric means of the significant durations and of any spectra, named like `d5_75_geomean`."""
    means: PairMeasures = {
        f"{name}_geomean": math.sqrt(first.scalars[name] * second.scalars[name]) for name in options.spans
    }
    if options.periods:
        means["sa_geomean"] = np.sqrt(first.spectrum * second.spectrum)
    return means


def rotated_measures(
    first: ArrayLike,
    second: ArrayLike,
    dt: float,
    units: str,
    options: MeasureOptions,
    lag: int = 0,
    scale: float = 1.0,
) -> PairMeasures:
    """The RotD50 significant durations and any rotated spectra (g). The second trace starts `lag` samples later."""
    one, other = _processed_alike(first, second, dt, units, options, lag, scale)
    durations = rotation.rotd50(one, other, dt, options.spans)
    rotated: PairMeasures = {f"{name}_rotd50": duration for name, duration in durations.items()}
    if options.periods:
        median, largest = spectra.rotated_spectra(one, other, dt, options.periods)
        to_g = parse_units(units).scale / GRAVITY
        rotated |= {"sa_rotd50": median * to_g, "sa_rotd100": largest * to_g}
    return rotated


def _processed_alike(
    first: ArrayLike, second: ArrayLike, dt: float, units: str, options: MeasureOptions, lag: int, scale: float
) -> list[np.ndarray]:
    """The two traces over the time that both cover. An automatic window spans that of either."""
    traces = [checks.checked_trace(first), checks.checked_trace(second)]
    starts = (0, lag)
    begin, stop = max(starts), min(start + len(trace) for start, trace in zip(starts, traces, strict=True))
    if stop - begin < _LEAST_OVERLAP * max(map(len, traces)):
        raise HazdurError("the two horizontals do not cover the same time")
    traces[1] = np.concatenate([np.zeros(max(lag, 0)), traces[1][max(-lag, 0) :]])
    plain = replace(options, start=max(options.start or 0, begin * dt), auto_window=False)
    both = [process(trace[:stop], dt, units, plain, scale).trace for trace in traces]
    if not options.auto_window:
        return both
    windows = [process(trace, dt, "g", MeasureOptions(auto_window=True)) for trace in both]
    span = slice(min(w.first for w in windows), max(w.first + len(w.trace) for w in windows))
    return [trace[span] for trace in both]
