"""hazdur tree."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from hazdur.cli.engine import engine_loaded
from hazdur.cli.output import OverwriteOption, say_last


def command(
    output: Annotated[Path, typer.Option("--output", "-o", help="The file to write.")] = Path("duration_tree.xml"),
    duration: Annotated[
        str, typer.Option(help="The duration that the tree is for: a D5-X, D20-80, DBRACKET or DUR.")
    ] = "D5-75",
    job: Annotated[Path | None, typer.Option(help="A job.ini, whose regions then name the branch sets.")] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Write out the standard logic tree of duration models, to edit for --duration-tree or to run under oq.

    The tree is this project's proposal, and no expert panel's.

    Example: hazdur tree -o mine.xml
    """
    from hazdur.models_by_name import write_standard_tree

    with engine_loaded() if job else nullcontext():
        write_standard_tree(output, duration, job=job, overwrite=overwrite)
    say_last(
        f"wrote {output}; it is this project's proposal, and no expert panel's. Edit it, and give it as --duration-tree"
    )
