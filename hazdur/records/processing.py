"""What is done to a record before it is measured, and only when asked: scale, window, baseline, filter."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from hazdur.base import limits
from hazdur.base.errors import HazdurError
from hazdur.records.defects import despiked
from hazdur.records.events import find_events
from hazdur.records.request import MeasureOptions
from hazdur.records.units import checked_scale, parse_units

_POLES = 4
_NEGLIGIBLE = 0.01  # of an event's energy
_RINGING = 6.0  # periods of the lowest corner


class Step(NamedTuple):
    """Something that was done to a record. Its `amount`, such as "2-30 s", may differ from one record to the next."""

    action: str
    amount: str = ""

    def __str__(self) -> str:
        return f"{self.action} {self.amount}".strip()


@dataclass(frozen=True)
class Processed:
    """The samples that are measured, in the file's units. `first` is the place of the first of them in the file.

    `died_away` is whether the automatic window ends before the record does.
    """

    trace: np.ndarray
    first: int
    steps: list[Step]
    died_away: bool = False


def process(values: ArrayLike, dt: float, units: str, options: MeasureOptions, scale: float = 1.0) -> Processed:
    """Scale, window, correct and filter a record, in that order. The result lists those steps."""
    trace = checked_trace(values)
    first, steps = 0, []
    if checked_scale(scale) != 1:
        trace = trace * scale
        steps.append(Step("scaled by", f"{scale:g}"))
    if options.start is not None or options.end is not None:
        window = _window(len(trace), dt, options)
        trace, first = trace[window], window.start
        steps.append(Step("window", f"{first * dt:g}-{(window.stop - 1) * dt:g} s"))

    low, high = options.band_pass or (0.0, math.inf)
    size = np.abs(trace).max()
    if options.detrend or low > 0:  # the filter would ring at the ends of an offset
        ramp = np.linspace(-1, 1, len(trace))
        trace = trace - trace.mean() - ramp * (ramp @ trace) / (ramp @ ramp)
        steps.append(Step("linear trend removed"))
    elif options.remove_mean or parse_units(units).name == "counts":
        trace = trace - trace.mean()
        steps.append(Step("mean removed"))
    if np.abs(trace).max() <= 1e-12 * size:
        raise HazdurError(
            "every sample is the same, or on one line, so there is no duration; check the channel and window"
        )
    if options.band_pass:
        trace, words = _filtered(trace, dt, low, high)
        steps.append(Step(words))

    died_away = False
    if options.auto_window:
        window = _strongest_event(trace - np.median(trace), dt)
        if window.stop - window.start < 2 or not trace[window].any():
            raise HazdurError("no event was found for the automatic window; choose one with --start and --end")
        died_away = window.stop < len(trace)
        trace = trace[window]
        first += window.start
        steps.append(Step("automatic window", f"{first * dt:g}-{(first + len(trace) - 1) * dt:g} s"))
    return Processed(trace, first, steps, died_away)


def _window(count: int, dt: float, options: MeasureOptions) -> slice:
    first = math.ceil((options.start or 0) / dt - 1e-6)
    stop = count if options.end is None else min(math.floor(options.end / dt + 1e-6) + 1, count)
    if stop - first < 2:
        raise HazdurError(
            f"the window from {options.start or 0:g} s holds under two samples of a record of {(count - 1) * dt:g} s; "
            "give start and end in seconds from its first sample"
        )
    return slice(first, stop)


def _strongest_event(trace: np.ndarray, dt: float) -> slice:
    """The event with most energy, short of any spike that comes before it has begun or after it has died away."""
    calm = despiked(trace, dt)
    event = find_events(calm, dt).strongest
    gained = np.cumsum(np.square(calm[event]))
    spikes = np.flatnonzero(calm[event] != trace[event])
    early = spikes[gained[spikes] < _NEGLIGIBLE * gained[-1]]
    late = spikes[gained[spikes] > (1 - _NEGLIGIBLE) * gained[-1]]
    first = event.start + int(early.max(initial=-1)) + 1
    return slice(first, event.start + int(late.min(initial=len(gained))))


def _filtered(trace: np.ndarray, dt: float, low: float, high: float) -> tuple[np.ndarray, str]:
    """The trace through Butterworth filters, forwards and backwards, and that in words.

    The gain is 1 / ((1 + (low / f)^8) (1 + (f / high)^8)), and no phase is shifted.
    """
    nyquist, length = 0.5 / dt, len(trace) * dt
    if low >= nyquist or high * length < 1:
        raise HazdurError(
            f"band_pass: {low:g}-{high:g} Hz misses the record's {1 / length:.3g}-{nyquist:g} Hz; give corners in Hz"
        )
    # Each end is continued by its mirror image, fading out, so that the filter meets no step there.
    margin = int(min(_RINGING / (low or high) / dt, len(trace) - 1))
    extended = np.pad(trace, margin, mode="reflect")
    fade = np.sin(np.linspace(0, np.pi / 2, margin)) ** 2
    extended[:margin] *= fade
    extended[len(extended) - margin :] *= fade[::-1]
    size = fft.next_fast_len(len(extended), real=True)
    frequency = fft.rfftfreq(size, dt)
    gain = np.ones(len(frequency))
    if low > 0:
        gain[0] = 0
        gain[1:] /= 1 + (low / frequency[1:]) ** (2 * _POLES)
    if high < nyquist:
        gain /= 1 + (frequency / high) ** (2 * _POLES)
        words = f"band-pass {low:g}-{high:g} Hz" if low else f"low-pass {high:g} Hz"
    else:
        words = f"high-pass {low:g} Hz" if low else "no filter"
        words += f" ({high:g} Hz is not below the Nyquist frequency)" if math.isfinite(high) else ""
    return fft.irfft(fft.rfft(extended, size) * gain, size)[margin : margin + len(trace)], words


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
