"""A report: one HTML file that reads and prints as a document, with no script and no network.

A product adds its parts in order. Every text is escaped, so a user's own words can go anywhere:

>>> report = Report("Design durations", "Pier <2>")
>>> report.section("The answer")
>>> report.answer("The median is 21 s.")
>>> b"Pier &lt;2&gt;" in report.page("conditional")
True
"""

import base64
import html
import os
from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from hazdur._version import __version__
from hazdur.output.captions import edition_of
from hazdur.output.facts import full_record, warnings_of
from hazdur.output.sites import Sites
from hazdur.output.words import capitalised, number_words, shortened

if TYPE_CHECKING:
    from hazdur.output.drawing.style import Figure

PAGE = "report.html"
_LONGEST_TEXT, _LONGEST_SETTINGS, _LONGEST_CELL = 2000, 400, 200  # characters
_MOST_ITEMS = 100
_WIDEST_FIGURE = 10.0  # inches; the text of a wider one would be too small on a page
# Widths in characters: of a printed table, of the room between its columns, and at which a cell's text may be broken.
_TABLE_WIDTH, _COLUMN_GAP, _BROKEN_AT = 112, 2, 18
_MOST_UNBROKEN_ROWS = 20  # a longer table may run on to the next page


class Report:
    """A document under construction. Its tables and figures are numbered as they come."""

    def __init__(self, title: str, *subtitles: str) -> None:
        self._title = " \u00b7 ".join(filter(None, [title, *subtitles[:1]]))
        lines = "".join(_tag("p", line) for line in subtitles if line)
        self._parts = [f"<header>{_tag('h1', title)}{lines}</header>"]
        self._tables = self._figures = 0
        self._caveat = ""

    @classmethod
    def of(cls, title: str, result: xr.Dataset) -> "Report":
        """A report that is headed with a result's sites and its job's description. Its answer points to warnings."""
        sites = Sites.of(result)
        report = cls(
            title, sites.summary() if any(sites.names) else capitalised(sites.summary()), edition_of(result.attrs)
        )
        if count := len(warnings_of(result)):
            report._caveat = (
                f"Before you use this, read the {f'{count} warnings' if count > 1 else 'warning'} near the end."
            )
        return report

    def section(self, heading: str) -> None:
        self._parts.append(_tag("h2", heading))

    def subsection(self, heading: str) -> None:
        self._parts.append(_tag("h3", heading))

    def paragraph(self, *sentences: str) -> None:
        if any(sentences):
            self._parts.append(_tag("p", " ".join(filter(None, sentences))))

    def answer(self, *paragraphs: str, is_poor: bool = False) -> None:
        """What the reader came for, in a box."""
        lines = "".join(_tag("p", text) for text in (*paragraphs, self._caveat) if text)
        self._parts.append(f'<div class="answer{" poor" * is_poor}">{lines}</div>')

    def items(self, lines: Sequence[str], *, are_warnings: bool = False) -> None:
        """A list, each line of which is made a sentence."""
        if len(lines) > _MOST_ITEMS:
            lines = [*lines[:_MOST_ITEMS], f"{len(lines) - _MOST_ITEMS:,} more are in the other files"]
        if lines:
            items = "".join(_tag("li", _sentence(line)) for line in lines)
            self._parts.append(f'<ul class="{"warnings" if are_warnings else "notes"}">{items}</ul>')

    def facts(self, facts: Mapping[str, object]) -> None:
        """Each fact that is not empty, beside its heading."""
        rows = "".join(f"<tr>{_tag('th', name)}{_tag('td', fact)}</tr>" for name, fact in facts.items() if fact != "")
        self._parts.append(f'<table class="facts">{rows}</table>')

    def code(self, text: str) -> None:
        """Text to be copied, which is never shortened."""
        self._parts.append(f"<pre>{html.escape(text)}</pre>")

    def table(self, table: pd.DataFrame, caption: str, *, keys: int = 1) -> None:
        """A table without its index. Floats get three digits, and a missing value a dash.

        One that is too wide for the page is cut into several, which each start with its first `keys` columns.
        """
        self._tables += 1
        cells = table.map(_cell)
        is_number = [pd.api.types.is_numeric_dtype(dtype) for dtype in table.dtypes]
        for part, columns in enumerate(_fitting_columns(cells, keys)):
            words = f"Table {self._tables}, continued." if part else f"Table {self._tables}. {caption}"
            styles = ["number" if is_number[k] else "text" for k in columns]
            head = _row("th", cells.columns[columns], styles)
            body = "".join(_row("td", row, styles) for row in cells.to_numpy()[:, columns])
            style = "short" if len(table) <= _MOST_UNBROKEN_ROWS else "long"
            content = f"{_tag('caption', words)}<thead>{head}</thead><tbody>{body}</tbody>"
            self._parts.append(f'<div class="table {style}"><table>{content}</table></div>')

    def figure(self, figure: "Figure", caption: str, *, inches: float | None = None) -> None:
        """A figure as a drawing that stays sharp in print. `inches` is a new height for its body.

        The `caption` takes the place of its own heading, which shows again if the picture is saved from the report.
        """
        from hazdur.output.drawing.style import rendered  # it imports matplotlib, which takes half a second

        self._figures += 1
        if figure.body_height:
            figure.lay_out(min(figure.get_figwidth(), _WIDEST_FIGURE), inches or figure.body_height)
        shape = f"aspect-ratio: {figure.get_figwidth() / (figure.body_height or figure.get_figheight()):.4f}"
        drawing = base64.b64encode(rendered(figure, "svg")).decode()
        picture = f'<img alt="{_text(figure.title)}" style="{shape}" src="data:image/svg+xml;base64,{drawing}">'
        self._parts.append(f"<figure>{picture}{_tag('figcaption', f'Figure {self._figures}. {caption}')}</figure>")

    def inputs(self, result: xr.Dataset) -> None:
        """The models and settings behind a result, and how to repeat it."""
        record = full_record(result)
        if len(record.get("Model settings", "")) > _LONGEST_SETTINGS:
            record["Model settings"] = "Those of every branch are in the attribute model_settings of the NetCDF file."
        self.facts(record)
        self.repeat(result.attrs)

    def repeat(self, attrs: Mapping[Any, Any]) -> None:
        """The command and the Python call that repeat a result, from the attributes of `base/repeat.py`."""
        if "python_call" not in attrs:
            self.paragraph("This result has no record of the command that made it, as earlier releases kept none.")
            return
        self.paragraph("To repeat it, run this in the folder where it was first run:")
        if attrs.get("command_line"):
            self.code(str(attrs["command_line"]))
            self.paragraph("Or in Python:")
        self.code(str(attrs["python_call"]))

    def close(self, result: xr.Dataset, meaning: tuple[str, str]) -> None:
        """The last sections of a job's report: its meaning, warnings and inputs, and room to sign."""
        self.section("What it means, and what it does not")
        for text in meaning:
            self.paragraph(text)
        self.section("Warnings")
        self.items(warnings_of(result), are_warnings=True)
        if not warnings_of(result):
            self.paragraph("None." if "warnings" in result.attrs else "This result has no record of its warnings.")
        self.section("Inputs, and how to repeat it")
        self.inputs(result)
        self.signatures()

    def signatures(self) -> None:
        blanks = "".join(_tag("span", words) for words in ("Prepared by", "Date", "Checked by", "Date"))
        self._parts.append(f'<div class="signatures">{blanks}</div>')

    def page(self, command: str) -> bytes:
        """The whole file, which records the `command` that wrote it."""
        style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
        lines = [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            f'<meta name="generator" content="hazdur {command}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">',
            f"{_tag('title', self._title)}<style>{style}",
            f'@page {{ @bottom-left {{ content: "hazdur {__version__}"; }} }}</style></head><body>',
            *self._parts,
            "</body></html>\n",
        ]
        return "\n".join(lines).encode(errors="replace")


def page_name(folder: Path, command: str) -> str:
    """report.html, unless that is another command's or the user's own."""
    is_free = not os.path.lexists(folder / PAGE) or is_page_of(folder / PAGE, command)
    return PAGE if is_free else f"report_{command}.html"


def is_page_of(file: Path, command: str) -> bool:
    if not (file.is_file() and os.access(file, os.R_OK)):
        return False
    with file.open("rb") as page:
        return f'<meta name="generator" content="hazdur {command}">'.encode() in page.read(1000)


def _text(text: object) -> str:
    return html.escape(shortened(str(text), _LONGEST_TEXT))


def _tag(name: str, text: object) -> str:
    return f"<{name}>{_text(text)}</{name}>"


def _sentence(line: str) -> str:
    """A line with a full stop, and with a capital unless it starts with the name of a file or an option."""
    first_word = line.partition(" ")[0]
    return (capitalised(line) if first_word.isalpha() else line).removesuffix(".") + "."


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "\u2013"
    return (
        number_words(float(value)) if isinstance(value, float | np.floating) else shortened(str(value), _LONGEST_CELL)
    )


def _row(tag: str, cells: Any, styles: Sequence[str]) -> str:
    styled = (
        f'<{tag} class="{style}"><span>{_broken(cell)}</span></{tag}>'
        for cell, style in zip(cells, styles, strict=True)
    )
    return f"<tr>{''.join(styled)}</tr>"


def _broken(cell: object) -> str:
    """A cell's text, with places at which its long words may be broken."""
    words = shortened(str(cell), _LONGEST_CELL).split()
    pieces = ([word[k : k + _BROKEN_AT] for k in range(0, len(word), _BROKEN_AT)] for word in words)
    return " ".join("<wbr>".join(map(html.escape, of_word)) for of_word in pieces)


def _fitting_columns(cells: pd.DataFrame, keys: int) -> Iterator[list[int]]:
    """The columns of each part of a table, as many as fit across a page."""
    widths = []
    for name, column in cells.items():
        longest = max(map(len, [*str(name).split(), *column]), default=0)
        widths.append(min(longest, _BROKEN_AT) + _COLUMN_GAP)
    columns: list[int] = []
    for column_number, width in enumerate(widths):
        if len(columns) > keys and sum(widths[k] for k in columns) + width > _TABLE_WIDTH:
            yield columns
            columns = columns[:keys]
        columns.append(column_number)
    yield columns
