"""A target with the user's own spectrum, such as a building code's, and with fewer periods."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.records.names import interpolated, is_duration, period_of, periods_among, sa_name
from hazdur.suites.target import Marginal, RegionTarget, Target

_MOST_PERIODS = 30  # of a user's spectrum; neighbouring periods of a finer one say nothing new


@dataclass(frozen=True)
class Spectrum:
    """Spectral accelerations (g, 5% damping) at ascending `periods` (s), and any sigmas of their logarithms."""

    periods: np.ndarray
    accelerations: np.ndarray
    sigmas: np.ndarray | None = None


def with_spectrum(target: Target, spectrum: Spectrum, period_range: Sequence[float] | None) -> Target:
    """The target's durations with another spectrum, the same in every region. Records are then scaled to fit it."""
    periods = _matched_periods(spectrum.periods, period_range)
    known = np.log(spectrum.periods)
    medians = np.exp(np.interp(np.log(periods), known, np.log(spectrum.accelerations)))
    sigmas = np.zeros(len(periods)) if spectrum.sigmas is None else np.interp(np.log(periods), known, spectrum.sigmas)
    marginals = {
        sa_name(period): Marginal.lognormal(median, sigma)
        for period, median, sigma in zip(periods, medians, sigmas, strict=True)
    }

    def replaced(part: RegionTarget) -> RegionTarget:
        draws = None if part.draws is None else part.draws.drop(columns=target.amplitudes)
        return replace(part, marginals=_only(part.marginals, is_duration) | marginals, draws=draws)

    period = period_of(target.given)
    own = interpolated(dict(zip(spectrum.periods, spectrum.accelerations, strict=True)), period) if period else None
    return replace(_each_part(target, replaced), scaled_to_level=False, own_level=np.nan if own is None else float(own))


def within_periods(target: Target, period_range: Sequence[float]) -> Target:
    """The target without the periods outside a range (s)."""
    low, high = period_range
    periods = periods_among(target.measures).values()
    if not any(low <= period <= high for period in periods):
        held = f"its periods are {', '.join(f'{period:g}' for period in periods)} s" if periods else "it has none"
        raise HazdurError(f"the target has no period from {low:g} to {high:g} s: {held}")

    def is_kept(name: str) -> bool:
        return low <= (period_of(name) or low) <= high

    return _each_part(target, lambda part: replace(part, marginals=_only(part.marginals, is_kept)))


def _matched_periods(periods: np.ndarray, period_range: Sequence[float] | None) -> np.ndarray:
    """The spectrum's own periods within the range, and the range's ends; or evenly spaced ones if those are many."""
    if period_range is not None:
        low, high = max(period_range[0], periods[0]), min(period_range[1], periods[-1])
        if low > high:
            raise HazdurError(f"the spectrum runs from {periods[0]:g} to {periods[-1]:g} s, outside the period range")
        periods = np.unique([low, *periods[(periods > low) & (periods < high)], high])
    if len(periods) <= _MOST_PERIODS:
        return periods
    inner = [float(f"{period:.3g}") for period in np.geomspace(periods[0], periods[-1], _MOST_PERIODS)[1:-1]]
    return np.unique([periods[0], *np.clip(inner, periods[0], periods[-1]), periods[-1]])


def _only(marginals: Mapping[str, Marginal], is_kept: Callable[[str], bool]) -> dict[str, Marginal]:
    return {name: marginal for name, marginal in marginals.items() if is_kept(name)}


def _each_part(target: Target, change: Callable[[RegionTarget], RegionTarget]) -> Target:
    return replace(target, whole=change(target.whole), regions=[change(part) for part in target.regions])
