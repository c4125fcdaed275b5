"""Reading a job's sources, and keeping what is needed besides their ruptures as values that a cache can hold."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from openquake.hazardlib.valid import basename, fragmentno

from hazdur.base.engine_types import Source
from hazdur.base.tables import Table, read_table
from hazdur.base.text import PathLike
from hazdur.calculator.job.checks import SourceBoxes
from hazdur.calculator.job.job import Job
from hazdur.calculator.ruptures.faults import fault_traces
from hazdur.calculator.ruptures.occurrence import Occurrences, has_rates, not_poisson, occurrences_of, unknown_in_time
from hazdur.calculator.sources.blocks import RegionSources

# The engine labels a source with a number: its path of the source tree, plus this times its branch set of GSIMs.
REGION_STEP = 2**24
_COLUMNS = ("source_id", "rup_id", "delta")


class GroupPaths(NamedTuple):
    """The tectonic region of a group of sources, and the numbers of the source tree's paths that have them."""

    region: str
    paths: Sequence[int]


class Inventory(NamedTuple):
    """What is known of a job's sources. Groups and sources are numbered by their places in `groups` and `names`."""

    groups: Sequence[GroupPaths]
    names: Sequence[str]
    traces: np.ndarray  # see fault_traces
    boxes: Iterable[Sequence[float]]  # see SourceBoxes
    occurrences: Occurrences
    not_poisson: Sequence[str]  # identifiers of sources
    unknown_in_time: str | None  # words for a source that only the engine's calculator sums exactly


def take_inventory(job: Job) -> tuple[Inventory, list[RegionSources]]:
    """Read the job's sources and make them ready to be built. Returns their inventory, and each group's sources."""
    composite = job.sources
    sources = composite.get_sources()
    for number, source in enumerate(sources):
        source.id = number
    if delta_rates := job.oq.inputs.get("delta_rates"):
        with job.errors():
            add_delta_rates([*sources, *job.small_sources], delta_rates)
    occurrences = occurrences_of(composite.src_groups, job.oq.investigation_time)

    by_paths: dict[GroupPaths, list[Source]] = {}
    for group, labels in zip(composite.src_groups, composite.get_trt_smrs(), strict=True):
        paths = tuple(int(label) % REGION_STEP for label in labels)
        by_paths.setdefault(GroupPaths(group.trt, paths), []).extend(group.sources)
    inventory = Inventory(
        groups=list(by_paths),
        names=[f"{source.source_id.partition('!')[0]}: {source.name}".removesuffix(": ") for source in sources],
        traces=fault_traces(sources),
        boxes=SourceBoxes(job, sources),
        occurrences=occurrences,
        not_poisson=not_poisson(sources, occurrences),
        unknown_in_time=unknown_in_time(composite.src_groups),
    )
    return inventory, [RegionSources(group.region, members) for group, members in by_paths.items()]


def add_delta_rates(sources: Sequence[Source], path: PathLike) -> None:
    """Apply a job's delta_rates_file, which has annual rates of aftershocks for numbered ruptures.

    Each source that the file names gets its `added_rates`, one for each rupture in the engine's order.
    """
    table = read_table(path, _COLUMNS, required=_COLUMNS)
    numbers, deltas = table.numbers("rup_id"), table.numbers("delta")
    rows_of = defaultdict(list)
    for row, name in enumerate(table.texts("source_id")):
        rows_of[name].append(row)
    fragments_of = defaultdict(list)  # the fragments of a split source number their ruptures in one sequence
    for source in sources:
        fragments_of[basename(source)].append(source)

    for name, rows in rows_of.items():
        fragments = fragments_of[name]
        if not fragments:
            raise table.error(rows[0], "source_id", f"the job has no source {name!r}; correct it or delete its rows")
        if not all(map(has_rates, fragments)):
            raise table.error(rows[0], "source_id", f"source {name!r} has probabilities, not rates; delete its rows")
        if len(fragments) > 1:
            fragments.sort(key=fragmentno)
        counts = [fragment.count_ruptures() for fragment in fragments]
        _check_numbers(table, rows, numbers, sum(counts))
        added = np.zeros(sum(counts))
        added[numbers[rows].astype(int)] = deltas[rows]
        for fragment, added_rates in zip(fragments, np.split(added, np.cumsum(counts)[:-1]), strict=True):
            fragment.added_rates = added_rates


def _check_numbers(table: Table, rows: Sequence[int], numbers: np.ndarray, count: int) -> None:
    seen = set()
    for row in rows:
        number = numbers[row]
        if number % 1 or not 0 <= number < count:
            raise table.error(row, "rup_id", f"must be a whole number from 0 to {count - 1}, the source's last rupture")
        if number in seen:
            raise table.error(row, "rup_id", "this rupture is listed twice; keep one row")
        seen.add(number)
