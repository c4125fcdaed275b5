"""What all figures share."""

import io
import textwrap
import unicodedata
import warnings
from collections.abc import Sequence
from typing import Any

from matplotlib import figure as base
from matplotlib import ticker
from matplotlib.text import Text

from hazdur.base.atomic import atomic_file
from hazdur.base.errors import choose
from hazdur.base.text import PathLike
from hazdur.plots.fonts import make_legible

FORMATS = ("png", "pdf", "svg")
# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
LINE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
MARGIN = 0.2  # inches
NOTE_SIZE, NOTE_HEIGHT = 8.5, 0.16  # points, and inches a line
_TITLE_SIZE, _TITLE_HEIGHT = 13, 0.25


class Figure(base.Figure):
    """A figure that shows itself in a notebook, and finds fonts for users' text."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png")

    def savefig(self, *arguments: Any, **options: Any) -> None:
        make_legible(self.findobj(Text))
        with warnings.catch_warnings(record=True) as raised:
            super().savefig(*arguments, **options)
        for warning in raised:
            if "missing from" not in str(warning.message) and "natively" not in str(warning.message):
                warnings.warn(warning.message, stacklevel=2)


def new_figure(width: float, height: float) -> Figure:
    """A figure, sized in inches, that needs no display and touches no global state."""
    return Figure(figsize=(width, height), dpi=140, layout="constrained")


def titled_figure(width: float, height: float, title: str, notes: Sequence[str], *, solve: bool = True) -> Figure:
    """A figure with a title and notes above a body `height` inches high. `solve` lays the body out by itself."""
    heading = wrapped([title], width - 2 * MARGIN, _TITLE_SIZE * 1.12)
    lines = wrapped(notes, width - 2 * MARGIN, NOTE_SIZE)
    above_notes = MARGIN + _TITLE_HEIGHT * len(heading) + 0.03
    total = height + above_notes + NOTE_HEIGHT * len(lines) + 0.08
    figure = Figure(figsize=(width, total), dpi=140)
    if solve:
        figure.set_layout_engine("constrained", rect=(0, 0, 1, height / total), w_pad=0.1, h_pad=0.06)
    left = MARGIN / width
    top = figure.suptitle("\n".join(heading), x=left, y=1 - MARGIN / total, ha="left", va="top")
    top.set(fontsize=_TITLE_SIZE, fontweight="bold", in_layout=False)
    figure.text(left, 1 - above_notes / total, "\n".join(lines), va="top", size=NOTE_SIZE, color="0.3", linespacing=1.3)
    return figure


def wrapped(paragraphs: Sequence[str], inches: float, points: float) -> list[str]:
    """Users' text as literal lines that fit a width."""
    lines = []
    for text in filter(None, paragraphs):
        wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
        letters = inches * 72 / (0.56 * points) * len(text) / (len(text) + wide)
        lines += textwrap.wrap(text, max(int(letters), 8), break_on_hyphens=False)
    return [literal(line) for line in lines]


def literal(text: object) -> str:
    """A user's text as a label that matplotlib will not read as mathematics."""
    return "".join(c if c.isprintable() or c in "\u200c\u200d" else " " for c in str(text)).replace("$", r"\$")


def plain_log_ticks(axis: Any) -> None:
    """Label a logarithmic axis 0.1, 0.2, 0.5, 1 rather than in powers of ten. Call it once the data are drawn."""
    low, high = sorted(axis.get_view_interval())
    axis.set_major_locator(ticker.LogLocator(subs=(1,) if low > 0 and high / low > 2000 else (1, 2, 5)))
    axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axis.set_minor_locator(ticker.NullLocator())  # minor ticks would double the time to draw


def figure_format(path: PathLike) -> str:
    return choose(f"figure format for {path}:", str(path).rpartition(".")[2], FORMATS)


def rendered(figure: base.Figure, format: str) -> bytes:
    picture = io.BytesIO()
    quick = {"pil_kwargs": {"compress_level": 3}} if format == "png" else {}
    figure.savefig(picture, format=format, **quick)  # type: ignore[arg-type]
    return picture.getvalue()


def save(figure: base.Figure, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a figure atomically, in the format that its suffix names."""
    picture = rendered(figure, figure_format(path))  # first, as matplotlib hides a full disk behind errors of its own
    with atomic_file(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(picture)
