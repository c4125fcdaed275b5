"""A station's two horizontals: which they are, and their geometric means, RotD50 and RotD100."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hazdur.base.errors import HazdurError
from hazdur.records import spectra
from hazdur.records.formats.record import Record, RecordSource, azimuth_of, split_file_name
from hazdur.records.processing import checked_trace, process
from hazdur.records.request import MeasureOptions
from hazdur.records.result import Measured
from hazdur.records.units import GRAVITY, parse_units

_SQUARE = 10.0  # degrees by which a pair may miss a right angle
_SAME_START = 30.0  # s
_LEAST_OVERLAP = 0.8  # of the longer horizontal

PairMeasures = dict[str, float | np.ndarray]


@dataclass(frozen=True)
class Component:
    """A component that has been measured. `place` is that of its `source` among the user's arguments."""

    record: Record  # without its samples
    measured: Measured
    source: RecordSource
    place: int
    beside_vertical: bool

    @property
    def name(self) -> str:
        """What a message calls it."""
        return component_name(self.source, self.record)

    @property
    def bearing(self) -> float:
        """The azimuth, as the file states it or else as its name does."""
        _, direction = split_file_name(Path(self.source.path).name)
        return self.record.azimuth if math.isfinite(self.record.azimuth) else azimuth_of(direction)

    def station_keys(self) -> dict[str, Hashable]:
        """For each kind of evidence, a key that a station's two horizontals share; it is false if there is none."""
        path, recording, station = Path(self.source.path), self.record.recording, self.source.station
        stem, direction = split_file_name(path.name)
        # Two unnamed columns of one file may be of two earthquakes.
        is_one_recording = self.record.orientation or self.beside_vertical or recording
        return {
            "record list": station,
            "file": is_one_recording and (path, recording),
            "file name": direction and (path.parent, stem, recording, station),
            "header": recording and (path.parent, recording, station),
        }


def component_name(source: RecordSource, record: Record) -> str:
    return f"{source.path} ({record.component})" if record.component else str(source.path)


def at_right_angles(first: Component, second: Component) -> bool:
    """Whether two components are at right angles. They are taken to be if either azimuth is unknown."""
    return not abs((first.bearing - second.bearing) % 180 - 90) > _SQUARE


def find_pairs(components: Sequence[Component]) -> list[tuple[int, int]]:
    """The places of the two horizontals of each station that has both.

    The kinds of evidence are tried in turn, the firmest first. One makes a pair only of exactly two components, so
    that copied headers or numbered files never join records that do not belong together.
    """
    keys = {place: one.station_keys() for place, one in enumerate(components) if one.record.orientation != "vertical"}
    pairs = []
    for evidence in ("record list", "file", "file name", "header"):
        groups = defaultdict(list)
        for place, key in keys.items():
            if key[evidence]:
                groups[key[evidence]].append(place)
        for group in groups.values():
            for places in _by_start({place: components[place].record.clock for place in group}):
                if len(places) != 2:
                    continue
                first, second = sorted(places)
                if evidence == "record list" or _could_be_a_pair(*(components[place] for place in places)):
                    pairs.append((first, second))
                    del keys[first], keys[second]
    return sorted(pairs)


def _by_start(clocks: dict[int, float]) -> list[list[int]]:
    """Some components' places, parted wherever the times of their first samples show another earthquake."""
    if any(map(math.isnan, clocks.values())):
        return [list(clocks)]
    earthquakes: list[list[int]] = []
    for place in sorted(clocks, key=lambda place: clocks[place]):
        if not earthquakes or clocks[place] - clocks[earthquakes[-1][0]] > _SAME_START:
            earthquakes.append([])
        earthquakes[-1].append(place)
    return earthquakes


def _could_be_a_pair(first: Component, second: Component) -> bool:
    if first.record.component and first.record.component == second.record.component:
        return False
    if first.record.file == second.record.file:
        return True
    if first.record.recording:
        return not abs(first.bearing - second.bearing) % 360 < 1
    one_has_no_azimuth = math.isnan(first.bearing) != math.isnan(second.bearing)
    return at_right_angles(first, second) and not one_has_no_azimuth


def geometric_measures(first: Measured, second: Measured, options: MeasureOptions) -> PairMeasures:
    """The geometric means, sqrt(x1 x2), of the significant durations and any spectra, named like `d5_75_geomean`."""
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
    durations = _rotd50_durations(one, other, dt, options.spans)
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
    traces = [checked_trace(first), checked_trace(second)]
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


def _rotd50_durations(
    first: np.ndarray, second: np.ndarray, dt: float, spans: Mapping[str, tuple[float, float]]
) -> dict[str, float]:
    """The median of each duration over 180 directions, for traces at right angles and of the same times.

    The motion in a direction is a1 cos + a2 sin, so its energy is E = cos^2 E11 + sin^2 E22 + 2 cos sin E12, where
    Eij is the running integral of ai aj. No rotated trace is ever formed.
    """
    products = (first * first, second * second, 2 * first * second)
    integrals = np.zeros((len(first), 3))
    for column, product in enumerate(products):
        np.cumsum(product[1:] + product[:-1], out=integrals[1:, column])
    cos, sin = spectra.DIRECTIONS.T
    weights = np.column_stack([cos * cos, sin * sin, cos * sin])
    totals = weights @ integrals[-1]
    weights = weights[totals > 1e-12 * totals.max()]  # motion along one line has no duration across it
    return {
        name: float(np.median(_arrivals(integrals, weights, end) - _arrivals(integrals, weights, start))) * dt
        for name, (start, end) in spans.items()
    }


def _arrivals(integrals: np.ndarray, weights: np.ndarray, fraction: float) -> np.ndarray:
    """In each direction, the sample at which `fraction` of the energy has arrived, found by bisection."""

    def energy(samples: np.ndarray) -> np.ndarray:
        return np.sum(integrals[samples] * weights, axis=1)

    before, after = np.zeros(len(weights), int), np.full(len(weights), len(integrals) - 1)
    level = fraction * energy(after)
    while (after - before > 1).any():
        middle = (before + after) // 2
        reached = energy(middle) >= level if fraction > 0 else energy(middle) > 0
        before, after = np.where(reached, before, middle), np.where(reached, middle, after)
    return before + (level - energy(before)) / (energy(after) - energy(before))
