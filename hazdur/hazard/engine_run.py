"""A job through the engine's own calculator, and its results out of the datastore."""

import logging
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from openquake import baselib
from openquake.baselib import config
from openquake.calculators import base
from openquake.commonlib import dbapi, logs, readinput
from openquake.hazardlib.calc.filters import get_distances
from openquake.server.db import actions

from hazdur.base import limits
from hazdur.base.engine_types import CompositeModel, Datastore, Gsim, Oq
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.listener import MINOR
from hazdur.calculator.job import parent
from hazdur.calculator.job.checks import SourceBoxes, check_models_at_sites, check_sites_near_sources
from hazdur.calculator.job.describe import model_attrs
from hazdur.calculator.job.job import Job
from hazdur.calculator.job.site_model import SiteChoice
from hazdur.calculator.labels import trace_variables
from hazdur.calculator.ruptures.faults import fault_traces, joined, surface_traces
from hazdur.hazard import datastore
from hazdur.hazard.curves import MapPlan
from hazdur.plugin import corrections, handover
from hazdur.sums.maps import UNBOUNDED, ZERO, Levels

log = logging.getLogger("hazdur")
_NO_THRESHOLD = "1e-10"  # what the engine takes for minimum_intensity when a job has none


def results(job: Job, plan: MapPlan | None) -> dict[str, xr.Dataset]:
    """The "hazard", if curves are requested, and the "fields" of a scenario or event-based job."""
    oq, datasets = job.oq, {}
    log.info("the job has %s sites", f"{len(job.sites):,}", extra=MINOR)
    classical = oq.calculation_mode == "classical"
    _check_parent(job)
    composite, traces = _sources_and_traces(job)
    check_models_at_sites(job, _gsims_in_use(job, composite), reaches_a_site=lambda region: True)
    changes = {"mean": "true"}
    if not classical and not oq.minimum_intensity:  # the engine insists on one for an event-based job of many sites
        changes["minimum_intensity"] = _NO_THRESHOLD
    if plan and classical and (oq.hazard_calculation_id or oq.soil_intensities is not None):
        plan = _with_fixed_levels(plan, oq)
    elif plan:
        widened = {imt.name: levels.tolist() for imt, levels in zip(plan.imts, plan.levels.levels, strict=True)}
        changes |= {"intensity_measure_types_and_levels": repr(widened), "poes": ""}
    with handover.offering(composite), calculation(job, changes) as store:
        coords = job.site_coords(store["sitecol"])
        if plan:
            datasets["hazard"] = plan.dataset(_curves_and_maps(store, plan, job), coords)
        tree = store["full_lt"] if composite is None else composite.full_lt  # it cannot read back an AvgPoeGMPE
        if not classical:
            fields = datastore.fields(store, coords)
            datasets["fields"] = fields.assign(datastore.outside_share(store, tree, fields))
        attrs = model_attrs([branch.gsim for branch in tree.gsim_lt.branches], list(store["oqparam"].imtls))
    for result in datasets.values():
        result.attrs |= attrs
        result.update(trace_variables(traces))
    return datasets


def _check_parent(job: Job) -> None:
    """Refuse sites other than the parent's, for which the engine would compute the parent's all the same."""
    parent_sites = parent.sites(job.oq) if job.oq.hazard_calculation_id else None
    if parent_sites is None or job.oq.calculation_mode != "classical":
        return
    job_sites = job.sites
    same = len(job_sites) == len(parent_sites) and np.allclose(
        [job_sites.lons, job_sites.lats], [parent_sites.lons, parent_sites.lats], rtol=0, atol=1e-5
    )
    if job.choice != SiteChoice() or not same:
        raise HazdurError(
            f"{job.path}: the engine's calculator takes the sites of the parent calculation (hazard_calculation_id); "
            "keep those, or give the job its own sources"
        )


def _sources_and_traces(job: Job) -> tuple[CompositeModel | None, np.ndarray]:
    """The job's own sources, if it has any, and the traces of its faults. Hopeless jobs are refused here."""
    oq = job.oq
    if oq.calculation_mode == "scenario":
        _check_size(job)
    if oq.hazard_calculation_id:
        return None, joined([])
    if {"source_model", "source_model_logic_tree"} & oq.inputs.keys():
        sources = job.sources.get_sources()
        check_sites_near_sources(job, SourceBoxes(job, sources))
        if oq.calculation_mode != "classical":
            _warn_of_clusters(job)
        return job.sources, fault_traces(sources)
    if not (oq.rupture_xml or oq.rupture_dict):
        return None, joined([])
    with job.errors():
        rupture = readinput.get_rupture(oq)
        _check_reach(job, rupture)
        return None, joined(surface_traces(rupture.surface))


def _warn_of_clusters(job: Job) -> None:
    """The engine's event sets share a cluster's occurrences among its sources, though each should have them all."""
    groups = [group for group in job.sources.src_groups if group.cluster and group.rup_interdep == "mutex"]
    if any(len(group) > 1 for group in groups):
        message = (
            f"{job.path}: the engine draws only one earthquake each time that a cluster occurs, so their hazard is too "
            "low; use a classical job, or import the model with --independent-clusters"
        )
        warnings.warn(message, HazdurWarning, stacklevel=2)


def _gsims_in_use(job: Job, composite: CompositeModel) -> dict[str, list[Gsim]]:
    """The job's models in the regions that have sources, or those of its scenario. A parent's are not looked at."""
    if composite is not None:
        regions = {group.trt for group in composite.src_groups}
        return {region: gsims for region, gsims in composite.full_lt.gsim_lt.values.items() if region in regions}
    if job.oq.hazard_calculation_id or not (job.oq.rupture_xml or job.oq.rupture_dict):
        return {}
    with job.errors():
        by_region = dict(readinput.get_gsim_lt(job.oq).values)
    return by_region if len(by_region) == 1 else {}


def _check_size(job: Job) -> None:
    """Refuse a scenario that the engine could not hold. Only 3.25 draws the fields one by one, and for many sites."""
    oq, sites = job.oq, len(job.sites)
    with job.errors():
        fields = oq.number_of_ground_motion_fields * readinput.get_gsim_lt(oq).get_num_paths()
    one_by_one = sites > oq.max_sites_disagg and baselib.__version__.startswith("3.25")
    limit = limits.SCENARIO_VALUES if one_by_one else limits.SCENARIO_VALUES_AT_ONCE
    what = f"{job.path}: fields times models times sites times types"
    limits.check(fields * sites * len(oq.imtls), limit, what, "ask for fewer, or use `hazdur sample --rupture`")


def _check_reach(job: Job, rupture: Any) -> None:
    """Say where a scenario is not computed, since the zeros there look like any others."""
    regions = list(readinput.get_gsim_lt(job.oq).values)
    furthest = float(job.oq.maximum_distance(regions[0])(rupture.mag))
    beyond = int(np.sum(get_distances(rupture, job.sites, "rrup") > furthest))
    if beyond == len(job.sites):
        raise HazdurError(
            f"{job.path}: no site is within maximum_distance ({furthest:g} km at magnitude {rupture.mag:g}) of the "
            "rupture; check minimum_magnitude and the sites, which are written lon lat"
        )
    if beyond:
        message = f"{job.path}: {beyond:,} of the sites are beyond maximum_distance ({furthest:g} km), so they hold 0"
        warnings.warn(message, HazdurWarning, stacklevel=2)


def _with_fixed_levels(plan: MapPlan, oq: Oq) -> MapPlan:
    """The plan for curves whose levels cannot be widened: a parent calculation's, or amplified ones."""
    levels = plan.levels.levels[:, plan.levels.asked]
    if oq.soil_intensities is not None:
        levels = np.tile(oq.soil_intensities, (len(levels), 1))
    return replace(plan, levels=Levels(levels, slice(0, levels.shape[1])))


def _curves_and_maps(store: Datastore, plan: MapPlan, job: Job) -> dict[str, np.ndarray]:
    levels = plan.levels
    poe = datastore.curves(store, plan.quantiles, levels.levels.shape)
    values, flags = levels.invert(poe, plan.targets)
    if levels.asked.start == 0:  # a value below the first level is then unknown, unless nothing reaches the site
        unknown = (flags == ZERO) & (poe[..., :1] > 0)
        values[unknown], flags[unknown] = np.nan, UNBOUNDED
        if unknown.any():
            message = f"{job.path}: some map values lie below the first level and are NaN; add lower levels"
            warnings.warn(message, HazdurWarning, stacklevel=2)
    stacks = {"poe": poe[..., levels.asked], "uniform_hazard": values.astype(np.float32), "map_flag": flags}
    arrays = {name: stack[0] for name, stack in stacks.items()}
    if len(plan.quantiles):
        arrays |= {f"{name}_quantile": np.moveaxis(stack[1:], 0, -1) for name, stack in stacks.items()}
    return arrays


def prepare_database() -> None:
    """Make the engine's folder and its list of calculations, if this is its first."""
    database = os.path.expanduser(config.dbserver.file)
    is_local = config.dbserver.host == "127.0.0.1"
    for folder in (logs.get_datadir(), *([os.path.dirname(database)] if is_local else [])):
        with suppress(OSError):
            os.makedirs(folder, exist_ok=True)
        if not os.access(folder, os.W_OK):
            raise HazdurError(
                f"{folder}: cannot be written to, and the engine's own calculator keeps its work there; "
                "set HOME to a folder that can, and OQ_DATADIR too if you use it"
            )
    if is_local and not os.path.exists(database):
        actions.upgrade_db(dbapi.db)


@contextmanager
def calculation(job: Job, changes: Mapping[str, str]) -> Iterator[Datastore]:
    """Run the job as `oq run` would, and yield its datastore. It stays among the engine's calculations."""
    with job.errors():
        prepare_database()
        context = logs.init({**job.copied_params(), **changes}, log_file=os.devnull)
        oq = context.get_oqparam()
        job.adjust(oq)
        oq.ranges_are_judged = True  # so that the workers which draw fields need not warn
        calculator, status = base.calculators(oq, context.calc_id), "failed"
        try:
            try:
                calculator.run()
            except corrections.NoFields as error:
                warnings.warn(f"{job.path}: {error}", HazdurWarning, stacklevel=3)
            status = "complete"
            yield calculator.datastore
        finally:
            calculator.datastore.close()
            logs.dbcmd("finish", context.calc_id, status)
