"""A workflow's remarks, on stderr."""

from collections.abc import Sequence
from contextlib import AbstractContextManager

from hazdur.base.listener import Listener
from hazdur.cli.engine import engine_loaded
from hazdur.cli.output import say


class Terminal(Listener):
    """Says each remark as it comes."""

    def heading(self, text: str) -> None:
        say(text)

    def note(self, text: str) -> None:
        say(f"note: {text}")

    def warning(self, text: str) -> None:
        say(f"warning: {text}")

    def failures(self, texts: Sequence[str]) -> None:
        for text in texts:
            say(f"error: {text}")

    def engine(self) -> AbstractContextManager[None]:
        return engine_loaded()
