"""Tables as CSV and as JSON. Users' text stays text in each."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

_DIGITS = "%.8g"
_ROWS_AT_ONCE = 100_000


def inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula, marked as plain text.

    >>> inert("=1+1"), inert("El Centro"), inert(-1.5)
    ("'=1+1", 'El Centro', -1.5)
    """
    if isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))):
        return "'" + cell
    return cell


def csv_text(frame: pd.DataFrame, *, header: bool = True) -> str:
    """A table as CSV, with no live formulas."""
    safe = frame.rename(columns=inert)
    for column in safe.columns:
        if not pd.api.types.is_numeric_dtype(safe[column]):
            safe[column] = safe[column].map(inert)
    return safe.to_csv(index=False, header=header, float_format=_DIGITS, lineterminator="\n")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for first in range(0, max(len(frame), 1), _ROWS_AT_ONCE):
            file.write(csv_text(frame.iloc[first : first + _ROWS_AT_ONCE], header=first == 0))


def json_text(frame: pd.DataFrame) -> str:
    """A table as a JSON list of objects; a missing number is null."""
    return json.dumps(json.loads(frame.to_json(orient="records", double_precision=15)), indent=1) + "\n"


def csv_writer(make: Callable[..., pd.DataFrame], *arguments: Any) -> Callable[[Path], None]:
    """A function that writes `make(*arguments)` to a file. The table is not made until then."""
    return lambda path: write_csv(make(*arguments), path)
