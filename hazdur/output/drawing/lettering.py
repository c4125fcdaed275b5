"""Users' text in a figure: fitted to a width, and in another installed font where matplotlib's lacks a letter."""

import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from functools import cache

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font, LoadFlags
from matplotlib.text import Text

from hazdur.base.errors import HazdurWarning
from hazdur.output.captions import Phrase, Rank

CAPTION_LINES = 2
_POINTS_PER_INCH = 72
_ALLOWANCE = 1.04  # letters are drawn on whole pixels, which can widen a line
_UNKNOWN_LETTER = 1.1  # ems, for a letter that comes from another font
_ELLIPSIS = "\u2026"
_ILLEGIBLE = (
    "some text cannot be drawn in the figures; the tables and report.html have it whole. Install a font for its "
    "script, such as Noto, and matplotlib 3.11 or later for text that runs from right to left"
)


def literal(text: object) -> str:
    """A user's text as a label that matplotlib will not read as mathematics."""
    return printable(str(text)).replace("$", r"\$")


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() or letter in "\u200c\u200d" else " " for letter in text)


def wrapped(
    paragraphs: Sequence[str], inches: float, points: float, *, bold: bool = False, most: int | None = None
) -> list[str]:
    """Users' text as literal lines that fit a width. Text that needs more lines than the `most` loses its middle."""
    lines = [line for text in paragraphs for line in _lines(text, inches, points, bold)]
    whole = " ".join(lines)
    kept = len(" ".join(lines[:most]))
    while most is not None and len(lines) > most and kept > 2:
        lines = _lines(whole[: kept // 2] + _ELLIPSIS + whole[-(kept // 2) :], inches, points, bold)
        kept -= 2
    return [literal(line) for line in lines]


def caption_lines(phrases: Sequence[Phrase], inches: float, points: float) -> list[str]:
    """As much of a caption as two lines hold: first each phrase in its shortest form, and then longer forms.

    Both go by the phrases' rank, and a minor phrase gets only the room that is left after that.
    """
    chosen = [""] * len(phrases)

    def take_longest(index: int, forms: Sequence[str]) -> None:
        for form in forms:
            trial = [*chosen[:index], form, *chosen[index + 1 :]]
            if len(_lines(" ".join(trial), inches, points, False)) <= CAPTION_LINES:
                chosen[index] = form
                return

    order = sorted(range(len(phrases)), key=lambda index: phrases[index].rank)
    for index in order:
        if phrases[index].rank < Rank.MINOR:
            take_longest(index, phrases[index].forms[-1:])
    for index in order:
        take_longest(index, phrases[index].forms)
    return wrapped([" ".join(chosen)], inches, points)


def _lines(text: str, inches: float, points: float, bold: bool) -> list[str]:
    """Lines broken between words, or inside a word that is wider than a line."""
    width = inches * _POINTS_PER_INCH / points / _ALLOWANCE
    font = font_manager.findfont(font_manager.FontProperties(weight="bold" if bold else "normal"))
    lines, line, used = [], "", 0.0
    for letter in " ".join(printable(text).split()):
        line, used = line + letter, used + _ems(letter, font)
        if used > width and len(line) > 1:
            full, space, rest = line.rpartition(" ")
            lines.append(full if space else line[:-1])
            line = rest if space else letter
            used = sum(_ems(character, font) for character in line)
    return [*lines, line] if line else lines


@cache
def _ems(letter: str, font_file: str) -> float:
    """The width of a letter, as a multiple of the font's size."""
    font = font_manager.get_font(font_file)
    if not font.get_char_index(ord(letter)):
        return _UNKNOWN_LETTER
    return font.load_char(ord(letter), LoadFlags.NO_SCALE).horiAdvance / font.units_per_EM


def make_legible(texts: Iterable[Text]) -> None:
    """Give each text the fonts that it needs."""
    legible = True
    for text in texts:
        letters = {letter for letter in text.get_text() if not letter.isascii()}
        if not letters:
            continue
        font = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
        families = {_family_with(letter) for letter in sorted(letters) if not font.get_char_index(ord(letter))}
        backwards = any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in letters)
        if None in families or (backwards and matplotlib.__version_info__ < (3, 11)):
            legible = False
        if added := sorted(family for family in families if family and family not in text.get_fontfamily()):
            text.set_fontfamily([*text.get_fontfamily(), *added])
    if not legible:
        warnings.warn(_ILLEGIBLE, HazdurWarning, stacklevel=1)


@cache
def _family_with(letter: str) -> str | None:
    for path, font in _installed().items():
        if font.get_char_index(ord(letter)):
            _register(path)
            return font.family_name
    return None


@cache
def _register(path: str) -> None:
    """matplotlib's list of fonts dates from its first run, and so lacks one installed after our warning."""
    font_manager.fontManager.addfont(path)


@cache
def _installed() -> dict[str, FT2Font]:
    """The system's outline fonts, upright sans-serif ones first."""
    fonts = {}
    for path in sorted(font_manager.findSystemFonts(), key=lambda path: ("Sans" not in path, len(path), path)):
        try:
            font = FT2Font(path)
        except (OSError, RuntimeError):
            continue
        if font.scalable and font.style_name in ("Regular", "Book", "Normal", "Roman", "Medium"):
            fonts[path] = font
    return fonts
