"""A job's inventory and the blocks of its ruptures, to and from its entry in the cache."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, field
from typing import Any, TextIO

import numpy as np
from openquake.commonlib import readinput
from openquake.hazardlib import logictree, source_reader

from hazdur.base.engine_types import FullTree
from hazdur.calculator.job.job import Job
from hazdur.calculator.job.sources import warn_of_unknown_regions
from hazdur.calculator.ruptures.arrays import FaultArrays, PointArrays, Requirements
from hazdur.calculator.ruptures.faults import FaultTable
from hazdur.calculator.ruptures.nearby import Ball, Nearby
from hazdur.calculator.ruptures.occurrence import Occurrences
from hazdur.calculator.ruptures.points import POINT_TYPES
from hazdur.calculator.ruptures.surfaces import FAULT_TYPES
from hazdur.calculator.sources.blocks import PlacedBlock, RuptureBlock
from hazdur.calculator.sources.cache import folder
from hazdur.calculator.sources.cache.folder import DamagedEntryError, Entry, StoredArrays, Writer, new_entry
from hazdur.calculator.sources.cache.key import Key, region_settings
from hazdur.calculator.sources.inventory import GroupPaths, Inventory
from hazdur.plugin.patches import replaced, standing_in
from hazdur.plugin.shortcuts import quick_reading
from hazdur.sums.occurrence import GROUP, SOURCE


@dataclass
class Reading:
    """What the engine finds and logs as it reads sources, kept so that its logic trees can be built without them.

    `regions` has, for the digest of each source file, the region of each source in it. `messages` are the level and
    text of the engine's warnings about the sources.
    """

    regions: dict[str, dict[str, str]] = field(default_factory=dict)
    messages: list[tuple[int, str]] = field(default_factory=list)

    @contextmanager
    def recorded(self, digests: Mapping[str, str]) -> Iterator[None]:
        """Take note while the engine reads the source files, whose `digests` are given by path."""
        read = source_reader.get_csm

        def read_and_listen(*args: Any, **named: Any) -> Any:
            logging.getLogger().addFilter(self._note)
            try:
                return read(*args, **named)
            finally:
                logging.getLogger().removeFilter(self._note)

        with self._scanning_once(digests), replaced({"get_csm": standing_in(read, read_and_listen)}):
            yield

    def _note(self, record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING and "hazardlib" in record.pathname:  # the others are about tasks
            self.messages.append((record.levelno, record.getMessage()))
        return True

    def logic_trees(self, job: Job, digests: Mapping[str, str]) -> FullTree:
        """The engine's whole logic tree, with the checks and the warnings that reading the sources would bring."""
        with job.errors(), quick_reading({}), self._scanning_once(digests):
            whole = readinput.get_full_lt(job.oq)
            whole.gsim_lt.check_imts(job.oq.imtls)
        for level, text in self.messages:
            logging.log(level, "%s", text)
        warn_of_unknown_regions(whole, job.oq, job.path)
        return whole

    @contextmanager
    def _scanning_once(self, digests: Mapping[str, str]) -> Iterator[None]:
        """To check a source tree, the engine scans every file for its sources and their regions."""
        scan = logictree.get_trt_by_src

        def scan_if_new(file: TextIO, source_id: str = "") -> dict[str, str]:
            digest = digests.get(os.path.abspath(file.name))
            if digest is None or source_id:
                return dict(scan(file, source_id))
            if digest not in self.regions:
                self.regions[digest] = scan(file)
            return self.regions[digest]

        with replaced({"get_trt_by_src": standing_in(scan, scan_if_new)}):
            yield


class LackingError(Exception):
    """Some ruptures within reach were stored without the values that are named, and a model reads them."""


def store(job: Job, key: Key, reading: Reading, inventory: Inventory, blocks: Iterator[PlacedBlock]) -> None:
    """Write a job's entry. `blocks` are built meanwhile, and only if the folder can be written to."""
    with new_entry(folder.entry_path(key.digest)) as writer:
        try:
            rows = [_stored_block(writer, placed) for placed in blocks]
        except OSError:
            for _ in blocks:  # the workers must finish these tasks before they can be given others
                pass
            raise
        writer.header = {
            "key": key.digest,
            "job": str(job.path.absolute()),
            "region_settings": {group.region: region_settings(job.oq, group.region) for group in inventory.groups},
            "reading": asdict(reading),
            "inventory": _stored_inventory(writer, inventory),
            "blocks": sorted(rows, key=lambda row: row["place"]),
        }


def _stored_block(writer: Writer, placed: PlacedBlock) -> dict[str, Any]:
    ball, table, lacks = placed.block
    row = {"group": placed.group, "place": placed.place, "ball": ball, "lacks": sorted(lacks)}
    if isinstance(table, PointArrays):
        row["points"] = writer.add(table)
    elif isinstance(table, FaultTable):
        row["faults"] = writer.add(table.faults)
    return row


def _stored_inventory(writer: Writer, inventory: Inventory) -> dict[str, Any]:
    *tables, time = inventory.occurrences
    return inventory._asdict() | {
        "traces": writer.add([inventory.traces]),
        "boxes": writer.add([np.array(list(inventory.boxes), float)]),
        "occurrences": (writer.add(tables), time),
    }


@contextmanager
def _opened(job: Job, key: Key) -> Iterator[Entry]:
    """The job's entry. FileNotFoundError says that there is none which suits it."""
    path = folder.entry_path(key.digest)
    with closing(Entry(path)) as entry:
        if entry.header.get("key") != key.digest:
            raise DamagedEntryError
        for region, stored_settings in entry.header["region_settings"].items():
            if region_settings(job.oq, region) != stored_settings:
                raise FileNotFoundError(path)
        yield entry
    folder.mark_used(path)


def stored_inventory(job: Job, key: Key) -> tuple[Reading, Inventory]:
    """What the job's entry holds besides ruptures."""
    with _opened(job, key) as entry:
        values = entry.header["inventory"]
        block, time = values["occurrences"]
        sources, groups, keys, probabilities, weights = entry.read(StoredArrays(*block))
        rebuilt = {
            "groups": [GroupPaths(*group) for group in values["groups"]],
            "traces": entry.read(StoredArrays(*values["traces"]))[0],
            "boxes": entry.read(StoredArrays(*values["boxes"]))[0],
            "occurrences": Occurrences(sources.view(SOURCE), groups.view(GROUP), keys, probabilities, weights, time),
        }
        return Reading(**entry.header["reading"]), Inventory(**values | rebuilt)


def stored_blocks(job: Job, key: Key, required: Mapping[int, Requirements], nearby: Nearby) -> list[PlacedBlock]:
    """The blocks that reach some sites, of the groups whose indices are keys of `required`. No others are read."""
    with _opened(job, key) as entry:
        rows = [row for row in entry.header["blocks"] if row["group"] in required]
        rows = [row for row in rows if nearby.any_within(Ball(*row["ball"]))]
        if lacking := {name for row in rows for name in required[row["group"]].names.intersection(row["lacks"])}:
            raise LackingError(", ".join(sorted(lacking)))
        return [
            PlacedBlock(row["group"], row["place"], RuptureBlock(Ball(*row["ball"]), _table(entry, row)))
            for row in rows
        ]


def _table(entry: Entry, row: Mapping[str, Any]) -> PointArrays | FaultTable:
    if "points" in row:
        return PointArrays(*_viewed(entry.read(StoredArrays(*row["points"])), POINT_TYPES))
    if "faults" not in row:  # its sources could not be built
        raise LackingError("ruptures")
    faults = FaultArrays(*_viewed(entry.read(StoredArrays(*row["faults"])), FAULT_TYPES))
    return FaultTable(faults, np.full(len(faults.ruptures), None))


def _viewed(arrays: Sequence[np.ndarray], types: Sequence[np.dtype]) -> list[np.ndarray]:
    return [array.view(kind) for array, kind in zip(arrays, types, strict=True)]
