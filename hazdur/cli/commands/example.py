"""hazdur example."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from hazdur.cli.layout import wrapped
from hazdur.cli.output import OverwriteOption, say_last, say_next
from hazdur.examples import IDA_TABLE, files_named, list_examples, write_example


def command(
    name: Annotated[str | None, typer.Argument(help="The example. Leave it out to list them.")] = None,
    folder: Annotated[Path | None, typer.Argument(help="Where to put it; by default a folder of its name.")] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Copy a small job, as job.ini with the files that it needs.

    Example: hazdur example southern-california job
    """
    if name is None:
        for known, description in list_examples().items():
            line = f"{known:28}{description}"
            print(wrapped(line, indent=" " * 28) if sys.stdout.isatty() else line)  # a program reads one a line
        return
    written = write_example(name, folder, overwrite=overwrite)
    if written.suffix == ".ini":
        say_last(f"wrote {written.parent}")
        for step in _next_steps(written):
            say_next(step)
    else:
        from hazdur.suites.made_up import LABEL

        say_last(f"wrote {written}. {LABEL}")


def _next_steps(job_file: Path) -> list[str]:
    """The commands that run an example."""
    text, job = job_file.read_text(encoding="utf-8"), shlex.quote(str(job_file))
    steps = [f"hazdur run {job} -o results"]
    if '"SA(1.0)"' in text:
        steps = [f'hazdur conditional {job} --given "SA(1.0)" --return-period 2475 --duration D5-75 -o results']
    if IDA_TABLE in text:
        table = shlex.quote(str(job_file.parent / IDA_TABLE))
        steps = [f'hazdur risk {job} --given "SA(1.71)" --ida {table} --reference-duration 5 -o results']
    if not all((job_file.parent / file).is_file() for file in files_named(text)):
        steps.insert(0, f"hazdur import-nshm USGS_MODEL -o {shlex.quote(str(job_file.parent / 'sources'))}")
    return steps
