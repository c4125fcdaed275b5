"""Hazard curves and maps by the fast path: of a job's own measures, or of a duration above a floor on amplitude."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base import limits
from hazdur.base.engine_types import Gsim
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.calculator import foresight
from hazdur.calculator.calculator import Calculator
from hazdur.calculator.durations import uncertainty
from hazdur.calculator.durations.by_region import Durations
from hazdur.calculator.durations.duration_gsims import own_duration
from hazdur.calculator.job.describe import describe_imt, model_attrs
from hazdur.calculator.job.job import Job
from hazdur.calculator.job_run import ENGINE_GSIMS, JobRun
from hazdur.calculator.labels import Imt, return_period_coords, trace_variables
from hazdur.calculator.model_setup import ModelSetup
from hazdur.calculator.pairing import amplitude_name, paired
from hazdur.calculator.task import Arrays
from hazdur.distributions.composite import cut_probability
from hazdur.hazard.request import HazardRequest, amplitude_and_level
from hazdur.hazard.result import assemble
from hazdur.hazard.task import CurveTask, JointTask, Maps
from hazdur.models.prediction.interface import drawn_model
from hazdur.plugin.gsims import Adapter
from hazdur.sums.maps import DEFAULT_RETURN_PERIODS, Levels, target_poes

_FRACTILES_OF_DRAWS = (0.05, 0.16, 0.5, 0.84, 0.95)  # unless others are asked for
_JOINT_SECONDS = np.geomspace(0.5, 500, 61)
_DROPPED = {"units": "1/year", "long_name": "rate of ruptures that pass the floor at their nearest point alone"}


@dataclass(frozen=True)
class MapPlan:
    """The measures and their levels, the probabilities to map in `time` years, and the logic-tree quantiles."""

    imts: Sequence[Imt]
    levels: Levels
    targets: np.ndarray
    time: float
    quantiles: np.ndarray

    @classmethod
    def of(cls, job: Job, imtls: Mapping[str, Any], return_periods: Sequence[float]) -> "MapPlan":
        """The plan for the levels `imtls`. Any `return_periods` replace the job's poes."""
        oq = job.oq
        imts = [describe_imt(name) for name in imtls]
        asked = np.array([imtls[name] for name in imtls], float)
        size = len(job.sites) * asked.size * (1 + len(oq.quantiles))
        limits.check(size, limits.MAPPED_VALUES, f"{job.path}: sites times levels times statistics", "split the sites")
        if return_periods or not len(oq.poes):
            targets = target_poes(return_periods or DEFAULT_RETURN_PERIODS, oq.investigation_time)
        else:
            targets = np.unique(oq.poes)[::-1]
        if not np.all((targets > 0) & (targets < 1)):
            raise HazdurError(f"{job.path}: poes must be between 0 and 1, such as 0.1 0.02")
        levels = Levels.around(asked, [imt.units == "s" for imt in imts])
        return cls(imts, levels, targets, oq.investigation_time, np.array(oq.quantiles, float))

    def dataset(self, arrays: Mapping[str, np.ndarray], coords: Mapping[str, Any]) -> xr.Dataset:
        """Arrays of shape (sites, measures, ...) as hazard.nc holds them. `coords` label the sites and any extras."""
        coords = {**coords, **return_period_coords(self.targets, self.time)}
        if len(self.quantiles):
            coords["quantile"] = self.quantiles
        return assemble(self.imts, self.levels.levels[:, self.levels.asked], arrays, coords)


def job_curves(calculator: Calculator, request: HazardRequest, plan: MapPlan) -> xr.Dataset:
    """The hazard of the job's own measures, with any maps under other floors or over draws of the coefficients."""
    job, floors, draws = calculator.job, request.floors or [], request.coefficient_draws
    gsims = [gsim for of_region in calculator.gsims.values() for gsim in of_region]
    _check_floors_and_draws(job, gsims, request)
    _warn_of_spectra_without_floor(gsims)
    task = CurveTask(
        maps=Maps(plan.levels, plan.targets, plan.quantiles),
        tail_mass=cut_probability(job.oq.truncation_level),
        floors=floors,
        draws=draws,
        fractiles=_FRACTILES_OF_DRAWS if request.fractiles is None else request.fractiles,
        seed=job.oq.random_seed,
    )
    arrays = calculator.compute(task, ModelSetup(floors=floors, direct=request.direct), effort=1 + draws / 50)
    more = {"min_intensity": floors, "fractile": task.fractiles if draws else ()}
    result = _labelled(calculator, plan, arrays, {name: np.array(v, float) for name, v in more.items() if len(v)})
    result.attrs |= model_attrs(gsims, list(job.oq.imtls))
    return result.assign_attrs(coefficient_draws=draws) if draws else result


def curves_above_floor(run: JobRun, request: HazardRequest, min_shaking: str) -> xr.Dataset:
    """The hazard of a duration from an amplitude job, counting only the shaking that exceeds `min_shaking`."""
    name, floor = amplitude_and_level(min_shaking)
    amplitude = amplitude_name(name)
    duration = request.duration or own_duration(request.duration_model, "D5-75")
    durations = Durations(duration, request.duration_model, request.model_options, request.duration_tree)
    job = run.open_job("joint", imts=[amplitude])
    foresight.check_duration_models(job, durations)
    calculator = run.start_calculator(ENGINE_GSIMS, JointTask.__module__)
    by_region, setup, attrs, correlations = paired(
        calculator, [amplitude], durations, request.correlation, request.direct
    )
    plan = MapPlan.of(job, dict.fromkeys(durations.names, _JOINT_SECONDS), request.return_periods)

    # The job's own quantiles have their curves and maps in any case, so they alone add no fractiles.
    wants_fractiles = durations.tree or request.fractiles is not None
    fractiles = uncertainty.asked_fractiles(request, job, has_tree=True) if wants_fractiles else []
    uncertainty.warn_of_unused_samples(request, [*fractiles, *plan.quantiles])
    spread = uncertainty.tree_spread(request, job, fractiles, by_region)
    if request.tree_samples is None:  # the job's own realizations are always taken whole, as the engine takes them
        spread = replace(spread, most=max(spread.most, *(tree.size for tree in calculator.trees)))
    if fractiles or len(plan.quantiles):
        attrs |= uncertainty.fractile_attrs(spread, calculator.trees)

    task = JointTask(
        maps=Maps(plan.levels, plan.targets, plan.quantiles),
        tail_mass=cut_probability(job.oq.truncation_level),
        min_shaking=floor,
        regions=list(by_region),
        spread=spread,
    )
    models = max(len({id(branch.gsim) for branch in branches}) for branches in by_region.values())
    arrays = calculator.compute(task, setup, effort=1 + models * len(durations.names) / 2)

    result = _labelled(calculator, plan, arrays, {"fractile": spread.fractiles} if fractiles else {})
    if fractiles:
        result["uniform_hazard_fractile"].attrs["long_name"] = "fractile of uniform_hazard over the logic trees"
    result[correlations.name] = durations.label(correlations.to_dataset().isel(imt=0, drop=True))[correlations.name]
    attrs |= {"min_shaking": f"{amplitude}={floor:g}", "min_shaking_units": describe_imt(amplitude).units}
    return result.assign_attrs(attrs)


def outside_shares(run: JobRun, plan: MapPlan, result: xr.Dataset) -> dict[str, Any]:
    """The variables `outside_share` for a result of the engine's calculator, which cannot work them out.

    They come from the fast path if that can take the job, and are otherwise NaN.
    """
    job = run.job
    maps = [str(name) for name in result.data_vars if str(name).endswith("uniform_hazard")]
    names = {name.replace("uniform_hazard", "outside_share"): result[name] for name in maps}
    if job.oq.calculation_mode == "classical" and not job.left_to_engine:
        branches = job.sources.full_lt.gsim_lt.branches
        if any(isinstance(branch.gsim, Adapter) for branch in branches):
            fast = job_curves(Calculator(job, run.watch, cache=False), HazardRequest(job.path), plan)
            return {name: fast[name].variable for name in names}
    about = {"units": "1", "long_name": "share of the rate at uniform_hazard that is from outside the models' data"}
    return {name: (like.dims, np.full(like.shape, np.nan, np.float32), about) for name, like in names.items()}


def _labelled(calculator: Calculator, plan: MapPlan, arrays: Arrays, coords: dict[str, Any]) -> xr.Dataset:
    dropped = arrays.pop("dropped_rate")
    calculator.warn_of_outside(arrays["outside_share"])
    calculator.warn_of_dropped(dropped, -np.log1p(-plan.targets.min()) / plan.time)
    result = plan.dataset(arrays, calculator.job.site_coords() | coords)
    if dropped.any():
        result["dropped_rate"] = "site", dropped, _DROPPED
    return result.assign(trace_variables(calculator.inventory.traces)).assign_attrs(calculator.attrs)


def _warn_of_spectra_without_floor(gsims: Sequence[Gsim]) -> None:
    """Duration by frequency grows with distance, and only a model that uses intensity can have a floor of its own."""
    models = [gsim.floored.model for gsim in gsims if isinstance(gsim, Adapter)]
    names = {model.name for model in models if model.measure.imt == "DUR" and "intensity" not in model.needs}
    for name in sorted(names):
        message = (
            f"{name} has no floor on shaking, so this map is set by the most distant earthquakes within "
            f'maximum_distance; run an amplitude job with --duration-model {name} --min-shaking "PGA=0.05"'
        )
        warnings.warn(message, HazdurWarning, stacklevel=4)


def _check_floors_and_draws(job: Job, gsims: Sequence[Gsim], request: HazardRequest) -> None:
    """Refuse intensity floors, or draws of the coefficients, that none of the job's models can take."""
    models = [gsim.floored.model for gsim in gsims if isinstance(gsim, Adapter)]
    if request.floors and not any(model.default_floor for model in models):
        raise HazdurError(f"{job.path}: none of its models takes an intensity floor; leave floors out")
    if not request.coefficient_draws:
        return
    fixed = [model.name for model in models if drawn_model(model, 0, 0) is model]
    if len(fixed) == len(models) or job.oq.truncation_level < 1:
        raise HazdurError(
            "coefficient draws need NovikovaTrifunac1994 or DurationSpectrum2026, and a truncation_level of 1 or more"
        )
    if fixed:
        warnings.warn(f"{fixed[0]} has no published coefficient errors, so it stays fixed", HazdurWarning, stacklevel=3)
