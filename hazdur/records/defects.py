"""The defects that inflate or cut a record's durations. Each warning names the cause, its effect and a remedy."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from hazdur.base.errors import first_few
from hazdur.records.broadband import STILL_RISING, energy_buildup, significant_duration, tail_share
from hazdur.records.events import STANDS_OUT, Events, find_events

_LARGEST_PGA = 5.0  # g
_OFFSET_ENERGY, _DRIFT_ENERGY = 0.01, 0.03  # shaking itself leaves more of a trend than of a mean
_NOISE_ENERGY = 0.04
_MATTERS = 1.2  # a defect is named if it changes a duration by this factor
_STEADY = 2.3  # the squared peak over the mean square is 2 for a sine, and over 10 for an earthquake
_LOUD = 1.6  # times the power of loud noise
_ONE_SPIKE = 0.5  # s; samples this close are of one spike
_REMEDY = "measure the strongest event alone (--auto-window), or choose a window (--start, --end)"

_SIDE = 1.0  # s of motion on either side that a spike is compared with
_SPIKE_SAMPLES = 3  # on either side of a spike's peak, which may belong to it
_SPIKE_POWER = 100.0  # times the mean square of the sides
# The length (s) of a glitch, and how many times the mean square of the louder side it must hold.
_GLITCHES = ((0.25, 60.0), (0.5, 60.0), (1.0, 70.0), (2.0, 250.0))
_PART_OF_A_GLITCH = 9.0  # times the mean square of the louder side
_GLITCH_EDGE = 0.06  # s
_NEGLIGIBLE = 1e-4  # of the largest square
_EARTHQUAKE_SECONDS = 3.0
_EARTHQUAKE_POWER = 3.0  # times that of the quietest tenth of the record

# These five are shares of the record's largest peak.
_AT_LIMIT = 0.999
_LEAST_LIMIT = 0.2  # with an offset, the limit on one side may be this low
_COARSE_STEP = 0.01  # between recorded values
_TOP, _MIDDLE = 0.75, 0.5  # where the highest class of peaks starts, and the next
_FLAT_SAMPLES, _FLAT_PEAKS = 6, 4  # so many must be at the limit
_CROWDED_PEAKS, _CROWDED_RATIO = 14, 1.2  # so many must be in the highest class, and so many times those in the next
_TONE = 0.98  # the least squared correlation of a pure tone with its own curvature


@dataclass(frozen=True)
class _Trace:
    """Samples about their baseline. `start` is the time of the first in the file; `threshold` is in their units."""

    values: np.ndarray
    dt: float
    start: float
    threshold: float

    def time(self, sample: float) -> float:
        return self.start + sample * self.dt

    def power(self) -> np.ndarray:
        """The mean square over two seconds about each sample."""
        return ndimage.uniform_filter1d(np.square(self.values), max(round(2 / self.dt), 1)).clip(0)

    def durations(self, values: np.ndarray) -> dict[str, float]:
        """The durations that some version of the trace would give."""
        buildup = energy_buildup(values, self.dt)
        beyond = np.flatnonzero(np.abs(values) > self.threshold)
        return {
            "D5-95": significant_duration(buildup, self.dt, 0.05, 0.95),
            "D5-75": significant_duration(buildup, self.dt, 0.05, 0.75),
            "the bracketed duration": float(np.ptp(beyond)) * self.dt if len(beyond) else 0.0,
        }

    def effect(self, mended: np.ndarray, defect: str = "it", *, only_longer: bool = False) -> str | None:
        """In words, how the durations differ from those of the `mended` samples; None if they hardly do.

        With `only_longer` it is also None if the defect shortens them.
        """
        if len(mended) < 2 or not mended.any():
            return None
        without = self.durations(mended)
        for name, measured in self.durations(self.values).items():
            shorter, longer = sorted([measured, without[name]])
            if longer > _MATTERS * shorter + 0.2:
                if only_longer and measured < without[name]:
                    return None
                way = "long" if measured > without[name] else "short"
                values = f"{measured:.3g} s with {defect}, {without[name]:.3g} s without"
                if "bracketed" in name:
                    return f"{name} is too {way} ({values})"
                return f"the durations are too {way} ({name} is {values})"
        return None


def caveats(
    trace: np.ndarray, dt: float, start: float, pga: float, threshold: float, died_away: bool = False
) -> list[str]:
    """Reasons to distrust the measures of a trace that begins `start` seconds into its file.

    With `died_away`, the trace is known to end where its earthquake does.
    """
    notes = []
    if pga > _LARGEST_PGA:
        notes.append(f"a peak of {pga:.4g} g is more than any earthquake has given; check the units")
    baseline, level = _baseline(trace)
    centred = _Trace(trace - level, dt, start, threshold)
    moving = centred.values[centred.values != centred.values[-1]]
    if len(moving) < 2:
        return [*notes, "one sample holds most of the energy, so the durations are those of a spike and the filters"]
    if np.square(moving).max() < _STEADY * np.square(moving).mean():  # a test signal, which is as it is meant to be
        return [*notes, *filter(None, [baseline or _cut_short(trace)])]

    calm = despiked(centred.values, dt)
    spike = _spike(centred, calm)
    centred = replace(centred, values=calm) if calm.any() else centred
    events = find_events(centred.values, dt)
    noise, second = _noise(centred, events), _second_event(centred, events)
    inflating = [baseline, spike, noise, second, _doubtful_burst(centred, events), _clipping(trace)]
    # Whatever follows the strongest event may fill the record's last tenth, but the durations are not short for that.
    runs_to_the_end = not died_away and events.strongest.stop > _last_motion(centred.values) - 1 / dt
    if noise and np.square(centred.values[-len(trace) // 10 :]).mean() < _LOUD * events.noise.loud:
        runs_to_the_end = False
    of_strongest = centred.values[events.strongest.start :] if second else centred.values
    cut = (_padded(centred) or _cut_short(of_strongest)) if runs_to_the_end else None
    return [*notes, *filter(None, [*inflating, cut])]


def _baseline(trace: np.ndarray) -> tuple[str | None, np.ndarray | float]:
    """A warning of an offset or a drift that matters, and that baseline."""
    ramp = np.linspace(-1, 1, len(trace))
    mean, slope = trace.mean(), (ramp @ trace) / (ramp @ ramp)
    energy = trace @ trace
    if trace.max() ** 2 > 0.5 * energy or trace.min() ** 2 > 0.5 * energy:
        return None, 0.0
    offset, drift = mean**2 * len(trace) / energy, slope**2 * (ramp @ ramp) / energy
    if drift > _DRIFT_ENERGY:
        words = f"a drifting baseline holds {offset + drift:.0%} of the energy, so the durations are too long"
        return f"{words}; remove it (--detrend)", mean + slope * ramp
    if offset > _OFFSET_ENERGY:
        words = f"a constant offset holds {offset:.0%} of the energy, so the durations are too long"
        return f"{words}; remove the mean (--remove-mean)", mean
    return None, 0.0


def _spike(trace: _Trace, calm: np.ndarray) -> str | None:
    removed = np.abs(trace.values - calm)
    if not removed.any():
        return None
    places = np.flatnonzero(removed)
    groups = np.split(places, np.flatnonzero(np.diff(places) * trace.dt > _ONE_SPIKE) + 1)
    times = first_few([f"{trace.time(group[removed[group].argmax()]):.2f} s" for group in groups], 4)
    words, hold, them = (f"spikes at {times}", "hold", "them") if groups[1:] else (f"a spike at {times}", "holds", "it")
    if effect := trace.effect(calm, them):
        share = (removed @ removed) / (trace.values @ trace.values)
        return (
            f"{words} {hold} {share:.0%} of the energy, so {effect}; mend {them}, or window {them} out (--start, --end)"
        )
    is_the_peak = removed.max() > np.abs(calm).max()
    return f"{words} {hold} the record's peak, so pga is too high; mend {them}" if is_the_peak else None


def _noise(trace: _Trace, events: Events) -> str | None:
    """Noise matters if the energy would build up much faster with its steady share taken away."""
    buildup = energy_buildup(trace.values, trace.dt)
    of_noise = events.noise.usual * trace.dt * np.cumsum(trace.values != 0)
    share = min(of_noise[-1] / buildup[-1], 0.99)
    if share < _NOISE_ENERGY:
        return None
    power = trace.power()
    usual, loud = events.noise
    shaking = power > STANDS_OUT * usual
    shaking[events.strongest] |= power[events.strongest] > _LOUD * loud
    mended = trace.values * np.where(shaking, np.sqrt(1 - usual / power.clip(usual)), 0)
    if not mended.any():
        return None
    noisy, without = trace.durations(trace.values)["D5-95"], trace.durations(mended)["D5-95"]
    if noisy < _MATTERS * without:
        return None
    return (
        f"steady noise holds about {share:.0%} of the energy, so the durations are too long (D5-95 is {noisy:.3g} s "
        f"with it, about {without:.3g} s without); filter it out (--band-pass), or {_REMEDY}"
    )


def _second_event(trace: _Trace, events: Events) -> str | None:
    if events.other is None:
        return None
    # Noise is named apart, so here only what rises above it counts.
    loud = trace.power() >= STANDS_OUT * events.noise.usual
    loud[events.strongest] = True
    every = replace(trace, values=np.where(loud, trace.values, 0))
    effect = every.effect(trace.values[events.strongest], only_longer=True)
    if effect is None:
        return None
    effect = trace.effect(trace.values[events.strongest]) or effect
    span = f"{trace.time(events.strongest.start):.0f}-{trace.time(events.strongest.stop):.0f} s"
    words = f"a second event near {trace.time(events.other):.0f} s lies outside the strongest ({span})"
    return f"{words}, so {effect}; {_REMEDY}"


def _doubtful_burst(trace: _Trace, events: Events) -> str | None:
    """A burst after or before a lull that may be of another earthquake is kept, and the user is told."""
    if events.certain == events.strongest:
        return None
    whole, certain = replace(trace, values=trace.values[events.strongest]), trace.values[events.certain]
    if whole.effect(certain) is None:
        return None
    if events.certain.start > events.strongest.start:
        lull = f"{trace.time(events.certain.start):.0f}"
        words = f"the burst before {lull} s is kept as the P wave; if it is a foreshock, give --start {lull}"
    else:
        lull = f"{trace.time(events.certain.stop):.0f}"
        words = f"the burst after {lull} s is kept as part of the earthquake; if it is an aftershock, give --end {lull}"
    with_it, without = whole.durations(whole.values)["D5-95"], whole.durations(certain)["D5-95"]
    return f"{words} (D5-95 is {with_it:.3g} s with it, {without:.3g} s without)"


def _last_motion(trace: np.ndarray) -> int:
    """The number of samples before any padding: a run at the end that hardly differs from the last sample."""
    moving = np.flatnonzero(np.abs(trace - trace[-1]) > 1e-4 * np.abs(trace).max())
    return int(moving[-1]) + 1 if len(moving) else len(trace)


def _padded(trace: _Trace) -> str | None:
    end = _last_motion(trace.values)
    first = len(trace.values) - _last_motion(trace.values[::-1])
    if len(trace.values) - end < max(0.02 * end, 5) or end - first < 10:
        return None
    tail = tail_share(energy_buildup(trace.values[first:end], trace.dt))
    if tail <= STILL_RISING:
        return None
    return (
        f"the record is cut short at {trace.time(end):.1f} s and padded with zeros ({tail:.0%} of its energy arrives "
        "in the last tenth before that), so the durations are too short; find the whole record"
    )


def _cut_short(trace: np.ndarray) -> str | None:
    tail = tail_share(energy_buildup(trace, 1.0))
    if tail <= STILL_RISING:
        return None
    tenths = [np.square(tenth).mean() for tenth in np.array_split(trace, 10)] if len(trace) > 500 else [1.0]
    if max(tenths[-3:]) < 1.25 * min(tenths[-3:]) and tenths[-1] < max(tenths) / 3:
        return (
            f"the record ends on a steady level ({tail:.0%} of its energy arrives in its last tenth); if that is noise "
            "the durations are too long, and if it is shaking they are too short; look at it (--plot)"
        )
    return (
        f"the record ends while its energy is still rising ({tail:.0%} arrives in its last tenth), "
        "so the durations may be too short"
    )


def despiked(trace: np.ndarray, dt: float) -> np.ndarray:
    """A trace without an offset, with zeros in place of its spikes and glitches.

    Those are a few samples, or a short burst, that tower over the motion on both sides. An earthquake's sharpest
    arrival is followed by its coda, whereas a glitch stops dead.
    """
    calm = np.where(_spikes(np.square(trace), dt), 0, trace)
    glitches = _glitches(np.square(calm), dt)
    if not glitches.any():
        return calm
    rest = np.where(glitches, 0, calm)
    return rest if _holds_an_earthquake(rest, dt) else calm  # else the burst is itself the earthquake


def _spikes(squares: np.ndarray, dt: float) -> np.ndarray:
    inner, outer = 2 * _SPIKE_SAMPLES + 1, 2 * max(round(_SIDE / dt), 10 * _SPIKE_SAMPLES) + 1
    around = outer * ndimage.uniform_filter1d(squares, outer) - inner * ndimage.uniform_filter1d(squares, inner)
    peaks = (squares > _SPIKE_POWER * around / (outer - inner)) & (squares > _NEGLIGIBLE * squares.max())
    return ndimage.maximum_filter1d(peaks, inner)


def _glitches(squares: np.ndarray, dt: float) -> np.ndarray:
    in_glitch = np.zeros(len(squares), bool)
    side = max(round(_SIDE / dt), 10)
    outline = ndimage.maximum_filter1d(squares, 2 * round(_GLITCH_EDGE / dt) + 1)
    energy = np.cumsum(np.pad(squares, (side + 1, side)))
    of_sides = (energy[side:] - energy[:-side]) / side  # at each place, the mean square of the side that ends there
    for seconds, least in _GLITCHES:
        width = max(round(seconds / dt), 1)
        if width > len(squares):
            break
        starts = np.arange(len(squares) - width + 1)
        inside = (energy[starts + side + width] - energy[starts + side]) / width
        louder = np.maximum(of_sides[starts], of_sides[starts + side + width])
        towering = (inside > least * louder) & (inside > _NEGLIGIBLE * squares.max())
        for (run,) in ndimage.find_objects(ndimage.label(towering)[0]):
            start = run.start + int(louder[run].argmin())
            stretch = slice(start, start + width)
            bursts, _ = ndimage.label(outline[stretch] > _PART_OF_A_GLITCH * louder[start])
            in_glitch[stretch] |= bursts == bursts[squares[stretch].argmax()]
    return in_glitch


def _holds_an_earthquake(trace: np.ndarray, dt: float) -> bool:
    """Whether some seconds of the trace, in a row, stand out of its background and come near its strongest."""
    second = max(round(1 / dt), 1)
    power = ndimage.uniform_filter1d(np.square(trace), second)[::second]
    lasting = ndimage.minimum_filter1d(power, round(_EARTHQUAKE_SECONDS), mode="constant").max()
    return bool(lasting > _EARTHQUAKE_POWER * np.quantile(power, 0.1) and lasting > 0.05 * power.max())


def _clipping(trace: np.ndarray) -> str | None:
    """A warning if the record is clipped, or else None.

    A sensor at its limit gives flat tops of one height, or after filtering a crowd of peaks just under it.
    """
    centred = trace - np.median(trace)
    swings = np.flatnonzero(np.diff(np.signbit(centred), prepend=not np.signbit(centred[0])))
    peaks = np.maximum.reduceat(np.abs(centred), swings)
    largest = peaks.max()
    at_limit = np.abs(centred) > _AT_LIMIT * largest
    for side in (centred, -centred):  # with an offset, the two limits differ
        if side.max() > _LEAST_LIMIT * largest:
            at_limit |= side > _AT_LIMIT * side.max()
    steps = np.diff(np.unique(centred[np.abs(centred) > 0.1 * largest]))
    # A weak record of few counts repeats its peak by chance.
    is_coarse = len(steps) > 0 and steps.min() > _COARSE_STEP * largest
    repeated = np.count_nonzero(np.maximum.reduceat(at_limit, swings))
    flat = at_limit.sum() >= _FLAT_SAMPLES and repeated >= _FLAT_PEAKS and (at_limit[1:] & at_limit[:-1]).any()
    top = np.count_nonzero(peaks > _TOP * largest)
    middle = np.count_nonzero((peaks > _MIDDLE * largest) & (peaks <= _TOP * largest))
    crowded = top >= _CROWDED_PEAKS and top > _CROWDED_RATIO * middle
    curvature = np.diff(centred, 2)
    is_tone = (curvature @ centred[1:-1]) ** 2 > _TONE * (curvature @ curvature) * (centred @ centred)
    if is_coarse or is_tone or not (flat or crowded):
        return None
    return (
        f"the record is clipped ({repeated if flat else top} peaks stop at one level), so pga and arias are too low "
        "and the significant durations too long; use an unclipped channel"
    )
