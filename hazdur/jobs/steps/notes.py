"""The warnings of a run, kept for its result as well as shown."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hazdur.base.errors import HazdurWarning


@contextmanager
def kept_warnings() -> Iterator[list[str]]:
    """Yield a list that gains the text of each HazdurWarning. The caller's filters still decide what is shown."""
    texts: list[str] = []
    filters, show = list(warnings.filters), warnings.showwarning

    def keep(message: Any, category: type[Warning], filename: str, lineno: int, *_: Any) -> None:
        if issubclass(category, HazdurWarning):
            if str(message) in texts:
                return
            texts.append(str(message))
        with warnings.catch_warnings():
            warnings.filters[:] = filters  # type: ignore[index]
            warnings.showwarning = show
            warnings.warn_explicit(message, category, filename, lineno)

    with warnings.catch_warnings():
        warnings.simplefilter("always", HazdurWarning)
        warnings.showwarning = keep  # type: ignore[assignment]
        yield texts
