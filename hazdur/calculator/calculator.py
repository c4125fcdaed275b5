"""The calculator from the top: get a job's ruptures, give them their models, and run a task at all its sites.

The steps are sources/job_ruptures.py, groups.py, model_setup.py and tiled_sum.py. self_check.py checks a merged sum.
"""

import logging
import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hazdur.base.engine_types import Gsim
from hazdur.base.errors import HazdurError, HazdurWarning, first_few
from hazdur.base.listener import MINOR
from hazdur.calculator import foresight, self_check, workers
from hazdur.calculator.durations.by_region import vet_job_gsims
from hazdur.calculator.groups import (
    SiteGroup,
    chosen_realizations,
    gsims_by_region,
    period_factors,
    site_groups,
    warn_of_unused_weights,
)
from hazdur.calculator.job.checks import check_models_at_sites, check_sites_near_sources
from hazdur.calculator.job.describe import place
from hazdur.calculator.job.job import Job
from hazdur.calculator.model_setup import ModelSetup
from hazdur.calculator.ruptures.models import HazdurModel
from hazdur.calculator.sources.job_ruptures import JobRuptures
from hazdur.calculator.task import Arrays, Task
from hazdur.calculator.tiled_sum import TiledSum, fill_sites
from hazdur.models.prediction.interface import AnyModel
from hazdur.sums.logic_tree import LogicTree
from hazdur.sums.ranges import RangeTally, warn_of_share

log = logging.getLogger("hazdur")
_DROPPED_SHARE = 0.1  # of the rate that is mapped


class Calculator:
    """A job's sources, sites and logic trees, ready for any task. `cache` lets it use the cache of ruptures."""

    def __init__(self, job: Job, watch: workers.Watch, *, cache: bool) -> None:
        self.job = job
        self._watch = watch
        if reason := job.left_to_engine:
            fix = "give the job its own sources" if job.oq.hazard_calculation_id else "use `hazdur run`"
            raise HazdurError(f"{job.path}: {reason}, which only the engine's calculator follows; {fix}")
        faults = foresight.amplitude_faults(job)
        self.job_ruptures = JobRuptures(job, watch, cache=cache)
        self.inventory = self.job_ruptures.inventory
        check_sites_near_sources(job, self.inventory.boxes)
        foresight.refuse_in_reach(faults, self.job_ruptures.reaches_a_site)
        self._groups = site_groups(self.job_ruptures)
        self.gsims = gsims_by_region(self._groups)
        vet_job_gsims(self.gsims, list(job.oq.imtls))
        check_models_at_sites(job, self.gsims, self.job_ruptures.reaches_a_site)
        for sites in self._groups if not job.oq.number_of_logic_tree_samples else ():
            warn_of_unused_weights(sites, list(job.oq.imtls))
        self.attrs: dict[str, Any] = {"calculator": "hazdur", "summation": "direct"}
        self._tallies: dict[str, tuple[AnyModel, RangeTally]] = {}

    @property
    def trees(self) -> list[LogicTree]:
        """The job's logic tree; or with `site_labels`, that of each label."""
        return [group.tree for group in self._groups]

    def keep_chosen_realizations(self) -> None:
        """Honour the job's `rlz_index`."""
        self._groups = chosen_realizations(self.job, self._groups)
        self.gsims = gsims_by_region(self._groups)
        if self.job.oq.rlz_index is not None:
            self.attrs["realizations"] = np.array(self.job.oq.rlz_index, np.int32)
            log.info("only realization %s, as rlz_index asks", ", ".join(map(str, self.job.oq.rlz_index)))

    def weigh_periods(self, periods: Sequence[str]) -> None:
        """Give the trees their GSIM weights at the periods of a spectrum, which are types such as "SA(2.0)"."""
        if self.job.oq.number_of_logic_tree_samples:  # the engine then keeps only the default weights, and says so
            return
        for number, sites in enumerate(self._groups):
            warn_of_unused_weights(sites, (), periods)
            factors = period_factors(sites, list(self.job.oq.imtls), periods)
            self._groups[number] = replace(sites, tree=replace(sites.tree, period_factors=factors))

    def weighted_gsims(self, regions: Collection[str]) -> list[Gsim]:
        """The GSIMs of some regions, less those that have no weight for any of the job's measures."""
        return [
            gsim
            for sites in self._groups
            for group in sites.source_groups
            for number, gsim in group.gsims.items()
            if group.region in regions and sites.tree.branch_weights()[number].any()
        ]

    def state_equivalent_rates(self) -> None:
        """Log and record which sources are not Poisson, and so are weighted by their mean number of events a year."""
        if names := self.inventory.not_poisson:
            listed = first_few(names, 5)
            self.attrs["equivalent_rates"] = listed
            log.info("not Poisson, so weighted by their mean number of events a year: source %s", listed)

    def compute(self, task: Task, setup: ModelSetup, effort: float = 1.0) -> Arrays:
        """A task's results at all sites. `effort` is its cost for each site, against that of a plain map.

        A merged sum is checked against the direct one, and what that finds is added to `attrs`.
        """
        result: Arrays = {}
        checks = []
        self.job.warn_of_unread_choices()
        with self.job.errors():
            for group in self._groups:
                arrays, check = self._of_site_group(task, setup, group, effort)
                fill_sites(result, len(self.job.sites), group.sites, arrays)
                if check:
                    checks.append(check._replace(sites=group.sites[check.sites]))
        self.attrs["rupture_cache"] = self.job_ruptures.cache_use
        if checks:
            self.attrs |= self_check.check_attrs(checks)
            self_check.tell(checks, partial(place, self.job))
        return result

    def _of_site_group(
        self, task: Task, setup: ModelSetup, site_group: SiteGroup, effort: float
    ) -> tuple[Arrays, self_check.Check | None]:
        groups, sites = setup.rupture_groups(self.job_ruptures, site_group.source_groups, site_group.sites)
        for model in (model for group in groups for model in group.all_models() if isinstance(model, HazdurModel)):
            self._tallies.setdefault(model.floored.model.name, (model.floored.model, RangeTally()))
        sums = TiledSum(task, site_group.tree, groups, sites, effort, self._watch)
        ruptures = sum(group.ruptures.most_contexts for group in groups)
        log.info(
            "fast path: %s ruptures, %s site(s), %d core(s)",
            f"{ruptures:,}",
            f"{len(sites):,}",
            sums.cores(),
            extra=MINOR,
        )

        check = None
        if any(group.ruptures.merged for group in groups):
            arrays, check = self_check.checked_sum(sums.at, task.checked, sites, sums.direct_is_affordable())
        else:
            arrays = sums.at(np.arange(len(sites)), None)
        for name, inputs in sums.beyond_data.items():
            self._tallies[name][1].names.update(inputs)
        return arrays, check

    def warn_of_outside(self, share: np.ndarray) -> None:
        """Say how much of the hazard is outside the models' data."""
        warn_of_share(share, self._tallies.values())

    def warn_of_dropped(self, dropped: np.ndarray, mapped_rate: Any) -> None:
        """Warn of sites where the intensity floor drops ruptures that are frequent enough to matter.

        `dropped` (sites,) is the annual rate of those ruptures, and `mapped_rate` the annual rate that the result is
        for.
        """
        affected = dropped > _DROPPED_SHARE * mapped_rate
        if affected.any():
            worst = np.argmax(dropped * affected)
            where = f"{self.job.sites.lons[worst]:g}, {self.job.sites.lats[worst]:g}"
            message = (
                f"at {affected.sum():,} of {len(dropped):,} sites the intensity floor, taken from the epicentre, "
                f"drops long ruptures that pass it at their nearest point (at {where}, once in "
                f"{1 / dropped[worst]:,.0f} years), so durations there may be too short or 0; "
                'set intensity_model = "AllenEtAl2012" in the GSIM'
            )
            warnings.warn(message, HazdurWarning, stacklevel=3)
