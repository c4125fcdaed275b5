"""hazdur disagg."""

from typing import Annotated, Any

import typer

from hazdur.base.errors import HazdurError
from hazdur.cli.help import ASKED
from hazdur.cli.job_command import OutputFlags, job_command
from hazdur.disaggregation.request import DisaggregationRequest


@job_command(DisaggregationRequest)
def command(
    asked: dict[str, Any],
    flags: OutputFlags,
    frequency: Annotated[
        float | None, typer.Option(help="The channel in Hz; short for --imt DUR(f).", rich_help_panel=ASKED)
    ] = None,
) -> None:
    """Show what drives a map value: magnitude, distance, intensity, residual, source and region.

    Example: hazdur disagg job/job.ini --site=-118.25,34.05 --return-period 475 --frequency 1.1 -o drivers
    """
    from hazdur import jobs
    from hazdur.cli import answers

    if frequency is not None:
        if asked.get("imt"):
            raise HazdurError("give --frequency or --imt, not both")
        asked["imt"] = f"DUR({frequency})"
    with flags.running("disagg", asked["path"]) as write:
        result = jobs.disaggregate(**asked)
        write(result)
    answers.print_result(result, flags.format, stored=bool(flags.output))
