"""What the terminal shows of a job's result: the answer for a few sites, and a summary of many."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from hazdur.base.errors import first_few
from hazdur.cli.output import Format, print_table, say
from hazdur.output.facts import correlation_facts, facts
from hazdur.output.map_layer import range_table
from hazdur.output.sites import Sites
from hazdur.output.words import shortened
from hazdur.results.kinds import kind_of

_MOST_FILES = 12


def say_written(folder: Path, names: Sequence[str]) -> None:
    ordered = sorted(names, key=lambda name: (not name.endswith(".html"), name.startswith("curves_")))
    say(f"wrote {folder}: {first_few(ordered, _MOST_FILES)}")


def print_result(result: xr.Dataset, format: Format, *, stored: bool) -> None:
    """State the models, and print the result's tables. Many sites are summarised if their table is in a file."""
    kind, sites = kind_of(result), Sites.of(result)
    correlations = correlation_facts(result)
    others = {heading: text for heading, text in facts(result).items() if heading not in correlations}
    say(" ".join(f"{heading}: {shortened(text, 300)}." for heading, text in others.items()))
    for heading, text in correlations.items():
        say(f"{heading}: {text}.")
    if stored and format is Format.table and not sites.are_few:
        say(sites.summary())
        print_table(range_table(kind.map_layers(result)), format)
        return
    for printed in kind.printed(result, format is Format.table):
        if isinstance(printed, str):
            say(printed)
            continue
        if printed.heading:
            print(f"\n{printed.heading}")
        print_table(printed.table, format)
