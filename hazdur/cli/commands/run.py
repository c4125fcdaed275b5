"""hazdur run."""

from typing import Any

from hazdur.base.errors import HazdurError
from hazdur.cli.job_command import OutputFlags, job_command
from hazdur.cli.output import say, say_caveats
from hazdur.hazard.request import HazardRequest


@job_command(HazardRequest)
def command(asked: dict[str, Any], flags: OutputFlags) -> None:
    """Run an OpenQuake job, and write NetCDF, CSV tables, GIS layers, figures and a page to explore them.

    It needs a folder (-o), unless you ask for one --site.

    Example: hazdur example southern-california job && hazdur run job/job.ini -o maps
    """
    from hazdur import jobs
    from hazdur.cli import answers

    job, stored = asked["path"], bool(flags.output)
    if not stored and "site" not in asked:
        raise HazdurError("give a folder for the results with -o (--output), or ask for one site with --site")
    with flags.running("run", job) as write:
        results = jobs.run(**asked)
        if stored:
            say("writing the results")
        write(results)
        say_caveats(result.attrs for result in results.values())
    if "hazard" in results or results["fields"].attrs["calculation_mode"].startswith("scenario"):
        answers.print_result(results["hazard" if "hazard" in results else "fields"], flags.format, stored=stored)
    elif not stored:
        raise HazdurError(f"{job}: gives only the draws of its events, which are not printed; give a folder with -o")
