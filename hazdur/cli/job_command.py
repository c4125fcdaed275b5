"""What the commands that run a job share: the folder of results, the figures, the format and the engine's log."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from hazdur.base.text import read_bytes
from hazdur.calculator.request import JobRequest
from hazdur.cli.engine import engine_loaded
from hazdur.cli.options import Command, asks
from hazdur.cli.output import Format, FormatOption, OverwriteOption, VerboseOption


@dataclass(frozen=True, kw_only=True)
class OutputFlags:
    """The flags that say what to write and to print."""

    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A folder for the results: NetCDF, tables and figures.")
    ] = None
    figures: Annotated[bool, typer.Option(help="Draw the figures and report.html.")] = True
    tables: Annotated[bool, typer.Option(help="Write the CSV tables and GIS layers beside the NetCDF file.")] = True
    overwrite: OverwriteOption = False
    format: FormatOption = Format.table
    verbose: VerboseOption = False

    @contextmanager
    def running(self, command: str, job: Path) -> Iterator[Callable[[Any], None]]:
        """A block with the engine loaded. It yields a function that writes a result, if there is a folder for it.

        A wrong path or a full folder is refused without waiting for the engine.
        """
        from hazdur.cli.answers import say_written
        from hazdur.results.folders import result_folder

        if not job.is_dir():
            read_bytes(job)
        pending = result_folder(self.output, command, overwrite=self.overwrite) if self.output else nullcontext()
        with pending as folder, engine_loaded(self.verbose):
            if folder:
                yield functools.partial(folder.write, figures=self.figures, tables=self.tables)
            else:
                yield lambda result: None
        if folder:
            say_written(folder.target, folder.names)


def job_command(request: type[JobRequest]) -> Callable[[Command], Command]:
    """Like `asks`, and the command's second parameter gets the `OutputFlags`. Any others are flags of its own."""
    shared = inspect.signature(OutputFlags).parameters

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_flags(asked: dict[str, Any], **typed: Any) -> None:
            flags = OutputFlags(**{name: typed.pop(name) for name in shared})
            command(asked, flags, **typed)

        first, _, *others = inspect.signature(command).parameters.values()
        with_flags.__signature__ = inspect.Signature([first, *others, *shared.values()])  # type: ignore[attr-defined]
        return asks(request)(with_flags)

    return decorate
