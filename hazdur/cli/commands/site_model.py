"""`hazdur site-model`."""

from pathlib import Path
from typing import Annotated

import typer

from hazdur.base.atomic import refuse_existing
from hazdur.base.errors import HazdurError
from hazdur.cli.commands.import_nshm import box_edges
from hazdur.cli.engine import engine_loaded
from hazdur.cli.output import OverwriteOption, say

Files = list[Path] | None


def command(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The CSV file to write.")],
    job: Annotated[Path | None, typer.Argument(help="A job.ini whose sites or region to take.")] = None,
    bbox: Annotated[
        str | None, typer.Option(metavar="WEST,SOUTH,EAST,NORTH", help="In place of a job, a box to fill with sites.")
    ] = None,
    spacing: Annotated[
        float | None, typer.Option(metavar="KM", help="The distance between the sites in the box.")
    ] = None,
    vs30: Annotated[Files, typer.Option("--vs30", metavar="GRID", help="A grid of Vs30, in m/s.")] = None,
    z1pt0: Annotated[
        Files, typer.Option("--z1pt0", metavar="GRID", help="A grid of the depth to 1 km/s, in m.")
    ] = None,
    z2pt5: Annotated[
        Files, typer.Option("--z2pt5", metavar="GRID", help="A grid of the depth to 2.5 km/s, in km.")
    ] = None,
    default_vs30: Annotated[
        float | None,
        typer.Option(metavar="M/S", help="Give this Vs30 to land that no grid covers, which is otherwise dropped."),
    ] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Make a site model from grids of Vs30 and basin depths, and drop the sites at sea.

    A grid is a table with the columns lon, lat and vs30, z1pt0 or z2pt5, a NetCDF file or a GeoTIFF. Repeat an option
    to give several: a site takes the first that covers it. The job's own site names and columns are kept. Off the
    grids, basin depths are that table's, or else the means for the site's Vs30.

    Example: hazdur site-model job.ini --vs30 vs30.csv --z1pt0 basin.csv --z2pt5 basin.csv -o sites.csv
    """
    if (job is None) == (bbox is None) or (bbox is None) != (spacing is None):
        raise HazdurError("give either a job, or --bbox with --spacing")
    if output.suffix.lower() != ".csv":
        raise HazdurError(f"{output}: a site model is a CSV file; end its name with .csv")
    grids = {"vs30": vs30 or [], "z1pt0": z1pt0 or [], "z2pt5": z2pt5 or []}
    if any(output.resolve() == file.resolve() for files in grids.values() for file in files):
        raise HazdurError(f"{output}: is one of the grids; choose another output")
    refuse_existing(output, overwrite)
    with engine_loaded():
        from hazdur.jobs.job_sites import next_step, sites_of_job
        from hazdur.jobs.site_sampling import sites_in_box, write_site_model

        if job:
            sites, advice = sites_of_job(job, output)
        else:
            sites, advice = sites_in_box(box_edges(bbox or ""), spacing or 0), next_step(output.name)
        notes = write_site_model(sites, grids, output, default_vs30=default_vs30, overwrite=overwrite)
    for note in notes:
        say(note)
    say(advice)
