"""`hazdur import-nshm`."""

import shlex
from typing import Any

from hazdur import usgs
from hazdur.cli.options import asks
from hazdur.cli.output import remark, say_last
from hazdur.usgs.request import ImportRequest


@asks(ImportRequest)
def command(asked: dict[str, Any]) -> None:
    """Convert a USGS hazard model (nshmp-haz XML, 2008 to 2018) for the engine.

    Writes the sources, their ground-motion logic tree, and DIR/job.ini, which runs as it is. A job.ini of your own
    is never replaced. Whatever is not converted is named here and in DIR/import_report.txt. The USGS's JSON models
    (2023) are not read.

    Example: hazdur import-nshm "nshm-cous-2018/Western US" -o seattle --bbox -127,43,-118,51
    """
    report = usgs.import_nshm(**asked)
    for note in report.notes:
        remark(f"note: {note}")
    ruptures = f", and {report.system_ruptures:,} ruptures of fault systems" if report.system_ruptures else ""
    say_last(f"wrote {report.entry_file}: {report.faults:,} faults and {report.grid_nodes:,} grid nodes{ruptures}")
    if report.job_file:
        say_last(
            f"next: put your sites in {report.job_file}, then hazdur run {shlex.quote(str(report.job_file))} -o results"
        )
