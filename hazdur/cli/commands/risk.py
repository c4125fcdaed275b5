"""hazdur risk."""

from typing import Any

from hazdur.cli.job_command import OutputFlags, job_command
from hazdur.cli.output import Format, say_caveats, show
from hazdur.risk.request import RiskRequest


@job_command(RiskRequest)
def command(asked: dict[str, Any], flags: OutputFlags) -> None:
    """Give or map what duration does to a structure's rate of collapse, and the strength that makes up for it.

    Example: hazdur risk job.ini --given "SA(1.71)" --ida ida.csv --reference-duration 5 -o risk
    """
    from hazdur import jobs
    from hazdur.cli import answers
    from hazdur.output.sites import Sites
    from hazdur.risk import words

    with flags.running("risk", asked["path"]) as write:
        result = jobs.risk(**asked)
        write(result)
        say_caveats([result.attrs])
    if flags.output and flags.format is Format.table and not Sites.of(result).are_few:  # only ranges follow
        show(" ".join([*words.answers(result), *words.structure(result)]))
    answers.print_result(result, flags.format, stored=bool(flags.output))
