"""Whether any rupture of a tectonic region comes within `maximum_distance` of a site."""

import numpy as np

from hazdur.jobs import parallel
from hazdur.jobs.groups import SourceGroup
from hazdur.jobs.job import Job
from hazdur.jobs.rupture_sets import rupture_sets
from hazdur.plugin.shortcuts import quick_reading
from hazdur.ruptures.needs import Needs
from hazdur.ruptures.rupture_set import Sites

_FIRST_SOURCES = 20  # one of which is usually within reach, so that the others need not be laid out


def reaches_a_site(job: Job, region: str, watch: parallel.Watch) -> bool:
    """By the calculator's own distances, so that a region without a model can add nothing to a result."""
    sources = [source for group in job.sources.src_groups if group.trt == region for source in group]
    array = job.sites.array
    sites = Sites({name: np.ascontiguousarray(array[name]) for name in ("lon", "lat", "depth", "sids")})
    step = len(sources) // _FIRST_SOURCES + 1
    for some in (sources[::step], sources) if step > 1 else (sources,):
        with job.errors(), quick_reading(job.meshed_faults):
            needs = Needs(frozenset({"mag", "rrup"}))
            [ruptures] = rupture_sets(job, [SourceGroup(region, some, {})], [needs], sites, watch)
        if ruptures.most_pairs and next(ruptures.chunks(sites, 1), None):
            return True
    return False
