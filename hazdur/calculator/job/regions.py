"""The tectonic regions of a job."""

import re
import warnings
from collections.abc import Iterable

from openquake.commonlib import readinput
from openquake.hazardlib.const import TRT

from hazdur.base.engine_types import Gsim
from hazdur.base.errors import HazdurWarning
from hazdur.base.text import PathLike
from hazdur.calculator.job.job import Job
from hazdur.models.model import Setting
from hazdur.plugin.vetting import possible_settings

_UNFITTED_WORDS = re.compile(r"(?<!non.)(?<!non)(?:v[ou]lc|induced|geothermal)", re.IGNORECASE)
_UNFITTED_TYPES = (TRT.VOLCANIC, TRT.INDUCED, TRT.GEOTHERMAL)


def borrowing_warning(region: str, amplitude_gsims: Iterable[Gsim] = ()) -> str | None:
    """What to say of any duration model in a region, if its name or a GSIM tells of volcanic or induced earthquakes."""
    declared = [gsim.DEFINED_FOR_TECTONIC_REGION_TYPE for gsim in amplitude_gsims]
    if not (_UNFITTED_WORDS.search(region) or any(kind in _UNFITTED_TYPES for kind in declared)):
        return None
    return (
        f"no duration model is fitted to volcanic or induced earthquakes, so the region {region!r} borrows from "
        "tectonic ones, which is untested"
    )


def region_settings(path: PathLike) -> dict[str, Setting | None]:
    """The setting of each region of a job's GSIM logic tree; None where neither its name nor its GSIMs tell."""
    with Job(path) as job, job.errors():
        gsims_by_region = readinput.get_gsim_lt(job.oq).values
        has_sources = {"source_model", "source_model_logic_tree"} & job.oq.inputs.keys()
        if "*" in gsims_by_region and has_sources:  # one GSIM serves every region, so only the sources name them
            gsims_by_region = {group.trt: gsims_by_region["*"] for group in job.sources.src_groups}
    possible = {region: possible_settings(region, gsims) for region, gsims in gsims_by_region.items()}
    for region, gsims in gsims_by_region.items():
        if len(possible[region]) == 1 and (text := borrowing_warning(region, gsims)):
            warnings.warn(text, HazdurWarning, stacklevel=3)
    return {region: settings.pop() if len(settings) == 1 else None for region, settings in possible.items()}
