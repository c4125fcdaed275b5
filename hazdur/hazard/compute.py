"""Hazard curves, maps and fields from a job, by the fast path or by the engine's calculator."""

import logging
import warnings

import numpy as np
import xarray as xr
from openquake.commonlib import readinput

from hazdur.base.errors import HazdurError, HazdurWarning, MinorWarning
from hazdur.base.listener import MINOR, PROGRESS
from hazdur.base.options import takes
from hazdur.calculator.durations.uncertainty import no_spread_attrs
from hazdur.calculator.job.describe import describe_imt
from hazdur.calculator.job.job import Job
from hazdur.calculator.job_run import JobRun, job_run
from hazdur.hazard import engine_run
from hazdur.hazard.curves import MapPlan, curves_above_floor, job_curves, outside_shares
from hazdur.hazard.request import HazardRequest
from hazdur.hazard.result import split_measures
from hazdur.hazard.task import CurveTask
from hazdur.plugin import imts
from hazdur.sums import maps

log = logging.getLogger("hazdur")
_COARSE = 1.5  # the ratio of neighbouring levels beyond which interpolating a map can cost several percent


@takes(HazardRequest)
def run(request: HazardRequest) -> dict[str, xr.Dataset]:
    """Run an OpenQuake job, as `hazdur run` does: for hazard curves and uniform-hazard maps, or for fields.

    If rupture i has the annual rate rate_i, a measure X exceeds x in the investigation time T with the probability

        poe(x) = 1 - exp(-T sum_i rate_i P_i(X > x))

    That is for Poisson sources, in one realization of the logic tree. A map holds the x at which the mean curve has the
    probability of a return period. With `min_shaking`, P_i is the probability that the duration exceeds x and the
    amplitude exceeds its floor too.

    Returns:
        A Dataset under "hazard" if the job has curves, with `poe` and the maps `uniform_hazard`, and one under "fields"
        if it is a scenario or event-based. Durations are in s. `hazdur.write_results` stores them.
    """
    with job_run(request) as this_run:
        if request.min_shaking is None:
            results = _of_job_measures(this_run, request)
        else:
            results = {"hazard": curves_above_floor(this_run, request, request.min_shaking)}
        if "hazard" in results:
            _warn_about_maps(results["hazard"])
        return {name: this_run.stamped(result) for name, result in results.items()}


def _of_job_measures(run: JobRun, request: HazardRequest) -> dict[str, xr.Dataset]:
    """The results for the intensity measure types that the job itself names."""
    quantiles = () if request.coefficient_draws else request.fractiles or ()
    job = run.open_job("run", quantiles=quantiles)
    if quantiles:
        _say_what_fractiles_became(job)
    results = _by_either_calculator(run, request, _map_plan(job, request))
    if not request.coefficient_draws:
        lone_models = _lone_models(job)
        for result in results.values():
            result.attrs = lone_models | result.attrs
    return results


def _map_plan(job: Job, request: HazardRequest) -> MapPlan | None:
    """The levels and probabilities of the job's curves and maps; None if it has no curves."""
    if job.oq.calculation_mode == "scenario" or job.oq.no_imls():
        if request.return_periods:
            message = f"{job.path}: has no hazard curves, so the return periods are ignored"
            warnings.warn(message, HazdurWarning, stacklevel=3)
        return None
    plan = MapPlan.of(job, job.oq.imtls, request.return_periods)
    if any(imts.is_significant(name) for name in job.oq.imtls):
        message = (
            "a significant duration has no floor on shaking, so this map is set by the most distant earthquakes within "
            'maximum_distance; run an amplitude job with --min-shaking "PGA=0.1", or use hazdur conditional'
        )
        warnings.warn(message, HazdurWarning, stacklevel=3)
    return plan


def _by_either_calculator(run: JobRun, request: HazardRequest, plan: MapPlan | None) -> dict[str, xr.Dataset]:
    """The results by the fast path if it can take the job, and otherwise by the engine's calculator."""
    job = run.job
    reason, remedy = ("asked for", "") if request.engine else _why_not_fast(job, plan)
    if plan and not reason:
        calculator = run.start_calculator(CurveTask.__module__)
        if not calculator.inventory.unknown_in_time:
            return {"hazard": job_curves(calculator, request, plan)}
        reason = calculator.inventory.unknown_in_time
        remedy = "to avoid it, give that source rates, or probabilities as a nonParametricSeismicSource"
    if request.needs_fast_path:
        raise HazdurError(
            f"floors and coefficient draws need the fast path, but the engine's calculator runs: {reason}"
        )
    log.info(
        "using the engine's own calculator: %s%s",
        reason,
        remedy and f". It can be many times slower; {remedy}",
        extra=PROGRESS,
    )
    results = engine_run.results(job, plan)
    job.warn_of_unread_choices()
    for result in results.values():
        result.attrs["calculator"] = f"engine ({reason})"
    if plan:
        results["hazard"].update(outside_shares(run, plan, results["hazard"]))
    return results


def _say_what_fractiles_became(job: Job) -> None:
    are_kept = job.oq.calculation_mode == "classical"
    if are_kept:
        fate = "are taken as quantiles of the job's logic tree, and stored as uniform_hazard_quantile and poe_quantile"
    else:
        fate = f"are ignored in a job that is {job.oq.calculation_mode}"
    message = f"without --coefficient-draws or --min-shaking, the fractiles {fate}"
    warnings.warn(message, MinorWarning if are_kept else HazdurWarning, stacklevel=3)


def _lone_models(job: Job) -> dict[str, str]:
    """The attributes that say so if a job of durations has a single model in some region of its GSIM tree."""
    if not any(describe_imt(name).units == "s" for name in job.oq.imtls):
        return {}
    with job.errors():
        by_region = readinput.get_gsim_lt(job.oq).values
    counts = {str(region): len(gsims) for region, gsims in by_region.items()}
    return no_spread_attrs(counts, "`hazdur tree` writes a GSIM logic tree with more")


def _why_not_fast(job: Job, plan: MapPlan | None) -> tuple[str, str]:
    """The reason why a job's settings send it to the engine's calculator, and the remedy. Both may be empty."""
    mode = job.oq.calculation_mode
    if mode != "classical":
        has_fast_twin = plan is not None and mode != "scenario"
        return f"the job is {mode}", "for curves and maps alone, set calculation_mode = classical" * has_fast_twin
    if plan is None:
        raise HazdurError(f"{job.path}: has no levels; set intensity_measure_types_and_levels")
    if reason := job.left_to_engine:
        if "amplification" in job.oq.inputs:
            return reason, "to avoid it, remove the amplification file and give each site its Vs30"
        return reason, "to avoid it, give the job its own sources"
    return "", ""


def _warn_about_maps(result: xr.Dataset) -> None:
    """Say how many map values are 0 or lie outside the job's levels, and whether those levels are far apart."""
    measures = split_measures(result)
    flags = np.concatenate([measure.data["map_flag"].values.ravel() for measure in measures])
    counts = np.bincount(flags, minlength=len(maps.FLAGS))
    if zero := counts[maps.ZERO]:
        log.info(
            f"{zero:,} of {len(flags):,} map values are 0: shaking that counts is rarer there than the return period"
        )
    if widened := counts[maps.BELOW] + counts[maps.ABOVE]:
        log.info(
            f"{widened:,} map values lie outside the job's levels, which were widened to find them; see map_flag",
            extra=MINOR,
        )
    if unbounded := counts[maps.UNBOUNDED]:
        message = f"{unbounded:,} map values lie far above the last level and are NaN; add higher levels"
        warnings.warn(message, HazdurWarning, stacklevel=3)
    levels = [measure.data["level"].values[np.isfinite(measure.data["poe"].values[0])] for measure in measures]
    widest = max((ascending[1:] / ascending[:-1]).max(initial=1) for ascending in levels)
    if widest > _COARSE:
        message = (
            f"maps are interpolated between levels up to {widest:.2g} times apart; closer levels are more accurate"
        )
        warnings.warn(message, HazdurWarning, stacklevel=3)
