"""hazdur conditional."""

from typing import Any

from hazdur.base.errors import HazdurError
from hazdur.cli.job_command import OutputFlags, job_command
from hazdur.cli.output import say_caveats
from hazdur.design.request import DesignRequest


@job_command(DesignRequest)
def command(asked: dict[str, Any], flags: OutputFlags) -> None:
    """Give or map the duration that goes with a design amplitude, from your amplitude job as it is.

    Example: hazdur conditional job.ini --given "SA(1.0)" --return-period 2475 --duration D5-75 -o design
    """
    from hazdur import jobs
    from hazdur.cli import answers

    levels, amplitudes = asked.get("level"), asked["given"]
    if levels is not None and len(levels) != len(amplitudes):
        raise HazdurError(
            f"--level has {len(levels)} values and --given has {len(amplitudes)}; "
            "give one level for each amplitude, and write decimals with a point"
        )
    if (asked["draws"] or asked["joint"]) and not flags.output:
        raise HazdurError("--draws and --joint write files; give a folder with -o")
    with flags.running("conditional", asked["path"]) as write:
        result = jobs.conditional(**asked)
        write(result)
        say_caveats([result.attrs])
    answers.print_result(result, flags.format, stored=bool(flags.output))
