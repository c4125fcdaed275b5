"""hazdur disagg."""

from pathlib import Path
from typing import Annotated

import typer

from hazdur.base.errors import HazdurError
from hazdur.calculator.request import typed_location
from hazdur.cli import engine_options as shared
from hazdur.cli.engine import job_started
from hazdur.cli.output import Format, FormatOption, OverwriteOption


def command(
    job: shared.JobArgument,
    site: shared.SiteOption = None,
    vs30: shared.Vs30Option = None,
    z1pt0: shared.Z1pt0Option = None,
    z2pt5: shared.Z2pt5Option = None,
    return_period: Annotated[
        float | None, typer.Option(help="The return period in years. The default is that of the job's first poe.")
    ] = None,
    level: Annotated[
        float | None,
        typer.Option(
            "--level",
            "--duration",
            help="Disaggregate this level in place of a return period: in s, or g for an amplitude.",
        ),
    ] = None,
    frequency: Annotated[
        float | None, typer.Option(help="The channel in Hz. The default is the job's nearest to 1.1 Hz.")
    ] = None,
    imt: Annotated[str | None, typer.Option(help="Another measure, such as DBRACKET or D5-75.")] = None,
    distance: Annotated[str, typer.Option(help="The distance to bin on: rupture or hypocentral.")] = "rupture",
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A folder for NetCDF, CSV and figures.")] = None,
    cache: shared.CacheOption = True,
    figures: shared.FiguresOption = True,
    overwrite: OverwriteOption = False,
    format: FormatOption = Format.table,
    verbose: shared.VerboseOption = False,
) -> None:
    """Show what drives a map value: magnitude, distance, intensity, residual, source and region.

    Example: hazdur disagg job/job.ini --site=-118.25,34.05 --return-period 475 --frequency 1.1 -o drivers
    """
    from hazdur import jobs
    from hazdur.cli import answers

    if frequency is not None and imt:
        raise HazdurError("give --frequency or --imt, not both")
    settings = shared.stated(
        site=site and typed_location("--site", site),
        vs30=vs30,
        z1pt0=z1pt0,
        z2pt5=z2pt5,
        imt=imt if frequency is None else f"DUR({frequency})",
        return_period=return_period,
        level=level,
        distance=distance,
    )
    with job_started(job, "disagg", output, overwrite=overwrite, verbose=verbose) as folder:
        result = jobs.disaggregate(job, cache=cache, **settings)
        if folder:
            folder.write(result, figures=figures)
    if folder:
        answers.say_written(folder.target, folder.names)
    answers.print_disaggregation(result, format, stored=bool(folder))
