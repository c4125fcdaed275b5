"""`hazdur site-model`."""

from pathlib import Path
from typing import Annotated

import typer

from hazdur.cli.commands.import_nshm import box_edges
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
    from hazdur.cli.listener import Terminal
    from hazdur.site_model.compute import make_site_model

    notes = make_site_model(
        output,
        {"vs30": vs30, "z1pt0": z1pt0, "z2pt5": z2pt5},
        Terminal(),
        job=job,
        bbox=None if bbox is None else box_edges(bbox),
        spacing=spacing,
        default_vs30=default_vs30,
        overwrite=overwrite,
    )
    for note in notes:
        say(note)
