"""A whole job: the choice of calculator, and its results as labelled datasets."""

import logging
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from openquake.commonlib import readinput

from hazdur.base import limits
from hazdur.base.arguments import numbers, whole_number
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.inputs import keeps_inputs
from hazdur.base.synonyms import also_takes
from hazdur.base.text import PathLike
from hazdur.calculator import workers
from hazdur.calculator.calculator import Calculator, start_early
from hazdur.calculator.durations.by_region import DurationModels, Durations
from hazdur.calculator.durations.duration_gsims import own_duration
from hazdur.calculator.durations.pairing import WORKER_MODULES
from hazdur.calculator.durations.uncertainty import SpreadRequest, no_spread_attrs
from hazdur.calculator.job.describe import describe_imt
from hazdur.calculator.job.job import Job, open_job
from hazdur.calculator.notes import kept_warnings
from hazdur.distributions.scores import Seed, resolve_seed
from hazdur.hazard import engine_run
from hazdur.hazard.curves import Extras, Floor, job_curves, joint_curves, outside_shares
from hazdur.hazard.maps import MapRequest
from hazdur.hazard.result import layers
from hazdur.models.prediction.floored import floor_numbers
from hazdur.models.trees.tree import TreeSource
from hazdur.plugin import imts
from hazdur.sums import maps

log = logging.getLogger("hazdur")
_OF_DRAWS = (0.05, 0.16, 0.5, 0.84, 0.95)  # the usual fractiles over draws of the coefficients
_COARSE = 1.5  # the ratio of neighbouring levels beyond which interpolating a map can cost several percent


@also_takes(job="path", return_period="return_periods", model="duration_model")
@keeps_inputs
def run(
    path: PathLike,
    *,
    engine: bool = False,
    return_periods: Sequence[float] = (),
    floors: Sequence[float] = (),
    coefficient_draws: int = 0,
    fractiles: Sequence[float] | None = None,
    site: tuple[float, float] | None = None,
    vs30: float | None = None,
    z1pt0: float | None = None,
    z2pt5: float | None = None,
    duration: str | None = None,
    duration_model: DurationModels | None = None,
    duration_tree: TreeSource | None = None,
    tree_samples: int | None = None,
    seed: Seed = None,
    model_options: Mapping[str, Any] | None = None,
    min_shaking: str | None = None,
    correlation: float | str | None = None,
    direct: bool = False,
    cache: bool = True,
) -> dict[str, xr.Dataset]:
    """Run an OpenQuake job, as `hazdur run` does.

    Parameters:
        path: an OpenQuake job.ini, or the folder that holds it.
        job: another name for `path`.
        engine: use the engine's own calculator, and not the fast path.
        return_periods: in years, in place of the job's `poes`.
        return_period: another name for `return_periods`.
        floors: Modified Mercalli intensities; adds a map with each as the floor. It needs the fast path.
        coefficient_draws: adds `fractiles` of the map from so many draws of the model's coefficients. It needs the fast
            path.
        fractiles: from 0 to 1: of those maps, or with `min_shaking` over the logic trees. With neither, they are added
            to the `quantiles` of a classical job.
        site: (lon, lat) in degrees, in place of the job's sites.
        vs30: m/s, in place of the job's at every site.
        z1pt0: the depth to 1 km/s in m, likewise.
        z2pt5: the depth to 2.5 km/s in km, likewise.
        min_shaking: an amplitude such as "PGA=0.1", in g or for PGV in cm/s. With it the job is an amplitude job, and
            the hazard is that of a `duration` of shaking above that amplitude. The next seven arguments go with it.
        duration: "D5-75", "D5-95", another D5-X, "D20-80", "DBRACKET", "DUR(f)" or "DUR".
        duration_model: a model, or models by tectonic region, as in `conditional`. Each region has a default.
        duration_tree: in place of that, a logic tree of duration models: "standard", or the path of a GSIM logic tree.
        tree_samples: the most realizations that the fractiles take; a larger tree is sampled.
        seed: of that sample; a whole number or a NumPy Generator. By default it is the job's `random_seed`.
        model_options: GSIM options for hazdur's own models, as in `conditional`.
        correlation: of the residuals of amplitude and duration; a number, or the name of a published table.
        model: another name for `duration_model`.
        direct: sum rupture by rupture, merging none.
        cache: take the ruptures from the cache of ruptures, or keep them there for the next run.

    Returns:
        A Dataset under "hazard" if the job has curves, with `poe` and the maps `uniform_hazard`, and one under "fields"
        if it is a scenario or event-based. Durations are in s. `hazdur.write_results` stores them.
    """
    floors = floor_numbers(floors)
    coefficient_draws = whole_number("coefficient_draws", coefficient_draws)
    seed = None if seed is None else resolve_seed(seed)
    wishes = SpreadRequest(fractiles, tree_samples, seed).checked()
    if coefficient_draws < 0 or coefficient_draws == 1:
        raise HazdurError(f"coefficient_draws is {coefficient_draws}; give 2 or more")
    limits.check(coefficient_draws, limits.COEFFICIENT_DRAWS, "coefficient draws", "a few hundred are enough")
    extras = Extras(sorted(set(floors)), coefficient_draws, _OF_DRAWS if wishes.fractiles is None else wishes.fractiles)
    if min_shaking is None and (
        duration or duration_model or duration_tree or model_options or correlation is not None
    ):
        raise HazdurError(
            "a duration from an amplitude job needs a floor on shaking, or it grows with maximum_distance; "
            'give one, as --min-shaking "PGA=0.1"'
        )
    if min_shaking is None and (tree_samples is not None or seed is not None):
        raise HazdurError("--tree-samples and --seed go with --min-shaking; otherwise the job has its own random_seed")
    if min_shaking is not None and (engine or extras.asked):
        raise HazdurError("--min-shaking goes with none of --engine, --floors and --coefficient-draws; leave them out")

    with kept_warnings() as said, workers.watched() as watch:
        if min_shaking is None:
            quantiles = () if extras.draws else wishes.fractiles or ()
            with open_job(path, "run", site=site, vs30=vs30, z1pt0=z1pt0, z2pt5=z2pt5, quantiles=quantiles) as job:
                if quantiles:
                    _say_what_fractiles_became(job)
                results = _own_measures(job, watch, return_periods, extras, engine=engine, direct=direct, cache=cache)
                attrs = job.provenance() | ({} if extras.draws else _lone_models(job))
        else:
            floor = Floor.parse(min_shaking)
            duration = duration or own_duration(duration_model, "D5-75")
            durations = Durations(duration, duration_model, model_options, duration_tree)
            with open_job(path, "joint", site=site, vs30=vs30, z1pt0=z1pt0, z2pt5=z2pt5, imts=[floor.amplitude]) as job:
                start_early(job, WORKER_MODULES)
                calculator = Calculator(job, watch, cache=cache)
                hazard = joint_curves(calculator, return_periods, floor, durations, correlation, wishes, direct)
                results = {"hazard": hazard}
                attrs = job.provenance()
        if "hazard" in results:
            _warn_about_maps(results["hazard"])
    for result in results.values():
        result.attrs = attrs | result.attrs | {"warnings": "\n".join(said)}
    return results


def _own_measures(
    job: Job,
    watch: workers.Watch,
    return_periods: Sequence[float],
    extras: Extras,
    *,
    engine: bool,
    direct: bool,
    cache: bool,
) -> dict[str, xr.Dataset]:
    oq = job.oq
    has_curves = oq.calculation_mode != "scenario" and not oq.no_imls()
    request = MapRequest.of(job, oq.imtls, return_periods) if has_curves else None
    if not request and numbers("return_periods", return_periods, "year"):
        message = f"{job.path}: has no hazard curves, so the return periods are ignored"
        warnings.warn(message, HazdurWarning, stacklevel=3)
    if request and any(imts.is_significant(name) for name in oq.imtls):
        message = (
            "a significant duration has no floor on shaking, so this map is set by the most distant earthquakes within "
            'maximum_distance; run an amplitude job with --min-shaking "PGA=0.1", or use hazdur conditional'
        )
        warnings.warn(message, HazdurWarning, stacklevel=3)

    reason, remedy = ("asked for", "") if engine else _why_not_fast(job, request)
    if request and not reason:
        start_early(job, ["hazdur.hazard.task"])
        calculator = Calculator(job, watch, cache=cache)
        if not calculator.inventory.unknown_in_time:
            return {"hazard": job_curves(calculator, request, extras, direct)}
        reason = calculator.inventory.unknown_in_time
        remedy = "to avoid it, give that source rates, or probabilities as a nonParametricSeismicSource"
    if extras.asked:
        raise HazdurError(
            f"floors and coefficient draws need the fast path, but the engine's calculator runs: {reason}"
        )
    log.info("using the engine's own calculator: %s%s", reason, remedy and f". It can be many times slower; {remedy}")
    results = engine_run.results(job, request)
    job.warn_of_unread_choices()
    for result in results.values():
        result.attrs["calculator"] = f"engine ({reason})"
    if request:
        results["hazard"].update(outside_shares(job, watch, request, results["hazard"]))
    return results


def _say_what_fractiles_became(job: Job) -> None:
    if job.oq.calculation_mode == "classical":
        fate = "are taken as quantiles of the job's logic tree, and stored as uniform_hazard_quantile and poe_quantile"
    else:
        fate = f"are ignored in a job that is {job.oq.calculation_mode}"
    message = f"without --coefficient-draws or --min-shaking, the fractiles {fate}"
    warnings.warn(message, HazdurWarning, stacklevel=3)


def _lone_models(job: Job) -> dict[str, str]:
    """The attributes that say so if a job of durations has a single model in some region of its GSIM tree."""
    if not any(describe_imt(name).units == "s" for name in job.oq.imtls):
        return {}
    with job.errors():
        by_region = readinput.get_gsim_lt(job.oq).values
    counts = {str(region): len(gsims) for region, gsims in by_region.items()}
    return no_spread_attrs(counts, "`hazdur tree` writes a GSIM logic tree with more")


def _why_not_fast(job: Job, request: MapRequest | None) -> tuple[str, str]:
    """The reason why a job's settings send it to the engine's calculator, and the remedy. Both may be empty."""
    mode = job.oq.calculation_mode
    if mode != "classical":
        has_fast_twin = request is not None and mode != "scenario"
        return f"the job is {mode}", "for curves and maps alone, set calculation_mode = classical" * has_fast_twin
    if request is None:
        raise HazdurError(f"{job.path}: has no levels; set intensity_measure_types_and_levels")
    if reason := job.left_to_engine:
        if "amplification" in job.oq.inputs:
            return reason, "to avoid it, remove the amplification file and give each site its Vs30"
        return reason, "to avoid it, give the job its own sources"
    return "", ""


def _warn_about_maps(result: xr.Dataset) -> None:
    measures = layers(result)
    flags = np.concatenate([layer.data["map_flag"].values.ravel() for layer in measures])
    counts = np.bincount(flags, minlength=len(maps.FLAGS))
    if zero := counts[maps.ZERO]:
        log.info(
            f"{zero:,} of {len(flags):,} map values are 0: shaking that counts is rarer there than the return period"
        )
    if widened := counts[maps.BELOW] + counts[maps.ABOVE]:
        log.info(f"{widened:,} map values lie outside the job's levels, which were widened to find them; see map_flag")
    if unbounded := counts[maps.UNBOUNDED]:
        message = f"{unbounded:,} map values lie far above the last level and are NaN; add higher levels"
        warnings.warn(message, HazdurWarning, stacklevel=3)
    levels = [layer.data["level"].values[np.isfinite(layer.data["poe"].values[0])] for layer in measures]
    widest = max((ascending[1:] / ascending[:-1]).max(initial=1) for ascending in levels)
    if widest > _COARSE:
        message = (
            f"maps are interpolated between levels up to {widest:.2g} times apart; closer levels are more accurate"
        )
        warnings.warn(message, HazdurWarning, stacklevel=3)
