"""`hazdur site-model`: a site model from grids of Vs30 and basin depths."""

from contextlib import nullcontext
from pathlib import Path

from hazdur.base import inputs
from hazdur.base.atomic import add_to_record, earlier_files, refuse_existing
from hazdur.base.box import Box
from hazdur.base.listener import new_listener
from hazdur.base.options import takes
from hazdur.base.process import state_kept
from hazdur.site_model.request import QUANTITIES, SiteModelRequest

_KIND = "site-model"


@takes(SiteModelRequest)
def write_site_model(request: SiteModelRequest) -> list[str]:
    """Make the engine's site model from grids, and drop the sites at sea, as `hazdur site-model` does.

    A grid is a table with the columns lon, lat and its quantity, a NetCDF file or a GeoTIFF. Of several, a site takes
    the first that covers it. Off the grids, basin depths are those of the job's table, or else the means for its Vs30.

    Returns:
        Sentences on where the values came from. The last says what to change in the job.
    """
    output = Path(request.path)
    inputs.note(*(file for name in QUANTITIES for file in request.grids(name)))
    refuse_existing(output, request.overwrite)
    with new_listener().engine(), state_kept():
        from hazdur.calculator.job.site_table import names_file
        from hazdur.site_model.result import write_table
        from hazdur.site_model.sites import next_step, sites_in_box, sites_of_job

        outputs = [output, names_file(output)]
        if request.job is not None:
            # The job may by now name an earlier output as its table, and that is ours to renew while it is unedited.
            is_ours = {file.name for file in outputs if file.exists()} <= earlier_files(output.parent, _KIND)
            with inputs.unnoted() if is_ours else nullcontext():
                sites, advice = sites_of_job(request.job, output)
        else:
            assert request.bbox and request.spacing
            sites, advice = sites_in_box(Box(*request.bbox), request.spacing), next_step(output.name)
        notes = write_table(sites, request)
    add_to_record(output.parent, _KIND, [file.name for file in outputs])
    return [*notes, advice]
