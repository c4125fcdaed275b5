"""What drives a job's hazard at a site."""

import warnings
from typing import Any

import xarray as xr

from hazdur.base import limits
from hazdur.base.engine_types import Oq
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.options import takes
from hazdur.calculator.job.describe import describe_imt, model_attrs, normal_imt, place
from hazdur.calculator.job.job import Job
from hazdur.calculator.job_run import job_run
from hazdur.calculator.model_setup import ModelSetup
from hazdur.calculator.targets import asked_targets
from hazdur.calculator.task import Arrays, HazardPoint
from hazdur.disaggregation.request import DISTANCES, DisaggregationRequest
from hazdur.disaggregation.result import assemble
from hazdur.disaggregation.task import DisaggregationTask
from hazdur.distributions.composite import cut_probability
from hazdur.sums.maps import default_channel

_MOST_SITES = 100


@takes(DisaggregationRequest)
def disaggregate(request: DisaggregationRequest) -> xr.Dataset:
    """What contributes to the mean hazard at a return period or a level, as `hazdur disagg` shows it.

    If rupture i has the annual rate rate_i, the share of a bin in the rate at which a measure X exceeds the level x is

        share = sum_(i in the bin) rate_i P_i(X > x) / sum_i rate_i P_i(X > x)

    Each branch of the logic tree counts by its share of the mean hazard. The bins and the realizations are the job's,
    if it sets them.

    Returns:
        The contributions by magnitude, distance, intensity, residual, source and region. `hazdur.write_results` stores
        them.
    """
    with job_run(request) as run:
        job = run.open_job("disagg", imts=[normal_imt(request.imt)] if request.imt else [])
        limits.check(len(job.sites), _MOST_SITES, f"{job.path}: sites", "choose one with --site LON,LAT")
        imts = [describe_imt(name) for name in job.oq.imtls]
        measure = default_channel(imt.frequency for imt in imts)
        imt = imts[measure]
        [target], years = asked_targets(job, [imt.name], _level(request, job, imt.name), request.return_period)

        calculator = run.start_calculator()
        calculator.keep_chosen_realizations()
        calculator.state_equivalent_rates()
        task = DisaggregationTask(
            measure=measure,
            target=target,
            tail_mass=cut_probability(job.oq.truncation_level),
            distance=DISTANCES[request.distance],
            bins=_bins(job.oq),
            source_names=calculator.inventory.names,
        )
        arrays = calculator.compute(task, ModelSetup(labels=("mag", task.distance), direct=True), effort=20)

        sites = _sites_with_results(job, arrays, target)
        result = assemble(arrays["result"][sites].tolist(), imt.units)
        result = result.assign_coords(xr.Dataset(coords=job.site_coords()).isel(site=sites).coords)
        calculator.warn_of_outside(result["outside_share"].values)
        calculator.warn_of_dropped(arrays["dropped_rate"], float(result["rate"].min()))
        gsims = [gsim for of_region in calculator.gsims.values() for gsim in of_region]
        result.attrs |= calculator.attrs | model_attrs(gsims, [imt.name])
        result.attrs |= {"imt": imt.name, "distance": request.distance} | ({"return_period": years[0]} if years else {})
        return run.stamped(result)


def _level(request: DisaggregationRequest, job: Job, imt: str) -> float | None:
    """The level asked for. If nothing was, it is the job's iml_disagg, or its only level where it has no poes."""
    if request.level is not None or request.return_period is not None:
        return request.level
    if imt in job.disagg_levels:
        return job.disagg_levels[imt]
    levels = job.oq.imtls[imt]
    return float(levels[0]) if len(levels) == 1 and not (request.imt or len(job.oq.poes)) else None


def _bins(oq: Oq) -> dict[str, Any]:
    """The edges, or else the width, of the bins of each variable."""
    stated, edges = vars(oq), oq.disagg_bin_edges
    return {
        "magnitude": edges.get("mag") or stated.get("mag_bin_width", max(0.2, oq.width_of_mfd_bin or 0)),
        "distance": edges.get("dist") or stated.get("distance_bin_width", 10.0),
        "intensity": 0.5,
    }


def _sites_with_results(job: Job, arrays: Arrays, target: HazardPoint) -> list[int]:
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
