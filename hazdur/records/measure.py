"""Every measure of one component, labelled."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from hazdur.base.errors import HazdurError, HazdurWarning, choose
from hazdur.models.trifunac_westermo_1976 import ENERGY_UNITS
from hazdur.records import broadband, checks, vanmarcke_lai
from hazdur.records.channels import CHANNELS, Band, measure_band
from hazdur.records.units import GRAVITY, MOTIONS, parse_units

_USUAL_FRACTIONS = ((0.05, 0.75), (0.05, 0.95))
_LABELS = {
    "pga": ("g", "peak ground acceleration"),
    "arias": ("m/s", "Arias intensity"),
    "bracketed": ("s", "time from the first to the last excursion past the threshold"),
    "uniform": ("s", "total time past the threshold"),
    "vanmarcke_lai": ("s", "Vanmarcke-Lai duration, with the period of the strong phase"),
    "vanmarcke_lai_direct": ("s", "Vanmarcke-Lai duration, with the period of the whole record"),
    "vanmarcke_lai_window": ("s", "window of the Vanmarcke-Lai moving average"),
    "rms_acceleration": ("g", "r.m.s. acceleration of the strong phase"),
    "peak_factor": ("1", "peak over r.m.s. acceleration"),
    "predominant_period": ("s", "zero-crossing period of the strong phase"),
}


@dataclass(frozen=True)
class Settings:
    """The choices that `measure` offers, checked once for a whole batch."""

    motion: str = "acceleration"
    fractions: Sequence[tuple[float, float]] = ()
    threshold: float = 0.05
    remove_mean: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "motion", choose("motion", self.motion, MOTIONS[::-1]))
        try:
            pairs = np.array(self.fractions, float).reshape(-1, 2)
        except (TypeError, ValueError):
            pairs = np.zeros((1, 2))
        if not all(0 <= start < end <= 1 for start, end in pairs):
            raise HazdurError("fractions: each must be a rising pair between 0 and 1, such as (0.2, 0.8)")
        object.__setattr__(self, "fractions", tuple(map(tuple, pairs.tolist())))
        if not (isinstance(self.threshold, int | float | np.number) and 0 < self.threshold < 5):
            raise HazdurError(f"threshold: {self.threshold} must be above 0 and under 5; give it in g, such as 0.05")

    @property
    def spans(self) -> dict[str, tuple[float, float]]:
        """The significant durations to measure, by name."""
        return {f"d{100 * start:g}_{100 * end:g}": (start, end) for start, end in (*_USUAL_FRACTIONS, *self.fractions)}


@dataclass(frozen=True)
class Measured:
    """The measures of one component before they are labelled."""

    scalars: dict[str, float]
    bands: list[Band]
    notes: list[str]


def measure(
    acceleration: ArrayLike,
    dt: float,
    units: str = "g",
    *,
    motion: str = "acceleration",
    fractions: Sequence[tuple[float, float]] = (),
    threshold: float = 0.05,
    remove_mean: bool = False,
) -> xr.Dataset:
    """Measure the durations of one evenly sampled component. docs/records.md defines each variable.

    Parameters
    ----------
    acceleration, dt, units
        The samples, their time step (s), and their units, such as "g", "m/s2" or "cm/s2". With "counts" the mean
        is removed and measures of amplitude are NaN. Units of velocity or displacement need `motion` to match.
    motion
        What the 12 channels measure: "acceleration", or its integrals "velocity" and "displacement".
    fractions
        Pairs such as (0.2, 0.8), for significant durations besides `d5_75` and `d5_95`.
    threshold
        The level (g) of the bracketed and uniform durations.
    remove_mean
        Subtract the mean first. Nothing else is ever corrected.

    >>> time = np.arange(0, 200, 0.01)
    >>> burst = np.where((time > 10) & (time < 30), 0.2 * np.sin(2 * np.pi * 2.5 * time), 0)
    >>> result = measure(burst, 0.01, units="g")
    >>> round(float(result.d5_95)), round(float(result.duration.sel(frequency=2.5)))
    (18, 18)
    """
    settings = Settings(motion, fractions, threshold, remove_mean)
    measured = measure_trace(acceleration, dt, units, settings)
    for note in measured.notes:
        warnings.warn(note, HazdurWarning, stacklevel=2)
    return label([measured], settings).isel(record=0)


def measure_trace(values: ArrayLike, dt: float, units: str, settings: Settings) -> Measured:
    """The work of `measure`, with caveats returned instead of warned of."""
    unit, dt = parse_units(units), checks.checked_step(dt)
    integrations = MOTIONS.index(unit.motion) - MOTIONS.index(settings.motion)
    if integrations < 0:
        raise HazdurError(
            f"the record is {unit.motion} ({unit.name}), not {settings.motion}; "
            f"give the accelerogram, or set motion to {unit.motion} to measure its channels only"
        )
    calibrated = math.isfinite(unit.scale)
    trace = prepared(values, units, settings.remove_mean) * (unit.scale if calibrated else 1.0)
    buildup = broadband.energy_buildup(trace, dt)
    scalars = dict.fromkeys(["pga", "arias", *settings.spans, *_LABELS], math.nan)
    notes: list[str] = []
    if unit.motion == "acceleration":
        scalars |= broadband_measures(trace, buildup, dt, settings) | _vanmarcke_lai(trace, buildup, dt, notes)
    else:
        notes.append(f"the record is {unit.motion}, so the measures of acceleration are left empty")
    bands = [measure_band(trace, dt, channel, integrations) for channel in CHANNELS]
    if not calibrated:
        scalars |= dict.fromkeys(["pga", "arias", "bracketed", "uniform", "rms_acceleration"], math.nan)
        bands = [Band(band.duration, math.nan, band.intervals, band.still_rising, band.reason) for band in bands]
        notes.append("the record is in counts, taken as acceleration, so the measures of amplitude are left empty")
    return Measured(scalars, bands, checks.caveats(trace, buildup, scalars["pga"]) + notes)


def prepared(values: ArrayLike, units: str, remove_mean: bool) -> np.ndarray:
    """The samples that are measured, still in their own units."""
    trace = checks.checked_trace(values)
    if remove_mean or parse_units(units).name == "counts":
        if trace.min() == trace.max():
            raise HazdurError("every sample is the same, so the record has no duration; check the channel")
        return trace - trace.mean()
    return trace


def broadband_measures(trace: np.ndarray, buildup: np.ndarray, dt: float, settings: Settings) -> dict[str, float]:
    """Peak, Arias intensity, and significant, bracketed and uniform durations of acceleration in cm/s2."""
    bracketed, uniform = broadband.threshold_durations(trace, dt, settings.threshold * GRAVITY)
    return {
        "pga": np.abs(trace).max() / GRAVITY,
        "arias": broadband.arias_intensity(buildup[-1]),
        **{name: broadband.significant_duration(buildup, dt, *span) for name, span in settings.spans.items()},
        "bracketed": bracketed,
        "uniform": uniform,
    }


def _vanmarcke_lai(trace: np.ndarray, buildup: np.ndarray, dt: float, notes: list[str]) -> dict[str, float]:
    peak = int(np.abs(trace).argmax())
    ratio = buildup[-1] / trace[peak] ** 2
    crossings = vanmarcke_lai.Crossings(trace, dt)
    period = vanmarcke_lai.strong_phase_period(crossings, ratio, peak * dt)
    duration = vanmarcke_lai.equivalent_duration(ratio, period)
    direct = vanmarcke_lai.equivalent_duration(ratio, crossings.period())
    if math.isnan(period):
        notes.append("no Vanmarcke-Lai duration: the record does not cross zero around its peak")
    elif math.isnan(duration) or math.isnan(direct):
        which = "Vanmarcke-Lai duration" if math.isnan(duration) else "direct Vanmarcke-Lai duration"
        notes.append(f"no {which}: the record is too pulse-like for its equation to have a root (I0/amax^2 < e T0/4)")
    if duration > (len(trace) - 1) * dt:
        notes.append("the Vanmarcke-Lai duration is longer than the record, which is steadier than random motion")
    return {
        "vanmarcke_lai": duration,
        "vanmarcke_lai_direct": direct,
        "vanmarcke_lai_window": vanmarcke_lai.averaging_window(buildup, dt, duration),
        "rms_acceleration": math.sqrt(buildup[-1] / duration) / GRAVITY,
        "peak_factor": math.sqrt(duration / ratio),
        "predominant_period": period,
    }


def label(components: Sequence[Measured], settings: Settings) -> xr.Dataset:
    """The measures of some components as one Dataset over "record"."""
    shape, by_channel = (len(components), len(CHANNELS)), ("record", "frequency")
    bands = [band for component in components for band in component.bands]
    edges = np.full((*shape, max((len(band.intervals) for band in bands), default=0), 2), np.nan)
    for place, band in zip(np.ndindex(shape), bands, strict=True):
        edges[place][: len(band.intervals)] = band.intervals

    def gather(name: str, kind: type = float) -> np.ndarray:
        return np.array([getattr(band, name) for band in bands], kind).reshape(shape)

    def described(units: str, long_name: str) -> dict[str, str]:
        return {"units": units, "long_name": long_name}

    variables: dict[str, Any] = {}
    for name in dict.fromkeys(["pga", "arias", *settings.spans, *_LABELS]):
        values = np.array([component.scalars[name] for component in components], float)
        variables[name] = ("record", values, described(*_LABELS.get(name, ("s", "significant duration"))))
    energy_units, rate_units = ENERGY_UNITS[settings.motion]
    variables |= {
        "duration": (by_channel, gather("duration"), described("s", f"duration of band-passed {settings.motion}")),
        "energy": (by_channel, gather("energy"), described(energy_units, "integral of the squared band")),
        "rate": (by_channel, gather("energy") / gather("duration"), described(rate_units, "energy over duration")),
        "interval_start": ((*by_channel, "interval"), edges[..., 0], described("s", "start of strong motion")),
        "interval_end": ((*by_channel, "interval"), edges[..., 1], described("s", "end of strong motion")),
        "still_rising": (
            by_channel,
            gather("still_rising", bool),
            {"long_name": "the band's energy is rising at the end"},
        ),
        "reason": (by_channel, gather("reason", str), {"long_name": "why a channel was not measured"}),
        "notes": ("record", np.array([" | ".join(component.notes) for component in components], str)),
    }
    frequency = ("frequency", [channel.frequency for channel in CHANNELS], {"units": "Hz"})
    return xr.Dataset(variables, {"frequency": frequency}, {"motion": settings.motion, "threshold": settings.threshold})
