"""Duration given shaking, from a user's amplitude job."""

import logging
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base import limits
from hazdur.base.arguments import check_unit
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.options import takes
from hazdur.base.site_choice import FEW_SITES
from hazdur.calculator import foresight
from hazdur.calculator.calculator import Calculator
from hazdur.calculator.durations import uncertainty
from hazdur.calculator.durations.by_region import Durations
from hazdur.calculator.durations.duration_gsims import own_duration
from hazdur.calculator.job.describe import component_attrs, describe_imt, place
from hazdur.calculator.job.job import Job
from hazdur.calculator.job_run import ENGINE_GSIMS, job_run
from hazdur.calculator.labels import trace_variables
from hazdur.calculator.pairing import Pairing, amplitude_name, paired
from hazdur.calculator.targets import asked_targets
from hazdur.calculator.task import Arrays, HazardPoint
from hazdur.design.request import DesignRequest
from hazdur.design.result import assemble, squeezed
from hazdur.design.spectrum_plan import Spectra, check_periods, plan_spectra, sa_names
from hazdur.design.task import ConditionalTask
from hazdur.distributions.composite import cut_probability
from hazdur.distributions.scores import resolve_seed
from hazdur.sums.conditional import DURATIONS
from hazdur.sums.fractiles import TreeSpread
from hazdur.sums.joint import JOINT_DURATIONS

log = logging.getLogger("hazdur")
_JOINT_LEVELS = np.geomspace(1e-3, 10, 33)  # g
_EXACT_CDF_VALUES = 1_000_000  # more are stored in single precision
_CDF_VALUES = 50_000_000  # and more than this not at all


@takes(DesignRequest)
def conditional(request: DesignRequest) -> xr.Dataset:
    """The distribution of `duration` when the amplitude `given`, such as "SA(1.0)", equals a level, at every site.

    This is the method of Bradley (2010). Rupture i has the annual rate rate_i, and at the level a its amplitude has the
    density f_i(a) and the normal score eps_i. With G_i for its distribution of duration, r for the correlation of the
    two normal scores, and Phi for the standard normal distribution:

        P(D <= d | a) = sum_i w_i Phi((Phi^-1(G_i(d)) - r eps_i) / sqrt(1 - r^2))
        w_i = rate_i f_i(a) / sum_j rate_j f_j(a)

    Returns:
        `percentile` (s) by site, region and quantile, with whatever else was asked for. `hazdur.write_results` stores
        it, and `hazdur.select` chooses records for it.
    """
    amplitudes = [amplitude_name(name) for name in request.given]
    if len(set(amplitudes)) < len(amplitudes):
        raise HazdurError("give each amplitude once, such as PGA or SA(1.0)")
    level = _in_order_of(amplitudes, request.level)
    if request.periods:
        check_periods(request.periods, amplitudes)

    with job_run(request) as run:
        duration = own_duration(request.duration_model, "DUR") if request.duration is None else request.duration
        durations = Durations(
            duration, request.duration_model, request.model_options, request.duration_tree, several=True
        )
        job = run.open_job("conditional", imts=amplitudes)
        if job.oq.truncation_level < 1e-8:
            raise HazdurError(f"{job.path}: with truncation_level 0 the amplitude has no density; set it to 3, say")
        targets, years = asked_targets(job, amplitudes, level, request.return_period)
        foresight.check_duration_models(job, durations)
        faults = foresight.amplitude_faults(job, request.periods) if request.periods else {}

        calculator = run.start_calculator(ENGINE_GSIMS, ConditionalTask.__module__)
        foresight.refuse_in_reach(faults, calculator.job_ruptures.reaches_a_site)
        calculator.keep_chosen_realizations()
        pairing = paired(calculator, amplitudes, durations, request.correlation, request.direct)
        task, spectra = _plan(request, calculator, durations, pairing, targets)
        tree_attrs = uncertainty.fractile_attrs(task.spread, calculator.trees) if task.spread else {}

        arrays = calculator.compute(task, pairing.setup, effort=_effort(request, task, durations, pairing))
        _warn_of_sites(calculator, arrays, by_level=years is None)

        result = _labelled(calculator, task, arrays, years).assign({pairing.correlations.name: pairing.correlations})
        result = spectra.label(result) if spectra else result
        result = durations.label(squeezed(result.sel(imt=amplitudes)))
        result = result.assign_coords(job.site_coords()).assign(trace_variables(calculator.inventory.traces))
        result.attrs |= calculator.attrs | pairing.attrs | tree_attrs
        result.attrs |= _component_attrs(calculator, result, [*amplitudes, *sa_names(request.periods or ())])
        result.attrs["given"] = ", ".join(amplitudes)
        if task.draws or "drawn_spectrum" in result:
            result.attrs["seed"] = task.seed
        return run.stamped(result, first=spectra.attrs if spectra else None)


def _plan(
    request: DesignRequest,
    calculator: Calculator,
    durations: Durations,
    pairing: Pairing,
    targets: Sequence[HazardPoint],
) -> tuple[ConditionalTask, Spectra | None]:
    """The task for the workers, and the plan of any spectra. A result that would be too large is refused here."""
    job, regions = calculator.job, list(calculator.gsims)
    cases = len(job.sites) * len(job.oq.imtls) * len(targets)
    distributions = cases * len(durations.names)  # of duration, in each region

    fractiles = uncertainty.asked_fractiles(request, job, durations.tree is not None)
    uncertainty.warn_of_unused_samples(request, fractiles)
    spread = uncertainty.tree_spread(request, job, fractiles, pairing.by_region) if fractiles else None
    seed = _seed(request, calculator, spread)
    spectra = None
    if request.periods:
        spectra = plan_spectra(request, calculator, durations, pairing.by_region, cases=cases, seed=seed)
    joint_levels = _joint_levels(job) if request.joint else np.empty(0)

    in_a_region = distributions * (4 + len(request.quantiles) * (1 + len(fractiles)))
    in_a_region += cases * spectra.values_per_region(len(durations.names)) if spectra else 0
    size = (1 + len(regions)) * in_a_region + distributions * (request.draws + len(joint_levels) * len(JOINT_DURATIONS))
    limits.check(size, limits.MAPPED_VALUES, "values in the result", "ask for fewer draws, sites or channels")
    cdf_type = _cdf_type(distributions * (1 + len(regions)) * len(DURATIONS))
    if spread:
        spread = _with_options(replace(spread, seed=seed), calculator, distributions * (1 + len(request.quantiles)))

    task = ConditionalTask(
        targets=targets,
        regions=regions,
        quantiles=np.array(request.quantiles),
        tail_mass=cut_probability(job.oq.truncation_level),
        root=durations.root(),
        cdf_type=cdf_type,
        draws=request.draws,
        seed=seed,
        joint_levels=joint_levels,
        spread=spread,
        spectrum=spectra.plan if spectra else None,
        for_report=len(job.sites) <= FEW_SITES,
    )
    return task, spectra


def _seed(request: DesignRequest, calculator: Calculator, spread: TreeSpread | None) -> int:
    """The one seed of all that is random, so that giving the recorded seed repeats the whole result."""
    if request.seed is not None or request.draws:
        return resolve_seed(request.seed)
    return spread.seed if spread and uncertainty.is_sampled(spread, calculator.trees) else 0


def _joint_levels(job: Job) -> np.ndarray:
    """The amplitudes of the joint rate, in g or cm/s."""
    [amplitude] = job.oq.imtls
    return _JOINT_LEVELS * (100 if describe_imt(amplitude).units == "cm/s" else 1)


def _effort(request: DesignRequest, task: ConditionalTask, durations: Durations, pairing: Pairing) -> float:
    """The task's cost at a site, against that of a plain hazard map."""
    models = max(len({id(branch.gsim) for branch in branches}) for branches in pairing.by_region.values())
    return 1 + models * (len(task.joint_levels) + len(durations.names) / 4) + len(request.periods or ()) / 4


def _labelled(
    calculator: Calculator, task: ConditionalTask, arrays: Arrays, years: Sequence[float] | None
) -> xr.Dataset:
    """The workers' arrays with their dimensions. `years` are the return periods, unless levels were given."""
    imts = [describe_imt(name) for name in calculator.job.oq.imtls]
    return assemble(arrays, imts, years, task.regions, task.quantiles, task.joint_levels, task.spread)


def _component_attrs(calculator: Calculator, result: xr.Dataset, imts: Sequence[str]) -> dict[str, str]:
    """The components of motion that the amplitude models predict, in the regions that contribute to a result."""
    regions = [region for region in calculator.gsims if (result["share"].sel(region=region) > 0).any()]
    return component_attrs(calculator.weighted_gsims(regions), imts, calculator.job.oq.horiz_comp_to_geom_mean)


def _with_options(spread: TreeSpread, calculator: Calculator, values_per_option: int) -> TreeSpread:
    """The spread with every option of the trees to compare, unless the result would then be too large."""
    options = uncertainty.options_of(spread, calculator.trees)
    if len(options) * values_per_option > _CDF_VALUES:
        log.info("the effect of each choice is left out, as it would be too many values; ask for it with --site")
        return spread
    return replace(spread, options=options)


def _in_order_of(amplitudes: list[str], level: Any) -> Any:
    """The levels. Those in a dict, Series or DataArray that is labelled by amplitude are paired by label."""
    labelled = level.to_series() if isinstance(level, xr.DataArray) and level.ndim == 1 else level
    if not hasattr(labelled, "keys") or not all(isinstance(name, str) for name in list(labelled.keys())):
        return level
    by_name = {amplitude_name(name): value for name, value in labelled.items()}
    if lacking := [name for name in amplitudes if name not in by_name]:
        raise HazdurError(f"level has no value for {lacking[0]}; label one with each amplitude, or give a plain list")
    for name in amplitudes:
        check_unit("level", level, describe_imt(name).units)
    return [by_name[name] for name in amplitudes]


def _cdf_type(size: int) -> type[np.floating] | None:
    """The type in which a cdf of `size` values is stored, or None if it is too large to store."""
    if size > _CDF_VALUES:
        log.info("the whole cdf would be %s values, so only the percentiles are kept", f"{size:,}")
        return None
    return np.float64 if size <= _EXACT_CDF_VALUES else np.float32


def _warn_of_sites(calculator: Calculator, arrays: Arrays, by_level: bool) -> None:
    """Warn of sites with too little shaking, with earthquakes outside the models' data, or with dropped ruptures."""
    _warn_of_quiet_sites(calculator.job, arrays["map_flag"], by_level)
    calculator.warn_of_outside(arrays["outside_share"][..., 0])
    calculator.warn_of_dropped(arrays.pop("dropped_rate"), np.nan_to_num(arrays["rate"], nan=np.inf).min((1, 2)))


def _warn_of_quiet_sites(job: Job, flags: np.ndarray, by_level: bool) -> None:
    """A site with too little shaking is flagged. If every site is, there is no result."""
    quiet = np.flatnonzero(flags.any((1, 2)))
    if not len(quiet):
        return
    if by_level:
        why = "no rupture can give that level within the truncation_level; check its units"
    else:
        why = "earthquakes within maximum_distance are rarer than the return period"
    where = place(job, quiet[0]) + (f" and {len(quiet) - 1:,} more" if len(quiet) > 1 else "")
    if flags.all():
        raise HazdurError(f"{where}: {why}" + ("" if by_level else "; choose a longer one, or check the site"))
    warnings.warn(f"{where}: too little shaking for a duration, see map_flag: {why}", HazdurWarning, stacklevel=3)
