"""Duration given shaking, from a user's amplitude job."""

import logging
import warnings
from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base import limits
from hazdur.base.arguments import check_unit, numbers, whole_number
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.inputs import keeps_inputs
from hazdur.base.synonyms import also_takes
from hazdur.base.text import PathLike
from hazdur.calculator import workers
from hazdur.calculator.calculator import Calculator, start_early
from hazdur.calculator.durations.by_region import DurationModels, Durations
from hazdur.calculator.durations.duration_gsims import own_duration
from hazdur.calculator.durations.pairing import WORKER_MODULES, amplitude_name, paired
from hazdur.calculator.durations.uncertainty import SpreadRequest, fractile_attrs, is_sampled, options_of
from hazdur.calculator.job.components import component_attrs
from hazdur.calculator.job.describe import describe_imt, place
from hazdur.calculator.job.job import Job
from hazdur.calculator.job.settings import open_job
from hazdur.calculator.notes import kept_warnings
from hazdur.design import result as conditional_result
from hazdur.design.spectrum_plan import checked_periods, plan_spectra, sa_names
from hazdur.design.task import ConditionalTask
from hazdur.distributions.composite import cut_probability
from hazdur.distributions.scores import Seed, resolve_seed
from hazdur.hazard.maps import asked_targets
from hazdur.hazard.result import trace_variables
from hazdur.models.trees.tree import TreeSource
from hazdur.sums.fractiles import TreeSpread
from hazdur.sums.joint import JOINT_DURATIONS
from hazdur.sums.percentiles import DURATIONS

log = logging.getLogger("hazdur")
_JOINT_LEVELS = np.geomspace(1e-3, 10, 33)  # g
_EXACT_CDF_VALUES = 1_000_000  # more are stored in single precision
_CDF_VALUES = 50_000_000  # and more than this not at all


@also_takes(job="path", return_periods="return_period", model="duration_model")
@keeps_inputs
def conditional(
    path: PathLike,
    given: str | Sequence[str],
    *,
    level: float | Sequence[float] | None = None,
    return_period: float | Sequence[float] | None = None,
    duration: str | Sequence[str] | None = None,
    periods: Sequence[float] | None = None,
    duration_model: DurationModels | None = None,
    duration_tree: TreeSource | None = None,
    fractiles: Sequence[float] | None = None,
    tree_samples: int | None = None,
    model_options: Mapping[str, Any] | None = None,
    correlation: float | str | None = None,
    site: tuple[float, float] | None = None,
    vs30: float | None = None,
    z1pt0: float | None = None,
    z2pt5: float | None = None,
    quantiles: Sequence[float] = (0.16, 0.5, 0.84),
    draws: int = 0,
    seed: Seed = None,
    joint: bool = False,
    direct: bool = False,
    cache: bool = True,
) -> xr.Dataset:
    """The distribution of `duration` when the amplitude `given`, such as "SA(1.0)", equals a level, at every site.

    Parameters:
        path: an OpenQuake job for amplitudes, as it is.
        job: another name for `path`.
        given: the amplitude, or a list of them.
        level: its value in g, or for PGV in cm/s; one for each amplitude.
        return_period: in place of that, years, or a list of them. With neither, the job's first `poes` is used,
            and a warning names any others.
        return_periods: another name for `return_period`.
        duration: "D5-75", "D5-95", another D5-X, "D20-80", "DBRACKET", "DUR(f)", or "DUR" for the whole spectrum.
            By default it is that of any model object given, and otherwise "DUR". A list of significant durations gives
            the result the dimension "measure".
        periods: in s, from 0.01 to 10. They add the conditional spectrum, which `hazdur.select` matches. It follows
            the job's `cross_correlation`, and its GSIM weights by period.
        duration_model: a model, or a mapping from tectonic regions, with "*" for the rest, to a model or to models with
            weights. Each region has a default.
        model: another name for `duration_model`.
        duration_tree: in place of that, a logic tree of duration models: "standard", or the path of a GSIM logic tree.
        fractiles: of each percentile, over the source, amplitude and duration trees together. By default they are the
            job's `quantiles`, or with a `duration_tree` 0.05, 0.5 and 0.95.
        tree_samples: the most realizations that the fractiles take; a larger tree is sampled.
        model_options: GSIM options for hazdur's own models. An entry such as `{"Subduction IntraSlab": {"region":
            "taiwan"}}` is for that region alone.
        correlation: of the two residuals; a number, or the name of a published table.
        site: (lon, lat) in degrees, in place of the job's sites.
        vs30: m/s, in place of the job's at every site.
        z1pt0: the depth to 1 km/s in m, likewise.
        z2pt5: the depth to 2.5 km/s in km, likewise.
        quantiles: the percentiles of duration to give, as numbers between 0 and 1.
        draws: how many random durations to add; with `periods`, also how many are drawn jointly with spectra.
        seed: a whole number or a NumPy Generator, for those draws, the drawn spectra and any sample of the trees.
            Without it, `draws` take a fresh seed, and a run that has none is the same every time. The attribute `seed`
            repeats the result.
        joint: add the rate of exceeding both an amplitude and a duration.
        direct: sum rupture by rupture, merging none.
        cache: take the ruptures from the cache of ruptures, or keep them there for the next run.

    Returns:
        `percentile` (s) by site, region and quantile, with whatever else was asked for. `hazdur.write_results` stores
        it, and `hazdur.select` chooses records for it.
    """
    amplitudes = [
        amplitude_name(str(name)) for name in np.ravel(list(given) if isinstance(given, Set) else given).tolist()
    ]
    if not amplitudes or len(set(amplitudes)) < len(amplitudes):
        raise HazdurError("give each amplitude once, such as PGA or SA(1.0)")
    if joint and len(amplitudes) > 1:
        raise HazdurError("the joint rate is of one amplitude; give one, or leave joint out")
    level = _in_order_of(amplitudes, level)
    shares, draws = np.unique(numbers("quantiles", quantiles)), whole_number("draws", draws)
    if not np.all((shares > 0) & (shares < 1)) or draws < 0:
        raise HazdurError("quantiles must lie strictly between 0 and 1, and draws must not be negative")
    stated_seed = None if seed is None else resolve_seed(seed)
    wishes = SpreadRequest(fractiles, tree_samples, stated_seed).checked()
    spectral_periods = checked_periods(periods, amplitudes)

    with kept_warnings() as said, workers.watched() as watch:
        durations = Durations(
            own_duration(duration_model, "DUR") if duration is None else duration,
            duration_model,
            model_options,
            duration_tree,
            several=True,
        )
        with open_job(path, "conditional", site=site, vs30=vs30, z1pt0=z1pt0, z2pt5=z2pt5, imts=amplitudes) as job:
            if job.oq.truncation_level < 1e-8:
                raise HazdurError(f"{job.path}: with truncation_level 0 the amplitude has no density; set it to 3, say")
            targets, years = asked_targets(job, amplitudes, level, return_period)
            start_early(job, WORKER_MODULES)
            calculator = Calculator(job, watch, cache=cache)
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
