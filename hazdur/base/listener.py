"""Where a workflow's remarks go: to Python's warnings and log, or from a command to the terminal."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

from hazdur.base.errors import HazdurWarning

log = logging.getLogger("hazdur")
# A command shows a logged line as a note after its answer, unless the line has one of these as its `extra`.
PROGRESS = {"progress": True}  # it is shown at once
MINOR = {"minor": True}  # it asks nothing of the user, and is kept for --verbose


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


_KIND: ContextVar[type[Listener]] = ContextVar("listener", default=Listener)


@contextmanager
def heard_by(kind: type[Listener]) -> Iterator[None]:
    """A block in which the public functions speak to that kind of listener."""
    token = _KIND.set(kind)
    try:
        yield
    finally:
        _KIND.reset(token)


def new_listener() -> Listener:
    """The listener for one call of a public function: the terminal's if a command made the call."""
    return _KIND.get()()
