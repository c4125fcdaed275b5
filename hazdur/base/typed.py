"""Values as they are typed after a flag. Each function takes the flag, for its errors, and the text."""

import re
from collections.abc import Callable, Iterable

from hazdur.base.errors import HazdurError, located
from hazdur.base.text import to_number


def typed_numbers(
    option: str, texts: Iterable[str] | str | None, parse: Callable[[str], float] = to_number
) -> list[float]:
    """The values of an option that may be repeated, or list several with spaces or commas between."""
    values = []
    for text in [texts] if isinstance(texts, str) else texts or ():
        if "." not in text and re.search(r"(?<!\d)0,\d|,0\d", text):  # with a point, commas can only separate
            raise HazdurError(f"{option}: {text!r} looks like a decimal comma; write decimals with a point")
        if grouped := re.search(r"(?<![\d.])([1-9]),(\d{3})(?![\d.])", text):
            first, second = grouped.groups()
            raise HazdurError(
                f'{option}: {grouped[0]!r} could be one number or two; write {first}{second} or "{first} {second}"'
            )
        with located(option):
            values += [parse(word) for word in text.replace(",", " ").split()]
    return values


def typed_decimals(option: str, texts: Iterable[str] | str) -> list[float]:
    """Numbers in which only a point is a decimal mark."""
    return typed_numbers(option, texts, lambda word: to_number(word, "."))


def typed_words(_: str, texts: Iterable[str]) -> list[str]:
    """Names with commas between. A comma inside brackets is part of its name.

    >>> typed_words("--given", ["PGA, SA(1,0)", "PGV"])
    ['PGA', 'SA(1,0)', 'PGV']
    """
    return [word.strip() for text in texts for word in re.split(r",(?![^(]*\))", text) if word.strip()]
