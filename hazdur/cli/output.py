"""What a command prints, in order: progress, the answer, the remarks on it, and the files that were written.

The answer goes to stdout, and everything else to stderr.
"""

import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

from hazdur.cli.layout import Column, continued, line_width, table_lines, wrapped

if TYPE_CHECKING:
    import pandas as pd

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_NUMBER = re.compile(r"[-+<>]?[\d.,]+(e[-+]\d+)?%?|NaN|none|unknown|")  # already written as text


@dataclass
class _Remarks:
    """Those of the command under way."""

    said: set[str] = field(default_factory=set)
    waiting: list[str] = field(default_factory=list)
    last: list[str] = field(default_factory=list)
    is_brief: bool = False  # the command has --verbose, and it was not given
    minor: int = 0  # how many were therefore left out


_remarks = _Remarks()


def _set_verbose(asked: bool) -> bool:
    _remarks.is_brief = not asked
    return asked


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


FormatOption = Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to print the table.")]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace an existing result.")]
VerboseOption = Annotated[
    bool,
    typer.Option("--verbose", callback=_set_verbose, help="Show every note, the engine's log, and any traceback."),
]


def show(text: str = "") -> None:
    """A paragraph of the answer, on stdout."""
    print(wrapped(_plain(text), indent=""))


def say(message: object) -> None:
    """A line on stderr, at once: progress or an error."""
    _write(wrapped(_plain(message)))


def _write(text: str) -> None:
    with suppress(OSError, ValueError):
        sys.stdout.flush()  # or in a pipe that takes both, the answer would come last
    try:
        print(text, file=sys.stderr, flush=True)
    except OSError:  # nobody reads it, as after `2>&1 | head`; the work goes on
        silence(sys.stderr)


def remark(line: str, *, gist: object = None, minor: bool = False, once: bool = True) -> None:
    """A line on stderr that waits for the answer, such as "warning: ...". A `minor` one is kept for --verbose.

    With `once`, no gist is said twice: the engine both logs and warns of some things.
    """
    if not is_new(line if gist is None else gist) and once:
        return
    if minor and _remarks.is_brief:
        _remarks.minor += 1
    else:
        _remarks.waiting.append(line)


def say_last(line: str) -> None:
    """A line on stderr after the remarks: what was written."""
    _remarks.last.append(wrapped(_plain(line)))


def say_next(command: str) -> None:
    """After that, a command to run next, in a form that can be pasted."""
    _remarks.last.append("\n".join(continued(printable(f"next: {command}"), line_width())))


def is_new(gist: object) -> bool:
    """Whether this is the first time that the command would say this."""
    count = len(_remarks.said)
    _remarks.said.add(_plain(gist))
    return len(_remarks.said) > count


def say_remarks(*, is_done: bool) -> None:
    """End a command with what has waited. One that failed leaves its error to come last."""
    global _remarks
    held, _remarks = _remarks, _Remarks()
    if held.minor and is_done:
        held.waiting.append(f"--verbose shows {held.minor} more note{'s' * (held.minor > 1)}")
    for line in held.waiting:
        say(line)
    for text in held.last:
        _write(text)


def _plain(message: object) -> str:
    return printable(" ".join(str(message).split()))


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
        remark(line)


def print_table(
    frame: "pd.DataFrame", format: Format = Format.table, *, heading: str = "", keys: int = 1, once: Sequence[str] = ()
) -> None:
    """A table on stdout. CSV and JSON have it as it is, and the other arguments are for a reader.

    Parameters:
        heading: a sentence above it, after a blank line.
        keys: how many of its first columns tell the rows apart. A table too wide for one piece repeats them.
        once: the columns that are said once, above it, if all their rows are alike. An empty one is left out.
    """
    from hazdur.output.tables import csv_text, json_text

    if format is Format.json:
        sys.stdout.write(json_text(frame))
        return
    safe = frame.rename(columns=_printable_cell)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(_printable_cell)
    if format is Format.csv:
        sys.stdout.write(csv_text(safe))
        return
    columns = [_column(str(name), values) for name, values in safe.items()]
    alike = {name: c.cells[0] for name in once for c in columns if c.heading == name and len(set(c.cells)) == 1}
    keys -= sum(column.heading in alike for column in columns[:keys])
    if heading:
        print()
        show(heading)
    if any(alike.values()):
        show("; ".join(f"{name}: {cell}" for name, cell in alike.items() if cell))
    print("\n".join(table_lines([column for column in columns if column.heading not in alike], keys)))


def _column(name: str, values: "pd.Series") -> Column:
    form = ".4f" if name in ("lon", "lat") else ".4g"
    cells = [format(value, form).replace("nan", "NaN") if isinstance(value, float) else str(value) for value in values]
    is_text = values.dtype.kind not in "iuf" and not all(map(_NUMBER.fullmatch, cells))
    return Column(name, cells, is_text)


def _printable_cell(cell: Any) -> Any:
    return printable(re.sub(r"[\t\r\n]", " ", cell)) if isinstance(cell, str) else cell
