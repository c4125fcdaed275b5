"""Loading the engine for a command, and what the user sees of its log."""

import gc
import logging
import re
import textwrap
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

import typer

from hazdur.base import process
from hazdur.base import process as threads
from hazdur.base.process import collector_paused
from hazdur.cli.layout import wrapped
from hazdur.cli.output import is_new, printable, remark, say

_USUAL_IMPORT = 20.0  # s of processor time, so that a busy machine is not mistaken for compiling
_LONGEST = 400  # characters; the engine puts whole tables in some warnings
_PROGRESS = re.compile(r"^(\w+) +(\d+)% \[")
# The engine logs its routine at the level of warnings.
_ROUTINE = re.compile(
    r"Sent \d|Global RateMap|Using |Stored |Requiring |There (is|are) .*(zero-curves|slow task)|Producing|Building"
    r"|This is a calculation with"
)


class _Handler(logging.Handler):
    def __init__(self, verbose: bool) -> None:
        super().__init__()
        self.verbose = verbose

    def emit(self, record: logging.LogRecord) -> None:
        message = self.format(record)
        if self.verbose:
            typer.echo("\n".join(wrapped(printable(line)) for line in message.splitlines()), err=True)
        elif progress := _PROGRESS.match(message):
            line = f"{progress[1]}: {int(progress[2]) // 10 * 10}%"
            if progress[1] != "read_source_model" and is_new(line):
                say(line)
        elif hasattr(record, "progress"):
            if is_new(message):
                say(message)
        elif record.name == "hazdur":
            remark(f"note: {message}", gist=message, minor=hasattr(record, "minor"))
        # "hazdur.oq" tells users of plain `oq` what our own commands give as warnings.
        elif record.name != "hazdur.oq" and record.levelno >= logging.WARNING and not _ROUTINE.match(message):
            speaker = "warning" if record.getMessage().startswith("hazdur: ") else "engine"
            gist = record.getMessage().removeprefix("hazdur: ")
            remark(f"{speaker}: {textwrap.shorten(gist, _LONGEST)}", gist=gist)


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
        with collector_paused(), threads.thread_variables_kept():
            import_module("hazdur.plugin")
            if process.is_command():
                gc.freeze()  # the engine's objects stay to the end, so no collection need go through them
        imported.set()
        yield
    finally:
        imported.set()
        root.removeHandler(handler)
        root.setLevel(level)
