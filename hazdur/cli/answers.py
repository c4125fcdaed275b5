"""What the terminal shows of a job's result: the answer for a few sites, and a summary of many."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from hazdur.base.errors import first_few
from hazdur.cli.output import Format, print_table, remark, say, say_last, show
from hazdur.output.answers import range_words
from hazdur.output.facts import facts
from hazdur.output.map_layer import chosen, range_table
from hazdur.output.sites import Sites
from hazdur.output.words import shortened
from hazdur.results.kinds import kind_of

_MOST_FILES = 4
_LONGEST_FACT = 300  # characters
_OF_THE_JOB = ("Amplitude models", "Truncation level")  # facts that only repeat what the user's job says


def say_written(folder: Path, names: Sequence[str]) -> None:
    ordered = sorted(names, key=lambda name: (not name.endswith(".html"), name.startswith("curves_")))
    say_last(f"wrote {folder}: {first_few(ordered, _MOST_FILES)}")


def print_result(result: xr.Dataset, format: Format, *, stored: bool) -> None:
    """Give the answer, and then state the models. Many sites are summarised if their values are in a file."""
    kind, sites, for_reader = kind_of(result), Sites.of(result), format is Format.table
    if stored and for_reader and not sites.are_few:
        maps = kind.map_layers(result)
        main = chosen(maps)
        show(f"{main.title}: {range_words(main.values, main.units)} over {sites.summary()}.")
        print()
        print_table(range_table(maps), format)
    else:
        for number, printed in enumerate(kind.printed(result, for_reader)):
            if isinstance(printed, str):
                (show if for_reader else say)(printed)
                continue
            if for_reader and number and not printed.heading:
                print()
            print_table(printed.table, format, heading=printed.heading, keys=printed.keys, once=printed.once)
    if for_reader:
        print()
    stated = facts(result)
    of_job = [f"{heading}: {stated.pop(heading)}." for heading in _OF_THE_JOB if heading in stated]
    say(" ".join(f"{heading}: {shortened(text, _LONGEST_FACT)}." for heading, text in stated.items()))
    remark(" ".join(of_job), minor=True)
