"""Every measure of one component."""

import math
import warnings
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from hazdur.base.arguments import stated_unit
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.options import takes
from hazdur.records import broadband, defects, pairs, spectra
from hazdur.records.channels import CHANNELS, Band, Channel, measure_band
from hazdur.records.processing import Processed, process
from hazdur.records.request import MeasureOptions, TraceRequest
from hazdur.records.result import Measured, label, label_pairs, scalar_names
from hazdur.records.units import GRAVITY, MOTIONS, checked_step, find_units, parse_units

_USABLE_ABOVE_CORNER = 1.25  # times a high-pass corner; the filter keeps 86% of the motion there


@takes(TraceRequest)
def measure(request: TraceRequest) -> xr.Dataset:
    """Measure the durations, and any spectrum, of one evenly sampled component. docs/records.md defines each variable.

    D5-75 and D5-95 are the times in which the integral of a(t)^2 grows from 5% to 75% or 95% of its total. In each of
    12 frequency channels, `duration` is the total time of the strongest motion that holds 90% of the channel's energy.

    Returns:
        `d5_75`, `d5_95` and other durations (s), `pga` (g), `arias` (m/s), and `duration` (s) over "frequency".

    >>> time = np.arange(0, 200, 0.01)
    >>> burst = np.where((time > 10) & (time < 30), 0.2 * np.sin(2 * np.pi * 2.5 * time), 0)
    >>> result = measure(burst, 0.01, units="g")
    >>> round(float(result.d5_95)), round(float(result.duration.sel(frequency=2.5)))
    (18, 18)
    """
    acceleration, other_horizontal = request.acceleration, request.other_horizontal
    dt, units = request.dt, request.units
    _check_stated_units("acceleration", acceleration, units)
    _check_stated_units("other_horizontal", other_horizontal, units)
    options = MeasureOptions.of(request)
    measured, _ = measure_trace(acceleration, dt, units, options)
    result = label([measured], options)
    notes = measured.notes
    if other_horizontal is not None:
        if parse_units(units).motion != "acceleration":
            raise HazdurError(f"other_horizontal is for significant durations, which need acceleration, not {units}")
        other, _ = measure_trace(other_horizontal, dt, units, options)
        notes = [*notes, *(f"other_horizontal: {note}" for note in other.notes)]
        pair = pairs.geometric_measures(measured, other, options)
        pair |= pairs.rotated_measures(acceleration, other_horizontal, float(dt), units, options)
        result = result.assign(label_pairs([pair], options, rotated=True))
    for note in notes:
        warnings.warn(note, HazdurWarning, stacklevel=5)
    return result.isel(record=0)


def _check_stated_units(name: str, samples: ArrayLike | None, units: str) -> None:
    """Refuse samples, such as a DataArray, that say they are in other units than `units`."""
    stated = stated_unit(samples)
    if stated is not None and getattr(find_units(stated), "name", None) != parse_units(units).name:
        raise HazdurError(
            f"{name} says that its units are {stated[:40]!r}, but units is {units!r}; make them agree, "
            "or give its plain values"
        )


def measure_trace(
    values: ArrayLike, dt: float, units: str, options: MeasureOptions, scale: float = 1.0
) -> tuple[Measured, Processed]:
    """The measures of one component with its caveats, and the processed samples that were measured."""
    unit, dt = parse_units(units), checked_step(dt)
    integrations = MOTIONS.index(unit.motion) - MOTIONS.index(options.motion)
    if integrations < 0:
        raise HazdurError(
            f"the record is {unit.motion} ({unit.name}), not {options.motion}; "
            f"give the accelerogram, or set motion to {unit.motion} to measure its channels only"
        )
    calibrated = math.isfinite(unit.scale)
    processed = process(values, dt, units, options, scale)
    trace = processed.trace * (unit.scale if calibrated else 1.0)
    start = processed.first * dt
    buildup = broadband.energy_buildup(trace, dt)
    scalars = dict.fromkeys(scalar_names(options), math.nan)
    notes: list[str] = []
    if unit.motion == "acceleration":
        scalars |= broadband_measures(trace, buildup, dt, options) | _vanmarcke_lai(trace, buildup, dt, notes)
    else:
        notes.append(f"the record is {unit.motion}, so the measures of acceleration are left empty")
    bands = [_channel(trace, dt, channel, integrations, options) for channel in CHANNELS]
    bands = [replace(band, intervals=band.intervals + start) for band in bands]
    if not calibrated:
        scalars |= dict.fromkeys(["pga", "arias", "bracketed", "uniform", "rms_acceleration"], math.nan)
        bands = [replace(band, energy=math.nan) for band in bands]
        notes.append("the record is in counts, taken as acceleration, so the measures of amplitude are left empty")
    has_amplitudes = math.isfinite(scalars["pga"])
    threshold = options.threshold * GRAVITY if has_amplitudes else math.inf
    notes = defects.caveats(trace, dt, start, scalars["pga"], threshold, processed.died_away) + notes
    spectrum = _spectrum(trace, dt, options, notes) if has_amplitudes else np.full(len(options.periods), np.nan)
    window = (start, start + (len(trace) - 1) * dt)
    return Measured(scalars, bands, notes, window, processed.steps, spectrum), processed


def _channel(trace: np.ndarray, dt: float, channel: Channel, integrations: int, options: MeasureOptions) -> Band:
    """A channel's measures, if the flat part of its filter lies within the user's."""
    low, high = options.band_pass or (0, math.inf)
    _, low_pass, high_pass, _ = channel.corners
    if low_pass < low or high_pass > high:
        return Band(reason=f"outside the filter of {low:g}-{high:g} Hz")
    return measure_band(trace, dt, channel, integrations)


def _spectrum(trace: np.ndarray, dt: float, options: MeasureOptions, notes: list[str]) -> np.ndarray:
    """The response spectrum (g) of acceleration in cm/s2."""
    low, _ = options.band_pass or (0, math.inf)
    if max(options.periods, default=0) * low * _USABLE_ABOVE_CORNER > 1:
        usable = 1 / (low * _USABLE_ABOVE_CORNER)
        notes.append(f"the filter's corner of {low:g} Hz makes sa too low beyond {usable:.3g} s; lower the corner")
    return spectra.response_spectrum(trace, dt, options.periods) / GRAVITY


def broadband_measures(trace: np.ndarray, buildup: np.ndarray, dt: float, options: MeasureOptions) -> dict[str, float]:
    """Peak, Arias intensity, and significant, bracketed and uniform durations of acceleration in cm/s2."""
    bracketed, uniform = broadband.threshold_durations(trace, dt, options.threshold * GRAVITY)
    return {
        "pga": np.abs(trace).max() / GRAVITY,
        "arias": broadband.arias_intensity(buildup[-1]),
        **{name: broadband.significant_duration(buildup, dt, *span) for name, span in options.spans.items()},
        "bracketed": bracketed,
        "uniform": uniform,
    }


def _vanmarcke_lai(trace: np.ndarray, buildup: np.ndarray, dt: float, notes: list[str]) -> dict[str, float]:
    """The Vanmarcke-Lai durations s0, with the r.m.s. acceleration sqrt(I0 / s0) and the peak factor amax / r.m.s."""
    peak = int(np.abs(trace).argmax())
    ratio = buildup[-1] / trace[peak] ** 2
    crossings = broadband.Crossings(trace, dt)
    period = broadband.strong_phase_period(crossings, ratio, peak * dt)
    duration = broadband.equivalent_duration(ratio, period)
    direct = broadband.equivalent_duration(ratio, crossings.period())
    if math.isnan(period):
        notes.append(broadband.NO_CROSSING)
    elif math.isnan(duration) or math.isnan(direct):
        notes.append(broadband.NO_ROOT if math.isnan(duration) else broadband.NO_DIRECT_ROOT)
    if duration > (len(trace) - 1) * dt:
        notes.append(broadband.TOO_STEADY)
    return {
        "vanmarcke_lai": duration,
        "vanmarcke_lai_direct": direct,
        "vanmarcke_lai_window": broadband.averaging_window(buildup, dt, duration),
        "rms_acceleration": math.sqrt(buildup[-1] / duration) / GRAVITY,
        "peak_factor": math.sqrt(duration / ratio),
        "predominant_period": period,
    }
