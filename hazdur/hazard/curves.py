"""Hazard curves and maps by the fast path: of a job's own measures, or of a duration above a floor on amplitude."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from hazdur.base.engine_types import Gsim
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.text import to_number
from hazdur.calculator import workers
from hazdur.calculator.calculator import Calculator, obstacle
from hazdur.calculator.durations.by_region import Durations
from hazdur.calculator.durations.pairing import amplitude_name, paired
from hazdur.calculator.durations.uncertainty import SpreadRequest, fractile_attrs
from hazdur.calculator.job.describe import describe_imt, model_attrs
from hazdur.calculator.job.job import Job
from hazdur.calculator.layout import ModelSetup
from hazdur.calculator.task import Arrays
from hazdur.distributions.composite import cut_probability
from hazdur.hazard.maps import MapRequest
from hazdur.hazard.result import trace_variables
from hazdur.hazard.task import CurveTask, Maps
from hazdur.hazard.task_above_floor import JointTask
from hazdur.models.prediction.interface import drawn_model
from hazdur.plugin.gsims import Adapter

_JOINT_SECONDS = np.geomspace(0.5, 500, 61)
_DROPPED = {"units": "1/year", "long_name": "rate of ruptures that pass the floor at their nearest point alone"}


class Extras(NamedTuple):
    """More maps: under other intensity floors, and fractiles over draws of the coefficients."""

    floors: Sequence[float] = ()
    draws: int = 0
    fractiles: Sequence[float] = ()

    @property
    def asked(self) -> bool:
        return bool(self.floors or self.draws)


class Floor(NamedTuple):
    """The least shaking that counts: an amplitude such as "PGA", and its level in that amplitude's unit."""

    amplitude: str
    level: float

    @classmethod
    def parse(cls, text: str) -> "Floor":
        """From text such as "PGA=0.1"."""
        name, equals, number = text.partition("=")
        try:
            level = to_number(number, ".") if equals else 0.0
        except HazdurError as error:
            raise HazdurError(f"min_shaking: {error}") from None
        if not level > 0:
            raise HazdurError(f'min_shaking is {text!r}; give an amplitude and a positive level, as "PGA=0.1" (in g)')
        return cls(amplitude_name(name), level)


def job_curves(calculator: Calculator, request: MapRequest, extras: Extras, direct: bool) -> xr.Dataset:
    """The hazard of the job's own measures."""
    job = calculator.job
    gsims = [gsim for of_region in calculator.gsims.values() for gsim in of_region]
    _check_extras(job, gsims, extras)
    _warn_of_spectra_without_floor(gsims)
    cut = cut_probability(job.oq.truncation_level)
    task = CurveTask(
        maps=_maps(request),
        cut=cut,
        floors=extras.floors,
        draws=extras.draws,
        fractiles=extras.fractiles,
        seed=job.oq.random_seed,
    )
    arrays = calculator.compute(task, ModelSetup(floors=extras.floors, direct=direct), effort=1 + extras.draws / 50)
    more = {"min_intensity": extras.floors, "fractile": extras.fractiles if extras.draws else ()}
    result = _labelled(calculator, request, arrays, {name: np.array(v, float) for name, v in more.items() if len(v)})
    result.attrs |= model_attrs(gsims, list(job.oq.imtls))
    return result.assign_attrs(coefficient_draws=extras.draws) if extras.draws else result


def joint_curves(
    calculator: Calculator,
    return_periods: Sequence[float],
    floor: Floor,
    durations: Durations,
    correlation: float | str | None,
    wishes: SpreadRequest,
    direct: bool,
) -> xr.Dataset:
    """The hazard of a duration, counting only the shaking that exceeds the floor."""
    job = calculator.job
    by_region, layout, attrs, correlations = paired(calculator, [floor.amplitude], durations, correlation, direct)
    request = MapRequest.of(job, dict.fromkeys(durations.names, _JOINT_SECONDS), return_periods)
    # The job's own quantiles have their curves and maps in any case.
    fractiles = wishes.fractiles_for(job, True) if durations.tree or wishes.fractiles is not None else []
    wishes.warn_if_unused([*fractiles, *request.quantiles])
    spread = wishes.spread(job, fractiles, by_region)
    if wishes.samples is None:  # the job's own realizations are always taken whole, as the engine takes them
        spread = replace(spread, most=max(spread.most, *(tree.size for tree in calculator.trees)))
    if fractiles or len(request.quantiles):
        attrs |= fractile_attrs(spread, calculator.trees)
    task = JointTask(
        maps=_maps(request),
        cut=cut_probability(job.oq.truncation_level),
        min_shaking=floor.level,
        regions=list(by_region),
        spread=spread,
    )
    models = max(len({id(branch.gsim) for branch in branches}) for branches in by_region.values())
    arrays = calculator.compute(task, layout, effort=1 + models * len(durations.names) / 2)
    units = describe_imt(floor.amplitude).units
    attrs["min_shaking"] = f"{floor.amplitude}={floor.level:g}"
    attrs["min_shaking_units"] = units
    result = _labelled(calculator, request, arrays, {"fractile": spread.fractiles} if fractiles else {})
    if fractiles:
        result["uniform_hazard_fractile"].attrs["long_name"] = "fractile of uniform_hazard over the logic trees"
    result[correlations.name] = durations.label(correlations.to_dataset().isel(imt=0, drop=True))[correlations.name]
    return result.assign_attrs(attrs)


def outside_shares(job: Job, watch: workers.Watch, request: MapRequest, result: xr.Dataset) -> dict[str, Any]:
    """The variables `outside_share` for a result of the engine's calculator, which cannot work them out.

    It is the fast path's where that can take the job, and NaN elsewhere.
    """
    maps = [str(name) for name in result.data_vars if str(name).endswith("uniform_hazard")]
    names = {name.replace("uniform_hazard", "outside_share"): result[name] for name in maps}
    if job.oq.calculation_mode == "classical" and not obstacle(job):
        branches = job.sources.full_lt.gsim_lt.branches
        if any(isinstance(branch.gsim, Adapter) for branch in branches):
            fast = job_curves(Calculator(job, watch, cache=False), request, Extras(), direct=False)
            return {name: fast[name].variable for name in names}
    about = {"units": "1", "long_name": "share of the rate at uniform_hazard that is from outside the models' data"}
    return {name: (like.dims, np.full(like.shape, np.nan, np.float32), about) for name, like in names.items()}


def _maps(request: MapRequest) -> Maps:
    return Maps(request.levels, request.targets, request.quantiles)


def _labelled(calculator: Calculator, request: MapRequest, arrays: Arrays, coords: dict[str, Any]) -> xr.Dataset:
    dropped = arrays.pop("dropped_rate")
    calculator.warn_of_outside(arrays["outside_share"])
    calculator.warn_of_dropped(dropped, -np.log1p(-request.targets.min()) / request.time)
    result = request.dataset(arrays, calculator.job.site_coords() | coords)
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


def _check_extras(job: Job, gsims: Sequence[Gsim], extras: Extras) -> None:
    models = [gsim.floored.model for gsim in gsims if isinstance(gsim, Adapter)]
    if extras.floors and not any(model.default_floor for model in models):
        raise HazdurError(f"{job.path}: none of its models takes an intensity floor; leave floors out")
    if not extras.draws:
        return
    fixed = [model.name for model in models if drawn_model(model, 0, 0) is model]
    if len(fixed) == len(models) or job.oq.truncation_level < 1:
        raise HazdurError(
            "coefficient draws need NovikovaTrifunac1994 or DurationSpectrum2026, and a truncation_level of 1 or more"
        )
    if fixed:
        warnings.warn(f"{fixed[0]} has no published coefficient errors, so it stays fixed", HazdurWarning, stacklevel=3)
