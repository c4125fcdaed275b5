"""Duration given shaking, from a user's amplitude job."""

import logging
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base import limits
from hazdur.base.arguments import check_unit
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.options import takes
from hazdur.calculator import workers
from hazdur.calculator.calculator import Calculator, start_early
from hazdur.calculator.durations.by_region import Durations
from hazdur.calculator.durations.duration_gsims import own_duration
from hazdur.calculator.durations.pairing import WORKER_MODULES, amplitude_name, paired
from hazdur.calculator.durations.uncertainty import SpreadRequest, fractile_attrs, is_sampled, options_of
from hazdur.calculator.job.describe import component_attrs, describe_imt, place
from hazdur.calculator.job.job import Job, open_job
from hazdur.calculator.notes import kept_warnings
from hazdur.design import result as conditional_result
from hazdur.design.request import DesignRequest
from hazdur.design.spectrum_plan import checked_periods, plan_spectra, sa_names
from hazdur.design.task import ConditionalTask
from hazdur.distributions.composite import cut_probability
from hazdur.distributions.scores import resolve_seed
from hazdur.hazard.maps import asked_targets
from hazdur.hazard.result import trace_variables
from hazdur.sums.fractiles import TreeSpread
from hazdur.sums.joint import JOINT_DURATIONS
from hazdur.sums.percentiles import DURATIONS

log = logging.getLogger("hazdur")
_JOINT_LEVELS = np.geomspace(1e-3, 10, 33)  # g
_EXACT_CDF_VALUES = 1_000_000  # more are stored in single precision
_CDF_VALUES = 50_000_000  # and more than this not at all


@takes(DesignRequest)
def conditional(request: DesignRequest) -> xr.Dataset:
    """The distribution of `duration` when the amplitude `given`, such as "SA(1.0)", equals a level, at every site.

    Returns:
        `percentile` (s) by site, region and quantile, with whatever else was asked for. `hazdur.write_results` stores
        it, and `hazdur.select` chooses records for it.
    """
    amplitudes = [amplitude_name(name) for name in request.given]
    if len(set(amplitudes)) < len(amplitudes):
        raise HazdurError("give each amplitude once, such as PGA or SA(1.0)")
    level = _in_order_of(amplitudes, request.level)
    shares, draws, joint, direct = np.array(request.quantiles), request.draws, request.joint, request.direct
    correlation = request.correlation
    stated_seed = None if request.seed is None else resolve_seed(request.seed)
    wishes = SpreadRequest(request.fractiles, request.tree_samples, stated_seed).checked()
    spectral_periods = checked_periods(request.periods, amplitudes)

    with kept_warnings() as said, workers.watched() as watch:
        durations = Durations(
            own_duration(request.duration_model, "DUR") if request.duration is None else request.duration,
            request.duration_model,
            request.model_options,
            request.duration_tree,
            several=True,
        )
        with open_job(
            request.path,
            "conditional",
            site=request.site,
            vs30=request.vs30,
            z1pt0=request.z1pt0,
            z2pt5=request.z2pt5,
            imts=amplitudes,
        ) as job:
            if job.oq.truncation_level < 1e-8:
                raise HazdurError(f"{job.path}: with truncation_level 0 the amplitude has no density; set it to 3, say")
            targets, years = asked_targets(job, amplitudes, level, request.return_period)
            start_early(job, WORKER_MODULES)
            calculator = Calculator(job, watch, cache=request.cache)
            calculator.keep_chosen_realizations()
            by_region, layout, attrs, correlations = paired(calculator, amplitudes, durations, correlation, direct)

            imts = [describe_imt(name) for name in job.oq.imtls]
            regions = list(calculator.gsims)
            cases = len(job.sites) * len(imts) * len(targets)
            channels = cases * len(durations.names)
            joint_levels = _JOINT_LEVELS * (100 if imts[0].units == "cm/s" else 1) if joint else np.empty(0)
            asked = wishes.fractiles_for(job, durations.tree is not None)
            per_region = 4 + len(shares) * (1 + len(asked))
            size = channels * (draws + len(joint_levels) * len(JOINT_DURATIONS) + (1 + len(regions)) * per_region)
            wishes.warn_if_unused(asked)
            spread = wishes.spread(job, asked, by_region) if asked else None
            # One seed serves all that is random, so that giving the recorded one repeats the whole result.
            if stated_seed is not None or draws:
                seed = resolve_seed(stated_seed)
            else:
                seed = spread.seed if spread and is_sampled(spread, calculator.trees) else 0
            spectra = None
            if len(spectral_periods):
                spectra = plan_spectra(
                    spectral_periods,
                    calculator,
                    by_region,
                    durations,
                    correlation=correlation,
                    cases=cases,
                    draws=draws,
                    seed=seed,
                    direct=direct,
                )
                size += cases * (1 + len(regions)) * spectra.values_per_region(len(durations.names))
            limits.check(size, limits.MAPPED_VALUES, "values in the result", "ask for fewer draws, sites or channels")
            cdf_type = _cdf_type(channels * (1 + len(regions)) * len(DURATIONS))
            cut = cut_probability(job.oq.truncation_level)
            if spread:
                spread = _with_options(replace(spread, seed=seed), calculator, channels * (1 + len(shares)))
                attrs |= fractile_attrs(spread, calculator.trees)
            task = ConditionalTask(
                targets=targets,
                regions=regions,
                quantiles=shares,
                cut=cut,
                root=durations.root(),
                cdf_type=cdf_type,
                draws=draws,
                seed=seed,
                joint_levels=joint_levels,
                spread=spread,
                spectrum=spectra.plan if spectra else None,
            )
            models = max(len({id(branch.gsim) for branch in branches}) for branches in by_region.values())
            effort = 1 + models * (len(joint_levels) + len(durations.names) / 4) + len(spectral_periods) / 4
            arrays = calculator.compute(task, layout, effort=effort)

            _warn_of_quiet_sites(job, arrays["map_flag"], by_level=years is None)
            calculator.warn_of_outside(arrays["outside_share"][..., 0])
            calculator.warn_of_dropped(
                arrays.pop("dropped_rate"), np.nan_to_num(arrays["rate"], nan=np.inf).min((1, 2))
            )
            result = conditional_result.assemble(
                arrays,
                imts,
                return_periods=years,
                regions=regions,
                quantiles=shares,
                joint_levels=joint_levels,
                spread=spread,
            )
            result[correlations.name] = correlations
            result = spectra.label(result) if spectra else result
            result = durations.label(conditional_result.squeezed(result.sel(imt=amplitudes)))
            result = result.assign_coords(job.site_coords()).assign(trace_variables(calculator.inventory.traces))
            contributing = [region for region in regions if (result["share"].sel(region=region) > 0).any()]
            types = [*amplitudes, *sa_names(spectral_periods)]
            attrs |= component_attrs(calculator.weighted_gsims(contributing), types, job.oq.horiz_comp_to_geom_mean)
            attrs = job.provenance() | calculator.attrs | attrs | {"given": ", ".join(amplitudes)}
            attrs |= {"seed": seed} if draws or "drawn_spectrum" in result else {}
    return result.assign_attrs(attrs, warnings="\n".join(said))


def _with_options(spread: TreeSpread, calculator: Calculator, values_per_option: int) -> TreeSpread:
    """With every option of the trees to compare, unless the result would be too large."""
    options = options_of(spread, calculator.trees)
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
