"""A whole job: the choice of calculator, and its results as labelled datasets."""

import logging
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from openquake.commonlib import readinput

from hazdur.base import limits
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.text import PathLike
from hazdur.distributions.composite import cut_probability
from hazdur.hazard import maps
from hazdur.hazard.result import Imt, assemble, layers, return_period_coords, site_coords, trace_variables
from hazdur.jobs import engine_run, parallel
from hazdur.jobs.describe import describe_imt, model_attrs
from hazdur.jobs.fast import calculator as fast
from hazdur.jobs.fast.plan import Plan
from hazdur.jobs.groups import fault_traces, joined, source_groups, surface_traces
from hazdur.jobs.job import Job, engine_errors
from hazdur.jobs.sanity import check_sites_near_sources
from hazdur.models.model import drawn_model

log = logging.getLogger("hazdur")
_MODES = ("classical", "scenario", "event_based")
_COARSE = 1.5  # the ratio of neighbouring levels beyond which interpolating a map can cost several percent


def _edit(settings: dict[str, str]) -> None:
    mode = settings["calculation_mode"]
    if mode not in _MODES:
        other = "use `hazdur disagg`" if mode == "disaggregation" else "run it with `oq`"
        raise HazdurError(f"calculation_mode is {mode!r}, but hazdur run takes {', '.join(_MODES)}; {other}")
    for name in ("uniform_hazard_spectra", "hazard_maps", "mean_hazard_curves"):  # we always make these
        settings.pop(name, None)
    settings["mean"] = "true"


def run(
    path: PathLike,
    *,
    engine: bool = False,
    return_periods: Sequence[float] = (),
    floors: Sequence[float] = (),
    coefficient_draws: int = 0,
    fractiles: Sequence[float] = (0.05, 0.16, 0.5, 0.84, 0.95),
) -> dict[str, xr.Dataset]:
    """Run an OpenQuake job. Returns "hazard" if it has curves, and "fields" if it is a scenario or event-based.

    `engine` forces the engine's own calculator. `return_periods` replace the job's `poes`. `floors` adds maps for
    other intensity floors, and `coefficient_draws` adds `fractiles` of the map; both need the fast path.
    """
    if not all(0 <= floor <= 12 for floor in floors) or not all(0 <= fractile <= 1 for fractile in fractiles):
        raise HazdurError("floors must be intensities from 0 to 12, and fractiles from 0 to 1")
    if coefficient_draws < 0 or coefficient_draws == 1:
        raise HazdurError(f"coefficient_draws is {coefficient_draws}; give 2 or more")
    limits.check(coefficient_draws, limits.COEFFICIENT_DRAWS, "coefficient draws", "a few hundred are enough")
    with parallel.watched() as watch, Job(path, _edit) as job:
        runner = _Runner(job, return_periods, sorted(set(floors)), coefficient_draws, np.unique(fractiles))
        reason = "asked for" if engine else runner.obstacle()
        if reason and (floors or coefficient_draws):
            raise HazdurError(
                f"floors and coefficient draws need the fast path, but the engine's calculator runs: {reason}"
            )
        if reason:
            log.info("using the engine's own calculator: %s", reason)
        results = runner.by_engine() if reason else runner.by_fast_path(watch)
        attrs = job.provenance() | model_attrs(runner.gsims, list(job.oq.imtls))
        attrs["calculator"] = f"engine ({reason})" if reason else "hazdur"
    for result in results.values():
        result.attrs |= attrs
        result.update(trace_variables(runner.traces))
    if "hazard" in results:
        _warn_about_maps(results["hazard"])
    return results


class _Runner:
    def __init__(
        self, job: Job, return_periods: Sequence[float], floors: list[float], draws: int, fractiles: np.ndarray
    ) -> None:
        self.job, self.floors, self.draws, self.fractiles = job, floors, draws, fractiles
        oq = job.oq
        self.imts: list[Imt] = [describe_imt(name) for name in oq.imtls]
        self.quantiles = np.array(oq.quantiles, float)
        self.has_curves = oq.calculation_mode != "scenario" and not oq.no_imls()
        if oq.soil_intensities is not None:
            raise HazdurError(f"{job.path}: hazdur run does not write amplified curves; run this job with `oq`")
        if self.has_curves:
            self.levels = np.array([oq.imtls[name] for name in oq.imtls], float)
            limits.check(len(job.sites) * self.levels.size, limits.DRAWN_VALUES * 4, "sites times levels", "use fewer")
            self.ladder = maps.Ladder.around(self.levels, [imt.units == "s" for imt in self.imts])
            self.targets = (
                maps.target_poes(return_periods or maps.DEFAULT_RETURN_PERIODS, oq.investigation_time)
                if return_periods or not oq.poes
                else np.unique(oq.poes)[::-1]
            )
            if not np.all((self.targets > 0) & (self.targets < 1)):
                raise HazdurError(f"{job.path}: poes must be between 0 and 1, such as 0.1 0.02")
        if oq.calculation_mode == "scenario":
            size = oq.number_of_ground_motion_fields * len(job.sites) * len(self.imts)
            limits.check(size, limits.DRAWN_VALUES, f"{job.path}: fields times sites times types", "ask for fewer")
            with engine_errors(job.path):
                self.gsims = [branch.gsim for branch in readinput.get_gsim_lt(oq).branches]
                lines = surface_traces(readinput.get_rupture(oq).surface) if oq.rupture_xml or oq.rupture_dict else []
            self.traces = joined(lines)
        else:
            log.info("reading the sources")
            sources = job.sources.get_sources()
            regions = {group.trt for group in job.sources.src_groups}
            self.gsims = [b.gsim for b in job.sources.full_lt.gsim_lt.branches if b.trt in {*regions, "*"}]
            self.traces = fault_traces(sources)
            check_sites_near_sources(job, sources)

    def obstacle(self) -> str | None:
        mode = self.job.oq.calculation_mode
        return fast.obstacle(self.job, self.gsims) if mode == "classical" else f"the job is {mode}"

    def _hazard(self, arrays: dict[str, np.ndarray], sites: Any) -> xr.Dataset:
        coords = site_coords(sites.lons, sites.lats) | return_period_coords(
            self.targets, self.job.oq.investigation_time
        )
        extra: dict[str, Any] = {
            "quantile": self.quantiles,
            "min_intensity": self.floors,
            "fractile": self.fractiles if self.draws else (),
        }
        coords |= {name: np.array(values, float) for name, values in extra.items() if len(values)}
        if "custom_site_id" in sites.array.dtype.names and self.job.oq.calculation_mode == "classical":
            coords["site_name"] = "site", np.char.decode(sites.array["custom_site_id"], errors="replace")
        return assemble(self.imts, self.levels, arrays, coords)

    def by_fast_path(self, watch: parallel.Watch) -> dict[str, xr.Dataset]:
        job, oq = self.job, self.job.oq
        models = [gsim.branch.model for gsim in self.gsims]
        if self.floors and not any(model.default_floor for model in models):
            raise HazdurError(f"{job.path}: none of its models takes an intensity floor; leave floors out")
        if self.draws:
            fixed = [model.name for model in models if drawn_model(model, 0, 0) is model]
            if len(fixed) == len(models) or oq.truncation_level < 1:
                raise HazdurError("coefficient draws need NovikovaTrifunac1994 and a truncation_level of 1 or more")
            if fixed:
                warnings.warn(
                    f"{fixed[0]} has no published coefficient errors, so it stays fixed", HazdurWarning, stacklevel=3
                )
        groups, tree = source_groups(job)
        cut = cut_probability(oq.truncation_level)
        plan = Plan(
            self.ladder,
            self.targets,
            cut,
            oq.minimum_distance,
            tree,
            self.quantiles,
            self.floors,
            self.draws,
            self.fractiles,
            oq.random_seed,
        )
        result = self._hazard(fast.calculate(job, groups, plan, watch), job.sites)
        return {"hazard": result.assign_attrs(coefficient_draws=self.draws) if self.draws else result}

    def by_engine(self) -> dict[str, xr.Dataset]:
        job, changes, results = self.job, {}, {}
        if self.has_curves:
            widened = {imt.name: levels.tolist() for imt, levels in zip(self.imts, self.ladder.levels, strict=True)}
            changes = {"intensity_measure_types_and_levels": repr(widened), "poes": ""}
            if job.oq.calculation_mode == "event_based":
                changes |= {"hazard_curves_from_gmfs": "true", "ground_motion_fields": "true"}
        with engine_run.calculation(job, changes) as store:
            if self.has_curves:
                poe = engine_run.curves(store, self.quantiles)
                values, flags = self.ladder.invert(poe, self.targets)
                stacks = {
                    "poe": poe[..., self.ladder.asked],
                    "uniform_hazard": values.astype(np.float32),
                    "map_flag": flags,
                }
                arrays = {name: stack[0] for name, stack in stacks.items()}
                if len(self.quantiles):
                    arrays |= {f"{name}_quantile": np.moveaxis(stack[1:], 0, -1) for name, stack in stacks.items()}
                results["hazard"] = self._hazard(arrays, store["sitecol"].complete)
            if job.oq.calculation_mode != "classical":
                results["fields"] = engine_run.fields(store, self.imts)
        return results


def _warn_about_maps(result: xr.Dataset) -> None:
    found = layers(result)
    counts = sum(np.bincount(layer.data["map_flag"].values.ravel(), minlength=len(maps.FLAGS)) for layer in found)
    total, widened = np.sum(counts), np.take(counts, [maps.BELOW, maps.ABOVE]).sum()
    if zero := np.take(counts, maps.ZERO):
        log.info(
            "%s of %s map values are 0: shaking that counts is rarer there than the return period",
            f"{zero:,}",
            f"{total:,}",
        )
    if widened:
        log.info(
            "%s map values lie outside the job's levels, which were widened to find them; see map_flag", f"{widened:,}"
        )
    if unbounded := np.take(counts, maps.UNBOUNDED):
        warnings.warn(
            f"{unbounded:,} map values lie far above the last level and are NaN; add higher levels",
            HazdurWarning,
            stacklevel=3,
        )
    levels = [layer.data["level"].values[np.isfinite(layer.data["poe"].values[0])] for layer in found]
    widest = max((own[1:] / own[:-1]).max(initial=1) for own in levels)
    if widest > _COARSE:
        message = (
            f"maps are interpolated between levels up to {widest:.2g} times apart; closer levels are more accurate"
        )
        warnings.warn(message, HazdurWarning, stacklevel=3)
