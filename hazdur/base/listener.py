"""Where a workflow's remarks go: to Python's warnings and log, or from a command to the terminal."""

import logging
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext

from hazdur.base.errors import HazdurWarning

log = logging.getLogger("hazdur")


class Listener:
    """Python's way of hearing a workflow. The command line has a subclass that prints."""

    def __init__(self) -> None:
        self.notes: list[str] = []

    def heading(self, text: str) -> None:
        """What is being worked on."""
        log.info(text)

    def note(self, text: str) -> None:
        """A choice that was made for the user, or something that was left out with good reason."""
        self.notes.append(text)
        log.info(text)

    def warning(self, text: str) -> None:
        """A doubt about the result."""
        warnings.warn(text, HazdurWarning, stacklevel=3)

    def failures(self, texts: Sequence[str]) -> None:
        """Rows or files that could not be used, while the work goes on with the others."""
        for text in texts:
            warnings.warn(f"left out: {text}", HazdurWarning, stacklevel=3)

    def engine(self) -> AbstractContextManager[None]:
        """Entered around whatever imports the OpenQuake engine."""
        return nullcontext()
