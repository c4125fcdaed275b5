"""Catching sites that were meant to be somewhere else."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from openquake.hazardlib.geo.utils import BBoxError, get_bounding_box

from hazdur.base.errors import HazdurError
from hazdur.base.sphere import continuous
from hazdur.jobs.job import Job, engine_errors


def check_sites_near_sources(job: Job, sources: Sequence[Any]) -> None:
    """Refuse a job in which no site is in the box that any source reaches, as its maps would all be 0."""
    lon, lat = job.sites.lons, job.sites.lats
    furthest = max(distance for pairs in job.oq.maximum_distance.values() for _, distance in pairs)
    boxes = []
    with engine_errors(job.path):
        for source in sources:
            try:
                boxes.append(get_bounding_box(source, furthest))
            except (BBoxError, AttributeError):  # too wide to box, or multi-fault and not yet laid out
                return
            if _inside(boxes[-1], lon, lat):
                return
    slips = {"lon and lat are swapped": (lat, lon), "west longitudes lack their minus sign": (-lon, lat)}
    found = [slip for slip, place in slips.items() if any(_inside(box, *place) for box in boxes)]
    hint = f"it looks as if {found[0]}" if found else "check the sites, which are written lon lat"
    raise HazdurError(f"{job.path}: no site is within maximum_distance ({furthest:g} km) of a source; {hint}")


def _inside(box: Sequence[float], lon: np.ndarray, lat: np.ndarray) -> bool:
    west, south, east, north = box
    half = (east - west) % 360 / 2
    return bool(np.any((np.abs(continuous(lon, west + half) - west - half) <= half) & (lat >= south) & (lat <= north)))
