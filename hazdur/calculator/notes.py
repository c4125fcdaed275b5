"""The warnings of a run, kept for its result as well as shown."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hazdur.base.errors import HazdurWarning

_WEIGHTS_DROPPED = "IMT-dependent weights"  # how a message starts that engine 3.26 logs as a mere warning


@contextmanager
def kept_warnings() -> Iterator[list[str]]:
    """Yield a list that gains the text of each HazdurWarning, as one line. The caller's filters decide what is shown.

    It also gains what the engine logs as an error, which is how the engine says that it has set a request aside.
    """
    texts: list[str] = []
    filters, show = list(warnings.filters), warnings.showwarning

    def keep(message: Any, category: type[Warning], filename: str, lineno: int, *_: Any) -> None:
        if issubclass(category, HazdurWarning) and not _added(texts, str(message)):
            return
        with warnings.catch_warnings():
            warnings.filters[:] = filters  # type: ignore[index]
            warnings.showwarning = show
            warnings.warn_explicit(message, category, filename, lineno)

    def keep_logged(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR or str(record.msg).startswith(_WEIGHTS_DROPPED):
            _added(texts, f"engine: {record.getMessage()}")
        return True

    with warnings.catch_warnings():
        warnings.simplefilter("always", HazdurWarning)
        warnings.showwarning = keep  # type: ignore[assignment]
        logging.getLogger().addFilter(keep_logged)
        try:
            yield texts
        finally:
            logging.getLogger().removeFilter(keep_logged)


def _added(lines: list[str], text: str) -> bool:
    """Add a text as one line, and say whether it was new."""
    line = " ".join(text.split())
    if line in lines:
        return False
    lines.append(line)
    return True
