"""Catching sites that were meant to be somewhere else."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from openquake.hazardlib.geo.utils import get_bounding_box

from hazdur.base.engine_types import Source, SourceCode
from hazdur.base.errors import HazdurError
from hazdur.base.sphere import continuous
from hazdur.calculator.job.job import Job
from hazdur.calculator.ruptures.floating import geometry_key

_UNKNOWN = (np.nan,) * 4


@dataclass(frozen=True)
class SourceBoxes:
    """The west, south, east and north of what each source reaches, worked out only when they are asked for.

    They end with a box of NaN if some source has none, since that source may reach any site.
    """

    job: Job
    sources: Sequence[Source]

    def __iter__(self) -> Iterator[Sequence[float]]:
        if any(source.code == SourceCode.MULTI_FAULT for source in self.sources):  # it has no box until laid out
            yield _UNKNOWN
            return
        furthest = _furthest(self.job)
        distinct = {
            geometry_key(source) if source.code == SourceCode.SIMPLE_FAULT else id(source): source
            for source in self.sources
        }
        for source in distinct.values():
            shape = (
                {"lon": np.array(source.mesh.lons), "lat": source.mesh.lats}
                if source.code == SourceCode.MULTI_POINT
                else source
            )
            try:
                box = get_bounding_box(shape, furthest)
            except Exception:  # it is too wide to box; any real error in it shows when it is laid out
                yield _UNKNOWN
                return
            yield box


def check_sites_near_sources(job: Job, boxes: Iterable[Sequence[float]]) -> None:
    """Refuse a job in which no site is in any of the `SourceBoxes`, as its maps would all be 0."""
    lon, lat = job.sites.lons, job.sites.lats
    missed = []
    for box in boxes:
        if np.isnan(box[0]) or _inside(box, lon, lat):
            return
        missed.append(box)
    slips = {"lon and lat are swapped": (lat, lon), "west longitudes lack their minus sign": (-lon, lat)}
    likely_slips = [slip for slip, place in slips.items() if any(_inside(box, *place) for box in missed)]
    hint = f"it looks as if {likely_slips[0]}" if likely_slips else "check the sites, which are written lon lat"
    raise HazdurError(f"{job.path}: no site is within maximum_distance ({_furthest(job):g} km) of a source; {hint}")


def _furthest(job: Job) -> float:
    return float(max(distance for pairs in job.oq.maximum_distance.values() for _, distance in pairs))


def _inside(box: Sequence[float], lon: np.ndarray, lat: np.ndarray) -> bool:
    west, south, east, north = box
    half = (east - west) % 360 / 2
    return bool(np.any((np.abs(continuous(lon, west + half) - west - half) <= half) & (lat >= south) & (lat <= north)))
