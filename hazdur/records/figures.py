"""One record: its trace, the build-up of its energy, and its strong-motion intervals by channel."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from hazdur.output.captions import Caption
from hazdur.output.drawing.style import titled_figure
from hazdur.output.words import capitalised, shortened
from hazdur.records.broadband import arrival_time, energy_buildup
from hazdur.records.units import parse_units

_MOST_POINTS = 20_000


def record_figure(
    trace: np.ndarray, dt: float, units: str, measures: xr.Dataset, title: str = "", whole: np.ndarray | None = None
) -> Figure:
    """Draw a trace with its result of `hazdur.measure`. `whole` is the record before any processing."""
    processing = measures.processing.item()
    caption = Caption().adding(*(capitalised(shortened(processing, width)) for width in (2000, 200)))
    figure = titled_figure(8.5, 7.2, title, caption)
    motion, energy, channels = figure.subplots(3, sharex=True, height_ratios=(3, 2, 4.5))
    first = float(measures.start)
    unit = parse_units(units)
    buildup = energy_buildup(trace, dt)
    start, end = (first + arrival_time(buildup, dt, fraction) for fraction in (0.05, 0.95))
    shown = _extremes(trace)

    length = first + len(trace) * dt
    if whole is not None and processing:
        drawn = _extremes(whole)
        motion.plot(drawn * dt, whole[drawn], color="0.75", linewidth=0.5, label="as read")
        motion.legend(loc="upper right", frameon=False)
        length = len(whole) * dt
    motion.plot(first + shown * dt, trace[shown], color="0.15", linewidth=0.5)
    motion.set_ylabel(f"{unit.motion} ({unit.name})")
    energy.plot(first + shown * dt, 100 * buildup[shown] / buildup[-1], color="0.15")
    for axes in (motion, energy):
        span = axes.axvspan(start, end, color="C1", alpha=0.15, linewidth=0, label=f"D5-95: {end - start:.1f} s")
    energy.legend(handles=[span], loc="lower right", frameon=False)
    energy.set_ylabel("energy (%)")

    totals = []
    for row in range(measures.sizes["frequency"]):
        band = measures.isel(frequency=row)
        starts, ends = (edge.dropna("interval").values for edge in (band.interval_start, band.interval_end))
        channels.broken_barh(list(zip(starts, ends - starts, strict=True)), (row - 0.35, 0.7), color="C0")
        if reason := band.reason.item():
            place = channels.get_yaxis_transform()
            channels.text(0.01, row, reason, transform=place, va="center", color="0.45", fontsize="small")
        totals.append("" if reason else f"{float(band.duration):.1f}{'+' if band.still_rising else ''}")
    channels.set_yticks(range(len(totals)), [f"{frequency:g}" for frequency in measures.frequency.values])
    channels.set(xlim=(0, length), ylim=(-0.6, len(totals) - 0.4), xlabel="time (s)")
    channels.set_ylabel(f"channel of {measures.attrs['motion']} (Hz)")
    right = channels.secondary_yaxis("right")
    right.set_yticks(range(len(totals)), totals)
    right.set_ylabel("duration (s); + still rising at the end")
    return figure


def _extremes(trace: np.ndarray) -> np.ndarray:
    """The samples to draw: all, or for a long record the least and greatest of each short run."""
    run = len(trace) // _MOST_POINTS
    if run < 3:
        return np.arange(len(trace))
    runs = np.pad(trace, (0, -len(trace) % run), mode="edge").reshape(-1, run)
    starts = np.arange(len(runs)) * run
    return np.unique([starts + runs.argmin(axis=1), starts + runs.argmax(axis=1)])
