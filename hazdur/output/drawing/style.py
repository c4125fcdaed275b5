"""What all figures share: their class, heading, colours and file formats."""

import io
import warnings
from pathlib import Path
from typing import Any

from matplotlib import figure as base
from matplotlib import rc_context, rcParams, ticker
from matplotlib.text import Text

from hazdur.base.atomic import atomic_file
from hazdur.base.errors import choose
from hazdur.base.text import PathLike
from hazdur.output.captions import Caption
from hazdur.output.drawing.lettering import caption_lines, make_legible, printable, wrapped

FORMATS = ("png", "pdf", "svg")
# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
LINE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
MARGIN = 0.2  # inches
CHART_WIDTH = 9.0  # inches; two lines of caption at this width hold what a reader must know
# The size of each kind of text above a figure, in points.
TITLE_SIZE, _EDITION_SIZE, _CAPTION_SIZE = 13, 10.5, 8.5
_LINE_HEIGHT = 1.38 / 72  # inches for each point of size
_MOST_TITLE_LINES, _MOST_EDITION_LINES = 3, 2
_DESCRIPTION_KEYS = {"png": "Description", "svg": "Description", "pdf": "Subject"}


class Figure(base.Figure):
    """A figure that shows itself in a notebook, and finds fonts for users' text.

    Its file has its `title` and its `description`, which is the caption in full, among the file's properties.
    """

    title = ""
    description = ""
    heading = "", Caption()
    body_height = 0.0  # inches below the heading, if they are laid out by themselves

    def lay_out(self, width: float, height: float, *, solve: bool = True) -> None:
        """Draw the `heading`, in place of any earlier one, above a body of this size in inches."""
        for text in [text for text in self.texts if text.get_gid() in ("edition", "caption")]:
            text.remove()
        heading = FigureHeading(*self.heading, width - 2 * MARGIN)
        total = height + heading.height + MARGIN + 0.06
        self.set_size_inches(width, total)
        if solve:
            self.set_layout_engine("constrained", rect=(0, 0, 1, height / total), w_pad=0.1, h_pad=0.06)
            self.body_height = height
        heading.draw(self, MARGIN, total - MARGIN)

    def _repr_png_(self) -> bytes:
        return rendered(self, "png")

    def savefig(self, fname: Any, **options: Any) -> None:
        suffix = Path(fname).suffix[1:] if isinstance(fname, str | Path) else ""
        key = _DESCRIPTION_KEYS.get((options.get("format") or suffix or rcParams["savefig.format"]).lower())
        if key:
            description = "\n".join(map(printable, self.description.splitlines()))
            properties = {name: text for name, text in (("Title", printable(self.title)), (key, description)) if text}
            options["metadata"] = properties | (options.get("metadata") or {})
        make_legible(self.findobj(Text))
        with warnings.catch_warnings(record=True) as raised:
            super().savefig(fname, **options)
        for warning in raised:
            if "missing from" not in str(warning.message) and "natively" not in str(warning.message):
                warnings.warn(warning.message, stacklevel=2)


def new_figure(width: float, height: float) -> Figure:
    """A figure, sized in inches, that needs no display and touches no global state."""
    return Figure(figsize=(width, height), dpi=140, layout="constrained")


class FigureHeading:
    """A title, the source model's edition and a caption of two lines at most, each broken to fit `inches`."""

    def __init__(
        self, title: str, caption: Caption, inches: float, size: float = TITLE_SIZE, bold: bool = True
    ) -> None:
        edition_size = min(_EDITION_SIZE, size - 1)
        self._title = wrapped([caption.title(title)], inches, size, bold=bold, most=_MOST_TITLE_LINES)
        self._style = {"size": size, "weight": "bold" if bold else "normal"}
        edition = wrapped([caption.edition], inches, edition_size, most=_MOST_EDITION_LINES)
        self._under = [
            (edition, edition_size, {"gid": "edition"}),
            (caption_lines(caption.phrases, inches, _CAPTION_SIZE), _CAPTION_SIZE, {"gid": "caption", "color": "0.3"}),
        ]
        self._title_height = len(self._title) * size * _LINE_HEIGHT
        self.height = self._title_height + sum(len(lines) * points * _LINE_HEIGHT for lines, points, _ in self._under)

    def draw(self, figure: Figure, left: float, top: float, *, of_a_panel: bool = False) -> None:
        """Draw it downwards from a corner, which is in inches."""
        across, up = figure.get_size_inches()
        place: dict[str, Any] = {"x": left / across, "ha": "left", "va": "top", "in_layout": False}
        if of_a_panel:
            figure.text(y=top / up, s="\n".join(self._title), **place).set(**self._style)
        else:
            figure.suptitle("\n".join(self._title), y=top / up, **place).set(**self._style)
        top -= self._title_height
        for lines, size, style in self._under:
            if lines:
                figure.text(y=top / up, s="\n".join(lines), size=size, **place).set(**style)
                top -= len(lines) * size * _LINE_HEIGHT


def titled_figure(width: float, height: float, title: str, caption: Caption, *, solve: bool = True) -> Figure:
    """A figure with a title and a caption above a body `height` inches high. `solve` lays the body out by itself."""
    figure = Figure(dpi=140)
    figure.heading = title, caption
    figure.lay_out(width, height, solve=solve)
    figure.title, figure.description = caption.title(title), caption.in_full()
    return figure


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
    options: dict[str, Any] = {"png": {"pil_kwargs": {"compress_level": 3}}, "svg": {"metadata": {"Date": None}}}
    with rc_context({"svg.hashsalt": "hazdur"}):  # with that and no date, the same figure gives the same file
        figure.savefig(picture, format=format, **options.get(format, {}))
    return picture.getvalue()


def save(figure: base.Figure, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a figure atomically, in the format that its suffix names."""
    picture = rendered(figure, figure_format(path))  # first, as matplotlib hides a full disk behind errors of its own
    with atomic_file(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(picture)
