"""Data to stdout, everything else to stderr, and the options that commands share."""

import os
import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

if TYPE_CHECKING:
    import pandas as pd

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_SAID: set[str] = set()


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


FormatOption = Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to print the table.")]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace an existing result.")]


def say(message: object) -> None:
    """One line for the user, on stderr."""
    try:
        print(printable(" ".join(str(message).split())), file=sys.stderr, flush=True)
    except OSError:  # nobody reads it, as after `2>&1 | head`; the work goes on
        silence(sys.stderr)


def say_once(line: str, gist: object) -> None:
    """Say a line unless its gist has been said: the engine both logs and warns of some things."""
    key = " ".join(str(gist).split())
    if key not in _SAID:
        _SAID.add(key)
        say(line)


def forget_what_was_said() -> None:
    _SAID.clear()


def printable(text: str) -> str:
    """Text from which a terminal takes no orders.

    >>> printable("a\\x1b[2J\\u202eb")
    'a?[2J?b'
    """
    return _CONTROL.sub("?", text)


def silence(stream: TextIO) -> None:
    """Send the rest of a stream nowhere, so that Python does not fail again when it flushes it at exit."""
    with suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def say_caveats(results: Iterable[Mapping[Any, Any]]) -> None:
    """What the attributes of some results say that a user should not miss."""
    words = {"table_notes": "note: ", "unused_inputs": "note: the equation does not use "}
    for line in dict.fromkeys(words[name] + attrs[name] for attrs in results for name in words if name in attrs):
        say(line)


def print_table(frame: "pd.DataFrame", format: Format) -> None:
    """A table on stdout."""
    import pandas as pd

    from hazdur.output.tables import csv_text, json_text

    if format is Format.json:
        sys.stdout.write(json_text(frame))
        return
    safe = frame.rename(columns=_printable_cell)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(_printable_cell)
    if format is Format.csv:
        sys.stdout.write(csv_text(safe))
        return
    for column in safe.columns.intersection(["lon", "lat"]):
        safe[column] = safe[column].map("{:.4f}".format)
    with pd.option_context("display.unicode.east_asian_width", True):
        print(safe.to_string(index=False, float_format=lambda value: f"{value:.4g}"))


def _printable_cell(cell: Any) -> Any:
    return printable(re.sub(r"[\t\r\n]", " ", cell)) if isinstance(cell, str) else cell
