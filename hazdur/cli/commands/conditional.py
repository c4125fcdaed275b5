"""hazdur conditional."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hazdur.base.errors import HazdurError
from hazdur.cli.engine import job_started
from hazdur.cli.engine_options import FiguresOption, VerboseOption
from hazdur.cli.options import asks
from hazdur.cli.output import Format, FormatOption, OverwriteOption, say_caveats
from hazdur.design.request import DesignRequest


@asks(DesignRequest)
def command(
    asked: dict[str, Any],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A folder for NetCDF, CSV, GIS layers and maps.")
    ] = None,
    figures: FiguresOption = True,
    overwrite: OverwriteOption = False,
    format: FormatOption = Format.table,
    verbose: VerboseOption = False,
) -> None:
    """Give or map the duration that goes with a design amplitude, from your amplitude job as it is.

    Example: hazdur conditional job.ini --given "SA(1.0)" --return-period 2475 --duration D5-75 -o design
    """
    from hazdur import jobs
    from hazdur.cli import answers

    if (asked["draws"] or asked["joint"]) and not output:
        raise HazdurError("--draws and --joint write files; give a folder with -o")
    with job_started(asked["path"], "conditional", output, overwrite=overwrite, verbose=verbose) as folder:
        result = jobs.conditional(**asked)
        if folder:
            folder.write(result, figures=figures)
    say_caveats([result.attrs])
    if folder:
        answers.say_written(folder.target, folder.names)
    answers.print_conditional(result, format, stored=bool(folder))
