"""Sentences and tables as lines that fit a terminal."""

import re
import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

_NARROWEST, _WIDEST = 80, 100
_GAP = "  "
_NARROWEST_TEXT = 24  # a column of longer names is wrapped to this before its table is cut in two
_LONGEST_WORD = 48  # a longer one, such as a path, may be broken
_OPTION_OR_WORD = re.compile(r'(?:-\S+ (?!-\D|&&))?(?:"[^"]*"|\'[^\']*\'|\S)+')


class Column(NamedTuple):
    """A column of a table. Text stands to the left and may be wrapped; numbers stand to the right."""

    heading: str
    cells: Sequence[str]
    is_text: bool


def line_width() -> int:
    """100 columns, or down to 80 in a terminal that is narrower."""
    if not sys.stdout.isatty():
        return _WIDEST
    return min(max(shutil.get_terminal_size().columns, _NARROWEST), _WIDEST)


def wrapped(text: str, indent: str = "  ") -> str:
    """A paragraph whose further lines are indented. A word stays whole, so that a path or a flag can be copied."""
    return f"\n{indent}".join(_lines(text, line_width(), indent))


def continued(command: str, width: int) -> list[str]:
    """A command line that can be pasted, continued with backslashes. No option is parted from its value."""
    lines = [""]
    for piece in _OPTION_OR_WORD.findall(command):
        if lines[-1].strip() and len(f"{lines[-1]} {piece} \\") > width:
            lines[-1] += " \\"
            lines.append("   ")
        lines[-1] += f" {piece}" if lines[-1] else piece
    return lines


def table_lines(columns: Sequence[Column], keys: int) -> list[str]:
    """A table. One that is too wide has its text wrapped, and then is cut into several, each with the first `keys`."""
    usual = [max(map(_width, [column.heading, *column.cells])) for column in columns]
    least = [_least_width(column) for column in columns]
    while keys and _total([*least[:keys], max(least[keys:], default=0)]) > line_width():
        keys -= 1
    blocks = [list(range(keys))]
    for k in range(keys, len(columns)):
        if len(blocks[-1]) > keys and _total([least[j] for j in (*blocks[-1], k)]) > line_width():
            blocks.append(list(range(keys)))
        blocks[-1].append(k)
    lines = []
    for block in blocks:
        widths = {k: usual[k] for k in block}
        while _total(list(widths.values())) > line_width() and any(widths[k] > least[k] for k in block):
            widths[max(block, key=lambda k: widths[k] - least[k])] -= 1
        lines += ["", *_aligned([columns[k] for k in block], list(widths.values()))]
    return lines[1:]


def _least_width(column: Column) -> int:
    cells = max(map(_width, column.cells), default=0)
    heading = min(max(map(_width, column.heading.split()), default=0), _NARROWEST_TEXT)
    if not column.is_text:
        return max(heading, cells)
    word = max((_width(word) for cell in set(column.cells) for word in cell.split()), default=0)
    return max(heading, min(cells, _NARROWEST_TEXT), min(word, _LONGEST_WORD))


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _aligned(columns: Sequence[Column], widths: Sequence[int]) -> list[str]:
    lines = []
    for number, row in enumerate(zip(*([column.heading, *column.cells] for column in columns), strict=True)):
        cells = [_lines(cell, width, cut_words=True) for cell, width in zip(row, widths, strict=True)]
        height = max(map(len, cells))
        for cell in cells:
            blank = [""] * (height - len(cell))
            cell[:] = [*cell, *blank] if number else [*blank, *cell]  # a heading sits on its column
        for pieces in zip(*cells, strict=True):
            lines.append(_GAP.join(map(_padded, pieces, widths, columns)).rstrip())
    return lines


def _padded(text: str, width: int, column: Column) -> str:
    room = " " * (width - _width(text))
    return text + room if column.is_text else room + text


def _lines(text: str, width: int, indent: str = "", cut_words: bool = False) -> list[str]:
    """The lines of a text, of which all but the first leave room for `indent`."""
    if _width(text) <= width:
        return [text]
    for characters in range(width, 0, -1):  # fewer than the columns, if some take two
        wrapper = textwrap.TextWrapper(
            characters, subsequent_indent=indent, break_long_words=cut_words, break_on_hyphens=False
        )
        lines = wrapper.wrap(text) or [""]
        if all(_width(line) <= width or not (cut_words or " " in line.strip()) for line in lines):
            break
    return [line.removeprefix(indent) for line in lines]


def _width(text: str) -> int:
    """The columns that a text takes.

    >>> _width("Kobe"), _width("\\u795e\\u6238")
    (4, 4)
    """
    if text.isascii():
        return len(text)
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)
