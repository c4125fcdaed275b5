"""Where the vertical is that goes with a pair of accelerograms, if no flatfile names it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from hazdur.base.errors import HazdurError
from hazdur.records.flatfiles.record_list import sources_of
from hazdur.records.formats.files import Files
from hazdur.records.formats.record import RecordSource, orientation_of, split_file_name


@dataclass(frozen=True)
class Verticals:
    """The files among which verticals are sought: all in the user's catalogues, lists, folders and archives."""

    paths: Sequence[Path]

    @cached_property
    def _sources(self) -> list[RecordSource]:
        files, sources = Files(), []
        for path in self.paths:
            with suppress(HazdurError):  # as for a flatfile whose accelerograms are absent
                for source in sources_of([path], scale_downloads=True):
                    members = files.inside(Path(source.path))
                    sources += [source] if members is None else [replace(source, path=member) for member in members]
        return sources

    def beside(self, horizontal: RecordSource) -> Iterator[RecordSource]:
        """Those listed as its station's vertical; or else those whose names differ from its own only in direction."""
        listed = [
            source
            for source in self._sources
            if horizontal.station and (source.station, source.orientation) == (horizontal.station, "vertical")
        ]
        pattern, _ = _named(horizontal)
        for source in listed or self._sources:
            its_pattern, direction = _named(source)
            if listed or (its_pattern == pattern and orientation_of(direction) == "vertical"):
                yield replace(source, orientation="vertical", scale=None)


def _named(source: RecordSource) -> tuple[Path, str]:
    """A file's path with a * in place of its direction, and that direction."""
    path = Path(source.path)
    pattern, direction = split_file_name(path.name)
    return path.parent / re.sub(r"[-_]+\*", "*", pattern), direction  # PEER has ELC180 and ELC-UP
