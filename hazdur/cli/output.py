"""Data to stdout, everything else to stderr, and the options that commands share."""

import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import pandas as pd


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


FormatOption = Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to print the table.")]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace an existing result.")]


def say(message: object) -> None:
    """One line for the user, on stderr."""
    print(" ".join(str(message).split()), file=sys.stderr, flush=True)


def print_table(frame: "pd.DataFrame", format: Format) -> None:
    """A table on stdout."""
    from hazdur.io.export import csv_text, json_text

    if format is Format.table:
        print(frame.to_string(index=False, float_format=lambda value: f"{value:.4g}"))
    else:
        sys.stdout.write(csv_text(frame) if format is Format.csv else json_text(frame))
