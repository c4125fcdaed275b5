"""All that the fast path takes from a job's sources besides their ruptures, as plain values that a cache can hold."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hazdur.calculator.job.job import Job
from hazdur.calculator.job.sanity import SourceBoxes
from hazdur.calculator.ruptures.exact_set import Occurrences
from hazdur.calculator.ruptures.occurrence import not_poisson, occurrences_of, unknown_in_time
from hazdur.calculator.ruptures.traces import fault_traces
from hazdur.calculator.sources.aftershocks import add_delta_rates
from hazdur.calculator.sources.source_parts import RegionSources

# The engine labels a source with a number: its path of the source tree, plus this times its branch set of GSIMs.
REGION_STEP = 2**24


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
    """Read the job's sources and make them ready to be laid out. Returns their inventory, and each group's sources."""
    composite = job.sources
    sources = composite.get_sources()
    for number, source in enumerate(sources):
        source.id = number
    if delta_rates := job.oq.inputs.get("delta_rates"):
        with job.errors():
            add_delta_rates([*sources, *job.small_sources], delta_rates)
    occurrences = occurrences_of(composite.src_groups, job.oq.investigation_time)

    by_paths: dict[GroupPaths, list[Any]] = {}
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
