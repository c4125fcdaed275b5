"""`hazdur site-model`."""

from typing import Any

from hazdur.cli.options import asks
from hazdur.cli.output import say_last
from hazdur.site_model.request import SiteModelRequest


@asks(SiteModelRequest)
def command(asked: dict[str, Any]) -> None:
    """Make a site model from grids of Vs30 and basin depths, and drop the sites at sea.

    A grid is a table with the columns lon, lat and vs30, z1pt0 or z2pt5, a NetCDF file or a GeoTIFF. Repeat an option
    to give several: a site takes the first that covers it. The job's own site names and columns are kept. Off the
    grids, basin depths are that table's, or else the means for the site's Vs30.

    Example: hazdur site-model job.ini --vs30 vs30.csv --z1pt0 basin.csv --z2pt5 basin.csv -o sites.csv
    """
    from hazdur.site_model.compute import write_site_model

    for note in write_site_model(**asked):
        say_last(note)
