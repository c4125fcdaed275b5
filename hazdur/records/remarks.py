"""What a user should be told of how a batch of accelerograms was read, in sentences."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import xarray as xr

from hazdur.records.batch import Batch
from hazdur.records.horizontals import HORIZONTAL_WORDS, some
from hazdur.records.processing import Step
from hazdur.records.request import EACH


def grouped(messages: Sequence[str], most: int) -> Iterator[str]:
    """The first `most` of each kind of message, and a count of the rest.

    Messages are of a kind if they end in the same words, whatever their numbers. That decides only which are shown.
    """
    kinds = defaultdict(list)
    for message in messages:
        kinds[re.sub(r"[\d.]+", "", message.rpartition(": ")[2])].append(message)
    for alike in kinds.values():
        shown = alike[:most]
        if alike[most:]:
            shown[-1] += f" (and {len(alike) - most} more like it)"
        yield from shown


def caveats(batch: Batch) -> Iterator[str]:
    """The defects of the records: the first of each kind, with a count of the rest."""
    return grouped([f"{one.name}: {defect}" for one in batch.components for defect in one.measured.defects], most=1)


def left_out(batch: Batch) -> Iterator[str]:
    """The files that were not measured although nothing is wrong with them."""
    yield from grouped([f"passed over {cause}" for cause in batch.passed_over], most=3)
    if batch.other_orientation:
        yield f"left out for their orientation: {some(batch.other_orientation)}"


def processing_steps(batch: Batch) -> Iterator[str]:
    """What was done to the records, for a command whose table has no row for each."""
    amounts = defaultdict(list)
    for component in batch.components:
        for step in component.measured.steps:
            amounts[step.action].append(step.amount)
    for action, of_each in amounts.items():
        yield f"{len(of_each)} of {len(batch.components)} components: {Step(action, some(of_each))}"


def on_reading(batch: Batch, horizontal: str, taken_as: str) -> list[str]:
    """What was left out, what was done to the rest, and how their directions and pairs were taken."""
    return [*left_out(batch), *processing_steps(batch), *stations(batch.measures, horizontal, taken_as)]


def stations(measures: xr.Dataset, horizontal: str, taken_as: str) -> Iterator[str]:
    """How directions and pairs were taken."""
    unstated = measures.file.values[measures.orientation.values == ""].tolist()
    if unstated:
        yield f"{len(unstated)} of them state no direction and are taken as {taken_as}: {some(unstated)}"
    if taken_as == "vertical":
        return
    paired = measures.pair.values != ""
    alone = measures.file.values[~paired & (measures.orientation.values != "vertical")].tolist()
    if paired.any():
        yield f"{paired.sum() // 2} pairs of horizontals; compared is {HORIZONTAL_WORDS[horizontal]}"
    if alone and horizontal != EACH:
        yield f"{len(alone)} horizontals have no partner, so each stands alone for its station: {some(alone)}"
