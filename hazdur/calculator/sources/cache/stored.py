"""A job's inventory and the parts of its ruptures, to and from its entry in the cache."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict
from typing import Any

import numpy as np

from hazdur.calculator.job.job import Job
from hazdur.calculator.ruptures.arrays import FaultArrays, PointArrays
from hazdur.calculator.ruptures.builder import FAULT_TYPES
from hazdur.calculator.ruptures.exact_set import Occurrences
from hazdur.calculator.ruptures.faults import FaultTable
from hazdur.calculator.ruptures.nearby import Ball, Nearby
from hazdur.calculator.ruptures.needs import Needs
from hazdur.calculator.ruptures.nodes import POINT_TYPES
from hazdur.calculator.ruptures.parts import RuptureBlock
from hazdur.calculator.sources.cache import folder
from hazdur.calculator.sources.cache.entry import DamagedEntryError, Entry, StoredArrays, Writer, new_entry
from hazdur.calculator.sources.cache.key import Key, region_settings
from hazdur.calculator.sources.cache.reading import Reading
from hazdur.calculator.sources.inventory import GroupPaths, Inventory
from hazdur.calculator.sources.source_parts import PlacedBlock
from hazdur.sums.occurrence import GROUP, SOURCE


class LackingError(Exception):
    """Some ruptures within reach were stored without the values that are named, and a model reads them."""


def store(job: Job, key: Key, reading: Reading, inventory: Inventory, parts: Iterator[PlacedBlock]) -> None:
    """Write a job's entry. `parts` are built meanwhile, and only if the folder can be written to."""
    with new_entry(folder.entry_path(key.digest)) as writer:
        try:
            rows = [_stored_part(writer, placed) for placed in parts]
        except OSError:
            for _ in parts:  # the workers must finish these tasks before they can be given others
                pass
            raise
        writer.header = {
            "key": key.digest,
            "job": str(job.path.absolute()),
            "region_settings": {group.region: region_settings(job.oq, group.region) for group in inventory.groups},
            "reading": asdict(reading),
            "inventory": _stored_inventory(writer, inventory),
            "parts": sorted(rows, key=lambda row: row["place"]),
        }


def _stored_part(writer: Writer, placed: PlacedBlock) -> dict[str, Any]:
    ball, table, lacks = placed.part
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
        if any(
            region_settings(job.oq, region) != stored_settings
            for region, stored_settings in entry.header["region_settings"].items()
        ):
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


def stored_parts(job: Job, key: Key, needs: Mapping[int, Needs], nearby: Nearby) -> list[PlacedBlock]:
    """The parts that reach some sites, of the numbered groups that have `needs`. No others are read."""
    with _opened(job, key) as entry:
        rows = [row for row in entry.header["parts"] if row["group"] in needs and nearby.any_within(Ball(*row["ball"]))]
        if lacking := {name for row in rows for name in needs[row["group"]].names.intersection(row["lacks"])}:
            raise LackingError(", ".join(sorted(lacking)))
        return [
            PlacedBlock(row["group"], row["place"], RuptureBlock(Ball(*row["ball"]), _table(entry, row)))
            for row in rows
        ]


def _table(entry: Entry, row: Mapping[str, Any]) -> PointArrays | FaultTable:
    if "points" in row:
        return PointArrays(*_viewed(entry.read(StoredArrays(*row["points"])), POINT_TYPES))
    if "faults" not in row:  # its sources could not be laid out
        raise LackingError("ruptures")
    faults = FaultArrays(*_viewed(entry.read(StoredArrays(*row["faults"])), FAULT_TYPES))
    return FaultTable(faults, np.full(len(faults.ruptures), None))


def _viewed(arrays: Sequence[np.ndarray], types: Sequence[np.dtype]) -> list[np.ndarray]:
    return [array.view(kind) for array, kind in zip(arrays, types, strict=True)]
