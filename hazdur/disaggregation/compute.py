"""What drives a job's hazard at a site."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base import limits
from hazdur.base.arguments import one_number
from hazdur.base.engine_types import Oq
from hazdur.base.errors import HazdurError, HazdurWarning, choose
from hazdur.base.inputs import keeps_inputs
from hazdur.base.synonyms import also_takes
from hazdur.base.text import PathLike
from hazdur.calculator import workers
from hazdur.calculator.calculator import Calculator
from hazdur.calculator.job.describe import describe_imt, model_attrs, normal_imt, place
from hazdur.calculator.job.job import Job, open_job
from hazdur.calculator.layout import ModelSetup
from hazdur.calculator.notes import kept_warnings
from hazdur.design.task import DisaggregationTask, HazardPoint
from hazdur.distributions.composite import cut_probability
from hazdur.hazard.maps import asked_targets
from hazdur.sums.channels import default_channel

_DISTANCES = {"rupture": "rrup", "hypocentral": "rhypo"}
_MOST_SITES = 100


@also_takes(job="path", return_periods="return_period")
@keeps_inputs
def disaggregate(
    path: PathLike,
    *,
    site: tuple[float, float] | None = None,
    vs30: float | None = None,
    z1pt0: float | None = None,
    z2pt5: float | None = None,
    imt: str | None = None,
    return_period: float | None = None,
    level: float | None = None,
    distance: str = "rupture",
    cache: bool = True,
) -> xr.Dataset:
    """What contributes to the mean hazard at a return period or a level, as `hazdur disagg` shows it.

    The bins and the realizations are the job's, if it sets them.

    Parameters:
        path: an OpenQuake job.ini, or the folder that holds it.
        job: another name for `path`.
        site: (lon, lat) in degrees, in place of the job's sites.
        vs30: m/s, in place of the job's at every site.
        z1pt0: the depth to 1 km/s in m, likewise.
        z2pt5: the depth to 2.5 km/s in km, likewise.
        imt: the measure, such as "D5-75" or "DUR(1.1)". By default it is the job's channel nearest 1.1 Hz.
        return_period: one, in years. By default it is that of the job's first `poes`; a warning names any others.
        return_periods: another name for `return_period`.
        level: in place of that, a value of the measure, in s for a duration.
        distance: the one to bin on, "rupture" or "hypocentral".
        cache: take the ruptures from the cache of ruptures, or keep them there for the next run.

    Returns:
        The contributions by magnitude, distance, intensity, residual, source and region. `hazdur.write_results` stores
        them.
    """
    return_period = one_number("return_period", return_period, "year")
    kind = choose("distance", distance, _DISTANCES)
    imts = [normal_imt(imt)] if imt else []
    with (
        kept_warnings() as said,
        workers.watched() as watch,
        open_job(path, "disagg", site=site, vs30=vs30, z1pt0=z1pt0, z2pt5=z2pt5, imts=imts) as job,
    ):
        limits.check(len(job.sites), _MOST_SITES, f"{job.path}: sites", "choose one with --site LON,LAT")
        measures = [describe_imt(name) for name in job.oq.imtls]
        m = default_channel(measure.frequency for measure in measures)
        name = measures[m].name
        if level is None and return_period is None:
            level = _own_level(job, name, chosen=bool(imt))
        [target], years = asked_targets(job, [name], level, return_period)

        calculator = Calculator(job, watch, cache=cache)
        calculator.keep_chosen_realizations()
        calculator.state_equivalent_rates()
        cut = cut_probability(job.oq.truncation_level)
        task = DisaggregationTask(
            measure=m,
            target=target,
            cut=cut,
            distance=_DISTANCES[kind],
            bins=_bins(job.oq),
            source_names=calculator.inventory.names,
        )
        arrays = calculator.compute(task, ModelSetup(labels=("mag", _DISTANCES[kind]), direct=True), effort=20)

        sites_with_results = _with_results(job, arrays, target)
        results = arrays["result"][sites_with_results].tolist()
        filled = {name: 0.0 for result in results for name in result.data_vars if str(name).startswith("by_")}
        result = xr.concat(results, "site", data_vars="all", join="outer", fill_value=filled)
        result["level"].attrs["units"] = measures[m].units
        result = result.assign_coords(xr.Dataset(coords=job.site_coords()).isel(site=sites_with_results).coords)
        calculator.warn_of_outside(result["outside_share"].values)
        gsims = [gsim for of_region in calculator.gsims.values() for gsim in of_region]
        attrs = job.provenance() | calculator.attrs | model_attrs(gsims, [name]) | {"imt": name, "distance": kind}
        attrs |= {"return_period": years[0]} if years else {}
        calculator.warn_of_dropped(arrays["dropped_rate"], float(result["rate"].min()))
    return result.assign_attrs(attrs, warnings="\n".join(said))


def _own_level(job: Job, name: str, chosen: bool) -> float | None:
    """The job's iml_disagg for a type; or, where it has no poes, its only level."""
    if name in job.disagg_levels:
        return job.disagg_levels[name]
    levels = job.oq.imtls[name]
    return float(levels[0]) if len(levels) == 1 and not (chosen or len(job.oq.poes)) else None


def _bins(oq: Oq) -> dict[str, Any]:
    stated, edges = vars(oq), oq.disagg_bin_edges
    return {
        "magnitude": edges.get("mag") or stated.get("mag_bin_width", max(0.2, oq.width_of_mfd_bin or 0)),
        "distance": edges.get("dist") or stated.get("distance_bin_width", 10.0),
        "intensity": 0.5,
    }


def _with_results(job: Job, arrays: dict[str, np.ndarray], target: HazardPoint) -> list[int]:
    """The sites that have something to disaggregate. Each of the others gets a warning; if all do, an error."""
    sites_with_results = [site for site, result in enumerate(arrays["result"]) if result is not None]
    if target.poe is None:
        why, fix = "no rupture can exceed that level", "lower level"
    else:
        why, fix = "the map value is 0, as shaking that counts is too rare there", "longer return period"
    for site in sorted(set(range(len(job.sites))) - set(sites_with_results)):
        if not sites_with_results:
            hint = " The floor drops long ruptures there: set an intensity_model" * bool(arrays["dropped_rate"][site])
            raise HazdurError(f"{place(job, site)}: {why}; choose a {fix}.{hint}".rstrip("."))
        warnings.warn(f"{place(job, site)} is left out: {why}", HazdurWarning, stacklevel=3)
    return sites_with_results
