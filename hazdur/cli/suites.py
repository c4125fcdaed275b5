"""The flags and the printing that `select` and `check-suite` share."""

from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hazdur.base.errors import first_few
from hazdur.cli.output import Format, print_table, printable, say

if TYPE_CHECKING:
    from hazdur.suites.result import Suite

StrictOption = Annotated[bool, typer.Option("--strict", help="Exit with status 1 if the suite is poor.")]
OutputOption = Annotated[
    Path | None, typer.Option("--output", "-o", help="A folder for the suite, its scores and its figure.")
]
_SHOWN = ["record", "scale", "region", "event", "mag", "rrup_km", "vs30"]
_MOST_DURATIONS = 3  # of more, as in a spectrum of durations, the terminal shows only the scores


def made(make: Callable[[], "Suite"], output: Path | None, overwrite: bool, figures: bool = True) -> "Suite":
    """Make a suite, say its notes and doubts, and write it if there is a folder for it."""
    from hazdur.suites.files import fill_folder, suite_folder
    from hazdur.suites.result import doubt_lines

    with suite_folder(output, overwrite) if output else nullcontext() as staged:
        suite = make()
        names = fill_folder(suite, staged, figures) if staged else []
    for line in [*(f"note: {note}" for note in suite.notes), *doubt_lines(suite)]:
        say(line)
    if names:
        say(f"wrote {output}: {first_few(names, 6)}")
    return suite


def print_heading(suite: "Suite") -> None:
    from hazdur.suites.result import heading_lines

    print("\n".join(map(printable, heading_lines(suite))))


def print_records(suite: "Suite") -> None:
    """For a reader: each record with its durations and their percentiles, and what each region should have."""
    from hazdur.suites.result import record_table

    table = record_table(suite).replace("", None).dropna(axis=1, how="all").fillna({"event": ""})
    durations = suite.target.durations if len(suite.target.durations) <= _MOST_DURATIONS else []
    shown = table[[name for name in _SHOWN if name in table and (name != "region" or suite.target.regions)]].copy()
    for name in durations:
        shown[f"{name} (s)"] = suite.records[name]
        shown[f"{name} percentile" if len(durations) > 1 else "percentile"] = suite.percentiles(name).round()
    if durations or "region" in table:
        print()
        print_table(shown.sort_values(f"{durations[0]} (s)") if "region" not in table else shown, Format.table)
    if suite.target.regions:
        print()
        print_table(
            suite.regions if durations else suite.regions.filter(["region", "share", "wanted", "records"]), Format.table
        )


def finish(suite: "Suite", format: Format, strict: bool) -> None:
    """Give the verdict. Each problem and caution has been said as a warning."""
    from hazdur.suites.result import verdict

    if format is Format.table:
        print(f"\n{verdict(suite)}")
    else:
        say(verdict(suite))
    if strict and not suite.passes:
        raise typer.Exit(1)
