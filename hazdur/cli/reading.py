"""The options and the messages of every command that reads records."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hazdur.base.errors import first_few
from hazdur.cli.output import say

if TYPE_CHECKING:
    import xarray as xr

    from hazdur.io.accelerograms.batch import Batch

DtOption = Annotated[float | None, typer.Option(help="Time step (s) of files that do not state one.")]
UnitsOption = Annotated[str | None, typer.Option(help="Units of files that do not state them: g, m/s2, cm/s2, ...")]
InventoryOption = Annotated[Path | None, typer.Option(help="StationXML that calibrates miniSEED or SAC counts.")]
ColumnOption = Annotated[
    str | None,
    typer.Option(
        help="One component of each file, by its column's number or its name. For a table without headings, "
        "`all` says that each column is a component, and `across` that the lines are one series."
    ),
]
MotionOption = Annotated[str, typer.Option(help="What the channels measure: acceleration, velocity or displacement.")]
RemoveMeanOption = Annotated[bool, typer.Option("--remove-mean", help="Subtract each record's mean first.")]
StartOption = Annotated[float | None, typer.Option(help="Measure from this time (s after the first sample).")]
EndOption = Annotated[float | None, typer.Option(help="Measure up to this time (s after the first sample).")]
AutoWindowOption = Annotated[bool, typer.Option("--auto-window", help="Measure only each record's strongest event.")]
DetrendOption = Annotated[bool, typer.Option("--detrend", help="Subtract each record's linear trend first.")]
BandPassOption = Annotated[
    tuple[float, float] | None,
    typer.Option(
        "--band-pass", "--bandpass", metavar="LOW HIGH", help="Filter between two corners (Hz); 0 or inf for none."
    ),
]
HorizontalOption = Annotated[
    str | None,
    typer.Option(
        help="How to take a station's two horizontals: geometric-mean, rotd50 or each. By default, as the model does."
    ),
]


def say_grouped(level: str, messages: Sequence[str], most: int) -> None:
    """The first `most` of each kind of message, and a count of the rest."""
    kinds = defaultdict(list)
    for message in messages:
        kinds[re.sub(r"[\d.]+", "", message.rpartition(": ")[2])].append(message)
    for alike in kinds.values():
        shown = alike[:most]
        if alike[most:]:
            shown[-1] += f" (and {len(alike) - most} more like it)"
        for message in shown:
            say(f"{level}: {message}")


def say_left_out(batch: "Batch") -> None:
    """The files that were not measured, through no fault of theirs."""
    say_grouped("note", [f"passed over {cause.partition('; ')[0]}" for cause in batch.passed_over], most=3)
    if batch.other_orientation:
        say(f"note: left out for their orientation: {some(batch.other_orientation)}")


def say_processing(measures: "xr.Dataset") -> None:
    """What was done to the records, for a command whose table has no row for each."""
    steps = [step for text in measures.processing.values for step in text.split("; ") if step]
    kinds = defaultdict(list)
    for step in steps:
        kinds[re.sub(r" [-\d.e]+( s)?$", "", step)].append(step)
    for kind, alike in kinds.items():
        words = alike[0] if len(set(alike)) == 1 else f"{kind} {some([step[len(kind) + 1 :] for step in alike])}"
        say(f"note: {len(alike)} of {measures.sizes['record']} components: {words}")


def say_stations(measures: "xr.Dataset", horizontal: str, taken_as: str) -> None:
    """How directions and pairs were taken."""
    from hazdur.records.stations import EACH, HORIZONTAL_WORDS

    unstated = measures.file.values[measures.orientation.values == ""].tolist()
    if unstated:
        say(f"note: {len(unstated)} of them state no direction and are taken as {taken_as}: {some(unstated)}")
    if taken_as == "vertical":
        return
    paired = measures.pair.values != ""
    alone = measures.file.values[~paired & (measures.orientation.values != "vertical")].tolist()
    if paired.any():
        say(f"note: {paired.sum() // 2} pairs of horizontals; compared is {HORIZONTAL_WORDS[horizontal]}")
    if alone and horizontal != EACH:
        say(f"note: {len(alone)} horizontals have no partner, so each stands alone for its station: {some(alone)}")


def some(names: Sequence[str]) -> str:
    """The first few different names, and a count of the rest."""
    return first_few(list(dict.fromkeys(names)), 4)
