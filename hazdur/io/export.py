"""Tables out, and users' text kept as text."""

import json
import re

import pandas as pd

_DIGITS = "%.8g"


def inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula, marked as plain text.

    >>> inert("=1+1"), inert("El Centro"), inert(-1.5)
    ("'=1+1", 'El Centro', -1.5)
    """
    if isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))):
        return "'" + cell
    return cell


def file_stem(text: str) -> str:
    """A portable piece of a file name from a user's text.

    >>> file_stem("../a b/SA(1.0)")
    'a_b_SA_1.0'
    """
    return re.sub(r"[^\w.-]+", "_", text).strip("._-")[:80] or "unnamed"


def csv_text(frame: pd.DataFrame, *, header: bool = True) -> str:
    """A table as CSV, with no live formulas."""
    safe = frame.rename(columns=inert)
    for column in safe.columns:
        if not pd.api.types.is_numeric_dtype(safe[column]):
            safe[column] = safe[column].map(inert)
    return safe.to_csv(index=False, header=header, float_format=_DIGITS, lineterminator="\n")


def json_text(frame: pd.DataFrame) -> str:
    """A table as a JSON list of objects; a missing number is null."""
    return json.dumps(json.loads(frame.to_json(orient="records", double_precision=15)), indent=1) + "\n"
