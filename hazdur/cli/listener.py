"""A workflow's remarks, on stderr."""

from collections.abc import Sequence
from contextlib import AbstractContextManager

from hazdur.base.listener import Listener
from hazdur.cli.engine import engine_loaded
from hazdur.cli.output import remark, say


class Terminal(Listener):
    """Says what is being worked on at once, and the rest after the answer."""

    def heading(self, text: str) -> None:
        say(text)

    def note(self, text: str) -> None:
        remark(f"note: {text}")

    def warning(self, text: str) -> None:
        remark(f"warning: {text}")

    def failures(self, texts: Sequence[str]) -> None:
        for text in texts:
            remark(f"error: {text}")

    def engine(self) -> AbstractContextManager[None]:
        return engine_loaded()
