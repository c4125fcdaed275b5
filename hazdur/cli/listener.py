"""A workflow's remarks, on stderr."""

from collections.abc import Sequence
from contextlib import AbstractContextManager

from hazdur.base.listener import Listener
from hazdur.cli.engine import engine_loaded
from hazdur.cli.output import remark


class Terminal(Listener):
    """Keeps each remark until the answer has been given."""

    def heading(self, text: str) -> None:
        remark(text, once=False)

    def note(self, text: str) -> None:
        remark(f"note: {text}", once=False)

    def warning(self, text: str) -> None:
        remark(f"warning: {text}", once=False)

    def failures(self, texts: Sequence[str]) -> None:
        for text in texts:
            remark(f"error: {text}", once=False)

    def engine(self) -> AbstractContextManager[None]:
        return engine_loaded()
