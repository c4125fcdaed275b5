"""hazdur risk."""

from typing import Any

from hazdur.cli.job_command import OutputFlags, job_command
from hazdur.cli.output import Format, print_table, say_caveats
from hazdur.risk.request import RiskRequest


@job_command(RiskRequest)
def command(asked: dict[str, Any], flags: OutputFlags) -> None:
    """Give or map what duration does to a structure's rate of collapse, and the strength that makes up for it.

    Example: hazdur risk job.ini --given "SA(1.71)" --ida ida.csv --reference-duration 5 -o risk
    """
    from hazdur import jobs
    from hazdur.cli import answers
    from hazdur.output.sites import Sites
    from hazdur.risk.tables import site_table

    with flags.running("risk", asked["path"]) as write:
        result = jobs.risk(**asked)
        write(result)
        say_caveats([result.attrs])
    answers.print_result(result, flags.format, stored=False)  # its own tables already summarise many sites
    if not flags.output and flags.format is Format.table and not Sites.of(result).are_few:
        print_table(site_table(result), flags.format, heading="At each site:")
