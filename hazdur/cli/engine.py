"""Loading the engine for a command, and what the user sees of its log."""

import logging
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from hazdur.base.errors import HazdurError
from hazdur.base.text import to_number
from hazdur.cli.output import say

JobArgument = Annotated[Path, typer.Argument(help="An OpenQuake job.ini, or the folder that holds it.")]
VerboseOption = Annotated[bool, typer.Option("--verbose", help="Show the engine's whole log.")]
SiteOption = Annotated[
    str | None, typer.Option(help="LON,LAT, as in --site=-118.25,34.05; by default the job's sites.")
]
_USUAL_IMPORT = 10.0  # s of processor time, so that a busy machine is not mistaken for compiling
_PROGRESS = re.compile(r"^(\w+) +(\d+)% \[")
# The engine logs its routine at the level of warnings.
_ROUTINE = re.compile(
    r"Sent \d|Global RateMap|Using |Stored |Requiring |There (is|are) .*(zero-curves|slow task)|Producing|Building"
)


class _Handler(logging.Handler):
    def __init__(self, verbose: bool) -> None:
        super().__init__()
        self.verbose = verbose
        self.shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = self.format(record)
        if self.verbose:
            typer.echo(message, err=True)
            return
        if progress := _PROGRESS.match(message):
            if progress[1] == "read_source_model":
                return
            message = f"{progress[1]}: {int(progress[2]) // 10 * 10}%"
        elif record.name != "hazdur":
            if record.levelno < logging.WARNING or _ROUTINE.match(message):
                return
            message = f"engine: {message}"
        if message not in self.shown:
            self.shown.add(message)
            say(message)


def location(text: str | None) -> tuple[float, float] | None:
    """The value of --site."""
    if text is None:
        return None
    values = [to_number(word, ".") for word in text.replace(",", " ").split()]
    if len(values) != 2 or abs(values[0]) > 180 or abs(values[1]) > 90:
        raise HazdurError(
            f"--site: {text!r} is not a longitude and then a latitude; write it like --site=-118.25,34.05"
        )
    return values[0], values[1]


def _explain_if_slow(imported: threading.Event, start: float) -> None:
    while not imported.wait(0.5):
        if time.process_time() - start > _USUAL_IMPORT:
            say("The OpenQuake engine is compiling itself. This first import takes about two minutes, only once.")
            return


@contextmanager
def engine_loaded(verbose: bool = False) -> Iterator[None]:
    """Import the engine, explaining a slow first import, and show its progress on stderr."""
    root, ours, handler = logging.getLogger(), logging.getLogger("hazdur"), _Handler(verbose)
    level = root.level
    root.addHandler(handler)
    root.setLevel(logging.INFO)
    ours.setLevel(logging.DEBUG if verbose else logging.INFO)
    imported = threading.Event()
    threading.Thread(target=_explain_if_slow, args=(imported, time.process_time()), daemon=True).start()
    try:
        import_module("hazdur.plugin")
        imported.set()
        yield
    finally:
        imported.set()
        root.removeHandler(handler)
        root.setLevel(level)
