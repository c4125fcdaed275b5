"""Bytes to text, and text to numbers, however people saved them. Every reader starts here."""

import codecs
import math
import os
import re
import warnings
from collections.abc import Iterable
from pathlib import Path

from hazdur.base import inputs, limits
from hazdur.base.errors import HazdurError, HazdurWarning

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# No-break spaces and the typographic minus, as word processors leave them; the DOS end-of-file mark.
_PLAIN = {"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": "", "\u200b": "", "\x1a": ""}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)
_COMMA_NUMBER = re.compile(r"[+-]?\d*,\d+([eEdD][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)


def read_bytes(path: PathLike) -> bytes:
    """The content of a regular file that is within the size limit."""
    file = Path(path)
    inputs.note(file)
    try:
        if not file.is_file():
            problem = "is not a regular file" if file.exists() else "no such file"
            raise HazdurError(f"{file}: {problem}; check the path")
        limits.check(file.stat().st_size, limits.FILE_BYTES, f"{file}: size in bytes", "split the file")
        return file.read_bytes()
    except OSError as error:
        raise HazdurError(f"{file}: cannot be read ({error.strerror}); check the path and permissions") from None


def decode(data: bytes, source: PathLike) -> str:
    """Text with plain newlines from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    head = data[:2000]
    if not encodings and head.count(0) > len(head) // 3:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding).rstrip("\0")
        except UnicodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252" and re.search(rb"[\x80-\xff]{2}", data):  # rare in western languages
                message = (
                    f"{source}: is not UTF-8, so it was read as Windows-1252; if names look wrong, save it as UTF-8"
                )
                warnings.warn(message, HazdurWarning, stacklevel=2)
            for odd, plain in _PLAIN.items():
                text = text.replace(odd, plain)
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise HazdurError(f"{source}: is not text in UTF-8, UTF-16 or Windows-1252; save it again as UTF-8 text")


def read_text(path: PathLike) -> str:
    """The decoded content of a user's text file."""
    return decode(read_bytes(path), path)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that some cell proves, or None when none does or the cells disagree.

    >>> decimal_mark(["1,234", "0,5"]), decimal_mark(["1,234", "7"])
    (',', None)
    """
    marks = set()
    for cell in cells:
        if "," in cell:
            if "," not in marks and _COMMA_NUMBER.fullmatch(cell) and not _GROUPED.fullmatch(cell):
                marks.add(",")
        elif "." not in marks and "." in cell and _NUMBER.fullmatch(cell) and not _GROUPED.fullmatch(cell):
            marks.add(".")
    return marks.pop() if len(marks) == 1 else None


def to_number(cell: str, mark: str | None = None) -> float:
    """A finite number from a cell of a file whose decimal mark is `mark`. The caller says where it stood."""
    cell = cell.strip()
    if _GROUPED.fullmatch(cell) and ("," in cell) != (mark == ","):
        raise HazdurError(
            f"{cell!r} could be a decimal or have a thousands separator; "
            "use one decimal mark throughout and no thousands separators"
        )
    plain = cell.replace(",", ".") if _COMMA_NUMBER.fullmatch(cell) else cell
    if _NUMBER.fullmatch(plain) and math.isfinite(value := float(plain.lower().replace("d", "e"))):
        return value
    raise HazdurError(f"{cell[:40]!r} is not a number; write it like 12.5")
