"""`hazdur import-nshm`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from hazdur.base.errors import HazdurError
from hazdur.base.text import to_number
from hazdur.cli.output import OverwriteOption, say


def box_edges(text: str) -> list[float]:
    """The numbers in the value of --bbox."""
    try:
        return [to_number(edge) for edge in text.replace(",", " ").split()]
    except HazdurError as error:
        raise HazdurError(f"--bbox: {error}") from None


def command(
    source: Annotated[
        Path, typer.Argument(metavar="SRC", help="An nshmp-haz XML model's folder, zip or tar, or one file of it.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")],
    bbox: Annotated[
        str | None,
        typer.Option(
            metavar="WEST,SOUTH,EAST,NORTH",
            help="Keep the grid nodes in this box (degrees), and the whole of every fault that reaches into it. "
            "Leave a margin of your job's maximum_distance around your sites; a site outside is refused.",
        ),
    ] = None,
    overwrite: OverwriteOption = False,
    independent_clusters: Annotated[
        bool,
        typer.Option(
            "--independent-clusters",
            help="Make the earthquakes of a cluster independent, for event-based jobs or any investigation_time.",
        ),
    ] = False,
) -> None:
    """Convert a USGS hazard model (nshmp-haz XML, 2008 to 2018) for the engine.

    Writes the sources, their ground-motion logic tree, and DIR/job.ini, which runs as it is. A job.ini of your own
    is never replaced. Whatever is not converted is named here and in DIR/import_report.txt. The USGS's JSON models
    (2023) are not read.

    Example: hazdur import-nshm "nshm-cous-2018/Western US" -o seattle --bbox -127,43,-118,51
    """
    from hazdur.usgs import import_nshm

    edges = None if bbox is None else box_edges(bbox)
    report = import_nshm(source, output, bbox=edges, overwrite=overwrite, independent_clusters=independent_clusters)
    for note in report.notes:
        say(f"note: {note}")
    ruptures = f", and {report.system_ruptures:,} ruptures of fault systems" if report.system_ruptures else ""
    say(f"wrote {report.entry_file}: {report.faults:,} faults and {report.grid_nodes:,} grid nodes{ruptures}")
    if report.job_file:
        say(
            f"next: put your sites in {report.job_file}, then hazdur run {shlex.quote(str(report.job_file))} -o results"
        )
