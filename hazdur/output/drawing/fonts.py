"""Users' text in any script: another installed font where matplotlib's own lacks a letter, or else one warning."""

import unicodedata
import warnings
from collections.abc import Iterable
from functools import cache

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from hazdur.base.errors import HazdurWarning

_ILLEGIBLE = (
    "some text cannot be drawn in the figures; the tables and report.html have it whole. Install a font for its "
    "script, such as Noto, and matplotlib 3.11 or later for text that runs from right to left"
)


def make_legible(texts: Iterable[Text]) -> None:
    """Give each text the fonts that it needs."""
    legible = True
    for text in texts:
        letters = {letter for letter in text.get_text() if not letter.isascii()}
        if not letters:
            continue
        own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
        families = {_family_with(letter) for letter in sorted(letters) if not own.get_char_index(ord(letter))}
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
