"""The exception and warnings that hazdur raises."""

import difflib
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager


class HazdurError(ValueError):
    """Something the user can mend. The message is one line: the file, the field and the fix."""


class HazdurWarning(UserWarning):
    """A result was computed, but it comes with a caveat."""


class RangeWarning(HazdurWarning):
    """A model was used outside the range of its data."""


class MinorWarning(HazdurWarning):
    """A caveat that puts no number in doubt and asks nothing of the user. A command keeps it for `--verbose`."""


def fold(name: object) -> str:
    """Reduce a name to what survives retyping.

    >>> fold(" Sediment-Depth ")
    'sediment_depth'
    """
    return re.sub(r"[\s_-]+", "_", str(name).strip().casefold())


def nearest(name: object, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice that `name` most resembles, if any does."""
    folded = {fold(choice): choice for choice in choices}
    match = difflib.get_close_matches(fold(name), folded, n=1, cutoff=cutoff)
    return folded[match[0]] if match else None


def unknown(what: str, name: object, choices: Iterable[str]) -> HazdurError:
    """The error for a name that is not among `choices`, with the nearest one suggested."""
    options = list(choices)
    guess = nearest(name, options)
    hint = f" did you mean {guess!r}?" if guess else ""
    listing = f" Choose from {', '.join(options)}" if 0 < len(options) <= 20 else ""
    return HazdurError(f"unknown {what} {str(name)[:80]!r}{';' if hint else '.'}{hint}{listing}")


def choose(what: str, name: object, choices: Iterable[str]) -> str:
    """The choice that `name` spells, in any letter case.

    >>> choose("component", " Vertical", ["horizontal", "vertical"])
    'vertical'
    """
    options = list(choices)
    for option in options:
        if fold(option).replace("_", "") == fold(name).replace("_", ""):
            return option
    raise unknown(what, name, options)


def first_few(names: Sequence[str], most: int) -> str:
    """For a message: the first names, and a count of the rest.

    >>> first_few("abcde", 3), first_few("ab", 3)
    ('a, b, c and 2 more', 'a, b')
    """
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


@contextmanager
def located(place: object) -> Iterator[None]:
    """Start the message of any HazdurError in this block with its place, such as a file and row, or an option."""
    try:
        yield
    except HazdurError as error:
        raise HazdurError(f"{place}: {error}") from None
