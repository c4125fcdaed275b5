"""The risk of collapse, with and without duration, from a user's amplitude job."""

import itertools
import math
import warnings
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from hazdur.base import limits
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.options import takes
from hazdur.calculator import foresight
from hazdur.calculator.calculator import Calculator
from hazdur.calculator.durations import uncertainty
from hazdur.calculator.durations.by_region import Durations
from hazdur.calculator.job.describe import component_attrs, describe_imt, gsim_label, place
from hazdur.calculator.job.job import Job
from hazdur.calculator.job_run import ENGINE_GSIMS, job_run
from hazdur.calculator.labels import trace_variables
from hazdur.calculator.pairing import Pairing, amplitude_name, paired
from hazdur.calculator.task import Arrays
from hazdur.distributions.composite import cut_probability
from hazdur.plugin import gsims
from hazdur.risk import shape
from hazdur.risk.capacity import Capacity, asked_capacity, question_durations
from hazdur.risk.collapses import LN_DURATIONS, OFFSET_STEP
from hazdur.risk.request import YEARS, RiskRequest
from hazdur.risk.spread import SLOPE_SCORE
from hazdur.risk.task import RiskTask
from hazdur.risk.variables import DURATIONS, LEVELS, QUANTILES, labelled
from hazdur.sums.fractiles import TreeSpread

_FEW_SITES = 10  # which can afford the GSIMs at twice as many periods
_WEAKER, _STRONGER = 4, 8  # steps of strength on either side of the capacity, for each _SLOPE_COVERED of slope
_SLOPE_COVERED = 0.2


@takes(RiskRequest)
def risk(request: RiskRequest) -> xr.Dataset:
    """The annual rate of collapse at every site, with each earthquake's own duration and with the reference duration.

    The structure collapses, or passes whatever limit state its capacity is for, when the amplitude `given` exceeds

        C = capacity (D / reference_duration)^duration_slope SaRatio^shape_slope exp(beta e)

    where e is standard normal. Rupture i has the annual rate rate_i, and its amplitude, SaRatio and duration D have the
    joint distribution that `conditional` takes. As a mean over the logic trees,

        rate = sum_i rate_i P_i(amplitude > C)

    Returns:
        `rate` and `reference_rate` (a year) by site and region, and by site the `strength_factor` on the capacity that
        brings the first to the second. `hazdur.write_results` stores it.
    """
    amplitude = amplitude_name(request.given)
    units = describe_imt(amplitude).units
    with job_run(request) as run:
        durations = Durations(request.duration, request.duration_model, request.model_options, request.duration_tree)
        _check_measures(amplitude, durations)
        capacity = asked_capacity(request)
        if capacity.shape_slope:
            shape.check_amplitude(amplitude)
        job = run.open_job("risk", imts=[amplitude])
        if job.oq.truncation_level < 1e-8:
            raise HazdurError(f"{job.path}: with truncation_level 0 the amplitude has no scatter; set it to 3, say")

        foresight.check_duration_models(job, durations)
        calculator = run.start_calculator(ENGINE_GSIMS, RiskTask.__module__)
        calculator.keep_chosen_realizations()
        pairing = paired(calculator, [amplitude], durations, request.correlation, request.direct)
        task, attrs = _plan(request, capacity, calculator, durations, pairing)
        models = max(len({id(branch.gsim) for branch in branches}) for branches in pairing.by_region.values())
        effort = 1 + models * len(task.slopes) / 2 + bool(task.shape)
        arrays = _completed(calculator.compute(task, pairing.setup, effort), task, capacity)

        _warn_of_sites(job, arrays, scaled=bool(request.target))
        calculator.warn_of_outside(arrays["outside_share"][:, 0])
        calculator.warn_of_dropped(arrays["dropped_rate"], np.where(arrays["map_flag"], np.inf, arrays["rate"][:, 0]))
        if capacity.duration_range:
            question_durations(capacity, arrays["beyond_table_share"])

        result = labelled(arrays, units).assign_coords(_coords(task, units))
        result[pairing.correlations.name] = pairing.correlations.isel(imt=0, drop=True)
        result = durations.label(result)
        result = result.assign_coords(job.site_coords()).assign(trace_variables(calculator.inventory.traces))
        regions = [region for region in calculator.gsims if (result["share"].sel(region=region) > 0).any()]
        attrs |= component_attrs(calculator.weighted_gsims(regions), [amplitude], job.oq.horiz_comp_to_geom_mean)
        attrs |= {"given": amplitude, "risk_years": YEARS} | ({"target_risk": request.target} if request.target else {})
        result.attrs |= calculator.attrs | pairing.attrs | attrs
        return run.stamped(capacity.label(result))


def _check_measures(amplitude: str, durations: Durations) -> None:
    """Refuse an amplitude or a duration that no capacity can be stated in."""
    if amplitude == "MMI":
        raise HazdurError("a capacity is an amplitude such as PGA, PGV or SA(1.0), and not MMI")
    if len(durations.names) != 1:
        raise HazdurError("a capacity depends on one duration; give one, such as D5-75 or DUR(1.1)")
    if (durations.kind, amplitude) == ("DBRACKET", "PGA"):
        raise HazdurError("how bracketed duration grows with PGA is not published; give a duration such as D5-75")


def _plan(
    request: RiskRequest, capacity: Capacity, calculator: Calculator, durations: Durations, pairing: Pairing
) -> tuple[RiskTask, dict[str, Any]]:
    """The task for the workers, and the attributes that describe it."""
    job = calculator.job
    [amplitude] = job.oq.imtls
    for gsim in itertools.chain(*calculator.gsims.values()):
        if isinstance(gsim, gsims.Adapter):
            raise HazdurError(f"the risk needs lognormal GSIMs of {amplitude}, and {gsim_label(gsim)} is not one")
    spread, attrs = _spread(request, capacity, calculator, durations, pairing)
    plan = None
    if capacity.shape_slope:
        finely = request.direct or len(job.sites) <= _FEW_SITES
        plan, of_shape = shape.plan_shape(calculator, pairing, durations.names[0], request.correlation, finely)
        attrs |= of_shape

    slopes = [(capacity.duration_slope, 0.0)]
    if spread and capacity.fit:
        # A fitted line turns about the mean of its records. A structure that is scaled is held at the reference.
        lever = 0.0 if request.target else np.log(capacity.fit.durations / capacity.reference_duration).mean()
        change = SLOPE_SCORE * capacity.standard_errors[1]
        slopes += [(capacity.duration_slope + sign * change, -sign * change * lever) for sign in (-1, 1)]
    reach = max(math.ceil(max(abs(slope) for slope, _ in slopes) / _SLOPE_COVERED), 1)
    per_site = (1 + len(calculator.gsims)) * len(LN_DURATIONS)
    limits.check(len(job.sites) * per_site, limits.MAPPED_VALUES, "values in the result", "ask for fewer sites")
    task = RiskTask(
        median=capacity.median,
        target_rate=-math.log1p(-request.target) / YEARS if request.target else None,
        slopes=slopes,
        shape_slope=capacity.shape_slope,
        beta=capacity.beta,
        reference_duration=capacity.reference_duration,
        shape=plan,
        regions=list(calculator.gsims),
        duration_weights=[[branch.weight for branch in pairing.by_region[region]] for region in calculator.gsims],
        offsets=OFFSET_STEP * np.arange(-_WEAKER * reach, _STRONGER * reach + 1),
        levels=LEVELS * (100 if describe_imt(amplitude).units == "cm/s" else 1),
        tail_mass=cut_probability(job.oq.truncation_level),
        direct=request.direct,
        spread=spread,
    )
    return task, attrs


def _spread(
    request: RiskRequest, capacity: Capacity, calculator: Calculator, durations: Durations, pairing: Pairing
) -> tuple[TreeSpread | None, dict[str, Any]]:
    """The fractiles, which a duration tree or a fitted slope brings unasked, and the attributes that describe them."""
    fractiles = uncertainty.asked_fractiles(request, calculator.job, bool(durations.tree or capacity.fit))
    uncertainty.warn_of_unused_samples(request, fractiles)
    if not fractiles:
        return None, {}
    spread = uncertainty.tree_spread(request, calculator.job, fractiles, pairing.by_region)
    if not capacity.fit:
        return spread, uncertainty.fractile_attrs(spread, calculator.trees)
    with warnings.catch_warnings(record=True):  # its warning, that only the trees can spread them, is untrue here
        return spread, uncertainty.fractile_attrs(spread, calculator.trees) | {"fractiles_cover_slope": 1}


def _completed(arrays: Arrays, task: RiskTask, capacity: Capacity) -> Arrays:
    """The workers' arrays, with those that follow from them."""
    out = dict(arrays)
    for prefix in ("", "reference_"):
        rate = arrays[f"{prefix}rate"]
        out[f"{prefix}probability"] = -np.expm1(-YEARS * rate)
        out[f"{prefix}share"] = rate / np.where(rate[:, :1] > 0, rate[:, :1], np.nan)
    out["rate_ratio"] = arrays["rate"] / np.where(arrays["reference_rate"] > 0, arrays["reference_rate"], np.nan)
    out["map_flag"] = np.isnan(out["rate_ratio"][:, 0]).astype(np.int8)
    if task.target_rate:
        out["risk_targeted_amplitude"] = arrays["capacity"] * np.exp(special.ndtri(0.1) * capacity.beta)

    cdf = np.maximum.accumulate(arrays["duration_cdf"], axis=-1)
    ln_percentiles = np.apply_along_axis(lambda curve: np.interp(QUANTILES, curve, LN_DURATIONS), -1, cdf)
    out["collapse_duration"] = np.where(np.isnan(cdf[..., :1]), np.nan, np.exp(ln_percentiles))
    out["collapse_duration_cdf"] = np.array([np.interp(np.log(DURATIONS), LN_DURATIONS, of) for of in cdf[:, 0]])
    if capacity.duration_range:
        ends = np.array([np.interp(np.log(capacity.duration_range), LN_DURATIONS, of) for of in cdf[:, 0]])
        out["beyond_table_share"] = ends[:, 0] + 1 - ends[:, 1]
    return out


def _coords(task: RiskTask, units: str) -> dict[str, Any]:
    return {
        "region": ["all", *task.regions],
        "quantile": list(QUANTILES),
        "strength": ("strength", np.exp(task.offsets), {"units": "1"}),
        "level": ("level", task.levels, {"units": units}),
        "duration": ("duration", DURATIONS, {"units": "s"}),
    } | ({"fractile": task.spread.fractiles} if task.spread else {})


def _warn_of_sites(job: Job, arrays: Arrays, scaled: bool) -> None:
    """A site with too little shaking is flagged. If every site is, there is no result."""

    def where(sites: np.ndarray) -> str:
        return place(job, int(np.argmax(sites))) + (f" and {sites.sum() - 1:,} more" if sites.sum() > 1 else "")

    if scaled:
        why = (
            "earthquakes within maximum_distance are rarer than the target risk; choose a lower one, or check the site"
        )
    else:
        why = "no rupture can collapse the structure; check the units of its capacity, and the site"
    quiet = arrays["map_flag"] > 0
    if quiet.all():
        raise HazdurError(f"{where(quiet)}: {why}")
    if quiet.any():
        warnings.warn(f"{where(quiet)}: too little shaking, see map_flag: {why}", HazdurWarning, stacklevel=3)
    if (unsolved := np.isnan(arrays["strength_factor"]) & ~quiet).any():
        message = (
            f"{where(unsolved)}: no strength in rate_by_strength gives the reference rate, so strength_factor is NaN; "
            "check that the capacity is not so low that nearly every earthquake exceeds it"
        )
        warnings.warn(message, HazdurWarning, stacklevel=3)
