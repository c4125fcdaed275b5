"""Warnings for a z1pt0 that moves a duration model, where its basin term is likely to mislead."""

import logging
import warnings
from collections.abc import Iterable

import numpy as np

from hazdur.base.engine_types import Gsim
from hazdur.base.errors import HazdurWarning
from hazdur.base.sphere import continuous
from hazdur.calculator.job.job import Job
from hazdur.models.afshari_stewart_2016 import mean_z1pt0
from hazdur.models.prediction.inputs import UNKNOWN
from hazdur.plugin.gsims import Adapter

log = logging.getLogger("hazdur")
_NOTABLE = 0.05  # a change of duration that is worth a warning
_SUSPECT = 0.10  # a shortening that, at most sites of a table, suggests that its depths are not measured
_ANY_EARTHQUAKE = {"magnitude": 7.0, "rupture_distance": 20.0, "rake": 0.0}  # a basin term is the same for all


def warn_of_basin_term(job: Job, gsims: Iterable[Gsim]) -> None:
    """Say by how much z1pt0 changes durations, if it looks like a placeholder or the site is in another region.

    Of the `gsims`, only hazdur's own with a `basin_region` are judged. Those that share one share a warning.
    """
    by_basin_region: dict[str, Adapter] = {}
    for gsim in gsims:
        if isinstance(gsim, Adapter) and "z1pt0" in gsim.floored.model.optional:
            by_basin_region.setdefault(gsim.floored.model.options.get("basin_region", "none"), gsim)
    for region, gsim in by_basin_region.items():
        if region != "none":
            _judge(job, gsim, region)


def _judge(job: Job, gsim: Adapter, region: str) -> None:
    """Warn if z1pt0 changes this GSIM's durations notably, and is a placeholder or of a site outside `region`."""
    vs30, z1pt0 = _site_values(job, gsim, "vs30"), _site_values(job, gsim, "z1pt0")
    changes = _changes(gsim, vs30, z1pt0)
    notable = np.abs(changes) >= _NOTABLE
    if not notable.any():
        return
    abroad = notable & ~_lies_in(region, job.sites.lons, job.sites.lats)
    if "z1pt0" in job.choice.depths or "z1pt0" in gsim.floored.constants:
        is_placeholder = False  # the user gave it for this very run
    else:
        is_placeholder = not job.has_mapped_z1pt0 or float(np.mean(changes <= -_SUSPECT)) > 0.5
    concerned = notable if is_placeholder or not abroad.any() else abroad
    worst = int(np.argmax(np.abs(changes) * concerned))
    among = f", the most of {concerned.sum():,} sites where it is {_NOTABLE:.0%} or more" if concerned.sum() > 1 else ""
    effect = (
        f"the basin term of {gsim.floored.model.name} {'shortens' if changes[worst] < 0 else 'lengthens'} durations by "
        f"{abs(changes[worst]):.0%} at {job.sites.lons[worst]:g}, {job.sites.lats[worst]:g}{among}: z1pt0 is "
        f"{z1pt0[worst]:.0f} m there, where {mean_z1pt0(vs30[worst], region):.0f} m is usual in {region} for a Vs30 of "
        f"{vs30[worst]:.0f} m/s"
    )
    advice = []
    if is_placeholder:
        advice.append("If that depth is a placeholder, give the site's own with --z1pt0, or -999 for unknown")
    if abroad.any():
        better = _region_of(job.sites.lons[abroad], job.sites.lats[abroad])
        subject = "The site is" if len(changes) == 1 else f"{abroad.sum():,} of the sites are"
        advice.append(
            f"{subject} outside {region}, where that term does not hold; set the model option basin_region={better}"
        )
    if advice:
        warnings.warn(". ".join([effect, *advice]), HazdurWarning, stacklevel=3)
    else:
        log.info(effect)


def _site_values(job: Job, gsim: Adapter, name: str) -> np.ndarray:
    """An input at each site, as the model gets it."""
    columns = job.sites.array
    if name in gsim.floored.constants or name not in columns.dtype.names:
        return np.full(len(columns), gsim.floored.constants.get(name, UNKNOWN), float)
    return np.nan_to_num(columns[name].astype(float), nan=UNKNOWN)


def _changes(gsim: Adapter, vs30: np.ndarray, z1pt0: np.ndarray) -> np.ndarray:
    """At each site, the fraction by which the duration is longer than it would be with an unknown depth."""
    model = gsim.floored.model
    values = {name: np.full(len(vs30), value) for name, value in _ANY_EARTHQUAKE.items()} | {"vs30": vs30}
    with_depth, _ = model.evaluate(values | {"z1pt0": z1pt0}, model.channels[0])
    without, _ = model.evaluate(values | {"z1pt0": np.full(len(vs30), UNKNOWN)}, model.channels[0])
    return np.asarray(with_depth / without - 1)


def _region_of(lon: np.ndarray, lat: np.ndarray) -> str:
    """The basin_region that fits all these places."""
    return next((region for region in ("California", "Japan") if _lies_in(region, lon, lat).all()), "none")


def _lies_in(region: str, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Which places are in "California" or "Japan", by outlines that are right to some tens of km on land."""
    if region == "California":
        eastern_edge = np.interp(lat, (34.3, 35.0, 39.0), (-114.1, -114.5, -119.9))
        return (lat >= 32.4) & (lat <= 42.1) & (lon >= -125.5) & (lon <= eastern_edge)
    # Japan's western edge runs past Taiwan, Korea and Russia.
    lon = continuous(lon, 135)
    western_edge = np.interp(lat, (24, 27, 33, 34.7, 36.5, 41, 45.6), (122.7, 124, 128.3, 129.2, 132.5, 138.5, 140.5))
    return (lat >= 24) & (lat <= 45.6) & (lon >= western_edge) & (lon <= 146)
