"""The tectonic regions of a job."""

from openquake.commonlib import readinput

from hazdur.base.text import PathLike
from hazdur.jobs.reading.job import Job
from hazdur.models.model import Setting
from hazdur.plugin.vetting import possible_settings


def region_settings(path: PathLike) -> dict[str, Setting | None]:
    """The setting of each region of a job's GSIM logic tree; None where neither its name nor its GSIMs tell."""
    with Job(path) as job, job.errors():
        gsims_by_region = readinput.get_gsim_lt(job.oq).values
        has_sources = {"source_model", "source_model_logic_tree"} & job.oq.inputs.keys()
        if "*" in gsims_by_region and has_sources:  # one GSIM serves every region, so only the sources name them
            gsims_by_region = {group.trt: gsims_by_region["*"] for group in job.sources.src_groups}
    possible = {region: possible_settings(region, gsims) for region, gsims in gsims_by_region.items()}
    return {region: settings.pop() if len(settings) == 1 else None for region, settings in possible.items()}
