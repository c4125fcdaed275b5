"""Which horizontals are the two of one station in one earthquake."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path

from hazdur.records.formats.directions import azimuth_of, split_file_name

_SQUARE = 10.0  # degrees by which a pair may miss a right angle
_SAME_START = 30.0  # s


@dataclass(frozen=True)
class Component:
    """What is known of a component besides its samples; see `Record`. `listed` is its station in a record list."""

    path: Path
    name: str
    column: int
    orientation: str
    recording: str
    azimuth: float
    clock: float
    listed: str
    beside_vertical: bool

    @property
    def bearing(self) -> float:
        """The azimuth, as the file states it or else as its name does."""
        return self.azimuth if math.isfinite(self.azimuth) else azimuth_of(split_file_name(self.path.name)[1])


def at_right_angles(first: Component, second: Component) -> bool:
    """Whether two components are at right angles. They are taken to be if either azimuth is unknown."""
    return not abs((first.bearing - second.bearing) % 180 - 90) > _SQUARE


def find_pairs(components: Sequence[Component]) -> list[tuple[int, int]]:
    """The places of the two horizontals of each station that has both.

    The kinds of evidence are tried in turn, the firmest first. One makes a pair only of exactly two components, so
    that copied headers or numbered files never join records that do not belong together.
    """
    single = [place for place, component in enumerate(components) if component.orientation != "vertical"]
    pairs = []
    evidence: tuple[Callable[[Component], Hashable], ...] = (_by_list, _by_file, _by_file_name, _by_header)
    for key_of in evidence:
        groups = defaultdict(list)
        for place in single:
            if key := key_of(components[place]):
                groups[key].append(place)
        for group in groups.values():
            for places in _by_start(group, components):
                if len(places) == 2 and (key_of is _by_list or _could_be_a_pair(*(components[p] for p in places))):
                    pairs.append((min(places), max(places)))
        paired = {place for pair in pairs for place in pair}
        single = [place for place in single if place not in paired]
    return sorted(pairs)


def _by_list(component: Component) -> Hashable:
    return component.listed


def _by_file(component: Component) -> Hashable:
    """A key for the components of one file, if anything shows that they are of one recording.

    Two unnamed columns get none, since they may be of two earthquakes.
    """
    known = component.orientation or component.beside_vertical or component.recording
    return known and (component.path, component.recording)


def _by_file_name(component: Component) -> Hashable:
    stem, direction = split_file_name(component.path.name)
    return direction and (component.path.parent, stem, component.recording, component.listed)


def _by_header(component: Component) -> Hashable:
    return component.recording and (component.path.parent, component.recording, component.listed)


def _by_start(group: list[int], components: Sequence[Component]) -> list[list[int]]:
    """The group parted wherever the clocks show another earthquake."""
    if any(math.isnan(components[place].clock) for place in group):
        return [group]
    parts: list[list[int]] = []
    for place in sorted(group, key=lambda place: components[place].clock):
        if not parts or components[place].clock - components[parts[-1][0]].clock > _SAME_START:
            parts.append([])
        parts[-1].append(place)
    return parts


def _could_be_a_pair(first: Component, second: Component) -> bool:
    if first.name and first.name == second.name:
        return False
    if first.path == second.path:
        return True
    if first.recording:
        return not abs(first.bearing - second.bearing) % 360 < 1
    one_has_no_azimuth = math.isnan(first.bearing) != math.isnan(second.bearing)
    return at_right_angles(first, second) and not one_has_no_azimuth
