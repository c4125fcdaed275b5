"""Printing a table that is too long to format at once."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from hazdur.cli.output import Format, print_table

if TYPE_CHECKING:
    import pandas as pd


def print_pages(pages: Iterable["pd.DataFrame"], format: Format) -> None:
    """Pieces of one table on stdout, as one CSV or JSON text. For the eye, each is aligned under its own header."""
    from hazdur.output.tables import csv_text, json_text

    for number, page in enumerate(pages):
        if format is Format.table:
            print_table(page, format)
        elif format is Format.csv:
            sys.stdout.write(csv_text(page, header=number == 0))
        else:
            objects = json_text(page).removeprefix("[").removesuffix("\n]\n")
            sys.stdout.write(("," if number else "[") + objects)
    if format is Format.json:
        sys.stdout.write("\n]\n")
